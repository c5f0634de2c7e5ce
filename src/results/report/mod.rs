//! `report.html`: a run on one page.

mod facts;
mod findings;
mod page;
mod verdict;

use std::path::{Path, PathBuf};

use super::folder::{ENERGY, REACTIONS, REPORT};
use super::headline::headline;
use super::picture::{PictureFormat, PictureMedium};
use super::plot::gauges::{self, GaugeKind};
use super::plot::{self, Dispersion, Spectra, WaveFront, histories};
use super::run::StoredRun;
use super::{PlotKind, PlotSpec, Quantity, TrajectoryLayout, View};
use crate::analysis::Animation;
use crate::analysis::findings::Chart;
use crate::error::Result;
use crate::network::Sizes;
use crate::parallel;
use crate::store::memory::Budget;
use crate::store::output;
use crate::store::table::StoredTable;
use crate::units::Dimension;
use facts::EnergyFigures;
use page::Page;

const WIDTH: usize = 720;
const MEDIUM: PictureMedium = PictureMedium::png(WIDTH);
const ANIMATION_WIDTH: usize = 600;
/// The most frames shown of a run whose frames are shapes.
const MOST_SHAPES: usize = 8;
/// Drawing a frame costs up to half a step, so the animation takes one for this many steps.
const STEPS_PER_PICTURE: usize = 16;
const ANIMATION_PICTURES: std::ops::RangeInclusive<usize> = 6..=40;
/// Up to this many iterations in every step are a direct solve, whose chart would say nothing.
const DIRECT_ITERATIONS: f64 = 2.;

/// Writes the report of the run in `folder`, and returns its path.
pub fn report(folder: &Path, budget: Budget) -> Result<PathBuf> {
    let run = StoredRun::open(folder, budget)?;
    let html = html_of(&run)?;
    let path = run.folder.join(REPORT);
    output::write(&path, html.as_bytes())?;
    Ok(path)
}

/// The memory in which a report has all its pictures, if the run has so many `frames` and its longest table so many
/// `rows`.
pub fn report_memory(layout: &TrajectoryLayout, sizes: &Sizes, frames: usize, rows: usize, probes: usize) -> u64 {
    let all_plots = PlotSpec { width: Some(WIDTH as u32), ..PlotSpec::default() };
    all_plots.memory(layout, sizes, frames, rows, probes)
}

/// The whole page of a run.
pub(super) fn html_of(run: &StoredRun) -> Result<String> {
    let mut page = Page::new(&title(run), &subtitle(run));
    let energy_log = run.table(ENERGY)?;
    let energy_figures = match &energy_log {
        Some(log) => Some(EnergyFigures::of(log)?),
        None => None,
    };
    let presenter = run.contents.presenter;
    let refusal_of_findings = plot::refusal_of_figures(run, Some(WIDTH as u32))?;

    page.lead(&headline(run)?);
    if refusal_of_findings.is_none() {
        findings::add_parts(&mut page, presenter.opening(&run.view())?, WIDTH)?;
    }
    verdict::verdict(&mut page, run, energy_figures.as_ref());
    let has_room_for_network = fits_budget(&mut page, run, PlotKind::Network, "The network is not shown")?;
    match refusal_of_findings {
        None => findings::add_parts(&mut page, presenter.sections(&run.view())?, WIDTH)?,
        Some(refusal) => page.notices(&[refusal.to_string()]),
    }
    load_cells(&mut page, run)?;
    if has_room_for_network {
        frames(&mut page, run)?;
    }

    let mut iterations_picture = None;
    if run.contents.has_states
        && let (Some(log), Some(figures)) = (&energy_log, &energy_figures)
    {
        facts::energy(&mut page, run, figures);
        iterations_picture = energy_charts(&mut page, run, log)?;
    }
    if let Some(reactions) = run.table(REACTIONS)? {
        facts::reactions(&mut page, run, &reactions)?;
    }
    probes(&mut page, run)?;
    if fits_budget(&mut page, run, PlotKind::Sensors, "The sensors are not drawn")? {
        add_section(&mut page, "Sensors", &gauges::readings(run, GaugeKind::Probes, &[], None)?)?;
    }
    facts::model(&mut page, run);
    facts::solver(&mut page, run);
    if let Some(picture) = iterations_picture {
        page.picture("Solver iterations", &picture);
    }
    Ok(page.finish())
}

