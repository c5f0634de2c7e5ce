//! Cutting a solve with a complete factor into tasks that threads can work on side by side.

use std::ops::Range;

/// A subtree with at most this share of the factor is one task.
const TASK_SHARE: usize = 32;
/// A task may always have this many values, since a smaller one is not worth handing to a thread.
const SMALLEST_TASK: usize = 1 << 16;

/// Some consecutive columns that have the same rows below them, stored as one dense matrix.
pub struct Supernode {
    /// Its nodes, in the order of elimination.
    pub nodes: Range<usize>,
    /// Where [`CompleteFactor::rows`] has the nodes below.
    pub below: Range<usize>,
    /// Where [`CompleteFactor::values`] has its first.
    pub values: usize,
}

/// Consecutive supernodes that touch only their own nodes and `outside`.
pub struct TreeTask {
    pub supernodes: Range<usize>,
    pub nodes: Range<usize>,
    pub outside: Vec<u32>,
}

/// Cuts the elimination tree into tasks, listed from the root down, and renumbers the `rows` within each. `offsets`
/// has the first value of each supernode, and then the number of values.
pub fn into_tasks(supernodes: &[Supernode], rows: &mut [u32], offsets: &[usize]) -> Vec<TreeTask> {
    let count = supernodes.len();
    let parent_of = |supernode: &Supernode| {
        let first_below = *rows[supernode.below.clone()].first()?;
        Some(supernodes.partition_point(|other| other.nodes.end <= first_below as usize))
    };
    let parents: Vec<Option<usize>> = supernodes.iter().map(parent_of).collect();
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
    while let Some(root) = end.checked_sub(1) {
        let joins = |s: usize| match parents[s] {
            Some(parent) => parent < end && subtree_values[root] <= largest_task,
            // Small separate trees share a task too.
            None => parents[root].is_none() && offsets[end] - offsets[s + 1] + subtree_values[s] <= largest_task,
        };
        let start = (0..root).rev().take_while(|&s| joins(s)).last().unwrap_or(root);
        let nodes = supernodes[start].nodes.start..supernodes[root].nodes.end;
        let outside = rows[supernodes[root].below.clone()].to_vec();
        for row in &mut rows[supernodes[start].below.start..supernodes[root].below.end] {
            let inside = (*row as usize).min(nodes.end) - nodes.start;
            *row = (inside + outside.partition_point(|other| other < row)) as u32;
        }
        tasks.push(TreeTask { supernodes: start..end, nodes, outside });
        end = start;
    }
    tasks
}

/// Groups tasks that are listed from the root down, so that each runs as early as it can and all subtrees share one wave.
pub fn into_waves(tasks: Vec<TreeTask>) -> Vec<Vec<TreeTask>> {
    let mut waves = Vec::<Vec<TreeTask>>::new();
    let mut earliest = std::collections::BTreeMap::new();
    for task in tasks.into_iter().rev() {
        let height = earliest.range(task.nodes.clone()).map(|(_, &height)| height).max().unwrap_or(0);
        if let Some(&parent) = task.outside.first() {
            let wait = earliest.entry(parent as usize).or_insert(0);
            *wait = (height + 1).max(*wait);
        }
        waves.resize_with(waves.len().max(height + 1), Vec::new);
        waves[height].push(task);
    }
    waves
}
