//! Gmsh's `.msh`, versions 2.2 and 4.1, as text or binary.

use std::collections::HashMap;
use std::path::Path;

use super::mesh::{self, CellArray};
use super::scanner::{Endian, Scalar, Scanner};
use super::text::excerpt;
use crate::error::Result;
use crate::network::columns::Values;
use crate::network::draft::{Draft, Edge, Node};
use crate::network::limits;
use crate::store::Buffer;

const INT: Scalar = Scalar::Signed(4);
const DOUBLE: Scalar = Scalar::Float(8);

/// The dimension and the number of nodes of the element types from 1.
#[rustfmt::skip]
const ELEMENTS: [(i64, usize); 31] = [
    (1, 2), (2, 3), (2, 4), (3, 4), (3, 8), (3, 6), (3, 5), (1, 3), (2, 6), (2, 9), (3, 10), (3, 27), (3, 18), (3, 14),
    (0, 1), (2, 8), (3, 20), (3, 15), (3, 13), (2, 9), (2, 10), (2, 12), (2, 15), (2, 15), (2, 21), (1, 4), (1, 5),
    (1, 6), (3, 20), (3, 35), (3, 56),
];

/// A line element that has been read.
struct Line {
    physical: i64,
    entity: i64,
    nodes: Vec<u32>,
    first_segment: usize,
}

struct Reader<'a> {
    file: Scanner,
    draft: &'a mut Draft,
    /// The type of counts and tags: `size_t` in version 4, and none in version 2.
    size: Option<Scalar>,
    /// By dimension and tag, the names of physical groups, and the physical tags of entities.
    names: HashMap<(i64, i64), String>,
    entities: HashMap<(i64, i64), Vec<i64>>,
    /// The tag of each line element, and the number of its cell.
    cells: Buffer<[i64; 2]>,
    last: Option<Line>,
    cell_count: usize,
    ignored: usize,
    arrays: Vec<CellArray>,
}

pub fn read(path: &Path, draft: &mut Draft) -> Result<()> {
    let file = Scanner::open(path)?;
    draft.add_file(&file.name);
    let (names, entities, cells) = (HashMap::new(), HashMap::new(), Buffer::with_capacity(0)?);
    let mut reader = Reader {
        file,
        draft,
        size: None,
        names,
        entities,
        cells,
        last: None,
        cell_count: 0,
        ignored: 0,
        arrays: Vec::new(),
    };
    while let Some(word) = reader.file.next_word()? {
        // Gmsh itself passes over text between sections.
        if let Some(section) = word.strip_prefix('$') {
            reader.section(section)?;
        }
    }
    let Reader { file, draft, ignored, arrays, .. } = reader;
    draft.warnings.extend(mesh::ignored_cells(&file.name, ignored));
    mesh::finish(draft, &file.name, &arrays)
}

