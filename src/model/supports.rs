//! The supports, placed on a rank's nodes.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_complex::Complex64;

use super::description::{COMPONENTS, Formulas, Support};
use super::nodal_formulas::NodalFormulas;
use super::remarks::{Remarks, Taken, counted};
use super::select::{self, NodePurpose, SelectionRequest};
use crate::error::{Error, Result};
use crate::solver::{ALL_FIXED, FixedNode, Vector, components, has_component};
use crate::stream::Partition;

/// Two supports agree if they differ by at most this share of their values, or by [`NOISE`].
const AGREEMENT: f64 = 1e-6;
/// A rotation, or a share of the network's size, that is only the rounding of a formula such as `sin(pi*x)`.
const NOISE: f64 = 1e-14;
/// The mask of uz, rx and ry.
const OUT_OF_PLANE: u8 = 0b011_100;

/// The prescribed components of a rank's nodes.
pub struct Supports {
    /// One for each support, or one for all that the file marks.
    pub sets: Vec<NodalFormulas>,
    /// For each node.
    pub masks: Arc<[u8]>,
    /// The nodes that have any.
    pub fixed: Arc<[FixedNode]>,
    /// Some value depends on time, so the supports can do work.
    pub moving: bool,
}

fn fixed_nodes(masks: &[u8]) -> Arc<[FixedNode]> {
    (0..).zip(masks).filter(|&(_, &mask)| mask != 0).map(|(node, &mask)| FixedNode { node, mask }).collect()
}

impl Supports {
    /// Selects the nodes of `supports`, or those that the network marks if there are none.
    pub fn new(partition: &Partition, supports: &[Support], remarks: &mut Remarks) -> Result<Self> {
        let mut masks = vec![0; partition.nodes.len()];
        let mut sets = Vec::new();
        let requests: Vec<_> = (0..)
            .zip(supports)
            .map(|(index, support)| SelectionRequest::numbered("support", index, &support.selector))
            .collect();
        for (support, selected) in supports.iter().zip(select::nodes(partition, &requests, NodePurpose::Hold)?) {
            let key = selected.key.clone();
            let nodes = selected.required(partition.network)?.noted(remarks);
            nodes.iter().for_each(|&node| masks[node as usize] |= support.fixed);
            sets.push(NodalFormulas { key, nodes, mask: support.fixed, values: support.values.clone() });
        }
        if let Some(marked) = &partition.network.support {
            let marked = marked.gather::<1>(partition.nodes.clone())?.into_flattened();
            let left_free = marked.iter().zip(&masks).filter(|&(marked, held)| marked & !held != 0).count();
            let left_free = partition.comm.total(left_free as f64) as usize;
            if supports.is_empty() {
                masks = marked;
                let key = "the file's support".to_owned();
                let nodes = fixed_nodes(&masks).iter().map(|fixed| fixed.node).collect();
                remarks.select(&key, Taken::Nodes(left_free));
                sets.push(NodalFormulas { key, nodes, mask: ALL_FIXED, values: Formulas::default() });
            } else if left_free > 0 {
                let nodes = counted(left_free, "node");
                remarks.notes.push(format!("[[support]] replaces the supports that the file marks on {nodes}"));
            }
        }
        if partition.network.header.fittings.is_planar {
            masks.iter_mut().for_each(|mask| *mask |= OUT_OF_PLANE);
            remarks.notes.push("the file's elements are plane, so uz, rx and ry are held on all nodes".into());
        }
        let moving = supports.iter().any(Support::moves);
        Ok(Self { sets, fixed: fixed_nodes(&masks), masks: masks.into(), moving })
    }

    /// Also holds these components, at zero.
    pub fn hold(&mut self, more: &[FixedNode]) {
        let mut masks = self.masks.to_vec();
        more.iter().for_each(|fixed| masks[fixed.node as usize] |= fixed.mask);
        self.fixed = fixed_nodes(&masks);
        self.masks = masks.into();
    }

    /// Refuses two supports that give one component different values at any of these `times`.
    pub fn require_agreement(&self, partition: &Partition, times: &[f64]) -> Result<()> {
        let times = if self.moving { times } else { &times[..1] };
        if self.sets.len() < 2 || !self.displaces() {
            return Ok(());
        }
        for c in 0..COMPONENTS.len() {
            for [later, earlier] in self.overlaps(partition, c) {
                let [later, earlier] = [later, earlier].map(|index| &self.sets[index as usize]);
                if later.values[c] != earlier.values[c] {
                    require_same_values(partition, later, earlier, c, times)?;
                }
            }
        }
        Ok(())
    }

