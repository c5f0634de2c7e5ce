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
use crate::network::draft::{DraftEdge, DraftNode, NONE};
use crate::network::limits;
use crate::network::recipe::Recipe;
use crate::network::refusal::error_at;

/// The lines of a file that hold something, without their comments.
struct Statements {
    lines: Lines,
    text: String,
}

impl Statements {
    fn advance(&mut self) -> Result<bool> {
        loop {
            self.text.clear();
            if !self.lines.append_to(&mut self.text)? {
                return Ok(false);
            }
            self.text.truncate(self.text.find('#').unwrap_or(self.text.len()));
            if !self.text.trim().is_empty() {
                return Ok(true);
            }
        }
    }

    /// Reads row `index` of a section of `count` rows, whose length must be one of `widths`.
    fn row(&mut self, section: &str, [index, count]: [usize; 2], widths: &[usize], row: &mut Vec<f64>) -> Result<()> {
        if !self.advance()? || self.text.contains(':') {
            return Err(self.lines.error(format!("{section} ends after {index} of its {count} rows")));
        }
        row.clear();
        for word in self.text.split_whitespace() {
            row.push(Notation::default().number(word).map_err(|cause| self.lines.error(format!("a value {cause}")))?);
        }
        if !widths.contains(&row.len()) {
            return Err(self.lines.error(format!("this row of {section} has {} values, not {}", row.len(), widths[0])));
        }
        Ok(())
    }

    /// A row of two whole numbers below `limit`.
    fn pair(&mut self, section: &str, place: [usize; 2], limit: usize, row: &mut Vec<f64>) -> Result<[u32; 2]> {
        self.row(section, place, &[2], row)?;
        match row.iter().find(|&&value| value.fract() != 0. || !(0. ..limit as f64).contains(&value)) {
            Some(value) => Err(self
                .lines
                .error(format!("edge {}: {value} is not a whole number from 0 to below {limit}", place[0]))),
            None => Ok([row[0] as u32, row[1] as u32]),
        }
    }

    /// Reads the assignments before the first section: the dimension, and the counts of points, nodes and edges.
    fn header(&mut self, notes: &mut Notes) -> Result<[usize; 4]> {
        const KEYS: [&str; 5] = ["Space_Dim", "HyperEdge_Dim", "N_Points", "N_HyperNodes", "N_HyperEdges"];
        let mut given = HashMap::new();
        while self.advance()? && self.text.contains('=') {
            for (name, value) in self.text.split(';').filter_map(|statement| statement.split_once('=')) {
                let Some(key) = KEYS.into_iter().find(|key| key.eq_ignore_ascii_case(name.trim())) else {
                    notes.unknown(Place { file: &self.lines.name, kind: "key" }, name.trim(), &KEYS);
                    continue;
                };
                let value = Notation::POINT
                    .integer(value.trim())
                    .map_err(|cause| self.lines.error(format!("{key} {cause}")))?;
                let cause = match key {
                    "Space_Dim" if !(1..=3).contains(&value) => "beams live in at most 3 dimensions".into(),
                    "HyperEdge_Dim" if value != 1 => "only edges of dimension 1 are beams".into(),
                    _ if !(0..=limits::COUNT as i64).contains(&value) => {
                        format!("it must be from 0 to the limit of {}", limits::COUNT)
                    }
                    _ => match given.insert(key, value as usize).filter(|&earlier| earlier != value as usize) {
                        Some(earlier) => format!("it has been given as {earlier}"),
                        None => continue,
                    },
                };
                return Err(self.lines.error(format!("{key} is {value}, but {cause}")));
            }
        }
        let get = |key: usize| {
            given.get(KEYS[key]).copied().ok_or_else(|| self.lines.error(format!("{} has not been given", KEYS[key])))
        };
        Ok([get(0)?, get(2)?, get(3)?, get(4)?])
    }
}

