//! What the user is told about a model.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How much a selector took.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Selection {
    /// The table that it belongs to, such as `support[0]`.
    pub key: String,
    #[serde(flatten)]
    pub taken: Taken,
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

impl Remarks {
    /// Adds the last selection to the one before, if they have the same key.
    pub fn join_last_selections(&mut self) {
        if let [.., earlier, last] = &mut self.selections[..]
            && earlier.key == last.key
            && let (Taken::Nodes(sum), Taken::Nodes(more)) | (Taken::Edges(sum), Taken::Edges(more)) =
                (&mut earlier.taken, last.taken)
        {
            *sum += more;
            self.selections.pop();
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
        write!(f, "{} takes {}", self.key, self.taken)
    }
}
