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
const WARPING: &str = "what it holds beyond the components 1 to 6, such as warping";

impl DeckParser<'_, '_> {
    pub fn read_supports(&mut self, keyword: &Keyword) -> Result<()> {
        if let Some(remark) = self.history.lateness() {
            return self.pass_over(keyword, Some(remark));
        }
        keyword.accept("TYPE", |value| value_among(value, &["DISPLACEMENT"]).is_some());
        // Nothing has moved before the first step, so what is fixed where it is stays at zero.
        keyword.accept("FIXED", |_| true);
        keyword.accept("NAME", |_| true);
        let is_first = self.history.note_boundary();
        if self.cards.choice(keyword, "OP", &["MOD", "NEW"])? == "NEW" && is_first {
            self.deck.scopes[ROOT].assignments.items.retain(|(_, what)| !matches!(what, Assignment::Support(_)));
        }
        while self.cards.next_row()? {
            let mask = self.read_components(keyword)?;
            if !self.cards.number(3).is_ok_and(|value| value == 0.) {
                self.unused(&keyword.shown, Some("its values that are not zero, so those components are held at zero"));
            }
            self.assign_to_row(Assignment::Support(mask))?;
        }
        Ok(())
    }

    /// The mask of the components that a row of `*BOUNDARY` holds.
    fn read_components(&mut self, keyword: &Keyword) -> Result<u8> {
        let word = self.cards.field(1);
        let names = [&NAMED_SUPPORTS.map(|(name, _)| name)[..], &OF_SECTIONS].concat();
        if let Some(name) = value_among(word, &names) {
            let named = NAMED_SUPPORTS.into_iter().find(|&(known, _)| known == name);
            if named.is_none() {
                self.unused(&keyword.shown, Some(WARPING));
            }
            return Ok(named.map_or(0, |(_, mask)| mask));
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
        Ok((first.max(1)..=last.min(6)).map(|component| 1 << (component - 1)).sum())
    }

    pub fn read_releases(&mut self) -> Result<()> {
        while self.cards.next_row()? {
            let moment = |name: &str| match name {
                "T" => Ok(TORQUE),
                "M1" => Ok(ABOUT_N1),
                "M2" => Ok(ABOUT_N1 << 1),
                "ALLM" => Ok(TORQUE | BENDING_MOMENTS),
                _ => Err(self.cards.error(format!("{} is none of M1, M2, T and ALLM", excerpt(name)))),
            };
            let released =
                folded(self.cards.field(2)).split('-').try_fold(0, |mask, name| moment(name).map(|bit| mask | bit))?;
            let releases = match folded(self.cards.field(1)).as_str() {
                "S1" => [released, 0],
                "S2" => [0, released],
                end => return Err(self.cards.error(format!("the end is {}, not S1 or S2", excerpt(end)))),
            };
            self.assign_to_row(Assignment::Release(releases))?;
        }
        Ok(())
    }
}
