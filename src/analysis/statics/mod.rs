//! The balance of a model under its loads.

mod driver;

pub use driver::Statics;
