//! The effective stiffness of a network as a material, and the constants that engineers take from it.

use std::collections::BTreeMap;

use faer::{Mat, Side};
use serde::{Deserialize, Serialize};

use super::summit::summit;
use crate::geometry::{self, AXES, Vec3};
use crate::units::Dimension;

/// An eigenvalue of the matrix, scaled to a unit diagonal, is zero below this.
const NO_STIFFNESS: f64 = 1e-10;
/// An eigenvalue of that matrix is no rounding error if it is this far below zero.
const CLEARLY_NEGATIVE: f64 = 1e-5;
/// A stress is not carried if more than this share of it falls on deformations without stiffness.
const NOT_CARRIED: f64 = 1e-5;

/// What a network is taken for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum StiffnessKind {
    /// Its stiffness is per volume.
    Solid,
    /// It lies along x and y, and its stiffness is per area.
    Sheet,
}

impl StiffnessKind {
    /// The names of its six deformations.
    pub fn deformations(self) -> [&'static str; 6] {
        match self {
            Self::Solid => ["εxx", "εyy", "εzz", "γyz", "γxz", "γxy"],
            Self::Sheet => ["εxx", "εyy", "γxy", "κxx", "κyy", "κxy"],
        }
    }

    /// What its moduli measure.
    pub fn modulus(self) -> Dimension {
        match self {
            Self::Solid => Dimension::Stress,
            Self::Sheet => Dimension::ForcePerLength,
        }
    }

    /// What its density measures.
    pub fn density(self) -> Dimension {
        match self {
            Self::Solid => Dimension::Density,
            Self::Sheet => Dimension::MassPerArea,
        }
    }

    /// The number of axes along which it is strained.
    pub fn axes(self) -> usize {
        match self {
            Self::Solid => 3,
            Self::Sheet => 2,
        }
    }

    /// The number of the deformation that is the strain between the axes `i` and `j`.
    fn strain(self, i: usize, j: usize) -> usize {
        match self {
            _ if i == j => i,
            Self::Solid => 6 - i - j,
            Self::Sheet => 2,
        }
    }

    /// The displacement and the rotation that a unit of the numbered `deformation` imposes, at a `place` that is
    /// measured from the middle.
    pub fn imposed(self, deformation: usize, place: Vec3) -> [f64; 6] {
        let [x, y, z] = place;
        let deformations = unit_vector(deformation);
        let mut motion = [0.; 6];
        for i in 0..self.axes() {
            for j in 0..self.axes() {
                let number = self.strain(i, j);
                let mut strain = deformations[number];
                if self == Self::Sheet {
                    // A curvature strains what lies off the middle plane.
                    strain += z * deformations[number + 3];
                }
                // A shear strain γ is shared by the two displacements that make it.
                let share = if i == j { 1. } else { 0.5 };
                motion[i] += strain * share * place[j];
            }
        }
        if self == Self::Sheet {
            let [.., curvature_x, curvature_y, twist] = deformations;
            motion[2] = -0.5 * (curvature_x * x * x + curvature_y * y * y + twist * x * y);
            motion[3] = -(curvature_y * y + 0.5 * twist * x);
            motion[4] = curvature_x * x + 0.5 * twist * y;
        }
        motion
    }
}

/// The fastest of all long waves.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct FastestWave {
    pub speed: f64,
    /// A unit vector.
    pub direction: Vec3,
    /// The degrees from x towards y, between −90 and 90.
    pub angle: f64,
    /// The least speed that the fastest wave has in any direction.
    pub least_speed: f64,
}

/// The effective stiffness as `summary.json` has it. Each constant is listed by the axes that it belongs to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EffectiveStiffness {
    pub kind: StiffnessKind,
    /// The energy is ½ eᵀ · matrix · e, where e lists the six deformations.
    pub matrix: [[f64; 6]; 6],
    /// `None` if the mass is not known.
    pub density: Option<f64>,
    pub youngs_modulus: BTreeMap<String, f64>,
    pub shear_modulus: BTreeMap<String, f64>,
    /// The contraction along the second axis under a pull along the first, if that is carried.
    pub poisson_ratio: BTreeMap<String, f64>,
    pub bulk_modulus: f64,
    /// Only a sheet has it.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub bending_stiffness: BTreeMap<String, f64>,
    /// The speeds of long waves along each axis, from the fastest down.
    pub wave_speeds: BTreeMap<String, Vec<f64>>,
    /// The six deformations at which the free strains leave no mean stress, if the model has any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub free_deformation: Option<[f64; 6]>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fastest_wave: Option<FastestWave>,
    /// The mean stress of a preload, which the wave speeds depend on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub preload_stress: Option<[[f64; 3]; 3]>,
}

