//! The motions that linked bodies can make together.
//!
//! Links are taken in the order of the nodes' bisection, from the smallest regions up. Bodies that have been linked so
//! far form a *cluster*, which keeps an orthonormal basis of the motions that its links allow. A body leaves its
//! cluster with its last link. A motion that only such bodies make is free whatever links follow. In a stiff structure
//! a cluster has little more than its six rigid motions, so the work grows only a little faster than the number of
//! links.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::bodies::{Body, BodyMotion, Gram, UNRESTRAINED, add_restraint, trace};
use super::columns::{add_scaled, dot, split_off};
use super::links::{BodyLink, LinkCondition, LinkConditions, Resistance};
use crate::error::Result;
use crate::geometry;
use crate::network::DisjointSets;

/// A condition that sees less than this of a motion does not resist it. That is about the angle, in radians, up to
/// which two edges count as in line, and allows for coordinates with six digits.
const NEGLIGIBLE: f64 = 1e-5;
/// A body that moves less than this in every motion of its cluster is at rest.
const AT_REST: f64 = 1e-10;

/// A cluster with more motions than this, or more numbers in them, would take too long or too much memory.
const MOST_MOTIONS: usize = 800;
const MOST_ENTRIES: usize = 1 << 22;

/// The most memory that the clusters take, with so many `bodies` and `links`.
pub fn working_bytes(bodies: usize, links: usize) -> u64 {
    // A motion has six values for each body, and one for each of a link's conditions, of which there are at most 18.
    let values_a_motion = 6 * bodies + 18 * links;
    let motions = 6 * bodies.min(2 * links);
    let entries = values_a_motion.saturating_mul(motions).min(MOST_ENTRIES);
    2 * size_of::<f64>() as u64 * entries as u64
}

/// One body's part in a free motion.
#[derive(Debug, Clone, Copy)]
pub struct FreeMotion {
    pub body: usize,
    pub motion: BodyMotion,
    /// Holding this component of each free motion holds them all, and nothing else.
    pub component: usize,
}

/// Bodies that have been linked so far, and the motions that they can make. Its name is its first member.
#[derive(Default)]
struct Cluster {
    /// The numbers of its bodies.
    members: Vec<u32>,
    /// An orthonormal basis. Each motion has six values for each member.
    motions: Vec<Vec<f64>>,
}

/// Where a body is in the search.
#[derive(Clone, Copy, PartialEq)]
enum Whereabouts {
    /// No link has led to it yet.
    Unseen,
    /// It cannot move, or has no link left.
    Gone,
    /// It has this place among the members of the cluster with this name.
    In { cluster: u32, member: u32 },
}

/// What one end of a condition sees of each motion of a cluster.
#[derive(Clone)]
struct SeenOfCluster {
    cluster: u32,
    of_motions: Vec<f64>,
}

/// A condition, as what it sees at one or both of its ends.
type ConditionRow = Vec<SeenOfCluster>;

/// Some clusters that conditions tie together, and those conditions.
#[derive(Clone, Default)]
struct Merger {
    /// The names of the clusters, ascending.
    names: Vec<u32>,
    rows: Vec<ConditionRow>,
}

/// Takes a free motion, and says whether to look for more.
pub type MotionVisitor<'a> = &'a mut dyn FnMut(FreeMotion) -> ControlFlow<()>;

struct MechanismSearch<'a> {
    conditions: LinkConditions<'a>,
    /// For each body, what restrains it on its own.
    grams: &'a [Gram],
    /// For each body.
    whereabouts: Vec<Whereabouts>,
    /// For each body, the number of its links that are still to be taken.
    links_left: Vec<u32>,
    /// By name.
    clusters: HashMap<u32, Cluster>,
    /// No cluster has been too large to follow.
    is_complete: bool,
}

