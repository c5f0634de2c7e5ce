//! An analysis that results have never heard of gets its table, its keys, its figure and its labels.

use std::fs;

use super::*;
use crate::analysis::findings::{
    Chart, Figure, FigureKind, FoundTable, Presenter, ProbeRequest, ReportPart, RunView, Series, ShownFrame, TableCell,
};
use crate::analysis::{Animation, Contents, FrameSize};
use crate::error::Result;
use crate::results::headline::headline;
use crate::results::plot::plot_run;
use crate::results::report::html_of;
use crate::results::run::StoredRun;
use crate::results::{PlotKind, PlotSpec, SUMMARY, Summary, frame_labels, write_found_table};
use crate::store::disk;
use crate::store::memory::BASELINE;

const TABLE: &str = "tones.csv";

const TONES: Contents = Contents {
    title: "Tones",
    cut_reason: "for the waves",
    has_states: false,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::Arbitrary,
    animation: Animation::Swing,
    shape_name: "Tone",
    has_hybrid_check: false,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: false,
    may_end_early: false,
    tables: &[TABLE],
    figures: &[FigureKind {
        name: "tones",
        subject: "chart of tones",
        needs: "a run of tones",
        table: Some(TABLE),
        row_bytes: 32,
        shows_probes: false,
        make: chart_of_tones,
    }],
    presenter: &TonePresenter,
};

fn chart_of_tones(run: &RunView, _: &ProbeRequest) -> Result<Option<Figure>> {
    let Some(table) = run.table(TABLE)? else { return Ok(None) };
    let mut series = Series::default();
    table.for_each_row(&mut |row| series.points.push((row[0], row[1])))?;
    Ok(Some(Figure::Charts(vec![Chart { series: vec![series], ..Chart::default() }])))
}

struct TonePresenter;

impl Presenter for TonePresenter {
    fn frame_label(&self, _: &RunView, frame: ShownFrame) -> String {
        format!("Tone {}", frame.number + 1)
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let gap: f64 = run.values.get("gap").unwrap();
        Ok(vec![format!("The gap is {gap}.")])
    }

    fn opening(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        let figure = chart_of_tones(run, &ProbeRequest::default())?.unwrap();
        Ok(vec![ReportPart::Picture { description: "The tones", figure }])
    }

    fn sections(&self, _: &RunView) -> Result<Vec<ReportPart>> {
        Ok(vec![ReportPart::Heading("Gaps")])
    }
}

/// A run with two frames, the table of tones, and a gap in its summary.
fn finished_run() -> SyntheticRun {
    finished_with(2)
}

/// A run with so many `frames`, the table of tones, and a gap in its summary.
fn finished_with(frames: usize) -> SyntheticRun {
    let run = SyntheticRun::new("generate = { kind = 'grid', cells = 2 }", Precision::F32);
    run.write(0, frames, |[x, _, _], time| [0., 0., x + time]);
    let rows = (1..3).map(|number| Ok(vec![TableCell::Whole(number), TableCell::Real(1.5 * number as f64)]));
    let table = FoundTable { name: TABLE, columns: vec!["tone".into(), "=pitch".into()], rows: Box::new(rows) };
    write_found_table(run.folder.path(), table).unwrap();
    let mut summary = Summary::default();
    summary.findings.insert("gap", 1.5);
    summary.write(&run.folder.path().join(SUMMARY)).unwrap();
    run
}

fn open_as_tones(run: &SyntheticRun, budget: Budget) -> StoredRun {
    let mut stored = StoredRun::open(run.folder.path(), budget).unwrap();
    stored.contents = &TONES;
    stored
}

#[test]
fn findings_are_stored_as_a_table_and_as_keys_beside_the_others() {
    let run = finished_run();
    let read = |name: &str| fs::read_to_string(run.folder.path().join(name)).unwrap();
    assert_eq!(read(TABLE), "tone,\"'=pitch\"\n1,1.5e0\n2,3e0\n");
    assert!(read(SUMMARY).contains("\"repairs\": [],\n  \"gap\": 1.5,\n"));
}

#[test]
fn the_report_shows_what_the_presenter_says_in_its_places() {
    let run = finished_run();
    let html = html_of(&open_as_tones(&run, AMPLE)).unwrap();
    let in_order = ["The gap is 1.5.", "alt=\"The tones\"", "Can it be trusted?", "<h2>Gaps", "alt=\"Tone 2\""];
    assert!(in_order.map(|words| html.find(words).unwrap()).is_sorted());
}

#[test]
fn a_presenter_is_not_asked_if_its_figure_does_not_fit() {
    let run = finished_run();
    let stored = open_as_tones(&run, Budget(BASELINE));
    assert!(headline(&stored).unwrap().is_empty());
    let html = html_of(&stored).unwrap();
    assert!(html.contains("The chart of tones is not drawn") && !html.contains("<h2>Gaps"));
}

#[test]
fn a_figure_is_plotted_under_its_name_and_only_for_its_analysis() {
    let run = finished_run();
    let spec = PlotSpec { kind: Some(PlotKind::Figure(&TONES.figures[0])), ..PlotSpec::default() };
    let written = plot_run(&open_as_tones(&run, AMPLE), &spec).unwrap();
    assert_eq!(written, [run.folder.path().join("plots/tones.png")]);
    let transient = StoredRun::open(run.folder.path(), AMPLE).unwrap();
    assert!(plot_run(&transient, &spec).unwrap_err().to_string().ends_with("this plot needs a run of tones"));
}

#[test]
fn every_frame_has_a_label() {
    let run = SyntheticRun::new("generate = { kind = 'grid', cells = 2 }", Precision::F32);
    assert!(frame_labels(run.folder.path()).unwrap().is_empty());
    run.write(0, 2, |_, _| [0.; 3]);
    assert_eq!(frame_labels(run.folder.path()).unwrap(), ["t = 0", "t = 1"]);
}

#[test]
fn a_finished_run_without_frames_has_its_findings_and_its_network_at_rest() {
    let run = finished_with(0);
    let mut writer = run.writer(0);
    writer.flush_for_checkpoint().unwrap();
    disk::sync(writer.take_unsynced()).unwrap();
    assert!(frame_labels(run.folder.path()).unwrap().is_empty());

    let stored = open_as_tones(&run, AMPLE);
    let html = html_of(&stored).unwrap();
    let in_order = ["The gap is 1.5.", "alt=\"The tones\"", "<h2>Gaps", "alt=\"The network at rest\"", "<h2>Model"];
    assert!(in_order.map(|words| html.find(words).unwrap()).is_sorted());
    let written = plot_run(&stored, &PlotSpec::default()).unwrap();
    assert_eq!(written, ["plots/network.png", "plots/tones.png"].map(|name| run.folder.path().join(name)));

    let as_history = StoredRun::open(run.folder.path(), AMPLE).unwrap();
    assert!(html_of(&as_history).unwrap().contains("The network at rest"));
    assert_eq!(plot_run(&as_history, &PlotSpec::default()).unwrap().len(), 1);
}

#[test]
fn an_unfinished_run_without_frames_is_refused() {
    let run = SyntheticRun::new("generate = { kind = 'grid', cells = 2 }", Precision::F32);
    let refusal = StoredRun::open(run.folder.path(), AMPLE).err().unwrap();
    assert!(refusal.to_string().ends_with("has no frames yet"));
}