/// Six values, of which the one with this `number` is 1 and the others are 0.
fn unit_vector(number: usize) -> [f64; 6] {
    let mut vector = [0.; 6];
    vector[number] = 1.;
    vector
}

/// Each eigenvalue of a symmetric `matrix` with its eigenvector, from the least up.
fn eigenpairs(matrix: Mat<f64>) -> Vec<(f64, Vec<f64>)> {
    let Ok(eigen) = matrix.self_adjoint_eigen(Side::Lower) else { return Vec::new() };
    let mut pairs = Vec::new();
    for k in 0..matrix.nrows() {
        let vector = eigen.U().col(k).iter().copied().collect();
        pairs.push((eigen.S()[k], vector));
    }
    pairs
}

impl EffectiveStiffness {
    /// Derives the constants from the `matrix`.
    pub fn new(kind: StiffnessKind, matrix: [[f64; 6]; 6], density: Option<f64>) -> Self {
        let mut found = Self {
            kind,
            matrix,
            density,
            youngs_modulus: BTreeMap::new(),
            shear_modulus: BTreeMap::new(),
            poisson_ratio: BTreeMap::new(),
            bulk_modulus: 0.,
            bending_stiffness: BTreeMap::new(),
            wave_speeds: BTreeMap::new(),
            free_deformation: None,
            fastest_wave: None,
            preload_stress: None,
        };
        for axis in 0..kind.axes() {
            found.add_constants_along(axis);
        }
        let mut even_pull = [0.; 6];
        even_pull[..kind.axes()].fill(1.);
        found.bulk_modulus = found.modulus(even_pull);
        if kind == StiffnessKind::Sheet {
            for (axes, number) in [("x", 3), ("y", 4), ("xy", 5)] {
                found.bending_stiffness.insert(axes.into(), found.modulus(unit_vector(number)));
            }
        }
        found.find_wave_speeds();
        found
    }

    /// Adds the constants whose first axis is `i`.
    fn add_constants_along(&mut self, i: usize) {
        let pull = unit_vector(i);
        self.youngs_modulus.insert(AXES[i].into(), self.modulus(pull));
        for j in (0..self.kind.axes()).filter(|&j| j != i) {
            let axes = [AXES[i], AXES[j]].concat();
            if let Some(strain) = self.strain_under(pull) {
                // Adding zero turns −0 into 0.
                self.poisson_ratio.insert(axes.clone(), -strain[j] / strain[i] + 0.);
            }
            if i < j {
                let shear = unit_vector(self.kind.strain(i, j));
                self.shear_modulus.insert(axes, self.modulus(shear));
            }
        }
    }

    /// Finds the wave speeds again, for a network whose preload has this mean `stress`.
    pub fn allow_for_preload(&mut self, stress: [[f64; 3]; 3]) {
        self.preload_stress = Some(stress);
        self.find_wave_speeds();
    }

    /// Whether it has the mass that waves need.
    pub fn has_waves(&self) -> bool {
        self.density.is_some_and(|density| density > 0.)
    }

    fn find_wave_speeds(&mut self) {
        if !self.has_waves() {
            return;
        }
        for axis in 0..self.kind.axes() {
            self.wave_speeds.insert(AXES[axis].into(), self.wave_speeds_along(geometry::axis(axis)));
        }
        let speed = |direction| self.wave_speeds_along(direction).first().copied().unwrap_or(0.);
        let is_solid = self.kind == StiffnessKind::Solid;
        let direction = summit(is_solid, &speed);
        let slowest = summit(is_solid, &|direction| -speed(direction));
        let angle = direction[1].atan2(direction[0]).to_degrees();
        self.fastest_wave =
            Some(FastestWave { speed: speed(direction), direction, angle, least_speed: speed(slowest) });
    }

