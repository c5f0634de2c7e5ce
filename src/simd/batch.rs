//! Arrays of edges as batches: for each batch some rows, and in each row one value for each of its edges.

/// The edges in a batch, whatever the processor. One row of a batch is one or two SIMD vectors.
pub const BATCH: usize = 8;

/// The index of an `edge`'s first value, in a chunk that has so many `rows` for each batch. Its further values are
/// [`BATCH`] apart.
#[inline(always)]
pub fn first_row(edge: usize, rows: usize) -> usize {
    let batch = edge / BATCH;
    let lane = edge % BATCH;
    batch * BATCH * rows + lane
}

/// The `rows` values of each of the first `edges` of a chunk, one edge after the other.
pub fn by_edge(chunk: &[f64], edges: usize, rows: usize) -> Vec<f64> {
    let mut values = Vec::with_capacity(edges * rows);
    for edge in 0..edges {
        let from_first = &chunk[first_row(edge, rows)..];
        values.extend(from_first.iter().step_by(BATCH).take(rows));
    }
    values
}
