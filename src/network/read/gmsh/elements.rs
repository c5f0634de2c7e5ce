//! The elements of a mesh: lines become edges, and the others lend their groups to their nodes.

use std::collections::HashMap;

use super::reader::{ENTITY_BYTES, EarlierLine, ElementIndex, GmshReader, INT, LineIdentity, LineTag, SectionHead};
use crate::error::Result;
use crate::network::draft::DraftEdge;
use crate::network::limits;
use crate::network::read::mesh;
use crate::network::read::notes::Place;

/// The dimension and the number of nodes of the element types from 1.
#[rustfmt::skip]
const ELEMENTS: [(usize, usize); 31] = [
    (1, 2), (2, 3), (2, 4), (3, 4), (3, 8), (3, 6), (3, 5), (1, 3), (2, 6), (2, 9), (3, 10), (3, 27), (3, 18), (3, 14),
    (0, 1), (2, 8), (3, 20), (3, 15), (3, 13), (2, 9), (2, 10), (2, 12), (2, 15), (2, 15), (2, 21), (1, 4), (1, 5),
    (1, 6), (3, 20), (3, 35), (3, 56),
];

/// An entry of [`ElementIndex::earlier`], with the room that the table keeps free.
const EARLIER_BYTES: u64 = 60;

/// What a run of elements shares.
#[derive(Clone, Copy, Default)]
struct ElementRun {
    dimension: usize,
    nodes: usize,
    entity: u32,
    /// The first physical tag, or 0.
    physical: u32,
    groups: u32,
}

impl GmshReader<'_, '_> {
    pub(super) fn elements(&mut self) -> Result<()> {
        let SectionHead { blocks, total } = self.head()?;
        self.intake.reserve(0, total)?;
        self.elements = ElementIndex {
            total,
            tags: self.intake.buffer(total)?,
            ignored: self.elements.ignored,
            ..ElementIndex::new()?
        };
        if self.size.is_none() {
            return self.elements_of_version_2(total);
        }
        for _ in 0..blocks {
            let entity = (self.file.integer(INT)?, self.file.integer(INT)?);
            let kind = self.file.integer(INT)?;
            let count = self.count()?;
            let block = self.block(kind, entity.1, &self.entities.get(&entity).cloned().unwrap_or_default())?;
            for _ in 0..count {
                let id = self.tag()?;
                self.element(id, &block)?;
            }
        }
        Ok(())
    }

