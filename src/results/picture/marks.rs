//! Named places on a chart's x axis, which stand in for its numbers.

use super::{Axis, Canvas};
use crate::error::Result;

const NAME_TEXT: f64 = 16.;
/// The least room between two names in a row, in pixels.
const NAME_GAP: f64 = 5.;
/// The pixels from the axis to the middle of the first row of names.
const FIRST_ROW: usize = 17;
const ROW_HEIGHT: usize = 18;
/// A name that has no room in so many rows is left out, though its line is drawn.
const MOST_ROWS: usize = 4;

/// A mark with its place in the picture.
struct PlacedMark<'a> {
    column: f64,
    name: &'a str,
    /// The row of its name, counted down from the axis, if any has room.
    row: Option<usize>,
}

/// The marks of one chart. Each name is centred below its line, in the first row where it touches no other.
pub struct AxisMarks<'a> {
    marks: Vec<PlacedMark<'a>>,
    rows: usize,
}

impl<'a> AxisMarks<'a> {
    /// Places the `marks` that lie on an `axis`, which runs between two columns of pixels.
    pub fn place(marks: &'a [(f64, String)], axis: &Axis, [left, right]: [usize; 2]) -> Self {
        let mut placed = Vec::new();
        for (x, name) in marks {
            let column = (left as f64 + axis.share(*x) * (right - left) as f64).round();
            if (left as f64..=right as f64).contains(&column) {
                placed.push(PlacedMark { column, name, row: None });
            }
        }
        placed.sort_by(|a, b| a.column.total_cmp(&b.column));
        placed.dedup_by(|a, b| a.column == b.column && a.name == b.name);

        // For each row, the column from which it is still free.
        let mut free_from = [f64::MIN; MOST_ROWS];
        let mut rows = 1;
        for mark in &mut placed {
            let half_width = 0.5 * Canvas::text_width(mark.name, NAME_TEXT);
            mark.row = free_from.iter().position(|&free| free <= mark.column - half_width);
            if let Some(row) = mark.row {
                free_from[row] = mark.column + half_width + NAME_GAP;
                rows = rows.max(row + 1);
            }
        }
        Self { marks: placed, rows }
    }

    /// The pixels by which the names reach lower than numbers would.
    pub fn extra_height(&self) -> usize {
        (self.rows - 1) * ROW_HEIGHT
    }

    /// Draws the lines between two rows of pixels, the names below them, and the axis's `title` below those.
    pub fn draw(
        &self,
        canvas: &mut Canvas,
        [[left, top], [right, bottom]]: [[usize; 2]; 2],
        title: &str,
    ) -> Result<()> {
        for &PlacedMark { column, name, row } in &self.marks {
            canvas.line([column, top as f64], [column, (bottom + 5) as f64], 1., [150; 3]);
            if let Some(row) = row {
                canvas.centered_text(name, [column, (bottom + FIRST_ROW + row * ROW_HEIGHT) as f64], NAME_TEXT)?;
            }
        }
        let title_row = bottom + FIRST_ROW + self.extra_height() + 26;
        canvas.centered_text(title, [0.5 * (left + right) as f64, title_row as f64], 17.)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn crowded_names_take_further_rows_and_marks_off_the_axis_are_left_out() {
        let marks =
            [(1., "Γ"), (0.5, "X"), (0.505, "U"), (0.51, "K"), (0., "Γ"), (0.5, "X"), (1.1, "L"), (f64::NAN, "W")];
        let marks = marks.map(|(x, name)| (x, name.to_owned()));
        let placed = AxisMarks::place(&marks, &Axis::unnumbered(0., 1., false), [100, 500]);
        let found = Vec::from_iter(placed.marks.iter().map(|mark| (mark.column, mark.name, mark.row.unwrap())));
        assert_eq!(found, [(100., "Γ", 0), (300., "X", 0), (302., "U", 1), (304., "K", 2), (500., "Γ", 0)]);
    }
}