    /// On all ranks, each set that holds a `component` of a node, paired with an earlier one that was the first to do so.
    fn overlaps(&self, partition: &Partition, component: usize) -> Vec<[u32; 2]> {
        let mut first_holders = vec![u32::MAX; partition.nodes.len()];
        let mut pairs = BTreeSet::new();
        for (index, set) in (0..).zip(&self.sets).filter(|(_, set)| has_component(set.mask, component)) {
            for &node in &set.nodes {
                let first = &mut first_holders[node as usize];
                *first = index.min(*first);
                if *first < index {
                    pairs.insert([index, *first]);
                }
            }
        }
        let of_ranks = partition.comm.gather_values(&Vec::from_iter(pairs));
        Vec::from_iter(BTreeSet::from_iter(of_ranks.into_iter().flatten()))
    }

    /// Holds the same components, at zero.
    pub fn at_rest(&self) -> Self {
        let at_rest = |set: &NodalFormulas| NodalFormulas { values: Formulas::default(), ..set.clone() };
        Self {
            sets: self.sets.iter().map(at_rest).collect(),
            masks: self.masks.clone(),
            fixed: self.fixed.clone(),
            moving: false,
        }
    }

    /// Whether any value is not zero.
    pub fn displaces(&self) -> bool {
        !self.sets.iter().all(NodalFormulas::is_zero)
    }

    /// Sets the fixed components of `increment` to what takes `x` to the weighted sum of the values at `times`.
    pub fn prescribe(
        &self,
        partition: &Partition,
        times: &[f64],
        weights: &[Complex64],
        x: &[[f64; 6]],
        increment: &mut Vector,
    ) -> Result<()> {
        let mut move_to = |node: usize, c: usize, value: Complex64| increment.set(node, c, value - x[node][c]);
        for &FixedNode { node, mask } in self.fixed.iter() {
            components(mask).for_each(|c| move_to(node as usize, c, Complex64::ZERO));
        }
        let mut displaced = self.sets.iter().filter(|set| !set.is_zero());
        displaced.try_for_each(|set| set.visit(partition, times, weights, &mut move_to))
    }
}

/// The values that two supports give one node at one time.
#[derive(Clone, Copy)]
struct Disagreement {
    node: u32,
    time: f64,
    later: f64,
    earlier: f64,
}

impl Disagreement {
    fn size(&self) -> f64 {
        (self.later - self.earlier).abs()
    }
}

/// Refuses different values for a `component` that both supports hold, at any of these `times`.
fn require_same_values(
    partition: &Partition,
    later: &NodalFormulas,
    earlier: &NodalFormulas,
    component: usize,
    times: &[f64],
) -> Result<()> {
    let [few, many] = if later.nodes.len() < earlier.nodes.len() { [later, earlier] } else { [earlier, later] };
    let common: Vec<u32> = few.nodes.iter().copied().filter(|node| many.nodes.binary_search(node).is_ok()).collect();
    let mut largest_value = 0f64;
    let mut worst = None::<Disagreement>;
    for &time in times {
        let [of_later, of_earlier] = [later, earlier].map(|set| set.evaluate(partition, &common, component, time));
        for ((&node, later), earlier) in common.iter().zip(of_later?).zip(of_earlier?) {
            let found = Disagreement { node, time, later, earlier };
            if worst.is_none_or(|worst| found.size() > worst.size()) {
                worst = Some(found);
            }
        }
        for set in [later, earlier] {
            let values = set.evaluate(partition, &set.nodes, component, time)?;
            largest_value = values.iter().fold(largest_value, |largest, value| largest.max(value.abs()));
        }
    }
    let noise = NOISE * if component < 3 { select::size(partition.network) } else { 1. };
    let allowed = AGREEMENT * partition.comm.largest(largest_value) + noise;
    let Some(worst) = worst.filter(|worst| worst.size() > allowed) else { return Ok(()) };
    let [id] = partition.network.node_id.gather([partition.nodes.start + worst.node as usize])?[0];
    let when = if times.len() > 1 { format!(", at t = {}", worst.time) } else { String::new() };
    let cause = format!(
        "sets {} of node {id} to {}, but {} sets it to {}{when}; let only one of them hold it",
        COMPONENTS[component], worst.later, earlier.key, worst.earlier,
    );
    Err(Error::input(cause).at_key(&later.key))
}
