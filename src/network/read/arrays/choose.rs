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
    Meaning::of(name, Site::Nodes).or_else(|| Meaning::of(name, Site::Edges)).is_some()
}

/// Whether the name may also be that of something else, such as a coordinate of xarray's.
pub fn is_vague(name: &str) -> bool {
    [Site::Nodes, Site::Edges]
        .into_iter()
        .any(|site| matches!(Meaning::of(name, site), Some(Meaning::Id { rank: 1.. })))
}

/// Notes an array whose name means nothing. `own` are the names that only its format has.
pub fn note_unknown(notes: &mut Notes, place: Place, name: &str, own: &[&str]) {
    notes.unknown(place, name, &[own, &Site::Edges.known(), &Site::Nodes.known()].concat());
}

/// The axis along which the rows run, if the names of the dimensions tell. `rows` are the names that it may have.
fn named_axis(stored: &SourceArray, rows: &[&str]) -> Option<usize> {
    let [first, second] = &stored.dimensions[..] else { return None };
    let is_among = |name: &String, names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
    let axis_among = |names: &[&str]| [first, second].into_iter().position(|name| is_among(name, names));
    axis_among(rows).or_else(|| axis_among(&VALUE_DIMENSIONS).map(|across| 1 - across))
}

/// Opens an array whose rows have one of `widths`. It is taken as transposed if its dimensions or its shape say so.
///
/// `is_suspect` says that another array of the file is transposed, so that a shape which fits both ways is no evidence.
fn oriented<'a>(
    stored: SourceArray<'a>,
    rows: &[&str],
    fits: impl Fn(u64, u64) -> bool,
    is_suspect: bool,
) -> Result<Cursor<'a>> {
    let [first, second] = stored.shape[..] else { return Cursor::new(stored, 0) };
    let as_it_is = fits(first, second);
    let transposed = fits(second, first);
    let axis = match named_axis(&stored, rows).filter(|_| transposed) {
        Some(axis) => axis,
        None if as_it_is && transposed && is_suspect && first.min(second) > 1 => {
            let cause = "may be transposed, as other arrays are; store all with a row for each node or edge";
            return Err(error_at(&stored.path, 0, cause));
        }
        None => usize::from(transposed && !as_it_is),
    };
    Cursor::new(stored, axis)
}

impl<'a> Arrays<'a> {
    /// Starts from the two arrays that every network has.
    pub fn choose(
        position: SourceArray<'a>,
        edge_nodes: SourceArray<'a>,
        file: &str,
        notes: &mut Notes,
    ) -> Result<Self> {
        let is_suspect = matches!(position.shape[..], [2..=3, nodes] if nodes > 3)
            || matches!(edge_nodes.shape[..], [2, edges] if edges != 2);
        let position = oriented(position, &NODE_DIMENSIONS, |_, width| (1..=3).contains(&width), is_suspect)?;
        let edge_nodes = oriented(edge_nodes, &EDGE_DIMENSIONS, |_, width| width == 2, is_suspect)?;
        let mut arrays = Self::new(position, edge_nodes)?;
        for cursor in [&mut arrays.position, &mut arrays.edge_nodes] {
            cursor.decoding = cursor.stored.decoding(file, notes)?;
        }
        Ok(arrays)
    }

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
        let mut cursor = oriented(stored, dimension.as_slice(), fits, is_suspect)?.shaped(Some(count), widths)?;
        cursor.decoding = cursor.stored.decoding(file, notes)?;
        Ok(cursor)
    }

    /// What an array is on, by the name of a dimension or else by a length; nothing if both or neither fit.
    fn site(&self, stored: &SourceArray) -> Option<Site> {
        let only = |holds: &dyn Fn(&Cursor) -> bool| match [Site::Nodes, Site::Edges].map(|site| holds(self.rows(site)))
        {
            [true, false] => Some(Site::Nodes),
            [false, true] => Some(Site::Edges),
            _ => None,
        };
        only(&|rows| rows.dimension().is_some_and(|name| stored.dimensions.iter().any(|own| own == name)))
            .or_else(|| only(&|rows| matches!(stored.shape[..], [length] if length == rows.rows as u64)))
    }

    /// Adds an array whose name [`is_known`], or notes why it is not used.
    pub fn add(&mut self, stored: SourceArray<'a>, place: Place, notes: &mut Notes) -> Result<()> {
        let name = stored.name.clone();
        let sites = [Site::Nodes, Site::Edges].into_iter().filter(|&site| Meaning::of(&name, site).is_some());
        let site = match (self.site(&stored), &sites.collect::<Vec<_>>()[..]) {
            (Some(site), _) | (None, &[site]) => site,
            _ => {
                notes.unused(place, &name, Some("it is not clear whether it is on the nodes or the edges"));
                return Ok(());
            }
        };
        // `n1` and `n2` are also what people call the nodes of an edge.
        let is_node = ["n1", "n2"].contains(&&*columns::plain(&name)) && stored.shape.len() == 1;
        let width = Meaning::of(&name, site).filter(|_| !is_node).map_or(1, |meaning| meaning.width());
        let Some(meaning) = notes.meaning(place, site, &name, width) else { return Ok(()) };
        let is_list = stored.shape[..] == [self.rows(site).rows as u64] && stored.content == Content::Numbers;
        if meaning.is_vague() && !is_list && !self.is_own_name(&name) {
            notes.unused(place, &name, Some(&format!("it does not hold a number for each of the {}", site.noun())));
            return Ok(());
        }
        let meaning = if self.is_own_name(&name) { Meaning::Support { rank: 0 } } else { meaning };
        let data = self.open(stored, site, &[width], place.file, notes)?;
        self.on(site).push(Named { name, meaning, data });
        Ok(())
    }

    /// Whether this is the format's own name for the supports, which is then not vague.
    fn is_own_name(&self, name: &str) -> bool {
        self.support_name.is_some_and(|own| own == name)
    }
}
