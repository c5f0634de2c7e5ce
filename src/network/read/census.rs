//! Counting, in bounded memory, the sets of groups that a file will give.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64;

use super::names::Site;
use crate::network::{groups, limits};

/// The most nodes, and likewise edges, whose sets are followed. If there are more, an evenly spaced sample is.
const FOLLOWED_ROWS: usize = 1 << 18;

/// A set of groups that is known only by its hash and its size.
#[derive(Clone, Copy, Default)]
struct Sketch {
    hash: u64,
    bytes: u64,
}

impl Sketch {
    /// The set with these groups added. Hashes are summed, so the order in which groups come does not matter.
    fn with(self, names: &[String]) -> Self {
        let mut hash = self.hash;
        for name in names {
            hash = hash.wrapping_add(xxh3_64(name.as_bytes()));
        }
        let empty_set_bytes = groups::bytes(&[]);
        let added_bytes = groups::bytes(names) - empty_set_bytes;
        Self { hash, bytes: self.bytes.max(empty_set_bytes) + added_bytes }
    }
}

/// The sets of groups that a survey has met.
#[derive(Default)]
pub struct Census {
    /// The memory that the sets will take.
    pub bytes: u64,
    /// The hashes of the sets that have been counted.
    seen: HashSet<u64>,
    /// The set that each followed node, and each followed edge, is in so far.
    rows: [Vec<Sketch>; 2],
}

impl Census {
    /// Counts a set that is new, as one that stands for `weight` sets.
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
        if followed.len() <= slot {
            followed.resize(slot + 1, Sketch::default());
        }
        let set = followed[slot].with(names);
        followed[slot] = set;
        self.count(set, stride);
    }

    /// Forgets the rows, since those of another piece follow.
    pub fn next_piece(&mut self) {
        for followed in &mut self.rows {
            followed.clear();
        }
    }
}
