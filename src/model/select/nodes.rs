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
    /// For a support. One that holds the whole network, as to keep it in a plane, holds new nodes too.
    Hold,
    /// For a point load or a fitting. A node gets it once for each of its ids that is listed, as it would have before
    /// it was joined to another.
    Load,
    /// For a load on edges, which also acts on the masses at all nodes that fit, new or not.
    Weigh,
    /// For a rigid body or a probe, which has its nodes where they are. An image in a periodic cell does not stand for its leader.
    Join,
}

/// For each request, this rank's selected nodes, ascending. One for a body's reference point has none.
pub fn nodes(
    partition: &Partition,
    requests: &[SelectionRequest],
    purpose: NodePurpose,
) -> Result<Vec<Selected<Vec<u32>>>> {
    let listed = Listed::find(partition.network, requests)?;
    let searches = search(partition, requests)?;
    let mut selections = Vec::new();
    for (request, search) in requests.iter().zip(searches) {
        let mut doubts = Vec::new();
        if let Selector::Body(_) = request.selector {
            let key = request.key.clone();
            selections.push(Selected { key, members: Vec::new(), taken: Taken::Points(1), doubts });
            continue;
        }
        let mut members = match search {
            Some(search) => search.into_nodes(partition, request.selector, purpose, &mut doubts),
            None => listed_nodes(partition, &listed, request.selector, purpose, &mut doubts)
                .map_err(|error| error.at_key(&request.key))?,
        };
        if purpose != NodePurpose::Join {
            partition.ties.select_leaders(&mut members);
        }
        members.shrink_to_fit();
        let taken = Taken::Nodes(partition.comm.total(members.len() as f64) as usize);
        selections.push(Selected { key: request.key.clone(), members, taken, doubts });
    }
    Ok(selections)
}

/// This rank's nodes of a `selector` that lists ids of nodes or of edges.
fn listed_nodes(
    partition: &Partition,
    listed: &Listed,
    selector: &Selector,
    purpose: NodePurpose,
    doubts: &mut Vec<String>,
) -> Result<Vec<u32>> {
    match selector {
        Selector::Nodes(ids) => with_ids(partition, listed, ids.clone(), purpose, doubts),
        Selector::Edges(ids) => {
            listed.check(partition.network, selector, doubts)?;
            // An end may have been cropped away, and only this purpose passes over a missing node.
            with_ids(partition, listed, listed.ends(ids), NodePurpose::Weigh, doubts)
        }
        _ => unreachable!("what lists no ids is searched for"),
    }
}

/// This rank's nodes with these `ids`, ascending. Refuses an id that the network lacks, unless the purpose is to weigh.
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
        if let Some(node) = listed.node(id) {
            if partition.nodes.contains(&node) {
                nodes.push((node - partition.nodes.start) as u32);
            }
        } else if purpose != NodePurpose::Weigh {
            return Err(Error::input(format!("the network has no node {id}")));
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
    /// The nodes of a group, by their indices in the network, ascending.
    Among(Vec<u32>),
    Within(PlaceTest<'a>),
}

/// What a selector that lists no ids has found so far.
struct NodeSearch<'a> {
    test: NodeTest<'a>,
    /// The nodes that fit, by the round of cutting that made them. Round 0 has the input's nodes.
    fitting: Vec<Vec<u32>>,
    misses: NearMisses,
}

/// Goes through the rank's nodes for each request that lists no ids. The other requests get `None`.
fn search<'a>(partition: &Partition, requests: &[SelectionRequest<'a>]) -> Result<Vec<Option<NodeSearch<'a>>>> {
    let network = partition.network;
    let mut groups = nodes_of_groups(network, requests)?.into_iter();
    let mut searches = Vec::new();
    for request in requests {
        let test = match request.selector {
            Selector::All => Some(NodeTest::Everything),
            Selector::Group(_) => groups.next().map(NodeTest::Among),
            selector => PlaceTest::new(network, selector).map(NodeTest::Within),
        };
        searches.push(test.map(|test| NodeSearch::new(partition, test)));
    }
    if searches.iter().all(Option::is_none) {
        return Ok(searches);
    }
    for block in partition.blocks.clone() {
        let ids = network.node_id.read(block)?;
        let places = &partition.positions[partition.nodes_of(block)];
        let boxes = Boxes::new(places.len(), |row| [places[row]]);
        for search in searches.iter_mut().flatten() {
            search.visit(partition, block, &ids, &boxes);
        }
    }
    Ok(searches)
}

/// For each of the `requests` that names a group, the indices of the group's nodes in the network.
fn nodes_of_groups(network: &Network, requests: &[SelectionRequest]) -> Result<Vec<Vec<u32>>> {
    let directory = GroupDirectory::new(network);
    let mut groups = Vec::new();
    for request in requests {
        if let Selector::Group(name) = request.selector {
            groups.push(directory.sets_with(name).map_err(|error| error.at_key(&request.key))?);
        }
    }
    network.nodes_of_groups(&groups)
}

