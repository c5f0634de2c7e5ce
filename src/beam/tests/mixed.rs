//! The article's three equations as they stand: forces and displacements in global axes, monomials, dense matrices.
//! It shares no code with the product.

use faer::Mat;
use faer::linalg::solvers::{DenseSolveCore, Solve};
use num_complex::Complex64;

use crate::beam::method::Tau;

/// One edge, as the article describes it.
pub struct Member {
    pub nodes: [usize; 2],
    pub ends: [[f64; 3]; 2],
    pub normal: [f64; 3],
    /// C_n, C_m, C_u and C_r in the edge's axes, at its first node.
    pub tensors: [[[f64; 3]; 3]; 4],
    pub taper: f64,
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

fn norm(a: [f64; 3]) -> f64 {
    a.iter().map(|x| x * x).sum::<f64>().sqrt()
}

fn unit(a: [f64; 3]) -> [f64; 3] {
    a.map(|x| x / norm(a))
}

/// The integral of `f` over s from −1 to 1, by the substitution of Takahasi and Mori, which is exact to rounding here.
fn integral(f: impl Fn(f64) -> f64) -> f64 {
    let term = |t: f64| f(t.sinh().tanh()) * t.cosh() / t.sinh().cosh().powi(2);
    (-80..=80).map(|i| term(f64::from(i) / 20.) / 20.).sum()
}

impl Member {
    fn chord(&self) -> [f64; 3] {
        [0, 1, 2].map(|i| self.ends[1][i] - self.ends[0][i])
    }

    pub fn axes(&self) -> [[f64; 3]; 3] {
        let tangent = unit(self.chord());
        let n2 = unit(cross(self.chord(), self.normal));
        [tangent, cross(n2, tangent), n2]
    }

    /// The 6 × 6 matrix in global axes with these two blocks in the edge's axes.
    fn global(&self, blocks: [[[f64; 3]; 3]; 2]) -> Mat<f64> {
        let block_diagonal = |f: &dyn Fn(usize, usize, usize) -> f64| {
            Mat::from_fn(6, 6, |i, j| if i / 3 == j / 3 { f(i / 3, i % 3, j % 3) } else { 0. })
        };
        let rotation = block_diagonal(&|_, i, j| self.axes()[i][j]);
        rotation.transpose() * block_diagonal(&|block, i, j| blocks[block][i][j]) * rotation
    }

    /// The stabilisation as a 6 × 6 matrix in global axes.
    fn tau(&self, tau: Tau) -> Mat<f64> {
        let h = norm(self.chord());
        let size = 0.5 * (1. + self.taper);
        // The diagonals of C_n and C_m at the middle.
        let n = [0, 1, 2].map(|i| self.tensors[0][i][i] * size.powi(2));
        let m = [0, 1, 2].map(|i| self.tensors[1][i][i] * size.powi(4));
        let sideways = |shear: f64, bending: f64| 1. / (h / shear + h.powi(3) / (12. * bending));
        let diagonals = match tau {
            Tau::Auto => [[n[0] / h, sideways(n[1], m[2]), sideways(n[2], m[1])], m.map(|c| c / h)],
            Tau::Power { factor, exponent } => [[factor * h.powf(exponent); 3]; 2],
        };
        self.global(diagonals.map(|[a, b, c]| [[a, 0., 0.], [0., b, 0.], [0., 0., c]]))
    }

    /// The map from the two nodal values to minus the numerical fluxes.
    fn condensed(&self, degree: usize, tau: Tau, shift: Complex64) -> Mat<Complex64> {
        let h = norm(self.chord());
        let n = 6 * (degree + 1);
        let tau = self.tau(tau);
        let compliance = self.global([self.tensors[0], self.tensors[1]]).partial_piv_lu().inverse();
        let inertia = self.global([self.tensors[2], self.tensors[3]]);
        // (i × r) in the rows of the displacements.
        let turn = |i: usize, j: usize| {
            if i < 3 && j >= 3 { cross(self.axes()[0], [3, 4, 5].map(|c| f64::from(c == j)))[i] } else { 0. }
        };
        let size = |s: f64| 1. + (self.taper - 1.) * (s + 1.) / 2.;
        // ∫ s^k along the edge for each k, weighted by a `power` of its size.
        let table = |power: i32| {
            (0..=2 * degree as i32).map(|k| 0.5 * h * integral(|s| s.powi(k) * size(s).powi(power))).collect::<Vec<_>>()
        };
        let plain = table(0);
        let soft = [table(-2), table(-4)];
        let heavy = [table(2), table(4)];
        // ∫ (s^k)′ s^l along the edge.
        let slope = |k: usize, l: usize| if k == 0 { 0. } else { 2. / h * k as f64 * plain[k - 1 + l] };
        let at_end = |end: usize, k: usize| [-1f64, 1.][end].powi(k as i32);

        let mut local = Mat::<Complex64>::zeros(2 * n, 2 * n);
        let mut source = Mat::zeros(2 * n, 12);
        let mut flux = Mat::zeros(12, 2 * n);
        for (row, column) in (0..n).flat_map(|row| (0..n).map(move |column| (row, column))) {
            // The row is the component i times s^k, and the column the component j times s^l.
            let i = row % 6;
            let k = row / 6;
            let j = column % 6;
            let l = column / 6;
            let same = f64::from(i == j);
            // (C⁻¹q, p) − (y, p′) + (i × r, p_n) = −⟨λ, pν⟩
            local[(row, column)] = (compliance[(i, j)] * soft[i / 3][k + l]).into();
            local[(row, n + column)] = (turn(i, j) * plain[k + l] - same * slope(k, l)).into();
            // (q′, w) + (i × n, w_r) + σ²(C y, w) + ⟨τ y, w⟩ = ⟨τ λ, w⟩
            local[(n + row, column)] = (same * slope(l, k) - turn(j, i) * plain[k + l]).into();
            local[(n + row, n + column)] =
                shift * inertia[(i, j)] * heavy[i / 3][k + l] + tau[(i, j)] * (at_end(0, k + l) + 1.);
            // The first twelve columns double as the nodal values λ of the two ends.
            if l < 2 {
                let end = l;
                let outward = at_end(end, 1);
                source[(row, column)] = Complex64::from(-same * outward * at_end(end, k));
                source[(n + row, column)] = (tau[(i, j)] * at_end(end, k)).into();
                flux[(column, row)] = Complex64::from(same * outward * at_end(end, k));
                flux[(column, n + row)] = (tau[(j, i)] * at_end(end, k)).into();
            }
        }
        let direct =
            Mat::from_fn(12, 12, |i, j| Complex64::from(if i / 6 == j / 6 { tau[(i % 6, j % 6)] } else { 0. }));
        direct - flux * local.full_piv_lu().solve(source)
    }
}

/// The condensed matrix K + `shift` M of a network of so many `nodes`.
pub fn assemble(nodes: usize, members: &[Member], degree: usize, tau: Tau, shift: Complex64) -> Mat<Complex64> {
    let mut matrix = Mat::zeros(6 * nodes, 6 * nodes);
    for member in members {
        let local = member.condensed(degree, tau, shift);
        let at = |i: usize| 6 * member.nodes[i / 6] + i % 6;
        for row in 0..12 {
            for column in 0..12 {
                matrix[(at(row), at(column))] += local[(row, column)];
            }
        }
    }
    matrix
}
