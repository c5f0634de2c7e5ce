//! VTK's XML formats: a `.vtu` file for each frame, and a `.pvd` file that lists them.
//!
//! The arrays are appended raw, so each has a known place in the file, and a frame is written in one pass.

use std::path::{Path, PathBuf};

use bytemuck::cast_slice;

use super::rows::{Column, Selection};
use crate::error::{Error, Result};
use crate::results::output::{self, SIGNATURE, escaped};
use crate::store::files::{self, Partial};

const LINE: u8 = 3;
const POLY_LINE: u8 = 4;

/// Writes the frames and then their list. `path` is their folder, or the name of the list.
pub fn write_series(selection: &Selection, frames: &[usize], path: &Path) -> Result<Vec<PathBuf>> {
    let index = if output::extension(path).as_deref() == Some("pvd") { path.to_owned() } else { path.join("run.pvd") };
    output::claim(&index, SIGNATURE)?;
    // Holding the list from the start keeps a second writer from mixing its frames with these.
    let mut list = Partial::create(&index)?;
    let stem = index.file_stem().unwrap_or_default().to_string_lossy();
    let mut xml = format!("{}<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n", prologue());
    let mut written = Vec::new();
    for &frame in frames {
        let name = format!("{stem}-frames/{frame:06}.vtu");
        let file = index.with_file_name(&name);
        write_frame(selection, frame, &file)?;
        written.push(file);
        xml += &format!("<DataSet timestep=\"{:e}\" file=\"{}\"/>\n", selection.run.times[frame], escaped(&name));
    }
    list.append((xml + "</Collection>\n</VTKFile>\n").as_bytes())?;
    remove_other_frames(&index.with_file_name(format!("{stem}-frames")), frames)?;
    list.finish()?;
    written.push(index);
    Ok(written)
}

/// Removes what an earlier export left in `folder` beside these frames, which ascend.
fn remove_other_frames(folder: &Path, frames: &[usize]) -> Result<()> {
    for entry in std::fs::read_dir(folder).map_err(|e| Error::io(folder, e))?.flatten() {
        let frame = entry.file_name().to_str().and_then(|name| name.strip_suffix(".vtu")?.parse().ok());
        let is_other = frame.is_some_and(|frame| frames.binary_search(&frame).is_err());
        if is_other && output::is_signed(&entry.path(), SIGNATURE) {
            files::remove(&entry.path())?;
        }
    }
    Ok(())
}

fn prologue() -> String {
    format!("<?xml version=\"1.0\"?>\n<!-- {SIGNATURE} -->\n")
}

/// The XML of a file, and the places of its appended arrays.
#[derive(Default)]
struct Outline {
    xml: String,
    /// The offset and the length of each array.
    places: Vec<[u64; 2]>,
    end: u64,
}

impl Outline {
    /// Declares an array and returns its number. `labels` name its components.
    fn array(&mut self, name: &str, (kind, bytes): (&str, usize), labels: &[&str], rows: usize) -> usize {
        let width = labels.len().max(1);
        self.xml += &format!("<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{width}\"");
        for (index, label) in labels.iter().enumerate().filter(|_| width > 1) {
            self.xml += &format!(" ComponentName{index}=\"{label}\"");
        }
        self.xml += &format!(" format=\"appended\" offset=\"{}\"/>\n", self.end);
        let length = (rows * width * bytes) as u64;
        self.places.push([self.end, length]);
        self.end += 8 + length;
        self.places.len() - 1
    }

    fn fields(&mut self, columns: &[Column], rows: usize) -> Vec<(usize, bool)> {
        let declare = |column: &Column| {
            let kind = if column.is_single { ("Float32", 4) } else { REAL };
            (self.array(column.quantity.field().name(), kind, column.labels, rows), column.is_single)
        };
        columns.iter().map(declare).collect()
    }

    /// Writes the XML and the length of each array.
    fn create(self, path: &Path) -> Result<Arrays> {
        output::claim(path, SIGNATURE)?;
        let (mut file, start) = (Partial::create(path)?, self.xml.len() as u64);
        file.write_at(0, self.xml.as_bytes())?;
        self.places.iter().try_for_each(|[offset, length]| file.write_at(start + offset, &length.to_le_bytes()))?;
        file.write_at(start + self.end, b"\n</AppendedData>\n</VTKFile>\n")?;
        Ok(Arrays { file, cursors: self.places.iter().map(|[offset, _]| start + offset + 8).collect() })
    }
}

const REAL: (&str, usize) = ("Float64", 8);
const INTEGER: (&str, usize) = ("Int64", 8);

/// The arrays of a file, each of which is filled from its start.
struct Arrays {
    file: Partial,
    cursors: Vec<u64>,
}

impl Arrays {
    fn extend(&mut self, array: usize, bytes: &[u8]) -> Result<()> {
        self.cursors[array] += bytes.len() as u64;
        self.file.write_at(self.cursors[array] - bytes.len() as u64, bytes)
    }

