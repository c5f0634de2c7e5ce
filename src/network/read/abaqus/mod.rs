//! Abaqus input files: the beams and trusses of a model, with their sections, masses, releases and supports.
//!
//! `cards` gives the keywords and their rows, `parser` makes a `deck` of them, and `assembly` fills the draft from that.

mod assembly;
mod cards;
mod deck;
mod geometry;
mod parser;
mod section;
mod sets;

use std::path::{Path, PathBuf};

use self::cards::Cards;
use super::intake::Intake;
use crate::error::Result;

/// Whether the `start` of a file is that of an input file: its first line with anything on it has a keyword or a comment,
/// and some line has a keyword that we know.
pub fn is_input(start: &[u8]) -> bool {
    const KEYWORDS: [&str; 6] = ["*heading", "*node", "*element", "*include", "*part", "*preprint"];
    let start = String::from_utf8_lossy(start).to_lowercase();
    let mut lines = start.split(['\n', '\r']).map(str::trim_start).filter(|line| !line.is_empty());
    let is_all_comments = lines.clone().all(|line| line.starts_with("**"));
    start.trim_start().starts_with('*')
        && (is_all_comments || lines.any(|line| KEYWORDS.iter().any(|keyword| line.starts_with(keyword))))
}

/// The file, and all that it includes.
pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
    let mut cards = Cards::open(path)?;
    while cards.keyword()?.is_some() {}
    Ok(cards.files)
}

pub fn read(path: &Path, intake: &mut Intake) -> Result<()> {
    assembly::fill(&parser::parse(Cards::open(path)?, intake)?, intake)
}
