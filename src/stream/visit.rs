//! Visiting edges one by one: a rank's own, or those around some nodes, whichever rank owns them.

use super::batches::ChunkEdges;
use super::node_map::NodeMap;
use super::partition::Partition;
use crate::beam::Edge;
use crate::error::Result;

impl Partition<'_> {
    /// Visits each of this rank's edges.
    pub fn for_each_edge(&self, visit: &mut dyn FnMut(Edge)) -> Result<()> {
        let places = self.places();
        for patch in &self.patches {
            let sections = self.network.sections(patch.chunk)?;
            let edges = ChunkEdges::new(patch, sections, &places);
            for index in 0..patch.edges() {
                visit(edges.edge(index));
            }
        }
        Ok(())
    }

    /// The chunks of all ranks that may have an edge at one of `nodes`, ascending.
    fn chunks_near(&self, nodes: &NodeMap) -> Vec<usize> {
        let near = self.pages.iter().filter(|touched| nodes.touches(touched.page));
        let mut chunks: Vec<usize> = near.map(|touched| touched.chunk as usize).collect();
        chunks.dedup();
        chunks
    }

    /// Visits each edge that has a node in `nodes`, whichever rank owns it.
    ///
    /// `visit` gets the edge's two nodes, the edge, what `map` gave for its chunk, and its index in that chunk.
    pub fn edges_around<Mapped>(
        &self,
        nodes: &NodeMap,
        map: impl Fn(usize) -> Result<Mapped>,
        mut visit: impl FnMut([u32; 2], &Edge, &Mapped, usize) -> Result<()>,
    ) -> Result<()> {
        for chunk in self.chunks_near(nodes) {
            let edge_nodes = self.network.edge_nodes.read(chunk)?;
            let pairs = edge_nodes.rows::<2>();
            let is_wanted = |pair: [u32; 2]| pair.iter().any(|&node| nodes.get(node).is_some());
            let wanted: Vec<usize> = (0..pairs.len()).filter(|&index| is_wanted(pairs[index])).collect();
            if wanted.is_empty() {
                continue;
            }

            // The positions of other ranks' nodes are read from the network.
            let is_own = |node: u32| self.nodes.contains(&(node as usize));
            let touched = wanted.iter().flat_map(|&index| pairs[index]);
            let mut foreign: Vec<u32> = touched.filter(|&node| !is_own(node)).collect();
            foreign.sort_unstable();
            foreign.dedup();
            let foreign_positions = self.network.position.gather(foreign.iter().map(|&node| node as usize))?;
            let position = |node: u32| {
                if is_own(node) {
                    self.positions[node as usize - self.nodes.start]
                } else {
                    foreign_positions[foreign.partition_point(|&other| other < node)]
                }
            };

            let sections = self.network.sections(chunk)?;
            let mapped = map(chunk)?;
            for index in wanted {
                let pair = pairs[index];
                let edge = sections.edge(index, position(pair[0]), position(pair[1]));
                visit(pair, &edge, &mapped, index)?;
            }
        }
        Ok(())
    }
}
