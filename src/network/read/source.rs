//! Recognising a network's format, and reading it into a draft.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::files::{list, unreadable};
use super::intake::Intake;
use super::notes::{NETWORK_KEY, Notes};
use super::tables::TableFiles;
use super::{abaqus, geo, gmsh, hdf5, text, three_mf, vtk, zarr};
use crate::error::Result;
use crate::network::draft::DraftNetwork;
use crate::network::generate::generate;
use crate::network::groups;
use crate::network::recipe::Recipe;
use crate::network::recipe::generator::Generator;
use crate::store::group;

/// The bytes at the start of a file that its format is told from.
const DETECTION_BYTES: u64 = 1 << 16;

/// Where a network comes from.
pub enum Source {
    Generated(Box<Generator>),
    Tables(TableFiles),
    /// A `network.zarr` that we wrote.
    Store(PathBuf),
    /// A `network.zarr` that a user wrote.
    Zarr(PathBuf),
    Geo(PathBuf),
    Hdf5(PathBuf),
    Gmsh(PathBuf),
    LegacyVtk(PathBuf),
    XmlVtk(PathBuf),
    ThreeMf(PathBuf),
    Abaqus(PathBuf),
}

impl Source {
    /// Finds the source that a valid recipe names. Formats are told by content, not by extension.
    pub fn detect(recipe: &Recipe, base: &Path) -> Result<Self> {
        if let Some(path) = existing(base, &recipe.file, "network.file")? {
            let source = if path.is_dir() { Self::in_folder(path) } else { Self::in_file(path) };
            return source.map_err(|e| e.at_key("network.file"));
        }
        let nodes = existing(base, &recipe.nodes, "network.nodes")?;
        let edges = existing(base, &recipe.edges, "network.edges")?;
        if let (Some(nodes), Some(edges)) = (nodes, edges) {
            let properties = existing(base, &recipe.properties, "network.properties")?;
            return Ok(Self::Tables(TableFiles::plain(nodes, edges, properties)));
        }
        let generator = recipe.generate.clone().unwrap_or_default();
        Ok(Self::Generated(Box::new(generator)))
    }

    fn in_file(path: PathBuf) -> Result<Self> {
        let mut start = Vec::new();
        text::open(&path)?.take(DETECTION_BYTES).read_to_end(&mut start).map_err(|e| unreadable(&path, e))?;
        if hdf5::has_signature(&start) {
            return Ok(Self::Hdf5(path));
        }
        if start.starts_with(three_mf::SIGNATURE) {
            return Ok(Self::ThreeMf(path));
        }
        if abaqus::starts_with_keyword(&start) && abaqus::has_keyword(&start) {
            return Ok(Self::Abaqus(path));
        }
        start.make_ascii_lowercase();
        if let Some(source) = Self::by_first_mark(&start) {
            return Ok(source(path));
        }
        // A deck may have a long preamble, or a bare title.
        if abaqus::starts_with_keyword(&start) || abaqus::has_keyword(&start) {
            return Ok(Self::Abaqus(path));
        }
        let cause = "not a Gmsh, VTK, 3MF, Abaqus, .geo or .geo.h5 network";
        let cure = "for tables, name their folder, or give network.nodes and network.edges";
        Err(unreadable(&path, format!("{cause}; {cure}")))
    }

    /// The format whose mark comes first in the `start` of a file, which is in lower case.
    fn by_first_mark(start: &[u8]) -> Option<fn(PathBuf) -> Self> {
        let marks = [
            ("# vtk datafile", Self::LegacyVtk as fn(PathBuf) -> Self),
            ("<vtkfile", Self::XmlVtk),
            ("$meshformat", Self::Gmsh),
            ("space_dim", Self::Geo),
        ];
        let mut first = None;
        let mut first_at = usize::MAX;
        for (mark, source) in marks {
            if let Some(at) = memchr::memmem::find(start, mark.as_bytes())
                && at < first_at
            {
                first = Some(source);
                first_at = at;
            }
        }
        first
    }

    fn in_folder(folder: PathBuf) -> Result<Self> {
        match group::kind(&folder).as_deref() {
            Some("network") if zarr::is_changed(&folder) => Ok(Self::Zarr(folder)),
            Some("network") => Ok(Self::Store(folder)),
            Some(other) => Err(unreadable(&folder, format!("holds a beamwave {other}, not a network"))),
            None if zarr::is_group(&folder) => Ok(Self::Zarr(folder)),
            None => TableFiles::in_folder(&folder).map(Self::Tables),
        }
    }

    /// The files whose content decides the network.
    pub fn files(&self) -> Result<Vec<PathBuf>> {
        Ok(match self {
            Self::Generated(_) => Vec::new(),
            Self::Tables(tables) => tables.files(),
            // This file holds the digest of the arrays.
            Self::Store(path) => vec![path.join("zarr.json")],
            Self::Zarr(path) => files_beneath(path)?,
            Self::Abaqus(path) => abaqus::files(path)?,
            Self::Geo(path)
            | Self::Hdf5(path)
            | Self::Gmsh(path)
            | Self::LegacyVtk(path)
            | Self::XmlVtk(path)
            | Self::ThreeMf(path) => {
                vec![path.clone()]
            }
        })
    }

