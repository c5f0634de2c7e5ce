//! The keywords that list nodes or elements as sets.

use std::iter::once;

use super::deck::{DeckTarget, IdRange, IdSelection, Set, SetKind};
use super::keyword::Keyword;
use super::parser::{DeckParser, NAMED_BYTES};
use crate::error::Result;
use crate::network::read::intake::HeldList;
use crate::network::read::text::excerpt;

impl DeckParser<'_, '_> {
    /// The index of the set that the option NSET or ELSET names, if the `keyword` has that. A new name makes a new set.
    pub fn open_set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<Option<usize>> {
        let option = match kind {
            SetKind::Nodes => "NSET",
            SetKind::Elements => "ELSET",
        };
        let Some(name) = keyword.option(option) else { return Ok(None) };
        self.reserve_in_scope(NAMED_BYTES + 4 * name.len() as u64)?;
        let scope = &mut self.deck.scopes[self.scope];
        let sets = &mut scope.sets[kind as usize];
        let index = *scope.set_indices[kind as usize].entry(name.to_uppercase()).or_insert(sets.len());
        if index == sets.len() {
            sets.push(Set { name: name.to_owned(), ..Set::default() });
        }
        Ok(Some(index))
    }

    /// Adds `more` targets to a `set` of the open scope. `list` picks which of its two lists takes them.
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

    /// Reads `*NSET` or `*ELSET`.
    pub fn read_set(&mut self, keyword: &Keyword, kind: SetKind) -> Result<()> {
        // The option that names the set is called like the keyword.
        self.cards.required(keyword, &keyword.name)?;
        let Some(set) = self.open_set(keyword, kind)? else { return Ok(()) };
        // These concern only how a set is shown and ordered.
        keyword.accept("INTERNAL", |_| true);
        keyword.accept("UNSORTED", |_| true);
        let instance = self.named_instance(keyword)?;
        if kind == SetKind::Nodes && keyword.has("ELSET") {
            self.unused("*NSET, ELSET=", Some("that set of nodes is empty"));
        }
        let has_ranges = keyword.has("GENERATE");
        while self.cards.next_row()? {
            if has_ranges {
                let target = DeckTarget::ids(self.read_range()?, self.cards.spot);
                self.list_in_set(kind, set, DeckTarget { instance, ..target })?;
                continue;
            }
            for field in 0..self.cards.width() {
                if !self.cards.field(field).is_empty() {
                    let target = self.target(field)?;
                    self.list_in_set(kind, set, DeckTarget { instance, ..target })?;
                }
            }
        }
        Ok(())
    }

    /// The index of the instance that the option INSTANCE names, if the `keyword` has that.
    fn named_instance(&self, keyword: &Keyword) -> Result<Option<u32>> {
        let Some(name) = keyword.option("INSTANCE") else { return Ok(None) };
        match self.deck.instance_indices.get(&name.to_uppercase()) {
            Some(&index) => Ok(Some(index as u32)),
            None => Err(self.cards.refusal(keyword, format!("no instance above is called {}", excerpt(name)))),
        }
    }

    /// Adds a `target` from a row of `*NSET` or `*ELSET` to a `set` of the open scope.
    fn list_in_set(&mut self, kind: SetKind, set: usize, mut target: DeckTarget) -> Result<()> {
        if target.instance.is_none() {
            self.freeze(kind, &mut target.selection);
        }
        self.add_to_set(kind, set, |set| &mut set.listed, once(target))
    }

    /// Reads a row under the option GENERATE: the first id, the last, and the step.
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
    fn freeze(&self, kind: SetKind, selection: &mut IdSelection) {
        let scope = &self.deck.scopes[self.scope];
        if let IdSelection::Named(name) = selection
            && let Some(&set) = scope.set_indices[kind as usize].get(&name.to_uppercase())
        {
            let listed = scope.sets[kind as usize][set].listed.count;
            *selection = IdSelection::Earlier { set, listed };
        }
    }
}
