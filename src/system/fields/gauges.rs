//! What is read off a state at every step: the probes, and the forces of the supports that have a name.

use std::collections::HashSet;
use std::sync::Arc;

use num_complex::Complex64;

use super::at_nodes::EdgesAtNodes;
use super::reactions::{Exerted, SupportReactions};
use super::solution::CurrentSolution;
use crate::error::Result;
use crate::geometry;
use crate::model::{COMPONENTS, MeanMotion, Model, PlacedProbe, SensedField, SensorTarget, Supports};
use crate::solver::{Vector, components};
use crate::system::balance::reactions_to;
use crate::system::equations::Equations;
use crate::system::loads::{Actions, Timetable};
use crate::system::state::State;
use crate::system::weights::Weights;

/// What follows the name of a support in its columns.
const FORCE_COLUMNS: [&str; 6] = ["fx", "fy", "fz", "mx", "my", "mz"];
/// What follows the name of a probe on an edge in its further columns.
const EDGE_COLUMNS: [&str; 12] = [
    "N_start", "V1_start", "V2_start", "N_end", "V1_end", "V2_end", "T_start", "M1_start", "M2_start", "T_end",
    "M1_end", "M2_end",
];

/// A quantity that a state gives only up to its rates: it is a + db/dt + d²c/dt². All are linear in the state.
#[derive(Debug, Clone, Copy, Default)]
pub struct Gauged {
    /// a, b and c.
    pub by_order: [f64; 3],
    /// What loss factors add to its imaginary part, in a harmonic run.
    pub loss: f64,
}

impl Gauged {
    /// The quantity that is this `order` of derivative of a `value`.
    pub fn derivative(order: usize, value: f64) -> Self {
        let mut by_order = [0.; 3];
        by_order[order] = value;
        Self { by_order, loss: 0. }
    }

    /// Its amplitude if the state swings at the angular frequency `omega`.
    pub fn swinging(self, omega: f64) -> Complex64 {
        let [value, rate, inertia] = self.by_order;
        Complex64::new(value - omega * omega * inertia, omega * rate + self.loss)
    }
}

/// A column beside the displacements and rotations of the probes.
#[derive(Debug, Clone)]
pub struct FurtherColumn {
    pub name: String,
    /// The rate that it shows, unless it shows a force.
    pub field: Option<SensedField>,
}

impl Model {
    /// The columns that its probes have beside their displacements and rotations.
    pub fn further_probe_columns(&self) -> Vec<FurtherColumn> {
        let mut columns = Vec::new();
        for sensor in &self.probes {
            let column = |suffix: &str, field| FurtherColumn { name: format!("{}.{suffix}", sensor.name), field };
            for &field in sensor.fields.iter().filter(|field| field.order() > 0) {
                columns.extend(field.columns().map(|suffix| column(suffix, Some(field))));
            }
            if let SensorTarget::Edge(_) = sensor.target {
                columns.extend(EDGE_COLUMNS.map(|suffix| column(suffix, None)));
            }
        }
        columns
    }

    /// The columns of its named supports.
    pub fn support_columns(&self) -> Vec<String> {
        let names = self.supports.iter().filter_map(|support| support.name.as_ref());
        names.flat_map(|name| FORCE_COLUMNS.map(|suffix| format!("{name}.{suffix}"))).collect()
    }
}

/// A support whose force is logged.
struct NamedSupport {
    /// Its place among the supports.
    number: usize,
    /// How it moves, if it does.
    travel: Option<MeanMotion>,
    /// What it exerts to hold a preload.
    preload: [f64; 6],
}

/// The probes and the named supports of a model. All ranks must call a method together, and all get the same answer.
pub struct Gauges<'a> {
    equations: Equations<'a>,
    supports: Arc<Supports>,
    pub probes: Arc<[PlacedProbe]>,
    named: Vec<NamedSupport>,
    /// The edges whose forces reach those supports, if there are any supports.
    edges: Option<EdgesAtNodes>,
}

