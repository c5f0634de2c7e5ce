//! Counting, in bounded memory, the sets of groups that a file will give.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use super::names::Site;
use crate::network::{groups, limits};

/// The most nodes, and likewise edges, whose sets are followed. Of more, every so many stands for those between.
const FOLLOWED_ROWS: usize = 1 << 18;

/// A set of groups that is known only by its hash and its size.
#[derive(Clone, Copy, Default)]
struct Sketch {
    hash: u64,
    bytes: u64,
}

impl Sketch {
    fn with(self, names: &[String]) -> Self {
        let hash = names.iter().fold(self.hash, |hash, name| hash.wrapping_add(xxh3_64(name.as_bytes())));
        Self { hash, bytes: self.bytes.max(groups::bytes(&[])) + groups::bytes(names) - groups::bytes(&[]) }
    }
}

#[derive(Default)]
pub struct Census {
    /// The memory that the sets will take.
    pub bytes: u64,
    seen: HashSet<u64>,
    /// The set that each followed node, and each followed edge, is in so far.
    rows: [Vec<Sketch>; 2],
}

impl Census {
    fn count(&mut self, set: Sketch, weight: usize) {
        if self.seen.len() < limits::GROUP_SETS && self.seen.insert(set.hash) {
            self.bytes += weight as u64 * set.bytes;
        }
    }

    /// Counts the set with these names.
    pub fn add(&mut self, names: &[String]) {
        if !names.is_empty() {
            self.count(Sketch::default().with(names), 1);
        }
    }

    /// Counts the set that one of `rows` nodes or edges comes to, for a file that gives its groups array by array.
    pub fn add_to_row(&mut self, site: Site, row: usize, rows: usize, names: &[String]) {
        self.add(names);
        let stride = rows.div_ceil(FOLLOWED_ROWS).max(1);
        let followed = &mut self.rows[site as usize];
        if names.is_empty() || !row.is_multiple_of(stride) {
            return;
        }
        let slot = row / stride % FOLLOWED_ROWS;
        followed.resize(followed.len().max(slot + 1), Sketch::default());
        followed[slot] = followed[slot].with(names);
        let set = followed[slot];
        self.count(set, stride);
    }

    /// Forgets the rows, since those of another piece follow.
    pub fn next_piece(&mut self) {
        self.rows.iter_mut().for_each(Vec::clear);
    }
}
