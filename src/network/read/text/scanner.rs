//! Words and numbers from files that mix text with binary data, as those of Gmsh and VTK do.

use std::collections::VecDeque;
use std::fmt::Display;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use super::file::{self, excerpt};
use super::number::{Notation, whole};
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::refusal::error_at;

/// The character that ends old text files.
const CTRL_Z: u8 = 0x1a;

/// The type of a binary number, with its size in bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Scalar {
    Signed(usize),
    Unsigned(usize),
    Float(usize),
}

/// The order of the bytes of a binary number.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Endian {
    Little,
    Big,
}

impl Scalar {
    pub fn bytes(self) -> usize {
        let (Self::Signed(bytes) | Self::Unsigned(bytes) | Self::Float(bytes)) = self;
        bytes
    }

    /// The value of `bytes`, which are as many as the type has.
    pub fn decode(self, bytes: &[u8], endian: Endian) -> f64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits = match endian {
            Endian::Big => bytes.iter().fold(0, append),
            Endian::Little => bytes.iter().rev().fold(0, append),
        };
        let unused = 64 - 8 * self.bytes();
        match self {
            Self::Unsigned(_) => bits as f64,
            // Shifting up and down again extends the sign.
            Self::Signed(_) => ((bits << unused) as i64 >> unused) as f64,
            Self::Float(4) => f32::from_bits(bits as u32).into(),
            Self::Float(_) => f64::from_bits(bits),
        }
    }
}

/// Reads a file from start to end.
pub struct Scanner {
    pub name: String,
    /// The order of bytes where numbers are binary, or `None` where they are text.
    pub binary: Option<Endian>,
    /// The line of the last word, or 0 once binary data has made lines meaningless.
    pub line: u32,
    reader: BufReader<Box<dyn Read>>,
    /// The line ends that have been passed, while they can be counted.
    passed: Option<u32>,
    /// The bytes that have been passed.
    offset: u64,
    /// The last word, or whatever other bytes were last kept.
    word: Vec<u8>,
}

/// A place in a file that a scanner can return to.
#[derive(Debug, Clone, Copy, Default)]
pub struct Bookmark {
    pub offset: u64,
    /// The number of line ends before this place.
    pub lines: u32,
}

impl Scanner {
    pub fn open(path: &Path) -> Result<Self> {
        Self::open_at(path, Bookmark::default())
    }

    pub fn open_at(path: &Path, mark: Bookmark) -> Result<Self> {
        let reader = file::open_at(path, mark.offset)?;
        Ok(Self::new(path.display().to_string(), reader, mark))
    }

    /// A scanner on a `reader` that already stands at the bookmark.
    pub fn new(name: String, reader: BufReader<Box<dyn Read>>, Bookmark { offset, lines }: Bookmark) -> Self {
        Self { name, binary: None, line: 0, reader, passed: Some(lines), offset, word: Vec::new() }
    }

    /// A bookmark at the next byte.
    pub fn mark(&self) -> Bookmark {
        Bookmark { offset: self.offset, lines: self.passed.unwrap_or(0) }
    }

    pub fn error(&self, cause: impl Display) -> Error {
        error_at(&self.name, self.line, cause)
    }

    pub fn truncated(&self) -> Error {
        self.error("the file ends too early: it is truncated")
    }

    /// Moves over the bytes for which `take` holds, and appends them to `word` if they are to be kept.
    fn take_while(&mut self, keep: bool, mut take: impl FnMut(u8) -> bool) -> Result<()> {
        loop {
            let buffer = self.reader.fill_buf().map_err(|e| error_at(&self.name, self.line, e))?;
            let count = buffer.iter().position(|&byte| !take(byte)).unwrap_or(buffer.len());
            let taken = &buffer[..count];
            let is_done = count < buffer.len() || buffer.is_empty();
            if let Some(lines) = &mut self.passed {
                let line_ends = taken.iter().filter(|&&byte| byte == b'\n').count();
                *lines = lines.saturating_add(line_ends as u32);
            }
            if keep {
                self.word.extend_from_slice(taken);
            }
            self.reader.consume(count);
            self.offset += count as u64;
            if self.word.len() > limits::LINE_BYTES {
                return Err(self.error(format!("the line is longer than the limit of {} bytes", limits::LINE_BYTES)));
            }
            if is_done {
                return Ok(());
            }
        }
    }

