//! Triangular solves with a complete factor, in parallel over its elimination tree. Those of faer use one thread.

use std::ops::Range;

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use crate::parallel;
use crate::simd::{Real, Vectorized, dispatch};
use crate::store::Buffer;

/// A subtree with at most this share of the factor is one task.
const TASK_SHARE: usize = 32;
/// A task may always have this many values, since a smaller one is not worth handing to a thread.
const SMALLEST_TASK: usize = 1 << 16;

/// Some consecutive columns that have the same rows below them, stored as one dense matrix.
struct Supernode {
    /// Its nodes, in the order of elimination.
    nodes: Range<usize>,
    /// Where [`CompleteFactor::rows`] has the nodes below.
    below: Range<usize>,
    /// Where [`CompleteFactor::values`] has its first.
    values: usize,
}

/// Consecutive supernodes that touch only their own nodes and `outside`.
struct Task {
    supernodes: Range<usize>,
    nodes: Range<usize>,
    outside: Vec<u32>,
}

/// A complete Cholesky factor.
pub struct CompleteFactor {
    order: Vec<u32>,
    supernodes: Vec<Supernode>,
    /// Numbered within their task: its own nodes, and then those outside.
    rows: Vec<u32>,
    values: Buffer<f64>,
    /// The tasks of one wave wait only for earlier waves.
    waves: Vec<Vec<Task>>,
}

impl CompleteFactor {
    pub fn new(structure: &SymbolicSupernodalCholesky<usize>, values: Buffer<f64>, order: Vec<u32>) -> Self {
        let count = structure.n_supernodes();
        let offsets = structure.col_ptr_for_val();
        let mut rows = Vec::new();
        let supernodes: Vec<_> = (0..count)
            .map(|s| {
                let first = rows.len();
                rows.extend(structure.supernode(s).pattern().iter().step_by(6).map(|row| (row / 6) as u32));
                let nodes = structure.supernode_begin()[s] / 6..structure.supernode_end()[s] / 6;
                Supernode { nodes, below: first..rows.len(), values: offsets[s] }
            })
            .collect();

        let tasks = into_tasks(&supernodes, &mut rows, offsets);
        Self { order, supernodes, rows, values, waves: into_waves(tasks) }
    }

    pub fn bytes(&self) -> u64 {
        (8 * self.values.len() + 4 * self.rows.len()) as u64
    }

    /// Replaces `x` by the solution, and returns the product of the two.
    pub fn solve(&self, x: &mut [[f64; 6]]) -> f64 {
        self.solve_all(vec![x], &[0.])[0]
    }

    /// The same for several. One whose product is at most its `negligible` is spared the second half of the work, and is
    /// then of no use.
    pub fn solve_all(&self, mut all: Vec<&mut [[f64; 6]]>, negligible: &[f64]) -> Vec<f64> {
        let mut products = vec![0.; all.len()];
        let place = |at: usize| self.order[at] as usize;
        for wave in &self.waves {
            for (task, results) in wave.iter().zip(self.run(wave, &all, true)) {
                for ((x, product), TaskVector { values, square }) in all.iter_mut().zip(&mut products).zip(results) {
                    let (own, outside) = values.split_at(task.nodes.len());
                    task.nodes.clone().zip(own).for_each(|(at, value)| x[place(at)] = *value);
                    for (&at, value) in task.outside.iter().zip(outside) {
                        (0..6).for_each(|c| x[place(at as usize)][c] += value[c]);
                    }
                    *product += square;
                }
            }
        }
        let mut is_needed = products.iter().zip(negligible).map(|(product, negligible)| product > negligible);
        all.retain(|_| is_needed.next() == Some(true));
        for wave in self.waves.iter().rev().filter(|_| products.iter().zip(negligible).any(|(p, n)| p > n)) {
            for (task, results) in wave.iter().zip(self.run(wave, &all, false)) {
                for (x, result) in all.iter_mut().zip(results) {
                    task.nodes.clone().zip(result.values).for_each(|(at, value)| x[place(at)] = value);
                }
            }
        }
        products
    }

    fn run(&self, wave: &[Task], all: &[&mut [[f64; 6]]], forward: bool) -> Vec<Vec<TaskVector>> {
        let run = |task: &Task| {
            let gather = |x: &&mut [[f64; 6]]| {
                let outside =
                    task.outside.iter().map(|&at| if forward { [0.; 6] } else { x[self.order[at as usize] as usize] });
                let own = self.order[task.nodes.clone()].iter().map(|&node| x[node as usize]);
                TaskVector { values: own.chain(outside).collect(), square: 0. }
            };
            let mut vectors: Vec<TaskVector> = all.iter().map(gather).collect();
            dispatch(Substitution { factor: self, task, vectors: &mut vectors, forward });
            vectors
        };
        parallel::map(wave, run)
    }
}

