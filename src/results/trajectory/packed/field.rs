//! The members that one field has in an archive, and the way between them and its values.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::integers;
use super::parents::ParentTree;
use super::tile::{EncodedTile, TileShape};
use crate::error::{Error, Result};
use crate::results::folder::TRAJECTORY;
use crate::results::trajectory::array::{RowDimension, TrajectoryArray, pieces};
use crate::store::archive::{ArchiveReader, ArchiveWriter, MemberStorage};

/// The most frames in a window. More gain little, and each read decodes them all.
const MOST_WINDOW: usize = 128;
/// A tile has at most so many histories.
const TILE_HISTORIES: usize = 3 * 5000;
/// The arrays that have a chunk for each tile in each window.
const PARTS: [&str; 3] = ["patterns", "weights", "corrections"];
/// The array with each frame's allowed error.
const SCALES: &str = "scales";
/// The array with the parents of the nodes, which all nodal fields share.
const PARENTS: &str = "parent_offset";
/// The check of a value allows for so much more than its frame's scale, for the rounding of the sums.
const SLACK: f64 = 1e-4;
/// What any chunk may take beside its numbers.
const HEADER_BYTES: u64 = 1 << 16;

/// How an archive cuts its fields.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct Tiling {
    /// The frames in a window.
    pub window: usize,
    /// The nodes in a tile.
    pub tile_nodes: usize,
    /// The edges in a tile.
    pub tile_edges: usize,
}

/// The rows in a tile, if each has so many `components`. As far as it can, a tile is made of whole blocks, which are compact in space.
fn tile_rows(rows: RowDimension, components: usize) -> usize {
    let most = TILE_HISTORIES / components;
    if rows.per_block > most {
        return rows.per_block.div_ceil(rows.per_block.div_ceil(most));
    }
    (rows.per_block << (most / rows.per_block).ilog2()).min(rows.count)
}

impl Tiling {
    /// The windows to try, from the best down.
    pub const WINDOWS: [usize; 4] = [MOST_WINDOW, 64, 32, 16];
    /// The most components in a row of a field on nodes, and of one on edges.
    const COMPONENTS: [usize; 2] = [3, 6];

    /// The tiling of so many `frames` on these `nodes` and `edges`, with windows of at most `longest`.
    pub fn new(frames: usize, longest: usize, nodes: RowDimension, edges: RowDimension) -> Self {
        let [of_node, of_edge] = Self::COMPONENTS;
        let window = frames.div_ceil(frames.div_ceil(longest));
        Self { window, tile_nodes: tile_rows(nodes, of_node), tile_edges: tile_rows(edges, of_edge) }
    }

    /// Whether beamwave could have chosen it.
    pub fn is_credible(self) -> bool {
        let [of_node, of_edge] = Self::COMPONENTS;
        (1..=MOST_WINDOW).contains(&self.window)
            && (1..=TILE_HISTORIES / of_node).contains(&self.tile_nodes)
            && (1..=TILE_HISTORIES / of_edge).contains(&self.tile_edges)
    }

    /// The bytes that the values of the largest tile take in one window.
    pub fn tile_bytes(self) -> u64 {
        let [of_node, of_edge] = Self::COMPONENTS;
        (size_of::<f64>() * self.window * (of_node * self.tile_nodes).max(of_edge * self.tile_edges)) as u64
    }

    /// The member with the parents in a `tile`.
    fn parents_member(tile: usize) -> String {
        format!("{TRAJECTORY}/{PARENTS}/c.{tile}")
    }

    /// Adds the array of parents to an archive, given each tile's `offsets`, in a network of so many `nodes`.
    pub fn write_parents(self, writer: &mut ArchiveWriter, nodes: usize, offsets: &[Vec<i32>]) -> Result<()> {
        let metadata = integers::metadata(&[("node", nodes, self.tile_nodes)]);
        writer.add_json(&format!("{TRAJECTORY}/{PARENTS}/zarr.json"), &metadata)?;
        for (tile, offsets) in offsets.iter().enumerate() {
            let encoded = integers::encode(offsets, vec![offsets.len()])?;
            writer.add(&Self::parents_member(tile), &encoded, MemberStorage::Plain)?;
        }
        Ok(())
    }
}

/// One tile in one window, each by its number.
#[derive(Clone, Copy)]
pub struct TilePlace {
    pub window: usize,
    pub tile: usize,
}

/// One field of a trajectory, as an archive keeps it.
pub struct PackedField {
    name: &'static str,
    frames: usize,
    rows: RowDimension,
    shape: TileShape,
    /// It is a field on the nodes, whose weights may be told apart from their parents'.
    pub has_parents: bool,
}

