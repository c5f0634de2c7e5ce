//! The stiffness and inertia of each edge, from what the file and the `[material]` table give.

pub mod built_up;
mod defaults;
pub mod moduli;
pub mod resolve;
mod section;
pub mod shapes;
mod table;

pub use table::Material;
