//! One load along edges: what it writes into the table of loads, and what a stage takes from there.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use num_complex::Complex64;

use super::projection::{Density, Integrand, LegendreCoefficients, ProjectionTarget};
use super::slots::{LoadPart, SlotUse};
use super::timetable::{StageWeights, Timetable};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::model::{EdgeMarks, LoadKind};
use crate::simd::{BATCH, first_row};
use crate::stream::ChunkEdges;

/// The edges that a load acts on.
#[derive(Clone)]
pub struct SelectedLoad {
    /// Its place among all loads.
    pub index: usize,
    pub marks: Arc<EdgeMarks>,
    /// It also acts on the masses of some nodes, and so may well be zero on the edges.
    pub meets_masses: bool,
}

/// One line, body or tap load, or one free strain.
pub struct LineLoad {
    /// Its place among all loads.
    pub index: usize,
    pub kind: LoadKind,
    pub marks: Arc<EdgeMarks>,
    pub parts: Vec<LoadPart>,
    /// One of its edges lacks some inertia.
    pub acts_without_mass: bool,
    /// It also acts on the masses of some nodes.
    pub meets_masses: bool,
    /// Its formulas were found to be zero on all its edges.
    pub is_zero: bool,
    /// A formula was found to change too often along an edge.
    pub is_too_fine: AtomicBool,
}

/// One slot of the table, and what it adds to which global component.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contribution {
    pub slot: usize,
    pub component: usize,
    pub weight: Complex64,
}

impl LineLoad {
    pub fn new(selected: SelectedLoad, kind: LoadKind, parts: Vec<LoadPart>) -> Self {
        let SelectedLoad { index, marks, meets_masses } = selected;
        Self {
            index,
            kind,
            marks,
            parts,
            acts_without_mass: false,
            meets_masses,
            is_zero: false,
            is_too_fine: false.into(),
        }
    }

    pub fn key(&self) -> String {
        format!("load[{}]", self.index)
    }

    /// What multiplies its formulas on one of a chunk's `edges`, unless that edge gets none of it.
    pub fn density(&self, edges: &ChunkEdges, edge: usize) -> Option<Density> {
        let mass = edges.sections.inertia[6 * edge];
        match self.kind {
            LoadKind::Line | LoadKind::Strain { column: None } => Some(Density::ONE),
            LoadKind::Strain { column: Some(column) } => {
                let of_file = edges.sections.free_strains(edge)[column];
                if of_file == 0. { None } else { Some(Density { at_start: of_file, taper: 1. }) }
            }
            _ if mass == 0. => None,
            LoadKind::Body => {
                let taper = edges.sections.general(edge).map_or(1., |general| general.taper);
                Some(Density { at_start: mass, taper })
            }
            _ => Some(Density::ONE),
        }
    }

    /// Appends its part of a stage's sum of loads, where it acts on mass or where it does not.
    pub fn contribute(
        &self,
        timetable: &Timetable,
        weights: StageWeights,
        has_mass: bool,
        contributions: &mut Vec<Contribution>,
    ) -> Result<()> {
        let samples = timetable.of_load(self.index, has_mass);
        // The slots of a load that jumps hold stand-ins at the scheme's own times.
        let of_slots = if timetable.jump(self.index).is_some() { &timetable.with_mass } else { samples };
        // The samples for what has no mass come after those for what has.
        let skipped = if !has_mass && self.has_two_samplings(timetable) { timetable.with_mass.times.len() } else { 0 };
        for part in &self.parts {
            let component = part.component;
            if let (SlotUse::Fixed(slot), Some(factor)) = (part.slots, &part.factor) {
                let weight = self.weighted(factor, &samples.times, weights(samples))?;
                contributions.push(Contribution { slot, component, weight });
            } else if let Some(first) = self.first_sampled_slot(part, timetable) {
                for (sample, &weight) in weights(of_slots).iter().enumerate() {
                    contributions.push(Contribution { slot: first + skipped + sample, component, weight });
                }
            }
        }
        Ok(())
    }

    /// The value of one of its factors at a `time`, or an error if that is not a finite number.
    fn value_at(&self, factor: &Formula, time: f64) -> Result<f64> {
        let value = factor.at_time(time);
        if !value.is_finite() {
            return Err(Error::input(format!("a formula gives {value} at t = {time}")).at_key(self.key()));
        }
        Ok(value)
    }

