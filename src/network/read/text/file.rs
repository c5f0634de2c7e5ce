//! Text files in whatever encoding and with whatever line ends they were saved.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::files::unreadable;
use crate::network::refusal::error_at;

const BUFFER_BYTES: usize = 1 << 16;
/// The most characters of a text that a message quotes.
const EXCERPT_LENGTH: usize = 40;

/// The bytes of a file without a byte-order mark, in UTF-8 if it was in UTF-16.
pub fn open(path: &Path) -> Result<BufReader<Box<dyn Read>>> {
    open_at(path, 0)
}

/// The bytes that [`open`] gives for a file, without the first `offset` of them.
pub fn open_at(path: &Path, offset: u64) -> Result<BufReader<Box<dyn Read>>> {
    let bytes = bytes_from(path, offset).map_err(|e| unreadable(path, e))?;
    Ok(BufReader::with_capacity(BUFFER_BYTES, bytes))
}

fn bytes_from(path: &Path, offset: u64) -> io::Result<Box<dyn Read>> {
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    file.by_ref().take(4).read_to_end(&mut start)?;
    let (utf16, mark_bytes) = recognise_encoding(&start)?;
    if utf16.is_none() {
        let length = file.metadata()?.len();
        let position = offset.saturating_add(mark_bytes).min(length);
        file.seek(SeekFrom::Start(position))?;
        return Ok(Box::new(file));
    }
    file.seek(SeekFrom::Start(mark_bytes))?;
    let mut decoded = DecodeReaderBytesBuilder::new().encoding(utf16).build(file);
    // The offset counts decoded bytes, so it can be reached only by decoding.
    io::copy(&mut decoded.by_ref().take(offset), &mut io::sink())?;
    Ok(Box::new(decoded))
}

/// From the first four bytes of a file: which UTF-16 it is in, if any, and the length of its byte-order mark.
fn recognise_encoding(start: &[u8]) -> io::Result<(Option<&'static Encoding>, u64)> {
    match start {
        [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => Err(io::Error::other("it is UTF-32; save it as UTF-8")),
        [0xef, 0xbb, 0xbf, ..] => Ok((None, 3)),
        [0xff, 0xfe, ..] => Ok((Some(UTF_16LE), 2)),
        [0xfe, 0xff, ..] => Ok((Some(UTF_16BE), 2)),
        // Without a mark, UTF-16 shows in the zeros beside two letters of ASCII.
        [1..=127, 0, 1..=127, 0] => Ok((Some(UTF_16LE), 0)),
        [0, 1..=127, 0, 1..=127] => Ok((Some(UTF_16BE), 0)),
        _ => Ok((None, 0)),
    }
}

/// Bytes as UTF-8 or, if they are not that, as Windows-1252. Only names depend on the guess, never numbers.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let (text, _had_errors) = WINDOWS_1252.decode_without_bom_handling(bytes);
    text
}

/// The start of `text`, fit to quote in a message.
pub fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(EXCERPT_LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect();
    let is_cut = text.chars().nth(EXCERPT_LENGTH).is_some();
    if is_cut { format!("`{start}...`") } else { format!("`{start}`") }
}

/// Reads a file line by line.
pub struct Lines {
    pub name: String,
    /// The number of the last line read, from 1.
    pub number: u32,
    reader: BufReader<Box<dyn Read>>,
    /// The last line read, without its end.
    bytes: Vec<u8>,
}

impl Lines {
    pub fn open(path: &Path) -> Result<Self> {
        Ok(Self { name: path.display().to_string(), number: 0, reader: open(path)?, bytes: Vec::new() })
    }

    /// The number of lines that are not empty.
    pub fn count(path: &Path) -> Result<usize> {
        let mut lines = Self::open(path)?;
        let mut count = 0;
        while lines.advance()? {
            if !lines.bytes.is_empty() {
                count += 1;
            }
        }
        Ok(count)
    }

    /// An error about the last line read.
    pub fn error(&self, cause: impl Display) -> Error {
        error_at(&self.name, self.number, cause)
    }

    /// Appends the next line to `text`, or returns false at the end.
    pub fn append_to(&mut self, text: &mut String) -> Result<bool> {
        let has_line = self.advance()?;
        let line = decode(&self.bytes);
        // Files that were joined have byte-order marks inside, and old ones end in Ctrl-Z.
        text.push_str(line.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']));
        Ok(has_line)
    }

    /// Reads the next line into `bytes`, or returns false at the end. A line ends in LF, CR, or CR and LF.
    fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        let failed = |e| error_at(&self.name, self.number, e);
        loop {
            let buffer = self.reader.fill_buf().map_err(failed)?;
            let is_end_of_file = buffer.is_empty();
            if is_end_of_file && self.bytes.is_empty() {
                return Ok(false);
            }
            let line_end = memchr::memchr2(b'\n', b'\r', buffer);
            let taken = line_end.unwrap_or(buffer.len());
            if self.bytes.len() + taken > limits::LINE_BYTES {
                let cause = format!("the line is longer than the limit of {} bytes", limits::LINE_BYTES);
                return Err(error_at(&self.name, self.number.saturating_add(1), cause));
            }
            self.bytes.extend_from_slice(&buffer[..taken]);
            if let Some(end) = line_end {
                let is_return = buffer[end] == b'\r';
                self.reader.consume(end + 1);
                if is_return && self.reader.fill_buf().map_err(failed)?.starts_with(b"\n") {
                    self.reader.consume(1);
                }
                break;
            }
            if is_end_of_file {
                break;
            }
            self.reader.consume(taken);
        }
        self.number = self.number.saturating_add(1);
        Ok(true)
    }
}
