//! Supports and point loads: formulas on sets of nodes.

use std::sync::Arc;

use num_complex::Complex64;

use super::model::{Formulas, Load, LoadKind, Support};
use super::projection::not_finite;
use super::select;
use crate::error::Result;
use crate::formula::Variable;
use crate::solver::Vector;
use crate::stream::Share;

/// Six formulas on some of a rank's nodes.
pub struct NodeSet {
    /// The setting that it comes from.
    key: String,
    nodes: Vec<u32>,
    /// The components that count.
    mask: u8,
    values: Formulas,
}

impl NodeSet {
    /// Visits the node, the component and the weighted sum over `times` of each value.
    fn visit(
        &self,
        share: &Share,
        times: &[f64],
        weights: &[Complex64],
        mut visit: impl FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        for nodes in self.nodes.chunks(1 << 16) {
            let places = nodes.iter().map(|&node| share.positions[node as usize]);
            for c in (0..6).filter(|c| self.mask >> c & 1 == 1) {
                let mut sums = vec![Complex64::ZERO; nodes.len()];
                for (&time, weight) in times.iter().zip(weights).filter(|_| !self.values[c].is_zero()) {
                    let values = select::evaluate(&self.values[c], places.clone(), time);
                    if let Some((&value, place)) =
                        values.iter().zip(places.clone()).find(|(value, _)| !value.is_finite())
                    {
                        return Err(not_finite(value, place, time).at_key(&self.key));
                    }
                    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * value);
                }
                nodes.iter().zip(sums).for_each(|(&node, sum)| visit(node as usize, c, sum));
            }
        }
        Ok(())
    }
}

/// The prescribed components of a rank's nodes.
pub struct Supports {
    sets: Vec<NodeSet>,
    /// For each node.
    pub masks: Arc<[u8]>,
    /// The nodes that have any, with their masks.
    pub fixed: Arc<[(u32, u8)]>,
    /// Some value depends on time, so the supports can do work.
    pub moving: bool,
}

impl Supports {
    /// Selects the nodes of `supports`, or those that the network marks if there are none.
    pub fn new(share: &Share, supports: &[Support]) -> Result<Self> {
        let (mut masks, mut sets) = (vec![0; share.nodes.len()], Vec::new());
        for (index, support) in supports.iter().enumerate() {
            let key = format!("support[{index}]");
            let nodes = select::nodes(share, &support.selector).map_err(|e| e.at_key(&key))?;
            nodes.iter().for_each(|&node| masks[node as usize] |= support.fixed);
            sets.push(NodeSet { key, nodes, mask: support.fixed, values: support.values.clone() });
        }
        if let (Some(marked), []) = (&share.network.support, supports) {
            masks = marked.gather::<1>(share.nodes.clone())?.into_flattened();
        }
        let fixed = (0..).zip(masks.iter().copied()).filter(|&(_, mask)| mask != 0).collect();
        let moving = sets.iter().flat_map(|set| &set.values).any(|value| value.uses(Variable::T));
        Ok(Self { sets, masks: masks.into(), fixed, moving })
    }

    /// Holds the same components, at zero.
    pub fn at_rest(self) -> Self {
        Self { sets: Vec::new(), moving: false, ..self }
    }

    /// Sets the fixed components of `increment` to what takes `x` to the weighted sum of the values at `times`.
    /// Where supports overlap, the last one holds.
    pub fn prescribe(
        &self,
        share: &Share,
        times: &[f64],
        weights: &[Complex64],
        x: &Vector,
        increment: &mut Vector,
    ) -> Result<()> {
        let mut set = |node: usize, c: usize, value: Complex64| {
            let change = value - x.parts[0][node][c];
            increment.parts.iter_mut().zip([change.re, change.im]).for_each(|(part, change)| part[node][c] = change);
        };
        for &(node, mask) in self.fixed.iter() {
            (0..6).filter(|c| mask >> c & 1 == 1).for_each(|c| set(node as usize, c, Complex64::ZERO));
        }
        let first_moved = self.sets.iter().position(|set| set.values.iter().any(|value| !value.is_zero()));
        self.sets[first_moved.unwrap_or(self.sets.len())..]
            .iter()
            .try_for_each(|nodes| nodes.visit(share, times, weights, &mut set))
    }
}

/// The forces and moments on a rank's nodes.
#[derive(Default)]
pub struct PointLoads(Vec<NodeSet>);

impl PointLoads {
    pub fn new(share: &Share, loads: &[Load]) -> Result<Self> {
        let set = |(index, load): (usize, &Load)| {
            let key = format!("load[{index}]");
            let nodes = select::nodes(share, &load.selector).map_err(|e| e.at_key(&key))?;
            let mask = (0..6).map(|c| u8::from(!load.values[c].is_zero()) << c).sum();
            Ok(NodeSet { key, nodes, mask, values: load.values.clone() })
        };
        loads
            .iter()
            .enumerate()
            .filter(|(_, load)| load.kind == LoadKind::Point)
            .map(set)
            .collect::<Result<_>>()
            .map(Self)
    }

    /// Adds the weighted sum of the loads at `times` to `forces`.
    pub fn add(&self, share: &Share, times: &[f64], weights: &[Complex64], forces: &mut Vector) -> Result<()> {
        let mut add = |node: usize, c: usize, value: Complex64| {
            forces.parts.iter_mut().zip([value.re, value.im]).for_each(|(part, value)| part[node][c] += value);
        };
        self.0.iter().try_for_each(|set| set.visit(share, times, weights, &mut add))
    }

    /// This rank's real part of the product of that sum with `increment`.
    pub fn work(&self, share: &Share, times: &[f64], weights: &[Complex64], increment: &Vector) -> Result<f64> {
        let mut work = 0.;
        let mut add = |node: usize, c: usize, value: Complex64| work += (value * increment.at(node, c)).re;
        self.0.iter().try_for_each(|set| set.visit(share, times, weights, &mut add))?;
        Ok(work)
    }
}
