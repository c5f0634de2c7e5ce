//! Lines, words, numbers and tags in the user's files.

mod file;
pub mod markup;
pub mod number;
pub mod scanner;

pub use file::{Lines, decode, excerpt, open};
