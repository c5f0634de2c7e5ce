//! Products and combinations of many shapes, a tile of their values at a time.

use std::ops::Range;

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatRef, Par};

use super::metric::Metric;
use super::space::ShapeSpace;
use crate::error::Result;
use crate::parallel;
use crate::solver::{Eigenpairs, inner_products};
use crate::system::numbers::Shape;

/// A tile of so many values of so many shapes stays in the processor's cache.
const TILE: usize = 2048;
const GROUP: usize = 16;
/// The values of all shapes that a thread makes or multiplies with at once. Where those are many, tiles are shorter.
const TILE_VALUES: usize = 1 << 18;
/// The products of pages that wait to be added have about this many values, or else there is one for each thread.
const WAITING_VALUES: usize = 1 << 18;
/// Beside the products that wait, an extension holds so many matrices of the size of its products.
const EXTENSION_MATRICES: usize = 6;

/// Shapes are orthonormal to rounding after a pass that has left each direction this much of its squared length.
const KEPT_SQUARE: f64 = 0.25;
/// A smaller share is lost to rounding. Such a direction is stretched no further in one pass.
const LEAST_SQUARE: f64 = 1e-14;
/// A direction that is still not kept by then depends on the others.
const MOST_PASSES: usize = 4;

/// Some shapes, as orthonormal ones: they are a basis times `inside`, plus `shapes` times `outside`.
pub struct Extension {
    pub shapes: Vec<Shape>,
    pub inside: Mat<f64>,
    pub outside: Mat<f64>,
}

/// The most memory that the work on a basis of this `size` takes beside the shapes, if it grows by a `block` at a time.
pub fn algebra_bytes(size: usize, block: usize, threads: usize) -> u64 {
    let tiles = (TILE * size).min(TILE_VALUES) + TILE * GROUP;
    let products = size * block;
    let waiting = (GROUP * threads * products).min(WAITING_VALUES);
    (size_of::<f64>() * (threads * (tiles + products) + waiting + EXTENSION_MATRICES * products)) as u64
}

/// The length of a tile, if a thread holds one of each of so many `shapes`.
fn tile_length(shapes: usize) -> usize {
    TILE.min(TILE_VALUES / shapes.max(1))
}

fn tiles(page: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    page.clone().step_by(length).map(move |start| start..page.end.min(start + length))
}

/// The values of `shapes` in a `tile`, as the columns of a matrix in `room`.
fn load<'r>(shapes: &[&Shape], tile: &Range<usize>, room: &'r mut Vec<f64>) -> Result<MatRef<'r, f64>> {
    let len = tile.len() * shapes.len();
    room.resize(room.len().max(len), 0.);
    for (shape, column) in shapes.iter().zip(room.chunks_exact_mut(tile.len())) {
        shape.read(tile.start, column)?;
    }
    Ok(MatRef::from_column_major_slice(&room[..len], tile.len(), shapes.len()))
}

/// The products of the values on one `page` of each of `rows` with those of each of `columns`.
fn dots_on_page(rows: &[&Shape], columns: &[&Shape], page: Range<usize>) -> Result<Mat<f64>> {
    let mut sums = Mat::zeros(rows.len(), columns.len());
    let mut room_for_rows = Vec::new();
    let mut room_for_columns = Vec::new();
    for tile in tiles(page, tile_length(columns.len())) {
        let right = load(columns, &tile, &mut room_for_columns)?;
        for (first, group) in (0..).step_by(GROUP).zip(rows.chunks(GROUP)) {
            let left = load(group, &tile, &mut room_for_rows)?.transpose();
            matmul(sums.subrows_mut(first, group.len()), Accum::Add, left, right, 1., Par::Seq);
        }
    }
    Ok(sums)
}

/// The orthonormal directions among some shapes, once their parts in a basis are taken out.
struct Directions {
    /// Its columns combine the shapes into the directions.
    mix: Mat<f64>,
    /// Its columns combine the directions into the shapes.
    unmix: Mat<f64>,
    /// No direction has lost so much of its length that rounding would matter.
    are_accurate: bool,
}

impl Directions {
    /// Finds them from the shapes' `overlap` with the basis and their `gram` matrix. If it `drops_dependent` ones, it keeps only
    /// those that are accurate. The numbers of both matrices have so many `parts`.
    fn new(overlap: MatRef<f64>, gram: MatRef<f64>, parts: usize, drops_dependent: bool) -> Result<Self> {
        let size = gram.ncols();
        let lengths: Vec<f64> = (0..size).map(|i| gram[(i, i)].max(0.).sqrt()).collect();
        let scales: Vec<f64> = lengths.iter().map(|&length| if length > 0. { length.recip() } else { 0. }).collect();
        let outside_basis = gram - overlap.transpose() * overlap;
        let scaled = Mat::from_fn(size, size, |i, j| scales[i] * outside_basis[(i, j)] * scales[j]);
        let Eigenpairs { values: squares, vectors } = Eigenpairs::of(scaled.as_ref(), parts)?;

        let is_accurate = |j: usize| squares[j] > KEPT_SQUARE;
        let kept: Vec<usize> = (0..size).filter(|&j| !drops_dependent || is_accurate(j)).collect();
        let root = |j: usize| squares[kept[j]].max(LEAST_SQUARE).sqrt();
        Ok(Self {
            mix: Mat::from_fn(size, kept.len(), |i, j| scales[i] * vectors[(i, kept[j])] / root(j)),
            unmix: Mat::from_fn(kept.len(), size, |j, i| lengths[i] * vectors[(i, kept[j])] * root(j)),
            are_accurate: (0..size).all(is_accurate),
        })
    }
}

