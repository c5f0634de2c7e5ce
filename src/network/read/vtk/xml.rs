//! The XML formats, `.vtp` and `.vtu`: text, inline or appended data, with or without compression.

use std::io::Read;
use std::path::Path;

use base64::Engine;
use roxmltree::{Document, Node, ParsingOptions};

use super::{Attribute, Cells, Meaning, POLY_SECTIONS, Piece, Types, allocate};
use crate::error::{Error, Result};
use crate::network::draft::{Draft, error_at};
use crate::network::limits;
use crate::network::read::number::Notation;
use crate::network::read::scanner::{Endian, Scalar};
use crate::network::read::text::{self, excerpt, unreadable};
use crate::store::Buffer;

/// The most elements in a file, and their deepest nesting. The XML parser recurses.
const ELEMENTS: u32 = 1 << 20;
const DEPTH: usize = 64;

struct Reader<'a> {
    name: String,
    draft: &'a mut Draft,
    endian: Endian,
    /// The type of the sizes before binary data.
    size: Scalar,
    compressor: &'a str,
    appended: &'a [u8],
    appended_is_raw: bool,
}

pub fn read(path: &Path, draft: &mut Draft) -> Result<Vec<Piece>> {
    // The file, its text and a decoded array can be in memory at once.
    let length = std::fs::metadata(path).map_err(|e| unreadable(path, e))?.len();
    draft.reader_bytes += 2 * length;
    draft.expect_more(0, 0)?;
    let (mut bytes, mut source, mut block) =
        (Buffer::with_capacity(length as usize)?, text::open(path)?, vec![0; 1 << 16]);
    while let count @ 1.. = source.read(&mut block).map_err(|e| unreadable(path, e))? {
        bytes.extend(&block[..count])?;
    }
    // Raw appended data is not XML, so it is cut off.
    let (markup, tail) = bytes.split_at(memchr::memmem::find(&bytes, b"<AppendedData").unwrap_or(bytes.len()));
    let (tag, appended) = tail.split_at(memchr::memchr(b'_', tail).map_or(tail.len(), |at| at + 1));
    let mut markup = text::decode(markup);
    if !tail.is_empty() {
        markup.to_mut().push_str("</VTKFile>");
    }
    if depth(&markup) > DEPTH {
        return Err(unreadable(path, format!("its elements are nested deeper than the limit of {DEPTH}")));
    }
    let skipped = markup[..markup.len() - markup.trim_start().len()].matches('\n').count() as u32;
    let options = ParsingOptions { nodes_limit: ELEMENTS, ..ParsingOptions::default() };
    let document = Document::parse_with_options(markup.trim_start(), options).map_err(|e| {
        let is_cut = matches!(e, roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream);
        let line = if is_cut { markup.lines().count() as u32 } else { e.pos().row + skipped };
        error_at(path.display(), line, format!("the XML is truncated or damaged: {e}"))
    })?;

    let root = document.root_element();
    let mut reader = Reader {
        name: path.display().to_string(),
        draft,
        endian: if root.attribute("byte_order") == Some("BigEndian") { Endian::Big } else { Endian::Little },
        size: Scalar::Unsigned(if root.attribute("header_type") == Some("UInt64") { 8 } else { 4 }),
        compressor: root.attribute("compressor").unwrap_or_default(),
        appended,
        appended_is_raw: memchr::memmem::find(tag, b"raw").is_some(),
    };
    let set = child(root, "PolyData").or(child(root, "UnstructuredGrid"));
    let set = set.ok_or_else(|| reader.error(root, "the data set is neither PolyData nor an UnstructuredGrid"))?;
    set.children().filter(|node| node.has_tag_name("Piece")).map(|piece| reader.piece(piece)).collect()
}

