//! Holding the rotations that hinges leave free, and refusing any other motion that nothing resists.

use std::ops::ControlFlow;

use super::bodies::{Body, Gram, add_restraint, is_unrestrained};
use super::links::{BodyLink, Resistance};
use super::mechanisms;
use super::membership::BodyMembership;
use super::restraints::{LinkCounts, Structure, positive};
use crate::error::{Error, Result};
use crate::model::{Remarks, counted};
use crate::network::{DisjointSets, leader_of};
use crate::solver::{FixedNode, components};
use crate::store::memory::Budget;
use crate::stream::Partition;
use crate::system::regime::{Loading, Regime};

/// What the check holds for a body, for a link while the ranks exchange them, and for a node while bodies are found.
const BODY_BYTES: u64 = 710;
const LINK_BYTES: u64 = 3 * size_of::<BodyLink>() as u64;
const NODE_BYTES: u64 = 12;

/// The mask of a node's rotations.
const ROTATIONS: u8 = 0b111 << 3;

/// What the check has found of a model that it does not refuse.
pub struct Verdict {
    /// The rank's rotations that are to be held.
    pub held: Vec<FixedNode>,
    /// Some motion is left to inertia alone.
    pub is_floating: bool,
}

/// A motion that nothing resists.
struct Looseness {
    /// Such as "node 3".
    subject: String,
    /// What follows "is free to".
    motion: String,
    /// Other bodies move with it, through hinges or springs.
    is_mechanism: bool,
    /// The bodies without a link that are free as well.
    others: usize,
    /// It is the whole network.
    is_everything: bool,
}

struct Check<'a> {
    structure: &'a Structure<'a>,
    membership: BodyMembership,
    bodies: Vec<Body>,
    links: Vec<BodyLink>,
    /// The rotations that are held, each by its node in the network, its body and its mask.
    held: Vec<(usize, usize, u8)>,
    /// No search that matters has had to leave a part out.
    is_complete: bool,
}

/// Refuses a model with a motion that nothing resists, or whose check does not fit what is left of a `budget`. Warns of
/// a motion that is left to inertia alone.
pub fn check(
    structure: &Structure,
    regime: &Regime,
    budget: Option<(Budget, u64)>,
    remarks: &mut Remarks,
) -> Result<Verdict> {
    let holds_all = matches!(regime.loading, Loading::Imposed);
    let is_in_time = regime.time_steps().is_some();
    let mut check = Check::new(structure, budget)?;
    if holds_all {
        check.hold_all()?;
        return Ok(check.into_verdict(false, remarks));
    }
    // In a search for modes, a rotation that only inertia resists would be a mode of no use.
    check.hold_idle_rotations(Resistance { mass: is_in_time, dashpots: is_in_time, ..Resistance::default() })?;
    remarks.notes.extend(check.note_on_held()?);

    let was_complete = check.is_complete;
    let loose = check.find_loose(Resistance::default(), is_in_time)?;
    if let Some(Looseness { subject, motion, is_mechanism, is_everything, .. }) = &loose
        && !regime.has_inertia
    {
        return Err(Error::input(match is_mechanism {
            true => {
                format!("the model is a mechanism: {subject} is free to {motion}; support or brace it, or release less")
            }
            false if *is_everything => format!("the model is singular: {subject} is free to {motion}; support it"),
            false => format!(
                "the model is singular: {subject} is free to {motion}; support it, or leave it out with network.keep"
            ),
        }));
    }
    let is_floating = regime.has_inertia && (loose.is_some() || !check.is_complete);
    if is_floating {
        check.is_complete = was_complete;
        let resistance = Resistance { mass: true, dashpots: is_in_time, ..Resistance::default() };
        if let Some(Looseness { subject, motion, is_mechanism, .. }) = check.find_loose(resistance, false)? {
            let fault = if is_mechanism { "a mechanism" } else { "singular" };
            return Err(Error::input(format!(
                "the model is {fault}: {subject} is free to {motion}, and has no inertia to resist that; support it or give it mass"
            )));
        }
    }
    if let Some(Looseness { subject, motion, is_mechanism, others, is_everything }) = loose {
        let floats = format!("{subject} is floating: it is free to {motion}");
        if is_mechanism {
            let words =
                format!("the model is a mechanism, or floats: {subject} is free to {motion}, and only inertia resists");
            remarks.warnings.push(words);
        } else if is_everything && !structure.partition.ties.all.is_empty() {
            remarks.notes.push(format!("{floats}, as a periodic cell without supports is"));
        } else if others > 0 {
            remarks.warnings.push(format!("{floats}, and {others} more parts float too"));
        } else {
            remarks.warnings.push(floats);
        }
    }
    Ok(check.into_verdict(is_floating, remarks))
}