/// The name of the run's folder.
fn title(run: &StoredRun) -> String {
    let folder = std::path::absolute(&run.folder).unwrap_or_default();
    match folder.file_name() {
        Some(name) => name.to_string_lossy().into_owned(),
        None => "run".to_owned(),
    }
}

/// The analysis, the release and the units.
fn subtitle(run: &StoredRun) -> String {
    let dimensions = [Dimension::Length, Dimension::Time, Dimension::Force];
    let symbols: Vec<String> = dimensions.into_iter().filter_map(|dimension| run.units().symbol(dimension)).collect();
    let units = if symbols.is_empty() {
        "Units are those of the input; [units] names them".to_owned()
    } else {
        format!("Units: {}", symbols.join(", "))
    };
    format!("{} by beamwave {}. {units}.", run.contents.title, env!("CARGO_PKG_VERSION"))
}

/// Whether a `kind` of plot fits the budget. A run does not fail for want of pictures, but the page says what it lacks.
fn fits_budget(page: &mut Page, run: &StoredRun, kind: PlotKind, omission: &str) -> Result<bool> {
    let Some(refusal) = plot::refusal_of(run, kind, Some(WIDTH as u32), omission)? else { return Ok(true) };
    page.notices(&[refusal.to_string()]);
    Ok(false)
}

fn add_chart(page: &mut Page, chart: &Chart) -> Result<()> {
    page.picture(&chart.title, &chart.draw(MEDIUM)?.file()?);
    Ok(())
}

/// Adds a section with these `charts`, unless there are none.
fn add_section(page: &mut Page, title: &str, charts: &[Chart]) -> Result<()> {
    if !charts.is_empty() {
        page.section(title);
    }
    for chart in charts {
        add_chart(page, chart)?;
    }
    Ok(())
}

/// Adds what the named supports exert, against their travel and over time or frequency.
fn load_cells(page: &mut Page, run: &StoredRun) -> Result<()> {
    if !fits_budget(page, run, PlotKind::Supports, "The forces of the supports are not drawn")? {
        return Ok(());
    }
    let mut charts = gauges::travels(run)?;
    charts.extend(gauges::readings(run, GaugeKind::Supports, &[], None)?);
    add_section(page, "Load cells", &charts)
}

fn add_network(page: &mut Page, run: &StoredRun, description: &str, spec: PlotSpec) -> Result<()> {
    page.picture(description, &plot::network(run, &spec, MEDIUM)?.file()?);
    Ok(())
}

fn add_animation(page: &mut Page, run: &StoredRun, description: &str, spec: PlotSpec) -> Result<()> {
    let mut gif = Vec::new();
    plot::animate(run, &spec, ANIMATION_WIDTH, &mut gif)?;
    page.picture(description, &gif);
    Ok(())
}

/// A picture of the network as it is moved by its displacement.
fn warped() -> PlotSpec {
    PlotSpec { view: Some(View::Warped), ..PlotSpec::default() }
}

/// Adds the pictures of the network, if the frames have any field to show. A run without frames is shown at rest.
fn frames(page: &mut Page, run: &StoredRun) -> Result<()> {
    if run.times.is_empty() {
        page.section("Network");
        return add_network(page, run, "The network at rest", PlotSpec::default());
    }
    if !Quantity::ALL.into_iter().any(|quantity| run.offers(quantity)) {
        return Ok(());
    }
    let mut add_pictures = || {
        if run.contents.is_history {
            motion(page, run)
        } else if run.contents.has_states {
            deformation(page, run)
        } else {
            shapes(page, run)
        }
    };
    if !run.contents.has_waves {
        return add_pictures();
    }
    // The front is sought on one thread, so it goes beside the pictures if there is room for one more reader.
    let find_front = || WaveFront::find(run, &PlotSpec::default());
    let has_room = plot::pictures_at_once(run, WIDTH) > 1;
    let (front, added) = if has_room { rayon::join(find_front, add_pictures) } else { (find_front(), add_pictures()) };
    added?;
    if let Ok(front) = front? {
        wave_front(page, run, &front)?;
    }
    dispersion(page, run)
}

/// Adds the film of a history, and its last frame.
fn motion(page: &mut Page, run: &StoredRun) -> Result<()> {
    page.section("Motion");
    let steps = run.trajectory.steps()?.last().map_or(0, |&step| step as usize);
    let pictures = (steps / STEPS_PER_PICTURE).clamp(*ANIMATION_PICTURES.start(), *ANIMATION_PICTURES.end());
    if run.times.len() > 2 {
        let every = (run.times.len() - 1).div_ceil(pictures);
        add_animation(page, run, "The network over time", PlotSpec { every: Some(every), ..PlotSpec::default() })?;
    }
    add_network(page, run, "The last frame", warped())
}

