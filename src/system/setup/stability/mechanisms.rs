//! The motions that linked bodies can make together.
//!
//! Links are taken in the order of the nodes' bisection, from the smallest regions up. Bodies that have been linked so
//! far form a *cluster*, which keeps an orthonormal basis of the motions that its links allow. A body leaves its cluster
//! with its last link. A motion that only such bodies make is free whatever links follow. In a stiff structure a cluster
//! has little more than its six rigid motions, so the work grows only a little faster than the number of links.

use std::collections::HashMap;
use std::ops::ControlFlow;

use super::bodies::{Body, BodyMotion, Gram, UNRESTRAINED, add_restraint, trace};
use super::columns::{add_scaled, dot, split_off};
use super::links::{BodyLink, LinkConditions, Resistance};
use crate::error::Result;
use crate::network::DisjointSets;

/// A condition that sees less than this of a motion does not resist it. That is about the angle, in radians, up to which
/// two edges count as in line, and allows for coordinates with six digits.
const NEGLIGIBLE: f64 = 1e-5;
/// A body that moves less than this in every motion of its cluster is at rest.
const AT_REST: f64 = 1e-10;

/// A cluster with more motions than this, or more numbers in them, would take too long or too much memory.
const MOST_MOTIONS: usize = 800;
const MOST_ENTRIES: usize = 1 << 22;

/// The most memory that the clusters take, with so many `bodies` and `links`.
pub fn working_bytes(bodies: usize, links: usize) -> u64 {
    let entries = (6 * bodies + 18 * links).saturating_mul(6 * bodies.min(2 * links));
    2 * size_of::<f64>() as u64 * entries.min(MOST_ENTRIES) as u64
}

/// One body's part in a free motion.
#[derive(Debug, Clone, Copy)]
pub struct FreeMotion {
    pub body: usize,
    pub motion: BodyMotion,
    /// Holding this component of each free motion holds them all, and nothing else.
    pub component: usize,
}

#[derive(Default)]
struct Cluster {
    members: Vec<u32>,
    /// Each has six values for each member.
    motions: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Whereabouts {
    Unseen,
    /// It cannot move, or has no link left.
    Gone,
    In {
        cluster: u32,
        member: u32,
    },
}

/// A condition, as what it sees of each motion of one or two clusters.
type ConditionRow = Vec<(u32, Vec<f64>)>;

/// Takes a free motion, and says whether to look for more.
pub type Finding<'a> = &'a mut dyn FnMut(FreeMotion) -> ControlFlow<()>;

struct MechanismSearch<'a> {
    conditions: LinkConditions<'a>,
    grams: &'a [Gram],
    whereabouts: Vec<Whereabouts>,
    links_left: Vec<u32>,
    clusters: HashMap<u32, Cluster>,
    /// No cluster has been too large to follow.
    is_complete: bool,
}

/// The place of a link in the order of the work: the smallest aligned stretch of nodes with both its own, by where that
/// ends and then by its size. Ties come first, by the smaller of their `bodies`, so that this is soon done with.
pub fn order_of(link: &BodyLink, bodies: &[Body]) -> (u64, u32) {
    if link.is_tie() {
        return (0, link.bodies.into_iter().min_by_key(|&body| bodies[body as usize].nodes).unwrap_or(0));
    }
    let [a, b] = link.nodes;
    let level = u32::BITS - (a ^ b).leading_zeros();
    (1 + (u64::from(a) | ((1 << level) - 1)), level)
}

