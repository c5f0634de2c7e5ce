//! Pictures of a run.

mod animation;
mod camera;
mod dispersion;
mod fourier;
mod front;
pub(super) mod gauges;
pub(super) mod histories;
mod memory;
mod peak;
mod rest;
mod scene;
mod settings;
mod spectra;
mod spectrum;
mod struts;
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
use super::picture::{CURVES_HEADER, Canvas, PictureFormat, PictureMedium};
use super::run::StoredRun;
use super::{PlotKind, PlotSpec};
use crate::analysis::Animation;
use crate::analysis::findings::{Chart, Figure, FigureKind};
use crate::error::{Error, Result};
use crate::network::Network;
use crate::store::files::{self, Partial};
use crate::store::memory::Budget;
use crate::store::output::{self, SIGNATURE};
use crate::units::Units;
use gauges::GaugeKind;

const NEEDS_TRANSIENT: &str = "this plot needs a transient run";
const NEEDS_PROBES: &str = "the run has no probes; add a [[probe]] to its pipeline";
const NEEDS_SUPPORTS: &str = "this plot needs a transient or harmonic run with a [[support]] that has a `name`";
const NEEDS_TRAVEL: &str = "this plot needs a [[support]] that has a `name`, and moves against some force";
const NEEDS_SENSORS: &str =
    "this plot needs a transient or harmonic run with a [[probe]] that has `fields` or an `edge`";
const NEEDS_ENERGY: &str = "the run has no energy.csv";

/// Plots the run in `folder`, and returns the files written.
pub fn plot(folder: &Path, spec: &PlotSpec, budget: Budget) -> Result<Vec<PathBuf>> {
    spec.check()?;
    plot_run(&StoredRun::open(folder, budget)?, spec)
}

/// Draws a `network` that belongs to no run, and returns the file written. By default that is in the working directory.
pub fn plot_network(network: &Network, units: &Units, spec: &PlotSpec, budget: Budget) -> Result<PathBuf> {
    let medium = spec.medium_of(PlotKind::Network);
    budget.require(memory::needed_at_rest(&network.sizes(), medium.width), "the plot")?;
    let path = spec.path_of(PlotKind::Network, Path::new(""));
    output::write(&path, &rest::network_alone(network, units, spec, medium)?.file()?)?;
    Ok(path)
}

/// Makes the plots of a checked `spec`, and returns the files written.
pub(super) fn plot_run(run: &StoredRun, spec: &PlotSpec) -> Result<Vec<PathBuf>> {
    run.budget.require(memory::needed_for(run, spec)?, "the plot")?;
    let mut written = Vec::new();
    for kind in spec.kinds(run.contents) {
        let plot =
            Plot { run, spec, medium: spec.medium_of(kind), path: spec.path_of(kind, &run.default_folder(PLOTS)) };
        match plot.draw(kind)? {
            Drawn::Files(mut paths) => written.append(&mut paths),
            Drawn::Unsuited(_) if spec.single_kind().is_none() => {}
            Drawn::Unsuited(why) => return Err(Error::input(format!("{}: {why}", run.folder.display()))),
        }
    }
    Ok(written)
}

/// What tells the tables beside pictures from other files.
pub(super) const TABLE_SIGNATURES: [&str; 4] =
    [CURVES_HEADER, SPECTRUM_SIGNATURE, WaveFront::HEADER, Dispersion::HEADER];

/// Makes sure that a table with this `signature` can be written at `path`. It may replace that of another kind of plot.
fn claim_table(path: &Path, signature: &str) -> Result<()> {
    let of_earlier = TABLE_SIGNATURES.into_iter().find(|signature| output::is_signed(path, signature));
    output::claim(path, of_earlier.unwrap_or(signature))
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
    medium: PictureMedium,
    path: PathBuf,
}

