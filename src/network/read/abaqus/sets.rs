//! The ids of all instances in one numbering, and which of them a name means.

use std::collections::HashSet;

use super::deck::{Deck, IdRange, Members, SetKind, Target};
use crate::error::Result;
use crate::network::limits;
use crate::network::read::text::excerpt;
use crate::network::refusal::error_at;

/// Each instance has ids of its own, to which an offset is added. The first keeps them.
pub struct Numbering<'d> {
    deck: &'d Deck,
    /// From one offset to the next: a power of ten, so that the own id can still be read.
    pub span: i64,
    offsets: Vec<i64>,
}

impl<'d> Numbering<'d> {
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

    /// The ids that some `targets` mean where they stand, in this `instance`.
    pub fn ranges(&self, instance: usize, kind: SetKind, targets: &[Target]) -> Result<Vec<IdRange>> {
        let (mut ranges, mut seen, mut waiting) = (Vec::new(), HashSet::new(), vec![(instance, targets)]);
        while let Some((instance, targets)) = waiting.pop() {
            for target in targets {
                let instance = target.instance.map_or(instance, |index| index as usize);
                let name = match &target.members {
                    Members::Ids(range) => {
                        ranges.extend(self.range(instance, *range));
                        continue;
                    }
                    Members::Named(name) => name.to_uppercase(),
                };
                // A name may be an instance's, a dot, and a name there.
                let within = name
                    .match_indices('.')
                    .filter_map(|(dot, _)| Some((*self.deck.instance_indices.get(&name[..dot])?, &name[dot + 1..])));
                let mut readings = [(instance, name.as_str())].into_iter().chain(within);
                let is_known = readings.any(|(instance, name)| {
                    let scope = &self.deck.scopes[self.deck.instances[instance].scope];
                    if let Some(&set) = scope.set_indices[kind as usize].get(name) {
                        waiting.extend(
                            seen.insert((instance, set))
                                .then(|| (instance, &scope.sets[kind as usize][set].targets.items[..])),
                        );
                        return true;
                    }
                    name.parse().map(|id| ranges.extend(self.range(instance, IdRange::one(id)))).is_ok()
                });
                if !is_known {
                    let things = ["nodes", "elements"][kind as usize];
                    return Err(target
                        .spot
                        .error(&self.deck.files, format!("there is no set of {things} {}", excerpt(&name))));
                }
            }
        }
        Ok(ranges)
    }

    fn range(&self, instance: usize, IdRange { first, last, step }: IdRange) -> Option<IdRange> {
        Some(IdRange { first: self.id(instance, first)?, last: self.id(instance, last.min(self.span - 1))?, step })
    }
}

/// The indices of the `records` whose ids are in some `ranges`, each once. The records ascend by id.
pub fn members<T>(records: &[T], id_of: fn(&T) -> i64, ranges: &[IdRange]) -> Vec<usize> {
    let mut indices = Vec::new();
    for &IdRange { first, last, step } in ranges {
        let from = records.partition_point(|record| id_of(record) < first);
        let within = (from..records.len()).take_while(|&index| id_of(&records[index]) <= last);
        indices.extend(within.filter(|&index| (id_of(&records[index]) - first) % step == 0));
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