    fn extend_fields(&mut self, fields: &[(usize, bool)], values: &[Vec<f64>]) -> Result<()> {
        fields.iter().zip(values).try_for_each(|(&(array, is_single), values)| match is_single {
            true => self.extend(array, cast_slice(&values.iter().map(|&value| value as f32).collect::<Vec<_>>())),
            false => self.extend(array, cast_slice(values)),
        })
    }
}

/// The frame's time, and the names and nodes of the probes.
fn field_data(selection: &Selection, frame: usize) -> String {
    let array = |kind: &str, name: &str, rows: usize, text: String| {
        format!("<Array type=\"{kind}\" Name=\"{name}\" NumberOfTuples=\"{rows}\" format=\"ascii\">{text}</Array>\n")
    };
    let mut xml = array("Float64", "TimeValue", 1, format!("{:e}", selection.run.times[frame]));
    if let Some(probes) = selection.run.summary.as_ref().map(|summary| &summary.probes).filter(|p| !p.is_empty()) {
        // As bytes, no name can be taken for markup. An array of strings would stop meshio from reading the file.
        let bytes = probes.iter().flat_map(|probe| probe.name.bytes().filter(|&byte| byte != 0).chain([0]));
        xml += &array("UInt8", "probe_name", bytes.clone().count(), bytes.map(|byte| format!("{byte} ")).collect());
        xml += &array("Int64", "probe_node_id", probes.len(), probes.iter().map(|p| format!("{} ", p.node)).collect());
    }
    format!("<FieldData>\n{xml}</FieldData>\n")
}

/// Writes one frame as a `.vtu` file.
pub fn write_frame(selection: &Selection, frame: usize, path: &Path) -> Result<()> {
    let (points, edges) = (selection.points(), selection.run.trajectory.sizes().edges);
    let (sampled, per_edge) = (selection.samples.is_some(), selection.samples.unwrap_or(2));
    let mut outline = Outline::default();
    outline.xml += &prologue();
    outline.xml +=
        "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">\n";
    outline.xml += &format!("<UnstructuredGrid>\n{}", field_data(selection, frame));
    outline.xml += &format!("<Piece NumberOfPoints=\"{points}\" NumberOfCells=\"{edges}\">\n");
    outline.xml += "<PointData Vectors=\"displacement\">\n";
    let point_key =
        if sampled { outline.array("xi", REAL, &[], points) } else { outline.array("node_id", INTEGER, &[], points) };
    let point_fields = outline.fields(&selection.point_columns(), points);
    outline.xml += "</PointData>\n<CellData>\n";
    let edge_id = outline.array("edge_id", INTEGER, &[], edges);
    let pieces = selection.run.trajectory.layout().has_pieces.then(|| {
        (
            outline.array("input_edge_id", INTEGER, &[], edges),
            outline.array("input_span", REAL, &["start", "end"], edges),
        )
    });
    let edge_fields = outline.fields(&selection.edge_columns(), edges);
    outline.xml += "</CellData>\n<Points>\n";
    let position = outline.array("position", REAL, &["x", "y", "z"], points);
    outline.xml += "</Points>\n<Cells>\n";
    let connectivity = outline.array("connectivity", INTEGER, &[], edges * per_edge);
    let offsets = outline.array("offsets", INTEGER, &[], edges);
    let types = outline.array("types", ("UInt8", 1), &[], edges);
    outline.xml += "</Cells>\n</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_";

    let mut arrays = outline.create(path)?;
    selection.for_points(frame, |points| {
        arrays.extend(point_key, if sampled { cast_slice(&points.fractions) } else { cast_slice(&points.ids) })?;
        arrays.extend(position, cast_slice(&points.positions))?;
        arrays.extend_fields(&point_fields, &points.values)
    })?;
    let mut corners = 0..0;
    selection.for_edges(frame, |edges| {
        corners = corners.end..corners.end + (edges.ids.len() * per_edge) as i64;
        let indices: Vec<i64> = match sampled {
            true => corners.clone().collect(),
            false => edges.nodes.as_flattened().iter().map(|&node| i64::from(node)).collect(),
        };
        let ends: Vec<i64> = corners.clone().step_by(per_edge).map(|start| start + per_edge as i64).collect();
        arrays.extend(connectivity, cast_slice(&indices))?;
        arrays.extend(offsets, cast_slice(&ends))?;
        arrays.extend(types, &vec![if sampled { POLY_LINE } else { LINE }; ends.len()])?;
        arrays.extend(edge_id, cast_slice(&edges.ids))?;
        if let Some((input_ids, input_spans)) = pieces {
            let (ids, spans): (Vec<i64>, Vec<[f64; 2]>) = edges.pieces.iter().copied().unzip();
            arrays.extend(input_ids, cast_slice(&ids))?;
            arrays.extend(input_spans, cast_slice(&spans))?;
        }
        arrays.extend_fields(&edge_fields, &edges.values)
    })?;
    arrays.file.finish()
}
