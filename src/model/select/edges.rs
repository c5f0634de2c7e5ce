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
    /// How far outside the farther end of an edge is, or `None` if both are inside. The ends are those of what a crop has
    /// left, since the sides are those of the cropped network.
    fn miss_of_edge(&self, edge: &WholeEdge) -> Option<f64> {
        let [from, to] = edge.ends;
        let bounds = [self.bounds[0].map(|v| v - 0.5 * self.slack), self.bounds[1].map(|v| v + 0.5 * self.slack)];
        let ends =
            geometry::clip(from, to, bounds).map_or(edge.ends, |span| span.map(|at| geometry::between(from, to, at)));
        ends.into_iter().filter_map(|end| self.miss(end)).reduce(f64::max)
    }
}

impl PlaceTest<'_> {
    /// Whether it takes each of these `edges`.
    fn takes(&self, edges: &[WholeEdge]) -> Vec<bool> {
        match self {
            Self::Formula(condition) => {
                condition.formula.at_points(edges.iter().map(middle)).into_iter().map(holds).collect()
            }
            Self::Side(side) => edges.iter().map(|edge| side.miss_of_edge(edge).is_none()).collect(),
        }
    }

    /// Judges a `run` of a chunk's edges, and notes its `misses`.
    fn judge(&mut self, view: &ChunkView, run: Range<usize>, misses: &mut NearMisses) -> Vec<Fit> {
        let answers = self.takes(&view.wholes[run.clone()]).into_iter().zip(self.takes(&view.pieces[run.clone()]));
        let fits: Vec<Fit> =
            run.zip(answers).map(|(edge, (as_whole, as_piece))| Fit { edge, as_whole, as_piece }).collect();
        for fit in fits.iter().filter(|fit| stands_for_whole(view, fit.edge)) {
            let whole = &view.wholes[fit.edge];
            match self {
                Self::Formula(condition) => misses.examine(condition, whole.id, middle(whole), fit.as_whole),
                Self::Side(side) => {
                    if let Some(distance) = side.miss_of_edge(whole) {
                        misses.missed(whole.id, geometry::between(whole.ends[0], whole.ends[1], 0.5), distance);
                    }
                }
            }
        }
        fits
    }
}

/// Each of the input's edges counts once, with the piece that has its id.
fn stands_for_whole(view: &ChunkView, edge: usize) -> bool {
    view.pieces[edge].id == view.wholes[edge].id
}

/// What one selector has found on this rank so far.
#[derive(Default)]
struct EdgeTally {
    marks: EdgeMarks,
    wholes: usize,
    /// Those that fit, while the input's edge does not.
    pieces: usize,
    /// The pieces that it judges otherwise than the input's edge.
    at_odds: usize,
    doubts: Vec<String>,
}

impl EdgeTally {
    fn add(&mut self, view: &ChunkView, fits: impl IntoIterator<Item = Fit>) {
        for Fit { edge, as_whole, as_piece } in fits {
            self.at_odds += usize::from(as_whole != as_piece);
            if as_whole {
                self.wholes += usize::from(stands_for_whole(view, edge));
                self.marks.push(view.chunk, edge, Mark::Whole);
            } else if as_piece {
                self.pieces += 1;
                self.marks.push(view.chunk, edge, Mark::Piece);
            }
        }
    }

    fn into_selected(self, partition: &Partition, request: &SelectionRequest) -> Selected<EdgeMarks> {
        let Self { mut marks, mut doubts, .. } = self;
        let [wholes, pieces, at_odds] =
            [self.wholes, self.pieces, self.at_odds].map(|count| partition.comm.total(count as f64) as usize);
        // The id of a new node or piece is listed on purpose.
        let keeps_pieces = wholes == 0 || matches!(request.selector, Selector::Nodes(_) | Selector::Edges(_));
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
        let taken = Taken::Edges(if keeps_pieces { wholes + pieces } else { wholes });
        Selected { key: request.key.clone(), members: marks, taken, doubts }
    }
}

/// For each request, this rank's selected edges.
pub fn edges(partition: &Partition, requests: &[SelectionRequest]) -> Result<Vec<Selected<EdgeMarks>>> {
    let network = partition.network;
    let takes_all = |request: &SelectionRequest| matches!(request.selector, Selector::All);
    if requests.is_empty() || requests.iter().all(takes_all) && !network.header.has_pieces {
        // No edge has to be read for that.
        let everything = |request: &SelectionRequest| Selected {
            key: request.key.clone(),
            members: EdgeMarks::everything(partition),
            taken: Taken::Edges(network.sizes().edges),
            doubts: Vec::new(),
        };
        return Ok(requests.iter().map(everything).collect());
    }

    let mut findings: Vec<EdgeTally> = requests.iter().map(|_| EdgeTally::default()).collect();
    let listed = Listed::find(network, requests)?;
    for (request, found) in requests.iter().zip(&mut findings) {
        listed.check(network, request.selector, &mut found.doubts).map_err(|error| error.at_key(&request.key))?;
    }
    let labels = LabelIndex::new(network, requests)?;
    let mut by_place = Vec::new();
    for (number, request) in requests.iter().enumerate() {
        by_place.extend(
            PlaceTest::new(network, request.selector).map(|region| (number, region, NearMisses::new(partition))),
        );
    }
    for chunk in partition.chunks.clone() {
        let view = &ChunkView::read(network, chunk)?;
        for (_, found) in requests.iter().zip(&mut findings).filter(|(request, _)| takes_all(request)) {
            found.add(view, (0..view.pieces.len()).map(|edge| Fit { edge, as_whole: true, as_piece: true }));
        }
        labels.visit(network, view, |number, fits| findings[number].add(view, fits))?;
        let boxes = Boxes::new(view.pieces.len(), |edge| {
            let [a, b] = view.wholes[edge].ends;
            let [c, d] = view.pieces[edge].ends;
            [a, b, c, d]
        });
        for (number, region, misses) in &mut by_place {
            let found = &mut findings[*number];
            boxes.visit(region, misses, &mut |run, region, misses| found.add(view, region.judge(view, run, misses)));
        }
    }
    for (number, _, misses) in by_place {
        findings[number].doubts.extend(misses.into_words(partition, "edge"));
    }
    Ok(findings.into_iter().zip(requests).map(|(found, request)| found.into_selected(partition, request)).collect())
}
