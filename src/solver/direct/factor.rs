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
    /// The caller's alone, since the others have factorisations of their own.
    One,
    All,
}

/// The upper triangle of a matrix in the order of elimination, by scalar columns.
struct Upper {
    starts: Vec<usize>,
    rows: Buffer<usize>,
    values: Buffer<f64>,
}

impl Upper {
    fn new(matrix: &BlockMatrix, order: &[u32]) -> Result<Self> {
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(at, &node)| rank[node as usize] = at);
        let entries = 21 * order.len() + 36 * matrix.blocks.len();
        let mut upper =
            Self { starts: vec![0], rows: Buffer::with_capacity(entries)?, values: Buffer::with_capacity(entries)? };
        for (at, node) in order.iter().map(|&node| node as usize).enumerate() {
            let earlier = matrix.links[node].iter().filter(|link| rank[link.node as usize] < at);
            let mut blocks: Vec<_> =
                earlier.map(|&link| (rank[link.node as usize], matrix.toward(node, link))).collect();
            blocks.sort_unstable_by_key(|block| block.0);
            blocks.push((at, matrix.diagonal[node]));
            for c in 0..6 {
                for (row, block) in &blocks {
                    let count = if *row == at { c + 1 } else { 6 };
                    upper.rows.extend(&std::array::from_fn::<_, 6, _>(|i| 6 * row + i)[..count])?;
                    upper.values.extend(&block[c][..count])?;
                }
                upper.starts.push(upper.rows.len());
            }
        }
        Ok(upper)
    }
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
    let pairs = matrix.links.iter().enumerate().flat_map(|(a, links)| links.iter().map(move |b| [a as u32, b.node]));
    let order = match ordering {
        Some(ordering) => ordering.order.clone(),
        None => Dissection::new(matrix.links.len(), &mut pairs.filter(|[a, b]| a < b))?.order,
    };
    let Upper { starts, rows, mut values } = Upper::new(&matrix, &order)?;
    drop(matrix);

    let failed = |cause: &dyn std::fmt::Debug| Error::failed(format!("the complete factorisation failed: {cause:?}"));
    let pattern = SymbolicSparseColMatRef::new_checked(6 * order.len(), 6 * order.len(), &starts, None, &rows);
    let parameters = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SUPERNODAL,
        supernodal_params: SymbolicSupernodalParams { relax: Some(&[(usize::MAX, MERGED_ZEROS)]) },
        ..Default::default()
    };
    let symbolic = cholesky::factorize_symbolic_cholesky(pattern, Side::Upper, SymmetricOrdering::Identity, parameters)
        .map_err(|e| failed(&e))?;
    let SymbolicCholeskyRaw::Supernodal(structure) = symbolic.raw() else { return Err(failed(&"no supernodes")) };
    let par = if threads == Threads::All && rayon::current_num_threads() > 1 { Par::rayon(0) } else { Par::Seq };
    let mut scratch = MemBuffer::try_new(symbolic.factorize_numeric_llt_scratch::<f64>(par, Default::default()))
        .map_err(|e| failed(&e))?;
    let mut factor = Buffer::zeroed(symbolic.len_val())?;
    loop {
        let matrix = SparseColMatRef::new(pattern, &values);
        let stack = MemStack::new(&mut scratch);
        match symbolic.factorize_numeric_llt(
            &mut factor,
            matrix,
            Side::Upper,
            Default::default(),
            par,
            stack,
            Default::default(),
        ) {
            Ok(_) => return Ok(CompleteFactor::new(structure, factor, order)),
            Err(e) if shift > LARGEST_SHIFT => return Err(Error::numerical(failed(&e).to_string())),
            Err(_) => shift = (SHIFT_GROWTH * shift).max(SMALLEST_SHIFT),
        }
        // The diagonal entry is the last of its column.
        starts[1..].iter().for_each(|end| values[end - 1] *= 1. + shift);
    }
}
