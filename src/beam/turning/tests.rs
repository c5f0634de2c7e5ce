//! The laws that one edge must keep, whatever its ends do.

use super::pose::EndForces;
use super::*;
use crate::beam::{Beam, Discretisation, Edge, MAX_BASIS_SIZE, Releases, Tau};
use crate::geometry::{self, Vec3};
use crate::rotation::Rotation;
use crate::simd::Triple;

const METHOD: Discretisation = Discretisation { degree: 3, tau: Tau::Auto, rigid: None };
const EDGE: Edge = Edge {
    axes: [[1., 0., 0.], [0., 1., 0.], [0., 0., 1.]],
    length: 1.5,
    stiffness: [900., 300., 200., 2., 3., 5.],
    inertia: [2., 2., 2., 0.05, 0.02, 0.04],
    general: None,
    tension: None,
};
const AT_REST: [[f64; 6]; 2] = [[0.; 6]; 2];
const BENT: [[f64; 6]; 2] = [[0.1, -0.2, 0.3, 0.5, -0.4, 0.3], [-0.1, 0.2, 0.9, 0.7, -0.2, 0.5]];

fn course(striding: Striding) -> EdgeCourse<f64, MAX_BASIS_SIZE> {
    EdgeCourse { striding, loads: None, free: None, absorption: None }
}

fn still(beam: &Beam<f64>) -> EdgeStart<f64, MAX_BASIS_SIZE> {
    EdgeStart { deformation: beam.zeros(), velocity: beam.zeros() }
}

/// The energy, the resistance and the tangent of the edge at rest between these `nodes`.
fn at_rest(releases: Releases, nodes: [[f64; 6]; 2]) -> (f64, EndForces<f64>, TangentMatrix<f64>) {
    EDGE.discretised(METHOD, |beam| {
        let course = course(Striding::AT_REST);
        let mut edge = HingedEdge::guessed(beam, &still(beam), &course, releases, [AT_REST, nodes], AT_REST);
        edge.open(&still(beam));
        assert_eq!(edge.unbalanced, 0.);
        (edge.stride.energy.total(), edge.resistance(), edge.tangent(Stressing::Whole(Triple([0.; 3]))))
    })
}

/// The `nodes` after each of the first nine unknowns has moved by its one of these `amounts`.
fn moved(nodes: [[f64; 6]; 2], amounts: [Vec3; 3]) -> [[f64; 6]; 2] {
    [0, 1].map(|end| {
        let shift = geometry::plus(geometry::halves(nodes[end])[0], end as f64, amounts[0]);
        geometry::joined(shift, Rotation::about(amounts[1 + end]).after(Rotation::of_node(nodes[end])).vector())
    })
}

#[test]
fn a_rigid_turn_of_any_size_strains_nothing() {
    let vector = [1.7, -2., 1.1];
    let swing = Rotation::about(vector).swing([EDGE.length, 0., 0.]);
    let (energy, ..) = at_rest([0; 2], [geometry::joined([0.; 3], vector), geometry::joined(swing, vector)]);
    assert!(energy < 1e-26, "{energy}");
}

#[test]
fn an_arc_has_the_energy_of_pure_bending() {
    let angle = 0.4;
    let radius = EDGE.length / angle;
    let end = [radius * f64::sin(angle) - EDGE.length, radius * (1. - f64::cos(angle)), 0., 0., 0., angle];
    let (energy, ..) = at_rest([0; 2], [[0.; 6], end]);
    let exact = EDGE.stiffness[5] * angle * angle / (2. * EDGE.length);
    assert!((energy / exact - 1.).abs() < 1e-4, "{energy} is not {exact}");
}

#[test]
fn the_resistance_and_the_tangent_are_derivatives_of_the_energy() {
    const STEP: f64 = 1e-4;
    for releases in [[0, 0], [0b110_000, 0], [0b100_000, 0b111_000], [0b000_010, 0b010_001]] {
        let (_, resistance, tangent) = at_rest(releases, BENT);
        let energy = |steps: [(usize, f64); 2]| {
            let mut amounts = [[0.; 3]; 3];
            for (unknown, sign) in steps {
                amounts[unknown / 3][unknown % 3] += sign * STEP;
            }
            at_rest(releases, moved(BENT, amounts)).0
        };
        for i in 0..WITHOUT_MEAN {
            let slope = (energy([(i, 1.), (i, 0.)]) - energy([(i, -1.), (i, 0.)])) / (2. * STEP);
            assert!((slope - resistance[i / 3].0[i % 3]).abs() < 1e-4, "{releases:?}, {i}: {slope}");
            for j in 0..=i {
                let alike = energy([(i, 1.), (j, 1.)]) + energy([(i, -1.), (j, -1.)]);
                let unlike = energy([(i, 1.), (j, -1.)]) + energy([(i, -1.), (j, 1.)]);
                let curvature = (alike - unlike) / (4. * STEP * STEP);
                assert!(
                    (curvature - tangent.at(i, j)).abs() < 0.02,
                    "{releases:?}, {i}, {j}: {curvature} is not {}",
                    tangent.at(i, j)
                );
            }
        }
    }
}

#[test]
fn in_a_time_step_the_resistance_does_the_work_that_the_edge_gains() {
    let step = 0.1;
    let striding =
        Striding { rate: 1. / step, inertia: 2. / (step * step), mass_damping: 0.3, stiffness_damping: 0.01 };
    let halfway = BENT.map(|values| values.map(|value| 0.5 * value));
    for releases in [[0, 0], [0b110_000, 0], [0b100_000, 0b111_000], [0b000_010, 0b010_001]] {
        EDGE.discretised(METHOD, |beam| {
            let course = course(striding);
            let mut first = HingedEdge::guessed(beam, &still(beam), &course, releases, [AT_REST, halfway], AT_REST);
            first.open(&still(beam));
            let mut second =
                HingedEdge::guessed(beam, &first.stride.end, &course, releases, [halfway, BENT], first.openings());
            second.open(&first.stride.end);
            assert_eq!(second.unbalanced, 0., "{releases:?}");

            let shifts = [0, 1].map(|end| Triple::at(&BENT[end], 0) - Triple::at(&halfway[end], 0));
            let spins =
                [0, 1].map(|end| Triple(Rotation::of_node(BENT[end]).since(Rotation::of_node(halfway[end])).spin()));
            let motion = [shifts[1] - shifts[0], spins[0], spins[1], (shifts[0] + shifts[1]) * 0.5];
            let work: f64 = second.resistance().into_iter().zip(motion).map(|(force, motion)| force.dot(motion)).sum();
            let gain = second.stride.energy.total() - first.stride.energy.total() + second.stride.dissipated;
            assert!((work - gain).abs() < 1e-9 * second.stride.energy.total(), "{releases:?}: {work} is not {gain}");
        });
    }
}
