//! The keywords of an input file and the rows of data after each, through all its includes.

use std::collections::HashMap;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::network::limits;
use crate::network::read::text::number::Notation;
use crate::network::read::text::{Lines, excerpt};
use crate::network::refusal::error_at;

/// The most values of `*PARAMETER` that are kept, and the longest name of one.
const MOST_PARAMETERS: usize = 10_000;
const LONGEST_PARAMETER: usize = 80;
/// The keywords whose rows are read, and may stand in the file that `INPUT` names.
const WITH_INPUT: [&str; 3] = ["NODE", "ELEMENT", "NORMAL"];

/// Where something stands. The file counts [`Cards::files`].
#[derive(Debug, Clone, Copy, Default)]
pub struct Spot {
    pub file: u32,
    pub line: u32,
}

impl Spot {
    pub fn error(self, files: &[PathBuf], cause: impl Display) -> Error {
        error_at(files[self.file as usize].display(), self.line, cause)
    }
}

/// A name in upper case and without spaces, which is how Abaqus compares keywords.
pub fn folded(name: &str) -> String {
    name.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_uppercase).collect()
}

pub struct Keyword {
    /// It is [`folded`], as are the names of the options.
    pub name: String,
    /// As a message shows it.
    pub shown: String,
    options: Vec<[String; 2]>,
    pub spot: Spot,
}

impl Keyword {
    /// The value of an option, which is empty if that takes none.
    pub fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|[key, _]| key == name).map(|[_, value]| value.as_str())
    }

    /// The same, [`folded`], or else the `default`.
    pub fn choice(&self, name: &str, default: &str) -> String {
        folded(self.option(name).unwrap_or(default))
    }
}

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

pub struct Cards {
    /// Each file once for each time that it was opened.
    pub files: Vec<PathBuf>,
    /// The files that are open, the outermost first.
    open: Vec<(u32, Lines)>,
    line: String,
    pub spot: Spot,
    /// The line has been read, but not yet taken.
    is_waiting: bool,
    /// The fields of the last row.
    pub row: Vec<String>,
    parameters: HashMap<String, f64>,
}

impl Cards {
    pub fn open(path: &Path) -> Result<Self> {
        let (line, spot, row, parameters) = Default::default();
        let (files, open) = (vec![path.to_owned()], vec![(0, Lines::open(path)?)]);
        Ok(Self { files, open, line, spot, is_waiting: false, row, parameters })
    }

    /// An error about the last line.
    pub fn error(&self, cause: impl Display) -> Error {
        self.spot.error(&self.files, cause)
    }

