//! The network stage, tested from settings and files to the stored arrays.

mod budget;
mod deck_options;
mod decks;
mod doubts;
mod formats;
mod free_strains;
mod generators;
mod hostile;
mod joins;
mod lattice_files;
mod materials;
mod meshes;
mod names;
mod repairs;
mod saved;
mod skew_cells;
mod stores;

use std::collections::BTreeMap;
use std::path::PathBuf;

use proptest::test_runner::{Config, RngSeed};
use serde::Deserialize;

use super::stored::query::scan;
use super::{Material, Network, Recipe, prepare};
use crate::error::{ErrorKind, Result};
use crate::geometry::{self, Vec3};
use crate::store::memory::{Budget, MIB};
use crate::store::{Element, MappedArray};

const AMPLE: Budget = Budget(2048 * MIB);
const UNIT_MATERIAL: &str = "[material]\nstiffness = [1, 2, 3, 4, 5, 6]\ninertia = [1, 1, 1, 3, 2, 1]\n";

#[derive(Deserialize)]
struct Settings {
    network: Recipe,
    material: Option<Material>,
}

/// Parses a `text` that has the keys of `[network]`, and any tables after them.
fn settings(text: &str) -> Settings {
    toml::from_str(&format!("[network]\n{text}")).unwrap()
}

/// The settings of a property test that tries the same `cases` in every run.
fn repeatable(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A folder for input files and the store.
struct TestFolder(tempfile::TempDir);

impl TestFolder {
    /// A new folder with these files, each given by its name and its text.
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        for (name, text) in files {
            folder.write(name, text);
        }
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    /// Prepares the network that the settings in `text` ask for, as the store with this `name`.
    fn prepare_into(&self, name: &str, text: &str, budget: Budget) -> Result<Network> {
        let Settings { network, material } = settings(text);
        prepare(&network, material.as_ref(), self.0.path(), &self.path(name), budget)
    }

    /// Prepares the network that the settings in `text` ask for, as `out.zarr`.
    fn prepare(&self, text: &str) -> Network {
        self.prepare_into("out.zarr", text, AMPLE).unwrap()
    }

    /// Prepares a network, which keeps the folder as long as it is needed.
    fn into_network(self, text: &str) -> Prepared {
        Prepared { network: self.prepare(text), folder: self }
    }

    /// Asserts that the input is refused with a message that has all of `words`.
    #[track_caller]
    fn refuses(&self, text: &str, words: &[&str]) {
        let error = self.prepare_into("out.zarr", text, AMPLE).err().expect("the input was accepted");
        assert_eq!(error.kind(), ErrorKind::Input, "{error}");
        assert_has_all(&error.to_string(), words);
    }
}

/// A network, and the folder that holds its store.
struct Prepared {
    network: Network,
    folder: TestFolder,
}

impl std::ops::Deref for Prepared {
    type Target = Network;

    fn deref(&self) -> &Network {
        &self.network
    }
}

/// All rows of an `array` that has `N` columns.
fn rows<T: Element, const N: usize>(array: &MappedArray<T>) -> Vec<[T; N]> {
    let mut rows = Vec::new();
    scan(array, |_, row| rows.push(row)).unwrap();
    rows
}

/// An edge as a test wants to see it.
#[derive(Debug, Clone, PartialEq)]
struct StoredBeam {
    nodes: [i64; 2],
    ends: [[f64; 3]; 2],
    normal: [f64; 3],
    stiffness: [f64; 6],
    inertia: [f64; 6],
    coupling: [f64; 12],
    taper: f64,
}

impl StoredBeam {
    fn length(&self) -> f64 {
        geometry::distance(self.ends[0], self.ends[1])
    }
}

/// The edges by their ids.
fn beams(network: &Network) -> BTreeMap<i64, StoredBeam> {
    let ids = rows::<_, 1>(&network.node_id);
    let positions = rows(&network.position);
    let nodes = rows(&network.edge_nodes);
    let normal = rows(&network.normal);
    let stiffness = rows(&network.stiffness);
    let inertia = rows(&network.inertia);
    let coupling = network.coupling.as_ref().map(rows);
    let taper = network.taper.as_ref().map(rows::<_, 1>);
    let beam = |edge: usize| StoredBeam {
        nodes: nodes[edge].map(|node| ids[node as usize][0]),
        ends: nodes[edge].map(|node| positions[node as usize]),
        normal: normal[edge],
        stiffness: stiffness[edge],
        inertia: inertia[edge],
        coupling: coupling.as_ref().map_or([0.; 12], |rows| rows[edge]),
        taper: taper.as_ref().map_or(1., |rows| rows[edge][0]),
    };
    let mut by_id = BTreeMap::new();
    for (edge, [id]) in rows(&network.edge_id).into_iter().enumerate() {
        by_id.insert(id, beam(edge));
    }
    by_id
}

/// The numbers of nodes and of edges.
fn counts(network: &Network) -> [usize; 2] {
    [network.sizes().nodes, network.sizes().edges]
}

/// The ids of each edge's nodes, in the order of the edges' ids.
fn pairs(network: &Network) -> Vec<[i64; 2]> {
    beams(network).into_values().map(|beam| beam.nodes).collect()
}

/// The ids of the nodes that have a support, with their masks.
fn supports(network: &Network) -> Vec<(i64, u8)> {
    let Some(masks) = &network.support else { return Vec::new() };
    let mut held = BTreeMap::new();
    for ([id], [mask]) in rows(&network.node_id).into_iter().zip(rows(masks)) {
        if mask != 0 {
            held.insert(id, mask);
        }
    }
    held.into_iter().collect()
}

/// Whether two segments cross, seen along z.
///
/// Each must have its ends on two sides of the other, so that the product of their cross products is below `-margin`.
fn cross_in_plane(one: [Vec3; 2], other: [Vec3; 2], margin: f64) -> bool {
    let side = |[from, to]: [Vec3; 2], point: Vec3| {
        let along = geometry::difference(to, from);
        geometry::cross(along, geometry::difference(point, from))[2]
    };
    let separates = |line: [Vec3; 2], [from, to]: [Vec3; 2]| side(line, from) * side(line, to) < -margin;
    separates(one, other) && separates(other, one)
}

/// Asserts that each of the `words` is in a `text`.
#[track_caller]
fn assert_has_all(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "{word:?} is not in: {text}");
    }
}

/// Asserts that there is one warning, which has all of `words`; or none, if there are no words.
#[track_caller]
fn assert_warns(network: &Network, words: &[&str]) {
    let warnings = &network.header.warnings;
    if words.is_empty() {
        assert!(warnings.is_empty(), "{warnings:?}");
    } else {
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert_has_all(&warnings[0], words);
    }
}

/// Asserts that each value is within `tolerance` of the expected one: relatively, or absolutely if that is zero.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?} is not {expected:?}");
    for (&value, &wanted) in found.iter().zip(expected) {
        let scale = if wanted == 0. { 1. } else { wanted.abs() };
        assert!((value - wanted).abs() <= tolerance * scale, "{found:?} is not {expected:?}");
    }
}
