//! The list of the preconditioners.

use std::sync::Arc;

use super::direct::{Direct, Dissection};
use super::multilevel::{Multilevel, MultilevelDesign, Residence};
use super::preconditioner::{Preconditioner, Problem};
use super::schwarz::{Grid, Schwarz};
use crate::error::Result;

/// Which preconditioner to build, with its parameters.
#[derive(Debug, Clone)]
pub enum Design {
    /// A complete factor of the whole network, in one process. Without an `ordering` it finds its own. With a `room`, only
    /// so many of its bytes are in memory.
    Direct { ordering: Option<Arc<Dissection>>, room: Option<u64> },
    /// An incomplete factor in levels, and how much of it may be in memory.
    Multilevel(MultilevelDesign, Residence),
    /// Two-level additive Schwarz as published, on this coarse mesh, in one process.
    TwoLevel(Box<Grid>),
}

impl Default for Design {
    fn default() -> Self {
        Self::Direct { ordering: None, room: None }
    }
}

impl Design {
    /// This design, without the order of elimination that it may have for one matrix.
    pub fn for_another_matrix(&self) -> Self {
        match self {
            Self::Direct { room, .. } => Self::Direct { ordering: None, room: *room },
            other => other.clone(),
        }
    }

    /// Makes the preconditioner for a `problem`. All ranks must call it together.
    pub fn build<'a>(&self, problem: &Problem<'a, '_>) -> Result<Box<dyn Preconditioner + 'a>> {
        Ok(match self {
            Self::Direct { ordering, room } => Box::new(Direct::new(problem, ordering.as_deref(), *room)?),
            Self::Multilevel(design, residence) => Box::new(Multilevel::new(problem, design, *residence)?),
            Self::TwoLevel(grid) => Box::new(Schwarz::new(problem, **grid)?),
        })
    }
}
