//! Cutting a complete factor into tasks that threads can work on side by side.

use std::collections::BTreeMap;
use std::ops::Range;

use super::pattern::{Pattern, Supernode, WIDEST};
use crate::solver::matrix::Block;

/// A subtree is one task if the whole factor has at least this many times its values.
const TASK_SHARE: usize = 32;
/// A task may always have this many values, since a smaller one is not worth handing to a thread.
const SMALLEST_TASK: usize = 1 << 16;
/// Only a single supernode makes a task of more values than this. A task is read from disk as a whole.
const LARGEST_SUBTREE: usize = 1 << 19;

/// Consecutive supernodes that touch only their own nodes and `outside`.
pub struct TreeTask {
    pub supernodes: Range<usize>,
    /// Its own nodes, in the order of elimination.
    pub nodes: Range<usize>,
    /// Where the factor's values have its own.
    pub values: Range<usize>,
    /// The later nodes that it touches, by their places in that order, ascending.
    pub outside: Vec<u32>,
}

/// A bound on the bytes of any task in a factor whose tallest column has so many `blocks`.
pub fn largest_task_bytes(blocks: u64) -> u64 {
    let of_supernode = (blocks + WIDEST as u64) * (WIDEST * size_of::<Block>()) as u64;
    of_supernode.max((LARGEST_SUBTREE * size_of::<f64>()) as u64)
}

/// Cuts the elimination tree into tasks, in the order of elimination.
pub fn into_tasks(pattern: &Pattern) -> Vec<TreeTask> {
    let Pattern { supernodes, parents, .. } = pattern;
    let mut subtree_values: Vec<usize> = supernodes.iter().map(|supernode| supernode.values.len()).collect();
    for (child, parent) in parents.iter().enumerate() {
        if let Some(parent) = *parent {
            subtree_values[parent] += subtree_values[child];
        }
    }
    let all_values = supernodes.last().map_or(0, |last| last.values.end);
    let largest_task = (all_values / TASK_SHARE).clamp(SMALLEST_TASK, LARGEST_SUBTREE);

    // From the last supernode down, a task takes those before it for as long as they hang below it.
    let mut tasks = Vec::new();
    let mut end = supernodes.len();
    while end > 0 {
        let root = end - 1;
        let last = &supernodes[root];
        let values_after = |s: usize| last.values.end - supernodes[s].values.end;
        let joins = |s: usize| match parents[s] {
            Some(parent) => parent < end && subtree_values[root] <= largest_task,
            // Small separate trees share a task too.
            None => parents[root].is_none() && values_after(s) + subtree_values[s] <= largest_task,
        };
        let mut start = root;
        while start > 0 && joins(start - 1) {
            start -= 1;
        }
        let first = &supernodes[start];
        tasks.push(TreeTask {
            supernodes: start..end,
            nodes: first.nodes.start..last.nodes.end,
            values: first.values.start..last.values.end,
            outside: pattern.rows_below(root).to_vec(),
        });
        end = start;
    }
    tasks.reverse();
    tasks
}

impl TreeTask {
    /// Numbers the `rows` of its `supernodes` within this task: its own nodes, and then those outside.
    pub fn renumber(&self, supernodes: &[Supernode], rows: &mut [u32]) {
        let first = &supernodes[self.supernodes.start];
        let last = &supernodes[self.supernodes.end - 1];
        for row in &mut rows[first.below.start..last.below.end] {
            let own_before = (*row as usize).min(self.nodes.end) - self.nodes.start;
            let outside_before = self.outside.partition_point(|other| other < row);
            *row = (own_before + outside_before) as u32;
        }
    }
}

/// Groups the numbers of some `tasks` into waves, which run one after the other. Each task runs as early as it can, and within a
/// wave none waits for another.
pub fn into_waves(tasks: &[TreeTask]) -> Vec<Vec<usize>> {
    let mut waves: Vec<Vec<usize>> = Vec::new();
    // For each node that other tasks hang below, the first wave after all of theirs.
    let mut earliest_wave = BTreeMap::new();
    for (number, task) in tasks.iter().enumerate() {
        let of_own_nodes = earliest_wave.range(task.nodes.clone()).map(|(_, &wave)| wave);
        let wave = of_own_nodes.max().unwrap_or(0);
        if let Some(&parent) = task.outside.first() {
            let of_parent = earliest_wave.entry(parent as usize).or_insert(0);
            *of_parent = (wave + 1).max(*of_parent);
        }
        if wave >= waves.len() {
            waves.resize_with(wave + 1, Vec::new);
        }
        waves[wave].push(number);
    }
    waves
}
