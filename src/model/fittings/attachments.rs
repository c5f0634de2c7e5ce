//! The masses, springs and dashpots on a rank's nodes.

use std::collections::HashMap;

use super::description::{Fittings, Spring, SpringEnds};
use crate::error::{Error, Result};
use crate::model::remarks::{Remarks, Taken};
use crate::model::select::{self, NodePurpose, Selected, SelectionRequest};
use crate::stream::Partition;

/// The diagonals of K, C and M on six values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coefficients {
    pub stiffness: [f64; 6],
    pub damping: [f64; 6],
    pub mass: [f64; 6],
    /// The imaginary part of the stiffness in a harmonic run.
    pub loss: [f64; 6],
}

impl Coefficients {
    fn of_spring(spring: &Spring) -> Self {
        let loss_factor = spring.loss_factor.unwrap_or(0.);
        Self {
            stiffness: spring.stiffness,
            damping: spring.damping.unwrap_or_default(),
            mass: [0.; 6],
            loss: spring.stiffness.map(|stiffness| stiffness * loss_factor),
        }
    }

    fn plus(self, other: &Self) -> Self {
        let sum = |a: [f64; 6], b: [f64; 6]| std::array::from_fn(|c| a[c] + b[c]);
        Self {
            stiffness: sum(self.stiffness, other.stiffness),
            damping: sum(self.damping, other.damping),
            mass: sum(self.mass, other.mass),
            loss: sum(self.loss, other.loss),
        }
    }
}

/// One of the rank's nodes that has a mass, or is tied to the ground.
#[derive(Debug, Clone, Copy)]
pub struct GroundedNode {
    pub node: u32,
    /// The index of the sum of all that it has, in [`Attachments::kinds`].
    pub kind: u32,
}

/// A spring between two nodes, which are given by the network's indices.
#[derive(Debug, Clone, Copy)]
pub struct SpringPair {
    pub nodes: [u32; 2],
    /// The index of its coefficients in [`Attachments::kinds`].
    pub kind: u32,
}

/// One table of springs to the ground, as its reactions are summed.
pub struct GroundSprings {
    pub key: String,
    /// The nodes on this rank that it holds.
    pub nodes: Vec<u32>,
    pub stiffness: [f64; 6],
}

/// The masses, springs and dashpots of a model, placed on a rank's nodes.
#[derive(Default)]
pub struct Attachments {
    /// Many nodes have the same coefficients, so each only names its kind among these.
    pub kinds: Vec<Coefficients>,
    /// Ascending by node.
    pub grounded: Vec<GroundedNode>,
    /// The springs between nodes, of all ranks. They are listed in the pipeline file, and so are few.
    pub pairs: Vec<SpringPair>,
    pub ground_springs: Vec<GroundSprings>,
}

impl Attachments {
    /// Refuses a selector that takes nothing, and a spring between ids that are not two nodes.
    pub fn new(partition: &Partition, fittings: &Fittings, remarks: &mut Remarks) -> Result<Self> {
        if fittings.masses.is_empty() && fittings.springs.is_empty() {
            return Ok(Self::default());
        }
        // Kind 0 is that of a node that has nothing.
        let mut placed = Self { kinds: vec![Coefficients::default()], ..Self::default() };
        let mut kind_of = vec![0; partition.nodes.len()];
        let mut selections = select_nodes(partition, fittings)?.into_iter();
        let mut next_nodes = |remarks: &mut Remarks| -> Result<Vec<u32>> {
            let selected = selections.next().expect("each mass and each spring to the ground has a selection");
            Ok(selected.required(partition.network)?.noted(remarks))
        };
        for mass in &fittings.masses {
            let nodes = next_nodes(remarks)?;
            let damping = mass.inertia.map(|inertia| fittings.damping.mass * inertia);
            let coefficients = Coefficients { damping, mass: mass.inertia, ..Coefficients::default() };
            placed.add(&nodes, &coefficients, &mut kind_of);
        }
        let mut found_ends = find_ends(partition, fittings)?.into_iter();
        for (index, spring) in fittings.springs.iter().enumerate() {
            let key = format!("spring[{index}]");
            let coefficients = Coefficients::of_spring(spring);
            match &spring.ends {
                SpringEnds::Ground(_) => {
                    let nodes = next_nodes(remarks)?;
                    placed.add(&nodes, &coefficients, &mut kind_of);
                    if spring.stiffness != [0.; 6] {
                        placed.ground_springs.push(GroundSprings { key, nodes, stiffness: spring.stiffness });
                    }
                }
                SpringEnds::Between(pairs) => {
                    let kind = placed.push_kind(coefficients);
                    for (number, (&ids, found)) in pairs.iter().zip(&mut found_ends).enumerate() {
                        let blame = |error: Error| error.at_key(format!("{key}.between[{number}]"));
                        let nodes = require_two_nodes(ids, found).map_err(blame)?;
                        placed.pairs.push(SpringPair { nodes, kind });
                    }
                    remarks.select(&key, Taken::Pairs(pairs.len()));
                }
            }
        }
        for (node, kind) in (0..).zip(kind_of) {
            if kind != 0 {
                placed.grounded.push(GroundedNode { node, kind });
            }
        }
        Ok(placed)
    }

