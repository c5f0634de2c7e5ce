//! The condensed matrix, the energy and the solution along one edge.

use faer::Mat;

use super::mixed::{self, Member};
use crate::beam::condensed::Shifted;
use crate::beam::edge::Edge;
use crate::beam::edge_matrix::EdgeMatrix;
use crate::beam::general::Tensors;
use crate::beam::hinge::{BENDING_MOMENTS, Releases, TORQUE, free_motion};
use crate::beam::method::{Discretisation, Tau};
use crate::beam::solution::EdgeSolution;
use crate::geometry::{self, Vec3};

const TAUS: [Tau; 3] = [Tau::Auto, Tau::Power { factor: 3., exponent: 0. }, Tau::Power { factor: 0.5, exponent: -1. }];
const STIFFNESS: [f64; 6] = [40., 11., 17., 0.6, 0.9, 1.4];
const INERTIA: [f64; 6] = [0.5, 0.5, 0.5, 0.05, 0.02, 0.03];

/// One edge, both as the reference and as the product take it. `coupling` scales the entries off the tensors'
/// diagonals.
fn edge(ends: [Vec3; 2], coupling: f64, taper: f64) -> (Member, Edge) {
    let diagonals = [geometry::halves(STIFFNESS), geometry::halves(INERTIA)].concat();
    let off = |tensor: usize| [0.1, -0.05, 0.08].map(|share| coupling * share * diagonals[tensor][0]);
    let tensors = [0, 1, 2, 3].map(|tensor| {
        let [x, y, z] = diagonals[tensor];
        let [xy, xz, yz] = off(tensor);
        [[x, xy, xz], [xy, y, yz], [xz, yz, z]]
    });
    let member = Member { nodes: [0, 1], ends, normal: [0., 1., 0.], tensors, taper };
    let general = Tensors::new(std::array::from_fn(|entry| off(entry / 3)[entry % 3]), taper);
    let length = geometry::distance(ends[0], ends[1]);
    let edge = Edge { axes: member.axes(), length, stiffness: STIFFNESS, inertia: INERTIA, general, tension: None };
    (member, edge)
}

/// An edge that lies along no axis.
fn skew_edge(coupling: f64, taper: f64) -> (Member, Edge) {
    edge([[0.1, -0.2, 0.3], [0.9, 0.4, -0.5]], coupling, taper)
}

/// Each degree with each rule for τ.
fn all_methods() -> impl Iterator<Item = Discretisation> {
    (1..=6).flat_map(|degree| TAUS.map(|tau| Discretisation { degree, tau, rigid: None }))
}

/// The matrix `stiffness` × (K + `shift` M).
fn condensed(edge: &Edge, method: Discretisation, [stiffness, shift]: [f64; 2], releases: Releases) -> Mat<f64> {
    let weights = Shifted { stiffness, shift: [shift; 6] };
    let blocks = edge.discretised(method, |beam| EdgeMatrix::new(beam, weights, releases)).blocks();
    Mat::from_fn(12, 12, |row, column| blocks[column / 6][row / 6][column % 6][row % 6])
}

/// The matrix K + `shift` M, by the plain implementation.
fn reference(member: Member, method: Discretisation, shift: f64) -> Mat<f64> {
    let matrix = mixed::assemble(2, &[member], method.degree, method.tau, shift.into());
    Mat::from_fn(12, 12, |row, column| matrix[(row, column)].re)
}

/// The state at rest between these nodal values, with no load on the edge.
fn balanced_state(edge: &Edge, method: Discretisation, ends: &[[f64; 6]; 2]) -> Vec<f64> {
    let values = edge.discretised(method, |beam| {
        let ends = beam.geometry.split(&ends[0], &ends[1]);
        let mut values = beam.balance(&[0.; 6], &beam.zeros(), &ends.gap);
        beam.add_rigid(&mut values, &ends.mean, 1.);
        values
    });
    let mut state: Vec<f64> = values.iter().flat_map(|row| &row[..method.basis_size()]).copied().collect();
    state.resize(method.state_layout().rows(), 0.);
    state
}

fn solution<'a>(edge: &'a Edge, method: Discretisation, state: &'a [f64], ends: [[f64; 6]; 2]) -> EdgeSolution<'a> {
    let moduli = Default::default();
    EdgeSolution {
        edge: *edge,
        method,
        state,
        ends,
        releases: [0; 2],
        moduli,
        free_strain: &[],
        preload: None,
        turned: None,
    }
}

/// A `matrix` in global axes, with the released values of an edge with these `axes` eliminated one by one.
fn eliminated(mut matrix: Mat<f64>, axes: [Vec3; 3], releases: Releases) -> Mat<f64> {
    for value in 0..12 {
        let end = value / 6;
        let c = value % 6;
        if (releases[end] >> c) & 1 == 0 {
            continue;
        }
        let way = Mat::from_fn(12, 1, |i, _| if i / 3 == 2 * end + c / 3 { axes[c % 3][i % 3] } else { 0. });
        let forces = &matrix * &way;
        matrix -= &forces * forces.transpose() / (way.transpose() * &forces)[(0, 0)];
    }
    matrix
}