/// Adds the speeds of a wave `front`.
fn wave_front(page: &mut Page, run: &StoredRun, front: &WaveFront) -> Result<()> {
    page.section("Wave front");
    let mut speeds = Vec::new();
    for ray in &front.rays {
        speeds.push((format!("speed at {}°", ray.degrees), run.amount(ray.speed, 3, Dimension::Speed)));
    }
    page.figures(&speeds);
    add_chart(page, &front.chart(run.units()))?;
    add_chart(page, &front.speeds(run.units()))
}

/// Adds the waves by wave number and frequency, if the sample is long and that costs little.
fn dispersion(page: &mut Page, run: &StoredRun) -> Result<()> {
    let Ok(dispersion) = Dispersion::find(run, &PlotSpec::default(), WIDTH)? else { return Ok(()) };
    page.section("Dispersion");
    page.picture("Amplitude by wave number and frequency", &dispersion.draw(run, None, PictureFormat::Png)?.file()?);
    Ok(())
}

/// Adds the pictures of one state: its shape, its stresses and its forces.
fn deformation(page: &mut Page, run: &StoredRun) -> Result<()> {
    page.section("Deformation and forces");
    add_network(page, run, "The deformed network", warped())?;
    let stresses = run.summary.as_ref().and_then(|summary| summary.largest_stress);
    let is_known = |quantity: Quantity| match quantity {
        Quantity::VonMises => stresses.is_some_and(|largest| largest.von_mises.is_some()),
        Quantity::Stress => stresses.is_some(),
        _ => true,
    };
    for quantity in [Quantity::VonMises, Quantity::Stress, Quantity::Force, Quantity::Moment] {
        if run.offers(quantity) && is_known(quantity) {
            let spec = PlotSpec { field: Some(quantity), ..PlotSpec::default() };
            add_network(page, run, quantity.field().name(), spec)?;
        }
    }
    Ok(())
}

/// Adds the first frames of a run whose frames are shapes. A shape with two parts is also shown as it swings.
fn shapes(page: &mut Page, run: &StoredRun) -> Result<()> {
    page.section("Shapes");
    if run.contents.animation == Animation::Phases && run.offers(Quantity::Displacement) {
        add_animation(page, run, "The first shape over one period", PlotSpec::default())?;
    }
    let draw = |&frame: &usize| {
        let spec = PlotSpec { frame: Some(frame as i64), ..warped() };
        plot::network(run, &spec, MEDIUM)?.file()
    };
    let shown_frames = Vec::from_iter(0..run.times.len().min(MOST_SHAPES));
    for batch in shown_frames.chunks(plot::pictures_at_once(run, WIDTH)) {
        for (frame, picture) in batch.iter().zip(parallel::map(batch, draw)) {
            page.picture(&format!("{} {}", run.contents.shape_name, frame + 1), &picture?);
        }
    }
    Ok(())
}

/// Adds the charts of a history's energy. It returns the picture of the iterations, which come from the same `log` but
/// are shown with the solver.
fn energy_charts(page: &mut Page, run: &StoredRun, log: &StoredTable) -> Result<Option<Vec<u8>>> {
    if !run.contents.is_history || !fits_budget(page, run, PlotKind::Energy, "The energy is not drawn")? {
        return Ok(None);
    }
    let columns = log.read_all()?;
    add_chart(page, &histories::energy(&columns, run.units()))?;
    add_chart(page, &histories::balance(&columns, run.units()))?;
    let iterates = columns.column("iterations").iter().any(|&count| count > DIRECT_ITERATIONS);
    if !iterates {
        return Ok(None);
    }
    Ok(Some(histories::iterations(&columns).draw(MEDIUM)?.file()?))
}

/// Adds the table of the probes, and their histories and spectra as far as the run has any.
fn probes(page: &mut Page, run: &StoredRun) -> Result<()> {
    let Some(log) = run.probe_log()? else { return Ok(()) };
    facts::probes(page, run, &log)?;
    if !run.contents.is_history || !fits_budget(page, run, PlotKind::Spectrum, "The probes are not drawn")? {
        return Ok(());
    }
    add_chart(page, &histories::probes(&log, &PlotSpec::default(), run.units())?)?;
    if run.contents.has_waves {
        add_chart(page, &Spectra::new(&log, &PlotSpec::default(), run.units())?.chart())?;
    }
    Ok(())
}
