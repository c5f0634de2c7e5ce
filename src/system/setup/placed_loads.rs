//! The nodes and edges that a model's loads act on.

use std::sync::Arc;

use super::stability::{EdgeMoment, Moments};
use crate::error::{Error, Result};
use crate::model::{
    Attachments, BodyPoint, Load, LoadKind, NodalFormulas, NodePurpose, Remarks, RigidBodies, SelectionRequest,
    Selector, Supports, select,
};
use crate::network::FREE_STRAIN_COLUMNS;
use crate::solver::ALL_FIXED;
use crate::stream::Partition;
use crate::system::context::Context;
use crate::system::loads::{Actions, LineLoads, PointLoads, SelectedLoad, TableContent, TimeCourse};
use crate::system::regime::Regime;

/// The nodes that one load acts on.
struct LoadedNodes {
    /// Its place among all loads.
    index: usize,
    nodes: Vec<u32>,
    /// The reference point of a rigid body, if it acts on that. `nodes` then has its pilot, on the rank that owns that.
    point: Option<BodyPoint>,
    /// It is a body load, on the masses of these nodes.
    is_per_mass: bool,
}

/// Where the loads act, which is the same in every load case.
#[derive(Default)]
pub struct PlacedLoads {
    points: Vec<LoadedNodes>,
    lines: Vec<SelectedLoad>,
}

/// What each of these `loads` does in time.
pub fn time_courses(partition: &Partition, loads: &[Load]) -> Result<Vec<TimeCourse>> {
    let mut courses = Vec::new();
    for load in loads {
        courses.push(TimeCourse::of(&load.formulas(partition.network.header.bounds)?));
    }
    Ok(courses)
}

/// The selectors of those `loads` that are wanted.
fn requests(loads: &[Load], is_wanted: impl Fn(&Load) -> bool) -> Vec<SelectionRequest<'_>> {
    let wanted = loads.iter().enumerate().filter(|(_, load)| is_wanted(load));
    wanted.map(|(index, load)| SelectionRequest::numbered("load", index, &load.selector)).collect()
}

impl PlacedLoads {
    /// Selects the nodes and edges of those `loads` that a `regime` uses, and refuses a selection that is empty.
    pub fn new(
        partition: &Partition,
        loads: &[Load],
        regime: &Regime,
        bodies: &RigidBodies,
        attachments: &Attachments,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        const SELECTED: &str = "each load has its selection";
        let network = partition.network;
        let has_masses = partition.comm.any(attachments.all_grounded().any(|has| has.mass[0] > 0.));
        let is_point = |load: &Load| regime.uses(load) && load.kind == LoadKind::Point;
        let is_on_edges = |load: &Load| regime.uses(load) && load.kind != LoadKind::Point;
        let weighs_masses = |load: &Load| regime.uses(load) && load.kind == LoadKind::Body && has_masses;
        let mut on_nodes = select::nodes(partition, &requests(loads, is_point), NodePurpose::Load)?.into_iter();
        let mut on_masses = select::nodes(partition, &requests(loads, weighs_masses), NodePurpose::Weigh)?.into_iter();
        let mut on_edges = select::edges(partition, &requests(loads, is_on_edges))?.into_iter();

        let mut placed = Self::default();
        for (index, load) in loads.iter().enumerate().filter(|(_, load)| regime.uses(load)) {
            if let LoadKind::Strain { column: Some(column) } = load.kind
                && !network.header.free_strains[column]
            {
                let cause = format!("the network's edges have no column `{}`", FREE_STRAIN_COLUMNS[column]);
                return Err(Error::input(cause).at_key(format!("load[{index}].column")));
            }
            if is_point(load) {
                let mut nodes = on_nodes.next().expect(SELECTED).required(network)?.noted(remarks);
                let point = bodies.reference(&load.selector);
                nodes.extend(point.and_then(|point| point.own_pilot(partition)).map(|pilot| pilot as u32));
                placed.points.push(LoadedNodes { index, nodes, point, is_per_mass: false });
                continue;
            }
            let mut meets_masses = false;
            if weighs_masses(load) {
                let nodes = on_masses.next().expect(SELECTED).members;
                meets_masses = placed.weigh(partition, index, nodes, bodies, attachments);
            }
            let mut edges = on_edges.next().expect(SELECTED);
            if !meets_masses {
                edges = edges.required(network)?;
            }
            placed.lines.push(SelectedLoad { index, marks: Arc::new(edges.noted(remarks)), meets_masses });
        }
        Ok(placed)
    }

