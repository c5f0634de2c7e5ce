//! Whether a store that has our attributes is still as we wrote it.
//!
//! Python carries the attributes along when it saves a store again, and keeps the checksums valid when it edits one in
//! place. Such a store is the user's. One whose chunks are lost or fail their checksums is still ours, and damaged.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::store::json;
use crate::error::Result;
use crate::network::read::files::{list, unreadable};
use crate::network::stored::Network;
use crate::store::memory::MIB;
use crate::store::{Element, MappedArray, group};

/// A store without a seal is read in full up to this size. A larger one is if a chunk is newer than its attributes.
const ALWAYS_READ_BYTES: u64 = 256 * MIB;
const CHECKSUM_BYTES: usize = 4;

pub fn is_changed(store: &Path) -> bool {
    let (Ok(metadata), Ok(members)) = (json(&store.join("zarr.json")), list(store)) else { return false };
    if group::require_version(store, &metadata["attributes"]).is_err() {
        return false;
    }
    if is_rewritten(&metadata) || members.iter().any(|member| has_our_form(member) == Some(false)) {
        return true;
    }
    let Ok(network) = Network::open(store) else { return false };
    let is_intact = match metadata["attributes"]["seal"].as_str().filter(|seal| !seal.is_empty()) {
        Some(known) => seal(store).is_ok_and(|seal| seal == known),
        None => is_large_and_older(store) || digest(&network).is_ok_and(|digest| digest == network.header.digest),
    };
    !is_intact && network.verify().len() == dropped_chunks(&network)
}

/// Whether a group's metadata was written by Zarr's Python package, which puts the attributes first.
pub fn is_rewritten(metadata: &Value) -> bool {
    metadata.as_object().and_then(|all| all.keys().next()).is_some_and(|key| key != "zarr_format")
}

/// Whether an array has the metadata that we write; nothing if it has none that can be read.
pub fn has_our_form(array: &Path) -> Option<bool> {
    let metadata = json(&array.join("zarr.json")).ok()?;
    let codecs = metadata["codecs"].as_array().into_iter().flatten().map(|codec| &codec["name"]);
    Some(
        codecs.eq(&[json!("bytes"), json!("crc32c")])
            && metadata["chunk_key_encoding"]["configuration"]["separator"] == "."
            && metadata.get("attributes").is_none(),
    )
}

/// The files of an array's chunks, sorted.
fn chunks_of(array: &Path) -> Result<Vec<PathBuf>> {
    let mut files = list(array)?;
    files.retain(|file| file.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"c.")));
    Ok(files)
}

fn chunks(store: &Path) -> Result<Vec<PathBuf>> {
    let arrays = list(store)?.into_iter().filter(|member| member.is_dir());
    Ok(arrays.map(|array| chunks_of(&array)).collect::<Result<Vec<_>>>()?.concat())
}

/// A hash of the checksums of all chunks, which tells any edit from a few bytes of each file.
pub fn seal(store: &Path) -> Result<String> {
    let mut hash = Xxh3::new();
    for path in chunks(store)? {
        let mut checksum = [0; CHECKSUM_BYTES];
        let mut read = || {
            let file = File::open(&path)?;
            file.read_exact_at(&mut checksum, file.metadata()?.len().saturating_sub(CHECKSUM_BYTES as u64))
        };
        read().map_err(|e| unreadable(&path, e))?;
        hash.update(&checksum);
    }
    Ok(format!("{:032x}", hash.digest128()))
}

fn is_large_and_older(store: &Path) -> bool {
    let check = || {
        let written = store.join("zarr.json").metadata().ok()?.modified().ok()?;
        let mut bytes = 0;
        for chunk in chunks(store).ok()? {
            bytes += chunk.metadata().ok().filter(|file| file.modified().is_ok_and(|time| time <= written))?.len();
        }
        Some(bytes > ALWAYS_READ_BYTES)
    };
    check() == Some(true)
}

/// The digest of a store that has no seal, as the releases before the seal made it.
fn digest(network: &Network) -> Result<String> {
    fn hash<'a, T: Element>(array: impl Into<Option<&'a MappedArray<T>>>) -> Result<Option<u128>> {
        let Some(array) = array.into() else { return Ok(None) };
        let mut hash = Xxh3::new();
        (0..array.chunks())
            .try_for_each(|chunk| array.read(chunk).map(|values| hash.update(bytemuck::cast_slice(&values))))?;
        Ok(Some(hash.digest128()))
    }
    let groups = &network.header.groups;
    let hashes = [
        hash(&network.normal)?,
        hash(&network.stiffness)?,
        hash(&network.inertia)?,
        hash(&network.coupling)?,
        hash(&network.taper)?,
        hash(&network.lacking)?,
        hash(&network.node_id)?,
        hash(&network.position)?,
        hash(&network.part)?,
        hash(&network.edge_id)?,
        hash(&network.edge_nodes)?,
        hash(&network.support)?,
        hash(&network.node_group)?,
        hash(&network.edge_group)?,
        (!groups.is_empty()).then(|| xxh3_128(json!(groups).to_string().as_bytes())),
        hash(&network.merged)?,
    ];
    let hashes: Vec<u128> = hashes.into_iter().flatten().collect();
    Ok(format!("{:032x}", xxh3_128(bytemuck::cast_slice(&hashes))))
}

/// The absent chunks of the arrays that are often all zeros. Python removes such a chunk when it writes it.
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
        ("lacking", chunks),
    ];
    let absent =
        |(name, count): (&str, usize)| Some(count.saturating_sub(chunks_of(&network.path.join(name)).ok()?.len()));
    sparse.into_iter().filter_map(absent).sum()
}
