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
        self.patches.iter().try_for_each(|patch| {
            let edges = ChunkEdges::new(patch, self.network.sections(patch.chunk)?, &places);
            (0..patch.edges()).for_each(|index| visit(edges.edge(index)));
            Ok(())
        })
    }

    fn chunks_near(&self, nodes: &NodeMap) -> Vec<usize> {
        let near = self.pages.iter().filter(|touched| nodes.touches(touched.page));
        let mut chunks: Vec<usize> = near.map(|touched| touched.chunk as usize).collect();
        chunks.dedup();
        chunks
    }

    /// Visits each edge that has a node in `nodes`, with what `map` gives for its chunk and its index there.
    pub fn edges_around<Mapped>(
        &self,
        nodes: &NodeMap,
        map: impl Fn(usize) -> Result<Mapped>,
        mut visit: impl FnMut([u32; 2], &Edge, &Mapped, usize) -> Result<()>,
    ) -> Result<()> {
        for chunk in self.chunks_near(nodes) {
            let ends = self.network.edge_nodes.read(chunk)?;
            let ends = ends.rows::<2>();
            let edges: Vec<usize> =
                (0..ends.len()).filter(|&e| ends[e].iter().any(|&n| nodes.get(n).is_some())).collect();
            if edges.is_empty() {
                continue;
            }
            let is_own = |node: u32| self.nodes.contains(&(node as usize));
            let mut foreign: Vec<u32> = edges.iter().flat_map(|&edge| ends[edge]).filter(|&n| !is_own(n)).collect();
            foreign.sort_unstable();
            foreign.dedup();
            let far = self.network.position.gather(foreign.iter().map(|&node| node as usize))?;
            let place = |node: u32| match is_own(node) {
                true => self.positions[node as usize - self.nodes.start],
                false => far[foreign.partition_point(|&other| other < node)],
            };
            let sections = self.network.sections(chunk)?;
            let mapped = map(chunk)?;
            for edge in edges {
                visit(ends[edge], &sections.edge(edge, place(ends[edge][0]), place(ends[edge][1])), &mapped, edge)?;
            }
        }
        Ok(())
    }
}
