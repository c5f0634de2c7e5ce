//! The tags of an XML file, one after the other. The text between them, which may be huge, is only marked.

use quick_xml::XmlVersion;
use quick_xml::events::attributes::Attributes;

use crate::error::{Error, Result};
use crate::network::read::text::scanner::{Bookmark, Scanner};
use crate::network::read::text::{self, excerpt};
use crate::network::refusal::error_at;

/// The deepest nesting of elements.
const DEPTH: usize = 64;
/// The memory for a string, beside its text.
const STRING_BYTES: u64 = 96;

/// The start tag of an element.
#[derive(Default)]
pub struct XmlElement {
    pub tag: String,
    pub line: u32,
    attributes: Vec<[String; 2]>,
}

impl XmlElement {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        let [_, value] = self.attributes.iter().find(|[key, _]| key == name)?;
        Some(value)
    }

    /// The name and the value of each attribute.
    pub fn attributes(&self) -> &[[String; 2]] {
        &self.attributes
    }

    /// About the memory that the element takes.
    pub fn bytes(&self) -> u64 {
        let bytes_of = |text: &String| STRING_BYTES + text.len() as u64;
        let of_attributes: u64 = self.attributes.iter().flatten().map(bytes_of).sum();
        bytes_of(&self.tag) + of_attributes
    }
}

/// What comes next in an XML file.
pub enum Event {
    Start(XmlElement),
    /// Text that is not blank starts here.
    Text(Bookmark),
    End,
}

/// Reads an XML file as a sequence of events.
pub struct Markup {
    pub file: Scanner,
    /// The tags of the elements that have started and not ended, the outermost first.
    pub open: Vec<String>,
    /// The last tag was that of an empty element, as in `<a/>`, whose end has not been told yet.
    is_empty: bool,
}

impl Markup {
    pub fn new(file: Scanner) -> Self {
        Self { file, open: Vec::new(), is_empty: false }
    }

    fn damaged(&self, cause: impl std::fmt::Display) -> Error {
        let line = self.file.mark().lines.saturating_add(1);
        error_at(&self.file.name, line, format!("the XML is truncated or damaged: {cause}"))
    }

    /// The next event, for a caller that stops when the outermost element has ended.
    pub fn next(&mut self) -> Result<Event> {
        if self.is_empty {
            self.is_empty = false;
            self.open.pop();
            return Ok(Event::End);
        }
        loop {
            self.file.skip_while(|byte| byte.is_ascii_whitespace())?;
            let mark = self.file.mark();
            if self.file.peek()?.is_none() {
                return Err(self.damaged("it ends inside an element"));
            }
            if !self.file.accept(b'<')? {
                self.file.skip_while(|byte| byte != b'<')?;
                return Ok(Event::Text(mark));
            }
            // A processing instruction, such as `<?xml ...?>`.
            if self.file.accept(b'?')? {
                self.file.pass("?>")?;
                continue;
            }
            if !self.file.accept(b'!')? {
                return self.tag(mark.lines.saturating_add(1));
            }
            if self.file.accept(b'[')? {
                self.file.pass("CDATA[")?;
                let start = self.file.mark();
                self.file.pass("]]>")?;
                return Ok(Event::Text(start));
            }
            // What is left is a comment, or a declaration such as `<!DOCTYPE ...>`.
            let is_comment = self.file.accept(b'-')?;
            self.file.pass(if is_comment { "-->" } else { ">" })?;
        }
    }

    /// Reads from behind a `<` past the next `>` that is not in quotes, and returns what stands between the two.
    fn inside_of_tag(&mut self) -> Result<String> {
        let mut open_quote = None;
        let inside = self.file.bytes_while(|byte| {
            if open_quote == Some(byte) {
                open_quote = None;
            } else if open_quote.is_none() && matches!(byte, b'"' | b'\'') {
                open_quote = Some(byte);
            }
            byte != b'>' || open_quote.is_some()
        })?;
        let inside = text::decode(inside).into_owned();
        if !self.file.accept(b'>')? {
            return Err(self.damaged("it ends inside a tag"));
        }
        Ok(inside)
    }

    /// Reads a start tag or an end tag from behind its `<`, which stands in this `line`.
    fn tag(&mut self, line: u32) -> Result<Event> {
        let inside = self.inside_of_tag()?;
        if let Some(tag) = inside.strip_prefix('/') {
            return match self.open.pop() {
                Some(open) if open == tag.trim() => Ok(Event::End),
                _ => Err(self.damaged(format!("{} ends an element that is not open", excerpt(&inside)))),
            };
        }
        self.is_empty = inside.ends_with('/');
        let inside = inside.strip_suffix('/').unwrap_or(&inside);
        let tag = match inside.split_ascii_whitespace().next() {
            Some(first_word) if inside.starts_with(first_word) => first_word.to_owned(),
            _ => return Err(self.damaged("a tag has no name")),
        };
        let mut attributes = Vec::new();
        for attribute in Attributes::new(inside, tag.len()).with_checks(false) {
            let attribute = attribute.map_err(|e| self.damaged(e))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(|e| self.damaged(e))?;
            attributes.push([attribute.key.0.to_owned(), value.into_owned()]);
        }
        if self.open.len() == DEPTH {
            return Err(self.file.error(format!("its elements are nested deeper than the limit of {DEPTH}")));
        }
        self.open.push(tag.clone());
        Ok(Event::Start(XmlElement { tag, line, attributes }))
    }
}
