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

/// Gives the number of a load that twists an edge, which it gets by its chunk among the rank's and its place in that.
pub type Twisting<'a> = &'a dyn Fn(usize, usize) -> Option<usize>;

/// The hinges of a model.
#[derive(Default)]
pub struct PlacedHinges {
    /// For each of the rank's chunks and each of its edges. A chunk without hinges has an empty list.
    by_chunk: Vec<Vec<Releases>>,
    /// Both ends of every edge of the input release both bending moments, on all ranks.
    pub are_all_pins: bool,
}

/// What the tables so far say of one edge.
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
        let shared = |end: usize| if piece.node_ids[end] == whole.node_ids[end] { self.of_whole[end] } else { 0 };
        [0, 1].map(|end| self.of_piece[end] | shared(end))
    }
}

/// Keeps the torque at the start if both ends release it, and says whether they did.
fn hold_spin(releases: &mut Releases) -> bool {
    let spins = releases[0] & releases[1] & TORQUE != 0;
    releases[0] &= if spins { !TORQUE } else { u8::MAX };
    spins
}

impl PlacedHinges {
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
            tables.iter_mut().try_for_each(|table| table.ask(&view, &mut asked))?;
            let mut all = Vec::new();
            for (edge, mut asked) in asked.into_iter().enumerate() {
                let piece = &view.pieces[edge];
                let whole = &view.wholes[edge];
                are_all_pins &= asked.of_whole.iter().all(|end| end & BENDING_MOMENTS == BENDING_MOMENTS);
                let whole_spins = hold_spin(&mut asked.of_whole);
                let mut releases = asked.releases(piece, whole);
                if hold_spin(&mut releases) || whole_spins {
                    if let Some(load) = twisting(number, edge) {
                        let cause = format!("this twists edge {}, whose hinges release T at both ends", whole.id);
                        return Err(Error::input(cause).at_key(format!("load[{load}].moment")));
                    }
                    spinning += usize::from(piece.id == whole.id || !whole_spins);
                }
                all.push(releases);
            }
            by_chunk.push(if all.iter().all(|releases| *releases == [0; 2]) { Vec::new() } else { all });
        }
        tables.iter().try_for_each(|table| table.note(partition, remarks))?;
        let spinning = partition.comm.total(spinning as f64) as usize;
        remarks.notes.extend((spinning > 0).then(|| {
            format!(
                "T is released at both ends of {}; the spin that this leaves free is held at the start",
                counted(spinning, "edge")
            )
        }));
        Ok(Self { by_chunk, are_all_pins: !partition.comm.any(!are_all_pins) })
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
    /// The edges that it has released something of, on this rank.
    taken: usize,
}

fn select_tables<'a>(partition: &Partition, hinges: &'a [Hinge], remarks: &mut Remarks) -> Result<Vec<HingeTable<'a>>> {
    let network = partition.network;
    let of_edges: Vec<_> =
        hinges.iter().map(|hinge| SelectionRequest { key: hinge.key.clone(), selector: &hinge.selector }).collect();
    let at =
        |hinge: &'a Hinge| Some(SelectionRequest { key: format!("{}.at", hinge.key), selector: hinge.at.as_ref()? });
    let of_nodes: Vec<_> = hinges.iter().filter_map(at).collect();
    let mut node_selections = select::nodes(partition, &of_nodes, NodePurpose::Load)?.into_iter();
    let mut images: HashMap<usize, Vec<usize>> = HashMap::new();
    for tie in &partition.ties.all {
        images.entry(tie.leader as usize).or_default().push(tie.image as usize);
    }
    let mut tables = Vec::new();
    for (hinge, edges) in hinges.iter().zip(select::edges(partition, &of_edges)?) {
        let marks = edges.required(network)?.doubted(remarks);
        let at = match hinge.at.as_ref().and_then(|_| node_selections.next()) {
            Some(nodes) => Some(node_ids(partition, &nodes.required(network)?.doubted(remarks), &images)?),
            None => None,
        };
        tables.push(HingeTable { hinge, marks, at, taken: 0 });
    }
    Ok(tables)
}

/// The ids of the `selected` nodes of all ranks and of their periodic `images`, ascending.
fn node_ids(partition: &Partition, selected: &[u32], images: &HashMap<usize, Vec<usize>>) -> Result<Vec<i64>> {
    let leaders = selected.iter().map(|&node| partition.nodes.start + node as usize);
    let of_leaders = leaders.clone().filter_map(|leader| images.get(&leader)).flatten().copied();
    let mut nodes: Vec<usize> = leaders.chain(of_leaders).collect();
    nodes.sort_unstable();
    let own = partition.network.node_id.gather::<1>(nodes)?;
    let mut ids = partition.comm.gather_values(own.as_flattened()).concat();
    ids.sort_unstable();
    Ok(ids)
}

impl HingeTable<'_> {
    /// Adds what it says to what is `asked` of each edge of a chunk.
    fn ask(&mut self, view: &ChunkView, asked: &mut [Asked]) -> Result<()> {
        let Self { hinge, marks, at, taken } = self;
        let is_at = |id: i64| at.as_ref().is_none_or(|ids| ids.binary_search(&id).is_ok());
        for (edge, mark) in marks.marked_in(view.chunk) {
            let piece = &view.pieces[edge];
            let whole = &view.wholes[edge];
            // A stub only keeps the mass of an edge whose ends were joined.
            if whole.node_ids[0] == whole.node_ids[1] {
                continue;
            }
            let asked = &mut asked[edge];
            let mut new = Asked::default();
            for end in (0..2).filter(|&end| hinge.ends[end]) {
                new.of_whole[end] = hinge.released * u8::from(mark == Mark::Whole && is_at(whole.node_ids[end]));
                let is_named = mark == Mark::Piece || at.is_some() && piece.node_ids[end] != whole.node_ids[end];
                new.of_piece[end] = hinge.released * u8::from(is_named && is_at(piece.node_ids[end]));
                asked.of_whole[end] |= new.of_whole[end];
                asked.of_piece[end] |= new.of_piece[end];
            }
            *taken += usize::from(new.of_piece != [0; 2] || new.of_whole != [0; 2] && piece.id == whole.id);
            if let Some(motion) = free_motion(asked.of_whole).or(free_motion(asked.releases(piece, whole))) {
                let cause =
                    format!("this frees edge {} entirely: it could {motion}; release less at one end", whole.id);
                return Err(Error::input(cause).at_key(&hinge.key));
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
