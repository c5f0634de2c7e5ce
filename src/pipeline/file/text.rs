//! A pipeline file as editors save it.

use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::document::Document;
use crate::error::{Error, Result};

/// The largest pipeline file.
const MAX_BYTES: u64 = 16 << 20;

/// The text of the file at `path`.
pub fn read_text(path: &Path) -> Result<String> {
    let refuse = |cause: &dyn std::fmt::Display| Error::input(format!("{}: {cause}", path.display()));
    let file = std::fs::File::open(path).map_err(|e| refuse(&e))?;
    let mut bytes = Vec::new();
    file.take(MAX_BYTES + 1).read_to_end(&mut bytes).map_err(|e| refuse(&e))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(refuse(&"a pipeline file is limited to 16 MiB"));
    }
    // In UTF-16, one byte of the first letter is zero.
    let encoding: &'static Encoding = match bytes[..] {
        [0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, ..] => UTF_16LE,
        _ if std::str::from_utf8(&bytes).is_ok() => UTF_8,
        _ => WINDOWS_1252,
    };
    // `decode` lets a byte-order mark overrule the guess, and removes it.
    let (text, encoding, _) = encoding.decode(&bytes);
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    // In a code page of two bytes a letter, the second can look like a backslash.
    if encoding == WINDOWS_1252
        && let Err(error) = Document::parse(&path.display().to_string(), &text)
    {
        return Err(Error::input(format!(
            "{error}\nThe file was read as Windows-1252; if it is not, save it as UTF-8."
        )));
    }
    Ok(text)
}
