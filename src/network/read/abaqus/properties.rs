//! The properties that a section and its material give an edge.

use super::deck::{Deck, DeckSection, ElasticMaterial};
use crate::network::columns::{self, EdgeProperties};

/// The shear stiffness of a beam without shear, over EI/h² for its length h.
/// Shear then adds about a millionth to a deflection.
const RIGID_SHEAR: f64 = 1e7;
/// The column `Cm_23`, which couples the two bending moments.
const BENDING_COUPLING: usize = columns::COUPLING + 5;
/// The column `Cr_23`, which couples the two rotary inertias of bending.
const ROTARY_COUPLING: usize = columns::INERTIA_COUPLING + 5;

/// Sets the columns from `first` on to a `run` of values.
fn set_run(values: &mut EdgeProperties, first: usize, run: &[f64]) {
    values.0[first..first + run.len()].copy_from_slice(run);
}

/// The properties of an edge with this `section` and `material`.
pub fn of_section(section: &DeckSection, material: ElasticMaterial, is_planar: bool) -> EdgeProperties {
    let moduli = section.own.moduli.or(material.moduli);
    let density = section.own.density.or(material.density);
    let mut values = EdgeProperties::NONE;
    if let Some(moduli) = moduli {
        set_run(&mut values, columns::YOUNGS_MODULUS, &moduli);
    }
    if let Some(density) = density {
        values.0[columns::DENSITY] = density;
    }
    let Some(profile) = section.profile else { return values };

    let poisson_ratio = match moduli {
        Some([e, g]) => (e / (2. * g) - 1.).clamp(0., 0.5),
        None => 0.,
    };
    let geometry = profile.geometry(poisson_ratio);
    let area = geometry.area();
    // The second moments of the area about n1 and n2.
    let [i1, i2] = geometry.gyration().map(|square| square * area);
    // A plane beam need not say how it bends out of its plane, or how it twists.
    let or_in_plane = |value: f64| if is_planar && value == 0. { i1 } else { value };
    let i2 = or_in_plane(i2);
    let torsion = or_in_plane(geometry.torsion_constant());
    set_run(&mut values, columns::AREA, &[area, i1, i2, torsion]);
    if let Some([e, g]) = moduli {
        let [k1, k2] = geometry.shear_coefficients(poisson_ratio);
        let stiffness = [e * area, k1 * g * area, k2 * g * area, g * torsion, e * i1, e * i2];
        set_run(&mut values, columns::STIFFNESS, &stiffness);
    }

    let product = profile.product();
    if product != 0. && !is_planar {
        if let Some([e, _]) = moduli {
            values.0[BENDING_COUPLING] = -e * product;
        }
        if let Some(density) = density {
            values.0[ROTARY_COUPLING] = -density * product;
        }
    }
    if section.taper != 1. {
        values.0[columns::TAPER] = section.taper;
    }
    values.set_moduli(geometry.stress_moduli());
    values
}

/// Makes an edge of this `length` rigid in shear, and removes its rotary inertia of bending.
///
/// Either is left alone if the `values` lack what it follows from.
pub fn make_bernoulli(values: &mut EdgeProperties, length: f64) {
    if length > 0.
        && let Some([.., ei1, ei2]) = values.run::<6>(columns::STIFFNESS)
    {
        // Shear along n1 goes with bending about n2, and the other way round.
        let shear = |bending: f64| RIGID_SHEAR * bending / length.powi(2);
        set_run(values, columns::STIFFNESS + 1, &[shear(ei2), shear(ei1)]);
    }
    if let Some([area, i1, i2]) = values.run(columns::AREA)
        && let Some(density) = values.get(columns::DENSITY)
    {
        let inertia = [area, area, area, i1 + i2, 0., 0.].map(|factor| density * factor);
        set_run(values, columns::INERTIA, &inertia);
        values.0[ROTARY_COUPLING] = f64::NAN;
    }
}

/// The columns that the edges of a `deck` have values in.
pub fn columns_in_use(deck: &Deck) -> Vec<usize> {
    let mut all: Vec<usize> = (columns::NORMAL..columns::SECOND_NORMAL).collect();
    if !deck.sections.is_empty() {
        all.extend(columns::STIFFNESS..columns::NORMAL);
        all.extend(columns::INERTIA..columns::COUPLING);
        all.extend(columns::AREA..columns::POISSON_RATIO);
        all.extend(columns::POISSON_RATIO + 1..=columns::TORSION_MODULUS);
    }
    let mut profiles = deck.sections.iter().filter_map(|section| section.profile);
    if profiles.any(|profile| profile.product() != 0.) {
        all.extend([BENDING_COUPLING, ROTARY_COUPLING]);
    }
    if deck.sections.iter().any(|section| section.taper != 1.) {
        all.push(columns::TAPER);
    }
    all
}
