//! Feeds bytes to the parsers that we wrote ourselves. Each must return, with a result or an input error.

use std::path::Path;

use crate::ErrorKind;
use crate::formula::{EvaluationPoints, Formula};
use crate::network::{self, Material, Recipe};
use crate::store::memory::{Budget, MIB};

/// The tables of a folder, in the order in which form feeds separate them in an input.
const TABLES: [&[&str]; 2] = [
    &["nodes.csv", "edges.csv", "edgeProperties.csv"],
    &["nodes.csv", "fibers.csv", "fibersProps.csv", "connections.csv", "connectionsProp.csv"],
];

/// Parses a formula, and evaluates it and its separated form.
pub fn formula(data: &[u8]) {
    let Ok(formula) = Formula::parse(&String::from_utf8_lossy(data)) else { return };
    let values = &[0.5, -2.][..];
    let parts = formula.separate().into_iter().flatten().flat_map(|(space, time)| [space, time]);
    for formula in parts.chain([formula.clone()]) {
        formula.evaluate(&EvaluationPoints { position: [values; 3], tangent: [values; 3], time: 1. }, &mut [0.; 2]);
    }
}

/// Imports a file of any format, by way of the folder `scratch`.
pub fn file(data: &[u8], scratch: &Path) {
    std::fs::write(scratch.join("input"), data).expect("the scratch folder is writable");
    import("input", data, scratch);
}

/// Imports a 3MF file. Its checksum would keep altered XML from the parser, so an input that is no archive is packed first.
pub fn lattice(data: &[u8], scratch: &Path) {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    zip.start_file("3D/3dmodel.model", zip::write::SimpleFileOptions::default()).expect("the name is valid");
    std::io::Write::write_all(&mut zip, data).expect("memory is writable");
    let packed = zip.finish().expect("memory is writable").into_inner();
    file(if data.starts_with(b"PK") { data } else { &packed }, scratch);
}

/// Imports a folder of tables, by way of the folder `scratch`.
pub fn tables(data: &[u8], scratch: &Path) {
    let parts: Vec<&[u8]> = data.split(|&byte| byte == b'\x0c').collect();
    for name in TABLES.concat() {
        // Most of them are not there.
        let _ = std::fs::remove_file(scratch.join(name));
    }
    for (name, part) in TABLES[usize::from(parts.len() > 3)].iter().zip(parts) {
        std::fs::write(scratch.join(name), part).expect("the scratch folder is writable");
    }
    import(".", data, scratch);
}

fn import(name: &str, data: &[u8], scratch: &Path) {
    // One input in two also has its beams joined.
    let keys = serde_json::json!({ "file": name, "join_beams": data.len().is_multiple_of(2).then_some(true) });
    let recipe: Recipe = serde_json::from_value(keys).expect("the keys are valid");
    let material = Material { stiffness: Some([1.; 6]), inertia: Some([1.; 6]), ..Material::default() };
    if let Err(error) = network::forecast(&recipe, Some(&material), scratch, Budget(80 * MIB)) {
        assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    }
}