/// The place of a link in the order of the work.
///
/// A link's region is the smallest aligned stretch of 2ᵏ nodes that has both of the link's. Regions go by where they
/// end, and then by their size. Ties come before them all, each by the smaller of its two `bodies`, so that this body
/// is soon done with.
pub fn order_of(link: &BodyLink, bodies: &[Body]) -> (u64, u32) {
    if link.is_tie() {
        let smaller_body = link.bodies.into_iter().min_by_key(|&body| bodies[body as usize].nodes);
        return (0, smaller_body.unwrap_or(0));
    }
    let [a, b] = link.nodes;
    let level = u32::BITS - (a ^ b).leading_zeros();
    let last_of_region = u64::from(a) | ((1 << level) - 1);
    (last_of_region + 1, level)
}

/// Passes the free motions of the `bodies` to `visit`. Their `links` must ascend by [`order_of`], and `grams` has what
/// restrains each body on its own. Returns false if a cluster was too large to follow, so that motions may be missing.
pub fn find(
    bodies: &[Body],
    grams: &mut [Gram],
    links: &[BodyLink],
    resistance: Resistance,
    visit: MotionVisitor,
) -> Result<bool> {
    let mut links_left = vec![0; bodies.len()];
    let conditions = LinkConditions::new(bodies, links, resistance);
    for link in links {
        for body in link.bodies {
            links_left[body as usize] += 1;
        }
        // A condition on one body alone is a restraint. Mass makes many, and taking them first keeps the clusters
        // small.
        for condition in conditions.of(link) {
            if let Some(end) = (0..2).find(|&end| condition[1 - end] == [0.; 6]) {
                add_restraint(&mut grams[link.bodies[end] as usize], 1., &condition[end]);
            }
        }
    }
    let whereabouts = vec![Whereabouts::Unseen; bodies.len()];
    let mut search =
        MechanismSearch { conditions, grams, whereabouts, links_left, clusters: HashMap::new(), is_complete: true };
    for body in 0..bodies.len() as u32 {
        let is_lone = search.links_left[body as usize] == 0;
        if !is_lone || search.locate(body) == Whereabouts::Gone {
            continue;
        }
        if search.join(&[body], &[], visit).is_break() {
            return Ok(true);
        }
    }
    let share_region = |a: &BodyLink, b: &BodyLink| !a.is_tie() && order_of(a, bodies) == order_of(b, bodies);
    for of_region in links.chunk_by(share_region) {
        if search.take(of_region, visit)?.is_break() {
            break;
        }
    }
    Ok(search.is_complete)
}

/// An orthonormal basis of the motions that the restraints of a `gram` leave to one body.
fn unrestrained_motions(gram: &Gram) -> Vec<Vec<f64>> {
    // Each column is what the restraints make of a motion, and then that motion.
    let mut columns: Vec<Vec<f64>> = (0..6).map(|c| [gram[c], geometry::unit_six(c)].concat()).collect();
    let negligible = (NEGLIGIBLE * NEGLIGIBLE).max(UNRESTRAINED * trace(gram));
    split_off(&mut columns, 0..6, negligible);
    for column in &mut columns {
        column.drain(..6);
    }
    columns
}

/// The six values of a `member` in a `motion` of its cluster.
fn of_member(motion: &[f64], member: usize) -> &[f64] {
    &motion[6 * member..][..6]
}

/// Sorts the `clusters`, which ascend, and the `rows` on them into mergers. Only clusters that share a condition merge.
fn mergers(clusters: &[u32], rows: Vec<ConditionRow>) -> Result<Vec<Merger>> {
    let number = |cluster: u32| clusters.partition_point(|&other| other < cluster) as u32;
    let mut sets = DisjointSets::new(clusters.len())?;
    for row in &rows {
        if let [first, second] = &row[..] {
            sets.join([number(first.cluster), number(second.cluster)]);
        }
    }
    let mut mergers = vec![Merger::default(); clusters.len()];
    for &cluster in clusters {
        let leader = sets.leader(number(cluster));
        mergers[leader as usize].names.push(cluster);
    }
    for row in rows {
        let leader = sets.leader(number(row[0].cluster));
        mergers[leader as usize].rows.push(row);
    }
    mergers.retain(|merger| !merger.names.is_empty());
    Ok(mergers)
}

