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
            Some((prefix, own)) => (!self.foreign.contains(prefix)).then_some(own),
            None => Some(name),
        }
    }

    /// An attribute of an extension, which has that one's prefix.
    pub fn extended(&self, name: &str) -> Option<&str> {
        let mut attributes = self.element.attributes().iter();
        attributes.find(|[key, _]| self.own_name(key) == Some(name)).map(|[_, value]| value.as_str())
    }

    pub fn text(&self, name: &str) -> Result<&str> {
        self.element.attribute(name).map(str::trim).ok_or_else(|| self.error(format!("it has no `{name}`")))
    }

    fn finite(&self, name: &str, text: &str) -> Result<f64> {
        let value = text.parse().ok().filter(|value: &f64| value.is_finite());
        value.ok_or_else(|| self.error(format!("`{name}` is {}, not a finite number", excerpt(text))))
    }

    pub fn number(&self, name: &str) -> Result<f64> {
        self.finite(name, self.text(name)?)
    }

    pub fn number_or(&self, name: &str, default: f64) -> Result<f64> {
        self.element.attribute(name).map_or(Ok(default), |_| self.number(name))
    }

    pub fn integer(&self, name: &str) -> Result<i64> {
        Notation::POINT.integer(self.text(name)?).map_err(|cause| self.error(format!("`{name}` {cause}")))
    }

    /// The number of one of so many `things`, from 0.
    pub fn index(&self, name: &str, count: usize, things: &str) -> Result<usize> {
        let index = self.integer(name)?;
        let is_within = (0..count as i64).contains(&index);
        let beyond = || self.error(format!("`{name}` is {index}, but the object has {count} {things}"));
        is_within.then_some(index as usize).ok_or_else(beyond)
    }

    pub fn transform(&self) -> Result<Affine> {
        let Some(text) = self.element.attribute("transform") else { return Ok(Affine::IDENTITY) };
        let values = text.split_whitespace().map(|word| self.finite("transform", word)).collect::<Result<Vec<_>>>()?;
        match values.as_chunks() {
            (&[x, y, z, shift], []) => Ok(Affine { axes: [x, y, z], shift }),
            _ => Err(self.error(format!("`transform` has {} numbers, not 12", values.len()))),
        }
    }
}
