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
    /// Indices into `position`, from 0.
    pub edge_nodes: Cursor<'a>,
    /// Support masks of the two ends of each edge.
    pub end_support: Option<Cursor<'a>>,
    /// What a store lacks of each edge's properties, as bits.
    pub lacking: Option<Cursor<'a>>,
    /// Nobody has edited the store. Otherwise a normal that was lacking may have been changed, so all count as given.
    pub is_as_written: bool,
    /// Pairs of ids, which the caller reads.
    pub merged: Option<Cursor<'a>>,
    /// The sets of groups that the numbers in an array of groups count. Without any, the numbers are the names.
    pub group_sets: Vec<Vec<String>>,
    /// The name that the format itself has for the supports.
    pub support_name: Option<&'static str>,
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
            merged: None,
            group_sets: Vec::new(),
            support_name: None,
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
        let nodes = self.position.rows;
        let edges = self.edge_nodes.rows;
        intake.declare(self.on_edges.iter().flat_map(|array| array.meaning.properties()));
        intake.reserve(nodes, edges)?;
        intake.reserve_bytes(self.bytes())?;
        let sets: Vec<u32> = self.group_sets.iter().map(|set| intake.groups(set.clone())).collect::<Result<_>>()?;
        if intake.is_survey {
            return self.survey(intake);
        }
        self.settle(Site::Nodes, place, intake)?;
        self.settle(Site::Edges, place, intake)?;

        let mut values = EdgeProperties::NONE;
        for index in 0..nodes {
            let row = self.position.row()?;
            let position = std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.));
            let Labelled { id, support, radius, groups } = next_row(&mut self.on_nodes, &sets, &mut values, intake)?;
            let node = DraftNode::new(id.unwrap_or(index as i64), position);
            intake.draft.nodes.push(DraftNode { support, radius, groups, ..node })?;
        }
        let file = intake.draft.add_file(place.file);
        for index in 0..edges {
            let ends = self.edge_nodes.pair(&(0..nodes as i64))?.map(|node| node as u32);
            if let Some(cursor) = &mut self.end_support {
                for (node, mask) in ends.into_iter().zip(cursor.pair(&(0..i64::from(CLAMPED) + 1))?) {
                    intake.draft.nodes[node as usize].support |= mask as u32;
                }
            }
            let Labelled { id, groups, .. } = next_row(&mut self.on_edges, &sets, &mut values, intake)?;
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
        intake.draft.index_nodes(place.file)?;
        intake.draft.index_edges()
    }

    /// The memory that reading takes. Every array holds a block, and one at a time reads the next.
    fn bytes(&self) -> u64 {
        let all = || {
            let named = self.on_nodes.iter().chain(&self.on_edges).map(|array| &array.data);
            let optional = [&self.end_support, &self.lacking, &self.merged].into_iter().flatten();
            named.chain(optional).chain([&self.position, &self.edge_nodes])
        };
        let held: u64 = all().map(|cursor| ARRAY_BYTES + cursor.held_bytes()).sum();
        let merged = self.merged.as_ref().map_or(0, |pairs| (size_of::<[i64; 2]>() * pairs.rows) as u64);
        all().map(Cursor::passing_bytes).max().unwrap_or(0).saturating_add(held + merged)
    }

    /// Counts the sets of groups, in the arrays whose chunks are small enough to be read outside the budget.
    fn survey(&mut self, intake: &mut Intake) -> Result<()> {
        for site in [Site::Nodes, Site::Edges] {
            let is_surveyed =
                |array: &Named<Cursor>| array.meaning.gives_groups() && array.data.passing_bytes() <= SURVEYED_BYTES;
            for Named { meaning, data: mut cursor, .. } in self.on(site).drain(..).filter(is_surveyed) {
                for row in 0..cursor.rows {
                    let mut labels = RowLabels::default();
                    match cursor.stored.content {
                        Content::Texts => labels.add_names(cursor.text()?),
                        _ => labels.add(&meaning, cursor.row()?[0]).map_err(|cause| cursor.row_error(cause))?,
                    }
                    intake.census.add_to_row(site, row, cursor.rows, &labels.groups);
                }
            }
        }
        Ok(())
    }

    /// Drops the arrays that turn out not to count.
    fn settle(&mut self, site: Site, place: Place, intake: &mut Intake) -> Result<()> {
        let mut fitting = Vec::new();
        for mut array in self.on(site).drain(..) {
            let cursor = &mut array.data;
            let objection = labels::misfit(&array.meaning, (0..cursor.rows).map(|_| Ok(cursor.row()?[0])))?;
            cursor.rewind();
            match objection {
                None => fitting.push(array),
                remark => intake.notes.unused(place, &array.name, remark),
            }
        }
        *self.on(site) = intake.notes.settle(place, fitting)?;
        Ok(())
    }
}

/// Reads the next row of each array. `sets` are the draft's numbers for [`Arrays::group_sets`].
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
        match (&*meaning, row[0]) {
            (Meaning::Properties(run), _) => {
                run.clone().zip(row).for_each(|(property, &value)| values.set(property, value))
            }
            // Minus one is the usual way to say "in no group", and a missing value says so too.
            (Meaning::Groups | Meaning::Support { .. }, value) if value.is_nan() => {}
            (Meaning::Groups, number) if !sets.is_empty() => {
                let number = cursor.integer(number, &(-1..sets.len() as i64))?;
                listed = intake.union(listed, usize::try_from(number).map_or(0, |number| sets[number]))?;
            }
            (_, value) => labels.add(meaning, value).map_err(|cause| cursor.row_error(cause))?,
        }
    }
    intake.labelled(labels, listed)
}

/// Takes back the zeros that stand for a stiffness or an inertia that is lacking. A mass that the file gave stays.
fn clear_lacking(values: &mut EdgeProperties, lacking: u8) {
    let stiffness = (0..6).map(|i| (1 << i, columns::STIFFNESS + i..columns::STIFFNESS + i + 1));
    for (bit, run) in stiffness.chain([(LACKS_INERTIA, columns::INERTIA..columns::COUPLING)]) {
        let is_lacking = |value: &&mut f64| lacking & bit != 0 && **value == 0.;
        values.0[run].iter_mut().filter(is_lacking).for_each(|value| *value = f64::NAN);
    }
}
