//! Natural frequencies and their shapes.

mod driver;
mod findings;
mod judge;
mod krylov;
mod refiner;
mod saved;
mod search;
mod show;
mod sizes;
mod wanted;

pub use driver::{Modal, ModalSettings};
pub use findings::{CONTENTS, natural_frequencies};
pub use saved::discard_search;
pub use wanted::{MOST_MODES, WantedModes};
