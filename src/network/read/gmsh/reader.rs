//! What the readers of all sections share.

use std::collections::HashMap;

use bytemuck::{Pod, Zeroable};

use crate::error::Result;
use crate::network::read::intake::Intake;
use crate::network::read::names::Named;
use crate::network::read::notes::Place;
use crate::network::read::text::scanner::{Scalar, Scanner};
use crate::store::Buffer;

pub const INT: Scalar = Scalar::Signed(4);
pub const DOUBLE: Scalar = Scalar::Float(8);
/// The memory for an entry in the tables of names and entities, also while they grow.
pub const ENTITY_BYTES: u64 = 192;

/// A file that is being read, and what its sections have told so far.
pub struct GmshReader<'a, 'b> {
    pub file: Scanner,
    pub intake: &'a mut Intake<'b>,
    /// The type of counts and tags: `size_t` in version 4, and none in version 2.
    pub size_type: Option<Scalar>,
    /// The name of each physical group, by its dimension and its tag.
    pub names: HashMap<(i64, i64), String>,
    /// The physical tags of each entity, by its dimension and its tag.
    pub entities: HashMap<(i64, i64), Vec<i64>>,
    /// The nodes so far, which a survey counts too.
    pub node_count: usize,
    pub elements: ElementIndex,
    /// The views that give properties, each with its values for all lines. NaN stands for a value that is not given.
    pub views: Vec<Named<Buffer<f64>>>,
}

/// The head of `$Nodes` or `$Elements`.
pub struct SectionHead {
    pub blocks: usize,
    /// The number of nodes or elements in all blocks.
    pub total: usize,
}

impl<'a, 'b> GmshReader<'a, 'b> {
    pub fn new(file: Scanner, intake: &'a mut Intake<'b>) -> Result<Self> {
        Ok(Self {
            file,
            intake,
            size_type: None,
            names: HashMap::new(),
            entities: HashMap::new(),
            node_count: 0,
            elements: ElementIndex::new()?,
            views: Vec::new(),
        })
    }

    pub fn is_version_2(&self) -> bool {
        self.size_type.is_none()
    }

    /// The type of the tags of nodes and elements in a binary file.
    pub fn tag_type(&self) -> Scalar {
        self.size_type.unwrap_or(INT)
    }

    /// Reads a count. Version 2 has it as a line of text, also in a binary file.
    pub fn count(&mut self) -> Result<usize> {
        let count = self.file.count(self.size_type)?;
        if self.is_version_2() && self.file.binary.is_some() {
            self.file.rest_of_line()?;
        }
        Ok(count)
    }

    /// Reads the tag of a node or an element.
    pub fn tag(&mut self) -> Result<i64> {
        self.file.integer(self.tag_type())
    }

    /// Passes over `count` numbers of the type `scalar`.
    pub fn skip(&mut self, count: usize, scalar: Scalar) -> Result<()> {
        for _ in 0..count {
            self.file.number(scalar)?;
        }
        Ok(())
    }

    pub fn read_head(&mut self) -> Result<SectionHead> {
        if self.is_version_2() {
            return Ok(SectionHead { blocks: 1, total: self.count()? });
        }
        let blocks = self.count()?;
        let total = self.count()?;
        // The lowest and the highest tag.
        self.skip(2, self.tag_type())?;
        Ok(SectionHead { blocks, total })
    }

    /// Notes that something of this `kind` and `name` is not used, or the part of it that the `remark` says.
    pub fn unused(&mut self, kind: &str, name: &str, remark: Option<&str>) {
        self.intake.notes.unused(Place { file: &self.file.name, kind }, name, remark);
    }
}

/// The tag of a line element.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LineTag {
    pub tag: i64,
    /// The number of the element's line, which repeated elements share.
    pub line: u32,
    pub entity: u32,
}

/// What two elements share if they are one line, whichever way they run.
#[derive(PartialEq, Eq, Hash)]
pub struct LineIdentity {
    pub entity: u32,
    pub lowest_segment: Option<[u32; 2]>,
}

/// A line that has been read.
pub struct EarlierLine {
    /// The number of the line.
    pub line: u32,
    /// The physical tag that it was read with.
    pub physical: u32,
}

/// What is known about the elements that have been read.
pub struct ElementIndex {
    /// The tags of the line elements, by which views name them.
    pub tags: Buffer<LineTag>,
    /// The first view on elements has sorted `tags`.
    pub are_sorted: bool,
    /// The number of lines. One that is repeated counts once.
    pub lines: usize,
    /// The number of elements that are no lines.
    pub others: usize,
    /// The number of elements that are neither lines nor points.
    pub ignored: usize,
    /// The number of elements that `$Elements` announces.
    pub total: usize,
    /// The most segments that a line has had.
    pub segments: usize,
    /// The lines so far, since version 2 repeats an element for each physical group that it is in.
    /// The table is made only once a curve turns out to be in two groups.
    pub earlier: Option<HashMap<LineIdentity, EarlierLine>>,
}

impl ElementIndex {
    pub fn new() -> Result<Self> {
        let tags = Buffer::with_capacity(0)?;
        Ok(Self { tags, are_sorted: false, lines: 0, others: 0, ignored: 0, total: 0, segments: 1, earlier: None })
    }
}
