//! Frames for ParaView: a `.vtu` file for each, and a `.pvd` file that lists them.

use std::path::{Path, PathBuf};

use bytemuck::cast_slice;

use super::rows::{ExportColumn, ExportContent};
use crate::error::{Error, Result};
use crate::store::files::{self, Partial};
use crate::store::output::{self, SIGNATURE};
use crate::vtk::VtkNumber::{Float32, Float64, Int64, UInt8};
use crate::vtk::VtkSection::{CellData, Cells, PointData};
use crate::vtk::{LINE, POLY_LINE, VtkArray, VtkCollection, VtkFormat, VtkOutline, VtkSection, VtkWriter};

/// Writes the frames and then their list. `path` is their folder, or the name of the list.
pub fn write_series(content: &ExportContent, frames: &[usize], path: &Path) -> Result<Vec<PathBuf>> {
    let index = if output::extension(path).as_deref() == Some("pvd") { path.to_owned() } else { path.join("run.pvd") };
    output::claim(&index, SIGNATURE)?;
    // Holding the list from the start keeps a second writer from mixing its frames with these.
    let mut list = Partial::create(&index)?;
    let stem = index.file_stem().unwrap_or_default().to_string_lossy();
    let mut collection = VtkCollection::default();
    let mut written = Vec::new();
    for &frame in frames {
        let name = format!("{stem}-frames/{frame:06}.vtu");
        let file = index.with_file_name(&name);
        write_frame(content, frame, &file)?;
        written.push(file);
        collection.add(content.run.times[frame], &name);
    }
    list.append(collection.text().as_bytes())?;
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

/// Writes one frame as a `.vtu` file.
pub fn write_frame(content: &ExportContent, frame: usize, path: &Path) -> Result<()> {
    let trajectory = &content.run.trajectory;
    let is_sampled = content.samples.is_some();
    let points_per_edge = content.samples.unwrap_or(2);
    let mut outline = VtkOutline::new(VtkFormat::UnstructuredGrid, content.point_count(), trajectory.sizes().edges);
    add_field_data(&mut outline, content, frame);
    outline.set_active_vectors("displacement");
    let point_key = if is_sampled {
        outline.scalars(PointData, "xi", Float64)
    } else {
        outline.scalars(PointData, "node_id", Int64)
    };
    let point_fields = declare_fields(&mut outline, PointData, &content.point_columns());
    let edge_id = outline.scalars(CellData, "edge_id", Int64);
    let mut piece_arrays = None;
    if trajectory.layout().has_pieces {
        let input_ids = outline.scalars(CellData, "input_edge_id", Int64);
        let input_spans = outline.vectors(CellData, "input_span", Float64, &["start", "end"]);
        piece_arrays = Some((input_ids, input_spans));
    }
    let edge_fields = declare_fields(&mut outline, CellData, &content.edge_columns());
    let position = outline.positions(&["x", "y", "z"]);
    let connectivity = outline.connectivity(points_per_edge);
    let offsets = outline.scalars(Cells, "offsets", Int64);
    let types = outline.scalars(Cells, "types", UInt8);

    output::claim(path, SIGNATURE)?;
    let mut file = VtkWriter::create(path, &outline)?;
    content.for_each_point_block(frame, &mut |points| {
        let keys = if is_sampled { cast_slice(&points.fractions) } else { cast_slice(&points.ids) };
        file.append_bytes(point_key, keys)?;
        file.append(position, points.positions.as_flattened())?;
        append_fields(&mut file, &point_fields, &points.values)
    })?;
    let cell_type = if is_sampled { POLY_LINE } else { LINE };
    // The places in `connectivity` of the edges at hand.
    let mut places = 0..0;
    content.for_each_edge_chunk(frame, &mut |edges| {
        places = places.end..places.end + (edges.ids.len() * points_per_edge) as i64;
        let indices: Vec<i64> = if is_sampled {
            // Each sample is a point of its own.
            places.clone().collect()
        } else {
            edges.nodes.as_flattened().iter().map(|&node| i64::from(node)).collect()
        };
        let starts = places.clone().step_by(points_per_edge);
        let ends: Vec<i64> = starts.map(|start| start + points_per_edge as i64).collect();
        file.append_bytes(connectivity, cast_slice(&indices))?;
        file.append_bytes(offsets, cast_slice(&ends))?;
        file.append_bytes(types, &vec![cell_type; ends.len()])?;
        file.append_bytes(edge_id, cast_slice(&edges.ids))?;
        if let Some((input_ids, input_spans)) = piece_arrays {
            let (ids, spans): (Vec<i64>, Vec<[f64; 2]>) =
                edges.pieces.iter().map(|piece| (piece.edge_id, piece.span)).unzip();
            file.append_bytes(input_ids, cast_slice(&ids))?;
            file.append(input_spans, spans.as_flattened())?;
        }
        append_fields(&mut file, &edge_fields, &edges.values)
    })?;
    file.finish()
}

/// Adds the frame's time, and the names and nodes of the probes.
fn add_field_data(outline: &mut VtkOutline, content: &ExportContent, frame: usize) {
    outline.add_field_data("TimeValue", Float64, 1, format!("{:e}", content.run.times[frame]));
    let Some(summary) = &content.run.summary else { return };
    let probes = &summary.probes;
    if probes.is_empty() {
        return;
    }
    // As bytes, no name can be taken for markup. An array of strings would stop meshio from reading the file.
    let mut names = Vec::new();
    for probe in probes {
        names.extend(probe.name.bytes().filter(|&byte| byte != 0));
        names.push(0);
    }
    let bytes = names.iter().map(|byte| format!("{byte} ")).collect();
    outline.add_field_data("probe_name", UInt8, names.len(), bytes);
    let nodes = probes.iter().map(|probe| format!("{} ", probe.node)).collect();
    outline.add_field_data("probe_node_id", Int64, probes.len(), nodes);
}

/// Adds an array for each of the `columns` to a `section` of the file.
fn declare_fields(outline: &mut VtkOutline, section: VtkSection, columns: &[ExportColumn]) -> Vec<VtkArray> {
    let mut arrays = Vec::new();
    for column in columns {
        let number = if column.is_single_precision { Float32 } else { Float64 };
        arrays.push(outline.vectors(section, column.quantity.field().name(), number, column.labels));
    }
    arrays
}

/// Appends to each of the `arrays` its list of `values`.
fn append_fields(file: &mut VtkWriter, arrays: &[VtkArray], values: &[Vec<f64>]) -> Result<()> {
    for (&array, values) in arrays.iter().zip(values) {
        file.append(array, values)?;
    }
    Ok(())
}
