//! The record that makes a frozen state a checkpoint.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::beam::{OPENING_VALUES, RigidLimit, StateLayout};
use crate::error::{Error, Result};
use crate::network::Sizes;
use crate::simd::by_edge;
use crate::store::{MappedArray, files, group};
use crate::system::{
    Context, EdgeArray, Extremes, FactorTensions, HingeOpenings, Query, RecentOutline, SLOTS, Slot, SlotArrays,
    SlotOutline, State, StateRows, StateSource,
};

const KIND: &str = "checkpoint";

/// Sums and peaks over all steps so far.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Totals {
    /// The work of loads and supports.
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
    /// What the analysis keeps beside its state.
    #[serde(default, skip_serializing_if = "serde_json::Value::is_null")]
    pub analysis: serde_json::Value,
    pub totals: Totals,
    /// The number of the slot that its state is in.
    pub slot: usize,
    /// The declared names of its state's arrays on edges.
    #[serde(default = "polynomials_alone")]
    pub edge_arrays: Vec<String>,
    pub degree: usize,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rigid: Option<RigidLimit>,
    /// Its state has the velocities of masses on nodes.
    #[serde(default)]
    pub has_masses: bool,
    /// Its state has the increments of the last steps.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub recent: Option<RecentOutline>,
    pub sizes: Sizes,
    #[serde(skip)]
    pub work: PathBuf,
}

/// The arrays of a checkpoint that does not name them.
fn polynomials_alone() -> Vec<String> {
    vec![StateRows::DECLARATION.name.to_owned()]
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
        for number in 0..SLOTS {
            Slot { work, number }.remove()?;
        }
        files::remove(&work.join("scratch"))?;
        files::remove(&work.join("zarr.json.partial"))
    }

    fn slot(&self) -> Slot<'_> {
        Slot { work: &self.work, number: self.slot }
    }

    fn outline(&self) -> SlotOutline<'_> {
        SlotOutline {
            sizes: self.sizes,
            layout: StateLayout::of_degree(self.degree),
            edge_arrays: &self.edge_arrays,
            has_masses: self.has_masses,
            recent: self.recent,
        }
    }

    fn arrays(&self) -> Result<SlotArrays> {
        self.slot().open(self.outline())
    }

    /// Its state, for a run that goes on from it in the same folder.
    pub fn resume(&self, context: &Context) -> Result<State> {
        State::resume(context, self.slot(), self.outline())
    }

    /// One error for each chunk that is missing or damaged.
    pub fn verify(&self) -> Vec<Error> {
        let stored = match self.arrays() {
            Ok(stored) => stored,
            Err(error) => return vec![error],
        };
        let mut arrays: Vec<&MappedArray<f64>> = stored.edges.iter().map(|array| array.numbers()).collect();
        arrays.push(&stored.nodes);
        arrays.extend(&stored.velocities);
        arrays.extend(&stored.anchor);
        let mut faults = Vec::new();
        for array in arrays {
            for chunk in 0..array.chunks() {
                faults.extend(array.read(chunk).err());
            }
        }
        if let Some(array) = &stored.increments {
            faults.extend((0..array.chunks()).filter_map(|chunk| array.read(chunk).err()));
        }
        faults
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
        let Some(velocities) = self.arrays()?.velocities else { return Ok(None) };
        Ok(Some(velocities.read(block)?.rows().to_vec()))
    }

    fn edges(&self, chunk: usize) -> Result<Vec<f64>> {
        let edges = self.sizes.edges_of(chunk).len();
        let rows = StateLayout::of_degree(self.degree).rows();
        let data = Query::of::<StateRows>(&self.arrays()?.edges).map(chunk)?;
        Ok(by_edge(data.get::<StateRows>(), edges, rows))
    }

    fn is_large(&self) -> bool {
        self.edge_arrays.iter().any(|name| name == FactorTensions::DECLARATION.name)
    }

    fn openings(&self, chunk: usize) -> Result<Vec<f64>> {
        let data = Query::of::<HingeOpenings>(&self.arrays()?.edges).map(chunk)?;
        let openings = data.get::<HingeOpenings>();
        Ok(if openings.is_empty() {
            Vec::new()
        } else {
            by_edge(openings, self.sizes.edges_of(chunk).len(), OPENING_VALUES)
        })
    }
}
