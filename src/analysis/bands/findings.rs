//! What a run of bands finds beside its waves, and how that is shown.

use serde::{Deserialize, Serialize};

use super::gaps::BandPoint;
use super::path::NamedStation;
use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{
    Chart, Figure, FigureKind, Findings, FoundTable, Presenter, ProbeRequest, ReportPart, RunView, Series, ShownFrame,
    Style, SummaryValues, TableCell,
};
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::units::Dimension;

const TABLE: &str = "bands.csv";
/// The columns before the frequencies.
const PLACE_COLUMNS: [&str; 4] = ["distance", "kx", "ky", "kz"];
/// The summary's key for the gaps, each as its lower and its upper frequency.
const GAPS: &str = "band_gaps";
/// The summary's key for the corners of the path. It is absent if the wave vectors were listed.
const CORNERS: &str = "band_path";
/// The summary's key for the waves that the frames show.
const SHOWN: &str = "shown_waves";
/// The summary's key for the frequency up to which no band is missing.
const COMPLETE_UP_TO: &str = "bands_complete_up_to";
/// The most gaps that the headline lists.
const MOST_LISTED: usize = 4;
/// The most bands that a diagram shows, and that a run may ask for.
pub const MOST_BANDS: usize = 200;

pub const CONTENTS: Contents = Contents {
    title: "Band diagram",
    cut_reason: "for the waves",
    has_states: false,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::Arbitrary,
    animation: Animation::Phases,
    shape_name: "Wave",
    has_hybrid_check: false,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: false,
    may_end_early: true,
    tables: &[TABLE],
    figures: &[DIAGRAM],
    presenter: &BandPresenter,
};

const DIAGRAM: FigureKind = FigureKind {
    name: "bands",
    subject: "band diagram",
    needs: "a finished run of bands",
    table: Some(TABLE),
    // Each frequency is read, and becomes a point of two numbers.
    row_bytes: (3 * MOST_BANDS * size_of::<f64>()) as u64,
    shows_probes: false,
    make: |run, _: &ProbeRequest| diagram(run),
};

/// A wave whose real and imaginary part are two frames.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct ShownWave {
    /// The number of its band, from 1.
    pub band: usize,
    pub wave_vector: Vec3,
    pub frequency: f64,
}

/// What a run of bands has found.
#[derive(Debug, Default)]
pub struct BandDiagram {
    pub points: Vec<BandPoint>,
    /// It is empty if the wave vectors were listed.
    pub corners: Vec<NamedStation>,
    pub band_gaps: Vec<[f64; 2]>,
    pub shown: Vec<ShownWave>,
}

pub fn of_bands(diagram: BandDiagram) -> Findings {
    let BandDiagram { points, corners, band_gaps, shown } = diagram;
    let mut findings = Findings::default();
    findings.values.insert(GAPS, band_gaps);
    let of_highest_band = points.iter().filter_map(|point| point.frequencies.last().copied());
    findings.values.insert(COMPLETE_UP_TO, of_highest_band.fold(f64::INFINITY, f64::min));
    if !corners.is_empty() {
        findings.values.insert(CORNERS, corners);
    }
    findings.values.insert(SHOWN, shown);

    let mut columns = PLACE_COLUMNS.map(String::from).to_vec();
    let bands = points.first().map_or(0, |point| point.frequencies.len());
    columns.extend((1..=bands).map(|band| format!("f{band}")));
    let row = |BandPoint { station, frequencies }| {
        let values = [station.distance].into_iter().chain(station.wave_vector).chain(frequencies);
        Ok(values.map(TableCell::Real).collect())
    };
    findings.tables.push(FoundTable { name: TABLE, columns, rows: Box::new(points.into_iter().map(row)) });
    findings
}

fn gaps(values: &SummaryValues) -> Vec<[f64; 2]> {
    values.get(GAPS).unwrap_or_default()
}

