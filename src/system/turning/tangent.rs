//! The stored tangents of the edges, as products and as elements.

use std::cell::RefCell;
use std::ops::Range;

use num_complex::Complex64;

use super::attached::AttachedTangent;
use super::constraints::TurnedConstraints;
use super::edges::TurningEdges;
use crate::beam::{Edge, EdgeMatrix, UNKNOWNS, WITHOUT_MEAN};
use crate::error::Result;
use crate::simd::{BATCH, Number, Real, Triple, Vectorized, dispatch, first_row};
use crate::solver::{ElementVisitor, Elements, Operator, Product, Vector, copy};
use crate::store::{Chunk, ChunkMut};
use crate::stream::{Lanes, NodeMap, Partition, Patch};
use crate::system::arrays::{Array, LEAN_ROW, MATRIX_ROW, REACH_ROW, triangle};
use crate::system::extremes::EdgePeak;

/// The unknowns of the edges in `lanes`, if the patch's slots make this `motion`.
#[inline(always)]
fn gather_unknowns<R: Real>(lanes: Lanes<R>, motion: &[[f64; 6]]) -> [R; UNKNOWNS] {
    let first = R::gather(lanes.isa, motion, &lanes.patch.ends[0][lanes.first..][..R::LANES]);
    let second = R::gather(lanes.isa, motion, &lanes.patch.ends[1][lanes.first..][..R::LANES]);
    let mut unknowns = [first[0]; UNKNOWNS];
    for i in 0..3 {
        unknowns[i] = second[i] - first[i];
        unknowns[3 + i] = first[3 + i];
        unknowns[6 + i] = second[3 + i];
        unknowns[WITHOUT_MEAN + i] = (first[i] + second[i]).times(0.5);
    }
    unknowns
}

/// The product of one chunk's tangents with a motion.
struct TangentProduct<'a> {
    patch: &'a Patch,
    rows: &'a [f64],
    unknowns: usize,
    motion: &'a [[f64; 6]],
    forces: &'a mut [[f64; 6]],
}

impl TangentProduct<'_> {
    /// Adds the forces of these `edges`, whose tangents have `U` unknowns, and returns the work that they do.
    #[inline(always)]
    fn add<R: Real, const U: usize>(&mut self, isa: R::Isa, edges: Range<usize>) -> f64 {
        let row_count = MATRIX_ROW + triangle(U);
        let mut work = R::zero(isa);
        for first in edges.step_by(R::LANES) {
            let lanes = Lanes::<R> { isa, patch: self.patch, first };
            // One check of the bounds serves all rows.
            let rows =
                &self.rows[lanes.offset(row_count) + MATRIX_ROW * BATCH..][..(triangle(U) - 1) * BATCH + R::LANES];
            lanes.look_ahead(self.rows, row_count);
            let x = gather_unknowns(lanes, self.motion);
            let mut y = [R::zero(isa); UNKNOWNS];
            for row in 0..U {
                for column in 0..U {
                    y[row] = y[row] + lanes.load(rows, triangle(row.max(column)) + row.min(column)) * x[column];
                }
                work = work + y[row] * x[row];
            }
            let on_each = Triple::at(&y, WITHOUT_MEAN) * R::splat(isa, 0.5);
            let on_nodes = [
                (on_each - Triple::at(&y, 0)).joined(Triple::at(&y, 3)),
                (on_each + Triple::at(&y, 0)).joined(Triple::at(&y, 6)),
            ];
            for end in 0..2 {
                R::scatter(on_nodes[end], self.forces, &self.patch.ends[end][first..][..R::LANES]);
            }
        }
        work.sum()
    }
}

impl Vectorized for TangentProduct<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Real>(mut self, isa: R::Isa) -> f64 {
        let edges = self.patch.edges();
        let in_batches = edges / BATCH * BATCH;
        if self.unknowns == UNKNOWNS {
            self.add::<R, UNKNOWNS>(isa, 0..in_batches) + self.add::<f64, UNKNOWNS>((), in_batches..edges)
        } else {
            self.add::<R, WITHOUT_MEAN>(isa, 0..in_batches) + self.add::<f64, WITHOUT_MEAN>((), in_batches..edges)
        }
    }
}

/// What a motion would do to one chunk's edges.
struct Foresight<'a> {
    patch: &'a Patch,
    rows: &'a mut [f64],
    unknowns: usize,
    motion: &'a [[f64; 6]],
    /// The square of the greatest angle by which it turns a node or a chord.
    turn: EdgePeak,
}

impl Foresight<'_> {
    #[inline(always)]
    fn note<R: Real>(&mut self, isa: R::Isa, edges: Range<usize>) {
        for first in edges.step_by(R::LANES) {
            let lanes = Lanes::<R> { isa, patch: self.patch, first };
            let rows = &mut self.rows[lanes.offset(MATRIX_ROW + triangle(self.unknowns))..];
            let x = gather_unknowns(lanes, self.motion);
            for row in 0..3 {
                let mut force = R::zero(isa);
                for column in 0..self.unknowns {
                    force =
                        force + lanes.load(rows, MATRIX_ROW + triangle(row.max(column)) + row.min(column)) * x[column];
                }
                lanes.store(rows, LEAN_ROW + row, force);
            }
            for turn in [Triple::at(&x, 0) * lanes.load(rows, REACH_ROW), Triple::at(&x, 3), Triple::at(&x, 6)] {
                self.turn.note(turn.dot(turn), first);
            }
        }
    }
}

