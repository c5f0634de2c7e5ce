//! What a static run holds: one state, with its reactions and stresses.

use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{Presenter, RunView, ShownFrame};
use crate::analysis::path::jumps_in_words;
use crate::error::Result;

pub const CONTENTS: Contents = Contents {
    title: "Static analysis",
    cut_reason: "for their tapers and loads",
    has_states: true,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::True,
    animation: Animation::Still,
    shape_name: "Shape",
    has_hybrid_check: true,
    has_stresses: true,
    has_reactions: true,
    has_checkpoint: true,
    may_end_early: false,
    tables: &[],
    figures: &[],
    presenter: &StaticPresenter,
};

struct StaticPresenter;

impl Presenter for StaticPresenter {
    fn frame_label(&self, _: &RunView, _: ShownFrame) -> String {
        "Static solution".to_owned()
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        Ok(Vec::from_iter(jumps_in_words(run, |factors| format!("{factors} times the loads"))))
    }
}
