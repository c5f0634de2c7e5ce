//! 3MF files with beam lattices: a ZIP archive of XML parts, whose objects a build places.

mod archive;
mod build;
mod model;
mod part;
mod tag;
mod vocabulary;

use std::collections::HashSet;
use std::path::Path;

use self::archive::Archive;
use self::model::Models;
use super::intake::Intake;
use crate::error::Result;

/// How a ZIP archive starts.
pub const SIGNATURE: &[u8] = b"PK\x03\x04";

/// Reads the part with the build and all parts that it refers to, and then places their lattices.
pub fn read(path: &Path, intake: &mut Intake) -> Result<()> {
    let mut archive = Archive::open(path)?;
    intake.reserve_bytes(archive.bytes())?;
    let mut models = Models::default();
    let mut waiting = vec![archive.root_model()?];
    let mut done = HashSet::new();
    while let Some(key) = waiting.pop() {
        let is_new = done.insert(key.clone());
        if is_new {
            let markup = archive.markup(&key)?;
            let referred_to = part::read_part(markup, &key, &mut models, intake)?;
            waiting.extend(referred_to);
        }
    }
    build::place(&models, intake)
}
