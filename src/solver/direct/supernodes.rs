//! Triangular solves with a complete factor, in parallel over its elimination tree. Those of faer use one thread.

use faer::sparse::linalg::cholesky::supernodal::SymbolicSupernodalCholesky;

use super::panel::{eliminate, substitute};
use super::tasks::{Supernode, TreeTask, into_tasks, into_waves};
use crate::parallel;
use crate::simd::{Real, Vectorized, dispatch};
use crate::solver::matrix::Direction;
use crate::store::Buffer;

/// The complete Cholesky factor L of a matrix L Lᵀ.
pub struct CompleteFactor {
    /// The nodes, in the order of elimination.
    order: Vec<u32>,
    supernodes: Vec<Supernode>,
    /// The nodes below each supernode. They are numbered within their task: its own nodes, and then those outside.
    rows: Vec<u32>,
    values: Buffer<f64>,
    /// The tasks, in groups that run one after the other. Within such a wave, no task waits for another.
    waves: Vec<Vec<TreeTask>>,
}

impl CompleteFactor {
    /// Takes the `structure` and the `values` that faer has made, for nodes in this `order`.
    pub fn new(structure: &SymbolicSupernodalCholesky<usize>, values: Buffer<f64>, order: Vec<u32>) -> Self {
        let offsets = structure.col_ptr_for_val();
        let mut supernodes = Vec::with_capacity(structure.n_supernodes());
        let mut rows = Vec::new();
        for s in 0..structure.n_supernodes() {
            // faer counts unknowns, of which each node has six in a row.
            let nodes = structure.supernode_begin()[s] / 6..structure.supernode_end()[s] / 6;
            let unknowns_below = structure.supernode(s).pattern();
            let first_row = rows.len();
            rows.extend(unknowns_below.iter().step_by(6).map(|unknown| (unknown / 6) as u32));
            supernodes.push(Supernode { nodes, below: first_row..rows.len(), first_value: offsets[s] });
        }
        let tasks = into_tasks(&supernodes, &mut rows, offsets);
        Self { order, supernodes, rows, values, waves: into_waves(tasks) }
    }

    pub fn bytes(&self) -> u64 {
        (8 * self.values.len() + 4 * self.rows.len()) as u64
    }

    /// Replaces the right-hand side `x` by the solution, and returns the product of the two.
    pub fn solve(&self, x: &mut [[f64; 6]]) -> f64 {
        self.solve_all(vec![x], &[0.])[0]
    }

    /// Replaces each right-hand side in `vectors` by its solution, and returns the product of each such pair.
    ///
    /// A vector whose product is at most its `negligible` is spared the second half of the work, and is then of no use.
    pub fn solve_all(&self, mut vectors: Vec<&mut [[f64; 6]]>, negligible: &[f64]) -> Vec<f64> {
        let products = self.forward(&mut vectors);
        let mut needed = Vec::new();
        for ((x, product), negligible) in vectors.into_iter().zip(&products).zip(negligible) {
            if product > negligible {
                needed.push(x);
            }
        }
        if !needed.is_empty() {
            self.backward(&mut needed);
        }
        products
    }

    /// The node at a `place` in the order of elimination.
    #[inline]
    fn node_at(&self, place: usize) -> usize {
        self.order[place] as usize
    }

    /// Replaces each x of the `vectors` by L⁻¹ x, and returns the squared norms of the results.
    fn forward(&self, vectors: &mut [&mut [[f64; 6]]]) -> Vec<f64> {
        let mut squares = vec![0.; vectors.len()];
        for wave in &self.waves {
            let of_tasks = self.run(wave, vectors, Direction::Forward);
            for (task, results) in wave.iter().zip(of_tasks) {
                for ((x, square), result) in vectors.iter_mut().zip(&mut squares).zip(results) {
                    self.write_own(task, &result, x);
                    self.add_outside(task, &result, x);
                    *square += result.square;
                }
            }
        }
        squares
    }

    /// Replaces each x of the `vectors` by L⁻ᵀ x.
    fn backward(&self, vectors: &mut [&mut [[f64; 6]]]) {
        for wave in self.waves.iter().rev() {
            let of_tasks = self.run(wave, vectors, Direction::Backward);
            for (task, results) in wave.iter().zip(of_tasks) {
                for (x, result) in vectors.iter_mut().zip(results) {
                    self.write_own(task, &result, x);
                }
            }
        }
    }

