//! A line with a keyword. It remembers which of its options have been asked for, so that none is ignored in silence.

use std::cell::Cell;
use std::fmt::Display;
use std::path::PathBuf;

use super::vocabulary::{self, SHORTEST_ABBREVIATION, completions, folded};
use crate::error::Error;
use crate::network::read::text::excerpt;
use crate::network::refusal::error_at;

/// Where something stands. The file counts those that have been opened.
#[derive(Debug, Clone, Copy, Default)]
pub struct FileSpot {
    pub file: u32,
    pub line: u32,
}

impl FileSpot {
    pub fn error(self, files: &[PathBuf], cause: impl Display) -> Error {
        error_at(files[self.file as usize].display(), self.line, cause)
    }
}

struct KeywordOption {
    name: String,
    value: String,
    is_read: Cell<bool>,
}

pub struct Keyword {
    /// As the vocabulary spells it, or else [`folded`]. The names of the options are likewise.
    pub name: String,
    /// As a message shows it.
    pub shown: String,
    options: Vec<KeywordOption>,
    pub spot: FileSpot,
}

/// The keywords that the first field of a line may stand for.
fn keywords_for(field: &str) -> Vec<&'static str> {
    let given = field.trim_start().strip_prefix('*').map(folded).filter(|name| name.len() >= SHORTEST_ABBREVIATION);
    match given {
        // Some programs close their files with it.
        Some(given) if given != "END" => completions(&given, vocabulary::keywords()),
        _ => Vec::new(),
    }
}

/// The name of the keyword in a `line`, if it is one that we know.
pub fn known_name(line: &str) -> Option<&'static str> {
    match keywords_for(line.split(',').next()?)[..] {
        [name] => Some(name),
        _ => None,
    }
}

/// The full name of what is `given`, which is one of the `candidates` unless there are none.
fn full_name(given: &str, candidates: &[&str]) -> Result<String, String> {
    match candidates {
        [] => Ok(folded(given.trim_start_matches('*'))),
        [name] => Ok((*name).to_owned()),
        _ => Err(format!("{} could stand for {}; write it out", excerpt(given), candidates.join(" or "))),
    }
}

impl Keyword {
    /// The keyword in the `first` field of a line, still without options.
    pub fn new(first: &str, spot: FileSpot) -> Result<Self, String> {
        let candidates = keywords_for(first);
        let name = full_name(first, &candidates)?;
        let shown = if candidates.is_empty() { first.to_uppercase() } else { format!("*{name}") };
        Ok(Self { name, shown, options: Vec::new(), spot })
    }

    fn options_for(&self, given: &str) -> Vec<&'static str> {
        vocabulary::options(&self.name).map_or(Vec::new(), |options| completions(&folded(given), options))
    }

    /// Whether a `field` is plainly one of its options, and not data.
    pub fn takes(&self, field: &str) -> bool {
        field.contains('=') || field.len() >= SHORTEST_ABBREVIATION && self.options_for(field).len() == 1
    }

    pub fn add_option(&mut self, name: &str, value: String) -> Result<(), String> {
        let name = full_name(name, &self.options_for(name))?;
        self.options.push(KeywordOption { name, value, is_read: Cell::new(false) });
        Ok(())
    }

    /// The value of an option, which is empty if that takes none. The option now counts as read.
    pub fn option(&self, name: &str) -> Option<&str> {
        let setting = self.options.iter().find(|setting| setting.name == name)?;
        setting.is_read.set(true);
        Some(&setting.value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.option(name).is_some()
    }

    /// Which of the `values` an option has, the first being its default; or nothing if it has another.
    pub fn choice(&self, name: &str, values: &[&'static str]) -> Option<&'static str> {
        self.option(name).map_or(Some(values[0]), |given| vocabulary::value_among(given, values))
    }

    /// Counts an option as read if its value `changes_nothing` in a linear model of beams.
    pub fn accept(&self, name: &str, changes_nothing: impl Fn(&str) -> bool) {
        for setting in self.options.iter().filter(|setting| setting.name == name && changes_nothing(&setting.value)) {
            setting.is_read.set(true);
        }
    }

    /// Counts all options as read.
    pub fn accept_all(&self) {
        self.options.iter().for_each(|setting| setting.is_read.set(true));
    }

    /// The name and the value of each option that nothing has asked for.
    pub fn unread_options(&self) -> impl Iterator<Item = (&str, &str)> {
        let unread = self.options.iter().filter(|setting| !setting.is_read.get());
        unread.map(|setting| (setting.name.as_str(), setting.value.as_str()))
    }
}
