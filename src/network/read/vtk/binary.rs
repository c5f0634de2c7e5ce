//! The bytes of an array in an XML file: raw or in Base64, behind their sizes, and perhaps in compressed blocks.

use std::iter::once;

use base64::Engine;
use miniz_oxide::inflate::decompress_slice_iter_to_slice;

use crate::network::read::text::excerpt;
use crate::network::read::text::scanner::{self, Endian, Scalar, Scanner};
use crate::store::Buffer;

/// The bytes that are decoded at a time.
const PORTION: usize = 3 << 14;
const TRUNCATED: &str = "its data ends too early: the file is truncated";

/// How a file packs its binary arrays.
pub struct Packing {
    pub endian: Endian,
    /// The type of the sizes before the data.
    pub size: Scalar,
    /// VTK's name for the compressor. It is empty if there is none.
    pub compressor: String,
}

/// An array whose sizes have been read.
pub struct PackedArray<'a> {
    packing: &'a Packing,
    data: EncodedBytes,
    /// The bytes of the array, once they are unpacked.
    length: usize,
    /// The bytes of a full block before it was compressed.
    block_bytes: usize,
    /// The bytes of each compressed block.
    blocks: Buffer<usize>,
}

impl<'a> PackedArray<'a> {
    /// Reads the sizes, at whose start `file` stands.
    pub fn open(packing: &'a Packing, file: Scanner, is_raw: bool) -> Result<Self, String> {
        let mut data = EncodedBytes { file, is_raw, pending: Vec::new() };
        let mut blocks = Buffer::with_capacity(0).map_err(|e| e.to_string())?;
        if packing.compressor.is_empty() {
            let length = data.read_size(packing)?;
            return Ok(Self { packing, data, length, block_bytes: 0, blocks });
        }
        let block_count = data.read_size(packing)?;
        let block_bytes = data.read_size(packing)?;
        let last_bytes = match data.read_size(packing)? {
            // The last block is full.
            0 => block_bytes,
            bytes => bytes,
        };
        for _ in 0..block_count {
            blocks.push(data.read_size(packing)?).map_err(|e| e.to_string())?;
        }
        let length = match block_count {
            0 => 0,
            _ => (block_count - 1).saturating_mul(block_bytes).saturating_add(last_bytes),
        };
        Ok(Self { packing, data, length, block_bytes: block_bytes.min(length), blocks })
    }

    fn largest_block(&self) -> usize {
        self.blocks.iter().copied().max().unwrap_or(0)
    }

    /// The memory that unpacking takes.
    pub fn scratch_bytes(&self) -> u64 {
        let list_bytes = size_of_val(&self.blocks[..]);
        self.block_bytes.saturating_add(self.largest_block()).saturating_add(list_bytes) as u64
    }

    /// Hands the values to `sink`. They have the type `kind`, and `count` tells where an array of bits ends.
    pub fn numbers(
        self,
        kind: &str,
        count: usize,
        mut sink: impl FnMut(f64) -> Result<(), String>,
    ) -> Result<(), String> {
        if kind == "Bit" {
            return self.bits(count, sink);
        }
        let scalar = scalar(kind).ok_or_else(|| format!("cannot read the type {}", excerpt(kind)))?;
        let size = scalar.bytes();
        let endian = self.packing.endian;
        // The first bytes of a value that lies across two blocks.
        let mut begun: Vec<u8> = Vec::new();
        self.unpack(|mut bytes| {
            if !begun.is_empty() {
                let missing = size - begun.len();
                let (of_begun, rest) = bytes.split_at(missing.min(bytes.len()));
                begun.extend(of_begun);
                bytes = rest;
                if begun.len() == size {
                    sink(scalar.decode(&begun, endian))?;
                    begun.clear();
                }
            }
            let values = bytes.chunks_exact(size);
            begun.extend(values.remainder());
            for value in values {
                sink(scalar.decode(value, endian))?;
            }
            Ok(())
        })
    }

    /// Hands the first `count` bits to `sink`.
    fn bits(self, count: usize, mut sink: impl FnMut(f64) -> Result<(), String>) -> Result<(), String> {
        let mut bits_left = count;
        self.unpack(|bytes| {
            let wanted = bits_left.min(8 * bytes.len());
            bits_left -= wanted;
            for bit in scanner::bits(bytes).take(wanted) {
                sink(bit)?;
            }
            Ok(())
        })
    }

