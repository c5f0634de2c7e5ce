//! Making a plan: the choice of solver, and the division of the budget.

use std::cell::OnceCell;
use std::sync::Arc;

use super::choices::{Plan, coarse_mesh};
use super::factors::{BLOCK, FactorBytes, coarse_bytes, is_solid};
use super::needs::{Needs, Resources};
use super::{cost, levels};
use crate::analysis::driver::Analysis;
use crate::comm::Alone;
use crate::error::{Error, Result};
use crate::model::{Model, Remarks, Rigid, RigidBodies};
use crate::network::{Network, Outline, leader_of};
use crate::solver::{Design, Dissection, MultilevelDesign, Residence, SolverKind, SolverSettings};
use crate::store::files::free_space;
use crate::store::memory::{BASELINE, Budget, MIB};
use crate::stream::Partition;
use crate::system::{Arrangement, doubled_pairs};

/// The edges stay mapped only beside a factor in levels of this many times the likely size.
const FACTOR_MARGIN: f64 = 1.25;

/// More hats than this make a coarse system that costs more than it gives.
const MAX_HATS: usize = 1 << 21;

/// After a slow solve, a complete factor on disk is taken only if it needs at most so many times the patience of a stronger one in
/// levels. That one may be slow in its turn.
const DOUBT_OF_LEVELS: usize = 8;

/// A complete factor that was expected to fit in memory stays there if it is larger by at most so many bytes. The baseline has room for them.
const UNDERESTIMATE: u64 = 4 * MIB;

/// What a run has planned before.
#[derive(Clone, Copy)]
pub enum EarlierPlan<'a> {
    None,
    /// Its choices are to stand.
    Kept(&'a Plan),
    /// Its solves were too slow.
    TooSlow(&'a Plan),
}

/// All that a plan goes by.
pub struct Planner<'a> {
    settings: SolverSettings,
    needs: Needs,
    outline: &'a Outline,
    network: Option<&'a Network>,
    /// The ids at the ends of the springs between nodes, two for each.
    spring_ends: Vec<i64>,
    bodies: Vec<Rigid>,
    budget: Budget,
    ranks: usize,
    /// Dense matrices have been given more than their likely size.
    has_growth: bool,
    /// The nested dissection of the network, once a plan has needed it.
    ordering: OnceCell<Arc<Dissection>>,
}

impl<'a> Planner<'a> {
    /// For a network with this `outline`. Only the `network` itself tells what a complete factorisation costs, so
    /// `auto` never chooses one without it.
    pub fn new(
        model: &Model,
        analysis: &dyn Analysis,
        outline: &'a Outline,
        network: Option<&'a Network>,
        resources: &Resources,
    ) -> Result<Self> {
        let &Resources { budget, ranks, .. } = resources;
        // Solving side by side gains less than keeping the factor and the operator in memory.
        let mut needs = Needs::new(model, analysis, outline, resources, analysis.workload().solves_together)?;
        while needs.workload.solves_together > 1 {
            let resident = levels::in_hand(&needs) + levels::factor_bytes(&needs, levels::USUAL) + needs.operator;
            if budget.spare(needs.always + needs.stepping) >= resident {
                break;
            }
            needs = Needs::new(model, analysis, outline, resources, needs.workload.solves_together.div_ceil(2))?;
        }
        let has_growth = resources.growth > 0;
        Ok(Self {
            settings: model.solver,
            needs,
            outline,
            network,
            spring_ends: model.fittings.pairs().flatten().collect(),
            bodies: model.fittings.bodies.clone(),
            budget,
            ranks,
            has_growth,
            ordering: OnceCell::new(),
        })
    }

    /// The fastest plan, or a refusal of the budget. It goes by what an `earlier` one has shown.
    pub fn choose(&self, earlier: EarlierPlan) -> Result<Plan> {
        let mut plan = match earlier {
            EarlierPlan::None => self.fastest(None)?,
            EarlierPlan::Kept(earlier) => self.fastest(Some(earlier))?,
            EarlierPlan::TooSlow(earlier) => self.stronger(earlier)?,
        };
        plan.arrangement.patience = plan.levels.and_then(|design| self.patience(&design));
        Ok(plan)
    }

