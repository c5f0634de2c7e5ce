//! Pictures of a run.

mod animation;
mod camera;
mod dispersion;
mod fourier;
mod front;
pub(super) mod histories;
mod memory;
mod peak;
mod rest;
mod scene;
mod settings;
mod spectra;
mod spectrum;
mod survey;
mod symbols;

use std::path::{Path, PathBuf};

pub(super) use animation::{animate, pictures_at_once};
pub(super) use dispersion::Dispersion;
pub(super) use front::WaveFront;
pub(super) use memory::{refusal_of, refusal_of_figures};
use scene::{Moment, Scene};
pub(super) use spectra::{SPECTRUM_SIGNATURE, Spectra};

use super::folder::{ENERGY, PLOTS};
use super::picture::Canvas;
use super::run::StoredRun;
use super::{PlotKind, PlotSpec};
use crate::analysis::Animation;
use crate::analysis::findings::FigureKind;
use crate::error::{Error, Result};
use crate::store::files::{self, Partial};
use crate::store::memory::Budget;
use crate::store::output::{self, SIGNATURE};

const NEEDS_TRANSIENT: &str = "this plot needs a transient run";
const NEEDS_PROBES: &str = "the run has no probes; add a [[probe]] to its pipeline";
const NEEDS_ENERGY: &str = "the run has no energy.csv";

/// Plots the run in `folder`, and returns the files written.
pub fn plot(folder: &Path, spec: &PlotSpec, budget: Budget) -> Result<Vec<PathBuf>> {
    spec.check()?;
    plot_run(&StoredRun::open(folder, budget)?, spec)
}

/// Makes the plots of a checked `spec`, and returns the files written.
pub(super) fn plot_run(run: &StoredRun, spec: &PlotSpec) -> Result<Vec<PathBuf>> {
    let target = spec.path.clone().unwrap_or_else(|| run.default_folder(PLOTS));
    let is_file = matches!(output::extension(&target).as_deref(), Some("png" | "gif"));
    run.budget.require(memory::needed_for(run, spec)?, "the plot")?;
    let mut written = Vec::new();
    for kind in spec.kinds(run.contents) {
        let path = if is_file { target.clone() } else { target.join(spec.file_name(kind)) };
        let plot = Plot { run, spec, width: spec.width_of(kind), path };
        match plot.draw(kind)? {
            Drawn::Files(mut paths) => written.append(&mut paths),
            Drawn::Unsuited(_) if spec.single_kind().is_none() => {}
            Drawn::Unsuited(why) => return Err(Error::input(format!("{}: {why}", run.folder.display()))),
        }
    }
    Ok(written)
}

/// What came of one kind of plot.
enum Drawn {
    Files(Vec<PathBuf>),
    /// The run has nothing for this kind of plot, for the reason given.
    Unsuited(String),
}

fn unsuited(why: impl Into<String>) -> Result<Drawn> {
    Ok(Drawn::Unsuited(why.into()))
}

/// One picture that is to be made.
struct Plot<'a> {
    run: &'a StoredRun,
    spec: &'a PlotSpec,
    width: usize,
    path: PathBuf,
}

