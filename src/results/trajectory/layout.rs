//! What a trajectory holds.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::Precision;
use super::array::{ArrayKey, RowDimension, StoredNumber, TailDimension, TrajectoryArray, TrajectoryArrays};
use super::packed::Tiling;
use super::spool::Spool;
use crate::analysis::{AnalysisKind, Contents, FrameSize};
use crate::beam::{Discretisation, RigidLimit, Tau};
use crate::error::Result;
use crate::network::Sizes;
use crate::system::{
    Declaration, EdgeArray, EdgeData, Field, HingeReleases, RowPacking, Symbols, kept_in_trajectories,
};
use crate::units::{Dimension, Units};

// The forecast of disk space. Larger shares refuse runs that would fit, and smaller ones let a run fill the disk.
/// The share of their bytes that floating-point numbers keep when compressed.
const FLOAT_SHARE: f64 = 0.9;
/// The share of their bytes that ids and indices keep.
const INTEGER_SHARE: f64 = 0.4;
/// The share of their bytes that rounded numbers keep at least, however loose the bound.
const LEAST_ROUNDED_SHARE: f64 = 0.02;
/// A typical value needs so many bits less than the largest. On a tapped sheet, it is about a twentieth of that.
const TYPICAL_LEADING_ZEROS: f64 = 3.5;

/// The content of every frame, and what is needed to understand it.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct TrajectoryLayout {
    pub analysis: AnalysisKind,
    /// The fields that the user asked for. See [`Self::stored_fields`].
    pub fields: Vec<Field>,
    pub precision: Precision,
    pub degree: usize,
    pub tau: Tau,
    /// What stands in for rigid stiffnesses.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rigid: Option<RigidLimit>,
    /// Some edges are pieces of the input's, so the trajectory says of which.
    #[serde(default)]
    pub has_pieces: bool,
    /// The model has hinges, so the trajectory says what each end releases.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_hinges: bool,
    /// The names of the other arrays on edges that forces are derived from.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub edge_data: Vec<String>,
    /// The model has masses on nodes, whose velocities are part of the state.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_masses: bool,
    /// The model has free strains, which are part of the state.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_free_strains: bool,
    /// The motion is large, so the state has only the edges' deformations, in their turned axes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_large_motion: bool,
    /// The network knows some sections, so stresses follow from the state.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_sections: bool,
    /// Where pictures show supports, masses and springs. Only a small model has them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub symbols: Option<Symbols>,
    #[serde(default, skip_serializing_if = "Units::is_empty")]
    pub units: Units,
    /// The resolved pipeline.
    pub pipeline: serde_json::Value,
}

impl TrajectoryLayout {
    /// The layout for a plain network, with no pipeline.
    pub fn new(analysis: AnalysisKind, fields: Vec<Field>, precision: Precision, degree: usize, tau: Tau) -> Self {
        Self {
            analysis,
            fields,
            precision,
            degree,
            tau,
            rigid: None,
            has_pieces: false,
            has_hinges: false,
            edge_data: Vec::new(),
            has_masses: false,
            has_free_strains: false,
            is_large_motion: false,
            has_sections: false,
            symbols: None,
            units: Units::default(),
            pipeline: serde_json::Value::Null,
        }
    }

    /// Has the trajectory keep a copy of each array in `data` that is declared to need one.
    pub fn keep(&mut self, data: &EdgeData) {
        for array in data.iter() {
            self.keep_kind(array.declaration);
        }
    }

    fn keep_kind(&mut self, declaration: &Declaration) {
        if declaration.name == HingeReleases::DECLARATION.name {
            self.has_hinges = true;
        } else if let Some(copy) = declaration.in_trajectories {
            self.edge_data.push(copy.name.to_owned());
        }
    }

    /// The key of its copy of the array on edges with this `declaration`, if it keeps one.
    pub(super) fn copy_of(&self, declaration: &Declaration) -> Option<ArrayKey> {
        let copy = declaration.in_trajectories?;
        let is_kept = if declaration.name == HingeReleases::DECLARATION.name {
            self.has_hinges
        } else {
            self.edge_data.iter().any(|name| name == copy.name)
        };
        if is_kept { Some(ArrayKey::EdgeData(copy.name)) } else { None }
    }