    /// Whether the settings let it choose a complete factor.
    fn may_choose_direct(&self) -> bool {
        self.settings.kind == SolverKind::Auto
            && self.ranks == 1
            && self.settings.subdomains.is_none()
            && self.network.is_some()
    }

    /// The next stronger factor in levels after this `design`, if there is one and the settings allow it.
    fn stronger_levels(&self, design: MultilevelDesign) -> Option<MultilevelDesign> {
        if self.settings.drop_tolerance.is_some() { None } else { levels::stronger(design) }
    }

    /// The plan that follows one whose solves were too `slow`.
    fn stronger(&self, slow: &Plan) -> Result<Plan> {
        let design = slow.levels.ok_or_else(Error::slow_solve)?;
        if self.may_choose_direct() {
            self.ordering()?;
        }
        if self.patience_before_direct(&design).is_some() {
            return Ok(Plan { is_strengthened: true, ..self.plan_for(SolverKind::Direct, None)? });
        }
        // If the complete factor has turned out too large and there is no other, the slow one goes on without a limit to its patience.
        let stronger = self.stronger_levels(design);
        let plan = self.in_levels(slow.solver, stronger.unwrap_or(design))?;
        let mut memory_for_direct = None;
        if self.may_choose_direct()
            && !slow.is_strengthened
            && let Err(refusal) = self.plan_for(SolverKind::Direct, None)
        {
            memory_for_direct = refusal.shortfall().map(|shortfall| shortfall.enough);
        }
        Ok(Plan { memory_for_direct, is_strengthened: slow.is_strengthened || stronger.is_some(), ..plan })
    }

    /// The complete factor as far as it is known, if it may be chosen and memory and disk have room for it.
    fn possible_direct(&self) -> Option<FactorBytes> {
        if !self.may_choose_direct() {
            return None;
        }
        let factor = self.direct_bytes();
        let network = self.network?;
        let plan = self.with_complete_factors(SolverKind::Direct, Design::default(), factor, 0).ok()?;
        let has_disk = factor.spilled == 0 || free_space(&network.path).is_none_or(|free| plan.disk < free);
        has_disk.then_some(factor)
    }

    /// The iterations of a solve with this `design` beyond which a complete factor is quicker, if that is the one to go on with.
    fn patience_before_direct(&self, design: &MultilevelDesign) -> Option<usize> {
        let factor = self.possible_direct()?;
        let patience = cost::patience_before_direct(&self.needs, design, factor, self.ordering.get().map(Arc::as_ref));
        let is_dear = factor.spilled > 0 && patience > DOUBT_OF_LEVELS * cost::patience_before_stronger(&self.needs);
        if is_dear && self.stronger_levels(*design).is_some() { None } else { Some(patience) }
    }

    /// The iterations of a solve with this `design` beyond which a stronger plan is quicker, if there is any.
    fn patience(&self, design: &MultilevelDesign) -> Option<usize> {
        let before_stronger = self.stronger_levels(*design).map(|_| cost::patience_before_stronger(&self.needs));
        let patience = self.patience_before_direct(design).or(before_stronger);
        // A user who has chosen the solver may also bound its iterations.
        let most = if self.settings.kind == SolverKind::Auto { self.settings.max_iterations } else { usize::MAX };
        Some(patience?.min(most))
    }

