//! The Brillouin zone of a cell: its named points, and the usual path among them.
//!
//! A wave vector is given in the cell's reciprocal vectors. So each of its components is the number of wavelengths along one vector of
//! the cell. The names are those of Setyawan and Curtarolo (2010), with G for Γ.

use crate::geometry::{self, Vec3};
use crate::network::UnitCell;

/// Lengths and cosines that agree to this share are equal. That allows for a cell with four digits.
const ALIKE: f64 = 1e-3;
/// The shortest reciprocal vectors are sought among the sums of up to so many of each.
const REACH: i32 = 2;

/// The named points of one cell.
pub struct Zone {
    cell: UnitCell,
    pub points: Vec<(&'static str, Vec3)>,
    /// The names along the default path.
    pub usual_path: &'static [&'static str],
}

/// The sum of some multiples of vectors.
fn sum(multiples: &[(f64, Vec3)]) -> Vec3 {
    std::array::from_fn(|i| multiples.iter().map(|(factor, vector)| factor * vector[i]).sum::<f64>() + 0.)
}

impl Zone {
    pub fn of(cell: UnitCell) -> Self {
        let mut zone = Self { cell, points: vec![("G", [0.; 3])], usual_path: &[] };
        let axes = Vec::from_iter((0..3).filter(|&axis| cell.periodic[axis]));
        if !zone.name_hexagonal(&axes) && !zone.name_centred_cubic(&axes) {
            zone.name_by_axes(&axes);
        }
        zone
    }

    /// A wave vector along x, y and z, in cycles per unit length.
    pub fn in_space(&self, wave_vector: Vec3) -> Vec3 {
        [0, 1, 2].map(|axis| geometry::dot(wave_vector, self.cell.fractions(geometry::axis(axis))))
    }

    fn length(&self, wave_vector: Vec3) -> f64 {
        geometry::norm(self.in_space(wave_vector))
    }

    /// Whether the angle between two wave vectors has this `cosine`.
    fn meet_at(&self, a: Vec3, b: Vec3, cosine: f64) -> bool {
        let product = geometry::dot(self.in_space(a), self.in_space(b));
        (product / (self.length(a) * self.length(b)) - cosine).abs() < ALIKE
    }

    /// The shortest of the reciprocal lattice's vectors that have only these `axes`. Those with positive components come first.
    fn shortest(&self, axes: &[usize]) -> Vec<Vec3> {
        let mut all = vec![[0.; 3]];
        for &axis in axes {
            let steps = |vector: &Vec3| {
                Vec::from_iter((-REACH..=REACH).map(|n| sum(&[(1., *vector), (n.into(), geometry::axis(axis))])))
            };
            all = all.iter().flat_map(steps).collect();
        }
        all.retain(|&vector| vector != [0.; 3]);
        all.reverse();
        let least = all.iter().map(|&vector| self.length(vector)).fold(f64::INFINITY, f64::min);
        all.retain(|&vector| self.length(vector) < (1. + ALIKE) * least);
        all
    }

    /// Names the points if the first two periodic `axes` make a hexagonal lattice, and a third stands upright on it.
    fn name_hexagonal(&mut self, axes: &[usize]) -> bool {
        let Some(plane) = axes.get(..2) else { return false };
        let shortest = self.shortest(plane);
        let upright = axes.get(2).map(|&axis| geometry::axis(axis));
        let is_upright = upright.is_none_or(|c| shortest.iter().all(|&other| self.meet_at(c, other, 0.)));
        let a = shortest[0];
        let Some(&b) = shortest.iter().find(|&&other| self.meet_at(a, other, 0.5)) else { return false };
        if !is_upright {
            return false;
        }
        let side = sum(&[(0.5, a)]);
        let corner = sum(&[(1. / 3., a), (1. / 3., b)]);
        self.points.extend([("M", side), ("K", corner)]);
        self.usual_path = &["G", "M", "K", "G"];
        if let Some(c) = upright {
            let above = |point: Vec3| sum(&[(1., point), (0.5, c)]);
            self.points.extend([("A", above([0.; 3])), ("L", above(side)), ("H", above(corner))]);
            self.usual_path = &["G", "M", "K", "G", "A", "L", "H", "A"];
        }
        true
    }

    /// Names the points if the three periodic `axes` make a face-centred or a body-centred cubic lattice.
    fn name_centred_cubic(&mut self, axes: &[usize]) -> bool {
        let shortest = self.shortest(axes);
        let a = shortest[0];
        let find = |with_a: f64, other: Option<(Vec3, f64)>| {
            let fits = |vector: Vec3| other.is_none_or(|(b, with_b)| self.meet_at(b, vector, with_b));
            shortest.iter().copied().find(|&vector| self.meet_at(a, vector, with_a) && fits(vector))
        };
        if shortest.len() == 8
            && let Some(b) = find(1. / 3., None)
            && let Some(c) = find(-1. / 3., Some((b, 1. / 3.)))
        {
            self.points.extend([
                ("X", sum(&[(0.5, a), (0.5, c)])),
                ("W", sum(&[(0.5, a), (0.25, b), (0.25, c)])),
                ("K", sum(&[(0.375, a), (0.375, b)])),
                ("L", sum(&[(0.5, a)])),
            ]);
            self.usual_path = &["G", "X", "W", "K", "G", "L", "W"];
            return true;
        }
        if shortest.len() == 12
            && let Some(b) = find(0.5, None)
            && let Some(c) = find(0.5, Some((b, 0.5)))
        {
            self.points.extend([
                ("H", sum(&[(0.5, a), (0.5, b), (-0.5, c)])),
                ("N", sum(&[(0.5, a)])),
                ("P", sum(&[(0.25, a), (0.25, b), (0.25, c)])),
            ]);
            self.usual_path = &["G", "H", "N", "G", "P", "H"];
            return true;
        }
        false
    }

    /// Names the halves of the reciprocal vectors of these periodic `axes`, and their sums.
    fn name_by_axes(&mut self, axes: &[usize]) {
        let halves =
            |places: &[usize]| sum(&Vec::from_iter(places.iter().map(|&place| (0.5, geometry::axis(axes[place])))));
        let named: [(&str, &[usize]); 8] = [
            ("X", &[0]),
            ("Y", &[1]),
            ("M", &[0, 1]),
            ("S", &[0, 1]),
            ("Z", &[2]),
            ("U", &[0, 2]),
            ("T", &[1, 2]),
            ("R", &[0, 1, 2]),
        ];
        for (name, places) in named {
            if places.iter().all(|&place| place < axes.len()) {
                self.points.push((name, halves(places)));
            }
        }
        let is_regular = self.shortest(axes).len() == 2 * axes.len() && self.is_rectangular(axes);
        self.usual_path = match (axes.len(), is_regular) {
            (1, _) => &["G", "X"],
            (2, true) => &["G", "X", "M", "G"],
            (2, false) => &["G", "X", "M", "Y", "G", "M"],
            (_, true) => &["G", "X", "M", "G", "R", "X"],
            (_, false) => &["G", "X", "M", "Y", "G", "Z", "U", "R", "T", "Z"],
        };
    }

    fn is_rectangular(&self, axes: &[usize]) -> bool {
        let are_square = |a: usize, b: usize| a == b || self.meet_at(geometry::axis(a), geometry::axis(b), 0.);
        axes.iter().all(|&a| axes.iter().all(|&b| are_square(a, b)))
    }
}
