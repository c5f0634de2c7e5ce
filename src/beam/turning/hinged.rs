//! An edge with hinges that open by any amount. Its own ends are its own unknowns, and Newton's method finds them edge by edge.

use super::pose::{EndForces, EndMotion, UNKNOWNS, WITHOUT_MEAN};
use super::stride::{EdgeCourse, EdgeStart, EdgeStride};
use super::tangent::{Stressing, TangentMatrix};
use crate::beam::basis::MAX_BASIS_SIZE;
use crate::beam::hinge::{BENDING_MOMENTS, Releases, TORQUE};
use crate::beam::local::Beam;
use crate::geometry::{self, Vec3};
use crate::rotation::{self, HeldRotation, Rotation};
use crate::simd::Triple;

/// The number of the values of [`Openings`].
pub const OPENING_VALUES: usize = 12;
/// The bits of the two shear forces in [`Releases`].
const SHEAR_FORCES: u8 = 0b110;
const MOST_ITERATIONS: usize = 30;
/// The hinges are in balance once opening them further would free this share of the edge's energy.
const TOLERANCE: f64 = 1e-22;
/// Below this share, only rounding keeps Newton's method from gaining.
const STALLING_TOLERANCE: f64 = 1e-13;
/// No iteration turns a hinge by more than this angle.
const MOST_TURN: f64 = 0.3;
/// The tangent is made again after an iteration that turns a hinge by more than this angle.
const STALE_TURN: f64 = 1e-4;
/// A hinge that turns by much less than this angle in a stride is too near to rounding to tell its direction.
const LEAST_TELLING_TURN: f64 = 1e-8;

/// For each end, how far it has slid from its node, and the rotation vector by which it has turned against that. Both are in the edge's
/// axes as the node has turned them.
pub type Openings = [[f64; 6]; 2];

type Stride = EdgeStride<f64, MAX_BASIS_SIZE>;

/// Where a node or an end is.
#[derive(Clone, Copy)]
pub(super) struct EndPlace {
    pub shift: Vec3,
    pub rotation: Rotation,
}

impl EndPlace {
    pub fn new(values: [f64; 6]) -> Self {
        Self { shift: geometry::halves(values)[0], rotation: Rotation::of_node(values) }
    }

    /// The place of an end that has this `opening` against it.
    pub fn carrying(self, opening: Self) -> Self {
        let shift = geometry::plus(self.shift, 1., self.rotation.turn(opening.shift));
        Self { shift, rotation: self.rotation.after(opening.rotation) }
    }

    fn values(self) -> [f64; 6] {
        geometry::joined(self.shift, self.rotation.vector())
    }

    pub fn motion(self) -> EndMotion<f64> {
        EndMotion { shift: Triple(self.shift), turn: Triple(self.rotation.rodrigues()) }
    }
}

/// One way in which an end can part from its node.
struct HingeWay {
    end: usize,
    component: usize,
    direction: Vec3,
}

impl HingeWay {
    /// How a unit of it moves the edge's unknowns.
    fn motion(&self) -> [f64; UNKNOWNS] {
        let mut motion = [0.; UNKNOWNS];
        if self.component < 3 {
            add_shift(&mut motion, self.end, self.direction);
        } else {
            motion[3 + 3 * self.end..][..3].copy_from_slice(&self.direction);
        }
        motion
    }
}

/// Adds the `shift` of one `end` to a `motion` of the unknowns.
fn add_shift(motion: &mut [f64; UNKNOWNS], end: usize, shift: Vec3) {
    for i in 0..3 {
        motion[i] += if end == 0 { -shift[i] } else { shift[i] };
        motion[WITHOUT_MEAN + i] += 0.5 * shift[i];
    }
}

/// The force on one `end`, among these `forces`.
pub(super) fn force_on_end(forces: &EndForces<f64>, end: usize) -> Vec3 {
    let side = if end == 0 { -1. } else { 1. };
    (forces[0] * side + forces[3] * 0.5).0
}

