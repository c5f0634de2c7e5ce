//! The coarse space: each hat of a Cartesian mesh, in each of the six components.
//!
//! P spreads these functions over the nodes, and the coarse matrix is PᵀAP, where A is the matrix of the network.

use std::collections::BTreeMap;

use super::grid::Grid;
use crate::beam::EdgeMatrix;
use crate::error::Result;
use crate::geometry::Vec3;
use crate::parallel;
use crate::solver::direct::{CompleteFactor, factor_completely};
use crate::solver::fixed::clear_fixed;
use crate::solver::matrix::dense::{add_block, add_outer};
use crate::solver::matrix::{Block, BlockMatrix, block};
use crate::solver::preconditioner::Problem;
use crate::stream::{NodeMap, Patch};

/// Hats can be empty or depend on each other. Raising the diagonal by this much makes such functions harmless.
const SHIFT: f64 = 1e-11;

/// The nodes are restricted in this many pieces, whatever the threads, but in none smaller than [`SMALLEST_PIECE`].
const PIECES: usize = 16;
const SMALLEST_PIECE: usize = 4096;

/// The factored coarse system.
pub struct CoarseSpace {
    grid: Grid,
    factor: CompleteFactor,
}

/// The coarse correction for one residual.
pub struct CoarseSolution {
    /// The six amplitudes of each hat.
    motions: Vec<[f64; 6]>,
    /// The product of the residual and the correction.
    pub product: f64,
}

/// The lower triangle of a matrix, by the hats of a block's rows and of its columns.
type Blocks = BTreeMap<[u32; 2], Block>;

/// One end of an element.
#[derive(Clone, Copy)]
struct ElementEnd {
    position: Vec3,
    /// The mask of its fixed components.
    fixed: u8,
}

/// One hat's six functions on an element, over the element's six means and six gaps, and the forces that hold them.
struct HatOnElement {
    hat: u32,
    motions: [Block; 2],
    forces: [Block; 2],
}

/// The hats that are not zero at one or both of these `ends`, ascending, each with its values there.
fn hats_at(grid: &Grid, ends: [ElementEnd; 2]) -> Vec<(usize, [f64; 2])> {
    let mut hats: Vec<_> = grid.at(ends[0].position).iter().map(|(hat, value)| (hat, [value, 0.])).collect();
    for (hat, value) in grid.at(ends[1].position).iter() {
        match hats.iter_mut().find(|(known, _)| *known == hat) {
            Some((_, values)) => values[1] = value,
            None => hats.push((hat, [0., value])),
        }
    }
    hats.sort_unstable_by_key(|&(hat, _)| hat);
    hats
}

impl HatOnElement {
    /// The `hat` that has these `values` at the `ends` of an `element`.
    fn new(hat: usize, values: [f64; 2], element: &EdgeMatrix, ends: [ElementEnd; 2]) -> Self {
        let mut motions = [block::ZERO; 2];
        let mut forces = [block::ZERO; 2];
        for function in 0..6 {
            let mut nodal = [[0.; 6]; 2];
            for end in 0..2 {
                nodal[end][function] = values[end];
                clear_fixed(&mut nodal[end], ends[end].fixed);
            }
            let motion = element.motion(nodal);
            let force = element.apply(&motion);
            for c in 0..6 {
                motions[0][c][function] = motion.mean[c];
                motions[1][c][function] = motion.gap[c];
                forces[0][c][function] = force.mean[c];
                forces[1][c][function] = force.gap[c];
            }
        }
        Self { hat: hat as u32, motions, forces }
    }
}

/// Adds an element's part of PᵀAP. It goes through the mean and the gap, where a stiff edge keeps its precision.
fn add_element(blocks: &mut Blocks, grid: &Grid, element: &EdgeMatrix, ends: [ElementEnd; 2]) {
    let mut hats = Vec::new();
    for (hat, values) in hats_at(grid, ends) {
        hats.push(HatOnElement::new(hat, values, element, ends));
    }
    for (i, row) in hats.iter().enumerate() {
        for column in &hats[..=i] {
            let sum = blocks.entry([row.hat, column.hat]).or_insert(block::ZERO);
            for (motions, forces) in row.motions.iter().zip(&column.forces) {
                add_outer(sum, 1., motions, forces);
            }
        }
    }
}

