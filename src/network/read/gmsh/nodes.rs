//! The nodes of a mesh.

use super::reader::{DOUBLE, GmshReader, INT, SectionHead};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::network::draft::DraftNode;

impl GmshReader<'_, '_> {
    /// Reads `$Nodes`, and indexes the nodes so that elements can find them.
    pub(super) fn read_nodes(&mut self) -> Result<()> {
        let SectionHead { blocks, total } = self.read_head()?;
        self.intake.reserve(total, 0)?;
        if self.is_version_2() {
            self.read_nodes_of_version_2(total)?;
        } else {
            for _ in 0..blocks {
                self.read_block_of_nodes(total)?;
            }
        }
        self.intake.draft.index_nodes(&self.file.name)
    }

    /// Reads the nodes of version 2, where each tag is followed by its position.
    fn read_nodes_of_version_2(&mut self, total: usize) -> Result<()> {
        self.count_nodes(total, total)?;
        for _ in 0..total {
            let id = self.tag()?;
            let line = self.file.line;
            let position = self.read_position()?;
            self.add_node(id, line, position)?;
        }
        Ok(())
    }

    /// Reads a block of version 4, which has all its tags and then all its positions. All blocks have `total` nodes.
    fn read_block_of_nodes(&mut self, total: usize) -> Result<()> {
        let dimension = self.file.integer(INT)?;
        let _entity = self.file.integer(INT)?;
        let is_parametric = self.file.integer(INT)? == 1;
        let count = self.count()?;
        let parameters = if is_parametric { dimension.clamp(0, 3) as usize } else { 0 };
        let first = self.node_count;
        self.count_nodes(count, total)?;
        for _ in 0..count {
            let id = self.tag()?;
            self.add_node(id, self.file.line, [0.; 3])?;
        }
        for index in first..first + count {
            let position = self.read_position()?;
            // A survey holds no nodes.
            if let Some(node) = self.intake.draft.nodes.get_mut(index) {
                node.position = position;
            }
            self.skip(parameters, DOUBLE)?;
        }
        Ok(())
    }

    /// Counts so many `more` nodes, and refuses to go beyond the `total` that was announced.
    fn count_nodes(&mut self, more: usize, total: usize) -> Result<()> {
        self.node_count += more;
        if self.node_count > total {
            return Err(self.file.error(format!("$Nodes has more than the {total} nodes that it announces")));
        }
        Ok(())
    }

    fn read_position(&mut self) -> Result<Vec3> {
        Ok([self.file.number(DOUBLE)?, self.file.number(DOUBLE)?, self.file.number(DOUBLE)?])
    }

    /// Adds a node from this `line` of the file to the draft, unless this is a survey.
    fn add_node(&mut self, id: i64, line: u32, position: Vec3) -> Result<()> {
        if self.intake.is_survey {
            return Ok(());
        }
        self.intake.draft.nodes.push(DraftNode { line, ..DraftNode::new(id, position) })
    }
}
