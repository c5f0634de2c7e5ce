//! The keywords that we know, the names of their options, and what an abbreviation stands for.

/// Each keyword that is read, with all the options that either program has for it. Any may also have `INPUT`.
const READ: [(&str, &[&str]); 37] = [
    ("ASSEMBLY", &["NAME"]),
    ("BEAM GENERAL SECTION", SECTION_OPTIONS),
    ("BEAM SECTION", SECTION_OPTIONS),
    ("BOUNDARY", BOUNDARY_OPTIONS),
    ("COUPLING", &["CONSTRAINT NAME", "REF NODE", "SURFACE", "INFLUENCE RADIUS", "ORIENTATION"]),
    ("DASHPOT", SPRING_OPTIONS),
    ("DENSITY", &["DEPENDENCIES", "PORE FLUID", "SLURRY"]),
    ("ELASTIC", &["TYPE", "DEPENDENCIES", "MODULI", "COMPRESSION FACTOR"]),
    ("ELEMENT", &["TYPE", "ELSET", "FILE", "OFFSET", "SOLID ELEMENT NUMBERING"]),
    ("ELGEN", &["ELSET", "ALL NODES"]),
    ("ELSET", &["ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"]),
    ("END ASSEMBLY", &[]),
    ("END INSTANCE", &[]),
    ("END LOAD CASE", &[]),
    ("END PART", &[]),
    ("END STEP", &[]),
    ("INCLUDE", &["PASSWORD"]),
    ("INSTANCE", &["NAME", "PART", "INSTANCE", "LIBRARY"]),
    ("KINEMATIC", &["ALPHA"]),
    ("KINEMATIC COUPLING", &["REF NODE", "ORIENTATION"]),
    ("LOAD CASE", &["NAME"]),
    ("MASS", &["ELSET", "TYPE", "ORIENTATION", "ALPHA", "COMPOSITE"]),
    ("MATERIAL", &["NAME", "RTOL", "SRATE FACTOR", "STRAIN RATE REGULARIZATION"]),
    ("MPC", &["USER", "MODE"]),
    ("NGEN", &["NSET", "LINE", "SYSTEM"]),
    ("NODE", &["NSET", "SYSTEM"]),
    ("NORMAL", &["TYPE"]),
    ("NSET", &["NSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED", "ELSET"]),
    ("PARAMETER", &[]),
    ("PART", &["NAME"]),
    ("RELEASE", &[]),
    ("RIGID BODY", RIGID_OPTIONS),
    ("ROTARY INERTIA", &["ELSET", "ORIENTATION", "ALPHA", "COMPOSITE"]),
    ("SOLID SECTION", &["ELSET", "MATERIAL", "ORIENTATION", "COMPOSITE", "CONTROLS", "REF NODE"]),
    ("SPRING", SPRING_OPTIONS),
    ("SURFACE", &["NAME", "TYPE", "INTERNAL", "COMBINE", "CROP", "TRIM"]),
    ("SYSTEM", &[]),
];

const SPRING_OPTIONS: &[&str] = &["ELSET", "NONLINEAR", "ORIENTATION", "DEPENDENCIES", "COMPLEX STIFFNESS", "RTOL"];

#[rustfmt::skip]
const RIGID_OPTIONS: &[&str] = &[
    "REF NODE", "ROT NODE", "TIE NSET", "PIN NSET", "NSET", "ELSET", "ANALYTICAL SURFACE", "POSITION", "ISOTHERMAL", "DENSITY",
];
#[rustfmt::skip]
const SECTION_OPTIONS: &[&str] = &[
    "ELSET", "MATERIAL", "SECTION", "DENSITY", "TAPER", "POISSON", "TEMPERATURE", "ROTARY INERTIA", "LUMPED", "ZERO",
    "DEPENDENCIES", "ORIENTATION", "OFFSET1", "OFFSET2", "NODAL THICKNESS",
];
#[rustfmt::skip]
const BOUNDARY_OPTIONS: &[&str] = &[
    "OP", "TYPE", "FIXED", "NAME", "AMPLITUDE", "TIME DELAY", "LOAD CASE", "USER", "MASS FLOW", "SUBMODEL", "STEP",
    "BASE NAME", "REAL", "IMAGINARY",
];
/// Keywords that are not read, although they change the structure.
#[rustfmt::skip]
pub const STRUCTURAL: [&str; 20] = [
    "BEAM ADDED INERTIA", "BEAM SECTION OFFSET", "CENTROID", "CONNECTOR SECTION", "DISTRIBUTING", "DISTRIBUTING COUPLING",
    "ELCOPY", "EMBEDDED ELEMENT", "EQUATION", "FOUNDATION", "IMPERFECTION", "NCOPY", "NFILL", "NMAP", "NODAL THICKNESS",
    "NONSTRUCTURAL MASS", "SHEAR CENTER", "TIE", "TRANSFORM", "TRANSVERSE SHEAR STIFFNESS",
];

/// Keywords of which only the presence counts.
const OTHERS: [&str; 3] = ["HEADING", "PREPRINT", "STEP"];
/// The fewest letters that count as an abbreviation. Fewer could too easily start a name that we do not know.
pub const SHORTEST_ABBREVIATION: usize = 3;

/// A name in upper case and without spaces, which is how both programs compare names.
pub fn folded(name: &str) -> String {
    name.chars().filter(|c| !c.is_whitespace()).flat_map(char::to_uppercase).collect()
}

/// The names of all keywords that we know.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    READ.iter().map(|&(name, _)| name).chain(STRUCTURAL).chain(OTHERS)
}

/// The options of a keyword, if it is read.
pub fn options(keyword: &str) -> Option<impl Iterator<Item = &'static str>> {
    let &(_, options) = READ.iter().find(|&&(name, _)| name == keyword)?;
    Some(options.iter().copied().chain(["INPUT"]))
}

/// The `names` that start with the `given` letters, which are [`folded`].
///
/// If one of them is the start of all the others, as `BEAM SECTION` is of `BEAM SECTION OFFSET`, that alone is meant.
pub fn completions(given: &str, names: impl Iterator<Item = &'static str>) -> Vec<&'static str> {
    if given.is_empty() {
        return Vec::new();
    }
    let starts_as_given = |name: &&str| {
        let letters = name.bytes().filter(|&byte| byte != b' ');
        letters.take(given.len()).eq(given.bytes())
    };
    let found: Vec<&str> = names.filter(starts_as_given).collect();
    for &name in &found {
        if found.iter().all(|other| other.starts_with(name)) {
            return vec![name];
        }
    }
    found
}

/// The one of `names` that a value stands for. It may be abbreviated, or spelled out as in `RECTANGULAR`.
pub fn value_among(given: &str, names: &[&'static str]) -> Option<&'static str> {
    let given = folded(given);
    let is_spelled_out = |name: &&str| name.len() >= SHORTEST_ABBREVIATION && given.starts_with(&folded(name));
    match completions(&given, names.iter().copied())[..] {
        [name] => Some(name),
        _ => names.iter().copied().find(is_spelled_out),
    }
}
