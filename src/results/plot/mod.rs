//! Pictures of a run.

mod animation;
mod camera;
mod front;
pub(super) mod histories;
mod peak;
mod polar;
mod response;
mod scene;
mod spectrum;
mod survey;
mod symbols;

use std::path::{Path, PathBuf};

use serde_json::json;

pub(super) use animation::{animate, pictures_at_once};
pub(super) use front::Front;
pub(super) use histories::{SPECTRUM_SIGNATURE, Spectra};
pub(super) use polar::polar;
pub(super) use response::ResponseCurves;
use scene::Moment;
pub(super) use scene::Scene;

use super::folder::{ENERGY, PLOTS, PROBES, RESPONSE};
use super::picture::Canvas;
use super::picture::chart::{self, Chart};
use super::run::{StoredRun, reader_bytes, with_cache_room};
use super::{PlotKind, PlotSpec, Quantity, TrajectoryLayout};
use crate::analysis::Frames;
use crate::error::{Error, Result};
use crate::network::Sizes;
use crate::store::files::{self, Partial};
use crate::store::memory::Budget;
use crate::store::output::{self, SIGNATURE};
use crate::store::table::StoredTable;

const WIDTHS: std::ops::RangeInclusive<u32> = 400..=8000;

impl PlotKind {
    const ALL: [Self; 9] = [
        Self::Network,
        Self::Animation,
        Self::Energy,
        Self::Probes,
        Self::Spectrum,
        Self::Iterations,
        Self::Front,
        Self::Response,
        Self::Stiffness,
    ];
}

