//! Named groups. Each node and edge carries the number of the set of groups that it belongs to.

use std::collections::{BTreeMap, HashMap};

use unicode_normalization::UnicodeNormalization;

use super::limits;
use crate::error::{Error, Result};

/// What Gmsh calls its entities, by their dimension.
pub const DIMENSIONS: [&str; 4] = ["point", "curve", "surface", "volume"];
/// The most names, or families of spellings, in a message.
const LISTED: usize = 30;
/// The soft hyphen and the spaces of no width, which come along when a name is pasted.
const INVISIBLE: [char; 4] = ['\u{ad}', '\u{200b}', '\u{2060}', '\u{feff}'];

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
    /// The number of the set with these names, which is added if it is new.
    pub fn of(&mut self, mut set: Vec<String>) -> Result<u32> {
        set.retain(|name| !name.is_empty());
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
        let number = self.sets.len() as u32;
        self.numbers.insert(set.clone(), number);
        self.sets.push(set);
        Ok(number)
    }

    /// The number of the set that holds the groups of both the sets `a` and `b`.
    pub fn union(&mut self, a: u32, b: u32) -> Result<u32> {
        if a == b || b == 0 {
            return Ok(a);
        }
        if a == 0 {
            return Ok(b);
        }
        let first = self.sets[a as usize].as_slice();
        let second = self.sets[b as usize].as_slice();
        self.of([first, second].concat())
    }

    /// Gives groups other names. The sets keep their numbers.
    pub fn rename(&mut self, new_name: impl Fn(&str) -> Option<String>) {
        self.numbers.clear();
        for (number, set) in self.sets.iter_mut().enumerate() {
            for name in set.iter_mut() {
                if let Some(new) = new_name(name) {
                    *name = new;
                }
            }
            set.sort_unstable();
            set.dedup();
            self.numbers.entry(set.clone()).or_insert(number as u32);
        }
    }

    pub fn sets(&self) -> &[Vec<String>] {
        &self.sets
    }
}

/// All names in `sets`, sorted.
pub fn names(sets: &[Vec<String>]) -> Vec<String> {
    let mut names = sets.concat();
    names.sort_unstable();
    names.dedup();
    names
}

/// The memory that a set takes until the store is written: in the table, in the header and as JSON.
pub fn bytes(set: &[String]) -> u64 {
    const OF_SET: usize = 640;
    const OF_NAME: usize = 512;
    const COPIES: usize = 12;
    let of_names: usize = set.iter().map(|name| OF_NAME + COPIES * name.len()).sum();
    (OF_SET + of_names) as u64
}

/// The group that `name` means where only edges can be meant. If Gmsh has both a point and a curve with the number 1,
/// their groups are `point 1` and `curve 1`, and the name `1` means the curve.
pub fn of_edges(name: &str, sets: &[Vec<String>]) -> String {
    let curve = format!("curve {name}");
    let exists = |name: &str| sets.iter().flatten().any(|other| other == name);
    if !exists(name) && exists(&curve) { curve } else { name.to_owned() }
}

/// The error which says that `name` is not among the groups, and which are.
pub fn unknown(name: &str, sets: &[Vec<String>]) -> Error {
    let names = names(sets);
    let with_dimensions = DIMENSIONS.map(|dimension| format!("{dimension} {name}"));
    let meant: Vec<String> = with_dimensions.into_iter().filter(|name| names.contains(name)).collect();
    if !meant.is_empty() {
        return Error::input(format!("the group `{name}` could mean `{}`; name one", meant.join("` or `")));
    }
    let message = match names.len() {
        0 => format!("there is no group `{name}`: the network has no groups"),
        1..=LISTED => format!("there is no group `{name}`; the network has: {}", names.join(", ")),
        all => format!("there is no group `{name}`; the network has {all}, such as: {}", names[..LISTED].join(", ")),
    };
    Error::input(message)
}

/// A name without what varies when it is typed again: case, spaces, Unicode form, and a final `.` or `.0`.
fn canonical_name(name: &str) -> String {
    let visible: String = name.nfkc().filter(|letter| !INVISIBLE.contains(letter)).collect();
    let lowercase = visible.to_lowercase();
    let mut name = lowercase.trim().trim_end_matches(['.', ',', ';']);
    if let Some(number) = name.strip_suffix(".0")
        && number.parse::<i64>().is_ok()
    {
        name = number;
    }
    let is_separator = |letter: char| letter.is_whitespace() || letter == '_' || letter == '-';
    let words = name.split(is_separator).filter(|word| !word.is_empty());

    // A sign at either end tells `x-` from `x`, and a gap between digits tells `1 11` from `11 1`.
    let mut canonical = String::new();
    if name.starts_with('-') {
        canonical.push('-');
    }
    for word in words {
        if canonical.ends_with(char::is_numeric) && word.starts_with(char::is_numeric) {
            canonical.push(' ');
        }
        canonical.push_str(word);
    }
    if name.ends_with('-') {
        canonical.push('-');
    }
    canonical
}

/// A warning about groups whose names differ only in their spelling.
pub fn spelling_warning(sets: &[Vec<String>]) -> Option<String> {
    let mut families = BTreeMap::<String, Vec<&str>>::new();
    for name in sets.iter().flatten() {
        let family = families.entry(canonical_name(name)).or_default();
        if family.len() < LISTED && !family.contains(&name.as_str()) {
            family.push(name);
        }
    }
    let mut lists = Vec::new();
    for family in families.values().filter(|family| family.len() > 1).take(LISTED) {
        lists.push(format!("`{}`", family.join("`, `")));
    }
    if lists.is_empty() {
        return None;
    }
    Some(format!("these groups differ only in their spelling, and are kept apart: {}", lists.join("; ")))
}
