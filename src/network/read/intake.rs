//! What a reader fills, and the account of the memory that it needs.
//!
//! Most formats tell their size bit by bit. So when the budget stops a reader, the reader goes through its file once
//! more as a *survey*, which counts and holds nothing, and the refusal names the whole need.

use std::iter::once;

use bytemuck::Pod;

use super::census::Census;
use super::labels::{Labelled, RowLabels};
use super::names::{Meaning, Site};
use super::notes::Notes;
use crate::error::Result;
use crate::network::draft::DraftNetwork;
use crate::network::groups::{self, GroupSets};
use crate::store::Buffer;

/// The reader's bytes are asked for in steps of this size, so that small additions cost no call to the system.
const STEP: u64 = 1 << 18;
/// A [`Buffer`] takes whole pages.
const PAGE: u64 = 4096;

/// Records that a reader holds beside the draft. A survey only counts them.
#[derive(Clone)]
pub struct HeldList<T> {
    pub items: Vec<T>,
    pub count: usize,
}

impl<T> Default for HeldList<T> {
    fn default() -> Self {
        Self { items: Vec::new(), count: 0 }
    }
}

impl<T> HeldList<T> {
    /// A list that grows may be in memory twice for a moment.
    const ITEM_BYTES: u64 = 2 * size_of::<T>() as u64;

    pub fn push(&mut self, intake: &mut Intake, item: T) -> Result<()> {
        self.extend(intake, once(item))
    }

    /// Makes room for all the `items` before it takes the first.
    pub fn extend(&mut self, intake: &mut Intake, items: impl ExactSizeIterator<Item = T>) -> Result<()> {
        intake.reserve_bytes(Self::ITEM_BYTES * items.len() as u64)?;
        self.count += items.len();
        if !intake.is_survey {
            self.items.extend(items);
        }
        Ok(())
    }

    /// The memory that has been reserved for the items.
    pub fn bytes(&self) -> u64 {
        Self::ITEM_BYTES * self.count as u64
    }
}

/// The draft that a reader fills, with its notes and the memory that it has asked for.
pub struct Intake<'a> {
    pub draft: &'a mut DraftNetwork,
    pub notes: Notes,
    /// The file or folder, for messages.
    pub name: String,
    /// The reader is only to count.
    pub is_survey: bool,
    /// The number of nodes that the reader has asked room for.
    nodes: f64,
    /// The number of edges that the reader has asked room for.
    edges: f64,
    /// The memory that the reader has asked for beside the draft.
    bytes: u64,
    /// The budget has refused the last request.
    is_refused: bool,
    /// The sets of groups that a survey has met.
    pub census: Census,
}

impl<'a> Intake<'a> {
    /// Lets `read` fill the draft, and returns its notes.
    pub fn run(draft: &mut DraftNetwork, name: &str, read: impl Fn(&mut Intake) -> Result<()>) -> Result<Notes> {
        let mut intake = Intake::new(draft, name);
        let Err(error) = read(&mut intake) else { return Ok(intake.notes) };
        if !intake.is_refused {
            // The warnings may explain the error, so they go with it.
            intake.draft.warnings.extend(intake.notes.into_warnings());
            return Err(error);
        }
        let held_bytes = intake.bytes;
        let group_bytes = intake.bytes_of_groups();
        draft.nodes = Buffer::with_capacity(0)?;
        draft.edges = Buffer::with_capacity(0)?;
        let mut survey = Intake::new(draft, name);
        survey.is_survey = true;
        if read(&mut survey).is_err() {
            // The file is broken, and what it has claimed so far is all that is known.
            return Err(error);
        }
        survey.bytes = survey.bytes.saturating_add(survey.census.bytes);
        survey.require()?;
        // The survey's total fits although the reading did not. So the groups have combined in more ways than the
        // census saw, and their room is doubled.
        survey.bytes = held_bytes.saturating_add(group_bytes);
        survey.require()?;
        Err(error)
    }

    fn new(draft: &'a mut DraftNetwork, name: &str) -> Self {
        Self {
            draft,
            notes: Notes::default(),
            name: name.to_owned(),
            is_survey: false,
            nodes: 0.,
            edges: 0.,
            bytes: 0,
            is_refused: false,
            census: Census::default(),
        }
    }

