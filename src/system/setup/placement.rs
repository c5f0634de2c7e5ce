//! A model's supports, fittings and loads, placed on its network and checked. It needs no solver and writes nothing.

use std::sync::Arc;

use super::stability::{self, EdgeMoment, Moments, Structure};
use super::{load_path, members};
use crate::error::{Error, Result};
use crate::model::{
    Attachments, Damping, Load, LoadKind, NodePurpose, PlacedAbsorbers, PlacedHinges, Remarks, SelectionRequest,
    Supports, TimeSteps, select,
};
use crate::stream::Partition;
use crate::system::context::{Context, Setup};
use crate::system::equations::Equations;
use crate::system::loads::{LineLoads, PointLoads, SelectedLoad, TimeCourse};
use crate::system::regime::{Loading, Regime};
use crate::system::terms::{Beams, EdgeFittings, Terms};

const BENT_TRUSSES: &str = "the file's truss elements are taken for solid round bars, which bend between their pins under \
                            their inertia or a load along them. A truss element does not, so sideways modes and bending \
                            stresses of these bars come from a shape that the file does not give";

/// What acts where.
pub struct Placement {
    supports: Supports,
    attachments: Arc<Attachments>,
    hinges: PlacedHinges,
    absorbers: PlacedAbsorbers,
    damping: Damping,
    loads: PlacedLoads,
    /// Some motion is left to inertia alone.
    pub is_floating: bool,
}

#[derive(Default)]
struct PlacedLoads {
    points: PointLoads,
    lines: Vec<SelectedLoad>,
    /// By load.
    time_courses: Vec<TimeCourse>,
}

impl PlacedLoads {
    fn new(
        partition: &Partition,
        loads: &[Load],
        attachments: &Arc<Attachments>,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let network = partition.network;
        let has_masses = partition.comm.any(attachments.on_nodes().any(|(_, has)| has.mass[0] > 0.));
        let is_point = |load: &Load| load.kind == LoadKind::Point;
        let weighs_masses = |load: &Load| load.kind == LoadKind::Body && has_masses;
        let requests = |is_wanted: &dyn Fn(&Load) -> bool| {
            let wanted = loads.iter().enumerate().filter(|(_, load)| is_wanted(load));
            Vec::from_iter(wanted.map(|(index, load)| SelectionRequest::numbered("load", index, &load.selector)))
        };
        let mut on_nodes = select::nodes(partition, &requests(&is_point), NodePurpose::Load)?.into_iter();
        let mut on_masses = select::nodes(partition, &requests(&weighs_masses), NodePurpose::Weigh)?.into_iter();
        let mut on_edges = select::edges(partition, &requests(&|load| !is_point(load)))?.into_iter();

        const SELECTED: &str = "each load has its selection";
        let mut placed = Self::default();
        for (index, load) in loads.iter().enumerate() {
            placed.time_courses.push(TimeCourse::of(&load.formulas(network.header.bounds)?));
            if is_point(load) {
                let nodes = on_nodes.next().expect(SELECTED).required(network)?.noted(remarks);
                placed.points.push(index, nodes, &load.values);
                continue;
            }
            let mut meets_masses = false;
            if weighs_masses(load) {
                let mut nodes = on_masses.next().expect(SELECTED).members;
                nodes.retain(|&node| attachments.mass_at(node as usize)[0] > 0.);
                meets_masses = partition.comm.any(!nodes.is_empty());
                placed.points.push_per_mass(index, &nodes, &load.values, attachments);
            }
            let edges = on_edges.next().expect(SELECTED);
            let marks = if meets_masses { edges } else { edges.required(network)? }.noted(remarks);
            placed.lines.push(SelectedLoad { index, marks, meets_masses });
        }
        Ok(placed)
    }

    /// Where these `loads` have moments.
    fn moments(&self, partition: &Partition, loads: &[Load], has_hinges: bool) -> Result<Moments<'_>> {
        let on_nodes = self.points.nodes().map(|(index, nodes)| (nodes, loads[index].moment_directions()));
        let on_edges = self.lines.iter().map(|line| EdgeMoment {
            load: line.index,
            marks: &line.marks,
            directions: loads[line.index].moment_directions(),
        });
        let on_edges: Vec<_> = on_edges.filter(|moment| !moment.directions.is_empty()).collect();
        let mut moments = Moments::default();
        moments.on_nodes = on_nodes.filter(|(_, directions)| !directions.is_empty()).collect();
        moments.are_on_edges = !on_edges.is_empty();
        if has_hinges {
            moments.find_twisted(partition, &on_edges)?;
        }
        Ok(moments)
    }
}

