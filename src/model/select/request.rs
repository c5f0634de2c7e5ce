//! What a table asks to have selected, and what it gets.

use crate::error::{Error, Result};
use crate::model::remarks::{Remarks, Taken};
use crate::model::selector::Selector;
use crate::network::Network;

/// The selector of one table.
pub struct SelectionRequest<'a> {
    /// What messages call the table, such as `load[0]`.
    pub key: String,
    pub selector: &'a Selector,
}

impl<'a> SelectionRequest<'a> {
    /// The request of the entry with this `index` in a list of tables.
    pub fn numbered(table: &str, index: usize, selector: &'a Selector) -> Self {
        Self { key: format!("{table}[{index}]"), selector }
    }
}

/// This rank's `members` of a selection, and what the user is still to be told of it.
pub struct Selected<Members> {
    pub key: String,
    pub members: Members,
    /// The number of members on all ranks.
    pub(super) taken: Taken,
    /// What may be wrong with the selection, in words.
    pub(super) doubts: Vec<String>,
}

impl<Members> Selected<Members> {
    /// Refuses a selection that is empty on all ranks.
    pub fn required(self, network: &Network) -> Result<Self> {
        let noun = match self.taken {
            Taken::Nodes(0) => "node",
            Taken::Edges(0) => "edge",
            _ => return Ok(self),
        };
        Err(selects_nothing(network, noun, &self.doubts).at_key(self.key))
    }

    /// Adds the doubts to the warnings in `remarks`, and returns the members.
    pub fn doubted(self, remarks: &mut Remarks) -> Members {
        for doubt in &self.doubts {
            remarks.warnings.push(format!("{}: {doubt}", self.key));
        }
        self.members
    }

    /// Adds the number of members and the doubts to `remarks`, and returns the members.
    pub fn noted(self, remarks: &mut Remarks) -> Members {
        remarks.select(&self.key, self.taken);
        self.doubted(remarks)
    }
}

/// The error for a selector that takes no `noun`. Its `doubts` may explain that.
fn selects_nothing(network: &Network, noun: &str, doubts: &[String]) -> Error {
    let [low, high] = network.header.bounds;
    let hints: String = doubts.iter().map(|doubt| format!("; {doubt}")).collect();
    Error::input(format!("this selects no {noun}; the network reaches from {low:?} to {high:?}{hints}"))
}
