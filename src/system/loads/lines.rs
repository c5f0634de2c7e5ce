//! All loads along edges, as a table of shapes in space and their factors in time.

use std::collections::BTreeSet;
use std::sync::atomic::Ordering::Relaxed;

use num_complex::Complex64;

use super::line_load::{Contribution, Filling, LineLoad, SelectedLoad};
use super::projection::{Integrand, ProjectionFindings, UnevenShape, UnevenShapes, project};
use super::slots::{SlotUse, Slots, TableContent};
use super::timetable::{StageWeights, Timetable};
use crate::error::Result;
use crate::model::{Load, LoadCase, LoadKind, Model};
use crate::simd::BATCH;
use crate::store::ChunkMut;
use crate::stream::{Partition, Patch};
use crate::system::arrays::{Array, EdgeData, LoadShapes, StrainShapes};
use crate::system::context::Context;
use crate::system::regime::Regime;

/// A sum of loads, in terms of the table.
#[derive(Default)]
pub struct Combination {
    pub with_mass: Vec<Contribution>,
    /// What the components without inertia get instead, if it is another sum.
    pub without_mass: Option<Vec<Contribution>>,
}

/// All line, body and tap loads of one load case, or else all its free strains.
#[derive(Default)]
pub struct LineLoads {
    loads: Vec<LineLoad>,
    /// It has their [`LoadShapes`] or [`StrainShapes`], unless those have no slot.
    pub table: EdgeData,
    /// The slots of the table.
    pub slots: usize,
    /// The slots that are filled anew in each step.
    sampled_slots: BTreeSet<usize>,
}

impl LineLoads {
    /// For each load case of a `model` in a `regime`, its preload included, the slots of its table with this `content`. A case that
    /// has no such table is left out.
    pub fn slots_for(model: &Model, regime: &Regime, content: TableContent) -> Result<Vec<usize>> {
        let mut counts = Vec::new();
        for case in regime.load_cases().iter().chain(&[LoadCase::Preload]) {
            let loads = case.loads(&model.loads);
            counts.push(Slots::new(&loads, content, [[0.; 3]; 2], regime.samples_per_step())?.count);
        }
        counts.retain(|&count| count > 0);
        Ok(counts)
    }

    /// Makes the table with this `content`, for those of `all_loads` that act on these `selected` edges. It evaluates every shape that
    /// does not change.
    pub fn new(
        context: &Context,
        regime: &Regime,
        all_loads: &[Load],
        selected: &[SelectedLoad],
        content: TableContent,
    ) -> Result<Self> {
        let selected = Vec::from_iter(selected.iter().filter(|selected| content.takes(&all_loads[selected.index])));
        if selected.is_empty() {
            return Ok(Self::default());
        }
        let partition = &context.partition;
        let samples = regime.samples_per_step();
        let mut slots = Slots::new(all_loads, content, partition.network.header.bounds, samples)?;
        let mut lines = Self { slots: slots.count, ..Self::default() };
        for part in slots.parts.iter().flatten() {
            if let SlotUse::Sampled { first, first_in_jump } = part.slots {
                lines.sampled_slots.extend(first..first + samples);
                lines.sampled_slots.extend(first_in_jump..first_in_jump + samples);
            }
        }
        for selected in selected {
            let parts = std::mem::take(&mut slots.parts[selected.index]);
            lines.loads.push(LineLoad::new(selected.clone(), all_loads[selected.index].kind, parts));
        }
        find_lack_of_mass(partition, &mut lines.loads)?;
        if lines.slots == 0 {
            return Ok(lines);
        }

        let table = match content {
            TableContent::Forces => Array::create::<LoadShapes>(context, lines.slots)?,
            TableContent::Strains => Array::create::<StrainShapes>(context, lines.slots)?,
        };
        table.allocate(context)?;
        let findings = lines.fill(context, &table, |filling| {
            filling.add_shapes();
            Ok(())
        })?;
        for (load, findings) in lines.loads.iter_mut().zip(findings) {
            let separates = load.parts.iter().all(|part| part.factor.is_some());
            load.is_zero = findings.is_zero && separates && !load.parts.is_empty() && !load.meets_masses;
        }
        lines.table.insert(table);
        Ok(lines)
    }

    /// Adds to the `table` the integrands that `choose` takes of each load, and returns what was seen of them.
    fn fill(
        &self,
        context: &Context,
        table: &Array,
        choose: impl Fn(&mut Filling) -> Result<()>,
    ) -> Result<Vec<ProjectionFindings>> {
        let mut fillings = Vec::new();
        for load in &self.loads {
            let mut filling = Filling::new(load, self.slots, context.method.basis_size());
            choose(&mut filling)?;
            fillings.push(filling);
        }
        let findings = project(context, table.numbers(), &fillings)?;
        for (load, findings) in self.loads.iter().zip(&findings) {
            load.is_too_fine.fetch_or(findings.is_too_fine, Relaxed);
        }
        Ok(findings)
    }

