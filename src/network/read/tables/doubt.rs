//! Tables that may be read in several ways. Each is tried, and the graphs that they give decide.

use super::folder::TableFiles;
use super::graph::{Graph, Reading};
use super::guess::{DOUBTFUL_EDGE_WIDTHS, counts_rows};
use super::kind::{NODE_COLUMNS, TableKind};
use super::syntax::table::{Numbering, TextTable};
use crate::error::{Error, Result};
use crate::network::draft::{DraftNetwork, sort_by_nodes};
use crate::network::read::intake::Intake;
use crate::network::read::notes::Notes;
use crate::network::read::text::excerpt;
use crate::network::recipe::Recipe;
use crate::store::Buffer;

/// The lines of an edge table that may be titles and comments.
const SPARE_LINES: usize = 32;
const NAME_THE_EDGE_COLUMNS: &str = "name the columns in a header or with network.edge_columns";

/// An upper bound on the rows of each table.
pub struct RowCounts {
    pub nodes: usize,
    pub edges: usize,
    pub connections: usize,
}

/// The ways in which the table of nodes and the table of edges may be read.
pub struct Ambiguity {
    nodes: TextTable,
    edges: TextTable,
    /// The first row of nodes counts the columns, and is the only one without decimal marks.
    is_header_evident: bool,
    /// The possible readings, the likeliest first.
    readings: Vec<Reading>,
}

/// A reading in which every edge has its nodes.
struct Candidate {
    reading: Reading,
    /// The column of the first node.
    first_node: usize,
    /// The number of self-loops, repeated edges and nodes without an edge.
    flaws: usize,
    /// At least half of the edges are self-loops.
    is_mostly_loops: bool,
}

/// A reading that gives no graph.
struct Failure {
    reading: Reading,
    error: Error,
}

impl Ambiguity {
    pub fn new(tables: &TableFiles, recipe: &Recipe, counts: &RowCounts) -> Result<Self> {
        let open = |path, kind: TableKind| TextTable::open(path, recipe.decimal, &|name| kind.knows(name));
        let edges = open(&tables.edges, TableKind::Edges)?;
        let nodes = open(&tables.nodes, TableKind::Nodes)?;
        let is_numbered = |table: &TextTable| table.numbering() == Some(Numbering::Bare);
        let is_header_evident = is_numbered(&nodes) && has_column_of_fractions(&nodes);
        // Without that evidence, only a table that pandas could have written unasked is in doubt.
        let may_be_header = is_numbered(&nodes) && nodes.delimiter != b' ' && recipe.node_columns.is_none();
        let node_headers: &[bool] = if is_header_evident {
            &[true, false]
        } else if may_be_header {
            &[false, true]
        } else {
            &[false]
        };
        let are_edges_numbered = is_numbered(&edges);
        let is_beside_header =
            !nodes.header.names.is_empty() && edges.delimiter != b' ' && recipe.edge_columns.is_none();
        let without_ids: &[bool] = if may_lack_ids(&edges, recipe, counts) { &[false, true] } else { &[false] };
        let mut readings = Vec::new();
        for &lacks_edge_ids in without_ids {
            for &has_node_header in node_headers {
                let reading = Reading { has_node_header, has_edge_header: false, lacks_edge_ids };
                let with_edge_header = Reading { has_edge_header: true, ..reading };
                // A header of numbers is likely beside another such header, and possible beside one of names.
                if are_edges_numbered && has_node_header {
                    readings.push(with_edge_header);
                }
                readings.push(reading);
                if are_edges_numbered && is_beside_header {
                    readings.push(with_edge_header);
                }
            }
        }
        Ok(Self { nodes, edges, is_header_evident, readings })
    }