    /// Asks the budget for all that has been reserved so far.
    fn require(&mut self) -> Result<()> {
        self.draft.reader_bytes = self.bytes.div_ceil(STEP).saturating_mul(STEP);
        let outcome = self.draft.reserve(&format!("importing {}", self.name), self.nodes, self.edges);
        self.is_refused = outcome.is_err();
        outcome
    }

    /// Makes room for at least this many nodes and edges in all.
    pub fn reserve(&mut self, nodes: usize, edges: usize) -> Result<()> {
        self.nodes = self.nodes.max(nodes as f64);
        self.edges = self.edges.max(edges as f64);
        if self.is_survey { Ok(()) } else { self.require() }
    }

    /// Makes room for more bytes of the reader's own.
    pub fn reserve_bytes(&mut self, bytes: u64) -> Result<()> {
        self.bytes = self.bytes.saturating_add(bytes);
        if self.is_survey || self.bytes <= self.draft.reader_bytes { Ok(()) } else { self.require() }
    }

    /// An empty buffer with room for `count` values, which a survey must not fill.
    pub fn buffer<T: Pod>(&mut self, count: usize) -> Result<Buffer<T>> {
        let bytes = (count as u64).saturating_mul(size_of::<T>() as u64);
        self.reserve_bytes(bytes.saturating_add(PAGE))?;
        let capacity = if self.is_survey { 0 } else { count };
        Buffer::with_capacity(capacity)
    }

    /// Adds a warning that starts with the name of the file.
    pub fn warn(&mut self, words: &str) {
        self.notes.warnings.push(format!("{}: {words}", self.name));
    }

    /// Announces properties that the edges will have. This comes before the first row.
    pub fn declare(&mut self, properties: impl IntoIterator<Item = usize>) {
        // A survey may follow a reading that got as far as the rows, and so has announced them all.
        if self.draft.rows.bytes() == 0 {
            self.draft.rows.declare(properties);
        }
    }

    /// The memory of the sets of groups, but for the first, which is empty.
    fn bytes_of_groups(&self) -> u64 {
        self.draft.groups.sets()[1..].iter().map(|set| groups::bytes(set)).sum()
    }

    /// Empties the draft for another attempt. The room that has been made stays.
    pub fn clear(&mut self) {
        self.bytes -= self.bytes_of_groups();
        let draft = &mut *self.draft;
        draft.nodes.clear();
        draft.edges.clear();
        draft.files.clear();
        draft.groups = GroupSets::default();
        draft.last_node_id = -1;
        draft.last_edge_id = -1;
    }

    /// The number of the set of groups with these names.
    pub fn groups(&mut self, names: Vec<String>) -> Result<u32> {
        if names.is_empty() {
            return Ok(0);
        }
        if self.is_survey {
            self.census.add(&names);
            return Ok(0);
        }
        self.with_groups(|groups| groups.of(names))
    }

    /// Numbers the groups of `labels`, together with those of the set `more`.
    pub fn labelled(&mut self, labels: RowLabels, more: u32) -> Result<Labelled> {
        let named = self.groups(labels.groups)?;
        let groups = self.union(named, more)?;
        Ok(Labelled { id: labels.id, support: labels.support, radius: labels.radius, groups })
    }

    /// Lets a survey count the groups that a value gives to one of `rows` nodes or edges.
    pub fn survey_value(&mut self, site: Site, row: usize, rows: usize, meaning: &Meaning, value: f64) {
        let mut labels = RowLabels::default();
        if labels.add(meaning, value).is_ok() {
            self.census.add_to_row(site, row, rows, &labels.groups);
        }
    }

    /// The set that holds the groups of the sets `a` and `b`.
    pub fn union(&mut self, a: u32, b: u32) -> Result<u32> {
        self.with_groups(|groups| groups.union(a, b))
    }

    /// Puts a node in a set of groups, beside those that it is in.
    pub fn add_node_to(&mut self, node: u32, groups: u32) -> Result<()> {
        let before = self.draft.nodes[node as usize].groups;
        self.draft.nodes[node as usize].groups = self.union(before, groups)?;
        Ok(())
    }

    /// Returns the set that `find` gives, and makes room for it if it is new.
    fn with_groups(&mut self, find: impl FnOnce(&mut GroupSets) -> Result<u32>) -> Result<u32> {
        let known = self.draft.groups.sets().len();
        let set = find(&mut self.draft.groups)?;
        if set as usize == known {
            self.reserve_bytes(groups::bytes(&self.draft.groups.sets()[known]))?;
        }
        Ok(set)
    }
}
