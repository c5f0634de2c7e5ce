//! Cutting a solve with a complete factor into tasks that threads can work on side by side.

use std::collections::BTreeMap;
use std::ops::Range;

/// A subtree is one task if the whole factor has at least this many times its values.
const TASK_SHARE: usize = 32;
/// A task may always have this many values, since a smaller one is not worth handing to a thread.
const SMALLEST_TASK: usize = 1 << 16;

/// Some consecutive columns that have the same rows below them, stored as one dense matrix.
pub struct Supernode {
    /// Its nodes, in the order of elimination.
    pub nodes: Range<usize>,
    /// Where the factor's list of rows has the nodes below it.
    pub below: Range<usize>,
    /// Where its matrix starts among the factor's values.
    pub first_value: usize,
}

/// Consecutive supernodes that touch only their own nodes and `outside`.
pub struct TreeTask {
    pub supernodes: Range<usize>,
    /// Its own nodes, in the order of elimination.
    pub nodes: Range<usize>,
    /// The later nodes that it touches, by their places in that order, ascending.
    pub outside: Vec<u32>,
}

/// The parent of each supernode in the elimination tree, which has the first of the `rows` below it.
fn parents(supernodes: &[Supernode], rows: &[u32]) -> Vec<Option<usize>> {
    let parent_of = |supernode: &Supernode| {
        let first_below = *rows[supernode.below.clone()].first()?;
        Some(supernodes.partition_point(|other| other.nodes.end <= first_below as usize))
    };
    supernodes.iter().map(parent_of).collect()
}

/// Cuts the elimination tree into tasks, listed from the root down, and renumbers the `rows` within each. `offsets`
/// has the first value of each supernode, and then the number of values.
pub fn into_tasks(supernodes: &[Supernode], rows: &mut [u32], offsets: &[usize]) -> Vec<TreeTask> {
    let count = supernodes.len();
    let parents = parents(supernodes, rows);
    let mut subtree_values: Vec<usize> = offsets.windows(2).map(|pair| pair[1] - pair[0]).collect();
    for (child, parent) in parents.iter().enumerate() {
        if let Some(parent) = *parent {
            subtree_values[parent] += subtree_values[child];
        }
    }
    let largest_task = (offsets[count] / TASK_SHARE).max(SMALLEST_TASK);

    // From the last supernode down, a task takes those before it for as long as they hang below it.
    let mut tasks = Vec::new();
    let mut end = count;
    while end > 0 {
        let root = end - 1;
        let joins = |s: usize| match parents[s] {
            Some(parent) => parent < end && subtree_values[root] <= largest_task,
            // Small separate trees share a task too.
            None => parents[root].is_none() && offsets[end] - offsets[s + 1] + subtree_values[s] <= largest_task,
        };
        let mut start = root;
        while start > 0 && joins(start - 1) {
            start -= 1;
        }
        let nodes = supernodes[start].nodes.start..supernodes[root].nodes.end;
        let outside = rows[supernodes[root].below.clone()].to_vec();
        for row in &mut rows[supernodes[start].below.start..supernodes[root].below.end] {
            let own_before = (*row as usize).min(nodes.end) - nodes.start;
            let outside_before = outside.partition_point(|other| other < row);
            *row = (own_before + outside_before) as u32;
        }
        tasks.push(TreeTask { supernodes: start..end, nodes, outside });
        end = start;
    }
    tasks
}

/// Groups tasks that are listed from the root down, so that each runs as early as it can and all subtrees share one
/// wave.
pub fn into_waves(tasks: Vec<TreeTask>) -> Vec<Vec<TreeTask>> {
    let mut waves: Vec<Vec<TreeTask>> = Vec::new();
    // For each node that other tasks hang below, the first wave after all of theirs.
    let mut earliest_wave = BTreeMap::new();
    for task in tasks.into_iter().rev() {
        let of_own_nodes = earliest_wave.range(task.nodes.clone()).map(|(_, &wave)| wave);
        let wave = of_own_nodes.max().unwrap_or(0);
        if let Some(&parent) = task.outside.first() {
            let of_parent = earliest_wave.entry(parent as usize).or_insert(0);
            *of_parent = (wave + 1).max(*of_parent);
        }
        if wave >= waves.len() {
            waves.resize_with(wave + 1, Vec::new);
        }
        waves[wave].push(task);
    }
    waves
}
