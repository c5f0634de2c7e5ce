//! Imposing six unit deformations, and letting the network relax under each.
//!
//! A motion is the imposed field plus a fluctuation, which is the same on tied nodes and zero where a support holds. Its
//! energy is least, so the energy's error is the square of the solver's.

use num_complex::Complex64;

use super::constants::StiffnessKind;
use crate::error::Result;
use crate::geometry;
use crate::solver::Vector;
use crate::system::{Context, Equations, LinearSystem, SolveGroup};

/// An energy below this share of the greatest that is imposed is only rounding.
const NO_ENERGY: f64 = 1e-16;
/// An energy is truly negative, as it may be under a preload, if it is so many times that far below zero.
const NEGATIVE_NOISE: f64 = 1e6;
/// A motion is relaxed again if the solver may have left more than this share of its energy, or of the tolerance if that
/// is more.
const ACCURACY: f64 = 1e-9;
const MOST_RELAXATIONS: usize = 4;

/// The six relaxed motions of a network.
pub struct Relaxed {
    pub motions: Vec<Vector>,
    /// xᵢ · K xⱼ for each two motions.
    pub products: [[f64; 6]; 6],
    /// The iterations of all solves.
    pub iterations: usize,
}

impl Relaxed {
    /// Relaxes the deformations of a `kind`, by solves with the `system` of the stiffness.
    pub fn find(equations: &Equations, system: &LinearSystem, kind: StiffnessKind) -> Result<Self> {
        let context = &equations.context;
        let mut group = SolveGroup::as_planned(context)?;
        let mut motions = Vec::new();
        for deformation in 0..6 {
            let mut motion = imposed(context, kind, deformation)?;
            equations.holding.bodies.spread(&context.partition, &mut motion.parts[0]);
            motions.push(motion);
        }
        let together = group.size();
        let mut unrelaxed = Vec::new();
        for motions in motions.chunks(together) {
            unrelaxed.extend(system.apply(motions, &mut group.forces)?);
        }

        let noise = noise(kind, &unrelaxed);
        let mut energies = Vec::new();
        for (motions, noise) in motions.chunks_mut(together).zip(noise.chunks(together)) {
            energies.extend(relax(system, &mut group, motions, noise)?);
        }
        let products = products(system, &mut group, &motions, &energies)?;
        Ok(Self { motions, products, iterations: group.iterations })
    }
}

/// The nodal values that a unit of the numbered `deformation` imposes.
fn imposed(context: &Context, kind: StiffnessKind, deformation: usize) -> Result<Vector> {
    let [low, high] = context.setup.network.header.unit_cell().corners;
    let positions = &context.partition.positions;
    let middle = geometry::between(low, high, 0.5);
    let mut motion = Vector::zeros(positions.len(), 1)?;
    for (values, &position) in motion.parts[0].iter_mut().zip(positions.iter()) {
        *values = kind.imposed(deformation, geometry::difference(position, middle));
    }
    Ok(motion)
}

/// For each deformation, the x · Kx that is only rounding. `unrelaxed` has that product for each as it is imposed.
fn noise(kind: StiffnessKind, unrelaxed: &[f64]) -> Vec<f64> {
    // A sheet's strains and its curvatures have different units, and cannot be compared.
    let alike = if kind == StiffnessKind::Sheet { 3 } else { 6 };
    let mut noise = Vec::new();
    for energies in unrelaxed.chunks(alike) {
        let greatest = energies.iter().copied().fold(0., f64::max);
        noise.extend(vec![NO_ENERGY * greatest; alike]);
    }
    noise
}

/// Adds their fluctuations to some `motions`. Returns x · Kx for each, or zero if that is within its `noise`.
fn relax(system: &LinearSystem, group: &mut SolveGroup, motions: &mut [Vector], noise: &[f64]) -> Result<Vec<f64>> {
    let tolerance = group.stopping.tolerance;
    let mut energies = system.apply(motions, &mut group.forces)?;
    for _ in 0..MOST_RELAXATIONS {
        system.solve(group, 0..motions.len())?;
        for (motion, solution) in motions.iter_mut().zip(&group.solutions) {
            motion.add(-Complex64::ONE, solution);
        }
        let before = energies;
        energies = system.apply(motions, &mut group.forces)?;
        let is_done = |i: usize| {
            let left_by_solver = tolerance * tolerance * before[i];
            energies[i] <= noise[i] || left_by_solver <= ACCURACY.max(tolerance) * energies[i]
        };
        if (0..motions.len()).all(is_done) {
            break;
        }
    }
    for (energy, noise) in energies.iter_mut().zip(noise) {
        if (-NEGATIVE_NOISE * noise..=*noise).contains(energy) {
            *energy = 0.;
        }
    }
    Ok(energies)
}

/// The matrix of xᵢ · K xⱼ, whose diagonal is the `energies`. The rest follows from the energies of sums, since the
/// operator finds those without the rounding of the forces on stiff edges.
fn products(
    system: &LinearSystem,
    group: &mut SolveGroup,
    motions: &[Vector],
    energies: &[f64],
) -> Result<[[f64; 6]; 6]> {
    let mut matrix = [[0.; 6]; 6];
    let mut pairs = Vec::new();
    for i in 0..6 {
        matrix[i][i] = energies[i];
        for j in 0..i {
            if energies[i] > 0. && energies[j] > 0. {
                pairs.push([i, j]);
            }
        }
    }
    for pairs in pairs.chunks(group.size()) {
        // Each is the sum of two motions that are scaled to x · Kx = 1.
        let sums = &mut group.solutions[..pairs.len()];
        for (pair, sum) in pairs.iter().zip(sums.iter_mut()) {
            sum.clear();
            for &number in pair {
                sum.add(energies[number].sqrt().recip().into(), &motions[number]);
            }
        }
        for (&[i, j], of_sum) in pairs.iter().zip(system.apply(sums, &mut group.forces)?) {
            matrix[i][j] = (0.5 * of_sum - 1.) * (energies[i] * energies[j]).sqrt();
            matrix[j][i] = matrix[i][j];
        }
    }
    Ok(matrix)
}
