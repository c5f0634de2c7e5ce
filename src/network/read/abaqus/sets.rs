//! The ids of all instances in one numbering, and which of them a name means.

use std::collections::HashMap;

use super::deck::{Deck, DeckTarget, IdRange, IdSelection, Scope, SetKind};
use crate::error::Result;
use crate::network::limits;
use crate::network::read::text::excerpt;
use crate::network::refusal::error_at;

/// One numbering for the ids of all instances. It adds an offset to each instance's own ids, which is 0 for the first.
pub struct InstanceNumbering<'d> {
    deck: &'d Deck,
    /// The step from one offset to the next. It is a power of ten, so that the last digits are the instance's own id.
    pub span: i64,
    offsets: Vec<i64>,
}

/// What a target stands for.
enum Found {
    /// A range of ids in the common numbering, or `None` if it lies outside what an instance can have.
    Ids(Option<IdRange>),
    /// A set of an instance, with at most so many of the targets that it has `listed`.
    Set { instance: usize, set: usize, listed: usize },
}

impl<'d> InstanceNumbering<'d> {
    pub fn new(deck: &'d Deck) -> Result<Self> {
        let digits = deck.highest_id().max(1).ilog10() + 1;
        let span = 10i64.pow(digits);
        if deck.instances.len() as f64 * span as f64 >= 0.5 * limits::ID as f64 {
            return Err(error_at(deck.files[0].display(), 0, "it has too many instances for ids below 2^53"));
        }
        let offsets = (0..deck.instances.len() as i64).map(|index| index * span).collect();
        Ok(Self { deck, span, offsets })
    }

    /// What an `id` of an `instance` becomes in the common numbering, unless no instance can have such an id.
    pub fn id(&self, instance: usize, id: i64) -> Option<i64> {
        if !(0..self.span).contains(&id) {
            return None;
        }
        Some(self.offsets[instance] + id)
    }

    /// The ids that a `target` means where it stands, in this `instance`.
    pub fn ranges(&self, instance: usize, kind: SetKind, target: &DeckTarget) -> Result<Vec<IdRange>> {
        let mut ranges = Vec::new();
        let mut waiting = vec![(instance, std::slice::from_ref(target))];
        // How many of the listed targets have been taken from each set of each instance.
        let mut taken_of_sets = HashMap::new();
        while let Some((instance, targets)) = waiting.pop() {
            for target in targets {
                match self.look_up(instance, kind, target)? {
                    Found::Ids(Some(range)) => ranges.push(range),
                    Found::Ids(None) => {}
                    Found::Set { instance, set: index, listed } => {
                        let set = &self.scope(instance).sets[kind as usize][index];
                        let listed = listed.min(set.listed.count);
                        let key = (instance, index);
                        if !taken_of_sets.contains_key(&key) {
                            waiting.push((instance, &set.made.items));
                        }
                        let taken = taken_of_sets.entry(key).or_insert(0);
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
        let name = match target.selection {
            IdSelection::Ids(range) => return Ok(Found::Ids(self.range(instance, range))),
            IdSelection::Earlier { set, listed } => return Ok(Found::Set { instance, set, listed }),
            IdSelection::Named(ref name) => name.to_uppercase(),
        };
        if let Some(found) = self.look_up_name(instance, kind, &name) {
            return Ok(found);
        }
        // A name may be an instance's, a dot, and a name there. Either of the two may have dots of its own.
        for (dot, _) in name.match_indices('.') {
            if let Some(&named_instance) = self.deck.instance_indices.get(&name[..dot])
                && let Some(found) = self.look_up_name(named_instance, kind, &name[dot + 1..])
            {
                return Ok(found);
            }
        }
        let things = match kind {
            SetKind::Nodes => "nodes",
            SetKind::Elements => "elements",
        };
        Err(target.spot.error(&self.deck.files, format!("there is no set of {things} {}", excerpt(&name))))
    }

    /// What a `name` in upper case stands for in an `instance`: a set, or else an id.
    fn look_up_name(&self, instance: usize, kind: SetKind, name: &str) -> Option<Found> {
        if let Some(&set) = self.scope(instance).set_indices[kind as usize].get(name) {
            return Some(Found::Set { instance, set, listed: usize::MAX });
        }
        let id = name.parse().ok()?;
        Some(Found::Ids(self.range(instance, IdRange::one(id))))
    }

    /// What a `range` of an `instance` becomes in the common numbering. It ends before the ids of the next instance.
    fn range(&self, instance: usize, range: IdRange) -> Option<IdRange> {
        let first = self.id(instance, range.first)?;
        let last = self.id(instance, range.last.min(self.span - 1))?;
        Some(IdRange { first, last, step: range.step })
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
            let is_next = records.get(from).is_some_and(|record| id_of(record) == wanted);
            if !is_next {
                from += records[from..].partition_point(|record| id_of(record) < wanted);
            }
            let Some(record) = records.get(from) else { break };
            let id = id_of(record);
            if id > last {
                break;
            }
            // How far this id lies beyond one that the range has.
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