    /// What the run holds, which is all that its readers need to know of the analysis.
    pub fn contents(&self) -> &'static Contents {
        self.analysis.contents()
    }

    /// How the edges were discretised.
    pub fn method(&self) -> Discretisation {
        Discretisation { degree: self.degree, tau: self.tau, rigid: self.rigid }
    }

    /// The fields that each frame must be given: each of `fields` once, and with the state its other parts.
    pub fn stored_fields(&self) -> Vec<Field> {
        let is_stored = |field: &Field| match field {
            Field::NodalState => self.fields.contains(&Field::State),
            Field::MassVelocity => self.fields.contains(&Field::State) && self.has_masses,
            Field::FreeStrain => self.fields.contains(&Field::State) && self.has_free_strains,
            Field::Opening => self.fields.contains(&Field::State) && self.is_large_motion && self.has_hinges,
            _ => self.fields.contains(field),
        };
        Field::ALL.into_iter().filter(is_stored).collect()
    }

    /// Whether the writer needs the field's largest value in the frame.
    pub fn needs_largest(&self, field: Field) -> bool {
        matches!(self.precision_of(field), Precision::Bound(_))
    }

    /// The most memory that a writer takes.
    pub fn memory(&self, sizes: &Sizes) -> u64 {
        Spool::memory(&self.arrays(sizes).all)
    }

    /// The disk space for this many frames, once the whole network moves.
    pub fn disk(&self, sizes: &Sizes, frames: usize) -> u64 {
        let mut bytes = 0.;
        for array in &self.arrays(sizes).all {
            let copies = if array.has_time() { frames } else { 1 };
            let frame_bytes = array.blocks() * array.block_bytes();
            bytes += self.compressed_share(array.number) * copies as f64 * frame_bytes as f64;
        }
        bytes as u64
    }

    /// The share of their bytes that values of this type of `number` are expected to keep on disk.
    fn compressed_share(&self, number: StoredNumber) -> f64 {
        match (number, self.precision) {
            (StoredNumber::Rounded, Precision::Bound(bound)) => {
                let bits = -bound.log2() - TYPICAL_LEADING_ZEROS;
                (bits / 64.).clamp(LEAST_ROUNDED_SHARE, FLOAT_SHARE)
            }
            (StoredNumber::I64 | StoredNumber::U32, _) => INTEGER_SHARE,
            _ => FLOAT_SHARE,
        }
    }

    /// The unit of an array, if it has one that is known.
    pub(super) fn unit_of(&self, key: ArrayKey) -> Option<String> {
        let contents = self.contents();
        let dimension = match key {
            ArrayKey::Time if contents.is_history => Dimension::Time,
            ArrayKey::Position => Dimension::Length,
            ArrayKey::Field(field) if contents.frame_size == FrameSize::True => field.dimension()?,
            _ => return None,
        };
        self.units.symbol(dimension)
    }

    /// Every array that a trajectory can have.
    pub(super) fn array_names() -> impl Iterator<Item = &'static str> {
        let plain = Self::new(AnalysisKind::default(), Field::ALL.to_vec(), Precision::default(), 1, Tau::Auto);
        let mut all =
            Self { has_pieces: true, has_masses: true, has_free_strains: true, is_large_motion: true, ..plain };
        for (declaration, _) in kept_in_trajectories() {
            all.keep_kind(declaration);
        }
        all.arrays(&Sizes::new(1, 1, None)).all.into_iter().map(|array| array.name())
    }

    /// How exactly a `field` is kept. The state is always exact.
    pub(super) fn precision_of(&self, field: Field) -> Precision {
        if field.is_of_state() { Precision::F64 } else { self.precision }
    }

    /// The arrays that a trajectory with this layout has.
    pub(super) fn arrays(&self, sizes: &Sizes) -> TrajectoryArrays {
        let [nodes, edges] = row_dimensions(sizes).map(Some);
        let dimension = |name, length| TailDimension { name, length };
        let xyz = dimension("xyz", 3);
        let end = dimension("end", 2);
        let component = dimension("component", 6);
        let array = |key, number, rows, tail: &[_]| TrajectoryArray { key, number, rows, tail: tail.to_vec() };
        let mut all = vec![
            array(ArrayKey::Time, StoredNumber::F64, None, &[]),
            array(ArrayKey::Step, StoredNumber::I64, None, &[]),
            array(ArrayKey::NodeId, StoredNumber::I64, nodes, &[]),
            array(ArrayKey::Position, StoredNumber::F64, nodes, &[xyz]),
            array(ArrayKey::EdgeId, StoredNumber::I64, edges, &[]),
            array(ArrayKey::EdgeNodes, StoredNumber::U32, edges, &[end]),
        ];
        for field in self.stored_fields() {
            let tail: &[_] = match field {
                Field::Displacement | Field::Rotation | Field::Velocity => &[xyz],
                Field::Force | Field::Moment => &[end, dimension("axis", 3)],
                Field::EdgeEnergy | Field::VonMises => &[],
                Field::State => &[dimension("derivative", 2), component, dimension("coefficient", self.degree + 1)],
                Field::FreeStrain => &[dimension("free_component", 4), dimension("coefficient", self.degree + 1)],
                Field::Opening => &[end, component],
                Field::Stress => &[dimension("stress_kind", 2)],
                Field::NodalState | Field::MassVelocity => &[component],
            };
            let number = match self.precision_of(field) {
                Precision::F32 => StoredNumber::F32,
                Precision::F64 => StoredNumber::F64,
                Precision::Bound(_) => StoredNumber::Rounded,
            };
            let rows = if field.is_nodal() { nodes } else { edges };
            all.push(array(ArrayKey::Field(field), number, rows, tail));
        }
        if self.has_pieces {
            all.push(array(ArrayKey::InputEdgeId, StoredNumber::I64, edges, &[]));
            all.push(array(ArrayKey::InputSpan, StoredNumber::F64, edges, &[end]));
        }
        for (declaration, copy) in kept_in_trajectories() {
            let Some(key) = self.copy_of(declaration) else { continue };
            let number = if declaration.packing == RowPacking::Bytes { StoredNumber::U32 } else { StoredNumber::F64 };
            let rows = (declaration.rows)(self.method().state_layout(), 1);
            all.push(array(key, number, edges, &[dimension(copy.dimension, rows)]));
        }
        TrajectoryArrays { all }
    }
}

