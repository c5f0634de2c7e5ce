//! Feeds bytes to the parsers that we wrote ourselves. Each must return, with a result or an input error.

use std::io::{Cursor, Write};
use std::path::Path;

use crate::ErrorKind;
use crate::formula::{EvaluationPoints, Formula};
use crate::network::{self, Material, Recipe};
use crate::results::{TRAJECTORY, Trajectory};
use crate::store::archive::{ArchiveReader, ArchiveWriter, MemberStorage};
use crate::store::memory::{Budget, MIB};

/// The files of a folder of tables, in the order in which an input holds them.
const TABLE_FILES: &[&str] = &["nodes.csv", "edges.csv", "edgeProperties.csv"];
/// The files of a fibre folder, in the order in which an input holds them.
const FIBRE_FILES: &[&str] = &["nodes.csv", "fibers.csv", "fibersProps.csv", "connections.csv", "connectionsProp.csv"];
/// It separates the files of a folder in an input.
const FORM_FEED: u8 = b'\x0c';

/// Parses a formula. Evaluates it, and each of its parts in space and in time if it separates.
pub fn formula(data: &[u8]) {
    let Ok(formula) = Formula::parse(&String::from_utf8_lossy(data)) else { return };
    let values = &[0.5, -2.][..];
    let points = EvaluationPoints { position: [values; 3], tangent: [values; 3], time: 1. };
    let mut results = [0.; 2];
    for (in_space, in_time) in formula.separate().unwrap_or_default() {
        in_space.evaluate(&points, &mut results);
        in_time.evaluate(&points, &mut results);
    }
    formula.evaluate(&points, &mut results);
}

/// Imports a file of any format, by way of the folder `scratch`.
pub fn file(data: &[u8], scratch: &Path) {
    std::fs::write(scratch.join("input"), data).expect("the scratch folder is writable");
    import("input", data, scratch);
}

/// Imports a 3MF file, by way of the folder `scratch`.
///
/// An archive's checksum would keep altered XML from the parser, so an input that is no archive is packed into one.
pub fn lattice(data: &[u8], scratch: &Path) {
    let is_archive = data.starts_with(b"PK");
    if is_archive {
        file(data, scratch);
    } else {
        file(&packed_as_3mf(data), scratch);
    }
}

/// A ZIP archive that has `model` in the place of a 3MF file's XML.
fn packed_as_3mf(model: &[u8]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    zip.start_file(
        "3D/3dmodel.model",
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
    )
    .expect("the name is valid");
    zip.write_all(model).expect("memory is writable");
    zip.finish().expect("memory is writable").into_inner()
}

/// Reads all frames of an altered copy of the archive at `seed`, by way of the folder `scratch`.
///
/// Checksums would keep any change from the decoders. So the copy gets new ones, and each four bytes of `edits` change one byte of a
/// member: they give that member, two bytes of the place in it, and the new value.
pub fn archive(edits: &[u8], seed: &Path, scratch: &Path) {
    let original = ArchiveReader::open(seed).expect("the seed is whole");
    let mut members = Vec::new();
    for name in original.names().into_iter().filter(|name| name.starts_with(TRAJECTORY)) {
        members.push((original.read(&name, u64::MAX).expect("the seed is whole"), name));
    }
    let count = members.len();
    for &[member, low, high, value] in edits.as_chunks().0 {
        let (content, _) = &mut members[usize::from(member) % count];
        let place = usize::from(u16::from_le_bytes([low, high])) % content.len();
        content[place] = value;
    }
    let path = scratch.join("input.zip");
    let mut writer = ArchiveWriter::create(&path, "").expect("the scratch folder is writable");
    for (content, name) in &members {
        writer.add(name, content, MemberStorage::Plain).expect("the scratch folder is writable");
    }
    writer.finish(&serde_json::json!({})).expect("the scratch folder is writable");
    if let Ok(trajectory) = Trajectory::open(&path) {
        trajectory.verify();
        let _ = trajectory.touching_chunks();
        for field in trajectory.layout().stored_fields() {
            let _ = trajectory.frame(field, 0);
            let _ = trajectory.history(field, 0);
        }
    }
}

/// Imports a folder of tables, by way of the folder `scratch`. More than three tables make a fibre folder.
pub fn tables(data: &[u8], scratch: &Path) {
    // An earlier input may have left any of these.
    for name in TABLE_FILES.iter().chain(FIBRE_FILES) {
        let _ = std::fs::remove_file(scratch.join(name));
    }
    let contents: Vec<&[u8]> = data.split(|&byte| byte == FORM_FEED).collect();
    let names = if contents.len() > TABLE_FILES.len() { FIBRE_FILES } else { TABLE_FILES };
    for (name, content) in names.iter().zip(contents) {
        std::fs::write(scratch.join(name), content).expect("the scratch folder is writable");
    }
    import(".", data, scratch);
}

/// Imports the file or folder `name` in `scratch`, which was made of `data`. Panics on any error but one of the input.
fn import(name: &str, data: &[u8], scratch: &Path) {
    let mut keys = serde_json::json!({ "file": name });
    // One input in two also has its beams joined.
    if data.len().is_multiple_of(2) {
        keys["join_beams"] = true.into();
    }
    let recipe: Recipe = serde_json::from_value(keys).expect("the keys are valid");
    let material = Material { stiffness: Some([1.; 6]), inertia: Some([1.; 6]), ..Material::default() };
    if let Err(error) = network::forecast(&recipe, Some(&material), scratch, Budget(80 * MIB)) {
        assert_eq!(error.kind(), ErrorKind::Input, "{error}");
    }
}
