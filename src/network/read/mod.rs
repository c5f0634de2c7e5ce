//! Recognising a network's format, and reading it into a draft.

mod layout;
mod number;
mod table;
mod tables;
mod text;

use std::io::Read;
use std::path::{Path, PathBuf};

use self::tables::Tables;
use self::text::unreadable;
use super::draft::Draft;
use super::generate::Generator;
use super::{Recipe, columns};
use crate::error::Result;
use crate::store::group;

/// Where a network comes from.
pub enum Source {
    Generated(Box<Generator>),
    Tables(Tables),
    /// A `network.zarr` that we wrote.
    Store(PathBuf),
}

impl Source {
    /// Finds the source that a valid recipe names. Formats are told by content, not by extension.
    pub fn detect(recipe: &Recipe, base: &Path) -> Result<Self> {
        let existing = |path: &Option<PathBuf>, key: &str| {
            let check =
                |path: PathBuf| std::fs::metadata(&path).map_err(|e| unreadable(&path, e).at_key(key)).map(|_| path);
            path.as_ref().map(|path| check(base.join(path))).transpose()
        };
        if let Some(path) = existing(&recipe.file, "network.file")? {
            return if path.is_dir() { Self::in_folder(path) } else { Self::in_file(path) }
                .map_err(|e| e.at_key("network.file"));
        }
        match (existing(&recipe.nodes, "network.nodes")?, existing(&recipe.edges, "network.edges")?) {
            (Some(nodes), Some(edges)) => {
                let properties = existing(&recipe.properties, "network.properties")?;
                Ok(Self::Tables(Tables { nodes, edges, properties, connections: None, connection_properties: None }))
            }
            _ => Ok(Self::Generated(Box::new(recipe.generate.clone().unwrap_or_default()))),
        }
    }

    fn in_file(path: PathBuf) -> Result<Self> {
        let mut start = Vec::new();
        text::open(&path)?.take(1 << 16).read_to_end(&mut start).map_err(|e| unreadable(&path, e))?;
        //FORMATS
        Err(unreadable(
            &path,
            "not a Gmsh, VTK, .geo or .geo.h5 network; for tables, name their folder, or give network.nodes and network.edges",
        ))
    }

    fn in_folder(folder: PathBuf) -> Result<Self> {
        match group::kind(&folder).as_deref() {
            Some("network") => return Ok(Self::Store(folder)),
            Some(other) => return Err(unreadable(&folder, format!("holds a beamwave {other}, not a network"))),
            //ZARR
            None => {}
        }
        let mut files = list(&folder)?;
        let is_table = |path: &PathBuf| {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            path.is_file() && ["csv", "tsv", "txt", "dat", ""].iter().any(|known| extension == *known)
        };
        files.retain(is_table);
        // The first of the names that some file has.
        let find = |names: &[&str]| {
            for name in names {
                let is_named = |path: &&PathBuf| {
                    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
                    !stem.starts_with(['.', '~']) && columns::plain(&stem.replace(['(', '['], "")) == *name
                };
                match files.iter().filter(is_named).collect::<Vec<_>>()[..] {
                    [] => {}
                    [path] => return Ok(Some(path.clone())),
                    [a, b, ..] => {
                        return Err(unreadable(a, format!("cannot tell whether to read this or {}", b.display())));
                    }
                }
            }
            Ok(None)
        };
        let nodes = find(&["nodes", "node", "points", "vertices", "coordinates", "coords"])?;
        let edges = find(&["edges", "edge", "connectivity", "elements", "lines", "beams", "links"])?;
        match (nodes, edges, find(&["fibers", "fibres"])?) {
            (Some(nodes), Some(edges), _) => {
                let properties = find(&["edgeproperties", "edgeprops", "properties"])?;
                Ok(Self::Tables(Tables { nodes, edges, properties, connections: None, connection_properties: None }))
            }
            (Some(nodes), None, Some(edges)) => Ok(Self::Tables(Tables {
                nodes,
                edges,
                properties: find(&["fibersprops", "fibersprop", "fiberprops", "fibresprops"])?,
                connections: find(&["connections"])?,
                connection_properties: find(&["connectionsprop", "connectionsprops", "connectionprops"])?,
            })),
            _ => Err(unreadable(
                &folder,
                "expected nodes.csv with edges.csv or fibers.csv; for other names, give network.nodes and network.edges",
            )),
        }
    }

    /// The files whose content decides the network.
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        Ok(match self {
            Self::Generated(_) => Vec::new(),
            Self::Tables(tables) => tables.files(),
            // It holds the digest of the arrays.
            Self::Store(path) => vec![path.join("zarr.json")],
        })
    }

    /// Fills an empty draft, and leaves its nodes sorted by id.
    pub fn read(&self, recipe: &Recipe, draft: &mut Draft) -> Result<()> {
        match self {
            Self::Generated(generator) => generator.generate(draft),
            Self::Tables(tables) => tables.read(recipe, draft),
            Self::Store(path) => Err(unreadable(path, "a prepared network can only be used as it is")),
        }
    }
}

/// What a folder holds, sorted.
fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|e| unreadable(folder, e))?;
    paths.sort();
    Ok(paths)
}