impl PlotSpec {
    /// The kind's name, and the choices that tell this plot from others of its kind.
    fn file_name(&self, kind: PlotKind) -> String {
        let mut words = vec![json!(kind)];
        if !matches!(kind, PlotKind::Energy | PlotKind::Iterations | PlotKind::Stiffness) {
            words.extend([json!(self.field), json!(self.component)]);
        }
        if matches!(kind, PlotKind::Network | PlotKind::Animation) {
            words.extend([json!(self.view), json!(self.frame)]);
        }
        words.extend(
            (self.over.is_some() && matches!(kind, PlotKind::Spectrum | PlotKind::Response)).then(|| json!("ratio")),
        );
        let given = words.iter().filter(|word| !word.is_null());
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

    fn kinds(&self) -> Vec<PlotKind> {
        self.single_kind().map_or(PlotKind::ALL.to_vec(), |kind| vec![kind])
    }

    fn width_of(&self, kind: PlotKind) -> usize {
        self.width
            .map_or(if kind == PlotKind::Animation { animation::WIDTH } else { chart::WIDTH }, |width| width as usize)
    }

    /// The memory that it needs for a run whose logs have so many `rows` and `probes`.
    pub fn memory(&self, layout: &TrajectoryLayout, sizes: &Sizes, rows: usize, probes: usize) -> u64 {
        let of_kind = |kind: PlotKind| {
            let width = self.width_of(kind);
            match kind {
                PlotKind::Network | PlotKind::Animation => {
                    with_cache_room(reader_bytes(layout, sizes) + Scene::bytes(width))
                }
                PlotKind::Front => with_cache_room(reader_bytes(layout, sizes) + Chart::bytes(width)),
                PlotKind::Energy | PlotKind::Iterations => Chart::bytes(width) + histories::energy_memory(rows),
                PlotKind::Stiffness => Chart::bytes(width),
                PlotKind::Probes | PlotKind::Spectrum | PlotKind::Response => {
                    Chart::bytes(width) + histories::probe_memory(self, rows, probes)
                }
            }
        };
        self.kinds().into_iter().map(of_kind).max().unwrap_or(0)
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
    let run = StoredRun::open(folder, budget)?;
    let target = spec.path.clone().unwrap_or_else(|| run.folder.join(PLOTS));
    let is_file = matches!(output::extension(&target).as_deref(), Some("png" | "gif"));
    let LogSizes { rows, probes } = log_sizes(&run)?;
    budget.require(spec.memory(run.trajectory.layout(), &run.trajectory.sizes(), rows, probes), "the plot")?;
    let mut written = Vec::new();
    for kind in spec.kinds() {
        let path = if is_file { target.clone() } else { target.join(spec.file_name(kind)) };
        match draw(&run, kind, spec, path)? {
            Drawn::Files(mut paths) => written.append(&mut paths),
            Drawn::Unsuited(_) if spec.single_kind().is_none() => {}
            Drawn::Unsuited(why) => return Err(Error::input(format!("{}: {why}", run.folder.display()))),
        }
    }
    Ok(written)
}

/// How large a run's logs are.
pub(super) struct LogSizes {
    pub rows: usize,
    pub probes: usize,
}

pub(super) fn log_sizes(run: &StoredRun) -> Result<LogSizes> {
    let probes = run.trajectory.layout().pipeline["probe"].as_array().map_or(0, Vec::len);
    let is_harmonic = run.trajectory.layout().contents().frames == Frames::Harmonic;
    let rows =
        StoredTable::open(&run.folder.join(if is_harmonic { RESPONSE } else { ENERGY }))?.map_or(0, |log| log.rows);
    Ok(LogSizes { rows, probes })
}

enum Drawn {
    Files(Vec<PathBuf>),
    /// The run has nothing for this kind of plot, for the reason given.
    Unsuited(String),
}

fn draw(run: &StoredRun, kind: PlotKind, spec: &PlotSpec, path: PathBuf) -> Result<Drawn> {
    let frames = run.trajectory.layout().contents().frames;
    let width = spec.width_of(kind);
    let units = run.units();
    let mut paths = vec![path.clone()];
    // A field that was meant for the network's plots does not stop those of the probes.
    let is_probed = |field: &Quantity| matches!(field, Quantity::Displacement | Quantity::Rotation);
    let of_probes = &PlotSpec { field: spec.field.filter(|f| spec.kind.is_some() || is_probed(f)), ..spec.clone() };
    let canvas = match kind {
        PlotKind::Network => network(run, spec, width)?,
        PlotKind::Animation if frames == Frames::AtRest => {
            return Ok(Drawn::Unsuited("a static run has nothing to animate".into()));
        }
        PlotKind::Animation => {
            output::claim(&path, SIGNATURE)?;
            let mut file = Partial::create(&path)?;
            animate(run, spec, width, &mut file)?;
            file.finish()?;
            return Ok(Drawn::Files(vec![path]));
        }
        PlotKind::Stiffness => match run.summary.as_ref().and_then(|summary| summary.stiffness.as_ref()) {
            Some(stiffness) => polar(stiffness, units, width)?,
            None => return Ok(Drawn::Unsuited("this plot needs a finished run of the effective stiffness".into())),
        },
        PlotKind::Response => match response_log(run)? {
            Some(log) => ResponseCurves::read(&log, of_probes, units)?.draw(width)?,
            None => return Ok(Drawn::Unsuited("this plot needs a finished harmonic run with a [[probe]]".into())),
        },
        _ if frames != Frames::InTime => return Ok(Drawn::Unsuited("this plot needs a transient run".into())),
        PlotKind::Energy | PlotKind::Iterations => match StoredTable::open(&run.folder.join(ENERGY))? {
            Some(log) if kind == PlotKind::Energy => histories::energy(&log.read_all()?, units).draw(width)?,
            Some(log) => histories::iterations(&log.read_all()?).draw(width)?,
            None => return Ok(Drawn::Unsuited("the run has no energy.csv".into())),
        },
        PlotKind::Probes | PlotKind::Spectrum => {
            match StoredTable::open(&run.folder.join(PROBES))?.filter(StoredTable::has_probes) {
                Some(log) if kind == PlotKind::Probes => histories::probes(&log, of_probes, units)?.draw(width)?,
                Some(log) => {
                    let spectra = Spectra::new(&log, of_probes, units)?;
                    let table = path.with_extension("csv");
                    spectra.write(&table)?;
                    paths.push(table);
                    spectra.chart().draw(width)?
                }
                None => return Ok(Drawn::Unsuited("the run has no probes; add a [[probe]] to its pipeline".into())),
            }
        }
        PlotKind::Front => {
            let front = match Front::find(run, spec)? {
                Ok(front) => front,
                Err(why) => return Ok(Drawn::Unsuited(why.in_words())),
            };
            let table = path.with_extension("csv");
            output::claim(&table, Front::HEADER)?;
            files::replace(&table, &[front.table().as_bytes()])?;
            paths.push(table);
            front.chart(units).draw(width)?
        }
    };
    output::write(&path, &canvas.png()?)?;
    Ok(Drawn::Files(paths))
}

/// The `response.csv` of a harmonic run, if it has probes.
pub(super) fn response_log(run: &StoredRun) -> Result<Option<StoredTable>> {
    let is_harmonic = run.trajectory.layout().contents().frames == Frames::Harmonic;
    let log = is_harmonic.then(|| StoredTable::open(&run.folder.join(RESPONSE))).transpose()?.flatten();
    Ok(log.filter(|log| !log.responding_probes().is_empty()))
}

/// The network in one frame: by default the last of a history, and else the first.
pub(super) fn network(run: &StoredRun, spec: &PlotSpec, width: usize) -> Result<Canvas> {
    let default = if run.trajectory.layout().contents().frames == Frames::InTime { -1 } else { 0 };
    let frame = run.frame_number(spec.frame.unwrap_or(default))?;
    Scene::new(run, spec, &[frame], width)?.draw(Moment::at(frame))
}
