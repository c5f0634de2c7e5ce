//! The motion of a model in time.

mod driver;

pub use driver::Transient;
