//! The kinds of table, and the names of the columns that each must have.

use crate::network::columns;
use crate::network::read::names::{Meaning, Site};
use crate::network::recipe::Recipe;

/// What the rows of a table describe.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum TableKind {
    Nodes,
    Edges,
    Properties,
    Connections,
}

/// A column that only tables have: its names, the usual one first, in the form of [`columns::plain`].
pub type Role = &'static [&'static str];

const X: Role = &["x", "xcoord", "xcoordinate", "posx", "coordx", "x1", "points0"];
const Y: Role = &["y", "ycoord", "ycoordinate", "posy", "coordy", "x2", "points1"];
pub const Z: Role = &["z", "zcoord", "zcoordinate", "posz", "coordz", "x3", "points2"];
const FIRST: Role =
    &["node1", "nodeid1", "nodea", "nodei", "startnode", "source", "start", "from", "n1", "v1", "i", "u"];
const SECOND: Role = &["node2", "nodeid2", "nodeb", "nodej", "endnode", "target", "end", "to", "n2", "v2", "j", "v"];

/// Names for the two nodes that count only together, since each alone may mean something else.
#[rustfmt::skip]
const PAIRS: [[&str; 2]; 9] = [
    ["first", "second"], ["id1", "id2"], ["p1", "p2"], ["point1", "point2"], ["vertex1", "vertex2"],
    ["fromnode", "tonode"], ["node0", "node1"], ["n0", "n1"], ["v0", "v1"],
];

/// The key that names the columns of the table of nodes.
pub const NODE_COLUMNS: &str = "network.node_columns";

/// The key of `[network]` that names a table's columns, and its value.
pub struct Setting<'a> {
    pub key: &'static str,
    pub names: Option<&'a Vec<String>>,
}

impl TableKind {
    pub fn site(self) -> Site {
        if self == Self::Nodes { Site::Nodes } else { Site::Edges }
    }

    /// The columns that a table of this kind must have, in their usual order.
    pub fn required(self) -> &'static [Role] {
        match self {
            Self::Nodes => &[X, Y],
            Self::Edges => &[FIRST, SECOND],
            Self::Properties => &[],
            Self::Connections => &[&["fiber1", "fibre1"], &["fiber2", "fibre2"], &["a1"], &["a2"]],
        }
    }

    pub fn is_id(self, name: &str) -> bool {
        matches!(Meaning::of(name, self.site()), Some(Meaning::Id { .. }))
    }

    /// Whether a name helps to tell a header from a title.
    pub fn knows(self, name: &str) -> bool {
        let plain = columns::plain(name);
        let has_name = |role: &Role| role.contains(&plain.as_str());
        if has_name(&Z) || self.required().iter().any(has_name) || self.is_id(name) {
            return true;
        }
        let is_property = columns::find(name).is_some();
        match self {
            Self::Nodes => false,
            Self::Properties => is_property,
            Self::Edges | Self::Connections => is_property && !columns::is_symbol(name),
        }
    }

    /// The required columns among `plain` names, or the usual name of one that is missing.
    pub fn find_required(self, plain: &[String]) -> Result<Vec<usize>, &'static str> {
        match self {
            Self::Nodes if counts_axes_from_zero(plain) => find_pair(plain, ["x0", "x1"]).ok_or(X[0]),
            Self::Edges => find_ends(plain),
            _ => find_roles(plain, self.required()),
        }
    }

    /// The column of z among `plain` names.
    pub fn find_z(self, plain: &[String]) -> Option<usize> {
        if self != Self::Nodes {
            return None;
        }
        let names = if counts_axes_from_zero(plain) { &["x2"] } else { Z };
        position(plain, names)
    }

    /// The key that can name the columns of this kind of table, if there is one.
    pub fn setting(self, recipe: &Recipe) -> Option<Setting<'_>> {
        match self {
            Self::Nodes => Some(Setting { key: NODE_COLUMNS, names: recipe.node_columns.as_ref() }),
            Self::Edges => Some(Setting { key: "network.edge_columns", names: recipe.edge_columns.as_ref() }),
            _ => None,
        }
    }
}

/// The column of each role among `plain` names, or the usual name of the first that is missing.
fn find_roles(plain: &[String], roles: &[Role]) -> Result<Vec<usize>, &'static str> {
    roles.iter().map(|role| position(plain, role).ok_or(role[0])).collect()
}

/// The columns of two `names`, if both are among the `plain` ones.
fn find_pair(plain: &[String], names: [&str; 2]) -> Option<Vec<usize>> {
    let first = position(plain, &[names[0]])?;
    let second = position(plain, &[names[1]])?;
    Some(vec![first, second])
}

/// The columns of an edge's two nodes among `plain` names, or the usual name of one that is missing.
fn find_ends(plain: &[String]) -> Result<Vec<usize>, &'static str> {
    // A single letter counts only beside another, since `J` is also the torsion constant, and `I` a moment of area.
    let is_letter = |column: usize| plain[column].len() == 1;
    let missing = match find_roles(plain, &[FIRST, SECOND]) {
        Ok(ends) if is_letter(ends[0]) == is_letter(ends[1]) => return Ok(ends),
        Ok(ends) if is_letter(ends[0]) => FIRST[0],
        Ok(_) => SECOND[0],
        Err(missing) => missing,
    };
    PAIRS.into_iter().find_map(|names| find_pair(plain, names)).ok_or(missing)
}

/// Whether the coordinates are called x0, x1 and x2, and not x1, x2 and x3.
fn counts_axes_from_zero(plain: &[String]) -> bool {
    let has = |name| position(plain, &[name]).is_some();
    has("x0") && has("x1") && !has("x3") && !has("x")
}

/// The column that has the earliest of the `wanted` names.
fn position(plain: &[String], wanted: &[&str]) -> Option<usize> {
    wanted.iter().find_map(|wanted| plain.iter().position(|name| name == wanted))
}
