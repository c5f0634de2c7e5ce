//! The properties of the stored edges, in the columns that the readers know.

use crate::error::Result;
use crate::geometry;
use crate::network::columns::{self, EdgeProperties};
use crate::network::stored::Network;
use crate::network::stored::query::scan;
use crate::store::{Chunk, Element, MappedArray};

/// A polar inertia within this share of the sum of the other two is that sum, but for rounding.
const POLAR_ROUNDING: f64 = 1e-14;
/// A section within this share of a rectangle's area is that rectangle.
const AREA_ROUNDING: f64 = 1e-6;

/// Maps a chunk of an array that a network may lack.
pub(super) fn read_if_present<T: Element>(array: &Option<MappedArray<T>>, chunk: usize) -> Result<Option<Chunk<T>>> {
    match array {
        Some(array) => Ok(Some(array.read(chunk)?)),
        None => Ok(None),
    }
}

/// The widths of the rectangle that has this `inertia`.
///
/// With a mass m for each length, a width w gives the rotary inertia m w² / 12 about the other axis.
fn widths(inertia: [f64; 6]) -> [f64; 2] {
    let [mass, _, _, _, about_first, about_second] = inertia;
    let width = |rotary: f64| if mass > 0. { (12. * rotary / mass).sqrt() } else { 0. };
    [width(about_second), width(about_first)]
}

/// Whether a mass and two widths can say all about this `inertia`.
fn is_standard_inertia(inertia: [f64; 6]) -> bool {
    let [x, y, z, polar, first, second] = inertia;
    let has_one_mass = x == y && x == z;
    let is_polar_the_sum = (polar - first - second).abs() <= POLAR_ROUNDING * polar;
    // Widths give no rotary inertia without a mass.
    let can_have_widths = x > 0. || polar == 0.;
    has_one_mass && is_polar_the_sum && can_have_widths
}

impl Network {
    /// The properties of a chunk's edges, with `mass` and the widths of a rectangle that has the same inertia.
    pub(super) fn properties(&self, chunk: usize) -> Result<Vec<EdgeProperties>> {
        let coupling = read_if_present(&self.coupling, chunk)?;
        let taper = read_if_present(&self.taper, chunk)?;
        let sections = self.sections(chunk)?;
        let edges = self.edges(chunk)?;
        let moduli = self.moduli(chunk)?;
        let mut properties = Vec::with_capacity(edges.len());
        for (index, edge) in edges.iter().enumerate() {
            let inertia = edge.inertia;
            let taper = match &taper {
                Some(taper) => taper[index],
                None => 1.,
            };
            let coupling = match &coupling {
                Some(coupling) => coupling.rows()[index],
                None => [0.; 12],
            };
            let mass = inertia[0] * edge.length * columns::mean_area(taper);
            let mut values = EdgeProperties::NONE;
            let mut put = |first: usize, run: &[f64]| values.0[first..][..run.len()].copy_from_slice(run);
            put(columns::MASS, &[mass]);
            put(columns::STIFFNESS, &edge.stiffness);
            put(columns::NORMAL, &sections.normal.rows::<3>()[index]);
            put(columns::SECOND_NORMAL, &geometry::cross(edge.axes[0], edge.axes[1]));
            put(columns::WIDTHS, &widths(inertia));
            put(columns::INERTIA, &inertia);
            put(columns::COUPLING, &coupling);
            put(columns::TAPER, &[taper]);
            put(columns::FREE_STRAINS, &sections.free_strains(index));
            values.set_moduli(moduli[index]);
            properties.push(values);
        }
        for (property, array) in &self.described {
            for (values, &value) in properties.iter_mut().zip(array.read(chunk)?.iter()) {
                values.0[*property] = value;
            }
        }
        Ok(properties)
    }

    /// The properties to export: the standard ones where they say it all, and none that the network lacks.
    pub(super) fn exported_columns(&self) -> Result<Vec<usize>> {
        let described = self.described_everywhere()?;
        // Widths that stand for an inertia would be taken for the section, from which a later material derives the stiffness.
        let mut is_standard = self.header.lacks.stiffness.is_none()
            || self.described.iter().all(|&(property, _)| property == columns::FIBRE);
        is_standard &= self.described.iter().all(|&(property, _)| property != columns::WIDTHS);
        scan(&self.inertia, |_, inertia| is_standard &= is_standard_inertia(inertia))?;
        let has_mass = self.header.lacks.inertia.is_none();
        let has_stiffness = self.header.lacks.stiffness.is_none();
        let is_exported = |&column: &usize| match column {
            columns::MASS | columns::WIDTHS..columns::FIBRE => has_mass && is_standard,
            columns::STIFFNESS..columns::NORMAL => has_stiffness,
            columns::NORMAL..columns::WIDTHS => true,
            columns::FIBRE..columns::INERTIA => false,
            columns::INERTIA..columns::COUPLING => has_mass && !is_standard,
            _ => self.header.has_general,
        };
        let mut exported: Vec<usize> = (0..=columns::TAPER).filter(is_exported).collect();
        if has_stiffness && self.needs_moduli(exported.contains(&columns::WIDTHS))? {
            exported.extend(columns::MODULI..=columns::TORSION_MODULUS);
        }
        for (column, is_given) in (columns::FREE_STRAINS..).zip(self.header.free_strains) {
            if is_given {
                exported.push(column);
            }
        }
        exported.extend(described);
        Ok(exported)
    }

    /// The described properties that every edge has.
    fn described_everywhere(&self) -> Result<Vec<usize>> {
        let mut complete = Vec::new();
        for (property, array) in &self.described {
            let mut has_gap = false;
            scan(array, |_, [value]| has_gap |= value.is_nan())?;
            if !has_gap {
                complete.push(*property);
            }
        }
        Ok(complete)
    }

    /// The warning for described properties that a later material needs, but that no column can hold.
    pub fn unexported(&self) -> Result<Option<String>> {
        let complete = self.described_everywhere()?;
        let partial = self.described.iter().filter(|(property, _)| !complete.contains(property));
        let names = Vec::from_iter(partial.map(|&(property, _)| columns::NAMES[property])).join(", ");
        if names.is_empty() || !self.header.lacks.any() {
            return Ok(None);
        }
        Ok(Some(format!(
            "the export lacks {names}, which only some edges have; export a pipeline that has the [material]"
        )))
    }

    /// Whether a reader would find wrong stresses or none without the moduli, in an export that `has_widths` or not.
    fn needs_moduli(&self, has_widths: bool) -> Result<bool> {
        for chunk in 0..self.sizes().chunks() {
            let inertias = self.inertia.read(chunk)?;
            for (&inertia, moduli) in inertias.rows().iter().zip(self.moduli(chunk)?) {
                let [first, second] = widths(inertia);
                let area = if has_widths { first * second } else { 0. };
                let is_given_by_widths = !moduli.is_round && (moduli.area - area).abs() <= AREA_ROUNDING * area;
                if !is_given_by_widths {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