/// The dimensions of the nodes and of the edges.
pub(super) fn row_dimensions(sizes: &Sizes) -> [RowDimension; 2] {
    [
        RowDimension { name: "node", count: sizes.nodes, per_block: sizes.block_nodes },
        RowDimension { name: "edge", count: sizes.edges, per_block: sizes.chunk_edges },
    ]
}

/// The attributes of `trajectory.zarr`.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct TrajectoryHeader {
    /// The frames that readers may use.
    pub frames: usize,
    #[serde(flatten)]
    pub sizes: Sizes,
    pub bounds: [[f64; 3]; 2],
    pub network_digest: String,
    /// Where the network was, if not beside the trajectory.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network_path: Option<PathBuf>,
    /// How an archive has cut the fields, if it has packed them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tiling: Option<Tiling>,
    #[serde(flatten)]
    pub layout: TrajectoryLayout,
}

impl TrajectoryHeader {
    /// The `zarr.json` of one of the trajectory's arrays, with its unit.
    pub(super) fn metadata_of(&self, array: &TrajectoryArray) -> Result<serde_json::Value> {
        let mut metadata = array.metadata(self.frames)?;
        if let Some(unit) = self.layout.unit_of(array.key) {
            metadata["attributes"]["units"] = unit.into();
        }
        Ok(metadata)
    }
}
