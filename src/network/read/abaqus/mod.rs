//! Input files of Abaqus and CalculiX: the beams and trusses of a model, with their sections, masses, springs, rigid bodies,
//! releases and supports.
//!
//! `cards` gives the keywords and their rows, and keeps account of what is read of them. A first pass finds the `parameters`
//! and the `dialect`, which hold for the whole file. Then `parser` makes a `deck`, and `assembly` fills the draft from that.

mod assembly;
mod cards;
mod deck;
mod dialect;
mod geometry;
mod history;
mod keyword;
mod links;
mod listing;
mod materials;
mod parameters;
mod parser;
mod profile;
mod properties;
mod section;
mod sets;
mod supports;
mod vocabulary;

use std::path::{Path, PathBuf};

use self::cards::Cards;
use self::dialect::{DialectChoice, Signs};
use self::parameters::Parameters;
use super::intake::Intake;
use crate::error::Result;
use crate::network::recipe::Dialect;

/// Whether the first line with anything on it, in the `start` of a file, is a keyword or a comment.
pub fn starts_with_keyword(start: &[u8]) -> bool {
    start.trim_ascii_start().starts_with(b"*")
}

/// Whether some line in the `start` of a file has a keyword that we know.
pub fn has_keyword(start: &[u8]) -> bool {
    let text = String::from_utf8_lossy(start);
    text.split(['\n', '\r']).any(|line| keyword::known_name(line).is_some())
}

/// The file, and all that it includes.
pub fn files(path: &Path) -> Result<Vec<PathBuf>> {
    let mut cards = Cards::open(path)?;
    while cards.next_keyword()?.is_some() {}
    Ok(cards.files)
}

/// Reads an input file. Unless the user has chosen a `dialect`, the signs in the file decide on it.
pub fn read(path: &Path, dialect: Option<Dialect>, intake: &mut Intake) -> Result<()> {
    let (parameters, signs) = preview(path, intake)?;
    let mut cards = Cards::open(path)?;
    cards.parameters = parameters.finish(intake);
    let dialect = DialectChoice::new(dialect, signs);
    let deck = parser::parse(cards, dialect, intake)?;
    assembly::fill(&deck, intake)
}

/// Finds what holds for the whole file, wherever it stands: the parameters, and the signs of its dialect.
fn preview(path: &Path, intake: &mut Intake) -> Result<(Parameters, Signs)> {
    let mut cards = Cards::open(path)?;
    cards.wanted_comments = Signs::comments();
    let mut parameters = Parameters::default();
    let mut signs = Signs::default();
    while let Some(keyword) = cards.next_keyword()? {
        signs.look_at(&keyword, &mut cards)?;
        while keyword.name == "PARAMETER" && cards.next_row()? {
            parameters.read_line(cards.line(), intake)?;
        }
    }
    signs.look_at_comments(&cards);
    Ok((parameters, signs))
}
