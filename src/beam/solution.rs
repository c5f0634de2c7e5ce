//! The solution along an edge, such that it meets the nodes.
//!
//! The method's polynomials miss the nodal values by a small jump. So the forces get the two highest terms that make
//! them the numerical fluxes at the ends, and their strains are integrated from node to node. That gains an order,
//! and is exact for a uniform edge under a uniform static load.

use std::sync::LazyLock;

use super::basis::{self, MAX_BASIS_SIZE, Polynomials, classical};
use super::edge::Edge;
use super::ends::{Ends, PARTNER, SHEAR_SIGN};
use super::geometric::{FORCE_TERMS, SectionForces, Sway};
use super::hinge::{Hinges, Releases};
use super::local::{Beam, Energy, FreeShape};
use super::method::Discretisation;
use super::series::{LegendreSeries, TERMS};
use super::state::{Derivative, FREE_COMPONENTS, StateLayout};
use super::stress::SectionModuli;
use super::turning::TurnedEdge;
use crate::geometry;

/// The solution at one point of an edge.
#[derive(Debug, Clone, Copy)]
pub struct Sample {
    /// The displacement, in global axes.
    pub displacement: [f64; 3],
    /// The section's rotation, in global axes.
    pub rotation: [f64; 3],
    /// The velocity, in global axes.
    pub velocity: [f64; 3],
    /// The force that the part beyond the point exerts on the part before it, in the edge's frame: tension is positive.
    pub force: [f64; 3],
    /// The moment that the part beyond the point exerts on the part before it, in the edge's frame.
    pub moment: [f64; 3],
}

/// Stresses are looked for at the ends of so many stretches. A smooth peak between two is missed by under 0.4%.
const STRESS_STRETCHES: usize = 16;

/// The classical Legendre polynomials at each point where stresses are looked for.
static AT_STRESS_POINTS: LazyLock<[[f64; TERMS]; STRESS_STRETCHES + 1]> = LazyLock::new(|| {
    std::array::from_fn(|point| {
        let mut values = classical(2. * point as f64 / STRESS_STRETCHES as f64 - 1.);
        std::array::from_fn(|_| values.next().unwrap_or(0.))
    })
});

/// One edge with its solution.
#[derive(Clone, Copy)]
pub struct EdgeSolution<'a> {
    pub edge: Edge,
    pub method: Discretisation,
    /// The edge's polynomials and their rates, as [`StateLayout`] orders them.
    pub state: &'a [f64],
    /// The displacement and rotation of its two nodes, in global axes.
    pub ends: [[f64; 6]; 2],
    pub releases: Releases,
    pub moduli: SectionModuli,
    /// The coefficients of its free strain, by component and then by degree. It is empty if there is none.
    pub free_strain: &'a [f64],
    pub preload: Option<EdgePreload>,
    /// Where its ends are, if its motion is large. Its polynomials then have only its deformation, in its own frame.
    pub turned: Option<TurnedEdge>,
}

/// The forces that an edge has before it moves.
#[derive(Clone, Copy)]
pub struct EdgePreload {
    pub forces: SectionForces<f64>,
    /// They are a part of the solution's forces and stresses. Those of a mode or of an amplitude are only the changes.
    pub is_shown: bool,
}

/// What strains an edge along its length.
struct Straining {
    /// The edge's own ends, which differ from its nodes' at a hinge.
    ends: Ends<f64>,
    /// The method's strains, free ones included, with tension positive.
    strains: [LegendreSeries; 6],
    /// The method's section forces, with tension positive, and those of a preload that is shown.
    forces: [LegendreSeries; 6],
    /// What turns each force into the numerical flux at both ends.
    corrections: [LegendreSeries; 6],
}

impl Straining {
    /// One `component` of the section forces, with its correction.
    fn force(&self, component: usize) -> LegendreSeries {
        self.forces[component].plus(1., self.corrections[component])
    }

    /// Gives the forces of an edge with this `deformation` what large motions add: the moment of the axial force about the bent axis, and
    /// the forces that its `ends` have in their own axes.
    fn turn(&mut self, deformation: [LegendreSeries; 6], ends: [[f64; 6]; 2]) {
        let tension = self.force(0).0[0];
        for u in 1..3 {
            self.forces[PARTNER[u]] = self.forces[PARTNER[u]].plus(SHEAR_SIGN[u] * tension, deformation[u]);
        }
        for c in 0..6 {
            let [first, last] = self.force(c).ends();
            self.forces[c] =
                self.forces[c].plus(1., LegendreSeries::meeting([ends[0][c] - first, ends[1][c] - last], 0));
        }
    }
}