/// The most memory that the check takes on a network of so many `nodes` and `parts`, beyond what it does without links.
pub fn mechanism_bytes(nodes: usize, parts: usize, counts: LinkCounts) -> u64 {
    let links = counts.hinged + counts.joining;
    if links == 0 {
        return 0;
    }
    // Each hinged edge that is taken out parts one body in two, at most.
    let bodies = nodes.min(parts + counts.hinged);
    let lists = BODY_BYTES * bodies as u64 + LINK_BYTES * links as u64 + NODE_BYTES * nodes as u64;
    lists + mechanisms::working_bytes(bodies, links)
}

impl<'a> Check<'a> {
    fn new(structure: &'a Structure<'a>, budget: Option<(Budget, u64)>) -> Result<Self> {
        let partition = structure.partition;
        if let Some((budget, taken)) = budget {
            let network = partition.network;
            let bytes = mechanism_bytes(network.sizes().nodes, network.header.parts, structure.count_links());
            budget.require(taken + bytes, "looking for mechanisms")?;
        }
        let mut links = structure.links()?;
        let membership = BodyMembership::new(partition, &mut links)?;
        let bodies = membership.measure(partition, &links);
        links.sort_unstable_by_key(|link| (mechanisms::order_of(link, &bodies), link.edge, link.nodes));
        Ok(Self { structure, membership, bodies, links, held: Vec::new(), is_complete: true })
    }

    fn into_verdict(self, is_floating: bool, remarks: &mut Remarks) -> Verdict {
        let unchecked =
            "the hinges leave too many motions open to follow them all, so a mechanism may have gone unnoticed";
        remarks.warnings.extend((!self.is_complete).then(|| unchecked.to_owned()));
        let Partition { nodes: own, ties, .. } = self.structure.partition;
        let held = self.held.iter().map(|&(node, _, mask)| (leader_of(&ties.all, node as u32) as usize, mask));
        let held = held.filter(|(node, _)| own.contains(node));
        Verdict {
            held: held.map(|(node, mask)| FixedNode { node: (node - own.start) as u32, mask }).collect(),
            is_floating,
        }
    }

    /// Holds every free motion, and nothing else.
    fn hold_all(&mut self) -> Result<()> {
        self.membership.centre_at_first_nodes(self.structure.partition.network, &mut self.bodies)?;
        self.hold_free(self.restraints(Resistance::default())?, Resistance::default())
    }

    /// Holds one component of each motion that is free beside the restraints in `grams`.
    fn hold_free(&mut self, mut grams: Vec<Gram>, resistance: Resistance) -> Result<()> {
        let mut free = Vec::new();
        self.is_complete &= mechanisms::find(&self.bodies, &mut grams, &self.links, resistance, &mut |motion| {
            free.push((motion.body, motion.component));
            ControlFlow::Continue(())
        })?;
        for (body, component) in free {
            self.held.push((self.membership.first_node(self.structure.partition.network, body)?, body, 1 << component));
        }
        Ok(())
    }

    /// Whether all edges are pinned at both ends and nothing else touches a rotation. The spins of the bars then have
    /// nothing to do with the rest.
    fn is_plain_truss(&self) -> bool {
        let Structure { partition, supports, attachments, hinges, moments } = self.structure;
        let of_attachments = attachments.kinds.iter().map(|has| positive(&has.stiffness) | positive(&has.mass));
        let turns =
            supports.fixed.iter().map(|fixed| fixed.mask).chain(of_attachments).any(|mask| mask & ROTATIONS != 0);
        let is_turned = partition.comm.any(turns) || !moments.on_nodes.is_empty() || moments.are_on_edges;
        hinges.are_all_pins && !is_turned && !partition.network.header.has_general
    }

    fn hold_idle_rotations(&mut self, resistance: Resistance) -> Result<()> {
        let has_hinge = self.bodies_with(BodyLink::is_edge);
        // A node that has only springs has no edge to resist its rotations.
        let is_bare = |body: usize| self.bodies[body].nodes == 1 && !has_hinge[body];
        let may_turn_idly: Vec<bool> = (0..self.bodies.len()).map(|body| has_hinge[body] || is_bare(body)).collect();
        if !may_turn_idly.contains(&true) {
            return Ok(());
        }
        let resistance = Resistance { all_but_idle_rotations: true, ..resistance };
        if !resistance.mass && has_hinge.contains(&true) && self.is_plain_truss() {
            // Holding only as few as it takes would leave waves of spin among the lowest modes.
            let ends = self.links.iter().filter(|link| link.is_edge()).flat_map(|link| [(link, 0), (link, 1)]);
            let pins = ends.filter(|&(link, end)| link.releases[end] != 0);
            self.held =
                pins.map(|(link, end)| (link.nodes[end] as usize, link.bodies[end] as usize, ROTATIONS)).collect();
            for body in (0..self.bodies.len()).filter(|&body| may_turn_idly[body] && !has_hinge[body]) {
                self.held.push((self.membership.first_node(self.structure.partition.network, body)?, body, ROTATIONS));
            }
        } else {
            let mut grams = self.restraints(resistance)?;
            // Any other body that can turn is loose.
            for (gram, _) in grams.iter_mut().zip(may_turn_idly).filter(|(_, may_turn)| !may_turn) {
                (0..6).for_each(|c| gram[c][c] += 1.);
            }
            self.hold_free(grams, resistance)?;
        }
        self.held.sort_unstable();
        self.held.dedup();
        Ok(())
    }