impl Vectorized for Foresight<'_> {
    type Output = f64;

    #[inline(always)]
    fn run<R: Real>(mut self, isa: R::Isa) -> f64 {
        let in_batches = self.patch.edges() / BATCH * BATCH;
        self.note::<R>(isa, 0..in_batches);
        self.note::<f64>((), in_batches..self.patch.edges());
        self.turn.value.sqrt()
    }
}

impl TurningEdges<'_> {
    /// Sets `forces` to the tangents times a `motion`, and returns this rank's part of the product of the two.
    fn multiply(&self, motion: &[[f64; 6]], forces: &mut Vector) -> Result<f64> {
        let partition = &self.equations.context.partition;
        let motion = partition.with_ghosts(motion);
        let unknowns = self.unknowns;
        let of_chunk = |patch: &Patch, rows: Chunk<f64>, sums: &mut [Vec<[f64; 6]>]| {
            Ok(dispatch(TangentProduct {
                patch,
                rows: &rows,
                unknowns,
                motion: &patch.gather(&motion),
                forces: &mut sums[0],
            }))
        };
        let mut work = 0.;
        partition.assemble(
            forces.slices_mut().collect(),
            |chunk| self.tangents.numbers().read(chunk),
            of_chunk,
            |more| work += more,
        )?;
        Ok(work)
    }

    /// Stores how a `motion` would change the force on each chord. Returns the greatest angle by which it turns a node or a chord, on any rank.
    pub fn foresee(&self, motion: &[[f64; 6]]) -> Result<f64> {
        let partition = &self.equations.context.partition;
        let motion = partition.with_ghosts(motion);
        let unknowns = self.unknowns;
        let of_chunk = |patch: &Patch, mut rows: ChunkMut<f64>| {
            Ok(dispatch(Foresight {
                patch,
                rows: &mut rows,
                unknowns,
                motion: &patch.gather(&motion),
                turn: EdgePeak::default(),
            }))
        };
        let mut turn = 0f64;
        partition.sweep(
            |chunk| self.tangents.numbers().edit(chunk),
            of_chunk,
            |of_chunk| {
                turn = turn.max(of_chunk);
                Ok(())
            },
        )?;
        Ok(partition.comm.largest(turn))
    }
}

/// The tangent of the whole model, on its unknowns.
pub struct Tangent<'a> {
    pub edges: &'a TurningEdges<'a>,
    pub attached: &'a AttachedTangent,
    pub constraints: &'a TurnedConstraints<'a>,
    /// It has the part that is not symmetric, which moments cause.
    pub is_whole: bool,
    /// Room for the motion of all nodes.
    pub room: RefCell<&'a mut Vector>,
}

impl Tangent<'_> {
    /// Sets `forces` to what the unknowns resist a `motion` of all nodes with. Returns this rank's part of the product of the two.
    pub fn resist(&self, motion: &[[f64; 6]], forces: &mut Vector) -> Result<f64> {
        let equations = &self.constraints.equations;
        let mut work = self.edges.multiply(motion, forces)?;
        work += self.attached.add_product(&equations.context.partition, motion, self.is_whole, &mut forces.parts[0]);
        self.constraints.collect(forces);
        forces.clear_fixed(&equations.holding.fixed);
        Ok(work)
    }
}

impl Operator for Tangent<'_> {
    fn apply_all(&self, products: &mut [Product]) -> Result<Vec<Complex64>> {
        let mut works = Vec::new();
        for (x, y) in products {
            let mut room = self.room.borrow_mut();
            let mut motion = &x.parts[0][..];
            if !self.constraints.are_plain() {
                copy(&mut room.parts[0], motion);
                self.constraints.spread(&mut room.parts[0]);
                motion = &room.parts[0];
            }
            works.push(self.resist(motion, y)?.into());
        }
        Ok(works)
    }
}

/// The edges' elements, from their [`FactorRows`](crate::system::arrays::FactorRows).
pub struct StoredElements<'a> {
    pub partition: &'a Partition<'a>,
    pub rows: &'a Array,
    pub unknowns: usize,
}

impl Elements for StoredElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let visit_edge = |pair, _: &Edge, rows: &Chunk<f64>, index: usize| {
            let rows = &rows[first_row(index, triangle(self.unknowns))..];
            let entry = |row: usize, column: usize| {
                let last = row.max(column);
                if last < self.unknowns { rows[(triangle(last) + row.min(column)) * BATCH] } else { 0. }
            };
            visit(pair, &EdgeMatrix::on_chord_and_turns(entry))
        };
        self.partition.edges_around(nodes, |chunk| self.rows.numbers().read(chunk), visit_edge)
    }
}
