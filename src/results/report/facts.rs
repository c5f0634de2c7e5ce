//! The figures and tables of the report.

use std::collections::HashMap;

use serde_json::Value;

use super::page::Page;
use crate::analysis::Frames;
use crate::digits::rounded;
use crate::error::Result;
use crate::results::logs::ProbePeak;
use crate::results::run::StoredRun;
use crate::store::memory::readable;
use crate::store::table::StoredTable;
use crate::system::ReactionSum;
use crate::units::Dimension;

/// Lines of the pipeline are cut after this many characters, since a list of ids may be endless.
const LONGEST_LINE: usize = 400;
/// A sum of forces below this share of the largest is the rounding of forces that cancel, and is shown as 0.
const ROUNDING_SHARE: f64 = 1e-7;

/// A whole number with its thousands set apart.
fn with_thousands(number: impl ToString) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
    groups.join(",")
}

fn duration(duration: f64) -> String {
    match duration {
        ..1e-3 => format!("{} µs", rounded(1e6 * duration, 3)),
        ..1. => format!("{} ms", rounded(1e3 * duration, 3)),
        _ => format!("{} s", rounded(duration, 3)),
    }
}

fn vector(values: [f64; 3], separator: &str) -> String {
    values.map(|value| rounded(value, 4)).join(separator)
}

/// What the energy log says of a run as a whole. The energies are those at its end.
pub struct Balance {
    strain: f64,
    total: f64,
    work: f64,
    dissipated: Option<f64>,
    /// The most by which the energy and the work have differed, as a share of the largest energy.
    pub imbalance: f64,
    pub hybrid_share: f64,
}

impl Balance {
    pub fn of(log: &StoredTable) -> Result<Self> {
        let columns = log.figures()?;
        let [strain, hybrid, total, work] = ["strain", "hybrid", "total", "work"].map(|name| log.index(name));
        let strain = strain?;
        let hybrid = hybrid?;
        let total = total?;
        let work = work?;
        let scale = columns[total].largest.max(f64::MIN_POSITIVE);
        let start = columns[total].first - columns[work].first;
        // A log of the first release lacks the column.
        let dissipated = log.index("dissipated").ok().filter(|&column| columns[column].largest > 0.);
        let mut imbalance = 0f64;
        let mut largest = scale;
        log.for_each_row(&mut |row| {
            let accounted = row[total] + dissipated.map_or(0., |column| row[column]);
            imbalance = imbalance.max((accounted - start - row[work]).abs());
            largest = largest.max(accounted);
        })?;
        let [strain, total, work] = [strain, total, work].map(|column| columns[column].last);
        let dissipated = dissipated.map(|column| columns[column].last);
        let hybrid_share = columns[hybrid].largest / scale;
        Ok(Self { strain, total, work, dissipated, imbalance: imbalance / largest, hybrid_share })
    }
}

/// The energies at the end.
pub fn energy(page: &mut Page, run: &StoredRun, balance: &Balance) {
    let amount = |energy: f64| run.amount(energy, 4, Dimension::Energy);
    let mut figures = match run.trajectory.layout().contents().frames {
        Frames::InTime => vec![
            ("total at the end", amount(balance.total)),
            ("work of loads and supports", amount(balance.work)),
            ("largest imbalance, relative", rounded(balance.imbalance, 2)),
        ],
        _ => vec![("strain", amount(balance.strain)), ("total", amount(balance.total))],
    };
    figures.splice(1..1, balance.dissipated.map(|energy| ("dissipated", amount(energy))));
    page.section("Energy");
    page.figures(&figures);
    page.paragraph(
        "The total includes the hybrid energy, which the method holds where an edge's shape misses its nodes.",
    );
}

/// The resultant of the reactions, and that of each support.
pub fn reactions(page: &mut Page, run: &StoredRun, log: &StoredTable) -> Result<()> {
    let columns = log.figures()?;
    let forces = [columns[log.index("fx")?], columns[log.index("fy")?], columns[log.index("fz")?]];
    let noise = ROUNDING_SHARE * forces.iter().map(|force| force.largest).fold(0., f64::max);
    let force = forces.map(|force| if force.sum.abs() < noise { 0. } else { force.sum });
    page.section("Reactions");
    page.figures(&[
        ("supported nodes", with_thousands(log.rows)),
        ("sum of the forces", run.units().after(vector(force, ", "), Dimension::Force)),
    ]);
    let size = run.extent().into_iter().fold(0., f64::max);
    let shown =
        |values: [f64; 3], noise: f64| vector(values.map(|value| if value.abs() < noise { 0. } else { value }), ", ");
    let row = |sum: &ReactionSum| {
        vec![sum.key.clone(), shown(sum.force, noise), shown(sum.moment, noise * size), vector(sum.center, ", ")]
    };
    let rows: Vec<_> = run.summary.iter().flat_map(|summary| &summary.reactions).map(row).collect();
    let header = [("force", Dimension::Force), ("moment", Dimension::Moment), ("about", Dimension::Length)];
    let [force, moment, about] = header.map(|(name, dimension)| run.units().label(name, dimension));
    page.table(&["table", &force, &moment, &about], &rows);
    Ok(())
}

