//! Which arrays of a user's file are read, on nodes or on edges, and which way round they lie.

use super::Arrays;
use super::cursor::Cursor;
use super::stored::{Content, SourceArray};
use crate::error::Result;
use crate::network::columns;
use crate::network::read::names::{Meaning, Named, Site};
use crate::network::read::notes::{Notes, Place};
use crate::network::refusal::error_at;

/// What people call the dimension of the nodes, that of the edges, and that of the values in a row.
const NODE_DIMENSIONS: [&str; 6] = ["node", "nodes", "point", "points", "vertex", "vertices"];
const EDGE_DIMENSIONS: [&str; 8] = ["edge", "edges", "beam", "beams", "element", "elements", "cell", "cells"];
#[rustfmt::skip]
const VALUE_DIMENSIONS: [&str; 14] = [
    "xyz", "xy", "axis", "dim", "coord", "coords", "coordinate", "direction", "space", "end", "ends", "component",
    "components", "entry",
];

/// Whether an array of this name may be read, on nodes or on edges.
pub fn is_known(name: &str) -> bool {
    Meaning::of(name, Site::Nodes).is_some() || Meaning::of(name, Site::Edges).is_some()
}

/// Whether a name for ids may also be that of something else, such as a coordinate of xarray's.
pub fn is_vague(name: &str) -> bool {
    let is_vague_on = |site| matches!(Meaning::of(name, site), Some(Meaning::Id { rank: 1.. }));
    is_vague_on(Site::Nodes) || is_vague_on(Site::Edges)
}

/// The place of `wanted` among `names`, or else that of a name that differs from it only in case or punctuation.
pub fn position_by_name(mut names: impl Iterator<Item = impl AsRef<str>> + Clone, wanted: &str) -> Option<usize> {
    if let Some(exact) = names.clone().position(|name| name.as_ref() == wanted) {
        return Some(exact);
    }
    let wanted = columns::plain(wanted);
    names.position(|name| columns::plain(name.as_ref()) == wanted)
}

/// Notes an array whose name means nothing. `own` are the names that only its format has.
pub fn note_unknown(notes: &mut Notes, place: Place, name: &str, own: &[&str]) {
    let known = [own, &Site::Edges.known(), &Site::Nodes.known()].concat();
    notes.unknown(place, name, &known);
}

/// The axis along which the rows run, if the names of the dimensions tell. `row_names` are those that it may have.
fn named_axis(stored: &SourceArray, row_names: &[&str]) -> Option<usize> {
    if stored.dimensions.len() != 2 {
        return None;
    }
    let is_among = |name: &String, names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    let axis_among = |names: &[&str]| stored.dimensions.iter().position(|name| is_among(name, names));
    if let Some(axis) = axis_among(row_names) {
        return Some(axis);
    }
    let value_axis = axis_among(&VALUE_DIMENSIONS)?;
    Some(1 - value_axis)
}

/// Opens an array, and takes it as transposed if its dimensions or its shape say so.
///
/// `row_names` are the names that the dimension of its rows may have, and `fits` tells whether it may have so many
/// rows of so many values. `is_suspect` says that another array of the file is transposed, so that a shape which fits
/// both ways is no evidence.
fn oriented<'a>(
    stored: SourceArray<'a>,
    row_names: &[&str],
    fits: impl Fn(u64, u64) -> bool,
    is_suspect: bool,
) -> Result<Cursor<'a>> {
    let [first, second] = stored.shape[..] else { return Cursor::new(stored, 0) };
    let fits_as_it_is = fits(first, second);
    let fits_transposed = fits(second, first);
    if !fits_transposed {
        return Cursor::new(stored, 0);
    }
    if let Some(axis) = named_axis(&stored, row_names) {
        return Cursor::new(stored, axis);
    }
    if !fits_as_it_is {
        return Cursor::new(stored, 1);
    }
    if is_suspect && first.min(second) > 1 {
        let cause = "may be transposed, as other arrays are; store all with a row for each node or edge";
        return Err(error_at(&stored.path, 0, cause));
    }
    Cursor::new(stored, 0)
}

