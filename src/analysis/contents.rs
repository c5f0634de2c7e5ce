//! What the runs of one kind of analysis hold. It is all that results, reports and Python know of the analysis.

use super::findings::{FigureKind, Presenter};

/// What an analysis leaves in a run's folder, and how that is to be understood.
pub struct Contents {
    /// The analysis's name at the top of a report.
    pub title: &'static str,
    /// The words that follow "cutting the edges".
    pub cut_reason: &'static str,

    /// Each frame is a state that the model takes under its loads, so its displacements and energies are results.
    /// Otherwise each frame is a shape.
    pub has_states: bool,
    /// The frames, and the rows of the logs, follow each other in time.
    pub is_history: bool,
    /// The history is a motion with inertia, so it has spectra and may have a wave front.
    pub has_waves: bool,
    pub frame_size: FrameSize,
    pub animation: Animation,
    /// What a report calls a frame that is a shape, before its number.
    pub shape_name: &'static str,

    /// The hybrid energy's share of the total shows edges that are too long. It does not in a frame that may be a
    /// rigid motion, whose energy is only rounding.
    pub has_hybrid_check: bool,
    /// The stresses are always stored, and the summary has the greatest of the last frame.
    pub has_stresses: bool,
    /// The run writes `reactions.csv`.
    pub has_reactions: bool,
    /// The last state is kept as a checkpoint, for another run to start from.
    pub has_checkpoint: bool,
    /// A finished run may have fewer steps than its pipeline asks for.
    pub may_end_early: bool,

    /// The file name of each table that its findings may have.
    pub tables: &'static [&'static str],
    /// The figures that it offers beside those of all runs.
    pub figures: &'static [FigureKind],
    pub presenter: &'static dyn Presenter,
}

/// What the size of a frame's motion means.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FrameSize {
    /// The model moves so far, and the values have their units.
    True,
    /// The model moves so far for each unit of a cause, such as a strain of 1.
    PerUnit,
    /// Any multiple would do as well, as for an eigenvector.
    Arbitrary,
}

/// How an animation is made of the frames.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Animation {
    /// Nothing moves.
    Still,
    /// The frames are shown in turn.
    Film,
    /// One frame is scaled by a cosine.
    Swing,
    /// Each even frame is the real part of a shape and the next is its imaginary part. One such pair goes through the
    /// phases of a period.
    Phases,
}