    /// The value of an option that a `keyword` must have.
    pub fn required<'k>(&self, keyword: &'k Keyword, name: &str) -> Result<&'k str> {
        let lacking = || keyword.spot.error(&self.files, format!("{} needs {name}=", keyword.shown));
        keyword.option(name).filter(|value| !value.is_empty()).ok_or_else(lacking)
    }

    /// Goes on in the file that a `keyword` names.
    fn include(&mut self, keyword: &Keyword) -> Result<()> {
        let name = self.required(keyword, "INPUT")?.replace('\\', "/");
        let refuse =
            |cause: String| keyword.spot.error(&self.files, format!("cannot include {}: {cause}", excerpt(&name)));
        // Abaqus looks in the folder that it runs in, which is usually that of the outermost file.
        let beside = [0, keyword.spot.file].map(|file| self.files[file as usize].with_file_name("").join(&name));
        let path =
            beside.into_iter().find(|path| path.is_file()).ok_or_else(|| refuse("there is no such file".into()))?;
        if self.open.len() > limits::NESTING {
            return Err(refuse(format!("includes go in a circle, or deeper than the limit of {}", limits::NESTING)));
        } else if self.files.len() > limits::INCLUDES {
            return Err(refuse(format!("there are more includes than the limit of {}", limits::INCLUDES)));
        }
        self.open.push((self.files.len() as u32, Lines::open(&path)?));
        self.files.push(path);
        Ok(())
    }

    /// Reads the next line that is no comment, in whichever file. Returns false at the end of all.
    fn read_line(&mut self) -> Result<bool> {
        while let Some((file, lines)) = self.open.last_mut() {
            self.line.clear();
            if !lines.append_to(&mut self.line)? {
                self.open.pop();
            } else if !self.line.trim_start().starts_with("**") {
                self.spot = Spot { file: *file, line: lines.number };
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Makes the next line wait, after following any `*INCLUDE`. Returns false at the end.
    fn peek(&mut self) -> Result<bool> {
        while self.is_waiting || self.read_line()? {
            self.is_waiting = true;
            if !self.is_at_keyword() || folded(self.line.split(',').next().unwrap_or_default()) != "*INCLUDE" {
                return Ok(true);
            }
            let keyword = self.take_keyword()?;
            self.include(&keyword)?;
        }
        Ok(false)
    }

    fn is_at_keyword(&self) -> bool {
        self.line.trim_start().starts_with('*')
    }

    /// Takes the waiting line, and those that continue it.
    fn take_keyword(&mut self) -> Result<Keyword> {
        let (spot, mut text) = (self.spot, self.line.trim().to_owned());
        self.is_waiting = false;
        while text.ends_with(',') && text.len() < limits::LINE_BYTES && self.read_line()? {
            // Some programs end a keyword's line with a comma, and go on with data.
            self.is_waiting = self.is_at_keyword() || !self.line.contains('=') && folded(&self.line) != "GENERATE";
            if self.is_waiting {
                break;
            }
            text += self.line.trim();
        }
        let all = fields(&text);
        let option = |field: &String| {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            [folded(name), value.trim().to_owned()]
        };
        let (shown, options) = (all[0].to_uppercase(), all[1..].iter().map(option).collect());
        Ok(Keyword { name: folded(all[0].trim_start_matches('*')), shown, options, spot })
    }

    /// The next keyword. It passes over any rows that are left of the last.
    pub fn keyword(&mut self) -> Result<Option<Keyword>> {
        while self.peek()? {
            if self.is_at_keyword() {
                let keyword = self.take_keyword()?;
                if WITH_INPUT.contains(&keyword.name.as_str()) && keyword.option("INPUT").is_some() {
                    self.include(&keyword)?;
                }
                return Ok(Some(keyword));
            }
            self.is_waiting = false;
        }
        Ok(None)
    }

    /// Reads the next line of the last keyword into `row`, even if it is blank. Returns false if there is none.
    pub fn next_line(&mut self) -> Result<bool> {
        let is_row = self.peek()? && !self.is_at_keyword();
        self.is_waiting &= !is_row;
        self.row = if is_row { fields(&self.line) } else { Vec::new() };
        Ok(is_row)
    }

    /// The same for the next that is not blank.
    pub fn next_row(&mut self) -> Result<bool> {
        while self.next_line()? && self.row.is_empty() {}
        Ok(!self.row.is_empty())
    }

    /// Whether the row goes on in the next line.
    pub fn is_continued(&self) -> bool {
        self.line.trim_end().ends_with(',')
    }

    /// A field of the row, which is empty if the row is too short.
    pub fn field(&self, index: usize) -> &str {
        self.row.get(index).map_or("", String::as_str)
    }

    /// The number in a `text`, or that of the parameter that it names.
    pub fn value(&self, text: &str) -> Result<f64> {
        let value = match text.strip_prefix('<').and_then(|name| name.strip_suffix('>')) {
            Some(name) => self.parameters.get(name).copied().ok_or_else(|| {
                self.error(format!("no *PARAMETER above gives {} a number that can be read", excerpt(text)))
            })?,
            None => Notation::POINT.number(text).map_err(|cause| self.error(format!("a value {cause}")))?,
        };
        value.is_finite().then_some(value).ok_or_else(|| self.error(format!("{} is not finite", excerpt(text))))
    }

    /// So many numbers of the row, from the field `first` on. An empty field is zero.
    pub fn numbers<const N: usize>(&self, first: usize) -> Result<[f64; N]> {
        let mut numbers = [0.; N];
        for (index, number) in (first..).zip(&mut numbers).filter(|(index, _)| !self.field(*index).is_empty()) {
            *number = self.value(self.field(index))?;
        }
        Ok(numbers)
    }

    /// A whole number. If there is a `default`, the field may be empty.
    pub fn integer(&self, index: usize, default: Option<i64>) -> Result<i64> {
        let text = match (self.field(index), default) {
            ("", Some(default)) => return Ok(default),
            (text, _) if text.starts_with('<') => &self.value(text)?.to_string(),
            (text, _) => text,
        };
        Notation::POINT.integer(text).map_err(|cause| self.error(format!("field {} {cause}", index + 1)))
    }

    /// Reads the rows of `*PARAMETER`. They are Python, of which only arithmetic is understood.
    pub fn read_parameters(&mut self) -> Result<()> {
        while self.next_row()? {
            let Some((name, text)) = self.line.split('#').next().and_then(|line| line.split_once('=')) else {
                continue;
            };
            let is_word = |c: char| c.is_alphanumeric() || c == '_' || c == '.';
            let with_value = |piece: &str| {
                let word = piece.trim_end_matches(|c| !is_word(c));
                self.parameters
                    .get(word)
                    .map_or(piece.to_owned(), |value| format!("({value:e}){}", &piece[word.len()..]))
            };
            let formula = Formula::parse(&text.split_inclusive(|c| !is_word(c)).map(with_value).collect::<String>());
            let (name, has_room) = (name.trim(), self.parameters.len() < MOST_PARAMETERS);
            match formula.ok().and_then(|formula| formula.value()) {
                Some(value) if has_room && name.len() <= LONGEST_PARAMETER => {
                    self.parameters.insert(name.to_owned(), value)
                }
                _ => self.parameters.remove(name),
            };
        }
        Ok(())
    }
}
