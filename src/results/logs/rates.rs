//! Rates of change, from the values in a few steps.
//!
//! A state has no accelerations, and no velocities at nodes without mass. So they are the derivatives of the polynomial through the steps
//! around a row. The first and the last rows have all their neighbours on one side.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

/// One row, before its rates are known.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RawRow {
    pub step: usize,
    pub time: f64,
    /// The columns that need no rate, which come first.
    pub plain: Vec<f64>,
    /// For each further column: a value, and those whose first and second derivative are added to it.
    pub rated: Vec<[f64; 3]>,
}

/// The last rows of a log. A checkpoint keeps them.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct RateWindow {
    rows: VecDeque<RawRow>,
    /// So many of the last rows still wait for later ones.
    waiting: usize,
    /// For each column with a rate: the sum of its squares, and that of the squares of what only the nearest neighbours would make it less.
    pub squares: Vec<[f64; 2]>,
}

/// For each of these `times`, its value's factors in the first and in the second derivative at the time that is numbered `at`.
fn stencil(times: &[f64], at: usize) -> Vec<[f64; 2]> {
    let factors_of = |own: usize| {
        // The value and the two derivatives of Lagrange's polynomial, as its factors are multiplied in.
        let mut product = [1., 0., 0.];
        for other in (0..times.len()).filter(|&other| other != own) {
            let slope = (times[own] - times[other]).recip();
            let factor = (times[at] - times[other]) * slope;
            let [value, first, second] = product;
            product = [value * factor, first * factor + value * slope, second * factor + 2. * first * slope];
        }
        [product[1], product[2]]
    };
    (0..times.len()).map(factors_of).collect()
}

/// The columns with rates in the one of these `rows` that is numbered `at`.
fn rated_columns(rows: &[RawRow], at: usize) -> Vec<f64> {
    let stencil = stencil(&Vec::from_iter(rows.iter().map(|row| row.time)), at);
    let mut columns = Vec::new();
    for (column, &[value, of_first, of_second]) in rows[at].rated.iter().enumerate() {
        let mut sum = value;
        // The factors sum to zero, and differences lose less to rounding.
        for (row, [first, second]) in rows.iter().zip(&stencil) {
            sum += first * (row.rated[column][1] - of_first) + second * (row.rated[column][2] - of_second);
        }
        columns.push(sum);
    }
    columns
}

impl RateWindow {
    /// The cells after the step in the row that is numbered `at`.
    fn cells(&mut self, at: usize) -> (usize, Vec<f64>) {
        let rows = self.rows.make_contiguous();
        let row = &rows[at];
        (row.step, [&[row.time][..], &row.plain, &rated_columns(rows, at)].concat())
    }

    /// Adds a `row`, and returns the step and the cells of each that is now final. A polynomial goes through `width` rows, which is odd.
    pub fn push(&mut self, row: RawRow, width: usize) -> Vec<(usize, Vec<f64>)> {
        self.squares.resize(row.rated.len(), [0.; 2]);
        self.rows.push_back(row);
        self.waiting += 1;
        if self.rows.len() > width {
            self.rows.pop_front();
        }
        let mut finished = Vec::new();
        while self.rows.len() == width && self.waiting > width / 2 {
            let at = width - self.waiting;
            finished.push(self.cells(at));
            self.waiting -= 1;
            if at == width / 2 && width > 1 {
                self.compare_with_neighbours(at);
            }
        }
        finished
    }

    /// Adds to the sums of squares those of the row that is numbered `at`.
    fn compare_with_neighbours(&mut self, at: usize) {
        let rows = self.rows.make_contiguous();
        let rough = rated_columns(&rows[at - 1..=at + 1], 1);
        for ((squares, fine), rough) in self.squares.iter_mut().zip(rated_columns(rows, at)).zip(rough) {
            *squares = [squares[0] + fine * fine, squares[1] + (fine - rough).powi(2)];
        }
    }

    /// The step and the cells of each row that still waits, as far as they can be told now.
    pub fn provisional(&mut self) -> Vec<(usize, Vec<f64>)> {
        (self.rows.len() - self.waiting..self.rows.len()).map(|at| self.cells(at)).collect()
    }

    /// The number of rows that are not final.
    pub fn waiting(&self) -> usize {
        self.waiting
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rates_of_a_quartic_are_exact_in_uneven_steps_and_at_both_ends() {
        let times = [0., 0.1, 0.2, 0.3, 0.7, 1.1, 1.5, 1.6];
        let mut window = RateWindow::default();
        let mut rows = Vec::new();
        for (step, time) in times.into_iter().enumerate() {
            let power = f64::powi(time, 4);
            rows.extend(
                window.push(RawRow { step, time, plain: vec![7.], rated: vec![[1., power, 0.], [0., 0., power]] }, 5),
            );
        }
        assert_eq!(rows.len(), times.len() - 2);
        rows.extend(window.provisional());
        for (number, (step, cells)) in rows.into_iter().enumerate() {
            let time = times[number];
            assert_eq!((step, cells[0], cells[1]), (number, time, 7.));
            assert!((cells[2] - 1. - 4. * time.powi(3)).abs() < 1e-10, "{cells:?}");
            assert!((cells[3] - 12. * time.powi(2)).abs() < 1e-10, "{cells:?}");
        }
    }
}
