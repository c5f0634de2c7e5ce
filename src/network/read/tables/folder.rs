//! The files of a network in tables, and finding them in a folder by their names.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::network::columns;
use crate::network::read::files::{list, unreadable};
use crate::network::read::notes::nearest;

const EXTENSIONS: [&str; 5] = ["csv", "tsv", "txt", "dat", ""];

// The names of each table, in order of preference.
const NODES: &[&str] = &["nodes", "node", "points", "vertices", "coordinates", "coords"];
const EDGES: &[&str] = &["edges", "edge", "connectivity", "elements", "lines", "beams", "links"];
const PROPERTIES: &[&str] = &["edgeProperties", "edgeProps", "properties"];
const FIBRES: &[&str] = &["fibers", "fibres"];
const FIBRE_PROPERTIES: &[&str] = &["fibersProps", "fibersProp", "fiberProps", "fibresProps"];
const CONNECTIONS: &[&str] = &["connections"];
const BOND_PROPERTIES: &[&str] = &["connectionsProp", "connectionsProps", "connectionProps"];

/// The name of a file without its extension, case and punctuation; nothing for a hidden or a lock file.
fn stem(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    if stem.starts_with(['.', '~']) {
        return String::new();
    }
    // Without its brackets, the `(1)` of a copy is not taken for a unit and dropped.
    columns::plain(&stem.replace(['(', '['], ""))
}

/// The file that has the earliest of `names`. Two files with that name are refused.
fn find(files: &[PathBuf], names: &[&str]) -> Result<Option<PathBuf>> {
    for name in names {
        let wanted = columns::plain(name);
        let matching: Vec<&PathBuf> = files.iter().filter(|path| stem(path) == wanted).collect();
        match matching[..] {
            [] => {}
            [path] => return Ok(Some(path.clone())),
            [first, second, ..] => {
                let cause = format!("cannot tell whether to read this or {}", second.display());
                return Err(unreadable(first, cause));
            }
        }
    }
    Ok(None)
}

/// The files of a network in tables.
#[derive(Debug, Clone)]
pub struct TableFiles {
    pub nodes: PathBuf,
    /// The edges, or the fibres.
    pub edges: PathBuf,
    pub properties: Option<PathBuf>,
    pub connections: Option<PathBuf>,
    pub connection_properties: Option<PathBuf>,
    /// Files in the same folder whose names are like those of tables.
    pub passed_over: Vec<PathBuf>,
}

impl TableFiles {
    /// Tables of nodes and edges, without connections.
    pub fn plain(nodes: PathBuf, edges: PathBuf, properties: Option<PathBuf>) -> Self {
        Self { nodes, edges, properties, connections: None, connection_properties: None, passed_over: Vec::new() }
    }

    /// All files that are read.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = vec![self.nodes.clone(), self.edges.clone()];
        let optional = [&self.properties, &self.connections, &self.connection_properties];
        files.extend(optional.into_iter().flatten().cloned());
        files
    }

    /// Finds the tables in a folder by their names.
    pub fn in_folder(folder: &Path) -> Result<Self> {
        let mut files = list(folder)?;
        files.retain(|path| {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            path.is_file() && EXTENSIONS.iter().any(|known| extension == *known)
        });
        let nodes = find(&files, NODES)?;
        let edges = find(&files, EDGES)?;
        let fibres = find(&files, FIBRES)?;
        let mut tables = match (nodes, edges, fibres) {
            (Some(nodes), Some(edges), _) => Self::plain(nodes, edges, find(&files, PROPERTIES)?),
            (Some(nodes), None, Some(fibres)) => {
                let connections = find(&files, CONNECTIONS)?;
                let bond_properties = find(&files, BOND_PROPERTIES)?;
                let mut tables = Self::plain(nodes, fibres, find(&files, FIBRE_PROPERTIES)?);
                if connections.is_some() {
                    tables.connections = connections;
                    tables.connection_properties = bond_properties;
                }
                tables
            }
            _ => {
                let expected = "expected nodes.csv with edges.csv or fibers.csv";
                let cure = "for other names, give network.nodes and network.edges";
                return Err(unreadable(folder, format!("{expected}; {cure}")));
            }
        };
        // A folder holds other things too, so only the files that look like part of a network are worth a word.
        let known = [NODES, EDGES, PROPERTIES, FIBRES, FIBRE_PROPERTIES, CONNECTIONS, BOND_PROPERTIES].concat();
        let used = tables.files();
        files.retain(|path| !used.contains(path) && nearest(&stem(path), &known).is_some());
        tables.passed_over = files;
        Ok(tables)
    }
}
