//! From a draft to `network.zarr`.

mod arrays;
mod described;
mod order;
pub mod staging;

pub use arrays::{sizes, write};
