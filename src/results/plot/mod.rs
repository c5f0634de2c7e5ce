//! Pictures of a run.

mod animation;
mod camera;
mod front;
pub(super) mod histories;
mod scene;
mod spectrum;
mod survey;

use std::path::{Path, PathBuf};

use serde_json::json;

pub(super) use animation::animate;
pub(super) use front::Front;
pub(super) use scene::Scene;

use super::output::{self, SIGNATURE};
use super::picture::{Canvas, chart};
use super::run::Run;
use super::table::Table;
use super::{AnalysisKind, ENERGY, PLOTS, PROBES, PlotKind, PlotSpec, Quantity};
use crate::error::{Error, Result};
use crate::store::files::{self, Partial};
use crate::store::memory::Budget;

const WIDTHS: std::ops::RangeInclusive<u32> = 400..=8000;

impl PlotKind {
    const ALL: [Self; 7] =
        [Self::Network, Self::Animation, Self::Energy, Self::Probes, Self::Spectrum, Self::Iterations, Self::Front];
}

impl PlotSpec {
    /// The kind's name, and the choices that tell this plot from others of its kind.
    fn file_name(&self, kind: PlotKind) -> String {
        let words = [json!(kind), json!(self.field), json!(self.component), json!(self.view), json!(self.frame)];
        let telling = match kind {
            PlotKind::Energy | PlotKind::Iterations => 1,
            PlotKind::Probes | PlotKind::Spectrum | PlotKind::Front => 3,
            PlotKind::Network | PlotKind::Animation => 5,
        };
        let given = words[..telling].iter().filter(|word| !word.is_null());
        let stem = given.map(|word| word.to_string().replace('"', "")).collect::<Vec<_>>().join("_");
        format!("{stem}.{}", if kind == PlotKind::Animation { "gif" } else { "png" })
    }

    /// The kind that is named, or that the file's extension implies.
    fn single_kind(&self) -> Option<PlotKind> {
        self.kind.or(match self.path.as_deref().and_then(output::extension).as_deref() {
            Some("png") => Some(PlotKind::Network),
            Some("gif") => Some(PlotKind::Animation),
            _ => None,
        })
    }

    /// Refuses what is wrong whatever the run holds, so that a pipeline can say so before it simulates.
    pub fn check(&self) -> Result<()> {
        let is_animation = self.single_kind() == Some(PlotKind::Animation);
        let numbers = [self.warp, self.limit].into_iter().flatten().chain(self.center.into_iter().flatten());
        let fault = match self.path.as_deref().and_then(output::extension).as_deref() {
            _ if !numbers.into_iter().all(f64::is_finite) => "`warp`, `limit` and `center` must be finite",
            _ if self.limit.is_some_and(|limit| limit <= 0.) => "`limit` must be positive",
            _ if self.every == Some(0) => "`every` must be at least 1",
            _ if self.width.is_some_and(|width| !WIDTHS.contains(&width)) => {
                &format!("`width` must be between {} and {} pixels", WIDTHS.start(), WIDTHS.end())
            }
            Some("png") if is_animation => "an animation goes to a .gif file or a folder",
            Some("gif") if !is_animation => "only an animation goes to a .gif file",
            Some("jpg" | "jpeg" | "svg" | "pdf" | "eps" | "mp4") => "plots are .png files, and animations .gif files",
            _ => return Ok(()),
        };
        Err(Error::input(fault))
    }
}

/// Plots the run in `folder`, and returns the files written.
pub fn plot(folder: &Path, spec: &PlotSpec, budget: Budget) -> Result<Vec<PathBuf>> {
    spec.check()?;
    let run = Run::open(folder, budget)?;
    let target = spec.path.clone().unwrap_or_else(|| run.folder.join(PLOTS));
    let is_file = matches!(output::extension(&target).as_deref(), Some("png" | "gif"));
    let mut written = Vec::new();
    for kind in spec.single_kind().map_or(PlotKind::ALL.to_vec(), |kind| vec![kind]) {
        let path = if is_file { target.clone() } else { target.join(spec.file_name(kind)) };
        match draw(&run, kind, spec, path)? {
            Drawn::Files(mut paths) => written.append(&mut paths),
            Drawn::Unsuited(_) if spec.single_kind().is_none() => {}
            Drawn::Unsuited(why) => return Err(Error::input(format!("{}: {why}", run.folder.display()))),
        }
    }
    Ok(written)
}

