//! Filling in the arrays of a file.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::outline::{VtkArray, VtkFormat, VtkNumber, VtkOutline};
use super::{legacy, xml};
use crate::error::Result;
use crate::store::files::Partial;

/// So many bytes are put in base64 at a time. It is a multiple of three, so that no padding comes between.
const ENCODED_BYTES: usize = 48 << 10;

/// A file whose arrays are each filled from their start.
pub struct VtkWriter {
    file: Partial,
    /// The numbers are big-endian and raw. In XML they are little-endian and in base64.
    is_legacy: bool,
    /// One writer for each array, in the order in which they were declared.
    writers: Vec<ArrayWriter>,
}

/// The type of an array's numbers, and where in the file the next ones go.
struct ArrayWriter {
    number: VtkNumber,
    offset: u64,
    /// Bytes that wait for more, since base64 takes three at a time.
    pending: Vec<u8>,
}

impl ArrayWriter {
    fn write(&mut self, file: &mut Partial, bytes: &[u8]) -> Result<()> {
        file.write_at(self.offset, bytes)?;
        self.offset += bytes.len() as u64;
        Ok(())
    }

    fn write_base64(&mut self, file: &mut Partial, bytes: &[u8]) -> Result<()> {
        for piece in bytes.chunks(ENCODED_BYTES) {
            let mut triples = [&self.pending, piece].concat();
            let left_over = triples.len() % 3;
            self.pending = triples.split_off(triples.len() - left_over);
            let encoded = BASE64_STANDARD.encode(triples);
            self.write(file, encoded.as_bytes())?;
        }
        Ok(())
    }
}

impl VtkWriter {
    /// Writes all but the values of the arrays.
    pub fn create(path: &Path, outline: &VtkOutline) -> Result<Self> {
        let is_legacy = outline.format == VtkFormat::Legacy;
        let head = if is_legacy { legacy::head() } else { xml::head(outline) };
        let tail = if is_legacy { legacy::TAIL.to_owned() } else { xml::tail(outline) };
        let order = if is_legacy { legacy::order(outline) } else { (0..outline.arrays.len()).collect() };
        let mut file = Partial::create(path)?;
        file.write_at(0, head.as_bytes())?;
        let mut end = head.len() as u64;
        let mut writers = Vec::new();
        for array in &outline.arrays {
            writers.push(ArrayWriter { number: array.number, offset: 0, pending: Vec::new() });
        }
        for index in order {
            let array = &outline.arrays[index];
            let heading = if is_legacy { legacy::heading(outline, index) } else { xml::heading(outline, index) };
            let writer = &mut writers[index];
            writer.offset = end;
            writer.write(&mut file, heading.as_bytes())?;
            end = writer.offset + outline.stored_bytes(array);
            if !is_legacy {
                // The length comes before the values, and is encoded together with them.
                writer.pending = array.bytes().to_le_bytes().to_vec();
            }
        }
        file.write_at(end, tail.as_bytes())?;
        Ok(Self { file, is_legacy, writers })
    }

    /// Adds values that have the array's type and the file's byte order already.
    pub fn append_bytes(&mut self, array: VtkArray, bytes: &[u8]) -> Result<()> {
        let writer = &mut self.writers[array.0];
        if self.is_legacy { writer.write(&mut self.file, bytes) } else { writer.write_base64(&mut self.file, bytes) }
    }

    /// Adds values, which are converted to the array's type.
    pub fn append(&mut self, array: VtkArray, values: &[f64]) -> Result<()> {
        match self.writers[array.0].number {
            VtkNumber::Float64 if !self.is_legacy => self.append_bytes(array, bytemuck::cast_slice(values)),
            VtkNumber::Float32 if !self.is_legacy => {
                let singles: Vec<f32> = values.iter().map(|&value| value as f32).collect();
                self.append_bytes(array, bytemuck::cast_slice(&singles))
            }
            _ => self.append_each(array, values.iter().copied()),
        }
    }

    /// Adds values that are computed one by one, and converts them to the array's type.
    pub fn append_each(&mut self, array: VtkArray, values: impl Iterator<Item = f64>) -> Result<()> {
        let number = self.writers[array.0].number;
        let bits = |value: f64| match number {
            VtkNumber::Float64 => value.to_bits(),
            VtkNumber::Float32 => u64::from((value as f32).to_bits()),
            VtkNumber::Int32 | VtkNumber::Int64 | VtkNumber::UInt8 => value as i64 as u64,
        };
        self.append_bits(array, &mut values.map(bits))
    }

    /// Adds to an array of integers. As `f64`, large ones would be rounded.
    pub fn append_integers(&mut self, array: VtkArray, values: &[i64]) -> Result<()> {
        self.append_bits(array, &mut values.iter().map(|&value| value as u64))
    }

    /// Adds the low bytes of each of `values`, as many as the array's type has.
    fn append_bits(&mut self, array: VtkArray, values: &mut dyn Iterator<Item = u64>) -> Result<()> {
        let width = self.writers[array.0].number.bytes();
        let mut bytes = Vec::new();
        for bits in values {
            if self.is_legacy {
                bytes.extend(&bits.to_be_bytes()[8 - width..]);
            } else {
                bytes.extend(&bits.to_le_bytes()[..width]);
            }
        }
        self.append_bytes(array, &bytes)
    }

    /// Puts the file in its place, once every array is full.
    pub fn finish(mut self) -> Result<()> {
        for writer in &self.writers {
            let padded_end = BASE64_STANDARD.encode(&writer.pending);
            self.file.write_at(writer.offset, padded_end.as_bytes())?;
        }
        self.file.finish()
    }
}
