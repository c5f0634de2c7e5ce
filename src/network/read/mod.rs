//! Recognising a network's format, and reading it into a draft.

mod arrays;
mod geo;
mod gmsh;
mod hdf5;
mod layout;
mod mesh;
mod number;
mod scanner;
mod table;
mod tables;
mod text;
pub mod vtk;
mod zarr;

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
    /// A `network.zarr` that a user wrote.
    Zarr(PathBuf),
    Geo(PathBuf),
    Hdf5(PathBuf),
    Gmsh(PathBuf),
    LegacyVtk(PathBuf),
    XmlVtk(PathBuf),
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
        if start.starts_with(hdf5::SIGNATURE) {
            return Ok(Self::Hdf5(path));
        }
        start.make_ascii_lowercase();
        let marks = [
            ("# vtk datafile", Self::LegacyVtk as fn(PathBuf) -> Self),
            ("<vtkfile", Self::XmlVtk),
            ("$meshformat", Self::Gmsh),
            ("space_dim", Self::Geo),
        ];
        let found = marks
            .into_iter()
            .filter_map(|(mark, source)| Some((memchr::memmem::find(&start, mark.as_bytes())?, source)));
        if let Some((_, source)) = found.min_by_key(|&(at, _)| at) {
            return Ok(source(path));
        }
        Err(unreadable(
            &path,
            "not a Gmsh, VTK, .geo or .geo.h5 network; for tables, name their folder, or give network.nodes and network.edges",
        ))
    }

    fn in_folder(folder: PathBuf) -> Result<Self> {
        match group::kind(&folder).as_deref() {
            Some("network") if zarr::is_rewritten(&folder) => return Ok(Self::Zarr(folder)),
            Some("network") => return Ok(Self::Store(folder)),
            Some(other) => return Err(unreadable(&folder, format!("holds a beamwave {other}, not a network"))),
            None if folder.join("zarr.json").exists() => return Ok(Self::Zarr(folder)),
            None if folder.join(".zgroup").exists() => {
                return Err(unreadable(&folder, "is Zarr version 2; write it with zarr_format=3"));
            }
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
            Self::Zarr(path) => {
                let (mut files, mut folders) = (Vec::new(), vec![path.clone()]);
                while let Some(folder) = folders.pop() {
                    for path in list(&folder)? {
                        if path.is_dir() {
                            folders.extend((!path.is_symlink()).then_some(path))
                        } else {
                            files.push(path)
                        }
                    }
                }
                files
            }
            Self::Geo(path) | Self::Hdf5(path) | Self::Gmsh(path) | Self::LegacyVtk(path) | Self::XmlVtk(path) => {
                vec![path.clone()]
            }
        })
    }

    /// Fills an empty draft, and leaves its nodes sorted by id.
    pub fn read(&self, recipe: &Recipe, draft: &mut Draft) -> Result<()> {
        match self {
            Self::Generated(generator) => generator.generate(draft),
            Self::Tables(tables) => tables.read(recipe, draft),
            Self::Store(path) => zarr::read_store(path, draft),
            Self::Zarr(path) => zarr::read(path, draft),
            Self::Geo(path) => geo::read(path, draft),
            Self::Hdf5(path) => hdf5::read(path, recipe, draft),
            Self::Gmsh(path) => gmsh::read(path, draft),
            Self::LegacyVtk(path) => vtk::read(path, false, draft),
            Self::XmlVtk(path) => vtk::read(path, true, draft),
        }
    }

    /// The name of the format.
    pub fn format(&self) -> &'static str {
        match self {
            Self::Generated(_) => "generated",
            Self::Tables(Tables { connections: Some(_), .. }) => "fibre folder",
            Self::Tables(_) => "tables",
            Self::Store(_) => "prepared network",
            Self::Zarr(_) => "Zarr",
            Self::Geo(_) => "HyperHDG .geo",
            Self::Hdf5(_) => "HyperHDG .geo.h5",
            Self::Gmsh(_) => "Gmsh",
            Self::LegacyVtk(_) | Self::XmlVtk(_) => "VTK",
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
