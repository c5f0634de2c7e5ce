//! What a buckling run finds beside its shapes, and how that is shown.

use super::location::{Involvement, Location};
use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{
    Findings, FoundTable, Presenter, ReportPart, RunView, ShownFrame, SummaryValues, TableCell,
};
use crate::digits::rounded;
use crate::error::Result;

const TABLE: &str = "buckling.csv";
/// The summary's key for the factors.
const FACTORS: &str = "buckling_factors";
/// The summary's key for where the first shape has its energy.
const LOCATION: &str = "buckling_location";
/// The summary's key for the factor up to which they were sought.
const LIMIT: &str = "buckling_limit";
/// The most factors, and the most edges, that the headline lists.
const MOST_LISTED: usize = 5;

pub const CONTENTS: Contents = Contents {
    title: "Buckling",
    cut_reason: "for their forces",
    has_states: false,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::Arbitrary,
    animation: Animation::Swing,
    shape_name: "Shape",
    has_hybrid_check: false,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: false,
    may_end_early: true,
    tables: &[TABLE],
    figures: &[],
    presenter: &BucklingPresenter,
};

/// What a buckling run has found.
#[derive(Debug, Default)]
pub struct Buckled {
    pub factors: Vec<f64>,
    /// The factor up to which they were sought, unless the loads cause no force.
    pub limit: Option<f64>,
    /// Where the first shape has its energy, if there is one.
    pub location: Option<Location>,
}

pub fn of_buckling(buckled: Buckled) -> Findings {
    let mut findings = Findings::default();
    findings.values.insert(FACTORS, &buckled.factors);
    if let Some(location) = &buckled.location {
        findings.values.insert(LOCATION, location);
    }
    if let Some(limit) = buckled.limit {
        findings.values.insert(LIMIT, limit);
    }
    let rows =
        (1..).zip(buckled.factors).map(|(shape, factor)| Ok(vec![TableCell::Whole(shape), TableCell::Real(factor)]));
    let columns = vec!["shape".to_owned(), "factor".to_owned()];
    findings.tables.push(FoundTable { name: TABLE, columns, rows: Box::new(rows) });
    findings
}

fn factors(values: &SummaryValues) -> Vec<f64> {
    values.get(FACTORS).unwrap_or_default()
}

fn percent(share: f64) -> String {
    format!("{}%", rounded(100. * share, 2))
}

/// What buckles first, and which edges hold its energy.
fn location_in_words(location: &Location) -> String {
    let subject = match location.extent {
        Involvement::OneMember => "One member buckles first",
        Involvement::FewMembers => "A few members buckle first",
        Involvement::Whole => "It buckles as a whole",
    };
    let listed = &location.edges[..location.edges.len().min(MOST_LISTED)];
    let share = percent(listed.iter().map(|edge| edge.share).sum());
    let ids = Vec::from_iter(listed.iter().map(|edge| edge.id.to_string())).join(", ");
    let holders = if listed.len() == 1 { format!("edge {ids} holds") } else { format!("edges {ids} hold") };
    format!("{subject}: {holders} {share} of the first shape's energy.")
}

struct BucklingPresenter;

impl Presenter for BucklingPresenter {
    fn check(&self, values: &SummaryValues) -> serde_json::Result<()> {
        values.parse::<Vec<f64>>(FACTORS)?;
        values.parse::<Location>(LOCATION)?;
        values.parse::<f64>(LIMIT)?;
        Ok(())
    }

    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String {
        let name = format!("Buckling shape {}", frame.number + 1);
        match run.values.number_in(FACTORS, frame.number) {
            Some(factor) => format!("{name}, factor {}", rounded(factor, 5)),
            None => name,
        }
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let factors = factors(run.values);
        let Some((&first, others)) = factors.split_first() else {
            let reason = match run.values.get::<f64>(LIMIT) {
                Some(limit) => {
                    format!(
                        "not up to {} times them, which would strain an edge far beyond linear theory",
                        rounded(limit, 3)
                    )
                }
                None => "they cause no force in any edge".to_owned(),
            };
            return Ok(vec![format!("The network cannot buckle under these loads: {reason}.")]);
        };
        let mut sentences = vec![format!("The network buckles at {} times the loads.", rounded(first, 5))];
        sentences.extend(run.values.get(LOCATION).as_ref().map(location_in_words));
        let listed = Vec::from_iter(others.iter().take(MOST_LISTED).map(|&factor| rounded(factor, 5))).join(", ");
        match others.len() {
            0 => {}
            1 => sentences.push(format!("The next factor is {listed}.")),
            _ => sentences.push(format!("The next factors are {listed}.")),
        }
        Ok(sentences)
    }

    fn inspection(&self, values: &SummaryValues) -> Vec<(&'static str, String)> {
        factors(values).iter().map(|factor| ("factor", format!("{factor:.7e}"))).collect()
    }

    fn sections(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        let Some(location) = run.values.get::<Location>(LOCATION) else { return Ok(Vec::new()) };
        let numbered = (1usize..).zip(factors(run.values));
        let of_factors = numbered.map(|(shape, factor)| vec![shape.to_string(), rounded(factor, 6)]).collect();
        let of_edges = location.edges.iter().map(|edge| vec![edge.id.to_string(), percent(edge.share)]).collect();
        let meaning = "These factors are those of a perfect network that stays elastic. One with flaws buckles sooner.";
        Ok(vec![
            ReportPart::Heading("Buckling"),
            ReportPart::Paragraph(meaning.to_owned()),
            ReportPart::Table { header: ["shape", "factor on the loads"].map(String::from).to_vec(), rows: of_factors },
            ReportPart::Table {
                header: ["edge", "share of the first shape's energy"].map(String::from).to_vec(),
                rows: of_edges,
            },
        ])
    }
}
