//! The parts of a 3MF file, which are unpacked as they are read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use encoding_rs_io::DecodeReaderBytesBuilder;
use flate2::CrcReader;
use flate2::read::DeflateDecoder;
use zip::{CompressionMethod, ZipArchive};

use crate::error::Result;
use crate::network::limits;
use crate::network::read::files::unreadable;
use crate::network::read::text::excerpt;
use crate::network::read::text::markup::{Event, Markup};
use crate::network::read::text::scanner::{Bookmark, Scanner};
use crate::network::refusal::error_at;

/// The part that says where the model is.
const RELATIONSHIPS: &str = "_rels/.rels";
/// Where the model is in an archive that does not say.
const USUAL_MODEL: &str = "3d/3dmodel.model";
/// The memory for a part in the directory of the archive, beside its name.
const ENTRY_BYTES: u64 = 640;

pub struct Archive<'a> {
    path: &'a Path,
    zip: ZipArchive<BufReader<File>>,
    /// The index of each part, by its [`part_key`].
    parts: HashMap<String, usize>,
}

/// What a part is known by. Case does not matter in its name, and characters may be written as `%20`.
pub fn part_key(name: &str) -> String {
    let mut rest = name.trim_start_matches('/').as_bytes();
    let mut bytes = Vec::new();
    while let [first, after @ ..] = rest {
        if *first == b'%'
            && let Some(byte) = leading_hex_byte(after)
        {
            bytes.push(byte);
            rest = &after[2..];
        } else {
            bytes.push(*first);
            rest = after;
        }
    }
    String::from_utf8_lossy(&bytes).replace('\\', "/").to_lowercase()
}

/// The byte that the first two characters of a `text` give as hexadecimal digits, if they do.
fn leading_hex_byte(text: &[u8]) -> Option<u8> {
    let digits = str::from_utf8(text.get(..2)?).ok()?;
    u8::from_str_radix(digits, 16).ok()
}

/// The bytes of a part, which fail at their end unless they have this checksum.
struct Checked<R> {
    bytes: CrcReader<R>,
    checksum: u32,
}

impl<R: Read> Read for Checked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        let is_at_end = count == 0 && !buffer.is_empty();
        if is_at_end && self.bytes.crc().sum() != self.checksum {
            return Err(io::Error::other("it is damaged: its checksum is wrong"));
        }
        Ok(count)
    }
}

impl<'a> Archive<'a> {
    pub fn open(path: &'a Path) -> Result<Self> {
        let file = File::open(path).map_err(|e| unreadable(path, e))?;
        let damaged = |cause| unreadable(path, format!("the ZIP archive is truncated or damaged: {cause}"));
        let zip = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
        let mut parts = HashMap::new();
        for (index, name) in zip.file_names().enumerate() {
            if let Ok(name) = name {
                parts.entry(part_key(&name)).or_insert(index);
            }
        }
        Ok(Self { path, zip, parts })
    }

    /// The memory that the archive's directory takes.
    pub fn bytes(&self) -> u64 {
        self.parts.keys().map(|key| ENTRY_BYTES + 4 * key.len() as u64).sum()
    }

    /// The key of the part that has the build.
    pub fn root_model(&mut self) -> Result<String> {
        if let Some(key) = self.related_model()? {
            return Ok(key);
        }
        if !self.parts.contains_key(USUAL_MODEL) {
            let cause = "this ZIP archive is no 3MF file; unpack it, or save a spreadsheet as CSV";
            return Err(unreadable(self.path, cause));
        }
        Ok(USUAL_MODEL.to_owned())
    }

    /// The key of the model that the archive's relationships name, if they name one.
    fn related_model(&mut self) -> Result<Option<String>> {
        if !self.parts.contains_key(RELATIONSHIPS) {
            return Ok(None);
        }
        let mut markup = self.markup(RELATIONSHIPS)?;
        loop {
            match markup.next()? {
                Event::Start(link) if link.attribute("Type").is_some_and(|kind| kind.ends_with("/3dmodel")) => {
                    let target = link.attribute("Target").unwrap_or(USUAL_MODEL);
                    return Ok(Some(part_key(target)));
                }
                Event::End if markup.open.is_empty() => return Ok(None),
                _ => {}
            }
        }
    }

    /// The XML of the part with this `key`.
    pub fn markup(&mut self, key: &str) -> Result<Markup> {
        let path = self.path;
        let name = format!("{}/{key}", self.path.display());
        let Some(&index) = self.parts.get(key) else {
            return Err(unreadable(path, format!("it has no part {}", excerpt(key))));
        };
        let refuse = |cause: &dyn std::fmt::Display| error_at(&name, 0, cause);
        let part = self.zip.by_index_raw(index).map_err(|e| refuse(&e))?;
        let mut file = File::open(path).map_err(|e| refuse(&e))?;
        let file_length = file.metadata().map_err(|e| refuse(&e))?.len();
        let packed = part.compressed_size().min(file_length);
        let limit = limits::UNPACKED_BYTES.max(limits::UNPACKED_RATIO * packed);
        if part.size() > limit {
            return Err(refuse(&format!("it unpacks to {} bytes, and the limit for its size is {limit}", part.size())));
        }
        let start = match part.data_start() {
            Some(start) if !part.encrypted() => start,
            _ => return Err(refuse(&"it is encrypted")),
        };
        file.seek(SeekFrom::Start(start)).map_err(|e| refuse(&e))?;
        let unpacked: Box<dyn Read> = match part.compression() {
            method if method == CompressionMethod::STORE => Box::new(file.take(packed)),
            method if method == CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(file.take(packed))),
            _ => return Err(refuse(&"it is compressed by another method than Deflate")),
        };
        // No more is unpacked than the archive has claimed.
        let checked = Checked { bytes: CrcReader::new(unpacked.take(part.size())), checksum: part.crc32() };
        let text = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(checked);
        let scanner = Scanner::new(name, BufReader::new(Box::new(text)), Bookmark::default());
        Ok(Markup::new(scanner))
    }
}
