//! What the user is told about a model.

use std::collections::HashSet;
use std::fmt;
use std::mem::discriminant;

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

/// A number of nodes, of the input's edges, of pairs of nodes, or of rigid bodies' reference points.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Taken {
    Nodes(usize),
    Edges(usize),
    Pairs(usize),
    Points(usize),
}

/// All that there is to tell the user about a model so far. Every rank has the same remarks.
#[derive(Debug, Clone, Default)]
pub struct Remarks {
    pub selections: Vec<Selection>,
    /// What was decided for the user, and does no harm.
    pub notes: Vec<String>,
    /// What may make the answer differ from what the user meant.
    pub warnings: Vec<String>,
}

impl Taken {
    fn count(self) -> usize {
        let (Self::Nodes(count) | Self::Edges(count) | Self::Pairs(count) | Self::Points(count)) = self;
        count
    }

    /// The sum with an `other` count of the same kind.
    fn plus(self, other: Self) -> Self {
        let sum = self.count() + other.count();
        match self {
            Self::Nodes(_) => Self::Nodes(sum),
            Self::Edges(_) => Self::Edges(sum),
            Self::Pairs(_) => Self::Pairs(sum),
            Self::Points(_) => Self::Points(sum),
        }
    }
}

impl Selection {
    /// One selection that stands for a whole `family` of alike ones.
    fn of_many(family: &[&Self]) -> Self {
        let first = family[0];
        let last = family[family.len() - 1];
        let mut taken = first.taken;
        for other in &family[1..] {
            taken = taken.plus(other.taken);
        }
        Self { key: format!("{} to {}", first.key, last.key), taken, tables: Some(family.len()) }
    }
}

impl Remarks {
    /// Adds those of some `warnings` that it does not have yet. Two load cases often have the same fault.
    pub fn warn_once(&mut self, warnings: Vec<String>) {
        let known: HashSet<&String> = self.warnings.iter().collect();
        let new: Vec<String> = warnings.into_iter().filter(|warning| !known.contains(warning)).collect();
        self.warnings.extend(new);
    }

    /// Notes what the table with this `key` has `taken`. Tables from a network's file share a key, and count as one.
    pub fn select(&mut self, key: &str, taken: Taken) {
        match self.selections.last_mut() {
            Some(last) if last.key == key && discriminant(&last.taken) == discriminant(&taken) => {
                last.taken = last.taken.plus(taken);
            }
            _ => self.selections.push(Selection { key: key.to_owned(), taken, tables: None }),
        }
    }

    /// The remarks as the user gets them, with many alike ones merged.
    pub fn merged(&self) -> Self {
        Self {
            selections: alike::merged_by(&self.selections, Selection::to_string, Selection::of_many),
            notes: alike::merged(&self.notes),
            warnings: alike::merged(&self.warnings),
        }
    }

    /// The remarks of `others`, followed by these.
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
    let ending = if count == 1 { "" } else { "s" };
    format!("{count} {noun}{ending}")
}

impl fmt::Display for Taken {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let noun = match self {
            Self::Nodes(_) => "node",
            Self::Edges(_) => "edge",
            Self::Pairs(_) => "pair",
            Self::Points(_) => "reference point",
        };
        f.write_str(&counted(self.count(), noun))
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