/// Cuts the elimination tree into tasks, listed from the root down, and renumbers the `rows` within each. `offsets`
/// has the first value of each supernode, and then the number of values.
fn into_tasks(supernodes: &[Supernode], rows: &mut [u32], offsets: &[usize]) -> Vec<Task> {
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
        tasks.push(Task { supernodes: start..end, nodes, outside });
        end = start;
    }
    tasks
}

/// Groups tasks that are listed from the root down, so that each runs as early as it can and all subtrees share one wave.
fn into_waves(tasks: Vec<Task>) -> Vec<Vec<Task>> {
    let mut waves = Vec::<Vec<Task>>::new();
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

/// What a task has of one vector.
struct TaskVector {
    /// Those of its own nodes, and then of those outside.
    values: Vec<[f64; 6]>,
    /// Of the forward solution.
    square: f64,
}

struct Substitution<'a> {
    factor: &'a CompleteFactor,
    task: &'a Task,
    vectors: &'a mut [TaskVector],
    forward: bool,
}

impl Vectorized for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, isa: R::Isa) {
        let Self { factor, task, vectors, forward } = self;
        let mut dense = Vec::new();
        let supernodes = &factor.supernodes[task.supernodes.clone()];
        for s in 0..supernodes.len() {
            let supernode = &supernodes[if forward { s } else { supernodes.len() - 1 - s }];
            let own = supernode.nodes.start - task.nodes.start..supernode.nodes.end - task.nodes.start;
            let below = &factor.rows[supernode.below.clone()];
            let nodes = own.len() + below.len();
            dense.clear();
            for TaskVector { values: x, .. } in vectors.iter() {
                dense.extend_from_slice(&x[own.clone()]);
                dense.extend(below.iter().map(|&row| x[row as usize]));
            }
            let height = 6 * nodes;
            for i in 0..own.len() {
                let node = if forward { i } else { own.len() - 1 - i };
                let panel = &factor.values[supernode.values + 6 * node * (height + 1)..];
                for (dense, vector) in dense.chunks_exact_mut(nodes).zip(vectors.iter_mut()) {
                    let (pivot, rest) = dense[node..].split_at_mut(1);
                    if forward {
                        vector.square += eliminate::<R>(isa, panel, height, &mut pivot[0], rest.as_flattened_mut());
                    } else {
                        substitute::<R>(isa, panel, height, &mut pivot[0], rest.as_flattened());
                    }
                }
            }
            for (dense, TaskVector { values: x, .. }) in dense.chunks_exact(nodes).zip(vectors.iter_mut()) {
                x[own.clone()].copy_from_slice(&dense[..own.len()]);
                if forward {
                    below.iter().zip(&dense[own.len()..]).for_each(|(&row, value)| x[row as usize] = *value);
                }
            }
        }
    }
}

/// The six columns of a panel below their triangle. `panel` starts on the diagonal, and its columns are `height` apart.
#[inline(always)]
fn columns(panel: &[f64], height: usize, rows: usize) -> [&[f64]; 6] {
    std::array::from_fn(|c| &panel[c * height + 6..][..rows])
}

#[inline(always)]
fn eliminate<R: Real>(isa: R::Isa, panel: &[f64], height: usize, y: &mut [f64; 6], rest: &mut [f64]) -> f64 {
    for c in 0..6 {
        y[c] /= panel[c * height + c];
        for row in c + 1..6 {
            y[row] -= panel[c * height + row] * y[c];
        }
    }
    let columns = columns(panel, height, rest.len());
    let whole = rest.len() / R::LANES * R::LANES;
    for row in (0..whole).step_by(R::LANES) {
        let mut value = R::load(isa, &rest[row..]);
        for c in 0..6 {
            value = value - R::load(isa, &columns[c][row..]) * R::splat(isa, y[c]);
        }
        value.store(&mut rest[row..]);
    }
    for row in whole..rest.len() {
        rest[row] -= (0..6).map(|c| columns[c][row] * y[c]).sum::<f64>();
    }
    y.iter().map(|y| y * y).sum()
}

#[inline(always)]
fn substitute<R: Real>(isa: R::Isa, panel: &[f64], height: usize, x: &mut [f64; 6], rest: &[f64]) {
    let columns = columns(panel, height, rest.len());
    let whole = rest.len() / R::LANES * R::LANES;
    let mut sums = [R::splat(isa, 0.); 6];
    for row in (0..whole).step_by(R::LANES) {
        let value = R::load(isa, &rest[row..]);
        for c in 0..6 {
            sums[c] = sums[c] + R::load(isa, &columns[c][row..]) * value;
        }
    }
    for c in (0..6).rev() {
        let tail: f64 = (whole..rest.len()).map(|row| columns[c][row] * rest[row]).sum();
        let triangle: f64 = (c + 1..6).map(|row| panel[c * height + row] * x[row]).sum();
        x[c] = (x[c] - sums[c].sum() - tail - triangle) / panel[c * height + c];
    }
}
