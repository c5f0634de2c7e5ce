//! The masses, springs and dashpots on a rank's nodes.

use std::collections::HashMap;

use super::description::{Fittings, SpringEnds};
use crate::error::{Error, Result};
use crate::model::remarks::{Remarks, Selection, Taken};
use crate::model::select::{self, Purpose};
use crate::stream::Partition;

/// The diagonals of K, C and M on six values.
#[derive(Debug, Clone, Copy, Default)]
pub struct Coefficients {
    pub stiffness: [f64; 6],
    pub damping: [f64; 6],
    pub mass: [f64; 6],
}

impl Coefficients {
    fn plus(self, other: &Self) -> Self {
        let sum = |a: [f64; 6], b: [f64; 6]| std::array::from_fn(|c| a[c] + b[c]);
        let (stiffness, damping) = (sum(self.stiffness, other.stiffness), sum(self.damping, other.damping));
        Self { stiffness, damping, mass: sum(self.mass, other.mass) }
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
    pub kind: u32,
}

/// One table of springs to the ground, as its reactions are summed.
pub struct GroundSprings {
    pub key: String,
    /// This rank's.
    pub nodes: Vec<u32>,
    pub stiffness: [f64; 6],
}

/// Many nodes have the same, so each only names its kind.
#[derive(Default)]
pub struct Attachments {
    pub kinds: Vec<Coefficients>,
    /// Ascending.
    pub grounded: Vec<GroundedNode>,
    /// Those of all ranks. They are listed in the pipeline file, and so are few.
    pub pairs: Vec<SpringPair>,
    pub ground_springs: Vec<GroundSprings>,
}

impl Attachments {
    pub fn new(partition: &Partition, fittings: &Fittings, remarks: &mut Remarks) -> Result<Self> {
        if fittings.masses.is_empty() && fittings.springs.is_empty() {
            return Ok(Self::default());
        }
        // The first kind has nothing.
        let mut placed = Self { kinds: vec![Coefficients::default()], ..Self::default() };
        let mut kind_of = vec![0; partition.nodes.len()];
        for mass in &fittings.masses {
            let nodes = select::nodes(partition, &mass.selector, Purpose::Load, &mass.key, remarks)?;
            remarks.join_last_selections();
            let damping = mass.inertia.map(|inertia| fittings.damping.mass * inertia);
            placed.add(&nodes, &Coefficients { stiffness: [0.; 6], damping, mass: mass.inertia }, &mut kind_of);
        }
        for (index, spring) in fittings.springs.iter().enumerate() {
            let (key, stiffness) = (format!("spring[{index}]"), spring.stiffness);
            let coefficients = Coefficients { stiffness, damping: spring.damping, mass: [0.; 6] };
            match &spring.ends {
                SpringEnds::Ground(selector) => {
                    let nodes = select::nodes(partition, selector, Purpose::Load, &key, remarks)?;
                    placed.add(&nodes, &coefficients, &mut kind_of);
                    placed.ground_springs.extend((stiffness != [0.; 6]).then_some(GroundSprings {
                        key,
                        nodes,
                        stiffness,
                    }));
                }
                SpringEnds::Between(ids) => {
                    let kind = placed.kinds.len() as u32;
                    placed.kinds.push(coefficients);
                    placed
                        .pairs
                        .extend(find_pairs(partition, ids, &key)?.into_iter().map(|nodes| SpringPair { nodes, kind }));
                    remarks.selections.push(Selection { key, taken: Taken::Pairs(ids.len()) });
                }
            }
        }
        let all = (0..).zip(kind_of).map(|(node, kind)| GroundedNode { node, kind });
        Ok(Self { grounded: all.filter(|grounded| grounded.kind != 0).collect(), ..placed })
    }

    /// Gives each of `nodes` these `coefficients` beside what it has.
    fn add(&mut self, nodes: &[u32], coefficients: &Coefficients, kind_of: &mut [u32]) {
        let mut sums = HashMap::new();
        for &node in nodes {
            let kind = &mut kind_of[node as usize];
            *kind = *sums.entry(*kind).or_insert_with(|| {
                self.kinds.push(self.kinds[*kind as usize].plus(coefficients));
                self.kinds.len() as u32 - 1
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

/// The indices of pairs of nodes with these `ids`.
fn find_pairs(partition: &Partition, ids: &[[i64; 2]], key: &str) -> Result<Vec<[u32; 2]>> {
    let found = partition.network.find_nodes(ids.as_flattened())?;
    let pair = |(index, (&[first, second], found)): (usize, (&[i64; 2], &[Option<usize>]))| {
        let cause = match *found {
            [Some(a), Some(b)] if a != b => return Ok([a as u32, b as u32]),
            [None, _] => format!("the network has no node {first}"),
            [_, None] => format!("the network has no node {second}"),
            _ if first == second => format!("both ends are node {first}"),
            _ => format!("the nodes {first} and {second} have been joined into one"),
        };
        Err(Error::input(cause).at_key(format!("{key}.between[{index}]")))
    };
    ids.iter().zip(found.chunks(2)).enumerate().map(pair).collect()
}
