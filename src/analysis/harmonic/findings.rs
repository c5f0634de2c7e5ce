//! What a harmonic run finds beside its shapes, and how that is shown.

use super::curves::ResponseCurves;
use super::response::{RESPONSE, probe_names};
use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{
    Figure, FigureKind, Findings, FoundTable, Presenter, ProbeRequest, ReportPart, RunView, ShownFrame, SummaryValues,
};
use crate::error::Result;
use crate::units::Dimension;

/// The summary's key for the frequencies of the shapes, each of which is two frames.
const SHAPE_FREQUENCIES: &str = "shape_frequencies";
/// The most curves that get a sentence in the headline.
const MOST_SENTENCES: usize = 3;

pub const CONTENTS: Contents = Contents {
    title: "Harmonic response",
    cut_reason: "for the waves",
    has_states: false,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::True,
    animation: Animation::Phases,
    shape_name: "Shape",
    has_hybrid_check: true,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: false,
    may_end_early: false,
    tables: &[RESPONSE],
    figures: &[RESPONSE_FIGURE],
    presenter: &HarmonicPresenter,
};

const RESPONSE_FIGURE: FigureKind = FigureKind {
    name: "response",
    subject: "response",
    needs: "a finished harmonic run with a [[probe]]",
    table: Some(RESPONSE),
    row_bytes: 0,
    shows_probes: true,
    make: response_figure,
};

/// The findings of a run with shapes at these frequencies. Only the root has the `table` of responses.
pub fn of_sweep(shape_frequencies: &[f64], table: Option<FoundTable>) -> Findings {
    let mut findings = Findings::default();
    findings.values.insert(SHAPE_FREQUENCIES, shape_frequencies);
    if let Some(table) = table {
        findings.tables.push(table);
    }
    findings
}

/// The curves that a `request` selects, unless the run has no table of responses or no probe.
fn stored_curves(run: &RunView, request: &ProbeRequest) -> Result<Option<ResponseCurves>> {
    let Some(table) = run.table(RESPONSE)? else { return Ok(None) };
    if probe_names(&table).is_empty() {
        return Ok(None);
    }
    Ok(Some(ResponseCurves::read(&table, request, run.units)?))
}

fn response_figure(run: &RunView, request: &ProbeRequest) -> Result<Option<Figure>> {
    let response = stored_curves(run, request)?;
    Ok(response.map(|response| response.figure(run.units)))
}

struct HarmonicPresenter;

impl Presenter for HarmonicPresenter {
    fn check(&self, values: &SummaryValues) -> serde_json::Result<()> {
        values.parse::<Vec<f64>>(SHAPE_FREQUENCIES)?;
        Ok(())
    }

    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String {
        let part = if frame.is_at_phase {
            "Response"
        } else if frame.number.is_multiple_of(2) {
            "Real part"
        } else {
            "Imaginary part"
        };
        let frequency = run.values.number_in(SHAPE_FREQUENCIES, frame.number / 2);
        run.label_with_frequency(part, frequency)
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let Some(response) = stored_curves(run, &ProbeRequest::default())? else { return Ok(Vec::new()) };
        let mut sentences = Vec::new();
        for curve in response.curves.iter().take(MOST_SENTENCES) {
            let Some(highest) = curve.highest() else { continue };
            let label = &curve.label;
            let size = run.amount(highest.amplitude(), 4, Dimension::Length);
            let frequency = run.amount(highest.frequency, 5, Dimension::Frequency);
            sentences.push(format!("The largest amplitude of \"{label}\" is {size}, at a frequency of {frequency}."));
        }
        Ok(sentences)
    }

    fn sections(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        let Some(response) = stored_curves(run, &ProbeRequest::default())? else { return Ok(Vec::new()) };
        let mut parts = vec![
            ReportPart::Heading("Response"),
            ReportPart::Picture { description: "Amplitude and phase by frequency", figure: response.figure(run.units) },
        ];
        let rows = peak_rows(&response, run);
        if !rows.is_empty() {
            let caution =
                "These peaks are among the frequencies that were asked for. A sharp one may be higher between them.";
            let header = ["probe", "frequency", "amplitude", "phase"].map(String::from).to_vec();
            parts.push(ReportPart::Paragraph(caution.to_owned()));
            parts.push(ReportPart::Table { header, rows });
        }
        Ok(parts)
    }
}

/// A row of the report for each peak of each curve.
fn peak_rows(response: &ResponseCurves, run: &RunView) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for curve in &response.curves {
        for peak in curve.peaks() {
            rows.push(vec![
                curve.label.clone(),
                run.amount(peak.frequency, 5, Dimension::Frequency),
                run.amount(peak.amplitude(), 4, Dimension::Length),
                format!("{:.0}°", peak.phase()),
            ]);
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::findings::testing::{StoredFindings, table_lines};
    use crate::model::COMPONENTS;

    /// The probe `base` moves by 2 along x at all frequencies, and `tip` has a peak of 8i at 20 Hz.
    fn sweep() -> StoredFindings {
        let mut text = String::from("frequency");
        for probe in ["base", "tip"] {
            for component in COMPONENTS {
                text += &format!(",{probe}.{component}.re,{probe}.{component}.im");
            }
        }
        let other_components = ",0".repeat(10);
        for (frequency, tip) in [(30, "-1,0"), (10, "3,0"), (20, "0,8")] {
            text += &format!("\n{frequency},2,0{other_components},{tip}{other_components}");
        }
        let run = StoredFindings::new(of_sweep(&[20.], None));
        run.write_table(RESPONSE, &(text + "\n"));
        run
    }

    #[test]
    fn the_peak_of_a_probe_is_in_the_headline_and_in_the_report() {
        let run = sweep();
        let headline = HarmonicPresenter.headline(&run.view()).unwrap();
        assert_eq!(headline[1], "The largest amplitude of \"tip, ux\" is 8 m, at a frequency of 20 Hz.");
        let lines = table_lines(&HarmonicPresenter.sections(&run.view()).unwrap());
        assert_eq!(lines, ["probe | frequency | amplitude | phase", "tip, ux | 20 Hz | 8 m | 90°"]);
    }

    #[test]
    fn a_ratio_is_drawn_by_ascending_frequency() {
        let request = ProbeRequest { over: Some("base"), ..ProbeRequest::default() };
        let Some(Figure::Charts(charts)) = response_figure(&sweep().view(), &request).unwrap() else {
            panic!("the response is a figure of charts");
        };
        assert_eq!(charts[0].title, "Response over base");
        assert_eq!(charts[0].series[0].points, [(10., 1.5), (20., 4.), (30., 0.5)]);
    }

    #[test]
    fn two_frames_share_a_frequency() {
        let run = sweep();
        let label = |frame: ShownFrame| HarmonicPresenter.frame_label(&run.view(), frame);
        let first = ShownFrame::default();
        assert_eq!(label(first), "Real part, frequency 20 Hz");
        assert_eq!(label(ShownFrame { number: 1, ..first }), "Imaginary part, frequency 20 Hz");
        assert_eq!(label(ShownFrame { is_at_phase: true, ..first }), "Response, frequency 20 Hz");
    }

    #[test]
    fn a_run_without_probes_has_no_figure() {
        let run = StoredFindings::new(of_sweep(&[20.], None));
        run.write_table(RESPONSE, "frequency\n20\n");
        assert!(response_figure(&run.view(), &ProbeRequest::default()).unwrap().is_none());
    }
}
