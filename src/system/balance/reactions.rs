//! What the supports exert, and the work that they do.

use num_complex::Complex64;

use crate::solver::{FixedNode, Vector};
use crate::system::equations::Equations;
use crate::system::update::{MOST_COLLOCATIONS, Update};

/// For each node that has a fixed component, the force and moment that the supports exert in one stage.
pub type Reactions = Vec<[Complex64; 6]>;

/// The reactions on the fixed nodes of some `equations` that take up the `imbalance` of a solved stage.
pub fn reactions_to(equations: &Equations, imbalance: &Vector) -> Reactions {
    let holding = &equations.holding;
    let reaction = |fixed: &FixedNode| {
        let node = fixed.node as usize;
        let mut reaction = [Complex64::ZERO; 6];
        for (part, unit) in imbalance.parts.iter().zip([Complex64::ONE, Complex64::I]) {
            for (sum, taken) in
                reaction.iter_mut().zip(holding.taken_up(&equations.context.partition, node, part[node]))
            {
                *sum -= unit * taken;
            }
        }
        reaction
    };
    holding.fixed.iter().map(reaction).collect()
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
