//! The keywords that hold nodes or release the ends of beams.

use super::deck::{Assignment, ROOT};
use super::keyword::Keyword;
use super::parser::DeckParser;
use super::vocabulary::{folded, value_among};
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE};
use crate::error::Result;
use crate::network::read::text::excerpt;

/// The moment about n1, which is the only one of a plane beam.
pub const ABOUT_N1: u8 = TORQUE << 1;
const ABOUT_N2: u8 = TORQUE << 2;
/// The named boundary conditions, with the components that each fixes.
const NAMED_SUPPORTS: [(&str, u8); 8] = [
    ("ENCASTRE", 0b111_111),
    ("PINNED", 0b000_111),
    ("XSYMM", 0b110_001),
    ("YSYMM", 0b101_010),
    ("ZSYMM", 0b011_100),
    ("XASYMM", 0b001_110),
    ("YASYMM", 0b010_101),
    ("ZASYMM", 0b100_011),
];
/// The named conditions that keep a section from deforming.
const OF_SECTIONS: [&str; 3] = ["NOWARP", "NOOVAL", "NODEFORM"];
/// The remark on a `*BOUNDARY` that holds more than displacements and rotations.
const WARPING: &str = "what it holds beyond the components 1 to 6, such as warping";

impl DeckParser<'_, '_> {
    /// Reads `*BOUNDARY`.
    pub fn read_supports(&mut self, keyword: &Keyword) -> Result<()> {
        if let Some(remark) = self.history.lateness() {
            return self.pass_over(keyword, Some(remark));
        }
        keyword.accept("TYPE", |value| value_among(value, &["DISPLACEMENT"]).is_some());
        // Nothing has moved before the first step, so what is fixed where it is stays at zero.
        keyword.accept("FIXED", |_| true);
        keyword.accept("NAME", |_| true);
        let is_first = self.history.note_boundary();
        let drops_earlier = self.cards.choice(keyword, "OP", &["MOD", "NEW"])? == "NEW";
        if drops_earlier && is_first {
            let assignments = &mut self.deck.scopes[ROOT].assignments.items;
            assignments.retain(|(_, what)| !matches!(what, Assignment::Support(_)));
        }
        while self.cards.next_row()? {
            let mask = self.read_components(keyword)?;
            let is_held_at_zero = self.cards.number(3).is_ok_and(|value| value == 0.);
            if !is_held_at_zero {
                self.unused(&keyword.shown, Some("its values that are not zero, so those components are held at zero"));
            }
            self.assign_to_row(Assignment::Support(mask))?;
        }
        Ok(())
    }

    /// The mask of the components that a row of `*BOUNDARY` holds.
    fn read_components(&mut self, keyword: &Keyword) -> Result<u8> {
        let word = self.cards.field(1);
        let of_supports = NAMED_SUPPORTS.map(|(name, _)| name);
        let names = [&of_supports[..], &OF_SECTIONS].concat();
        if let Some(name) = value_among(word, &names) {
            if let Some((_, mask)) = NAMED_SUPPORTS.into_iter().find(|&(known, _)| known == name) {
                return Ok(mask);
            }
            self.unused(&keyword.shown, Some(WARPING));
            return Ok(0);
        }
        let first = self.cards.integer(1, None)?;
        let last = match self.cards.integer(2, Some(0))? {
            0 => first,
            last if last >= first => last,
            last => return Err(self.cards.error(format!("the components run backwards, from {first} to {last}"))),
        };
        if first < 1 || last > 6 {
            self.unused(&keyword.shown, Some(WARPING));
        }
        let mut mask = 0;
        for component in first.max(1)..=last.min(6) {
            mask |= 1 << (component - 1);
        }
        Ok(mask)
    }

    /// Reads `*RELEASE`. Each row names elements, one of their ends, and the moments that are released there.
    pub fn read_releases(&mut self) -> Result<()> {
        while self.cards.next_row()? {
            let released = self.read_released_moments()?;
            let releases = match folded(self.cards.field(1)).as_str() {
                "S1" => [released, 0],
                "S2" => [0, released],
                end => return Err(self.cards.error(format!("the end is {}, not S1 or S2", excerpt(end)))),
            };
            self.assign_to_row(Assignment::Release(releases))?;
        }
        Ok(())
    }

    /// The mask of the moments that a row of `*RELEASE` lists, as in `M1-T`.
    fn read_released_moments(&self) -> Result<u8> {
        let mut mask = 0;
        for name in folded(self.cards.field(2)).split('-') {
            mask |= match name {
                "T" => TORQUE,
                "M1" => ABOUT_N1,
                "M2" => ABOUT_N2,
                "ALLM" => TORQUE | BENDING_MOMENTS,
                _ => return Err(self.cards.error(format!("{} is none of M1, M2, T and ALLM", excerpt(name)))),
            };
        }
        Ok(mask)
    }
}
