//! What an analysis tells the plan of its work.

use crate::solver::BICGSTAB_VECTORS;

/// What an analysis asks of the solver and of memory, as far as is known before it starts.
#[derive(Debug, Clone, Copy)]
pub struct Workload {
    /// The number of preconditioners that it builds.
    pub setups: usize,
    pub real_solves: f64,
    pub complex_solves: f64,
    /// The iterations that a real solve with a factor in levels is likely to take, on sheets and lattices.
    pub iterations: f64,
    /// For each operator that it holds at once, 1 if that is real and 2 if it is complex.
    pub operator_parts: &'static [usize],
    /// The copies of each node in its matrices: 2 if these are Hermitian, and else 1.
    pub copies: usize,
    /// Its steps are so short that inertia keeps every error local.
    pub has_short_steps: bool,
    /// It finds the reactions even of supports that do not move.
    pub finds_reactions: bool,
    /// The most right-hand sides that it solves for side by side.
    pub solves_together: usize,
    /// The nodal vectors that it holds beside those of the solves and of the state.
    pub own_vectors: usize,
    /// The further ones that it holds also while it makes a factor.
    pub lasting_vectors: usize,
    /// The most shapes that it is likely to hold.
    pub shapes: usize,
    /// Its shapes have all nodal values.
    pub has_nodal_shapes: bool,
    /// It keeps the increments of its last steps, where others keep shapes.
    pub keeps_increments: bool,
}

impl Workload {
    /// One real system without inertia, solved once.
    pub const ONE_SOLVE: Self = Self {
        setups: 1,
        real_solves: 1.,
        complex_solves: 0.,
        iterations: 30.,
        operator_parts: &[1],
        copies: 1,
        has_short_steps: false,
        finds_reactions: false,
        solves_together: 1,
        own_vectors: 0,
        lasting_vectors: 0,
        shapes: 0,
        has_nodal_shapes: false,
        keeps_increments: false,
    };

    /// Newton's method for large motions. It holds the nodes that it tries, their residual, a motion, room for another, and those of the
    /// lowest energy. The state has its anchor, a trial has copies of both, and a factor is made about the moved places.
    pub const LARGE_MOTIONS: Self = Self { finds_reactions: true, lasting_vectors: 9, ..Self::ONE_SOLVE };

    /// This work of large motions, if moments act. Their tangent is not symmetric.
    pub fn with_moments(self) -> Self {
        Self { own_vectors: self.own_vectors + BICGSTAB_VECTORS, lasting_vectors: self.lasting_vectors + 1, ..self }
    }

    /// This work after that of a preload, which is solved for, checked, and perhaps searched for its buckling factor.
    pub fn with_preload(self) -> Self {
        Self { setups: self.setups + 2, finds_reactions: true, own_vectors: self.own_vectors.max(3), ..self }
    }
}

/// The memory of dense matrices, which is known only once the work is under way.
#[derive(Debug, Clone, Copy, Default)]
pub struct DenseBytes {
    pub likely: u64,
    pub most: u64,
}
