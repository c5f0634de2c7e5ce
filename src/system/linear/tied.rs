//! The preconditioner of a network with periodic ties or rigid bodies. It is built on the nodes that have the unknowns, and knows
//! nothing of those that follow them.

use std::sync::Arc;

use crate::error::Result;
use crate::geometry;
use crate::model::Holding;
use crate::network::{Tie, leader_of};
use crate::solver::{Correction, ElementVisitor, Elements, FactorSizes, Preconditioner};
use crate::stream::{NodeMap, Partition};

/// Some elements, with each node of a rigid body replaced by its pilot.
struct PilotedElements<'a> {
    elements: Box<dyn Elements + 'a>,
    holding: &'a Holding,
}

/// These `parts` of a matrix, with each node of a rigid body in this `holding` replaced by its pilot.
pub fn on_pilots<'a>(parts: Vec<Box<dyn Elements + 'a>>, holding: &'a Holding) -> Vec<Box<dyn Elements + 'a>> {
    if holding.bodies.is_empty() {
        return parts;
    }
    parts.into_iter().map(|elements| Box::new(PilotedElements { elements, holding }) as _).collect()
}

impl Elements for PilotedElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let bodies = &self.holding.bodies;
        let piloted = (0..bodies.all.len()).filter(|&body| nodes.get(bodies.all[body].pilot.node).is_some());
        let followers = piloted.flat_map(|body| bodies.nodes_of(body)).map(|member| member.node);
        let with_followers: NodeMap = nodes.nodes.iter().copied().chain(followers).collect();
        self.elements.around(&with_followers, &mut |pair, element| {
            let points = pair.map(|node| bodies.find(node).map(|member| bodies.point_of(member)));
            if let [None, None] = points {
                return visit(pair, element);
            }
            let pilots = [0, 1].map(|end| points[end].map_or(pair[end], |point| point.pilot));
            if pilots.iter().all(|&pilot| nodes.get(pilot).is_none()) {
                return Ok(());
            }
            let carriers = points.map(|point| match point {
                Some(point) => self.holding.motions_at(&point),
                None => std::array::from_fn(geometry::unit_six),
            });
            visit(pilots, &element.carried_by(carriers))
        })
    }
}

/// Some elements, with each image replaced by its leader.
pub struct TiedElements<'a> {
    pub elements: Box<dyn Elements + 'a>,
    pub ties: &'a [Tie],
}

impl Elements for TiedElements<'_> {
    fn around(&self, nodes: &NodeMap, visit: ElementVisitor) -> Result<()> {
        let images = self.ties.iter().filter(|tie| nodes.get(tie.leader).is_some()).map(|tie| tie.image);
        let with_images: NodeMap = nodes.nodes.iter().copied().chain(images).collect();
        self.elements.around(&with_images, &mut |pair, element| {
            let leaders = pair.map(|node| leader_of(self.ties, node));
            visit(leaders, element)
        })
    }
}

/// A preconditioner whose corrections also reach the nodes of rigid bodies, and the images.
pub struct TiedPreconditioner<'a> {
    pub holding: Arc<Holding>,
    pub on_leaders: Box<dyn Preconditioner + 'a>,
    pub partition: Arc<Partition<'a>>,
}

impl Preconditioner for TiedPreconditioner<'_> {
    fn apply_all(&self, corrections: &mut [Correction]) -> Result<Vec<f64>> {
        let products = self.on_leaders.apply_all(corrections)?;
        for correction in corrections {
            self.holding.spread(&self.partition, correction.values);
            self.partition.ties.spread(correction.values);
        }
        Ok(products)
    }

    fn sizes(&self) -> FactorSizes {
        self.on_leaders.sizes()
    }

    fn notes(&self) -> Vec<String> {
        self.on_leaders.notes()
    }
}
