//! The record that makes a frozen state a checkpoint.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::beam::{RigidLimit, StateLayout};
use crate::error::{Error, Result};
use crate::network::Sizes;
use crate::simd::by_edge;
use crate::store::{MappedArray, files, group};
use crate::system::{Extremes, Slot, SlotArrays, StateSource};

const KIND: &str = "checkpoint";

/// Sums and peaks over all steps so far.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    /// Of loads and supports.
    pub work: f64,
    #[serde(default)]
    pub dissipated: f64,
    pub hybrid: f64,
    pub energy: f64,
    #[serde(default)]
    pub extremes: Extremes,
}

/// The last step that is safely on disk. It is the attributes of the group `work/`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Checkpoint {
    pub step: usize,
    pub time: f64,
    pub plan: Plan,
    /// Whatever the caller stored with it.
    pub notes: serde_json::Value,
    pub totals: Totals,
    pub slot: usize,
    pub degree: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rigid: Option<RigidLimit>,
    /// Its state has the velocities of masses on nodes.
    #[serde(default)]
    pub has_masses: bool,
    pub sizes: Sizes,
    #[serde(skip)]
    pub work: PathBuf,
}

impl Checkpoint {
    /// The checkpoint in `work`, if one was committed.
    pub fn load(work: &Path) -> Result<Option<Self>> {
        if !work.join("zarr.json").exists() {
            return Ok(None);
        }
        Ok(Some(Self { work: work.to_owned(), ..group::read(work, KIND)? }))
    }

    pub fn commit(&self) -> Result<()> {
        group::write(&self.work, KIND, self)
    }

    /// Forgets the checkpoint in `work`, before its slot is used anew.
    pub fn discard(work: &Path) -> Result<()> {
        files::remove(&work.join("zarr.json"))
    }

    /// Removes all that a simulation writes in `work`, and nothing else.
    pub fn remove_all(work: &Path) -> Result<()> {
        Self::discard(work)?;
        (0..2).try_for_each(|number| Slot { work, number }.remove())?;
        ["scratch", "zarr.json.partial"].iter().try_for_each(|name| files::remove(&work.join(name)))
    }

    /// Where its state is.
    pub fn slot(&self) -> Slot<'_> {
        Slot { work: &self.work, number: self.slot }
    }

    fn arrays(&self) -> Result<SlotArrays> {
        self.slot().open(self.sizes, StateLayout::of_degree(self.degree), self.has_masses)
    }

    /// One error for each chunk that is missing or damaged.
    pub fn verify(&self) -> Vec<Error> {
        let faults =
            |array: &MappedArray<f64>| Vec::from_iter((0..array.chunks()).filter_map(|chunk| array.read(chunk).err()));
        match self.arrays() {
            Ok(SlotArrays { edges, nodes, velocities }) => {
                [edges, nodes].iter().chain(&velocities).flat_map(faults).collect()
            }
            Err(error) => vec![error],
        }
    }
}

impl StateSource for Checkpoint {
    fn degree(&self) -> usize {
        self.degree
    }

    fn rigid_limit(&self) -> Option<RigidLimit> {
        self.rigid
    }

    fn nodes(&self, block: usize) -> Result<Vec<[f64; 6]>> {
        Ok(self.arrays()?.nodes.read(block)?.rows().to_vec())
    }

    fn velocities(&self, block: usize) -> Result<Option<Vec<[f64; 6]>>> {
        self.arrays()?.velocities.map(|velocities| Ok(velocities.read(block)?.rows().to_vec())).transpose()
    }

    fn edges(&self, chunk: usize) -> Result<Vec<f64>> {
        let edges = self.sizes.edges_of(chunk).len();
        let rows = StateLayout::of_degree(self.degree).rows();
        Ok(by_edge(&self.arrays()?.edges.read(chunk)?, edges, rows))
    }
}
