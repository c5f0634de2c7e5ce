//! The frequencies of waves in a periodic network, by their wave vectors.

mod driver;
mod findings;
mod gaps;
mod path;
mod solver;
mod zone;

pub use driver::{BandSettings, Bands};
pub use findings::{CONTENTS, MOST_BANDS};
pub use path::{PathCorner, WaveVectors};
