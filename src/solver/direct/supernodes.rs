//! Triangular solves with a complete factor, in parallel over its elimination tree. Those of faer use one thread.

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use super::panel::{eliminate, substitute};
use super::tasks::{Supernode, TreeTask, into_tasks, into_waves};
use crate::parallel;
use crate::simd::{Real, Vectorized, dispatch};
use crate::store::Buffer;

/// A complete Cholesky factor.
pub struct CompleteFactor {
    order: Vec<u32>,
    supernodes: Vec<Supernode>,
    /// Numbered within their task: its own nodes, and then those outside.
    rows: Vec<u32>,
    values: Buffer<f64>,
    /// The tasks of one wave wait only for earlier waves.
    waves: Vec<Vec<TreeTask>>,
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

    fn run(&self, wave: &[TreeTask], all: &[&mut [[f64; 6]]], forward: bool) -> Vec<Vec<TaskVector>> {
        let run = |task: &TreeTask| {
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

/// What a task has of one vector.
struct TaskVector {
    /// Those of its own nodes, and then of those outside.
    values: Vec<[f64; 6]>,
    /// Of the forward solution.
    square: f64,
}

struct Substitution<'a> {
    factor: &'a CompleteFactor,
    task: &'a TreeTask,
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
