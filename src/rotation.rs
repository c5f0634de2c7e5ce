//! Rotations of any size.

use crate::geometry::{self, Vec3};

/// A 3 × 3 matrix, by rows.
pub type Matrix3 = [Vec3; 3];

/// A rotation, as the cosine of half its angle and the sine of that times its axis.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Rotation {
    scalar: f64,
    vector: Vec3,
}

impl Rotation {
    pub const NONE: Self = Self { scalar: 1., vector: [0.; 3] };

    fn normalised(scalar: f64, vector: Vec3) -> Self {
        let size = (scalar * scalar + geometry::dot(vector, vector)).sqrt();
        if size == 0. {
            return Self::NONE;
        }
        Self { scalar: scalar / size, vector: vector.map(|part| part / size) }
    }

    /// The rotation about a `vector`, by its length.
    pub fn about(vector: Vec3) -> Self {
        let angle = geometry::norm(vector);
        if angle == 0. {
            return Self::NONE;
        }
        let half = 0.5 * angle;
        let factor = half.sin() / angle;
        Self { scalar: half.cos(), vector: vector.map(|part| part * factor) }
    }

    /// The rotation of a node with these `values`.
    pub fn of_node(values: [f64; 6]) -> Self {
        Self::about(geometry::halves(values)[1])
    }

    /// The least rotation that takes the direction `from` to the direction `to`.
    pub fn between(from: Vec3, to: Vec3) -> Self {
        let scalar = geometry::norm(from) * geometry::norm(to) + geometry::dot(from, to);
        Self::normalised(scalar, geometry::cross(from, to))
    }

    /// The rotation that has this [`Self::spin`].
    pub fn of_spin(spin: Vec3) -> Self {
        Self::normalised(2., spin)
    }

    /// Its axis times its angle, which is at most π.
    pub fn vector(self) -> Vec3 {
        let sine = geometry::norm(self.vector);
        if sine == 0. {
            return [0.; 3];
        }
        let angle = 2. * sine.atan2(self.scalar.abs()).copysign(self.scalar);
        self.vector.map(|part| part * (angle / sine))
    }

    /// Its Cayley vector. Whatever it turns changes by the cross product of this with its own mean, before and after.
    pub fn spin(self) -> Vec3 {
        self.vector.map(|part| 2. * part / self.scalar)
    }

    /// Its axis times the tangent of a quarter of its angle. Kernels turn by these Rodrigues parameters, which take no sine.
    pub fn rodrigues(self) -> Vec3 {
        let divisor = self.scalar + 1f64.copysign(self.scalar);
        self.vector.map(|part| part / divisor)
    }

    pub fn inverse(self) -> Self {
        Self { scalar: self.scalar, vector: self.vector.map(|part| -part) }
    }

    /// The rotation by `first`, and then by this one.
    pub fn after(self, first: Self) -> Self {
        let mixed = geometry::plus(geometry::cross(self.vector, first.vector), self.scalar, first.vector);
        Self {
            scalar: self.scalar * first.scalar - geometry::dot(self.vector, first.vector),
            vector: geometry::plus(mixed, first.scalar, self.vector),
        }
    }

    /// The rotation that leads from an `earlier` one to this one, in global axes.
    pub fn since(self, earlier: Self) -> Self {
        self.after(earlier.inverse())
    }

    /// The rotation halfway between this and an `other`, on the shorter way.
    pub fn halfway_to(self, other: Self) -> Self {
        let side = 1f64.copysign(self.scalar * other.scalar + geometry::dot(self.vector, other.vector));
        Self::normalised(self.scalar + side * other.scalar, geometry::plus(self.vector, side, other.vector))
    }

    /// By how much it changes a `vector`. That keeps all its digits in a small rotation.
    pub fn swing(self, vector: Vec3) -> Vec3 {
        let across = geometry::cross(self.vector, vector);
        geometry::plus(geometry::cross(self.vector, across), self.scalar, across).map(|part| 2. * part)
    }

    /// What it makes of a `vector`.
    pub fn turn(self, vector: Vec3) -> Vec3 {
        geometry::plus(vector, 1., self.swing(vector))
    }

    /// The nearest rotation that has no part about the axes whose bits are in the mask `held`.
    pub fn without(self, held: u8) -> Self {
        let vector = [0, 1, 2].map(|axis| if (held >> axis) & 1 == 1 { 0. } else { self.vector[axis] });
        Self::normalised(self.scalar, vector)
    }
}

