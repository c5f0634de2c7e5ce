//! Putting nodes and edges in spatial order.

use std::cmp::Ordering;

use crate::error::Result;
use crate::geometry;
use crate::network::draft::{DraftNetwork, DraftNode, sort_by_nodes};
use crate::network::stored::Sizes;

/// Bisection ends at this many nodes.
const LEAF: usize = 4;
/// Halves with more nodes than this go to two threads. Smaller ones are not worth handing over.
const PARALLEL_NODES: usize = 4096;
/// A later axis must be longer by this share, which settles a tie in the same way in any units.
const AXIS_MARGIN: f64 = 1e-9;

/// Orders the nodes by recursive bisection, and the edges by their lower node. Ties go by id, so the result does
/// not depend on the order that they had.
pub fn sort(draft: &mut DraftNetwork, sizes: Sizes) -> Result<()> {
    let blocks = sizes.blocks().next_power_of_two();
    draft.sort_nodes(&|nodes| bisect(nodes, blocks, sizes.block_nodes))?;
    sort_by_nodes(&mut draft.edges);
    Ok(())
}

/// The axis along which the box around the `nodes` is longest.
fn longest_axis(nodes: &[DraftNode]) -> usize {
    let [low, high] = geometry::bounds(nodes.iter().map(|node| node.position));
    let extent = geometry::difference(high, low);
    let mut longest = 0;
    for axis in 1..3 {
        if extent[axis] > extent[longest] * (1. + AXIS_MARGIN) {
            longest = axis;
        }
    }
    longest
}

/// Orders two nodes along an `axis`. Ties go by the other axes first, which keeps a cut through a plane of a lattice
/// straight, and then by id.
#[inline]
fn compare_along(axis: usize, a: &DraftNode, b: &DraftNode) -> Ordering {
    for turn in 0..3 {
        // Adding zero turns -0 into 0, which `total_cmp` would tell apart.
        let of_a = a.position[(axis + turn) % 3] + 0.;
        let of_b = b.position[(axis + turn) % 3] + 0.;
        let order = of_a.total_cmp(&of_b);
        if order.is_ne() {
            return order;
        }
    }
    a.id.cmp(&b.id)
}

/// Halves the `nodes` across their longest side, and so on down to the leaves. They fill up to so many `blocks`, a power
/// of two, of `block_nodes` each. While there are several blocks, the cut falls between two of them.
fn bisect(nodes: &mut [DraftNode], blocks: usize, block_nodes: usize) {
    let middle = if blocks > 1 { blocks / 2 * block_nodes } else { nodes.len() / 2 };
    let is_upper_half_empty = blocks > 1 && middle >= nodes.len();
    if is_upper_half_empty {
        bisect(nodes, blocks / 2, block_nodes);
        return;
    }
    let axis = longest_axis(nodes);
    let compare = |a: &DraftNode, b: &DraftNode| compare_along(axis, a, b);
    if blocks <= 1 && nodes.len() <= LEAF {
        nodes.sort_unstable_by(compare);
        return;
    }
    nodes.select_nth_unstable_by(middle, compare);
    let (lower, upper) = nodes.split_at_mut(middle);
    if middle > PARALLEL_NODES {
        rayon::join(|| bisect(lower, blocks / 2, block_nodes), || bisect(upper, blocks / 2, block_nodes));
    } else {
        bisect(lower, blocks / 2, block_nodes);
        bisect(upper, blocks / 2, block_nodes);
    }
}