    /// The sum of one of its factors at these `times`, with these `weights`.
    fn weighted(&self, factor: &Formula, times: &[f64], weights: &[Complex64]) -> Result<Complex64> {
        let mut sum = Complex64::ZERO;
        for (&time, weight) in times.iter().zip(weights) {
            sum += weight * self.value_at(factor, time)?;
        }
        Ok(sum)
    }

    /// The slot at which the samples of a `part` begin in one step, if it is sampled.
    fn first_sampled_slot(&self, part: &LoadPart, timetable: &Timetable) -> Option<usize> {
        let SlotUse::Sampled { first, first_in_jump } = part.slots else { return None };
        Some(if timetable.jump(self.index).is_some() { first_in_jump } else { first })
    }

    /// Whether it has slots of their own in this step for what has no mass.
    fn has_two_samplings(&self, timetable: &Timetable) -> bool {
        let is_same = timetable.with_mass.times == timetable.without_mass.times;
        self.acts_without_mass && timetable.jump(self.index).is_none() && !is_same
    }
}

/// The table, as it takes some integrands of one load.
pub struct Filling<'a> {
    slots: usize,
    basis_size: usize,
    load: &'a LineLoad,
    integrands: Vec<Integrand<'a>>,
    /// By integrand: the slots that it adds to, and with what weight.
    destinations: Vec<Vec<(usize, f64)>>,
}

impl<'a> Filling<'a> {
    /// Takes nothing yet of a `load`, for a table with so many `slots` of this `basis_size`.
    pub fn new(load: &'a LineLoad, slots: usize, basis_size: usize) -> Self {
        Self { slots, basis_size, load, integrands: Vec::new(), destinations: Vec::new() }
    }

    fn push(&mut self, formula: &'a Formula, time: f64, destinations: Vec<(usize, f64)>) {
        self.integrands.push(Integrand { formula, time });
        self.destinations.push(destinations);
    }

    /// Takes the shapes of its load. A shape that is sampled later is only looked at.
    pub fn add_shapes(&mut self) {
        for part in self.load.parts.iter().filter(|part| part.factor.is_some()) {
            let destinations = match part.slots {
                SlotUse::Fixed(slot) => vec![(slot, 1.)],
                SlotUse::Sampled { .. } => Vec::new(),
            };
            self.push(&part.shape, 0., destinations);
        }
    }

    /// Takes the sampled parts of its load, at the times of one step.
    pub fn add_samples(&mut self, timetable: &Timetable) -> Result<()> {
        let load = self.load;
        let mut times = timetable.of_load(load.index, true).times.clone();
        if load.has_two_samplings(timetable) {
            times.extend(&timetable.without_mass.times);
        }
        for part in &load.parts {
            let Some(first) = load.first_sampled_slot(part, timetable) else { continue };
            // A part that separates is projected once, for all its times.
            let mut of_shape = Vec::new();
            for (sample, &time) in times.iter().enumerate() {
                let destinations = match timetable.jump(load.index) {
                    Some(jump) => (first..).zip(jump.stand_ins.iter().map(|row| row[sample])).collect(),
                    None => vec![(first + sample, 1.)],
                };
                match &part.factor {
                    Some(factor) => {
                        let value = load.value_at(factor, time)?;
                        of_shape.extend(destinations.into_iter().map(|(slot, weight)| (slot, weight * value)));
                    }
                    None => self.push(&part.shape, time, destinations),
                }
            }
            if !of_shape.is_empty() {
                self.push(&part.shape, 0., of_shape);
            }
        }
        Ok(())
    }
}

impl ProjectionTarget for Filling<'_> {
    fn key(&self) -> String {
        self.load.key()
    }

    fn integrands(&self) -> &[Integrand<'_>] {
        &self.integrands
    }

    fn touches(&self, chunk: usize) -> bool {
        self.load.marks.touches(chunk)
    }

    fn densities(&self, edges: &ChunkEdges) -> Vec<(usize, Density)> {
        let mut densities = Vec::new();
        for edge in self.load.marks.edges_in(edges.patch.chunk) {
            if let Some(density) = self.load.density(edges, edge) {
                densities.push((edge, density));
            }
        }
        densities
    }

    fn add(
        &self,
        rows: &mut [f64],
        _: &ChunkEdges,
        edge: usize,
        integrand: usize,
        coefficients: &LegendreCoefficients,
    ) {
        let basis_size = self.basis_size;
        for &(slot, weight) in &self.destinations[integrand] {
            let first = first_row(edge, self.slots * basis_size) + slot * basis_size * BATCH;
            for k in 0..basis_size {
                rows[first + k * BATCH] += weight * coefficients[k];
            }
        }
    }
}
