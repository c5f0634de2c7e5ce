//! Legendre polynomials φ, orthonormal on [0, 1], and Gauss points.

/// The number of polynomials at the highest degree.
pub const MAX_BASIS_SIZE: usize = 7;

/// Legendre coefficients by component and degree, in the edge's frame. Those past the degree are not used.
pub type Polynomials<T, const N: usize = MAX_BASIS_SIZE> = [[T; N]; 6];

/// φₖ(1) = √(2k + 1). At 0 the odd ones have the other sign.
pub const END: [f64; MAX_BASIS_SIZE] = [
    1.,
    1.732_050_807_568_877_2,
    2.236_067_977_499_79,
    2.645_751_311_064_590_7,
    3.,
    3.316_624_790_355_4,
    3.605_551_275_463_989,
];

/// The integral of φₖ′ φⱼ over [0, 1].
pub const fn derivative(k: usize, j: usize) -> f64 {
    if j < k && (j + k) % 2 == 1 { 2. * END[k] * END[j] } else { 0. }
}

/// The values at `x` of the classical Legendre polynomials P₀, P₁ and so on, which live on [−1, 1].
pub(super) fn classical(x: f64) -> impl Iterator<Item = f64> {
    // Bonnet's recurrence: (k + 1) Pₖ₊₁ = (2k + 1) x Pₖ − k Pₖ₋₁.
    (0..).scan((0., 1.), move |(before, current), k| {
        let value = *current;
        let k = f64::from(k);
        *current = ((2. * k + 1.) * x * value - k * *before) / (k + 1.);
        *before = value;
        Some(value)
    })
}

/// The values of all φₖ at the fraction `xi` of an edge.
pub fn values(xi: f64) -> [f64; MAX_BASIS_SIZE] {
    let mut values = END;
    for (value, p) in values.iter_mut().zip(classical(2. * xi - 1.)) {
        *value *= p;
    }
    values
}

/// The `count` Gauss points on [0, 1], ascending, with their weights.
pub fn gauss(count: usize) -> Vec<(f64, f64)> {
    (0..count).map(|index| gauss_point(index, count)).collect()
}

/// One of `count` Gauss points on [0, 1], and its weight. It is a root of Pₙ for n = `count`, found by Newton's method.
fn gauss_point(index: usize, count: usize) -> (f64, f64) {
    let n = count as f64;
    let mut x = -(std::f64::consts::PI * (index as f64 + 0.75) / (n + 0.5)).cos();
    let mut slope = 1.;
    for _ in 0..8 {
        let last_two: Vec<f64> = classical(x).skip(count - 1).take(2).collect();
        let before = last_two[0];
        let value = last_two[1];
        slope = n * (x * value - before) / (x * x - 1.);
        x -= value / slope;
    }
    let point = 0.5 * (x + 1.);
    let weight = 1. / ((1. - x * x) * slope * slope);
    (point, weight)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gauss_points_integrate_monomials_and_the_basis_is_orthonormal() {
        for count in 1..=12 {
            for power in 0..2 * count as i32 {
                let integral: f64 = gauss(count).iter().map(|(x, w)| w * x.powi(power)).sum();
                assert!((integral - 1. / f64::from(power + 1)).abs() < 1e-14);
            }
        }
        for k in 0..MAX_BASIS_SIZE {
            for j in 0..MAX_BASIS_SIZE {
                let product: f64 = gauss(MAX_BASIS_SIZE).iter().map(|&(x, w)| w * values(x)[k] * values(x)[j]).sum();
                assert!((product - f64::from(k == j)).abs() < 1e-14);
            }
        }
    }
}
