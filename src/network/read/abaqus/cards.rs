//! The keywords of an input file and the rows of data after each, through all its includes.
//!
//! It remembers which fields have been asked for, so that none is ignored in silence.

use std::cell::Cell;
use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::keyword::{FileSpot, Keyword, known_name};
use super::vocabulary;
use crate::error::{Error, Result};
use crate::network::limits;
use crate::network::read::text::number::Notation;
use crate::network::read::text::{Lines, excerpt};

/// The fields of a row that are told apart in the account. The last stands for all from there on.
const COUNTED_FIELDS: usize = u32::BITS as usize;

/// The fields between commas, trimmed and without their quotes. Empty ones at the end are left out.
fn fields(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let fields = line.split(|c: char| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    let mut fields: Vec<String> = fields.map(|field| field.trim().replace('"', "")).collect();
    fields.truncate(fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1));
    fields
}

/// Whether a field says no more than an empty one.
pub fn is_blank(field: &str) -> bool {
    field.is_empty() || Notation::POINT.number(field) == Ok(0.)
}

fn bit_of_field(index: usize) -> u32 {
    1 << index.min(COUNTED_FIELDS - 1)
}

/// A comment that is looked for, by how it starts in lower case.
pub struct WantedComment {
    pub start: &'static str,
    pub is_found: bool,
}

struct OpenFile {
    /// Its index in [`Cards::files`].
    number: u32,
    lines: Lines,
    /// A line that has been read ahead, and comes after the file that this one includes.
    put_back: Option<String>,
}

/// What was not read of the data of a keyword.
pub struct UnreadData {
    /// Counted from 1.
    pub fields: Vec<usize>,
    /// Whole rows are left, after the ones that were read.
    pub has_rows: bool,
}

#[derive(Default)]
pub struct Cards {
    /// Each file once for each time that it was opened.
    pub files: Vec<PathBuf>,
    /// What stands for each `<name>`.
    pub parameters: HashMap<String, String>,
    pub wanted_comments: Vec<WantedComment>,
    /// An `*INCLUDE` had another option than `INPUT`.
    pub has_include_options: bool,
    /// The files that are open, the outermost first.
    open: Vec<OpenFile>,
    line: String,
    pub spot: FileSpot,
    /// The line has been read, but not yet taken.
    is_waiting: bool,
    /// The fields of the last row.
    row: Vec<String>,
    /// A bit for each field of that row which has been asked for.
    read_fields: Cell<u32>,
    /// A bit for each field that was left unread in some row of this keyword.
    unread_fields: u32,
}

impl Cards {
    pub fn open(path: &Path) -> Result<Self> {
        let open = vec![OpenFile { number: 0, lines: Lines::open(path)?, put_back: None }];
        Ok(Self { files: vec![path.to_owned()], open, ..Self::default() })
    }

    /// An error about the last line.
    pub fn error(&self, cause: impl Display) -> Error {
        self.spot.error(&self.files, cause)
    }

    /// An error about the line of a `keyword`.
    pub fn refusal(&self, keyword: &Keyword, cause: impl Display) -> Error {
        keyword.spot.error(&self.files, cause)
    }