/// The entries of a `matrix` between each two of some `motions`.
fn projected(matrix: &TangentMatrix<f64>, motions: &[[f64; UNKNOWNS]]) -> Vec<Vec<f64>> {
    let dot = |a: &[f64; UNKNOWNS], b: &[f64; UNKNOWNS]| a.iter().zip(b).map(|(a, b)| a * b).sum();
    let row_of = |motion: &[f64; UNKNOWNS]| {
        let forces =
            std::array::from_fn(|row| (0..UNKNOWNS).map(|column| matrix.at(row, column) * motion[column]).sum());
        motions.iter().map(|other| dot(other, &forces)).collect()
    };
    motions.iter().map(row_of).collect()
}

/// Eliminates the first `count` unknowns from all other `rows`. Returns false if their matrix is not positive definite.
fn eliminate(rows: &mut [Vec<f64>], count: usize) -> bool {
    for pivot in 0..count {
        let pivot_row = rows[pivot].clone();
        if pivot_row[pivot] <= 0. {
            return false;
        }
        for (_, row) in rows.iter_mut().enumerate().filter(|&(number, _)| number != pivot) {
            let factor = row[pivot] / pivot_row[pivot];
            for (entry, of_pivot) in row.iter_mut().zip(&pivot_row) {
                *entry -= factor * of_pivot;
            }
        }
    }
    true
}

/// The stride of one edge with hinges.
pub struct HingedEdge<'a> {
    beam: &'a Beam<'a, f64>,
    course: &'a EdgeCourse<f64, MAX_BASIS_SIZE>,
    releases: Releases,
    /// The two nodes before the stride, and after it.
    nodes: [[EndPlace; 2]; 2],
    /// The two openings before the stride, and after it.
    openings: [[EndPlace; 2]; 2],
    /// The stride between its own ends.
    pub stride: Stride,
    /// The energy that its hinges could still free, if they have not come into balance.
    pub unbalanced: f64,
}

impl<'a> HingedEdge<'a> {
    /// The stride of a `beam` with these `releases`, in which its hinges are only where they are likely to be. Its `nodes` have these
    /// values before and after, in its axes at rest. It starts with these `openings`.
    pub fn guessed(
        beam: &'a Beam<'a, f64>,
        start: &EdgeStart<f64, MAX_BASIS_SIZE>,
        course: &'a EdgeCourse<f64, MAX_BASIS_SIZE>,
        releases: Releases,
        nodes: [[[f64; 6]; 2]; 2],
        openings: Openings,
    ) -> Self {
        let nodes = nodes.map(|pair| pair.map(EndPlace::new));
        let before = openings.map(EndPlace::new);
        let openings = [before, likely_openings(beam.geometry.length, releases, &nodes, before)];
        let stride = stride_between(beam, start, course, &nodes, &openings);
        Self { beam, course, releases, nodes, openings, stride, unbalanced: 0. }
    }

    /// Where the hinges of a `beam` with these `releases` are likely to be if its `nodes` have these values, whatever has led there.
    pub fn likely_openings(beam: &Beam<f64>, releases: Releases, nodes: [[f64; 6]; 2]) -> Openings {
        let at_rest = [EndPlace::new([0.; 6]); 2];
        likely_openings(beam.geometry.length, releases, &[at_rest, nodes.map(EndPlace::new)], at_rest)
            .map(EndPlace::values)
    }