impl Reader<'_> {
    fn section(&mut self, section: &str) -> Result<()> {
        let end = format!("$End{section}");
        self.file.rest_of_line()?;
        let is_read = match section.to_ascii_lowercase().as_str() {
            "meshformat" => self.format().map(|()| true),
            "physicalnames" => self.physical_names().map(|()| true),
            "entities" if self.size.is_some() => self.entities().map(|()| true),
            "partitionedentities" => Err(self.file.error("the mesh is partitioned; save it in one piece")),
            "nodes" | "elements" if !self.draft.edges.is_empty() => {
                Err(self.file.error(format!("${section} comes after $Elements")))
            }
            "elements" if !self.arrays.is_empty() => Err(self.file.error("$Elements comes after $ElementData")),
            "nodes" => self.nodes().map(|()| true),
            "elements" => self.elements().map(|()| true),
            "elementdata" => self.element_data(),
            _ => Ok(false),
        }?;
        if is_read {
            return self.file.expect(&end);
        }
        while !self.file.word()?.ends_with(&end) {}
        Ok(())
    }

    fn format(&mut self) -> Result<()> {
        self.file.binary = None;
        let version = self.file.text_number()?;
        let (is_binary, bytes) = (self.file.count(None)? == 1, self.file.count(None)?);
        self.size = match version {
            2.0..3.0 => None,
            4.1 if bytes == 4 || bytes == 8 => Some(Scalar::Unsigned(bytes)),
            _ => {
                return Err(self.file.error(format!("this is version {version}; save the mesh as version 2.2 or 4.1")));
            }
        };
        if is_binary {
            self.file.rest_of_line()?;
            self.file.binary = Some(Endian::Little);
            if self.file.integer(INT)? != 1 {
                self.file.binary = Some(Endian::Big);
            }
        }
        Ok(())
    }

    /// A count that version 2 has as a line of text.
    fn count(&mut self) -> Result<usize> {
        let count = self.file.count(self.size)?;
        if self.size.is_none() && self.file.binary.is_some() {
            self.file.rest_of_line()?;
        }
        Ok(count)
    }

    fn tag(&mut self) -> Result<i64> {
        self.file.integer(self.size.unwrap_or(INT))
    }

    fn skip(&mut self, count: usize, scalar: Scalar) -> Result<()> {
        (0..count).try_for_each(|_| self.file.number(scalar).map(drop))
    }

    /// Reads the head of `$Nodes` or `$Elements`: the number of blocks, and of all items in them.
    fn head(&mut self) -> Result<[usize; 2]> {
        let first = self.count()?;
        let Some(size) = self.size else { return Ok([1, first]) };
        let items = self.count()?;
        self.skip(2, size).map(|()| [first, items])
    }

    fn physical_names(&mut self) -> Result<()> {
        for _ in 0..self.file.count(None)? {
            let key = (self.file.text_number()? as i64, self.file.text_number()? as i64);
            self.names.insert(key, self.file.rest_of_line()?.trim_matches('"').to_owned());
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let counts = [self.count()?, self.count()?, self.count()?, self.count()?];
        for (dimension, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = self.file.integer(INT)?;
                self.skip(if dimension == 0 { 3 } else { 6 }, DOUBLE)?;
                let physical: Vec<i64> = (0..self.count()?).map(|_| self.file.integer(INT)).collect::<Result<_>>()?;
                if !physical.is_empty() {
                    self.draft.reader_bytes += 96;
                    self.entities.insert((dimension, tag), physical);
                }
                let boundaries = if dimension == 0 { 0 } else { self.count()? };
                self.skip(boundaries, INT)?;
            }
        }
        Ok(())
    }

    fn position(&mut self) -> Result<[f64; 3]> {
        Ok([self.file.number(DOUBLE)?, self.file.number(DOUBLE)?, self.file.number(DOUBLE)?])
    }

    fn nodes(&mut self) -> Result<()> {
        let [blocks, total] = self.head()?;
        self.draft.expect(&format!("importing {}", self.file.name), total as f64, 0.)?;
        for _ in 0..blocks {
            let (mut count, mut parameters) = (total, 0);
            if self.size.is_some() {
                let [dimension, _, is_parametric] =
                    [self.file.integer(INT)?, self.file.integer(INT)?, self.file.integer(INT)?];
                (count, parameters) =
                    (self.count()?, if is_parametric == 1 { dimension.clamp(0, 3) as usize } else { 0 });
            }
            let first = self.draft.nodes.len();
            if first + count > total {
                return Err(self.file.error(format!("$Nodes has more than the {total} nodes that it announces")));
            }
            for _ in 0..count {
                let (id, line) = (self.tag()?, self.file.line);
                let position = if self.size.is_none() { self.position()? } else { [0.; 3] };
                self.draft.nodes.push(Node { line, ..Node::new(id, position) })?;
            }
            // Version 4 has all tags of a block, and then all positions.
            let without_position = if self.size.is_some() { count } else { 0 };
            for index in first..first + without_position {
                self.draft.nodes[index].position = self.position()?;
                self.skip(parameters, DOUBLE)?;
            }
        }
        self.draft.index_nodes(&self.file.name)
    }

    fn elements(&mut self) -> Result<()> {
        let [blocks, total] = self.head()?;
        self.draft.reader_bytes += size_of::<[i64; 2]>() as u64 * total as u64;
        self.draft.expect(&format!("importing {}", self.file.name), self.draft.nodes.len() as f64, total as f64)?;
        if self.size.is_none() {
            return self.elements_of_version_2(total);
        }
        for _ in 0..blocks {
            let entity = (self.file.integer(INT)?, self.file.integer(INT)?);
            let (kind, count) = (self.file.integer(INT)?, self.count()?);
            let groups = self.groups(entity.0, &self.entities.get(&entity).cloned().unwrap_or_default())?;
            for _ in 0..count {
                let id = self.tag()?;
                self.element(id, kind, groups, None)?;
            }
        }
        Ok(())
    }

    fn elements_of_version_2(&mut self, total: usize) -> Result<()> {
        // A binary file gives the type and the number of tags once for a run of elements.
        let (mut kind, mut left, mut tag_count) = (0, 0, 0);
        let mut known = ((0, 0), 0);
        for _ in 0..total {
            while self.file.binary.is_some() && left == 0 {
                (kind, left, tag_count) =
                    (self.file.integer(INT)?, self.file.count(Some(INT))?, self.file.count(Some(INT))?);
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
            if known.0 != (kind, tags[0]) {
                known = ((kind, tags[0]), self.groups(self.shape(kind)?.0, &tags[..usize::from(tags[0] != 0)])?);
            }
            self.element(id, kind, known.1, Some(tags))?;
        }
        Ok(())
    }

    fn shape(&self, kind: i64) -> Result<(i64, usize)> {
        let known = usize::try_from(kind - 1).ok().and_then(|index| ELEMENTS.get(index));
        known.copied().ok_or_else(|| self.file.error(format!("element type {kind} is not known; mesh only the curves")))
    }

    /// The groups with these physical tags, which go by their numbers if they have no names.
    fn groups(&mut self, dimension: i64, tags: &[i64]) -> Result<u32> {
        let name =
            |tag: &i64| self.names.get(&(dimension, tag.abs())).cloned().unwrap_or_else(|| tag.abs().to_string());
        self.draft.groups.of(tags.iter().take(limits::GROUPS_EACH + 1).map(name)).map_err(|e| self.file.error(e))
    }

    /// Reads the nodes of an element. `tags` are its physical and its entity tag in version 2.
    fn element(&mut self, id: i64, kind: i64, groups: u32, tags: Option<[i64; 2]>) -> Result<()> {
        let (dimension, count) = self.shape(kind)?;
        let mut nodes = Vec::with_capacity(count);
        for _ in 0..count {
            let tag = self.tag()?;
            nodes.push(
                self.draft
                    .find_node(tag)
                    .ok_or_else(|| self.file.error(format!("element {id}: there is no node {tag}")))?,
            );
        }
        if dimension != 1 {
            self.ignored += usize::from(dimension > 1);
            for node in nodes {
                let node = &mut self.draft.nodes[node as usize];
                node.groups = self.draft.groups.union(node.groups, groups)?;
            }
            return Ok(());
        }
        // A curved line lists its two ends first.
        nodes[1..].rotate_left(1);
        let [physical, entity] = tags.unwrap_or_default();
        // Version 2 repeats an element for each physical group that it is in.
        let is_repeat = |last: &&Line| last.entity == entity && last.physical != physical && last.nodes == nodes;
        if let Some(last) = self.last.as_ref().filter(is_repeat) {
            for edge in &mut self.draft.edges[last.first_segment..] {
                edge.groups = self.draft.groups.union(edge.groups, groups)?;
            }
            return self.cells.push([id, self.cell_count as i64 - 1]);
        }
        let cell = Edge { row: self.cell_count as u32, groups, line: self.file.line, ..Edge::new(id, [0; 2]) };
        self.cells.push([id, self.cell_count as i64])?;
        self.cell_count += 1;
        let first_segment = self.draft.edges.len();
        mesh::add_polyline(self.draft, cell, &nodes)?;
        self.last = Some(Line { physical, entity, nodes, first_segment });
        Ok(())
    }

    /// Reads a view if it has the name of a property, and returns whether it did.
    fn element_data(&mut self) -> Result<bool> {
        let mut name = String::new();
        for index in 0..self.file.count(None)? {
            let text = self.file.word()? + " " + &self.file.rest_of_line()?;
            name = if index == 0 { text.trim().trim_matches('"').to_owned() } else { name };
        }
        (0..self.file.count(None)?).try_for_each(|_| self.file.text_number().map(drop))?;
        let integers: Vec<usize> = (0..self.file.count(None)?).map(|_| self.file.count(None)).collect::<Result<_>>()?;
        let [_, components, count, ..] = integers[..] else {
            return Err(self.file.error(format!("the view {} does not give its size", excerpt(&name))));
        };
        let Some(first) = mesh::property(&name, components) else { return Ok(false) };
        self.file.rest_of_line()?;
        // A view can come in several sections.
        let index = self
            .arrays
            .iter()
            .position(|a| (a.first, a.components) == (first, components))
            .unwrap_or(self.arrays.len());
        if index == self.arrays.len() {
            self.draft.reader_bytes += 8 * (components * self.cell_count) as u64;
            self.draft.expect_more(0, 0)?;
            let mut values = Buffer::zeroed(components * self.cell_count)?;
            values.fill(f64::NAN);
            self.arrays.push(CellArray { first, components, values });
            self.cells.sort_unstable();
        }
        for _ in 0..count {
            let id = self.file.integer(INT)?;
            let cell = self.cells.binary_search_by_key(&id, |cell| cell[0]).map(|found| self.cells[found][1] as usize);
            for component in 0..components {
                let value = Values::given(self.file.number(DOUBLE)?);
                cell.into_iter().for_each(|cell| self.arrays[index].values[cell * components + component] = value);
            }
        }
        Ok(true)
    }
}