    /// The fastest plan. The choices of an `earlier` plan stand if they still fit, so that a resumed run has the same bits.
    fn fastest(&self, earlier: Option<&Plan>) -> Result<Plan> {
        let settings = &self.settings;
        if settings.kind == SolverKind::TwoLevel && self.ranks > 1 {
            return Err(Error::input("the solver \"paper\" runs in one process only").at_key("solver.kind"));
        }
        if settings.kind == SolverKind::TwoLevel && self.needs.workload.copies > 1 {
            return Err(Error::input("the solver \"paper\" cannot solve for waves with a phase").at_key("solver.kind"));
        }
        if let Some(earlier) = earlier
            && earlier.ranks == self.ranks
            && [earlier.solver, SolverKind::Auto].contains(&settings.kind)
            && let Ok(plan) = self.plan_for(earlier.solver, earlier.levels)
        {
            return Ok(Plan { is_strengthened: earlier.is_strengthened, ..plan });
        }
        if settings.kind != SolverKind::Auto {
            return self.plan_for(settings.kind, None);
        }
        let in_levels = self.plan_for(SolverKind::Multilevel, None)?;
        let hardness = match self.network {
            Some(network) if is_solid(self.outline) => cost::hardness(&self.needs, network)?,
            _ => 1.,
        };
        if let Some(design) = &in_levels.levels
            && self.may_choose_direct()
            && cost::direct_may_win(&self.needs, design, hardness, self.budget)
            && let Ok(Some(ordering)) = self.ordering()
            && let Some(factor) = self.possible_direct()
            && cost::direct_wins(&self.needs, design, hardness, factor, ordering)
        {
            return self.plan_for(SolverKind::Direct, None);
        }
        Ok(in_levels)
    }

    /// The plan with this `solver`. If that has a factor in levels, the factor has the `earlier` design if there is one.
    fn plan_for(&self, solver: SolverKind, earlier: Option<MultilevelDesign>) -> Result<Plan> {
        match solver {
            SolverKind::TwoLevel => self.published(),
            SolverKind::Direct if self.ranks == 1 => {
                let ordering = self.ordering()?.cloned();
                let factor = self.direct_bytes();
                let room = Some(factor.most + if factor.spilled == 0 { UNDERESTIMATE } else { 0 });
                self.with_complete_factors(solver, Design::Direct { ordering, room }, factor, 0)
            }
            _ => {
                let design = earlier.unwrap_or_else(|| self.design_of_levels(solver));
                self.in_levels(solver, levels::with_settings(design, &self.settings, self.outline.sizes.nodes))
            }
        }
    }

    /// The bytes of one complete factor, by its order if that has been found. What has no room in memory is on disk.
    fn direct_bytes(&self) -> FactorBytes {
        let needs = &self.needs;
        let ordering = self.ordering.get().map(Arc::as_ref);
        let whole = FactorBytes::direct(needs, self.outline, ordering);
        // A refusal makes the dense matrices give up their growth, which is better than sending the user's factor to disk.
        if self.has_growth && self.settings.kind == SolverKind::Direct {
            return whole;
        }
        let room = self.budget.spare(needs.always + whole.working.max(needs.stepping + whole.scratch));
        whole.within(room, needs.threads, ordering)
    }

    /// The plan with the published method.
    fn published(&self) -> Result<Plan> {
        let grid = coarse_mesh(self.outline, self.settings.coarse_size);
        if grid.hats() > MAX_HATS {
            let cause = format!("this coarse mesh would have more than {MAX_HATS} vertices");
            return Err(Error::input(cause).at_key("solver.coarse_size"));
        }
        let factors = FactorBytes::published(&self.needs, self.network, &grid)?;
        self.with_complete_factors(SolverKind::TwoLevel, Design::TwoLevel(Box::new(grid)), factors, coarse_bytes(&grid))
    }

    /// The richest factor that pays, and leaves room for the operator.
    fn design_of_levels(&self, solver: SolverKind) -> MultilevelDesign {
        let needs = &self.needs;
        let free = self.budget.spare(needs.always + needs.stepping + levels::in_hand(needs));
        let fits = |tolerances, beside: u64| levels::factor_bytes(needs, tolerances) + beside <= free;
        // On several ranks it stands in for `direct`.
        let wants_richest = levels::has_many_solves(needs) || solver == SolverKind::Direct;
        let tolerances = if wants_richest && fits(levels::FOR_MANY_SOLVES, needs.operator) {
            levels::FOR_MANY_SOLVES
        } else if fits(levels::FOR_AMPLE_MEMORY, needs.operator) {
            levels::FOR_AMPLE_MEMORY
        } else if fits(levels::USUAL, 0) {
            levels::USUAL
        } else {
            levels::FOR_DISK
        };
        let nodes = self.needs.workload.copies * self.outline.sizes.nodes;
        let is_solid = is_solid(self.outline);
        levels::design(needs, nodes, is_solid, tolerances, self.budget.spare(needs.always))
    }

