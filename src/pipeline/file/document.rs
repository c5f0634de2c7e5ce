//! The values of a pipeline, and where each came from.

use std::collections::BTreeMap;
use std::path::Path;

use serde_json::{Map, Value};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::tables::{PipelineTables, ReadSignals};
use super::{key, message};
use crate::error::{Error, Result};

/// A TOML file with its overrides applied, not yet checked against the known keys.
#[derive(Debug, Clone)]
pub struct Document {
    /// What errors call the file. It is empty if no user has written the text.
    name: String,
    root: Value,
    /// Where the value of each key came from.
    sources: BTreeMap<String, ValueSource>,
}

/// Where a value came from.
#[derive(Debug, Clone)]
enum ValueSource {
    /// A line of the file, counted from 1.
    Line(usize),
    /// A `--set`, as it was given.
    Override(String),
}

impl Document {
    /// Parses `text`, which errors call `name`. Without a name, they give no line either.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let breaks: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let line_of = |offset| breaks.partition_point(|&at| at < offset) + 1;
        let table = DeTable::parse(text).map_err(|error| {
            let number = line_of(error.span().map_or(0, |span| span.start));
            let line = text.lines().nth(number - 1).unwrap_or("");
            let shown: String = line.chars().filter(|c| !c.is_control()).take(120).collect();
            let hint = message::syntax_hint(line);
            Error::input(format!("{name}, line {number}: {}{hint}\n    {shown}", error.message()))
        })?;
        let mut document = Self { name: name.to_owned(), root: Value::Null, sources: BTreeMap::new() };
        let mut note = |key: &str, offset| {
            document.sources.insert(key.to_owned(), ValueSource::Line(line_of(offset)));
        };
        let root = to_json(Spanned::new(0..0, DeValue::Table(table.into_inner())), "", &mut note);
        document.root = root.map_err(|error| document.locate(error))?;
        Ok(document)
    }

    /// Sets `key` to a TOML value. Text that is not one is taken as a string, since shells strip quotes, and no text
    /// removes the key.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        let setting = format!("--set {key}={text}");
        let refuse = |cause: &dyn std::fmt::Display| Error::input(format!("{setting}: {cause}"));
        let value = match (text.trim(), DeValue::parse(text.trim())) {
            ("", _) => None,
            (_, Ok(value)) => Some(to_json(value, "", &mut |_, _| ()).map_err(|e| refuse(&e))?),
            (text, Err(error)) if text.starts_with(['[', '{', '"', '\'']) => return Err(refuse(&error.message())),
            (text, Err(_)) => Some(Value::from(text)),
        };
        let key = key::assign(&mut self.root, key, value).map_err(|cause| refuse(&cause))?;
        // What was within the key is gone with it.
        self.sources.retain(|other, _| !key::ancestors(other).any(|ancestor| ancestor == key));
        for ancestor in key::ancestors(&key) {
            self.sources.entry(ancestor.to_owned()).or_insert_with(|| ValueSource::Override(setting.clone()));
        }
        Ok(())
    }

    /// Sets `key` to a string that has no place to be named in errors.
    pub fn set_argument(&mut self, key: &str, text: &str) -> Result<()> {
        key::assign(&mut self.root, key, Some(text.into())).map_err(Error::input)?;
        Ok(())
    }

    /// The memory that a run takes for these settings, in all their copies and in the columns of its probes. The
    /// baseline covers that of any ordinary pipeline.
    pub fn memory(&self) -> u64 {
        const VALUE_BYTES: u64 = 900;
        const TABLE_BYTES: u64 = 4000;
        const ORDINARY_BYTES: u64 = 1 << 20;
        let top_values = self.root.as_object().into_iter().flat_map(|root| root.values());
        let repeated_tables: usize = top_values.filter_map(Value::as_array).map(Vec::len).sum();
        let bytes = VALUE_BYTES * self.sources.len() as u64 + TABLE_BYTES * repeated_tables as u64;
        bytes.saturating_sub(ORDINARY_BYTES)
    }

    /// The document's keys and values, not yet checked.
    #[cfg(feature = "python")]
    pub fn values(&self) -> &Value {
        &self.root
    }

    /// Reads the whole document into its tables, and the files of its signals, whose paths are relative to `base`.
    pub fn read(&self, base: &Path) -> Result<PipelineTables> {
        // The first reading finds the files, and the second hands their rows to the formulas.
        let unread = PipelineTables::from_value(&self.root).map_err(|error| self.in_users_words(&error))?;
        if unread.signal.is_empty() {
            return Ok(unread);
        }
        let signals = ReadSignals::new(&unread.signal, base, unread.units).map_err(|error| self.locate(error))?;
        let mut tables =
            PipelineTables::with_signals(&self.root, &signals.all).map_err(|error| self.in_users_words(&error))?;
        for (table, digest) in tables.signal.iter_mut().zip(&signals.digests) {
            table.digest = Some(digest.clone());
        }
        Ok(PipelineTables { read_signals: signals, ..tables })
    }

    /// Rewords and locates an `error` of serde.
    fn in_users_words(&self, error: &serde_path_to_error::Error<serde_json::Error>) -> Error {
        let complaint = error.inner().to_string();
        let mut at = error.path().to_string().trim_start_matches('.').to_owned();
        // Inside a table that is told apart by its `kind`, the path stops short of the key.
        if let Some(inner) = message::unknown_key(&complaint).map(|name| key::child(&at, name))
            && self.sources.contains_key(&inner)
        {
            at = inner;
        }
        self.locate(Error::input(message::about_value(&complaint)).at_key(at))
    }

    /// Puts the file, the line and the key before an error that blames a key.
    pub fn locate(&self, error: Error) -> Error {
        let Some(key) = error.key() else { return error };
        let place = match key::ancestors(key).find_map(|key| self.sources.get(key)) {
            Some(ValueSource::Line(line)) if !self.name.is_empty() => format!("{}, line {line}", self.name),
            Some(ValueSource::Override(text)) => text.clone(),
            _ => self.name.clone(),
        };
        let cause = error.to_string();
        let label = if cause.starts_with(&format!("`{key}`")) { "" } else { key };
        let mut parts = vec![place.as_str(), label, &cause];
        parts.retain(|part| !part.is_empty());
        Error::new(error.kind(), parts.join(": "))
    }
}

