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
    /// The radius of a circle, or the outer radius of a tube.
    #[serde(alias = "outer_radius", skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    /// The inner radius of a tube.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub inner_radius: Option<f64>,
    /// The thickness of a box's wall, or of a tube's in place of `inner_radius`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
    /// The width along n1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width1: Option<f64>,
    /// The width along n2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width2: Option<f64>,
    /// The depth of an I, along n1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub depth: Option<f64>,
    /// The width of an I's flanges, along n2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<f64>,
    /// The thickness of an I's web.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub web: Option<f64>,
    /// The thickness of an I's flanges.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub flange: Option<f64>,
    /// The area of a general section.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub area: Option<f64>,
    /// The second moment of a general section about n1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub i1: Option<f64>,
    /// The second moment of a general section about n2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub i2: Option<f64>,
    /// The torsion constant of a general section.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub torsion: Option<f64>,
    /// The shear areas of a general section along n1 and n2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shear_areas: Option<[f64; 2]>,
    /// The moduli of a general section for bending about n1 and n2.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub section_moduli: Option<[f64; 2]>,
    /// The torque on a general section over the largest shear stress that it causes.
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
    /// The words that tell the user which dimensions a section of this shape takes.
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
    /// Checks the dimensions, and returns the geometry that they describe. `key` is where the section stands in the
    /// pipeline file.
    pub(super) fn profile(&self, key: &str) -> Result<SectionGeometry> {
        let given = self.given_numbers();
        require_positive(key, given.iter().copied().chain(self.shear_coefficient))?;
        if self.shear_areas.is_some() && self.shear_coefficient.is_some() {
            return Err(bad_setting(key, "takes either `shear_areas` or `shear_coefficient`"));
        }
        match self.geometry() {
            Some((geometry, used)) if used == given.len() => Ok(geometry),
            _ => Err(bad_setting(key, format!("{}, and no other dimension", self.shape.needs()))),
        }
    }

    /// All numbers that are given, but for the shear coefficient.
    fn given_numbers(&self) -> Vec<f64> {
        let singles = [
            self.radius,
            self.inner_radius,
            self.thickness,
            self.width1,
            self.width2,
            self.depth,
            self.width,
            self.web,
            self.flange,
            self.area,
            self.i1,
            self.i2,
            self.torsion,
            self.torsion_modulus,
        ];
        let mut numbers: Vec<f64> = singles.into_iter().flatten().collect();
        for pair in [self.shear_areas, self.section_moduli].into_iter().flatten() {
            numbers.extend(pair);
        }
        numbers
    }

    /// The section's geometry, and how many of the given numbers went into it. There is none if a number is missing or does
    /// not fit the others.
    fn geometry(&self) -> Option<(SectionGeometry, usize)> {
        let widths = || Some([self.width1?, self.width2?]);
        match self.shape {
            SectionShape::Circle => Some((SectionGeometry::Ring { outer: self.radius?, inner: 0. }, 1)),
            SectionShape::Tube => {
                let outer = self.radius?;
                let inner = match self.inner_radius {
                    Some(inner) => inner,
                    None => outer - self.thickness?,
                };
                let fits = 0. <= inner && inner < outer;
                if fits { Some((SectionGeometry::Ring { outer, inner }, 2)) } else { None }
            }
            SectionShape::Rectangle => Some((SectionGeometry::Rectangle(widths()?), 2)),
            SectionShape::Ellipse => Some((SectionGeometry::Ellipse(widths()?), 2)),
            SectionShape::Box => {
                let widths = widths()?;
                let wall = self.thickness?;
                let fits = 2. * wall < widths[0].min(widths[1]);
                if fits { Some((SectionGeometry::Box { widths, wall }, 3)) } else { None }
            }
            SectionShape::I => {
                let depth = self.depth?;
                let width = self.width?;
                let web = self.web?;
                let flange = self.flange?;
                let fits = 2. * flange < depth && web <= width;
                if fits { Some((SectionGeometry::I { depth, width, web, flange }, 4)) } else { None }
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
                let mut used = 4;
                if section.shear_areas.is_some() {
                    used += 2;
                }
                if section.moduli.is_some() {
                    used += 2;
                }
                if section.torsion_modulus.is_some() {
                    used += 1;
                }
                Some((SectionGeometry::General(section), used))
            }
        }
    }
}