    /// Fills an empty draft, and leaves its nodes sorted by id.
    pub fn read(&self, recipe: &Recipe, draft: &mut DraftNetwork) -> Result<()> {
        let mut notes = self.run_reader(recipe, draft)?;
        // A new node must not take the id of a merged one, which still leads to its survivor.
        for node in draft.merged.iter() {
            draft.last_node_id = draft.last_node_id.max(node.id);
        }
        self.note_idle_keys(recipe, &mut notes);
        draft.warnings.extend(notes.into_warnings());
        draft.warnings.extend(groups::spelling_warning(draft.groups.sets()));
        Ok(())
    }

    /// Lets the format's reader, or the generator, fill the draft, and returns its notes.
    fn run_reader(&self, recipe: &Recipe, draft: &mut DraftNetwork) -> Result<Notes> {
        let mut run = |path: &Path, read: &dyn Fn(&mut Intake) -> Result<()>| {
            Intake::run(draft, &path.display().to_string(), read)
        };
        match self {
            Self::Generated(generator) => {
                generate(generator, recipe, draft)?;
                Ok(Notes::default())
            }
            Self::Tables(tables) => run(&tables.edges, &|intake| tables.read(recipe, intake)),
            Self::Store(path) => run(path, &|intake| zarr::read_store(path, intake)),
            Self::Zarr(path) => run(path, &|intake| zarr::read(path, intake)),
            Self::Geo(path) => run(path, &|intake| geo::read(path, recipe, intake)),
            Self::Hdf5(path) => run(path, &|intake| hdf5::read(path, recipe, intake)),
            Self::Gmsh(path) => run(path, &|intake| gmsh::read(path, intake)),
            Self::LegacyVtk(path) => run(path, &|intake| vtk::read_legacy(path, intake)),
            Self::XmlVtk(path) => run(path, &|intake| vtk::read_xml(path, intake)),
            Self::ThreeMf(path) => run(path, &|intake| three_mf::read(path, intake)),
            Self::Abaqus(path) => run(path, &|intake| abaqus::read(path, recipe.dialect, intake)),
        }
    }

    /// Notes the keys that settle the doubts of other formats.
    fn note_idle_keys(&self, recipe: &Recipe, notes: &mut Notes) {
        let is_table = matches!(self, Self::Tables(_));
        let has_types = matches!(self, Self::Geo(_) | Self::Hdf5(_));
        let keys = [
            ("node_columns", recipe.node_columns.is_some() && !is_table),
            ("edge_columns", recipe.edge_columns.is_some() && !is_table),
            ("first_index", recipe.first_index.is_some() && !is_table),
            ("decimal", recipe.decimal.is_some() && !is_table),
            ("node_types", recipe.node_types.is_some() && !has_types),
            ("dialect", recipe.dialect.is_some() && !matches!(self, Self::Abaqus(_))),
        ];
        for (key, is_idle) in keys {
            if is_idle {
                notes.unused(NETWORK_KEY, key, Some("it is for another format"));
            }
        }
    }

    /// The name of the format.
    pub fn format(&self) -> &'static str {
        match self {
            Self::Generated(_) => "generated",
            Self::Tables(TableFiles { connections: Some(_), .. }) => "fibre folder",
            Self::Tables(_) => "tables",
            Self::Store(_) => "prepared network",
            Self::Zarr(_) => "Zarr",
            Self::Geo(_) => "HyperHDG .geo",
            Self::Hdf5(_) => "HyperHDG .geo.h5",
            Self::Gmsh(_) => "Gmsh",
            Self::LegacyVtk(_) | Self::XmlVtk(_) => "VTK",
            Self::ThreeMf(_) => "3MF",
            Self::Abaqus(_) => "Abaqus",
        }
    }
}

/// The `path` that a `key` gives, if any, taken from the folder `base`. One that does not exist is refused.
fn existing(base: &Path, path: &Option<PathBuf>, key: &str) -> Result<Option<PathBuf>> {
    let Some(path) = path else { return Ok(None) };
    let path = base.join(path);
    std::fs::metadata(&path).map_err(|e| unreadable(&path, e).at_key(key))?;
    Ok(Some(path))
}

/// All files in a Zarr group and its folders.
fn files_beneath(group: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = vec![group.to_owned()];
    while let Some(folder) = folders.pop() {
        for member in list(&folder)? {
            if !member.is_dir() {
                files.push(member);
            } else if folder == group || !member.is_symlink() {
                // An array may be a link, but links within one could go round in a circle.
                folders.push(member);
            }
        }
    }
    Ok(files)
}
