//! The main result of a run, in a few sentences.

use super::folder::PROBES;
use super::frame::FrameReader;
use super::plot::{self, ResponseCurves};
use super::run::StoredRun;
use super::{PlotKind, PlotSpec, Quantity, Summary};
use crate::analysis::Frames;
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::{self, AXES, Vec3};
use crate::model::counted;
use crate::store::table::StoredTable;
use crate::system::ReactionSum;
use crate::units::Dimension;

/// The most probes that get a sentence, and the most frequencies in one.
const MOST_PROBES: usize = 3;
const MOST_FREQUENCIES: usize = 5;
const MOST_SUPPORTS: usize = 3;
/// A component under this share of a reaction is what the solver has left, and is shown as 0.
const REACTION_NOISE: f64 = 1e-7;
/// The most frames that are searched for the largest displacement, and the most nodes in all of them. That takes a
/// fraction of a second.
const SEARCHED_FRAMES: usize = 5000;
const SEARCHED_NODES: usize = 10_000_000;

/// There are none until the run has finished.
pub fn headline(run: &StoredRun) -> Result<Vec<String>> {
    let Some(summary) = &run.summary else { return Ok(Vec::new()) };
    let mut sentences = Vec::new();
    match run.trajectory.layout().contents().frames {
        Frames::AtRest => {
            sentences.extend(forces_on_moved_supports(run, summary));
            sentences.extend(largest_displacement(run, summary)?);
            sentences.extend(largest_rotation(run, summary));
            sentences.extend(von_mises(run, summary));
            sentences.extend(stresses(run, summary));
        }
        Frames::InTime => {
            sentences.extend(probe_peaks(run)?);
            sentences.extend(largest_displacement(run, summary)?);
            sentences.extend(largest_rotation(run, summary));
        }
        Frames::Vibrating => sentences.push(frequencies(run, &summary.frequencies)),
        Frames::Deformed => sentences.extend(moduli(run, summary)),
        Frames::Harmonic => sentences.extend(response_peaks(run)?),
    }
    if let Some(mass) = summary.total_mass.filter(|&mass| mass > 0.) {
        sentences.push(format!("The mass of the model is {}.", run.amount(mass, 4, Dimension::Mass)));
    }
    Ok(sentences)
}

fn forces_on_moved_supports(run: &StoredRun, summary: &Summary) -> Vec<String> {
    let size = geometry::norm(run.extent());
    let sentence = |sum: &ReactionSum| {
        let noise = REACTION_NOISE * geometry::norm(sum.force).max(geometry::norm(sum.moment) / size);
        let in_words = |values: Vec3, noise: f64, dimension: Dimension| {
            let values = values.map(|value| rounded(if value.abs() < noise { 0. } else { value }, 4));
            run.units().after(format!("({})", values.join(", ")), dimension)
        };
        let force = in_words(sum.force, noise, Dimension::Force);
        let moment = match geometry::norm(sum.moment) > noise * size {
            true => format!(", and a moment of {}", in_words(sum.moment, noise * size, Dimension::Moment)),
            false => String::new(),
        };
        format!("Moving {} takes a force of {force}{moment}.", sum.key)
    };
    summary.reactions.iter().filter(|sum| sum.is_moved).take(MOST_SUPPORTS).map(sentence).collect()
}

fn largest_rotation(run: &StoredRun, summary: &Summary) -> Option<String> {
    let peak = summary.largest_rotation?;
    let time = match run.trajectory.layout().contents().frames {
        Frames::InTime => format!(" at t = {}", run.amount(peak.time, 4, Dimension::Time)),
        _ => String::new(),
    };
    Some(format!("The largest rotation or twist is {} rad, in edge {}{time}.", rounded(peak.value, 4), peak.edge))
}

/// That of all frames, or of the last if they are too many to search.
fn largest_displacement(run: &StoredRun, summary: &Summary) -> Result<Option<String>> {
    if !run.offers(Quantity::Displacement) {
        return Ok(None);
    }
    let frames = run.times.len();
    let sizes = run.trajectory.sizes();
    let searches_all = frames <= SEARCHED_FRAMES && frames * sizes.nodes <= SEARCHED_NODES;
    let mut largest = 0.;
    let mut found = None;
    for frame in if searches_all { 0 } else { frames - 1 }..frames {
        let mut reader = FrameReader::new(run, frame);
        for block in 0..sizes.blocks() {
            for (row, &values) in reader.values(Quantity::Displacement, block)?.as_chunks().0.iter().enumerate() {
                if geometry::norm(values) > largest {
                    largest = geometry::norm(values);
                    found = Some([frame, block, row]);
                }
            }
        }
    }
    let is_static = run.trajectory.layout().contents().frames == Frames::AtRest;
    let among = match (is_static, searches_all) {
        (true, _) => "The",
        (_, true) => "In the stored frames, the",
        _ => "In the last frame, the",
    };
    let Some([frame, block, row]) = found else {
        let stay = if summary.largest_rotation.is_some() { "keep their places" } else { "have not moved" };
        return Ok(Some(format!("{among} nodes {stay}.")));
    };
    let id = run.trajectory.node_ids(block)?[row];
    let place = run.trajectory.positions(block)?[row].map(|value| rounded(value, 4)).join(", ");
    let time = if is_static {
        String::new()
    } else {
        format!(" and t = {}", run.amount(run.times[frame], 4, Dimension::Time))
    };
    let largest = run.amount(largest, 4, Dimension::Length);
    Ok(Some(format!("{among} largest displacement of a node is {largest}, at node {id} ({place}){time}.")))
}

