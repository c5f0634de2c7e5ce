//! Nodes of a periodic network that share their unknowns.
//!
//! Of each such set, the *leader* has the unknowns, and the others are its *images*. Edges keep their own nodes. So a
//! motion is *spread* from the leaders to the images, and the forces on the images are *collected* at the leaders.

use std::ops::Range;

use super::halo::Halo;
use crate::comm::Communicator;
use crate::network::{Tie, leader_of};

/// The ties of a network, as one rank sees them. All ranks must call a method that changes values together.
pub struct Ties<'a> {
    comm: &'a dyn Communicator,
    own_nodes: Range<usize>,
    /// The ties of all ranks, by the network's indices, ascending.
    pub all: Vec<Tie>,
    /// The plan for borrowing the leaders that other ranks own.
    halo: Halo<'a>,
    /// The rank's own images, in local indices.
    images: Vec<u32>,
    /// The leader of each of the `images`, among the rank's nodes and the ghosts of `halo`.
    leaders: Vec<u32>,
}

impl<'a> Ties<'a> {
    /// This rank's view of `all` ties. `starts` has each rank's first node, and then the number of nodes.
    pub fn new(comm: &'a dyn Communicator, starts: &[usize], all: Vec<Tie>) -> Self {
        let own_nodes = starts[comm.rank()]..starts[comm.rank() + 1];
        let own = all.iter().filter(|tie| own_nodes.contains(&(tie.image as usize)));
        let halo = Halo::new(comm, starts, own.clone().map(|tie| tie.leader));
        let images = own.clone().map(|tie| halo.local(tie.image)).collect();
        let leaders = own.map(|tie| halo.local(tie.leader)).collect();
        Self { comm, own_nodes, all, halo, images, leaders }
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Gives each image the values of its leader.
    pub fn spread(&self, values: &mut [[f64; 6]]) {
        if self.is_empty() {
            return;
        }
        let ghosts = self.halo.fetch(|node| values[node]);
        for (&image, &leader) in self.images.iter().zip(&self.leaders) {
            let leader = leader as usize;
            let of_leader = if leader < values.len() { values[leader] } else { ghosts[leader - values.len()] };
            values[image as usize] = of_leader;
        }
    }

    /// Moves what each image has to its leader.
    pub fn collect(&self, sums: &mut [[f64; 6]]) {
        if self.is_empty() {
            return;
        }
        let taken: Vec<_> = self.images.iter().map(|&image| std::mem::take(&mut sums[image as usize])).collect();
        let for_leaders = (&self.leaders[..], &taken[..]);
        self.halo.add_lists(std::iter::once(for_leaders), sums);
    }

    /// Replaces each image among the rank's selected `nodes`, which ascend, by its leader. The rank that owns a leader
    /// lists it once, however many of its images were selected.
    pub fn select_leaders(&self, nodes: &mut Vec<u32>) {
        if self.is_empty() {
            return;
        }
        let first = self.own_nodes.start as u32;
        let images = nodes.extract_if(.., |node| self.images.binary_search(node).is_ok());
        let leaders: Vec<u32> = images.map(|image| leader_of(&self.all, first + image)).collect();
        let mut new = Vec::new();
        for leader in self.comm.gather_values(&leaders).into_iter().flatten() {
            if self.own_nodes.contains(&(leader as usize)) && nodes.binary_search(&(leader - first)).is_err() {
                new.push(leader - first);
            }
        }
        new.sort_unstable();
        new.dedup();
        nodes.append(&mut new);
        nodes.sort_unstable();
    }
}