impl<'a> NodeSearch<'a> {
    fn new(partition: &Partition, test: NodeTest<'a>) -> Self {
        let rounds = partition.network.header.added_nodes.len() + 1;
        Self { test, fitting: vec![Vec::new(); rounds], misses: NearMisses::new(partition) }
    }

    /// Judges the nodes of a `block`, which have these `ids` and lie in these `boxes`.
    fn visit(&mut self, partition: &Partition, block: usize, ids: &[i64], boxes: &Boxes) {
        let Self { test, fitting, misses } = self;
        let network = partition.network;
        let nodes = partition.nodes_of(block);
        let places = &partition.positions[nodes.clone()];
        let mut take = |row: usize| {
            let round = network.round_of(ids[row]);
            fitting[round].push((nodes.start + row) as u32);
        };
        // Only the input's nodes count as missed.
        let is_original = |row: usize| network.round_of(ids[row]) == 0;
        match test {
            NodeTest::Everything => {
                for row in 0..nodes.len() {
                    take(row);
                }
            }
            NodeTest::Among(members) => {
                let first_of_block = partition.nodes.start + nodes.start;
                let members_before = |index: usize| members.partition_point(|&node| (node as usize) < index);
                let in_block = members_before(first_of_block)..members_before(first_of_block + nodes.len());
                for &node in &members[in_block] {
                    take(node as usize - first_of_block);
                }
            }
            NodeTest::Within(test) => boxes.visit(test, misses, &mut |rows, test, misses| match test {
                PlaceTest::Formula(condition) => {
                    let values = condition.formula.at_places(places[rows.clone()].iter().copied(), 0.);
                    for (row, value) in rows.zip(values) {
                        let fits = holds(value);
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
                    for row in rows {
                        match side.miss(places[row]) {
                            None => take(row),
                            Some(distance) if is_original(row) => misses.missed(ids[row], places[row], distance),
                            Some(_) => {}
                        }
                    }
                }
            }),
        }
    }

    /// The fitting nodes that the `selector` means: as a rule, those of the earliest round of cutting that has any.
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
        let total: f64 = counts.iter().sum();
        let fits_everywhere = total as usize == partition.network.sizes().nodes;
        let is_group = matches!(selector, Selector::Group(_));
        if purpose == NodePurpose::Hold && fits_everywhere && !is_group {
            return (0..partition.nodes.len() as u32).collect();
        }
        let round = counts.iter().position(|&count| count > 0.).unwrap_or(0);
        let left_out = (total - counts[round]) as usize;
        if left_out > 0 && !partition.network.is_cut_unasked && matches!(selector, Selector::Where(_)) {
            doubts.push(format!(
                "the formula also holds at {} that cutting added, which it leaves out so as to mean the same as before",
                counted(left_out, "node")
            ));
        }
        fitting.swap_remove(round)
    }
}

/// The indices of the nodes that these `supports` and `springs` to the ground hold. If there are no `supports`, those
/// that the file marks count. Each selector comes with its key.
pub fn supported_nodes(
    network: &Network,
    supports: &[(String, Selector)],
    springs: &[(String, Selector)],
) -> Result<Vec<usize>> {
    let partition = Partition::new(network, &Alone)?;
    let mut requests = Vec::new();
    for (key, selector) in supports.iter().chain(springs) {
        requests.push(SelectionRequest { key: key.clone(), selector });
    }
    let mut all = Vec::new();
    for selected in nodes(&partition, &requests, NodePurpose::Hold)? {
        let held = selected.required(network)?.members;
        all.extend(held.into_iter().map(|node| node as usize));
    }
    if supports.is_empty()
        && let Some(marked) = &network.support
    {
        let masks = marked.gather::<1>(partition.nodes.clone())?;
        all.extend((0..masks.len()).filter(|&node| masks[node] != [0]));
    }
    Ok(all)
}

/// The indices of the nodes that these `selectors` take, each of which comes with its key. One that takes all nodes does not count.
pub fn singled_out_nodes(network: &Network, selectors: &[(String, Selector)]) -> Result<Vec<usize>> {
    let partition = Partition::new(network, &Alone)?;
    let requests =
        Vec::from_iter(selectors.iter().map(|(key, selector)| SelectionRequest { key: key.clone(), selector }));
    let mut all = Vec::new();
    for selected in nodes(&partition, &requests, NodePurpose::Hold)? {
        // One that takes no node is refused when it is placed, unless it takes edges.
        let members = selected.required(network).map(|selected| selected.members).unwrap_or_default();
        if members.len() < network.sizes().nodes {
            all.extend(members.into_iter().map(|node| node as usize));
        }
    }
    Ok(all)
}