impl PackedField {
    /// The `array` of a field with so many `frames`, in this `tiling`.
    pub fn new(array: &TrajectoryArray, frames: usize, tiling: Tiling) -> Self {
        let rows = array.rows.expect("a field has rows");
        let has_parents = rows.name == "node";
        let tile_rows = if has_parents { tiling.tile_nodes } else { tiling.tile_edges };
        let shape = TileShape { frames: tiling.window, components: array.row_length(), rows: tile_rows };
        Self { name: array.name(), frames, rows, shape, has_parents }
    }

    fn windows(&self) -> usize {
        self.frames.div_ceil(self.shape.frames)
    }

    fn tiles(&self) -> usize {
        self.rows.count.div_ceil(self.shape.rows)
    }

    /// The number of its chunks.
    pub fn members(&self) -> usize {
        self.windows().saturating_mul(PARTS.len() * self.tiles() + 1)
    }

    /// Each of its tiles in each of its windows.
    pub fn places(&self) -> Vec<TilePlace> {
        let in_window = |window: usize| (0..self.tiles()).map(move |tile| TilePlace { window, tile });
        (0..self.windows()).flat_map(in_window).collect()
    }

    /// The frames and the rows at a `place`, without padding.
    pub fn ranges(&self, place: TilePlace) -> [Range<usize>; 2] {
        let nth = |number: usize, length: usize, end: usize| number * length..end.min((number + 1) * length);
        [nth(place.window, self.shape.frames, self.frames), nth(place.tile, self.shape.rows, self.rows.count)]
    }

    fn member(&self, rest: &str) -> String {
        format!("{TRAJECTORY}/{}/{rest}", self.name)
    }

    /// The members with the chunks at a `place`.
    fn members_at(&self, TilePlace { window, tile }: TilePlace) -> [String; 3] {
        let [patterns, weights, corrections] = PARTS;
        [
            self.member(&format!("{patterns}/c.{window}.{tile}.0")),
            self.member(&format!("{weights}/c.{window}.0.{tile}")),
            self.member(&format!("{corrections}/c.{window}.0.{tile}")),
        ]
    }

    /// Adds to an archive its Zarr metadata with these `attributes`, and the `scales` of all frames.
    pub fn write_description(&self, writer: &mut ArchiveWriter, attributes: Value, scales: &[f64]) -> Result<()> {
        let TileShape { frames: window, components, rows } = self.shape;
        let time = ("time", self.frames, window);
        let pattern = ("pattern", self.windows() * window, window);
        let component = ("component", components, components);
        let row = (self.rows.name, self.rows.count, rows);
        let entry = ("entry", self.shape.pattern_length(), self.shape.pattern_length());
        let group = json!({ "zarr_format": 3, "node_type": "group", "attributes": attributes });
        writer.add_json(&self.member("zarr.json"), &group)?;
        let dimensions =
            [[pattern, ("tile", self.tiles(), 1), entry], [pattern, component, row], [time, component, row]];
        for (part, dimensions) in PARTS.iter().zip(dimensions) {
            writer.add_json(&self.member(&format!("{part}/zarr.json")), &integers::metadata(&dimensions))?;
        }

        let as_bytes = json!({ "name": "bytes", "configuration": { "endian": "little" } });
        writer.add_json(
            &self.member(&format!("{SCALES}/zarr.json")),
            &integers::describe(&[time], "float64", as_bytes),
        )?;
        for (number, scales) in scales.chunks(window).enumerate() {
            let mut padded = scales.to_vec();
            padded.resize(window, 0.);
            writer.add(
                &self.member(&format!("{SCALES}/c.{number}")),
                bytemuck::cast_slice(&padded),
                MemberStorage::Plain,
            )?;
        }
        Ok(())
    }

