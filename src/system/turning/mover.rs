//! The nodal values that a stride tries, with their forces and their tangent.

use std::cell::RefCell;
use std::sync::Arc;
use std::time::Instant;

use super::attached::{AttachedStride, AttachedTangent, carried_masses, grounded_stride};
use super::constraints::{Constraints, Targets, TurnedConstraints};
use super::course::Course;
use super::edges::TurningEdges;
use super::lagging::{FactorLag, factor_at_anchor};
use super::sums::StrideSums;
use super::tangent::Tangent;
use crate::beam::Striding;
use crate::error::{Error, Result};
use crate::geometry;
use crate::model::{Coefficients, Holding};
use crate::rotation::{self, Matrix3, Rotation, carried_far};
use crate::solver::{ConjugateGradients, FirstIterate, Solve, SolveEnd, Stop, Stopping, Vector, copy};
use crate::system::balance::reactions_to;
use crate::system::context::Activity;
use crate::system::equations::Equations;
use crate::system::fields::Exerted;
use crate::system::journal::Timer;
use crate::system::linear::{Factor, SolveGroup, set_random_forces};
use crate::system::loads::Actions;
use crate::system::state::State;

/// A solve is cut short after so many iterations. Newton's method goes on from what it has by then.
const MOST_ITERATIONS: usize = 400;

/// The greatest component of a rotation is about this share of its angle.
const COMPONENT_SHARE: f64 = 0.7;

/// What a solve is for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SolvePurpose {
    /// The residual, with the symmetric part of the tangent.
    Descent,
    /// A descent that turns no node by much more than this angle.
    BoundedDescent(f64),
    /// The residual, with the whole tangent.
    Balance,
    /// Random forces, to find any motion that lowers the energy.
    Stability,
}

/// Moves a state by strides. All ranks must call a method together.
pub struct Mover<'a> {
    pub edges: TurningEdges<'a>,
    pub(super) actions: Actions,
    pub(super) constraints: Constraints<'a>,
    /// The nodal values that are being tried.
    pub(super) nodes: Vector,
    /// What is prescribed of them.
    pub(super) targets: Targets,
    /// The forces that they leave on the unknowns, and on the fixed components.
    pub(super) residual: Vector,
    /// The forces that they leave on each constrained node, before those are collected.
    pub(super) on_constrained: Vec<[f64; 6]>,
    /// The sums over all ranks, if the stride ends at them.
    pub sums: StrideSums,
    pub(super) turned: TurnedConstraints<'a>,
    attached: AttachedTangent,
    /// The next motion of the nodes.
    pub(super) motion: Vector,
    /// Room for a motion during a product.
    room: Vector,
    /// The vectors of a solve. They make way while a factor is made.
    pub(super) group: SolveGroup,
    factor: Option<Factor<'a>>,
    /// How the rigid bodies are held at the state's anchor.
    anchored: Arc<Holding>,
    pub lag: FactorLag,
    /// The state's anchor is at the nodes.
    is_at_anchor: bool,
    /// The iterations of all solves, until the caller takes them.
    pub iterations: usize,
}

impl<'a> Mover<'a> {
    /// A mover for a `state` that has the support values of a `course`, and whose factor has this `lag`.
    pub fn new(
        equations: &Equations<'a>,
        actions: &Actions,
        state: &State,
        course: &Course,
        lag: FactorLag,
    ) -> Result<Self> {
        let context = &equations.context;
        let zeros = || Vector::zeros(context.partition.nodes.len(), 1);
        let constraints = Constraints::new(equations)?;
        let mut mover = Self {
            edges: TurningEdges::new(equations, actions, course.striding.inertia > 0.)?,
            actions: actions.clone(),
            nodes: zeros()?,
            targets: course.targets.clone(),
            residual: zeros()?,
            on_constrained: Vec::new(),
            sums: StrideSums::default(),
            turned: constraints.turned([state.nodal_values(); 2], &course.targets, None),
            anchored: equations.holding.clone(),
            constraints,
            attached: AttachedTangent::default(),
            motion: zeros()?,
            room: zeros()?,
            group: SolveGroup::new(context, &[1])?,
            factor: None,
            lag,
            is_at_anchor: false,
            iterations: 0,
        };
        mover.hold_at_anchor(state)?;
        Ok(mover)
    }

