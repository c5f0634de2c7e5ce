//! The keys of a pipeline file, and their defaults.

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::analysis::{AnalysisKind, PathCorner, StiffnessKind};
use crate::beam::DEFAULT_DEGREE;
use crate::error::{Error, Result};
use crate::formula::{Formula, Signal, with_signals};
use crate::model::{Scheme, SensedField};
use crate::network::{ColumnChoice, Decimal, Material, Recipe};
use crate::results::{ExportSpec, PlotSpec, Precision};
use crate::solver::SolverSettings;
use crate::system::Field;
use crate::units::Units;

/// A whole pipeline file.
#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct PipelineTables {
    pub analysis: AnalysisKind,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub large_motion: bool,
    #[serde(skip_serializing_if = "Units::is_empty")]
    pub units: Units,
    pub network: Recipe,
    pub material: Option<Material>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rigid: Vec<RigidTable>,
    pub support: Vec<SupportTable>,
    pub load: Vec<LoadTable>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub signal: Vec<SignalTable>,
    /// What the files of those tables hold. A stored pipeline has not read them.
    #[serde(skip)]
    pub read_signals: ReadSignals,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub mass: Vec<MassTable>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub spring: Vec<SpringTable>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hinge: Vec<HingeTable>,
    pub damping: Option<DampingTable>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub absorber: Vec<AbsorberTable>,
    pub cell: Option<CellTable>,
    pub initial: InitialTable,
    pub time: TimeStepsTable,
    pub modes: ModesTable,
    pub stiffness: StiffnessTable,
    pub harmonic: HarmonicTable,
    pub buckling: BucklingTable,
    pub bands: BandsTable,
    pub method: MethodTable,
    pub solver: SolverSettings,
    pub output: OutputTable,
    pub probe: Vec<ProbeTable>,
    #[serde(skip_serializing)]
    pub export: Vec<ExportSpec>,
    #[serde(skip_serializing)]
    pub plot: Vec<PlotSpec>,
}

impl PipelineTables {
    /// Reads the tables from a stored pipeline, whose formulas are then not fit to be evaluated if they call a signal.
    pub fn from_value(value: &Value) -> Result<Self, serde_path_to_error::Error<serde_json::Error>> {
        let names = value["signal"].as_array().into_iter().flatten().filter_map(|table| table["name"].as_str());
        Self::with_signals(value, &Vec::from_iter(names.map(|name| Arc::new(Signal::unread(name.to_owned())))))
    }

    /// Reads the tables, whose formulas may call these `signals`. An error has the path to the key.
    pub(super) fn with_signals(
        value: &Value,
        signals: &[Arc<Signal>],
    ) -> Result<Self, serde_path_to_error::Error<serde_json::Error>> {
        with_signals(signals, || serde_path_to_error::deserialize(value))
    }

    /// The settings of the simulation with their defaults filled in, as stores keep them. They are a valid pipeline.
    pub fn resolved(&self) -> Value {
        let mut all = serde_json::to_value(self).expect("the tables were read from JSON");
        let used = tables_used_by(self.analysis);
        for name in TABLES_OF_SOME_ANALYSES {
            // Any analysis uses a preload, and the effective stiffness uses free strains.
            let is_special = *name == "load"
                && self.load.iter().any(|load| load.preload == Some(true) || load.kind == LoadKindName::Strain);
            if !used.contains(name) && !is_special {
                all[name] = Value::Null;
            }
        }
        // Released stores of these analyses lack the key, so it stays out of theirs.
        let has_preload = self
            .load
            .iter()
            .map(|load| load.preload)
            .chain(self.support.iter().map(|support| support.preload))
            .any(|preload| preload == Some(true));
        if !has_preload
            && !self.large_motion
            && matches!(self.analysis, AnalysisKind::Transient | AnalysisKind::Static | AnalysisKind::Stiffness)
        {
            all["method"]["refine"] = Value::Null;
        }
        without_nulls(all)
    }
}

/// The tables that not every analysis uses.
const TABLES_OF_SOME_ANALYSES: &[&str] =
    &["load", "damping", "absorber", "initial", "time", "modes", "stiffness", "harmonic", "buckling", "bands"];

