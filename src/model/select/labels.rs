//! Finding the edges that selectors name by ids or by groups, without trying each selector on each edge.

use std::collections::{HashMap, HashSet};

use super::lists::node_ids;
use super::request::SelectionRequest;
use crate::error::Result;
use crate::model::selector::Selector;
use crate::network::{GroupDirectory, Network, WholeEdge};

/// What an edge, or one of its ends, can be named by.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Label {
    /// An edge's id.
    Edge(i64),
    /// The number of an edge's set of groups.
    EdgeSet(u32),
    /// A node's id. Of nodes that were joined into one, it is the id that is left.
    Node(i64),
    /// The number of a node's set of groups.
    NodeSet(u32),
}

/// Which of some requests name each label.
pub struct LabelIndex {
    /// By label, the numbers of the requests that name it, ascending.
    requests: HashMap<Label, Vec<usize>>,
    /// For every id that means a listed node, the one that is left.
    survivors: HashMap<i64, i64>,
}

/// An edge of a chunk that a request takes as a piece, or as part of the input's edge, or both.
pub struct Fit {
    pub edge: usize,
    pub as_whole: bool,
    pub as_piece: bool,
}

/// The edges of one chunk.
pub struct ChunkView {
    pub chunk: usize,
    pub pieces: Vec<WholeEdge>,
    /// For each piece, the input's edge.
    pub wholes: Vec<WholeEdge>,
}

impl ChunkView {
    pub fn read(network: &Network, chunk: usize) -> Result<Self> {
        let pieces = network.pieces(chunk)?;
        let wholes = if network.header.has_pieces { network.wholes(chunk)? } else { pieces.clone() };
        Ok(Self { chunk, pieces, wholes })
    }

    /// Whether this `edge` is the piece that has the id of the input's edge, and so counts for all of that.
    pub fn stands_for_whole(&self, edge: usize) -> bool {
        self.pieces[edge].id == self.wholes[edge].id
    }
}

impl LabelIndex {
    pub fn new(network: &Network, requests: &[SelectionRequest]) -> Result<Self> {
        let aliases = network.aliases(&node_ids(requests))?;
        let survivors = network.survivors(&Vec::from_iter(aliases))?;
        let directory = GroupDirectory::new(network);
        let names_group = requests.iter().any(|request| matches!(request.selector, Selector::Group(_)));
        let sets_on_edges = if names_group { network.sets_on_edges()? } else { HashSet::new() };
        let mut by_label: HashMap<Label, Vec<usize>> = HashMap::new();
        for (number, request) in requests.iter().enumerate() {
            let labels: Vec<Label> = match request.selector {
                Selector::Edges(ids) => ids.iter().map(|&id| Label::Edge(id)).collect(),
                Selector::Nodes(ids) => ids.iter().map(|id| Label::Node(survivors[id])).collect(),
                Selector::Group(name) => {
                    let sets = directory.edge_sets_with(name).map_err(|error| error.at_key(&request.key))?;
                    // A group without edges of its own means those between its nodes.
                    let has_edges = sets.iter().any(|set| sets_on_edges.contains(set));
                    let label = if has_edges { Label::EdgeSet } else { Label::NodeSet };
                    sets.iter().copied().map(label).collect()
                }
                _ => continue,
            };
            for label in labels {
                let numbers = by_label.entry(label).or_default();
                if numbers.last() != Some(&number) {
                    numbers.push(number);
                }
            }
        }
        Ok(Self { requests: by_label, survivors })
    }

    /// The pairs of labels by which an `edge` with this `set` of groups is taken. A request must name both of a pair.
    fn pairs(&self, edge: &WholeEdge, set: u32) -> [[Label; 2]; 4] {
        let survivor = |id: i64| Label::Node(self.survivors.get(&id).copied().unwrap_or(id));
        [
            [Label::Edge(edge.id); 2],
            [Label::EdgeSet(set); 2],
            edge.node_ids.map(survivor),
            edge.node_groups.map(Label::NodeSet),
        ]
    }

    /// Whether the request with this `number` takes an `edge` that has this `set` of groups.
    fn takes(&self, number: usize, edge: &WholeEdge, set: u32) -> bool {
        let is_named = |label: &Label| self.requests.get(label).is_some_and(|all| all.binary_search(&number).is_ok());
        self.pairs(edge, set).iter().any(|pair| pair.iter().all(is_named))
    }

    /// For each label that a request names, the edges of a chunk that have it first in one of their pairs.
    fn edges_by_label(&self, view: &ChunkView, sets: &[u32]) -> HashMap<Label, Vec<usize>> {
        let mut edges_by_label: HashMap<Label, Vec<usize>> = HashMap::new();
        for (edge, &set) in sets.iter().enumerate() {
            for whole_or_piece in [&view.wholes[edge], &view.pieces[edge]] {
                for [label, _] in self.pairs(whole_or_piece, set) {
                    if self.requests.contains_key(&label) {
                        edges_by_label.entry(label).or_default().push(edge);
                    }
                }
            }
        }
        edges_by_label
    }

    /// Hands each request that may take edges of a chunk to `visit`, by its number and with those edges, ascending.
    pub fn visit(&self, network: &Network, view: &ChunkView, mut visit: impl FnMut(usize, Vec<Fit>)) -> Result<()> {
        if self.requests.is_empty() {
            return Ok(());
        }
        let sets = network.edge_sets(view.chunk)?;
        let edges_by_label = self.edges_by_label(view, &sets);
        // Each request's number, with each label that it names and that the chunk has.
        let mut named = Vec::new();
        for &label in edges_by_label.keys() {
            for &number in &self.requests[&label] {
                named.push((number, label));
            }
        }
        named.sort_unstable();
        for of_request in named.chunk_by(|(a, _), (b, _)| a == b) {
            let (number, _) = of_request[0];
            let mut candidates = Vec::new();
            for (_, label) in of_request {
                candidates.extend_from_slice(&edges_by_label[label]);
            }
            candidates.sort_unstable();
            candidates.dedup();
            let mut fits = Vec::with_capacity(candidates.len());
            for edge in candidates {
                let as_whole = self.takes(number, &view.wholes[edge], sets[edge]);
                let as_piece = self.takes(number, &view.pieces[edge], sets[edge]);
                fits.push(Fit { edge, as_whole, as_piece });
            }
            visit(number, fits);
        }
        Ok(())
    }
}
