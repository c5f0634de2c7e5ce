//! The `section` of a material, as the pipeline file gives it.

use serde::{Deserialize, Serialize};

use super::shapes::{GeneralSection, SectionGeometry};
use crate::error::Result;
use crate::network::refusal::{bad_setting, require_positive};

/// The `section` of a material.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Section {
    pub shape: SectionShape,
    /// Of a circle, or the outer one of a tube.
    #[serde(alias = "outer_radius", skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_radius: Option<f64>,
    /// Of a box's wall, or of a tube's in place of `inner_radius`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
    /// Along n1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width1: Option<f64>,
    /// Along n2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width2: Option<f64>,
    /// Of an I, along n1. Its flanges have the `width`, and `web` and `flange` are thicknesses.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub depth: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub web: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flange: Option<f64>,
    /// This and the next six are the constants of a general section.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub i1: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub i2: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub torsion: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shear_areas: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section_moduli: Option<[f64; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub torsion_modulus: Option<f64>,
    /// Replaces Cowper's value for the shape.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shear_coefficient: Option<f64>,
}

/// The outline of a section.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
// Messages about the pipeline file call it by the name of its key.
#[serde(rename_all = "lowercase", rename = "Shape", expecting = "enum Shape")]
pub enum SectionShape {
    Circle,
    Tube,
    Rectangle,
    Ellipse,
    Box,
    I,
    General,
}

impl SectionShape {
    /// What a section of this shape must say.
    fn needs(self) -> &'static str {
        match self {
            Self::Circle => "is a circle, so it takes `radius`",
            Self::Tube => "is a tube, so it takes the outer `radius` and a smaller `thickness` or `inner_radius`",
            Self::Rectangle => "is a rectangle, so it takes `width1` and `width2`",
            Self::Ellipse => "is an ellipse, so it takes `width1` and `width2`",
            Self::Box => "is a box, so it takes `width1`, `width2` and a `thickness` of under half of each",
            Self::I => {
                "is an I, so it takes `depth`, `width`, a `web` within the width and a `flange` under half the depth"
            }
            Self::General => {
                "is general, so it takes `area`, `i1`, `i2` and `torsion`, perhaps `shear_areas`, `section_moduli` and \
                 `torsion_modulus`"
            }
        }
    }
}

impl Section {
    /// Checks the dimensions. `key` is where the section stands in the pipeline file.
    pub(super) fn profile(&self, key: &str) -> Result<SectionGeometry> {
        let dimensions = [
            [self.radius, self.inner_radius, self.thickness],
            [self.width1, self.width2, self.depth],
            [self.width, self.web, self.flange],
            [self.area, self.i1, self.i2],
        ];
        let mut given: Vec<f64> = dimensions.into_iter().flatten().flatten().collect();
        given.extend([self.torsion, self.torsion_modulus].into_iter().flatten());
        given.extend([self.shear_areas, self.section_moduli].into_iter().flatten().flatten());
        require_positive(key, given.iter().copied().chain(self.shear_coefficient))?;
        if self.shear_areas.is_some() && self.shear_coefficient.is_some() {
            return Err(bad_setting(key, "takes either `shear_areas` or `shear_coefficient`"));
        }
        match self.geometry() {
            Some((geometry, used)) if used == given.len() => Ok(geometry),
            _ => Err(bad_setting(key, format!("{}, and no other dimension", self.shape.needs()))),
        }
    }

    /// Its geometry and the count of the numbers that this took, unless one is missing or does not fit the others.
    fn geometry(&self) -> Option<(SectionGeometry, usize)> {
        let widths = || Some([self.width1?, self.width2?]);
        Some(match self.shape {
            SectionShape::Circle => (SectionGeometry::Ring { outer: self.radius?, inner: 0. }, 1),
            SectionShape::Tube => {
                let outer = self.radius?;
                let inner = self.inner_radius.or_else(|| Some(outer - self.thickness?))?;
                (0. ..outer).contains(&inner).then_some((SectionGeometry::Ring { outer, inner }, 2))?
            }
            SectionShape::Rectangle => (SectionGeometry::Rectangle(widths()?), 2),
            SectionShape::Ellipse => (SectionGeometry::Ellipse(widths()?), 2),
            SectionShape::Box => {
                let widths = widths()?;
                let wall = self.thickness?;
                (2. * wall < widths[0].min(widths[1])).then_some((SectionGeometry::Box { widths, wall }, 3))?
            }
            SectionShape::I => {
                let depth = self.depth?;
                let width = self.width?;
                let web = self.web?;
                let flange = self.flange?;
                (2. * flange < depth && web <= width)
                    .then_some((SectionGeometry::I { depth, width, web, flange }, 4))?
            }
            SectionShape::General => {
                let section = GeneralSection {
                    area: self.area?,
                    moments: [self.i1?, self.i2?],
                    torsion: self.torsion?,
                    shear_areas: self.shear_areas,
                    moduli: self.section_moduli,
                    torsion_modulus: self.torsion_modulus,
                };
                let pairs = [section.shear_areas, section.moduli].into_iter().flatten().count();
                let optional = 2 * pairs + usize::from(section.torsion_modulus.is_some());
                (SectionGeometry::General(section), 4 + optional)
            }
        })
    }
}
