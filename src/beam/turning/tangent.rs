//! How an edge's resistance changes as its ends move on.

use super::pose::{EndMotion, Passage, Pose, Proportions, UNKNOWNS, WITHOUT_MEAN, unit};
use super::stride::{EdgeCourse, EdgeStride, RAMP, bulge, coefficient};
use crate::beam::condensed::Shifted;
use crate::beam::ends::{EdgeGeometry, Ends};
use crate::beam::local::Beam;
use crate::simd::{Dual, Number, Real, Triple};

/// A tangent has this share of the stiffness that the forces cause. So a motion that costs nothing, such as that of a buckled round
/// column about its axis, still meets a little resistance.
const GEOMETRIC_SHARE: f64 = 1. - 1e-4;

/// Which forces stiffen or soften a tangent.
#[derive(Clone, Copy)]
pub enum Stressing<R> {
    /// All of the edge's own, with so much more on its chord.
    Whole(Triple<R>),
    /// This tension alone, as it does a string. The tangent is then never negative.
    Tension(R),
}

/// A symmetric matrix on an edge's unknowns, of which only the lower triangle counts.
#[derive(Clone, Copy)]
pub struct TangentMatrix<R>(pub [[R; UNKNOWNS]; UNKNOWNS]);

impl<R: Real> TangentMatrix<R> {
    /// The entry of any `row` and `column`.
    #[inline(always)]
    pub fn at(&self, row: usize, column: usize) -> R {
        self.0[row.max(column)][row.min(column)]
    }

    /// Turns its first so many `unknowns` from the axes of a `geometry` into global axes.
    #[inline(always)]
    pub fn turn_to_global(&mut self, geometry: &EdgeGeometry<R>, unknowns: usize) {
        let axes = [Triple(geometry.axes[0]), Triple(geometry.axes[1]), Triple(geometry.axes[2])];
        for top in (0..unknowns).step_by(3) {
            for left in (0..=top).step_by(3) {
                let mut rows = axes;
                for (i, row) in rows.iter_mut().enumerate() {
                    *row = Triple([self.at(top + i, left), self.at(top + i, left + 1), self.at(top + i, left + 2)])
                        .of_axes(&axes);
                }
                for i in 0..3 {
                    let row = Triple([axes[0].0[i], axes[1].0[i], axes[2].0[i]]).of_axes(&rows);
                    self.0[top + i][left..left + 3].copy_from_slice(&row.0);
                }
            }
        }
    }
}

/// The mean and the gap of the linear edge, for each unknown that is 1 in turn.
#[inline(always)]
fn unit_motions<R: Real>(proportions: &Proportions<R>, passage: &Passage<R>) -> [Ends<R>; UNKNOWNS] {
    let isa = proportions.length.isa();
    let mut motions = [Ends::filled(R::zero(isa)); UNKNOWNS];
    for c in 0..6 {
        let mut half_unit = [R::zero(isa); 6];
        half_unit[c] = R::splat(isa, 0.5);
        let row = passage.on_ends(proportions, &half_unit);
        for unknown in 0..WITHOUT_MEAN {
            motions[unknown].gap[c] = row[unknown / 3].0[unknown % 3];
        }
    }
    for c in 0..3 {
        for i in 0..3 {
            motions[3 + i].mean[3 + c] = passage.mean.axes[0][c].0[i].times(0.5);
            motions[6 + i].mean[3 + c] = passage.mean.axes[1][c].0[i].times(0.5);
            motions[WITHOUT_MEAN + i].mean[c] = passage.mean.frame[c].0[i];
        }
    }
    motions
}

/// The three `values` as dual numbers that change at these `rates`.
#[inline(always)]
fn changing<R: Real>(Triple(values): Triple<R>, Triple(rates): Triple<R>) -> Triple<Dual<R>> {
    Triple([Dual::new(values[0], rates[0]), Dual::new(values[1], rates[1]), Dual::new(values[2], rates[2])])
}

impl<R: Real, const N: usize> EdgeStride<R, N> {
    /// The tangent of a `beam` on this `course`. That of a time step is only near the true one, which is not symmetric.
    #[inline(always)]
    pub fn tangent(&self, beam: &Beam<R, N>, course: &EdgeCourse<R, N>, stressing: Stressing<R>) -> TangentMatrix<R> {
        let isa = beam.isa();
        let unknowns = if course.striding.inertia > 0. { UNKNOWNS } else { WITHOUT_MEAN };
        let mut motions = unit_motions(&self.proportions, &self.passage);
        let mut matrix = TangentMatrix([[R::zero(isa); UNKNOWNS]; UNKNOWNS]);
        if unknowns == UNKNOWNS && beam.dense().is_none() {
            self.follow_the_mass(beam, course.striding.on_stiffness(), &mut motions, &mut matrix);
        }
        let stiffness = R::splat(isa, course.striding.on_stiffness());
        let shift = course.shifts(isa);
        let mut responses = motions;
        if beam.dense().is_some() {
            let respond = beam.responder(&shift);
            for response in &mut responses[..unknowns] {
                *response = respond(response).times(stiffness);
            }
        } else {
            let condensed = beam.condense(Shifted { stiffness, shift });
            for response in &mut responses[..unknowns] {
                *response = condensed.apply(response);
            }
        }
        for row in 0..unknowns {
            for column in 0..=row {
                matrix.0[row][column] = matrix.0[row][column] + motions[row].dot(&responses[column]);
            }
        }

        let share = course.striding.share() * GEOMETRIC_SHARE;
        match stressing {
            Stressing::Whole(more) => {
                self.add_geometric(share, more, &mut matrix);
                if course.loads.is_some() && unknowns == WITHOUT_MEAN {
                    self.add_swing_of_load(share, &motions, &mut matrix);
                }
            }
            Stressing::Tension(tension) => self.add_string(tension.times(share), &mut matrix),
        }
        matrix
    }

