//! Bringing what has no mass into balance: at the start, and after a load has jumped.

use crate::error::Result;
use crate::model::Damping;
use crate::system::balance::{Outcome, correct_once};
use crate::system::equations::Equations;
use crate::system::loads::{Actions, Timetable};
use crate::system::state::State;
use crate::system::weights::Weights;

/// Settling is so many times faster than a time step, which leaves no mass or dashpot the time to move.
const SETTLING_SPEED: f64 = 1e12;

/// What the damping of the beams' stiffness does to a part without mass, while that settles.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Creep {
    /// It holds the part where it is, and the time steps follow its slow way into balance.
    Followed,
    /// It does nothing, and the part comes into balance at once.
    Skipped,
}

impl Creep {
    /// What suits steps of this `size`. Steps that are too long to follow the creep would make it ring.
    pub fn for_steps(equations: &Equations, size: f64) -> Self {
        if 2. * equations.terms.damping().stiffness >= size { Self::Followed } else { Self::Skipped }
    }
}

/// Brings what has no mass into balance under the `actions` at a `time`, beside time steps of this `size`. It may make a factor, so
/// no other may exist.
pub fn settle(
    equations: &Equations,
    actions: &Actions,
    state: &mut State,
    time: f64,
    size: f64,
    creep: Creep,
) -> Result<Outcome> {
    let mut equations = equations.clone();
    if creep == Creep::Skipped {
        equations.terms = equations.terms.with_damping(Damping { stiffness: 0., ..equations.terms.damping() });
    }
    let weights = Weights::damped(SETTLING_SPEED / size);
    correct_once(&equations, actions, weights, Timetable::without_loads_on_mass(time), state)
}