impl Edge {
    /// The six polynomials of one `derivative` of a `state`, in global axes, at the fraction `xi` of the edge.
    pub fn polynomials_at(&self, layout: StateLayout, state: &[f64], derivative: Derivative, xi: f64) -> [f64; 6] {
        let phi = basis::values(xi);
        let value = |coefficients: [f64; MAX_BASIS_SIZE]| coefficients.iter().zip(phi).map(|(a, b)| a * b).sum::<f64>();
        let local = layout.polynomials(state, derivative).map(value);
        self.geometry().to_global(&local)
    }
}

impl EdgeSolution<'_> {
    fn polynomials(&self, derivative: Derivative) -> Polynomials<f64> {
        self.method.state_layout().polynomials(self.state, derivative)
    }

    /// The shape of its free strain, if it has one.
    fn free_shape(&self, beam: &Beam<f64>) -> Option<FreeShape<f64>> {
        if self.free_strain.is_empty() {
            return None;
        }
        let mut strain = [[0.; MAX_BASIS_SIZE]; FREE_COMPONENTS.len()];
        for (polynomial, coefficients) in strain.iter_mut().zip(self.free_strain.chunks(beam.basis_size)) {
            polynomial[..beam.basis_size].copy_from_slice(coefficients);
        }
        let (shape, _) = beam.free_shape(&strain);
        Some(shape)
    }

    pub fn energy(&self) -> Energy {
        let values = self.polynomials(Derivative::Value);
        let velocities = self.polynomials(Derivative::Velocity);
        self.edge.discretised(self.method, |beam| {
            let free = self.free_shape(beam);
            let mut energy = beam.energy(&values, &velocities, &self.own_ends(beam, free.as_ref()), free.as_ref());
            if let Some(EdgePreload { forces, .. }) = self.preload {
                let sway = Sway { geometry: beam.geometry, bending_shares: beam.bending_shares(), forces };
                let nodal = self.nodal_ends(beam);
                energy.strain += 0.5 * nodal.dot(&sway.apply_with_hinges(&self.hinges(), &nodal));
            }
            energy
        })
    }

    /// The greatest angle by which a section turns, and the edge's [`Beam::compression`].
    pub fn rotation_and_compression(&self) -> [f64; 2] {
        self.edge.discretised(self.method, |beam| {
            let free = self.free_shape(beam);
            let ends = self.own_ends(beam, free.as_ref());
            let values = self.polynomials(Derivative::Value);
            [beam.greatest_rotation(&values, &ends), beam.compression(&ends, free.as_ref())]
        })
    }

    fn hinges(&self) -> Hinges<f64> {
        Hinges::new(&[self.releases], self.edge.length)
    }

    fn nodal_ends(&self, beam: &Beam<f64>) -> Ends<f64> {
        beam.geometry.split(&self.ends[0], &self.ends[1])
    }

    /// The edge's own ends, which differ from its nodes' at a hinge.
    fn own_ends(&self, beam: &Beam<f64>, free: Option<&FreeShape<f64>>) -> Ends<f64> {
        if let Some(turned) = &self.turned {
            return turned.in_frame(beam);
        }
        let ends = self.nodal_ends(beam);
        if self.releases == [0; 2] {
            return ends;
        }
        beam.own_ends(&self.hinges(), &self.polynomials(Derivative::Value), &ends, free)
    }

    /// The force and the moment that it exerts on each of its two nodes, in global axes. Those of a preload and of damping are left out.
    pub fn forces_on_nodes(&self) -> [[f64; 6]; 2] {
        self.edge.discretised(self.method, |beam| {
            let free = self.free_shape(beam);
            let ends = self.own_ends(beam, free.as_ref());
            let mut deformation = self.polynomials(Derivative::Value);
            beam.add_rigid(&mut deformation, &ends.mean, -1.);
            let (_, mut taken) = beam.forces(&deformation, &ends.gap);
            if let Some(free) = &free {
                taken = taken.minus(&free.on_ends);
            }
            if let Some(EdgePreload { forces, .. }) = self.preload {
                let sway = Sway { geometry: beam.geometry, bending_shares: beam.bending_shares(), forces };
                taken = taken.plus(&sway.apply_with_hinges(&self.hinges(), &self.nodal_ends(beam)));
            }
            beam.geometry.join(&taken).map(|load| load.map(|part| -part))
        })
    }

    /// The parabolas nearest to its section forces, and a bound on what each leaves out.
    pub fn parabolic_forces(&self) -> (SectionForces<f64>, [f64; 6]) {
        let straining = self.edge.discretised(self.method, |beam| self.straining(beam));
        let mut forces = SectionForces([[0.; FORCE_TERMS]; 6]);
        let mut left_out = [0.; 6];
        for c in 0..6 {
            let LegendreSeries(terms) = straining.force(c);
            forces.0[c].copy_from_slice(&terms[..FORCE_TERMS]);
            left_out[c] = terms[FORCE_TERMS..].iter().map(|term| term.abs()).sum();
        }
        (forces, left_out)
    }

    /// The axial stress of the greatest magnitude along the edge, and the greatest bending stress.
    pub fn stresses(&self) -> [f64; 2] {
        let mut at_points = self.sections_along([0, 4, 5]).map(|(moduli, forces)| moduli.stresses(forces));
        let mut greatest = at_points.next().unwrap_or_default();
        for stresses in at_points {
            for i in 0..2 {
                if stresses[i].abs() > greatest[i].abs() {
                    greatest[i] = stresses[i];
                }
            }
        }
        greatest
    }

    /// The greatest von Mises stress along the edge, or NaN if its section does not tell it.
    pub fn von_mises(&self) -> f64 {
        self.von_mises_along().fold(f64::NAN, f64::max)
    }

    /// The fraction of the edge at which its von Mises stress is greatest. Where it is level, that is the middle.
    pub fn place_of_von_mises(&self) -> f64 {
        const LEVEL: f64 = 1. - 1e-9;
        let greatest = self.von_mises();
        let peaks = self.von_mises_along().enumerate().filter(|&(_, stress)| stress >= LEVEL * greatest);
        let nearest_to_middle = peaks.map(|(point, _)| point).min_by_key(|point| point.abs_diff(STRESS_STRETCHES / 2));
        match nearest_to_middle {
            Some(point) => point as f64 / STRESS_STRETCHES as f64,
            None => 0.5,
        }
    }

    /// The von Mises stress at evenly spaced points.
    fn von_mises_along(&self) -> impl Iterator<Item = f64> {
        self.sections_along([0, 1, 2, 3, 4, 5]).map(|(moduli, forces)| moduli.von_mises(forces))
    }

    /// The greatest magnitudes along the edge of N, V, V, T, M and M, where V and M are the resultants of two
    /// components.
    pub fn greatest_forces(&self) -> [f64; 6] {
        let mut squares = [0f64; 4];
        for (_, forces) in self.sections_along([0, 1, 2, 3, 4, 5]) {
            let [normal, shear_1, shear_2, torque, moment_1, moment_2] = forces.map(|force| force * force);
            let at_point = [normal, shear_1 + shear_2, torque, moment_1 + moment_2];
            for i in 0..4 {
                squares[i] = squares[i].max(at_point[i]);
            }
        }
        let [normal, shear, torque, bending] = squares.map(f64::sqrt);
        [normal, shear, shear, torque, bending, bending]
    }

    /// The section and its forces at evenly spaced points. Only these `components` are found, and the others are zero.
    fn sections_along<const N: usize>(
        &self,
        components: [usize; N],
    ) -> impl Iterator<Item = (SectionModuli, [f64; 6])> {
        let straining = self.edge.discretised(self.method, |beam| self.straining(beam));
        let series = components.map(|c| straining.force(c));
        let taper = self.edge.taper();
        AT_STRESS_POINTS.iter().enumerate().map(move |(point, values)| {
            let mut forces = [0.; 6];
            for (&c, force) in components.iter().zip(&series) {
                forces[c] = force.0.iter().zip(values).map(|(term, p)| term * p).sum();
            }
            let size = 1. + (taper - 1.) * point as f64 / STRESS_STRETCHES as f64;
            (self.moduli.scaled(size), forces)
        })
    }

    /// The solution at the fraction `xi` of the edge.
    pub fn sample(&self, xi: f64) -> Sample {
        let (motion, forces) = self.edge.discretised(self.method, |beam| self.motion_and_forces(beam, xi));
        let [displacement, rotation] = geometry::halves(motion);
        let [force, moment] = geometry::halves(forces);
        Sample { displacement, rotation, velocity: self.velocity(xi), force, moment }
    }

    /// The velocity at the fraction `xi` of the edge, in global axes. It costs far less than a whole [`Self::sample`].
    pub fn velocity(&self, xi: f64) -> [f64; 3] {
        let rates = self.edge.polynomials_at(self.method.state_layout(), self.state, Derivative::Velocity, xi);
        let [velocity, _angular] = geometry::halves(rates);
        velocity
    }

    /// The strains and section forces along the edge, and the corrections that make them meet the nodes.
    fn straining(&self, beam: &Beam<f64>) -> Straining {
        let free = self.free_shape(beam);
        let ends = self.own_ends(beam, free.as_ref());
        let mut deformation = self.polynomials(Derivative::Value);
        beam.add_rigid(&mut deformation, &ends.mean, -1.);
        let mut gap = ends.gap;
        let (strains, mut forces) = beam.strains_and_forces(&deformation, &gap);
        if let Some(free) = &free {
            free.take_from(beam, &mut deformation, &mut gap);
            (_, forces) = beam.strains_and_forces(&deformation, &gap);
        }
        let of_ends = self.turned.map(|turned| {
            let (inside, on_ends) = beam.forces(&deformation, &gap);
            turned.end_forces(beam, &self.polynomials(Derivative::Value), &inside, &on_ends.gap)
        });
        let series = |rows: &Polynomials<f64>, sign: f64| {
            rows.each_ref().map(|row| LegendreSeries::new(row, beam.basis_size, sign))
        };
        let deformation = series(&deformation, 1.);
        let mut corrections: [LegendreSeries; 6] = std::array::from_fn(|c| {
            let [first, last] = deformation[c].ends();
            let at_start = beam.tau[c] * (first + gap[c]);
            let at_end = beam.tau[c] * (gap[c] - last);
            LegendreSeries::meeting([at_start, at_end], self.method.degree)
        });
        // A moment is the integral of its shear force, and so takes that one's correction too. It vanishes at the ends.
        for c in 1..3 {
            let integral = corrections[c].integral(beam.geometry.length, 0.);
            corrections[PARTNER[c]] = corrections[PARTNER[c]].plus(-SHEAR_SIGN[c], integral);
        }
        let mut forces = series(&forces, -1.);
        if let Some(EdgePreload { forces: of_preload, is_shown: true }) = self.preload {
            for c in 0..6 {
                for k in 0..FORCE_TERMS {
                    forces[c].0[k] += of_preload.0[c][k];
                }
            }
        }
        let mut straining = Straining { ends, strains: series(&strains, -1.), forces, corrections };
        if let Some(of_ends) = of_ends {
            straining.turn(series(&self.polynomials(Derivative::Value), 1.), of_ends);
        }
        straining
    }

    /// At the fraction `xi` of the edge: the displacement and rotation in global axes, and the section forces in the
    /// edge's frame.
    fn motion_and_forces(&self, beam: &Beam<f64>, xi: f64) -> ([f64; 6], [f64; 6]) {
        let length = beam.geometry.length;
        let straining = self.straining(beam);
        let Straining { ends, strains, corrections, .. } = &straining;
        if xi == 0. || xi == 1. {
            let end = xi as usize;
            let motion = match &self.turned {
                _ if self.releases[end] == 0 => self.ends[end],
                Some(turned) => turned.motion_at(beam, xi, ends.gap.map(|gap| (2. * xi - 1.) * gap)),
                None => beam.geometry.nodal_values(ends)[end],
            };
            let forces = std::array::from_fn(|c| straining.force(c).ends()[end]);
            return (motion, forces);
        }
        let forces = std::array::from_fn(|c| straining.force(c).at(xi));

        // A general section has no one compliance for each component, and keeps the method's own strains.
        let compliance = |c: usize| if beam.general.is_some() { 0. } else { beam.stiffness[c].recip() };
        let strain = |c: usize| strains[c].plus(compliance(c), corrections[c]);
        let rotation = |c: usize| strain(c).integral(length, ends.gap[c]);
        let mut local = [0.; 6];
        for u in 0..3 {
            let r = PARTNER[u];
            let slope = strain(u).plus(SHEAR_SIGN[u], rotation(r));
            let deflection = slope.integral(length, ends.gap[u]);
            let rigid_swing = SHEAR_SIGN[u] * ends.mean[r] * (xi - 0.5) * length;
            local[u] = ends.mean[u] + rigid_swing + deflection.at(xi);
            local[r] = ends.mean[r] + rotation(r).at(xi);
        }
        (
            self.turned.map_or_else(|| beam.geometry.to_global(&local), |turned| turned.motion_at(beam, xi, local)),
            forces,
        )
    }
}
