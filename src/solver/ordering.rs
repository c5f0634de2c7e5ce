//! Nested dissection of a graph of nodes, and what a complete factor in that order would cost.

use crate::error::{Error, Result};

const NONE: u32 = u32::MAX;

/// An order of elimination in which every subtree of the elimination tree is one stretch.
#[derive(Debug, Clone)]
pub struct Ordering {
    /// The nodes, first to last.
    pub order: Vec<u32>,
    /// The 6 × 6 blocks of the factor, diagonal ones included.
    pub blocks: u64,
    /// The multiplications and additions that make it.
    pub flops: f64,
}

impl Ordering {
    /// Orders `nodes` nodes, of which `pairs` are linked.
    pub fn new(nodes: usize, pairs: impl Iterator<Item = [u32; 2]>) -> Result<Self> {
        let mut arcs: Vec<[u32; 2]> = pairs.flat_map(|[a, b]| [[a, b], [b, a]]).collect();
        arcs.sort_unstable();
        arcs.dedup();
        let failed = |cause: &dyn std::fmt::Display| Error::failed(format!("nested dissection failed: {cause}"));
        i32::try_from(arcs.len()).map_err(|e| failed(&e))?;
        let mut starts = vec![0; nodes + 1];
        arcs.iter().for_each(|arc| starts[arc[0] as usize + 1] += 1);
        (0..nodes).for_each(|node| starts[node + 1] += starts[node]);
        let targets: Vec<i32> = arcs.into_iter().map(|arc| arc[1] as i32).collect();
        let pattern = feral_metis::CscPattern::new(nodes, &starts, &targets).ok_or_else(|| failed(&"bad graph"))?;
        let dissection = feral_metis::metis_order(&pattern).map_err(|e| failed(&e))?;

        let mut rank = vec![0; nodes];
        dissection.iter().enumerate().for_each(|(at, &node)| rank[node as usize] = at);
        // Row by row, each entry climbs the tree until it meets a column that the row has already.
        let (mut parent, mut seen, mut counts) = (vec![NONE; nodes], vec![NONE; nodes], vec![1u32; nodes]);
        for (row, &node) in dissection.iter().enumerate() {
            for &other in &targets[starts[node as usize] as usize..starts[node as usize + 1] as usize] {
                let mut column = rank[other as usize];
                while column < row && seen[column] != row as u32 {
                    seen[column] = row as u32;
                    counts[column] += 1;
                    parent[column] = parent[column].min(row as u32);
                    column = parent[column] as usize;
                }
            }
        }
        let mut order = vec![0; nodes];
        postorder(&parent).iter().zip(&dissection).for_each(|(&at, &node)| order[at as usize] = node as u32);
        Ok(Self {
            order,
            blocks: counts.iter().map(|&count| u64::from(count)).sum(),
            flops: counts.iter().map(|&count| 216. * f64::from(count).powi(2)).sum(),
        })
    }
}

/// The place of each vertex in a postorder of a forest whose parents come after their children.
fn postorder(parent: &[u32]) -> Vec<u32> {
    let mut size = vec![1; parent.len()];
    (0..parent.len()).filter(|&v| parent[v] != NONE).for_each(|v| size[parent[v] as usize] += size[v]);
    // Each vertex takes the top of what is still free below its parent.
    let (mut place, mut free, mut free_for_roots) = (vec![0; parent.len()], vec![0; parent.len()], parent.len() as u32);
    for v in (0..parent.len()).rev() {
        let top = if parent[v] == NONE { &mut free_for_roots } else { &mut free[parent[v] as usize] };
        place[v] = *top - 1;
        *top -= size[v];
        free[v] = place[v];
    }
    place
}
