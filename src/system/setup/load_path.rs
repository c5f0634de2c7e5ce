//! Whether a support that is moved has anything to push against.

use std::collections::{BTreeSet, HashMap};

use crate::error::Result;
use crate::formula::Variable;
use crate::model::{Attachments, Supports};
use crate::network::DisjointSets;
use crate::stream::Partition;

/// Stands for all that holds a part at rest, in place of the number of a support.
const AT_REST: u32 = u32::MAX;

/// A warning for each support that is moved as a whole, while no part of the network joins it to another.
pub fn warnings(partition: &Partition, supports: &Supports, attachments: &Attachments) -> Result<Vec<String>> {
    let network = partition.network;
    if network.header.parts == 1 || !supports.displaces() {
        return Ok(Vec::new());
    }
    let holders = holders(partition, supports, attachments)?;
    let mut holders_of_part = HashMap::<u32, usize>::new();
    for &[part, _] in &holders {
        *holders_of_part.entry(part).or_default() += 1;
    }
    let mut is_resisted = HashMap::<u32, bool>::new();
    for &[part, holder] in &holders {
        *is_resisted.entry(holder).or_default() |= holders_of_part[&part] > 1;
    }

    let mut warnings = Vec::new();
    for (number, set) in (0..).zip(&supports.sets) {
        // One that moves its nodes differently strains the network by itself.
        let uses = |axis: Variable| set.values.iter().any(|value| value.uses(axis));
        let varies = uses(Variable::X) || uses(Variable::Y) || uses(Variable::Z);
        let holds_alone = is_resisted.get(&number) == Some(&false);
        if varies || !holds_alone {
            continue;
        }
        let moves_otherwise = |&other: &u32| other == AT_REST || supports.sets[other as usize].values != set.values;
        if is_resisted.keys().any(moves_otherwise) {
            warnings.push(format!(
                "{} is moved, but no part of the network joins it to another support, so it strains nothing; look for gaps \
                 between the parts, which network.merge may close",
                set.key
            ));
        }
    }
    Ok(warnings)
}

/// Each part with each support that holds it, on all ranks. Parts that springs or rigid bodies join count as one.
fn holders(partition: &Partition, supports: &Supports, attachments: &Attachments) -> Result<BTreeSet<[u32; 2]>> {
    let network = partition.network;
    let mut parts = DisjointSets::new(network.header.parts)?;
    let sprung = attachments.pairs.iter().flat_map(|pair| pair.nodes.map(|node| node as usize));
    let bodies = &supports.holding.bodies;
    let of_nodes = network.part.gather::<1>(bodies.nodes.iter().map(|member| member.node as usize))?;
    let mut of_bodies = vec![None; bodies.all.len()];
    for (member, [part]) in bodies.nodes.iter().zip(of_nodes) {
        parts.join([*of_bodies[member.body as usize].get_or_insert(part), part]);
    }
    for &pair in network.part.gather::<1>(sprung)?.as_flattened().as_chunks().0 {
        parts.join(pair);
    }
    let mut counts: Vec<f64> = supports.sets.iter().map(|set| set.nodes.len() as f64).collect();
    partition.comm.sum(&mut counts);
    let part_of = network.part.gather::<1>(partition.nodes.clone())?.into_flattened();
    let mut own = BTreeSet::new();
    let mut add = |nodes: &[u32], holder: u32| {
        own.extend(nodes.iter().map(|&node| [parts.leader(part_of[node as usize]), holder]));
    };
    for ((number, set), count) in (0..).zip(&supports.sets).zip(counts) {
        // A support on every node only keeps the model in a plane.
        if (count as usize) < network.sizes().nodes {
            add(&set.nodes, if set.is_zero() { AT_REST } else { number });
        }
    }
    for springs in &attachments.ground_springs {
        add(&springs.nodes, AT_REST);
    }
    let own: Vec<[u32; 2]> = own.into_iter().collect();
    Ok(partition.comm.gather_values(&own).into_iter().flatten().collect())
}
