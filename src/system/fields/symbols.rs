//! Where a picture of a small model shows its supports, masses, springs and rigid bodies.

use serde::{Deserialize, Serialize};

use crate::model::{Coefficients, Supports};
use crate::system::equations::Equations;

/// On more edges than this, symbols would hide the network.
const MOST_EDGES: usize = 2000;

/// Nodes by their indices in the network.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Symbols {
    pub supports: Vec<u32>,
    pub masses: Vec<u32>,
    /// Springs and dashpots to the ground.
    pub springs: Vec<u32>,
    /// Springs and dashpots between two nodes.
    pub pairs: Vec<[u32; 2]>,
    /// The nodes of each rigid body.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub bodies: Vec<Vec<u32>>,
}

/// The indices in the network of the nodes that each rank has as its `own`.
fn of_all_ranks(equations: &Equations, own: impl Iterator<Item = usize>) -> Vec<u32> {
    let partition = &equations.context.partition;
    let own: Vec<u32> = own.map(|node| (partition.nodes.start + node) as u32).collect();
    partition.comm.gather_values(&own).concat()
}

/// The nodes of all ranks whose attachments have some `property`.
fn nodes_with(equations: &Equations, property: fn(&Coefficients) -> bool) -> Vec<u32> {
    let on_points = equations.attachments.on_points().map(|(pilot, attachment)| (pilot, &attachment.coefficients));
    let attached = equations.attachments.on_nodes().chain(on_points).filter(|(_, coefficients)| property(coefficients));
    of_all_ranks(equations, attached.map(|(node, _)| node))
}

fn has_mass(coefficients: &Coefficients) -> bool {
    coefficients.mass != [0.; 6]
}

fn has_spring(coefficients: &Coefficients) -> bool {
    // A mass has the damping that is in proportion to it, which is no dashpot.
    let has_dashpot = coefficients.damping != [0.; 6] && !has_mass(coefficients);
    coefficients.stiffness != [0.; 6] || has_dashpot
}

impl Symbols {
    /// The symbols of all ranks, if the model is small.
    pub fn of(equations: &Equations, supports: &Supports) -> Option<Self> {
        let sizes = equations.context.setup.network.sizes();
        if sizes.edges > MOST_EDGES {
            return None;
        }
        let mut of_sets = Vec::new();
        for set in &supports.sets {
            of_sets.push(of_all_ranks(equations, set.nodes.iter().map(|&node| node as usize)));
        }
        // A support that holds every node beside others only keeps the model in a plane.
        let holds_some = |nodes: &Vec<u32>| nodes.len() < sizes.nodes;
        if of_sets.iter().any(holds_some) || !equations.attachments.ground_springs.is_empty() {
            of_sets.retain(holds_some);
        }
        let mut held = of_sets.concat();
        held.sort_unstable();
        held.dedup();
        let bodies = &equations.holding.bodies;
        let nodes_of = |body: usize| {
            let own = bodies.own_nodes(&equations.context.partition).filter(|(_, member)| member.body as usize == body);
            of_all_ranks(equations, own.map(|(node, _)| node))
        };
        Some(Self {
            bodies: (0..bodies.all.len()).map(nodes_of).collect(),
            supports: held,
            masses: nodes_with(equations, has_mass),
            springs: nodes_with(equations, has_spring),
            pairs: equations.attachments.pairs.iter().map(|pair| pair.nodes).collect(),
        })
    }
}
