//! The values that a rank borrows from its neighbours.

use std::ops::Range;

use crate::comm::Communicator;

/// A plan to fetch the values of some ghost nodes from their owners, or to add to them.
pub struct Halo<'a> {
    comm: &'a dyn Communicator,
    /// The rank's own nodes, by the network's indices.
    own: Range<usize>,
    /// The ghosts' indices in the whole network, ascending.
    pub ghosts: Vec<u32>,
    /// Each neighbour's rank, with the stretch of `ghosts` that it owns.
    borrowed: Vec<(usize, Range<usize>)>,
    /// Each neighbour's rank, with the local indices of the own nodes that it has as ghosts.
    lent: Vec<(usize, Vec<u32>)>,
}

impl<'a> Halo<'a> {
    /// Plans for those of `nodes` that this rank does not own. `starts` has each rank's first node, then the total.
    pub fn new(comm: &'a dyn Communicator, starts: &[usize], nodes: impl Iterator<Item = u32>) -> Self {
        let own = starts[comm.rank()]..starts[comm.rank() + 1];
        let mut ghosts: Vec<u32> = nodes.filter(|&node| !own.contains(&(node as usize))).collect();
        ghosts.sort_unstable();
        ghosts.dedup();

        let mut borrowed = Vec::new();
        for rank in 0..comm.size() {
            let stretch = stretch_of(rank, starts, &ghosts);
            if !stretch.is_empty() {
                borrowed.push((rank, stretch));
            }
        }
        let mut lent = Vec::new();
        for (rank, its_ghosts) in comm.gather_values(&ghosts).iter().enumerate() {
            let wanted = &its_ghosts[stretch_of(comm.rank(), starts, its_ghosts)];
            if !wanted.is_empty() {
                let local = wanted.iter().map(|node| node - own.start as u32).collect();
                lent.push((rank, local));
            }
        }
        Self { comm, own, ghosts, borrowed, lent }
    }

    /// The index of a node of the network among the own nodes followed by the ghosts.
    pub fn local(&self, node: u32) -> u32 {
        if self.own.contains(&(node as usize)) {
            return node - self.own.start as u32;
        }
        let among_ghosts = self.ghosts.partition_point(|&ghost| ghost < node);
        (self.own.len() + among_ghosts) as u32
    }

    /// The values of the ghosts, given the `value` of each own node.
    pub fn fetch<const N: usize>(&self, value: impl Fn(usize) -> [f64; N]) -> Vec<[f64; N]> {
        let mut outgoing = Vec::new();
        for (rank, nodes) in &self.lent {
            let values = nodes.iter().flat_map(|&node| value(node as usize)).collect();
            outgoing.push((*rank, values));
        }
        let mut incoming = Vec::new();
        for (rank, stretch) in &self.borrowed {
            incoming.push((*rank, vec![0.; N * stretch.len()]));
        }
        self.comm.exchange(&outgoing, &mut incoming);
        drop(outgoing);
        incoming.iter().flat_map(|(_, values)| values.as_chunks().0).copied().collect()
    }

    /// Adds the `values` of the ghosts to their owners' `own` values.
    pub fn add<const N: usize>(&self, values: &[[f64; N]], own: &mut [[f64; N]]) {
        let mut outgoing = Vec::new();
        for (rank, stretch) in &self.borrowed {
            outgoing.push((*rank, values[stretch.clone()].as_flattened().to_vec()));
        }
        let mut incoming = Vec::new();
        for (rank, nodes) in &self.lent {
            incoming.push((*rank, vec![0.; N * nodes.len()]));
        }
        self.comm.exchange(&outgoing, &mut incoming);
        for ((_, nodes), (_, received)) in self.lent.iter().zip(&incoming) {
            let (rows, _) = received.as_chunks();
            add_rows(nodes, rows, own, &mut []);
        }
    }

    /// Adds each list of `(local indices, values)` to `own`, or to the owners' values for a ghost.
    pub fn add_lists<'b, const N: usize>(
        &self,
        lists: impl Iterator<Item = (&'b [u32], &'b [[f64; N]])>,
        own: &mut [[f64; N]],
    ) {
        let mut ghosts = vec![[0.; N]; self.ghosts.len()];
        for (nodes, values) in lists {
            add_rows(nodes, values, own, &mut ghosts);
        }
        self.add(&ghosts, own);
    }
}

/// The stretch of the ascending `nodes` that a `rank` owns. `starts` has each rank's first node, then the total.
fn stretch_of(rank: usize, starts: &[usize], nodes: &[u32]) -> Range<usize> {
    let start = nodes.partition_point(|&node| (node as usize) < starts[rank]);
    let end = nodes.partition_point(|&node| (node as usize) < starts[rank + 1]);
    start..end
}

/// Adds each of `values` to the row of its node, whose local index counts `own` and then `ghosts`.
fn add_rows<const N: usize>(nodes: &[u32], values: &[[f64; N]], own: &mut [[f64; N]], ghosts: &mut [[f64; N]]) {
    for (&node, value) in nodes.iter().zip(values) {
        let node = node as usize;
        let row = if node < own.len() { &mut own[node] } else { &mut ghosts[node - own.len()] };
        for c in 0..N {
            row[c] += value[c];
        }
    }
}
