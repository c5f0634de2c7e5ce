//! The places on disk for a state.

use std::path::{Path, PathBuf};

use super::arrays::{Array, CATALOGUE, Declaration, EdgeData, FactorTensions, Lifetime, StateRows};
use super::recent::{RECENT_INCREMENTS, RecentOutline};
use crate::beam::StateLayout;
use crate::error::{Error, Result};
use crate::network::Sizes;
use crate::store::{MappedArray, files};

/// The last checkpoint, the current state and a trial may each be in a slot of their own.
pub const SLOTS: usize = 3;

/// One of the places on disk for a state.
#[derive(Clone, Copy)]
pub struct Slot<'a> {
    /// The folder of all slots.
    pub work: &'a Path,
    /// Less than [`SLOTS`].
    pub number: usize,
}

/// What is needed to open a frozen [`Slot`].
#[derive(Clone, Copy)]
pub struct SlotOutline<'a> {
    pub sizes: Sizes,
    pub layout: StateLayout,
    /// The declared names of its arrays on edges.
    pub edge_arrays: &'a [String],
    pub has_masses: bool,
    pub recent: Option<RecentOutline>,
}

/// What a frozen [`Slot`] holds.
pub struct SlotArrays {
    pub edges: EdgeData,
    pub nodes: MappedArray<f64>,
    pub velocities: Option<MappedArray<f64>>,
    pub anchor: Option<MappedArray<f64>>,
    pub increments: Option<MappedArray<f32>>,
}

fn kinds_of_state() -> impl Iterator<Item = &'static Declaration> {
    CATALOGUE.iter().filter(|declaration| declaration.lifetime == Lifetime::State)
}

impl Slot<'_> {
    /// The path of its array of the kind with this `declaration`.
    pub fn edges_path(self, declaration: &Declaration) -> PathBuf {
        self.work.join(format!("{}-{}", declaration.name, self.number))
    }

    pub fn nodes_path(self) -> PathBuf {
        self.work.join(format!("nodes-{}", self.number))
    }

    pub fn velocities_path(self) -> PathBuf {
        self.work.join(format!("velocities-{}", self.number))
    }

    pub fn anchor_path(self) -> PathBuf {
        self.work.join(format!("anchor-{}", self.number))
    }

    pub fn increments_path(self) -> PathBuf {
        self.work.join(format!("increments-{}", self.number))
    }

    pub fn open(self, outline: SlotOutline) -> Result<SlotArrays> {
        let sizes = outline.sizes;
        let mut edges = EdgeData::default();
        for name in outline.edge_arrays {
            let Some(declaration) = kinds_of_state().find(|declaration| declaration.name == name) else {
                let cause = format!("the checkpoint has the array {name:?}, which only a later release knows");
                return Err(Error::io(self.work, cause));
            };
            edges.insert(Array::open(declaration, &self.edges_path(declaration), sizes, outline.layout)?);
        }
        if edges.get::<StateRows>().is_none() {
            return Err(Error::io(self.work, "the checkpoint does not name the array of the edges' state"));
        }
        let open_nodal = |path: PathBuf| MappedArray::open(&path)?.expect_shape(sizes.nodes, sizes.block_nodes, 6);
        let nodes = open_nodal(self.nodes_path())?;
        let velocities = if outline.has_masses { Some(open_nodal(self.velocities_path())?) } else { None };
        let anchor = edges.get::<FactorTensions>().map(|_| open_nodal(self.anchor_path())).transpose()?;
        let open_increments = |recent: RecentOutline| {
            if recent.count > RECENT_INCREMENTS {
                return Err(Error::io(self.work, "the checkpoint has more increments than this release keeps"));
            }
            MappedArray::open(&self.increments_path())?.expect_shape(sizes.nodes, sizes.block_nodes, 6 * recent.count)
        };
        Ok(SlotArrays {
            edges,
            nodes,
            velocities,
            anchor,
            increments: outline.recent.map(open_increments).transpose()?,
        })
    }

    pub fn remove(self) -> Result<()> {
        for declaration in kinds_of_state() {
            files::remove(&self.edges_path(declaration))?;
        }
        files::remove(&self.nodes_path())?;
        files::remove(&self.anchor_path())?;
        files::remove(&self.increments_path())?;
        files::remove(&self.velocities_path())
    }
}
