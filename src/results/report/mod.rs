//! `report.html`: a run on one page.

mod answers;
mod facts;
mod page;
mod verdict;

use std::path::{Path, PathBuf};

use super::folder::{ENERGY, PROBES, REACTIONS, REPORT};
use super::headline::headline;
use super::picture::chart::Chart;
use super::plot::{self, Front, LogSizes, histories};
use super::run::StoredRun;
use super::{PlotKind, PlotSpec, Quantity, TrajectoryLayout, View};
use crate::analysis::Frames;
use crate::error::Result;
use crate::network::Sizes;
use crate::parallel;
use crate::store::memory::Budget;
use crate::store::output;
use crate::store::table::StoredTable;
use crate::units::Dimension;
use page::Page;

const WIDTH: usize = 720;
const ANIMATION_WIDTH: usize = 600;
/// The most frames shown of a run that has no time.
const MOST_SHAPES: usize = 8;
/// Drawing a frame costs up to half a step, so the animation takes one for this many steps.
const STEPS_PER_PICTURE: usize = 16;
const ANIMATION_PICTURES: std::ops::RangeInclusive<usize> = 6..=40;
/// Up to this many iterations in every step are a direct solve, whose chart would say nothing.
const DIRECT_ITERATIONS: f64 = 2.;

/// Writes the report of the run in `folder`, and returns its path.
pub fn report(folder: &Path, budget: Budget) -> Result<PathBuf> {
    let run = StoredRun::open(folder, budget)?;
    let contents = run.trajectory.layout().contents();
    let name = std::path::absolute(&run.folder).ok().and_then(|path| Some(path.file_name()?.to_owned()));
    let base_units =
        [Dimension::Length, Dimension::Time, Dimension::Force].map(|dimension| run.units().symbol(dimension));
    let units = match Vec::from_iter(base_units.into_iter().flatten()).join(", ") {
        none if none.is_empty() => "Units are those of the input; [units] names them".to_owned(),
        symbols => format!("Units: {symbols}"),
    };
    let subtitle = format!("{} by beamwave {}. {units}.", contents.title, env!("CARGO_PKG_VERSION"));
    let mut page = Page::new(&name.unwrap_or("run".into()).to_string_lossy(), &subtitle);
    let energy_log = StoredTable::open(&run.folder.join(ENERGY))?;
    let balance = energy_log.as_ref().map(facts::Balance::of).transpose()?;
    page.lead(&headline(&run)?);
    verdict::verdict(&mut page, &run, balance.as_ref());
    let can_draw = fits_budget(&mut page, &run, PlotKind::Network, "The network is not shown")?
        && Quantity::ALL.into_iter().any(|quantity| run.offers(quantity));
    match contents.frames {
        Frames::InTime if can_draw => motion(&mut page, &run)?,
        Frames::AtRest if can_draw => deformation(&mut page, &run)?,
        Frames::Vibrating => {
            answers::modes(&mut page, &run)?;
            shapes(&mut page, &run, can_draw)?;
        }
        Frames::Deformed => {
            answers::stiffness(&mut page, &run, WIDTH)?;
            shapes(&mut page, &run, can_draw)?;
        }
        Frames::Harmonic => {
            if fits_budget(&mut page, &run, PlotKind::Response, "The response is not drawn")? {
                answers::response(&mut page, &run, WIDTH)?;
            }
            shapes(&mut page, &run, can_draw)?;
        }
        _ => {}
    }
    let iterations = energy(&mut page, &run, energy_log.zip(balance))?;
    if let Some(reactions) = StoredTable::open(&run.folder.join(REACTIONS))? {
        facts::reactions(&mut page, &run, &reactions)?;
    }
    probes(&mut page, &run)?;
    facts::model(&mut page, &run);
    facts::solver(&mut page, &run);
    iterations.iter().for_each(|picture| page.picture("Solver iterations", picture));
    let path = run.folder.join(REPORT);
    output::write(&path, page.finish().as_bytes())?;
    Ok(path)
}

/// The memory in which a report has all its pictures, if its longest table has so many `rows`.
pub fn report_memory(layout: &TrajectoryLayout, sizes: &Sizes, rows: usize, probes: usize) -> u64 {
    PlotSpec { width: Some(WIDTH as u32), ..PlotSpec::default() }.memory(layout, sizes, rows, probes)
}

/// Whether a `kind` of plot fits the budget. A run does not fail for want of pictures, but the page says what it lacks.
fn fits_budget(page: &mut Page, run: &StoredRun, kind: PlotKind, omission: &str) -> Result<bool> {
    let spec = PlotSpec { kind: Some(kind), width: Some(WIDTH as u32), ..PlotSpec::default() };
    let LogSizes { rows, probes } = plot::log_sizes(run)?;
    let bytes = spec.memory(run.trajectory.layout(), &run.trajectory.sizes(), rows, probes);
    let room = run.budget.require(bytes, &format!("{omission}, since that"));
    if let Err(refusal) = &room {
        page.notices(&[refusal.to_string()]);
    }
    Ok(room.is_ok())
}

fn chart(page: &mut Page, chart: &Chart) -> Result<()> {
    page.picture(&chart.title, &chart.draw(WIDTH)?.png()?);
    Ok(())
}