    /// Runs the tasks of one `wave` on all threads. Returns what each task has made of each of the `vectors`.
    fn run(&self, wave: &[TreeTask], vectors: &[&mut [[f64; 6]]], direction: Direction) -> Vec<Vec<TaskVector>> {
        parallel::map(wave, |task| {
            let mut of_task: Vec<TaskVector> = vectors.iter().map(|x| self.gather(task, x, direction)).collect();
            dispatch(Substitution { factor: self, task, vectors: &mut of_task, direction });
            of_task
        })
    }

    /// Copies what a `task` needs of `x`. Going forward it only adds to the nodes outside, so these start at zero.
    fn gather(&self, task: &TreeTask, x: &[[f64; 6]], direction: Direction) -> TaskVector {
        let own = self.order[task.nodes.clone()].iter().map(|&node| x[node as usize]);
        let outside = task.outside.iter().map(|&place| match direction {
            Direction::Forward => [0.; 6],
            Direction::Backward => x[self.node_at(place as usize)],
        });
        TaskVector { values: own.chain(outside).collect(), square: 0. }
    }

    /// Overwrites the own nodes of a `task` in `x` with its `result`.
    fn write_own(&self, task: &TreeTask, result: &TaskVector, x: &mut [[f64; 6]]) {
        for (place, value) in task.nodes.clone().zip(&result.values) {
            x[self.node_at(place)] = *value;
        }
    }

    /// Adds to `x` what the `result` of a `task` has for the nodes outside it.
    fn add_outside(&self, task: &TreeTask, result: &TaskVector, x: &mut [[f64; 6]]) {
        let outside = &result.values[task.nodes.len()..];
        for (&place, value) in task.outside.iter().zip(outside) {
            let sum = &mut x[self.node_at(place as usize)];
            for c in 0..6 {
                sum[c] += value[c];
            }
        }
    }
}

/// What a task has of one vector.
struct TaskVector {
    /// The values of the task's own nodes, and then of the nodes outside.
    values: Vec<[f64; 6]>,
    /// The squared norm of the forward solution on the task's own nodes.
    square: f64,
}

/// One task's substitution through its supernodes, for [`dispatch`] to choose the lanes.
struct Substitution<'a> {
    factor: &'a CompleteFactor,
    task: &'a TreeTask,
    vectors: &'a mut [TaskVector],
    direction: Direction,
}

impl Vectorized for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, isa: R::Isa) {
        let Self { factor, task, vectors, direction } = self;
        // The values at one supernode's own nodes and those below it, for one vector after the other.
        let mut dense = Vec::new();
        let supernodes = &factor.supernodes[task.supernodes.clone()];
        for step in 0..supernodes.len() {
            let supernode = &supernodes[direction.index(step, supernodes.len())];
            let own = supernode.nodes.start - task.nodes.start..supernode.nodes.end - task.nodes.start;
            let below = &factor.rows[supernode.below.clone()];
            let nodes = own.len() + below.len();

            dense.clear();
            for TaskVector { values: x, .. } in vectors.iter() {
                dense.extend_from_slice(&x[own.clone()]);
                dense.extend(below.iter().map(|&row| x[row as usize]));
            }

            let height = 6 * nodes;
            for own_step in 0..own.len() {
                let node = direction.index(own_step, own.len());
                let panel = &factor.values[supernode.first_value + 6 * node * (height + 1)..];
                for (values, vector) in dense.chunks_exact_mut(nodes).zip(vectors.iter_mut()) {
                    let (pivot, rest) = values[node..].split_at_mut(1);
                    if direction == Direction::Forward {
                        vector.square += eliminate::<R>(isa, panel, height, &mut pivot[0], rest.as_flattened_mut());
                    } else {
                        substitute::<R>(isa, panel, height, &mut pivot[0], rest.as_flattened());
                    }
                }
            }

            for (values, TaskVector { values: x, .. }) in dense.chunks_exact(nodes).zip(vectors.iter_mut()) {
                let (of_own, of_below) = values.split_at(own.len());
                x[own.clone()].copy_from_slice(of_own);
                if direction == Direction::Forward {
                    for (&row, value) in below.iter().zip(of_below) {
                        x[row as usize] = *value;
                    }
                }
            }
        }
    }
}
