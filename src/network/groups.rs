//! Named groups. Each node and edge carries the number of the set of groups that it belongs to.

use std::collections::HashMap;

use super::limits;
use crate::error::{Error, Result};

/// The sets of group names in use. Set 0 is empty.
pub struct GroupSets {
    sets: Vec<Vec<String>>,
    numbers: HashMap<Vec<String>, u32>,
}

impl Default for GroupSets {
    fn default() -> Self {
        Self { sets: vec![Vec::new()], numbers: HashMap::from([(Vec::new(), 0)]) }
    }
}

impl GroupSets {
    /// The number of the set with these names.
    pub fn of(&mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Result<u32> {
        let mut set: Vec<String> = names.into_iter().map(Into::into).filter(|name| !name.is_empty()).collect();
        set.sort_unstable();
        set.dedup();
        if let Some(&number) = self.numbers.get(&set) {
            return Ok(number);
        }
        if self.sets.len() >= limits::GROUP_SETS || set.len() > limits::GROUPS_EACH {
            return Err(Error::input(format!(
                "too many groups: the limits are {} combinations, and {} groups on one node or edge",
                limits::GROUP_SETS,
                limits::GROUPS_EACH
            )));
        }
        self.numbers.insert(set.clone(), self.sets.len() as u32);
        self.sets.push(set);
        Ok(self.sets.len() as u32 - 1)
    }

    /// The set that holds the groups of both.
    pub fn union(&mut self, a: u32, b: u32) -> Result<u32> {
        if a == b || a.min(b) == 0 {
            return Ok(a.max(b));
        }
        self.of([&self.sets[a as usize][..], &self.sets[b as usize]].concat())
    }

    pub fn sets(&self) -> &[Vec<String>] {
        &self.sets
    }
}

/// All names in `sets`, sorted.
pub fn names(sets: &[Vec<String>]) -> Vec<String> {
    sets.iter().flatten().cloned().collect::<std::collections::BTreeSet<_>>().into_iter().collect()
}

/// Says that `name` is not among the groups, and which are.
pub fn unknown(name: &str, sets: &[Vec<String>]) -> Error {
    let names = names(sets);
    Error::input(match names.len() {
        0 => format!("there is no group `{name}`: the network has no groups"),
        1..=30 => format!("there is no group `{name}`; the network has: {}", names.join(", ")),
        all => format!("there is no group `{name}`; the network has {all}, such as: {}", names[..30].join(", ")),
    })
}