/// The bands by the distance along their wave vectors, unless the run has no table of them.
fn diagram(run: &RunView) -> Result<Option<Figure>> {
    let Some(table) = run.table(TABLE)? else { return Ok(None) };
    let columns = table.read_all()?.columns;
    let corners: Vec<NamedStation> = run.values.get(CORNERS).unwrap_or_default();
    // Nothing is known between wave vectors that were listed.
    let style = if corners.is_empty() { Style::Dots } else { Style::Plain };
    let band = |frequencies: &Vec<f64>| Series {
        label: String::new(),
        points: columns[0].iter().copied().zip(frequencies.iter().copied()).collect(),
        style,
    };
    let mut series = Vec::from_iter(columns.iter().skip(PLACE_COLUMNS.len()).take(MOST_BANDS).map(band));
    series.push(Series { points: vec![(0., 0.)], style: Style::Hidden, ..Series::default() });
    let length = run.units.symbol(Dimension::Length).unwrap_or("unit length".into());
    Ok(Some(Figure::Charts(vec![Chart {
        x_label: if corners.is_empty() {
            format!("distance along the wave vectors [cycles per {length}]")
        } else {
            "wave vector".into()
        },
        y_label: run.units.label("frequency", Dimension::Frequency),
        series,
        x_marks: corners.into_iter().map(|corner| (corner.distance, corner.name)).collect(),
        stripes: gaps(run.values),
        ..Chart::default()
    }])))
}

struct BandPresenter;

impl Presenter for BandPresenter {
    fn check(&self, values: &SummaryValues) -> serde_json::Result<()> {
        values.parse::<Vec<[f64; 2]>>(GAPS)?;
        values.parse::<Vec<NamedStation>>(CORNERS)?;
        values.parse::<Vec<ShownWave>>(SHOWN)?;
        values.parse::<f64>(COMPLETE_UP_TO)?;
        Ok(())
    }

    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String {
        let shown: Vec<ShownWave> = run.values.get(SHOWN).unwrap_or_default();
        let Some(wave) = shown.get(frame.number / 2) else { return format!("Wave {}", frame.number / 2 + 1) };
        let [a, b, c] = wave.wave_vector.map(|component| rounded(component, 3));
        let label = run.label_with_frequency(&format!("Band {} at ({a}, {b}, {c})", wave.band), Some(wave.frequency));
        if frame.is_at_phase { label } else { format!("{label}, {} part", ["real", "imaginary"][frame.number % 2]) }
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let Some(complete) = run.values.get::<f64>(COMPLETE_UP_TO) else { return Ok(Vec::new()) };
        let place = match run.values.get::<Vec<NamedStation>>(CORNERS) {
            Some(corners) => {
                format!("Along {}", Vec::from_iter(corners.into_iter().map(|corner| corner.name)).join("–"))
            }
            None => "At these wave vectors".to_owned(),
        };
        let gaps = gaps(run.values);
        let range = |&[low, high]: &[f64; 2]| {
            let unit = run.units.spoken(high, Dimension::Frequency);
            unit.after(format!("from {} to {}", rounded(unit.factor * low, 4), rounded(unit.factor * high, 4)))
        };
        let listed = Vec::from_iter(gaps.iter().take(MOST_LISTED).map(range)).join(", ");
        let found = match gaps.len() {
            0 => "the bands leave no gap".to_owned(),
            1 => format!("the bands leave a gap {listed}"),
            count @ ..=MOST_LISTED => format!("the bands leave {count} gaps: {listed}"),
            count => format!("the bands leave {count} gaps, the first {listed}"),
        };
        let complete = run.amount(complete, 4, Dimension::Frequency);
        Ok(vec![format!("{place}, {found}."), format!("Above {complete}, there may be bands that were not asked for.")])
    }

    fn inspection(&self, values: &SummaryValues) -> Vec<(&'static str, String)> {
        gaps(values).iter().map(|[low, high]| ("band gap", format!("{low:.7e} to {high:.7e}"))).collect()
    }

    fn opening(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        let Some(figure) = diagram(run)? else { return Ok(Vec::new()) };
        let [from, to] = ["gap from", "to"].map(|name| run.units.label(name, Dimension::Frequency));
        let row = |&[low, high]: &[f64; 2]| {
            vec![rounded(low, 6), rounded(high, 6), format!("{:.1} %", 100. * (high - low) / low.midpoint(high))]
        };
        Ok(vec![
            ReportPart::Picture { description: DIAGRAM.subject, figure },
            ReportPart::Table {
                header: vec![from, to, "width over its middle".to_owned()],
                rows: gaps(run.values).iter().map(row).collect(),
            },
        ])
    }
}