    /// The speeds c of long waves along a unit direction `n`, from the fastest down. Each ρc² is an eigenvalue of the
    /// acoustic tensor, where ρ is the density.
    ///
    /// A preload's stress σ stores ½ σⱼₗ Hᵢⱼ Hᵢₗ in the gradient H of a displacement. The matrix has that for a strain alone,
    /// but a shear wave also turns the network.
    pub fn wave_speeds_along(&self, n: Vec3) -> Vec<f64> {
        let kind = self.kind;
        let stress = self.preload_stress.unwrap_or_default();
        let traction = stress.map(|row| geometry::dot(row, n));
        let entry = |i: usize, k: usize| {
            let with_turn = f64::from(i == k) * geometry::dot(traction, n);
            let without_turn = 0.25 * (with_turn + stress[i][k] + n[i] * traction[k] + n[k] * traction[i]);
            let mut of_strain = 0.;
            for j in 0..kind.axes() {
                for l in 0..kind.axes() {
                    of_strain += self.matrix[kind.strain(i, j)][kind.strain(k, l)] * n[j] * n[l];
                }
            }
            of_strain - without_turn + with_turn
        };
        let acoustic_tensor = Mat::from_fn(kind.axes(), kind.axes(), entry);
        let descending = eigenpairs(acoustic_tensor).into_iter().rev();
        descending.map(|(value, _)| (value.max(0.) / self.density.unwrap_or(f64::NAN)).sqrt()).collect()
    }

    /// The scale of each deformation, which is the root of its stiffness. One without stiffness takes the least scale.
    fn scales(&self) -> [f64; 6] {
        let diagonal: [f64; 6] = std::array::from_fn(|i| self.matrix[i][i]);
        let least = diagonal.into_iter().filter(|&stiffness| stiffness > 0.).reduce(f64::min).unwrap_or(1.);
        diagonal.map(|stiffness| if stiffness > 0. { stiffness.sqrt() } else { least.sqrt() })
    }

    /// The eigenpairs of the matrix in these `scales`, in which its diagonal is 1 whatever the units.
    fn scaled_eigenpairs(&self, scales: [f64; 6]) -> Vec<(f64, Vec<f64>)> {
        eigenpairs(Mat::from_fn(6, 6, |i, j| self.matrix[i][j] / (scales[i] * scales[j])))
    }

    /// The number of independent deformations that the network does not resist.
    pub fn soft_deformations(&self) -> usize {
        let pairs = self.scaled_eigenpairs(self.scales());
        pairs.iter().filter(|(value, _)| *value < NO_STIFFNESS).count()
    }

    /// Whether some deformation lowers the energy, as it may under a preload.
    pub fn is_unstable(&self) -> bool {
        let is_negative_alone = (0..6).any(|i| self.matrix[i][i] < 0.);
        is_negative_alone || self.scaled_eigenpairs(self.scales()).iter().any(|(value, _)| *value < -CLEARLY_NEGATIVE)
    }

    /// The deformation under as much of a `stress` as is carried, and whether that is all of it. It has no part without stiffness.
    pub fn carry(&self, stress: [f64; 6]) -> ([f64; 6], bool) {
        let scales = self.scales();
        let size = (0..6).map(|i| (stress[i] / scales[i]).powi(2)).sum::<f64>().sqrt();
        let mut strain = [0.; 6];
        let mut is_carried = true;
        for (value, vector) in self.scaled_eigenpairs(scales) {
            let share: f64 = (0..6).map(|i| vector[i] * stress[i] / scales[i]).sum();
            if value >= NO_STIFFNESS {
                for i in 0..6 {
                    strain[i] += share / value * vector[i] / scales[i];
                }
            } else if share.abs() > NOT_CARRIED * size {
                is_carried = false;
            }
        }
        (strain, is_carried)
    }

    /// The deformation under a `stress`, if that is carried.
    fn strain_under(&self, stress: [f64; 6]) -> Option<[f64; 6]> {
        let (strain, is_carried) = self.carry(stress);
        if is_carried { Some(strain) } else { None }
    }