/// Passes on the free motions of the `bodies`, whose `links` ascend by [`order_of`]. `grams` has what restrains each body
/// on its own. Returns whether that covers all there are.
pub fn find(
    bodies: &[Body],
    grams: &mut [Gram],
    links: &[BodyLink],
    resistance: Resistance,
    finding: Finding,
) -> Result<bool> {
    let mut links_left = vec![0; bodies.len()];
    let conditions = LinkConditions::new(bodies, links, resistance);
    for link in links {
        link.bodies.iter().for_each(|&body| links_left[body as usize] += 1);
        // Mass makes most conditions of this kind, and taking them first keeps the clusters small.
        for condition in conditions.of(link) {
            if let Some(end) = (0..2).find(|&end| condition[1 - end] == [0.; 6]) {
                add_restraint(&mut grams[link.bodies[end] as usize], 1., &condition[end]);
            }
        }
    }
    let is_lone: Vec<bool> = links_left.iter().map(|&count| count == 0).collect();
    let whereabouts = vec![Whereabouts::Unseen; bodies.len()];
    let mut search =
        MechanismSearch { conditions, grams, whereabouts, links_left, clusters: HashMap::new(), is_complete: true };
    for body in (0..bodies.len() as u32).filter(|&body| is_lone[body as usize]) {
        if search.locate(body) != Whereabouts::Gone && search.join(&[body], &[], finding).is_break() {
            return Ok(true);
        }
    }
    for of_region in links.chunk_by(|a, b| !a.is_tie() && order_of(a, bodies) == order_of(b, bodies)) {
        if search.take(of_region, finding)?.is_break() {
            break;
        }
    }
    Ok(search.is_complete)
}

