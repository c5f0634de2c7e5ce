//! Loads along edges, as a table of shapes in space and their factors in time.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use num_complex::Complex64;

use super::projection::{
    Density, Findings, Integrand, LegendreCoefficients, ProjectionTarget, UnevenShape, UnevenShapes, project,
};
use super::slots::{Home, Product, Slots};
use super::timetable::{StageWeights, Timetable};
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::model::{EdgeMarks, LoadKind, Model};
use crate::simd::{BATCH, first_row};
use crate::store::{Chunk, ChunkMut, MappedArray};
use crate::stream::{ChunkEdges, Partition, Patch};
use crate::system::context::Context;
use crate::system::regime::Regime;

/// One line, body or tap load.
struct LineLoad {
    /// Its place among all loads.
    index: usize,
    kind: LoadKind,
    marks: EdgeMarks,
    products: Vec<Product>,
    /// One of its edges lacks some inertia.
    acts_without_mass: bool,
    meets_masses: bool,
    is_zero: bool,
    is_too_fine: AtomicBool,
}

/// One slot of the table, and what it adds to which global component.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Contribution {
    pub slot: usize,
    pub component: usize,
    pub weight: Complex64,
}

/// A sum of loads, in terms of the table.
#[derive(Default)]
pub struct Combination {
    pub with_mass: Vec<Contribution>,
    /// What the components without inertia get instead, if it is another sum.
    pub without_mass: Option<Vec<Contribution>>,
}

/// A load along edges, before it is evaluated.
pub struct SelectedLoad {
    /// Its place among all loads.
    pub index: usize,
    pub marks: EdgeMarks,
    /// It also acts on the masses of some nodes, and so may well be zero on the edges.
    pub meets_masses: bool,
}

/// All line, body and tap loads.
#[derive(Default)]
pub struct LineLoads {
    loads: Vec<LineLoad>,
    /// For each slot, the Legendre coefficients of a load per length.
    table: Option<MappedArray<f64>>,
    pub slots: usize,
    /// Those that are filled anew in each step.
    sampled_slots: BTreeSet<usize>,
}

/// The table, as it takes some integrands of one load.
struct Filling<'a> {
    slots: usize,
    basis_size: usize,
    load: &'a LineLoad,
    integrands: Vec<Integrand<'a>>,
    /// By integrand: the slots that it adds to, and with what weight.
    destinations: Vec<Vec<(usize, f64)>>,
}

impl LineLoad {
    fn density(&self, edges: &ChunkEdges, edge: usize) -> Option<Density> {
        let mass = edges.sections.inertia[6 * edge];
        match self.kind {
            LoadKind::Line => Some(Density::ONE),
            _ if mass == 0. => None,
            LoadKind::Body => {
                Some(Density { at_start: mass, taper: edges.sections.general(edge).map_or(1., |g| g.taper) })
            }
            _ => Some(Density::ONE),
        }
    }

    /// Appends its part of a sum, where it acts on mass or where it does not.
    fn contribute(
        &self,
        timetable: &Timetable,
        weights: StageWeights,
        has_mass: bool,
        contributions: &mut Vec<Contribution>,
    ) -> Result<()> {
        let samples = timetable.of_load(self.index, has_mass);
        // The slots of a load that jumps hold stand-ins at the scheme's own times.
        let of_slots = if timetable.jump(self.index).is_some() { &timetable.with_mass } else { samples };
        let skipped = if !has_mass && self.has_two_samplings(timetable) { timetable.with_mass.times.len() } else { 0 };
        for Product { component, factor, home, .. } in &self.products {
            let component = *component;
            if let (&Home::Fixed(slot), Some(factor)) = (home, factor) {
                let weight = weighted(factor, &samples.times, weights(samples)).map_err(|e| e.at_key(self.key()))?;
                contributions.push(Contribution { slot, component, weight });
            } else if let Some(first) = self.first_sampled_slot(*home, timetable) {
                let slots = (first + skipped..).zip(weights(of_slots));
                contributions.extend(slots.map(|(slot, &weight)| Contribution { slot, component, weight }));
            }
        }
        Ok(())
    }

    /// Where the samples of a product with this `home` begin in one step, if it is sampled.
    fn first_sampled_slot(&self, home: Home, timetable: &Timetable) -> Option<usize> {
        let Home::Sampled { first, first_in_jump } = home else { return None };
        Some(if timetable.jump(self.index).is_some() { first_in_jump } else { first })
    }

    /// Whether its parts without mass have slots of their own in this step.
    fn has_two_samplings(&self, timetable: &Timetable) -> bool {
        let is_same = timetable.with_mass.times == timetable.without_mass.times;
        self.acts_without_mass && timetable.jump(self.index).is_none() && !is_same
    }

    fn key(&self) -> String {
        format!("load[{}]", self.index)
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
        let marked = self.load.marks.edges_in(edges.patch.chunk);
        marked.filter_map(|edge| Some((edge, self.load.density(edges, edge)?))).collect()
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
            (0..basis_size).for_each(|k| rows[first + k * BATCH] += weight * coefficients[k]);
        }
    }
}

