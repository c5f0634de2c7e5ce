//! What a path holds beside its states, and how that is shown.

use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{
    Chart, Figure, FigureKind, Findings, Presenter, ProbeRequest, ReportPart, RunView, Series, ShownFrame, Style,
    SummaryValues,
};
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::AXES;
use crate::rotation::Matrix3;
use crate::system::PathAxes;

/// The log of the force against the travel.
pub const PATH_LOG: &str = "path.csv";
/// The log of a periodic cell's mean deformation and mean stress.
pub const CELL_LOG: &str = "cell.csv";
/// The summary's key for the times of the jumps.
const JUMPS: &str = "jumps";
/// The summary's key for what the columns of the path's log mean.
const MEANING: &str = "path";
/// The most jumps that the headline lists.
const MOST_LISTED: usize = 5;

const PATH_FIGURE: FigureKind = FigureKind {
    name: "path",
    subject: "force against the travel",
    needs: "a quasistatic run",
    table: Some(PATH_LOG),
    row_bytes: 80,
    shows_probes: false,
    make: path_figure,
};

pub const CONTENTS: Contents = Contents {
    title: "Quasistatic analysis",
    cut_reason: "for their tapers",
    has_states: true,
    is_history: true,
    has_waves: false,
    frame_size: FrameSize::True,
    animation: Animation::Film,
    shape_name: "Shape",
    has_hybrid_check: true,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: true,
    may_end_early: false,
    tables: &[PATH_LOG, CELL_LOG],
    figures: &[PATH_FIGURE],
    presenter: &PathPresenter,
};

pub fn path_columns() -> Vec<String> {
    vec!["travel".to_owned(), "force".to_owned()]
}

pub fn cell_columns() -> Vec<String> {
    let entries =
        |name: &'static str| (0..9).map(move |entry| format!("{name}.{}{}", AXES[entry / 3], AXES[entry % 3]));
    entries("deformation").chain(entries("stress")).collect()
}

/// The [`cell_columns`] of a cell with this mean `deformation` and `stress`.
pub fn cell_row(deformation: Matrix3, stress: Matrix3) -> Vec<f64> {
    [deformation.as_flattened(), stress.as_flattened()].concat()
}

/// The findings of a path with these `jumps`, whose log has these `axes` if it has one.
pub fn of_path(axes: Option<PathAxes>, jumps: &[f64]) -> Findings {
    let mut findings = Findings::default();
    findings.values.insert(JUMPS, jumps);
    if let Some(axes) = axes {
        findings.values.insert(MEANING, axes);
    }
    findings
}

/// The sentence on the jumps of a `run`, if it has any. `at` puts a list of their times into words.
pub fn jumps_in_words(run: &RunView, at: impl Fn(String) -> String) -> Option<String> {
    let jumps: Vec<f64> = run.values.get(JUMPS).filter(|jumps: &Vec<f64>| !jumps.is_empty())?;
    let listed = at(Vec::from_iter(jumps.iter().take(MOST_LISTED).map(|&time| rounded(time, 3))).join(", "));
    Some(match jumps.len() {
        1 => format!("The network jumps to another balance at {listed}."),
        ..=MOST_LISTED => format!("The network jumps to other balances at {listed}."),
        count => format!("The network jumps to another balance {count} times, first at {listed}."),
    })
}

fn path_figure(run: &RunView, _: &ProbeRequest) -> Result<Option<Figure>> {
    let Some(log) = run.table(PATH_LOG)? else { return Ok(None) };
    let log = log.read_all()?;
    let axes: PathAxes = run.values.get(MEANING).unwrap_or_default();
    let mut columns = Vec::new();
    let mut labels = Vec::new();
    for (column, (name, dimension)) in [log.column("travel"), log.column("force")].into_iter().zip(axes.quantities()) {
        let largest = column.iter().fold(0f64, |most, value| most.max(value.abs()));
        let unit = dimension.map(|dimension| run.units.spoken(largest, dimension));
        columns.push(Vec::from_iter(column.iter().map(|value| value * unit.as_ref().map_or(1., |unit| unit.factor))));
        labels.push(unit.map_or(name.to_owned(), |unit| unit.label(name)));
    }
    let points = Vec::from_iter(columns[0].iter().copied().zip(columns[1].iter().copied()));
    let jumps: Vec<f64> = run.values.get(JUMPS).unwrap_or_default();
    let after_jumps =
        jumps.iter().filter_map(|&jump| points.get(log.column("time").partition_point(|&time| time < jump)).copied());
    let marks = Series { label: "after a jump".to_owned(), points: after_jumps.collect(), style: Style::Dots };
    let mut series = vec![Series { points, ..Series::default() }];
    series.extend((!jumps.is_empty()).then_some(marks));
    let y_label = labels.remove(1);
    let chart = Chart { title: axes.title(), x_label: labels.remove(0), y_label, series, ..Chart::default() };
    Ok(Some(Figure::Charts(vec![chart])))
}

struct PathPresenter;

impl Presenter for PathPresenter {
    fn check(&self, values: &SummaryValues) -> serde_json::Result<()> {
        values.parse::<Vec<f64>>(JUMPS)?;
        values.parse::<PathAxes>(MEANING)?;
        Ok(())
    }

    fn frame_label(&self, _: &RunView, frame: ShownFrame) -> String {
        format!("t = {}", rounded(frame.time, 4))
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let mut sentences = Vec::new();
        if let (Some(log), Some(axes)) = (run.table(PATH_LOG)?, run.values.get::<PathAxes>(MEANING)) {
            let log = log.read_all()?;
            let forces = log.column("force");
            let [(travel, of_travel), (force, of_force)] = axes.quantities();
            let amount = |value: f64, dimension: Option<_>| {
                dimension.map_or(rounded(value, 4), |dimension| run.amount(value, 4, dimension))
            };
            let at = |row: usize| {
                format!(
                    "{}, where the {travel} is {}",
                    amount(forces[row], of_force),
                    amount(log.column("travel")[row], of_travel)
                )
            };
            let peak = (0..forces.len()).max_by(|&a, &b| forces[a].abs().total_cmp(&forces[b].abs()));
            if let Some(peak) = peak {
                sentences.push(format!("{}: the {force} ends at {}.", axes.title(), at(forces.len() - 1)));
                if peak + 1 < forces.len() {
                    sentences.push(format!("Of the stored steps, it is greatest at {}.", at(peak)));
                }
            }
        }
        sentences.extend(jumps_in_words(run, |times| format!("t = {times}")));
        Ok(sentences)
    }

    fn opening(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        let figure = path_figure(run, &ProbeRequest::default())?;
        Ok(Vec::from_iter(
            figure.map(|figure| ReportPart::Picture { description: "The force against the travel", figure }),
        ))
    }
}
