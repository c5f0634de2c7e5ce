//! Arithmetic on the columns of a small dense matrix.

use std::ops::Range;

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn add_scaled(y: &mut [f64], factor: f64, x: &[f64]) {
    y.iter_mut().zip(x).for_each(|(y, x)| *y += factor * x);
}

/// Turns `columns` among themselves, and takes some out, until the rest are `negligible` in these `rows`. Returns each
/// that it took with the row in which it is the last not to vanish. That is Householder's QR with pivoting, transposed.
pub fn split_off(columns: &mut Vec<Vec<f64>>, rows: Range<usize>, negligible: f64) -> Vec<(usize, Vec<f64>)> {
    let mut taken = Vec::new();
    while let Some(last) = columns.len().checked_sub(1) {
        let mut squares = vec![0.; rows.len()];
        for column in columns.iter() {
            squares.iter_mut().zip(&column[rows.clone()]).for_each(|(sum, value)| *sum += value * value);
        }
        let largest = rows.clone().zip(squares).max_by(|(_, a), (_, b)| a.total_cmp(b));
        let Some((row, square)) = largest.filter(|&(_, square)| square > negligible * negligible) else { break };

        let mut mirror: Vec<f64> = columns.iter().map(|column| column[row]).collect();
        mirror[last] += square.sqrt().copysign(mirror[last]);
        let scale = -2. / dot(&mirror, &mirror);
        let mut along = vec![0.; columns[0].len()];
        let involved = || mirror.iter().enumerate().filter(|&(_, &part)| part != 0.);
        involved().for_each(|(index, &part)| add_scaled(&mut along, part, &columns[index]));
        involved().for_each(|(index, &part)| add_scaled(&mut columns[index], scale * part, &along));
        taken.extend(columns.pop().map(|column| (row, column)));
    }
    taken
}
