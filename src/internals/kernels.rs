//! Timing the operator, the preconditioner and a whole step.

use std::ops::ControlFlow;
use std::path::Path;
use std::time::Instant;

use crate::analysis::Simulation;
use crate::comm::Alone;
use crate::error::{Error, Result};
use crate::pipeline::{Options, Pipeline, scratch_network};
use crate::solver::{Operator, Vector};
use crate::study::with_simulation;
use crate::system::{Weights, stored_rows};

/// The bytes that a real product streams for each edge: its stored rows and its two slots.
const EDGE_BYTES: usize = size_of::<f64>() * stored_rows(1) + 2 * size_of::<u32>();
/// For each node, it reads one vector and writes one.
const NODE_BYTES: usize = 2 * size_of::<[f64; 6]>();

/// Sizes, and median seconds.
#[derive(Debug, Clone, Copy)]
#[allow(missing_docs)]
pub struct Timings {
    pub nodes: usize,
    pub edges: usize,
    pub operator_bytes: usize,
    pub factor_bytes: u64,
    pub iterations: usize,
    pub operator: f64,
    pub scalar_operator: f64,
    pub preconditioner: f64,
    pub step: f64,
}

/// The median seconds of `count` runs of `work`, after one to warm up.
pub fn median(count: usize, work: &mut dyn FnMut() -> Result<()>) -> Result<f64> {
    work()?;
    let time = |_| {
        let start = Instant::now();
        work().map(|()| start.elapsed().as_secs_f64())
    };
    let mut seconds = (0..count).map(time).collect::<Result<Vec<f64>>>()?;
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[count / 2])
}

/// Measures a Crank–Nicolson `pipeline`, with its network and its work in the folder `scratch`.
pub fn measure(pipeline: &Pipeline, options: &Options, scratch: &Path) -> Result<Timings> {
    pipeline.with_job(&Alone, None, options, &|_| ControlFlow::Continue(()), |job| {
        let network = scratch_network(job, scratch)?;
        let mut analysis = job.tables.analysis()?;
        with_simulation(&network, job.model(), &mut *analysis, &scratch.join("work"), job.allowance.budget, time_parts)
    })
}

fn time_parts(simulation: &mut Simulation) -> Result<Timings> {
    let mut iterations = 0;
    simulation.advance()?;
    let step = median(3, &mut || simulation.advance().map(|record| iterations = record.map_or(0, |r| r.iterations)))?;

    let computation = &simulation.computation;
    let stepper = computation.stepper().ok_or_else(|| Error::failed("there is no system to measure"))?;
    let systems = &stepper.systems;
    let sizes = computation.context.setup.network.sizes();
    let mut x = Vector::zeros(sizes.nodes, 1)?;
    let mut y = Vector::zeros(sizes.nodes, 1)?;
    x.parts[0].as_flattened_mut().iter_mut().zip(0..).for_each(|(value, i)| *value = f64::from(i).sin());
    x.clear_fixed(&computation.equations.supports.fixed);
    let operator = median(15, &mut || systems.operators[0].apply(&x, &mut y).map(drop))?;
    let preconditioner = median(15, &mut || systems.preconditioner.apply(&x.parts[0], &mut y.parts[0], 0.).map(drop))?;

    let beams = &computation.equations.terms.beams;
    let context = &computation.context.beside_factor(0);
    let mut scalar = beams.condensed(context, Weights::of_stage(&stepper.rule, 0), systems.operators.len())?;
    scalar.vectorized = false;
    Ok(Timings {
        nodes: sizes.nodes,
        edges: sizes.edges,
        operator_bytes: EDGE_BYTES * sizes.edges + NODE_BYTES * sizes.nodes,
        factor_bytes: computation.factor_sizes.bytes(),
        iterations,
        operator,
        scalar_operator: median(15, &mut || scalar.apply(&mut [(&x, &mut y)]).map(drop))?,
        preconditioner,
        step,
    })
}