impl<'a> Gauges<'a> {
    /// The gauges of some `equations` with these `probes` and `supports`, whose forces include the reactions to a `preload`.
    pub fn new(
        equations: &Equations<'a>,
        probes: Arc<[PlacedProbe]>,
        supports: &Arc<Supports>,
        preload: Option<&SupportReactions>,
    ) -> Self {
        let partition = &equations.context.partition;
        let mut named = Vec::new();
        for (number, support) in equations.context.setup.model.supports.iter().enumerate() {
            if support.name.is_some() {
                let set = &supports.sets[number];
                let arm = set.point.map_or([0.; 3], |point| point.arm);
                let travel = support.moves().then(|| MeanMotion::new(partition, set.nodes.clone(), arm));
                let sum = preload.map(|preload| &preload.sums[number]);
                named.push(NamedSupport {
                    number,
                    travel,
                    preload: sum.map_or([0.; 6], |sum| geometry::joined(sum.force, sum.moment)),
                });
            }
        }
        let mut edges = None;
        if !named.is_empty() {
            let bodies = &equations.holding.bodies;
            let is_named = |set: usize| named.binary_search_by_key(&set, |support| support.number).is_ok();
            let is_held = |body: u32| {
                equations.holding.restraints(body as usize).iter().any(|restraint| restraint.set.is_some_and(is_named))
            };
            let of_bodies =
                bodies.own_nodes(partition).filter(|(_, member)| is_held(member.body)).map(|(node, _)| node);
            let of_sets =
                named.iter().flat_map(|support| &supports.sets[support.number].nodes).map(|&node| node as usize);
            edges = Some(EdgesAtNodes::new(partition, of_sets.chain(of_bodies)));
        }
        Self { equations: equations.clone(), supports: supports.clone(), probes, named, edges }
    }

    /// A warning for each named support that holds what an earlier support holds too, since the force counts for the first.
    pub fn overlaps(&self) -> Vec<String> {
        let partition = &self.equations.context.partition;
        let holding = &self.equations.holding;
        let sets = &self.supports.sets;
        let body_of = |node: u32| holding.bodies.find(partition.nodes.start as u32 + node).map(|member| member.body);
        let mut warnings = Vec::new();
        for &NamedSupport { number, .. } in &self.named {
            let own = &sets[number];
            let own_bodies: HashSet<u32> = own.nodes.iter().filter_map(|&node| body_of(node)).collect();
            let mut shares = Vec::new();
            for earlier in &sets[..number] {
                let is_shared = |node: &u32| {
                    own.nodes.binary_search(node).is_ok()
                        || body_of(*node).is_some_and(|body| own_bodies.contains(&body))
                };
                shares.push(f64::from(earlier.mask & own.mask != 0 && earlier.nodes.iter().any(is_shared)));
            }
            partition.comm.sum(&mut shares);
            for (earlier, _) in sets.iter().zip(shares).filter(|&(_, ranks)| ranks > 0.) {
                let shared = Vec::from_iter(components(earlier.mask & own.mask).map(|c| COMPONENTS[c])).join(", ");
                warnings.push(format!(
                    "{} and {} both hold {shared} of some node or body, and that force counts for the first; to log it, put the named one first",
                    earlier.key, own.key
                ));
            }
        }
        warnings
    }

    /// Whether it needs more of a state than the values of its nodes.
    pub fn reads_edges(&self) -> bool {
        self.edges.is_some() || self.probes.iter().any(|probe| probe.pieces.is_some())
    }