    /// Compresses the `values` at a `place`, which come frame by frame and row by row, given the `scales` of all frames. It decodes
    /// the result again, and fails unless each value is within its frame's scale.
    pub fn encode(
        &self,
        place: TilePlace,
        values: &[f64],
        scales: &[f64],
        parents: &ParentTree,
    ) -> Result<EncodedTile> {
        let TileShape { components, rows: tile_rows, .. } = self.shape;
        let [frames, rows] = self.ranges(place);
        let by_frame = || values.chunks(components * rows.len()).zip(&scales[frames.clone()]);
        let mut scaled = vec![0.; self.shape.frames * self.shape.histories()];
        for (column, (values, &scale)) in scaled.chunks_mut(self.shape.histories()).zip(by_frame()) {
            let divisor = if scale > 0. { scale } else { 1. };
            for (c, histories) in column.chunks_mut(tile_rows).enumerate() {
                for (scaled, row) in histories.iter_mut().zip(values.chunks_exact(components)) {
                    *scaled = row[c] / divisor;
                }
            }
        }
        let encoded = self.shape.encode(&mut scaled, parents)?;
        drop(scaled);

        let decoded = self.shape.decode(&encoded, parents, 0..frames.len()).map_err(Error::failed)?;
        for (column, (values, &scale)) in by_frame().enumerate() {
            let allowed = (1. + SLACK) * scale + f64::MIN_POSITIVE;
            for (c, histories) in decoded.col_as_slice(column).chunks(tile_rows).enumerate() {
                let holds = |(found, row): (&f64, &[f64])| {
                    (scale * found - row[c]).abs() <= allowed || (found.is_nan() && row[c].is_nan())
                };
                if !histories.iter().zip(values.chunks_exact(components)).all(holds) {
                    let frame = frames.start + column;
                    return Err(Error::failed(format!(
                        "the {} in frame {frame} cannot be kept to this precision",
                        self.name
                    )));
                }
            }
        }
        Ok(encoded)
    }

    /// Adds the `encoded` chunks at a `place` to an archive.
    pub fn write(&self, writer: &mut ArchiveWriter, place: TilePlace, encoded: &EncodedTile) -> Result<()> {
        for (name, chunk) in self.members_at(place).iter().zip(encoded) {
            writer.add(name, chunk, MemberStorage::Plain)?;
        }
        Ok(())
    }

    /// The scale of each frame in a `window`.
    pub fn scales(&self, archive: &ArchiveReader, window: usize) -> Result<Vec<f64>> {
        let name = self.member(&format!("{SCALES}/c.{window}"));
        let bytes = size_of::<f64>() * self.shape.frames;
        let content = archive.read(&name, bytes as u64)?;
        if content.len() < bytes {
            return Err(archive.damaged(&name, "the chunk is truncated"));
        }
        Ok(bytemuck::pod_collect_to_vec(&content))
    }

    fn parents(&self, archive: &ArchiveReader, tile: usize) -> Result<ParentTree> {
        if !self.has_parents {
            return Ok(ParentTree::default());
        }
        let name = Tiling::parents_member(tile);
        let encoded = archive.read(&name, HEADER_BYTES + integers::MOST_BYTES_EACH * self.shape.rows as u64)?;
        let offsets = integers::decode(&encoded, self.shape.rows).map_err(|cause| archive.damaged(&name, cause))?;
        ParentTree::new(&offsets).ok_or_else(|| archive.damaged(&name, "the parents make no tree"))
    }

    /// The values of some `rows` in some `frames`, frame by frame and row by row.
    pub fn read(&self, archive: &ArchiveReader, frames: Range<usize>, rows: Range<usize>) -> Result<Vec<f64>> {
        let TileShape { frames: window_frames, components, rows: tile_rows } = self.shape;
        let most_numbers = window_frames * self.shape.histories().max(self.shape.pattern_length());
        let most_bytes = HEADER_BYTES + integers::MOST_BYTES_EACH * most_numbers as u64;
        let mut values = Vec::new();
        for (window, in_window) in pieces(frames, window_frames) {
            let scales = self.scales(archive, window)?;
            let start = values.len();
            values.resize(start + in_window.len() * rows.len() * components, 0.);
            for (tile, in_tile) in pieces(rows.clone(), tile_rows) {
                let names = self.members_at(TilePlace { window, tile });
                let [patterns, weights, corrections] = names.each_ref().map(|name| archive.read(name, most_bytes));
                let encoded = [patterns?, weights?, corrections?];
                let decoded = self.shape.decode(&encoded, &self.parents(archive, tile)?, in_window.clone());
                let decoded = decoded.map_err(|cause| archive.damaged(&names[1], cause))?;

                let first = (tile * tile_rows + in_tile.start - rows.start) * components;
                for (column, frame) in values[start..].chunks_mut(rows.len() * components).enumerate() {
                    let scale = scales[in_window.start + column];
                    for (c, histories) in decoded.col_as_slice(column).chunks(tile_rows).enumerate() {
                        for (row, value) in frame[first..].chunks_exact_mut(components).zip(&histories[in_tile.clone()])
                        {
                            row[c] = scale * value;
                        }
                    }
                }
            }
        }
        Ok(values)
    }

    /// The frames in a window.
    pub fn window(&self) -> usize {
        self.shape.frames
    }
}
