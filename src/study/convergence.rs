//! Orders of convergence on the manufactured cross.

use std::path::Path;

use super::manufactured::{self, CrossTrial};
use super::table::{StudyTable, in_folder};
use crate::error::Result;
use crate::pipeline::Allowance;
use crate::results::chart::{self, Chart, Series};
use crate::store::memory::Budget;

/// The run that the experiments vary.
const BASE: CrossTrial = CrossTrial { degree: 3, edges_per_arm: 16, steps: 256, stages: 3, tau_exponent: 0. };
/// The edges of an arm, or the time steps, in the trials of a curve.
const DIVISIONS: [usize; 5] = [4, 8, 16, 32, 64];

/// One table and its plot.
struct Experiment {
    /// It is part of the files' names.
    name: &'static str,
    title: &'static str,
    refined: Refined,
    measured: Measured,
    curves: Vec<Curve>,
}

/// What is halved from each trial of a curve to the next.
#[derive(Clone, Copy)]
enum Refined {
    EdgeLength,
    TimeStep,
}

/// Where an experiment measures the error.
#[derive(Clone, Copy)]
enum Measured {
    OnEdges,
    AtNodes,
}

/// Trials of which each is twice as fine as the one before.
struct Curve {
    label: String,
    trials: Vec<CrossTrial>,
}

impl Curve {
    /// Ever shorter edges, with polynomials of this `degree`.
    fn of_degree(degree: usize) -> Self {
        // At a high degree, the finest trial would show only rounding and the error in time.
        let divisions = if degree < 5 { &DIVISIONS[..] } else { &DIVISIONS[..4] };
        let trials = divisions.iter().map(|&edges_per_arm| CrossTrial { degree, edges_per_arm, ..BASE });
        Self { label: format!("p = {degree}"), trials: trials.collect() }
    }

    /// Ever shorter steps of the Gauss scheme with so many `stages`, on edges that are fine enough not to matter.
    fn of_stages(stages: usize) -> Self {
        let trials = DIVISIONS.map(|steps| CrossTrial { degree: 6, edges_per_arm: 32, steps, stages, ..BASE });
        Self { label: format!("gauss{stages}"), trials: trials.to_vec() }
    }

    /// Ever shorter edges, with τ their length to the power `tau_exponent`.
    fn of_tau(label: &str, tau_exponent: f64) -> Self {
        let trials = DIVISIONS.map(|edges_per_arm| CrossTrial { edges_per_arm, tau_exponent, ..BASE });
        Self { label: label.to_owned(), trials: trials.to_vec() }
    }
}

fn experiments() -> [Experiment; 4] {
    [
        Experiment {
            name: "space",
            title: "Error in space (tau = 1)",
            refined: Refined::EdgeLength,
            measured: Measured::OnEdges,
            curves: [1, 3, 5].map(Curve::of_degree).into(),
        },
        Experiment {
            name: "time",
            title: "Error in time (p = 6, h = 1/32)",
            refined: Refined::TimeStep,
            measured: Measured::OnEdges,
            curves: [1, 2, 3].map(Curve::of_stages).into(),
        },
        Experiment {
            name: "tau",
            title: "Error by stabilisation (p = 3)",
            refined: Refined::EdgeLength,
            measured: Measured::OnEdges,
            curves: vec![Curve::of_tau("tau = 1/h", -1.), Curve::of_tau("tau = 1", 0.), Curve::of_tau("tau = h", 1.)],
        },
        Experiment {
            name: "nodes",
            title: "Error at the nodes (tau = 1)",
            refined: Refined::EdgeLength,
            measured: Measured::AtNodes,
            curves: [1, 2, 3].map(Curve::of_degree).into(),
        },
    ]
}

impl Experiment {
    /// Runs all trials in the folder `scratch`, and writes the table and the plot into `out`. Returns the table.
    fn run(&self, out: &Path, scratch: &Path, budget: Budget) -> Result<StudyTable> {
        let mut table = StudyTable::new(self.title, &["series", "edges_per_arm", "steps", "error", "order"]);
        let mut series = Vec::new();
        for curve in &self.curves {
            series.push(self.run_curve(curve, scratch, budget, &mut table)?);
        }
        let x_label = match self.refined {
            Refined::EdgeLength => "edge length h",
            Refined::TimeStep => "time step",
        };
        let chart = Chart {
            title: self.title.to_owned(),
            x_label: x_label.to_owned(),
            y_label: "largest relative error".to_owned(),
            log_x: true,
            log_y: true,
            series,
            ..Chart::default()
        };
        table.write(&out.join(format!("convergence-{}.csv", self.name)))?;
        chart::lines(&out.join(format!("convergence-{}.png", self.name)), &chart)?;
        Ok(table)
    }

    /// Runs the trials of one curve, and adds a row to `table` for each. Returns the curve's line in the plot.
    fn run_curve(&self, curve: &Curve, scratch: &Path, budget: Budget, table: &mut StudyTable) -> Result<Series> {
        let mut points: Vec<(f64, f64)> = Vec::new();
        for &trial in &curve.trials {
            let errors = manufactured::measure(trial, scratch, budget)?;
            let error = match self.measured {
                Measured::OnEdges => errors.edges,
                Measured::AtNodes => errors.nodes,
            };
            let order = match points.last() {
                Some((_, coarser_error)) => format!("{:.2}", (coarser_error / error).log2()),
                None => String::new(),
            };
            table.rows.push(vec![
                curve.label.clone(),
                trial.edges_per_arm.to_string(),
                trial.steps.to_string(),
                format!("{error:.6e}"),
                order,
            ]);
            let divisions = match self.refined {
                Refined::EdgeLength => trial.edges_per_arm,
                Refined::TimeStep => trial.steps,
            };
            points.push((1. / divisions as f64, error));
        }
        Ok(Series { label: curve.label.clone(), points, ..Series::default() })
    }
}

/// Runs the four experiments into the folder `out`, and shows each table when it is done.
pub fn convergence(out: &Path, allowance: Allowance, show: &(dyn Fn(&StudyTable) -> Result<()> + Sync)) -> Result<()> {
    allowance.install(|| {
        in_folder(out, |scratch| {
            for experiment in experiments() {
                let table = experiment.run(out, scratch, allowance.budget)?;
                show(&table)?;
            }
            Ok(())
        })
    })
}
