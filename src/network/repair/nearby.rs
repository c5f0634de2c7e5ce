//! Finding the nodes that lie close together.

use rayon::prelude::*;

use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::draft::DraftNetwork;
use crate::store::Buffer;

/// The side of a cell, as a multiple of the reach. Wider cells spare more nodes a look into other cells, but
/// hold more to compare.
const CELL_REACHES: f64 = 3.;
/// The least side of a cell, as a share of the diagonal, so that the cells can be numbered.
const LEAST_CELL: f64 = 1e-7;
/// The share of a cell by which all are shifted, which keeps the nodes of a regular grid off their walls.
const CELL_OFFSET: f64 = 0.381_966;
/// The search gives up after so many comparisons for each node, and so many more. Higher values allow denser clusters.
const COMPARISONS_EACH: usize = 2000;
const SPARE_COMPARISONS: usize = 10_000_000;

/// A hash of the numbers of a cell along each axis.
fn key(cell: [u64; 3]) -> u64 {
    let mut key = 0u64;
    for number in cell {
        key = (key ^ number).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
    }
    key
}

/// The keys of the cells from the `lowest` to the `highest` numbers along each axis.
fn keys_between(lowest: [u64; 3], highest: [u64; 3]) -> impl Iterator<Item = u64> {
    let along = move |axis: usize| lowest[axis]..=highest[axis];
    let columns = along(0).flat_map(move |x| along(1).map(move |y| [x, y]));
    columns.flat_map(move |[x, y]| along(2).map(move |z| key([x, y, z])))
}

/// Visits each pair of nodes at most `reach` apart, the lower index first. Returns false, and stops early, if
/// nodes have so many neighbours that the search would take quadratic time.
pub fn for_each_pair(draft: &DraftNetwork, reach: f64, mut visit: impl FnMut([u32; 2])) -> Result<bool> {
    for_each_pair_at(draft, |position| position, reach, &mut visit)
}

/// Visits each pair of nodes whose places are at most `reach` apart, the lower index first. `place` gives the place that
/// goes with a position. Returns false, and stops early, if the search would take quadratic time.
pub fn for_each_pair_at(
    draft: &DraftNetwork,
    place: impl Fn(Vec3) -> Vec3,
    reach: f64,
    visit: &mut dyn FnMut([u32; 2]),
) -> Result<bool> {
    let place_of = |node: u64| place(draft.nodes[node as usize].position);
    let [low, high] = geometry::bounds((0..draft.nodes.len() as u64).map(place_of));
    let least_side = LEAST_CELL * geometry::distance(low, high);
    let side = (CELL_REACHES * reach).max(least_side).max(f64::MIN_POSITIVE);
    let cell_of = |point: Vec3| std::array::from_fn(|axis| ((point[axis] - low[axis]) / side + CELL_OFFSET) as u64);
    // For each node, the key of its cell and its index.
    let mut sorted = Buffer::<[u64; 2]>::with_capacity(draft.nodes.len())?;
    for index in 0..draft.nodes.len() as u64 {
        let cell = cell_of(place_of(index));
        sorted.push([key(cell), index])?;
    }
    sorted.par_sort_unstable();

    let mut comparisons_left = COMPARISONS_EACH * sorted.len() + SPARE_COMPARISONS;
    for (at, &[own_key, index]) in sorted.iter().enumerate() {
        let here = place_of(index);
        let lowest = cell_of(here.map(|coordinate| coordinate - reach));
        let highest = cell_of(here.map(|coordinate| coordinate + reach));
        for wanted in keys_between(lowest, highest) {
            // Only nodes with higher indices count, so that each pair comes once.
            let start =
                if wanted == own_key { at + 1 } else { sorted.partition_point(|&entry| entry <= [wanted, index]) };
            for &[other_key, other] in &sorted[start..] {
                if other_key != wanted {
                    break;
                }
                if comparisons_left == 0 {
                    return Ok(false);
                }
                comparisons_left -= 1;
                if geometry::distance(here, place_of(other)) <= reach {
                    visit([index as u32, other as u32]);
                }
            }
        }
    }
    Ok(true)
}
