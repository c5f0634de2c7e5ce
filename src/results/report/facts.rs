//! The figures and tables of the report.

use std::collections::HashMap;

use serde_json::Value;

use super::page::Page;
use crate::digits::rounded;
use crate::error::Result;
use crate::results::Probe;
use crate::results::logs::ProbePeak;
use crate::results::run::StoredRun;
use crate::store::memory::readable;
use crate::store::table::StoredTable;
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

/// So many `seconds` in a unit that suits them.
fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{} µs", rounded(1e6 * seconds, 3)),
        ..1. => format!("{} ms", rounded(1e3 * seconds, 3)),
        _ => format!("{} s", rounded(seconds, 3)),
    }
}

/// Three numbers with a `separator` between them.
fn vector(values: [f64; 3], separator: &str) -> String {
    values.map(|value| rounded(value, 4)).join(separator)
}

/// Three numbers between commas, with 0 for each that is below the `noise`.
fn vector_above(noise: f64, values: [f64; 3]) -> String {
    vector(values.map(|value| if value.abs() < noise { 0. } else { value }), ", ")
}

/// What the energy log says of a run as a whole. The energies are those at its end.
pub struct EnergyFigures {
    strain: f64,
    total: f64,
    work: f64,
    /// `None` if damping has taken nothing.
    dissipated: Option<f64>,
    /// The most by which the energy and the work have differed, as a share of the largest energy.
    pub imbalance: f64,
    /// The largest hybrid energy, as a share of the largest total.
    pub hybrid_share: f64,
}

impl EnergyFigures {
    pub fn of(log: &StoredTable) -> Result<Self> {
        let columns = log.figures()?;
        let strain = log.index("strain")?;
        let hybrid = log.index("hybrid")?;
        let total = log.index("total")?;
        let work = log.index("work")?;
        // A log of the first release lacks this column.
        let dissipated = log.index("dissipated").ok().filter(|&column| columns[column].largest > 0.);

        let largest_total = columns[total].largest.max(f64::MIN_POSITIVE);
        let start = columns[total].first - columns[work].first;
        let mut imbalance = 0f64;
        let mut largest_accounted = largest_total;
        log.for_each_row(&mut |row| {
            let accounted = row[total] + dissipated.map_or(0., |column| row[column]);
            imbalance = imbalance.max((accounted - start - row[work]).abs());
            largest_accounted = largest_accounted.max(accounted);
        })?;
        Ok(Self {
            strain: columns[strain].last,
            total: columns[total].last,
            work: columns[work].last,
            dissipated: dissipated.map(|column| columns[column].last),
            imbalance: imbalance / largest_accounted,
            hybrid_share: columns[hybrid].largest / largest_total,
        })
    }
}

/// Adds the energies at the end.
pub fn energy(page: &mut Page, run: &StoredRun, energy: &EnergyFigures) {
    let amount = |value: f64| run.amount(value, 4, Dimension::Energy);
    let mut figures = if run.contents.is_history {
        vec![
            ("total at the end", amount(energy.total)),
            ("work of loads and supports", amount(energy.work)),
            ("largest imbalance, relative", rounded(energy.imbalance, 2)),
        ]
    } else {
        vec![("strain", amount(energy.strain)), ("total", amount(energy.total))]
    };
    if let Some(dissipated) = energy.dissipated {
        figures.insert(1, ("dissipated", amount(dissipated)));
    }
    page.section("Energy");
    page.figures(&figures);
    page.paragraph(
        "The total includes the hybrid energy, which the method holds where an edge's shape misses its nodes.",
    );
}

/// Adds the resultant of the reactions in this `table`, and that of each support.
pub fn reactions(page: &mut Page, run: &StoredRun, table: &StoredTable) -> Result<()> {
    let columns = table.figures()?;
    let forces = [columns[table.index("fx")?], columns[table.index("fy")?], columns[table.index("fz")?]];
    let force_noise = ROUNDING_SHARE * forces.iter().map(|force| force.largest).fold(0., f64::max);
    let resultant = vector_above(force_noise, forces.map(|force| force.sum));
    let units = run.units();
    page.section("Reactions");
    page.figures(&[
        ("supported nodes", with_thousands(table.rows)),
        ("sum of the forces", units.after(resultant, Dimension::Force)),
    ]);

    let Some(summary) = &run.summary else { return Ok(()) };
    let moment_noise = force_noise * run.extent().into_iter().fold(0., f64::max);
    let mut rows = Vec::new();
    for sum in &summary.reactions {
        let force = vector_above(force_noise, sum.force);
        let moment = vector_above(moment_noise, sum.moment);
        rows.push(vec![sum.key.clone(), force, moment, vector(sum.center, ", ")]);
    }
    let force = units.label("force", Dimension::Force);
    let moment = units.label("moment", Dimension::Moment);
    let about = units.label("about", Dimension::Length);
    page.table(&["table", &force, &moment, &about], &rows);
    Ok(())
}

/// What a `probe` looks at: as a rule, the id of its node.
fn probed(probe: &Probe) -> String {
    match (&probe.body, probe.edge, probe.nodes) {
        (Some(body), ..) => format!("body {body}"),
        (_, Some(edge), _) => format!("edge {edge}"),
        (_, _, Some(nodes)) => format!("mean of {nodes}"),
        _ => probe.node.to_string(),
    }
}