    /// Opens its hinges until no force acts on them.
    pub fn open(&mut self, start: &EdgeStart<f64, MAX_BASIS_SIZE>) {
        let mut tangent = None;
        let mut last_gain = f64::INFINITY;
        for _ in 0..MOST_ITERATIONS {
            let ways = self.ways();
            if ways.is_empty() {
                return;
            }
            let motions = Vec::from_iter(ways.iter().map(HingeWay::motion));
            let resistance = self.stride.resistance.map(|Triple(force)| force);
            let forces = Vec::from_iter(
                motions.iter().map(|motion| -(0..UNKNOWNS).map(|i| motion[i] * resistance[i / 3][i % 3]).sum::<f64>()),
            );
            let solve = |matrix: &TangentMatrix<f64>| {
                let mut rows = projected(matrix, &motions);
                for (row, &force) in rows.iter_mut().zip(&forces) {
                    row.push(force);
                }
                let is_positive = eliminate(&mut rows, ways.len());
                is_positive.then(|| Vec::from_iter(rows.iter().enumerate().map(|(i, row)| row[ways.len()] / row[i])))
            };
            let matrix = tangent.get_or_insert_with(|| self.own_tangent(Stressing::Whole(Triple([0.; 3]))));
            let Some(amounts) = solve(matrix).or_else(|| solve(&self.own_tangent(Stressing::Tension(0.)))) else {
                self.unbalanced = f64::INFINITY;
                return;
            };

            let gain: f64 = amounts.iter().zip(&forces).map(|(amount, force)| amount * force).sum();
            let energy = self.stride.energy.total();
            let has_stalled = gain > 0.5 * last_gain && gain <= STALLING_TOLERANCE * energy;
            if has_stalled || gain <= TOLERANCE * energy + 100. * self.stride.rounding(self.beam, self.course.striding)
            {
                self.unbalanced = 0.;
                return;
            }
            self.unbalanced = gain;
            last_gain = gain;
            if self.move_by(&ways, &amounts) > STALE_TURN {
                tangent = None;
            }
            self.stride = stride_between(self.beam, start, self.course, &self.nodes, &self.openings);
        }
    }

    #[inline(never)]
    fn own_tangent(&self, stressing: Stressing<f64>) -> TangentMatrix<f64> {
        self.stride.tangent(self.beam, self.course, stressing)
    }

    /// The first of the two moments between which the forces of the stride act.
    fn first_balanced(&self) -> usize {
        usize::from(!self.course.striding.is_in_time())
    }

    /// The rotations of the node at one `end`, at those two moments.
    fn node_rotations(&self, end: usize) -> [Rotation; 2] {
        [self.nodes[self.first_balanced()][end].rotation, self.nodes[1][end].rotation]
    }

    /// The arm from the node at one `end` to that end.
    fn arm(&self, end: usize) -> Vec3 {
        let at = |moment: usize| self.nodes[moment][end].rotation.turn(self.openings[moment][end].shift);
        geometry::between(at(self.first_balanced()), at(1), 0.5)
    }

    fn held_rotation(&self, end: usize) -> HeldRotation {
        HeldRotation::new(!self.releases[end] >> 3, [0.; 3])
    }

    /// All ways in which its ends can part from their nodes.
    fn ways(&self) -> Vec<HingeWay> {
        let mut ways = Vec::new();
        for end in 0..2 {
            let of_node = self.node_rotations(end);
            let opening = self.openings[self.first_balanced()][end].rotation.halfway_to(self.openings[1][end].rotation);
            let axes = self.held_rotation(end).axes_at(opening);
            let first = ways.len();
            for component in (0..6).filter(|c| (self.releases[end] >> c) & 1 == 1) {
                let axis = geometry::axis(component % 3);
                let direction = if component < 3 {
                    sliding_direction(of_node, axis)
                } else {
                    rotation::mean_turned(of_node, axes.turn(axis))
                };
                ways.push(HingeWay { end, component, direction });
            }
            if self.course.striding.is_in_time() {
                let turned = geometry::difference(self.stride.spins[end].0, of_node[1].since(of_node[0]).spin());
                let first_turning = first + ways[first..].partition_point(|way| way.component < 3);
                span(&mut ways[first_turning..], turned);
            }
        }
        ways
    }

