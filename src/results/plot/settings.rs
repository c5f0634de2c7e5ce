//! What follows from the settings of a plot, whatever the run holds: its kinds, their files and their widths.

use serde::Serialize;
use serde_json::json;

use super::animation;
use crate::analysis::Contents;
use crate::error::{Error, Result};
use crate::results::picture::chart;
use crate::results::{PlotKind, PlotSpec};
use crate::store::output;

const WIDTHS: std::ops::RangeInclusive<u32> = 400..=8000;

impl PlotKind {
    /// Whether a plot's `over` divides what this kind shows.
    fn shows_ratios(self) -> bool {
        match self {
            Self::Spectrum => true,
            Self::Figure(figure) => figure.shows_probes,
            _ => false,
        }
    }

    /// Whether a plot's `field` and `component` choose what this kind shows.
    fn shows_a_field(self) -> bool {
        match self {
            Self::Energy | Self::Iterations => false,
            Self::Figure(figure) => figure.shows_probes,
            _ => true,
        }
    }
}

/// Adds a `choice` to the `stem` of a file's name as a pipeline spells it, if it was made.
fn push_choice(stem: &mut String, choice: Option<impl Serialize>) {
    if let Some(choice) = choice {
        stem.push('_');
        stem.push_str(json!(choice).to_string().trim_matches('"'));
    }
}

impl PlotSpec {
    /// The kind's name, and the choices that tell this plot from others of its kind.
    pub(super) fn file_name(&self, kind: PlotKind) -> String {
        let mut stem = kind.name().to_owned();
        if kind.shows_a_field() {
            push_choice(&mut stem, self.field);
            push_choice(&mut stem, self.component);
        }
        if matches!(kind, PlotKind::Network | PlotKind::Animation) {
            push_choice(&mut stem, self.view);
            push_choice(&mut stem, self.frame);
        }
        if self.over.is_some() && kind.shows_ratios() {
            stem.push_str("_ratio");
        }
        if self.period.is_some() && kind == PlotKind::Dispersion {
            stem.push_str("_folded");
        }
        let extension = if kind == PlotKind::Animation { "gif" } else { "png" };
        format!("{stem}.{extension}")
    }

    /// The extension of the path, if that names a file.
    fn extension(&self) -> Option<String> {
        self.path.as_deref().and_then(output::extension)
    }

    /// The kind that is named, or that the file's extension implies.
    pub(super) fn single_kind(&self) -> Option<PlotKind> {
        self.kind.or(match self.extension().as_deref() {
            Some("png") => Some(PlotKind::Network),
            Some("gif") => Some(PlotKind::Animation),
            _ => None,
        })
    }

    /// The kinds to try on a run with these `contents`.
    pub(super) fn kinds(&self, contents: &Contents) -> Vec<PlotKind> {
        match self.single_kind() {
            Some(kind) => vec![kind],
            None => PlotKind::all_for(contents),
        }
    }

    /// The width of a `kind` of picture, in pixels.
    pub(super) fn width_of(&self, kind: PlotKind) -> usize {
        match (self.width, kind) {
            (Some(width), _) => width as usize,
            (None, PlotKind::Animation) => animation::WIDTH,
            (None, _) => chart::WIDTH,
        }
    }

    /// Refuses what is wrong whatever the run holds, so that a pipeline can say so before it simulates.
    pub fn check(&self) -> Result<()> {
        let refuse = |fault: &str| Err(Error::input(fault));
        let mut numbers = self.warp.iter().chain(&self.limit).chain(self.center.iter().flatten());
        if !numbers.all(|number| number.is_finite()) {
            return refuse("`warp`, `limit` and `center` must be finite");
        }
        if self.limit.is_some_and(|limit| limit <= 0.) {
            return refuse("`limit` must be positive");
        }
        if self.period.is_some_and(|period| !period.is_finite() || period <= 0.) {
            return refuse("`period` must be positive and finite");
        }
        if self.direction.is_some_and(|direction| direction == [0.; 3] || !direction.into_iter().all(f64::is_finite)) {
            return refuse("`direction` must be finite and not zero");
        }
        if self.every == Some(0) {
            return refuse("`every` must be at least 1");
        }
        if self.width.is_some_and(|width| !WIDTHS.contains(&width)) {
            return refuse(&format!("`width` must be between {} and {} pixels", WIDTHS.start(), WIDTHS.end()));
        }
        let is_animation = self.single_kind() == Some(PlotKind::Animation);
        match self.extension().as_deref() {
            Some("png") if is_animation => refuse("an animation goes to a .gif file or a folder"),
            Some("gif") if !is_animation => refuse("only an animation goes to a .gif file"),
            Some("jpg" | "jpeg" | "svg" | "pdf" | "eps" | "mp4") => {
                refuse("plots are .png files, and animations .gif files")
            }
            _ => Ok(()),
        }
    }
}
