//! Looking up the ids and the groups that any number of selectors name, in one pass over the network.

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
    let lists = requests.iter().filter_map(|request| match request.selector {
        Selector::Nodes(ids) => Some(ids),
        _ => None,
    });
    lists.flatten().copied().collect()
}

impl Listed {
    pub fn find(network: &Network, requests: &[SelectionRequest]) -> Result<Self> {
        let edge_lists = requests.iter().filter_map(|request| match request.selector {
            Selector::Edges(ids) => Some(ids),
            _ => None,
        });
        let ends = network.ends_of_edges(&Vec::from_iter(edge_lists.flatten().copied()))?;
        let mut ids = node_ids(requests);
        ids.extend(ends.values().flatten());
        let indices = network.find_nodes(&ids)?;
        let nodes = ids.into_iter().zip(indices).filter_map(|(id, index)| Some((id, index?))).collect();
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

    /// Refuses an id in a `selector` that the network has never had. Those that a crop may have taken are `doubts`.
    pub fn check(&self, network: &Network, selector: &Selector, doubts: &mut Vec<String>) -> Result<()> {
        let (noun, missing): (_, Vec<i64>) = match selector {
            Selector::Nodes(ids) => ("node", ids.iter().copied().filter(|id| !self.nodes.contains_key(id)).collect()),
            Selector::Edges(ids) => ("edge", ids.iter().copied().filter(|id| !self.ends.contains_key(id)).collect()),
            _ => return Ok(()),
        };
        refuse_missing(network, noun, &missing, doubts)
    }
}

/// Refuses `missing` ids of a `noun` that the network has never had. Those that a crop may have taken get only a word.
fn refuse_missing(network: &Network, noun: &str, missing: &[i64], doubts: &mut Vec<String>) -> Result<()> {
    let Some(first) = missing.first() else { return Ok(()) };
    if !network.header.was_cropped() {
        return Err(Error::input(format!("the network has no {noun} {first}")));
    }
    doubts.push(format!("the cropped network lacks {} of the list, such as {first}", counted(missing.len(), noun)));
    Ok(())
}
