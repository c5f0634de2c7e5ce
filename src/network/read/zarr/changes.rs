//! Whether a store that has our attributes is still as we wrote it.
//!
//! Python carries the attributes along when it saves a store again, and keeps the checksums valid when it edits one in
//! place. Such a store is the user's. One whose chunks are lost or fail their checksums is still ours, and damaged.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::store::read_json;
use crate::error::Result;
use crate::network::read::files::{list, unreadable};
use crate::network::stored::Network;
use crate::store::memory::MIB;
use crate::store::{Element, MappedArray, group};

/// A store without a seal is read in full up to this size, and beyond it only if a chunk is newer than its attributes.
const ALWAYS_READ_BYTES: u64 = 256 * MIB;
const CHECKSUM_BYTES: usize = 4;

/// Whether a user has changed a store that has our attributes. One that is damaged counts as unchanged.
pub fn is_changed(store: &Path) -> bool {
    let Ok(metadata) = read_json(&store.join("zarr.json")) else { return false };
    let Ok(members) = list(store) else { return false };
    if group::require_version(store, &metadata["attributes"]).is_err() {
        return false;
    }
    if is_rewritten(&metadata) || members.iter().any(|member| has_our_form(member) == Some(false)) {
        return true;
    }
    let Ok(network) = Network::open(store) else { return false };
    let is_intact = match metadata["attributes"]["seal"].as_str().unwrap_or_default() {
        "" => is_large_and_older(store) || digest(&network).is_ok_and(|digest| digest == network.header.digest),
        stored_seal => seal(store).is_ok_and(|seal| seal == stored_seal),
    };
    if is_intact {
        return false;
    }
    // It is an edit, and not damage, if the only faults are chunks that Python would have removed.
    let faults = network.verify().len();
    faults == dropped_chunks(&network)
}

/// Whether a group's metadata was written by Zarr's Python package, which puts the attributes first.
pub fn is_rewritten(metadata: &Value) -> bool {
    let first_key = metadata.as_object().and_then(|fields| fields.keys().next());
    first_key.is_some_and(|key| key != "zarr_format")
}

/// Whether an array has the metadata that we write; nothing if it has none that can be read.
pub fn has_our_form(array: &Path) -> Option<bool> {
    let metadata = read_json(&array.join("zarr.json")).ok()?;
    let codecs = metadata["codecs"].as_array().into_iter().flatten().map(|codec| &codec["name"]);
    let has_our_codecs = codecs.eq(&[json!("bytes"), json!("crc32c")]);
    let has_our_separator = metadata["chunk_key_encoding"]["configuration"]["separator"] == ".";
    let has_attributes = metadata.get("attributes").is_some();
    Some(has_our_codecs && has_our_separator && !has_attributes)
}

/// The files of an array's chunks, sorted.
fn chunks_of(array: &Path) -> Result<Vec<PathBuf>> {
    let mut files = list(array)?;
    files.retain(|file| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"c.")));
    Ok(files)
}

/// The files of the chunks of all arrays, sorted.
fn all_chunks(store: &Path) -> Result<Vec<PathBuf>> {
    let mut chunks = Vec::new();
    for member in list(store)? {
        if member.is_dir() {
            chunks.extend(chunks_of(&member)?);
        }
    }
    Ok(chunks)
}

/// A hash of the checksums of all chunks, which tells any edit from a few bytes of each file.
pub fn seal(store: &Path) -> Result<String> {
    let mut hash = Xxh3::new();
    for chunk in all_chunks(store)? {
        let checksum = read_checksum(&chunk).map_err(|e| unreadable(&chunk, e))?;
        hash.update(&checksum);
    }
    Ok(format!("{:032x}", hash.digest128()))
}

/// The checksum at the end of a chunk's file.
fn read_checksum(chunk: &Path) -> std::io::Result<[u8; CHECKSUM_BYTES]> {
    let file = File::open(chunk)?;
    let offset = file.metadata()?.len().saturating_sub(CHECKSUM_BYTES as u64);
    let mut checksum = [0; CHECKSUM_BYTES];
    file.read_exact_at(&mut checksum, offset)?;
    Ok(checksum)
}

/// Whether a store has more than [`ALWAYS_READ_BYTES`], and no chunk that is newer than its attributes.
fn is_large_and_older(store: &Path) -> bool {
    let Ok(written) = store.join("zarr.json").metadata().and_then(|file| file.modified()) else { return false };
    let Ok(chunks) = all_chunks(store) else { return false };
    let mut bytes = 0;
    for chunk in chunks {
        let Ok(file) = chunk.metadata() else { return false };
        let is_older = file.modified().is_ok_and(|time| time <= written);
        if !is_older {
            return false;
        }
        bytes += file.len();
    }
    bytes > ALWAYS_READ_BYTES
}

/// The hash of the values of an array, which a store may lack.
fn hash<'a, T: Element>(array: impl Into<Option<&'a MappedArray<T>>>) -> Result<Option<u128>> {
    let Some(array) = array.into() else { return Ok(None) };
    let mut hash = Xxh3::new();
    for chunk in 0..array.chunks() {
        let values = array.read(chunk)?;
        hash.update(bytemuck::cast_slice(&values));
    }
    Ok(Some(hash.digest128()))
}

/// The digest of a store that has no seal, as the releases before the seal made it.
fn digest(network: &Network) -> Result<String> {
    let groups = &network.header.groups;
    let hash_of_groups = if groups.is_empty() { None } else { Some(xxh3_128(json!(groups).to_string().as_bytes())) };
    let hashes = [
        hash(&network.normal)?,
        hash(&network.stiffness)?,
        hash(&network.inertia)?,
        hash(&network.coupling)?,
        hash(&network.taper)?,
        hash(&network.free_strains)?,
        hash(&network.lacking)?,
        hash(&network.node_id)?,
        hash(&network.position)?,
        hash(&network.part)?,
        hash(&network.edge_id)?,
        hash(&network.edge_nodes)?,
        hash(&network.support)?,
        hash(&network.node_group)?,
        hash(&network.edge_group)?,
        hash_of_groups,
        hash(&network.merged)?,
    ];
    let hashes: Vec<u128> = hashes.into_iter().flatten().collect();
    Ok(format!("{:032x}", xxh3_128(bytemuck::cast_slice(&hashes))))
}

/// Counts the absent chunks of the arrays that are often all zeros. Python removes such a chunk when it writes it.
fn dropped_chunks(network: &Network) -> usize {
    let blocks = network.sizes().blocks();
    let chunks = network.sizes().chunks();
    let sparse = [
        ("part", blocks),
        ("support", blocks),
        ("node_group", blocks),
        ("edge_group", chunks),
        ("coupling", chunks),
        ("section_moduli", chunks),
        ("torsion_modulus", chunks),
        ("free_strains", chunks),
        ("lacking", chunks),
    ];
    let mut absent = 0;
    let described = network.header.described.iter().map(|name| (name.as_str(), chunks));
    for (name, expected) in sparse.into_iter().chain(described) {
        if let Ok(present) = chunks_of(&network.path.join(name)) {
            absent += expected.saturating_sub(present.len());
        }
    }
    absent
}
