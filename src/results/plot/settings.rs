//! What follows from the settings of a plot, whatever the run holds: its kinds, their files and their widths.

use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::json;

use super::animation;
use crate::analysis::Contents;
use crate::error::{Error, Result};
use crate::results::picture::{PictureFormat, PictureMedium, chart};
use crate::results::{PlotKind, PlotSpec, View};
use crate::store::output;

const MOST_THICKNESS: f64 = 100.;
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
            Self::Energy | Self::Iterations | Self::Travel => false,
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
    fn file_name(&self, kind: PlotKind) -> String {
        let mut stem = kind.name().to_owned();
        if kind.shows_a_field() {
            push_choice(&mut stem, self.field);
            push_choice(&mut stem, self.component);
        }
        if matches!(kind, PlotKind::Network | PlotKind::Animation) {
            push_choice(&mut stem, self.view);
            push_choice(&mut stem, self.frame);
            if let Some([x, y, z]) = self.from {
                stem += &format!("_from_{x}_{y}_{z}");
            }
        }
        if self.over.is_some() && kind.shows_ratios() {
            stem.push_str("_ratio");
        }
        if self.period.is_some() && kind == PlotKind::Dispersion {
            stem.push_str("_folded");
        }
        let extension = match self.medium_of(kind).format {
            _ if kind == PlotKind::Animation => "gif",
            PictureFormat::Png => "png",
            PictureFormat::Svg => "svg",
        };
        format!("{stem}.{extension}")
    }

    /// Where a `kind` of picture goes: to the spec's file, into its folder, or else into the `default_folder`.
    pub(super) fn path_of(&self, kind: PlotKind, default_folder: &Path) -> PathBuf {
        let target = self.path.as_deref().unwrap_or(default_folder);
        let is_file = matches!(self.extension().as_deref(), Some("png" | "svg" | "gif"));
        if is_file { target.to_owned() } else { target.join(self.file_name(kind)) }
    }

    /// The extension of the path, if that names a file.
    fn extension(&self) -> Option<String> {
        self.path.as_deref().and_then(output::extension)
    }

    /// The kind that is named, or that the file's extension implies.
    pub(super) fn single_kind(&self) -> Option<PlotKind> {
        self.kind.or(match self.extension().as_deref() {
            Some("png" | "svg") => Some(PlotKind::Network),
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

    /// What a `kind` of picture is drawn on.
    pub(super) fn medium_of(&self, kind: PlotKind) -> PictureMedium {
        let width = match (self.width, kind) {
            (Some(width), _) => width as usize,
            (None, PlotKind::Animation) => animation::WIDTH,
            (None, _) => chart::WIDTH,
        };
        let is_svg = self.format == Some(PictureFormat::Svg) || self.extension().as_deref() == Some("svg");
        PictureMedium { width, format: if is_svg { PictureFormat::Svg } else { PictureFormat::Png } }
    }

    /// Refuses what only a run could show.
    pub fn check_for_network(&self) -> Result<()> {
        let Self { path, format, title, from, thickness, view, width, .. } = self.clone();
        let plain = Self { kind: self.kind, path, format, title, from, thickness, view, width, ..Self::default() };
        if *self != plain || self.single_kind().is_some_and(|kind| kind != PlotKind::Network) {
            return Err(Error::input("is no run, so there is only the picture of the network at rest"));
        }
        self.check()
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
        if self.from.is_some_and(|side| side == [0.; 3] || !side.into_iter().all(f64::is_finite)) {
            return refuse("`from` must be finite and not zero");
        }
        if self.from.is_some() && self.view == Some(View::Top) {
            return refuse(
                "give either `from` or the view \"top\"; `warp = 0` shows the network at rest from any side",
            );
        }
        if self.thickness.is_some_and(|factor| !(0. ..=MOST_THICKNESS).contains(&factor)) {
            return refuse(&format!(
                "`thickness` is a factor on the true one, from 0 for mere lines to {MOST_THICKNESS}"
            ));
        }
        if self.every == Some(0) {
            return refuse("`every` must be at least 1");
        }
        if self.width.is_some_and(|width| !WIDTHS.contains(&width)) {
            return refuse(&format!("`width` must be between {} and {} pixels", WIDTHS.start(), WIDTHS.end()));
        }
        let is_animation = self.single_kind() == Some(PlotKind::Animation);
        match self.extension().as_deref() {
            _ if is_animation && self.format.is_some() => refuse("an animation is a GIF file, so it takes no `format`"),
            Some("png") if self.format == Some(PictureFormat::Svg) => {
                refuse("the `format` is svg, but the file is a .png")
            }
            Some("svg") if self.format == Some(PictureFormat::Png) => {
                refuse("the `format` is png, but the file is an .svg")
            }
            Some("png" | "svg") if is_animation => refuse("an animation goes to a .gif file or a folder"),
            Some("gif") if !is_animation => refuse("only an animation goes to a .gif file"),
            Some("jpg" | "jpeg" | "pdf" | "eps" | "mp4") => {
                refuse("plots are .png or .svg files, and animations .gif files")
            }
            _ => Ok(()),
        }
    }
}
