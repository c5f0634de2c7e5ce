//! What the user is told about a model.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::alike;

/// How much a selector took.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    /// The table that it belongs to, such as `support[0]`.
    pub key: String,
    #[serde(flatten)]
    pub taken: Taken,
    /// If it stands for many tables, their number. The key then names the first and the last.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tables: Option<usize>,
}

/// A number of nodes, of the input's edges, or of pairs of nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Taken {
    Nodes(usize),
    Edges(usize),
    Pairs(usize),
}

/// All that there is to say so far. Every rank has the same.
#[derive(Debug, Clone, Default)]
pub struct Remarks {
    pub selections: Vec<Selection>,
    /// What was decided for the user, and does no harm.
    pub notes: Vec<String>,
    /// What may make the answer another than was meant.
    pub warnings: Vec<String>,
}

impl Taken {
    fn count(self) -> usize {
        let (Self::Nodes(count) | Self::Edges(count) | Self::Pairs(count)) = self;
        count
    }

    /// Adds what an `other` of its kind counts.
    fn plus(self, other: Self) -> Self {
        let sum = self.count() + other.count();
        match self {
            Self::Nodes(_) => Self::Nodes(sum),
            Self::Edges(_) => Self::Edges(sum),
            Self::Pairs(_) => Self::Pairs(sum),
        }
    }
}

impl Selection {
    /// One for all of a `family`.
    fn of_many(family: &[&Self]) -> Self {
        let first = family[0];
        Self {
            key: format!("{} to {}", first.key, family[family.len() - 1].key),
            taken: family[1..].iter().fold(first.taken, |sum, other| sum.plus(other.taken)),
            tables: Some(family.len()),
        }
    }
}

impl Remarks {
    /// Notes what the table with this `key` has `taken`. Those that a file gives share a key, and count as one.
    pub fn select(&mut self, key: &str, taken: Taken) {
        match self.selections.last_mut() {
            Some(last) if last.key == key => last.taken = last.taken.plus(taken),
            _ => self.selections.push(Selection { key: key.to_owned(), taken, tables: None }),
        }
    }

    /// These as the user gets them, with many alike ones merged.
    pub fn merged(&self) -> Self {
        Self {
            selections: alike::merged_by(&self.selections, Selection::to_string, Selection::of_many),
            notes: alike::merged(&self.notes),
            warnings: alike::merged(&self.warnings),
        }
    }

    /// These after `others`.
    pub fn after(self, others: &Self) -> Self {
        let mut all = others.clone();
        all.selections.extend(self.selections);
        all.notes.extend(self.notes);
        all.warnings.extend(self.warnings);
        all
    }
}

/// `count` and the `noun`, in the plural unless it is one.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Taken {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&match *self {
            Self::Nodes(count) => counted(count, "node"),
            Self::Edges(count) => counted(count, "edge"),
            Self::Pairs(count) => counted(count, "pair"),
        })
    }
}

impl fmt::Display for Selection {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.tables {
            Some(tables) => write!(f, "{tables} tables from {} take {} in all", self.key, self.taken),
            None => write!(f, "{} takes {}", self.key, self.taken),
        }
    }
}
