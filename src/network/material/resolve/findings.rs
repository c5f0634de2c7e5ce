//! What is noticed about the sections of all edges, for the store's header and for the user.

use super::edge::{EdgeSection, LACKS_INERTIA};
use crate::network::columns::{self, NAMES};
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally};
use crate::network::stored::Lacks;

/// The warning for edges that do not take their size from their nodes. [`IdTally::sentence`] fills it in.
pub const WITHOUT_NODE_RADII: &str =
    "the radii of the nodes are not used for {}, which the file gives a size of their own";

/// What was noticed about all edges.
#[derive(Default)]
pub struct SectionFindings {
    pub lacks: Lacks,
    /// Some edge has a coupled or tapered section.
    pub has_general: bool,
    /// Some edge was given a section.
    pub has_moduli: bool,
    /// The edges whose stresses are not known, since another section has given their stiffness.
    pub with_other_shape: IdTally,
    pub warnings: Vec<String>,
    skewed: IdTally,
    left_handed: IdTally,
    made_round: IdTally,
    with_idle_radius: IdTally,
    without_node_radii: IdTally,
}

impl SectionFindings {
    /// Takes into account the `section` of one more `edge`.
    pub(super) fn note(&mut self, draft: &DraftNetwork, edge: &DraftEdge, section: &EdgeSection) {
        let remarks = section.remarks;
        if remarks.is_skewed {
            self.skewed.add(edge.id);
        }
        if remarks.is_left_handed {
            self.left_handed.add(edge.id);
        }
        if remarks.is_made_round {
            self.made_round.add(edge.id);
        }
        if remarks.has_idle_radius {
            self.with_idle_radius.add(edge.id);
        }
        if remarks.ignores_node_radii {
            self.without_node_radii.add(edge.id);
        }
        if remarks.has_other_shape {
            self.with_other_shape.add(edge.id);
        }
        self.has_general |= section.taper != 1. || section.coupling != [0.; 12];
        self.has_moduli |= section.moduli.area > 0. || remarks.has_other_shape;
        // The lowest six bits stand for the stiffnesses.
        let first_lacking = section.lacking.trailing_zeros() as usize;
        if first_lacking < 6 && self.lacks.stiffness.is_none() {
            let cause = lack_of_stiffness(first_lacking, remarks.lacking_constants);
            self.lacks.stiffness = Some(draft.edge_error(edge, &cause).to_string());
        }
        if section.lacking & LACKS_INERTIA != 0 && self.lacks.inertia.is_none() {
            let cause = "it has no mass; give [material] density and section, or inertia";
            self.lacks.inertia = Some(draft.edge_error(edge, cause).to_string());
        }
    }

    /// Once all edges are noted, adds what was mended to `repairs`, and the rest to the findings' own warnings.
    pub(super) fn put_into_words(&mut self, repairs: &mut Vec<String>) {
        repairs.extend(self.skewed.sentence("edge", "made the normals of {} unit and orthogonal"));
        repairs.extend(self.left_handed.sentence("edge", "reversed the left-handed second normal of {}"));
        let made_round = "the file's radius makes {} solid circles, in place of the section in [material]";
        self.warnings.extend(self.made_round.sentence("edge", made_round));
        let idle = "the radius of {} is not used, since their stiffness is given with another section; network.radii changes both";
        self.warnings.extend(self.with_idle_radius.sentence("edge", idle));
        self.warnings.extend(self.without_node_radii.sentence("edge", WITHOUT_NODE_RADII));
    }
}

/// Why an edge lacks the stiffness of the numbered `component`. `lacking_constants` has a bit for each of A, I1, I2 and J.
fn lack_of_stiffness(component: usize, lacking_constants: u8) -> String {
    let mut names = Vec::new();
    for bit in 0..4 {
        if lacking_constants & (1 << bit) != 0 {
            names.push(NAMES[columns::AREA + bit]);
        }
    }
    if names.is_empty() {
        let name = NAMES[columns::STIFFNESS + component];
        return format!("it has no {name}; give [material] youngs_modulus, poisson_ratio and section, or stiffness");
    }
    format!(
        "its section has no {}, and even a pinned bar needs all of A, I1, I2 and J; give them as columns, or give \
         [material] a section that stands in for them",
        names.join(", ")
    )
}
