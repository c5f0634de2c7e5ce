//! What a run of modes finds beside their shapes, and how that is shown.

use crate::analysis::contents::{Animation, Contents, FrameSize};
use crate::analysis::findings::{
    Findings, FoundTable, Presenter, ReportPart, RunView, ShownFrame, SummaryValues, TableCell,
};
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::units::Dimension;

const TABLE: &str = "modes.csv";
const MASS_COLUMNS: [&str; 3] = ["effective_mass_x", "effective_mass_y", "effective_mass_z"];
/// The summary's key for the frequencies, in cycles per unit time.
const FREQUENCIES: &str = "frequencies";
/// The summary's key for the damping ratios, which only a damped model has.
const DAMPING_RATIOS: &str = "damping_ratios";
/// The most frequencies that the headline lists.
const MOST_LISTED: usize = 5;

pub const CONTENTS: Contents = Contents {
    title: "Natural modes",
    cut_reason: "for the waves",
    has_states: false,
    is_history: false,
    has_waves: false,
    frame_size: FrameSize::Arbitrary,
    animation: Animation::Swing,
    shape_name: "Mode",
    has_hybrid_check: false,
    has_stresses: false,
    has_reactions: false,
    has_checkpoint: false,
    // A model may have fewer modes than the default count.
    may_end_early: true,
    tables: &[TABLE],
    figures: &[],
    presenter: &ModalPresenter,
};

/// How a mode swings.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Vibration {
    /// In cycles per unit time.
    pub frequency: f64,
    /// The mode's share of the critical damping. A motion without strain has none.
    pub damping_ratio: Option<f64>,
    /// The mass that takes part in the mode if the ground is shaken along x, y or z.
    pub effective_mass: Vec3,
    /// The mass of the whole model.
    pub total_mass: f64,
}

/// The findings of a run that has shown these `modes`, of a model that `is_damped` or not.
pub fn of_modes(modes: Vec<Vibration>, is_damped: bool) -> Findings {
    let Some(first) = modes.first() else { return Findings::default() };
    let total_mass = Some(first.total_mass);
    let mut values = SummaryValues::default();
    values.insert(FREQUENCIES, Vec::from_iter(modes.iter().map(|mode| mode.frequency)));
    if is_damped {
        values.insert(DAMPING_RATIOS, Vec::from_iter(modes.iter().map(|mode| mode.damping_ratio)));
    }
    Findings { values, total_mass, tables: vec![table(modes)] }
}

fn table(modes: Vec<Vibration>) -> FoundTable {
    let [mass_x, mass_y, mass_z] = MASS_COLUMNS;
    let columns = ["mode", "frequency", "period", mass_x, mass_y, mass_z, "damping_ratio"];
    let rows = (1..).zip(modes).map(|(number, mode)| Ok(table_row(number, mode)));
    FoundTable { name: TABLE, columns: columns.map(String::from).to_vec(), rows: Box::new(rows) }
}

fn table_row(number: i64, mode: Vibration) -> Vec<TableCell> {
    let mut row = vec![TableCell::Whole(number)];
    row.push(TableCell::Real(mode.frequency));
    row.push(TableCell::Real(mode.frequency.recip()));
    row.extend(mode.effective_mass.map(TableCell::Real));
    row.push(TableCell::Real(mode.damping_ratio.unwrap_or(f64::NAN)));
    row
}

/// The natural frequencies among a summary's `values`. Only a run of modes has any.
pub fn natural_frequencies(values: &SummaryValues) -> Vec<f64> {
    values.get(FREQUENCIES).unwrap_or_default()
}

struct ModalPresenter;

impl Presenter for ModalPresenter {
    fn check(&self, values: &SummaryValues) -> serde_json::Result<()> {
        values.parse::<Vec<f64>>(FREQUENCIES)?;
        values.parse::<Vec<Option<f64>>>(DAMPING_RATIOS)?;
        Ok(())
    }

    fn frame_label(&self, run: &RunView, frame: ShownFrame) -> String {
        let frequency = run.values.number_in(FREQUENCIES, frame.number);
        run.label_with_frequency(&format!("Mode {}", frame.number + 1), frequency)
    }

    fn headline(&self, run: &RunView) -> Result<Vec<String>> {
        let frequencies = natural_frequencies(run.values);
        let first = &frequencies[..frequencies.len().min(MOST_LISTED)];
        let spoken = run.units.spoken(first.last().copied().unwrap_or(0.), Dimension::Frequency);
        let listed = Vec::from_iter(first.iter().map(|&frequency| rounded(spoken.factor * frequency, 5))).join(", ");
        let unit = spoken.symbol.unwrap_or("cycles per unit time".into());
        let sentence = match frequencies.len() {
            1 => format!("The natural frequency is {listed} {unit}."),
            ..=MOST_LISTED => format!("The natural frequencies are {listed} {unit}."),
            count => format!("The first {MOST_LISTED} of the {count} natural frequencies are {listed} {unit}."),
        };
        Ok(vec![sentence])
    }

