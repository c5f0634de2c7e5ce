//! The steady response to loads that swing at one frequency, for many frequencies.

mod curves;
mod driver;
mod findings;
mod parts;
mod ranges;
mod reduced;
mod response;

pub use driver::Harmonic;
pub use findings::CONTENTS;
pub use response::RESPONSE;
