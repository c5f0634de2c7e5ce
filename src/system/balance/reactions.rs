//! What the supports exert, and the work that they do.

use num_complex::Complex64;

use crate::solver::{FixedNode, Vector, has_component};
use crate::system::update::{MOST_COLLOCATIONS, Update};

/// For each node that has a fixed component, the force and moment that the supports exert in one stage.
pub type Reactions = Vec<[Complex64; 6]>;

/// The reactions on the `fixed` nodes that take up the `imbalance` of a solved stage.
pub fn reactions_to(fixed: &[FixedNode], imbalance: &Vector) -> Reactions {
    let reaction = |&FixedNode { node, mask }: &FixedNode| {
        std::array::from_fn(|c| if has_component(mask, c) { -imbalance.at(node as usize, c) } else { Complex64::ZERO })
    };
    fixed.iter().map(reaction).collect()
}

/// This rank's part of an `update`'s quadrature of reaction times velocity. `reactions` and `increments` are by stage, and without
/// reactions there is no work.
pub fn support_work(update: &Update, fixed: &[FixedNode], reactions: &[Reactions], increments: &[Vector]) -> f64 {
    if reactions.is_empty() {
        return 0.;
    }
    let mut work = 0.;
    for (index, fixed) in fixed.iter().enumerate() {
        for c in 0..6 {
            let mut reaction = [Complex64::ZERO; MOST_COLLOCATIONS];
            let mut increment = [Complex64::ZERO; MOST_COLLOCATIONS];
            for stage in 0..increments.len() {
                reaction[stage] = reactions[stage][index][c];
                increment[stage] = increments[stage].at(fixed.node as usize, c);
            }
            for collocation in &update.collocations {
                work += collocation.weight * collocation.force_of(&reaction) * collocation.velocity_of(&increment);
            }
        }
    }
    work
}
