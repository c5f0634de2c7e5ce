//! Putting a trajectory into an archive.

use std::ops::Range;

use serde_json::json;

use super::array::{ArrayKey, TrajectoryArray, pieces, split};
use super::layout::{TrajectoryHeader, TrajectoryLayout, row_dimensions};
use super::packed::{PackedField, ParentTree, TilePlace, Tiling, spanning_offsets};
use super::precision::Precision;
use super::reader::Trajectory;
use super::restoring::ROUNDING_SHARE;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::network::Sizes;
use crate::parallel;
use crate::results::folder::TRAJECTORY;
use crate::store::archive::{ArchiveWriter, MemberStorage};
use crate::store::group;
use crate::store::memory::{Budget, release_freed_memory};
use crate::system::Field;

/// The weights of a finer precision would not fit in 32 bits. The frames are then kept as they are.
const FINEST: f64 = 1e-8;
/// Frames in single precision are kept as they are below this precision, since packing would gain little.
const FINEST_OF_SINGLES: f64 = 1e-6;
/// A thread that packs a tile holds so many copies of its values at most.
const TILE_COPIES: u64 = 5;
/// A thread that reads holds so many copies of a file's content.
const BLOCK_COPIES: u64 = 4;
/// What the parents and the members of the network take for each node and each edge.
const ROW_BYTES: u64 = 5;
/// What the list of members takes for one that is copied, and for one that is packed. The latter's entry lies among freed buffers.
const COPIED_MEMBER_BYTES: u64 = 600;
const PACKED_MEMBER_BYTES: u64 = 2000;
/// Freed memory is given back after so many results.
const RESULTS_BETWEEN_RELEASES: usize = 32;
/// The patterns of a window would outweigh a network of fewer nodes than this. Its frames are kept as they are.
const FEWEST_NODES: usize = 6;
/// Each thread gets so many tiles at a time, since some take far longer than others.
const TILES_AT_ONCE: usize = 4;

/// What an archive keeps of the frames.
#[derive(Debug, Clone, Copy)]
pub struct FrameRequest {
    /// The share of a field's largest value in a frame by which its values may change. At 0 they stay as they are.
    pub precision: f64,
    pub keeps_state: bool,
}

/// The rounding that an archive adds.
#[derive(Clone, Copy)]
struct Rounding {
    /// The share of the largest stored value by which a stored value may change.
    share: f64,
    /// The bound against the values that were computed.
    total: f64,
}

impl FrameRequest {
    /// The rounding of frames that were `stored` so, unless they are to stay as they are.
    fn rounding(self, stored: Precision) -> Option<Rounding> {
        let Self { precision, .. } = self;
        let (rounding, finest) = match stored {
            Precision::F64 => (Rounding { share: precision, total: precision }, FINEST),
            Precision::F32 => {
                (Rounding { share: precision - f64::from(f32::EPSILON), total: precision }, FINEST_OF_SINGLES)
            }
            // The largest value may have been rounded up.
            Precision::Bound(bound) => (Rounding { share: precision / (1. + bound), total: precision + bound }, FINEST),
        };
        if precision >= finest && rounding.total < 1. { Some(rounding) } else { None }
    }
}

/// The memory that archiving so many `frames` takes with one thread, in this `tiling`, and what each further thread adds.
fn memory(layout: &TrajectoryLayout, sizes: &Sizes, frames: usize, tiling: Tiling) -> [u64; 2] {
    let arrays = layout.arrays(sizes);
    let of_thread = TILE_COPIES * tiling.tile_bytes() + BLOCK_COPIES * arrays.largest_file_bytes();
    let mut shared = ROW_BYTES * (sizes.nodes + sizes.edges) as u64;
    for array in arrays.all.iter().filter(|array| array.has_time()) {
        let copied = COPIED_MEMBER_BYTES * (frames.div_ceil(array.shard_frames()) * array.blocks()) as u64;
        let may_be_packed = array.may_be_rounded() && sizes.nodes >= FEWEST_NODES;
        let packed = if may_be_packed { PackedField::new(array, frames, tiling).members() } else { 0 };
        shared += copied.max(PACKED_MEMBER_BYTES * packed as u64);
    }
    [shared + of_thread, of_thread]
}

