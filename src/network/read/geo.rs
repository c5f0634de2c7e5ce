//! HyperHDG's text format, `.geo`.

use std::collections::HashMap;
use std::path::Path;

use super::intake::Intake;
use super::node_types;
use super::notes::{Notes, Place};
use super::text::number::Notation;
use super::text::{Lines, excerpt};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNetwork, DraftNode, NONE};
use crate::network::limits;
use crate::network::recipe::Recipe;
use crate::store::Buffer;

/// The keys that may stand before the first section.
const KEYS: [&str; 5] = ["Space_Dim", "HyperEdge_Dim", "N_Points", "N_HyperNodes", "N_HyperEdges"];

/// What a file announces before its first section.
#[derive(Clone, Copy)]
struct GeoCounts {
    dimension: usize,
    points: usize,
    nodes: usize,
    edges: usize,
}

/// A section of the file, with the number of rows that it must have.
#[derive(Clone, Copy)]
struct GeoSection {
    title: &'static str,
    rows: usize,
}

/// The lines of a file that hold something, without their comments.
struct Statements {
    lines: Lines,
    /// The last statement that has been read.
    text: String,
    /// The numbers in the last row of a section.
    row: Vec<f64>,
}

impl Statements {
    fn open(path: &Path) -> Result<Self> {
        Ok(Self { lines: Lines::open(path)?, text: String::new(), row: Vec::new() })
    }

    /// Reads the next statement, or returns false at the end.
    fn advance(&mut self) -> Result<bool> {
        loop {
            self.text.clear();
            if !self.lines.append_to(&mut self.text)? {
                return Ok(false);
            }
            if let Some(comment) = self.text.find('#') {
                self.text.truncate(comment);
            }
            if !self.text.trim().is_empty() {
                return Ok(true);
            }
        }
    }

    /// Reads the assignments before the first section. It stops at that section's title.
    fn read_counts(&mut self, notes: &mut Notes) -> Result<GeoCounts> {
        let mut given = HashMap::new();
        while self.advance()? && self.text.contains('=') {
            for assignment in self.text.split(';') {
                let Some((name, value)) = assignment.split_once('=') else { continue };
                let name = name.trim();
                match KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(name)) {
                    Some(key) => self.assign(key, value.trim(), &mut given)?,
                    None => notes.unknown(Place { file: &self.lines.name, kind: "key" }, name, &KEYS),
                }
            }
        }
        let required = |key: &str| match given.get(key) {
            Some(&value) => Ok(value),
            None => Err(self.lines.error(format!("{key} has not been given"))),
        };
        Ok(GeoCounts {
            dimension: required("Space_Dim")?,
            points: required("N_Points")?,
            nodes: required("N_HyperNodes")?,
            edges: required("N_HyperEdges")?,
        })
    }

    /// Checks the value that a `text` gives for a `key`, and adds it to those that have been `given`.
    fn assign(&self, key: &'static str, text: &str, given: &mut HashMap<&'static str, usize>) -> Result<()> {
        let value = Notation::POINT.integer(text).map_err(|cause| self.lines.error(format!("{key} {cause}")))?;
        let refuse = |cause: &str| Err(self.lines.error(format!("{key} is {value}, but {cause}")));
        if key == "Space_Dim" && !(1..=3).contains(&value) {
            return refuse("beams live in at most 3 dimensions");
        }
        if key == "HyperEdge_Dim" && value != 1 {
            return refuse("only edges of dimension 1 are beams");
        }
        if !(0..=limits::COUNT as i64).contains(&value) {
            return refuse(&format!("it must be from 0 to the limit of {}", limits::COUNT));
        }
        match given.insert(key, value as usize) {
            Some(earlier) if earlier != value as usize => refuse(&format!("it has been given as {earlier}")),
            _ => Ok(()),
        }
    }

    /// Checks that the last statement is the title of a `section`, and returns what follows its colon.
    fn require_title(&self, section: GeoSection) -> Result<&str> {
        let (title, rest) = self.text.split_once(':').unwrap_or((&self.text, ""));
        if !title.trim().eq_ignore_ascii_case(section.title) {
            let found = excerpt(self.text.trim());
            return Err(self.lines.error(format!("expected `{}:`, but found {found}", section.title)));
        }
        Ok(rest)
    }

    /// Reads the title of a `section` that must come next.
    fn begin(&mut self, section: GeoSection) -> Result<()> {
        if !self.advance()? {
            return Err(self.lines.error(format!("the file ends before {}", section.title)));
        }
        self.require_title(section)?;
        Ok(())
    }

    /// Reads the row with this `index` in a `section`. Its length must be one of `widths`.
    fn read_row(&mut self, section: GeoSection, index: usize, widths: &[usize]) -> Result<&[f64]> {
        let GeoSection { title, rows } = section;
        if !self.advance()? || self.text.contains(':') {
            return Err(self.lines.error(format!("{title} ends after {index} of its {rows} rows")));
        }
        self.row.clear();
        for word in self.text.split_whitespace() {
            let value =
                Notation::default().number(word).map_err(|cause| self.lines.error(format!("a value {cause}")))?;
            self.row.push(value);
        }
        let width = self.row.len();
        if !widths.contains(&width) {
            return Err(self.lines.error(format!("this row of {title} has {width} values, not {}", widths[0])));
        }
        Ok(&self.row)
    }

    /// Reads the row of an `edge` in a `section`, which has a whole number below `limit` for each end.
    fn read_pair(&mut self, section: GeoSection, edge: usize, limit: usize) -> Result<[u32; 2]> {
        let row = self.read_row(section, edge, &[2])?;
        let pair = [row[0], row[1]];
        for value in pair {
            let is_in_range = (0. ..limit as f64).contains(&value);
            if value.fract() != 0. || !is_in_range {
                let cause = format!("edge {edge}: {value} is not a whole number from 0 to below {limit}");
                return Err(self.lines.error(cause));
            }
        }
        Ok(pair.map(|value| value as u32))
    }
}