/// An upper bound on the nesting of elements, whatever comments and quotes hide.
fn depth(markup: &str) -> usize {
    let (mut open, mut deepest, mut rest) = (0usize, 0, markup);
    while let Some((_, tag)) = rest.split_once('<') {
        let closer =
            [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")].into_iter().find(|(opener, _)| tag.starts_with(opener));
        if let Some((opener, closer)) = closer {
            rest = tag[opener.len()..].split_once(closer).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let is_end = |c: char| {
            quote = if quote == Some(c) { None } else { quote.or("\"'".contains(c).then_some(c)) };
            c == '>' && quote.is_none()
        };
        let (inside, after) = tag.split_once(is_end).unwrap_or((tag, ""));
        open =
            if inside.starts_with('/') { open.saturating_sub(1) } else { open + usize::from(!inside.ends_with('/')) };
        (deepest, rest) = (deepest.max(open), after);
    }
    deepest
}

fn child<'a, 'i>(parent: Node<'a, 'i>, tag: &str) -> Option<Node<'a, 'i>> {
    parent.children().find(|node| node.has_tag_name(tag))
}

fn arrays<'a, 'i>(parent: Option<Node<'a, 'i>>) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.into_iter().flat_map(|parent| parent.children()).filter(|node| node.has_tag_name("DataArray"))
}

impl Reader<'_> {
    fn error(&self, node: Node, cause: impl std::fmt::Display) -> Error {
        let array = node.attribute("Name").map_or(String::new(), |name| format!("the array {}: ", excerpt(name)));
        error_at(&self.name, node.document().text_pos_at(node.range().start).row, format!("{array}{cause}"))
    }

    fn count(&self, node: Node, attribute: &str, default: usize) -> Result<usize> {
        let Some(text) = node.attribute(attribute) else { return Ok(default) };
        let count = text.trim().parse().ok().filter(|&count: &usize| count as u64 <= limits::COUNT);
        count.ok_or_else(|| {
            self.error(
                node,
                format!("{attribute} is {}, not a count up to the limit of {}", excerpt(text), limits::COUNT),
            )
        })
    }

    fn piece(&mut self, piece: Node) -> Result<Piece> {
        let point_count = self.count(piece, "NumberOfPoints", 0)?;
        let points = match arrays(child(piece, "Points")).next() {
            Some(array) => self.values(array, 3 * point_count)?,
            None if point_count == 0 => Buffer::with_capacity(0)?,
            None => return Err(self.error(piece, "the piece has no Points")),
        };
        let mut cells = Vec::new();
        for (section, tag) in ["Verts", "Lines", "Polys", "Strips", "Cells"].into_iter().enumerate() {
            let count = self.count(piece, &format!("NumberOf{tag}"), 0)?;
            if count == 0 {
                continue;
            }
            let mut array = |name: &str, count| match arrays(child(piece, tag))
                .find(|array| array.attribute("Name") == Some(name))
            {
                Some(array) => self.values(array, count),
                None => Err(self.error(piece, format!("{tag} has no array `{name}`"))),
            };
            let ends = array("offsets", count)?;
            let points = array("connectivity", ends[count - 1] as usize)?;
            let types = match POLY_SECTIONS.get(section) {
                Some(&kind) => Types::All(kind),
                None => Types::Each(array("types", count)?),
            };
            cells.push(Cells { ends, points, types });
        }
        let cell_count = cells.iter().map(|cells| cells.ends.len()).sum();
        let on_points = self.attributes(child(piece, "PointData"), point_count, false)?;
        Ok(Piece { points, cells, on_points, on_cells: self.attributes(child(piece, "CellData"), cell_count, true)? })
    }

    fn attributes(&mut self, parent: Option<Node>, rows: usize, on_cells: bool) -> Result<Vec<Attribute>> {
        let mut attributes = Vec::new();
        for array in arrays(parent) {
            let name = array.attribute("Name").unwrap_or_default().to_owned();
            let components = self.count(array, "NumberOfComponents", 1).unwrap_or(1);
            if let Some(meaning) = Meaning::of(&name, components, on_cells) {
                attributes.push(Attribute {
                    name,
                    meaning,
                    components,
                    values: self.values(array, rows * components)?,
                });
            }
        }
        Ok(attributes)
    }

    /// The values of an array, which must be `count`.
    fn values(&mut self, array: Node, count: usize) -> Result<Buffer<f64>> {
        let mut values = allocate(self.draft, count)?;
        let texts = || array.children().filter(Node::is_text).filter_map(|node| node.text());
        let format = array.attribute("format").unwrap_or("ascii");
        if format.eq_ignore_ascii_case("ascii") {
            let notation = Notation { is_certain: false, ..Notation::POINT };
            for word in texts().flat_map(str::split_whitespace).take(count + 1) {
                values.push(notation.number(word).map_err(|cause| self.error(array, format!("a value {cause}")))?)?;
            }
        } else {
            let kind = array.attribute("type").unwrap_or_default();
            let scalar =
                scalar(kind).ok_or_else(|| self.error(array, format!("cannot read the type {}", excerpt(kind))))?;
            let mut data = match array.attribute("offset").filter(|_| format == "appended") {
                Some(offset) => {
                    let rest = offset.trim().parse().ok().and_then(|offset: usize| self.appended.get(offset..));
                    Data { rest: rest.unwrap_or_default(), is_raw: self.appended_is_raw, pending: Vec::new() }
                }
                None => {
                    let text = texts().find(|text| !text.trim().is_empty()).unwrap_or_default();
                    Data { rest: text.as_bytes(), is_raw: false, pending: Vec::new() }
                }
            };
            let bytes = self.unpack(&mut data, count * scalar.bytes()).map_err(|cause| self.error(array, cause))?;
            bytes.chunks_exact(scalar.bytes()).try_for_each(|value| values.push(scalar.decode(value, self.endian)))?;
        }
        match values.len().cmp(&count) {
            std::cmp::Ordering::Equal => Ok(values),
            std::cmp::Ordering::Less => {
                Err(self.error(array, format!("it has only {} of its {count} values", values.len())))
            }
            std::cmp::Ordering::Greater => Err(self.error(array, format!("it has more than its {count} values"))),
        }
    }

    /// The `length` bytes of a binary array, from behind their sizes and out of their compressed blocks.
    fn unpack(&self, data: &mut Data, length: usize) -> Result<Vec<u8>, String> {
        let size =
            |data: &mut Data| data.take(self.size.bytes()).map(|bytes| self.size.decode(&bytes, self.endian) as usize);
        let wrong_size = || format!("its data is not of the expected {length} bytes");
        if self.compressor.is_empty() {
            return if size(data)? == length { data.take(length) } else { Err(wrong_size()) };
        }
        let [blocks, block_bytes, _] = [size(data)?, size(data)?, size(data)?];
        let sizes: Vec<usize> = (0..blocks).map(|_| size(data)).collect::<Result<_, _>>()?;
        let mut bytes = Vec::new();
        for size in sizes {
            let (block, room) = (data.take(size)?, block_bytes.min(length - bytes.len()));
            let block = match self.compressor {
                "vtkZLibDataCompressor" => miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&block, room).ok(),
                "vtkLZ4DataCompressor" => lz4_flex::block::decompress(&block, room.min(256 * block.len())).ok(),
                other => {
                    return Err(format!(
                        "cannot read {}; save the file with zlib, LZ4 or no compression",
                        excerpt(other)
                    ));
                }
            };
            bytes.extend(block.filter(|block| block.len() <= room).ok_or_else(wrong_size)?);
        }
        Ok(bytes)
    }
}