/// The tilings of so many `frames`, from the best to the one that takes the least memory.
fn tilings(sizes: &Sizes, frames: usize) -> [Tiling; 4] {
    let [nodes, edges] = row_dimensions(sizes);
    Tiling::WINDOWS.map(|longest| Tiling::new(frames.max(1), longest, nodes, edges))
}

/// The least memory in which a trajectory of so many `frames` can be archived.
pub fn archiving_memory(layout: &TrajectoryLayout, sizes: &Sizes, frames: usize) -> u64 {
    let each = tilings(sizes, frames).map(|tiling| memory(layout, sizes, frames, tiling)[0]);
    each.into_iter().fold(u64::MAX, u64::min)
}

/// A trajectory on its way into an archive.
pub struct TrajectoryArchiver<'a> {
    source: &'a Trajectory,
    /// The attributes that it has there.
    header: TrajectoryHeader,
    rounding: Option<Rounding>,
    /// The threads that fit in memory.
    workers: usize,
}

impl<'a> TrajectoryArchiver<'a> {
    /// Plans the work on a `source` within a `budget`.
    pub fn new(source: &'a Trajectory, request: FrameRequest, budget: Budget) -> Result<Self> {
        let mut header = TrajectoryHeader { network_path: None, ..source.header.clone() };
        if !request.keeps_state && source.has(Field::State) {
            header.layout.fields.retain(|&field| field != Field::State);
            if header.layout.fields.is_empty() {
                let path = source.path().display();
                return Err(Error::input(format!("{path}: holds only the state, so that cannot be left out")));
            }
        }
        budget.require(archiving_memory(&header.layout, &header.sizes, header.frames), "the archive")?;
        let choices = tilings(&header.sizes, header.frames);
        let fits =
            |tiling: &Tiling| memory(&header.layout, &header.sizes, header.frames, *tiling)[0] <= budget.spare(0);
        let tiling = choices.into_iter().find(fits).unwrap_or(choices[choices.len() - 1]);
        let [of_one, of_further] = memory(&header.layout, &header.sizes, header.frames, tiling);
        let workers = rayon::current_num_threads().min(1 + (budget.spare(of_one) / of_further) as usize);

        let is_worth_packing = header.frames > 0 && header.sizes.nodes >= FEWEST_NODES;
        let rounding = if is_worth_packing { request.rounding(header.layout.precision) } else { None };
        if let Some(rounding) = rounding {
            header.layout.precision = Precision::Bound(rounding.total);
            header.tiling = Some(tiling);
        }
        Ok(Self { source, header, rounding, workers })
    }

    /// What the frames in the archive will hold.
    pub fn layout(&self) -> &TrajectoryLayout {
        &self.header.layout
    }

    /// Adds all of the trajectory to an archive. It fails on any chunk that is damaged.
    pub fn write(&self, writer: &mut ArchiveWriter) -> Result<()> {
        let metadata = group::metadata(self.source.path(), "trajectory", &self.header)?;
        writer.add_json(&format!("{TRAJECTORY}/zarr.json"), &metadata)?;
        let mut offsets = Vec::new();
        if let Some(tiling) = self.header.tiling {
            offsets = self.parent_offsets(tiling)?;
            tiling.write_parents(writer, self.header.sizes.nodes, &offsets)?;
        }
        for kept in self.layout().arrays(&self.header.sizes).all {
            let array = &self.source.arrays[kept.key];
            match self.header.tiling.zip(self.rounding) {
                Some((tiling, rounding)) if array.may_be_rounded() => {
                    self.pack(writer, array, tiling, rounding, &offsets)?;
                }
                _ => self.copy(writer, array)?,
            }
        }
        Ok(())
    }

    /// Does `work` on each of some `tasks`, on as many threads as fit, and hands the results to `take` in their order.
    fn in_order<T: Sync, U: Send>(
        &self,
        tasks: &[T],
        work: &(dyn Fn(&T) -> Result<U> + Sync),
        take: &mut dyn FnMut(&T, U) -> Result<()>,
    ) -> Result<()> {
        let has_all_threads = self.workers == rayon::current_num_threads();
        let at_once = if has_all_threads { TILES_AT_ONCE * self.workers } else { self.workers };
        for (batch, tasks) in tasks.chunks(at_once).enumerate() {
            for (task, result) in tasks.iter().zip(parallel::map(tasks, work)) {
                take(task, result?)?;
            }
            if (batch + 1).is_multiple_of(RESULTS_BETWEEN_RELEASES.div_ceil(at_once)) {
                release_freed_memory();
            }
        }
        Ok(())
    }

