//! Which of many conditions on a body's motion are independent.

use crate::geometry::{self, Vec3};

/// A row adds nothing to a space if less than this share of it lies outside. That allows for rounded coordinates.
const DEPENDENT: f64 = 1e-6;

/// The span of some *rows*. A row holds the factors of one condition on the displacement and the rotation of a body's pilot.
pub struct RowSpace {
    /// A rotation counts as a displacement at this arm.
    radius: f64,
    /// Orthonormal, once rotations are scaled.
    basis: Vec<[f64; 6]>,
}

/// The row that gives one `component` of the motion at the end of an `arm`.
pub fn row_at(component: usize, arm: Vec3) -> [f64; 6] {
    geometry::resultant(geometry::unit_six(component), arm)
}

/// Six `values` whose last three are multiplied by a `factor`.
pub fn with_turning_scaled(values: [f64; 6], factor: f64) -> [f64; 6] {
    std::array::from_fn(|c| if c < 3 { values[c] } else { factor * values[c] })
}

fn normalised(row: [f64; 6]) -> [f64; 6] {
    let length = geometry::dot_six(row, row).sqrt();
    row.map(|factor| factor / length)
}

impl RowSpace {
    /// An empty space for a body of this `radius`.
    pub fn new(radius: f64) -> Self {
        Self { radius, basis: Vec::new() }
    }

    /// What is left of a `row`, at unit length, without its part in this space.
    fn outside(&self, row: [f64; 6]) -> [f64; 6] {
        let mut rest = normalised(with_turning_scaled(row, self.radius.recip()));
        // The second pass takes out what rounding has left of the first.
        for &direction in self.basis.iter().chain(&self.basis) {
            rest = geometry::plus(rest, -geometry::dot_six(rest, direction), direction);
        }
        rest
    }

    /// Adds the one of some `rows` that lies farthest outside, and returns its number. Returns `None` if all lie within.
    pub fn add_best(&mut self, rows: impl Iterator<Item = [f64; 6]>) -> Option<usize> {
        if self.basis.len() == 6 {
            return None;
        }
        let mut best = None;
        let mut most = DEPENDENT * DEPENDENT;
        for (number, row) in rows.enumerate() {
            let rest = self.outside(row);
            let square = geometry::dot_six(rest, rest);
            if square > most {
                most = square;
                best = Some((number, rest));
            }
        }
        let (number, rest) = best?;
        self.basis.push(normalised(rest));
        Some(number)
    }

    /// Adds the rows of these `components` at the end of an `arm`.
    pub fn add_components(&mut self, components: impl Iterator<Item = usize>, arm: Vec3) {
        for component in components {
            self.add_best(std::iter::once(row_at(component, arm)));
        }
    }

    /// The span of what a linear `map` makes of its rows. What that leaves only rounding of is left out.
    pub fn mapped(&self, map: impl Fn([f64; 6]) -> [f64; 6]) -> Self {
        let mut space = Self::new(self.radius);
        for &direction in &self.basis {
            let row = map(with_turning_scaled(direction, self.radius));
            let scaled = with_turning_scaled(row, self.radius.recip());
            if geometry::dot_six(scaled, scaled) > DEPENDENT * DEPENDENT {
                space.add_best(std::iter::once(row));
            }
        }
        space
    }

    /// The least motion in which all rows of the space see what they see in this `motion`.
    pub fn seen_of(&self, motion: [f64; 6]) -> [f64; 6] {
        let scaled = with_turning_scaled(motion, self.radius);
        let mut seen = [0.; 6];
        for &direction in &self.basis {
            seen = geometry::plus(seen, geometry::dot_six(scaled, direction), direction);
        }
        with_turning_scaled(seen, self.radius.recip())
    }
}
