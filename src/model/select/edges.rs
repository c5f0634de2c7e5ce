//! The edges that a selector means.

use std::ops::Range;

use super::condition::holds;
use super::doubts::NearMisses;
use super::labels::{ChunkView, Fit, LabelIndex};
use super::lists::Listed;
use super::marks::{EdgeMarks, Mark};
use super::request::{Selected, SelectionRequest};
use super::sides::Side;
use super::survey::{Boxes, PlaceTest};
use crate::error::Result;
use crate::formula::Point;
use crate::geometry;
use crate::model::remarks::{Taken, counted};
use crate::model::selector::Selector;
use crate::network::WholeEdge;
use crate::stream::Partition;

/// The middle of an edge, and its tangent.
pub fn middle(edge: &WholeEdge) -> Point {
    let [from, to] = edge.ends;
    let [x, y, z] = geometry::between(from, to, 0.5);
    let length = geometry::distance(from, to);
    let [tx, ty, tz] = geometry::difference(to, from).map(|part| if length > 0. { part / length } else { 0. });
    [x, y, z, 0., tx, ty, tz]
}

impl Side<'_> {
    /// How far outside the farther end of an edge is, or `None` if both are inside. The ends are those of what a crop
    /// has left, since the sides are those of the cropped network.
    fn miss_of_edge(&self, edge: &WholeEdge) -> Option<f64> {
        let [from, to] = edge.ends;
        let [low, high] = self.bounds;
        let margin = 0.5 * self.slack;
        let widened = [low.map(|x| x - margin), high.map(|x| x + margin)];
        let ends = match geometry::clip(from, to, widened) {
            Some(span) => span.map(|fraction| geometry::between(from, to, fraction)),
            None => edge.ends,
        };
        ends.into_iter().filter_map(|end| self.miss(end)).reduce(f64::max)
    }
}

impl PlaceTest<'_> {
    /// Whether it takes each of these `edges`.
    fn takes(&self, edges: &[WholeEdge]) -> Vec<bool> {
        match self {
            Self::Formula(condition) => {
                let values = condition.formula.at_points(edges.iter().map(middle));
                values.into_iter().map(holds).collect()
            }
            Self::Side(side) => edges.iter().map(|edge| side.miss_of_edge(edge).is_none()).collect(),
        }
    }

    /// Judges a `run` of a chunk's edges, and notes its `misses`.
    fn judge(&mut self, view: &ChunkView, run: Range<usize>, misses: &mut NearMisses) -> Vec<Fit> {
        let takes_wholes = self.takes(&view.wholes[run.clone()]);
        let takes_pieces = self.takes(&view.pieces[run.clone()]);
        let mut fits = Vec::with_capacity(run.len());
        for (index, edge) in run.enumerate() {
            let fit = Fit { edge, as_whole: takes_wholes[index], as_piece: takes_pieces[index] };
            if view.stands_for_whole(edge) {
                self.note_miss(&view.wholes[edge], fit.as_whole, misses);
            }
            fits.push(fit);
        }
        fits
    }

    /// Adds one of the input's edges to the `misses`, if it belongs there.
    fn note_miss(&mut self, whole: &WholeEdge, is_taken: bool, misses: &mut NearMisses) {
        match self {
            Self::Formula(condition) => misses.examine(condition, whole.id, middle(whole), is_taken),
            Self::Side(side) => {
                if let Some(distance) = side.miss_of_edge(whole) {
                    let place = geometry::between(whole.ends[0], whole.ends[1], 0.5);
                    misses.missed(whole.id, place, distance);
                }
            }
        }
    }
}

/// The edges that one selector has found on this rank so far.
#[derive(Default)]
struct EdgeTally {
    marks: EdgeMarks,
    /// The number of the input's edges that fit.
    wholes: usize,
    /// The number of pieces that fit, while the input's edge does not.
    pieces: usize,
    /// The number of pieces that the selector judges otherwise than the input's edge.
    at_odds: usize,
    doubts: Vec<String>,
}

impl EdgeTally {
    fn add(&mut self, view: &ChunkView, fits: impl IntoIterator<Item = Fit>) {
        for Fit { edge, as_whole, as_piece } in fits {
            if as_whole != as_piece {
                self.at_odds += 1;
            }
            if as_whole {
                if view.stands_for_whole(edge) {
                    self.wholes += 1;
                }
                self.marks.push(view.chunk, edge, Mark::Whole);
            } else if as_piece {
                self.pieces += 1;
                self.marks.push(view.chunk, edge, Mark::Piece);
            }
        }
    }

