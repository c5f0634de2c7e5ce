//! Tables with a row for each frame and point, and for each frame and edge.

use std::fmt::Write;
use std::path::{Path, PathBuf};

use super::rows::{ExportColumn, ExportContent, InputPoint};
use super::sorting::write_lines;
use crate::error::Result;
use crate::results::Quantity;
use crate::results::trajectory::InputStretch;
use crate::store::files::Partial;
use crate::store::output;

/// The columns that start every table. CSV has no room for a signature, so they stand for one.
pub const LEADING_COLUMNS: &str = "frame,step,time,";

/// The fields of a table that is being written.
struct CsvTable {
    columns: Vec<ExportColumn>,
    /// So many fields stand before the cells that tie a piece to the input's edge. Scripts count on those cells'
    /// places, so a field that is newer than they are comes after them.
    before_pieces: usize,
}

/// The headings of some fields, each with a comma before it.
fn headings(columns: &[ExportColumn]) -> String {
    columns.iter().flat_map(|column| column.labels).map(|label| format!(",{label}")).collect()
}

/// Appends the cells of some fields in the numbered `row` to `line`.
fn push_cells(line: &mut String, columns: &[ExportColumn], values: &[Vec<f64>], row: usize) {
    for (column, values) in columns.iter().zip(values) {
        let width = column.labels.len();
        for &value in &values[row * width..][..width] {
            // Writing to a string cannot fail.
            let _ = if column.is_single_precision {
                write!(line, ",{:e}", value as f32)
            } else {
                write!(line, ",{value:e}")
            };
        }
    }
}

impl CsvTable {
    /// Starts the file. `keys` are the headings before the fields, and `of_pieces` those that tie a piece to the
    /// input's edge.
    fn create(path: &Path, keys: &str, columns: Vec<ExportColumn>, of_pieces: &str) -> Result<(Self, Partial)> {
        let before_pieces = columns.iter().take_while(|column| column.quantity != Quantity::VonMises).count();
        let (before, after) = columns.split_at(before_pieces);
        let header = format!("{LEADING_COLUMNS}{keys}{}{of_pieces}{}\n", headings(before), headings(after));
        let mut file = Partial::create(path)?;
        file.append(header.as_bytes())?;
        Ok((Self { columns, before_pieces }, file))
    }

    /// Makes a `line`: the `keys`, the numbered `row` of the fields' `values`, and the cells `of_piece` among those.
    fn row(&self, line: &mut String, keys: std::fmt::Arguments, values: &[Vec<f64>], row: usize, of_piece: &str) {
        let (before, after) = self.columns.split_at(self.before_pieces);
        // Writing to a string cannot fail.
        let _ = line.write_fmt(keys);
        push_cells(line, before, values, row);
        line.push_str(of_piece);
        push_cells(line, after, &values[self.before_pieces..], row);
        line.push('\n');
    }
}

/// Writes the tables that have a field. `path` is their folder, or the name of the first of them. With some bytes of
/// `room` to sort in, the rows of each frame ascend by their ids.
pub fn write(content: &ExportContent, frames: &[usize], path: &Path, room: Option<u64>) -> Result<Vec<PathBuf>> {
    let has_points = !content.point_columns().is_empty();
    let has_edges = !content.edge_columns().is_empty();
    let is_file = output::extension(path).as_deref() == Some("csv");
    let points = if is_file {
        path.to_owned()
    } else if content.samples.is_some() {
        path.join("samples.csv")
    } else {
        path.join("nodes.csv")
    };
    let edges = if !is_file {
        path.join("edges.csv")
    } else if has_points {
        path.with_extension("edges.csv")
    } else {
        path.to_owned()
    };
    let mut paths = Vec::new();
    if has_points {
        paths.push(points.clone());
    }
    if has_edges {
        paths.push(edges.clone());
    }
    for path in &paths {
        output::claim(path, LEADING_COLUMNS)?;
    }
    let steps = content.run.trajectory.steps()?;
    if has_points {
        write_points(content, frames, &steps, &points, room)?;
    }
    if has_edges {
        write_edges(content, frames, &steps, &edges, room)?;
    }
    Ok(paths)
}

/// The cells under [`LEADING_COLUMNS`].
fn leading_cells(content: &ExportContent, frame: usize, steps: &[i64]) -> String {
    format!("{frame},{},{:e}", steps[frame], content.run.times[frame])
}

/// Writes the table of the nodes, or of the samples. `steps` has the step of every frame of the run.
fn write_points(
    content: &ExportContent,
    frames: &[usize],
    steps: &[i64],
    path: &Path,
    room: Option<u64>,
) -> Result<()> {
    let keys = if content.samples.is_some() { "edge_id,xi,x,y,z" } else { "node_id,x,y,z" };
    let on_pieces = content.samples.is_some() && content.run.trajectory.layout().has_pieces;
    let of_pieces = if on_pieces { ",input_edge_id,input_xi" } else { "" };
    let (table, mut file) = CsvTable::create(path, keys, content.point_columns(), of_pieces)?;
    for &frame in frames {
        let leading = leading_cells(content, frame, steps);
        write_lines(&mut file, room, &mut |sink| {
            content.for_each_point_block(frame, &mut |points| {
                for (row, (&id, [x, y, z])) in points.ids.iter().zip(&points.positions).enumerate() {
                    let fraction = points.fractions.get(row);
                    let on_input = points.on_input.get(row);
                    let key = match on_input {
                        Some(point) => (point.edge_id, point.fraction.to_bits(), id),
                        None => (id, fraction.map_or(0, |xi| xi.to_bits()), id),
                    };
                    sink(key, &mut |line| {
                        let xi = fraction.map(|xi| format!(",{xi}")).unwrap_or_default();
                        let of_piece = on_input
                            .map(|InputPoint { edge_id, fraction }| format!(",{edge_id},{fraction}"))
                            .unwrap_or_default();
                        table.row(
                            line,
                            format_args!("{leading},{id}{xi},{x:e},{y:e},{z:e}"),
                            &points.values,
                            row,
                            &of_piece,
                        );
                    })?;
                }
                Ok(())
            })
        })?;
    }
    file.finish()
}

/// Writes the table of the edges. `steps` has the step of every frame of the run.
fn write_edges(content: &ExportContent, frames: &[usize], steps: &[i64], path: &Path, room: Option<u64>) -> Result<()> {
    let of_pieces =
        if content.run.trajectory.layout().has_pieces { ",input_edge_id,input_start,input_end" } else { "" };
    let (table, mut file) = CsvTable::create(path, "edge_id", content.edge_columns(), of_pieces)?;
    for &frame in frames {
        let leading = leading_cells(content, frame, steps);
        write_lines(&mut file, room, &mut |sink| {
            content.for_each_edge_chunk(frame, &mut |edges| {
                for (row, &id) in edges.ids.iter().enumerate() {
                    let piece = edges.pieces.get(row);
                    let key = piece.map_or((id, 0, id), |piece| (piece.edge_id, piece.span[0].to_bits(), id));
                    sink(key, &mut |line| {
                        let cells = |&InputStretch { edge_id, span: [start, end] }| format!(",{edge_id},{start},{end}");
                        table.row(
                            line,
                            format_args!("{leading},{id}"),
                            &edges.values,
                            row,
                            &piece.map(cells).unwrap_or_default(),
                        );
                    })?;
                }
                Ok(())
            })
        })?;
    }
    file.finish()
}
