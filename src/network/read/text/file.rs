//! Text files in whatever encoding and with whatever line ends they were saved.

use std::borrow::Cow;
use std::fmt::Display;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::files::unreadable;
use crate::network::refusal::error_at;

/// The bytes of a file without a byte-order mark, in UTF-8 if it was in UTF-16.
pub fn open(path: &Path) -> Result<BufReader<Box<dyn Read>>> {
    open_at(path, 0)
}

/// What [`open`] gives, without its first `offset` bytes.
pub fn open_at(path: &Path, offset: u64) -> Result<BufReader<Box<dyn Read>>> {
    let open = || -> std::io::Result<Box<dyn Read>> {
        let mut file = File::open(path)?;
        let mut start = Vec::new();
        file.by_ref().take(4).read_to_end(&mut start)?;
        let (wide, mark) = match start[..] {
            [0xff, 0xfe, 0, 0] | [0, 0, 0xfe, 0xff] => {
                return Err(std::io::Error::other("it is UTF-32; save it as UTF-8"));
            }
            [0xef, 0xbb, 0xbf, ..] => (None, 3),
            [0xff, 0xfe, ..] => (Some(UTF_16LE), 2),
            [0xfe, 0xff, ..] => (Some(UTF_16BE), 2),
            [1..=127, 0, 1..=127, 0] => (Some(UTF_16LE), 0),
            [0, 1..=127, 0, 1..=127] => (Some(UTF_16BE), 0),
            _ => (None, 0),
        };
        if wide.is_none() {
            let length = file.metadata()?.len();
            file.seek(SeekFrom::Start(offset.saturating_add(mark).min(length)))?;
            return Ok(Box::new(file));
        }
        file.seek(SeekFrom::Start(mark))?;
        let mut decoded = DecodeReaderBytesBuilder::new().encoding(wide).build(file);
        std::io::copy(&mut decoded.by_ref().take(offset), &mut std::io::sink())?;
        Ok(Box::new(decoded))
    };
    Ok(BufReader::with_capacity(1 << 16, open().map_err(|e| unreadable(path, e))?))
}

/// Bytes as UTF-8 or, if they are not that, as Windows-1252. Only names depend on the guess, never numbers.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Cow::Borrowed)
}

/// The start of `text`, fit to quote in a message.
pub fn excerpt(text: &str) -> String {
    let start: String = text.chars().take(40).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(40).is_some() { format!("`{start}...`") } else { format!("`{start}`") }
}

/// Reads a file line by line.
pub struct Lines {
    pub name: String,
    /// The number of the last line read, from 1.
    pub number: u32,
    reader: BufReader<Box<dyn Read>>,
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
            count += usize::from(!lines.bytes.is_empty());
        }
        Ok(count)
    }

    pub fn error(&self, cause: impl Display) -> Error {
        error_at(&self.name, self.number, cause)
    }

    /// Appends the next line to `text`, or returns false at the end.
    pub fn append_to(&mut self, text: &mut String) -> Result<bool> {
        let more = self.advance()?;
        // Files that were joined have marks inside, and old ones end in Ctrl-Z.
        text.push_str(decode(&self.bytes).trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']));
        Ok(more)
    }

    fn advance(&mut self) -> Result<bool> {
        self.bytes.clear();
        let failed = |e| error_at(&self.name, self.number, e);
        loop {
            let buffer = self.reader.fill_buf().map_err(failed)?;
            let end = memchr::memchr2(b'\n', b'\r', buffer);
            let taken = end.unwrap_or(buffer.len());
            let is_return = end.is_some_and(|end| buffer[end] == b'\r');
            if buffer.is_empty() && self.bytes.is_empty() {
                return Ok(false);
            }
            if self.bytes.len() + taken > limits::LINE_BYTES {
                let cause = format!("the line is longer than the limit of {} bytes", limits::LINE_BYTES);
                return Err(error_at(&self.name, self.number.saturating_add(1), cause));
            }
            self.bytes.extend_from_slice(&buffer[..taken]);
            self.reader.consume(taken + usize::from(end.is_some()));
            if is_return && self.reader.fill_buf().map_err(failed)?.first() == Some(&b'\n') {
                self.reader.consume(1);
            }
            if end.is_some() || taken == 0 {
                self.number = self.number.saturating_add(1);
                return Ok(true);
            }
        }
    }
}