impl Plot<'_> {
    fn draw(self, kind: PlotKind) -> Result<Drawn> {
        let contents = self.run.contents;
        let axis = self.spec.probe_request().axis;
        match kind {
            PlotKind::Energy | PlotKind::Iterations | PlotKind::Probes if !contents.is_history => {
                unsuited(NEEDS_TRANSIENT)
            }
            PlotKind::Spectrum | PlotKind::Front | PlotKind::Dispersion if !contents.has_waves => {
                unsuited(NEEDS_TRANSIENT)
            }
            PlotKind::Network => self.save(network(self.run, self.spec, self.medium)?, Vec::new()),
            PlotKind::Animation => self.animation(),
            PlotKind::Energy => self.energy(),
            PlotKind::Iterations => self.iterations(),
            PlotKind::Probes => self.probes(),
            PlotKind::Spectrum => self.spectrum(),
            PlotKind::Front => self.front(),
            PlotKind::Dispersion => self.dispersion(),
            PlotKind::Supports => {
                self.charts(gauges::readings(self.run, GaugeKind::Supports, &[], axis)?, NEEDS_SUPPORTS)
            }
            PlotKind::Travel => self.charts(gauges::travels(self.run)?, NEEDS_TRAVEL),
            PlotKind::Sensors => {
                self.charts(gauges::readings(self.run, GaugeKind::Probes, &self.spec.probes, axis)?, NEEDS_SENSORS)
            }
            PlotKind::Figure(figure) => self.figure(figure),
        }
    }

    /// Writes the picture, beside which these `tables` of its numbers have been written.
    fn save(&self, canvas: Canvas, mut tables: Vec<PathBuf>) -> Result<Drawn> {
        output::write(&self.path, &canvas.file()?)?;
        tables.insert(0, self.path.clone());
        Ok(Drawn::Files(tables))
    }

    /// Writes the numbers of an SVG picture beside it, in a table with this `extension` and `header`. Returns its path, if any.
    fn table_of_svg(
        &self,
        extension: &str,
        header: &str,
        write: impl FnOnce(&mut Partial) -> Result<()>,
    ) -> Result<Vec<PathBuf>> {
        if self.medium.format != PictureFormat::Svg {
            return Ok(Vec::new());
        }
        let path = self.path.with_extension(extension);
        output::claim(&self.path, SIGNATURE)?;
        claim_table(&path, header)?;
        let mut file = Partial::create(&path)?;
        write(&mut file)?;
        file.finish()?;
        Ok(vec![path])
    }

    /// Writes a `figure`, beside which these `tables` have been written.
    fn save_entitled(&self, mut figure: Figure, tables: Vec<PathBuf>) -> Result<Drawn> {
        if let Some(title) = &self.spec.title {
            figure.entitle(title);
        }
        self.save(figure.draw(self.medium)?, tables)
    }

    fn save_figure(&self, figure: Figure) -> Result<Drawn> {
        let tables = self.table_of_svg("csv", CURVES_HEADER, |file| figure.write_table(file))?;
        self.save_entitled(figure, tables)
    }

    /// Writes some `charts` as one picture. If there are none, the run `lacks` something.
    fn charts(&self, charts: Vec<Chart>, lacks: &str) -> Result<Drawn> {
        if charts.is_empty() { unsuited(lacks) } else { self.save_figure(Figure::Charts(charts)) }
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
        animate(self.run, self.spec, self.medium.width, &mut file)?;
        file.finish()?;
        Ok(Drawn::Files(vec![self.path]))
    }

    fn energy(&self) -> Result<Drawn> {
        let Some(log) = self.run.table(ENERGY)? else { return unsuited(NEEDS_ENERGY) };
        self.save_figure(Figure::Charts(vec![histories::energy(&log.read_all()?, self.run.units())]))
    }

    fn iterations(&self) -> Result<Drawn> {
        let Some(log) = self.run.table(ENERGY)? else { return unsuited(NEEDS_ENERGY) };
        self.save_figure(Figure::Charts(vec![histories::iterations(&log.read_all()?)]))
    }

    fn probes(&self) -> Result<Drawn> {
        let Some(log) = self.run.probe_log()? else { return unsuited(NEEDS_PROBES) };
        self.save_figure(Figure::Charts(vec![histories::probes(&log, self.spec, self.run.units())?]))
    }

    fn spectrum(&self) -> Result<Drawn> {
        let Some(log) = self.run.probe_log()? else { return unsuited(NEEDS_PROBES) };
        let spectra = Spectra::new(&log, self.spec, self.run.units())?;
        let table = self.path.with_extension("csv");
        claim_table(&table, SPECTRUM_SIGNATURE)?;
        spectra.write(&table)?;
        self.save_entitled(Figure::Charts(vec![spectra.chart()]), vec![table])
    }

    fn front(&self) -> Result<Drawn> {
        let front = match WaveFront::find(self.run, self.spec)? {
            Ok(front) => front,
            Err(why) => return unsuited(why.in_words()),
        };
        let table = self.path.with_extension("csv");
        claim_table(&table, WaveFront::HEADER)?;
        files::replace(&table, &[front.table().as_bytes()])?;
        let figure = Figure::Charts(vec![front.chart(self.run.units())]);
        let radii = self.table_of_svg("radii.csv", CURVES_HEADER, |file| figure.write_table(file))?;
        self.save_entitled(figure, [vec![table], radii].concat())
    }

    fn dispersion(&self) -> Result<Drawn> {
        let dispersion = match Dispersion::find(self.run, self.spec, self.medium.width)? {
            Ok(dispersion) => dispersion,
            Err(lack) => return unsuited(lack.in_words()),
        };
        let tables = self.table_of_svg("csv", Dispersion::HEADER, |file| dispersion.write_table(file))?;
        self.save(dispersion.draw(self.run, self.spec.title.as_deref(), self.medium.format)?, tables)
    }

    fn figure(&self, kind: &FigureKind) -> Result<Drawn> {
        let is_offered = self.run.contents.figures.contains(kind);
        if is_offered && let Some(figure) = (kind.make)(&self.run.view(), &self.spec.probe_request())? {
            return self.save_figure(figure);
        }
        unsuited(format!("this plot needs {}", kind.needs))
    }
}

/// The network in one frame: by default the last of a history, and else the first. A run without frames is shown at
/// rest, unless a frame or a field is asked for.
pub(super) fn network(run: &StoredRun, spec: &PlotSpec, medium: PictureMedium) -> Result<Canvas> {
    if run.times.is_empty() && spec.frame.is_none() && spec.field.is_none() {
        return rest::network_at_rest(run, spec, medium);
    }
    let default = if run.contents.is_history { -1 } else { 0 };
    let frame = run.frame_number(spec.frame.unwrap_or(default))?;
    Scene::new(run, spec, &[frame], medium)?.draw(Moment::at(frame))
}
