//! Reading the members of an archive. Nothing is handed out unless its checksum matches.

use std::collections::HashSet;
use std::fmt::Display;
use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::{Component, Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::de::DeserializeOwned;
use serde_json::Value;
use tempfile::TempDir;
use zip::ZipArchive;

use super::{GUIDE, KIND, NAMES, NameDigest, ROOT, is_archive};
use crate::error::{Error, Result};
use crate::store::files::{self, Partial};
use crate::store::group;
use crate::store::memory::{MIB, require_disk};

/// No metadata of ours comes near this size.
const MOST_METADATA_BYTES: u64 = 64 * MIB;
/// Deflate cannot shrink anything by more than this factor.
const MOST_DEFLATION: u64 = 1032;

/// An open archive.
pub struct ArchiveReader {
    pub path: PathBuf,
    zip: Mutex<ZipArchive<BufReader<File>>>,
    /// The bytes in the file.
    pub bytes: u64,
    /// The attributes of its root.
    attributes: Value,
    copies: Mutex<Option<MemberCopies>>,
}

/// Members that have been unpacked for those who read only files.
struct MemberCopies {
    folder: TempDir,
    /// The files and folders that it has, as far as the archive has them.
    names: HashSet<String>,
}

/// Whether a member's `name` stays within the folder that it is unpacked into, on any system.
fn stays_inside(name: &str) -> bool {
    let is_plain = |part: Component| matches!(part, Component::Normal(_));
    !name.is_empty() && !name.contains('\\') && Path::new(name).components().all(is_plain)
}

impl ArchiveReader {
    /// Opens the archive at `path`, and checks its list of members.
    pub fn open(path: &Path) -> Result<Self> {
        if !is_archive(path) {
            let cause = if path.exists() { "not a beamwave archive, or damaged at its start" } else { "no such file" };
            return Err(Error::input(format!("{}: {cause}", path.display())));
        }
        let file = File::open(path).map_err(|cause| Error::io(path, cause))?;
        let bytes = file.metadata().map_err(|cause| Error::io(path, cause))?.len();
        let zip = ZipArchive::new(BufReader::new(file))
            .map_err(|cause| Error::io(path, format!("the archive is truncated or damaged: {cause}")))?;
        let copies = Mutex::new(None);
        let mut archive = Self { path: path.to_owned(), zip: Mutex::new(zip), bytes, attributes: Value::Null, copies };
        archive.attributes = archive.group("", KIND)?;

        let mut digest = NameDigest::default();
        for name in archive.all_names().iter().filter(|name| *name != ROOT) {
            digest.add(name);
        }
        if archive.attributes[NAMES] != digest.text() {
            return Err(Error::io(path, "the archive is damaged: its list of members is altered"));
        }
        Ok(archive)
    }

    fn zip(&self) -> MutexGuard<'_, ZipArchive<BufReader<File>>> {
        self.zip.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The error for a member with this `name` that cannot be used.
    pub fn damaged(&self, name: &str, cause: impl Display) -> Error {
        Error::io(&self.path, format!("the archive is damaged: {name}: {cause}"))
    }

    /// The attributes of its root.
    pub fn attributes<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_value(self.attributes.clone()).map_err(|cause| self.damaged(ROOT, cause))
    }

    /// The attributes of the group of this `kind` whose members start with `prefix`. It refuses one from a newer release.
    pub fn group(&self, prefix: &str, kind: &str) -> Result<Value> {
        let name = format!("{prefix}{ROOT}");
        let text = self.read(&name, MOST_METADATA_BYTES)?;
        let metadata: Value = serde_json::from_slice(&text).map_err(|cause| self.damaged(&name, cause))?;
        group::of_kind(&self.path, kind, metadata.get("attributes").cloned().unwrap_or_default())
    }

    fn all_names(&self) -> Vec<String> {
        // A name that is no text is none of ours, and the digest of the others then shows that.
        self.zip().file_names().flatten().map(String::from).collect()
    }

    /// The names of the members, but for those that only describe the archive itself.
    pub fn names(&self) -> Vec<String> {
        let mut names = self.all_names();
        names.retain(|name| name != ROOT && name != GUIDE);
        names
    }

    /// The number of its members.
    pub fn members(&self) -> usize {
        self.zip().len()
    }

    /// The bytes that a member takes in the archive, and those of its content.
    pub fn sizes(&self, name: &str) -> Result<[u64; 2]> {
        let mut zip = self.zip();
        let member = zip.by_name(name).map_err(|cause| self.damaged(name, cause))?;
        if member.compressed_size() > self.bytes || member.size() / MOST_DEFLATION > member.compressed_size() {
            return Err(self.damaged(name, "its size is impossible"));
        }
        Ok([member.compressed_size(), member.size()])
    }

    /// Writes a member's content to a `sink`. That has seen it by the time that a wrong checksum shows.
    fn copy(&self, name: &str, sink: &mut dyn Write) -> Result<()> {
        let [_, bytes] = self.sizes(name)?;
        let mut zip = self.zip();
        let member = zip.by_name(name).map_err(|cause| self.damaged(name, cause))?;
        // The checksum is compared only once there is no more to read, hence the one more byte.
        match io::copy(&mut member.take(bytes + 1), sink) {
            Ok(copied) if copied == bytes => Ok(()),
            Ok(_) => Err(self.damaged(name, "its size is altered")),
            Err(cause) if cause.raw_os_error().is_some() => Err(Error::io(&self.path, format!("{name}: {cause}"))),
            Err(cause) => Err(self.damaged(name, cause)),
        }
    }

    /// The content of a member that cannot rightly have more than `most` bytes.
    pub fn read(&self, name: &str, most: u64) -> Result<Vec<u8>> {
        let [_, bytes] = self.sizes(name)?;
        if bytes > most {
            return Err(self.damaged(name, "its size is impossible"));
        }
        let mut content = Vec::with_capacity(bytes as usize);
        self.copy(name, &mut content)?;
        Ok(content)
    }

    /// Reads every member, and returns an error for each that is damaged.
    pub fn verify(&self) -> Vec<Error> {
        self.all_names().iter().filter_map(|name| self.copy(name, &mut io::sink()).err()).collect()
    }

    /// Writes the members with these `names` as files below a `folder`.
    pub fn unpack(&self, names: &[String], folder: &Path) -> Result<()> {
        let mut bytes = 0;
        for name in names {
            if !stays_inside(name) {
                return Err(self.damaged(name, "this name leads out of the run's folder"));
            }
            bytes += self.sizes(name)?[1];
        }
        require_disk(folder, bytes, "unpacking the archive")?;
        for name in names {
            let path = folder.join(name);
            files::create_dir(path.parent().unwrap_or(folder))?;
            let mut file = Partial::create(&path)?;
            self.copy(name, &mut file)?;
            file.finish()?;
        }
        Ok(())
    }

    /// A temporary folder with those of these top `names` that the archive has, as files or as folders. It goes with the archive.
    pub fn folder_with(&self, names: &[&str]) -> Result<PathBuf> {
        let mut copies = self.copies.lock().unwrap_or_else(PoisonError::into_inner);
        let copies = match &mut *copies {
            Some(copies) => copies,
            None => {
                let folder =
                    TempDir::with_prefix("beamwave-").map_err(|cause| Error::io(&std::env::temp_dir(), cause))?;
                copies.insert(MemberCopies { folder, names: HashSet::new() })
            }
        };
        let is_wanted = |top: &str| names.contains(&top) && !copies.names.contains(top);
        let mut members = self.names();
        members.retain(|member| member.split('/').next().is_some_and(is_wanted));
        self.unpack(&members, copies.folder.path())?;
        copies.names.extend(names.iter().map(|&name| name.to_owned()));
        Ok(copies.folder.path().to_owned())
    }
}