impl<'a> Arrays<'a> {
    /// Starts from the two arrays that every network has.
    pub fn choose(
        position: SourceArray<'a>,
        edge_nodes: SourceArray<'a>,
        file: &str,
        notes: &mut Notes,
    ) -> Result<Self> {
        let are_nodes_transposed = matches!(position.shape[..], [2..=3, nodes] if nodes > 3);
        let are_edges_transposed = matches!(edge_nodes.shape[..], [2, edges] if edges != 2);
        let is_suspect = are_nodes_transposed || are_edges_transposed;
        let position = oriented(position, &NODE_DIMENSIONS, |_, width| (1..=3).contains(&width), is_suspect)?;
        let edge_nodes = oriented(edge_nodes, &EDGE_DIMENSIONS, |_, width| width == 2, is_suspect)?;
        let mut arrays = Self::new(position, edge_nodes)?;
        for cursor in [&mut arrays.position, &mut arrays.edge_nodes] {
            cursor.decoding = cursor.stored.decoding(file, notes)?;
        }
        Ok(arrays)
    }

    /// The array that sets the number of nodes, or of edges.
    fn rows(&self, site: Site) -> &Cursor<'a> {
        if site == Site::Nodes { &self.position } else { &self.edge_nodes }
    }

    /// Opens an array that must have a row of one of `widths` for each node or each edge.
    pub fn open(
        &self,
        stored: SourceArray<'a>,
        site: Site,
        widths: &[usize],
        file: &str,
        notes: &mut Notes,
    ) -> Result<Cursor<'a>> {
        let count = self.rows(site).rows;
        let dimension = self.rows(site).dimension();
        let fits = |rows, width| rows == count as u64 && widths.contains(&(width as usize));
        let is_suspect = self.position.is_transposed() || self.edge_nodes.is_transposed();
        let cursor = oriented(stored, dimension.as_slice(), fits, is_suspect)?;
        let mut cursor = cursor.shaped(Some(count), widths)?;
        cursor.decoding = cursor.stored.decoding(file, notes)?;
        Ok(cursor)
    }

    /// What an array is on: by the name of a dimension, or else by its length, or else by its own name.
    fn site(&self, stored: &SourceArray) -> Option<Site> {
        let shares_dimension = |site| {
            let dimension = self.rows(site).dimension();
            dimension.is_some_and(|name| stored.dimensions.iter().any(|own| own == name))
        };
        let has_meaning = |site| Meaning::of(&stored.name, site).is_some();
        only_site(shares_dimension)
            .or_else(|| only_site(|site| self.is_list_on(stored, site)))
            .or_else(|| only_site(has_meaning))
    }

    /// Whether an array has one dimension, with a value for each node or for each edge.
    fn is_list_on(&self, stored: &SourceArray, site: Site) -> bool {
        stored.shape[..] == [self.rows(site).rows as u64]
    }

    /// Adds an array whose name [`is_known`], or notes why it is not used.
    pub fn add(&mut self, stored: SourceArray<'a>, place: Place, notes: &mut Notes) -> Result<()> {
        let name = stored.name.clone();
        let Some(site) = self.site(&stored) else {
            notes.unused(place, &name, Some("it is not clear whether it is on the nodes or the edges"));
            return Ok(());
        };
        // `n1` and `n2` are also what people call the nodes of an edge.
        let holds_nodes = matches!(columns::plain(&name).as_str(), "n1" | "n2") && stored.shape.len() == 1;
        let width = match Meaning::of(&name, site) {
            Some(meaning) if !holds_nodes => meaning.width(),
            _ => 1,
        };
        let Some(mut meaning) = notes.meaning(place, site, &name, width) else { return Ok(()) };
        // The format's own name for the supports is not vague.
        if self.support_name == Some(name.as_str()) {
            meaning = Meaning::Support { rank: 0 };
        }
        let is_list_of_numbers = self.is_list_on(&stored, site) && stored.content == Content::Numbers;
        if meaning.is_vague() && !is_list_of_numbers {
            let remark = format!("it does not hold a number for each of the {}", site.noun());
            notes.unused(place, &name, Some(&remark));
            return Ok(());
        }
        let data = self.open(stored, site, &[width], place.file, notes)?;
        self.on(site).push(Named { name, meaning, data });
        Ok(())
    }
}

/// The site that `fits`, unless both or neither do.
fn only_site(fits: impl Fn(Site) -> bool) -> Option<Site> {
    match (fits(Site::Nodes), fits(Site::Edges)) {
        (true, false) => Some(Site::Nodes),
        (false, true) => Some(Site::Edges),
        _ => None,
    }
}
