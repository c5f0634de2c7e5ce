//! The bytes of an array in an XML file: raw or in Base64, behind their sizes, and perhaps in compressed blocks.

use base64::Engine;

use crate::network::read::text::excerpt;
use crate::network::read::text::scanner::{self, Endian, Scalar, Scanner};
use crate::store::Buffer;

/// How much is decoded at a time.
const PORTION: usize = 3 << 14;
const TRUNCATED: &str = "its data ends too early: the file is truncated";

/// How a file packs its binary arrays.
pub struct Packing {
    pub endian: Endian,
    /// The type of the sizes before the data.
    pub size: Scalar,
    /// Empty if there is none.
    pub compressor: String,
}

/// An array whose sizes have been read.
pub struct PackedArray<'a> {
    packing: &'a Packing,
    data: EncodedBytes,
    /// The bytes of the array, once they are unpacked.
    length: usize,
    /// The bytes of a block before it was compressed, and those of each afterwards.
    block_bytes: usize,
    blocks: Buffer<usize>,
}

impl<'a> PackedArray<'a> {
    /// `file` is at the start of the sizes.
    pub fn open(packing: &'a Packing, file: Scanner, is_raw: bool) -> Result<Self, String> {
        let mut data = EncodedBytes { file, is_raw, pending: Vec::new() };
        let mut size = || {
            let bytes = &mut [0; 8][..packing.size.bytes()];
            data.fill(bytes).map(|()| packing.size.decode(bytes, packing.endian) as usize)
        };
        let mut blocks = Buffer::with_capacity(0).map_err(|e| e.to_string())?;
        let (length, block_bytes) = if packing.compressor.is_empty() {
            (size()?, 0)
        } else {
            let count = size()?;
            let block_bytes = size()?;
            let last = size()?;
            (0..count).try_for_each(|_| blocks.push(size()?).map_err(|e| e.to_string()))?;
            // A last size of 0 says that the last block is full.
            let last = if last == 0 { block_bytes } else { last };
            let length = count.checked_sub(1).map_or(0, |full| full.saturating_mul(block_bytes).saturating_add(last));
            (length, block_bytes.min(length))
        };
        Ok(Self { packing, data, length, block_bytes, blocks })
    }

    /// The memory that unpacking takes.
    pub fn scratch_bytes(&self) -> u64 {
        let largest = self.blocks.iter().copied().max().unwrap_or(0);
        self.block_bytes.saturating_add(largest).saturating_add(size_of_val(&self.blocks[..])) as u64
    }

    /// Hands the values to `sink`. They have the type `kind`, and `count` tells where bits end.
    pub fn numbers(
        self,
        kind: &str,
        count: usize,
        mut sink: impl FnMut(f64) -> Result<(), String>,
    ) -> Result<(), String> {
        let scalar = scalar(kind).ok_or_else(|| format!("cannot read the type {}", excerpt(kind)))?;
        let size = scalar.bytes();
        let endian = self.packing.endian;
        let mut bits_left = count;
        let mut split = Vec::new();
        self.unpack(|mut bytes| {
            if size == 0 {
                let wanted = bits_left.min(8 * bytes.len());
                bits_left -= wanted;
                return scanner::bits(bytes).take(wanted).try_for_each(&mut sink);
            }
            // A value may lie across two blocks.
            if !split.is_empty() {
                split.extend(bytes.split_off(..bytes.len().min(size - split.len())).unwrap_or_default());
                if split.len() == size {
                    sink(scalar.decode(&std::mem::take(&mut split), endian))?;
                }
            }
            let mut values = bytes.chunks_exact(size);
            split.extend(values.remainder());
            values.try_for_each(|value| sink(scalar.decode(value, endian)))
        })
    }

    /// Hands the bytes to `sink`, a portion at a time.
    pub fn unpack(mut self, mut sink: impl FnMut(&[u8]) -> Result<(), String>) -> Result<(), String> {
        if self.packing.compressor.is_empty() {
            let mut portion = vec![0; PORTION.min(self.length)];
            return (0..self.length).step_by(PORTION).try_for_each(|start| {
                let portion = &mut portion[..PORTION.min(self.length - start)];
                self.data.fill(portion).and_then(|()| sink(portion))
            });
        }
        let zeroed = |count| Buffer::<u8>::zeroed(count).map_err(|e| e.to_string());
        let mut packed = zeroed(self.blocks.iter().copied().max().unwrap_or(0))?;
        let mut block = zeroed(self.block_bytes)?;
        for &size in self.blocks.iter() {
            let packed = &mut packed[..size];
            self.data.fill(packed)?;
            let count = match self.packing.compressor.as_str() {
                "vtkZLibDataCompressor" => miniz_oxide::inflate::decompress_slice_iter_to_slice(
                    &mut block,
                    [&*packed].into_iter(),
                    true,
                    false,
                )
                .ok(),
                "vtkLZ4DataCompressor" => lz4_flex::block::decompress_into(packed, &mut block).ok(),
                other => {
                    return Err(format!(
                        "cannot read {}; save the file with zlib, LZ4 or no compression",
                        excerpt(other)
                    ));
                }
            };
            sink(&block[..count.ok_or("a compressed block of its data is damaged")?])?;
        }
        Ok(())
    }
}

/// The type of an array's numbers. That of bits, eight to a byte, has no bytes.
fn scalar(name: &str) -> Option<Scalar> {
    if name == "Bit" {
        return Some(Scalar::Unsigned(0));
    }
    let (kind, bits) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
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
    fn fill(&mut self, bytes: &mut [u8]) -> Result<(), String> {
        if self.is_raw {
            return self.file.read(bytes).map_err(|_| TRUNCATED.to_owned());
        }
        for portion in bytes.chunks_mut(PORTION) {
            while self.pending.len() < portion.len() {
                self.decode((portion.len() - self.pending.len()).div_ceil(3))?;
            }
            portion.copy_from_slice(&self.pending[..portion.len()]);
            self.pending.drain(..portion.len());
        }
        Ok(())
    }

    /// Decodes this many groups of four symbols.
    fn decode(&mut self, quartets: usize) -> Result<(), String> {
        let mut symbols = Vec::with_capacity(4 * quartets);
        let outcome = self.file.skip_while(|byte| {
            let is_wanted = symbols.len() < 4 * quartets && byte != b'<';
            symbols.extend((is_wanted && !byte.is_ascii_whitespace()).then_some(byte));
            is_wanted
        });
        if outcome.is_err() || symbols.len() < 4 * quartets {
            return Err(TRUNCATED.into());
        }
        for run in symbols.as_chunks::<4>().0.split_inclusive(|quartet| quartet[3] == b'=') {
            let outcome = base64::prelude::BASE64_STANDARD.decode_vec(run.as_flattened(), &mut self.pending);
            outcome.map_err(|_| "its data is not Base64")?;
        }
        Ok(())
    }
}
