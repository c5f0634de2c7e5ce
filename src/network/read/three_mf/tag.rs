//! The attributes of an element, as numbers and with messages that say where it stands.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::network::read::affine::Affine;
use crate::network::read::text::excerpt;
use crate::network::read::text::markup::XmlElement;
use crate::network::read::text::number::Notation;
use crate::network::refusal::error_at;

/// An element, and the file for messages about it.
pub struct Tag<'a> {
    pub element: &'a XmlElement,
    pub file: &'a str,
    /// The prefixes of other extensions, whose names may be the same as ours.
    pub foreign: &'a HashSet<String>,
}

fn without_prefix(name: &str) -> &str {
    name.rsplit(':').next().unwrap_or(name)
}

impl Tag<'_> {
    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        error_at(self.file, self.element.line, format!("<{}>: {cause}", without_prefix(&self.element.tag)))
    }

    /// The `name` of an element or an attribute without its prefix, unless that is foreign.
    pub fn own_name<'n>(&self, name: &'n str) -> Option<&'n str> {
        match name.split_once(':') {
            Some((prefix, _)) if self.foreign.contains(prefix) => None,
            Some((_, own)) => Some(own),
            None => Some(name),
        }
    }

    /// The value of an attribute, with whatever prefix the file has chosen for the extension that defines it.
    pub fn extended(&self, name: &str) -> Option<&str> {
        let mut attributes = self.element.attributes().iter();
        let [_, value] = attributes.find(|[key, _]| self.own_name(key) == Some(name))?;
        Some(value)
    }

    /// The trimmed value of an attribute that the element must have.
    pub fn text(&self, name: &str) -> Result<&str> {
        self.element.attribute(name).map(str::trim).ok_or_else(|| self.error(format!("it has no `{name}`")))
    }

    /// The finite number in a `text`, which is from the attribute with this `name`.
    fn finite(&self, name: &str, text: &str) -> Result<f64> {
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() => Ok(value),
            _ => Err(self.error(format!("`{name}` is {}, not a finite number", excerpt(text)))),
        }
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.finite(name, self.text(name)?)
    }

    pub fn number_or(&self, name: &str, default: f64) -> Result<f64> {
        if self.element.attribute(name).is_none() {
            return Ok(default);
        }
        self.number(name)
    }

    pub fn integer(&self, name: &str) -> Result<i64> {
        let text = self.text(name)?;
        Notation::POINT.integer(text).map_err(|cause| self.error(format!("`{name}` {cause}")))
    }

    /// The value of an attribute that picks one of the object's `count` vertices or beams, which are the `things`.
    pub fn index(&self, name: &str, count: usize, things: &str) -> Result<usize> {
        let index = self.integer(name)?;
        if !(0..count as i64).contains(&index) {
            return Err(self.error(format!("`{name}` is {index}, but the object has {count} {things}")));
        }
        Ok(index as usize)
    }

    /// The attribute `transform`: what becomes of each of the three axes, and then a shift.
    pub fn transform(&self) -> Result<Affine> {
        let Some(text) = self.element.attribute("transform") else { return Ok(Affine::IDENTITY) };
        let mut values = Vec::new();
        for word in text.split_whitespace() {
            values.push(self.finite("transform", word)?);
        }
        match values.as_chunks() {
            (&[x, y, z, shift], []) => Ok(Affine { axes: [x, y, z], shift }),
            _ => Err(self.error(format!("`transform` has {} numbers, not 12", values.len()))),
        }
    }
}