    /// Opens the hinges in these `ways`, by these `amounts` or by a share of them. Returns the greatest angle among those.
    fn move_by(&mut self, ways: &[HingeWay], amounts: &[f64]) -> f64 {
        let length = self.beam.geometry.length;
        let as_angle =
            |(way, amount): (&HingeWay, &f64)| if way.component < 3 { amount.abs() / length } else { amount.abs() };
        let angle = ways.iter().zip(amounts).map(as_angle).fold(0., f64::max);
        let share = (MOST_TURN / angle).min(1.);
        let mut spins = [[0.; 3]; 2];
        for (way, amount) in ways.iter().zip(amounts) {
            if way.component < 3 {
                self.openings[1][way.end].shift[way.component] += share * amount;
            } else {
                spins[way.end] = geometry::plus(spins[way.end], share * amount, way.direction);
            }
        }
        for (end, spin) in spins.into_iter().enumerate() {
            let in_node = self.nodes[1][end].rotation.inverse().turn(spin);
            let turned = Rotation::of_spin(in_node).after(self.openings[1][end].rotation);
            self.openings[1][end].rotation = self.held_rotation(end).nearest(turned);
        }
        angle
    }

    /// How far its hinges are open after the stride.
    pub fn openings(&self) -> Openings {
        self.openings[1].map(EndPlace::values)
    }

    /// The forces with which it resists its nodes.
    pub fn resistance(&self) -> EndForces<f64> {
        let mut resistance = self.stride.resistance;
        for end in 0..2 {
            let moment = geometry::cross(self.arm(end), force_on_end(&resistance, end));
            resistance[1 + end] = resistance[1 + end] + Triple(moment);
        }
        resistance
    }

    /// Its tangent on its nodes, whose hinges follow those.
    pub fn tangent(&self, stressing: Stressing<f64>) -> TangentMatrix<f64> {
        let own = self.own_tangent(stressing);
        let ways = self.ways();
        let count = ways.len();
        if count == 0 {
            return own;
        }
        let mut motions = Vec::from_iter(ways.iter().map(HingeWay::motion));
        for unknown in 0..UNKNOWNS {
            let mut motion = [0.; UNKNOWNS];
            motion[unknown] = 1.;
            if (3..WITHOUT_MEAN).contains(&unknown) {
                let end = unknown / 3 - 1;
                add_shift(&mut motion, end, geometry::cross(geometry::axis(unknown % 3), self.arm(end)));
            }
            motions.push(motion);
        }
        let mut rows = projected(&own, &motions);
        if matches!(stressing, Stressing::Whole(_)) {
            self.add_turning_of_hinges(&ways, &mut rows);
        }
        let whole = rows.clone();
        if !eliminate(&mut rows, count) {
            // The edge would buckle between its hinges. Until it is cut, they keep the stiffness of the material.
            rows = whole;
            for (row, of_material) in
                rows.iter_mut().zip(projected(&self.own_tangent(Stressing::Tension(0.)), &motions[..count]))
            {
                row[..count].copy_from_slice(&of_material);
            }
            eliminate(&mut rows, count);
        }
        TangentMatrix(std::array::from_fn(|row| std::array::from_fn(|column| rows[count + row][count + column])))
    }

    /// Adds what the forces on its ends do as the nodes turn the hinges, to the `rows` of these `ways` and of the nodes.
    fn add_turning_of_hinges(&self, ways: &[HingeWay], rows: &mut [Vec<f64>]) {
        let share = self.course.striding.share();
        let resistance = &self.stride.resistance;
        let turning_of = |end: usize| ways.len() + 3 + 3 * end;
        for (number, way) in ways.iter().enumerate() {
            let load =
                if way.component < 3 { force_on_end(resistance, way.end) } else { (resistance[1 + way.end] * 0.5).0 };
            for (i, entry) in geometry::cross(way.direction, load).into_iter().enumerate() {
                rows[number][turning_of(way.end) + i] += share * entry;
                rows[turning_of(way.end) + i][number] += share * entry;
            }
        }
        for end in 0..2 {
            let mut of_arm = [[0.; 3]; 3];
            rotation::add_lever(&mut of_arm, -share, self.arm(end), force_on_end(resistance, end));
            for i in 0..3 {
                for j in 0..3 {
                    rows[turning_of(end) + i][turning_of(end) + j] += of_arm[i][j];
                }
            }
        }
    }
}