    /// The value of an option that a `keyword` must have.
    pub fn required<'k>(&self, keyword: &'k Keyword, name: &str) -> Result<&'k str> {
        let lacking = || self.refusal(keyword, format!("{} needs {name}=", keyword.shown));
        keyword.option(name).filter(|value| !value.is_empty()).ok_or_else(lacking)
    }

    /// Which of the `values` an option has, the first being its default. Any other is refused.
    pub fn choice(&self, keyword: &Keyword, name: &str, values: &[&'static str]) -> Result<&'static str> {
        keyword.choice(name, values).ok_or_else(|| {
            let given = excerpt(keyword.option(name).unwrap_or_default());
            self.refusal(keyword, format!("{name} is {given}, and must be {}", values.join(" or ")))
        })
    }

    /// Goes on in the file that a `keyword` names.
    fn include(&mut self, keyword: &Keyword) -> Result<()> {
        let name = self.required(keyword, "INPUT")?.replace('\\', "/");
        let refuse = |cause: String| self.refusal(keyword, format!("cannot include {}: {cause}", excerpt(&name)));
        // Abaqus looks in the folder that it runs in, which is usually that of the outermost file.
        let beside = [0, keyword.spot.file].map(|file| self.files[file as usize].with_file_name("").join(&name));
        let path =
            beside.into_iter().find(|path| path.is_file()).ok_or_else(|| refuse("there is no such file".into()))?;
        if self.open.len() > limits::NESTING {
            return Err(refuse(format!("includes go in a circle, or deeper than the limit of {}", limits::NESTING)));
        } else if self.files.len() > limits::INCLUDES {
            return Err(refuse(format!("there are more includes than the limit of {}", limits::INCLUDES)));
        }
        if std::mem::take(&mut self.is_waiting)
            && let Some(outer) = self.open.last_mut()
        {
            outer.put_back = Some(self.line.clone());
        }
        self.open.push(OpenFile { number: self.files.len() as u32, lines: Lines::open(&path)?, put_back: None });
        self.files.push(path);
        Ok(())
    }

    /// Reads the next line that is no comment, in whichever file. Returns false at the end of all.
    fn read_line(&mut self) -> Result<bool> {
        while let Some(file) = self.open.last_mut() {
            self.line.clear();
            if let Some(line) = file.put_back.take() {
                self.line = line;
            } else if !file.lines.append_to(&mut self.line)? {
                self.open.pop();
                continue;
            }
            if !self.line.trim_start().starts_with("**") {
                self.spot = FileSpot { file: file.number, line: file.lines.number };
                return Ok(true);
            }
            let comment = self.line.trim_start_matches(['*', ' ', '\t']);
            for WantedComment { start, is_found } in &mut self.wanted_comments {
                *is_found |= comment.get(..start.len()).is_some_and(|text| text.eq_ignore_ascii_case(start));
            }
        }
        Ok(false)
    }

    /// Makes the next line wait, after following any `*INCLUDE`. Returns false at the end.
    fn peek(&mut self) -> Result<bool> {
        while self.is_waiting || self.read_line()? {
            self.is_waiting = true;
            if !self.is_at_keyword() || known_name(&self.line) != Some("INCLUDE") {
                return Ok(true);
            }
            let keyword = self.take_keyword()?;
            self.include(&keyword)?;
            self.has_include_options |= keyword.unread_options().next().is_some();
        }
        Ok(false)
    }

    fn is_at_keyword(&self) -> bool {
        self.line.trim_start().starts_with('*')
    }

    /// Takes the waiting line, and those that continue it.
    fn take_keyword(&mut self) -> Result<Keyword> {
        let spot = self.spot;
        let mut text = self.line.trim().to_owned();
        let first = text.split(',').next().unwrap_or_default().trim_end();
        let mut keyword = Keyword::new(first, spot).map_err(|cause| self.error(cause))?;
        self.is_waiting = false;
        while text.ends_with(',') && text.len() < limits::LINE_BYTES && self.read_line()? {
            // Some programs end a keyword's line with a comma, and go on with data.
            let has_options =
                keyword.name != "PARAMETER" && fields(&self.line).iter().any(|field| keyword.takes(field));
            self.is_waiting = self.is_at_keyword() || !has_options;
            if self.is_waiting {
                break;
            }
            text += self.line.trim();
        }
        for field in fields(&text).iter().skip(1).filter(|field| !field.is_empty()) {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            let value = self.substitute(value.trim()).unwrap_or(value.trim()).to_owned();
            keyword.add_option(name.trim(), value).map_err(|cause| spot.error(&self.files, cause))?;
        }
        Ok(keyword)
    }

    /// The value of the parameter that a `text` names, if it is a `<name>` that has one.
    fn substitute(&self, text: &str) -> Option<&str> {
        self.parameters.get(text.strip_prefix('<')?.strip_suffix('>')?.trim()).map(String::as_str)
    }

    /// The next keyword. It passes over any rows that are left of the last.
    pub fn keyword(&mut self) -> Result<Option<Keyword>> {
        self.skip_rows()?;
        if !self.peek()? {
            return Ok(None);
        }
        let keyword = self.take_keyword()?;
        if vocabulary::options(&keyword.name).is_some() && keyword.has("INPUT") {
            self.include(&keyword)?;
        }
        Ok(Some(keyword))
    }

    /// Passes over all data up to the next keyword, and counts them as read.
    pub fn skip_rows(&mut self) -> Result<()> {
        self.row.clear();
        self.unread_fields = 0;
        while self.peek()? && !self.is_at_keyword() {
            self.is_waiting = false;
        }
        Ok(())
    }

    /// Ends the data of a keyword, and returns what nothing has asked for.
    pub fn end_data(&mut self) -> Result<UnreadData> {
        self.end_row();
        let fields = (0..COUNTED_FIELDS).filter(|&index| self.unread_fields & bit_of_field(index) != 0);
        let fields = fields.map(|index| index + 1).collect();
        let mut has_rows = false;
        while !has_rows && self.next_row()? {
            has_rows = !self.row.iter().all(|field| is_blank(field));
        }
        self.skip_rows()?;
        Ok(UnreadData { fields, has_rows })
    }

    fn end_row(&mut self) {
        let read = self.read_fields.take();
        for (index, field) in self.row.drain(..).enumerate() {
            if read & bit_of_field(index) == 0 && !is_blank(&field) {
                self.unread_fields |= bit_of_field(index);
            }
        }
    }

    /// Reads the next line of the last keyword as a row, even if it is blank. Returns false if there is none.
    pub fn next_line(&mut self) -> Result<bool> {
        self.end_row();
        if !self.peek()? || self.is_at_keyword() {
            return Ok(false);
        }
        self.is_waiting = false;
        let mut row = fields(&self.line);
        for field in &mut row {
            if let Some(value) = self.substitute(field) {
                *field = value.to_owned();
            }
        }
        self.row = row;
        Ok(true)
    }

    /// Reads the next row that is not blank. Returns false if there is none.
    pub fn next_row(&mut self) -> Result<bool> {
        while self.next_line()? && self.row.is_empty() {}
        Ok(!self.row.is_empty())
    }

    /// Whether a row that is not blank comes before the first keyword. This is for a file that has just been opened.
    pub fn has_title(&mut self) -> Result<bool> {
        self.end_data().map(|unread| unread.has_rows)
    }

    /// Whether the row goes on in the next line.
    pub fn is_continued(&self) -> bool {
        self.line.trim_end().ends_with(',')
    }

    /// The number of fields in the row.
    pub fn width(&self) -> usize {
        self.row.len()
    }

    /// The text of the row.
    pub fn line(&self) -> &str {
        &self.line
    }

    /// Counts all fields of the row as read.
    pub fn accept_row(&self) {
        self.read_fields.set(u32::MAX);
    }

    /// A field of the row, which is empty if the row is too short. It now counts as read.
    pub fn field(&self, index: usize) -> &str {
        self.read_fields.set(self.read_fields.get() | bit_of_field(index));
        self.row.get(index).map_or("", String::as_str)
    }

    /// Refuses a `text` that still names a parameter.
    pub fn require_substituted(&self, text: &str) -> Result<()> {
        if text.starts_with('<') {
            return Err(self.error(format!("no *PARAMETER gives {} a value that can be read", excerpt(text))));
        }
        Ok(())
    }

    /// The number in a `text`.
    pub fn value(&self, text: &str) -> Result<f64> {
        self.require_substituted(text)?;
        let value = Notation::POINT.number(text).map_err(|cause| self.error(format!("a value {cause}")))?;
        value.is_finite().then_some(value).ok_or_else(|| self.error(format!("{} is not finite", excerpt(text))))
    }

    /// The number in a field of the row. An empty field is zero.
    pub fn number(&self, index: usize) -> Result<f64> {
        match self.field(index) {
            "" => Ok(0.),
            text => self.value(text),
        }
    }

    /// So many numbers of the row, from the field `first` on.
    pub fn numbers<const N: usize>(&self, first: usize) -> Result<[f64; N]> {
        let mut numbers = [0.; N];
        for (index, number) in (first..).zip(&mut numbers) {
            *number = self.number(index)?;
        }
        Ok(numbers)
    }

    /// A whole number. If there is a `default`, the field may be empty.
    pub fn integer(&self, index: usize, default: Option<i64>) -> Result<i64> {
        let text = self.field(index);
        if let ("", Some(default)) = (text, default) {
            return Ok(default);
        }
        self.require_substituted(text)?;
        Notation::POINT.integer(text).map_err(|cause| self.error(format!("field {} {cause}", index + 1)))
    }
}
