//! The arrays of one network, and how their rows enter the draft.

use super::cursor::Cursor;
use super::stored::Content;
use crate::error::Result;
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{CLAMPED, DraftEdge, DraftNode};
use crate::network::material::resolve::{LACKS_INERTIA, LACKS_NORMAL};
use crate::network::read::intake::Intake;
use crate::network::read::labels::{self, Labelled, RowLabels};
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::Place;

/// What an open array takes beside its blocks.
const ARRAY_BYTES: u64 = 16 << 10;
/// The most that a survey may ask for to read a block. About half of it is really taken.
const SURVEYED_BYTES: u64 = 64 << 20;

/// The arrays of a network. All have been checked for their shape.
pub struct Arrays<'a> {
    pub position: Cursor<'a>,
    /// The two nodes of each edge, as indices into `position`, from 0.
    pub edge_nodes: Cursor<'a>,
    /// Support masks of the two ends of each edge.
    pub end_support: Option<Cursor<'a>>,
    /// What a store lacks of each edge's properties, as bits.
    pub lacking: Option<Cursor<'a>>,
    /// Nobody has edited the store. Otherwise a normal that was lacking may have been changed, so all count as given.
    pub is_as_written: bool,
    /// They are a store of ours or were made from one, so an edge may lack a described property.
    pub is_from_store: bool,
    /// The id of each node that was merged, with that of its survivor. The caller reads them.
    pub merged: Option<Cursor<'a>>,
    /// The numbers in an array of groups are indices into these sets. If there are none, the numbers are the names.
    pub group_sets: Vec<Vec<String>>,
    /// The name that the format itself has for the supports.
    pub support_name: Option<&'static str>,
    /// The properties for which an array has room although they were never given.
    pub not_given: Vec<usize>,
    on_nodes: Vec<Named<Cursor<'a>>>,
    on_edges: Vec<Named<Cursor<'a>>>,
}

impl<'a> Arrays<'a> {
    pub fn new(position: Cursor<'a>, edge_nodes: Cursor<'a>) -> Result<Self> {
        Ok(Self {
            position: position.shaped(None, &[1, 2, 3])?,
            edge_nodes: edge_nodes.shaped(None, &[2])?,
            end_support: None,
            lacking: None,
            is_as_written: false,
            is_from_store: false,
            merged: None,
            group_sets: Vec::new(),
            support_name: None,
            not_given: Vec::new(),
            on_nodes: Vec::new(),
            on_edges: Vec::new(),
        })
    }

