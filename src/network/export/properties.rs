//! The properties of the stored edges, in the columns that the readers know.

use crate::error::Result;
use crate::geometry;
use crate::network::columns::{self, EdgeProperties};
use crate::network::stored::Network;
use crate::network::stored::query::scan;

/// A polar inertia within this share of the sum of the other two is that sum, but for rounding.
const POLAR_ROUNDING: f64 = 1e-14;
/// A section within this share of a rectangle's area is that rectangle.
const AREA_ROUNDING: f64 = 1e-6;

/// The widths of the rectangle that has this `inertia`.
fn widths([mass, .., first, second]: [f64; 6]) -> [f64; 2] {
    [second, first].map(|rotary| if mass > 0. { (12. * rotary / mass).sqrt() } else { 0. })
}

impl Network {
    /// The properties of a chunk's edges, with `mass` and the widths of a rectangle that has the same inertia.
    pub(super) fn properties(&self, chunk: usize) -> Result<Vec<EdgeProperties>> {
        let coupling = self.coupling.as_ref().map(|array| array.read(chunk)).transpose()?;
        let taper = self.taper.as_ref().map(|array| array.read(chunk)).transpose()?;
        let normal = self.normal.read(chunk)?;
        let edges = self.edges(chunk)?;
        let moduli = self.moduli(chunk)?;
        let values = edges.iter().enumerate().map(|(index, edge)| {
            let mut values = EdgeProperties::NONE;
            let mut put = |first: usize, run: &[f64]| values.0[first..][..run.len()].copy_from_slice(run);
            let inertia = edge.inertia;
            let taper = taper.as_ref().map_or(1., |taper| taper[index]);
            put(columns::MASS, &[inertia[0] * edge.length * columns::mean_area(taper)]);
            put(columns::STIFFNESS, &edge.stiffness);
            put(columns::NORMAL, &normal.rows::<3>()[index]);
            put(columns::SECOND_NORMAL, &geometry::cross(edge.axes[0], edge.axes[1]));
            put(columns::WIDTHS, &widths(inertia));
            put(columns::INERTIA, &inertia);
            put(columns::COUPLING, &coupling.as_ref().map_or([0.; 12], |coupling| coupling.rows()[index]));
            put(columns::TAPER, &[taper]);
            values.set_moduli(moduli[index]);
            values
        });
        Ok(values.collect())
    }

    /// The properties to export: the standard ones where they say it all, and none that the network lacks.
    pub(super) fn exported_columns(&self) -> Result<Vec<usize>> {
        let mut is_standard = true;
        scan(&self.inertia, |_, [x, y, z, polar, first, second]| {
            is_standard &=
                x == y && x == z && (polar - first - second).abs() <= POLAR_ROUNDING * polar && (x > 0. || polar == 0.);
        })?;
        let lacks = &self.header.lacks;
        let has_mass = self.header.lacks.inertia.is_none();
        let is_exported = |&column: &usize| match column {
            columns::MASS | columns::WIDTHS..columns::FIBRE => has_mass && is_standard,
            columns::STIFFNESS..columns::NORMAL => lacks.stiffness.is_none(),
            columns::NORMAL..columns::WIDTHS => true,
            columns::FIBRE..columns::INERTIA => false,
            columns::INERTIA..columns::COUPLING => has_mass && !is_standard,
            _ => self.header.has_general,
        };
        let mut exported: Vec<usize> = (0..=columns::TAPER).filter(is_exported).collect();
        if exported.contains(&columns::WIDTHS) && lacks.stiffness.is_none() && self.widths_mislead()? {
            exported.extend(columns::MODULI..=columns::TORSION_MODULUS);
        }
        Ok(exported)
    }

    /// Whether a reader that took the exported widths for the section of some edge would find wrong stresses.
    fn widths_mislead(&self) -> Result<bool> {
        for chunk in 0..self.sizes().chunks() {
            for (&inertia, moduli) in self.inertia.read(chunk)?.rows().iter().zip(self.moduli(chunk)?) {
                let [first, second] = widths(inertia);
                let area = first * second;
                if area > 0. && (moduli.area / area - 1.).abs() > AREA_ROUNDING {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}
