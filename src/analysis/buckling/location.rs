//! Where a shape has its energy: in which edges, and whether in one member or all over the network.

use std::collections::{BTreeMap, HashMap};

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::model::Supports;
use crate::network::DisjointSets;
use crate::system::{Equations, Field, State, emit, inner_nodes};

/// Only so many edges with the most energy are looked at. If more share it, the whole network buckles.
const MOST_CANDIDATES: usize = 2000;
/// The share of the energy that is most of it.
const MOST: f64 = 0.5;
/// The most edges that are named.
const MOST_NAMED: usize = 10;
/// Up to so many members are a few, unless they are over one in so many of those that are looked at.
const FEW_MEMBERS: usize = 8;
const FEW_AMONG: usize = 20;

/// How much of the network holds most of a shape's energy.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Involvement {
    OneMember,
    FewMembers,
    Whole,
}

/// One of the input's edges, and its share of a shape's energy.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub struct EdgeShare {
    pub id: i64,
    pub share: f64,
}

/// Where a shape has its energy.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Location {
    pub extent: Involvement,
    /// The edges with the most, from the greatest share down. They are as many as hold most of the energy, if those are few.
    pub edges: Vec<EdgeShare>,
}

/// One edge of the simulated network.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Candidate {
    energy: f64,
    /// Its index in the network.
    index: usize,
}

/// Leaves of some `candidates` those with the most energy, from the greatest down.
fn keep_greatest(candidates: &mut Vec<Candidate>) {
    candidates.sort_by(|a, b| b.energy.total_cmp(&a.energy).then(a.index.cmp(&b.index)));
    candidates.truncate(MOST_CANDIDATES);
}

/// The edges of all ranks that have the most energy in a `state`, each with its share as that.
fn candidates(equations: &Equations, state: &State) -> Result<Vec<Candidate>> {
    let partition = &equations.context.partition;
    let mut own = Vec::new();
    let mut total = 0.;
    emit(equations, state, Field::EdgeEnergy, &mut |chunk, energies| {
        total += energies.iter().sum::<f64>();
        let indices = partition.network.sizes().edges_of(chunk);
        own.extend(indices.zip(energies).map(|(index, energy)| Candidate { energy, index }));
        keep_greatest(&mut own);
        Ok(())
    })?;
    let total = partition.comm.total(total).max(f64::MIN_POSITIVE);
    let mut all = partition.comm.gather_values(&own).concat();
    keep_greatest(&mut all);
    for candidate in &mut all {
        candidate.energy /= total;
    }
    all.sort_by_key(|candidate| candidate.index);
    Ok(all)
}

/// The sums of the `candidates`' shares for each of their `keys`, from the greatest down.
fn sums_by<Key: Ord + Copy>(candidates: &[Candidate], keys: &[Key]) -> Vec<(Key, f64)> {
    let mut sums = BTreeMap::new();
    for (candidate, &key) in candidates.iter().zip(keys) {
        *sums.entry(key).or_insert(0.) += candidate.energy;
    }
    let mut sums = Vec::from_iter(sums);
    sums.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    sums
}

/// How many of some descending `sums` it takes to hold most of the energy, if all of them do.
fn count_for_most<Key>(sums: &[(Key, f64)]) -> Option<usize> {
    let mut held = 0.;
    for (index, (_, share)) in sums.iter().enumerate() {
        held += share;
        if held > MOST {
            return Some(index + 1);
        }
    }
    None
}

/// For each of the `candidates`, a number that it shares with the others of its member.
fn members(equations: &Equations, supports: &Supports, candidates: &[Candidate]) -> Result<Vec<u32>> {
    let network = equations.context.setup.network;
    let ends = network.edge_nodes.gather::<2>(candidates.iter().map(|candidate| candidate.index))?;
    let is_inner = inner_nodes(equations, supports, ends.as_flattened())?;
    let mut sets = DisjointSets::new(candidates.len())?;
    let mut first_at_node = HashMap::new();
    for (place, &node) in ends.as_flattened().iter().enumerate() {
        if is_inner[place] {
            let candidate = (place / 2) as u32;
            sets.join([*first_at_node.entry(node).or_insert(candidate), candidate]);
        }
    }
    Ok((0..candidates.len() as u32).map(|candidate| sets.leader(candidate)).collect())
}

impl Location {
    /// Where the `state` of some `equations` with these `supports` has its energy.
    pub fn find(equations: &Equations, supports: &Supports, state: &State) -> Result<Self> {
        let network = equations.context.setup.network;
        let candidates = candidates(equations, state)?;
        let members = members(equations, supports, &candidates)?;
        let by_member = sums_by(&candidates, &members);
        let extent = match count_for_most(&by_member) {
            Some(1) => Involvement::OneMember,
            Some(count @ ..=FEW_MEMBERS) if FEW_AMONG * count <= by_member.len() => Involvement::FewMembers,
            _ => Involvement::Whole,
        };

        let ids = candidates.iter().map(|candidate| network.input_edge(candidate.index)).collect::<Result<Vec<_>>>()?;
        let by_edge = sums_by(&candidates, &ids);
        let named = count_for_most(&by_edge).unwrap_or(MOST_NAMED).min(MOST_NAMED);
        let edges = by_edge.into_iter().take(named).map(|(id, share)| EdgeShare { id, share }).collect();
        Ok(Self { extent, edges })
    }
}