    /// Adds the files of an `array` as they are.
    fn copy(&self, writer: &mut ArchiveWriter, array: &TrajectoryArray) -> Result<()> {
        if let Some(fault) = self.source.verify_array(array).into_iter().next() {
            return Err(fault);
        }
        writer.add_json(&format!("{TRAJECTORY}/{}/zarr.json", array.name()), &self.header.metadata_of(array)?)?;
        for (frames, block) in array.shards(self.header.frames) {
            let name = array.file_name(frames.start, block);
            writer.add_file(&format!("{TRAJECTORY}/{name}"), &self.source.path().join(name), MemberStorage::Plain)?;
        }
        Ok(())
    }

    /// The parents of the nodes in each tile of a `tiling`.
    fn parent_offsets(&self, tiling: Tiling) -> Result<Vec<Vec<i32>>> {
        let touching = self.source.touching_chunks()?;
        let of_tile = |nodes: &Range<usize>| {
            let stored = self.source.bytes(&self.source.arrays[ArrayKey::Position], 0..1, nodes.clone())?;
            let positions: Vec<Vec3> = bytemuck::pod_collect_to_vec(&stored);
            let blocks = pieces(nodes.clone(), self.header.sizes.block_nodes);
            let mut chunks = Vec::from_iter(blocks.flat_map(|(block, _)| &touching[block]));
            chunks.sort_unstable();
            chunks.dedup();
            let mut edges = Vec::new();
            for &chunk in chunks {
                for ends in self.source.edge_nodes(chunk)? {
                    if ends.iter().all(|&node| nodes.contains(&(node as usize))) {
                        let [a, b] = ends.map(|node| node - nodes.start as u32);
                        edges.push((geometry::distance(positions[a as usize], positions[b as usize]), [a, b]));
                    }
                }
            }
            spanning_offsets(tiling.tile_nodes, edges)
        };
        let tiles = Vec::from_iter(split(0..self.header.sizes.nodes, tiling.tile_nodes));
        let mut offsets = Vec::new();
        self.in_order(&tiles, &of_tile, &mut |_, of_tile| {
            offsets.push(of_tile);
            Ok(())
        })?;
        Ok(offsets)
    }

    /// The largest absolute value of an `array` in each frame.
    fn largest_values(&self, array: &TrajectoryArray) -> Result<Vec<f64>> {
        let of_shard = |(frames, block): &(Range<usize>, usize)| {
            let values = self.source.values(array, frames.clone(), array.rows_of(*block))?;
            let largest = |values: &[f64]| values.iter().fold(0f64, |most, value| most.max(value.abs()));
            Ok(Vec::from_iter(values.chunks(values.len() / frames.len()).map(largest)))
        };
        let mut largest = vec![0f64; self.header.frames];
        self.in_order(&Vec::from_iter(array.shards(self.header.frames)), &of_shard, &mut |(frames, _), found| {
            for (largest, found) in largest[frames.clone()].iter_mut().zip(found) {
                *largest = largest.max(found);
            }
            Ok(())
        })?;
        Ok(largest)
    }

    /// Adds a field's `array` in this `tiling`, with this `rounding`, given the `offsets` of each tile's parents.
    fn pack(
        &self,
        writer: &mut ArchiveWriter,
        array: &TrajectoryArray,
        tiling: Tiling,
        rounding: Rounding,
        offsets: &[Vec<i32>],
    ) -> Result<()> {
        let packed = PackedField::new(array, self.header.frames, tiling);
        let share = (1. - ROUNDING_SHARE) * rounding.share;
        let scales = Vec::from_iter(self.largest_values(array)?.into_iter().map(|largest| share * largest));
        let plain = self.header.metadata_of(array)?;
        let attributes = json!({
            "shape": plain["shape"], "dimension_names": plain["dimension_names"], "units": plain["attributes"]["units"]
        });
        packed.write_description(writer, attributes, &scales)?;

        let encode = |&place: &TilePlace| {
            let [frames, rows] = packed.ranges(place);
            let parents = if packed.has_parents { ParentTree::new(&offsets[place.tile]) } else { None };
            packed.encode(place, &self.source.values(array, frames, rows)?, &scales, &parents.unwrap_or_default())
        };
        self.in_order(&packed.places(), &encode, &mut |&place, encoded| packed.write(writer, place, &encoded))
    }
}
