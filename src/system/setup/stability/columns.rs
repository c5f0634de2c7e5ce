//! Arithmetic on the columns of a small dense matrix.

use std::ops::Range;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// Adds `factor` times x to y.
pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    for (y, x) in y.iter_mut().zip(x) {
        *y += factor * x;
    }
}

/// Turns `columns` among themselves, and takes some out, until the rest are `negligible` in these `rows`.
///
/// Returns each column that it took with its pivot: the row in which all later columns vanish. That is Householder's QR
/// with pivoting, transposed.
pub fn split_off(columns: &mut Vec<Vec<f64>>, rows: Range<usize>, negligible: f64) -> Vec<(usize, Vec<f64>)> {
    let mut taken = Vec::new();
    while !columns.is_empty() {
        let longest = longest_row(columns, rows.clone());
        let Some((row, square)) = longest.filter(|&(_, square)| square > negligible * negligible) else { break };
        gather_in_last_column(columns, row, square.sqrt());
        let last = columns.pop().expect("there is a column");
        taken.push((row, last));
    }
    taken
}

/// The longest of these `rows`, and the square of its length.
fn longest_row(columns: &[Vec<f64>], rows: Range<usize>) -> Option<(usize, f64)> {
    let mut squares = vec![0.; rows.len()];
    for column in columns {
        for (sum, value) in squares.iter_mut().zip(&column[rows.clone()]) {
            *sum += value * value;
        }
    }
    rows.zip(squares).max_by(|(_, a), (_, b)| a.total_cmp(b))
}

/// Reflects the `columns` among themselves so that a `row`, which has this `length`, vanishes in all but the last.
fn gather_in_last_column(columns: &mut [Vec<f64>], row: usize, length: f64) {
    let last = columns.len() - 1;
    let mut normal: Vec<f64> = columns.iter().map(|column| column[row]).collect();
    normal[last] += length.copysign(normal[last]);
    let scale = -2. / dot(&normal, &normal);
    // The product of each row with the mirror's normal.
    let mut along_normal = vec![0.; columns[0].len()];
    for (column, &part) in columns.iter().zip(&normal) {
        if part != 0. {
            add_scaled(&mut along_normal, part, column);
        }
    }
    for (column, &part) in columns.iter_mut().zip(&normal) {
        if part != 0. {
            add_scaled(column, scale * part, &along_normal);
        }
    }
}
