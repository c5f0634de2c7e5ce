//! Importing, generating, cleaning, ordering and storing a network.

mod columns;
mod describe;
mod draft;
mod export;
mod forecast;
mod generate;
mod groups;
mod limits;
mod material;
mod prepare;
mod read;
mod recipe;
mod refusal;
mod repair;
mod sorting;
mod stored;
#[cfg(test)]
mod tests;
mod write;

pub use columns::{FREE_STRAIN_COLUMNS, mean_area};
pub use describe::{describe, units_warning};
pub use forecast::{Forecast, forecast, forecast_cut, is_estimated, may_hide_needs};
pub use material::Material;
pub use prepare::{fingerprint, is_current, prepare};
pub use read::{ColumnChoice, HistoryChoices, MeasuredHistory, read_history};
#[cfg(feature = "python")]
pub use read::{Meaning, Site};
pub use recipe::generator::{Family, Generator};
pub use recipe::{CutPoint, Cutting, Decimal, Recipe, Refinement, SupportedNodes};
pub use repair::parts::DisjointSets;
pub use stored::query::Nearest;
pub use stored::{
    FileFittings, FileSpring, GroupDirectory, Lacks, Network, NetworkHeader, Outline, Periods, REVISION, Sections,
    Sizes, Tie, UnitCell, WholeEdge, leader_of,
};
pub use write::staging::{put_in_place, take_down};
