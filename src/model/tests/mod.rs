//! A model's parts, placed on tiny networks. Expected values follow from `docs/pipeline.md` and `docs/fittings.md`.

mod absorbers;
mod attachments;
mod descriptions;
mod hinges;
mod selectors;
mod supports;
mod time;

use serde::Deserialize;

use super::{Formulas, Remarks, Selector};
use crate::comm::Alone;
use crate::error::{ErrorKind, Result};
use crate::formula::Formula;
use crate::geometry::{self, Vec3};
use crate::network::{self, Material, Network, Recipe};
use crate::store::memory::{Budget, MIB};
use crate::stream::Partition;

/// Waves of stretching have the speed 2. EI is so large that bending waves have the speed of shear, which is 1.
const MATERIAL: &str = "[material]\nstiffness = [4, 1, 1, 1, 1e9, 1e9]\ninertia = [1, 1, 1, 2, 1, 1]\n";

const ROD_NODES: &str = "id,x,y,z,group\n10,0,0,0,root\n11,1,0,0,inner\n12,2,0,0,inner\n13,3,0,0,tip\n14,4,0,0,tip\n";
const ROD_EDGES: &str = "id,node1,node2,group\n1,10,11,left\n2,11,12,left\n3,12,13,right\n4,13,14,right\n";

const XMIN: Selector = Selector::Face { axis: 0, upper: false };
const XMAX: Selector = Selector::Face { axis: 0, upper: true };

#[derive(Deserialize)]
struct Settings {
    network: Recipe,
    material: Material,
}

/// A small network, and the folder that holds its store.
struct Specimen {
    network: Network,
    _folder: tempfile::TempDir,
}

impl Specimen {
    /// The network of two tables, with further `keys` of `[network]`.
    fn from_tables(nodes: &str, edges: &str, keys: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path();
        std::fs::write(path.join("nodes.csv"), nodes).unwrap();
        std::fs::write(path.join("edges.csv"), edges).unwrap();
        let settings: Settings = toml::from_str(&format!("[network]\nfile = '.'\n{keys}\n{MATERIAL}")).unwrap();
        let store = path.join("out.zarr");
        let budget = Budget(2048 * MIB);
        let network = network::prepare(&settings.network, Some(&settings.material), path, &store, budget).unwrap();
        Self { network, _folder: folder }
    }

    /// The nodes 10 to 14 at x = 0 to 4, and the edges 1 to 4 between them.
    fn rod(keys: &str) -> Self {
        Self::from_tables(ROD_NODES, ROD_EDGES, keys)
    }

    /// A grid of 4 × 4 unit squares, in several chunks. The node at (x, y) has the id 10y + x. The edge that leaves a
    /// node along x has the node's id plus 100, and the one along y has it plus 200.
    fn grid() -> Self {
        let mut nodes = String::from("id,x,y,z\n");
        let mut edges = String::from("id,node1,node2\n");
        for y in 0..=4 {
            for x in 0..=4 {
                let id = 10 * y + x;
                nodes += &format!("{id},{x},{y},0\n");
                if x < 4 {
                    edges += &format!("{},{id},{}\n", 100 + id, id + 1);
                }
                if y < 4 {
                    edges += &format!("{},{id},{}\n", 200 + id, id + 10);
                }
            }
        }
        Self::from_tables(&nodes, &edges, "chunk_size = 16")
    }

    fn partition(&self) -> Partition<'_> {
        Partition::new(&self.network, &Alone).unwrap()
    }

    /// The index of the node with this `id`.
    fn node(&self, id: i64) -> usize {
        self.network.find_nodes(&[id]).unwrap()[0].unwrap()
    }

    /// The ids of these `nodes`, ascending.
    fn node_ids(&self, nodes: &[u32]) -> Vec<i64> {
        let indices = nodes.iter().map(|&node| node as usize);
        let mut ids = self.network.node_id.gather::<1>(indices).unwrap().into_flattened();
        ids.sort_unstable();
        ids
    }

    /// A `value` for each stored edge, in the order of the edges' middles. It gets the chunk and the index in that.
    fn along_edges<T>(&self, value: impl Fn(usize, usize) -> T) -> Vec<(Vec3, T)> {
        let mut all = Vec::new();
        for chunk in 0..self.network.sizes().chunks() {
            for (edge, piece) in self.network.pieces(chunk).unwrap().iter().enumerate() {
                let middle = geometry::between(piece.ends[0], piece.ends[1], 0.5);
                all.push((middle, value(chunk, edge)));
            }
        }
        all.sort_by(|(a, _), (b, _)| a.partial_cmp(b).unwrap());
        all
    }
}

fn formula(text: &str) -> Formula {
    Formula::parse(text).unwrap()
}

/// Six formulas that start with these `texts`. The rest are zero.
fn formulas(texts: &[&str]) -> Formulas {
    std::array::from_fn(|c| formula(texts.get(c).unwrap_or(&"0")))
}

/// The selector `where = text`.
fn wherever(text: &str) -> Selector {
    Selector::Where(formula(text))
}

/// How much each table took, as the user reads it.
fn selections(remarks: &Remarks) -> Vec<String> {
    remarks.selections.iter().map(ToString::to_string).collect()
}

/// Asserts that the input is refused, with the blame on this `key` and a message that has these `words`.
#[track_caller]
fn assert_refused<T>(outcome: Result<T>, key: &str, words: &str) {
    let Err(error) = outcome else { panic!("the input was accepted") };
    assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    assert_eq!(error.key(), Some(key), "{error}");
    assert!(error.to_string().contains(words), "{words:?} is not in: {error}");
}

/// Asserts that there is just one of these `messages`, and that it has these `words`.
#[track_caller]
fn assert_one(messages: &[String], words: &str) {
    assert_eq!(messages.len(), 1, "{messages:?}");
    assert!(messages[0].contains(words), "{words:?} is not in: {messages:?}");
}

#[track_caller]
fn assert_none(messages: &[String]) {
    assert!(messages.is_empty(), "{messages:?}");
}

/// Asserts that each value is within 1e-8 of the expected one.
#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len(), "{found:?} is not {expected:?}");
    let are_close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-8);
    assert!(are_close, "{found:?} is not {expected:?}");
}
