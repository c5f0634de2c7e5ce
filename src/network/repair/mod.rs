//! Changing the graph of a draft: joining, dropping, cropping and cutting.

mod cell;
pub mod clean;
mod copies;
pub mod crop;
pub mod cut;
mod join;
mod lumps;
mod matching;
mod nearby;
pub mod parts;
pub mod periodic;
pub mod trim;
