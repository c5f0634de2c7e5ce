//! The section forces of a state at rest, and the equations that they preload.

use crate::beam::{Edge, EdgeSolution, Releases, SectionForces};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::model::{BodyAttachment, BodyPoint};
use crate::solver::Vector;
use crate::stream::ChunkEdges;
use crate::system::arrays::{
    Array, ChunkData, EdgeData, ForceTerms, HingeReleases, PreloadForces, Query, ScaledForces, SwayRows, Tensions,
};
use crate::system::balance::reactions_to;
use crate::system::equations::Equations;
use crate::system::fields::{CurrentSolution, EdgesAtNodes};
use crate::system::loads::{Actions, Timetable};
use crate::system::numbers::Shape;
use crate::system::shapes::ShapeSpace;
use crate::system::state::State;
use crate::system::terms::{BodySway, add_turning, sway_rows};
use crate::system::weights::Weights;

/// The section forces that some loads cause in all edges.
pub struct EdgeForces {
    /// It has their [`ScaledForces`].
    data: EdgeData,
    /// The geometric stiffness that the same loads give the rigid bodies.
    of_bodies: BodySway,
}

/// One edge under some forces.
pub struct StressedEdge {
    /// Its number among the edges of its chunk.
    pub index: usize,
    pub chunk: usize,
    pub id: i64,
    pub edge: Edge,
    pub releases: Releases,
    pub forces: SectionForces<f64>,
}

/// The forces of a `preload` on a chunk, if there is one, plus `factor` times the `scaled` ones.
fn combined(preload: &[ForceTerms], scaled: &[ForceTerms], factor: f64) -> Vec<ForceTerms> {
    let mut sums = Vec::from_iter(scaled.iter().map(|terms| terms.map(|row| row.map(|term| factor * term))));
    for (sum, term) in sums.as_flattened_mut().as_flattened_mut().iter_mut().zip(preload.as_flattened().as_flattened())
    {
        *sum += term;
    }
    sums
}

/// The geometric stiffness of the rigid bodies of some `equations`, in a `state` that is in balance under these `actions`.
fn body_sway(equations: &Equations, actions: &Actions, state: &State) -> Result<BodySway> {
    let partition = &equations.context.partition;
    let holding = &equations.holding;
    let bodies = &holding.bodies;
    if bodies.is_empty() {
        return Ok(BodySway::default());
    }
    let instant = Timetable::instant(0.);
    let mut forces = Vector::zeros(partition.nodes.len(), 1)?;
    let edges = EdgesAtNodes::new(partition, bodies.own_nodes(partition).map(|(node, _)| node));
    edges.set_forces(equations, state, &mut forces)?;
    equations.add_nodal_product(Weights { stiffness: -1., ..Weights::default() }, &state.nodes, &mut forces);
    actions.points.add(partition, &instant, 0, &mut forces)?;
    partition.ties.collect(&mut forces.parts[0]);

    // What acts through an arm is among the forces on its pilot, whose own arm is zero.
    let mut matrices = vec![[[0.; 3]; 3]; bodies.all.len()];
    let mut add = |point: BodyPoint, force: Vec3| add_turning(&mut matrices[point.body as usize], force, point.arm);
    for (node, member) in bodies.own_nodes(partition) {
        add(bodies.point_of(member), geometry::halves(forces.parts[0][node])[0]);
    }
    for (point, force) in actions.points.on_reference_points(partition, &instant)? {
        add(point, force);
    }
    for (pilot, &BodyAttachment { point, coefficients }) in equations.attachments.on_points() {
        let values = geometry::carried(state.nodal_values()[pilot], point.arm);
        add(point, [0, 1, 2].map(|c| -coefficients.stiffness[c] * values[c]));
    }
    holding.collect(partition, &mut forces.parts[0]);
    let reactions = reactions_to(equations, &forces);
    for (restraint, share) in holding.share_out(partition, |index| reactions[index].map(|value| value.re)) {
        if partition.comm.is_root() {
            add(restraint.point, geometry::halves(restraint.row)[0].map(|part| share * part));
        }
    }

    partition.comm.sum(matrices.as_flattened_mut().as_flattened_mut());
    let own =
        bodies.all.iter().zip(matrices).filter_map(|(body, matrix)| Some((partition.local(body.pilot.node)?, matrix)));
    Ok(BodySway(own.collect()))
}

