//! The elements of a mesh: lines become edges, and the others lend their groups to their nodes.

use std::collections::HashMap;

use super::reader::{ENTITY_BYTES, EarlierLine, ElementIndex, GmshReader, INT, LineIdentity, LineTag, SectionHead};
use crate::error::Result;
use crate::network::draft::DraftEdge;
use crate::network::limits;
use crate::network::read::mesh;

/// The dimension and the number of nodes of each of Gmsh's types of elements, which count from 1.
#[rustfmt::skip]
const ELEMENTS: [(usize, usize); 31] = [
    (1, 2), (2, 3), (2, 4), (3, 4), (3, 8), (3, 6), (3, 5), (1, 3), (2, 6), (2, 9), (3, 10), (3, 27), (3, 18), (3, 14),
    (0, 1), (2, 8), (3, 20), (3, 15), (3, 13), (2, 9), (2, 10), (2, 12), (2, 15), (2, 15), (2, 21), (1, 4), (1, 5),
    (1, 6), (3, 20), (3, 35), (3, 56),
];

/// The memory for an entry of [`ElementIndex::earlier`], with the room that the table keeps free.
const EARLIER_BYTES: u64 = 60;

/// What consecutive elements of one type and one entity share.
#[derive(Clone, Copy, Default)]
struct ElementRun {
    dimension: usize,
    /// The number of nodes of each element.
    nodes: usize,
    entity: u32,
    /// The first physical tag, or 0.
    physical: u32,
    groups: u32,
}

/// The key of a curve in the table of entities.
fn curve_key(entity: u32) -> (i64, i64) {
    (1, i64::from(entity))
}

impl GmshReader<'_, '_> {
    /// Reads `$Elements`.
    pub(super) fn read_elements(&mut self) -> Result<()> {
        let SectionHead { blocks, total } = self.read_head()?;
        self.intake.reserve(0, total)?;
        self.elements = ElementIndex {
            total,
            tags: self.intake.buffer(total)?,
            ignored: self.elements.ignored,
            ..ElementIndex::new()?
        };
        if self.is_version_2() {
            return self.read_elements_of_version_2(total);
        }
        for _ in 0..blocks {
            self.read_block_of_elements()?;
        }
        Ok(())
    }

    /// Reads a block of version 4, whose elements are in the physical groups of their entity.
    fn read_block_of_elements(&mut self) -> Result<()> {
        let dimension = self.file.integer(INT)?;
        let entity = self.file.integer(INT)?;
        let kind = self.file.integer(INT)?;
        let count = self.count()?;
        let physical = self.entities.get(&(dimension, entity)).cloned().unwrap_or_default();
        let run = self.start_run(kind, entity, &physical)?;
        for _ in 0..count {
            let id = self.tag()?;
            self.read_element(id, &run)?;
        }
        Ok(())
    }

    /// Reads the elements of version 2, each of which has its own physical tag and entity.
    fn read_elements_of_version_2(&mut self, total: usize) -> Result<()> {
        let is_binary = self.file.binary.is_some();
        let mut kind = 0;
        let mut tag_count = 0;
        // A binary file gives the type and the number of tags once, in a header for several elements.
        let mut left_under_header = 0;
        let mut run = ElementRun::default();
        let mut kind_and_tags_of_run = None;
        let mut has_partitions = false;
        for _ in 0..total {
            while is_binary && left_under_header == 0 {
                kind = self.file.integer(INT)?;
                left_under_header = self.file.count(Some(INT))?;
                tag_count = self.file.count(Some(INT))?;
            }
            let id = self.tag()?;
            if is_binary {
                left_under_header -= 1;
            } else {
                kind = self.file.integer(INT)?;
                tag_count = self.file.count(None)?;
            }
            let tags = self.read_first_two_tags(tag_count)?;
            if tag_count > tags.len() && !has_partitions {
                has_partitions = true;
                self.unused("tag", "partition", Some("all partitions in the file are read as one mesh"));
            }
            if kind_and_tags_of_run != Some((kind, tags)) {
                kind_and_tags_of_run = Some((kind, tags));
                let [physical, entity] = tags;
                let physical_tags: &[i64] = if physical == 0 { &[] } else { &[physical] };
                run = self.start_run(kind, entity, physical_tags)?;
                if run.dimension == 1 {
                    self.watch_for_repeats(entity as u32, physical)?;
                }
            }
            self.read_element(id, &run)?;
        }
        Ok(())
    }

    /// Reads the `count` tags of an element of version 2. Returns the physical tag and the entity, 0 if absent.
    fn read_first_two_tags(&mut self, count: usize) -> Result<[i64; 2]> {
        let mut tags = [0; 2];
        for index in 0..count {
            let tag = self.file.integer(INT)?;
            if index < tags.len() {
                tags[index] = tag;
            }
        }
        Ok(tags)
    }

