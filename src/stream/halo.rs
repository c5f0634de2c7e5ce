//! The values that a rank borrows from its neighbours.

use std::ops::Range;

use crate::comm::Communicator;

/// A plan to fetch the values of some ghost nodes from their owners, or to add to them.
pub struct Halo<'a> {
    comm: &'a dyn Communicator,
    first_owned: usize,
    owned: usize,
    /// The ghosts' indices in the whole network, ascending.
    pub ghosts: Vec<u32>,
    /// The stretch of `ghosts` that each neighbour owns.
    borrowed: Vec<(usize, Range<usize>)>,
    /// The own nodes that each neighbour has as ghosts.
    lent: Vec<(usize, Vec<u32>)>,
}

impl<'a> Halo<'a> {
    /// Plans for those of `nodes` that this rank does not own. `starts` has each rank's first node, then the total.
    pub fn new(comm: &'a dyn Communicator, starts: &[usize], nodes: impl Iterator<Item = u32>) -> Self {
        let own = starts[comm.rank()]..starts[comm.rank() + 1];
        let mut ghosts: Vec<u32> = nodes.filter(|&node| !own.contains(&(node as usize))).collect();
        ghosts.sort_unstable();
        ghosts.dedup();
        let stretch = |list: &[u32], rank: usize| {
            let [start, end] = [rank, rank + 1].map(|r| list.partition_point(|&node| (node as usize) < starts[r]));
            start..end
        };
        let borrowed = (0..comm.size()).map(|rank| (rank, stretch(&ghosts, rank))).filter(|(_, part)| !part.is_empty());
        let wanted =
            |list: &Vec<u32>| list[stretch(list, comm.rank())].iter().map(|node| node - own.start as u32).collect();
        let mut lent: Vec<(usize, Vec<u32>)> = comm.gather_values(&ghosts).iter().map(wanted).enumerate().collect();
        lent.retain(|(_, nodes)| !nodes.is_empty());
        Self { comm, first_owned: own.start, owned: own.len(), borrowed: borrowed.collect(), lent, ghosts }
    }

    /// The index of a node of the network among the own nodes followed by the ghosts.
    pub fn local(&self, node: u32) -> u32 {
        match (node as usize).checked_sub(self.first_owned).filter(|&index| index < self.owned) {
            Some(index) => index as u32,
            None => (self.owned + self.ghosts.partition_point(|&ghost| ghost < node)) as u32,
        }
    }

    /// The values of the ghosts, given those of the own nodes.
    pub fn fetch<const N: usize>(&self, value: impl Fn(usize) -> [f64; N]) -> Vec<[f64; N]> {
        let pack = |(rank, nodes): &(usize, Vec<u32>)| (*rank, nodes.iter().flat_map(|&n| value(n as usize)).collect());
        let mut incoming: Vec<_> = self.borrowed.iter().map(|(rank, part)| (*rank, vec![0.; N * part.len()])).collect();
        self.comm.exchange(&self.lent.iter().map(pack).collect::<Vec<_>>(), &mut incoming);
        incoming.iter().flat_map(|(_, values)| values.as_chunks().0).copied().collect()
    }

    /// Adds the `values` of the ghosts to their owners' `own` values.
    pub fn add<const N: usize>(&self, values: &[[f64; N]], own: &mut [[f64; N]]) {
        let pack = |(rank, part): &(usize, Range<usize>)| (*rank, values[part.clone()].as_flattened().to_vec());
        let mut incoming: Vec<_> = self.lent.iter().map(|(rank, nodes)| (*rank, vec![0.; N * nodes.len()])).collect();
        self.comm.exchange(&self.borrowed.iter().map(pack).collect::<Vec<_>>(), &mut incoming);
        for ((_, nodes), (_, values)) in self.lent.iter().zip(&incoming) {
            add_rows(nodes, values.as_chunks().0, own, &mut []);
        }
    }

    /// Adds each list of `(local indices, values)` to `own`, or to the owners' for a ghost.
    pub fn add_lists<'b, const N: usize>(
        &self,
        lists: impl Iterator<Item = (&'b [u32], &'b [[f64; N]])>,
        own: &mut [[f64; N]],
    ) {
        let mut ghosts = vec![[0.; N]; self.ghosts.len()];
        lists.for_each(|(nodes, values)| add_rows(nodes, values, own, &mut ghosts));
        self.add(&ghosts, own);
    }
}

fn add_rows<const N: usize>(nodes: &[u32], values: &[[f64; N]], own: &mut [[f64; N]], ghosts: &mut [[f64; N]]) {
    for (&node, value) in nodes.iter().zip(values) {
        let node = node as usize;
        let row = if node < own.len() { &mut own[node] } else { &mut ghosts[node - own.len()] };
        (0..N).for_each(|c| row[c] += value[c]);
    }
}