    /// Decides, together with the other ranks, whether single pieces stay selected.
    fn into_selected(self, partition: &Partition, request: &SelectionRequest) -> Selected<EdgeMarks> {
        let on_all_ranks = |count: usize| partition.comm.total(count as f64) as usize;
        let wholes = on_all_ranks(self.wholes);
        let pieces = on_all_ranks(self.pieces);
        let at_odds = on_all_ranks(self.at_odds);
        let Self { mut marks, mut doubts, .. } = self;
        // The id of a new node or piece is listed on purpose.
        let lists_ids = matches!(request.selector, Selector::Nodes(_) | Selector::Edges(_));
        let keeps_pieces = wholes == 0 || lists_ids;
        if !keeps_pieces {
            marks.keep_wholes();
            if at_odds > 0 && matches!(request.selector, Selector::Where(_)) {
                doubts.push(format!(
                    "an edge is taken whole, by its middle before any cutting, and the formula would decide otherwise \
                     for {}; to load or damp a part of an edge, multiply the load or the rate by the condition",
                    counted(at_odds, "piece")
                ));
            }
        }
        let taken = if keeps_pieces { wholes + pieces } else { wholes };
        Selected { key: request.key.clone(), members: marks, taken: Taken::Edges(taken), doubts }
    }
}

/// The search for the edges of one request that goes by place.
struct PlaceSearch<'a> {
    /// The request's number.
    number: usize,
    test: PlaceTest<'a>,
    misses: NearMisses,
}

/// For each request, this rank's selected edges.
pub fn edges(partition: &Partition, requests: &[SelectionRequest]) -> Result<Vec<Selected<EdgeMarks>>> {
    let network = partition.network;
    let takes_all = |request: &SelectionRequest| matches!(request.selector, Selector::All);
    if requests.is_empty() || (requests.iter().all(takes_all) && !network.header.has_pieces) {
        return Ok(requests.iter().map(|request| all_edges(partition, request)).collect());
    }

    let mut tallies: Vec<EdgeTally> = requests.iter().map(|_| EdgeTally::default()).collect();
    let listed = Listed::find(network, requests)?;
    for (request, tally) in requests.iter().zip(&mut tallies) {
        listed.check(network, request.selector, &mut tally.doubts).map_err(|error| error.at_key(&request.key))?;
    }
    let labels = LabelIndex::new(network, requests)?;
    let mut by_place = Vec::new();
    for (number, request) in requests.iter().enumerate() {
        if let Some(test) = PlaceTest::new(network, request.selector) {
            by_place.push(PlaceSearch { number, test, misses: NearMisses::new(partition) });
        }
    }

    for chunk in partition.chunks.clone() {
        let view = &ChunkView::read(network, chunk)?;
        for (request, tally) in requests.iter().zip(&mut tallies) {
            if takes_all(request) {
                tally.add(view, (0..view.pieces.len()).map(|edge| Fit { edge, as_whole: true, as_piece: true }));
            }
        }
        labels.visit(network, view, |number, fits| tallies[number].add(view, fits))?;
        let boxes = Boxes::new(view.pieces.len(), |edge| {
            let [whole_start, whole_end] = view.wholes[edge].ends;
            let [piece_start, piece_end] = view.pieces[edge].ends;
            [whole_start, whole_end, piece_start, piece_end]
        });
        for PlaceSearch { number, test, misses } in &mut by_place {
            let tally = &mut tallies[*number];
            boxes.visit(test, misses, &mut |run, test, misses| tally.add(view, test.judge(view, run, misses)));
        }
    }

    for PlaceSearch { number, misses, .. } in by_place {
        tallies[number].doubts.extend(misses.into_words(partition, "edge"));
    }
    Ok(tallies.into_iter().zip(requests).map(|(tally, request)| tally.into_selected(partition, request)).collect())
}

/// The selection of all edges of a network that has not been cut. No edge has to be read for it.
fn all_edges(partition: &Partition, request: &SelectionRequest) -> Selected<EdgeMarks> {
    Selected {
        key: request.key.clone(),
        members: EdgeMarks::everything(partition),
        taken: Taken::Edges(partition.network.sizes().edges),
        doubts: Vec::new(),
    }
}