enum Drawn {
    Files(Vec<PathBuf>),
    /// The run has nothing for this kind of plot, for the reason given.
    Unsuited(&'static str),
}

fn draw(run: &Run, kind: PlotKind, spec: &PlotSpec, path: PathBuf) -> Result<Drawn> {
    let analysis = run.trajectory.layout().analysis;
    let width = spec
        .width
        .map_or(if kind == PlotKind::Animation { animation::WIDTH } else { chart::WIDTH }, |width| width as usize);
    run.budget.require(8 * (width * width) as u64, "the plot")?;
    let mut paths = vec![path];
    let canvas = match kind {
        PlotKind::Network => network(run, spec, width)?,
        PlotKind::Animation if analysis == AnalysisKind::Static => {
            return Ok(Drawn::Unsuited("a static run has nothing to animate"));
        }
        PlotKind::Animation => {
            output::claim(&paths[0], SIGNATURE)?;
            animate(run, spec, width, Partial::create(&paths[0])?)?.finish()?;
            return Ok(Drawn::Files(paths));
        }
        _ if analysis != AnalysisKind::Transient => return Ok(Drawn::Unsuited("this plot needs a transient run")),
        PlotKind::Energy | PlotKind::Iterations => match Table::read(&run.folder.join(ENERGY), run.budget)? {
            Some(log) if kind == PlotKind::Energy => histories::energy(&log).draw(width)?,
            Some(log) => histories::iterations(&log).draw(width)?,
            None => return Ok(Drawn::Unsuited("the run has no energy.csv")),
        },
        PlotKind::Probes | PlotKind::Spectrum => {
            // A field that was meant for the network's plots does not stop the others.
            let is_probed = |field: &Quantity| matches!(field, Quantity::Displacement | Quantity::Rotation);
            let spec = PlotSpec { field: spec.field.filter(|f| spec.kind.is_some() || is_probed(f)), ..spec.clone() };
            match Table::read(&run.folder.join(PROBES), run.budget)?.filter(|log| log.names.len() > 2) {
                Some(log) if kind == PlotKind::Probes => histories::probes(&log, &spec)?.draw(width)?,
                Some(log) => histories::spectra(&log, &spec)?.draw(width)?,
                None => return Ok(Drawn::Unsuited("the run has no probes; add a [[probe]] to its pipeline")),
            }
        }
        PlotKind::Front => {
            let Some(front) = Front::of(run, spec)? else {
                return Ok(Drawn::Unsuited(
                    "no wave front was found; it needs a field of the nodes, a source that is small beside the \
                     network, and several frames before the wave reaches the boundary",
                ));
            };
            paths.push(paths[0].with_extension("csv"));
            output::claim(&paths[1], Front::HEADER)?;
            files::replace(&paths[1], &[front.table().as_bytes()])?;
            front.chart().draw(width)?
        }
    };
    output::write(&paths[0], &canvas.png()?)?;
    Ok(Drawn::Files(paths))
}

/// The network in one frame: by default the last, or the first mode.
pub(super) fn network(run: &Run, spec: &PlotSpec, width: usize) -> Result<Canvas> {
    let default = if run.trajectory.layout().analysis == AnalysisKind::Modes { 0 } else { -1 };
    let frame = run.frame_number(spec.frame.unwrap_or(default))?;
    run.budget.require(Scene::bytes(run, width), "the plot")?;
    Scene::new(run, spec, &[frame], width)?.draw(frame, 1.)
}
