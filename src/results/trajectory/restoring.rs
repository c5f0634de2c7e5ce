//! Making a live trajectory of the one in an archive.

use std::ops::Range;
use std::path::Path;

use super::array::{TrajectoryArray, split};
use super::layout::TrajectoryHeader;
use super::packed::PackedField;
use super::precision::Precision;
use super::reader::Trajectory;
use super::shard::ShardDraft;
use super::writer::write_metadata;
use crate::error::Result;
use crate::parallel;
use crate::results::folder::TRAJECTORY;
use crate::store::archive::ArchiveReader;
use crate::store::files;
use crate::store::memory::{Budget, require_disk};

/// An archive leaves this share of the allowed error unused. Restoring spends it on rounding the values, which else would not compress.
pub const ROUNDING_SHARE: f64 = 1. / 64.;
/// A thread holds so many copies of a file's content, beside the frames that it has unpacked.
const FILE_COPIES: u64 = 4;

/// The memory that each thread takes to restore a `trajectory`.
pub fn restoring_memory(trajectory: &Trajectory) -> u64 {
    2 * trajectory.unpacking_bytes() + FILE_COPIES * trajectory.arrays.largest_file_bytes()
}

/// Writes the `trajectory` of an `archive` into a run's `folder`, within a `budget`.
pub fn restore_trajectory(
    trajectory: &Trajectory,
    archive: &ArchiveReader,
    folder: &Path,
    budget: Budget,
) -> Result<()> {
    let store = folder.join(TRAJECTORY);
    let of_thread = restoring_memory(trajectory);
    budget.require(of_thread, "restoring the archive")?;
    require_disk(folder, trajectory.layout().disk(&trajectory.sizes(), trajectory.frames()), "restoring the archive")?;
    let workers = rayon::current_num_threads().min((budget.spare(0) / of_thread) as usize);
    // Each thread unpacks as many frames of its block at once as fit. A tile is decoded anew for each such stretch.
    let room = (budget.spare(0) / workers as u64 - of_thread) as usize / 2;

    for array in &trajectory.arrays.all {
        files::create_dir(&store.join(array.name()))?;
        let Some((packed, _)) = trajectory.packed(array) else {
            let member = |(frames, block): (Range<usize>, usize)| {
                format!("{TRAJECTORY}/{}", array.file_name(frames.start, block))
            };
            archive.unpack(&Vec::from_iter(array.shards(trajectory.frames()).map(member)), folder)?;
            continue;
        };
        let unpacker = BlockUnpacker { archive, array, packed, store: &store, frames: trajectory.frames(), room };
        for blocks in split(0..array.blocks(), workers) {
            parallel::map(blocks, |block| unpacker.unpack(block)).into_iter().collect::<Result<()>>()?;
        }
    }
    let header = TrajectoryHeader { tiling: None, ..trajectory.header.clone() };
    write_metadata(&store, &header, &trajectory.arrays, |_| true)
}

/// Writes the files of a packed field.
struct BlockUnpacker<'a> {
    archive: &'a ArchiveReader,
    array: &'a TrajectoryArray,
    packed: PackedField,
    store: &'a Path,
    frames: usize,
    /// The bytes that it may take for the frames of a block.
    room: usize,
}

impl BlockUnpacker<'_> {
    /// Writes all frames of one `block`.
    fn unpack(&self, block: usize) -> Result<()> {
        let &Self { archive, array, store, .. } = self;
        let mut draft = ShardDraft::new(array, store, 0, block)?;
        for (window, of_window) in split(0..self.frames, self.packed.window()).enumerate() {
            let scales = self.packed.scales(archive, window)?;
            for frames in split(of_window.clone(), (self.room / array.block_bytes()).max(1)) {
                let mut values = self.packed.read(archive, frames.clone(), array.rows_of(block))?;
                let frame_length = values.len() / frames.len();
                for (frame, values) in frames.zip(values.chunks_mut(frame_length)) {
                    Precision::Bound(ROUNDING_SHARE).round(values, scales[frame - of_window.start]);
                    draft.push(array, bytemuck::cast_slice(values))?;
                    let next = frame + 1;
                    if next == self.frames {
                        return draft.write(array, store, 0);
                    }
                    if next.is_multiple_of(array.shard_frames()) {
                        draft.write(array, store, 0)?;
                        draft = ShardDraft::new(array, store, next, block)?;
                    }
                }
            }
        }
        Ok(())
    }
}
