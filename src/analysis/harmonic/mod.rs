//! The steady response to loads that swing at one frequency, for many frequencies.

mod driver;
mod ranges;
mod reduced;

pub use driver::Harmonic;
