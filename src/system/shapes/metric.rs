//! The two inner products of shapes.

use super::space::ShapeSpace;
use crate::beam::{Beam, Releases};
use crate::error::Result;
use crate::simd::{Number, Real};
use crate::solver::Vector;
use crate::stream::{ChunkEdges, EdgeKernel, Lanes};
use crate::system::arrays::{ChunkData, HingeReleases, Query, SwayRows};
use crate::system::numbers::Shape;
use crate::system::terms::{ChunkSway, hinges_in};
use crate::system::weights::Weights;

/// The matrix of an inner product.
#[derive(Debug, Clone, Copy)]
pub enum Metric {
    /// The mass M.
    Mass,
    /// K + σ²M with this σ, for shapes that cover all.
    Energy(f64),
}

/// Multiplies the polynomials of a chunk by a metric.
struct Weighing<'a> {
    of_mass: f64,
    values: &'a mut [f64],
    /// Only a metric with the stiffness in it needs them.
    ends: Option<ChunkEnds<'a>>,
}

struct ChunkEnds<'a> {
    /// The nodal values at the patch's slots.
    values: [Vec<[f64; 6]>; 1],
    /// The forces at those slots.
    forces: &'a mut [Vec<[f64; 6]>],
    releases: &'a [Releases],
}

impl EdgeKernel for Weighing<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let rows = &mut self.values[lanes.offset(beam.state_layout().half_rows())..];
        let mut values = lanes.load_polynomials(beam, rows, 0);
        let momentum = beam.momentum(&values);
        let mut forces = beam.zeros();
        if let Some(chunk) = &mut self.ends {
            let mut ends = lanes.gather::<R>(&beam.geometry, &chunk.values);
            if let Some(hinges) = hinges_in(chunk.releases, lanes, beam.geometry.length) {
                ends = beam.own_ends(&hinges, &values, &ends, None);
            }
            beam.add_rigid(&mut values, &ends.mean, -1.);
            let (inside, on_ends) = beam.forces(&values, &ends.gap);
            forces = inside;
            lanes.scatter(&beam.geometry, &on_ends, chunk.forces);
        }
        let factor = beam.geometry.length.times(self.of_mass);
        for c in 0..6 {
            for k in 0..beam.basis_size() {
                forces[c][k] = forces[c][k] + momentum[c][k].scale(factor);
            }
        }
        lanes.store_polynomials(beam, rows, 0, &forces);
    }
}

impl ShapeSpace<'_> {
    /// A vector of zeros on the rank's nodes. Fresh memory takes longer to map than to fill, so one should serve many shapes.
    pub(super) fn nodal_room(&self) -> Result<Vector> {
        Vector::zeros(self.partition().nodes.len(), 1)
    }

    /// Puts the nodal values of a `shape`, which must have them, into some `room`.
    pub(super) fn nodal_values<'r>(&self, shape: &Shape, room: &'r mut Vector) -> Result<&'r mut Vector> {
        self.read_nodes(shape, 0, &mut room.parts[0])?;
        Ok(room)
    }

    /// The matrix of a `metric` times each of `shapes`. The dots of others with these are their inner products.
    pub fn weigh(&self, shapes: &[Shape], metric: Metric) -> Result<Vec<Shape>> {
        let weights = match metric {
            Metric::Mass => Weights::of_mass(1.),
            Metric::Energy(sigma) => Weights::shifted(sigma),
        };
        let weighed = self.allocate(shapes.len())?;
        let mut rooms = [self.nodal_room()?, self.nodal_room()?];
        for (shape, weighed) in shapes.iter().zip(&weighed) {
            self.weigh_into(weighed, shape, weights, &mut rooms)?;
        }
        Ok(weighed)
    }

    /// Sets `weighed` to a `shape` times the matrix with these `weights`, which has the stiffness once or not at all.
    /// It works in two `rooms`.
    fn weigh_into(&self, weighed: &Shape, shape: &Shape, weights: Weights<f64>, rooms: &mut [Vector; 2]) -> Result<()> {
        let context = &self.equations.context;
        let partition = self.partition();
        let [room, forces] = rooms;
        let mut nodal = None;
        if self.has_nodes() {
            nodal = Some(self.nodal_values(shape, room)?);
            forces.clear();
        }
        let mut end_values = None;
        let mut sums = Vec::new();
        if let Some(nodal) = &mut nodal
            && weights.stiffness > 0.
        {
            if !partition.ties.is_empty() || !self.equations.holding.bodies.is_empty() {
                // Rounding must not part an image from its leader, nor deform a rigid body.
                self.equations.spread(&mut nodal.parts[0]);
                self.write_nodes(shape, &mut |node| nodal.parts[0][node])?;
            }
            end_values = Some(partition.with_ghosts(&nodal.parts[0]));
            sums.extend(forces.slices_mut());
        }

        let chunks = self.chunks();
        let weigh_chunk = |edges: &ChunkEdges, data: ChunkData, forces: &mut [Vec<[f64; 6]>]| {
            let mut values = chunks.read(shape, edges.patch)?;
            let releases = data.get::<HingeReleases>();
            let mut ends = None;
            if let Some(end_values) = &end_values {
                let values = edges.patch.gather(end_values);
                if let Some(sway) = ChunkSway::of(edges.patch, &data) {
                    sway.add(1., &values, &mut forces[0]);
                }
                ends = Some(ChunkEnds { values: [values], forces, releases });
            }
            edges.run(context.method, &mut Weighing { of_mass: weights.mass, values: &mut values, ends });
            chunks.write(weighed, edges.patch, &values)
        };
        let data = self.equations.terms.edge_data();
        let query = Query::of_stiffness(data).and::<SwayRows>(data);
        query.assemble(context, sums, &weigh_chunk, &mut drop)?;

        if let Some(nodal) = &nodal {
            self.equations.add_nodal_product(weights, nodal, forces);
        }
        self.write_nodes(weighed, &mut |node| forces.parts[0][node])
    }
}
