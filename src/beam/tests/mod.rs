//! One edge against plainly assembled matrices and closed forms.

mod edge;
pub mod mixed;

pub use mixed::Member;
