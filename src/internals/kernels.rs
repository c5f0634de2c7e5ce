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
use crate::system::{Equations, LinearSystem, Weights, condensed_rows};

/// The bytes that a real product streams for each edge: its stored rows and its two slots.
const EDGE_BYTES: usize = size_of::<f64>() * condensed_rows(1) + 2 * size_of::<u32>();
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
    let mut seconds = Vec::new();
    for _ in 0..count {
        let start = Instant::now();
        work()?;
        seconds.push(start.elapsed().as_secs_f64());
    }
    seconds.sort_by(f64::total_cmp);
    Ok(seconds[count / 2])
}

/// Measures a Crank–Nicolson `pipeline`, with its network and its work in the folder `scratch`.
pub fn measure(pipeline: &Pipeline, options: &Options, scratch: &Path) -> Result<Timings> {
    pipeline.with_job(&Alone, None, options, &|_| ControlFlow::Continue(()), |job| {
        let network = scratch_network(job, scratch)?;
        let mut analysis = job.tables.analysis()?;
        let Some(phase) = job.schedule.phases.first() else {
            return Err(Error::input("the benchmark needs a transient pipeline").at_key("analysis"));
        };
        let work = scratch.join("work");
        with_simulation(&network, job.model(), &mut *analysis, &work, job.allowance.budget, |simulation| {
            time_parts(simulation, 2. / phase.step)
        })
    })
}

/// Times the steps of a `simulation`, and then the parts of their system, which has this `sigma`.
fn time_parts(mut simulation: Simulation, sigma: f64) -> Result<Timings> {
    let mut iterations = 0;
    // The first record is only the start.
    simulation.advance()?;
    let step = median(3, &mut || {
        iterations = simulation.advance()?.map_or(0, |record| record.iterations);
        Ok(())
    })?;
    let of_system = simulation.end_with(|equations| time_system(equations, sigma))?;
    Ok(Timings { iterations, step, ..of_system })
}

/// Times the operator and the preconditioner of a step with this `sigma`.
fn time_system(equations: &Equations, sigma: f64) -> Result<Timings> {
    let context = &equations.context;
    let sizes = context.setup.network.sizes();
    let system = LinearSystem::new(equations, Weights::damped(sigma))?;
    let mut x = Vector::zeros(sizes.nodes, 1)?;
    let mut y = Vector::zeros(sizes.nodes, 1)?;
    for (index, value) in x.parts[0].as_flattened_mut().iter_mut().enumerate() {
        *value = (index as f64).sin();
    }
    x.clear_fixed(&equations.holding.fixed);
    let factor = &system.factor.preconditioner;
    let operator = median(15, &mut || system.operator.apply(&x, &mut y).map(drop))?;
    let preconditioner = median(15, &mut || factor.apply(&x.parts[0], &mut y.parts[0], 0.).map(drop))?;

    let kept = context.setup.arrangement.kept_operator(0);
    let mut scalar = equations.terms.condense_beams(context, system.weights, kept)?;
    scalar.vectorized = false;
    Ok(Timings {
        nodes: sizes.nodes,
        edges: sizes.edges,
        operator_bytes: EDGE_BYTES * sizes.edges + NODE_BYTES * sizes.nodes,
        factor_bytes: factor.sizes().bytes(),
        iterations: 0,
        operator,
        scalar_operator: median(15, &mut || scalar.apply(&mut [(&x, &mut y)]).map(drop))?,
        preconditioner,
        step: 0.,
    })
}