    /// The one sensible reading. The draft must have room for the graph, and is left empty.
    pub fn settle(&self, tables: &TableFiles, recipe: &Recipe, intake: &mut Intake) -> Result<Reading> {
        if self.readings.len() == 1 {
            return Ok(self.readings[0]);
        }
        let mut candidates = Vec::new();
        let mut failures = Vec::new();
        for &reading in &self.readings {
            match attempt(tables, recipe, reading, intake) {
                Ok(candidate) => candidates.push(candidate),
                Err(error) => failures.push(Failure { reading, error }),
            }
        }
        // A slip in a table with ids must not turn it into another graph.
        let is_credible = |candidate: &&Candidate| !candidate.reading.lacks_edge_ids || candidate.flaws == 0;
        let Some(likeliest) = candidates.iter().find(is_credible) else { return Err(self.explain(failures)) };
        let alike = candidates.iter().filter(|candidate| candidate.first_node == likeliest.first_node);
        let best = alike.min_by_key(|candidate| candidate.flaws).unwrap_or(likeliest);

        self.refuse_undecided_failures(failures, best.reading)?;
        if let Some(remark) = self.weigh_rivals(&candidates, likeliest, best)? {
            let warning = format!("{}: {remark}; {NAME_THE_EDGE_COLUMNS}", self.edges.name());
            intake.notes.warnings.push(warning);
        }
        Ok(best.reading)
    }

    /// Refuses the tables if a rival of the `best` reading failed only for lack of a key, and so is not ruled out.
    fn refuse_undecided_failures(&self, failures: Vec<Failure>, best: Reading) -> Result<()> {
        for Failure { reading, error } in failures {
            let adds_edge_ids = best.lacks_edge_ids && !reading.lacks_edge_ids;
            if adds_edge_ids && error.key().is_some() {
                return Err(self.unclear_edge_columns());
            }
            let adds_node_header = reading.has_node_header && !best.has_node_header;
            if adds_node_header && error.key() == Some(NODE_COLUMNS) {
                return Err(if self.is_header_evident { error } else { self.unclear_first_row() });
            }
        }
        Ok(())
    }

    /// Refuses the tables if another reading gives as good a graph. Otherwise returns what to warn of, if anything.
    ///
    /// `likeliest` is the first credible candidate, and `best` the least flawed with its nodes in the same columns.
    fn weigh_rivals(&self, rivals: &[Candidate], likeliest: &Candidate, best: &Candidate) -> Result<Option<String>> {
        let mut remark = None;
        for rival in rivals {
            let is_as_good = rival.flaws <= best.flaws;
            let differs_in_node_header = rival.reading.has_node_header != likeliest.reading.has_node_header;
            let adds_edge_header = rival.reading.has_edge_header && !best.reading.has_edge_header;
            if rival.first_node != best.first_node {
                if is_as_good {
                    return Err(self.unclear_edge_columns());
                }
                if !rival.is_mostly_loops {
                    remark = Some("took the first column for the ids".to_owned());
                }
            } else if differs_in_node_header && !self.is_header_evident {
                if rival.flaws <= likeliest.flaws {
                    return Err(self.unclear_first_row());
                }
            } else if adds_edge_header && is_as_good {
                remark = Some(format!("took the first row, {}, for an edge", first_row(&self.edges)));
            }
        }
        Ok(remark)
    }

    /// The error for a first row of nodes that may be a header or a node.
    fn unclear_first_row(&self) -> Error {
        let cure = format!("if it is a header, write names in its place, and if not, set {NODE_COLUMNS}");
        let cause = format!("the first row, {}, may be a node; {cure}", first_row(&self.nodes));
        self.nodes.error(self.nodes.sample[0].line, cause)
    }

    /// The error for a table of edges that may or may not start with ids.
    fn unclear_edge_columns(&self) -> Error {
        self.edges.error(0, format!("the columns may start with an id, or with the two nodes; {NAME_THE_EDGE_COLUMNS}"))
    }

