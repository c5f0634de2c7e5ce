//! Loads on nodes.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::timetable::{StageWeights, Timetable};
use crate::error::Result;
use crate::model::{Attachments, Formulas, NodalFormulas};
use crate::solver::Vector;
use crate::stream::Partition;

struct PointLoad {
    /// Its place among all loads.
    index: usize,
    formulas: NodalFormulas,
    /// If it is given per mass: what has the nodes' masses.
    masses: Option<Arc<Attachments>>,
    /// It acts only on components that have inertia.
    is_on_mass: bool,
}

impl PointLoad {
    /// Visits the node, the component and the value of each entry, with the `weights` of a stage.
    fn visit(
        &self,
        partition: &Partition,
        timetable: &Timetable,
        weights: StageWeights,
        visit: &mut dyn FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        let samples = timetable.of_load(self.index, self.is_on_mass);
        self.formulas.visit(partition, &samples.times, weights(samples), &mut |node, c, value| {
            let scale = match &self.masses {
                Some(masses) => masses.mass_at(node)[0],
                None => 1.,
            };
            visit(node, c, scale * value);
        })
    }
}

/// The forces and moments on a rank's nodes.
#[derive(Default)]
pub struct PointLoads(Vec<PointLoad>);

/// These `components` of the `values` of the numbered load, on some `nodes`.
fn formulas_on(index: usize, nodes: &[u32], values: &Formulas, components: Range<usize>) -> NodalFormulas {
    let mut mask = 0;
    for c in components.filter(|&c| !values[c].is_zero()) {
        mask |= 1 << c;
    }
    let nodes = if mask == 0 { Vec::new() } else { nodes.to_vec() };
    NodalFormulas { key: format!("load[{index}]"), nodes, mask, values: values.clone() }
}

impl PointLoads {
    /// Puts the numbered load on these `nodes`.
    pub fn push(&mut self, index: usize, nodes: &[u32], values: &Formulas) {
        let formulas = formulas_on(index, nodes, values, 0..6);
        self.0.push(PointLoad { index, formulas, masses: None, is_on_mass: false });
    }

    /// Puts the numbered load, which is per mass, on the masses that these `attachments` give the `nodes`.
    pub fn push_per_mass(&mut self, index: usize, nodes: &[u32], values: &Formulas, attachments: &Arc<Attachments>) {
        // A force is taken at the same times as on the edges' mass, so that both fall alike.
        for (components, is_on_mass) in [(0..3, true), (3..6, false)] {
            let formulas = formulas_on(index, nodes, values, components);
            self.0.push(PointLoad { index, formulas, masses: Some(attachments.clone()), is_on_mass });
        }
    }

    /// Adds the loads of a `stage` to `forces`.
    pub fn add(&self, partition: &Partition, timetable: &Timetable, stage: usize, forces: &mut Vector) -> Result<()> {
        let mut add = |node: usize, c: usize, value: Complex64| forces.add_at(node, c, value);
        for load in &self.0 {
            load.visit(partition, timetable, &|samples| &samples.data[stage], &mut add)?;
        }
        Ok(())
    }

    /// This rank's part of the work that they do on a `stage`'s `increment`.
    pub fn work(&self, partition: &Partition, timetable: &Timetable, stage: usize, increment: &Vector) -> Result<f64> {
        let mut work = 0.;
        let mut add = |node: usize, c: usize, value: Complex64| work += (value * increment.at(node, c)).re;
        for load in &self.0 {
            load.visit(partition, timetable, &|samples| &samples.work[stage], &mut add)?;
        }
        Ok(work)
    }
}