    /// Hands the bytes to `sink`, a portion at a time.
    pub fn unpack(mut self, mut sink: impl FnMut(&[u8]) -> Result<(), String>) -> Result<(), String> {
        if self.packing.compressor.is_empty() {
            let mut room = vec![0; PORTION.min(self.length)];
            for start in (0..self.length).step_by(PORTION) {
                let portion = &mut room[..PORTION.min(self.length - start)];
                self.data.fill(portion)?;
                sink(portion)?;
            }
            return Ok(());
        }
        let zeroed = |count| Buffer::<u8>::zeroed(count).map_err(|e| e.to_string());
        let mut room = zeroed(self.largest_block())?;
        let mut block = zeroed(self.block_bytes)?;
        for &size in self.blocks.iter() {
            let compressed = &mut room[..size];
            self.data.fill(compressed)?;
            let count = decompress(&self.packing.compressor, compressed, &mut block)?;
            sink(&block[..count])?;
        }
        Ok(())
    }
}

/// Unpacks the `compressed` bytes into the start of `block`, and returns how many they have become.
fn decompress(compressor: &str, compressed: &[u8], block: &mut [u8]) -> Result<usize, String> {
    let count = match compressor {
        "vtkZLibDataCompressor" => {
            let has_zlib_header = true;
            let ignores_checksum = false;
            decompress_slice_iter_to_slice(block, once(compressed), has_zlib_header, ignores_checksum).ok()
        }
        "vtkLZ4DataCompressor" => lz4_flex::block::decompress_into(compressed, block).ok(),
        other => return Err(format!("cannot read {}; save the file with zlib, LZ4 or no compression", excerpt(other))),
    };
    count.ok_or_else(|| "a compressed block of its data is damaged".to_owned())
}

/// The type of number that has this name, such as `Float64`.
fn scalar(name: &str) -> Option<Scalar> {
    let first_digit = name.find(|c: char| c.is_ascii_digit())?;
    let (kind, bits) = name.split_at(first_digit);
    match (kind, bits.parse::<usize>().ok()?) {
        ("Float", bits @ (32 | 64)) => Some(Scalar::Float(bits / 8)),
        ("Int", bits @ (8 | 16 | 32 | 64)) => Some(Scalar::Signed(bits / 8)),
        ("UInt", bits @ (8 | 16 | 32 | 64)) => Some(Scalar::Unsigned(bits / 8)),
        _ => None,
    }
}

/// Bytes that are raw or in Base64. Writers differ in whether sizes and values are encoded apart or together.
struct EncodedBytes {
    file: Scanner,
    is_raw: bool,
    /// Bytes that were decoded along with the last ones taken.
    pending: Vec<u8>,
}

impl EncodedBytes {
    /// Reads one of the sizes before the data.
    fn read_size(&mut self, packing: &Packing) -> Result<usize, String> {
        let mut room = [0; 8];
        let bytes = &mut room[..packing.size.bytes()];
        self.fill(bytes)?;
        Ok(packing.size.decode(bytes, packing.endian) as usize)
    }

    /// Fills `bytes` with the data that comes next.
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), String> {
        if self.is_raw {
            return self.file.read(bytes).map_err(|_| TRUNCATED.to_owned());
        }
        for portion in bytes.chunks_mut(PORTION) {
            while self.pending.len() < portion.len() {
                let missing = portion.len() - self.pending.len();
                self.decode(missing.div_ceil(3))?;
            }
            portion.copy_from_slice(&self.pending[..portion.len()]);
            self.pending.drain(..portion.len());
        }
        Ok(())
    }

    /// Decodes this many groups of four symbols, each into three pending bytes, or fewer if it is padded.
    fn decode(&mut self, quartets: usize) -> Result<(), String> {
        let mut symbols = Vec::with_capacity(4 * quartets);
        let outcome = self.file.skip_while(|byte| {
            let is_wanted = symbols.len() < 4 * quartets && byte != b'<';
            if is_wanted && !byte.is_ascii_whitespace() {
                symbols.push(byte);
            }
            is_wanted
        });
        if outcome.is_err() || symbols.len() < 4 * quartets {
            return Err(TRUNCATED.into());
        }
        // The decoder takes padding only at the end, so each padded group ends a run.
        let (groups, _) = symbols.as_chunks::<4>();
        for run in groups.split_inclusive(|quartet| quartet[3] == b'=') {
            let outcome = base64::prelude::BASE64_STANDARD.decode_vec(run.as_flattened(), &mut self.pending);
            outcome.map_err(|_| "its data is not Base64")?;
        }
        Ok(())
    }
}
