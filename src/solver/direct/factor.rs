//! Triangular solves with a complete factor, in parallel over its elimination tree.

use super::panel::{eliminate, substitute};
use super::pattern::{Pattern, Supernode};
use super::tasks::TreeTask;
use super::values::FactorValues;
use crate::error::Result;
use crate::parallel;
use crate::simd::{Real, Vectorized, dispatch};
use crate::solver::matrix::Direction;

/// A task on disk is asked for so many tasks ahead of its use.
const TASKS_AHEAD: usize = 6;

/// The complete Cholesky factor L of a matrix L Lᵀ.
pub struct CompleteFactor {
    /// The nodes, in the order of elimination.
    order: Vec<u32>,
    supernodes: Vec<Supernode>,
    /// The nodes below each supernode. They are numbered within their task: its own nodes, and then those outside.
    rows: Vec<u32>,
    tasks: Vec<TreeTask>,
    /// The tasks' numbers, in groups that run one after the other. Within such a wave, no task waits for another.
    waves: Vec<Vec<usize>>,
    values: FactorValues,
}

impl CompleteFactor {
    /// Takes the `values` that have been made for a `pattern`.
    pub(super) fn new(pattern: Pattern, tasks: Vec<TreeTask>, waves: Vec<Vec<usize>>, values: FactorValues) -> Self {
        let Pattern { order, supernodes, mut rows, .. } = pattern;
        for task in &tasks {
            task.renumber(&supernodes, &mut rows);
        }
        Self { order, supernodes, rows, tasks, waves, values }
    }

    /// Its size, in memory and on disk.
    pub fn bytes(&self) -> u64 {
        self.values.bytes() + size_of_val(&self.rows[..]) as u64
    }

    /// The part of its size that is on disk.
    pub fn spilled_bytes(&self) -> u64 {
        self.values.spilled_bytes()
    }

    /// Replaces the right-hand side `x` by the solution, and returns the product of the two.
    pub fn solve(&self, x: &mut [[f64; 6]]) -> Result<f64> {
        Ok(self.solve_all(vec![x], &[0.])?[0])
    }

    /// Replaces each right-hand side in `vectors` by its solution, and returns the product of each such pair.
    ///
    /// A vector whose product is at most its `negligible` is spared the second half of the work, and is then of no use.
    pub fn solve_all(&self, mut vectors: Vec<&mut [[f64; 6]]>, negligible: &[f64]) -> Result<Vec<f64>> {
        let products = self.substitute(&mut vectors, Direction::Forward)?;
        let mut needed = Vec::new();
        for ((x, product), negligible) in vectors.into_iter().zip(&products).zip(negligible) {
            if product > negligible {
                needed.push(x);
            }
        }
        if !needed.is_empty() {
            self.substitute(&mut needed, Direction::Backward)?;
        }
        Ok(products)
    }

    /// The node at a `place` in the order of elimination.
    #[inline]
    fn node_at(&self, place: usize) -> usize {
        self.order[place] as usize
    }

    /// Replaces each x of the `vectors` by L⁻¹ x going forward, and returns the squared norms of the results. Going backward, it
    /// replaces each by L⁻ᵀ x.
    fn substitute(&self, vectors: &mut [&mut [[f64; 6]]], direction: Direction) -> Result<Vec<f64>> {
        let waves = (0..self.waves.len()).map(|step| &self.waves[direction.index(step, self.waves.len())]);
        let sequence = Vec::from_iter(waves.clone().flatten().copied());
        let mut done = 0;
        let mut squares = vec![0.; vectors.len()];
        for wave in waves {
            let of_tasks = parallel::map(done..done + wave.len(), |step| {
                if let Some(&later) = sequence.get(step + TASKS_AHEAD) {
                    self.values.read_ahead(later);
                }
                self.run(sequence[step], vectors, direction)
            });
            done += wave.len();
            for (&number, results) in wave.iter().zip(of_tasks) {
                let task = &self.tasks[number];
                for ((x, square), result) in vectors.iter_mut().zip(&mut squares).zip(results?) {
                    self.write_own(task, &result, x);
                    if direction == Direction::Forward {
                        self.add_outside(task, &result, x);
                        *square += result.square;
                    }
                }
            }
        }
        Ok(squares)
    }

    /// Runs the task with this `number`, and returns what it has made of each of the `vectors`.
    fn run(&self, number: usize, vectors: &[&mut [[f64; 6]]], direction: Direction) -> Result<Vec<TaskVector>> {
        let task = &self.tasks[number];
        let values = self.values.of(number, task)?;
        let mut results: Vec<TaskVector> = vectors.iter().map(|x| self.gather(task, x, direction)).collect();
        dispatch(Substitution { factor: self, task, values: &values, vectors: &mut results, direction });
        Ok(results)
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
    /// The task's values of the factor.
    values: &'a [f64],
    vectors: &'a mut [TaskVector],
    direction: Direction,
}

impl Vectorized for Substitution<'_> {
    type Output = ();

    #[inline(always)]
    fn run<R: Real>(self, isa: R::Isa) {
        let Self { factor, task, values: of_factor, vectors, direction } = self;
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
                let panel = &of_factor[supernode.values.start - task.values.start + 6 * node * (height + 1)..];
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
