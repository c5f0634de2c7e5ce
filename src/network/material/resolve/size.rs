//! The radius of one edge: as it was given, and as `[network]` changes it.

use std::f64::consts::PI;

use crate::beam::SectionModuli;
use crate::network::columns::{self, EdgeProperties};
use crate::network::material::defaults::MaterialDefaults;
use crate::network::material::moduli::agree;

/// A section whose area is within this share of that of the circle around it is solid.
const SOLID: f64 = 1e-9;
/// A radius within this share of that of a section is the section's, rounded as in a table.
const SAME_RADIUS: f64 = 1e-4;

/// The radius that an edge has as a solid circle.
#[derive(Clone, Copy)]
pub struct FoundRadius {
    /// NaN if it is none.
    pub value: f64,
    /// The file gives another radius, which its own stiffness and section contradict.
    pub is_contradicted: bool,
}

/// The radius of an edge with these `values` and `moduli`, in a material with these `defaults`.
pub fn radius_of(values: &EdgeProperties, moduli: SectionModuli, defaults: &MaterialDefaults) -> FoundRadius {
    let is_solid = |radius: &f64| (PI * radius * radius / moduli.area - 1.).abs() < SOLID;
    let is_as_given = |radius: f64, given: f64| (given / radius - 1.).abs() < SAME_RADIUS;
    let Some(outer) = moduli.outer_radius() else {
        let has_widths = values.run::<2>(columns::WIDTHS).is_some();
        return FoundRadius {
            value: if has_widths { f64::NAN } else { values.radius().unwrap_or(f64::NAN) },
            is_contradicted: false,
        };
    };
    // A given radius is preferred, since it has no rounding error.
    let exact = values.radius().or(defaults.radius()).filter(|&given| is_as_given(outer, given));
    let is_contradicted = values.radius().is_some() && exact.is_none();
    let value = exact.filter(|radius| agree(PI * radius * radius, moduli.area)).or(Some(outer).filter(is_solid));
    FoundRadius { value: value.unwrap_or(f64::NAN), is_contradicted }
}

/// Gives an edge a `radius`, if nothing else gives it a section that could be scaled to that.
pub fn give_unless_sized(values: &mut EdgeProperties, radius: f64, defaults: &MaterialDefaults) {
    let sizes = [columns::WIDTHS, columns::RADIUS, columns::DIAMETER, columns::AREA, columns::STIFFNESS];
    if !defaults.has_section() && sizes.into_iter().all(|column| values.get(column).is_none()) {
        values.0[columns::RADIUS] = radius;
    }
}

/// The factor on the size of a section that gives it the `wanted` outer radius.
pub fn factor_for(wanted: f64, radius: FoundRadius, moduli: SectionModuli) -> Result<f64, String> {
    let known = Some(radius.value).filter(|value| !value.is_nan()).or(moduli.outer_radius());
    match known {
        Some(known) => Ok(wanted / known),
        None => Err("its section is not known to be round, so it has no radius to replace; network.scale_radius scales any section".into()),
    }
}