    /// The error of the likeliest reading, with a hint if the edges may also lack ids.
    fn explain(&self, failures: Vec<Failure>) -> Error {
        let Some(Failure { error, .. }) = failures.into_iter().next() else { return self.unclear_edge_columns() };
        let message = error.to_string();
        let is_about_edges = message.starts_with(self.edges.name()) && error.key().is_none();
        let may_lack_ids = self.readings.iter().any(|reading| reading.lacks_edge_ids);
        if is_about_edges && may_lack_ids {
            return Error::input(format!("{message}; if the first column is not the id, {NAME_THE_EDGE_COLUMNS}"));
        }
        error
    }
}

/// The first row of a table, fit to quote in a message.
fn first_row(table: &TextTable) -> String {
    excerpt(table.sample[0].text.trim())
}

/// Whether, beneath the first row, each column has decimal marks throughout or not at all, and some column has.
fn has_column_of_fractions(table: &TextTable) -> bool {
    let rows = table.sample.len() - 1;
    let count_marked = |column| {
        let cells = table.sample.iter().skip(1).filter_map(|row| row.get(column));
        cells.filter(|cell| cell.contains(['.', ',', 'e'])).count()
    };
    let counts: Vec<usize> = (0..table.sample[0].len()).map(count_marked).collect();
    counts.contains(&rows) && counts.iter().all(|&count| count == 0 || count == rows)
}

/// Whether it is worth trying to read the edges as two nodes and something else.
fn may_lack_ids(edges: &TextTable, recipe: &Recipe, counts: &RowCounts) -> bool {
    let width = edges.sample.back().map_or(0, |row| row.len());
    let has_index = edges.numbering() == Some(Numbering::AfterIndex) || !edges.header.names.is_empty();
    let is_doubtful = |width| DOUBTFUL_EDGE_WIDTHS.contains(&width);
    let has_doubtful_width = is_doubtful(width) || (has_index && is_doubtful(width.saturating_sub(1)));
    if edges.header.is_understood || recipe.edge_columns.is_some() || !has_doubtful_width {
        return false;
    }
    if edges.is_short || !is_doubtful(width) || !counts_rows(edges, 0) {
        return true;
    }
    // A long table is spared the trials if its first column is too long to hold nodes, or would give self-loops.
    let is_short_enough = counts.edges <= counts.nodes + SPARE_LINES;
    let loops = edges.sample.iter().filter(|row| row.get(0) == row.get(1)).count();
    is_short_enough && 2 * loops < edges.sample.len()
}

/// Reads the graph in one way and judges it. The draft is left empty.
fn attempt(tables: &TableFiles, recipe: &Recipe, reading: Reading, intake: &mut Intake) -> Result<Candidate> {
    let mut graph = Graph::open(tables, recipe, reading, &mut Notes::default())?;
    let candidate = read_and_judge(&mut graph, recipe, reading, intake);
    intake.clear();
    candidate
}

fn read_and_judge(graph: &mut Graph, recipe: &Recipe, reading: Reading, intake: &mut Intake) -> Result<Candidate> {
    let with_properties = false;
    graph.read(recipe, with_properties, intake)?;
    let loops = intake.draft.edges.iter().filter(|edge| edge.nodes[0] == edge.nodes[1]).count();
    let is_mostly_loops = 2 * loops >= intake.draft.edges.len();
    let first_node = graph.edges.layout.required[0];
    let flaws = loops + other_flaws(intake.draft)?;
    Ok(Candidate { reading, first_node, flaws, is_mostly_loops })
}

/// Counts the repeated edges and the nodes without an edge. The order of the edges is lost.
fn other_flaws(draft: &mut DraftNetwork) -> Result<usize> {
    sort_by_nodes(&mut draft.edges);
    let repeated = draft.edges.windows(2).filter(|edges| edges[0].pair() == edges[1].pair()).count();
    let mut is_used = Buffer::<u8>::zeroed(draft.nodes.len())?;
    for node in draft.edges.iter().flat_map(|edge| edge.nodes) {
        is_used[node as usize] = 1;
    }
    let unused = is_used.iter().filter(|&&is_used| is_used == 0).count();
    Ok(repeated + unused)
}
