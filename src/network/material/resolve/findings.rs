//! What is noticed about the sections of all edges, for the store's header and for the user.

use super::edge::{EdgeSection, LACKS_INERTIA, Remarks};
use crate::network::columns::{self, NAMES};
use crate::network::draft::{DraftEdge, DraftNetwork, IdTally};
use crate::network::stored::Lacks;

pub const WITHOUT_NODE_RADII: &str =
    "the radii of the nodes are not used for {}, which the file gives a size of their own";

/// What was noticed about all edges.
#[derive(Default)]
pub struct SectionFindings {
    pub lacks: Lacks,
    pub general: bool,
    /// Some edge was given a section.
    pub has_moduli: bool,
    /// The edges whose stresses are not known, since another section has given their stiffness.
    pub with_other_shape: IdTally,
    pub warnings: Vec<String>,
    pub(super) skewed: IdTally,
    pub(super) left_handed: IdTally,
    pub(super) made_round: IdTally,
    pub(super) without_node_radii: IdTally,
}

impl SectionFindings {
    pub(super) fn note(&mut self, draft: &DraftNetwork, edge: &DraftEdge, section: &EdgeSection) {
        let Remarks { is_skewed, is_left_handed, is_made_round, ignores_node_radii, has_other_shape, .. } =
            section.remarks;
        for (applies, tally) in [
            (is_skewed, &mut self.skewed),
            (is_left_handed, &mut self.left_handed),
            (is_made_round, &mut self.made_round),
            (ignores_node_radii, &mut self.without_node_radii),
            (has_other_shape, &mut self.with_other_shape),
        ] {
            if applies {
                tally.add(edge.id);
            }
        }
        self.general |= section.taper != 1. || section.coupling != [0.; 12];
        self.has_moduli |= section.moduli.area > 0. || has_other_shape;
        let missing = section.lacking.trailing_zeros() as usize;
        if missing < 6 && self.lacks.stiffness.is_none() {
            let cause = lack_of_stiffness(missing, section.remarks.lacking_constants);
            self.lacks.stiffness = Some(draft.edge_error(edge, &cause).to_string());
        }
        if section.lacking & LACKS_INERTIA != 0 && self.lacks.inertia.is_none() {
            let cause = "it has no mass; give [material] density and section, or inertia";
            self.lacks.inertia = Some(draft.edge_error(edge, cause).to_string());
        }
    }
}

/// Why an edge lacks the stiffness of the numbered `component`.
fn lack_of_stiffness(component: usize, lacking_constants: u8) -> String {
    let constants = (0..4).filter(|bit| lacking_constants & 1 << bit != 0);
    let names: Vec<&str> = constants.map(|bit| NAMES[columns::AREA + bit]).collect();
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
