//! What the ends of a rank's edges release.
//!
//! A hinge on one of the input's edges sits at that edge's ends, whichever pieces have them after a cut.

use super::description::Hinge;
use crate::beam::Releases;
use crate::beam::hinge::{BENDING_MOMENTS, TORQUE, free_motion};
use crate::error::{Error, Result};
use crate::model::remarks::{Remarks, Selection, Taken, counted};
use crate::model::select::{self, Mark, Purpose};
use crate::model::selector::Selector;
use crate::network::{Tie, WholeEdge};
use crate::stream::Partition;

/// Gives the number of a load that twists an edge, which it gets with its place in the rank's chunks.
pub type Twisting<'a> = &'a dyn Fn(usize, usize, &WholeEdge) -> Option<usize>;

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
        let (network, sizes) = (partition.network, partition.network.sizes());
        let mut asked: Vec<_> =
            partition.chunks.clone().map(|chunk| vec![Asked::default(); sizes.edges_of(chunk).len()]).collect();
        for hinge in hinges {
            ask(partition, hinge, &mut asked, remarks)?;
            remarks.join_last_selections();
        }

        let (mut by_chunk, mut are_all_pins, mut spinning) = (Vec::new(), true, 0);
        for (number, (chunk, asked)) in partition.chunks.clone().zip(asked).enumerate() {
            let (pieces, wholes, mut all) = (network.pieces(chunk)?, network.wholes(chunk)?, Vec::new());
            for (edge, mut asked) in asked.into_iter().enumerate() {
                let (piece, whole) = (&pieces[edge], &wholes[edge]);
                are_all_pins &= asked.of_whole.iter().all(|end| end & BENDING_MOMENTS == BENDING_MOMENTS);
                let whole_spins = hold_spin(&mut asked.of_whole);
                let mut releases = asked.releases(piece, whole);
                if hold_spin(&mut releases) || whole_spins {
                    if let Some(load) = twisting(number, edge, piece) {
                        let cause = format!("this twists edge {}, whose hinges release T at both ends", whole.id);
                        return Err(Error::input(cause).at_key(format!("load[{load}].moment")));
                    }
                    spinning += usize::from(piece.id == whole.id || !whole_spins);
                }
                all.push(releases);
            }
            by_chunk.push(if all.iter().all(|releases| *releases == [0; 2]) { Vec::new() } else { all });
        }
        let spinning = partition.comm.total(spinning as f64) as usize;
        remarks.notes.extend((spinning > 0).then(|| {
            format!(
                "T is released at both ends of {}; the spin that this leaves free is held at the start",
                counted(spinning, "edge")
            )
        }));
        Ok(Self { by_chunk, are_all_pins: !partition.comm.any(!are_all_pins) })
    }

    /// The releases of each edge of a chunk, or none if it has no hinge. `chunk` counts from the rank's first.
    pub fn of_chunk(&self, chunk: usize) -> &[Releases] {
        self.by_chunk.get(chunk).map_or(&[], Vec::as_slice)
    }
}

/// The ids of the nodes that a selector means on all ranks, ascending.
fn node_ids(partition: &Partition, selector: &Selector, key: &str, remarks: &mut Remarks) -> Result<Vec<i64>> {
    let nodes = select::nodes(partition, selector, Purpose::Load, key, remarks)?;
    let mut nodes: Vec<usize> = nodes.iter().map(|&node| partition.nodes.start + node as usize).collect();
    let is_selected = |tie: &&Tie| nodes.binary_search(&(tie.leader as usize)).is_ok();
    let images: Vec<usize> = partition.ties.all.iter().filter(is_selected).map(|tie| tie.image as usize).collect();
    nodes.extend(images);
    nodes.sort_unstable();
    let own = partition.network.node_id.gather::<1>(nodes)?;
    let mut ids = partition.comm.gather_values(own.as_flattened()).concat();
    ids.sort_unstable();
    Ok(ids)
}

/// Adds what one `hinge` says to what is `asked` of each edge.
fn ask(partition: &Partition, hinge: &Hinge, asked: &mut [Vec<Asked>], remarks: &mut Remarks) -> Result<()> {
    let (network, key, mut of_selectors) = (partition.network, hinge.key.as_str(), Remarks::default());
    let marks = select::edges(partition, &hinge.selector, key, &mut of_selectors)?;
    let at =
        hinge.at.as_ref().map(|at| node_ids(partition, at, &format!("{key}.at"), &mut of_selectors)).transpose()?;
    let is_at = |id: i64| at.as_ref().is_none_or(|ids| ids.binary_search(&id).is_ok());
    let mut taken = 0;
    for (number, chunk) in partition.chunks.clone().enumerate() {
        let (pieces, wholes) = (network.pieces(chunk)?, network.wholes(chunk)?);
        for (edge, asked) in asked[number].iter_mut().enumerate() {
            let (piece, whole, mark) = (&pieces[edge], &wholes[edge], marks.at(number, edge));
            // A stub only keeps the mass of an edge whose ends were joined.
            if mark == Mark::None || whole.node_ids[0] == whole.node_ids[1] {
                continue;
            }
            let mut new = Asked::default();
            for end in (0..2).filter(|&end| hinge.ends[end]) {
                new.of_whole[end] = hinge.released * u8::from(mark == Mark::Whole && is_at(whole.node_ids[end]));
                let is_named = mark == Mark::Piece || at.is_some() && piece.node_ids[end] != whole.node_ids[end];
                new.of_piece[end] = hinge.released * u8::from(is_named && is_at(piece.node_ids[end]));
                asked.of_whole[end] |= new.of_whole[end];
                asked.of_piece[end] |= new.of_piece[end];
            }
            taken += usize::from(new.of_piece != [0; 2] || new.of_whole != [0; 2] && piece.id == whole.id);
            if let Some(motion) = free_motion(asked.of_whole).or(free_motion(asked.releases(piece, whole))) {
                let cause =
                    format!("this frees edge {} entirely: it could {motion}; release less at one end", whole.id);
                return Err(Error::input(cause).at_key(key));
            }
        }
    }
    let taken = partition.comm.total(taken as f64) as usize;
    if taken == 0 {
        return Err(Error::input("this selects no end of an edge: none of its edges ends at these nodes").at_key(key));
    }
    remarks.selections.push(Selection { key: key.to_owned(), taken: Taken::Edges(taken) });
    remarks.warnings.append(&mut of_selectors.warnings);
    Ok(())
}