impl<'a> Filling<'a> {
    fn push(&mut self, formula: &'a Formula, time: f64, destinations: Vec<(usize, f64)>) {
        self.integrands.push(Integrand { formula, time });
        self.destinations.push(destinations);
    }

    /// Takes the shapes of its load. Those that are sampled later are only looked at.
    fn add_shapes(&mut self) {
        for product in self.load.products.iter().filter(|product| product.factor.is_some()) {
            let destinations = if let Home::Fixed(slot) = product.home { vec![(slot, 1.)] } else { Vec::new() };
            self.push(&product.shape, 0., destinations);
        }
    }

    /// Takes the sampled products of its load, at the times of one step.
    fn add_samples(&mut self, timetable: &Timetable) -> Result<()> {
        let load = self.load;
        let mut times = timetable.of_load(load.index, true).times.clone();
        if load.has_two_samplings(timetable) {
            times.extend(&timetable.without_mass.times);
        }
        for product in &load.products {
            let Some(first) = load.first_sampled_slot(product.home, timetable) else { continue };
            let mut of_shape = Vec::new();
            for (sample, &time) in times.iter().enumerate() {
                let destinations = match timetable.jump(load.index) {
                    Some(jump) => (first..).zip(jump.stand_ins.iter().map(|row| row[sample])).collect(),
                    None => vec![(first + sample, 1.)],
                };
                match &product.factor {
                    Some(factor) => {
                        let value = value_at(factor, time).map_err(|error| error.at_key(load.key()))?;
                        of_shape.extend(destinations.into_iter().map(|(slot, weight)| (slot, weight * value)));
                    }
                    None => self.push(&product.shape, time, destinations),
                }
            }
            if !of_shape.is_empty() {
                self.push(&product.shape, 0., of_shape);
            }
        }
        Ok(())
    }
}

impl LineLoads {
    /// The slots that the table of this model's loads has.
    pub fn slots_for(model: &Model, regime: &Regime) -> Result<usize> {
        Ok(Slots::new(&model.loads, [[0.; 3]; 2], regime.samples_per_step())?.count)
    }

    /// Evaluates every shape that does not change.
    pub fn new(context: &Context, regime: &Regime, selected: Vec<SelectedLoad>) -> Result<Self> {
        if selected.is_empty() {
            return Ok(Self::default());
        }
        let partition = &context.partition;
        let all_loads = &context.setup.model.loads;
        let samples = regime.samples_per_step();
        let mut slots = Slots::new(all_loads, partition.network.header.bounds, samples)?;
        let mut lines = Self { slots: slots.count, ..Self::default() };
        for product in slots.products.iter().flatten() {
            if let Home::Sampled { first, first_in_jump } = product.home {
                lines.sampled_slots.extend((0..samples).flat_map(|sample| [first + sample, first_in_jump + sample]));
            }
        }
        lines.loads.extend(selected.into_iter().map(|SelectedLoad { index, marks, meets_masses }| LineLoad {
            index,
            kind: all_loads[index].kind,
            marks,
            products: std::mem::take(&mut slots.products[index]),
            acts_without_mass: false,
            meets_masses,
            is_zero: false,
            is_too_fine: false.into(),
        }));
        find_lack_of_mass(partition, &mut lines.loads)?;
        if lines.slots == 0 {
            return Ok(lines);
        }
        let table =
            partition.create_array(&context.scratch().join("loads"), lines.slots * context.method.basis_size())?;
        partition.chunks.clone().try_for_each(|chunk| table.allocate(chunk))?;
        context.keep(&table, context.setup.arrangement.kept_edges);
        let findings = lines.fill(context, &table, |filling| {
            filling.add_shapes();
            Ok(())
        })?;
        for (load, findings) in lines.loads.iter_mut().zip(findings) {
            let separates = load.products.iter().all(|product| product.factor.is_some());
            load.is_zero = findings.is_zero && separates && !load.products.is_empty() && !load.meets_masses;
        }
        Ok(Self { table: Some(table), ..lines })
    }

    /// Adds to the `table` the integrands that `choose` takes of each load, and returns what was seen of them.
    fn fill(
        &self,
        context: &Context,
        table: &MappedArray<f64>,
        choose: impl Fn(&mut Filling) -> Result<()>,
    ) -> Result<Vec<Findings>> {
        let basis_size = context.method.basis_size();
        let mut fillings = Vec::new();
        for load in &self.loads {
            let mut filling =
                Filling { slots: self.slots, basis_size, load, integrands: Vec::new(), destinations: Vec::new() };
            choose(&mut filling)?;
            fillings.push(filling);
        }
        let findings = project(context, table, &fillings)?;
        for (load, findings) in self.loads.iter().zip(&findings) {
            load.is_too_fine.fetch_or(findings.is_too_fine, Relaxed);
        }
        Ok(findings)
    }

    /// Whether the table serves only one step at a time.
    pub fn is_resampled(&self) -> bool {
        !self.sampled_slots.is_empty()
    }

