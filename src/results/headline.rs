//! The main result of a run, in a few sentences.

use super::folder::SUPPORTS;
use super::frame::FrameReader;
use super::plot;
use super::run::StoredRun;
use super::{LargestStresses, Quantity, StressPeak, Summary};
use crate::analysis::findings::strongest_axis;
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::{self, AXES, Vec3};
use crate::model::counted;
use crate::system::ReactionSum;
use crate::units::Dimension;

/// The most probes that get a sentence.
const MOST_PROBES: usize = 3;
/// The most supports that get a sentence.
const MOST_SUPPORTS: usize = 3;
/// A component under this share of a reaction is what the solver has left, and is shown as 0.
const REACTION_NOISE: f64 = 1e-7;
/// The most frames that are searched for the largest displacement, and the most nodes in all of them. That takes a
/// fraction of a second.
const SEARCHED_FRAMES: usize = 5000;
const SEARCHED_NODES: usize = 10_000_000;

/// The analysis's own sentences, and then those on the states and the mass. There are none until the run has finished.
pub fn headline(run: &StoredRun) -> Result<Vec<String>> {
    let Some(summary) = &run.summary else { return Ok(Vec::new()) };
    let mut sentences = Vec::new();
    if plot::refusal_of_figures(run, None)?.is_none() {
        sentences.extend(run.contents.presenter.headline(&run.view())?);
    }
    let moved_supports = summary.reactions.iter().filter(|sum| sum.is_moved);
    for sum in moved_supports.take(MOST_SUPPORTS) {
        sentences.push(force_on_moved_support(run, sum));
    }
    if run.contents.is_history {
        sentences.extend(support_peaks(run)?);
        sentences.extend(probe_peaks(run)?);
    }
    if run.contents.has_states {
        sentences.extend(largest_displacement(run, summary)?);
        sentences.extend(largest_rotation(run, summary));
    }
    if let Some(largest) = &summary.largest_stress {
        sentences.extend(von_mises(run, largest));
        sentences.push(stresses(run, largest));
    }
    if let Some(mass) = summary.total_mass
        && mass > 0.
    {
        sentences.push(format!("The mass of the model is {}.", run.amount(mass, 4, Dimension::Mass)));
    }
    Ok(sentences)
}

/// Three numbers in parentheses.
fn triple(values: Vec3) -> String {
    format!("({})", values.map(|value| rounded(value, 4)).join(", "))
}

fn force_on_moved_support(run: &StoredRun, sum: &ReactionSum) -> String {
    let size = geometry::norm(run.extent());
    let force_noise = REACTION_NOISE * geometry::norm(sum.force).max(geometry::norm(sum.moment) / size);
    let moment_noise = force_noise * size;
    let in_words = |values: Vec3, noise: f64, dimension: Dimension| {
        let unit = run.units().spoken(geometry::norm(values), dimension);
        unit.after(triple(values.map(|value| if value.abs() < noise { 0. } else { unit.factor * value })))
    };
    let mut sentence =
        format!("Moving {} takes a force of {}", sum.key, in_words(sum.force, force_noise, Dimension::Force));
    if geometry::norm(sum.moment) > moment_noise {
        sentence += &format!(", and a moment of {}", in_words(sum.moment, moment_noise, Dimension::Moment));
    }
    sentence + "."
}

fn largest_rotation(run: &StoredRun, summary: &Summary) -> Option<String> {
    let peak = summary.largest_rotation?;
    let mut sentence =
        format!("The largest rotation or twist is {} rad, in edge {}", rounded(peak.value, 4), peak.edge);
    if run.contents.is_history {
        sentence += &format!(" at t = {}", run.amount(peak.time, 4, Dimension::Time));
    }
    Some(sentence + ".")
}

/// Where and when a node is farthest from its place.
struct FarthestNode {
    distance: f64,
    frame: usize,
    block: usize,
    /// Counted within the block.
    row: usize,
}

/// The node that moves farthest in the frames from `first_frame` on, unless none moves.
fn farthest_node(run: &StoredRun, first_frame: usize) -> Result<Option<FarthestNode>> {
    let mut largest = 0.;
    let mut farthest = None;
    for frame in first_frame..run.times.len() {
        let mut reader = FrameReader::new(run, frame);
        for block in 0..run.trajectory.sizes().blocks() {
            let displacements = reader.values(Quantity::Displacement, block)?;
            for (row, &displacement) in displacements.as_chunks().0.iter().enumerate() {
                let distance = geometry::norm(displacement);
                if distance > largest {
                    largest = distance;
                    farthest = Some(FarthestNode { distance, frame, block, row });
                }
            }
        }
    }
    Ok(farthest)
}

