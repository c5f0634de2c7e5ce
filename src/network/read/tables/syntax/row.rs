//! One line of a table, split into cells.

use std::ops::Range;

use crate::network::limits;
use crate::network::read::text::number;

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
    line.as_bytes().split(|&byte| byte != b'"').any(|run| run.len() % 2 == 1)
}

impl Row {
    pub fn new(text: String, delimiter: u8) -> Self {
        let mut row = Self { text, ..Self::default() };
        row.split(delimiter);
        row
    }

    /// The number of cells, up to the last that is not empty.
    pub fn len(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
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
        let bytes = self.text.as_bytes();
        let is_blank = |b: u8| b == b' ' || b == b'\t';
        let ends_cell = |b: u8| b == delimiter || delimiter == b' ' && is_blank(b);
        let mut at = self.open_cell;
        while at <= bytes.len() {
            if self.cells.len() == limits::COLUMNS {
                // All the rest is one cell too many, unless it is empty.
                let is_empty = bytes[at..].iter().all(|&b| b == delimiter || is_blank(b));
                self.cells.extend((!is_empty).then_some(at..bytes.len()));
                break;
            }
            at += bytes[at..].iter().take_while(|&&b| is_blank(b) && (delimiter == b' ' || b != delimiter)).count();
            let mut quoted = None;
            if bytes.get(at) == Some(&b'"') {
                self.open_cell = at;
                while bytes.get(at) == Some(&b'"') {
                    let Some(length) = memchr::memchr(b'"', &bytes[at + 1..]) else { return false };
                    at += length + 2;
                }
                quoted = Some(self.open_cell + 1..at - 1);
            }
            let end = at + bytes[at..].iter().position(|&b| ends_cell(b)).unwrap_or(bytes.len() - at);
            let cell = match quoted {
                Some(inside) if text[at..end].trim().is_empty() => inside,
                Some(inside) => inside.start - 1..end,
                None => at..end,
            };
            let trimmed = text[cell.clone()].trim_start();
            let start = cell.end - trimmed.len();
            self.cells.push(start..start + trimmed.trim_end().len());
            at = end + 1;
        }
        true
    }

    /// Drops a comment that follows a number at the end of the line.
    pub fn drop_remark(&mut self, delimiter: u8) {
        let Some(at) = memchr::memchr(b'#', self.text.as_bytes()) else { return };
        let before = &self.text[..at];
        if before.ends_with([' ', '\t'])
            && before.trim_end().ends_with(|c: char| c.is_ascii_digit() || c == '.')
            && !before.contains('"')
        {
            self.text.truncate(at);
            self.split(delimiter);
        }
    }
}

pub fn is_comment(line: &str) -> bool {
    let text = line.trim_start();
    text.starts_with(['#', '%', '!']) || text.starts_with("//") || text.starts_with("```") || text.starts_with("\"#")
}
