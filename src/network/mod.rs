//! Importing, generating, cleaning, ordering and storing a network.

mod stored;

pub use stored::{Header, Network, Sizes};