/// Which of the [`TABLES_OF_SOME_ANALYSES`] an `analysis` uses.
fn tables_used_by(analysis: AnalysisKind) -> &'static [&'static str] {
    match analysis {
        AnalysisKind::Transient => &["load", "damping", "absorber", "initial", "time"],
        AnalysisKind::Static => &["load"],
        AnalysisKind::Modes => &["damping", "absorber", "modes"],
        AnalysisKind::Stiffness => &["stiffness"],
        AnalysisKind::Harmonic => &["load", "damping", "absorber", "harmonic"],
        AnalysisKind::Buckling => &["load", "buckling"],
        AnalysisKind::Bands => &["bands"],
        AnalysisKind::Quasistatic => &["load", "time"],
    }
}

/// A `value` without the keys that are null, at any depth.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Object(entries) => {
            let given = entries.into_iter().filter(|(_, entry)| !entry.is_null());
            given.map(|(name, entry)| (name, without_nulls(entry))).collect()
        }
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        other => other,
    }
}

/// A formula that remembers how it was written.
#[derive(Debug, Clone, Deserialize, Serialize)]
#[serde(try_from = "Value", into = "Value")]
pub struct Written {
    pub formula: Formula,
    source: Value,
}

impl TryFrom<Value> for Written {
    type Error = Error;

    fn try_from(source: Value) -> Result<Self, Error> {
        let formula = Formula::deserialize(&source).map_err(|e| Error::input(e.to_string()))?;
        Ok(Self { formula, source })
    }
}

impl From<Written> for Value {
    fn from(written: Written) -> Self {
        written.source
    }
}

/// Three formulas, unless their key is left out.
pub type WrittenVector = Option<[Written; 3]>;

#[derive(Debug, Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Face {
    Xmin,
    Xmax,
    Ymin,
    Ymax,
    Zmin,
    Zmax,
}

#[derive(Debug, Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ComponentName {
    Ux,
    Uy,
    Uz,
    Rx,
    Ry,
    Rz,
}

/// The keys of a table's selector.
pub struct SelectorKeys<'a> {
    pub condition: &'a Option<Written>,
    pub nodes: &'a Option<Vec<i64>>,
    pub edges: &'a Option<Vec<i64>>,
    pub face: Option<Face>,
    pub group: &'a Option<String>,
    pub rim: Option<f64>,
}

/// A table with the keys of a selector beside its own. Serde's `flatten` would let unknown keys pass.
macro_rules! selecting_table {
    ($name:ident { $($key:ident: $type:ty),* $(,)? }) => {
        #[derive(Debug, Deserialize, Serialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            r#where: Option<Written>,
            nodes: Option<Vec<i64>>,
            edges: Option<Vec<i64>>,
            face: Option<Face>,
            group: Option<String>,
            rim: Option<f64>,
            $(pub $key: $type),*
        }

        impl $name {
            pub fn selector(&self) -> SelectorKeys<'_> {
                let Self { r#where: condition, nodes, edges, face, group, rim, .. } = self;
                SelectorKeys { condition, nodes, edges, face: *face, group, rim: *rim }
            }
        }
    };
}

selecting_table!(RigidTable { name: Option<String>, at: Option<[f64; 3]> });
selecting_table!(SupportTable {
    name: Option<String>,
    body: Option<String>,
    fix: Option<Vec<ComponentName>>,
    displacement: WrittenVector,
    rotation: WrittenVector,
    phase: Option<f64>,
    preload: Option<bool>,
});

selecting_table!(MassTable { body: Option<String>, mass: Option<f64>, inertia: Option<[f64; 3]> });

selecting_table!(SpringTable {
    body: Option<String>,
    between: Option<Vec<[i64; 2]>>,
    stiffness: Option<[f64; 6]>,
    damping: Option<[f64; 6]>,
    loss_factor: Option<f64>,
});

selecting_table!(HingeTable { ends: Option<EndsName>, at: Option<NodesTable>, release: Option<Vec<ReleaseName>> });

selecting_table!(NodesTable {});

selecting_table!(AbsorberTable { rate: Option<Written>, width: Option<f64> });

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum EndsName {
    Both,
    Start,
    End,
}

