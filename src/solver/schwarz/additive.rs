//! The preconditioner B = P A₀⁻¹ Pᵀ + Σᵢ Rᵢᵀ Aᵢ⁻¹ Rᵢ, in one process.
//!
//! Rᵢ takes the values under hat i of a grid, and Aᵢ is their matrix. P spreads the hats over the nodes, and A₀ = PᵀAP.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::coarse::CoarseSpace;
use super::grid::Grid;
use crate::error::Result;
use crate::parallel;
use crate::solver::direct::{CompleteFactor, Threads, factor_completely};
use crate::solver::matrix::{assemble, block};
use crate::solver::preconditioner::{Correction, FactorSizes, Preconditioner, Problem};
use crate::stream::Partition;

/// The nodes that a thread takes at a time.
const PIECE: usize = 4096;

struct Subdomain {
    nodes: Vec<u32>,
    factor: CompleteFactor,
}

/// Two-level additive Schwarz.
pub struct Schwarz<'a> {
    partition: Arc<Partition<'a>>,
    fixed: Arc<[u8]>,
    subdomains: Vec<Subdomain>,
    coarse: CoarseSpace,
}

/// The nodes under each hat of `grid`. Across an axis with one cell both hats have the same, which counts once.
fn supports(partition: &Partition, grid: &Grid) -> Vec<Vec<u32>> {
    let mut supports = vec![Vec::new(); grid.hats()];
    for (&place, node) in partition.positions.iter().zip(0..) {
        for (hat, _) in grid.at(place).iter() {
            if (0..3).all(|axis| grid.cells[axis] > 1 || grid.coordinates(hat)[axis] == 0) {
                supports[hat].push(node);
            }
        }
    }
    supports.retain(|nodes| !nodes.is_empty());
    supports
}

impl Subdomain {
    fn new(problem: &Problem, nodes: Vec<u32>) -> Result<Self> {
        let matrix = assemble(problem, &nodes.iter().copied().collect(), &mut |_, _| Ok(()))?;
        Ok(Self { nodes, factor: factor_completely(matrix, None, 0., Threads::One)? })
    }
}

impl<'a> Schwarz<'a> {
    pub fn new(problem: &Problem<'a, '_>, grid: Grid) -> Result<Self> {
        let coarse = CoarseSpace::new(problem, grid)?;
        let has_failed = AtomicBool::new(false);
        let subdomains = parallel::map(supports(problem.partition, &grid), |nodes| {
            let is_wanted = !has_failed.load(Relaxed) && !(problem.stop)();
            is_wanted.then(|| Subdomain::new(problem, nodes).inspect_err(|_| has_failed.store(true, Relaxed)))
        });
        let subdomains = subdomains.into_iter().flatten().collect::<Result<_>>()?;
        Ok(Self { partition: problem.partition.clone(), fixed: problem.fixed.clone(), subdomains, coarse })
    }

    fn correct(&self, residual: &[[f64; 6]], correction: &mut [[f64; 6]]) -> f64 {
        let places = &self.partition.positions;
        let coarse = self.coarse.solve(places, residual);
        let pieces = correction.chunks_mut(PIECE).zip(places.chunks(PIECE)).zip(self.fixed.chunks(PIECE));
        parallel::for_each(pieces, |((values, places), fixed)| self.coarse.prolong(&coarse, places, fixed, values));

        let solutions = parallel::map(&self.subdomains, |Subdomain { nodes, factor }| {
            let mut values: Vec<_> = nodes.iter().map(|&node| residual[node as usize]).collect();
            (factor.solve(&mut values), values)
        });
        for (subdomain, (_, values)) in self.subdomains.iter().zip(&solutions) {
            for (&node, value) in subdomain.nodes.iter().zip(values) {
                block::add_scaled(&mut correction[node as usize], 1., value);
            }
        }
        solutions.iter().map(|(product, _)| product).sum::<f64>() + coarse.product
    }
}

impl Preconditioner for Schwarz<'_> {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        Ok(corrections.iter_mut().map(|correction| self.correct(correction.residual, correction.values)).collect())
    }

    fn sizes(&self) -> FactorSizes {
        FactorSizes {
            subdomains: self.subdomains.len() as u64,
            factor_bytes: self.subdomains.iter().map(|subdomain| subdomain.factor.bytes()).sum(),
            coarse_bytes: self.coarse.bytes(),
            ..FactorSizes::default()
        }
    }
}
