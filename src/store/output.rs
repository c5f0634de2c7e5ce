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
    // A GIF's comment follows its palette.
    let _ = File::open(path).and_then(|file| file.take(1024).read_to_end(&mut start));
    start.windows(signature.len()).any(|window| window == signature.as_bytes())
}

/// Makes sure that `path` can be written: its folder exists, and a file already there starts as ours do.
pub fn claim(path: &Path, signature: &str) -> Result<()> {
    let is_empty = path.metadata().is_ok_and(|file| file.is_file() && file.len() == 0);
    if path.symlink_metadata().is_ok() && !is_empty && !is_signed(path, signature) {
        return Err(Error::input(format!(
            "{}: exists, and beamwave did not write it; choose another path",
            path.display()
        )));
    }
    let folder = path.parent().unwrap_or(Path::new(""));
    match folder.ancestors().find(|ancestor| ancestor.exists()).filter(|ancestor| !ancestor.is_dir()) {
        Some(file) => Err(Error::input(format!("{}: is a file, where a folder is needed", file.display()))),
        None => files::create_dir(folder),
    }
}

/// Writes a file that has the [`SIGNATURE`].
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    claim(path, SIGNATURE)?;
    files::replace(path, &[bytes])
}

/// The path's extension in lower case, if it has one and is not a folder.
pub fn extension(path: &Path) -> Option<String> {
    path.extension().filter(|_| !path.is_dir()).map(|extension| extension.to_string_lossy().to_lowercase())
}

/// `text` as it must stand in HTML or XML to remain text.
pub fn escaped(text: &str) -> String {
    [('&', "&amp;"), ('<', "&lt;"), ('>', "&gt;"), ('"', "&quot;"), ('\'', "&#39;")]
        .iter()
        .fold(text.to_owned(), |text, (special, entity)| text.replace(*special, entity))
}

/// A CSV cell that stays text, also in a spreadsheet, which would run one that starts like a formula.
pub fn text_cell(text: &str) -> String {
    let guard = if text.trim_start().starts_with(['=', '+', '-', '@', '\'']) { "'" } else { "" };
    if text.chars().all(|c| c.is_alphanumeric() || "._".contains(c)) {
        return text.to_owned();
    }
    format!("\"{guard}{}\"", text.replace('"', "\"\""))
}
