//! The steady response to loads that swing at one frequency, for many frequencies.

mod bands;
mod driver;
mod reduced;
mod response;

pub use driver::Harmonic;
pub use response::{FrequencyResponse, ResponseTable};
