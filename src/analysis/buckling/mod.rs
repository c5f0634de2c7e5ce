//! The factors on the loads at which a network buckles, and its shapes then.

mod driver;
mod findings;
mod location;
mod search;

pub use driver::{Buckling, MOST_FACTORS};
pub use findings::CONTENTS;
pub use search::lowest_factor;
