//! Natural frequencies and their shapes.

mod driver;
mod findings;
mod judge;
mod krylov;
mod refiner;
mod saved;
mod search;
mod show;
mod wanted;

pub use driver::{Modal, ModalSettings};
pub use findings::{CONTENTS, natural_frequencies};
pub use krylov::angular_frequency;
pub use refiner::Refiner;
pub use saved::discard_search;
pub use search::{FoundModes, Search, SearchEnd};
pub use wanted::{MOST_MODES, WantedModes};
