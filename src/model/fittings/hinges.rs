//! What the ends of a rank's edges release.
//!
//! A hinge on one of the input's edges sits at that edge's ends, whichever pieces have them after a cut.

use std::collections::HashMap;

use super::description::Hinge;
use crate::beam::Releases;
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE, free_motion};
use crate::error::{Error, Result};
use crate::model::remarks::{Remarks, Taken, counted};
use crate::model::select::{self, ChunkView, EdgeMarks, Mark, NodePurpose, SelectionRequest};
use crate::network::WholeEdge;
use crate::stream::Partition;

/// Gives the number of a load that twists an edge, if any does. Its arguments are the edge's chunk, counted from the
/// rank's first, and the edge's index in that chunk.
pub type Twisting<'a> = &'a dyn Fn(usize, usize) -> Option<usize>;

/// The hinges of a model.
#[derive(Default)]
pub struct PlacedHinges {
    /// The releases of each edge of each of the rank's chunks. A chunk without hinges has an empty list.
    by_chunk: Vec<Vec<Releases>>,
    /// Both ends of every edge of the input release both bending moments, on all ranks.
    pub are_all_pins: bool,
}

/// The releases that the tables so far ask of one edge.
#[derive(Clone, Copy, Default)]
struct Asked {
    /// At the ends of the input's edge that it is a piece of.
    of_whole: Releases,
    /// At its own ends.
    of_piece: Releases,
}

impl Asked {
    /// What a `piece` of a `whole` releases.
    fn releases(self, piece: &WholeEdge, whole: &WholeEdge) -> Releases {
        let mut releases = self.of_piece;
        for end in 0..2 {
            if piece.node_ids[end] == whole.node_ids[end] {
                releases[end] |= self.of_whole[end];
            }
        }
        releases
    }
}

/// If both ends release the torque, lets the start pass it on after all. Returns whether both did.
fn hold_spin(releases: &mut Releases) -> bool {
    let spins = releases[0] & releases[1] & TORQUE != 0;
    if spins {
        releases[0] &= !TORQUE;
    }
    spins
}

impl PlacedHinges {
    /// Refuses a table that takes nothing, hinges that free an edge, and a load that twists an edge which can spin.
    pub fn new(partition: &Partition, hinges: &[Hinge], twisting: Twisting, remarks: &mut Remarks) -> Result<Self> {
        if hinges.is_empty() {
            return Ok(Self::default());
        }
        let mut tables = select_tables(partition, hinges, remarks)?;
        let mut by_chunk = Vec::new();
        let mut are_all_pins = true;
        let mut spinning = 0;
        for (number, chunk) in partition.chunks.clone().enumerate() {
            let view = ChunkView::read(partition.network, chunk)?;
            let mut asked = vec![Asked::default(); view.pieces.len()];
            for table in &mut tables {
                table.ask(&view, &mut asked)?;
            }
            let mut of_chunk = Vec::new();
            for (edge, mut asked) in asked.into_iter().enumerate() {
                let piece = &view.pieces[edge];
                let whole = &view.wholes[edge];
                are_all_pins &= asked.of_whole.iter().all(|mask| mask & BENDING_MOMENTS == BENDING_MOMENTS);
                let whole_spins = hold_spin(&mut asked.of_whole);
                let mut releases = asked.releases(piece, whole);
                let piece_spins = hold_spin(&mut releases);
                if piece_spins || whole_spins {
                    if let Some(load) = twisting(number, edge) {
                        let cause = format!("this twists edge {}, whose hinges release T at both ends", whole.id);
                        return Err(Error::input(cause).at_key(format!("load[{load}].moment")));
                    }
                    // An edge that spins as a whole counts once, however many pieces it has.
                    if view.stands_for_whole(edge) || !whole_spins {
                        spinning += 1;
                    }
                }
                of_chunk.push(releases);
            }
            let has_hinge = of_chunk.iter().any(|releases| *releases != [0; 2]);
            by_chunk.push(if has_hinge { of_chunk } else { Vec::new() });
        }
        for table in &tables {
            table.note(partition, remarks)?;
        }
        let spinning = partition.comm.total(spinning as f64) as usize;
        if spinning > 0 {
            let edges = counted(spinning, "edge");
            let note =
                format!("T is released at both ends of {edges}; the spin that this leaves free is held at the start");
            remarks.notes.push(note);
        }
        let has_other_than_pins = partition.comm.any(!are_all_pins);
        Ok(Self { by_chunk, are_all_pins: !has_other_than_pins })
    }

    /// The number of the rank's edges that have a hinge.
    pub fn count(&self) -> usize {
        self.by_chunk.iter().flatten().filter(|releases| **releases != [0; 2]).count()
    }

    /// The releases of each edge of a chunk, or none if it has no hinge. `chunk` counts from the rank's first.
    pub fn of_chunk(&self, chunk: usize) -> &[Releases] {
        self.by_chunk.get(chunk).map_or(&[], Vec::as_slice)
    }
}

/// One table of hinges, as it is applied chunk by chunk.
struct HingeTable<'a> {
    hinge: &'a Hinge,
    marks: EdgeMarks,
    /// The ids of the nodes of `at` on all ranks, ascending.
    at: Option<Vec<i64>>,
    /// The number of this rank's edges on which it has released something.
    taken: usize,
}