    /// One over the work of a `stress`, while all other stresses are zero. It is 0 if the stress is not carried.
    fn modulus(&self, stress: [f64; 6]) -> f64 {
        let Some(strain) = self.strain_under(stress) else { return 0. };
        let work: f64 = (0..6).map(|i| stress[i] * strain[i]).sum();
        work.recip()
    }

    /// Young's modulus along a unit `direction`.
    pub fn youngs_modulus_along(&self, direction: Vec3) -> f64 {
        let mut stress = [0.; 6];
        for i in 0..self.kind.axes() {
            for j in 0..=i {
                stress[self.kind.strain(i, j)] = direction[i] * direction[j];
            }
        }
        self.modulus(stress)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const YOUNG: f64 = 200.;
    const POISSON: f64 = 0.3;
    const SHEAR: f64 = YOUNG / (2. * (1. + POISSON));
    /// Lamé's first constant.
    const LAME: f64 = YOUNG * POISSON / ((1. + POISSON) * (1. - 2. * POISSON));
    const DENSITY: f64 = 8.;

    #[track_caller]
    fn assert_close(found: f64, expected: f64) {
        assert!((found / expected - 1.).abs() < 1e-12, "{found} is not {expected}");
    }

    fn isotropic_solid() -> EffectiveStiffness {
        let mut matrix = [[0.; 6]; 6];
        for i in 0..3 {
            matrix[i][..3].fill(LAME);
            matrix[i][i] += 2. * SHEAR;
            matrix[i + 3][i + 3] = SHEAR;
        }
        EffectiveStiffness::new(StiffnessKind::Solid, matrix, Some(DENSITY))
    }

    #[test]
    fn an_isotropic_matrix_gives_its_constants() {
        let solid = isotropic_solid();
        for axis in AXES {
            assert_close(solid.youngs_modulus[axis], YOUNG);
        }
        for axes in ["xy", "xz", "yz"] {
            assert_close(solid.shear_modulus[axes], SHEAR);
        }
        for axes in ["xy", "xz", "yx", "yz", "zx", "zy"] {
            assert_close(solid.poisson_ratio[axes], POISSON);
        }
        assert_close(solid.bulk_modulus, YOUNG / (3. * (1. - 2. * POISSON)));
        assert_close(solid.youngs_modulus_along([2. / 7., 3. / 7., 6. / 7.]), YOUNG);
        assert_eq!(solid.soft_deformations(), 0);
        assert!(solid.bending_stiffness.is_empty());
    }

    #[test]
    fn an_isotropic_solid_has_one_pressure_wave_and_two_shear_waves() {
        let solid = isotropic_solid();
        for axis in AXES {
            let speeds = &solid.wave_speeds[axis];
            assert_close(speeds[0], ((LAME + 2. * SHEAR) / DENSITY).sqrt());
            assert_close(speeds[1], (SHEAR / DENSITY).sqrt());
            assert_close(speeds[2], (SHEAR / DENSITY).sqrt());
        }
    }

    #[test]
    fn a_pinned_grid_carries_a_pull_only_along_its_bars() {
        let mut matrix = [[0.; 6]; 6];
        matrix[0][0] = 5.;
        matrix[1][1] = 3.;
        let grid = EffectiveStiffness::new(StiffnessKind::Sheet, matrix, None);
        assert_close(grid.youngs_modulus["y"], 3.);
        assert_eq!(grid.shear_modulus["xy"], 0.);
        assert_eq!(grid.youngs_modulus_along([0.6, 0.8, 0.]), 0.);
        assert_eq!(grid.soft_deformations(), 4);
        assert!(grid.wave_speeds.is_empty());
    }

    #[test]
    fn a_shear_is_shared_by_two_axes_and_a_curvature_bends_a_sheet() {
        let place = [2., 4., 0.5];
        assert_eq!(StiffnessKind::Solid.imposed(5, place), [2., 1., 0., 0., 0., 0.]);
        assert_eq!(StiffnessKind::Sheet.imposed(3, place), [1., 0., -2., 0., 2., 0.]);
    }
}
