//! Arithmetic on points and directions.

/// A point or a direction.
pub type Vec3 = [f64; 3];

/// The vector that leads from `from` to `to`.
#[inline(always)]
pub fn difference(to: Vec3, from: Vec3) -> Vec3 {
    std::array::from_fn(|i| to[i] - from[i])
}

pub fn dot(a: Vec3, b: Vec3) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub fn cross(a: Vec3, b: Vec3) -> Vec3 {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// The sine and the cosine of an angle in `degrees`. Those of a multiple of a right angle are exact.
pub fn sin_cos_degrees(degrees: f64) -> [f64; 2] {
    let (sine, cosine) = degrees.to_radians().sin_cos();
    if degrees % 90. == 0. { [sine.round(), cosine.round()] } else { [sine, cosine] }
}

/// The names of the axes.
pub const AXES: [&str; 3] = ["x", "y", "z"];

/// The unit vector along x, y or z.
pub fn axis(index: usize) -> Vec3 {
    [0, 1, 2].map(|i| f64::from(i == index))
}

pub fn norm(a: Vec3) -> f64 {
    dot(a, a).sqrt()
}

/// The vector of length 1 along `a`.
pub fn unit(a: Vec3) -> Vec3 {
    let length = norm(a);
    a.map(|v| v / length)
}

pub fn distance(a: Vec3, b: Vec3) -> f64 {
    norm(difference(a, b))
}

/// The point at this fraction of the way from `a` to `b`.
pub fn between(a: Vec3, b: Vec3, fraction: f64) -> Vec3 {
    std::array::from_fn(|i| a[i] + fraction * (b[i] - a[i]))
}

/// Six values as two vectors: a displacement and a rotation, or a force and a moment.
#[inline(always)]
pub fn halves(six: [f64; 6]) -> [Vec3; 2] {
    [[six[0], six[1], six[2]], [six[3], six[4], six[5]]]
}

/// Two vectors as six values.
#[inline(always)]
pub fn joined(first: Vec3, second: Vec3) -> [f64; 6] {
    [first[0], first[1], first[2], second[0], second[1], second[2]]
}

/// The sum of `a` and `factor` times `b`.
#[inline(always)]
pub fn plus<const N: usize>(a: [f64; N], factor: f64, b: [f64; N]) -> [f64; N] {
    std::array::from_fn(|i| a[i] + factor * b[i])
}

/// The displacement and the rotation at the end of a rigid `arm`, whose start has this small `motion`.
#[inline]
pub fn carried(motion: [f64; 6], arm: Vec3) -> [f64; 6] {
    let [displacement, rotation] = halves(motion);
    joined(plus(displacement, 1., cross(rotation, arm)), rotation)
}

/// The force and the moment at the start of a rigid `arm` that amount to a `load` at its end.
#[inline]
pub fn resultant(load: [f64; 6], arm: Vec3) -> [f64; 6] {
    let [force, moment] = halves(load);
    joined(force, plus(moment, 1., cross(arm, force)))
}

/// Six values, of which one `component` is 1 and the others are 0.
pub fn unit_six(component: usize) -> [f64; 6] {
    std::array::from_fn(|c| f64::from(c == component))
}

/// The product of two sets of six values, such as the work of a load on a motion.
pub fn dot_six(a: [f64; 6], b: [f64; 6]) -> f64 {
    (0..6).map(|c| a[c] * b[c]).sum()
}

/// The distance below which two points differ only by the rounding of their coordinates.
pub fn rounding(a: Vec3, b: Vec3) -> f64 {
    let largest = a.iter().chain(&b).map(|coordinate| coordinate.abs()).fold(0., f64::max);
    4. * f64::EPSILON * largest
}

/// The lowest and the highest corner of the box around `points`.
pub fn bounds(points: impl Iterator<Item = Vec3>) -> [Vec3; 2] {
    let mut low = [f64::INFINITY; 3];
    let mut high = [f64::NEG_INFINITY; 3];
    for point in points {
        for i in 0..3 {
            low[i] = low[i].min(point[i]);
            high[i] = high[i].max(point[i]);
        }
    }
    [low, high]
}

/// The fractions of the way from `a` to `b` between which the segment is inside a box, if any stretch of it is.
pub fn clip(a: Vec3, b: Vec3, [low, high]: [Vec3; 2]) -> Option<[f64; 2]> {
    let mut enters = 0f64;
    let mut leaves = 1f64;
    for i in 0..3 {
        if a[i] != b[i] {
            let at_low = (low[i] - a[i]) / (b[i] - a[i]);
            let at_high = (high[i] - a[i]) / (b[i] - a[i]);
            enters = enters.max(at_low.min(at_high));
            leaves = leaves.min(at_low.max(at_high));
        } else if a[i] < low[i] || a[i] > high[i] {
            return None;
        }
    }
    (enters < leaves).then_some([enters, leaves])
}