    /// The order of a complete factor of the whole network, unless there is no room for such a factor at all.
    fn ordering(&self) -> Result<Option<&Arc<Dissection>>> {
        let matrix_bytes = BLOCK * (self.needs.nodes + self.needs.edges) as f64;
        if let Some(network) = self.network
            && self.ordering.get().is_none()
            && self.ranks == 1
            && matrix_bytes <= self.budget.spare(self.needs.always) as f64
        {
            let mut pairs = network.edge_nodes.gather(0..network.sizes().edges)?;
            // A spring on a node that is not there is refused later.
            for ends in network.find_nodes(&self.spring_ends)?.as_chunks::<2>().0 {
                if let [Some(a), Some(b)] = *ends {
                    pairs.push([a as u32, b as u32]);
                }
            }
            let ties = network.ties()?;
            let copies = self.needs.workload.copies;
            let mut bodies = RigidBodies::default();
            if !self.bodies.is_empty() {
                bodies = RigidBodies::new(&Partition::new(network, &Alone)?, &self.bodies, &mut Remarks::default())?;
            }
            let leaders = |pair: [u32; 2]| pair.map(|node| bodies.pilot_of(leader_of(&ties, node)));
            let has_image = |pair: [u32; 2]| pair.iter().any(|&node| leader_of(&ties, node) != node);
            let mut coupled: Box<dyn Iterator<Item = [u32; 2]>> = if copies == 1 {
                Box::new(pairs.into_iter().map(leaders))
            } else {
                Box::new(pairs.into_iter().flat_map(|pair| doubled_pairs(leaders(pair), has_image(pair))))
            };
            let ordering =
                Dissection::new(copies * network.sizes().nodes, &mut (&mut coupled).filter(|[a, b]| a != b))?;
            self.ordering.get_or_init(|| Arc::new(ordering));
        }
        Ok(self.ordering.get())
    }

    /// Refuses the budget if it is less than these `bytes` beside what is always needed.
    fn require(&self, solver: SolverKind, bytes: u64) -> Result<()> {
        let kind = serde_json::to_string(&solver).unwrap_or_default();
        let least = self.needs.always + bytes.max(self.needs.checking);
        self.budget.require(least, &format!("this run, with the solver {kind},"))
    }

    /// The bytes that stay mapped of the arrays that a step reads only once, if the solver takes so many `bytes`. The
    /// operator comes first.
    fn kept_edge_bytes(&self, bytes: u64) -> u64 {
        self.budget.spare(self.needs.always + bytes + self.needs.operator).min(self.needs.edge_arrays)
    }

    /// The bytes that shapes may take beside these others. Beyond their likely need, they share the rest with the factor.
    fn room_for_shapes(&self, bytes: u64) -> u64 {
        if self.needs.shapes == 0 {
            return 0;
        }
        let spare = self.budget.spare(self.needs.always + bytes);
        spare.min(self.needs.shapes.midpoint(spare))
    }

    /// The expected peak beside the factors, given the bytes that they need while `working` and while `solving`.
    fn memory_beside_factors(&self, working: u64, solving: u64, kept_edge_bytes: u64) -> u64 {
        let needs = &self.needs;
        let in_flight = (needs.in_flight as f64 * kept_edge_bytes as f64 / needs.edge_arrays as f64) as u64;
        let stepping = needs.stepping - in_flight + solving + kept_edge_bytes;
        // Settling the start has mapped the edges before the set-up.
        let setup = working + if needs.workload.has_short_steps { kept_edge_bytes } else { 0 };
        // The baseline includes a margin.
        BASELINE / 2 + needs.always + stepping.max(setup)
    }

