//! Importing, generating, cleaning, ordering and storing a network.

mod edges;
mod stored;

pub use edges::Sections;
pub use stored::{Header, Network, Sizes};