    /// The `motions` of all ranks, if the nodes have these `values`.
    fn means<'m>(&self, motions: impl Iterator<Item = &'m MeanMotion>, values: &[[f64; 6]]) -> Vec<[f64; 6]> {
        let mut means = Vec::from_iter(
            motions.map(|motion| motion.own_share(values, self.equations.context.setup.model.is_large_motion)),
        );
        if !means.is_empty() {
            self.equations.context.partition.comm.sum(means.as_flattened_mut());
        }
        means
    }

    /// The displacement and the rotation of each probe, if the nodes have these `values`.
    pub fn probe_motions(&self, values: &[[f64; 6]]) -> Vec<[f64; 6]> {
        self.means(self.probes.iter().map(|probe| &probe.motion), values)
    }

    /// The displacement and the rotation of each named support that moves, in a `state`.
    pub fn travels(&self, state: &State) -> Vec<[f64; 6]> {
        self.means(self.named.iter().filter_map(|support| support.travel.as_ref()), state.nodal_values())
    }

    /// The [`Model::further_probe_columns`] in a `state`, in which the probes have these `motions`.
    pub fn further(&self, state: &State, motions: &[[f64; 6]]) -> Result<Vec<Gauged>> {
        let mut of_edges = self.edge_forces(state)?.into_iter();
        let mut columns = Vec::new();
        for (sensor, motion) in self.equations.context.setup.model.probes.iter().zip(motions) {
            for field in sensor.fields.iter().filter(|field| field.order() > 0) {
                let values = &motion[field.first_component()..][..3];
                columns.extend(values.iter().map(|&value| Gauged::derivative(field.order(), value)));
            }
            if let SensorTarget::Edge(_) = sensor.target {
                columns.extend(of_edges.next().into_iter().flatten().map(|force| Gauged::derivative(0, force)));
            }
        }
        Ok(columns)
    }

    /// The [`EDGE_COLUMNS`] of each probe that is on an edge, in a `state`.
    fn edge_forces(&self, state: &State) -> Result<Vec<[f64; 12]>> {
        let partition = &self.equations.context.partition;
        let all_pieces = Vec::from_iter(self.probes.iter().filter_map(|probe| probe.pieces));
        let mut forces = vec![[0.; 12]; all_pieces.len()];
        if all_pieces.is_empty() {
            return Ok(forces);
        }
        let current = CurrentSolution::new(&self.equations, state, false);
        let chunk_edges = partition.network.sizes().chunk_edges;
        for (pieces, forces) in all_pieces.into_iter().zip(&mut forces) {
            for (end, piece) in pieces.into_iter().enumerate() {
                let Some(patch) = partition.patches.iter().find(|patch| patch.chunk == piece / chunk_edges) else {
                    continue;
                };
                current.visit_some(patch, &[(piece % chunk_edges) as u32], &mut |_, solution| {
                    let sample = solution.sample(end as f64);
                    forces[3 * end..][..3].copy_from_slice(&sample.force);
                    forces[6 + 3 * end..][..3].copy_from_slice(&sample.moment);
                })?;
            }
        }
        partition.comm.sum(forces.as_flattened_mut());
        Ok(forces)
    }

    /// The [`Model::support_columns`] in a `state`. The `loads` on nodes count if they are given, with their time.
    pub fn support_forces(&self, state: &State, loads: Option<(&Actions, f64)>) -> Result<Vec<Gauged>> {
        let Some(edges) = &self.edges else { return Ok(Vec::new()) };
        let equations = &self.equations;
        let partition = &equations.context.partition;
        let forces = &mut Vector::zeros(partition.nodes.len(), 1)?;
        edges.set_forces(equations, state, forces)?;
        let of_beams = self.taken_up(forces);
        let mut of_loads = vec![0.; of_beams.len()];
        if let Some((actions, time)) = loads {
            forces.clear();
            let added = actions.points.add(partition, &Timetable::instant(time), 0, forces);
            of_loads = self.taken_up(forces);
            added?;
        }

        let damping = equations.terms.damping();
        let preloads = self.named.iter().flat_map(|support| support.preload);
        let mut columns = Vec::new();
        for ((of_beams, of_loads), preload) in of_beams.into_iter().zip(of_loads).zip(preloads) {
            let by_order = [of_beams + of_loads + preload, damping.stiffness * of_beams, 0.];
            columns.push(Gauged { by_order, loss: damping.loss_factor * of_beams });
        }
        if partition.comm.any(equations.terms.has_nodal_terms()) {
            let none = Weights::default();
            let all_weights = [
                Weights { stiffness: -1., ..none },
                Weights { damping: -1., ..none },
                Weights::of_mass(-1.),
                Weights { loss: -1., ..none },
            ];
            for (order, weights) in all_weights.into_iter().enumerate() {
                forces.clear();
                equations.add_nodal_product(weights, &state.nodes, forces);
                for (column, force) in columns.iter_mut().zip(self.taken_up(forces)) {
                    *column.by_order.get_mut(order).unwrap_or(&mut column.loss) += force;
                }
            }
        }
        Ok(columns)
    }

    /// What the named supports exert against these `forces` on the nodes, which it uses up.
    fn taken_up(&self, forces: &mut Vector) -> Vec<f64> {
        self.equations.collect(forces);
        let exerted = Exerted::by_supports(&self.equations, &self.supports, &reactions_to(&self.equations, forces));
        self.named.iter().flat_map(|support| exerted[support.number].total(&self.equations.context.partition)).collect()
    }
}