    /// The next byte, which is not passed, or `None` at the end of the file.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        let buffer = self.reader.fill_buf().map_err(|e| error_at(&self.name, self.line, e))?;
        Ok(buffer.first().copied())
    }

    /// Passes the next byte if it is this one, in upper or lower case, and returns whether it was.
    pub fn accept(&mut self, byte: u8) -> Result<bool> {
        let is_next = self.peek()?.is_some_and(|next| next.eq_ignore_ascii_case(&byte));
        if is_next {
            self.reader.consume(1);
            self.offset += 1;
            if byte == b'\n'
                && let Some(lines) = &mut self.passed
            {
                *lines = lines.saturating_add(1);
            }
        }
        Ok(is_next)
    }

    /// Moves over the bytes for which `skip` holds.
    pub fn skip_while(&mut self, skip: impl FnMut(u8) -> bool) -> Result<()> {
        self.word.clear();
        self.take_while(false, skip)
    }

    /// Reads the bytes for which `take` holds. More than a line may have are an error.
    pub fn bytes_while(&mut self, take: impl FnMut(u8) -> bool) -> Result<&[u8]> {
        self.word.clear();
        self.take_while(true, take)?;
        if !self.word.is_empty() {
            self.line = match self.passed {
                Some(lines) => lines.saturating_add(1),
                None => 0,
            };
        }
        Ok(&self.word)
    }

    /// Moves past the next `marker`, in upper or lower case, whatever lies before it.
    pub fn pass(&mut self, marker: &str) -> Result<()> {
        let marker = marker.as_bytes();
        // The last bytes in lower case, as many as the marker has.
        let mut last = VecDeque::new();
        let mut is_found = false;
        self.skip_while(|byte| {
            if is_found {
                return false;
            }
            if last.len() == marker.len() {
                last.pop_front();
            }
            last.push_back(byte.to_ascii_lowercase());
            let marker_backwards = marker.iter().rev().map(u8::to_ascii_lowercase);
            is_found = last.iter().rev().copied().eq(marker_backwards);
            true
        })?;
        if is_found { Ok(()) } else { Err(self.truncated()) }
    }

    /// Fills `bytes` with binary data.
    pub fn read(&mut self, bytes: &mut [u8]) -> Result<()> {
        self.passed = None;
        self.line = 0;
        self.offset += bytes.len() as u64;
        self.reader.read_exact(bytes).map_err(|_| self.truncated())
    }

    /// Reads the next word into `word`, which is left empty at the end of the file.
    fn advance(&mut self) -> Result<()> {
        self.skip_while(|byte| byte.is_ascii_whitespace() || byte == CTRL_Z)?;
        self.bytes_while(|byte| !byte.is_ascii_whitespace())?;
        Ok(())
    }

    /// The next word, or `None` at the end of the file.
    pub fn next_word(&mut self) -> Result<Option<String>> {
        self.advance()?;
        if self.word.is_empty() {
            return Ok(None);
        }
        Ok(Some(file::decode(&self.word).into_owned()))
    }

    /// The next word, which must be there.
    pub fn word(&mut self) -> Result<String> {
        self.next_word()?.ok_or_else(|| self.truncated())
    }

    /// Reads a word that must be `expected`, in upper or lower case.
    pub fn expect(&mut self, expected: &str) -> Result<()> {
        let word = self.word()?;
        if !word.eq_ignore_ascii_case(expected) {
            return Err(self.error(format!("expected {expected}, but found {}", excerpt(&word))));
        }
        Ok(())
    }

    /// Whether the next word starts with `prefix`. White space is passed only if the numbers are text.
    pub fn is_at(&mut self, prefix: &str) -> Result<bool> {
        if self.binary.is_none() {
            self.skip_while(|byte| byte.is_ascii_whitespace())?;
        }
        let buffer = self.reader.fill_buf().map_err(|e| error_at(&self.name, self.line, e))?;
        let shared = buffer.len().min(prefix.len());
        Ok(shared > 0 && buffer[..shared].eq_ignore_ascii_case(&prefix.as_bytes()[..shared]))
    }

    /// What is left of the line, trimmed. Its end is passed too, since binary data starts right after it.
    pub fn rest_of_line(&mut self) -> Result<String> {
        self.word.clear();
        self.take_while(true, |byte| byte != b'\n' && byte != b'\r')?;
        self.accept(b'\r')?;
        self.accept(b'\n')?;
        Ok(file::decode(&self.word).trim().to_owned())
    }

    /// Reads a number that is text, also in a binary file.
    pub fn text_number(&mut self) -> Result<f64> {
        self.advance()?;
        if self.word.is_empty() {
            return Err(self.truncated());
        }
        parse(&self.word).map_err(|cause| self.error(cause))
    }

    /// Reads a number, which has the type `scalar` if the file is binary.
    pub fn number(&mut self, scalar: Scalar) -> Result<f64> {
        let Some(endian) = self.binary else { return self.text_number() };
        let bytes = &mut [0; 8][..scalar.bytes()];
        self.read(bytes)?;
        Ok(scalar.decode(bytes, endian))
    }

    /// Reads a whole number below 2^53, which has the type `scalar` if the file is binary.
    pub fn integer(&mut self, scalar: Scalar) -> Result<i64> {
        let value = self.number(scalar)?;
        match whole(value) {
            Some(integer) if integer.abs() < limits::ID => Ok(integer),
            _ => Err(self.error(format!("expected a whole number below 2^53, but found {value:?}"))),
        }
    }

    /// Reads how many things follow. Without a `scalar`, the count is text also in a binary file.
    pub fn count(&mut self, scalar: Option<Scalar>) -> Result<usize> {
        let value = match scalar {
            Some(scalar) => self.number(scalar)?,
            None => self.text_number()?,
        };
        match whole(value) {
            Some(count) if (0..=limits::COUNT as i64).contains(&count) => Ok(count as usize),
            _ => Err(self.error(format!("expected a count up to the limit of {}, but found {value:?}", limits::COUNT))),
        }
    }
}

/// The number in a word, or why it is none.
pub fn parse(word: &[u8]) -> Result<f64, String> {
    let notation = Notation { is_certain: false, ..Notation::POINT };
    notation.number(&file::decode(word)).map_err(|cause| format!("a value {cause}"))
}

/// The values of an array of bits, as 0 and 1. In each byte, the highest bit comes first.
pub fn bits(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| f64::from(byte >> bit & 1)))
}
