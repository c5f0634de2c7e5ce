//! What the HDF5 crate lacks for chunked datasets: h5py's own compression, and one kind of index.

use std::ops::Range;

use hdf5_reader::chunk_index::{ChunkEntry, collect_implicit_chunk_entries};
use hdf5_reader::error::{Error, Result};
use hdf5_reader::filters::apply_pipeline_with_limit;
use hdf5_reader::fixed_array::collect_fixed_array_chunk_entries_storage;
use hdf5_reader::io::Cursor;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::filter_pipeline::FilterDescription;
use hdf5_reader::messages::layout::{ChunkIndexing, DataLayout};
use hdf5_reader::{Dataset, FilterRegistry, Hdf5File};

use super::number::NumberType;

/// HDF5's number for the filter LZF.
const LZF: u16 = 32000;
/// One byte of LZF unpacks to at most so many.
const LZF_RATIO: usize = 90;

/// The crate's filters, with LZF added.
pub fn filters() -> FilterRegistry {
    let mut registry = FilterRegistry::new();
    registry.register(LZF, Box::new(|filter: &FilterDescription, packed: &[u8], _| decompress_lzf(filter, packed)));
    registry
}

fn decompress_lzf(filter: &FilterDescription, packed: &[u8]) -> Result<Vec<u8>> {
    let mut room = LZF_RATIO * packed.len();
    // The third parameter is the size of a chunk, to which a checksum may have been added.
    if let Some(&chunk_bytes) = filter.client_data.get(2) {
        room = room.min(chunk_bytes as usize + size_of::<u32>());
    }
    lzf::decompress(packed, room).map_err(|e| Error::InvalidData(format!("LZF: {e}")))
}

/// A table that may grow wider, up to a limit.
///
/// Its index numbers the chunks of the largest shape, and the crate takes them for those of the present one.
pub struct Resizable {
    file: Hdf5File,
    /// Where the index of the chunks is, or the first chunk if the index is implicit.
    address: u64,
    /// The chunks follow each other in the file, and no array lists them.
    is_implicit: bool,
    /// The shape that the table may grow to.
    largest: [u64; 2],
    /// The shape of a chunk.
    chunk: [u32; 2],
    filters: Vec<FilterDescription>,
    number: NumberType,
    /// The value where no chunk has been written.
    fill: f64,
}

impl Resizable {
    /// Opens a `dataset` whose header has these `messages`. Returns nothing for one that the crate reads rightly.
    pub fn of(file: &Hdf5File, dataset: &Dataset, messages: &[HdfMessage], number: NumberType) -> Option<Self> {
        let largest: [u64; 2] = dataset.max_dims()?.try_into().ok()?;
        let chunk: [u32; 2] = dataset.chunks()?.try_into().ok()?;
        let mut layout = None;
        let mut filters = Vec::new();
        for message in messages {
            match message {
                HdfMessage::DataLayout(message) => layout = Some(&message.layout),
                HdfMessage::FilterPipeline(pipeline) => filters.clone_from(&pipeline.filters),
                _ => {}
            }
        }
        let DataLayout::Chunked { address, chunk_indexing: Some(indexing), .. } = layout? else { return None };
        let is_implicit = matches!(indexing, ChunkIndexing::Implicit);
        let has_fixed_index = is_implicit || matches!(indexing, ChunkIndexing::FixedArray { .. });
        let may_grow_wider = largest[1] > *dataset.shape().get(1)?;
        let is_unwritten = Cursor::is_undefined_offset(*address, file.superblock().offset_size);
        if !has_fixed_index || !may_grow_wider || is_unwritten || chunk.contains(&0) {
            return None;
        }
        let fill_bytes = dataset.fill_value().and_then(|fill| fill.value.as_ref());
        let fill = fill_bytes.and_then(|bytes| number.decode(bytes).next()).unwrap_or(0.);
        Some(Self { file: file.clone(), address: *address, is_implicit, largest, chunk, filters, number, fill })
    }

    /// The chunks that hold a part of these `ranges` of rows and columns.
    fn entries(&self, ranges: &[Range<u64>]) -> Result<Vec<ChunkEntry>> {
        let first = [0, 1].map(|axis| ranges[axis].start / u64::from(self.chunk[axis]));
        let last = [0, 1].map(|axis| ranges[axis].end.saturating_sub(1) / u64::from(self.chunk[axis]));
        let Self { file, address, largest, chunk, .. } = self;
        let bounds = Some((&first[..], &last[..]));
        if self.is_implicit {
            let bytes = self.number.scalar.bytes();
            return collect_implicit_chunk_entries(*address, largest, chunk, bytes, bounds, file.storage().len());
        }
        let offsets = file.superblock().offset_size;
        let lengths = file.superblock().length_size;
        collect_fixed_array_chunk_entries_storage(file.storage(), *address, offsets, lengths, largest, chunk, bounds)
    }

    /// The values in these `ranges` of rows and columns, row after row.
    pub fn read(&self, ranges: &[Range<u64>]) -> Result<Vec<f64>> {
        let rows = &ranges[0];
        let columns = &ranges[1];
        let registry = filters();
        let width = columns.end - columns.start;
        let mut values = vec![self.fill; ((rows.end - rows.start) * width) as usize];
        let chunk_width = u64::from(self.chunk[1]);
        let value_bytes = self.number.scalar.bytes();
        let chunk_bytes = self.chunk[0] as usize * chunk_width as usize * value_bytes;
        for ChunkEntry { address, size, filter_mask, offsets } in self.entries(ranges)? {
            let packed_bytes = if size > 0 { size as usize } else { chunk_bytes };
            let packed = self.file.storage().read_range(address, packed_bytes)?;
            let limit = Some(chunk_bytes + 1);
            let bytes =
                apply_pipeline_with_limit(&packed, &self.filters, filter_mask, value_bytes, Some(&registry), limit)?;
            if bytes.len() != chunk_bytes {
                return Err(Error::InvalidData(format!("a chunk has {} bytes, not {chunk_bytes}", bytes.len())));
            }
            for (at, value) in (0..).zip(self.number.decode(&bytes)) {
                let row = offsets[0] + at / chunk_width;
                let column = offsets[1] + at % chunk_width;
                if rows.contains(&row) && columns.contains(&column) {
                    let index = (row - rows.start) * width + (column - columns.start);
                    values[index as usize] = value;
                }
            }
        }
        Ok(values)
    }
}