    /// Starts a run of elements of the type `kind`, in the groups with these `physical` tags.
    fn start_run(&mut self, kind: i64, entity: i64, physical: &[i64]) -> Result<ElementRun> {
        let index = usize::try_from(kind - 1).ok();
        let Some(&(dimension, nodes)) = index.and_then(|index| ELEMENTS.get(index)) else {
            return Err(self.file.error(format!("element type {kind} is not known; mesh only the curves")));
        };
        let segments = nodes - 1;
        if dimension == 1 && segments > self.elements.segments {
            self.elements.segments = segments;
            self.intake.reserve(0, self.elements.total * segments)?;
        }
        // One group beyond the limit is enough to be refused.
        let tags = physical.iter().take(limits::GROUPS_EACH + 1);
        let names = tags.map(|&tag| self.group_name(dimension, tag)).collect();
        let groups = self.intake.groups(names).map_err(|e| self.file.error(e))?;
        let physical = physical.first().map_or(0, |&tag| tag as u32);
        Ok(ElementRun { dimension, nodes, entity: entity as u32, physical, groups })
    }

    /// What the physical group with this `dimension` and `tag` is called.
    fn group_name(&self, dimension: usize, tag: i64) -> String {
        // A negative tag only turns the element round.
        let tag = tag.abs();
        match self.names.get(&(dimension as i64, tag)) {
            Some(name) => name.clone(),
            None => mesh::numbered_group(dimension, tag),
        }
    }

    /// Starts to look lines up when a curve turns out to be in a second physical group.
    fn watch_for_repeats(&mut self, entity: u32, physical: i64) -> Result<()> {
        if self.elements.earlier.is_some() {
            return Ok(());
        }
        match self.entities.get(&curve_key(entity)) {
            None => {
                self.entities.insert(curve_key(entity), vec![physical]);
                self.intake.reserve_bytes(ENTITY_BYTES)
            }
            Some(known) if known[..] == [physical] => Ok(()),
            Some(_) => self.index_earlier_lines(),
        }
    }

    /// Makes the table of the lines that have been read, with room for all that may follow.
    fn index_earlier_lines(&mut self) -> Result<()> {
        self.intake.reserve_bytes(EARLIER_BYTES * self.elements.total as u64)?;
        let capacity = if self.intake.is_survey { 0 } else { self.elements.total };
        let mut earlier = HashMap::with_capacity(capacity);
        let lines = self.intake.draft.edges.chunk_by(|a, b| a.row == b.row);
        for (segments, tag) in lines.zip(self.elements.tags.iter()) {
            let lowest_segment = segments.iter().map(DraftEdge::pair).min();
            let identity = LineIdentity { entity: tag.entity, lowest_segment };
            let physical = match self.entities.get(&curve_key(tag.entity)) {
                Some(tags) => tags[0] as u32,
                None => 0,
            };
            earlier.insert(identity, EarlierLine { line: tag.line, physical });
        }
        self.elements.earlier = Some(earlier);
        Ok(())
    }

    /// Reads the nodes of an element. A line becomes edges, and any other element gives its groups to its nodes.
    fn read_element(&mut self, id: i64, run: &ElementRun) -> Result<()> {
        let is_line = run.dimension == 1;
        if self.intake.is_survey {
            if is_line {
                self.elements.lines += 1;
            }
            return self.skip(run.nodes, self.tag_type());
        }
        let mut nodes = Vec::with_capacity(run.nodes);
        for _ in 0..run.nodes {
            let tag = self.tag()?;
            let Some(node) = self.intake.draft.find_node(tag) else {
                return Err(self.file.error(format!("element {id}: there is no node {tag}")));
            };
            nodes.push(node);
        }
        if is_line {
            // A curved line lists its two ends first.
            nodes[1..].rotate_left(1);
            return self.add_line(id, run, &nodes);
        }
        self.elements.others += 1;
        if run.dimension > 1 {
            self.elements.ignored += 1;
        }
        for node in nodes {
            self.intake.add_node_to(node, run.groups).map_err(|e| self.file.error(e))?;
        }
        Ok(())
    }

    /// Adds the edges of a line through `nodes`.
    ///
    /// If it repeats an earlier line in another group, the earlier line gains that group instead.
    fn add_line(&mut self, id: i64, run: &ElementRun, nodes: &[u32]) -> Result<()> {
        let ElementRun { entity, physical, groups, .. } = *run;
        let line = self.elements.lines as u32;
        if let Some(earlier) = &mut self.elements.earlier {
            let segments = nodes.array_windows().map(|&ends| DraftEdge::new(0, ends).pair());
            let identity = LineIdentity { entity, lowest_segment: segments.min() };
            if let Some(same) = earlier.get(&identity)
                && same.physical != physical
            {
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
        let first = edges.partition_point(|edge| edge.row < line);
        let end = edges.partition_point(|edge| edge.row <= line);
        for segment in first..end {
            let both = self.intake.union(self.intake.draft.edges[segment].groups, groups);
            self.intake.draft.edges[segment].groups = both.map_err(|e| self.file.error(e))?;
        }
        Ok(())
    }
}