impl MechanismSearch<'_> {
    /// Where a body is, after giving it a cluster of its own if it is new.
    fn locate(&mut self, body: u32) -> Whereabouts {
        if self.whereabouts[body as usize] == Whereabouts::Unseen {
            let gram = &self.grams[body as usize];
            let column = |j: usize| gram[j].into_iter().chain((0..6).map(|i| f64::from(i == j))).collect();
            let mut motions: Vec<Vec<f64>> = (0..6).map(column).collect();
            split_off(&mut motions, 0..6, (NEGLIGIBLE * NEGLIGIBLE).max(UNRESTRAINED * trace(gram)));
            motions.iter_mut().for_each(|motion| drop(motion.drain(..6)));
            self.whereabouts[body as usize] = Whereabouts::Gone;
            self.keep(Cluster { members: vec![body], motions });
        }
        self.whereabouts[body as usize]
    }

    /// Files a cluster under its first member, unless it has no motion.
    fn keep(&mut self, cluster: Cluster) {
        if let Some(&name) = cluster.members.first().filter(|_| !cluster.motions.is_empty()) {
            for (&body, member) in cluster.members.iter().zip(0..) {
                self.whereabouts[body as usize] = Whereabouts::In { cluster: name, member };
            }
            self.clusters.insert(name, cluster);
        }
    }

    /// The conditions of a link that see any motion.
    fn rows(&self, link: &BodyLink) -> Vec<ConditionRow> {
        let row = |condition: [BodyMotion; 2]| {
            let seen_at = |end: usize| {
                let Whereabouts::In { cluster, member } = self.whereabouts[link.bodies[end] as usize] else {
                    return None;
                };
                let motions = self.clusters[&cluster].motions.iter();
                let seen: Vec<f64> =
                    motions.map(|motion| dot(&motion[6 * member as usize..][..6], &condition[end])).collect();
                seen.iter().any(|part| part.abs() > AT_REST).then_some((cluster, seen))
            };
            Some((0..2).filter_map(seen_at).collect::<ConditionRow>()).filter(|row| !row.is_empty())
        };
        self.conditions.of(link).into_iter().filter_map(row).collect()
    }

    /// Applies the `links` of one region.
    fn take(&mut self, links: &[BodyLink], finding: Finding) -> Result<ControlFlow<()>> {
        let mut touched = Vec::new();
        let mut rows = Vec::new();
        for link in links {
            let known = touched.len();
            for body in link.bodies {
                self.links_left[body as usize] -= 1;
                if let Whereabouts::In { cluster, .. } = self.locate(body) {
                    touched.push(cluster);
                }
            }
            if touched.len() > known {
                rows.extend(self.rows(link));
            }
        }
        touched.sort_unstable();
        touched.dedup();
        // Only clusters that share a condition are joined.
        let number = |cluster: u32| touched.partition_point(|&other| other < cluster) as u32;
        let mut sets = DisjointSets::new(touched.len())?;
        rows.iter().filter(|row| row.len() == 2).for_each(|row| sets.join([number(row[0].0), number(row[1].0)]));
        let mut joined = vec![(Vec::new(), Vec::new()); touched.len()];
        touched.iter().for_each(|&cluster| joined[sets.leader(number(cluster)) as usize].0.push(cluster));
        rows.into_iter().for_each(|row| joined[sets.leader(number(row[0].0)) as usize].1.push(row));
        let mut joined = joined.iter().filter(|(names, _)| !names.is_empty());
        Ok(joined.try_for_each(|(names, rows)| self.join(names, rows, finding)))
    }

    /// Makes one cluster of those with these `names`, which ascend, under the conditions in `rows`.
    fn join(&mut self, names: &[u32], rows: &[ConditionRow], finding: Finding) -> ControlFlow<()> {
        let clusters: Vec<Cluster> = names.iter().filter_map(|name| self.clusters.remove(name)).collect();
        let mut members: Vec<u32> = clusters.iter().flat_map(|cluster| &cluster.members).copied().collect();
        members.iter().for_each(|&body| self.whereabouts[body as usize] = Whereabouts::Gone);
        let count: usize = clusters.iter().map(|cluster| cluster.motions.len()).sum();
        if count > MOST_MOTIONS || count * (rows.len() + 6 * members.len()) > MOST_ENTRIES {
            self.is_complete = false;
            return ControlFlow::Continue(());
        }

        // A motion's values are what the rows see of it, then those of the members that stay, then those of the others.
        members.sort_unstable_by_key(|&body| (self.links_left[body as usize] == 0, body));
        let staying = members.partition_point(|&body| self.links_left[body as usize] > 0);
        let mut motions = Vec::with_capacity(count);
        let mut firsts = Vec::new();
        for cluster in clusters {
            let place = |body: &u32| {
                members.binary_search_by_key(&(self.links_left[*body as usize] == 0, *body), |&other| {
                    (self.links_left[other as usize] == 0, other)
                })
            };
            let places: Vec<usize> = cluster.members.iter().flat_map(place).collect();
            firsts.push(motions.len());
            for of_cluster in cluster.motions {
                let mut motion = vec![0.; rows.len() + 6 * members.len()];
                for (place, values) in places.iter().zip(of_cluster.chunks(6)) {
                    motion[rows.len() + 6 * place..][..6].copy_from_slice(values);
                }
                motions.push(motion);
            }
        }
        for (index, row) in rows.iter().enumerate() {
            for (name, seen) in row {
                let first = firsts[names.partition_point(|other| other < name)];
                motions[first..].iter_mut().zip(seen).for_each(|(motion, seen)| motion[index] += seen);
            }
        }

        // A motion of unit length moves each of many members little.
        let negligible = NEGLIGIBLE / (members.len() as f64).sqrt();
        let of_staying = rows.len()..rows.len() + 6 * staying;
        let end = rows.len() + 6 * members.len();
        split_off(&mut motions, 0..rows.len(), negligible);
        let going_on = split_off(&mut motions, of_staying.clone(), negligible);
        for (row, values) in split_off(&mut motions, of_staying.end..end, 0.) {
            let member = (row - rows.len()) / 6;
            let component = (row - rows.len()) % 6;
            let motion = std::array::from_fn(|c| values[row - component + c]);
            finding(FreeMotion { body: members[member] as usize, motion, component })?;
        }
        members.truncate(staying);
        self.keep(Cluster::of_moving(
            members,
            going_on.iter().map(|(_, values)| &values[of_staying.clone()]).collect(),
        ));
        ControlFlow::Continue(())
    }
}

impl Cluster {
    /// The cluster of those `members` that move in any of these independent `motions`.
    fn of_moving(members: Vec<u32>, motions: Vec<&[f64]>) -> Self {
        let moves =
            |&member: &usize| motions.iter().any(|motion| motion[6 * member..][..6].iter().any(|v| v.abs() > AT_REST));
        let moving: Vec<usize> = (0..members.len()).filter(moves).collect();
        let mut basis: Vec<Vec<f64>> = Vec::with_capacity(motions.len());
        for all in motions {
            let mut motion: Vec<f64> = moving.iter().flat_map(|&member| &all[6 * member..][..6]).copied().collect();
            for earlier in &basis {
                let share = dot(&motion, earlier);
                add_scaled(&mut motion, -share, earlier);
            }
            let length = dot(&motion, &motion).sqrt();
            basis.push(motion.into_iter().map(|value| value / length).collect());
        }
        Self { members: moving.into_iter().map(|member| members[member]).collect(), motions: basis }
    }
}
