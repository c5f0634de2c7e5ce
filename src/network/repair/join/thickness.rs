//! How thick the beams are, as far as their sections tell.

use crate::error::Result;
use crate::network::draft::{DraftNetwork, IdTally};
use crate::network::material::resolve::EdgeSection;
use crate::network::material::{Material, resolve};
use crate::store::Buffer;

/// How far each edge reaches from its axis.
pub struct Thicknesses {
    /// The radius of each edge at its two ends, or zero if it is not known.
    radii: Buffer<[f64; 2]>,
    /// The edges whose radius is not known.
    pub unknown: IdTally,
}

/// Half of a section's least width. If its shape is not known, it is taken for a solid circle.
fn radius(section: &EdgeSection) -> f64 {
    let [ea, .., ei1, ei2] = section.stiffness;
    let moduli = section.moduli;
    let squared_gyration = [ei1 / ea, ei2 / ea];
    let has_stiffness = squared_gyration.iter().all(|square| square.is_normal());
    if has_stiffness && moduli.bending.iter().all(|&modulus| modulus > 0.) {
        // A second moment over its section modulus is the greatest distance from that axis.
        let half_width = |axis: usize| squared_gyration[axis] * moduli.area / moduli.bending[axis];
        half_width(0).min(half_width(1))
    } else if moduli.area > 0. {
        (moduli.area / std::f64::consts::PI).sqrt()
    } else if has_stiffness {
        // A solid circle has I/A = r²/4.
        2. * squared_gyration[0].min(squared_gyration[1]).sqrt()
    } else {
        0.
    }
}

impl Thicknesses {
    pub fn new(draft: &mut DraftNetwork, material: &Material) -> Result<Self> {
        let mut radii = Buffer::<[f64; 2]>::zeroed(draft.edges.len())?;
        // A section is resolved only together with a stiffness, so any moduli will do where none are given yet.
        let with_moduli = Material {
            youngs_modulus: material.youngs_modulus.or(Some(1.)),
            poisson_ratio: material.poisson_ratio.or(Some(0.)),
            ..material.clone()
        };
        for material in [material, &with_moduli] {
            if radii.iter().all(|radii| radii[0] > 0.) {
                break;
            }
            resolve::for_each_section(draft, material, None, |index, section| {
                if radii[index][0] == 0. {
                    let at_start = radius(section);
                    radii[index] = [at_start, section.taper * at_start];
                }
                Ok(())
            })?;
        }
        let mut unknown = IdTally::default();
        for (edge, radii) in draft.edges.iter().zip(radii.iter()) {
            if radii[0] == 0. {
                unknown.add(edge.id);
            }
        }
        Ok(Self { radii, unknown })
    }

    /// The radius at a `fraction` of the way along an edge.
    pub fn at(&self, edge: u32, fraction: f64) -> f64 {
        let [first, last] = self.radii[edge as usize];
        first + fraction * (last - first)
    }
}
