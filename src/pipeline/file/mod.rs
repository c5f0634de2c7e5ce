//! The pipeline file: from its bytes to a checked model.

mod actions;
mod checks;
mod document;
mod fittings;
mod harmonic;
mod key;
mod large;
mod message;
mod resolve;
mod signals;
mod tables;
#[cfg(test)]
mod tests;
mod text;

pub use document::Document;
pub use key::child;
pub use message::choice;
pub use tables::PipelineTables;
pub use text::read_text;
