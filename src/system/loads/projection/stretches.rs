//! Integrating a formula along single edges: by Gauss points, or piece by piece where those do not suffice.

use super::integrand::{Density, Integrand, LegendreCoefficients};
use crate::beam::{MAX_BASIS_SIZE, basis};
use crate::error::Result;
use crate::formula::{Bounds, Continuity, Domain, EvaluationPoints, Point, between};
use crate::geometry::{self, Vec3};
use crate::model::not_finite;
use crate::stream::ChunkEdges;

/// The variation up to which two, three, and four or more Gauss points are within 1e-4 in force and moment.
const EASY: [f64; 3] = [0.45, 1.2, 2.];
/// The error of four Gauss points goes as the eighth power of the variation, so this share of it gains six digits.
const STRICT_SHARE: f64 = 0.17;
/// The Gauss points on each piece of a hard edge.
const POINTS_A_PIECE: usize = 10;
/// So many edges, which lie close together, are looked at in one box before any is on its own.
const GROUP_SIZE: usize = 16;

/// An edge that a formula is integrated along.
#[derive(Clone, Copy)]
pub struct Stretch {
    /// The index of the edge within its chunk.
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

    /// Its two ends as points for a formula, at this `time`.
    pub fn segment(&self, time: f64) -> [Point; 2] {
        let [tx, ty, tz] = self.tangent();
        [self.from, self.to].map(|[x, y, z]| [x, y, z, time, tx, ty, tz])
    }

    /// What multiplies a formula at the fraction `xi` of the edge.
    pub fn density_at(&self, xi: f64) -> f64 {
        let section_size = 1. + (self.density.taper - 1.) * xi;
        self.density.at_start * section_size.powi(2)
    }
}

/// Some consecutive stretches, and the box around them.
pub struct StretchGroup<'a> {
    stretches: &'a [Stretch],
    bounds: [Vec3; 2],
}

/// The `stretches` in groups of [`GROUP_SIZE`].
pub fn groups(stretches: &[Stretch]) -> Vec<StretchGroup<'_>> {
    let bounds = |group: &[Stretch]| geometry::bounds(group.iter().flat_map(|stretch| [stretch.from, stretch.to]));
    stretches.chunks(GROUP_SIZE).map(|stretches| StretchGroup { stretches, bounds: bounds(stretches) }).collect()
}

/// Gauss quadrature against the basis.
pub struct Quadrature {
    /// The Gauss points of an edge, as many as there are polynomials φₖ: each fraction, and its weight times each φₖ
    /// there.
    points: Vec<(f64, LegendreCoefficients)>,
    /// The fractions and weights of the Gauss points on a piece of a hard edge.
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
        let mut all = Vec::with_capacity(self.stretches.len());
        for (stretch, values) in self.stretches.iter().zip(values.chunks_exact(points.len())) {
            let mut coefficients = [0.; MAX_BASIS_SIZE];
            for (value, (xi, weights)) in values.iter().zip(points) {
                let value = value * stretch.density_at(*xi);
                for (sum, weight) in coefficients.iter_mut().zip(weights) {
                    *sum += value * weight;
                }
            }
            all.push(coefficients);
        }
        Ok(all)
    }
}

impl Quadrature {
    pub fn new(basis_size: usize) -> Self {
        let mut points = Vec::new();
        for (xi, weight) in basis::gauss(basis_size) {
            points.push((xi, basis::values(xi).map(|phi| weight * phi)));
        }
        let easy = EASY[basis_size.min(4) - 2];
        Self { points, fine: basis::gauss(POINTS_A_PIECE), easy }
    }

    /// Trusts four or more Gauss points only where they are within 1e-10.
    pub fn strict(self) -> Self {
        Self { easy: STRICT_SHARE * self.easy, ..self }
    }

    /// The positions and tangents at the Gauss points of these `stretches`.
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

    /// Whether the Gauss points may not suffice for a formula with these `bounds`, and it may be above `floor`.
    fn is_hard(&self, bounds: &Bounds, floor: f64) -> bool {
        let is_easy = bounds.continuity == Continuity::Smooth && bounds.variation <= self.easy;
        !is_easy && bounds.largest() > floor
    }

    /// The fractions and weights of the fine Gauss points on these `pieces` of an edge.
    fn fine_points(&self, pieces: &[[f64; 2]]) -> impl Iterator<Item = (f64, f64)> {
        pieces.iter().flat_map(|&[from, to]| {
            let width = to - from;
            self.fine.iter().map(move |(xi, weight)| (from + xi * width, weight * width))
        })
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
        let mut hard = Vec::new();
        for group in groups {
            let of_group = surveyor.over(&Domain::any_tangent(group.bounds, integrand.time));
            if !self.is_hard(&of_group, floor) {
                continue;
            }
            for stretch in group.stretches {
                let bounds = surveyor.over(&Domain::Segment(stretch.segment(integrand.time)));
                if self.is_hard(&bounds, floor) {
                    hard.push((stretch, bounds.continuity == Continuity::Jump));
                }
            }
        }
        hard
    }

    /// What the Gauss points miss of the coefficients on a stretch, and whether even pieces could not follow it.
    pub fn missing(&self, stretch: &Stretch, integrand: Integrand, floor: f64) -> Result<(LegendreCoefficients, bool)> {
        let segment = stretch.segment(integrand.time);
        let pieces = integrand.formula.surveyor().pieces(&segment, floor);
        let fine = || self.fine_points(&pieces.stretches);
        let coarse = self.sites(std::slice::from_ref(stretch)).project(integrand)?;
        let mut missing = coarse[0].map(|coefficient| -coefficient);
        let values = integrand.formula.at_points(fine().map(|(xi, _)| between(&segment, xi)));
        for ((xi, weight), value) in fine().zip(values) {
            if !value.is_finite() {
                let point = between(&segment, xi);
                return Err(not_finite(value, [point[0], point[1], point[2]], integrand.time));
            }
            let amount = weight * value * stretch.density_at(xi);
            for (sum, phi) in missing.iter_mut().zip(basis::values(xi)) {
                *sum += amount * phi;
            }
        }
        Ok((missing, pieces.is_too_fine))
    }
}