    /// Lets the axial parts of these `motions` be those of the mass, which the shortening does not move but the swing of the bulge does. The
    /// stretch itself stays in the `matrix`, with this factor `on_stiffness`.
    #[inline(always)]
    fn follow_the_mass(
        &self,
        beam: &Beam<R, N>,
        on_stiffness: f64,
        motions: &mut [Ends<R>; UNKNOWNS],
        matrix: &mut TangentMatrix<R>,
    ) {
        let mean = &self.passage.mean;
        let bulge = bulge(&self.end.deformation, &self.poses[1].gaps);
        let swings = [
            coefficient(&bulge, 0, 0).of_axes(&mean.frame).cross(mean.frame[0]),
            coefficient(&bulge, 0, 1).of_axes(&mean.frame).cross(mean.frame[0]),
        ];
        let mut stretches = [beam.geometry.length; WITHOUT_MEAN];
        for unknown in 0..WITHOUT_MEAN {
            let motion = &mut motions[unknown];
            stretches[unknown] = motion.gap[0];
            if unknown < 3 {
                motion.gap[0] = mean.frame[0].0[unknown].times(0.5);
            } else {
                motion.mean[0] = swings[0].0[unknown % 3].times(0.5);
                motion.gap[0] = swings[1].0[unknown % 3].times(0.25 / RAMP);
            }
        }
        let axial = (beam.stiffness[0] / beam.geometry.length).times(4. * on_stiffness);
        for row in 0..WITHOUT_MEAN {
            for column in 0..=row {
                matrix.0[row][column] =
                    axial * (stretches[row] * stretches[column] - motions[row].gap[0] * motions[column].gap[0]);
            }
        }
    }

    /// Adds a `share` of the change in the resistance while the forces on the gaps stay as they are. Those have so much `more` on the chord.
    #[inline(always)]
    fn add_geometric(&self, share: f64, more: Triple<R>, matrix: &mut TangentMatrix<R>) {
        let isa = self.proportions.length.isa();
        let still = Triple([R::zero(isa); 3]);
        let forces =
            (Triple::at(&self.on_gaps, 0) + more.along(&self.poses[1].frame)).joined(Triple::at(&self.on_gaps, 3));
        let [first, second]: [EndMotion<R>; 2] = self.ends;
        let swings = [first.swings(), second.swings()];
        for column in 0..WITHOUT_MEAN {
            let mut rates = [still; 3];
            rates[column / 3] = unit(isa, column % 3);
            let mut turning = [[changing(still, still); 3]; 2];
            for end in 0..2 {
                for axis in 0..3 {
                    turning[end][axis] =
                        changing(swings[end][axis], rates[1 + end].cross(self.poses[1].axes[end][axis]));
                }
            }
            let pose = Pose::new(&self.proportions, &turning, changing(second.shift - first.shift, rates[0]));
            let changes = Passage::at(&pose).on_ends(&self.proportions, &forces);
            // The symmetric part of this change is the second derivative of the energy.
            for row in 0..WITHOUT_MEAN {
                let weight = if row == column { share } else { 0.5 * share };
                let entry = &mut matrix.0[row.max(column)][row.min(column)];
                *entry = *entry + changes[row / 3].0[row % 3].rate.times(weight);
            }
        }
    }

    /// Adds a `share` of what the carried force does as it swings round with the bulge that bending causes.
    #[inline(always)]
    fn add_swing_of_load(&self, share: f64, motions: &[Ends<R>; UNKNOWNS], matrix: &mut TangentMatrix<R>) {
        let length = self.proportions.length;
        let frame = &self.poses[1].frame;
        // The mean bulge is a sixth of the length times the gap of the rotation, and each end turns it by half.
        let factor = (length * length).times(-share / 12.);
        for column in 0..WITHOUT_MEAN {
            let gap = &motions[column].gap;
            let moment = (frame[2] * gap[4] - frame[1] * gap[5]).cross(self.carried) * factor;
            for row in 3..WITHOUT_MEAN {
                let weight = if row == column { 2. } else { 1. };
                let entry = &mut matrix.0[row.max(column)][row.min(column)];
                *entry = *entry + moment.0[row % 3].times(weight);
            }
        }
    }

    /// Adds what a string with this `tension` resists.
    #[inline(always)]
    fn add_string(&self, tension: R, matrix: &mut TangentMatrix<R>) {
        let chord = self.poses[1].chord;
        let square = chord.dot(chord);
        let sideways = tension / square.sqrt();
        for row in 0..3 {
            matrix.0[row][row] = matrix.0[row][row] + sideways;
            for column in 0..=row {
                matrix.0[row][column] = matrix.0[row][column] - sideways * chord.0[row] * chord.0[column] / square;
            }
        }
    }
}