/// Where each probe is, and how far it moves.
pub fn probes(page: &mut Page, run: &StoredRun, log: &StoredTable) -> Result<()> {
    let known: HashMap<_, _> =
        run.summary.iter().flat_map(|summary| &summary.probes).map(|p| (p.name.as_str(), p)).collect();
    // The log of any other run has only its shapes, whose sizes say nothing of how far a probe moves.
    let has_motion = matches!(run.trajectory.layout().contents().frames, Frames::InTime | Frames::AtRest);
    let columns = if has_motion { 4 } else { 3 };
    let row = |ProbePeak { name, displacement }| {
        let place = known.get(name).map(|probe| [probe.node.to_string(), vector(probe.position, ", ")]);
        let [node, position] = place.unwrap_or_default();
        [name.to_owned(), node, position, vector(displacement, ", ")][..columns].to_vec()
    };
    page.section("Probes");
    let rows: Vec<_> = log.probe_peaks()?.into_iter().map(row).collect();
    let position = run.units().label("position", Dimension::Length);
    let largest = run.units().label("largest |ux|, |uy|, |uz|", Dimension::Length);
    page.table(&["name", "node", &position, &largest][..columns], &rows);
    Ok(())
}

/// What the solver did, and what it cost.
pub fn solver(page: &mut Page, run: &StoredRun) {
    page.section("Solver");
    let Some(summary) = &run.summary else { return page.paragraph("Its figures follow when the run ends.") };
    let per_step = if summary.analysis.contents().frames == Frames::InTime { "time a step" } else { "time a solve" };
    let mut figures = vec![
        ("kind", summary.solver.clone()),
        ("mean iterations", rounded(summary.mean_iterations, 3)),
        ("set-up", duration(summary.setup_seconds)),
        (per_step, duration(summary.seconds_per_step)),
        ("peak memory", readable(summary.peak_memory_bytes)),
        ("threads", with_thousands(summary.threads)),
    ];
    figures.extend((summary.ranks > 1).then(|| ("ranks", with_thousands(summary.ranks))));
    page.figures(&figures);
    let mut rows = Vec::new();
    flatten("", &summary.solver_figures, &mut rows);
    page.table(&["figure", "value"], &rows);
}

/// Lists the leaves of nested figures under readable names.
fn flatten(name: &str, value: &Value, rows: &mut Vec<Vec<String>>) {
    let text = match (value, value.as_u64(), value.as_f64()) {
        (Value::Null, ..) => return,
        (Value::Object(entries), ..) => {
            let prefix = if name.is_empty() { String::new() } else { format!("{name}: ") };
            return entries
                .iter()
                .for_each(|(key, value)| flatten(&(prefix.clone() + &key.replace('_', " ")), value, rows));
        }
        (Value::String(text), ..) => text.clone(),
        (_, Some(bytes), _) if name.ends_with("bytes") => readable(bytes),
        (_, Some(number), _) => with_thousands(number),
        (_, _, Some(number)) => rounded(number, 3),
        _ => value.to_string(),
    };
    rows.push(vec![name.to_owned(), text]);
}

/// The sizes of the model, what its tables take, and its pipeline.
pub fn model(page: &mut Page, run: &StoredRun) {
    let sizes = run.trajectory.sizes();
    let layout = run.trajectory.layout();
    let mut figures = vec![("nodes", with_thousands(sizes.nodes)), ("edges", with_thousands(sizes.edges))];
    figures.push(("extent", run.units().after(vector(run.extent(), " × "), Dimension::Length)));
    let mass = run.summary.as_ref().and_then(|summary| summary.total_mass);
    figures.extend(mass.map(|mass| ("mass", run.amount(mass, 4, Dimension::Mass))));
    if layout.contents().frames == Frames::InTime {
        figures.extend(run.summary.as_ref().map(|summary| ("steps", with_thousands(summary.steps))));
        figures.push(("end time", run.amount(run.times[run.times.len() - 1], 4, Dimension::Time)));
        figures.push(("stored frames", with_thousands(run.times.len())));
    }
    page.section("Model");
    page.figures(&figures);
    if let Some(summary) = &run.summary {
        let rows: Vec<_> = summary.selections.iter().map(|row| vec![row.key.clone(), row.taken.to_string()]).collect();
        page.table(&["support, load or fitting", "takes"], &rows);
    }
    pipeline(page, run);
}

/// The resolved pipeline, as its file would say it.
fn pipeline(page: &mut Page, run: &StoredRun) {
    let pipeline = without_nulls(&run.trajectory.layout().pipeline);
    let text = toml::to_string(&pipeline).unwrap_or_else(|_| format!("{pipeline:#}"));
    let cut = |line: &str| match line.char_indices().nth(LONGEST_LINE) {
        Some((end, _)) => format!("{} …\n", &line[..end]),
        None => format!("{line}\n"),
    };
    page.paragraph("The pipeline that made this run, with its defaults filled in.");
    page.listing(&text.lines().map(cut).collect::<String>());
}

/// TOML has no way to say that a value is absent but to leave it out.
fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Object(entries) => {
            entries.iter().filter(|entry| !entry.1.is_null()).map(|(key, v)| (key.clone(), without_nulls(v))).collect()
        }
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        leaf => leaf.clone(),
    }
}
