//! Holding the rotations that hinges leave free, and refusing any other motion that nothing resists.

use std::ops::ControlFlow;

use super::bodies::{Body, BodyMotion, Gram, add_restraint, free_motion, is_unrestrained};
use super::links::{BodyLink, Resistance};
use super::mechanisms;
use super::membership::BodyMembership;
use super::restraints::{LinkCounts, Structure, positive};
use crate::error::{Error, Result};
use crate::geometry;
use crate::model::{Remarks, counted};
use crate::network::{DisjointSets, Network, leader_of};
use crate::solver::{FixedNode, components};
use crate::store::memory::Budget;
use crate::system::regime::{Loading, Regime};

/// The bytes that the check takes for a body.
const BODY_BYTES: u64 = 710;
/// The bytes that a link takes while the ranks exchange them.
const LINK_BYTES: u64 = 3 * size_of::<BodyLink>() as u64;
/// The bytes that a node takes while the bodies are found.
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
    /// What is free to move, such as "node 3".
    subject: String,
    /// The words that follow "is free to".
    motion: String,
    /// Other bodies move with it, through hinges or springs.
    is_mechanism: bool,
    /// The number of other bodies without a link that are free as well.
    others: usize,
    /// The subject is the whole network.
    is_everything: bool,
}

impl Looseness {
    /// The refusal in an analysis that has no inertia.
    fn refusal_without_inertia(&self) -> Error {
        let Self { subject, motion, .. } = self;
        let cure = if self.is_mechanism {
            "support or brace it, or release less"
        } else if self.is_everything {
            "support it"
        } else {
            "support it, or leave it out with network.keep"
        };
        Error::input(format!("the model is {}: {subject} is free to {motion}; {cure}", self.fault()))
    }

    /// The refusal in an analysis with inertia, if the motion moves no mass.
    fn refusal_without_mass(&self) -> Error {
        let Self { subject, motion, .. } = self;
        Error::input(format!(
            "the model is {}: {subject} is free to {motion}, and has no inertia to resist that; support it or give it \
             mass",
            self.fault()
        ))
    }

    /// The words that follow "the model is".
    fn fault(&self) -> &'static str {
        if self.is_mechanism { "a mechanism" } else { "singular" }
    }

    /// Tells the user that only inertia resists the motion. In a network that `is_periodic`, that can be usual.
    fn remark(&self, is_periodic: bool, remarks: &mut Remarks) {
        let Self { subject, motion, others, .. } = self;
        let floats = format!("{subject} is floating: it is free to {motion}");
        if self.is_everything && is_periodic {
            remarks.notes.push(format!("{floats}, as a periodic cell without supports is"));
        } else if self.is_mechanism {
            let words =
                format!("the model is a mechanism, or floats: {subject} is free to {motion}, and only inertia resists");
            remarks.warnings.push(words);
        } else if *others > 0 {
            remarks.warnings.push(format!("{floats}, and {others} more parts float too"));
        } else {
            remarks.warnings.push(floats);
        }
    }
}

/// Components of a node that the check has decided to hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HeldNode {
    /// The node's index in the network.
    node: usize,
    body: usize,
    mask: u8,
}

struct Check<'a> {
    structure: &'a Structure<'a>,
    membership: BodyMembership,
    bodies: Vec<Body>,
    /// Ascending by [`mechanisms::order_of`].
    links: Vec<BodyLink>,
    /// What is held on all ranks.
    held: Vec<HeldNode>,
    /// No search that matters has had to leave a part out.
    is_complete: bool,
}

/// Refuses a model with a motion that nothing resists, and warns of a motion that is left to inertia alone.
///
/// A `budget` comes with the bytes that are already taken of it. A check that does not fit into the rest is refused.
pub fn check(
    structure: &Structure,
    regime: &Regime,
    budget: Option<(Budget, u64)>,
    remarks: &mut Remarks,
) -> Result<Verdict> {
    let mut check = Check::new(structure, budget)?;
    if matches!(regime.loading, Loading::Imposed) {
        check.hold_all()?;
        return Ok(check.into_verdict(false, remarks));
    }
    let is_in_time = regime.is_transient();
    check.hold_idle_rotations_in(regime, remarks)?;

    let was_complete = check.is_complete;
    let loose = check.find_loose(Resistance::default(), is_in_time)?;
    if let Some(loose) = &loose
        && !regime.has_inertia
    {
        return Err(loose.refusal_without_inertia());
    }
    let is_floating = regime.has_inertia && (loose.is_some() || !check.is_complete);
    if is_floating {
        // Only the search with inertia decides whether the model is singular.
        check.is_complete = was_complete;
        let with_inertia = Resistance { mass: true, dashpots: is_in_time, ..Resistance::default() };
        if let Some(massless) = check.find_loose(with_inertia, false)? {
            return Err(massless.refusal_without_mass());
        }
    }
    if let Some(loose) = loose {
        loose.remark(check.is_periodic(), remarks);
    }
    Ok(check.into_verdict(is_floating, remarks))
}