    /// The plan with complete `factors` of this `design`, and so many bytes for a `coarse` system.
    fn with_complete_factors(
        &self,
        solver: SolverKind,
        design: Design,
        factors: FactorBytes,
        coarse: u64,
    ) -> Result<Plan> {
        let needs = &self.needs;
        // The set-up is over before the vectors are first written.
        let least = coarse + factors.most + factors.working.max(needs.stepping + factors.scratch);
        self.require(solver, least)?;
        let kept_edge_bytes = self.kept_edge_bytes(least);
        let cache = self.budget.spare(needs.always + least + kept_edge_bytes).min(needs.operator);
        let shape_room = self.room_for_shapes(least + kept_edge_bytes + cache);
        let shapes = shape_room.min(needs.shapes);
        let solving = factors.scratch + cache + shapes;
        let beside = self.memory_beside_factors(factors.working / 6 * 5, solving, kept_edge_bytes);
        Ok(Plan {
            solver,
            memory: coarse + factors.expected + beside,
            disk: needs.disk + factors.spilled + (needs.shapes - shapes) * self.ranks as u64,
            levels: None,
            ranks: self.ranks,
            is_strengthened: false,
            memory_for_direct: None,
            arrangement: self.arrangement(design, cache, kept_edge_bytes, shape_room),
        })
    }

    /// The plan with a factor in levels. That has the first call on memory, since an iteration reads it twice. What does not fit goes to disk.
    fn in_levels(&self, solver: SolverKind, design: MultilevelDesign) -> Result<Plan> {
        let needs = &self.needs;
        let in_hand = levels::in_hand(&self.needs);
        self.require(solver, in_hand + design.room.max(needs.stepping))?;
        let factor = levels::factor_bytes(needs, design.tolerances);
        let fronts = levels::front_bytes(needs, &design);
        let solving = in_hand + needs.stepping + (FACTOR_MARGIN * factor as f64) as u64;
        let kept_edge_bytes =
            self.kept_edge_bytes(solving).min(self.budget.spare(needs.always + in_hand + design.room));
        let beside = |bytes: u64| self.budget.spare(needs.always + in_hand + kept_edge_bytes + bytes);
        // No shape exists while a factor is made.
        let shape_room = self.room_for_shapes(solving + needs.operator + kept_edge_bytes);
        let shapes = shape_room.min(needs.shapes);
        let residence = Residence { while_made: beside(design.room), in_use: beside(needs.stepping + shape_room) };

        let resident = factor.min(residence.in_use);
        let operator = needs.operator.min(residence.in_use - resident);
        let memory = resident + self.memory_beside_factors(fronts + in_hand, operator + shapes, kept_edge_bytes);
        let spilled_factor = factor.saturating_sub(residence.while_made.min(residence.in_use));
        let spilled = spilled_factor + (needs.shapes - shapes);
        let preconditioner = Design::Multilevel(design, residence);
        Ok(Plan {
            solver,
            memory: memory.min(self.budget.0),
            disk: needs.disk + spilled * self.ranks as u64,
            levels: Some(design),
            ranks: self.ranks,
            is_strengthened: false,
            memory_for_direct: None,
            arrangement: self.arrangement(preconditioner, residence.in_use, kept_edge_bytes, shape_room),
        })
    }

    fn arrangement(&self, preconditioner: Design, cache: u64, kept_edge_bytes: u64, shape_bytes: u64) -> Arrangement {
        let kept_edges = kept_edge_bytes as f64 / self.needs.edge_arrays as f64;
        let Needs { operator: operator_bytes, keeps_state, .. } = self.needs;
        Arrangement {
            preconditioner,
            patience: None,
            copies: self.needs.workload.copies,
            cache,
            operator_bytes,
            kept_edges,
            keeps_state,
            solves_together: self.needs.workload.solves_together,
            shape_bytes,
            dense_bytes: self.needs.dense,
            budget: Some((self.budget, self.needs.always)),
        }
    }
}
