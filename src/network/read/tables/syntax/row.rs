//! One line of a table, split into cells.

use std::ops::Range;

use crate::network::limits;
use crate::network::read::text::number;

/// What spreadsheets write in place of a number that they could not compute. A row that starts so is no comment.
const SPREADSHEET_ERRORS: [&str; 7] = ["#N/A", "#VALUE!", "#REF!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!"];

/// The text of a row, and where its cells lie in it.
#[derive(Debug, Clone, Default)]
pub struct Row {
    pub line: u32,
    pub text: String,
    cells: Vec<Range<usize>>,
    /// Where the cell starts whose quote is not closed.
    open_cell: usize,
}

/// Whether a line that starts inside quotes ends them. Two quotes in a row stand for one.
pub fn closes_quote(line: &str) -> bool {
    let mut runs_of_quotes = line.as_bytes().split(|&byte| byte != b'"');
    runs_of_quotes.any(|run| run.len() % 2 == 1)
}

impl Row {
    pub fn new(text: String, delimiter: u8) -> Self {
        let mut row = Self { text, ..Self::default() };
        row.split(delimiter);
        row
    }

    /// The number of cells, up to the last that is not empty.
    pub fn len(&self) -> usize {
        match self.cells.iter().rposition(|cell| !cell.is_empty()) {
            Some(last) => last + 1,
            None => 0,
        }
    }

    /// Whether the line has a delimiter at all.
    pub fn is_split(&self) -> bool {
        self.cells.len() > 1
    }

    /// A cell without its padding and quotes, if the row reaches that far.
    pub fn get(&self, column: usize) -> Option<&str> {
        self.cells.get(column).map(|cell| &self.text[cell.clone()])
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).filter_map(|column| self.get(column))
    }

    pub fn is_comment(&self) -> bool {
        is_comment(&self.text)
    }

    /// The cells that are numbers.
    pub fn numbers(&self) -> impl Iterator<Item = &str> {
        self.cells().filter(|cell| number::is_number(cell))
    }

    /// Splits the text. Returns false if it ends inside quotes.
    pub fn split(&mut self, delimiter: u8) -> bool {
        self.cells.clear();
        self.open_cell = 0;
        self.resume(delimiter)
    }

    /// Goes on splitting a text that ended inside quotes and has grown since, so that no cell is split twice.
    pub fn resume(&mut self, delimiter: u8) -> bool {
        let text = &self.text;
        let bytes = text.as_bytes();
        let is_blank = |byte: u8| byte == b' ' || byte == b'\t';
        let is_padding = |byte: u8| is_blank(byte) && (delimiter == b' ' || byte != delimiter);
        let ends_cell = |byte: u8| byte == delimiter || (delimiter == b' ' && is_blank(byte));
        let mut at = self.open_cell;
        while at <= bytes.len() {
            if self.cells.len() == limits::COLUMNS {
                // All the rest is one cell too many, unless it is empty.
                let is_empty = bytes[at..].iter().all(|&byte| byte == delimiter || is_blank(byte));
                if !is_empty {
                    self.cells.push(at..bytes.len());
                }
                break;
            }
            at += bytes[at..].iter().take_while(|&&byte| is_padding(byte)).count();
            let start = at;
            let is_quoted = bytes.get(start) == Some(&b'"');
            if is_quoted {
                self.open_cell = start;
                let Some(after_quotes) = end_of_quotes(bytes, start) else { return false };
                at = after_quotes;
            }
            let rest = &bytes[at..];
            let end = at + rest.iter().position(|&byte| ends_cell(byte)).unwrap_or(rest.len());
            // Quotes that more text follows are part of the cell.
            let is_all_quoted = is_quoted && text[at..end].trim().is_empty();
            let cell = if is_all_quoted { start + 1..at - 1 } else { start..end };
            self.cells.push(trimmed(text, cell));
            at = end + 1;
        }
        true
    }

    /// Drops a comment that follows a number at the end of the line.
    pub fn drop_remark(&mut self, delimiter: u8) {
        let Some(at) = memchr::memchr(b'#', self.text.as_bytes()) else { return };
        let before = &self.text[..at];
        let follows_blank = before.ends_with([' ', '\t']);
        let follows_number = before.trim_end().ends_with(|c: char| c.is_ascii_digit() || c == '.');
        if follows_blank && follows_number && !before.contains('"') {
            self.text.truncate(at);
            self.split(delimiter);
        }
    }
}

/// The place after the quote that closes the one at `start`, if any does. Two quotes in a row stand for one.
fn end_of_quotes(bytes: &[u8], start: usize) -> Option<usize> {
    let mut at = start;
    while bytes.get(at) == Some(&b'"') {
        let length = memchr::memchr(b'"', &bytes[at + 1..])?;
        at += length + 2;
    }
    Some(at)
}

/// The part of `cell`, which is a range of `text`, between the white space at its ends.
#[inline]
fn trimmed(text: &str, cell: Range<usize>) -> Range<usize> {
    let content = text[cell.clone()].trim_start();
    let start = cell.end - content.len();
    start..start + content.trim_end().len()
}

/// Whether a line is a comment, or the fence of a block of Markdown.
pub fn is_comment(line: &str) -> bool {
    let text = line.trim_start();
    if text.starts_with('#') && SPREADSHEET_ERRORS.iter().any(|error| text.starts_with(error)) {
        return false;
    }
    text.starts_with(['#', '%', '!']) || text.starts_with("//") || text.starts_with("```") || text.starts_with("\"#")
}
