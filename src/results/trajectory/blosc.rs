//! Blosc's container around shuffled bytes and zstd, the only shuffle among Zarr's standard codecs.
//!
//! zarrs' own Blosc codec needs a C++ compiler. One block in one stream is all that is used of the format.

use std::io::{self, Write};

/// The format's version, zstd's, and the flags for zstd, an unsplit block and shuffled bytes.
const SIGNATURE: [u8; 3] = [2, 1, 4 << 5 | 0x10 | 0x01];
/// The header, the block's offset and the stream's length.
const PREAMBLE: usize = 24;
/// Shorter planes are joined, since a Huffman table for each would cost more than it saves.
const LEAST_PLANE_BYTES: usize = 256;

/// Compresses rows of `row_bytes`, so that each byte of each component lies beside its like.
pub fn encode(raw: &[u8], row_bytes: u8, level: i32) -> io::Result<Vec<u8>> {
    let width = usize::from(row_bytes);
    let shuffled = transpose(raw, width);
    let mut encoder = zstd::Encoder::new(Vec::new(), level)?;
    encoder.set_pledged_src_size(Some(raw.len() as u64))?;
    for plane in shuffled.chunks((raw.len() / width).max(LEAST_PLANE_BYTES)) {
        // A flush ends zstd's block, which gives every plane a Huffman table of its own.
        encoder.write_all(plane)?;
        encoder.flush()?;
    }
    let compressed = encoder.finish()?;
    // A stream as long as its block is taken to be uncompressed.
    let stream = if compressed.len() < raw.len() { &compressed } else { &shuffled };
    let total = PREAMBLE + stream.len();
    let block_offset = PREAMBLE - size_of::<u32>();
    let mut encoded = Vec::with_capacity(total);
    encoded.extend(SIGNATURE);
    encoded.push(row_bytes);
    // The one block is as long as all the raw bytes.
    for number in [raw.len(), raw.len(), total, block_offset, stream.len()] {
        encoded.extend((number as u32).to_le_bytes());
    }
    encoded.extend_from_slice(stream);
    Ok(encoded)
}

/// Undoes [`encode`], for a chunk that held `length` bytes.
pub fn decode(encoded: &[u8], length: usize) -> io::Result<Vec<u8>> {
    let foreign = || io::Error::other("not a Blosc block that beamwave wrote");
    let (preamble, stream) = encoded.split_at_checked(PREAMBLE).ok_or_else(foreign)?;
    let width = usize::from(preamble[3]);
    let shuffled = if stream.len() == length { stream.to_vec() } else { zstd::bulk::decompress(stream, length)? };
    if preamble[..3] != SIGNATURE || shuffled.len() != length || !length.is_multiple_of(width) {
        return Err(foreign());
    }
    Ok(transpose(&shuffled, length / width))
}

/// The columns of a `matrix` of bytes, one after the other.
fn transpose(matrix: &[u8], columns: usize) -> Vec<u8> {
    let mut transposed = vec![0; matrix.len()];
    for (column, line) in transposed.chunks_exact_mut(matrix.len() / columns).enumerate() {
        for (byte, row) in line.iter_mut().zip(matrix.chunks_exact(columns)) {
            *byte = row[column];
        }
    }
    transposed
}
