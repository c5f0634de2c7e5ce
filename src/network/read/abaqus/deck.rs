//! What an input file says, before its instances are placed and its names are looked up.

use std::collections::HashMap;
use std::path::PathBuf;

use super::dialect::DialectChoice;
use super::keyword::FileSpot;
use super::profile::Profile;
use crate::geometry::Vec3;
use crate::network::read::affine::Affine;
use crate::network::read::intake::HeldList;

/// The index of the scope of all that stands outside any part.
pub const ROOT: usize = 0;
/// The direction of n1 in a plane, and wherever a section gives none.
pub const USUAL_DIRECTION: Vec3 = [0., 0., -1.];

#[derive(Clone, Copy)]
pub struct Node {
    pub id: i64,
    pub position: Vec3,
    pub spot: FileSpot,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ElementFamily {
    Timoshenko,
    /// A beam without shear.
    Bernoulli,
    Truss,
    /// A mass or a rotary inertia on one node.
    Point,
}

#[derive(Clone, Copy)]
pub struct ElementType {
    pub family: ElementFamily,
    /// The nodes along it.
    pub nodes: u8,
    pub is_planar: bool,
}

#[derive(Clone, Copy)]
pub struct DeckElement {
    pub id: i64,
    pub kind: ElementType,
    /// After those along it, a beam may have a node that n1 points to.
    pub nodes: [Option<i64>; 4],
    /// The instance that has those, if not the element's own.
    pub instance: Option<u32>,
    pub spot: FileSpot,
}

#[derive(Clone, Copy, Default)]
pub struct ElasticMaterial {
    /// E and G.
    pub moduli: Option<[f64; 2]>,
    pub density: Option<f64>,
}

/// The material that `*ELASTIC` and `*DENSITY` belong to.
pub enum OpenMaterial {
    /// With its name in upper case.
    New(String),
    /// An earlier one has its name, and holds.
    Repeated,
}

pub struct DeckSection {
    pub profile: Option<Profile>,
    /// Roughly that of n1, unless it could not be read.
    pub direction: Option<Vec3>,
    /// Its size at the last node of each element over that at the first.
    pub taper: f64,
    /// It gives only an area, as for a truss.
    pub is_solid: bool,
    /// The name of its material in upper case.
    pub material: Option<String>,
    /// What the section says in place of its material.
    pub own: ElasticMaterial,
    pub spot: FileSpot,
}

/// A direction for n2, at one node of an element.
#[derive(Clone, Copy)]
pub struct Normal {
    pub element: i64,
    pub node: i64,
    pub direction: Vec3,
}

/// What a set holds. As an index, it picks one of a pair.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum SetKind {
    Nodes,
    Elements,
}

/// Every `step`th id from `first` to `last`.
#[derive(Clone, Copy)]
pub struct IdRange {
    pub first: i64,
    pub last: i64,
    pub step: i64,
}

/// Some nodes or elements, as a row names them.
#[derive(Clone)]
pub enum IdSelection {
    Ids(IdRange),
    /// A set, or an instance's set or id, such as `Frame-1.7`.
    Named(Box<str>),
    /// A set of the same scope by its index, as it was when it had `listed` only so many targets.
    Earlier {
        set: usize,
        listed: usize,
    },
}

#[derive(Clone)]
pub struct DeckTarget {
    pub members: IdSelection,
    /// The instance that they belong to, if not to the scope in which they are named.
    pub instance: Option<u32>,
    pub spot: FileSpot,
}

#[derive(Clone, Default)]
pub struct Set {
    pub name: String,
    /// What the keywords that make nodes and elements put in it. Those are read before any set, wherever they stand.
    pub made: HeldList<DeckTarget>,
    /// What `*NSET` or `*ELSET` put in it.
    pub listed: HeldList<DeckTarget>,
}

/// What a keyword does to its target.
#[derive(Clone)]
pub enum Assignment {
    /// By its index in [`Deck::sections`].
    Section(u32),
    /// The masks of the released moments, at the first end and at the last.
    Release([u8; 2]),
    Mass(f64),
    /// The entries 11, 22, 33, 12, 13 and 23.
    RotaryInertia([f64; 6]),
    /// The mask of the fixed components.
    Support(u8),
}

/// Where each node or element is in the list of its scope. It is filled only as far as something has asked.
#[derive(Clone, Default)]
pub struct IdIndex {
    pub places: HashMap<i64, usize>,
    /// How many items of the list it covers.
    pub covered: usize,
}

/// The root, a part, or an instance that adds to its part.
#[derive(Clone, Default)]
pub struct Scope {
    pub nodes: HeldList<Node>,
    pub elements: HeldList<DeckElement>,
    pub normals: HeldList<Normal>,
    /// For each [`SetKind`], in the order of the file, and their indices by their names in upper case.
    pub sets: [Vec<Set>; 2],
    pub set_indices: [HashMap<String, usize>; 2],
    /// For each [`SetKind`].
    pub id_indices: [IdIndex; 2],
    pub assignments: HeldList<(DeckTarget, Assignment)>,
    /// The edges that the elements become.
    pub edges: usize,
    /// The highest id of any node or element, used or not.
    pub highest_id: i64,
    /// The memory that the sets, the indices and all names take.
    pub set_bytes: u64,
}

impl Scope {
    pub fn bytes(&self) -> u64 {
        self.nodes.bytes() + self.elements.bytes() + self.normals.bytes() + self.assignments.bytes() + self.set_bytes
    }
}

pub struct Instance {
    pub name: String,
    pub scope: usize,
    pub placement: Affine,
}

#[derive(Default)]
pub struct Deck {
    pub files: Vec<PathBuf>,
    pub dialect: DialectChoice,
    pub scopes: Vec<Scope>,
    /// The last is the root's, and has no name.
    pub instances: Vec<Instance>,
    /// Their indices, by their names in upper case.
    pub instance_indices: HashMap<String, usize>,
    pub sections: Vec<DeckSection>,
    /// By their names in upper case.
    pub materials: HashMap<String, ElasticMaterial>,
}

impl ElementType {
    /// The type with this name, unless it is neither a line nor a point.
    pub fn named(name: &str) -> Option<Self> {
        let (family, dimension, nodes) = match name.replace("PIPE", "B").as_bytes() {
            b"MASS" | b"ROTARYI" => (ElementFamily::Point, b'3', 1),
            [b'B', dimension, b'1', ..] => (ElementFamily::Timoshenko, *dimension, 2),
            [b'B', dimension, b'2', ..] => (ElementFamily::Timoshenko, *dimension, 3),
            [b'B', dimension, b'3', ..] => (ElementFamily::Bernoulli, *dimension, 2),
            [b'T', dimension, b'D', nodes @ (b'2' | b'3'), ..] => (ElementFamily::Truss, *dimension, nodes - b'0'),
            _ => return None,
        };
        matches!(dimension, b'2' | b'3').then_some(Self { family, nodes, is_planar: dimension == b'2' })
    }
}

impl DeckTarget {
    pub fn ids(range: IdRange, spot: FileSpot) -> Self {
        Self { members: IdSelection::Ids(range), instance: None, spot }
    }
}

impl IdRange {
    pub fn one(id: i64) -> Self {
        Self { first: id, last: id, step: 1 }
    }
}
