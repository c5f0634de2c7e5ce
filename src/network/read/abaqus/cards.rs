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

/// How many fields of a row have a bit that says whether they were read. The last bit stands for all further fields.
const COUNTED_FIELDS: usize = u32::BITS as usize;

/// The fields between commas, trimmed and without their quotes. Empty ones at the end are left out.
fn fields(line: &str) -> Vec<String> {
    let mut is_quoted = false;
    let texts = line.split(|c: char| {
        if c == '"' {
            is_quoted = !is_quoted;
        }
        c == ',' && !is_quoted
    });
    let mut fields: Vec<String> = texts.map(|text| text.trim().replace('"', "")).collect();
    while fields.last().is_some_and(String::is_empty) {
        fields.pop();
    }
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
    /// The file's index in [`Cards::files`].
    number: u32,
    lines: Lines,
    /// A line that has been read ahead, and comes after the file that this one includes.
    put_back: Option<String>,
}

/// What was not read of the data of a keyword.
pub struct UnreadData {
    /// The fields that were left unread in some row, counted from 1.
    pub fields: Vec<usize>,
    /// Whole rows are left, after the ones that were read.
    pub has_rows: bool,
}

/// Reads the keywords of an input file in turn, and the rows of data after each.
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
    /// The last line that has been read.
    line: String,
    /// Where `line` stands.
    pub spot: FileSpot,
    /// `line` has been read ahead, and not yet taken as a keyword or a row.
    is_waiting: bool,
    /// The fields of the last row.
    row: Vec<String>,
    /// A bit for each field of `row` that has been asked for.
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
        match keyword.option(name) {
            Some(value) if !value.is_empty() => Ok(value),
            _ => Err(self.refusal(keyword, format!("{} needs {name}=", keyword.shown))),
        }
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
        let beside = |file: u32| self.files[file as usize].with_file_name("").join(&name);
        let candidates = [beside(0), beside(keyword.spot.file)];
        let Some(path) = candidates.into_iter().find(|path| path.is_file()) else {
            return Err(refuse("there is no such file".into()));
        };
        if self.open.len() > limits::NESTING {
            return Err(refuse(format!("includes go in a circle, or deeper than the limit of {}", limits::NESTING)));
        }
        if self.files.len() > limits::INCLUDES {
            return Err(refuse(format!("there are more includes than the limit of {}", limits::INCLUDES)));
        }
        if self.is_waiting {
            self.is_waiting = false;
            if let Some(outer) = self.open.last_mut() {
                outer.put_back = Some(self.line.clone());
            }
        }
        let lines = Lines::open(&path)?;
        self.open.push(OpenFile { number: self.files.len() as u32, lines, put_back: None });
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
            self.look_at_comment();
        }
        Ok(false)
    }

    /// Marks the wanted comments that the last line, which is a comment, starts with.
    fn look_at_comment(&mut self) {
        let comment = self.line.trim_start_matches(['*', ' ', '\t']);
        for wanted in &mut self.wanted_comments {
            let start = comment.get(..wanted.start.len());
            if start.is_some_and(|start| start.eq_ignore_ascii_case(wanted.start)) {
                wanted.is_found = true;
            }
        }
    }

    /// Makes the next line wait, after following any `*INCLUDE`. Returns false at the end.
    fn peek(&mut self) -> Result<bool> {
        while self.is_waiting || self.read_line()? {
            self.is_waiting = true;
            let is_include = self.is_at_keyword() && known_name(&self.line) == Some("INCLUDE");
            if !is_include {
                return Ok(true);
            }
            let keyword = self.take_keyword()?;
            self.include(&keyword)?;
            if keyword.unread_options().next().is_some() {
                self.has_include_options = true;
            }
        }
        Ok(false)
    }

    fn is_at_keyword(&self) -> bool {
        self.line.trim_start().starts_with('*')
    }

    /// Takes the waiting line as a keyword, with the lines that continue its options.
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
            if self.is_at_keyword() || !has_options {
                self.is_waiting = true;
                break;
            }
            text += self.line.trim();
        }
        for field in fields(&text).iter().skip(1).filter(|field| !field.is_empty()) {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            let value = value.trim();
            let value = self.substitute(value).unwrap_or(value).to_owned();
            keyword.add_option(name.trim(), value).map_err(|cause| spot.error(&self.files, cause))?;
        }
        Ok(keyword)
    }

    /// The value of the parameter that a `text` names, if it is a `<name>` that has one.
    fn substitute(&self, text: &str) -> Option<&str> {
        let name = text.strip_prefix('<')?.strip_suffix('>')?;
        self.parameters.get(name.trim()).map(String::as_str)
    }

    /// The next keyword. Any rows that are left of the keyword before are passed over.
    pub fn next_keyword(&mut self) -> Result<Option<Keyword>> {
        self.skip_rows()?;
        if !self.peek()? {
            return Ok(None);
        }
        let keyword = self.take_keyword()?;
        // Any keyword that is read may have its data in another file.
        let is_read = vocabulary::options(&keyword.name).is_some();
        if is_read && keyword.has("INPUT") {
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
        let mut fields = Vec::new();
        for index in 0..COUNTED_FIELDS {
            if self.unread_fields & bit_of_field(index) != 0 {
                fields.push(index + 1);
            }
        }
        let mut has_rows = false;
        while !has_rows && self.next_row()? {
            has_rows = !self.row.iter().all(|field| is_blank(field));
        }
        self.skip_rows()?;
        Ok(UnreadData { fields, has_rows })
    }

    /// Empties the row, and remembers which of its fields had a value that nothing has asked for.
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
        Ok(self.end_data()?.has_rows)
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
        if !value.is_finite() {
            return Err(self.error(format!("{} is not finite", excerpt(text))));
        }
        Ok(value)
    }

    /// The number in a field of the row. An empty field is zero.
    pub fn number(&self, index: usize) -> Result<f64> {
        match self.field(index) {
            "" => Ok(0.),
            text => self.value(text),
        }
    }

    /// The numbers in `N` fields of the row, from the field `first` on.
    pub fn numbers<const N: usize>(&self, first: usize) -> Result<[f64; N]> {
        let mut numbers = [0.; N];
        for (index, number) in (first..).zip(&mut numbers) {
            *number = self.number(index)?;
        }
        Ok(numbers)
    }

    /// The whole number in a field of the row. If there is a `default`, the field may be empty.
    pub fn integer(&self, index: usize, default: Option<i64>) -> Result<i64> {
        let text = self.field(index);
        if text.is_empty()
            && let Some(default) = default
        {
            return Ok(default);
        }
        self.require_substituted(text)?;
        Notation::POINT.integer(text).map_err(|cause| self.error(format!("field {} {cause}", index + 1)))
    }
}