    fn note_on_held(&self) -> Result<Option<String>> {
        let Some(&(first, ..)) = self.held.first() else { return Ok(None) };
        let [id] = self.structure.partition.network.node_id.gather([first])?[0];
        let nodes = counted(self.held.chunk_by(|a, b| a.0 == b.0).count(), "node");
        let cause = if self.links.iter().any(BodyLink::is_edge) { "hinges" } else { "springs" };
        Ok(Some(format!(
            "a rotation that the {cause} leave free, and that nothing loads, is held at {nodes}, such as node {id}"
        )))
    }

    /// For each body, whether it has a link of this kind.
    fn bodies_with(&self, is_of_kind: fn(&BodyLink) -> bool) -> Vec<bool> {
        let mut has = vec![false; self.bodies.len()];
        self.links
            .iter()
            .filter(|link| is_of_kind(link))
            .flat_map(|link| link.bodies)
            .for_each(|body| has[body as usize] = true);
        has
    }

    fn restraints(&self, resistance: Resistance) -> Result<Vec<Gram>> {
        let mut grams = self.structure.restraints(&self.membership, &self.bodies, resistance)?;
        for &(_, body, mask) in &self.held {
            components(mask)
                .for_each(|c| add_restraint(&mut grams[body], 1., &std::array::from_fn(|i| f64::from(i == c))));
        }
        Ok(grams)
    }

    /// A motion that is free with this `resistance`. If it `spares_spins`, a linked body that only spins in its place does
    /// not count. Such spins are still free in time, where inertia resists them, but they do no harm.
    fn find_loose(&mut self, resistance: Resistance, spares_spins: bool) -> Result<Option<Looseness>> {
        let mut grams = self.restraints(resistance)?;
        let has_link = self.bodies_with(|_| true);
        let lone = (0..self.bodies.len()).filter(|&body| !has_link[body]);
        let mut free = lone.filter_map(|body| Some((body, Body::free_motion(&grams[body])?)));
        let mut first = free.next();
        let others = free.count();
        if first.is_none() && !self.links.is_empty() {
            let in_place = Resistance { all_but_idle_rotations: true, ..Resistance::default() };
            let has_hinge = spares_spins && self.links.iter().any(BodyLink::is_edge);
            let in_place = has_hinge.then(|| self.restraints(in_place)).transpose()?;
            self.is_complete &= mechanisms::find(&self.bodies, &mut grams, &self.links, resistance, &mut |free| {
                if in_place.as_ref().is_some_and(|grams| is_unrestrained(&grams[free.body], &free.motion)) {
                    return ControlFlow::Continue(());
                }
                first = Some((free.body, free.motion));
                ControlFlow::Break(())
            })?;
        }
        let Some((index, motion)) = first else { return Ok(None) };
        let network = self.structure.partition.network;
        let body = &self.bodies[index];
        let [id] = network.node_id.gather([self.membership.first_node(network, index)?])?[0];
        let tied = self.tied_to(index)?;
        let nodes: usize = tied.iter().map(|&body| self.bodies[body].nodes).sum();
        let is_everything = nodes == network.sizes().nodes;
        let subject = match nodes {
            1 => format!("node {id}"),
            _ if is_everything && !self.structure.partition.ties.all.is_empty() => {
                format!("the whole network ({nodes} nodes)")
            }
            _ => format!("the part with node {id} ({nodes} nodes)"),
        };
        let is_mechanism = self.bodies_with(|link| !link.is_tie())[index];
        Ok(Some(Looseness { subject, motion: body.in_words(motion), is_mechanism, others, is_everything }))
    }

    /// The bodies that periodic ties make one with this `body`, which is among them.
    fn tied_to(&self, body: usize) -> Result<Vec<usize>> {
        let mut sets = DisjointSets::new(self.bodies.len())?;
        self.links.iter().filter(|link| link.is_tie()).for_each(|link| sets.join(link.bodies));
        let leader = sets.leader(body as u32);
        Ok((0..self.bodies.len()).filter(|&other| sets.leader(other as u32) == leader).collect())
    }
}
