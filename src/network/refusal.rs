//! Errors that point at a line of a file, or at a setting.

use std::fmt::Display;

use crate::error::{Error, Result};

/// The error `path: line N: cause`, without the line if it is 0.
pub fn error_at(file: impl Display, line: u32, cause: impl Display) -> Error {
    // Not generic, so that it is compiled once.
    fn inner(file: &dyn Display, line: u32, cause: &dyn Display) -> Error {
        let message = if line == 0 { format!("{file}: {cause}") } else { format!("{file}: line {line}: {cause}") };
        Error::input(message)
    }
    inner(&file, line, &cause)
}

/// An error that blames the setting `key`.
pub fn bad_setting(key: &str, cause: impl Display) -> Error {
    Error::input(format!("`{key}` {cause}")).at_key(key)
}

/// Refuses any of `values` that is not a positive number.
pub fn require_positive(key: &str, values: impl IntoIterator<Item = f64>) -> Result<()> {
    // Not generic, so that it is compiled once.
    fn check(key: &str, value: f64) -> Result<()> {
        if value.is_finite() && value > 0. {
            return Ok(());
        }
        Err(bad_setting(key, format!("must be positive and finite, not {value}")))
    }
    for value in values {
        check(key, value)?;
    }
    Ok(())
}