/// Reads a `.geo` file, whose sections come in a fixed order.
pub fn read(path: &Path, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
    let mut file = Statements::open(path)?;
    let counts = file.read_counts(&mut intake.notes)?;
    let file_number = intake.draft.add_file(&file.lines.name);
    intake.reserve(counts.nodes, counts.edges)?;
    let mut points = intake.buffer::<Vec3>(counts.points)?;
    if intake.is_survey {
        return Ok(());
    }
    read_points(&mut file, counts, &mut points)?;
    read_edges(&mut file, counts, file_number, intake.draft)?;
    // The nodes get their positions from a later section. Until then, `origin` says that they have none.
    for id in 0..counts.nodes {
        intake.draft.nodes.push(DraftNode { origin: NONE, ..DraftNode::new(id as i64, [0.; 3]) })?;
    }
    read_node_types(&mut file, counts, intake.draft)?;
    place_nodes(&mut file, counts, &points, intake.draft)?;
    let has_properties = file.advance()?;
    if has_properties {
        read_properties(&mut file, counts, intake)?;
    }
    intake.draft.index_nodes(&file.lines.name)?;
    match recipe.node_types {
        Some(_) => node_types::interpret(recipe.node_types, intake)?,
        None => node_types::clamp(intake),
    }
    intake.draft.index_edges()
}

/// Reads the positions of the points. The title of their section has been read.
fn read_points(file: &mut Statements, counts: GeoCounts, points: &mut Buffer<Vec3>) -> Result<()> {
    let section = GeoSection { title: "POINTS", rows: counts.points };
    file.require_title(section)?;
    // Files give fewer coordinates than they announce, but then in every row.
    let mut widths: Vec<usize> = (1..=counts.dimension).rev().collect();
    for index in 0..counts.points {
        let row = file.read_row(section, index, &widths)?;
        widths.retain(|&width| width == row.len());
        if !row.iter().all(|value| value.is_finite()) {
            let cause = format!("point {index}: its position {row:?} is not finite");
            return Err(file.lines.error(cause));
        }
        let mut position = [0.; 3];
        position[..row.len()].copy_from_slice(row);
        points.push(position)?;
    }
    Ok(())
}