impl Placement {
    /// Refuses a selection that is empty, supports that disagree and a model that is singular.
    pub fn new(context: &Context, regime: &Regime, remarks: &mut Remarks) -> Result<Self> {
        let partition = &*context.partition;
        let model = context.setup.model;
        let arrangement = context.setup.arrangement;
        let mut supports = Supports::new(partition, &model.supports, remarks)?;
        let mut loads = &model.loads[..];
        match &regime.loading {
            Loading::InTime(_) | Loading::Constant | Loading::Harmonic => {
                supports.require_agreement(partition, &regime.typical_times())?
            }
            Loading::Imposed => {
                if !partition.network.header.unit_cell().is_periodic()
                    && !partition.comm.any(!supports.fixed.is_empty())
                {
                    let cause = "nothing makes the network follow a deformation; give it a [[support]] where it is to \
                                 follow, such as `rim = 0.02`, or set network.periodic";
                    return Err(Error::input(cause).at_key("analysis"));
                }
                let ignored = "the loads and the values of the supports are not used for an effective stiffness";
                remarks.notes.extend((!loads.is_empty() || supports.displaces()).then(|| ignored.to_owned()));
                supports = supports.at_rest();
                loads = &[];
            }
            Loading::Absent => (supports, loads) = (supports.at_rest(), &[]),
        }
        let attachments = Arc::new(Attachments::new(partition, &model.fittings, remarks)?);
        let placed_loads = PlacedLoads::new(partition, loads, &attachments, remarks)?;
        if let Some(steps) = regime.time_steps() {
            let motions: Vec<_> = model.supports.iter().map(|support| TimeCourse::of(&support.values)).collect();
            warn_of_long_steps("load", &placed_loads.time_courses, steps, remarks);
            warn_of_long_steps("support", &motions, steps, remarks);
        }

        let moments = &placed_loads.moments(partition, loads, !model.fittings.hinges.is_empty())?;
        let twisting = |chunk: usize, edge: usize| moments.twisting(chunk, edge);
        let hinges = PlacedHinges::new(partition, &model.fittings.hinges, &twisting, remarks)?;
        let structure =
            Structure { partition, supports: &supports, attachments: &attachments, hinges: &hinges, moments };
        let verdict = stability::check(&structure, regime, arrangement.budget, remarks)?;
        supports.hold(&verdict.held);
        remarks.warnings.extend(load_path::warnings(partition, &supports, &attachments)?);

        let bends_bars = regime.has_inertia || !placed_loads.lines.is_empty();
        if partition.network.header.fittings.has_trusses && bends_bars {
            remarks.warnings.push(BENT_TRUSSES.to_owned());
        }

        let (mut absorbers, mut damping) = Default::default();
        if regime.has_inertia {
            absorbers = PlacedAbsorbers::new(partition, &model.fittings.absorbers, remarks)?;
            damping = model.fittings.damping;
            remarks.warnings.extend(model.fittings.damping_warnings(matches!(regime.loading, Loading::Harmonic)));
        }
        remarks.notes.extend(model.solver.notes(&arrangement.preconditioner));
        Ok(Self {
            supports,
            attachments,
            hinges,
            absorbers,
            damping,
            loads: placed_loads,
            is_floating: verdict.is_floating,
        })
    }

    /// Evaluates the loads and the fittings of the edges, in the scratch folder.
    pub fn into_equations(self, context: &Context, regime: &Regime) -> Result<Equations> {
        let Self { supports, attachments, loads: PlacedLoads { points, lines, time_courses }, damping, .. } = self;
        context.keep_sections();
        let fittings = Arc::new(EdgeFittings::new(context, &self.hinges, &self.absorbers)?);
        let mut beams = Beams { fittings, damping, per_euler_load: None };
        if regime.has_true_size() {
            beams.per_euler_load =
                Some(Arc::new(members::per_euler_load(context, &supports, &attachments, &beams.fittings)?));
        }
        let terms = Terms::new(beams, &attachments);
        let lines = LineLoads::new(context, regime, lines)?;
        Ok(Equations { terms, supports, attachments, points, lines, time_courses })
    }
}

/// Names each entry of the pipeline's `table` that changes too fast for the `steps`.
fn warn_of_long_steps(table: &str, time_courses: &[TimeCourse], steps: &TimeSteps, remarks: &mut Remarks) {
    for (index, course) in time_courses.iter().enumerate() {
        if let Some(missed) = course.missed_share(steps, time_courses.len()) {
            let percent = 100. * missed;
            remarks.warnings.push(format!(
                "{table}[{index}] changes too fast for the steps, which are off by {percent:.0}% of it; lower time.step"
            ));
        }
    }
}

/// Refuses what a simulation would refuse of the supports and loads, and returns what it would say of them.
pub fn precheck(setup: Setup, regime: &Regime) -> Result<Remarks> {
    let mut remarks = Remarks::default();
    Placement::new(&Context::new(setup)?, regime, &mut remarks)?;
    Ok(remarks)
}