/// The largest displacement in all frames, or in the last if they are too many to search.
fn largest_displacement(run: &StoredRun, summary: &Summary) -> Result<Option<String>> {
    if run.times.is_empty() || !run.offers(Quantity::Displacement) {
        return Ok(None);
    }
    let frames = run.times.len();
    let searches_all = frames <= SEARCHED_FRAMES && frames * run.trajectory.sizes().nodes <= SEARCHED_NODES;
    let first_frame = if searches_all { 0 } else { frames - 1 };
    let opening = if !run.contents.is_history {
        "The"
    } else if searches_all {
        "In the stored frames, the"
    } else {
        "In the last frame, the"
    };
    let Some(FarthestNode { distance, frame, block, row }) = farthest_node(run, first_frame)? else {
        let stay = if summary.largest_rotation.is_some() { "keep their places" } else { "have not moved" };
        return Ok(Some(format!("{opening} nodes {stay}.")));
    };
    let id = run.trajectory.node_ids(block)?[row];
    let place = triple(run.trajectory.positions(block)?[row]);
    let distance = run.amount(distance, 4, Dimension::Length);
    let mut sentence = format!("{opening} largest displacement of a node is {distance}, at node {id} {place}");
    if run.contents.is_history {
        sentence += &format!(" and t = {}", run.amount(run.times[frame], 4, Dimension::Time));
    }
    Ok(Some(sentence + "."))
}

/// The remark on so many `edges` whose section does not give `what` a sentence speaks of, if there are any.
fn left_out(edges: usize, what: &str) -> String {
    if edges == 0 {
        return String::new();
    }
    format!(" That leaves out {}, whose section does not give {what}.", counted(edges, "edge"))
}

fn von_mises(run: &StoredRun, largest: &LargestStresses) -> Option<String> {
    let peak = largest.von_mises?;
    let place = triple(peak.position?);
    let value = run.amount(peak.value, 4, Dimension::Stress);
    let remark = left_out(largest.edges_without_von_mises, "it");
    Some(format!("The largest von Mises stress is {value}, in edge {} at {place}.{remark}", peak.edge))
}

fn stresses(run: &StoredRun, largest: &LargestStresses) -> String {
    let in_words = |kind: &str, peak: StressPeak| {
        format!("{} {kind} in edge {}", run.amount(peak.value, 4, Dimension::Stress), peak.edge)
    };
    let mut peaks = in_words("axial", largest.axial);
    if let Some(bending) = largest.bending {
        peaks += &format!(", and {}", in_words("bending", bending));
    }
    let remark = left_out(largest.unknown_edges, "both stresses");
    format!("The largest stresses are {peaks}.{remark}")
}

/// The greatest force of each of the first named supports.
fn support_peaks(run: &StoredRun) -> Result<Vec<String>> {
    let Some(log) = run.table(SUPPORTS)? else { return Ok(Vec::new()) };
    let figures = log.figures()?;
    let mut sentences = Vec::new();
    for (column, of_forces) in log.names.iter().zip(figures.windows(3)) {
        let Some(name) = column.strip_suffix(".fx") else { continue };
        let peaks = [0, 1, 2].map(|axis| of_forces[axis].largest);
        let axis = strongest_axis(peaks);
        let size = run.amount(peaks[axis], 4, Dimension::Force);
        sentences.push(format!("The support \"{name}\" exerts most along {}, up to {size}.", AXES[axis]));
    }
    sentences.truncate(MOST_SUPPORTS);
    Ok(sentences)
}

fn probe_peaks(run: &StoredRun) -> Result<Vec<String>> {
    let Some(log) = run.probe_log()? else { return Ok(Vec::new()) };
    let mut sentences = Vec::new();
    for peak in log.probe_peaks()?.into_iter().take(MOST_PROBES) {
        let name = peak.name;
        let axis = (0..3).max_by(|&a, &b| peak.displacement[a].total_cmp(&peak.displacement[b])).unwrap_or(0);
        if peak.displacement[axis] == 0. {
            sentences.push(format!("The probe \"{name}\" stays in its place."));
        } else {
            let size = run.amount(peak.displacement[axis], 4, Dimension::Length);
            sentences.push(format!("The probe \"{name}\" moves most along {}, by up to {size}.", AXES[axis]));
        }
    }
    Ok(sentences)
}
