//! How the published preconditioner, and ours beside it, converge on one network.

use std::ops::ControlFlow;
use std::path::Path;

use super::constants;
use super::scratch::with_simulation;
use super::table::{StudyTable, in_folder};
use crate::analysis::Transient;
use crate::comm::Alone;
use crate::error::{Error, Result};
use crate::model::{Model, Phase, Scheme, TimeSteps, select};
use crate::network::Network;
use crate::pipeline::{Job, Options, Pipeline, scratch_network, spelling};
use crate::results::chart::{self, Chart, Series};
use crate::solver::{History, SolverKind, SolverSettings};

/// What the study varies.
pub struct Variations {
    /// The cells along the network's longest side, for each coarse mesh.
    pub cells: Vec<usize>,
    /// How often the pipeline's time step is halved, on the middle mesh.
    pub halvings: u32,
}

/// One solve of the first step.
#[derive(Clone, Copy)]
struct Case {
    /// The cells along a side of the published preconditioner's coarse mesh, or `None` for the factor in levels.
    cells: Option<usize>,
    /// The size of the time step.
    step: f64,
}

impl Case {
    fn solver(self) -> SolverKind {
        if self.cells.is_some() { SolverKind::TwoLevel } else { SolverKind::Multilevel }
    }

    /// Takes the step. Returns the history of the solver's iterations, and the bytes of its factors.
    fn solve(self, job: &Job, network: &Network, scratch: &Path) -> Result<(History, u64)> {
        let coarse_size = self.cells.map(|cells| select::size(network) / cells as f64);
        let solver = SolverSettings { kind: self.solver(), coarse_size, ..job.model().solver };
        let model = Model { solver, ..job.model().clone() };
        let steps =
            TimeSteps { start: 0., scheme: Scheme::CrankNicolson, phases: vec![Phase { step: self.step, steps: 1 }] };
        let mut transient = Transient::new(steps, job.tables.initial_fields()?);
        with_simulation(
            network,
            &model,
            &mut transient,
            &scratch.join("work"),
            job.allowance.budget,
            |mut simulation| {
                while simulation.advance()?.is_some() {}
                let history = simulation.solves().first().cloned().unwrap_or_default();
                Ok((history, simulation.solver_figures().factor_sizes.bytes()))
            },
        )
    }
}

/// What differs between the cases of one plot.
#[derive(Clone, Copy, PartialEq)]
enum Varied {
    Mesh,
    Step,
}

impl Varied {
    /// The word for it in the tables, and in the name of its plot.
    fn name(self) -> &'static str {
        match self {
            Self::Mesh => "mesh",
            Self::Step => "step",
        }
    }

    /// Its plot, without any curve yet.
    fn empty_chart(self) -> Chart {
        let title = match self {
            Self::Mesh => "Convergence by coarse mesh",
            Self::Step => "Convergence by time step",
        };
        Chart {
            title: title.to_owned(),
            x_label: "iteration".to_owned(),
            y_label: "relative error in the energy norm".to_owned(),
            log_y: true,
            ..Chart::default()
        }
    }

    /// The label of a case's curve in that plot.
    fn label(self, case: Case) -> String {
        match case.cells {
            Some(cells) if self == Self::Mesh => format!("H = 1/{cells}"),
            Some(_) => format!("step {:.3e}", case.step),
            None => spelling(case.solver()),
        }
    }
}

impl Variations {
    /// The cases of one plot, for a pipeline whose first time step has the size `step`.
    fn cases(&self, varied: Varied, step: f64) -> Vec<Case> {
        let mut cases = Vec::new();
        match varied {
            Varied::Mesh => {
                for &cells in &self.cells {
                    cases.push(Case { cells: Some(cells), step });
                }
                cases.push(Case { cells: None, step });
            }
            Varied::Step => {
                let middle_mesh = self.cells.get(self.cells.len() / 2).copied();
                for halvings in 0..=self.halvings {
                    cases.push(Case { cells: middle_mesh, step: step / 2f64.powi(halvings as i32) });
                }
            }
        }
        cases
    }
}

/// Solves every case, and writes two tables and two plots into `out`. Returns the table of the iteration counts.
fn solve_cases(
    job: &Job,
    network: &Network,
    variations: &Variations,
    out: &Path,
    scratch: &Path,
) -> Result<StudyTable> {
    let Some(first_phase) = job.schedule.phases.first() else {
        return Err(Error::input("the study needs a transient pipeline").at_key("analysis"));
    };
    let columns = ["varied", "solver", "cells", "step", "iterations", "condition", "factor_bytes_per_node"];
    let mut counts = StudyTable::new("The first step's solve", &columns);
    let mut errors = StudyTable::new("", &["varied", "solver", "cells", "step", "iteration", "error"]);
    for varied in [Varied::Mesh, Varied::Step] {
        let mut chart = varied.empty_chart();
        for case in variations.cases(varied, first_phase.step) {
            let (history, factor_bytes) = case.solve(job, network, scratch)?;
            let Some(condition) = history.condition() else {
                return Err(Error::input("nothing moves in the first step; give a load that acts from t = 0"));
            };
            // Each row of either table starts with these four cells, which name the case.
            let cells = case.cells.map(|cells| cells.to_string()).unwrap_or_default();
            let key = [varied.name().to_owned(), spelling(case.solver()), cells, format!("{:e}", case.step)];
            let row = |values: &[String]| [&key[..], values].concat();

            let iterations = history.iterations().to_string();
            let bytes_per_node = factor_bytes / network.sizes().nodes as u64;
            counts.rows.push(row(&[iterations, format!("{condition:.1}"), bytes_per_node.to_string()]));

            let mut points = Vec::new();
            for (iteration, error) in history.errors().into_iter().enumerate() {
                errors.rows.push(row(&[iteration.to_string(), format!("{error:.4e}")]));
                points.push((iteration as f64, error));
            }
            chart.series.push(Series { label: varied.label(case), points, ..Series::default() });
        }
        chart::lines(&out.join(format!("preconditioner-{}.png", varied.name())), &chart)?;
    }
    errors.write(&out.join("preconditioner-errors.csv"))?;
    counts.write(&out.join("preconditioner-counts.csv"))?;
    Ok(counts)
}

/// Measures the network's constants σ and μ on each coarse mesh, and writes their table into `out`.
fn measure_constants(network: &Network, variations: &Variations, out: &Path) -> Result<StudyTable> {
    let mut table = StudyTable::new("The network's constants", &["cells", "sigma", "mu"]);
    for &cells in &variations.cells {
        let found = constants::measure(network, cells)?;
        let sigma = format!("{:.2}", found.homogeneity);
        let mu = format!("{:.2}", found.connectivity);
        table.rows.push(vec![cells.to_string(), sigma, mu]);
    }
    table.write(&out.join("preconditioner-constants.csv"))?;
    Ok(table)
}

/// Runs the study on the network, supports and loads of `pipeline`, into the folder `out`, and shows its tables.
pub fn preconditioner(
    pipeline: &Pipeline,
    variations: &Variations,
    out: &Path,
    options: &Options,
    show: &(dyn Fn(&StudyTable) -> Result<()> + Sync),
) -> Result<()> {
    pipeline.with_job(&Alone, None, options, &|_| ControlFlow::Continue(()), |job| {
        in_folder(out, |scratch| {
            let network = scratch_network(job, scratch)?;
            let constants = measure_constants(&network, variations, out)?;
            show(&constants)?;
            let counts = solve_cases(job, &network, variations, out, scratch)?;
            show(&counts)
        })
    })
}