/// How far a unit slide along an `axis` moves an end beyond the swing of its mean arm, while its node has these two `rotations`.
/// A force across this direction does no work on the slide.
fn sliding_direction(rotations: [Rotation; 2], axis: Vec3) -> Vec3 {
    let spin = rotations[1].since(rotations[0]).spin();
    let mean = rotation::mean_turned(rotations, axis);
    geometry::plus(mean, -0.25, geometry::cross(spin, geometry::cross(spin, mean)))
}

/// Tilts the directions of some `ways` of turning so that they span what a hinge has `turned`. The moment in it then does no work.
fn span(ways: &mut [HingeWay], turned: Vec3) {
    let amounts = Vec::from_iter(ways.iter().map(|way| geometry::dot(way.direction, turned)));
    let rest =
        ways.iter().zip(&amounts).fold(turned, |rest, (way, amount)| geometry::plus(rest, -amount, way.direction));
    let square: f64 = amounts.iter().map(|amount| amount * amount).sum();
    for (way, amount) in ways.iter_mut().zip(amounts) {
        way.direction = geometry::plus(way.direction, amount / (square + LEAST_TELLING_TURN.powi(2)), rest);
    }
}

#[inline(never)]
fn stride_between(
    beam: &Beam<f64>,
    start: &EdgeStart<f64, MAX_BASIS_SIZE>,
    course: &EdgeCourse<f64, MAX_BASIS_SIZE>,
    nodes: &[[EndPlace; 2]; 2],
    openings: &[[EndPlace; 2]; 2],
) -> Stride {
    let motions = [0, 1].map(|moment| [0, 1].map(|end| nodes[moment][end].carrying(openings[moment][end]).motion()));
    EdgeStride::new(beam, start, course, &motions)
}

/// The openings after a stride of these `nodes` that leave an edge of this `length` about as bent as it was with those `before`.
fn likely_openings(
    length: f64,
    releases: Releases,
    nodes: &[[EndPlace; 2]; 2],
    before: [EndPlace; 2],
) -> [EndPlace; 2] {
    let [old, new] = nodes.map(|pair| [0, 1].map(|end| pair[end].carrying(before[end])));
    let chord = |[first, second]: [EndPlace; 2]| {
        geometry::plus(geometry::difference(second.shift, first.shift), length, geometry::axis(0))
    };
    let follows_chord = (releases[0] | releases[1]) & SHEAR_FORCES == 0;
    [0, 1].map(|end| {
        let released = releases[end];
        if released >> 3 == 0 {
            return before[end];
        }
        let mut own = new[end].rotation;
        if released & TORQUE != 0 && (released & BENDING_MOMENTS != 0 || releases[1 - end] & BENDING_MOMENTS == 0) {
            own = new[1 - end].rotation.since(old[1 - end].rotation).after(old[end].rotation);
        }
        let from = own.since(old[end].rotation).turn(chord(old));
        let to = chord(new);
        if follows_chord && released & BENDING_MOMENTS == BENDING_MOMENTS {
            own = Rotation::between(from, to).after(own);
        } else if follows_chord && released & BENDING_MOMENTS != 0 {
            let axis = own.turn(geometry::axis(if (released >> 4) & 1 == 1 { 1 } else { 2 }));
            let cosine = geometry::dot(from, to) - geometry::dot(from, axis) * geometry::dot(to, axis);
            let angle = geometry::dot(geometry::cross(from, to), axis).atan2(cosine);
            own = Rotation::about(axis.map(|part| part * angle)).after(own);
        }
        let rotation = nodes[1][end].rotation.inverse().after(own).without(!released >> 3);
        EndPlace { rotation, ..before[end] }
    })
}
