//! A line with a keyword. It remembers which of its options have been asked for, so that none is ignored in silence.

use std::cell::Cell;
use std::fmt::Display;
use std::path::PathBuf;

use super::vocabulary::{self, SHORTEST_ABBREVIATION, completions, folded};
use crate::error::Error;
use crate::network::read::text::excerpt;
use crate::network::refusal::error_at;

/// A line of the input. `file` is an index into the list of the files that have been opened.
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
    /// The name as the vocabulary spells it, or [`folded`] if it is not in there. Options are named in the same way.
    pub name: String,
    /// The keyword as a message shows it, with its star.
    pub shown: String,
    options: Vec<KeywordOption>,
    pub spot: FileSpot,
}

/// The keywords that the first field of a line may stand for.
fn keywords_for(field: &str) -> Vec<&'static str> {
    let Some(name) = field.trim_start().strip_prefix('*') else { return Vec::new() };
    let given = folded(name);
    // Some programs close their files with `*END`, which is no abbreviation.
    if given.len() < SHORTEST_ABBREVIATION || given == "END" {
        return Vec::new();
    }
    completions(&given, vocabulary::keywords())
}

/// The name of the keyword in a `line`, if it is one that we know.
pub fn known_name(line: &str) -> Option<&'static str> {
    let first_field = line.split(',').next()?;
    match keywords_for(first_field)[..] {
        [name] => Some(name),
        _ => None,
    }
}

/// The one of the `candidates` that the `given` name abbreviates. Without any, it is the given name, [`folded`].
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

    /// The options of this keyword that a `given` name may stand for.
    fn options_for(&self, given: &str) -> Vec<&'static str> {
        match vocabulary::options(&self.name) {
            Some(options) => completions(&folded(given), options),
            None => Vec::new(),
        }
    }

    /// Whether a `field` is plainly one of this keyword's options, and not data.
    pub fn takes(&self, field: &str) -> bool {
        if field.contains('=') {
            return true;
        }
        field.len() >= SHORTEST_ABBREVIATION && self.options_for(field).len() == 1
    }

    pub fn add_option(&mut self, name: &str, value: String) -> Result<(), String> {
        let name = full_name(name, &self.options_for(name))?;
        self.options.push(KeywordOption { name, value, is_read: Cell::new(false) });
        Ok(())
    }

    /// The value of an option, which is empty if that takes none. The option now counts as read.
    pub fn option(&self, name: &str) -> Option<&str> {
        let option = self.options.iter().find(|option| option.name == name)?;
        option.is_read.set(true);
        Some(&option.value)
    }

    /// Whether the keyword has an option. The option now counts as read.
    pub fn has(&self, name: &str) -> bool {
        self.option(name).is_some()
    }

    /// Which of the `values` an option has, the first being its default; or nothing if it has another.
    pub fn choice(&self, name: &str, values: &[&'static str]) -> Option<&'static str> {
        match self.option(name) {
            Some(given) => vocabulary::value_among(given, values),
            None => Some(values[0]),
        }
    }

    /// Counts an option as read if its value `changes_nothing` in a linear model of beams.
    pub fn accept(&self, name: &str, changes_nothing: impl Fn(&str) -> bool) {
        for option in &self.options {
            if option.name == name && changes_nothing(&option.value) {
                option.is_read.set(true);
            }
        }
    }

    /// Counts all options as read.
    pub fn accept_all(&self) {
        for option in &self.options {
            option.is_read.set(true);
        }
    }

    /// The name and the value of each option that nothing has asked for.
    pub fn unread_options(&self) -> impl Iterator<Item = (&str, &str)> {
        let unread = self.options.iter().filter(|option| !option.is_read.get());
        unread.map(|option| (option.name.as_str(), option.value.as_str()))
    }
}
