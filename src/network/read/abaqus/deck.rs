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

/// What an element models.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ElementFamily {
    Timoshenko,
    /// A beam without shear.
    Bernoulli,
    Truss,
    /// A mass or a rotary inertia on one node.
    Point,
    /// A spring or a dashpot. If it `is_axial`, it acts along the line between its two nodes.
    Spring {
        is_axial: bool,
    },
}

/// What the option TYPE of `*ELEMENT` stands for.
#[derive(Clone, Copy)]
pub struct ElementType {
    pub family: ElementFamily,
    /// The number of nodes along the element.
    pub nodes: u8,
    pub is_planar: bool,
}

/// A beam, a truss, a spring or a point mass, with the ids that its own scope uses.
#[derive(Clone, Copy)]
pub struct DeckElement {
    pub id: i64,
    pub kind: ElementType,
    /// The ids of the nodes along the element. After them, a beam may have a node that n1 points to.
    pub nodes: [Option<i64>; 4],
    /// The instance that has each of the first two nodes, if that is not the element's own.
    pub instances: [Option<u32>; 2],
    pub spot: FileSpot,
}

#[derive(Clone, Copy, Default)]
pub struct ElasticMaterial {
    /// Young's modulus E and the shear modulus G.
    pub moduli: Option<[f64; 2]>,
    pub density: Option<f64>,
}

/// The material that `*ELASTIC` and `*DENSITY` belong to.
pub enum OpenMaterial {
    /// A material that is read, by its name in upper case.
    New(String),
    /// A material that is not read, since an earlier one has the same name.
    Repeated,
}

/// What `*BEAM SECTION`, `*BEAM GENERAL SECTION` or `*SOLID SECTION` gives.
pub struct DeckSection {
    pub profile: Option<Profile>,
    /// The rough direction of n1, unless it could not be read.
    pub direction: Option<Vec3>,
    /// The section's size at the last node of each element, over its size at the first.
    pub taper: f64,
    /// The section gives only an area, as for a truss.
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

/// What a set holds. As a `usize`, it indexes the arrays of a [`Scope`] that have an entry for each kind.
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
    /// The set with this index in the same scope, without the targets that it has gained after the first `listed`.
    Earlier {
        set: usize,
        listed: usize,
    },
}

/// The nodes or elements that a set holds, or that a keyword acts on, and where the file names them.
#[derive(Clone)]
pub struct DeckTarget {
    pub selection: IdSelection,
    /// The instance that the selection refers to, if it does not refer to the scope in which it stands.
    pub instance: Option<u32>,
    pub spot: FileSpot,
}

/// A named set of nodes or of elements.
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
    /// A section, by its index in [`Deck::sections`].
    Section(u32),
    /// The masks of the released moments, at the first end and at the last.
    Release([u8; 2]),
    Mass(f64),
    /// The entries 11, 22, 33, 12, 13 and 23 of the tensor of inertia.
    RotaryInertia([f64; 6]),
    /// The mask of the fixed components.
    Support(u8),
    /// What a spring or a dashpot has.
    Spring(SpringConstant),
    /// The nodes move as one rigid body with the others that this describes.
    Rigid(Box<RigidLink>),
}

/// What `*SPRING` or `*DASHPOT` gives.
#[derive(Clone, Copy)]
pub struct SpringConstant {
    pub value: f64,
    pub is_dashpot: bool,
    /// The component at each node, from 1. It is 0 where none is given.
    pub components: [i64; 2],
}

/// What moves rigidly with some nodes.
#[derive(Clone)]
pub struct RigidLink {
    /// The keyword, as a message shows it.
    pub keyword: String,
    /// It is a `*RIGID BODY`, which shares no node with another.
    pub is_body: bool,
    pub followers: Vec<Followers>,
    /// The mask of the components that the keyword couples.
    pub mask: u8,
    /// CalculiX's node whose displacements stand for the body's rotations.
    pub rotation_node: Option<DeckTarget>,
}

/// Some of the nodes of a rigid body.
#[derive(Clone)]
pub enum Followers {
    /// These nodes, or the nodes of these elements.
    Listed(SetKind, DeckTarget),
    /// The nodes of the surface with this name, in upper case.
    Surface(String),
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
    /// The sets of each [`SetKind`], in the order of the file.
    pub sets: [Vec<Set>; 2],
    /// The indices into `sets`, by the sets' names in upper case.
    pub set_indices: [HashMap<String, usize>; 2],
    /// An index of the ids for each [`SetKind`].
    pub id_indices: [IdIndex; 2],
    pub assignments: HeldList<(DeckTarget, Assignment)>,
    /// The nodes of each surface that lists nodes, by its name in upper case.
    pub surfaces: HashMap<String, Vec<DeckTarget>>,
    /// The number of edges that the elements become.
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

/// A copy of a part, at its place in the assembly.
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
    /// The last instance is that of the root scope, and has no name.
    pub instances: Vec<Instance>,
    /// The indices into `instances`, by the instances' names in upper case.
    pub instance_indices: HashMap<String, usize>,
    pub sections: Vec<DeckSection>,
    /// The materials, by their names in upper case.
    pub materials: HashMap<String, ElasticMaterial>,
}

impl ElementType {
    /// The type with this name, unless it is neither a line, a spring nor a point.
    pub fn named(name: &str) -> Option<Self> {
        // A pipe element is named like a beam: its dimension and its interpolation follow.
        let name = name.replace("PIPE", "B");
        let (family, dimension, nodes) = match name.as_bytes() {
            b"MASS" | b"ROTARYI" => (ElementFamily::Point, b'3', 1),
            b"SPRING1" | b"DASHPOT1" => (ElementFamily::Spring { is_axial: false }, b'3', 1),
            b"SPRING2" | b"DASHPOT2" => (ElementFamily::Spring { is_axial: false }, b'3', 2),
            b"SPRINGA" | b"DASHPOTA" => (ElementFamily::Spring { is_axial: true }, b'3', 2),
            [b'B', dimension, b'1', ..] => (ElementFamily::Timoshenko, *dimension, 2),
            [b'B', dimension, b'2', ..] => (ElementFamily::Timoshenko, *dimension, 3),
            [b'B', dimension, b'3', ..] => (ElementFamily::Bernoulli, *dimension, 2),
            [b'T', dimension, b'D', nodes @ (b'2' | b'3'), ..] => (ElementFamily::Truss, *dimension, nodes - b'0'),
            _ => return None,
        };
        if !matches!(dimension, b'2' | b'3') {
            return None;
        }
        Some(Self { family, nodes, is_planar: dimension == b'2' })
    }

    /// Whether it is a beam or a truss, and so becomes edges.
    pub fn is_line(self) -> bool {
        !matches!(self.family, ElementFamily::Point | ElementFamily::Spring { .. })
    }

    /// The number of edges that an element of this type becomes.
    pub fn edges(self) -> usize {
        if self.is_line() { usize::from(self.nodes) - 1 } else { 0 }
    }
}

impl Deck {
    /// The highest id of any node or element in any scope.
    pub fn highest_id(&self) -> i64 {
        self.scopes.iter().map(|scope| scope.highest_id).max().unwrap_or(0)
    }
}

impl DeckTarget {
    /// A target in the scope in which it stands.
    pub fn new(selection: IdSelection, spot: FileSpot) -> Self {
        Self { selection, instance: None, spot }
    }

    pub fn ids(range: IdRange, spot: FileSpot) -> Self {
        Self::new(IdSelection::Ids(range), spot)
    }
}

impl IdRange {
    pub fn one(id: i64) -> Self {
        Self { first: id, last: id, step: 1 }
    }
}