/// Converts a value, and tells `note` the offset of each key. JSON is what stores keep, and unlike TOML's own reader
/// its reader refuses a list that is too long.
fn to_json(value: Spanned<DeValue>, at: &str, note: &mut dyn FnMut(&str, usize)) -> Result<Value> {
    if !at.is_empty() {
        note(at, value.span().start);
    }
    let refuse = |cause: &str| Error::input(cause).at_key(at);
    Ok(match value.into_inner() {
        DeValue::String(text) => Value::from(text),
        DeValue::Boolean(flag) => Value::from(flag),
        DeValue::Datetime(date) => Value::from(date.to_string()),
        DeValue::Integer(digits) => {
            let number = i64::from_str_radix(digits.as_str(), digits.radix());
            Value::from(number.map_err(|_| refuse("the number is too large"))?)
        }
        DeValue::Float(digits) => match digits.as_str().parse::<f64>() {
            // So `1e3` counts steps, and `2.0` is no change from `2`.
            Ok(number) if number.fract() == 0. && number.abs() < 2f64.powi(53) => Value::from(number as i64),
            Ok(number) if number.is_finite() => Value::from(number),
            _ => return Err(refuse("the number must be finite")),
        },
        DeValue::Array(items) => {
            let items = items.into_iter().enumerate().map(|(i, item)| to_json(item, &format!("{at}[{i}]"), note));
            Value::Array(items.collect::<Result<_>>()?)
        }
        DeValue::Table(entries) => {
            let mut table = Map::new();
            for (name, entry) in entries {
                let name = name.into_inner().into_owned();
                let entry = to_json(entry, &key::child(at, &name), note)?;
                table.insert(name, entry);
            }
            Value::Object(table)
        }
    })
}