    /// The arrays of labels and properties.
    pub fn on(&mut self, site: Site) -> &mut Vec<Named<Cursor<'a>>> {
        if site == Site::Nodes { &mut self.on_nodes } else { &mut self.on_edges }
    }

    /// Fills the draft.
    pub fn read(&mut self, place: Place, intake: &mut Intake) -> Result<()> {
        let properties = self.on_edges.iter().flat_map(|array| array.meaning.properties());
        intake.declare(properties.filter(|property| !self.not_given.contains(property)));
        intake.reserve(self.position.rows, self.edge_nodes.rows)?;
        intake.reserve_bytes(self.bytes())?;
        let mut sets = Vec::new();
        for names in &self.group_sets {
            sets.push(intake.groups(names.clone())?);
        }
        if intake.is_survey {
            return self.survey(intake);
        }
        self.settle(Site::Nodes, place, intake)?;
        self.settle(Site::Edges, place, intake)?;
        self.read_nodes(&sets, intake)?;
        self.read_edges(place.file, &sets, intake)?;
        intake.draft.index_nodes(place.file)?;
        intake.draft.index_edges()
    }

    /// Adds the nodes. `sets` are the draft's numbers for [`Self::group_sets`].
    fn read_nodes(&mut self, sets: &[u32], intake: &mut Intake) -> Result<()> {
        // No array on the nodes holds properties, so these stay unset.
        let mut values = EdgeProperties::NONE;
        for index in 0..self.position.rows {
            let row = self.position.row()?;
            let position = std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.));
            let Labelled { id, support, radius, groups } = next_row(&mut self.on_nodes, sets, &mut values, intake)?;
            let node = DraftNode::new(id.unwrap_or(index as i64), position);
            intake.draft.nodes.push(DraftNode { support, radius, groups, ..node })?;
        }
        Ok(())
    }

    /// Adds the edges. `sets` are the draft's numbers for [`Self::group_sets`].
    fn read_edges(&mut self, file_name: &str, sets: &[u32], intake: &mut Intake) -> Result<()> {
        let file = intake.draft.add_file(file_name);
        let valid_nodes = 0..self.position.rows as i64;
        let valid_masks = 0..i64::from(CLAMPED) + 1;
        let mut values = EdgeProperties::NONE;
        for index in 0..self.edge_nodes.rows {
            let ends = self.edge_nodes.pair(&valid_nodes)?.map(|node| node as u32);
            if let Some(cursor) = &mut self.end_support {
                let masks = cursor.pair(&valid_masks)?;
                for (node, mask) in ends.into_iter().zip(masks) {
                    intake.draft.nodes[node as usize].support |= mask as u32;
                }
            }
            let Labelled { id, groups, .. } = next_row(&mut self.on_edges, sets, &mut values, intake)?;
            if self.is_from_store {
                clear_undescribed(&mut values);
            }
            if let Some(cursor) = &mut self.lacking {
                let lacking = cursor.row()?[0] as u8;
                clear_lacking(&mut values, lacking);
                if self.is_as_written && lacking & LACKS_NORMAL != 0 {
                    values.0[columns::NORMAL..columns::SECOND_NORMAL].fill(f64::NAN);
                }
            }
            let row = intake.draft.rows.push(&values)?;
            let edge = DraftEdge::new(id.unwrap_or(index as i64), ends);
            intake.draft.edges.push(DraftEdge { row, groups, file, ..edge })?;
        }
        Ok(())
    }

    fn cursors(&self) -> impl Iterator<Item = &Cursor<'a>> {
        let named = self.on_nodes.iter().chain(&self.on_edges).map(|array| &array.data);
        let optional = [&self.end_support, &self.lacking, &self.merged].into_iter().flatten();
        named.chain(optional).chain([&self.position, &self.edge_nodes])
    }

    /// The memory that reading takes. Every array holds a block, and one at a time reads the next.
    fn bytes(&self) -> u64 {
        let mut held: u64 = self.cursors().map(|cursor| ARRAY_BYTES + cursor.held_bytes()).sum();
        if let Some(pairs) = &self.merged {
            held += (size_of::<[i64; 2]>() * pairs.rows) as u64;
        }
        let passing = self.cursors().map(Cursor::passing_bytes).max().unwrap_or(0);
        passing.saturating_add(held)
    }

    /// Counts the sets of groups, in the arrays whose chunks are small enough to be read outside the budget.
    fn survey(&mut self, intake: &mut Intake) -> Result<()> {
        for site in [Site::Nodes, Site::Edges] {
            for Named { meaning, data: mut cursor, .. } in self.on(site).drain(..) {
                if !meaning.gives_groups() || cursor.passing_bytes() > SURVEYED_BYTES {
                    continue;
                }
                for row in 0..cursor.rows {
                    let mut labels = RowLabels::default();
                    if cursor.stored.content == Content::Texts {
                        labels.add_names(cursor.text()?);
                    } else {
                        let value = cursor.row()?[0];
                        labels.add(&meaning, value).map_err(|cause| cursor.row_error(cause))?;
                    }
                    intake.census.add_to_row(site, row, cursor.rows, &labels.groups);
                }
            }
        }
        Ok(())
    }

    /// Drops the arrays whose values do not fit their vague names, and those that another array replaces.
    fn settle(&mut self, site: Site, place: Place, intake: &mut Intake) -> Result<()> {
        let mut fitting = Vec::new();
        for mut array in self.on(site).drain(..) {
            let cursor = &mut array.data;
            let values = (0..cursor.rows).map(|_| Ok(cursor.row()?[0]));
            let objection = labels::misfit(&array.meaning, values)?;
            cursor.rewind();
            match objection {
                None => fitting.push(array),
                Some(remark) => intake.notes.unused(place, &array.name, Some(remark)),
            }
        }
        *self.on(site) = intake.notes.settle(place, fitting)?;
        Ok(())
    }
}

/// Reads the next row of each array: sets the properties in `values`, and returns the labels.
///
/// `sets` are the draft's numbers for [`Arrays::group_sets`].
fn next_row(
    arrays: &mut [Named<Cursor>],
    sets: &[u32],
    values: &mut EdgeProperties,
    intake: &mut Intake,
) -> Result<Labelled> {
    let mut labels = RowLabels::default();
    let mut listed = 0;
    for Named { meaning, data: cursor, .. } in arrays {
        if *meaning == Meaning::Groups && cursor.stored.content == Content::Texts {
            labels.add_names(cursor.text()?);
            continue;
        }
        let row = cursor.row()?;
        let value = row[0];
        match &*meaning {
            Meaning::Properties(run) => {
                for (property, &value) in run.clone().zip(row) {
                    values.set(property, value);
                }
            }
            // A missing value says that there is no group, or no support.
            Meaning::Groups | Meaning::Support { .. } if value.is_nan() => {}
            Meaning::Groups if !sets.is_empty() => {
                let index = cursor.integer(value, &(-1..sets.len() as i64))?;
                // Minus one is the usual way to say "in no group".
                let set = if index < 0 { 0 } else { sets[index as usize] };
                listed = intake.union(listed, set)?;
            }
            _ => labels.add(meaning, value).map_err(|cause| cursor.row_error(cause))?,
        }
    }
    intake.labelled(labels, listed)
}

/// Unsets the described properties that a store has NaN for, which reading has made infinite.
fn clear_undescribed(values: &mut EdgeProperties) {
    for property in columns::DESCRIBED {
        if values.0[property].is_infinite() {
            values.0[property] = f64::NAN;
        }
    }
}

/// Unsets the zeros that stand for a stiffness or an inertia that is `lacking`. A mass that the file gave stays.
fn clear_lacking(values: &mut EdgeProperties, lacking: u8) {
    let unset_zero = |value: &mut f64| {
        if *value == 0. {
            *value = f64::NAN;
        }
    };
    for component in 0..6 {
        if lacking & (1 << component) != 0 {
            unset_zero(&mut values.0[columns::STIFFNESS + component]);
        }
    }
    if lacking & LACKS_INERTIA != 0 {
        for value in &mut values.0[columns::INERTIA..columns::COUPLING] {
            unset_zero(value);
        }
    }
}
