//! The supports, placed on a rank's nodes.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_complex::Complex64;

use super::bodies::{Holding, RigidBodies, require_rigid_values, restraints};
use super::description::{COMPONENTS, Formulas, Support};
use super::load_case::LoadCase;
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
    /// For each node, the mask of the components that are held there.
    pub masks: Arc<[u8]>,
    /// What that makes of the unknowns, once rigid bodies are taken for one node each.
    pub holding: Arc<Holding>,
    /// Some value depends on time, so the supports can do work.
    pub moving: bool,
}

/// The holding of these `bodies` and of all other nodes, by these `sets` and `masks`.
fn holding(
    partition: &Partition,
    bodies: &Arc<RigidBodies>,
    sets: &[NodalFormulas],
    masks: &Arc<[u8]>,
) -> Arc<Holding> {
    let of_bodies = if bodies.is_empty() { Vec::new() } else { restraints(partition, bodies, sets, masks) };
    Arc::new(Holding::new(partition, bodies.clone(), masks.clone(), of_bodies))
}

impl Supports {
    /// Selects the nodes of `supports`, or those that the network marks if there are none.
    pub fn new(
        partition: &Partition,
        bodies: &Arc<RigidBodies>,
        supports: &[Support],
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let network = partition.network;
        let mut masks = vec![0; partition.nodes.len()];
        let mut requests = Vec::new();
        for (index, support) in supports.iter().enumerate() {
            requests.push(SelectionRequest::numbered("support", index, &support.selector));
        }
        let selections = select::nodes(partition, &requests, NodePurpose::Hold)?;
        let mut sets = Vec::new();
        for (support, selected) in supports.iter().zip(selections) {
            let key = selected.key.clone();
            let mut nodes = selected.required(network)?.noted(remarks);
            for &node in &nodes {
                masks[node as usize] |= support.fixed;
            }
            let point = bodies.reference(&support.selector);
            nodes.extend(point.and_then(|point| point.own_pilot(partition)).map(|pilot| pilot as u32));
            sets.push(NodalFormulas { key, nodes, mask: support.fixed, values: support.values.clone(), point });
        }
        if let Some(marked) = &network.support {
            let marked = marked.gather::<1>(partition.nodes.clone())?.into_flattened();
            // The nodes on which the file marks a component that `supports` do not hold.
            let left_free = marked.iter().zip(&masks).filter(|&(marked, held)| marked & !held != 0).count();
            let left_free = partition.comm.total(left_free as f64) as usize;
            if supports.is_empty() {
                masks = marked;
                let key = "the file's support".to_owned();
                let nodes = FixedNode::all_of(&masks).iter().map(|fixed| fixed.node).collect();
                remarks.select(&key, Taken::Nodes(left_free));
                sets.push(NodalFormulas { key, nodes, mask: ALL_FIXED, values: Formulas::default(), point: None });
            } else if left_free > 0 {
                let nodes = counted(left_free, "node");
                remarks.notes.push(format!("[[support]] replaces the supports that the file marks on {nodes}"));
            }
        }
        if network.header.fittings.is_planar {
            for mask in &mut masks {
                *mask |= OUT_OF_PLANE;
            }
            remarks.notes.push("the file's elements are plane, so uz, rx and ry are held on all nodes".into());
        }
        let moving = supports.iter().any(Support::moves);
        let masks = masks.into();
        Ok(Self { holding: holding(partition, bodies, &sets, &masks), sets, masks, moving })
    }

    /// The nodes at which a component is held, ascending.
    pub fn held_nodes(&self) -> impl Iterator<Item = FixedNode> {
        let all = (0..).zip(self.masks.iter()).map(|(node, &mask)| FixedNode { node, mask });
        all.filter(|fixed| fixed.mask != 0)
    }

    /// Also holds these components, at zero.
    pub fn hold(&mut self, partition: &Partition, more: &[FixedNode]) {
        let mut masks = self.masks.to_vec();
        for fixed in more {
            masks[fixed.node as usize] |= fixed.mask;
        }
        self.masks = masks.into();
        self.holding = holding(partition, &self.holding.bodies, &self.sets, &self.masks);
    }

    /// Refuses two supports that give one component different values at any of these `times`, and values that would deform a rigid body.
    pub fn require_agreement(&self, partition: &Partition, times: &[f64]) -> Result<()> {
        let times = if self.moving { times } else { &times[..1] };
        if !self.displaces() {
            return Ok(());
        }
        require_rigid_values(partition, &self.holding, &self.sets, &self.masks, times)?;
        if self.sets.len() < 2 {
            return Ok(());
        }
        for component in 0..COMPONENTS.len() {
            for [later, earlier] in self.overlaps(partition, component) {
                let later = &self.sets[later as usize];
                let earlier = &self.sets[earlier as usize];
                if later.values[component] != earlier.values[component] {
                    require_same_values(partition, later, earlier, component, times)?;
                }
            }
        }
        Ok(())
    }

