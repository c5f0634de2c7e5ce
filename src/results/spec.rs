//! What to export and what to plot: the `[[export]]` and `[[plot]]` tables, and the flags of the two commands.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::picture::PictureFormat;
use super::plot_kind::PlotKind;
use crate::analysis::findings::ProbeRequest;
use crate::system::Field;

/// An export of a run's frames.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ExportSpec {
    pub format: ExportFormat,
    /// A folder, or a `.pvd`, `.vtu` or `.csv` file. By default the folder `export` in the run's.
    pub path: Option<PathBuf>,
    /// By default all that are stored, and all that can be derived from a stored state.
    pub fields: Vec<Quantity>,
    /// Only this frame, counted from 0, or back from -1 for the last.
    pub frame: Option<i64>,
    /// Only every so many frames, and the last.
    pub every: Option<usize>,
    /// This many points along each edge, its ends included, instead of the nodes. It needs the stored state.
    pub samples: Option<usize>,
    /// In an archive, the share of a field's largest value in a frame by which its values may change.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub precision: Option<f64>,
    /// Whether an archive keeps the field `state`. By default it does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub state: Option<bool>,
    /// Whether an archive keeps even a network that can be generated again. By default it does not.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub network: Option<bool>,
    /// Whether the rows of a CSV table ascend by their ids. By default they are in the store's spatial order.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub by_id: Option<bool>,
}

/// The file format of an export.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ExportFormat {
    /// A time series for ParaView.
    #[default]
    Vtk,
    /// Tables with a row for each frame and node, edge or sample.
    Csv,
    /// The whole run in one file.
    Archive,
    /// The network alone, as a lattice for printing.
    #[serde(rename = "3mf")]
    ThreeMf,
}

/// A picture of a run.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct PlotSpec {
    /// By default every kind that suits the run.
    pub kind: Option<PlotKind>,
    /// A folder, or for a single kind a `.png`, `.svg` or `.gif` file. By default the folder `plots` in the run's.
    pub path: Option<PathBuf>,
    /// By default the displacement, or else the first that is stored.
    pub field: Option<Quantity>,
    /// By default the one that dominates, or else the magnitude.
    pub component: Option<Component>,
    /// Counted from 0, or back from -1 for the last. By default the last, or the first mode.
    pub frame: Option<i64>,
    /// By default from above for a flat network, and warped for any other.
    pub view: Option<View>,
    /// The factor on the displacement in the warped view. By default the largest is a tenth of the network's size.
    pub warp: Option<f64>,
    /// The end of the colour scale. By default it follows the values.
    pub limit: Option<f64>,
    /// Animate only every so many frames. By default about 60 at most are shown.
    pub every: Option<usize>,
    /// The x and y of the wave's source. By default the middle of the first motion.
    pub center: Option<[f64; 2]>,
    /// The names of the probes to show. By default all.
    pub probes: Vec<String>,
    /// A spectrum or a response is divided by that of this probe.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub over: Option<String>,
    /// The direction of the waves in a dispersion plot. By default the network's long axis.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direction: Option<[f64; 3]>,
    /// The length of a cell along that direction, by which a dispersion plot folds its wave numbers.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub period: Option<f64>,
    /// The picture's width in pixels.
    pub width: Option<u32>,
    /// The format of still pictures. By default it is PNG, unless the path ends in `.svg`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub format: Option<PictureFormat>,
    /// What stands above the picture.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The direction from the network to the viewer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<[f64; 3]>,
    /// The factor on the true thickness of the struts. With 0 they are mere lines.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub thickness: Option<f64>,
}

impl PlotSpec {
    /// What this asks of a figure of probes.
    pub(super) fn probe_request(&self) -> ProbeRequest<'_> {
        // Where all kinds are drawn, a choice that was meant for the network's plots does not stop those of the probes.
        let is_named = self.kind.is_some();
        let field = match self.field {
            Some(probed @ (Quantity::Displacement | Quantity::Rotation)) => Some(probed.field()),
            Some(other) if is_named => Some(other.field()),
            _ => None,
        };
        let axis = match self.component {
            None | Some(Component::Magnitude) => None,
            Some(axis) => Some(axis as usize),
        };
        let wants_magnitude = is_named && self.component == Some(Component::Magnitude);
        ProbeRequest { names: &self.probes, over: self.over.as_deref(), field, axis, wants_magnitude }
    }
}

/// How the network is seen.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum View {
    /// Down the z axis, at rest.
    Top,
    /// Moved by a multiple of the displacement: flat if it stays in a plane, and else at a slant.
    Warped,
}

/// What can be exported or plotted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Displacement,
    Rotation,
    Velocity,
    Force,
    Moment,
    EdgeEnergy,
    Stress,
    VonMises,
}

impl Quantity {
    pub(super) const ALL: [Self; 8] = [
        Self::Displacement,
        Self::Rotation,
        Self::Velocity,
        Self::Force,
        Self::Moment,
        Self::EdgeEnergy,
        Self::Stress,
        Self::VonMises,
    ];

    /// The field that holds the quantity.
    pub fn field(self) -> Field {
        match self {
            Self::Displacement => Field::Displacement,
            Self::Rotation => Field::Rotation,
            Self::Velocity => Field::Velocity,
            Self::Force => Field::Force,
            Self::Moment => Field::Moment,
            Self::EdgeEnergy => Field::EdgeEnergy,
            Self::Stress => Field::Stress,
            Self::VonMises => Field::VonMises,
        }
    }

    /// Whether an edge has one row of it, and no value at each of its points.
    pub(super) fn is_of_whole_edge(self) -> bool {
        matches!(self, Self::EdgeEnergy | Self::Stress | Self::VonMises)
    }
}

/// One number from a vector. For a force or a moment, x, y and z stand for the edge's tangent, n1 and n2. For a
/// stress, x is the axial one, y the bending one, and the magnitude is the sum of their sizes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Component {
    X,
    Y,
    Z,
    Magnitude,
}