/// The values of the end of an `arm` on a node that has these `values`, whose rotation may be of any size.
pub fn carried_far(values: [f64; 6], arm: Vec3) -> [f64; 6] {
    let [shift, turn] = geometry::halves(values);
    geometry::joined(geometry::plus(shift, 1., Rotation::about(turn).swing(arm)), turn)
}

/// The `values` of a node after a `motion`, whose rotation is a [`Rotation::spin`].
pub fn moved_far(values: [f64; 6], motion: [f64; 6]) -> [f64; 6] {
    let [shift, turn] = geometry::halves(values);
    let [step, spin] = geometry::halves(motion);
    let turned = if spin == [0.; 3] { turn } else { Rotation::of_spin(spin).after(Rotation::about(turn)).vector() };
    geometry::joined(geometry::plus(shift, 1., step), turned)
}

/// The mean of a `vector` as each of two `rotations` turns it.
pub fn mean_turned(rotations: [Rotation; 2], vector: Vec3) -> Vec3 {
    geometry::between(rotations[0].turn(vector), rotations[1].turn(vector), 0.5)
}

/// A rotation of which some components are prescribed. It is the prescribed rotation, after a free one about the other axes.
#[derive(Debug, Clone, Copy)]
pub struct HeldRotation {
    /// The mask of the axes that are held.
    pub held: u8,
    pub prescribed: Rotation,
}

impl HeldRotation {
    /// Holds the axes in the mask `held`, at those components of these `values`.
    pub fn new(held: u8, values: Vec3) -> Self {
        let on_held = [0, 1, 2].map(|axis| if (held >> axis) & 1 == 1 { values[axis] } else { 0. });
        Self { held, prescribed: Rotation::about(on_held) }
    }

    fn free_part(self, rotation: Rotation) -> Rotation {
        self.prescribed.inverse().after(rotation).without(self.held)
    }

    /// The allowed rotation that is nearest to any `rotation`.
    pub fn nearest(self, rotation: Rotation) -> Rotation {
        self.prescribed.after(self.free_part(rotation))
    }

    /// Takes the global axes to those about which an allowed `rotation` is held, or is free to turn on.
    pub fn axes_at(self, rotation: Rotation) -> Rotation {
        self.prescribed.after(Rotation::NONE.halfway_to(self.free_part(rotation)))
    }
}

/// The product of a `matrix` with a `vector`.
pub fn product(matrix: &Matrix3, vector: Vec3) -> Vec3 {
    matrix.map(|row| geometry::dot(row, vector))
}

/// Adds to a `matrix` the symmetric part of `factor` times the outer product of `a` and `b`.
pub fn add_outer(matrix: &mut Matrix3, factor: f64, a: Vec3, b: Vec3) {
    for i in 0..3 {
        for j in 0..3 {
            matrix[i][j] += 0.5 * factor * (a[i] * b[j] + a[j] * b[i]);
        }
    }
}

/// Adds to a `matrix` `factor` times the stiffness against turning that a lever has from a `force` which acts at its `arm`.
pub fn add_lever(matrix: &mut Matrix3, factor: f64, arm: Vec3, force: Vec3) {
    add_outer(matrix, -factor, arm, force);
    for (i, row) in matrix.iter_mut().enumerate() {
        row[i] += factor * geometry::dot(arm, force);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    fn assert_near(a: Vec3, b: Vec3) {
        assert!(geometry::distance(a, b) < 1e-14, "{a:?} is not {b:?}");
    }

    #[test]
    fn two_quarter_turns_make_a_third_of_a_turn_about_the_diagonal() {
        let both = Rotation::about([FRAC_PI_2, 0., 0.]).after(Rotation::about([0., FRAC_PI_2, 0.]));
        assert_near(both.vector(), [2. * PI / 27f64.sqrt(); 3]);
        assert_near(both.turn([1., 0., 0.]), [0., 1., 0.]);
    }

    #[test]
    fn an_angle_beyond_half_a_turn_comes_back_from_the_other_side() {
        assert_near(Rotation::about([0., 0., 1.5 * PI]).vector(), [0., 0., -FRAC_PI_2]);
    }

    #[test]
    fn the_spin_gives_the_change_of_a_vector_from_its_mean() {
        let rotations = [Rotation::about([0.3, -1., 0.4]), Rotation::about([1.1, 0.2, 0.9])];
        let arm = [1., 2., -0.5];
        let change = geometry::difference(rotations[1].turn(arm), rotations[0].turn(arm));
        assert_near(geometry::cross(rotations[1].since(rotations[0]).spin(), mean_turned(rotations, arm)), change);
    }
}
