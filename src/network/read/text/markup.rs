//! The tags of an XML file, one after the other. The text between them, which may be huge, is only marked.

use quick_xml::XmlVersion;
use quick_xml::events::attributes::Attributes;

use crate::error::{Error, Result};
use crate::network::read::text::scanner::{Bookmark, Scanner};
use crate::network::read::text::{self, excerpt};
use crate::network::refusal::error_at;

/// The deepest nesting of elements.
const DEPTH: usize = 64;

#[derive(Default)]
pub struct XmlElement {
    pub tag: String,
    pub line: u32,
    attributes: Vec<[String; 2]>,
}

impl XmlElement {
    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|[key, _]| key == name).map(|[_, value]| value.as_str())
    }

    /// The name and the value of each attribute.
    pub fn attributes(&self) -> &[[String; 2]] {
        &self.attributes
    }

    /// About the memory that it takes.
    pub fn bytes(&self) -> u64 {
        self.attributes.iter().flatten().chain([&self.tag]).map(|text| 96 + text.len() as u64).sum()
    }
}

pub enum Event {
    Start(XmlElement),
    /// Text that is not blank starts here.
    Text(Bookmark),
    End,
}

pub struct Markup {
    pub file: Scanner,
    /// The tags of the elements that have started and not ended, the outermost first.
    pub open: Vec<String>,
    /// The last tag was that of an empty element.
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
        if std::mem::take(&mut self.is_empty) {
            self.open.pop();
            return Ok(Event::End);
        }
        loop {
            self.file.skip_while(|byte| byte.is_ascii_whitespace())?;
            let mark = self.file.mark();
            if self.file.peek()?.is_none() {
                return Err(self.damaged("it ends inside an element"));
            } else if !self.file.accept(b'<')? {
                self.file.skip_while(|byte| byte != b'<')?;
                return Ok(Event::Text(mark));
            } else if self.file.accept(b'?')? {
                self.file.pass("?>")?;
            } else if !self.file.accept(b'!')? {
                return self.tag(mark.lines.saturating_add(1));
            } else if self.file.accept(b'[')? {
                self.file.pass("CDATA[")?;
                let mark = self.file.mark();
                return self.file.pass("]]>").map(|()| Event::Text(mark));
            } else if self.file.accept(b'-')? {
                self.file.pass("-->")?;
            } else {
                self.file.pass(">")?;
            }
        }
    }

    /// Reads a tag from behind its `<`.
    fn tag(&mut self, line: u32) -> Result<Event> {
        let mut quote = None;
        let inside = self.file.bytes_while(|byte| {
            quote = if quote == Some(byte) { None } else { quote.or(b"\"'".contains(&byte).then_some(byte)) };
            byte != b'>' || quote.is_some()
        })?;
        let inside = text::decode(inside).into_owned();
        if !self.file.accept(b'>')? {
            return Err(self.damaged("it ends inside a tag"));
        }
        if let Some(tag) = inside.strip_prefix('/') {
            return match self.open.pop() {
                Some(open) if open == tag.trim() => Ok(Event::End),
                _ => Err(self.damaged(format!("{} ends an element that is not open", excerpt(&inside)))),
            };
        }
        self.is_empty = inside.ends_with('/');
        let inside = inside.strip_suffix('/').unwrap_or(&inside);
        let tag = inside.split_ascii_whitespace().next().filter(|tag| inside.starts_with(tag));
        let tag = tag.ok_or_else(|| self.damaged("a tag has no name"))?.to_owned();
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
