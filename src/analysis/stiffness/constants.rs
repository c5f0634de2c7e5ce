//! The effective stiffness of a network as a material, and the constants that engineers take from it.

use std::collections::BTreeMap;

use faer::{Mat, Side};
use serde::{Deserialize, Serialize};

use crate::geometry::{AXES, Vec3};
use crate::units::Dimension;

/// An eigenvalue of the matrix, scaled to a unit diagonal, is zero below this.
const NO_STIFFNESS: f64 = 1e-10;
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
        if self == Self::Solid { Dimension::Stress } else { Dimension::ForcePerLength }
    }

    /// The axes along which it is strained.
    pub fn axes(self) -> usize {
        if self == Self::Solid { 3 } else { 2 }
    }

    /// The number of the deformation that is the strain between two of these axes.
    fn strain(self, i: usize, j: usize) -> usize {
        match self {
            _ if i == j => i,
            Self::Solid => 6 - i - j,
            Self::Sheet => 2,
        }
    }

    /// The displacement and the rotation that a unit of the numbered `deformation` imposes, at a place from the middle.
    pub fn imposed(self, deformation: usize, place @ [x, y, z]: Vec3) -> [f64; 6] {
        let e: [f64; 6] = std::array::from_fn(|number| f64::from(number == deformation));
        let curved = |number: usize| if self == Self::Sheet { e[number] + z * e[number + 3] } else { e[number] };
        let mut motion = [0.; 6];
        for (i, j) in (0..self.axes()).flat_map(|i| (0..self.axes()).map(move |j| (i, j))) {
            motion[i] += curved(self.strain(i, j)) * if i == j { 1. } else { 0.5 } * place[j];
        }
        if let (Self::Sheet, [.., xx, yy, xy]) = (self, e) {
            motion[2] = -0.5 * (xx * x * x + yy * y * y + xy * x * y);
            motion[3] = -(yy * y + 0.5 * xy * x);
            motion[4] = xx * x + 0.5 * xy * y;
        }
        motion
    }
}

/// As `summary.json` has it. The constants are by the axes that they belong to.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct EffectiveStiffness {
    pub kind: StiffnessKind,
    /// The energy is ½ eᵀ · matrix · e.
    pub matrix: [[f64; 6]; 6],
    /// Unless the mass is not known.
    pub density: Option<f64>,
    pub youngs_modulus: BTreeMap<String, f64>,
    pub shear_modulus: BTreeMap<String, f64>,
    /// The contraction along the second axis under a pull along the first, if that is carried.
    pub poisson_ratio: BTreeMap<String, f64>,
    pub bulk_modulus: f64,
    /// Of a sheet.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub bending_stiffness: BTreeMap<String, f64>,
    /// Of long waves along each axis, from the fastest down.
    pub wave_speeds: BTreeMap<String, Vec<f64>>,
}

fn eigenpairs(matrix: Mat<f64>) -> Vec<(f64, Vec<f64>)> {
    let Ok(eigen) = matrix.self_adjoint_eigen(Side::Lower) else { return Vec::new() };
    (0..matrix.nrows()).map(|k| (eigen.S()[k], eigen.U().col(k).iter().copied().collect())).collect()
}

impl EffectiveStiffness {
    pub fn new(kind: StiffnessKind, matrix: [[f64; 6]; 6], density: Option<f64>) -> Self {
        let (youngs_modulus, shear_modulus, poisson_ratio, bending_stiffness, wave_speeds) = Default::default();
        let bulk_modulus = 0.;
        let mut all = Self {
            kind,
            matrix,
            density,
            youngs_modulus,
            shear_modulus,
            poisson_ratio,
            bulk_modulus,
            bending_stiffness,
            wave_speeds,
        };
        let unit = |number: usize| std::array::from_fn(|other| f64::from(other == number));
        for i in 0..kind.axes() {
            all.youngs_modulus.insert(AXES[i].into(), all.modulus(unit(i)));
            for j in (0..kind.axes()).filter(|&j| j != i) {
                let axes = [AXES[i], AXES[j]].concat();
                // Adding zero turns −0 into 0.
                all.poisson_ratio
                    .extend(all.strain_under(unit(i)).map(|strain| (axes.clone(), -strain[j] / strain[i] + 0.)));
                all.shear_modulus.extend((i < j).then_some((axes, all.modulus(unit(kind.strain(i, j))))));
            }
            if let Some(density) = density.filter(|&density| density > 0.) {
                let acoustic =
                    Mat::from_fn(kind.axes(), kind.axes(), |a, b| matrix[kind.strain(a, i)][kind.strain(b, i)]);
                let speeds = eigenpairs(acoustic).into_iter().rev().map(|(value, _)| (value.max(0.) / density).sqrt());
                all.wave_speeds.insert(AXES[i].into(), speeds.collect());
            }
        }
        all.bulk_modulus = all.modulus(std::array::from_fn(|number| f64::from(number < kind.axes())));
        for (axes, number) in [("x", 3), ("y", 4), ("xy", 5)].into_iter().filter(|_| kind == StiffnessKind::Sheet) {
            all.bending_stiffness.insert(axes.into(), all.modulus(unit(number)));
        }
        all
    }

    /// The scale of each deformation, and the eigenpairs of the matrix in those scales.
    fn scaled_eigenpairs(&self) -> ([f64; 6], Vec<(f64, Vec<f64>)>) {
        let diagonal = (0..6).map(|i| self.matrix[i][i]);
        let fallback = diagonal.filter(|&value| value > 0.).reduce(f64::min).unwrap_or(1.);
        let scales = std::array::from_fn(|i| if self.matrix[i][i] > 0. { self.matrix[i][i] } else { fallback }.sqrt());
        (scales, eigenpairs(Mat::from_fn(6, 6, |i, j| self.matrix[i][j] / (scales[i] * scales[j]))))
    }

    /// The number of independent deformations that it does not resist.
    pub fn soft_deformations(&self) -> usize {
        self.scaled_eigenpairs().1.iter().filter(|(value, _)| *value < NO_STIFFNESS).count()
    }

    /// The deformation under a `stress`, if that is carried.
    fn strain_under(&self, stress: [f64; 6]) -> Option<[f64; 6]> {
        let (scales, pairs) = self.scaled_eigenpairs();
        let mut strain = [0.; 6];
        let size = (0..6).map(|i| (stress[i] / scales[i]).powi(2)).sum::<f64>().sqrt();
        for (value, vector) in pairs {
            let share: f64 = (0..6).map(|i| vector[i] * stress[i] / scales[i]).sum();
            if value >= NO_STIFFNESS {
                (0..6).for_each(|i| strain[i] += share / value * vector[i] / scales[i]);
            } else if share.abs() > NOT_CARRIED * size {
                return None;
            }
        }
        Some(strain)
    }

    /// One over the work of a `stress`, while all other stresses are zero.
    fn modulus(&self, stress: [f64; 6]) -> f64 {
        self.strain_under(stress).map_or(0., |strain| (0..6).map(|i| stress[i] * strain[i]).sum::<f64>().recip())
    }

    /// Young's modulus along a unit `direction`.
    pub fn youngs_modulus_along(&self, direction: Vec3) -> f64 {
        let kind = self.kind;
        let mut stress = [0.; 6];
        for (i, j) in (0..kind.axes()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            stress[kind.strain(i, j)] = direction[i] * direction[j];
        }
        self.modulus(stress)
    }
}
