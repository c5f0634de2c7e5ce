//! Which of the first rows of a table is its header, and where the data starts.

use super::row::Row;
use crate::network::read::text::number;
use crate::network::read::units;

/// What stands above the data.
#[derive(Default)]
pub struct TableHeader {
    /// The names of the columns. It is empty if the table has no header.
    pub names: Vec<String>,
    /// We know enough of the names to go by them.
    pub is_understood: bool,
    /// The header's line. It comes again further down if several tables were joined into one file.
    pub text: String,
    /// The rows of units beneath the header.
    pub units: Vec<Row>,
    /// Rows that may have been meant as data: numbers above the header, and words beneath it that are no units.
    pub passed_over: Vec<Row>,
}

impl TableHeader {
    /// Returns the header among `rows`, and the index of the row at which the data starts.
    pub fn find(rows: &[Row], delimiter: u8, is_known: &dyn Fn(&str) -> bool) -> (Self, usize) {
        let first_data = rows.iter().position(is_data).unwrap_or(rows.len());
        let width = rows.get(first_data).map_or(0, Row::len);
        let understood = understood_header(rows, first_data, width, delimiter, is_known);
        let found = understood.or_else(|| foreign_header(&rows[..first_data], width, delimiter));

        let above = &rows[..found.unwrap_or(first_data)];
        let passed_over = above.iter().filter(|row| may_be_data(row)).cloned().collect();
        let mut header = Self { passed_over, ..Self::default() };
        let Some(at) = found else { return (header, first_data) };
        header.names = header_names(&rows[at], delimiter);
        header.is_understood = understood.is_some();
        header.text = rows[at].text.clone();

        let mut data_start = at + 1;
        while data_start < rows.len() && gives_units(&rows[data_start], rows.get(data_start + 1)) {
            header.add_row_beneath(&rows[data_start]);
            data_start += 1;
        }
        if !header.is_understood {
            data_start = data_start.max(first_data);
        }
        (header, data_start)
    }

    /// Keeps a row between the header and the data as one of units, or as one that is passed over.
    fn add_row_beneath(&mut self, row: &Row) {
        if row.is_comment() || row.text == self.text {
            return;
        }
        let has_letters = |cell: &str| cell.contains(char::is_alphabetic);
        let names_a_unit = row.cells().any(|cell| has_letters(cell) && units::is_unit(cell));
        if names_a_unit || !row.cells().any(has_letters) {
            self.units.push(row.clone());
        } else {
            self.passed_over.push(row.clone());
        }
    }
}

/// Whether a cell has letters and is no number.
fn is_word(cell: &str) -> bool {
    !number::is_number(cell) && cell.contains(char::is_alphabetic)
}

/// Whether a row is surely data. It may have words only if it starts with a number and has another.
fn is_data(row: &Row) -> bool {
    if row.is_comment() || !row.is_split() {
        return false;
    }
    if !row.cells().any(is_word) {
        return true;
    }
    row.numbers().count() >= 2 && row.get(0).is_some_and(number::is_number)
}

/// Whether a row above the header may have been meant as data: it holds mostly numbers, and not just a count.
fn may_be_data(row: &Row) -> bool {
    let is_count = row.len() == 1 && row.get(0).is_some_and(|cell| cell.parse::<u64>().is_ok());
    let is_mostly_numbers = 2 * row.numbers().count() > row.len();
    !row.is_comment() && is_mostly_numbers && !is_count
}

/// Whether a row beneath the header may give units.
///
/// A 1 or a NaN may stand for no unit, but only in a row that has a real unit above a number of the `next` row.
fn gives_units(row: &Row, next: Option<&Row>) -> bool {
    if row.is_comment() || row.numbers().next().is_none() {
        return true;
    }
    let Some(next) = next else { return false };
    let is_over_number = |column: usize| next.get(column).is_some_and(number::is_number);
    let has_word_over_number = row.cells().enumerate().any(|(column, cell)| is_word(cell) && is_over_number(column));
    has_word_over_number && row.cells().all(units::is_unit)
}

/// The index of a header with at least two known names. The data starts at `first_data`, and has `width` columns.
fn understood_header(
    rows: &[Row],
    first_data: usize,
    width: usize,
    delimiter: u8,
    is_known: &dyn Fn(&str) -> bool,
) -> Option<usize> {
    let has_known_names = |row: &Row| header_names(row, delimiter).iter().filter(|name| is_known(name)).count() >= 2;
    let is_proper = |row: &Row| !row.is_comment() && has_known_names(row);
    if let Some(first) = rows.iter().position(|row| is_proper(row) && row.numbers().count() < 2) {
        // Of several above the data, the last one counts.
        let last = (first..first_data).rfind(|&index| is_proper(&rows[index]));
        return Some(last.unwrap_or(first));
    }
    // A comment is a header only if it names every column.
    let names_every_column = |row: &Row| header_names(row, delimiter).len() == width;
    rows[..first_data].iter().rposition(|row| has_known_names(row) && names_every_column(row))
}

/// The index of the last row `above` the data, but for rows of units, if it has a name for each column.
fn foreign_header(above: &[Row], width: usize, delimiter: u8) -> Option<usize> {
    let at = above.iter().rposition(|row| !row.is_comment() && !row.cells().all(units::is_unit))?;
    let text = &above[at].text;
    let count = header_names(&above[at], delimiter).len();
    // R leaves out the heading of its row names, and quotes the others.
    let is_from_r = count + 1 == width && text.starts_with('"');
    let names_every_column = count == width || is_from_r;
    // MATLAB shows a matrix under `name =`.
    let is_assignment = text.contains('=');
    if names_every_column && count > 1 && !is_assignment { Some(at) } else { None }
}

/// The cells of a line that may be a header, without a comment sign before them.
fn header_names(row: &Row, delimiter: u8) -> Vec<String> {
    let text = without_comment_sign(&row.text, delimiter);
    // A header that was typed, as for numpy's `savetxt`, need not have the delimiter of the data.
    let others: &[u8] = if row.is_comment() {
        b",; "
    } else if delimiter == b'\t' {
        b" "
    } else {
        b""
    };
    for &candidate in [delimiter].iter().chain(others) {
        let split = Row::new(text.clone(), candidate);
        if split.len() > 1 {
            return names_with_units(&split, candidate);
        }
    }
    vec![text]
}

fn without_comment_sign(line: &str, delimiter: u8) -> String {
    let line = line.trim_start_matches(' ');
    // A lone `#` before a delimiter heads the column of ids.
    if delimiter != b' '
        && let Some(rest) = line.strip_prefix('#')
        && rest.as_bytes().first() == Some(&delimiter)
    {
        return format!("id{rest}");
    }
    line.trim_start_matches(['#', '%', '!', '/']).to_owned()
}

/// The cells of a header. Where spaces part them, a unit in brackets goes with the name before it.
fn names_with_units(header: &Row, delimiter: u8) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for cell in header.cells() {
        let is_unit = delimiter == b' ' && cell.starts_with(['[', '(']);
        if is_unit && let Some(name) = names.last_mut() {
            name.push(' ');
            name.push_str(cell);
        } else {
            names.push(cell.to_owned());
        }
    }
    names
}
