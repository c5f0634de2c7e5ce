//! The section forces of a state at rest, and the equations that they preload.

use crate::beam::{Edge, EdgeSolution, Releases, SectionForces};
use crate::error::Result;
use crate::stream::ChunkEdges;
use crate::system::arrays::{
    Array, ChunkData, EdgeData, ForceTerms, HingeReleases, PreloadForces, Query, ScaledForces, SwayRows, Tensions,
};
use crate::system::equations::Equations;
use crate::system::fields::CurrentSolution;
use crate::system::numbers::Shape;
use crate::system::shapes::ShapeSpace;
use crate::system::state::State;
use crate::system::terms::sway_rows;

/// The section forces that some loads cause in all edges.
pub struct EdgeForces {
    /// It has their [`ScaledForces`].
    data: EdgeData,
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

impl EdgeForces {
    /// The forces in a `state` of some `equations`, without those of any preload that these have.
    pub fn of_state(equations: &Equations, state: &State) -> Result<Self> {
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
        Ok(Self { data })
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
        space.soften(&self.data, shapes)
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
        Ok(Equations { terms: equations.terms.with_edge_data(data), ..equations.clone() })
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
