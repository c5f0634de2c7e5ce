//! The kinds of picture, and the names by which users ask for them.

use std::fmt;
use std::sync::LazyLock;

use serde::de::{self, EnumAccess, VariantAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::analysis::findings::FigureKind;
use crate::analysis::{AnalysisKind, Contents};

/// A kind of picture.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum PlotKind {
    /// The network in one frame, coloured by a field.
    Network,
    /// The network over time, or one shape as it swings.
    Animation,
    /// The energies and the work over time.
    Energy,
    /// The probes' histories.
    Probes,
    /// The amplitude spectra of the probes' histories.
    Spectrum,
    /// The solver's iterations in each step.
    Iterations,
    /// The wave front's radius over time by direction, with the fitted speeds.
    Front,
    /// The amplitude of the waves along a sample, by wave number and frequency.
    Dispersion,
    /// The forces and moments of the named supports, over time or frequency.
    Supports,
    /// The force of each named support that moves, against its travel.
    Travel,
    /// The velocities, accelerations and edge forces that probes read.
    Sensors,
    /// A figure that some analysis offers.
    Figure(&'static FigureKind),
}

/// The name of every kind, as the refusal of an unknown one lists them.
static NAMES: LazyLock<Vec<&'static str>> = LazyLock::new(|| PlotKind::all().into_iter().map(PlotKind::name).collect());

impl PlotKind {
    /// The kinds that belong to no one analysis.
    const COMMON: [Self; 11] = [
        Self::Network,
        Self::Animation,
        Self::Energy,
        Self::Probes,
        Self::Spectrum,
        Self::Iterations,
        Self::Front,
        Self::Dispersion,
        Self::Supports,
        Self::Travel,
        Self::Sensors,
    ];

    fn all() -> Vec<Self> {
        let figures = AnalysisKind::all_figures().into_iter().map(Self::Figure);
        Self::COMMON.into_iter().chain(figures).collect()
    }

    /// The name of every kind.
    pub fn names() -> &'static [&'static str] {
        &NAMES
    }

    /// The kinds that may suit a run with these `contents`.
    pub(super) fn all_for(contents: &Contents) -> Vec<Self> {
        let figures = contents.figures.iter().map(Self::Figure);
        Self::COMMON.into_iter().chain(figures).collect()
    }

    /// The value of `kind` that asks for it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Network => "network",
            Self::Animation => "animation",
            Self::Energy => "energy",
            Self::Probes => "probes",
            Self::Spectrum => "spectrum",
            Self::Iterations => "iterations",
            Self::Front => "front",
            Self::Dispersion => "dispersion",
            Self::Supports => "supports",
            Self::Travel => "travel",
            Self::Sensors => "sensors",
            Self::Figure(figure) => figure.name,
        }
    }
}

impl Serialize for PlotKind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

/// It is read as an enum, so that a mistake gets the same words as one in any other choice.
impl<'de> Deserialize<'de> for PlotKind {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_enum("PlotKind", &NAMES, KindByName)
    }
}

struct KindByName;

impl<'de> Visitor<'de> for KindByName {
    type Value = PlotKind;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a kind of plot")
    }

    fn visit_enum<A: EnumAccess<'de>>(self, choice: A) -> Result<PlotKind, A::Error> {
        let (name, content): (String, _) = choice.variant()?;
        let Some(kind) = PlotKind::all().into_iter().find(|kind| kind.name() == name) else {
            return Err(de::Error::unknown_variant(&name, &NAMES));
        };
        content.unit_variant()?;
        Ok(kind)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_kind_has_a_name_of_its_own() {
        for kind in PlotKind::all() {
            assert_eq!(serde_json::from_value::<PlotKind>(json!(kind)).unwrap(), kind);
        }
    }

    #[test]
    fn an_unknown_name_is_refused_with_those_of_the_figures_too() {
        let complaint = serde_json::from_value::<PlotKind>(json!("polar")).unwrap_err().to_string();
        assert!(complaint.starts_with("unknown variant `polar`, expected one of `network`, "), "{complaint}");
        assert!(complaint.contains("`response`") && complaint.contains("`stiffness`"), "{complaint}");
    }
}
