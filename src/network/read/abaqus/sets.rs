//! The ids of all instances in one numbering, and which of them a name means.

use std::collections::HashMap;

use super::deck::{Deck, DeckTarget, IdRange, IdSelection, Scope, SetKind};
use crate::error::Result;
use crate::network::limits;
use crate::network::read::text::excerpt;
use crate::network::refusal::error_at;

/// Each instance has ids of its own, to which an offset is added. The first keeps them.
pub struct InstanceNumbering<'d> {
    deck: &'d Deck,
    /// From one offset to the next: a power of ten, so that the own id can still be read.
    pub span: i64,
    offsets: Vec<i64>,
}

/// What a target stands for.
enum Found {
    /// There are none if no such ids can be.
    Ids(Option<IdRange>),
    /// A set of an instance, with at most so many of the targets that it has `listed`.
    Set { instance: usize, set: usize, listed: usize },
}

impl<'d> InstanceNumbering<'d> {
    pub fn new(deck: &'d Deck) -> Result<Self> {
        let highest = deck.scopes.iter().map(|scope| scope.highest_id).max().unwrap_or(0);
        let span = 10i64.pow(highest.max(1).ilog10() + 1);
        if deck.instances.len() as f64 * span as f64 >= 0.5 * limits::ID as f64 {
            return Err(error_at(deck.files[0].display(), 0, "it has too many instances for ids below 2^53"));
        }
        Ok(Self { deck, span, offsets: (0..deck.instances.len() as i64).map(|index| index * span).collect() })
    }

    /// What an `id` of an `instance` becomes, unless no such id can be.
    pub fn id(&self, instance: usize, id: i64) -> Option<i64> {
        (0..self.span).contains(&id).then(|| self.offsets[instance] + id)
    }

    /// The ids that a `target` means where it stands, in this `instance`.
    pub fn ranges(&self, instance: usize, kind: SetKind, target: &DeckTarget) -> Result<Vec<IdRange>> {
        let mut ranges = Vec::new();
        let mut waiting = vec![(instance, std::slice::from_ref(target))];
        // How many of the listed targets have been taken from each set of each instance.
        let mut taken = HashMap::new();
        while let Some((instance, targets)) = waiting.pop() {
            for target in targets {
                match self.look_up(instance, kind, target)? {
                    Found::Ids(range) => ranges.extend(range),
                    Found::Set { instance, set: index, listed } => {
                        let set = &self.scope(instance).sets[kind as usize][index];
                        let listed = listed.min(set.listed.count);
                        let taken = taken.entry((instance, index)).or_insert_with(|| {
                            waiting.push((instance, &set.made.items));
                            0
                        });
                        if *taken < listed {
                            waiting.push((instance, &set.listed.items[*taken..listed]));
                            *taken = listed;
                        }
                    }
                }
            }
        }
        Ok(ranges)
    }

    fn scope(&self, instance: usize) -> &'d Scope {
        &self.deck.scopes[self.deck.instances[instance].scope]
    }

    fn look_up(&self, instance: usize, kind: SetKind, target: &DeckTarget) -> Result<Found> {
        let instance = target.instance.map_or(instance, |index| index as usize);
        let name = match target.members {
            IdSelection::Ids(range) => return Ok(Found::Ids(self.range(instance, range))),
            IdSelection::Earlier { set, listed } => return Ok(Found::Set { instance, set, listed }),
            IdSelection::Named(ref name) => name.to_uppercase(),
        };
        // A name may be an instance's, a dot, and a name there.
        let within = name
            .match_indices('.')
            .filter_map(|(dot, _)| Some((*self.deck.instance_indices.get(&name[..dot])?, &name[dot + 1..])));
        let found = [(instance, name.as_str())].into_iter().chain(within).find_map(|(instance, name)| {
            match self.scope(instance).set_indices[kind as usize].get(name) {
                Some(&set) => Some(Found::Set { instance, set, listed: usize::MAX }),
                None => Some(Found::Ids(self.range(instance, IdRange::one(name.parse().ok()?)))),
            }
        });
        let things = ["nodes", "elements"][kind as usize];
        found.ok_or_else(|| {
            target.spot.error(&self.deck.files, format!("there is no set of {things} {}", excerpt(&name)))
        })
    }

    fn range(&self, instance: usize, IdRange { first, last, step }: IdRange) -> Option<IdRange> {
        Some(IdRange { first: self.id(instance, first)?, last: self.id(instance, last.min(self.span - 1))?, step })
    }
}

/// The indices of the `records` whose ids are in some `ranges`, each once. The records ascend by id.
pub fn members<T>(records: &[T], id_of: fn(&T) -> i64, ranges: &[IdRange]) -> Vec<usize> {
    let mut indices = Vec::new();
    for &IdRange { first, last, step } in ranges {
        let mut wanted = first;
        let mut from = 0;
        // Each search passes over ids that are not wanted or not there, so a wide range with a long step costs little.
        while wanted <= last {
            if records.get(from).is_none_or(|record| id_of(record) != wanted) {
                from += records[from..].partition_point(|record| id_of(record) < wanted);
            }
            let Some(id) = records.get(from).map(id_of).filter(|&id| id <= last) else { break };
            let past = (id - first) % step;
            if past == 0 {
                indices.push(from);
            }
            wanted = (id - past).saturating_add(step);
            from += 1;
        }
        // Ranges that overlap must not make the list grow without end.
        if indices.len() > 2 * records.len() {
            indices.sort_unstable();
            indices.dedup();
        }
    }
    indices.sort_unstable();
    indices.dedup();
    indices
}
