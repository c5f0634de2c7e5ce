//! The objects and the build that the XML of a 3MF file describes.

use std::collections::HashMap;

use crate::geometry::Vec3;
use crate::network::read::affine::Affine;
use crate::network::read::intake::HeldList;

/// What an object is known by in the whole archive.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct ObjectKey {
    /// The key of the part that has the object.
    pub part: String,
    /// The object's id in that part.
    pub id: i64,
}

/// A beam between two of its object's vertices, with the radius at each.
#[derive(Clone, Copy)]
pub struct LatticeBeam {
    pub vertices: [u32; 2],
    pub radii: [f64; 2],
    pub groups: u32,
    pub line: u32,
    /// The beam is shorter than the lattice's `minlength`, so that the specification leaves it out.
    pub is_too_short: bool,
}

/// An object where a component or an item of the build puts it.
pub struct Reference {
    pub object: ObjectKey,
    pub transform: Affine,
    /// The reference says that the object is the full model, whatever the object says of itself.
    pub is_to_full_model: bool,
    pub file: u32,
    pub line: u32,
}

/// A mesh with its lattice, or a list of components.
#[derive(Default)]
pub struct Object {
    pub name: Option<String>,
    pub file: u32,
    pub vertices: HeldList<Vec3>,
    pub beams: HeldList<LatticeBeam>,
    pub components: Vec<Reference>,
    pub triangles: usize,
    pub has_balls: bool,
    pub is_clipped: bool,
    /// The object's mesh is no part of the product, but a support for printing or the like.
    pub is_auxiliary: bool,
    /// The object is a coarse or obfuscated version of another.
    pub is_stand_in: bool,
    /// The full model of a stand-in, if the file has that.
    pub full_model: Option<Reference>,
}

/// What the parts so far describe.
#[derive(Default)]
pub struct Models {
    pub objects: HashMap<ObjectKey, Object>,
    /// The items of the build.
    pub items: Vec<Reference>,
    pub has_tapers: bool,
    /// The unit of length of the first part, which has the build.
    pub unit: Option<&'static str>,
}