    fn inspection(&self, values: &SummaryValues) -> Vec<(&'static str, String)> {
        natural_frequencies(values).iter().map(|frequency| ("frequency", format!("{frequency:.7e}"))).collect()
    }

    fn sections(&self, run: &RunView) -> Result<Vec<ReportPart>> {
        Ok(vec![ReportPart::Heading("Modes"), report_table(run)?])
    }
}

/// A row for each mode: its frequency, and its effective masses and its damping ratio if those are known.
fn report_table(run: &RunView) -> Result<ReportPart> {
    let mut header = vec!["mode".to_owned(), run.units.label("frequency", Dimension::Frequency)];
    let mut rows = Vec::new();
    for (number, frequency) in (1usize..).zip(natural_frequencies(run.values)) {
        rows.push(vec![number.to_string(), rounded(frequency, 7)]);
    }

    // A run of the first release has neither the mass nor the table.
    if let Some(total_mass) = run.total_mass
        && let Some(table) = run.table(TABLE)?
    {
        header.extend(["effective mass along x", "along y", "along z"].map(String::from));
        let columns = table.read_all()?;
        for (mode, row) in rows.iter_mut().enumerate() {
            for name in MASS_COLUMNS {
                let mass = columns.column(name).get(mode).copied().unwrap_or(f64::NAN);
                row.push(format!("{:.1} %", 100. * mass / total_mass));
            }
        }
    }

    if let Some(ratios) = run.values.get::<Vec<Option<f64>>>(DAMPING_RATIOS) {
        header.push("damping ratio".to_owned());
        for (row, ratio) in rows.iter_mut().zip(ratios) {
            row.push(match ratio {
                Some(ratio) => rounded(ratio, 3),
                None => "none".to_owned(),
            });
        }
    }
    Ok(ReportPart::Table { header, rows })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::findings::testing::{StoredFindings, table_lines};

    /// A rigid motion, and then modes at 10 Hz, 20 Hz and so on.
    fn modes(count: u32) -> Vec<Vibration> {
        let mode = |number: u32| Vibration {
            frequency: 10. * f64::from(number),
            damping_ratio: if number == 0 { None } else { Some(0.02) },
            effective_mass: [1., 0., 3.],
            total_mass: 4.,
        };
        (0..count).map(mode).collect()
    }

    #[test]
    fn the_table_has_a_row_for_each_mode_and_only_a_damped_model_has_ratios_in_its_summary() {
        let mut findings = of_modes(modes(2), false);
        assert_eq!(serde_json::to_string(&findings.values).unwrap(), r#"{"frequencies":[0.0,10.0]}"#);
        assert_eq!(findings.total_mass, Some(4.));
        let table = findings.tables.remove(0);
        let last_row = table.rows.last().unwrap().unwrap();
        assert_eq!(last_row.len(), table.columns.len());
        assert_eq!(last_row[0], TableCell::Whole(2));
        assert_eq!(last_row[1..], [10., 0.1, 1., 0., 3., 0.02].map(TableCell::Real));

        let damped = of_modes(modes(2), true);
        assert_eq!(damped.values.get(DAMPING_RATIOS), Some(vec![None, Some(0.02)]));
    }

    #[test]
    fn the_headline_lists_the_first_frequencies() {
        let headline = |count: u32| {
            let run = StoredFindings::new(of_modes(modes(count), false));
            ModalPresenter.headline(&run.view()).unwrap()
        };
        assert_eq!(headline(1), ["The natural frequency is 0 Hz."]);
        assert_eq!(headline(3), ["The natural frequencies are 0, 10, 20 Hz."]);
        assert_eq!(headline(7), ["The first 5 of the 7 natural frequencies are 0, 10, 20, 30, 40 Hz."]);
    }

    #[test]
    fn a_mode_is_labelled_with_its_frequency_once_that_is_known() {
        let second = ShownFrame { number: 1, ..ShownFrame::default() };
        let finished = StoredFindings::new(of_modes(modes(2), false));
        assert_eq!(ModalPresenter.frame_label(&finished.view(), second), "Mode 2, frequency 10 Hz");
        let unfinished = StoredFindings::new(Findings::default());
        assert_eq!(ModalPresenter.frame_label(&unfinished.view(), second), "Mode 2");
    }

    #[test]
    fn the_report_has_the_effective_masses_if_the_table_is_there() {
        let run = StoredFindings::new(of_modes(modes(2), true));
        let lines = || table_lines(&ModalPresenter.sections(&run.view()).unwrap());
        assert_eq!(lines(), ["mode | frequency [Hz] | damping ratio", "1 | 0 | none", "2 | 10 | 0.02"]);
        run.write_table(TABLE, "effective_mass_x,effective_mass_y,effective_mass_z\n1,0,3\n2,0,1\n");
        assert_eq!(lines()[2], "2 | 10 | 50.0 % | 0.0 % | 25.0 % | 0.02");
    }

    #[test]
    fn frequencies_that_are_no_numbers_are_refused() {
        let values = serde_json::from_str(r#"{"frequencies": ["high"]}"#).unwrap();
        assert!(ModalPresenter.check(&values).is_err());
    }
}