    /// Puts the numbered load on the masses of these `nodes`, and on the reference points of the `bodies` whose pilots are among them.
    /// Returns whether there are any on any rank.
    fn weigh(
        &mut self,
        partition: &Partition,
        index: usize,
        mut nodes: Vec<u32>,
        bodies: &RigidBodies,
        attachments: &Attachments,
    ) -> bool {
        let before = self.points.len();
        for body in 0..bodies.all.len() {
            let point = bodies.reference(&Selector::Body(body));
            if let Some(pilot) = point.and_then(|point| point.own_pilot(partition))
                && attachments.mass_on_point(pilot) > 0.
                && nodes.binary_search(&(pilot as u32)).is_ok()
            {
                self.points.push(LoadedNodes { index, nodes: vec![pilot as u32], point, is_per_mass: true });
            }
        }
        nodes.retain(|&node| attachments.mass_on(node as usize) > 0.);
        let meets_masses = partition.comm.any(!nodes.is_empty() || self.points.len() > before);
        self.points.push(LoadedNodes { index, nodes, point: None, is_per_mass: true });
        meets_masses
    }

    /// Whether any of the `loads` that these were placed from is a force or a moment along edges.
    pub fn act_on_edges(&self, loads: &[Load]) -> bool {
        self.lines.iter().any(|line| !loads[line.index].is_strain())
    }

    /// Where the `loads` that these were placed from have moments. Only in a model that `has_hinges` does it matter which edges
    /// those twist.
    pub fn moments(&self, partition: &Partition, loads: &[Load], has_hinges: bool) -> Result<Moments<'_>> {
        let mut moments = Moments::default();
        for point in &self.points {
            let directions = loads[point.index].moment_directions();
            if !directions.is_empty() {
                moments.on_nodes.push((&point.nodes, directions));
            }
        }
        let mut on_edges = Vec::new();
        for line in &self.lines {
            let directions = loads[line.index].moment_directions();
            if !directions.is_empty() {
                on_edges.push(EdgeMoment { load: line.index, marks: &line.marks, directions });
            }
        }
        moments.are_on_edges = !on_edges.is_empty();
        if has_hinges {
            moments.find_twisted(partition, &on_edges)?;
        }
        Ok(moments)
    }

    /// The actions of one load case, which has these `loads` and `supports`. That evaluates its loads along edges.
    pub fn actions(
        &self,
        context: &Context,
        regime: &Regime,
        loads: &[Load],
        supports: Supports,
        attachments: &Arc<Attachments>,
    ) -> Result<Actions> {
        let mut points = PointLoads::default();
        for &LoadedNodes { index, ref nodes, point, is_per_mass } in &self.points {
            let key = format!("load[{index}]");
            let values = loads[index].values.clone();
            let formulas = NodalFormulas { key, nodes: nodes.clone(), mask: ALL_FIXED, values, point };
            if is_per_mass {
                points.push_per_mass(index, &formulas, attachments);
            } else {
                points.push(index, &formulas);
            }
        }
        let mut courses = time_courses(&context.partition, loads)?;
        for (course, load) in courses.iter_mut().zip(loads) {
            if load.is_strain() {
                *course = TimeCourse::default();
            }
        }
        let table = |content| LineLoads::new(context, regime, loads, &self.lines, content).map(Arc::new);
        Ok(Actions {
            supports: Arc::new(supports),
            points: Arc::new(points),
            lines: table(TableContent::Forces)?,
            strains: table(TableContent::Strains)?,
            time_courses: courses.into(),
        })
    }
}
