//! Which sum of stiffness, damping and mass a matrix is.

use num_complex::Complex64;

use crate::model::Coefficients;

/// The matrix k K + c C + m M, by its factors on the stiffness K, the damping C and the mass M.
#[derive(Debug, Clone, Copy, Default)]
pub struct Weights<T = Complex64> {
    pub stiffness: T,
    pub damping: T,
    pub mass: T,
    /// The factor on the springs' stiffness times their own loss factors, which only a harmonic run has.
    pub loss: T,
}

impl Weights<f64> {
    pub const STIFFNESS: Self = Self { stiffness: 1., damping: 0., mass: 0., loss: 0. };

    /// The mass M times a `factor`.
    pub fn of_mass(factor: f64) -> Self {
        Self { mass: factor, ..Self::default() }
    }

    /// The undamped matrix K + σ²M.
    pub fn shifted(sigma: f64) -> Self {
        Self { mass: sigma * sigma, ..Self::STIFFNESS }
    }

    /// The damped matrix K + σC + σ²M, for a real σ.
    pub fn damped(sigma: f64) -> Self {
        Self { damping: sigma, ..Self::shifted(sigma) }
    }

    pub fn to_complex(self) -> Weights {
        Weights {
            stiffness: self.stiffness.into(),
            damping: self.damping.into(),
            mass: self.mass.into(),
            loss: self.loss.into(),
        }
    }
}

impl Weights {
    /// The matrix K + σC + σ²M, with which a motion that grows as exp(σt) resists.
    pub fn of_rate(sigma: Complex64) -> Self {
        Self { stiffness: Complex64::ONE, damping: sigma, mass: sigma * sigma, loss: Complex64::ZERO }
    }

    /// 1 if the matrix is real, and 2 if it is complex.
    pub fn parts(&self) -> usize {
        let is_real = self.stiffness.im == 0. && self.damping.im == 0. && self.mass.im == 0. && self.loss.im == 0.;
        if is_real { 1 } else { 2 }
    }

    /// The factor on each of six values that have these `coefficients`.
    pub fn factors_on(self, coefficients: &Coefficients) -> [Complex64; 6] {
        std::array::from_fn(|c| {
            self.factor_on(Weights {
                stiffness: coefficients.stiffness[c],
                damping: coefficients.damping[c],
                mass: coefficients.mass[c],
                loss: coefficients.loss[c],
            })
        })
    }

    /// The factor on a matrix of which K, C and M hold these `amounts`.
    pub fn factor_on(self, amounts: Weights<f64>) -> Complex64 {
        self.stiffness * amounts.stiffness
            + self.damping * amounts.damping
            + self.mass * amounts.mass
            + self.loss * amounts.loss
    }
}