/// What can be said of a model before its preload is known, since that may resist what is free without it.
pub struct VerdictBeforePreload {
    /// The rank's rotations that are to be held throughout.
    pub held: Vec<FixedNode>,
    /// The rank's further components that hold all free motions, and nothing else.
    pub loose: Vec<FixedNode>,
}

/// Does the part of [`check`] that needs no preload, and finds what to hold while that is solved for.
pub fn check_before_preload(
    structure: &Structure,
    regime: &Regime,
    budget: Option<(Budget, u64)>,
    remarks: &mut Remarks,
) -> Result<VerdictBeforePreload> {
    let mut check = Check::new(structure, budget)?;
    check.hold_idle_rotations_in(regime, remarks)?;
    let idle = check.held.len();
    check.hold_all()?;
    let loose = check.own_nodes(&check.held[idle..]);
    check.held.truncate(idle);
    Ok(VerdictBeforePreload { held: check.into_verdict(false, remarks).held, loose })
}

/// The most memory that the check takes on a network of so many `nodes` and `parts`, beyond what it does without links.
pub fn mechanism_bytes(nodes: usize, parts: usize, counts: LinkCounts) -> u64 {
    let links = counts.hinged + counts.joining;
    if links == 0 && !counts.has_rigid_bodies {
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
        let membership = BodyMembership::new(partition, &structure.supports.holding.bodies, &mut links)?;
        let bodies = membership.measure(partition, &links);
        links.sort_unstable_by_key(|link| (mechanisms::order_of(link, &bodies), link.edge, link.nodes));
        Ok(Self { structure, membership, bodies, links, held: Vec::new(), is_complete: true })
    }

    fn network(&self) -> &'a Network {
        self.structure.partition.network
    }

    fn is_periodic(&self) -> bool {
        !self.structure.partition.ties.all.is_empty()
    }

    /// The index in the network of a body's first node.
    fn first_node(&self, body: usize) -> Result<usize> {
        self.membership.first_node(self.network(), body)
    }

    fn into_verdict(self, is_floating: bool, remarks: &mut Remarks) -> Verdict {
        if !self.is_complete {
            let words =
                "the hinges leave too many motions open to follow them all, so a mechanism may have gone unnoticed";
            remarks.warn_once(vec![words.to_owned()]);
        }
        Verdict { held: self.own_nodes(&self.held), is_floating }
    }

    /// The `held` nodes that are this rank's, with each image replaced by its leader.
    fn own_nodes(&self, held: &[HeldNode]) -> Vec<FixedNode> {
        let partition = self.structure.partition;
        let mut own = Vec::new();
        for &HeldNode { node, mask, .. } in held {
            let leader = leader_of(&partition.ties.all, node as u32) as usize;
            if partition.nodes.contains(&leader) {
                own.push(FixedNode { node: (leader - partition.nodes.start) as u32, mask });
            }
        }
        own
    }

    /// Holds the rotations that are idle in a `regime`, and tells the user.
    fn hold_idle_rotations_in(&mut self, regime: &Regime, remarks: &mut Remarks) -> Result<()> {
        let is_in_time = regime.is_transient();
        // In a search for modes, a rotation that only inertia resists would be a mode of no use.
        self.hold_idle_rotations(Resistance { mass: is_in_time, dashpots: is_in_time, ..Resistance::default() })?;
        remarks.notes.extend(self.note_on_held()?);
        Ok(())
    }

    /// Holds every free motion, and nothing else.
    fn hold_all(&mut self) -> Result<()> {
        let network = self.network();
        self.membership.centre_at_first_nodes(network, &mut self.bodies)?;
        let grams = self.restraints(Resistance::default())?;
        self.hold_free(grams, Resistance::default())
    }

    /// Holds one component of each motion that is free beside the restraints in `grams`.
    fn hold_free(&mut self, mut grams: Vec<Gram>, resistance: Resistance) -> Result<()> {
        let mut free = Vec::new();
        self.is_complete &= mechanisms::find(&self.bodies, &mut grams, &self.links, resistance, &mut |motion| {
            free.push((motion.body, motion.component));
            ControlFlow::Continue(())
        })?;
        for (body, component) in free {
            let node = self.first_node(body)?;
            self.held.push(HeldNode { node, body, mask: 1 << component });
        }
        Ok(())
    }

    /// Whether all edges are pinned at both ends and nothing else touches a rotation. The spins of the bars then have
    /// nothing to do with the rest.
    fn is_plain_truss(&self) -> bool {
        let Structure { partition, supports, attachments, hinges, moments, .. } = self.structure;
        let is_rigid = |node: u32| supports.holding.bodies.find(partition.nodes.start as u32 + node).is_some();
        let of_supports = supports.held_nodes().filter(|fixed| !is_rigid(fixed.node)).map(|fixed| fixed.mask);
        let of_attachments = attachments.kinds.iter().map(|has| positive(&has.stiffness) | positive(&has.mass));
        let resists_rotation = of_supports.chain(of_attachments).any(|mask| mask & ROTATIONS != 0);
        let has_moments = !moments.on_nodes.is_empty() || moments.are_on_edges;
        let touches_rotation = partition.comm.any(resists_rotation) || has_moments;
        hinges.are_all_pins && !touches_rotation && !partition.network.header.has_general
    }

    /// Holds the *idle* rotations: those that are free with this `resistance`, move no node, and have no load on them.
    fn hold_idle_rotations(&mut self, resistance: Resistance) -> Result<()> {
        let has_hinge = self.bodies_with(BodyLink::is_edge);
        // A single node without a hinge has only springs, and so no edge to resist its rotations.
        let may_turn = |body: usize| has_hinge[body] || self.bodies[body].nodes == 1;
        let may_turn_idly: Vec<bool> = (0..self.bodies.len()).map(may_turn).collect();
        if !may_turn_idly.contains(&true) {
            return Ok(());
        }
        if !resistance.mass && has_hinge.contains(&true) && self.is_plain_truss() {
            // Holding only as few as it takes would leave waves of spin among the lowest modes.
            self.hold_all_pins();
            for body in 0..self.bodies.len() {
                if may_turn_idly[body] && !has_hinge[body] {
                    let node = self.first_node(body)?;
                    self.held.push(HeldNode { node, body, mask: ROTATIONS });
                }
            }
        } else {
            let resistance = Resistance { all_but_idle_rotations: true, ..resistance };
            let mut grams = self.restraints(resistance)?;
            // Any other body that can turn is loose. It is restrained fully here, so that this is not hidden by holding
            // it.
            for (gram, may_turn) in grams.iter_mut().zip(may_turn_idly) {
                if !may_turn {
                    for c in 0..6 {
                        gram[c][c] += 1.;
                    }
                }
            }
            self.hold_free(grams, resistance)?;
        }
        self.held.sort_unstable();
        self.held.dedup();
        Ok(())
    }

    /// Holds all rotations of each node at which an edge has a hinge, unless a rigid body turns it.
    fn hold_all_pins(&mut self) {
        let rigid = &self.structure.supports.holding.bodies;
        for link in self.links.iter().filter(|link| link.is_edge()) {
            for end in 0..2 {
                if link.releases[end] != 0 && rigid.find(link.nodes[end]).is_none() {
                    let node = link.nodes[end] as usize;
                    let body = link.bodies[end] as usize;
                    self.held.push(HeldNode { node, body, mask: ROTATIONS });
                }
            }
        }
    }

    /// What the user is told of the rotations that are held, if there are any.
    fn note_on_held(&self) -> Result<Option<String>> {
        let Some(first) = self.held.first() else { return Ok(None) };
        let [id] = self.network().node_id.gather([first.node])?[0];
        let nodes = counted(self.held.chunk_by(|a, b| a.node == b.node).count(), "node");
        let cause = if self.links.iter().any(BodyLink::is_edge) { "hinges" } else { "springs" };
        Ok(Some(format!(
            "a rotation that the {cause} leave free, and that nothing loads, is held at {nodes}, such as node {id}"
        )))
    }

    /// For each body, whether it has a link of this kind.
    fn bodies_with(&self, is_of_kind: fn(&BodyLink) -> bool) -> Vec<bool> {
        let mut has = vec![false; self.bodies.len()];
        for link in self.links.iter().filter(|link| is_of_kind(link)) {
            for body in link.bodies {
                has[body as usize] = true;
            }
        }
        has
    }

    /// What restrains each body on its own with this `resistance`, together with what is held so far.
    fn restraints(&self, resistance: Resistance) -> Result<Vec<Gram>> {
        let mut grams = self.structure.restraints(&self.membership, &self.bodies, resistance)?;
        for &HeldNode { body, mask, .. } in &self.held {
            for c in components(mask) {
                add_restraint(&mut grams[body], 1., &geometry::unit_six(c));
            }
        }
        Ok(grams)
    }

    /// A motion that is free with this `resistance`. If it `spares_spins`, a linked body that only spins in its place
    /// does not count. Such spins are still free in time, where inertia resists them, but they do no harm.
    fn find_loose(&mut self, resistance: Resistance, spares_spins: bool) -> Result<Option<Looseness>> {
        let mut grams = self.restraints(resistance)?;
        let has_link = self.bodies_with(|_| true);
        let lone = (0..self.bodies.len()).filter(|&body| !has_link[body]);
        let mut free_and_lone = lone.filter_map(|body| Some((body, free_motion(&grams[body])?)));
        let mut first = free_and_lone.next();
        let others = free_and_lone.count();
        if first.is_none() && !self.links.is_empty() {
            first = self.find_mechanism(&mut grams, resistance, spares_spins)?;
        }
        match first {
            Some((body, motion)) => Ok(Some(self.describe(body, motion, others)?)),
            None => Ok(None),
        }
    }

    /// A body and its part in a free motion of linked bodies. The arguments are as for [`Self::find_loose`].
    fn find_mechanism(
        &mut self,
        grams: &mut [Gram],
        resistance: Resistance,
        spares_spins: bool,
    ) -> Result<Option<(usize, BodyMotion)>> {
        // The restraints that leave a body nothing but a spin in its place.
        let mut in_place = None;
        if spares_spins && self.links.iter().any(BodyLink::is_edge) {
            in_place = Some(self.restraints(Resistance { all_but_idle_rotations: true, ..Resistance::default() })?);
        }
        let mut found = None;
        self.is_complete &= mechanisms::find(&self.bodies, grams, &self.links, resistance, &mut |free| {
            let is_spared = in_place.as_ref().is_some_and(|grams| is_unrestrained(&grams[free.body], &free.motion));
            if is_spared {
                return ControlFlow::Continue(());
            }
            found = Some((free.body, free.motion));
            ControlFlow::Break(())
        })?;
        Ok(found)
    }

    /// Puts the free `motion` of a `body` into words. So many `others` are free as well.
    fn describe(&self, body: usize, motion: BodyMotion, others: usize) -> Result<Looseness> {
        let network = self.network();
        let [id] = network.node_id.gather([self.first_node(body)?])?[0];
        let tied = self.tied_to(body)?;
        let nodes: usize = tied.iter().map(|&other| self.bodies[other].nodes).sum();
        let is_everything = nodes == network.sizes().nodes;
        let subject = if nodes == 1 {
            format!("node {id}")
        } else if is_everything && self.is_periodic() {
            format!("the whole network ({nodes} nodes)")
        } else {
            format!("the part with node {id} ({nodes} nodes)")
        };
        let is_mechanism = self.bodies_with(|link| !link.is_tie())[body];
        let motion = self.bodies[body].in_words(motion);
        Ok(Looseness { subject, motion, is_mechanism, others, is_everything })
    }

    /// The bodies that periodic ties make one with this `body`, which is among them.
    fn tied_to(&self, body: usize) -> Result<Vec<usize>> {
        let mut sets = DisjointSets::new(self.bodies.len())?;
        for link in self.links.iter().filter(|link| link.is_tie()) {
            sets.join(link.bodies);
        }
        let leader = sets.leader(body as u32);
        Ok((0..self.bodies.len()).filter(|&other| sets.leader(other as u32) == leader).collect())
    }
}