/// Reads the two nodes of each edge. `file_number` is the file's index in the draft.
fn read_edges(file: &mut Statements, counts: GeoCounts, file_number: u32, draft: &mut DraftNetwork) -> Result<()> {
    let section = GeoSection { title: "HYPERNODES_OF_HYPEREDGES", rows: counts.edges };
    file.begin(section)?;
    for index in 0..counts.edges {
        let nodes = file.read_pair(section, index, counts.nodes)?;
        let edge = DraftEdge::new(index as i64, nodes);
        draft.edges.push(DraftEdge { file: file_number, line: file.lines.number, ..edge })?;
    }
    Ok(())
}

/// Reads the types of the two nodes of each edge, and keeps them as the nodes' supports.
fn read_node_types(file: &mut Statements, counts: GeoCounts, draft: &mut DraftNetwork) -> Result<()> {
    let section = GeoSection { title: "TYPES_OF_HYPERFACES", rows: counts.edges };
    file.begin(section)?;
    for index in 0..counts.edges {
        let types = file.read_pair(section, index, NONE as usize)?;
        for (node, node_type) in draft.edges[index].nodes.into_iter().zip(types) {
            // Most nodes have no type, and need not be fetched from memory.
            if node_type != 0 {
                draft.nodes[node as usize].support |= node_type;
            }
        }
    }
    Ok(())
}

/// Reads the two points of each edge, and puts its nodes there. A node's `origin` becomes the index of its point.
fn place_nodes(file: &mut Statements, counts: GeoCounts, points: &[Vec3], draft: &mut DraftNetwork) -> Result<()> {
    let section = GeoSection { title: "POINTS_OF_HYPEREDGES", rows: counts.edges };
    file.begin(section)?;
    for index in 0..counts.edges {
        let ends = file.read_pair(section, index, counts.points)?;
        for (node, point) in draft.edges[index].nodes.into_iter().zip(ends) {
            let node = &mut draft.nodes[node as usize];
            let position = points[point as usize];
            let is_placed = node.origin != NONE;
            if is_placed && node.position != position {
                let cause = format!("hypernode {} is at both point {} and point {point}", node.id, node.origin);
                return Err(file.lines.error(cause));
            }
            node.position = position;
            node.origin = point;
        }
    }
    Ok(())
}

/// Reads the properties of each edge, which end the file. The title of their section has been read.
fn read_properties(file: &mut Statements, counts: GeoCounts, intake: &mut Intake) -> Result<()> {
    let section = GeoSection { title: "HYPEREDGE_PROPERTIES", rows: counts.edges };
    let after_title = file.require_title(section)?;
    let width = after_title.trim().trim_end_matches(';').parse().unwrap_or(0);
    let Some(properties) = columns::by_count(width) else {
        return Err(file.lines.error("expected 12, 13 or 17 as the number of properties"));
    };
    intake.declare(properties.clone());
    // The edges need more room, now that they have properties.
    intake.reserve(counts.nodes, counts.edges)?;
    let draft = &mut *intake.draft;
    for index in 0..counts.edges {
        let row = file.read_row(section, index, &[width])?;
        let mut values = EdgeProperties::NONE;
        for (column, &value) in properties.clone().zip(row) {
            values.set(column, value);
        }
        let edge = &mut draft.edges[index];
        edge.row = draft.rows.push(&values)?;
        edge.line = file.lines.number;
    }
    if file.advance()? {
        return Err(file.lines.error(format!("{} has more than its {} rows", section.title, section.rows)));
    }
    Ok(())
}
