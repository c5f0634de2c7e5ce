//! The matrix of some nodes, from the elements around them.

use super::block::Block;
use super::sparse::BlockMatrix;
use crate::beam::EdgeMatrix;
use crate::error::Result;
use crate::solver::fixed::{ALL_FIXED, clear_fixed, has_component};
use crate::solver::preconditioner::Problem;
use crate::stream::NodeMap;

/// `block` with zeros in the rows and in the columns that are fixed.
#[inline]
pub fn without_fixed(mut block: Block, fixed_rows: u8, fixed_columns: u8) -> Block {
    if fixed_rows | fixed_columns != 0 {
        for (c, column) in block.iter_mut().enumerate() {
            let cleared = if has_component(fixed_columns, c) { ALL_FIXED } else { fixed_rows };
            clear_fixed(column, cleared);
        }
    }
    block
}

/// The rows and columns of `problem` that belong to `nodes`, numbered as they are there. All other nodes are clamped.
///
/// `nodes` must be this rank's. `on_outward` is called for each element that leads from one of them to a node outside,
/// unless either is clamped. It gets the inner and the outer node, by the network's indices, and the block that has the
/// outer node's rows.
pub fn assemble(
    problem: &Problem,
    nodes: &NodeMap,
    on_outward: &mut dyn FnMut([u32; 2], Block) -> Result<()>,
) -> Result<BlockMatrix> {
    let mut matrix = BlockMatrix::zeros(nodes.nodes.len())?;
    let mut add = |pair: [u32; 2], element: &EdgeMatrix| {
        let numbers = pair.map(|node| nodes.get(node));
        let masks = pair.map(|node| problem.known_fixed(node));
        let blocks = element.blocks();
        for (row_end, column_end) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            if masks[row_end] == ALL_FIXED || masks[column_end] == ALL_FIXED {
                continue;
            }
            let block = || without_fixed(blocks[column_end][row_end], masks[row_end], masks[column_end]);
            match (numbers[row_end], numbers[column_end]) {
                (Some(row), Some(column)) if row >= column => matrix.add(row as usize, column as usize, &block())?,
                (None, Some(_)) => on_outward([pair[column_end], pair[row_end]], block())?,
                // The upper triangle, or the columns of a node outside.
                _ => {}
            }
        }
        Ok(())
    };
    for part in problem.parts {
        part.around(nodes, &mut add)?;
    }
    Ok(matrix)
}
