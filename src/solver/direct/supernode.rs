//! The dense work on one supernode, while a complete factor is made.
//!
//! A tall supernode is worked on in *strips* of rows. Their size is fixed, so the threads change no bit.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::reborrow::ReborrowMut;
use faer::{Accum, MatMut, MatRef, Par};

use super::pattern::Pattern;
use crate::parallel;
use crate::solver::matrix::{Block, BlockMatrix};

/// The nodes in a strip.
const STRIP: usize = 96;

/// An earlier supernode that is finished: its number, and its values.
pub type FinishedSupernode<'a> = (usize, &'a [f64]);

/// A supernode that is being made.
pub struct OpenSupernode<'a> {
    pub pattern: &'a Pattern,
    pub number: usize,
    pub values: &'a mut [f64],
}

/// Does `work` on each strip of a `matrix`. It is told which of the matrix's nodes the strip has.
fn for_each_strip(mut matrix: MatMut<f64>, work: &(dyn Fn(Range<usize>, MatMut<f64>) + Sync)) {
    let height = matrix.nrows() / 6;
    if height <= STRIP {
        return work(0..height, matrix);
    }
    let mut strips = Vec::new();
    for start in (0..height).step_by(STRIP) {
        let nodes = start..height.min(start + STRIP);
        let (strip, rest) = matrix.split_at_row_mut(6 * nodes.len());
        strips.push((nodes, strip));
        matrix = rest;
    }
    parallel::for_each(strips, |(nodes, strip)| work(nodes, strip));
}

/// Where the ascending `rows` have those from `first` to `last`.
fn stretch_of(rows: &[u32], first: u32, last: u32) -> Range<usize> {
    rows.partition_point(|&row| row < first)..rows.partition_point(|&row| row <= last)
}

impl OpenSupernode<'_> {
    /// The nodes of all its rows: its own, and those below.
    fn rows(&self) -> Vec<u32> {
        let own = self.pattern.supernodes[self.number].nodes.clone().map(|node| node as u32);
        own.chain(self.pattern.rows_below(self.number).iter().copied()).collect()
    }

    fn matrix(&mut self) -> MatMut<'_, f64> {
        let supernode = &self.pattern.supernodes[self.number];
        MatMut::from_column_major_slice_mut(self.values, 6 * supernode.height(), 6 * supernode.nodes.len())
    }

    /// Sets it to its columns of the `matrix`.
    pub fn assemble(&mut self, matrix: &BlockMatrix) {
        let Pattern { order, place_of, supernodes, .. } = self.pattern;
        let rows = self.rows();
        self.values.fill(0.);
        for (column, place) in supernodes[self.number].nodes.clone().enumerate() {
            let mut set = |row: usize, block: &Block| {
                for c in 0..6 {
                    self.values[6 * ((6 * column + c) * rows.len() + row)..][..6].copy_from_slice(&block[c]);
                }
            };
            let node = order[place] as usize;
            set(column, &matrix.diagonal[node]);
            for &link in &matrix.links[node] {
                let other = place_of[link.node as usize];
                if other as usize > place {
                    set(rows.partition_point(|&row| row < other), &matrix.toward(node, link));
                }
            }
        }
    }

    /// Subtracts the fill that comes from some `sources`, in their order.
    pub fn subtract(&mut self, sources: &[FinishedSupernode]) {
        if sources.is_empty() {
            return;
        }
        let pattern = self.pattern;
        let rows = self.rows();
        let columns = &rows[..pattern.supernodes[self.number].nodes.len()];
        for_each_strip(self.matrix(), &|nodes, matrix| {
            let mut strip = Strip { rows: &rows[nodes], columns, matrix, places: Vec::new(), product: Vec::new() };
            for &(number, values) in sources {
                let source = &pattern.supernodes[number];
                let whole = MatRef::from_column_major_slice(values, 6 * source.height(), 6 * source.nodes.len());
                let (_, below) = whole.split_at_row(whole.ncols());
                strip.subtract(pattern.rows_below(number), below);
            }
        });
    }

    /// Makes it its columns of the factor, once all fill is subtracted. Returns whether all pivots were positive.
    pub fn factor(&mut self) -> bool {
        let matrix = self.matrix();
        let width = matrix.ncols();
        let (mut pivots, below) = matrix.split_at_row_mut(width);
        let mut scratch = MemBuffer::new(cholesky_in_place_scratch::<f64>(width, Par::Seq, Default::default()));
        let stack = MemStack::new(&mut scratch);
        if cholesky_in_place(pivots.rb_mut(), Default::default(), Par::Seq, stack, Default::default()).is_err() {
            return false;
        }
        let lower = pivots.as_ref();
        for_each_strip(below, &|_, strip| solve_lower_triangular_in_place(lower, strip.transpose_mut(), Par::Seq));
        true
    }
}

/// Some consecutive rows of an open supernode.
struct Strip<'a> {
    /// The nodes of its rows.
    rows: &'a [u32],
    /// The nodes of its columns, which are consecutive.
    columns: &'a [u32],
    matrix: MatMut<'a, f64>,
    /// Room for the place that each of a source's rows has among `rows`.
    places: Vec<usize>,
    /// Room for the fill from one source.
    product: Vec<f64>,
}

impl Strip<'_> {
    /// Subtracts its part of S Sᵀ, where the `source` S has the rows of these `nodes`.
    fn subtract(&mut self, nodes: &[u32], source: MatRef<f64>) {
        let for_rows = stretch_of(nodes, self.rows[0], self.rows[self.rows.len() - 1]);
        if for_rows.is_empty() {
            return;
        }
        let for_columns = stretch_of(nodes, self.columns[0], self.columns[self.columns.len() - 1]);
        let left = source.subrows(6 * for_rows.start, 6 * for_rows.len());
        let right = source.subrows(6 * for_columns.start, 6 * for_columns.len()).transpose();
        if for_rows.len() == self.rows.len() && for_columns.len() == self.columns.len() {
            return matmul(self.matrix.rb_mut(), Accum::Add, left, right, -1., Par::Seq);
        }

        let length = left.nrows() * right.ncols();
        if self.product.len() < length {
            self.product.resize(length, 0.);
        }
        let product = &mut self.product[..length];
        let fill = MatMut::from_column_major_slice_mut(product, left.nrows(), right.ncols());
        matmul(fill, Accum::Replace, left, right, 1., Par::Seq);

        self.places.clear();
        let mut place = 0;
        for &node in &nodes[for_rows] {
            while self.rows[place] < node {
                place += 1;
            }
            self.places.push(place);
        }
        for (number, fill) in product.chunks_exact(left.nrows()).enumerate() {
            let node = nodes[for_columns.start + number / 6] - self.columns[0];
            let column = self.matrix.rb_mut().col_mut(6 * node as usize + number % 6);
            let column = column.try_as_col_major_mut().expect("a supernode is stored by columns");
            let (by_node, _) = column.as_slice_mut().as_chunks_mut::<6>();
            for (&place, fill) in self.places.iter().zip(fill.as_chunks::<6>().0) {
                by_node[place] = std::array::from_fn(|row| by_node[place][row] - fill[row]);
            }
        }
    }
}
