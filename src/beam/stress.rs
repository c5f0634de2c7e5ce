//! The stresses that an edge's forces and moments cause.

/// What a section's stresses follow from. Zero stands for what is not known.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct SectionModuli {
    pub area: f64,
    /// The bending moments about n1 and n2, each over the largest stress that it causes.
    pub bending: [f64; 2],
    /// Whether the two moments' stresses add as a vector does. If not, both peak in the same corner and add plainly.
    pub is_round: bool,
    /// The torque over the largest shear stress that it causes.
    pub torsion: f64,
}

/// The stress of a `load` on a section with this `modulus`, or NaN if that is not known.
fn stress(load: f64, modulus: f64) -> f64 {
    if modulus > 0. { load / modulus } else { f64::NAN }
}

impl SectionModuli {
    /// The moduli in a row of the array `section_moduli` in `network.zarr`, and in one of `torsion_modulus`.
    pub fn from_row([area, first, second, round]: [f64; 4], torsion: f64) -> Self {
        Self { area, bending: [first, second], is_round: round != 0., torsion }
    }

    /// The section's row of the array `section_moduli`, which leaves out the torsion.
    pub fn as_row(self) -> [f64; 4] {
        [self.area, self.bending[0], self.bending[1], self.is_round.into()]
    }

    /// The moduli of a section of this shape that is `size` times as wide.
    pub fn scaled(self, size: f64) -> Self {
        let cube = size.powi(3);
        Self {
            area: self.area * size.powi(2),
            bending: self.bending.map(|modulus| modulus * cube),
            is_round: self.is_round,
            torsion: self.torsion * cube,
        }
    }

    /// The outer radius of a circle or a tube, or nothing for any other section.
    pub fn outer_radius(self) -> Option<f64> {
        if !self.is_round || self.area <= 0. || self.bending[0] <= 0. {
            return None;
        }
        // With the radii R and r, A is π (R² − r²) and W is A (R² + r²) / 4R.
        let core = self.bending[0] / self.area;
        Some(core + (core * core + 0.5 * self.area / std::f64::consts::PI).sqrt())
    }

    /// The axial stress, tension positive, and the largest bending stress, under N, V1, V2, T, M1 and M2. Each is NaN
    /// if it is not known.
    pub fn stresses(self, [normal, .., first, second]: [f64; 6]) -> [f64; 2] {
        let first = stress(first, self.bending[0]).abs();
        let second = stress(second, self.bending[1]).abs();
        let bending = if self.is_round { (first * first + second * second).sqrt() } else { first + second };
        [stress(normal, self.area), bending]
    }

    /// √(σ² + 3τ²) under N, V1, V2, T, M1 and M2, or NaN if a modulus is not known. σ is the axial plus the bending
    /// stress, and τ the torsional stress plus the shear force over the area.
    pub fn von_mises(self, forces: [f64; 6]) -> f64 {
        let [_, first_shear, second_shear, torque, ..] = forces;
        let [axial, bending] = self.stresses(forces);
        let normal = axial.abs() + bending;
        let shear_force = (first_shear * first_shear + second_shear * second_shear).sqrt();
        let shear = stress(torque.abs(), self.torsion) + stress(shear_force, self.area);
        (normal * normal + 3. * shear * shear).sqrt()
    }
}
