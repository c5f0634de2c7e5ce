//! Integrating a formula along single edges: by Gauss points, or piece by piece where those do not suffice.

use super::integrand::{Density, Integrand, LegendreCoefficients};
use crate::beam::{MAX_BASIS_SIZE, basis};
use crate::error::Result;
use crate::formula::{Continuity, Domain, EvaluationPoints, Point, between};
use crate::geometry::{self, Vec3};
use crate::model::not_finite;
use crate::stream::ChunkEdges;

/// The variation up to which two, three, and four or more Gauss points are within 1e-4 in force and moment.
const EASY: [f64; 3] = [0.45, 1.2, 2.];
/// Their error goes as the eighth power of the variation, so this share of it gains six digits.
const STRICT_SHARE: f64 = 0.17;
/// The Gauss points on each piece of a hard edge.
const POINTS_A_PIECE: usize = 10;
/// So many edges, which lie close together, are looked at in one box before any is on its own.
const GROUP_SIZE: usize = 16;

/// An edge that a formula is integrated along.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// Counted within the chunk.
    pub edge: usize,
    pub from: Vec3,
    pub to: Vec3,
    pub length: f64,
    pub density: Density,
}

impl Stretch {
    pub fn new(edges: &ChunkEdges, edge: usize, density: Density) -> Self {
        let [from, to] = edges.patch.slots_of(edge).map(|slot| edges.positions[slot]);
        Self { edge, from, to, length: geometry::distance(to, from), density }
    }

    pub fn middle(&self) -> Vec3 {
        geometry::between(self.from, self.to, 0.5)
    }

    fn tangent(&self) -> Vec3 {
        geometry::difference(self.to, self.from).map(|part| part / self.length)
    }

    pub fn segment(&self, time: f64) -> [Point; 2] {
        let [tx, ty, tz] = self.tangent();
        [self.from, self.to].map(|[x, y, z]| [x, y, z, time, tx, ty, tz])
    }

    pub fn density_at(&self, xi: f64) -> f64 {
        self.density.at_start * (1. + (self.density.taper - 1.) * xi).powi(2)
    }
}

/// Some consecutive stretches, and the box around them.
pub struct StretchGroup<'a> {
    stretches: &'a [Stretch],
    bounds: [Vec3; 2],
}

pub fn groups(stretches: &[Stretch]) -> Vec<StretchGroup<'_>> {
    let bounds = |group: &[Stretch]| geometry::bounds(group.iter().flat_map(|stretch| [stretch.from, stretch.to]));
    stretches.chunks(GROUP_SIZE).map(|stretches| StretchGroup { stretches, bounds: bounds(stretches) }).collect()
}

/// Gauss quadrature against the basis.
pub struct Quadrature {
    /// As many as there are modes: each fraction, and its weight times each φₖ there.
    points: Vec<(f64, LegendreCoefficients)>,
    /// The fractions and weights on a piece.
    fine: Vec<(f64, f64)>,
    /// The variation up to which `points` suffice.
    easy: f64,
}

/// The Gauss points of some stretches.
pub struct GaussSites<'a> {
    quadrature: &'a Quadrature,
    stretches: &'a [Stretch],
    position: [Vec<f64>; 3],
    tangent: [Vec<f64>; 3],
}

impl GaussSites<'_> {
    /// The coefficients on each stretch, or an error if a value is not a finite number.
    pub fn project(&self, Integrand { formula, time }: Integrand) -> Result<Vec<LegendreCoefficients>> {
        let mut values = vec![0.; self.position[0].len()];
        let position = self.position.each_ref().map(|v| &v[..]);
        let tangent = self.tangent.each_ref().map(|v| &v[..]);
        formula.evaluate(&EvaluationPoints { position, tangent, time }, &mut values);
        if let Some(at) = values.iter().position(|value| !value.is_finite()) {
            return Err(not_finite(values[at], position.map(|axis| axis[at]), time));
        }
        let points = &self.quadrature.points;
        let project = |(stretch, values): (&Stretch, &[f64])| {
            let mut coefficients = [0.; MAX_BASIS_SIZE];
            for (value, (xi, weights)) in values.iter().zip(points) {
                let value = value * stretch.density_at(*xi);
                coefficients.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += value * weight);
            }
            coefficients
        };
        Ok(self.stretches.iter().zip(values.chunks_exact(points.len())).map(project).collect())
    }
}