    /// Whether nothing of it acts.
    pub fn is_empty(&self) -> bool {
        self.slots == 0
    }

    /// Whether the table serves only one step at a time.
    pub fn is_resampled(&self) -> bool {
        !self.sampled_slots.is_empty()
    }

    /// Fills the sampled slots, if there are any, for the times of a `timetable`.
    pub fn sample(&self, context: &Context, timetable: &Timetable) -> Result<()> {
        let Some(table) = self.table.iter().next() else { return Ok(()) };
        if !self.is_resampled() {
            return Ok(());
        }
        let slot_values = context.method.basis_size() * BATCH;
        let clear = |_: &Patch, mut rows: ChunkMut<f64>| {
            for batch in rows.chunks_exact_mut(self.slots * slot_values) {
                for slot in &self.sampled_slots {
                    batch[slot * slot_values..][..slot_values].fill(0.);
                }
            }
            Ok(())
        };
        context.partition.sweep(|chunk| table.numbers().edit(chunk), clear, Ok)?;
        self.fill(context, table, |filling| filling.add_samples(timetable))?;
        Ok(())
    }

    /// The sum of the loads at the times of a step, with the `weights` that one stage gives them.
    pub fn combine(&self, timetable: &Timetable, weights: StageWeights) -> Result<Combination> {
        let mut sum = Combination { with_mass: self.contributions(timetable, weights, true)?, without_mass: None };
        let is_sampled_alike = timetable.with_mass.data == timetable.without_mass.data;
        if !is_sampled_alike && self.loads.iter().any(|load| load.acts_without_mass) {
            sum.without_mass = Some(self.contributions(timetable, weights, false)?);
        }
        Ok(sum)
    }

    /// One stage's sum of the loads where they act on mass, or where they do not.
    fn contributions(&self, timetable: &Timetable, weights: StageWeights, has_mass: bool) -> Result<Vec<Contribution>> {
        let mut contributions = Vec::new();
        for load in &self.loads {
            if has_mass || load.acts_without_mass {
                load.contribute(timetable, weights, has_mass, &mut contributions)?;
            }
        }
        // Loads that share a slot agree on its weight.
        contributions.sort_by_key(|contribution| contribution.slot);
        contributions.dedup_by_key(|contribution| contribution.slot);
        contributions.retain(|contribution| contribution.weight != Complex64::ZERO);
        Ok(contributions)
    }

    /// Whether the numbered load is one of these, and meets mass wherever it acts.
    pub fn is_all_on_mass(&self, index: usize) -> bool {
        let found = self.loads.binary_search_by_key(&index, |load| load.index);
        found.is_ok_and(|at| !self.loads[at].acts_without_mass)
    }

    /// The shapes that are not the same everywhere, each at its largest over these `times`. One that does not separate is taken
    /// at the middle one.
    pub fn uneven_shapes(&self, context: &Context, times: &[f64]) -> UnevenShapes<'_> {
        let mut shapes = Vec::new();
        for load in &self.loads {
            for part in load.parts.iter().filter(|part| part.shape.value().is_none()) {
                let largest = part.factor.as_ref().and_then(|factor| {
                    let values = times.iter().map(|&time| factor.at_time(time));
                    values.max_by(|a, b| a.abs().total_cmp(&b.abs()))
                });
                shapes.push(UnevenShape {
                    integrand: Integrand { formula: &part.shape, time: times[times.len() / 2] },
                    component: part.component,
                    weight: largest.unwrap_or(1.),
                    marks: &load.marks,
                    density: Box::new(|edges, edge| load.density(edges, edge)),
                });
            }
        }
        UnevenShapes::new(shapes, context.setup.network.header.bounds)
    }

    /// What has been seen to be wrong with the formulas so far.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for load in &self.loads {
            let findings = ProjectionFindings { is_zero: load.is_zero, is_too_fine: load.is_too_fine.load(Relaxed) };
            warnings.extend(findings.warning(&load.key()));
        }
        warnings
    }
}

/// Finds for each of the `loads` whether one of the edges that it acts on lacks some inertia, on any rank.
fn find_lack_of_mass(partition: &Partition, loads: &mut [LineLoad]) -> Result<()> {
    for chunk in partition.chunks.clone() {
        let inertia = partition.network.inertia.read(chunk)?;
        for load in loads.iter_mut().filter(|load| !load.acts_without_mass) {
            load.acts_without_mass = load.marks.edges_in(chunk).any(|edge| {
                let inertia: [f64; 6] = inertia.rows()[edge];
                // Only a line load acts on an edge that has no mass at all.
                let is_loaded = load.kind == LoadKind::Line || inertia[0] > 0.;
                is_loaded && inertia.contains(&0.)
            });
        }
    }
    for load in loads {
        load.acts_without_mass = partition.comm.any(load.acts_without_mass);
    }
    Ok(())
}
