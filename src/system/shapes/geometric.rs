//! The geometric stiffness of some section forces, applied to whole shapes.

use super::space::ShapeSpace;
use crate::beam::{Beam, FORCE_TERMS, Releases, SectionForces};
use crate::error::Result;
use crate::simd::{BATCH, Real};
use crate::solver::Vector;
use crate::stream::{ChunkEdges, EdgeKernel, Lanes};
use crate::system::arrays::{ChunkData, EdgeData, ForceTerms, HingeReleases, Query, ScaledForces};
use crate::system::numbers::Shape;
use crate::system::terms::{BodySway, hinges_in};

/// Replaces the polynomials of a chunk by the forces with which they soften it.
struct Softening<'a> {
    section_forces: &'a [ForceTerms],
    releases: &'a [Releases],
    polynomials: &'a mut [f64],
    /// The nodal values at the patch's slots.
    nodal: [Vec<[f64; 6]>; 1],
    /// The forces at those slots.
    sums: &'a mut [Vec<[f64; 6]>],
}

impl Softening<'_> {
    /// The opposite of the section forces of the edges in `lanes`.
    #[inline(always)]
    fn opposite_forces<R: Real>(&self, lanes: Lanes<R>) -> SectionForces<R> {
        // Lanes are gathered from rows of six, of which each edge has several.
        let rows: &[[f64; 6]] = bytemuck::cast_slice(&self.section_forces[lanes.first..][..R::LANES]);
        let mut forces = SectionForces([[R::splat(lanes.isa, 0.); FORCE_TERMS]; 6]);
        for row in 0..FORCE_TERMS {
            let mut index = [0; BATCH];
            for lane in 0..R::LANES {
                index[lane] = (FORCE_TERMS * lane + row) as u32;
            }
            let terms = R::gather(lanes.isa, rows, &index);
            for i in 0..6 {
                forces.0.as_flattened_mut()[6 * row + i] = -terms[i];
            }
        }
        forces
    }
}

impl EdgeKernel for Softening<'_> {
    #[inline(always)]
    fn run<R: Real, const N: usize>(&mut self, beam: &Beam<R, N>, lanes: Lanes<R>) {
        let forces = self.opposite_forces(lanes);
        let rows = &mut self.polynomials[lanes.offset(beam.state_layout().half_rows())..];
        let values = lanes.load_polynomials(beam, rows, 0);
        let nodal = lanes.gather::<R>(&beam.geometry, &self.nodal);
        let hinges = hinges_in(self.releases, lanes, beam.geometry.length);
        let (inside, on_ends) = beam.geometric_forces(&forces, hinges.as_ref(), &values, &nodal);
        lanes.store_polynomials(beam, rows, 0, &inside);
        lanes.scatter(&beam.geometry, &on_ends, self.sums);
    }
}

impl ShapeSpace<'_> {
    /// −G times each of some `shapes` that cover all, where G is the geometric stiffness of the [`ScaledForces`] in this `data`,
    /// with this `sway` of the rigid bodies.
    pub(in crate::system) fn soften(&self, data: &EdgeData, sway: &BodySway, shapes: &[Shape]) -> Result<Vec<Shape>> {
        let mut rooms = [self.nodal_room()?, self.nodal_room()?];
        shapes.iter().map(|shape| self.soften_one(data, sway, shape, &mut rooms)).collect()
    }

    /// −G times one `shape`. It works in two `rooms`.
    fn soften_one(
        &self,
        data: &EdgeData,
        sway: &BodySway,
        shape: &Shape,
        [room, forces]: &mut [Vector; 2],
    ) -> Result<Shape> {
        let context = &self.equations.context;
        let partition = self.partition();
        let chunks = self.chunks();
        let softened = self.store.allocate()?;
        let nodal = self.nodal_values(shape, room)?;
        let with_ghosts = partition.with_ghosts(&nodal.parts[0]);
        let soften_chunk = |edges: &ChunkEdges, data: ChunkData, sums: &mut [Vec<[f64; 6]>]| {
            let mut polynomials = chunks.read(shape, edges.patch)?;
            let mut kernel = Softening {
                section_forces: data.get::<ScaledForces>(),
                releases: data.get::<HingeReleases>(),
                polynomials: &mut polynomials,
                nodal: [edges.patch.gather(&with_ghosts)],
                sums,
            };
            edges.run(context.method, &mut kernel);
            chunks.write(&softened, edges.patch, &polynomials)
        };
        forces.clear();
        let query = Query::of_stiffness(self.equations.terms.edge_data()).and::<ScaledForces>(data);
        query.assemble(context, forces.slices_mut().collect(), &soften_chunk, &mut drop)?;
        sway.add_product((-1.).into(), nodal, forces);
        self.write_nodes(&softened, &mut |node| forces.parts[0][node])?;
        Ok(softened)
    }
}
