//! The two inner products of shapes.

use num_complex::Complex64;

use super::space::ShapeSpace;
use super::store::Shape;
use crate::beam::{Beam, Releases};
use crate::error::Result;
use crate::simd::{Number, Real};
use crate::solver::Vector;
use crate::stream::{ChunkEdges, EdgeKernel, Lanes, Patch};
use crate::system::terms::{Weights, hinges_in};

/// The matrix of an inner product.
#[derive(Debug, Clone, Copy)]
pub enum Metric {
    /// M.
    Mass,
    /// K + σ²M with this σ, for shapes that cover all.
    Energy(f64),
}

/// Multiplies the polynomials of a chunk by a metric.
struct Weighing<'a> {
    of_mass: f64,
    values: &'a mut [f64],
    /// If the metric has the stiffness.
    ends: Option<ChunkEnds<'a>>,
}

struct ChunkEnds<'a> {
    /// The nodal values at the patch's slots, and the forces there.
    values: [Vec<[f64; 6]>; 1],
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
                ends = beam.own_ends(&hinges, &values, &ends);
            }
            beam.add_rigid(&mut values, &ends.mean, -1.);
            let on_ends;
            (forces, on_ends) = beam.forces(&values, &ends.gap);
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
    /// The nodal values of a `shape`, which must have them.
    pub(super) fn nodal_vector(&self, shape: &Shape) -> Result<Vector> {
        let mut values = Vector::zeros(self.context.partition.nodes.len(), 1)?;
        self.read_nodes(shape, 0, &mut values.parts[0]).map(|()| values)
    }

    /// Adds to `forces` what the terms on the nodes, with these `weights`, make of `values`.
    pub(super) fn add_nodal_terms(&self, weights: Weights<f64>, values: &Vector, forces: &mut Vector) -> Result<()> {
        let [stiffness, damping, mass, loss] =
            [weights.stiffness, weights.damping, weights.mass, weights.loss].map(Complex64::from);
        for term in &self.terms.nodal {
            term.product(&self.context, Weights { stiffness, damping, mass, loss }, 0)?(&mut [(values, forces)])?;
        }
        Ok(())
    }

    /// The matrix of a `metric` times each of `shapes`. The dots of others with these are their inner products.
    pub fn weigh(&self, shapes: &[Shape], metric: Metric) -> Result<Vec<Shape>> {
        let weighed = self.allocate(shapes.len())?;
        shapes.iter().zip(&weighed).try_for_each(|(shape, weighed)| self.weigh_into(weighed, shape, metric))?;
        Ok(weighed)
    }

    fn weigh_into(&self, weighed: &Shape, shape: &Shape, metric: Metric) -> Result<()> {
        let partition = &self.context.partition;
        let method = self.context.method;
        let fittings = &self.terms.beams.fittings;
        let weights = match metric {
            Metric::Mass => Weights { mass: 1., ..Weights::default() },
            Metric::Energy(sigma) => Weights { stiffness: 1., mass: sigma * sigma, ..Weights::default() },
        };
        let mut nodal = self.has_nodes().then(|| self.nodal_vector(shape)).transpose()?;
        let mut forces = Vector::zeros(partition.nodes.len(), 1)?;
        let has_stiffness = weights.stiffness > 0.;
        if let Some(nodal) = nodal.as_mut().filter(|_| has_stiffness && !partition.ties.is_empty()) {
            // Rounding must not part an image from its leader.
            partition.ties.spread(&mut nodal.parts[0]);
            self.write_nodes(shape, &mut |node| nodal.parts[0][node])?;
        }
        let ends = nodal.as_ref().filter(|_| has_stiffness).map(|nodal| partition.with_ghosts(&nodal.parts[0]));
        let places = partition.places();
        let chunks = self.chunks();
        partition.assemble(
            forces.slices_mut().filter(|_| has_stiffness).collect(),
            |chunk| Ok((partition.network.sections(chunk)?, fittings.read_hinges(chunk)?)),
            |patch: &Patch, (sections, fittings), forces| {
                let mut values = chunks.read(shape, patch)?;
                let releases = fittings.all_releases();
                let ends = ends.as_ref().map(|ends| ChunkEnds { values: [patch.gather(ends)], forces, releases });
                let mut weighing = Weighing { of_mass: weights.mass, values: &mut values, ends };
                ChunkEdges::new(patch, sections, &places).run(method, &mut weighing);
                chunks.write(weighed, patch, &values)
            },
            drop,
        )?;
        nodal.iter().try_for_each(|nodal| self.add_nodal_terms(weights, nodal, &mut forces))?;
        self.write_nodes(weighed, &mut |node| forces.parts[0][node])
    }
}
