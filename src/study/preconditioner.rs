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
pub struct Sweep {
    /// The cells along the network's longest side, for each coarse mesh.
    pub cells: Vec<usize>,
    /// How often the pipeline's time step is halved, on the middle mesh.
    pub halvings: u32,
}

/// One solve of the first step.
#[derive(Clone, Copy)]
struct Case {
    /// Of the published preconditioner's coarse mesh, or `None` for our preconditioner.
    cells: Option<usize>,
    step: f64,
}

impl Case {
    fn solver(self) -> SolverKind {
        if self.cells.is_some() { SolverKind::TwoLevel } else { SolverKind::Multilevel }
    }

    /// Its iterations, and the bytes of its factors.
    fn solve(self, job: &Job, network: &Network, scratch: &Path) -> Result<(History, u64)> {
        let coarse_size = self.cells.map(|cells| select::size(network) / cells as f64);
        let solver = SolverSettings { kind: self.solver(), coarse_size, ..job.model().solver };
        let model = Model { solver, ..job.model().clone() };
        let steps = TimeSteps { scheme: Scheme::CrankNicolson, phases: vec![Phase { step: self.step, steps: 1 }] };
        let mut transient = Transient::new(steps, job.tables.initial_fields()?);
        with_simulation(network, &model, &mut transient, &scratch.join("work"), job.allowance.budget, |simulation| {
            while simulation.advance()?.is_some() {}
            let history = simulation.solves().first().cloned().unwrap_or_default();
            Ok((history, simulation.computation.factor_sizes.bytes()))
        })
    }
}

fn solves(job: &Job, network: &Network, sweep: &Sweep, out: &Path, scratch: &Path) -> Result<StudyTable> {
    let Some(step) = job.schedule.phases.first().map(|phase| phase.step) else {
        return Err(Error::input("the study needs a transient pipeline").at_key("analysis"));
    };
    let meshes = sweep.cells.iter().copied().map(Some).chain([None]);
    let by_mesh: Vec<_> = meshes.map(|cells| Case { cells, step }).collect();
    let cells = sweep.cells.get(sweep.cells.len() / 2).copied();
    let by_step =
        (0..=sweep.halvings).map(|halvings| Case { cells, step: step / 2f64.powi(halvings as i32) }).collect();

    let columns = ["varied", "solver", "cells", "step", "iterations", "condition", "factor_bytes_per_node"];
    let mut counts = StudyTable::new("The first step's solve", &columns);
    let mut curves = StudyTable::new("", &["varied", "solver", "cells", "step", "iteration", "error"]);
    for (varied, title, cases) in
        [("mesh", "Convergence by coarse mesh", by_mesh), ("step", "Convergence by time step", by_step)]
    {
        let x_label = "iteration".to_owned();
        let y_label = "relative error in the energy norm".to_owned();
        let mut chart = Chart { title: title.to_owned(), x_label, y_label, log_y: true, ..Chart::default() };
        for case in cases {
            let (history, factor_bytes) = case.solve(job, network, scratch)?;
            let Some(condition) = history.condition() else {
                return Err(Error::input("nothing moves in the first step; give a load that acts from t = 0"));
            };
            let cells = case.cells.map_or(String::new(), |cells| cells.to_string());
            let key = [varied.to_owned(), spelling(case.solver()), cells, format!("{:e}", case.step)];
            let row = |values: &[String]| [&key[..], values].concat();
            let bytes_per_node = factor_bytes / network.sizes().nodes as u64;
            counts.rows.push(row(&[
                history.iterations().to_string(),
                format!("{condition:.1}"),
                bytes_per_node.to_string(),
            ]));
            let points: Vec<(f64, f64)> = (0..).map(f64::from).zip(history.errors()).collect();
            curves
                .rows
                .extend(points.iter().map(|(iteration, error)| row(&[iteration.to_string(), format!("{error:.4e}")])));
            let label = match case.cells {
                Some(cells) if varied == "mesh" => format!("H = 1/{cells}"),
                Some(_) => format!("step {:.3e}", case.step),
                None => spelling(case.solver()),
            };
            chart.series.push(Series { label, points, ..Series::default() });
        }
        chart::lines(&out.join(format!("preconditioner-{varied}.png")), &chart)?;
    }
    curves.write(&out.join("preconditioner-errors.csv"))?;
    counts.write(&out.join("preconditioner-counts.csv")).map(|()| counts)
}

/// Runs the study on the network, supports and loads of `pipeline`, into the folder `out`.
pub fn preconditioner(
    pipeline: &Pipeline,
    sweep: &Sweep,
    out: &Path,
    options: &Options,
    show: &(dyn Fn(&StudyTable) -> Result<()> + Sync),
) -> Result<()> {
    let run = |job: &Job, scratch: &Path| {
        let network = scratch_network(job, scratch)?;
        let mut table = StudyTable::new("The network's constants", &["cells", "sigma", "mu"]);
        for &cells in &sweep.cells {
            let found = constants::measure(&network, cells)?;
            table.rows.push(vec![
                cells.to_string(),
                format!("{:.2}", found.homogeneity),
                format!("{:.2}", found.connectivity),
            ]);
        }
        table.write(&out.join("preconditioner-constants.csv"))?;
        show(&table)?;
        show(&solves(job, &network, sweep, out, scratch)?)
    };
    pipeline.with_job(&Alone, None, options, &|_| ControlFlow::Continue(()), |job| {
        in_folder(out, |scratch| run(job, scratch))
    })
}
