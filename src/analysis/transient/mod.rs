//! The motion of a model in time.

mod driver;
mod findings;

pub use driver::Transient;
pub use findings::CONTENTS;