/// Finds the edges of each of the `hinges`, and the nodes of its `at`.
fn select_tables<'a>(partition: &Partition, hinges: &'a [Hinge], remarks: &mut Remarks) -> Result<Vec<HingeTable<'a>>> {
    let network = partition.network;
    let mut edge_requests = Vec::new();
    let mut node_requests = Vec::new();
    for hinge in hinges {
        edge_requests.push(SelectionRequest { key: hinge.key.clone(), selector: &hinge.selector });
        if let Some(selector) = &hinge.at {
            node_requests.push(SelectionRequest { key: format!("{}.at", hinge.key), selector });
        }
    }
    let mut node_selections = select::nodes(partition, &node_requests, NodePurpose::Load)?.into_iter();
    let mut images: HashMap<usize, Vec<usize>> = HashMap::new();
    for tie in &partition.ties.all {
        images.entry(tie.leader as usize).or_default().push(tie.image as usize);
    }
    let edge_selections = select::edges(partition, &edge_requests)?;
    let mut tables = Vec::new();
    for (hinge, edges) in hinges.iter().zip(edge_selections) {
        let marks = edges.required(network)?.doubted(remarks);
        let mut at = None;
        if hinge.at.is_some() {
            let selected = node_selections.next().expect("each `at` has a selection");
            let nodes = selected.required(network)?.doubted(remarks);
            at = Some(node_ids(partition, &nodes, &images)?);
        }
        tables.push(HingeTable { hinge, marks, at, taken: 0 });
    }
    Ok(tables)
}

/// The ids of the `selected` nodes of all ranks and of their periodic `images`, ascending.
fn node_ids(partition: &Partition, selected: &[u32], images: &HashMap<usize, Vec<usize>>) -> Result<Vec<i64>> {
    let mut nodes = Vec::with_capacity(selected.len());
    for &node in selected {
        let leader = partition.nodes.start + node as usize;
        nodes.push(leader);
        if let Some(images) = images.get(&leader) {
            nodes.extend_from_slice(images);
        }
    }
    nodes.sort_unstable();
    let own_ids = partition.network.node_id.gather::<1>(nodes)?;
    let mut ids = partition.comm.gather_values(own_ids.as_flattened()).concat();
    ids.sort_unstable();
    Ok(ids)
}

impl HingeTable<'_> {
    /// Whether its `at` allows a hinge at the node with this `id`.
    fn is_at(&self, id: i64) -> bool {
        self.at.as_ref().is_none_or(|ids| ids.binary_search(&id).is_ok())
    }

    /// What this table alone asks of a `piece` of a `whole`, which it has selected with this `mark`.
    fn asked_of(&self, piece: &WholeEdge, whole: &WholeEdge, mark: Mark) -> Asked {
        let mut asked = Asked::default();
        for end in 0..2 {
            if !self.hinge.ends[end] {
                continue;
            }
            if mark == Mark::Whole && self.is_at(whole.node_ids[end]) {
                asked.of_whole[end] = self.hinge.released;
            }
            // An end that a cut has made gets a hinge only if the piece is selected on its own, or `at` names the end.
            let is_cut_end = piece.node_ids[end] != whole.node_ids[end];
            let may_be_named = mark == Mark::Piece || (self.at.is_some() && is_cut_end);
            if may_be_named && self.is_at(piece.node_ids[end]) {
                asked.of_piece[end] = self.hinge.released;
            }
        }
        asked
    }

    /// Adds its releases to what is `asked` of each edge of a chunk. Refuses releases that free an edge.
    fn ask(&mut self, view: &ChunkView, asked: &mut [Asked]) -> Result<()> {
        for (edge, mark) in self.marks.marked_in(view.chunk) {
            let piece = &view.pieces[edge];
            let whole = &view.wholes[edge];
            // A stub only keeps the mass of an edge whose ends were joined.
            let is_stub = whole.node_ids[0] == whole.node_ids[1];
            if is_stub {
                continue;
            }
            let new = self.asked_of(piece, whole, mark);
            let asked = &mut asked[edge];
            for end in 0..2 {
                asked.of_whole[end] |= new.of_whole[end];
                asked.of_piece[end] |= new.of_piece[end];
            }
            let takes_piece = new.of_piece != [0; 2];
            let takes_whole = new.of_whole != [0; 2] && view.stands_for_whole(edge);
            if takes_piece || takes_whole {
                self.taken += 1;
            }
            let of_whole = free_motion(asked.of_whole);
            let of_piece = free_motion(asked.releases(piece, whole));
            if let Some(motion) = of_whole.or(of_piece) {
                let cause =
                    format!("this frees edge {} entirely: it could {motion}; release less at one end", whole.id);
                return Err(Error::input(cause).at_key(&self.hinge.key));
            }
        }
        Ok(())
    }

    /// Notes how many edges it has taken on all ranks, or refuses it if there are none.
    fn note(&self, partition: &Partition, remarks: &mut Remarks) -> Result<()> {
        let taken = partition.comm.total(self.taken as f64) as usize;
        if taken == 0 {
            let cause = "this selects no end of an edge: none of its edges ends at these nodes";
            return Err(Error::input(cause).at_key(&self.hinge.key));
        }
        remarks.select(&self.hinge.key, Taken::Edges(taken));
        Ok(())
    }
}
