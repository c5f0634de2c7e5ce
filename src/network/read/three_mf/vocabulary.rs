//! The extensions, elements and attributes of 3MF that are read, or that cannot change a network of beams.

/// What the addresses of the namespaces of the 3MF Consortium have in common.
const CONSORTIUM: &str = "/3dmanufacturing/";
/// The namespaces whose elements are read, or named if they are not.
const READ: [&str; 6] = [
    "core/2015/02",
    "beamlattice/2017/02",
    "beamlattice/balls/2020/07",
    "production/2015/06",
    "production/alternatives/2021/04",
    "material/2015/02",
];
/// The namespaces that concern only surfaces, so that a lattice is the same without them.
const OF_SURFACES: [&str; 3] = ["trianglesets/", "displacement/", "slice/"];

/// Each element that is read: its parent's name and its own, and then the attributes that are known.
#[rustfmt::skip]
const ELEMENTS: [([&str; 2], &[&str]); 20] = [
    (["vertices", "vertex"], &["x", "y", "z"]),
    (["beams", "beam"], &["v1", "v2", "r1", "r2", "cap1", "cap2"]),
    (["triangles", "triangle"], &["v1", "v2", "v3", "p1", "p2", "p3", "pid"]),
    (["beamset", "ref"], &["index"]),
    (["", "model"], &["unit", "lang", "requiredextensions", "recommendedextensions", "thumbnail"]),
    (["model", "resources"], &[]),
    (["resources", "object"], &["id", "type", "name", "partnumber", "thumbnail", "UUID", "modelresolution"]),
    (["object", "mesh"], &[]),
    (["mesh", "vertices"], &[]),
    (["mesh", "triangles"], &[]),
    (["mesh", "beamlattice"], &[
        "radius", "minlength", "cap", "ballmode", "ballradius", "clippingmode", "clipping", "clippingmesh",
        "representationmesh",
    ]),
    (["beamlattice", "beams"], &[]),
    (["beamlattice", "beamsets"], &[]),
    (["beamsets", "beamset"], &["name", "identifier"]),
    (["object", "components"], &[]),
    (["components", "component"], &["objectid", "transform", "path", "UUID"]),
    (["object", "alternatives"], &[]),
    (["alternatives", "alternative"], &["objectid", "path", "modelresolution", "UUID"]),
    (["model", "build"], &["UUID"]),
    (["build", "item"], &["objectid", "transform", "path", "partnumber", "UUID"]),
];
/// Elements that are passed over without a word: notes, and the balls, of which `ballmode` has given warning.
const IDLE: [&str; 4] = ["metadata", "metadatagroup", "balls", "ballref"];
/// The attributes that choose a colour or a material.
const OF_MATERIALS: [&str; 4] = ["pid", "pindex", "p1", "p2"];

/// How much is understood of a namespace.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Namespace {
    Read,
    OfSurfaces,
    Unknown,
}

impl Namespace {
    /// How much is understood of the namespace with this `address`.
    pub fn at(address: &str) -> Self {
        let address = address.trim().trim_end_matches('/');
        match address.split_once(CONSORTIUM) {
            Some((_, name)) if READ.contains(&name) => Self::Read,
            Some((_, name)) if OF_SURFACES.iter().any(|start| name.starts_with(start)) => Self::OfSurfaces,
            _ => Self::Unknown,
        }
    }
}

/// The name and the attributes of the element with these `names`, its parent's and its own, if that is read.
pub fn element(names: [&str; 2]) -> Option<(&'static str, &'static [&'static str])> {
    let &([_, name], attributes) = ELEMENTS.iter().find(|(known, _)| *known == names)?;
    Some((name, attributes))
}

/// Whether an element that is not read may be passed over without a word.
pub fn is_idle(element: &str) -> bool {
    IDLE.contains(&element)
}

/// Whether an attribute chooses a colour or a material.
pub fn is_of_materials(attribute: &str) -> bool {
    OF_MATERIALS.contains(&attribute)
}
