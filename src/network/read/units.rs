//! The units that a file states. Nothing is converted, so they must agree with each other.

use super::text::excerpt;
use crate::error::Result;
use crate::network::columns::without_unit;
use crate::network::refusal::error_at;

/// The spellings of one unit, the usual one first.
type Spellings = &'static [&'static str];

#[rustfmt::skip]
const LENGTHS: &[Spellings] = &[
    &["m", "M", "meter", "meters", "metre", "metres"], &["km"], &["dm"], &["cm", "CM"],
    &["mm", "MM", "millimeter", "millimeters", "millimetre", "millimetres"],
    &["µm", "μm", "um", "UM", "micron", "microns", "micrometer", "micrometers", "micrometre", "micrometres"],
    &["nm"], &["in", "IN", "inch", "inches"], &["ft", "FT", "foot", "feet"], &["px", "pixel", "pixels", "voxel"],
];
const FORCES: &[Spellings] =
    &[&["N"], &["kN", "KN", "kn"], &["MN"], &["GN"], &["mN"], &["µN", "μN", "uN"], &["nN"], &["lbf"], &["kip", "kips"]];
const MASSES: &[Spellings] =
    &[&["kg", "KG", "Kg"], &["g"], &["mg"], &["µg", "μg", "ug"], &["t", "tonne"], &["lbm", "lb"]];
const QUANTITIES: [&[Spellings]; 3] = [LENGTHS, FORCES, MASSES];
/// The place of the lengths in [`QUANTITIES`].
const LENGTH: usize = 0;

/// A unit of length, force or mass, as its places in [`QUANTITIES`].
#[derive(Clone, Copy)]
struct BaseUnit {
    quantity: usize,
    unit: usize,
}

impl BaseUnit {
    /// The unit that is spelt so.
    fn named(word: &str) -> Option<Self> {
        for (quantity, units) in QUANTITIES.iter().enumerate() {
            if let Some(unit) = units.iter().position(|spellings| spellings.contains(&word)) {
                return Some(Self { quantity, unit });
            }
        }
        None
    }

    /// The units in a word, which may be a force or a mass with a length right behind it, as in `kNm`.
    fn in_word(word: &str) -> Vec<Self> {
        if let Some(unit) = Self::named(word) {
            return vec![unit];
        }
        for (at, _) in word.char_indices().take(4) {
            if let Some(first) = Self::named(&word[..at])
                && let Some(second) = Self::named(&word[at..])
                && first.quantity != LENGTH
                && second.quantity == LENGTH
            {
                return vec![first, second];
            }
        }
        Vec::new()
    }

    /// The units in all words of a text.
    fn in_text(text: &str) -> impl Iterator<Item = Self> {
        // Before another word, `in` is no inch.
        let text = text.trim().strip_prefix("in ").unwrap_or(text);
        let words = text.split(" in ").flat_map(|part| part.split(|c: char| !c.is_alphabetic()));
        words.flat_map(Self::in_word)
    }
}

/// The unit in brackets behind a name, or nothing.
pub fn in_name(name: &str) -> &str {
    match name.split_once(['[', '(']) {
        Some((_, unit)) => unit.trim_end_matches([']', ')', ' ']),
        None => "",
    }
}

/// Whether a cell could stand in a row of units.
pub fn is_unit(cell: &str) -> bool {
    let names_a_unit = BaseUnit::in_text(cell).next().is_some();
    let stands_for_none = matches!(cell, "" | "-" | "1" | "NaN" | "nan");
    names_a_unit || stands_for_none || cell.starts_with(['[', '('])
}

/// The first unit of length, of force and of mass that a network's files have stated.
#[derive(Default)]
pub struct StatedUnits([Option<Stated>; QUANTITIES.len()]);

/// The first unit of one quantity that has been stated.
struct Stated {
    /// Its place among the units of that quantity.
    unit: usize,
    /// Where it was stated, such as "`x` in `mm`".
    words: String,
}

impl StatedUnits {
    /// Refuses the unit of the column or array `name` if it does not go with the others.
    pub fn add(&mut self, file: &str, name: &str, unit: &str) -> Result<()> {
        for base in BaseUnit::in_text(unit) {
            let bare = without_unit(name);
            let words = format!("{} in {}", excerpt(bare), excerpt(unit));
            let first = self.0[base.quantity].get_or_insert_with(|| Stated { unit: base.unit, words: words.clone() });
            if first.unit != base.unit {
                let cause = format!("the units differ, with {} and {words}; convert them to one system", first.words);
                return Err(error_at(file, 0, cause));
            }
        }
        Ok(())
    }
}
