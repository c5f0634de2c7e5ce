//! The balance of a model under its loads.

mod driver;
mod findings;

pub use driver::Statics;
pub use findings::CONTENTS;
