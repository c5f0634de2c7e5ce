//! Where exports and plots go, without replacing anybody else's files.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result};
use crate::store::files;

/// The words near the start of every file whose format has room for them.
pub const SIGNATURE: &str = "made by beamwave";

/// Whether the file at `path` has `signature` near its start.
pub fn is_signed(path: &Path, signature: &str) -> bool {
    let mut start = Vec::new();
    // A GIF's comment follows its palette, hence so many bytes. A file that cannot be read counts as not signed.
    let _ = File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    start.windows(signature.len()).any(|window| window == signature.as_bytes())
}

/// Makes sure that `path` can be written: its folder exists, and a file already there starts as ours do.
pub fn claim(path: &Path, signature: &str) -> Result<()> {
    let is_empty = path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
    let exists = path.symlink_metadata().is_ok();
    if exists && !is_empty && !is_signed(path, signature) {
        return Err(Error::input(format!(
            "{}: exists, and beamwave did not write it as such a file; choose another path",
            path.display()
        )));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    if let Some(existing) = folder.ancestors().find(|ancestor| ancestor.exists())
        && !existing.is_dir()
    {
        return Err(Error::input(format!("{}: is a file, where a folder is needed", existing.display())));
    }
    files::create_dir(folder)
}

/// Writes a file that has the [`SIGNATURE`].
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    claim(path, SIGNATURE)?;
    files::replace(path, &[bytes])
}

/// The path's extension in lower case, if it has one and is not a folder.
pub fn extension(path: &Path) -> Option<String> {
    let extension = path.extension()?;
    if path.is_dir() {
        return None;
    }
    Some(extension.to_string_lossy().to_lowercase())
}

/// `text` as it must stand in HTML or XML to remain text.
pub fn escaped(text: &str) -> String {
    let mut escaped = text.to_owned();
    // The ampersand comes first, since each entity has one.
    for (special, entity) in [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")] {
        escaped = escaped.replace(special, entity);
    }
    escaped
}

/// A CSV cell that stays text, also in a spreadsheet, which would run one that starts like a formula.
pub fn text_cell(text: &str) -> String {
    let is_plain = text.chars().all(|c| c.is_alphanumeric() || "._".contains(c));
    if is_plain {
        return text.to_owned();
    }
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@', '\'']) { "'" } else { "" };
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