fn scalar(name: &str) -> Option<Scalar> {
    let (kind, bits) = name.split_at(name.find(|c: char| c.is_ascii_digit())?);
    match (kind, bits.parse::<usize>().ok()?) {
        ("Float", bits @ (32 | 64)) => Some(Scalar::Float(bits / 8)),
        ("Int", bits @ (8 | 16 | 32 | 64)) => Some(Scalar::Signed(bits / 8)),
        ("UInt", bits @ (8 | 16 | 32 | 64)) => Some(Scalar::Unsigned(bits / 8)),
        _ => None,
    }
}

/// Bytes that are raw or in Base64. Writers differ in whether sizes and values are encoded apart or together.
struct Data<'a> {
    rest: &'a [u8],
    is_raw: bool,
    /// Bytes that were decoded along with the last ones taken.
    pending: Vec<u8>,
}

impl Data<'_> {
    fn take(&mut self, count: usize) -> Result<Vec<u8>, String> {
        let truncated = || "its data ends too early: the file is truncated".to_owned();
        if self.is_raw {
            return self.rest.split_off(..count).map(<[u8]>::to_vec).ok_or_else(truncated);
        }
        let mut bytes = std::mem::take(&mut self.pending);
        while bytes.len() < count {
            let mut quartet = [0; 4];
            for symbol in &mut quartet {
                self.rest = self.rest.trim_ascii_start();
                *symbol = *self.rest.split_off_first().ok_or_else(truncated)?;
            }
            base64::prelude::BASE64_STANDARD
                .decode_vec(quartet, &mut bytes)
                .map_err(|_| "its data is not Base64".to_owned())?;
        }
        self.pending = bytes.split_off(count);
        Ok(bytes)
    }
}
