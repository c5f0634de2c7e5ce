//! Fields on the whole network, of which the search for modes and the harmonic response build their bases.

mod algebra;
mod chunks;
mod geometric;
mod lanczos;
mod metric;
mod response;
mod space;

pub use algebra::{Extension, algebra_bytes};
pub use chunks::Coverage;
pub use lanczos::{Lanczos, LanczosProjection, RitzPairs};
pub use metric::Metric;
pub use response::ShapeLoad;
pub use space::{PRECISE_SHAPES, ShapeSpace};
