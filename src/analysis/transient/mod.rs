//! The motion of a model in time.

mod driver;
mod findings;
mod large;
mod waves;

pub use driver::Transient;
pub use findings::CONTENTS;
