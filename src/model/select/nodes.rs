//! The nodes that a selector means.

use super::condition::holds;
use super::doubts::NearMisses;
use super::lists::Listed;
use super::request::{Selected, SelectionRequest};
use super::survey::{Boxes, PlaceTest};
use crate::comm::Alone;
use crate::error::{Error, Result};
use crate::model::remarks::{Taken, counted};
use crate::model::selector::Selector;
use crate::network::{GroupDirectory, Network};
use crate::stream::Partition;

/// What the nodes are selected for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NodePurpose {
    /// A support that holds the whole network, as one does to keep it in a plane, holds new nodes too.
    Hold,
    /// A node gets a load once for each of its ids that is listed, as it would have before it was joined to another.
    Load,
    /// A load on edges also acts on the masses at all nodes that fit, new or not.
    Weigh,
}

/// For each request, this rank's selected nodes, ascending.
pub fn nodes(
    partition: &Partition,
    requests: &[SelectionRequest],
    purpose: NodePurpose,
) -> Result<Vec<Selected<Vec<u32>>>> {
    let network = partition.network;
    let listed = Listed::find(network, requests)?;
    let searches = search(partition, requests)?;
    let select = |request: &SelectionRequest, search: Option<NodeSearch>| {
        let mut doubts = Vec::new();
        let mut members = match (request.selector, search) {
            (_, Some(search)) => search.into_nodes(partition, request.selector, purpose, &mut doubts),
            (Selector::Nodes(ids), _) => with_ids(partition, &listed, ids.clone(), purpose, &mut doubts)?,
            (Selector::Edges(ids), _) => {
                listed.check(network, request.selector, &mut doubts)?;
                // An end may have been cropped away.
                with_ids(partition, &listed, listed.ends(ids), NodePurpose::Weigh, &mut doubts)?
            }
            (_, None) => unreachable!("what lists no ids is searched for"),
        };
        partition.ties.select_leaders(&mut members);
        members.shrink_to_fit();
        let taken = Taken::Nodes(partition.comm.total(members.len() as f64) as usize);
        Ok(Selected { key: request.key.clone(), members, taken, doubts })
    };
    let each = requests.iter().zip(searches);
    each.map(|(request, search)| select(request, search).map_err(|error: Error| error.at_key(&request.key))).collect()
}

fn with_ids(
    partition: &Partition,
    listed: &Listed,
    mut ids: Vec<i64>,
    purpose: NodePurpose,
    doubts: &mut Vec<String>,
) -> Result<Vec<u32>> {
    ids.sort_unstable();
    if purpose == NodePurpose::Load
        && let Some(pair) = ids.windows(2).find(|pair| pair[0] == pair[1])
    {
        doubts.push(format!("node {} is listed more than once, and counts once", pair[0]));
    }
    ids.dedup();
    let mut nodes = Vec::new();
    for id in ids {
        match listed.node(id) {
            Some(node) if partition.nodes.contains(&node) => nodes.push((node - partition.nodes.start) as u32),
            None if purpose != NodePurpose::Weigh => return Err(Error::input(format!("the network has no node {id}"))),
            _ => {}
        }
    }
    nodes.sort_unstable();
    if purpose != NodePurpose::Load {
        nodes.dedup();
    }
    Ok(nodes)
}

/// How a selector that lists no ids knows its nodes.
enum NodeTest<'a> {
    Everything,
    /// Their indices in the network, ascending.
    Among(Vec<u32>),
    Within(PlaceTest<'a>),
}

/// What such a selector has found so far.
struct NodeSearch<'a> {
    test: NodeTest<'a>,
    /// The nodes that fit, by the round of cutting that made them.
    fitting: Vec<Vec<u32>>,
    misses: NearMisses,
}

/// Goes through the rank's nodes for each request that lists no ids.
fn search<'a>(partition: &Partition, requests: &[SelectionRequest<'a>]) -> Result<Vec<Option<NodeSearch<'a>>>> {
    let network = partition.network;
    let directory = GroupDirectory::new(network);
    let mut groups = Vec::new();
    for request in requests {
        if let Selector::Group(name) = request.selector {
            groups.push(directory.sets_with(name).map_err(|error| error.at_key(&request.key))?);
        }
    }
    let mut groups = network.nodes_of_groups(&groups)?.into_iter();
    let begin = |request: &SelectionRequest<'a>| {
        let test = match request.selector {
            Selector::All => NodeTest::Everything,
            Selector::Group(_) => NodeTest::Among(groups.next()?),
            selector => NodeTest::Within(PlaceTest::new(network, selector)?),
        };
        let fitting = vec![Vec::new(); network.header.added_nodes.len() + 1];
        Some(NodeSearch { test, fitting, misses: NearMisses::new(partition) })
    };
    let mut searches: Vec<_> = requests.iter().map(begin).collect();
    if searches.iter().any(Option::is_some) {
        for block in partition.blocks.clone() {
            let ids = network.node_id.read(block)?;
            let places = &partition.positions[partition.nodes_of(block)];
            let boxes = Boxes::new(places.len(), |row| [places[row]]);
            searches.iter_mut().flatten().for_each(|search| search.visit(partition, block, &ids, &boxes));
        }
    }
    Ok(searches)
}