impl ShapeSpace<'_> {
    /// The sum of the products of the values of each of `rows` with those of each of `columns`.
    pub fn dots(&self, rows: &[&Shape], columns: &[&Shape]) -> Result<Mat<f64>> {
        let pages: Vec<Range<usize>> = self.store.pages().collect();
        let mut sums = vec![0.; rows.len() * columns.len()];
        // The pages' sums are added in their order, and only a few wait at a time.
        let threads = rayon::current_num_threads();
        let at_once = (WAITING_VALUES / sums.len().max(1)).clamp(threads, GROUP * threads);
        for pages in pages.chunks(at_once) {
            for of_page in parallel::map(pages.iter().cloned(), |page| dots_on_page(rows, columns, page)) {
                let of_page = of_page?;
                let by_columns = of_page.col_iter().flat_map(|column| column.iter());
                for (sum, more) in sums.iter_mut().zip(by_columns) {
                    *sum += more;
                }
            }
        }
        self.partition().comm.sum(&mut sums);
        Ok(MatRef::from_column_major_slice(&sums, rows.len(), columns.len()).to_owned())
    }

    /// Sets each of the `targets` to the `sources` times its column of `factors`. A target may be among the sources.
    pub fn combine_into(&self, targets: &[Shape], sources: &[&Shape], factors: MatRef<f64>) -> Result<()> {
        let of_page = |page: Range<usize>| {
            let length = tile_length(targets.len());
            let mut sums = Mat::zeros(length.min(page.len()), targets.len());
            let mut room = Vec::new();
            for tile in tiles(page, length) {
                for (first, group) in (0..).step_by(GROUP).zip(sources.chunks(GROUP)) {
                    let values = load(group, &tile, &mut room)?;
                    let factors = factors.subrows(first, group.len());
                    // With no source at all, the sums stay zero.
                    let accumulate = if first == 0 { Accum::Replace } else { Accum::Add };
                    matmul(sums.subrows_mut(0, tile.len()), accumulate, values, factors, 1., Par::Seq);
                }
                for (column, target) in targets.iter().enumerate() {
                    target.write(tile.start, &sums.col_as_slice(column)[..tile.len()])?;
                }
            }
            Ok(())
        };
        parallel::map(self.store.pages(), of_page).into_iter().collect()
    }

    /// The sum of some multiples of shapes.
    pub fn sum<'s>(&self, multiples: impl Iterator<Item = (f64, &'s Shape)>) -> Result<Shape> {
        let (factors, shapes): (Vec<f64>, Vec<&Shape>) = multiples.filter(|&(factor, _)| factor != 0.).unzip();
        let sum = [self.store.allocate()?];
        self.combine_into(&sum, &shapes, MatRef::from_column_major_slice(&factors, factors.len(), 1))?;
        let [sum] = sum;
        Ok(sum)
    }

    /// Makes `shapes` orthonormal to each other and to a `basis`. What they have of that lies mostly in its `recent`
    /// vectors, so the first pass reads no others.
    pub fn extend(&self, basis: &[Shape], recent: usize, mut shapes: Vec<Shape>, metric: Metric) -> Result<Extension> {
        let mut inside = Mat::zeros(basis.len(), shapes.len());
        let mut outside = Mat::identity(shapes.len(), shapes.len());
        for pass in 1..=MOST_PASSES {
            for shape in &shapes {
                self.drop_massless_motions(shape)?;
            }
            let first = if pass == 1 { basis.len().saturating_sub(recent) } else { 0 };
            let known = basis.len() - first;
            let sources: Vec<&Shape> = basis[first..].iter().chain(&shapes).collect();
            let weighed = self.weigh(&shapes, metric)?;
            let products = inner_products(self.dots(&sources, &weighed.iter().collect::<Vec<_>>())?, self.parts);
            drop(weighed);
            let (overlap, gram) = products.split_at_row(known);
            let Directions { mix, unmix, are_accurate } =
                Directions::new(overlap, gram, self.parts, pass == MOST_PASSES)?;

            let kept = mix.ncols();
            let taken = overlap * &mix;
            let factor = |i: usize, j: usize| if i < known { -taken[(i, j)] } else { mix[(i - known, j)] };
            self.combine_into(&shapes[..kept], &sources, Mat::from_fn(sources.len(), kept, factor).as_ref())?;
            matmul(inside.subrows_mut(first, known), Accum::Add, overlap, &outside, 1., Par::Seq);
            outside = unmix * outside;
            shapes.truncate(kept);
            if first == 0 && are_accurate {
                break;
            }
        }
        Ok(Extension { shapes, inside, outside })
    }
}
