//! Solving a symmetric system of nodal values: conjugate gradients, and the preconditioners that they can take.

mod bicgstab;
mod cg;
mod design;
mod direct;
mod eigenpairs;
mod fixed;
mod history;
mod matrix;
mod multilevel;
mod preconditioner;
mod schwarz;
mod settings;
mod stopping;
#[cfg(test)]
mod tests;
mod vector;

pub use bicgstab::BICGSTAB_VECTORS;
pub use cg::{ConjugateGradients, FirstIterate, Operator, Product, Solve, WorkVectors};
pub use design::Design;
pub use direct::{Dissection, largest_task_bytes};
pub use eigenpairs::{Eigenpairs, inner_products};
pub use fixed::{ALL_FIXED, FixedNode, clear_fixed, components, has_component};
pub use history::History;
pub use multilevel::{
    Compensation, FRONT_NODE_BYTES, FRONT_PAIR_BYTES, MultilevelDesign, PIECE_BYTES, Residence, Tolerances, ample_room,
};
pub use preconditioner::{Correction, ElementVisitor, Elements, FactorSizes, Preconditioner, Problem};
pub use schwarz::Grid;
pub use settings::{SolverKind, SolverSettings};
pub use stopping::{SolveEnd, Stop, Stopping};
pub use vector::{Vector, copy, dot};