fn von_mises(run: &StoredRun, summary: &Summary) -> Option<String> {
    let largest = summary.largest_stress?;
    let peak = largest.von_mises?;
    let place = peak.position?.map(|value| rounded(value, 4)).join(", ");
    let left_out = match largest.edges_without_von_mises {
        0 => String::new(),
        count => format!(" That leaves out {}, whose section does not give it.", counted(count, "edge")),
    };
    let value = run.amount(peak.value, 4, Dimension::Stress);
    Some(format!("The largest von Mises stress is {value}, in edge {} at ({place}).{left_out}", peak.edge))
}

fn stresses(run: &StoredRun, summary: &Summary) -> Option<String> {
    let largest = summary.largest_stress?;
    let kinds = [("axial", Some(largest.axial)), ("bending", largest.bending)].into_iter();
    let peaks = kinds.filter_map(|(kind, peak)| {
        Some(format!("{} {kind} in edge {}", run.amount(peak?.value, 4, Dimension::Stress), peak?.edge))
    });
    let left_out = match largest.unknown_edges {
        0 => String::new(),
        count => format!(" That leaves out {}, whose section does not give both stresses.", counted(count, "edge")),
    };
    Some(format!("The largest stresses are {}.{left_out}", Vec::from_iter(peaks).join(", and ")))
}

fn probe_peaks(run: &StoredRun) -> Result<Vec<String>> {
    let Some(log) = StoredTable::open(&run.folder.join(PROBES))?.filter(StoredTable::has_probes) else {
        return Ok(Vec::new());
    };
    let sentences = log.probe_peaks()?.into_iter().take(MOST_PROBES).map(|peak| {
        let axis = (0..3).max_by(|&a, &b| peak.displacement[a].total_cmp(&peak.displacement[b])).unwrap_or(0);
        let size = run.amount(peak.displacement[axis], 4, Dimension::Length);
        match peak.displacement[axis] {
            0. => format!("The probe \"{}\" stays in its place.", peak.name),
            _ => format!("The probe \"{}\" moves most along {}, by up to {size}.", peak.name, AXES[axis]),
        }
    });
    Ok(sentences.collect())
}

fn frequencies(run: &StoredRun, all: &[f64]) -> String {
    let first = Vec::from_iter(all.iter().take(MOST_FREQUENCIES).map(|&frequency| rounded(frequency, 5))).join(", ");
    let unit = run.units().symbol(Dimension::Frequency).unwrap_or("cycles per unit time".into());
    match all.len() {
        1 => format!("The natural frequency is {first} {unit}."),
        ..=MOST_FREQUENCIES => format!("The natural frequencies are {first} {unit}."),
        count => format!("The first {MOST_FREQUENCIES} of the {count} natural frequencies are {first} {unit}."),
    }
}

fn moduli(run: &StoredRun, summary: &Summary) -> Option<String> {
    let found = summary.stiffness.as_ref()?;
    let dimension = found.kind.modulus();
    let along = |(axis, &modulus): (&String, &f64)| format!("{} along {axis}", run.amount(modulus, 4, dimension));
    let name = if dimension == Dimension::Stress { "modulus" } else { "modulus times thickness" };
    Some(format!(
        "The effective Young's {name} is {}.",
        Vec::from_iter(found.youngs_modulus.iter().map(along)).join(", ")
    ))
}

fn response_peaks(run: &StoredRun) -> Result<Vec<String>> {
    let spec = PlotSpec { kind: Some(PlotKind::Response), ..PlotSpec::default() };
    let Some(log) = plot::response_log(run)? else { return Ok(Vec::new()) };
    let bytes = spec.memory(run.trajectory.layout(), &run.trajectory.sizes(), log.rows, log.responding_probes().len());
    if run.budget.require(bytes, "").is_err() {
        return Ok(Vec::new());
    }
    let curves = ResponseCurves::read(&log, &spec, run.units())?.curves;
    let sentences = curves.iter().take(MOST_PROBES).filter_map(|curve| {
        let &(frequency, value) = curve.points.iter().max_by(|a, b| a.1.norm().total_cmp(&b.1.norm()))?;
        let size = run.amount(value.norm(), 4, Dimension::Length);
        let at = run.amount(frequency, 5, Dimension::Frequency);
        Some(format!("The largest amplitude of \"{}\" is {size}, at a frequency of {at}.", curve.label))
    });
    Ok(sentences.collect())
}
