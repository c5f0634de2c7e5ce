//! The network stage, tested from settings and files to the stored arrays.

mod budget;
mod deck_options;
mod decks;
mod doubts;
mod formats;
mod generators;
mod hostile;
mod joins;
mod lattice_files;
mod materials;
mod meshes;
mod names;
mod repairs;
mod saved;
mod stores;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Deserialize;

use super::stored::query::scan;
use super::{Material, Network, Recipe, prepare};
use crate::error::{ErrorKind, Result};
use crate::geometry;
use crate::store::memory::{Budget, MIB};
use crate::store::{Element, MappedArray};

const AMPLE: Budget = Budget(2048 * MIB);
const UNIT_MATERIAL: &str = "[material]\nstiffness = [1, 2, 3, 4, 5, 6]\ninertia = [1, 1, 1, 3, 2, 1]\n";

#[derive(Deserialize)]
struct Settings {
    network: Recipe,
    material: Option<Material>,
}

/// The keys of `[network]`, and any tables after them.
fn settings(text: &str) -> Settings {
    toml::from_str(&format!("[network]\n{text}")).unwrap()
}

/// A folder for input files and the store.
struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
    }

    fn prepare_into(&self, name: &str, text: &str, budget: Budget) -> Result<Network> {
        let Settings { network, material } = settings(text);
        prepare(&network, material.as_ref(), self.0.path(), &self.path(name), budget)
    }

    fn prepare(&self, text: &str) -> Network {
        self.prepare_into("out.zarr", text, AMPLE).unwrap()
    }

    /// Like [`Self::prepare`], for a folder that is needed only as long as the network.
    fn into_network(self, text: &str) -> Prepared {
        Prepared { network: self.prepare(text), _folder: self }
    }

    /// Asserts that the input is refused with a message that has all of `words`.
    #[track_caller]
    fn refuses(&self, text: &str, words: &[&str]) {
        let error = self.prepare_into("out.zarr", text, AMPLE).err().expect("the input was accepted");
        assert_eq!(error.kind(), ErrorKind::Input, "{error}");
        assert!(words.iter().all(|word| error.to_string().contains(word)), "{words:?} are not all in: {error}");
    }
}

/// A network, and the folder that holds its store.
struct Prepared {
    network: Network,
    _folder: Folder,
}

impl std::ops::Deref for Prepared {
    type Target = Network;

    fn deref(&self) -> &Network {
        &self.network
    }
}

fn rows<T: Element, const N: usize>(array: &MappedArray<T>) -> Vec<[T; N]> {
    let mut rows = Vec::new();
    scan(array, |_, row| rows.push(row)).unwrap();
    rows
}

/// An edge as a test wants to see it.
#[derive(Debug, Clone, PartialEq)]
struct Beam {
    nodes: [i64; 2],
    ends: [[f64; 3]; 2],
    normal: [f64; 3],
    stiffness: [f64; 6],
    inertia: [f64; 6],
    coupling: [f64; 12],
    taper: f64,
}

impl Beam {
    fn length(&self) -> f64 {
        geometry::distance(self.ends[0], self.ends[1])
    }
}

/// The edges by their ids.
fn beams(network: &Network) -> BTreeMap<i64, Beam> {
    let ids = rows::<_, 1>(&network.node_id);
    let positions = rows(&network.position);
    let nodes = rows(&network.edge_nodes);
    let normal = rows(&network.normal);
    let stiffness = rows(&network.stiffness);
    let inertia = rows(&network.inertia);
    let coupling = network.coupling.as_ref().map(rows);
    let taper = network.taper.as_ref().map(rows::<_, 1>);
    let beam = |edge: usize| Beam {
        nodes: nodes[edge].map(|node| ids[node as usize][0]),
        ends: nodes[edge].map(|node| positions[node as usize]),
        normal: normal[edge],
        stiffness: stiffness[edge],
        inertia: inertia[edge],
        coupling: coupling.as_ref().map_or([0.; 12], |rows| rows[edge]),
        taper: taper.as_ref().map_or(1., |rows| rows[edge][0]),
    };
    rows(&network.edge_id).into_iter().enumerate().map(|(edge, [id])| (id, beam(edge))).collect()
}

fn counts(network: &Network) -> [usize; 2] {
    [network.sizes().nodes, network.sizes().edges]
}

/// The ids of each edge's nodes, in the order of the edges' ids.
fn pairs(network: &Network) -> Vec<[i64; 2]> {
    beams(network).into_values().map(|beam| beam.nodes).collect()
}

/// The ids of the nodes that have a support, with their masks.
fn supports(network: &Network) -> Vec<(i64, u8)> {
    let masks = rows(&network.node_id).into_iter().zip(network.support.iter().flat_map(rows));
    let held: BTreeMap<_, _> = masks.filter(|&(_, [mask])| mask != 0).map(|([id], [mask])| (id, mask)).collect();
    held.into_iter().collect()
}

/// Asserts that there is one warning, which has all of `words`; or none, if there are no words.
#[track_caller]
fn assert_warns(network: &Network, words: &[&str]) {
    let warnings = &network.header.warnings;
    assert_eq!(warnings.len(), words.len().min(1), "{warnings:?}");
    assert!(words.iter().all(|word| warnings[0].contains(word)), "{words:?} are not all in: {warnings:?}");
}

/// Asserts that each value is within `tolerance` of the expected one, relatively.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= tolerance * if *b == 0. { 1. } else { b.abs() };
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(is_close), "{found:?} is not {expected:?}");
}
