//! What a transient run holds. Its frames and logs are all that it finds.

use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{Presenter, RunView, ShownFrame};
use crate::units::Dimension;

pub const CONTENTS: Contents = Contents {
    title: "Transient analysis",
    cut_reason: "as in the run that this one starts from",
    has_states: true,
    is_history: true,
    has_waves: true,
    frame_size: FrameSize::True,
    animation: Animation::Film,
    shape_name: "Shape",
    has_hybrid_check: true,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: true,
    may_end_early: false,
    tables: &[],
    figures: &[],
    presenter: &TransientPresenter,
};

struct TransientPresenter;

impl Presenter for TransientPresenter {
    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String {
        format!("t = {}", run.amount(frame.time, 4, Dimension::Time))
    }
}
