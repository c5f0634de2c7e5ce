//! The preconditioner B = P A₀⁻¹ Pᵀ + Σᵢ Rᵢᵀ Aᵢ⁻¹ Rᵢ, in one process.
//!
//! Rᵢ takes the values under hat i of a grid, and Aᵢ is their matrix. P spreads the hats over the nodes, and A₀ = PᵀAP.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::coarse::CoarseSpace;
use super::grid::Grid;
use crate::error::Result;
use crate::parallel;
use crate::solver::direct::{CompleteFactor, factor_completely};
use crate::solver::matrix::{assemble, block};
use crate::solver::preconditioner::{Correction, FactorSizes, Preconditioner, Problem};
use crate::stream::{NodeMap, Partition};

/// The nodes that a thread takes at a time.
const PIECE: usize = 4096;

/// The nodes under one hat, and the factor of their matrix.
struct Subdomain {
    nodes: Vec<u32>,
    factor: CompleteFactor,
}

/// One subdomain's correction for one residual.
struct LocalSolution {
    /// The correction at the subdomain's nodes.
    values: Vec<[f64; 6]>,
    /// The product of the residual and the correction.
    product: f64,
}

/// Two-level additive Schwarz.
pub struct Schwarz<'a> {
    partition: Arc<Partition<'a>>,
    fixed: Arc<[u8]>,
    subdomains: Vec<Subdomain>,
    coarse: CoarseSpace,
}

/// The nodes under each hat of `grid`. Across an axis with one cell both hats cover the same nodes, which count once.
fn supports(partition: &Partition, grid: &Grid) -> Vec<Vec<u32>> {
    let mut supports = vec![Vec::new(); grid.hats()];
    for (node, &place) in partition.positions.iter().enumerate() {
        for (hat, _) in grid.at(place).iter() {
            let is_duplicate = (0..3).any(|axis| grid.cells[axis] <= 1 && grid.coordinates(hat)[axis] != 0);
            if !is_duplicate {
                supports[hat].push(node as u32);
            }
        }
    }
    supports.retain(|nodes| !nodes.is_empty());
    supports
}

impl Subdomain {
    fn new(problem: &Problem, nodes: Vec<u32>) -> Result<Self> {
        let numbers: NodeMap = nodes.iter().copied().collect();
        let matrix = assemble(problem, &numbers, &mut |_, _| Ok(()))?;
        drop(numbers);
        let factor = factor_completely(matrix, None, 0., None, &|| false)?;
        Ok(Self { nodes, factor })
    }

    /// Solves for this subdomain's part of the `residual`.
    fn solve(&self, residual: &[[f64; 6]]) -> Result<LocalSolution> {
        let mut values: Vec<_> = self.nodes.iter().map(|&node| residual[node as usize]).collect();
        let product = self.factor.solve(&mut values)?;
        Ok(LocalSolution { values, product })
    }
}

impl<'a> Schwarz<'a> {
    pub fn new(problem: &Problem<'a, '_>, grid: Grid) -> Result<Self> {
        let coarse = CoarseSpace::new(problem, grid)?;
        let has_failed = AtomicBool::new(false);
        let outcomes = parallel::map(supports(problem.partition, &grid), |nodes| {
            if has_failed.load(Relaxed) || (problem.stop)() {
                return None;
            }
            let outcome = Subdomain::new(problem, nodes);
            if outcome.is_err() {
                has_failed.store(true, Relaxed);
            }
            Some(outcome)
        });
        let subdomains = outcomes.into_iter().flatten().collect::<Result<_>>()?;
        Ok(Self { partition: problem.partition.clone(), fixed: problem.fixed.clone(), subdomains, coarse })
    }

    /// Sets `correction` to B times `residual`, and returns the product of the two.
    fn correct(&self, residual: &[[f64; 6]], correction: &mut [[f64; 6]]) -> Result<f64> {
        let places = &self.partition.positions;
        let coarse = self.coarse.solve(places, residual)?;
        let pieces = correction.chunks_mut(PIECE).zip(places.chunks(PIECE)).zip(self.fixed.chunks(PIECE));
        parallel::for_each(pieces, |((values, places), fixed)| self.coarse.prolong(&coarse, places, fixed, values));

        let solutions = parallel::map(&self.subdomains, |subdomain| subdomain.solve(residual));
        let solutions = solutions.into_iter().collect::<Result<Vec<_>>>()?;
        for (subdomain, solution) in self.subdomains.iter().zip(&solutions) {
            for (&node, value) in subdomain.nodes.iter().zip(&solution.values) {
                block::add_scaled(&mut correction[node as usize], 1., value);
            }
        }
        let of_subdomains: f64 = solutions.iter().map(|solution| solution.product).sum();
        Ok(of_subdomains + coarse.product)
    }
}

impl Preconditioner for Schwarz<'_> {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        let mut products = Vec::new();
        for correction in corrections {
            products.push(self.correct(correction.residual, correction.values)?);
        }
        Ok(products)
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
