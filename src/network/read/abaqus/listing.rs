//! The keywords that list nodes or elements as sets.

use std::iter::once;

use super::deck::{DeckTarget, IdRange, IdSelection, Scope, Set, SetKind};
use super::keyword::Keyword;
use super::parser::{DeckParser, NAMED_BYTES};
use crate::error::Result;
use crate::network::read::intake::HeldList;
use crate::network::read::text::excerpt;

impl DeckParser<'_, '_> {
    /// The index of the set that the option NSET or ELSET names, if the `keyword` has that.
    pub fn set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<Option<usize>> {
        let Some(name) = keyword.option(["NSET", "ELSET"][kind as usize]) else { return Ok(None) };
        self.reserve_in_scope(NAMED_BYTES + 4 * name.len() as u64)?;
        let Scope { sets, set_indices, .. } = &mut self.deck.scopes[self.scope];
        let sets = &mut sets[kind as usize];
        Ok(Some(*set_indices[kind as usize].entry(name.to_uppercase()).or_insert_with(|| {
            sets.push(Set { name: name.to_owned(), ..Set::default() });
            sets.len() - 1
        })))
    }

    /// Adds to one of the lists of a `set` of the open scope.
    pub fn add_to_set(
        &mut self,
        kind: SetKind,
        set: usize,
        list: fn(&mut Set) -> &mut HeldList<DeckTarget>,
        more: impl ExactSizeIterator<Item = DeckTarget>,
    ) -> Result<()> {
        let scope = &mut self.deck.scopes[self.scope];
        let targets = list(&mut scope.sets[kind as usize][set]);
        let before = targets.bytes();
        targets.extend(self.intake, more)?;
        scope.set_bytes += targets.bytes() - before;
        Ok(())
    }

    pub fn read_set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<()> {
        self.cards.required(keyword, &keyword.name)?;
        let Some(set) = self.set(keyword, kind)? else { return Ok(()) };
        // These concern only how a set is shown and ordered.
        keyword.accept("INTERNAL", |_| true);
        keyword.accept("UNSORTED", |_| true);
        let index_of = |name: &str| {
            let unknown = || self.cards.refusal(keyword, format!("no instance above is called {}", excerpt(name)));
            self.deck.instance_indices.get(&name.to_uppercase()).map(|&index| index as u32).ok_or_else(unknown)
        };
        let instance = keyword.option("INSTANCE").map(index_of).transpose()?;
        if kind == SetKind::Nodes && keyword.has("ELSET") {
            self.unused("*NSET, ELSET=", Some("that set of nodes is empty"));
        }
        let generates = keyword.has("GENERATE");
        while self.cards.next_row()? {
            for field in 0..if generates { 1 } else { self.cards.width() } {
                let mut target = match generates {
                    true => DeckTarget::ids(self.read_range()?, self.cards.spot),
                    false if self.cards.field(field).is_empty() => continue,
                    false => self.target(field)?,
                };
                target.instance = instance;
                if instance.is_none() {
                    self.freeze(kind, &mut target.members);
                }
                self.add_to_set(kind, set, |set| &mut set.listed, once(target))?;
            }
        }
        Ok(())
    }

    fn read_range(&self) -> Result<IdRange> {
        let first = self.cards.integer(0, None)?;
        let last = self.cards.integer(1, None)?;
        let step = self.cards.integer(2, Some(1))?;
        if last < first || step < 0 {
            return Err(self.cards.error(format!("steps of {step} do not lead up from {first} to {last}")));
        }
        Ok(IdRange { first, last, step: step.max(1) })
    }

    /// Makes the name of a set mean what that has listed so far, and not what it may gain further down.
    fn freeze(&self, kind: SetKind, members: &mut IdSelection) {
        let scope = &self.deck.scopes[self.scope];
        if let IdSelection::Named(name) = members
            && let Some(&set) = scope.set_indices[kind as usize].get(&name.to_uppercase())
        {
            *members = IdSelection::Earlier { set, listed: scope.sets[kind as usize][set].listed.count };
        }
    }
}
