//! Tests of the layers, from the terms up.

mod balance;
mod grid;
mod lanczos;
mod linear;
mod operator;
pub mod rod;
mod state;
mod stepping;