impl Quadrature {
    pub fn new(basis_size: usize) -> Self {
        let points =
            basis::gauss(basis_size).into_iter().map(|(xi, weight)| (xi, basis::values(xi).map(|phi| weight * phi)));
        Self { points: points.collect(), fine: basis::gauss(POINTS_A_PIECE), easy: EASY[basis_size.min(4) - 2] }
    }

    /// Trusts four or more Gauss points only where they are within 1e-10.
    pub fn strict(self) -> Self {
        Self { easy: STRICT_SHARE * self.easy, ..self }
    }

    pub fn sites<'a>(&'a self, stretches: &'a [Stretch]) -> GaussSites<'a> {
        let empty = || std::array::from_fn(|_| Vec::with_capacity(stretches.len() * self.points.len()));
        let mut position: [Vec<f64>; 3] = empty();
        let mut tangent: [Vec<f64>; 3] = empty();
        for stretch in stretches {
            let Stretch { from, to, .. } = stretch;
            let direction = stretch.tangent();
            for i in 0..3 {
                position[i].extend(self.points.iter().map(|(xi, _)| from[i] + xi * (to[i] - from[i])));
                tangent[i].extend(self.points.iter().map(|_| direction[i]));
            }
        }
        GaussSites { quadrature: self, stretches, position, tangent }
    }

    /// The stretches on which the Gauss points may not suffice while the formula may be above `floor`, and whether it
    /// may jump there.
    pub fn hard_stretches<'a>(
        &self,
        groups: &[StretchGroup<'a>],
        integrand: Integrand,
        floor: f64,
    ) -> Vec<(&'a Stretch, bool)> {
        let mut surveyor = integrand.formula.surveyor();
        let mut difficulty = |domain: Domain| {
            let bounds = surveyor.over(&domain);
            let is_easy = bounds.continuity == Continuity::Smooth && bounds.variation <= self.easy;
            (!is_easy && bounds.largest() > floor).then_some(bounds.continuity == Continuity::Jump)
        };
        let mut hard = Vec::new();
        for group in groups {
            let corner = |side: usize| {
                let [x, y, z] = group.bounds[side];
                let tangent = 2. * side as f64 - 1.;
                [x, y, z, integrand.time, tangent, tangent, tangent]
            };
            if difficulty(Domain::Box([corner(0), corner(1)])).is_some() {
                let examine = |stretch: &'a Stretch| {
                    Some((stretch, difficulty(Domain::Segment(stretch.segment(integrand.time)))?))
                };
                hard.extend(group.stretches.iter().filter_map(examine));
            }
        }
        hard
    }

    /// What the Gauss points miss of the coefficients on a stretch, and whether even pieces could not follow it.
    pub fn missing(&self, stretch: &Stretch, integrand: Integrand, floor: f64) -> Result<(LegendreCoefficients, bool)> {
        let segment = stretch.segment(integrand.time);
        let pieces = integrand.formula.surveyor().pieces(&segment, floor);
        let fine = || {
            let on_piece = |&[from, to]: &[f64; 2]| {
                self.fine.iter().map(move |(xi, w)| (from + xi * (to - from), w * (to - from)))
            };
            pieces.stretches.iter().flat_map(on_piece)
        };
        let coarse = self.sites(std::slice::from_ref(stretch)).project(integrand)?;
        let mut missing = coarse[0].map(|coefficient| -coefficient);
        let values = integrand.formula.at_points(fine().map(|(xi, _)| between(&segment, xi)));
        for ((xi, weight), value) in fine().zip(values) {
            if !value.is_finite() {
                let point = between(&segment, xi);
                return Err(not_finite(value, [point[0], point[1], point[2]], integrand.time));
            }
            let amount = weight * value * stretch.density_at(xi);
            missing.iter_mut().zip(basis::values(xi)).for_each(|(sum, phi)| *sum += amount * phi);
        }
        Ok((missing, pieces.is_too_fine))
    }
}