    /// The pairs of sets that hold this `component` on a common node, on any rank. Each pair is the index of a later
    /// set, and that of the first set to hold the node.
    fn overlaps(&self, partition: &Partition, component: usize) -> Vec<[u32; 2]> {
        let mut first_holders = vec![u32::MAX; partition.nodes.len()];
        let mut own_pairs = BTreeSet::new();
        for (index, set) in (0..).zip(&self.sets) {
            if !has_component(set.mask, component) || set.point.is_some() {
                continue;
            }
            for &node in &set.nodes {
                let first = &mut first_holders[node as usize];
                if *first < index {
                    own_pairs.insert([index, *first]);
                } else {
                    *first = index;
                }
            }
        }
        let of_ranks = partition.comm.gather_values(&Vec::from_iter(own_pairs));
        let all_pairs: BTreeSet<[u32; 2]> = of_ranks.into_iter().flatten().collect();
        Vec::from_iter(all_pairs)
    }

    /// Supports that hold the components which these do, but all at zero.
    pub fn at_rest(&self) -> Self {
        let at_rest = |set: &NodalFormulas| NodalFormulas { values: Formulas::default(), ..set.clone() };
        Self {
            sets: self.sets.iter().map(at_rest).collect(),
            masks: self.masks.clone(),
            holding: self.holding.clone(),
            moving: false,
        }
    }

    /// Holds the same components, at the values that these `supports`, which it was made from, have in a load `case`.
    pub fn in_case(&self, supports: &[Support], case: LoadCase) -> Self {
        let mut in_case = self.at_rest();
        for (set, support) in in_case.sets.iter_mut().zip(supports) {
            set.values = case.support_values(support);
        }
        in_case.moving = self.moving && in_case.displaces();
        in_case
    }

    /// Whether any value is not zero.
    pub fn displaces(&self) -> bool {
        !self.sets.iter().all(NodalFormulas::is_zero)
    }

    /// Sets the fixed components of `increment` to what takes `x` to the weighted sum of the values at `times`. The nodes of rigid
    /// bodies and the images of tied nodes then follow. All ranks must call it together.
    pub fn prescribe(
        &self,
        partition: &Partition,
        times: &[f64],
        weights: &[Complex64],
        x: &[[f64; 6]],
        increment: &mut Vector,
    ) -> Result<()> {
        let prescribed = self.prescribe_unknowns(partition, times, weights, x, increment);
        // Even after a fault, since other ranks wait for this.
        for part in increment.slices_mut() {
            self.holding.bodies.spread(partition, part);
            partition.ties.spread(part);
        }
        prescribed
    }

    /// Does the part of [`Self::prescribe`] that needs no other rank.
    fn prescribe_unknowns(
        &self,
        partition: &Partition,
        times: &[f64],
        weights: &[Complex64],
        x: &[[f64; 6]],
        increment: &mut Vector,
    ) -> Result<()> {
        let is_in_body = |node: usize| self.holding.bodies.find((partition.nodes.start + node) as u32).is_some();
        let mut move_to = |node: usize, c: usize, value: Complex64| {
            if !is_in_body(node) {
                increment.set(node, c, value - x[node][c]);
            }
        };
        for &FixedNode { node, mask } in self.holding.fixed.iter() {
            for c in components(mask) {
                move_to(node as usize, c, Complex64::ZERO);
            }
        }
        for set in &self.sets {
            if !set.is_zero() {
                set.visit(partition, times, weights, &mut move_to)?;
            }
        }
        let samples = Vec::from_iter(times.iter().copied().zip(weights.iter().copied()));
        self.holding.prescribe(partition, &self.sets, &samples, x, increment)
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

/// The nodes that are in both of two ascending lists.
fn common_nodes(a: &[u32], b: &[u32]) -> Vec<u32> {
    let [few, many] = if a.len() < b.len() { [a, b] } else { [b, a] };
    few.iter().copied().filter(|node| many.binary_search(node).is_ok()).collect()
}

/// Refuses different values for a `component` that both supports hold, at any of these `times`.
fn require_same_values(
    partition: &Partition,
    later: &NodalFormulas,
    earlier: &NodalFormulas,
    component: usize,
    times: &[f64],
) -> Result<()> {
    let common = common_nodes(&later.nodes, &earlier.nodes);
    let mut largest_value = 0f64;
    let mut worst: Option<Disagreement> = None;
    for &time in times {
        let later_values = later.evaluate(partition, &common, component, time)?;
        let earlier_values = earlier.evaluate(partition, &common, component, time)?;
        for (index, &node) in common.iter().enumerate() {
            let found = Disagreement { node, time, later: later_values[index], earlier: earlier_values[index] };
            if worst.is_none_or(|worst| found.size() > worst.size()) {
                worst = Some(found);
            }
        }
        for set in [later, earlier] {
            for value in set.evaluate(partition, &set.nodes, component, time)? {
                largest_value = largest_value.max(value.abs());
            }
        }
    }
    let is_displacement = component < 3;
    let noise = if is_displacement { NOISE * select::size(partition.network) } else { NOISE };
    let allowed = AGREEMENT * partition.comm.largest(largest_value) + noise;
    let Some(worst) = worst.filter(|worst| worst.size() > allowed) else { return Ok(()) };
    let index_in_network = partition.nodes.start + worst.node as usize;
    let [id] = partition.network.node_id.gather([index_in_network])?[0];
    let when = if times.len() > 1 { format!(", at t = {}", worst.time) } else { String::new() };
    let cause = format!(
        "sets {} of node {id} to {}, but {} sets it to {}{when}; let only one of them hold it",
        COMPONENTS[component], worst.later, earlier.key, worst.earlier,
    );
    Err(Error::input(cause).at_key(&later.key))
}
