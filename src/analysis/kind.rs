//! The list of the analyses.

use serde::{Deserialize, Serialize};

use super::contents::Contents;
use super::findings::FigureKind;
use super::{bands, buckling, harmonic, modal, path, statics, stiffness, transient};

/// An analysis by the name that pipeline files and stores give it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AnalysisKind {
    #[default]
    Transient,
    Static,
    Modes,
    Stiffness,
    Harmonic,
    Buckling,
    Bands,
    Quasistatic,
}

impl AnalysisKind {
    const ALL: &[Self] = &[
        Self::Transient,
        Self::Static,
        Self::Modes,
        Self::Stiffness,
        Self::Harmonic,
        Self::Buckling,
        Self::Bands,
        Self::Quasistatic,
    ];

    /// What the runs of this analysis hold.
    pub fn contents(self) -> &'static Contents {
        match self {
            Self::Transient => &transient::CONTENTS,
            Self::Static => &statics::CONTENTS,
            Self::Modes => &modal::CONTENTS,
            Self::Stiffness => &stiffness::CONTENTS,
            Self::Harmonic => &harmonic::CONTENTS,
            Self::Buckling => &buckling::CONTENTS,
            Self::Bands => &bands::CONTENTS,
            Self::Quasistatic => &path::CONTENTS,
        }
    }

    /// The file names of the tables that any analysis hands over, in alphabetical order.
    pub fn all_tables() -> Vec<&'static str> {
        let mut names = Vec::new();
        for kind in Self::ALL {
            names.extend_from_slice(kind.contents().tables);
        }
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The figures that any analysis offers, in the order of their names.
    pub fn all_figures() -> Vec<&'static FigureKind> {
        let mut figures: Vec<&FigureKind> = Self::ALL.iter().flat_map(|kind| kind.contents().figures).collect();
        figures.sort_by_key(|figure| figure.name);
        figures.dedup();
        figures
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::contents::{Animation, FrameSize};

    #[test]
    fn the_list_has_every_analysis() {
        // The complaint quotes the unknown name, and then each known one.
        let complaint = serde_json::from_str::<AnalysisKind>("\"other\"").unwrap_err().to_string();
        let quoted_names = complaint.matches('`').count() / 2;
        assert_eq!(AnalysisKind::ALL.len(), quoted_names - 1);
    }

    #[test]
    fn no_contents_contradict_themselves() {
        for kind in AnalysisKind::ALL {
            let contents = kind.contents();
            assert!(contents.is_history || !contents.has_waves, "{kind:?}");
            assert!(contents.has_states || !contents.is_history, "{kind:?}");
            assert!(contents.frame_size == FrameSize::True || !contents.has_states, "{kind:?}");
            assert_eq!(contents.animation == Animation::Film, contents.is_history, "{kind:?}");
            for table in contents.figures.iter().filter_map(|figure| figure.table) {
                assert!(contents.tables.contains(&table), "{kind:?}");
            }
        }
    }
}
