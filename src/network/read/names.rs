//! What the name of a column, an array or a view means. It is the same in every format.

use std::ops::Range;

use crate::network::columns;

/// A column or an array that is called `group:left` marks the members of the group `left`, by values other than zero.
pub const GROUP_PREFIX: &str = "group:";

/// The names that stand for several properties at once.
pub const RUNS: [(&str, Range<usize>); 8] = [
    ("normal", columns::NORMAL..columns::SECOND_NORMAL),
    ("stiffness", columns::STIFFNESS..columns::NORMAL),
    ("inertia", columns::INERTIA..columns::COUPLING),
    ("coupling", columns::COUPLING..columns::TAPER),
    ("n1", columns::NORMAL..columns::SECOND_NORMAL),
    ("n2", columns::SECOND_NORMAL..columns::WIDTHS),
    ("section_moduli", columns::MODULI..columns::TORSION_MODULUS),
    ("free_strains", columns::FREE_STRAINS..columns::NAMES.len()),
];

/// What a row of values belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Site {
    Nodes,
    Edges,
}

impl Site {
    /// The names for ids, the clearest first.
    pub fn ids(self) -> &'static [&'static str] {
        match self {
            Self::Nodes => &["node_id", "id", "node", "point_id", "vertex_id", "nid", "index", "no", "nr", "number"],
            Self::Edges => {
                &["edge_id", "id", "edge", "element_id", "element", "beam_id", "eid", "index", "no", "nr", "number"]
            }
        }
    }

    /// The names for supports, the clearest first.
    fn supports(self) -> &'static [&'static str] {
        if self == Self::Nodes { &["support_mask", "support"] } else { &[] }
    }

    /// The names for groups.
    fn groups(self) -> [&'static str; 3] {
        let own = if self == Self::Nodes { "node_group" } else { "edge_group" };
        ["group", "groups", own]
    }

    /// The names for the physical groups of Gmsh.
    fn physical(self) -> &'static [&'static str] {
        if self == Self::Edges { &["gmsh:physical", "CellEntityIds"] } else { &[] }
    }

    pub fn other(self) -> Self {
        if self == Self::Nodes { Self::Edges } else { Self::Nodes }
    }

    pub fn noun(self) -> &'static str {
        if self == Self::Nodes { "nodes" } else { "edges" }
    }

    /// The names that mean something on this site, and that are suggested for a misspelt one.
    pub fn known(self) -> Vec<&'static str> {
        let mut known = [&self.ids()[..2], self.supports(), &self.groups(), self.physical()].concat();
        if self == Self::Edges {
            known.extend(columns::ALIASES.map(|alias| alias.name));
            known.extend(columns::NAMES);
            known.extend(RUNS.map(|(name, _)| name));
        } else {
            known.extend(&columns::NAMES[columns::RADIUS..=columns::DIAMETER]);
        }
        known
    }
}

/// What a name stands for.
#[derive(Debug, Clone, PartialEq)]
pub enum Meaning {
    /// The ids. Of several names for them, the one with the lowest rank counts.
    Id { rank: usize },
    /// The masks of fixed components. Of several names for them, the one with the lowest rank counts.
    Support { rank: usize },
    /// The names of groups, or the number of one.
    Groups,
    /// The number of a physical group of Gmsh, or 0.
    Physical,
    /// Not zero for the members of this group.
    Member(String),
    /// A run of properties, by their indices in [`columns::NAMES`].
    Properties(Range<usize>),
    /// The size of the edges at a node.
    NodeRadius { is_diameter: bool },
}

impl Meaning {
    /// What a name means on nodes or on edges, if anything.
    pub fn of(name: &str, site: Site) -> Option<Self> {
        if let Some((prefix, group)) = name.split_at_checked(GROUP_PREFIX.len())
            && prefix.eq_ignore_ascii_case(GROUP_PREFIX)
        {
            return Some(Self::Member(group.to_owned()));
        }
        let plain = columns::plain(name);
        let rank_among = |names: &[&str]| names.iter().position(|known| has_plain_form(known, &plain));
        if let Some(rank) = rank_among(site.ids()) {
            return Some(Self::Id { rank });
        }
        if let Some(rank) = rank_among(site.supports()) {
            return Some(Self::Support { rank });
        }
        if rank_among(&site.groups()).is_some() {
            return Some(Self::Groups);
        }
        if rank_among(site.physical()).is_some() {
            return Some(Self::Physical);
        }
        if site == Site::Nodes {
            return match columns::find(name)? {
                columns::RADIUS => Some(Self::NodeRadius { is_diameter: false }),
                columns::DIAMETER => Some(Self::NodeRadius { is_diameter: true }),
                _ => None,
            };
        }
        if let Some((_, run)) = RUNS.into_iter().find(|(known, _)| has_plain_form(known, &plain)) {
            return Some(Self::Properties(run));
        }
        let property = columns::find(name)?;
        Some(Self::Properties(property..property + 1))
    }

    /// The number of values in a row.
    pub fn width(&self) -> usize {
        self.properties().len().max(1)
    }

    /// The properties that the name stands for, if any.
    pub fn properties(&self) -> Range<usize> {
        if let Self::Properties(run) = self { run.clone() } else { 0..0 }
    }

    /// Whether the same values describe another beam if the edge is turned round, as a taper, couplings and free
    /// curvatures do.
    #[cfg(feature = "python")]
    pub fn depends_on_direction(&self) -> bool {
        self.properties()
            .any(|property| matches!(property, columns::COUPLING..=columns::TAPER | columns::FREE_CURVATURES..))
    }

    /// Whether the name stands for free strains, which are zero on an edge that has no value.
    pub fn gives_free_strains(&self) -> bool {
        self.properties().any(columns::is_free_strain)
    }

    pub fn gives_groups(&self) -> bool {
        matches!(self, Self::Groups | Self::Physical | Self::Member(_))
    }

    /// Whether the name is a word that files also use for other things, such as `index` or `support`.
    pub fn is_vague(&self) -> bool {
        matches!(self, Self::Id { rank: 1.. } | Self::Support { rank: 1.. })
    }
}

/// Whether one of our own names is `plain`, once it has lost its case and punctuation.
fn has_plain_form(known: &str, plain: &str) -> bool {
    let letters = known.chars().filter(char::is_ascii_alphanumeric);
    letters.map(|letter| letter.to_ascii_lowercase()).eq(plain.chars())
}

/// A column or an array that means something.
pub struct Named<T> {
    pub name: String,
    pub meaning: Meaning,
    pub data: T,
}