    /// Evaluates the sampled products at the times of the next step.
    pub fn sample(&self, context: &Context, timetable: &Timetable) -> Result<()> {
        let (Some(table), true) = (&self.table, self.is_resampled()) else { return Ok(()) };
        let slot_values = context.method.basis_size() * BATCH;
        let clear = |_: &Patch, mut rows: ChunkMut<f64>| {
            for batch in rows.chunks_exact_mut(self.slots * slot_values) {
                self.sampled_slots.iter().for_each(|slot| batch[slot * slot_values..][..slot_values].fill(0.));
            }
            Ok(())
        };
        context.partition.sweep(|chunk| table.edit(chunk), clear, Ok)?;
        self.fill(context, table, |filling| filling.add_samples(timetable)).map(drop)
    }

    /// The sum of the loads at the times of a step, with the `weights` that one stage gives them.
    pub fn combine(&self, timetable: &Timetable, weights: StageWeights) -> Result<Combination> {
        let sum = |has_mass: bool| {
            let mut contributions = Vec::new();
            for load in self.loads.iter().filter(|load| has_mass || load.acts_without_mass) {
                load.contribute(timetable, weights, has_mass, &mut contributions)?;
            }
            // Loads that share a slot agree on its weight.
            contributions.sort_by_key(|contribution| contribution.slot);
            contributions.dedup_by_key(|contribution| contribution.slot);
            contributions.retain(|contribution| contribution.weight != Complex64::ZERO);
            Ok(contributions)
        };
        let is_same = timetable.with_mass.data == timetable.without_mass.data;
        let differs = !is_same && self.loads.iter().any(|load| load.acts_without_mass);
        Ok(Combination { with_mass: sum(true)?, without_mass: differs.then(|| sum(false)).transpose()? })
    }

    /// Whether the numbered load is one of these, and meets mass wherever it acts.
    pub fn is_all_on_mass(&self, index: usize) -> bool {
        self.loads.binary_search_by_key(&index, |load| load.index).is_ok_and(|at| !self.loads[at].acts_without_mass)
    }

    /// The shapes that are not the same everywhere, each at its largest over these `times`. One that does not separate is taken
    /// at the middle one.
    pub fn uneven_shapes(&self, context: &Context, times: &[f64]) -> UnevenShapes<'_> {
        let mut shapes = Vec::new();
        for load in &self.loads {
            for product in load.products.iter().filter(|product| product.shape.value().is_none()) {
                let values = product.factor.iter().flat_map(|factor| times.iter().map(|&time| factor.at_time(time)));
                let largest = values.max_by(|a, b| a.abs().total_cmp(&b.abs()));
                shapes.push(UnevenShape {
                    integrand: Integrand { formula: &product.shape, time: times[times.len() / 2] },
                    component: product.component,
                    weight: largest.unwrap_or(1.),
                    marks: &load.marks,
                    density: Box::new(|edges, edge| load.density(edges, edge)),
                });
            }
        }
        UnevenShapes::new(shapes, context.setup.network.header.bounds)
    }

    /// What has been seen to be wrong with the formulas so far.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let findings =
            |load: &LineLoad| Findings { is_zero: load.is_zero, is_too_fine: load.is_too_fine.load(Relaxed) };
        self.loads.iter().filter_map(move |load| findings(load).warning(&load.key()))
    }

    /// Maps a chunk of the table, if there is one.
    pub fn read(&self, chunk: usize) -> Result<Option<Chunk<f64>>> {
        self.table.as_ref().map(|table| table.read(chunk)).transpose()
    }
}

/// Finds for each of the `loads` whether one of the edges that it acts on lacks some inertia, on any rank.
fn find_lack_of_mass(partition: &Partition, loads: &mut [LineLoad]) -> Result<()> {
    for chunk in partition.chunks.clone() {
        let inertia = partition.network.inertia.read(chunk)?;
        for load in loads.iter_mut().filter(|load| !load.acts_without_mass) {
            let lacks = |inertia: &[f64; 6]| inertia.contains(&0.) && (load.kind == LoadKind::Line || inertia[0] > 0.);
            load.acts_without_mass = load.marks.edges_in(chunk).any(|edge| lacks(&inertia.rows()[edge]));
        }
    }
    loads.iter_mut().for_each(|load| load.acts_without_mass = partition.comm.any(load.acts_without_mass));
    Ok(())
}

/// The value of a `factor` at a `time`, or an error if that is not a finite number.
fn value_at(factor: &Formula, time: f64) -> Result<f64> {
    match factor.at_time(time) {
        value if value.is_finite() => Ok(value),
        value => Err(Error::input(format!("a formula gives {value} at t = {time}"))),
    }
}

/// The sum of a `factor` at these `times`, with these `weights`.
fn weighted(factor: &Formula, times: &[f64], weights: &[Complex64]) -> Result<Complex64> {
    times.iter().zip(weights).map(|(&time, weight)| Ok(weight * value_at(factor, time)?)).sum()
}