    fn elements_of_version_2(&mut self, total: usize) -> Result<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let mut kind = 0;
        let mut left = 0;
        let mut tag_count = 0;
        let mut last = None;
        let mut block = ElementRun::default();
        let mut has_partitions = false;
        for _ in 0..total {
            while self.file.binary.is_some() && left == 0 {
                kind = self.file.integer(INT)?;
                left = self.file.count(Some(INT))?;
                tag_count = self.file.count(Some(INT))?;
            }
            let id = self.tag()?;
            match self.file.binary {
                None => (kind, tag_count) = (self.file.integer(INT)?, self.file.count(None)?),
                Some(_) => left -= 1,
            }
            let mut tags = [0; 2];
            for index in 0..tag_count {
                let tag = self.file.integer(INT)?;
                tags.get_mut(index).into_iter().for_each(|slot| *slot = tag);
            }
            if tag_count > tags.len() && !std::mem::replace(&mut has_partitions, true) {
                let remark = Some("all partitions in the file are read as one mesh");
                self.intake.notes.unused(Place { file: &self.file.name, kind: "tag" }, "partition", remark);
            }
            let [physical, entity] = tags;
            if last != Some((kind, tags)) {
                last = Some((kind, tags));
                block = self.block(kind, entity, &tags[..usize::from(physical != 0)])?;
                if block.dimension == 1 {
                    self.watch_for_repeats(entity, physical)?;
                }
            }
            self.element(id, &block)?;
        }
        Ok(())
    }

    /// Starts a run of elements of this type, in the groups with these `physical` tags.
    fn block(&mut self, kind: i64, entity: i64, physical: &[i64]) -> Result<ElementRun> {
        let known = usize::try_from(kind - 1).ok().and_then(|index| ELEMENTS.get(index));
        let unknown = || self.file.error(format!("element type {kind} is not known; mesh only the curves"));
        let &(dimension, nodes) = known.ok_or_else(unknown)?;
        if dimension == 1 && nodes - 1 > self.elements.segments {
            self.elements.segments = nodes - 1;
            self.intake.reserve(0, self.elements.total * self.elements.segments)?;
        }
        // A negative tag only turns the element round.
        let name = |tag: &i64| match self.names.get(&(dimension as i64, tag.abs())) {
            Some(name) => name.clone(),
            None => mesh::numbered_group(dimension, tag.abs()),
        };
        let names = physical.iter().take(limits::GROUPS_EACH + 1).map(name).collect();
        let groups = self.intake.groups(names).map_err(|e| self.file.error(e))?;
        let physical = physical.first().map_or(0, |&tag| tag as u32);
        Ok(ElementRun { dimension, nodes, entity: entity as u32, physical, groups })
    }

    /// Starts to look lines up when a curve turns out to be in a second physical group.
    fn watch_for_repeats(&mut self, entity: i64, physical: i64) -> Result<()> {
        if self.elements.earlier.is_some() {
            return Ok(());
        }
        let key = |entity: u32| (1, i64::from(entity));
        match self.entities.get(&key(entity as u32)) {
            Some(known) if known[..] == [physical] => return Ok(()),
            Some(_) => {}
            None => {
                self.entities.insert(key(entity as u32), vec![physical]);
                return self.intake.reserve_bytes(ENTITY_BYTES);
            }
        }
        self.intake.reserve_bytes(EARLIER_BYTES * self.elements.total as u64)?;
        let mut earlier = HashMap::with_capacity(if self.intake.is_survey { 0 } else { self.elements.total });
        for (segments, tag) in self.intake.draft.edges.chunk_by(|a, b| a.row == b.row).zip(self.elements.tags.iter()) {
            let identity =
                LineIdentity { entity: tag.entity, lowest_segment: segments.iter().map(DraftEdge::pair).min() };
            let physical = self.entities.get(&key(tag.entity)).map_or(0, |tags| tags[0] as u32);
            earlier.insert(identity, EarlierLine { line: tag.line, physical });
        }
        self.elements.earlier = Some(earlier);
        Ok(())
    }

    /// Reads the nodes of an element.
    fn element(&mut self, id: i64, block: &ElementRun) -> Result<()> {
        if self.intake.is_survey {
            self.elements.lines += usize::from(block.dimension == 1);
            return self.skip(block.nodes, self.size.unwrap_or(INT));
        }
        let mut nodes = Vec::with_capacity(block.nodes);
        for _ in 0..block.nodes {
            let tag = self.tag()?;
            let missing = || self.file.error(format!("element {id}: there is no node {tag}"));
            nodes.push(self.intake.draft.find_node(tag).ok_or_else(missing)?);
        }
        if block.dimension == 1 {
            // A curved line lists its two ends first.
            nodes[1..].rotate_left(1);
            return self.line(id, block, &nodes);
        }
        self.elements.others += 1;
        self.elements.ignored += usize::from(block.dimension > 1);
        nodes
            .into_iter()
            .try_for_each(|node| self.intake.add_node_to(node, block.groups))
            .map_err(|e| self.file.error(e))
    }

    fn line(&mut self, id: i64, block: &ElementRun, nodes: &[u32]) -> Result<()> {
        let ElementRun { entity, physical, groups, .. } = *block;
        let line = self.elements.lines as u32;
        if let Some(earlier) = &mut self.elements.earlier {
            let lowest_segment = nodes.windows(2).map(|pair| DraftEdge::new(0, [pair[0], pair[1]]).pair()).min();
            let identity = LineIdentity { entity, lowest_segment };
            if let Some(same) = earlier.get(&identity).filter(|same| same.physical != physical) {
                let line = same.line;
                self.add_to_groups(line, groups)?;
                return self.elements.tags.push(LineTag { tag: id, line, entity });
            }
            earlier.insert(identity, EarlierLine { line, physical });
        }
        self.elements.tags.push(LineTag { tag: id, line, entity })?;
        self.elements.lines += 1;
        let cell = DraftEdge { row: line, groups, line: self.file.line, ..DraftEdge::new(id, [0; 2]) };
        mesh::add_polyline(self.intake.draft, cell, nodes)
    }

    /// Puts the segments of a line in a set of groups, beside those that they are in.
    pub(super) fn add_to_groups(&mut self, line: u32, groups: u32) -> Result<()> {
        let edges = &self.intake.draft.edges;
        for segment in edges.partition_point(|edge| edge.row < line)..edges.partition_point(|edge| edge.row <= line) {
            let both = self.intake.union(self.intake.draft.edges[segment].groups, groups);
            self.intake.draft.edges[segment].groups = both.map_err(|e| self.file.error(e))?;
        }
        Ok(())
    }
}