#[test]
fn hinges_eliminate_what_they_release() {
    let method = Discretisation { degree: 3, tau: Tau::Auto, rigid: None };
    for (coupling, taper, stride) in [(0., 1., 1), (1., 0.7, 7), (0., 0.7, 7)] {
        let (member, edge) = skew_edge(coupling, taper);
        let rigid = reference(member, method, 30.);
        for both_masks in (0..64 * 64u32).step_by(stride) {
            let start = (both_masks / 64) as u8;
            let end = (both_masks % 64) as u8;
            let releases = [start, end];
            if free_motion(releases).is_some() || start & end & TORQUE != 0 {
                continue;
            }
            let found = condensed(&edge, method, [1., 30.], releases);
            let expected = eliminated(rigid.clone(), edge.axes, releases);
            let error = (found - expected).norm_max();
            assert!(error < 1e-10 * rigid.norm_max(), "{releases:?}, {coupling}, {taper}: {error:e}");
        }
    }
}

#[test]
fn a_tiny_bar_between_pins_resists_only_stretch_and_twist() {
    let length = 1e-9;
    let method = Discretisation { degree: 3, tau: Tau::Auto, rigid: None };
    let (_, bar) = edge([[0.; 3], [length, 0., 0.]], 0., 1.);
    let matrix = condensed(&bar, method, [1., 0.], [BENDING_MOMENTS; 2]);
    for i in 0..12 {
        let expected = if i % 3 == 0 { STIFFNESS[i % 6] / length } else { 0. };
        assert!((matrix[(i, i)] - expected).abs() < 1e-14 * STIFFNESS[0] / length, "{i}: {matrix:?}");
    }
}

#[test]
fn the_condensed_matrix_is_that_of_the_mixed_equations() {
    for method in all_methods() {
        for (coupling, taper, shift) in [(0., 1., 0.), (0., 1., 30.), (1., 1., 30.), (0., 0.6, 0.), (1., 1.5, 30.)] {
            let (member, edge) = skew_edge(coupling, taper);
            let expected = reference(member, method, shift) * 2.5;
            let error = (condensed(&edge, method, [2.5, shift], [0; 2]) - &expected).norm_max();
            assert!(error < 1e-10 * expected.norm_max(), "{method:?}, {coupling}, {taper}, {shift}: {error:e}");
        }
    }
}

#[test]
fn the_energy_of_a_balanced_edge_is_half_the_work_on_its_nodes() {
    let ends = [[0.3, -0.1, 0.2, 0.5, -0.4, 0.1], [-0.2, 0.4, 0.1, -0.3, 0.2, 0.6]];
    let x = Mat::from_fn(12, 1, |i, _| ends[i / 6][i % 6]);
    for method in all_methods() {
        for (member, edge) in [skew_edge(0., 1.), skew_edge(1., 0.7)] {
            let expected = 0.5 * (x.transpose() * reference(member, method, 0.) * &x)[(0, 0)];
            let state = balanced_state(&edge, method, &ends);
            let energy = solution(&edge, method, &state, ends).energy();
            assert!((energy.total() / expected - 1.).abs() < 1e-10, "{method:?}: {energy:?}, not {expected}");
        }
    }
}

#[test]
fn from_degree_three_a_cantilever_is_exact_all_along() {
    let length = 1.3;
    let force = 0.7;
    let shear = STIFFNESS[1];
    let bending = STIFFNESS[5];
    // Timoshenko's solution under a force along y at the tip.
    let deflection = |x: f64| force * (x / shear + x * x * (3. * length - x) / (6. * bending));
    let rotation = |x: f64| force * x * (2. * length - x) / (2. * bending);
    let (_, edge) = edge([[0.; 3], [length, 0., 0.]], 0., 1.);
    let ends = [[0.; 6], [0., deflection(length), 0., 0., 0., rotation(length)]];
    for degree in 3..=6 {
        let method = Discretisation { degree, tau: Tau::Auto, rigid: None };
        let nodal_values = Mat::from_fn(12, 1, |i, _| ends[i / 6][i % 6]);
        let forces = condensed(&edge, method, [1., 0.], [0; 2]) * nodal_values;
        let expected = [0., -force, 0., 0., 0., -force * length, 0., force, 0., 0., 0., 0.];
        assert!((0..12).all(|i| (forces[(i, 0)] - expected[i]).abs() < 1e-12), "p = {degree}: {forces:?}");

        let state = balanced_state(&edge, method, &ends);
        for xi in [0., 0.3, 0.8, 1.] {
            let sample = solution(&edge, method, &state, ends).sample(xi);
            let x = xi * length;
            let found = [sample.displacement[1], sample.rotation[2], sample.force[1], sample.moment[2]];
            let expected = [deflection(x), rotation(x), force, force * (length - x)];
            assert!((0..4).all(|i| (found[i] - expected[i]).abs() < 1e-12), "p = {degree}, ξ = {xi}: {sample:?}");
        }
    }
}
