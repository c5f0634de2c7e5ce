//! Loads on nodes.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;

use super::timetable::{StageWeights, Timetable};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::{Attachments, BodyPoint, NodalFormulas};
use crate::solver::Vector;
use crate::stream::Partition;

/// What the values of a load are multiplied by.
#[derive(Clone)]
enum LoadScale {
    /// One factor for all nodes.
    Factor(f64),
    /// The mass that these attachments give each node.
    Masses(Arc<Attachments>),
}

struct PointLoad {
    /// Its place among all loads.
    index: usize,
    formulas: NodalFormulas,
    scale: LoadScale,
    /// It acts only on components that have inertia.
    is_on_mass: bool,
}

impl PointLoad {
    /// Visits the node, the component and the value of each entry, with the `weights` of a stage. Those on a reference point have its pilot as their node.
    fn visit_at_points(
        &self,
        partition: &Partition,
        timetable: &Timetable,
        weights: StageWeights,
        visit: &mut dyn FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        let samples = timetable.of_load(self.index, self.is_on_mass);
        self.formulas.visit(partition, &samples.times, weights(samples), &mut |node, c, value| {
            let value = match &self.scale {
                LoadScale::Factor(factor) => factor * value,
                LoadScale::Masses(attachments) => attachments.mass_on(node) * value,
            };
            visit(node, c, value);
        })
    }

    /// Does [`Self::visit_at_points`], with what acts on a reference point moved to its pilot.
    fn visit(
        &self,
        partition: &Partition,
        timetable: &Timetable,
        weights: StageWeights,
        visit: &mut dyn FnMut(usize, usize, Complex64),
    ) -> Result<()> {
        self.visit_at_points(partition, timetable, weights, &mut |node, c, value| {
            let Some(point) = self.formulas.point else { return visit(node, c, value) };
            for (on_pilot, factor) in geometry::resultant(geometry::unit_six(c), point.arm).into_iter().enumerate() {
                visit(node, on_pilot, factor * value);
            }
        })
    }
}

/// The values of the loads on a rank's nodes. They list the same places at every time.
#[derive(Default)]
pub struct NodalLoads {
    /// By the node's local index. A node is listed once for each load.
    pub on_nodes: Vec<(usize, [f64; 6])>,
    /// The pilot of a rigid body, the arm to its reference point, and the force on that.
    pub on_arms: Vec<(usize, Vec3, Vec3)>,
}

/// The forces and moments on a rank's nodes.
#[derive(Default)]
pub struct PointLoads(Vec<PointLoad>);

/// The `components` of these `formulas` that are not zero.
fn part_of(formulas: &NodalFormulas, components: Range<usize>) -> NodalFormulas {
    let mut mask = 0;
    for c in components.filter(|&c| !formulas.values[c].is_zero()) {
        mask |= 1 << c;
    }
    let nodes = if mask == 0 { Vec::new() } else { formulas.nodes.clone() };
    NodalFormulas { key: formulas.key.clone(), nodes, mask, values: formulas.values.clone(), point: formulas.point }
}

impl PointLoads {
    /// Puts the numbered load where its `formulas` are.
    pub fn push(&mut self, index: usize, formulas: &NodalFormulas) {
        let formulas = part_of(formulas, 0..6);
        self.0.push(PointLoad { index, formulas, scale: LoadScale::Factor(1.), is_on_mass: false });
    }

    /// Puts the numbered load, which is per mass, on the masses that these `attachments` have where its `formulas` are.
    pub fn push_per_mass(&mut self, index: usize, formulas: &NodalFormulas, attachments: &Arc<Attachments>) {
        let scale = match (formulas.point, formulas.nodes.first()) {
            (Some(_), Some(&pilot)) => LoadScale::Factor(attachments.mass_on_point(pilot as usize)),
            _ => LoadScale::Masses(attachments.clone()),
        };
        // A force is taken at the same times as on the edges' mass, so that both fall alike.
        for (components, is_on_mass) in [(0..3, true), (3..6, false)] {
            self.0.push(PointLoad { index, formulas: part_of(formulas, components), scale: scale.clone(), is_on_mass });
        }
    }

    /// This rank's forces on the reference points of rigid bodies, at the one instant of a `timetable`.
    pub fn on_reference_points(&self, partition: &Partition, timetable: &Timetable) -> Result<Vec<(BodyPoint, Vec3)>> {
        let mut forces = Vec::new();
        for load in &self.0 {
            let Some(point) = load.formulas.point else { continue };
            let mut sum = [0.; 6];
            load.visit(partition, timetable, &|samples| &samples.data[0], &mut |_, c, value| sum[c] += value.re)?;
            let [force, _] = geometry::halves(sum);
            forces.push((point, force));
        }
        Ok(forces)
    }

    /// Their values in the first stage of a `timetable`.
    pub fn listed(&self, partition: &Partition, timetable: &Timetable) -> Result<NodalLoads> {
        let mut listed = NodalLoads::default();
        for load in &self.0 {
            let nodes = &load.formulas.nodes;
            let mut values = vec![[0.; 6]; nodes.len()];
            load.visit_at_points(partition, timetable, &|samples| &samples.data[0], &mut |node, c, value| {
                values[nodes.partition_point(|&other| (other as usize) < node)][c] += value.re;
            })?;
            for (&node, mut values) in nodes.iter().zip(values) {
                if let Some(point) = load.formulas.point {
                    listed.on_arms.push((node as usize, point.arm, geometry::halves(values)[0]));
                    values[..3].fill(0.);
                }
                listed.on_nodes.push((node as usize, values));
            }
        }
        Ok(listed)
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
