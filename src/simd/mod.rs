//! Numbers that hold one edge or a batch of them, with the instruction set chosen at run time.
//!
//! Code over a [`Number`] is inlined by force and uses plain loops rather than closures, because only what is inlined
//! into [`dispatch`] is compiled for the instruction set chosen there.

mod batch;
mod cache;
mod dual;
mod isa;
mod lanes;
mod number;
mod rounding;
mod triple;

pub use batch::{BATCH, by_edge, first_row};
pub use cache::{prefetch, prefetch_for_now};
pub use dual::{Differentiable, Dual};
pub use isa::{Vectorized, dispatch};
pub use number::{Complex, Number, Real};
pub use rounding::{nearest_integer, nearest_whole};
pub use triple::Triple;