#[derive(Debug, Clone, Copy, Deserialize, Serialize)]
pub enum ReleaseName {
    N,
    V1,
    V2,
    T,
    M1,
    M2,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct DampingTable {
    pub mass: Option<f64>,
    pub stiffness: Option<f64>,
    pub ratio: Option<f64>,
    pub frequencies: Option<[f64; 2]>,
    pub loss_factor: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum LoadKindName {
    Line,
    Body,
    Point,
    Tap,
    Strain,
}

selecting_table!(LoadTable {
    kind: LoadKindName,
    body: Option<String>,
    force: WrittenVector,
    moment: WrittenVector,
    phase: Option<f64>,
    center: Option<[Written; 2]>,
    width: Option<Written>,
    time: Option<Written>,
    duration: Option<Written>,
    strain: Option<Written>,
    curvature: WrittenVector,
    column: Option<String>,
    preload: Option<bool>,
});

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct SignalTable {
    pub name: String,
    pub file: PathBuf,
    pub column: Option<ColumnChoice>,
    pub time_column: Option<ColumnChoice>,
    pub decimal: Option<Decimal>,
    pub scale: Option<f64>,
    pub time_scale: Option<f64>,
    /// A hash of its rows. beamwave sets it, so that a run's folder can tell another measurement.
    pub digest: Option<String>,
}

/// The signals of a pipeline, once their files are read.
#[derive(Debug, Default)]
pub struct ReadSignals {
    pub all: Vec<Arc<Signal>>,
    /// The [`SignalTable::digest`] of each.
    pub digests: Vec<String>,
    /// What may be wrong with the files.
    pub warnings: Vec<String>,
    /// The memory that they take.
    pub bytes: u64,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct CellTable {
    pub deformation: [[Written; 3]; 3],
}

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct InitialTable {
    pub displacement: WrittenVector,
    pub rotation: WrittenVector,
    pub velocity: WrittenVector,
    pub angular_velocity: WrittenVector,
    pub from: Option<PathBuf>,
    pub frame: Option<i64>,
}

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct TimeStepsTable {
    pub start: Option<f64>,
    pub step: Option<f64>,
    pub steps: Option<usize>,
    pub end: Option<f64>,
    pub phase: Option<Vec<PhaseTable>>,
    pub scheme: Scheme,
}

#[derive(Debug, Clone, Copy, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct PhaseTable {
    pub step: f64,
    pub steps: Option<usize>,
    pub end: Option<f64>,
}

/// The modes that are found unless `modes.count` is given.
pub const USUAL_MODES: usize = 8;

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct ModesTable {
    #[serde(serialize_with = "or_usual_modes")]
    pub count: Option<usize>,
    pub near: Option<f64>,
}

/// Writes the count of modes with its default filled in. The table tells the two apart, since a model may
/// have fewer modes than the default but not than a given count.
fn or_usual_modes<S: serde::Serializer>(count: &Option<usize>, serializer: S) -> Result<S::Ok, S::Error> {
    count.unwrap_or(USUAL_MODES).serialize(serializer)
}

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct StiffnessTable {
    pub kind: Option<StiffnessKind>,
}

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct HarmonicTable {
    pub frequencies: Option<Vec<f64>>,
    pub from: Option<f64>,
    pub to: Option<f64>,
    pub count: Option<usize>,
    pub spacing: Option<Spacing>,
    pub shapes: Option<Vec<f64>>,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct BucklingTable {
    pub count: usize,
}

impl Default for BucklingTable {
    fn default() -> Self {
        Self { count: 4 }
    }
}

#[derive(Debug, Default, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct BandsTable {
    pub count: Option<usize>,
    pub wave_vectors: Option<Vec<[f64; 3]>>,
    pub path: Option<Vec<PathCorner>>,
    pub points: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Spacing {
    Linear,
    Log,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct MethodTable {
    pub degree: usize,
    pub tau: Value,
    pub tau_exponent: f64,
    pub refine: bool,
}

impl Default for MethodTable {
    fn default() -> Self {
        Self { degree: DEFAULT_DEGREE, tau: "auto".into(), tau_exponent: 0., refine: true }
    }
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct OutputTable {
    pub every: usize,
    pub fields: Vec<Field>,
    pub precision: Precision,
    pub checkpoint_every: Option<usize>,
    pub report: bool,
}

impl Default for OutputTable {
    fn default() -> Self {
        let fields = vec![Field::Displacement, Field::Rotation];
        Self { every: 1, fields, precision: Precision::default(), checkpoint_every: None, report: true }
    }
}

selecting_table!(ProbeTable {
    name: String,
    at: Option<[f64; 3]>,
    node: Option<i64>,
    edge: Option<i64>,
    body: Option<String>,
    fields: Option<Vec<SensedField>>,
});