impl Plot<'_> {
    fn draw(self, kind: PlotKind) -> Result<Drawn> {
        let contents = self.run.contents;
        match kind {
            PlotKind::Energy | PlotKind::Iterations | PlotKind::Probes if !contents.is_history => {
                unsuited(NEEDS_TRANSIENT)
            }
            PlotKind::Spectrum | PlotKind::Front | PlotKind::Dispersion if !contents.has_waves => {
                unsuited(NEEDS_TRANSIENT)
            }
            PlotKind::Network => self.save(network(self.run, self.spec, self.width)?, None),
            PlotKind::Animation => self.animation(),
            PlotKind::Energy => self.energy(),
            PlotKind::Iterations => self.iterations(),
            PlotKind::Probes => self.probes(),
            PlotKind::Spectrum => self.spectrum(),
            PlotKind::Front => self.front(),
            PlotKind::Dispersion => self.dispersion(),
            PlotKind::Figure(figure) => self.figure(figure),
        }
    }

    /// Writes the picture. A `table` of its numbers may have been written beside it.
    fn save(&self, canvas: Canvas, table: Option<PathBuf>) -> Result<Drawn> {
        output::write(&self.path, &canvas.png()?)?;
        let mut paths = vec![self.path.clone()];
        if let Some(table) = table {
            paths.push(table);
        }
        Ok(Drawn::Files(paths))
    }

    fn animation(self) -> Result<Drawn> {
        if self.run.contents.animation == Animation::Still {
            return unsuited("a static run has nothing to animate");
        }
        if self.run.times.is_empty() {
            return unsuited("the run has finished without any frame, so it has nothing to animate");
        }
        output::claim(&self.path, SIGNATURE)?;
        let mut file = Partial::create(&self.path)?;
        animate(self.run, self.spec, self.width, &mut file)?;
        file.finish()?;
        Ok(Drawn::Files(vec![self.path]))
    }

    fn energy(&self) -> Result<Drawn> {
        let Some(log) = self.run.table(ENERGY)? else { return unsuited(NEEDS_ENERGY) };
        let canvas = histories::energy(&log.read_all()?, self.run.units()).draw(self.width)?;
        self.save(canvas, None)
    }

    fn iterations(&self) -> Result<Drawn> {
        let Some(log) = self.run.table(ENERGY)? else { return unsuited(NEEDS_ENERGY) };
        let canvas = histories::iterations(&log.read_all()?).draw(self.width)?;
        self.save(canvas, None)
    }

    fn probes(&self) -> Result<Drawn> {
        let Some(log) = self.run.probe_log()? else { return unsuited(NEEDS_PROBES) };
        let canvas = histories::probes(&log, self.spec, self.run.units())?.draw(self.width)?;
        self.save(canvas, None)
    }

    fn spectrum(&self) -> Result<Drawn> {
        let Some(log) = self.run.probe_log()? else { return unsuited(NEEDS_PROBES) };
        let spectra = Spectra::new(&log, self.spec, self.run.units())?;
        let table = self.path.with_extension("csv");
        spectra.write(&table)?;
        let canvas = spectra.chart().draw(self.width)?;
        self.save(canvas, Some(table))
    }

    fn front(&self) -> Result<Drawn> {
        let front = match WaveFront::find(self.run, self.spec)? {
            Ok(front) => front,
            Err(why) => return unsuited(why.in_words()),
        };
        let table = self.path.with_extension("csv");
        output::claim(&table, WaveFront::HEADER)?;
        files::replace(&table, &[front.table().as_bytes()])?;
        let canvas = front.chart(self.run.units()).draw(self.width)?;
        self.save(canvas, Some(table))
    }

    fn dispersion(&self) -> Result<Drawn> {
        match Dispersion::find(self.run, self.spec, self.width)? {
            Ok(dispersion) => self.save(dispersion.draw(self.run)?, None),
            Err(lack) => unsuited(lack.in_words()),
        }
    }

    fn figure(&self, kind: &FigureKind) -> Result<Drawn> {
        let is_offered = self.run.contents.figures.contains(kind);
        if is_offered && let Some(figure) = (kind.make)(&self.run.view(), &self.spec.probe_request())? {
            return self.save(figure.draw(self.width)?, None);
        }
        unsuited(format!("this plot needs {}", kind.needs))
    }
}

/// The network in one frame: by default the last of a history, and else the first. A run without frames is shown at
/// rest, unless a frame or a field is asked for.
pub(super) fn network(run: &StoredRun, spec: &PlotSpec, width: usize) -> Result<Canvas> {
    if run.times.is_empty() && spec.frame.is_none() && spec.field.is_none() {
        return rest::network_at_rest(run, spec.view, width);
    }
    let default = if run.contents.is_history { -1 } else { 0 };
    let frame = run.frame_number(spec.frame.unwrap_or(default))?;
    Scene::new(run, spec, &[frame], width)?.draw(Moment::at(frame))
}