pub fn read(path: &Path, recipe: &Recipe, intake: &mut Intake) -> Result<()> {
    const SECTIONS: [&str; 5] =
        ["POINTS", "HYPERNODES_OF_HYPEREDGES", "TYPES_OF_HYPERFACES", "POINTS_OF_HYPEREDGES", "HYPEREDGE_PROPERTIES"];
    let mut file = Statements { lines: Lines::open(path)?, text: String::new() };
    let [dimension, point_count, node_count, edge_count] = file.header(&mut intake.notes)?;
    let name = file.lines.name.clone();
    let source = intake.draft.add_file(&file.lines.name);
    intake.reserve(node_count, edge_count)?;
    let mut points = intake.buffer::<Vec3>(point_count)?;
    let mut row = Vec::new();
    if intake.is_survey {
        return Ok(());
    }
    for (number, section) in SECTIONS.into_iter().enumerate() {
        if number > 0 && !file.advance()? {
            if number == 4 {
                break;
            }
            return Err(file.lines.error(format!("the file ends before {section}")));
        }
        let (title, rest) = file.text.split_once(':').unwrap_or((&file.text, ""));
        if !title.trim().eq_ignore_ascii_case(section) {
            return Err(file.lines.error(format!("expected `{section}:`, but found {}", excerpt(file.text.trim()))));
        }
        let property_count = rest.trim().trim_end_matches(';').parse().unwrap_or(0);
        let draft = &mut *intake.draft;
        match number {
            0 => {
                // Files give fewer coordinates than they announce, but then in every row.
                let mut widths: Vec<usize> = (1..=dimension).rev().collect();
                for index in 0..point_count {
                    file.row(section, [index, point_count], &widths, &mut row)?;
                    widths.retain(|&width| width == row.len());
                    if !row.iter().all(|value| value.is_finite()) {
                        return Err(file.lines.error(format!("point {index}: its position {row:?} is not finite")));
                    }
                    points.push(std::array::from_fn(|axis| row.get(axis).copied().unwrap_or(0.)))?;
                }
            }
            1 => {
                for index in 0..edge_count {
                    let nodes = file.pair(section, [index, edge_count], node_count, &mut row)?;
                    draft.edges.push(DraftEdge {
                        file: source,
                        line: file.lines.number,
                        ..DraftEdge::new(index as i64, nodes)
                    })?;
                }
                (0..node_count).try_for_each(|id| {
                    draft.nodes.push(DraftNode { origin: NONE, ..DraftNode::new(id as i64, [0.; 3]) })
                })?;
            }
            2 => {
                for index in 0..edge_count {
                    let types = file.pair(section, [index, edge_count], NONE as usize, &mut row)?;
                    for end in (0..2).filter(|&end| types[end] != 0) {
                        draft.nodes[draft.edges[index].nodes[end] as usize].support |= types[end];
                    }
                }
            }
            3 => {
                for index in 0..edge_count {
                    let ends = file.pair(section, [index, edge_count], point_count, &mut row)?;
                    for (node, point) in draft.edges[index].nodes.into_iter().zip(ends) {
                        let node = &mut draft.nodes[node as usize];
                        if node.origin != NONE && node.position != points[point as usize] {
                            let cause =
                                format!("hypernode {} is at both point {} and point {point}", node.id, node.origin);
                            return Err(file.lines.error(cause));
                        }
                        node.position = points[point as usize];
                        node.origin = point;
                    }
                }
            }
            _ => {
                let cause = || file.lines.error("expected 12, 13 or 17 as the number of properties");
                let held = columns::by_count(property_count).ok_or_else(cause)?;
                intake.declare(held.clone());
                intake.reserve(node_count, edge_count)?;
                let draft = &mut *intake.draft;
                for index in 0..edge_count {
                    file.row(section, [index, edge_count], &[property_count], &mut row)?;
                    let mut values = EdgeProperties::NONE;
                    held.clone().zip(&row).for_each(|(column, &value)| values.set(column, value));
                    draft.edges[index] =
                        DraftEdge { row: draft.rows.push(&values)?, line: file.lines.number, ..draft.edges[index] };
                }
                if file.advance()? {
                    return Err(error_at(
                        &name,
                        file.lines.number,
                        format!("{section} has more than its {edge_count} rows"),
                    ));
                }
            }
        }
    }
    intake.draft.index_nodes(&name)?;
    match recipe.node_types {
        Some(_) => node_types::interpret(recipe.node_types, intake)?,
        None => node_types::clamp(intake),
    }
    intake.draft.index_edges()
}