    /// Adds a kind, and returns its index.
    fn push_kind(&mut self, coefficients: Coefficients) -> u32 {
        self.kinds.push(coefficients);
        self.kinds.len() as u32 - 1
    }

    /// Gives each of `nodes` these `coefficients` beside what it has. Nodes of one kind get one new kind.
    fn add(&mut self, nodes: &[u32], coefficients: &Coefficients, kind_of: &mut [u32]) {
        let mut new_kinds = HashMap::new();
        for &node in nodes {
            let old_kind = kind_of[node as usize];
            kind_of[node as usize] = *new_kinds.entry(old_kind).or_insert_with(|| {
                let sum = self.kinds[old_kind as usize].plus(coefficients);
                self.push_kind(sum)
            });
        }
    }

    /// Each grounded node, with all that it has.
    pub fn on_nodes(&self) -> impl Iterator<Item = (usize, &Coefficients)> {
        self.grounded.iter().map(|grounded| (grounded.node as usize, &self.kinds[grounded.kind as usize]))
    }

    /// Each pair of nodes, with what is between them.
    pub fn between_nodes(&self) -> impl Iterator<Item = ([u32; 2], &Coefficients)> {
        self.pairs.iter().map(|pair| (pair.nodes, &self.kinds[pair.kind as usize]))
    }

    /// All that one of the rank's nodes has, if anything.
    pub fn at(&self, node: usize) -> Option<&Coefficients> {
        let found = self.grounded.binary_search_by_key(&(node as u32), |grounded| grounded.node).ok()?;
        Some(&self.kinds[self.grounded[found].kind as usize])
    }

    /// The mass and the moments of inertia on one of the rank's nodes.
    pub fn mass_at(&self, node: usize) -> [f64; 6] {
        self.at(node).map_or([0.; 6], |coefficients| coefficients.mass)
    }
}

/// The nodes of each mass, and then those of each spring to the ground.
fn select_nodes(partition: &Partition, fittings: &Fittings) -> Result<Vec<Selected<Vec<u32>>>> {
    let mut requests = Vec::new();
    for mass in &fittings.masses {
        requests.push(SelectionRequest { key: mass.key.clone(), selector: &mass.selector });
    }
    for (index, spring) in fittings.springs.iter().enumerate() {
        if let SpringEnds::Ground(selector) = &spring.ends {
            requests.push(SelectionRequest::numbered("spring", index, selector));
        }
    }
    select::nodes(partition, &requests, NodePurpose::Load)
}

/// The indices of the nodes at the ends of all springs between nodes, in their order.
fn find_ends(partition: &Partition, fittings: &Fittings) -> Result<Vec<[Option<usize>; 2]>> {
    let ids: Vec<i64> = fittings.pairs().flatten().collect();
    let indices = partition.network.find_nodes(&ids)?;
    let (pairs, _) = indices.as_chunks();
    Ok(pairs.to_vec())
}

/// The nodes that were `found` for the two ids of a spring. Refuses them unless they are two different nodes.
fn require_two_nodes([first, second]: [i64; 2], found: [Option<usize>; 2]) -> Result<[u32; 2]> {
    let cause = match found {
        [Some(a), Some(b)] if a != b => return Ok([a as u32, b as u32]),
        [None, _] => format!("the network has no node {first}"),
        [_, None] => format!("the network has no node {second}"),
        _ if first == second => format!("both ends are node {first}"),
        _ => format!("the nodes {first} and {second} have been joined into one"),
    };
    Err(Error::input(cause))
}
