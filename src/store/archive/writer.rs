//! Writing an archive, which appears at its path only once it is whole.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{GUIDE, KIND, NAMES, NameDigest, ROOT, SIGNATURE};
use crate::error::{Error, Result};
use crate::store::files::Partial;
use crate::store::group;

/// Higher levels gain a few percent on tables and arrays, in several times the time.
const DEFLATE_LEVEL: i64 = 3;
/// A member may pass ZIP's first limit of 4 GiB, if it has more than this before it is deflated.
const LARGE_BYTES: u64 = 1 << 31;

/// How a member is kept.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MemberStorage {
    /// As it is, since it is compressed already.
    Plain,
    Deflated,
}

/// An archive that is being written. If it is dropped unfinished, nothing is left of it.
pub struct ArchiveWriter {
    path: PathBuf,
    zip: ZipWriter<Partial>,
    names: NameDigest,
}

impl ArchiveWriter {
    /// Starts the archive that will replace `path`, with a `guide` to its format.
    pub fn create(path: &Path, guide: &str) -> Result<Self> {
        let zip = ZipWriter::new(Partial::create(path)?);
        let mut writer = Self { path: path.to_owned(), zip, names: NameDigest::default() };
        writer.add(GUIDE, format!("{SIGNATURE}.\n\n{guide}").as_bytes(), MemberStorage::Plain)?;
        Ok(writer)
    }

    /// Begins a member that will have so many `bytes`.
    fn begin(&mut self, name: &str, bytes: u64, storage: MemberStorage) -> Result<()> {
        let options = SimpleFileOptions::default().large_file(bytes > LARGE_BYTES);
        let options = match storage {
            MemberStorage::Plain => options.compression_method(CompressionMethod::Stored),
            MemberStorage::Deflated => {
                options.compression_method(CompressionMethod::Deflated).compression_level(Some(DEFLATE_LEVEL))
            }
        };
        self.names.add(name);
        self.zip.start_file(name, options).map_err(|cause| Error::io(&self.path, format!("{name}: {cause}")))
    }

    /// Adds a member with this `content`.
    pub fn add(&mut self, name: &str, content: &[u8], storage: MemberStorage) -> Result<()> {
        self.begin(name, content.len() as u64, storage)?;
        self.zip.write_all(content).map_err(|cause| Error::io(&self.path, cause))
    }

    /// Adds a member with some Zarr `metadata`.
    pub fn add_json(&mut self, name: &str, metadata: &serde_json::Value) -> Result<()> {
        self.add(name, format!("{metadata:#}\n").as_bytes(), MemberStorage::Deflated)
    }

    /// Adds a member with the content of the file at `source`.
    pub fn add_file(&mut self, name: &str, source: &Path, storage: MemberStorage) -> Result<()> {
        let mut file = File::open(source).map_err(|cause| Error::io(source, cause))?;
        let bytes = file.metadata().map_err(|cause| Error::io(source, cause))?.len();
        self.begin(name, bytes, storage)?;
        let failed = |cause| Error::io(&self.path, format!("cannot add {}: {cause}", source.display()));
        io::copy(&mut file, &mut self.zip).map(drop).map_err(failed)
    }

    /// Ends the archive with its `attributes`, and waits until the disk has it.
    pub fn finish(mut self, attributes: &impl Serialize) -> Result<()> {
        let mut metadata = group::metadata(&self.path, KIND, attributes)?;
        metadata["attributes"][NAMES] = self.names.text().into();
        self.add_json(ROOT, &metadata)?;
        self.zip.finish().map_err(|cause| Error::io(&self.path, cause))?.commit()
    }
}
