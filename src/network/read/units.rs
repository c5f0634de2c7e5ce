//! The units that a file states. Nothing is converted, so they must agree with each other.

use super::text::excerpt;
use crate::error::Result;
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

/// A unit of length, force or mass, as its places in [`QUANTITIES`].
#[derive(Clone, Copy)]
struct Base {
    quantity: usize,
    unit: usize,
}

impl Base {
    fn named(word: &str) -> Option<Self> {
        (0..QUANTITIES.len()).find_map(|quantity| {
            Some(Self { quantity, unit: QUANTITIES[quantity].iter().position(|unit| unit.contains(&word))? })
        })
    }

    /// The bases in a word, which may be a force or a mass with a length right behind it, as in `kNm`.
    fn in_word(word: &str) -> Vec<Self> {
        let product = |(at, _): (usize, char)| {
            let first = Self::named(&word[..at])?;
            let length = Self::named(&word[at..])?;
            (first.quantity != 0 && length.quantity == 0).then(|| vec![first, length])
        };
        let whole = Self::named(word).map(|base| vec![base]);
        whole.or_else(|| word.char_indices().take(4).find_map(product)).unwrap_or_default()
    }

    fn all(text: &str) -> impl Iterator<Item = Self> {
        // Before another word, `in` is no inch.
        let parts = text.trim().strip_prefix("in ").unwrap_or(text).split(" in ");
        parts.flat_map(|part| part.split(|c: char| !c.is_alphabetic())).flat_map(Self::in_word)
    }
}

/// The unit in brackets behind a name, or nothing.
pub fn in_name(name: &str) -> &str {
    name.split_once(['[', '(']).map_or("", |(_, unit)| unit.trim_end_matches([']', ')', ' ']))
}

/// Whether a cell could stand in a row of units.
pub fn is_unit(cell: &str) -> bool {
    Base::all(cell).next().is_some() || cell.starts_with(['[', '(']) || ["", "-", "1", "NaN", "nan"].contains(&cell)
}

/// The first unit of length, of force and of mass that a network's files have stated.
#[derive(Default)]
pub struct StatedUnits([Option<Stated>; QUANTITIES.len()]);

struct Stated {
    unit: usize,
    /// Such as "`x` in `mm`".
    words: String,
}

impl StatedUnits {
    /// Refuses the unit of the column or array `name` if it does not go with the others.
    pub fn add(&mut self, file: &str, name: &str, unit: &str) -> Result<()> {
        for base in Base::all(unit) {
            let bare = name.split(['[', '(']).next().unwrap_or(name).trim();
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
