//! The path of balances that a model goes through as its loads change slowly.

mod driver;
mod findings;
mod follower;
mod large;
mod small;

pub use driver::LoadPath;
pub use findings::{CELL_LOG, CONTENTS, PATH_LOG, cell_columns, jumps_in_words, path_columns};