impl EdgeForces {
    /// The forces in a `state` of some `equations` that is in balance under these `actions`, without those of any preload.
    pub fn of_state(equations: &Equations, actions: &Actions, state: &State) -> Result<Self> {
        let equations = &Equations { shows_preload: false, ..equations.clone() };
        let array = Array::create::<ScaledForces>(&equations.context, 1)?;
        let push_forces = |solution: &EdgeSolution, rows: &mut Vec<f64>| {
            let (SectionForces(terms), _) = solution.parabolic_forces();
            rows.extend_from_slice(terms.as_flattened());
        };
        CurrentSolution::new(equations, state, false)
            .emit(&push_forces, &mut |chunk, rows| array.write(chunk, &rows))?;
        let mut data = EdgeData::default();
        data.insert(array);
        Ok(Self { data, of_bodies: body_sway(equations, actions, state)? })
    }

    /// Asks for them, and for the preload and the hinges of some `equations`.
    fn query(&self, equations: &Equations) -> Query {
        let of_model = equations.terms.edge_data();
        Query::of::<ScaledForces>(&self.data).and::<PreloadForces>(of_model).and::<HingeReleases>(of_model)
    }

    /// Visits each of the rank's edges under `factor` times these forces, beside any preload that the `equations` have.
    pub fn visit(&self, equations: &Equations, factor: f64, visit: &mut dyn FnMut(StressedEdge)) -> Result<()> {
        let partition = &equations.context.partition;
        let query = self.query(equations);
        let places = partition.places();
        for patch in &partition.patches {
            let chunk = patch.chunk;
            let edges = ChunkEdges::new(patch, partition.network.sections(chunk)?, &places);
            let data = query.map(chunk)?;
            let ids = partition.network.edge_id.read(chunk)?;
            let forces = combined(data.get::<PreloadForces>(), data.get::<ScaledForces>(), factor);
            for (index, terms) in forces.into_iter().enumerate().take(patch.edges()) {
                let releases = data.get::<HingeReleases>().get(index).copied().unwrap_or_default();
                visit(StressedEdge {
                    index,
                    chunk,
                    id: ids[index],
                    edge: edges.edge(index),
                    releases,
                    forces: SectionForces(terms),
                });
            }
        }
        Ok(())
    }

    /// −G times each of some `shapes` of a `space` that covers all, where G is the geometric stiffness of these forces.
    pub fn soften(&self, space: &ShapeSpace, shapes: &[Shape]) -> Result<Vec<Shape>> {
        space.soften(&self.data, &self.of_bodies, shapes)
    }

    /// A copy of some `equations` whose preload has gained `factor` times these forces.
    pub fn preload<'a>(&self, equations: &Equations<'a>, factor: f64) -> Result<Equations<'a>> {
        let context = &equations.context;
        let mut new = EdgeData::default();
        new.insert(Array::create::<PreloadForces>(context, 1)?);
        new.insert(Array::create::<SwayRows>(context, 1)?);
        let write_chunk = |edges: &ChunkEdges, data: ChunkData| {
            let forces = combined(data.get::<PreloadForces>(), data.get::<ScaledForces>(), factor);
            new.write::<PreloadForces>(edges.patch.chunk, &forces)?;
            new.write::<SwayRows>(edges.patch.chunk, &sway_rows(edges, context.method, &forces))
        };
        self.query(equations).sweep(context, &write_chunk, &mut Ok)?;

        let written = Query::of::<PreloadForces>(&new);
        let tensions = |chunk: usize| {
            let data = written.map(chunk)?;
            Ok(data.get::<PreloadForces>().iter().map(|&terms| SectionForces(terms).mean_tension()).collect())
        };
        new.insert(Array::shared::<Tensions>(context, tensions)?);
        let mut data = equations.terms.edge_data().clone();
        data.extend(&new);
        let terms = equations.terms.with_edge_data(data).with_body_sway(factor, &self.of_bodies);
        Ok(Equations { terms, ..equations.clone() })
    }
}

/// The mean stress of the preload of some `equations`, times the volume or the area that the network fills.
pub fn summed_preload_stress(equations: &Equations) -> Result<[[f64; 3]; 3]> {
    let partition = &equations.context.partition;
    let query = Query::of::<PreloadForces>(equations.terms.edge_data());
    let places = partition.places();
    let mut sums = [[0.; 3]; 3];
    for patch in &partition.patches {
        let edges = ChunkEdges::new(patch, partition.network.sections(patch.chunk)?, &places);
        for (index, forces) in query.map(patch.chunk)?.get::<PreloadForces>().iter().enumerate() {
            let Edge { axes, length, .. } = edges.edge(index);
            for i in 0..3 {
                let force: f64 = (0..3).map(|c| forces[c][0] * axes[c][i]).sum();
                for j in 0..3 {
                    sums[i][j] += 0.5 * length * force * axes[0][j];
                    sums[j][i] += 0.5 * length * force * axes[0][j];
                }
            }
        }
    }
    partition.comm.sum(sums.as_flattened_mut());
    Ok(sums)
}
