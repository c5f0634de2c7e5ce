//! A complete sparse Cholesky factorisation, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::cholesky::{self, CholeskySymbolicParams, SymbolicCholeskyRaw, SymmetricOrdering};
use faer::sparse::linalg::{SupernodalThreshold, SymbolicSupernodalParams};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use faer::{Par, Side};

use super::dissection::Dissection;
use super::supernodes::CompleteFactor;
use crate::error::{Error, Result};
use crate::solver::matrix::BlockMatrix;
use crate::store::Buffer;

/// The share of zeros that merging supernodes may store. Every solve reads them, so few are allowed.
const MERGED_ZEROS: f64 = 0.02;

/// After a breakdown the diagonal is raised by the smallest fraction, and by ever more up to the largest.
const SMALLEST_SHIFT: f64 = 1e-14;
const SHIFT_GROWTH: f64 = 100.;
const LARGEST_SHIFT: f64 = 1e-4;

/// Who works on a factorisation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Threads {
    /// The caller's thread alone, since the others have factorisations of their own.
    One,
    /// All threads of the current pool.
    All,
}

/// The upper triangle of a matrix in the order of elimination, by scalar columns.
struct Upper {
    /// Where each column starts in `rows` and `values`, and then their length.
    starts: Vec<usize>,
    rows: Buffer<usize>,
    values: Buffer<f64>,
}

impl Upper {
    fn new(matrix: &BlockMatrix, order: &[u32]) -> Result<Self> {
        let mut place_of = vec![0; order.len()];
        for (place, &node) in order.iter().enumerate() {
            place_of[node as usize] = place;
        }
        // A diagonal block has 21 entries in its triangle, and any other has 36.
        let entries = 21 * order.len() + 36 * matrix.blocks.len();
        let mut starts = vec![0];
        let mut rows = Buffer::with_capacity(entries)?;
        let mut values = Buffer::with_capacity(entries)?;
        for (place, &node) in order.iter().enumerate() {
            let node = node as usize;
            // The blocks in the node's columns, each with the place of its rows, down to the diagonal.
            let mut blocks = Vec::new();
            for &link in &matrix.links[node] {
                let row_place = place_of[link.node as usize];
                if row_place < place {
                    blocks.push((row_place, matrix.toward(node, link)));
                }
            }
            blocks.sort_unstable_by_key(|(row_place, _)| *row_place);
            blocks.push((place, matrix.diagonal[node]));

            for c in 0..6 {
                for (row_place, block) in &blocks {
                    let count = if *row_place == place { c + 1 } else { 6 };
                    let block_rows: [usize; 6] = std::array::from_fn(|i| 6 * row_place + i);
                    rows.extend(&block_rows[..count])?;
                    values.extend(&block[c][..count])?;
                }
                starts.push(rows.len());
            }
        }
        Ok(Self { starts, rows, values })
    }
}

fn failed(cause: impl std::fmt::Debug) -> Error {
    Error::failed(format!("the complete factorisation failed: {cause:?}"))
}

/// The nodes of `matrix` in the order of a nested dissection.
fn dissected_order(matrix: &BlockMatrix) -> Result<Vec<u32>> {
    let by_node = matrix.links.iter().enumerate();
    let both_ways = by_node.flat_map(|(node, links)| links.iter().map(move |link| [node as u32, link.node]));
    let mut pairs = both_ways.filter(|[a, b]| a < b);
    let dissection = Dissection::new(matrix.links.len(), &mut pairs)?;
    Ok(dissection.order)
}

/// Factors `matrix`, in the given order or by nested dissection, with its diagonal raised by the fraction `shift`.
///
/// Where rounding or dependent unknowns defeat the factorisation, the shift grows until it succeeds. The result is
/// only ever a preconditioner, so that costs iterations and no accuracy.
pub fn factor_completely(
    mut matrix: BlockMatrix,
    ordering: Option<&Dissection>,
    mut shift: f64,
    threads: Threads,
) -> Result<CompleteFactor> {
    matrix.regularise(shift);
    let order = match ordering {
        Some(ordering) => ordering.order.clone(),
        None => dissected_order(&matrix)?,
    };
    let Upper { starts, rows, mut values } = Upper::new(&matrix, &order)?;
    drop(matrix);

    let unknowns = 6 * order.len();
    let pattern = SymbolicSparseColMatRef::new_checked(unknowns, unknowns, &starts, None, &rows);
    let parameters = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        supernodal_params: SymbolicSupernodalParams { relax: Some(&[(usize::MAX, MERGED_ZEROS)]) },
        ..Default::default()
    };
    let symbolic = cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Identity, parameters)
        .map_err(failed)?;
    let SymbolicCholeskyRaw::Supernodal(structure) = symbolic.raw() else { return Err(failed("no supernodes")) };

    let is_parallel = threads == Threads::All && rayon::current_num_threads() > 1;
    let par = if is_parallel { Par::rayon(0) } else { Par::Seq };
    let scratch_size = symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default());
    let mut scratch = MemBuffer::try_new(scratch_size).map_err(failed)?;
    let mut factor = Buffer::zeroed(symbolic.len_val())?;
    loop {
        let matrix = SparseColMatRef::new(pattern, &values);
        let stack = MemStack::new(&mut scratch);
        let outcome = symbolic.factorize_numeric_llt(
            &mut factor,
            matrix,
            Side::Upper,
            Default::default(),
            par,
            stack,
            Default::default(),
        );
        let Err(breakdown) = outcome else { return Ok(CompleteFactor::new(structure, factor, order)) };
        if shift > LARGEST_SHIFT {
            return Err(Error::numerical(failed(breakdown).to_string()));
        }
        shift = (SHIFT_GROWTH * shift).max(SMALLEST_SHIFT);
        // The diagonal entry is the last of its column.
        for end in &starts[1..] {
            values[end - 1] *= 1. + shift;
        }
    }
}