/// The part of PᵀAP from the elements whose first node is in the own stretch of a `patch`. These stretches share out
/// the nodes, so each element counts once.
fn blocks_of_patch(problem: &Problem, grid: &Grid, patch: &Patch) -> Result<Blocks> {
    let positions = &problem.partition.positions;
    let end = |node: u32| ElementEnd { position: positions[node as usize], fixed: problem.fixed[node as usize] };
    let nodes: NodeMap = patch.own.clone().map(|node| node as u32).collect();
    let mut blocks = Blocks::new();
    for part in problem.parts {
        part.around(&nodes, &mut |pair, element| {
            if patch.own.contains(&(pair[0] as usize)) {
                add_element(&mut blocks, grid, element, pair.map(end));
            }
            Ok(())
        })?;
    }
    Ok(blocks)
}

/// The whole coarse matrix PᵀAP.
fn all_blocks(problem: &Problem, grid: &Grid) -> Result<Blocks> {
    let mut all = Blocks::new();
    let of_patch = |patch: &Patch, _chunk| blocks_of_patch(problem, grid, patch);
    problem.partition.sweep(Ok, of_patch, |blocks| {
        for (pair, values) in &blocks {
            let sum = all.entry(*pair).or_insert(block::ZERO);
            add_block(sum, 1., values);
        }
        Ok(())
    })?;
    Ok(all)
}

impl CoarseSpace {
    /// Assembles and factors the coarse system.
    pub fn new(problem: &Problem, grid: Grid) -> Result<Self> {
        let mut matrix = BlockMatrix::zeros(grid.hats())?;
        for ([row, column], values) in all_blocks(problem, &grid)? {
            matrix.add(row as usize, column as usize, &values)?;
        }
        let factor = factor_completely(matrix, None, SHIFT, None, &|| false)?;
        Ok(Self { grid, factor })
    }

    pub fn bytes(&self) -> u64 {
        self.factor.bytes()
    }

    /// Solves the coarse system for the `residual` of nodes at these `places`.
    pub fn solve(&self, places: &[Vec3], residual: &[[f64; 6]]) -> Result<CoarseSolution> {
        let piece = residual.len().div_ceil(PIECES).max(SMALLEST_PIECE);
        let pieces = residual.chunks(piece).zip(places.chunks(piece));
        let mut motions = vec![[0.; 6]; self.grid.hats()];
        for sums in parallel::map(pieces, |(residual, places)| self.restrict(places, residual)) {
            for (total, sum) in motions.iter_mut().zip(&sums) {
                block::add_scaled(total, 1., sum);
            }
        }
        let product = self.factor.solve(&mut motions)?;
        Ok(CoarseSolution { motions, product })
    }

    /// Pᵀ times the `residual` of nodes at these `places`: the load on each hat.
    fn restrict(&self, places: &[Vec3], residual: &[[f64; 6]]) -> Vec<[f64; 6]> {
        let mut sums = vec![[0.; 6]; self.grid.hats()];
        for (load, &place) in residual.iter().zip(places) {
            for (hat, share) in self.grid.at(place).iter() {
                block::add_scaled(&mut sums[hat], share, load);
            }
        }
        sums
    }

    /// Sets the `values` of nodes at these `places` to the `coarse` correction.
    pub fn prolong(&self, coarse: &CoarseSolution, places: &[Vec3], fixed: &[u8], values: &mut [[f64; 6]]) {
        for ((value, &place), &fixed) in values.iter_mut().zip(places).zip(fixed) {
            *value = [0.; 6];
            for (hat, share) in self.grid.at(place).iter() {
                block::add_scaled(value, share, &coarse.motions[hat]);
            }
            clear_fixed(value, fixed);
        }
    }
}