    pub(super) fn equations(&self) -> &Equations<'a> {
        &self.edges.equations
    }

    /// Finds how the bodies are held at the anchor of a `state`. That must not depend on the time, which the anchor does not keep.
    fn hold_at_anchor(&mut self, state: &State) -> Result<()> {
        let at_rest = Targets::new(self.equations(), &self.actions.supports.at_rest(), 0., 0.)?;
        self.anchored = self.constraints.turned([state.anchor(); 2], &at_rest, None).equations.holding;
        Ok(())
    }

    /// Starts a stride at the nodes of a `state`, which has the support values of a `course`.
    pub fn start(&mut self, state: &State, course: &Course) {
        self.restart(state);
        self.targets = course.targets.clone();
    }

    /// Goes back to the nodes of a `state`.
    pub(super) fn restart(&mut self, state: &State) {
        copy(&mut self.nodes.parts[0], state.nodal_values());
        self.is_at_anchor = false;
    }

    /// Moves the nodes by a `share` of the motion, and to its targets.
    pub(super) fn advance(&mut self, share: f64) {
        self.constraints.advance(&mut self.nodes.parts[0], share, &self.motion.parts[0], &self.targets);
        self.is_at_anchor = false;
    }

    fn attached_stride<'s>(&'s self, striding: Striding, state: &'s State) -> AttachedStride<'s> {
        AttachedStride {
            equations: self.equations(),
            striding,
            nodes: [state.nodal_values(), &self.nodes.parts[0]],
            is_whole: true,
            tangent: AttachedTangent::default(),
            sums: StrideSums::default(),
        }
    }

    /// Finds the residual and the sums, if a stride on this `course` goes from a `state` to the nodes. The tangent is made anew if it
    /// `is_linearised`, with the forces that a `share` of the foreseen motion would cause or else with the true ones.
    pub fn evaluate(
        &mut self,
        state: &mut State,
        course: &Course,
        is_linearised: bool,
        share: Option<f64>,
    ) -> Result<()> {
        let nodes = &self.nodes.parts[0];
        let sums = self.edges.set_forces(course, state, nodes, (is_linearised, share), &mut self.residual)?;
        let mut attached = AttachedStride {
            equations: &self.edges.equations,
            striding: course.striding,
            nodes: [state.nodal_values(), nodes],
            is_whole: true,
            tangent: AttachedTangent::default(),
            sums,
        };
        self.attached = AttachedTangent::default();
        let forces = &mut self.residual.parts[0];
        attached.add_masses(state, forces);
        attached.add_springs(forces);
        attached.add_loads(course, forces);
        self.sums = attached.sums.of_all_ranks(self.edges.equations.context.partition.comm);
        self.attached = attached.tangent;
        self.on_constrained = self.constraints.nodes.iter().map(|&node| forces[node as usize]).collect();

        self.turn_constraints(state, course);
        if !self.turned.equations.holding.has_unknowns_of(&self.anchored) && self.is_sound() {
            self.drop_anchor(state, course)?;
            self.turn_constraints(state, course);
        }
        self.collect(course.striding);
        Ok(())
    }

    fn turn_constraints(&mut self, state: &State, course: &Course) {
        let nodes = &self.nodes.parts[0][..];
        let before = if course.striding.is_in_time() { state.nodal_values() } else { nodes };
        self.turned = self.constraints.turned([before, nodes], &self.targets, Some(&self.anchored));
    }

    /// Collects the residual, and gives the rigid bodies the stiffness that the forces on their arms cause.
    fn collect(&mut self, striding: Striding) {
        let Equations { context, holding, .. } = &self.turned.equations;
        let partition = &context.partition;
        let mut turning = vec![[[0.; 3]; 3]; holding.bodies.all.len()];
        for (node, member) in holding.bodies.own_nodes(partition) {
            let [force, _] = geometry::halves(self.residual.parts[0][node]);
            rotation::add_lever(
                &mut turning[member.body as usize],
                striding.share(),
                holding.bodies.point_of(member).arm,
                force,
            );
        }
        self.turned.collect(&mut self.residual);
        if turning.is_empty() {
            return;
        }
        partition.comm.sum(turning.as_flattened_mut().as_flattened_mut());
        let reactions = reactions_to(&self.turned.equations, &self.residual);
        for (restraint, share) in holding.share_out(partition, |index| reactions[index].map(|value| value.re)) {
            let [force, _] = geometry::halves(restraint.row);
            rotation::add_lever(
                &mut turning[restraint.point.body as usize],
                striding.share() * share,
                restraint.point.arm,
                force,
            );
        }
        for (body, turning) in holding.bodies.all.iter().zip(turning) {
            if let Some(pilot) = partition.local(body.pilot.node) {
                self.attached.push_turning(pilot, turning);
            }
        }
    }

    /// Whether the nodes are values that the edges can take.
    pub(super) fn is_sound(&self) -> bool {
        (self.sums.energy().total() + self.sums.unbalanced).is_finite() && !self.sums.is_crushed()
    }

    /// Gives up the factor, and makes the nodes the anchor of a `state` for the next one.
    fn drop_anchor(&mut self, state: &mut State, course: &Course) -> Result<()> {
        self.factor = None;
        state.ensure_trial(&self.edges.equations.context)?;
        self.edges.keep_tensions(state, &self.nodes.parts[0])?;
        copy(state.anchor_mut(), &self.nodes.parts[0]);
        self.lag = FactorLag::none(course.striding);
        self.is_at_anchor = true;
        self.hold_at_anchor(state)
    }

    /// Makes a factor for a `course`, unless the one at hand serves.
    pub(super) fn ensure_factor(&mut self, state: &mut State, course: &Course) -> Result<()> {
        let design = &self.edges.equations.context.setup.arrangement.preconditioner;
        if !self.is_at_anchor && !self.lag.serves(course.striding, design) {
            let held = self.anchored.clone();
            self.drop_anchor(state, course)?;
            // The residual has been collected for the unknowns that the bodies have had so far.
            if !held.has_unknowns_of(&self.anchored) {
                self.evaluate(state, course, false, Some(1.))?;
            }
        }
        if self.factor.is_none() {
            let context = &self.edges.equations.context;
            self.group = SolveGroup::new(context, &[1])?;
            let of_factor = Course::unloaded(self.lag.striding.unwrap_or(course.striding), self.targets.clone());
            self.factor = Some(factor_at_anchor(&self.edges, &of_factor, state, &self.anchored)?);
        }
        Ok(())
    }

    /// Does `work` with the tangent and the factor, and with the vectors of a solve that has the forces for a `purpose`.
    fn with_solver<T>(
        &mut self,
        purpose: SolvePurpose,
        stopping: Stopping,
        work: impl FnOnce(&ConjugateGradients, Solve) -> Result<T>,
    ) -> Result<T> {
        let began = Instant::now();
        let context = &self.edges.equations.context;
        let SolveGroup { forces, solutions, work: vectors, .. } = &mut self.group;
        if purpose == SolvePurpose::Stability {
            set_random_forces(&context.partition, &mut forces[0]);
            self.turned.collect(&mut forces[0]);
        } else {
            copy(&mut forces[0].parts[0], &self.residual.parts[0]);
        }
        forces[0].clear_fixed(&self.turned.equations.holding.fixed);
        let tangent = Tangent {
            edges: &self.edges,
            attached: &self.attached,
            constraints: &self.turned,
            is_whole: purpose == SolvePurpose::Balance,
            room: RefCell::new(&mut self.room),
        };
        let method = ConjugateGradients {
            comm: context.partition.comm,
            operator: &tangent,
            preconditioner: &*self.factor.as_ref().expect("a factor is made before it is used").preconditioner,
            stopping,
            watch: &|done| context.report(Activity::Iteration(self.iterations + done)),
        };
        let result =
            work(&method, Solve { forces: &mut forces[0], solution: &mut solutions[0], work: &mut vectors[0] });
        context.journal.count(Timer::Solves, began);
        result
    }

    /// Twice the energy that the residual is worth, as the factor measures it.
    pub(super) fn imbalance(&mut self, state: &mut State, course: &Course) -> Result<f64> {
        if !self.equations().context.partition.comm.any(self.residual.largest() > 0.) {
            return Ok(self.sums.unbalanced);
        }
        self.ensure_factor(state, course)?;
        let of_nodes = self.with_solver(SolvePurpose::Descent, self.group.stopping, |method, solve| {
            method.correct(solve.forces, solve.solution)
        })?;
        Ok(of_nodes.abs() + self.sums.unbalanced)
    }

    /// Solves for a `purpose` to a `tolerance`, which leaves the unknowns in the group's solution.
    pub(super) fn solve(
        &mut self,
        state: &mut State,
        course: &Course,
        purpose: SolvePurpose,
        tolerance: f64,
    ) -> Result<SolveEnd> {
        loop {
            self.ensure_factor(state, course)?;
            let setup = self.equations().context.setup;
            let mut stopping = Stopping {
                tolerance,
                patience: None,
                leaves_residual: true,
                doubts_curvature: true,
                ..self.group.stopping
            };
            let most = if self.is_at_anchor {
                MOST_ITERATIONS
            } else {
                self.lag.patience(tolerance, &setup.arrangement.preconditioner)
            };
            stopping.max_iterations = stopping.max_iterations.min(most);
            if let SolvePurpose::BoundedDescent(angle) = purpose {
                stopping.most_rotation = Some(COMPONENT_SHARE * angle);
            }
            // Only where nothing is strained yet does a slow solve show a weak factor, and not a network that is about to buckle.
            if self.is_at_anchor
                && purpose != SolvePurpose::Balance
                && !setup.comm.any(state.nodes.largest() > 0.)
                && !setup.comm.any(self.nodes.largest() > 0.)
            {
                stopping.patience = setup.arrangement.patience;
                stopping.max_iterations = self.group.stopping.max_iterations;
            }
            let end = self.with_solver(purpose, stopping, |method, solve| match purpose {
                SolvePurpose::Balance => method.solve_unsymmetric(solve),
                _ => Ok(method.solve(vec![solve], FirstIterate::Zero)?.remove(0)),
            })?;
            self.iterations += end.history.iterations();
            self.lag.count(tolerance, &end);
            match end.stop {
                Stop::TooSlow => return Err(Error::slow_solve()),
                Stop::Stalled if !self.is_at_anchor => self.lag = FactorLag::default(),
                _ => return Ok(end),
            }
        }
    }

    /// Takes from the residual what the tangent resists the motion with.
    pub(super) fn resist_motion(&mut self) -> Result<()> {
        let room = RefCell::new(&mut self.room);
        let tangent =
            Tangent { edges: &self.edges, attached: &self.attached, constraints: &self.turned, is_whole: true, room };
        tangent.resist(&self.motion.parts[0], &mut self.group.forces[0])?;
        self.residual.add((-1.).into(), &self.group.forces[0]);
        Ok(())
    }

    /// The work of all constraints from a `state` to the nodes on a `course`, if they take up these forces `on_constrained` nodes.
    pub(super) fn constraint_work(&self, state: &State, course: &Course, on_constrained: &[[f64; 6]]) -> f64 {
        let stride = self.attached_stride(course.striding, state);
        let of_node = |(&node, &force): (&u32, &[f64; 6])| -geometry::dot_six(force, stride.increment(node as usize));
        self.equations()
            .context
            .partition
            .comm
            .total(self.constraints.nodes.iter().zip(on_constrained).map(of_node).sum())
    }

    /// Moves a `state` to the nodes, which were last evaluated on this `course`. Returns the sums, with the coarseness and the extremes.
    pub fn commit(&mut self, state: &mut State, course: &Course) -> Result<StrideSums> {
        let comm = self.equations().context.partition.comm;
        let of_edges = self.edges.commit(course, state, &self.nodes.parts[0])?.of_all_ranks(comm);
        if course.striding.is_in_time() {
            for mass in carried_masses(&self.edges.equations) {
                let values = [state.nodal_values()[mass.node], self.nodes.parts[0][mass.node]];
                let velocity = mass.stride(course.striding, values, state.velocity_at(mass.node)).velocity;
                state.velocities.as_mut().expect("a state with masses has their velocities")[mass.node] = velocity;
            }
        }
        copy(state.nodal_values_mut(), &self.nodes.parts[0]);
        self.is_at_anchor = false;
        let mut sums = self.sums;
        sums.take_findings_of(&of_edges);
        Ok(sums)
    }

    /// What each support exerts at the nodes, as they were last evaluated.
    pub fn exerted_by_supports(&self) -> Vec<Exerted> {
        let equations = &self.turned.equations;
        let mut all = Exerted::by_supports(equations, &self.actions.supports, &reactions_to(equations, &self.residual));
        for exerted in &mut all {
            exerted.move_with(&self.nodes.parts[0], |node, load| self.turned.to_global(node, load));
        }
        all
    }

    /// What each table of springs to the ground exerts at the nodes.
    pub fn exerted_by_springs(&self) -> Vec<Exerted> {
        let nodes = &self.nodes.parts[0];
        let mut all = Vec::new();
        for springs in &self.equations().attachments.ground_springs {
            let coefficients = Coefficients { stiffness: springs.stiffness, ..Coefficients::default() };
            let mut exerted = Exerted::by_springs(springs, |node, arm| {
                let resistance =
                    grounded_stride(Striding::AT_REST, &coefficients, [carried_far(nodes[node], arm); 2], false)
                        .resistance;
                geometry::resultant(resistance.map(|part| -part), Rotation::of_node(nodes[node]).turn(arm))
            });
            exerted.move_with(nodes, |_, _| {});
            all.push(exerted);
        }
        all
    }

    /// The mean stress of the periodic cell at the nodes, as they were last evaluated.
    pub fn mean_stress(&self) -> Matrix3 {
        let on_image =
            |image: usize| self.on_constrained[self.constraints.nodes.partition_point(|&node| (node as usize) < image)];
        self.constraints.sides.mean_stress(&self.equations().context.partition, on_image)
    }
}
