//! An archive as a ZIP file of named members, each with a checksum. What the members mean is not known here.

mod reader;
mod writer;

use std::path::Path;

use xxhash_rust::xxh3::Xxh3;

use super::output;
pub use reader::ArchiveReader;
pub use writer::{ArchiveWriter, MemberStorage};

/// The last member: the Zarr group of the whole archive, with its attributes.
const ROOT: &str = "zarr.json";
/// The kind of store that the root names.
const KIND: &str = "archive";
/// The root's attribute with the [`NameDigest`] of all other members. ZIP has no checksum for its list of names.
const NAMES: &str = "member_names";
/// The first member, which describes the format.
const GUIDE: &str = "ARCHIVE.md";
/// The guide starts with these words, and so they stand near the start of the file.
const SIGNATURE: &str = "An archive made by beamwave";

/// Whether the file at `path` starts as an archive does. It may still be damaged.
pub fn is_archive(path: &Path) -> bool {
    path.is_file() && output::is_signed(path, SIGNATURE)
}

/// Whether a file with this `name` can be a member. The archive has some names for itself, and ZIP has no backslashes.
pub fn may_be_member(name: &str) -> bool {
    ![ROOT, GUIDE].contains(&name) && !name.contains('\\')
}

/// A hash of the members' names, in their order.
#[derive(Default)]
struct NameDigest(Xxh3);

impl NameDigest {
    fn add(&mut self, name: &str) {
        self.0.update(name.as_bytes());
        self.0.update(b"\n");
    }

    fn text(&self) -> String {
        format!("{:016x}", self.0.digest())
    }
}
