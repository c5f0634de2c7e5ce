//! Finding the tables of a network in a folder, by their names.

use std::path::{Path, PathBuf};

use super::Tables;
use crate::error::Result;
use crate::network::columns;
use crate::network::read::list;
use crate::network::read::notes::nearest;
use crate::network::read::text::unreadable;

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
    if stem.starts_with(['.', '~']) { String::new() } else { columns::plain(&stem.replace(['(', '['], "")) }
}

/// The file with the first of `names` that any has.
fn find(files: &[PathBuf], names: &[&str]) -> Result<Option<PathBuf>> {
    for name in names {
        match files.iter().filter(|path| stem(path) == columns::plain(name)).collect::<Vec<_>>()[..] {
            [] => {}
            [path] => return Ok(Some(path.clone())),
            [a, b, ..] => return Err(unreadable(a, format!("cannot tell whether to read this or {}", b.display()))),
        }
    }
    Ok(None)
}

impl Tables {
    pub fn in_folder(folder: &Path) -> Result<Self> {
        let mut files = list(folder)?;
        files.retain(|path| {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            path.is_file() && EXTENSIONS.iter().any(|known| extension == *known)
        });
        let mut tables = match (find(&files, NODES)?, find(&files, EDGES)?, find(&files, FIBRES)?) {
            (Some(nodes), Some(edges), _) => Self::plain(nodes, edges, find(&files, PROPERTIES)?),
            (Some(nodes), None, Some(fibres)) => {
                let connections = find(&files, CONNECTIONS)?;
                let connection_properties = find(&files, BOND_PROPERTIES)?.filter(|_| connections.is_some());
                let plain = Self::plain(nodes, fibres, find(&files, FIBRE_PROPERTIES)?);
                Self { connections, connection_properties, ..plain }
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