/// Adds where each probe is, and how far it moves.
pub fn probes(page: &mut Page, run: &StoredRun, log: &StoredTable) -> Result<()> {
    let mut located = HashMap::new();
    if let Some(summary) = &run.summary {
        located.extend(summary.probes.iter().map(|probe| (probe.name.as_str(), probe)));
    }
    // The size of a shape says nothing of how far a probe moves.
    let shows_motion = run.contents.has_states;
    let mut rows = Vec::new();
    for ProbePeak { name, displacement } in log.probe_peaks()? {
        let mut row = match located.get(name) {
            Some(probe) => vec![name.to_owned(), probed(probe), vector(probe.position, ", ")],
            None => vec![name.to_owned(), String::new(), String::new()],
        };
        if shows_motion {
            row.push(vector(displacement, ", "));
        }
        rows.push(row);
    }
    let position = run.units().label("position", Dimension::Length);
    let largest = run.units().label("largest |ux|, |uy|, |uz|", Dimension::Length);
    let mut header = vec!["name", "node", &position];
    if shows_motion {
        header.push(&largest);
    }
    page.section("Probes");
    page.table(&header, &rows);
    Ok(())
}

/// Adds what the solver did, and what it cost.
pub fn solver(page: &mut Page, run: &StoredRun) {
    page.section("Solver");
    let Some(summary) = &run.summary else { return page.paragraph("Its figures follow when the run ends.") };
    let per_step = if run.contents.is_history { "time a step" } else { "time a solve" };
    let mut figures = vec![
        ("kind", summary.solver.clone()),
        ("mean iterations", rounded(summary.mean_iterations, 3)),
        ("set-up", duration(summary.setup_seconds)),
        (per_step, duration(summary.seconds_per_step)),
        ("peak memory", readable(summary.peak_memory_bytes)),
        ("threads", with_thousands(summary.threads)),
    ];
    // Means over no steps say nothing.
    if run.times.is_empty() {
        figures.retain(|&(name, _)| name != per_step && name != "mean iterations");
    }
    if summary.ranks > 1 {
        figures.push(("ranks", with_thousands(summary.ranks)));
    }
    page.figures(&figures);
    let mut rows = Vec::new();
    flatten("", &summary.solver_figures, &mut rows);
    page.table(&["figure", "value"], &rows);
}

/// Adds to `rows` the leaves of a nested `value` that has this `name`, each under a readable name.
fn flatten(name: &str, value: &Value, rows: &mut Vec<Vec<String>>) {
    match value {
        Value::Null => {}
        Value::Object(entries) => {
            for (key, entry) in entries {
                let words = key.replace('_', " ");
                let inner_name = if name.is_empty() { words } else { format!("{name}: {words}") };
                flatten(&inner_name, entry, rows);
            }
        }
        leaf => rows.push(vec![name.to_owned(), leaf_text(name, leaf)]),
    }
}

/// A single figure as people read it. Its `name` tells whether it counts bytes.
fn leaf_text(name: &str, leaf: &Value) -> String {
    if let Some(text) = leaf.as_str() {
        text.to_owned()
    } else if let Some(count) = leaf.as_u64() {
        if name.ends_with("bytes") { readable(count) } else { with_thousands(count) }
    } else if let Some(number) = leaf.as_f64() {
        rounded(number, 3)
    } else {
        leaf.to_string()
    }
}

/// Adds the sizes of the model, what its selectors take, and its pipeline.
pub fn model(page: &mut Page, run: &StoredRun) {
    let sizes = run.trajectory.sizes();
    let mut figures = vec![
        ("nodes", with_thousands(sizes.nodes)),
        ("edges", with_thousands(sizes.edges)),
        ("extent", run.units().after(vector(run.extent(), " × "), Dimension::Length)),
    ];
    if let Some(mass) = run.summary.as_ref().and_then(|summary| summary.total_mass) {
        figures.push(("mass", run.amount(mass, 4, Dimension::Mass)));
    }
    if run.contents.is_history {
        if let Some(summary) = &run.summary {
            figures.push(("steps", with_thousands(summary.steps)));
        }
        if let Some(&end) = run.times.last() {
            figures.push(("end time", run.amount(end, 4, Dimension::Time)));
        }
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

/// Adds the resolved pipeline, as its file would say it.
fn pipeline(page: &mut Page, run: &StoredRun) {
    let pipeline = without_nulls(&run.trajectory.layout().pipeline);
    let text = toml::to_string(&pipeline).unwrap_or_else(|_| format!("{pipeline:#}"));
    let mut listing = String::new();
    for line in text.lines() {
        match line.char_indices().nth(LONGEST_LINE) {
            Some((end, _)) => listing += &format!("{} …\n", &line[..end]),
            None => listing += &format!("{line}\n"),
        }
    }
    page.paragraph("The pipeline that made this run, with its defaults filled in.");
    page.listing(&listing);
}

/// A `value` without the keys that are null. TOML has no way to say that a value is absent but to leave it out.
fn without_nulls(value: &Value) -> Value {
    match value {
        Value::Object(entries) => {
            let given = entries.iter().filter(|(_, entry)| !entry.is_null());
            given.map(|(key, entry)| (key.clone(), without_nulls(entry))).collect()
        }
        Value::Array(items) => items.iter().map(without_nulls).collect(),
        leaf => leaf.clone(),
    }
}
