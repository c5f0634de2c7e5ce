//! Looking up the ids that any number of selectors name, in one pass over the network.

use std::collections::HashMap;

use super::request::SelectionRequest;
use crate::error::{Error, Result};
use crate::model::remarks::counted;
use crate::model::selector::Selector;
use crate::network::Network;

/// The nodes and edges that some selectors list, as far as the network has them.
pub struct Listed {
    /// By id, the index of a node.
    nodes: HashMap<i64, usize>,
    /// By id, the ids of an edge's nodes.
    ends: HashMap<i64, [i64; 2]>,
}

/// All ids of nodes that these `requests` list.
pub fn node_ids(requests: &[SelectionRequest]) -> Vec<i64> {
    let mut all = Vec::new();
    for request in requests {
        if let Selector::Nodes(ids) = request.selector {
            all.extend_from_slice(ids);
        }
    }
    all
}

/// All ids of edges that these `requests` list.
fn edge_ids(requests: &[SelectionRequest]) -> Vec<i64> {
    let mut all = Vec::new();
    for request in requests {
        if let Selector::Edges(ids) = request.selector {
            all.extend_from_slice(ids);
        }
    }
    all
}

impl Listed {
    pub fn find(network: &Network, requests: &[SelectionRequest]) -> Result<Self> {
        let ends = network.ends_of_edges(&edge_ids(requests))?;
        let mut ids = node_ids(requests);
        ids.extend(ends.values().flatten());
        let indices = network.find_nodes(&ids)?;
        let mut nodes = HashMap::new();
        for (id, index) in ids.into_iter().zip(indices) {
            if let Some(index) = index {
                nodes.insert(id, index);
            }
        }
        Ok(Self { nodes, ends })
    }

    /// The index of a listed node, or of the end of a listed edge.
    pub fn node(&self, id: i64) -> Option<usize> {
        self.nodes.get(&id).copied()
    }

    /// The ids of the nodes of these edges.
    pub fn ends(&self, ids: &[i64]) -> Vec<i64> {
        ids.iter().filter_map(|id| self.ends.get(id)).flatten().copied().collect()
    }

    /// Refuses a `selector` that lists an id which the network lacks. After a crop, that only adds to the `doubts`.
    pub fn check(&self, network: &Network, selector: &Selector, doubts: &mut Vec<String>) -> Result<()> {
        match selector {
            Selector::Nodes(ids) => check_ids(network, "node", ids, &self.nodes, doubts),
            Selector::Edges(ids) => check_ids(network, "edge", ids, &self.ends, doubts),
            _ => Ok(()),
        }
    }
}

/// Refuses any of the `ids` of a `noun` that was not `found`. In a cropped network, it adds to the `doubts` instead.
fn check_ids<T>(
    network: &Network,
    noun: &str,
    ids: &[i64],
    found: &HashMap<i64, T>,
    doubts: &mut Vec<String>,
) -> Result<()> {
    let missing: Vec<i64> = ids.iter().copied().filter(|id| !found.contains_key(id)).collect();
    let Some(first) = missing.first() else { return Ok(()) };
    if !network.header.was_cropped() {
        return Err(Error::input(format!("the network has no {noun} {first}")));
    }
    doubts.push(format!("the cropped network lacks {} of the list, such as {first}", counted(missing.len(), noun)));
    Ok(())
}