impl NodeSearch<'_> {
    /// Judges the nodes of a `block`, which have these `ids` and lie in these `boxes`.
    fn visit(&mut self, partition: &Partition, block: usize, ids: &[i64], boxes: &Boxes) {
        let Self { test, fitting, misses } = self;
        let network = partition.network;
        let nodes = partition.nodes_of(block);
        let places = &partition.positions[nodes.clone()];
        let mut take = |row: usize| fitting[network.round_of(ids[row])].push((nodes.start + row) as u32);
        let region = match test {
            NodeTest::Everything => return (0..nodes.len()).for_each(take),
            NodeTest::Among(members) => {
                let first = partition.nodes.start + nodes.start;
                let from_block = &members[members.partition_point(|&node| (node as usize) < first)..];
                let rows = from_block.iter().map(|&node| node as usize - first);
                return rows.take_while(|&row| row < nodes.len()).for_each(take);
            }
            NodeTest::Within(region) => region,
        };
        boxes.visit(region, misses, &mut |rows, region, misses| {
            let is_original = |row: usize| network.round_of(ids[row]) == 0;
            match region {
                PlaceTest::Formula(condition) => {
                    let values = condition.formula.at_places(places[rows.clone()].iter().copied(), 0.);
                    for (row, fits) in rows.clone().zip(values.into_iter().map(holds)) {
                        if is_original(row) {
                            let [x, y, z] = places[row];
                            misses.examine(condition, ids[row], [x, y, z, 0., 0., 0., 0.], fits);
                        }
                        if fits {
                            take(row);
                        }
                    }
                }
                PlaceTest::Side(side) => {
                    for row in rows.clone() {
                        match side.miss(places[row]) {
                            None => take(row),
                            Some(distance) if is_original(row) => misses.missed(ids[row], places[row], distance),
                            Some(_) => {}
                        }
                    }
                }
            }
        });
    }

    /// Those of the fitting nodes that its `selector` means.
    fn into_nodes(
        self,
        partition: &Partition,
        selector: &Selector,
        purpose: NodePurpose,
        doubts: &mut Vec<String>,
    ) -> Vec<u32> {
        let Self { mut fitting, misses, .. } = self;
        doubts.extend(misses.into_words(partition, "node"));
        if purpose == NodePurpose::Weigh {
            let mut all = fitting.concat();
            all.sort_unstable();
            return all;
        }
        let mut counts: Vec<f64> = fitting.iter().map(|nodes| nodes.len() as f64).collect();
        partition.comm.sum(&mut counts);
        let all: f64 = counts.iter().sum();
        let is_group = matches!(selector, Selector::Group(_));
        if purpose == NodePurpose::Hold && all as usize == partition.network.sizes().nodes && !is_group {
            return (0..partition.nodes.len() as u32).collect();
        }
        let round = counts.iter().position(|&count| count > 0.).unwrap_or(0);
        if counts[round] < all && matches!(selector, Selector::Where(_)) {
            doubts.push(format!(
                "the formula also holds at {} that cutting added, which it leaves out so as to mean the same as before",
                counted((all - counts[round]) as usize, "node")
            ));
        }
        fitting.swap_remove(round)
    }
}

/// The nodes, by index, that are held by these supports or else by the file's, or by these springs to the ground. Each
/// selector comes with its key.
pub fn supported_nodes(
    network: &Network,
    supports: &[(String, Selector)],
    springs: &[(String, Selector)],
) -> Result<Vec<usize>> {
    let partition = Partition::new(network, &Alone)?;
    let requests: Vec<_> =
        supports.iter().chain(springs).map(|(key, selector)| SelectionRequest { key: key.clone(), selector }).collect();
    let mut all = Vec::new();
    for held in nodes(&partition, &requests, NodePurpose::Hold)? {
        all.extend(held.required(network)?.members.into_iter().map(|node| node as usize));
    }
    if let Some(marked) = network.support.as_ref().filter(|_| supports.is_empty()) {
        let masks = marked.gather::<1>(partition.nodes.clone())?;
        all.extend((0..masks.len()).filter(|&node| masks[node] != [0]));
    }
    Ok(all)
}
