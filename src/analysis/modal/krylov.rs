//! The Lanczos method on T = σ² (K + σ²M)⁻¹M.
//!
//! T is symmetric in the inner product of the mass, and a mode of angular frequency ω has the eigenvalue σ² / (ω² + σ²).

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::system::{Coverage, Equations, Lanczos, LinearSystem, Metric, ShapeLoad, ShapeSpace, SolveGroup};

/// Rounding to single precision is far within an error of this size in the solves.
const SINGLE_TOLERANCE: f64 = 2e-7;
/// A basis on fewer edges is small anyway.
const SINGLE_EDGES: usize = 10_000;
/// With the masses of the edges in this range, single precision can hold a shape of unit modal mass, and its momentum.
const SINGLE_MASSES: RangeInclusive<f64> = 1e-40..=1e40;

/// The angular frequency that belongs to an eigenvalue of T.
pub fn angular_frequency(value: f64, sigma: f64) -> f64 {
    sigma * (value.max(0.).recip() - 1.).max(0.).sqrt()
}

/// What a search starts with.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct SearchStart {
    pub sigma: f64,
    /// The number of random vectors, which is the size of a block. It finds a repeated frequency at most so often.
    pub vectors: usize,
    /// The tolerance of the first solves.
    pub tolerance: f64,
}

impl SearchStart {
    /// The space for the shapes of such a search. It has single precision where that loses nothing.
    pub fn space<'a>(self, equations: &Equations<'a>) -> Result<ShapeSpace<'a>> {
        let partition = &equations.context.partition;
        let mut needs_double = self.tolerance < SINGLE_TOLERANCE || partition.network.sizes().edges < SINGLE_EDGES;
        if !needs_double {
            partition.for_each_edge(&mut |edge| {
                for inertia in edge.inertia {
                    needs_double |= inertia != 0. && !SINGLE_MASSES.contains(&(inertia * edge.length));
                }
            })?;
        }
        let is_single = !partition.comm.any(needs_double);
        Ok(ShapeSpace::new(equations, Coverage::Mass, is_single))
    }
}

/// How far a search has come since it last started.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct SearchProgress {
    pub start: SearchStart,
    pub steps: usize,
    /// The solver's iterations so far, also those before the search last started.
    pub iterations: usize,
    /// The tolerance of the next solves.
    pub tolerance: f64,
}

/// A growing basis for the modes.
pub struct Krylov<'a> {
    pub lanczos: Lanczos<'a>,
    pub progress: SearchProgress,
}

impl<'a> Krylov<'a> {
    /// A basis of random vectors, each of which has so many `parts`.
    pub fn new(equations: &Equations<'a>, start: SearchStart, parts: usize) -> Result<Self> {
        let mut space = start.space(equations)?;
        space.parts = parts;
        let noise = (0..parts * start.vectors).map(|seed| space.random(seed)).collect::<Result<_>>()?;
        Ok(Self {
            lanczos: Lanczos::new(space, Metric::Mass, noise)?,
            progress: SearchProgress { start, steps: 0, iterations: 0, tolerance: start.tolerance },
        })
    }

    /// Adds a block to the basis, by solves with the `system` K + σ²M. If that fails or is interrupted, nothing has changed.
    pub fn step(&mut self, system: &LinearSystem, group: &mut SolveGroup) -> Result<()> {
        let sigma_squared = self.progress.start.sigma.powi(2);
        group.stopping.tolerance = self.progress.tolerance;
        self.lanczos.step(&mut |space, block| {
            let loads: Vec<_> = block.iter().map(|shape| ShapeLoad::inertia(shape, sigma_squared)).collect();
            space.respond(system, group, &loads)
        })?;
        self.progress.steps += 1;
        self.progress.iterations = group.iterations;
        Ok(())
    }
}