impl MechanismSearch<'_> {
    /// Where a body is, after giving it a cluster of its own if it is new.
    fn locate(&mut self, body: u32) -> Whereabouts {
        if self.whereabouts[body as usize] == Whereabouts::Unseen {
            let motions = unrestrained_motions(&self.grams[body as usize]);
            self.whereabouts[body as usize] = Whereabouts::Gone;
            self.keep(Cluster { members: vec![body], motions });
        }
        self.whereabouts[body as usize]
    }

    /// Files a cluster under its first member, unless it has no motion.
    fn keep(&mut self, cluster: Cluster) {
        if cluster.members.is_empty() || cluster.motions.is_empty() {
            return;
        }
        let name = cluster.members[0];
        for (member, &body) in (0..).zip(&cluster.members) {
            self.whereabouts[body as usize] = Whereabouts::In { cluster: name, member };
        }
        self.clusters.insert(name, cluster);
    }

    /// What a `condition` of a `link` sees at each end. An end at which it sees no motion is left out.
    fn row(&self, link: &BodyLink, condition: &LinkCondition) -> ConditionRow {
        let mut row = ConditionRow::new();
        for end in 0..2 {
            let Whereabouts::In { cluster, member } = self.whereabouts[link.bodies[end] as usize] else { continue };
            let seen_of = |motion: &Vec<f64>| dot(of_member(motion, member as usize), &condition[end]);
            let of_motions: Vec<f64> = self.clusters[&cluster].motions.iter().map(seen_of).collect();
            if of_motions.iter().any(|seen| seen.abs() > AT_REST) {
                row.push(SeenOfCluster { cluster, of_motions });
            }
        }
        row
    }

    /// Applies the `links` of one region.
    fn take(&mut self, links: &[BodyLink], visit: MotionVisitor) -> Result<ControlFlow<()>> {
        let mut touched = Vec::new();
        let mut rows = Vec::new();
        for link in links {
            let mut may_move = false;
            for body in link.bodies {
                self.links_left[body as usize] -= 1;
                if let Whereabouts::In { cluster, .. } = self.locate(body) {
                    touched.push(cluster);
                    may_move = true;
                }
            }
            if !may_move {
                continue;
            }
            for condition in self.conditions.of(link) {
                let row = self.row(link, &condition);
                if !row.is_empty() {
                    rows.push(row);
                }
            }
        }
        touched.sort_unstable();
        touched.dedup();
        for Merger { names, rows } in &mergers(&touched, rows)? {
            if self.join(names, rows, visit).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// The key by which the members of a joined cluster are sorted: those with a link left come first.
    fn member_order(&self, body: u32) -> (bool, u32) {
        let is_leaving = self.links_left[body as usize] == 0;
        (is_leaving, body)
    }

    /// Makes one cluster of those with these `names`, which ascend, under the conditions in `rows`. Passes the motions
    /// that only leaving members make to `visit`.
    fn join(&mut self, names: &[u32], rows: &[ConditionRow], visit: MotionVisitor) -> ControlFlow<()> {
        let clusters: Vec<Cluster> = names.iter().filter_map(|name| self.clusters.remove(name)).collect();
        let mut members: Vec<u32> = clusters.iter().flat_map(|cluster| &cluster.members).copied().collect();
        for &body in &members {
            self.whereabouts[body as usize] = Whereabouts::Gone;
        }
        let count: usize = clusters.iter().map(|cluster| cluster.motions.len()).sum();
        let height = rows.len() + 6 * members.len();
        if count > MOST_MOTIONS || count * height > MOST_ENTRIES {
            self.is_complete = false;
            return ControlFlow::Continue(());
        }
        members.sort_unstable_by_key(|&body| self.member_order(body));
        let staying = members.partition_point(|&body| self.links_left[body as usize] > 0);
        let mut columns = self.columns(clusters, names, rows, &members);

        let of_conditions = 0..rows.len();
        let of_staying = rows.len()..rows.len() + 6 * staying;
        let of_leaving = of_staying.end..height;
        // A motion of unit length moves each of many members little.
        let negligible = NEGLIGIBLE / (members.len() as f64).sqrt();
        // The motions that the conditions resist are dropped, and those that move a staying member go on. The rest are
        // free.
        split_off(&mut columns, of_conditions, negligible);
        let going_on = split_off(&mut columns, of_staying.clone(), negligible);
        for (pivot, column) in split_off(&mut columns, of_leaving, 0.) {
            let member = (pivot - rows.len()) / 6;
            let component = (pivot - rows.len()) % 6;
            let motion: BodyMotion = std::array::from_fn(|c| column[pivot - component + c]);
            visit(FreeMotion { body: members[member] as usize, motion, component })?;
        }
        members.truncate(staying);
        let motions: Vec<&[f64]> = going_on.iter().map(|(_, column)| &column[of_staying.clone()]).collect();
        self.keep(Cluster::of_moving(&members, &motions));
        ControlFlow::Continue(())
    }

    /// A column for each motion of the `clusters`, which have these `names`. It has what each of the `rows` sees of the
    /// motion, and then six values for each of the `members`, which ascend by [`Self::member_order`].
    fn columns(&self, clusters: Vec<Cluster>, names: &[u32], rows: &[ConditionRow], members: &[u32]) -> Vec<Vec<f64>> {
        let place_of =
            |&body: &u32| members.partition_point(|&other| self.member_order(other) < self.member_order(body));
        let mut columns = Vec::new();
        let mut first_columns = Vec::new();
        for cluster in clusters {
            let places: Vec<usize> = cluster.members.iter().map(place_of).collect();
            first_columns.push(columns.len());
            for motion in cluster.motions {
                let mut column = vec![0.; rows.len() + 6 * members.len()];
                for (place, values) in places.iter().zip(motion.chunks(6)) {
                    column[rows.len() + 6 * place..][..6].copy_from_slice(values);
                }
                columns.push(column);
            }
        }
        for (index, row) in rows.iter().enumerate() {
            for SeenOfCluster { cluster, of_motions } in row {
                let first = first_columns[names.partition_point(|name| name < cluster)];
                for (column, seen) in columns[first..].iter_mut().zip(of_motions) {
                    column[index] += seen;
                }
            }
        }
        columns
    }
}

impl Cluster {
    /// The cluster of those `members` that move in any of these independent `motions`.
    fn of_moving(members: &[u32], motions: &[&[f64]]) -> Self {
        let moves_in = |member: usize, motion: &[f64]| of_member(motion, member).iter().any(|v| v.abs() > AT_REST);
        let moves = |&member: &usize| motions.iter().any(|motion| moves_in(member, motion));
        let moving: Vec<usize> = (0..members.len()).filter(moves).collect();
        // Gram and Schmidt's method makes the shortened motions orthonormal again.
        let mut basis: Vec<Vec<f64>> = Vec::with_capacity(motions.len());
        for of_all in motions {
            let mut motion: Vec<f64> = moving.iter().flat_map(|&member| of_member(of_all, member)).copied().collect();
            for earlier in &basis {
                let share = dot(&motion, earlier);
                add_scaled(&mut motion, -share, earlier);
            }
            let length = dot(&motion, &motion).sqrt();
            basis.push(motion.into_iter().map(|value| value / length).collect());
        }
        let members = moving.into_iter().map(|member| members[member]).collect();
        Self { members, motions: basis }
    }
}