fn network(page: &mut Page, run: &StoredRun, description: &str, spec: PlotSpec) -> Result<()> {
    page.picture(description, &plot::network(run, &spec, WIDTH)?.png()?);
    Ok(())
}

fn motion(page: &mut Page, run: &StoredRun) -> Result<()> {
    page.section("Motion");
    let steps = run.trajectory.steps()?.last().map_or(0, |&step| step as usize);
    let pictures = (steps / STEPS_PER_PICTURE).clamp(*ANIMATION_PICTURES.start(), *ANIMATION_PICTURES.end());
    if run.times.len() > 2 {
        let spec = PlotSpec { every: Some((run.times.len() - 1).div_ceil(pictures)), ..PlotSpec::default() };
        let mut animation = Vec::new();
        plot::animate(run, &spec, ANIMATION_WIDTH, &mut animation)?;
        page.picture("The network over time", &animation);
    }
    network(page, run, "The last frame", PlotSpec { view: Some(View::Warped), ..PlotSpec::default() })?;
    if let Ok(front) = Front::find(run, &PlotSpec::default())? {
        page.section("Wave front");
        let speeds: Vec<_> = front
            .rays
            .iter()
            .map(|ray| (format!("speed at {}°", ray.degrees), run.amount(ray.speed, 3, Dimension::Speed)))
            .collect();
        page.figures(&speeds.iter().map(|(name, speed)| (name.as_str(), speed.clone())).collect::<Vec<_>>());
        chart(page, &front.chart(run.units()))?;
        chart(page, &front.speeds(run.units()))?;
    }
    Ok(())
}

fn deformation(page: &mut Page, run: &StoredRun) -> Result<()> {
    page.section("Deformation and forces");
    network(page, run, "The deformed network", PlotSpec { view: Some(View::Warped), ..PlotSpec::default() })?;
    let stresses = run.summary.as_ref().and_then(|summary| summary.largest_stress);
    let is_known = |quantity: Quantity| match quantity {
        Quantity::VonMises => stresses.is_some_and(|largest| largest.von_mises.is_some()),
        Quantity::Stress => stresses.is_some(),
        _ => true,
    };
    for quantity in [Quantity::VonMises, Quantity::Stress, Quantity::Force, Quantity::Moment] {
        if run.offers(quantity) && is_known(quantity) {
            network(page, run, quantity.field().name(), PlotSpec { field: Some(quantity), ..PlotSpec::default() })?;
        }
    }
    Ok(())
}

/// The first frames of a run that has no time. A harmonic shape is also shown as it swings.
fn shapes(page: &mut Page, run: &StoredRun, can_draw: bool) -> Result<()> {
    if !can_draw {
        return Ok(());
    }
    page.section("Shapes");
    let kind = run.trajectory.layout().contents().frames;
    let name = if kind == Frames::Vibrating { "Mode" } else { "Shape" };
    if kind == Frames::Harmonic && run.offers(Quantity::Displacement) {
        let mut animation = Vec::new();
        plot::animate(run, &PlotSpec::default(), ANIMATION_WIDTH, &mut animation)?;
        page.picture("The first shape over one period", &animation);
    }
    let draw = |&frame: &usize| {
        let spec = PlotSpec { frame: Some(frame as i64), view: Some(View::Warped), ..PlotSpec::default() };
        plot::network(run, &spec, WIDTH)?.png()
    };
    for frames in Vec::from_iter(0..run.times.len().min(MOST_SHAPES)).chunks(plot::pictures_at_once(run, WIDTH)) {
        for (frame, picture) in frames.iter().zip(parallel::map(frames, draw)) {
            page.picture(&format!("{name} {}", frame + 1), &picture?);
        }
    }
    Ok(())
}

/// Adds the section on energy. It returns the picture of the iterations, which come from the same log but are shown
/// with the solver.
fn energy(page: &mut Page, run: &StoredRun, logged: Option<(StoredTable, facts::Balance)>) -> Result<Option<Vec<u8>>> {
    let frames = run.trajectory.layout().contents().frames;
    let has_energy = matches!(frames, Frames::InTime | Frames::AtRest);
    let Some((log, balance)) = logged.filter(|_| has_energy) else { return Ok(None) };
    facts::energy(page, run, &balance);
    if frames != Frames::InTime || !fits_budget(page, run, PlotKind::Energy, "The energy is not drawn")? {
        return Ok(None);
    }
    let log = log.read_all()?;
    chart(page, &histories::energy(&log, run.units()))?;
    chart(page, &histories::balance(&log, run.units()))?;
    let iterates = log.column("iterations").iter().any(|&count| count > DIRECT_ITERATIONS);
    iterates.then(|| histories::iterations(&log).draw(WIDTH)?.png()).transpose()
}

fn probes(page: &mut Page, run: &StoredRun) -> Result<()> {
    let log = StoredTable::open(&run.folder.join(PROBES))?;
    let Some(log) = log.filter(StoredTable::has_probes) else { return Ok(()) };
    facts::probes(page, run, &log)?;
    let is_history = run.trajectory.layout().contents().frames == Frames::InTime;
    if is_history && fits_budget(page, run, PlotKind::Spectrum, "The probes are not drawn")? {
        chart(page, &histories::probes(&log, &PlotSpec::default(), run.units())?)?;
        chart(page, &plot::Spectra::new(&log, &PlotSpec::default(), run.units())?.chart())?;
    }
    Ok(())
}
