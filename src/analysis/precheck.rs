//! Questions about a model on its network that need no solver and write nothing.

use super::context::{Context, Setup};
use super::model::{Analysis, LoadKind, Selector};
use super::nodal_data::Supports;
use super::{select, stability};
use crate::comm::Alone;
use crate::error::Result;
use crate::network::Network;
use crate::stream::Share;

/// Refuses, as a simulation would, a selection that is empty and a model that is singular. Returns any warning.
pub fn precheck(setup: Setup) -> Result<Option<String>> {
    let (context, model) = (Context::new(setup)?, setup.model);
    let supports = Supports::new(&context.share, &model.supports)?;
    let warning = stability::check(&context, &supports, !matches!(model.analysis, Analysis::Static))?;
    for (index, load) in model.loads.iter().enumerate().filter(|_| !matches!(model.analysis, Analysis::Modes { .. })) {
        match load.kind {
            LoadKind::Point => select::nodes(&context.share, &load.selector).map(drop),
            _ => select::edges(&context.share, &load.selector).map(drop),
        }
        .map_err(|error| error.at_key(format!("load[{index}]")))?;
    }
    Ok(warning)
}

/// The nodes that the selectors of these supports mean, by index.
pub fn supported_nodes(network: &Network, supports: &[Selector]) -> Result<Vec<usize>> {
    let (share, mut all) = (Share::new(network, &Alone)?, Vec::new());
    for (index, selector) in supports.iter().enumerate() {
        let nodes = select::nodes(&share, selector).map_err(|error| error.at_key(format!("support[{index}]")))?;
        all.extend(nodes.into_iter().map(|node| node as usize));
    }
    Ok(all)
}
