//! What an export holds, block by block, whatever its format.

use crate::beam::EdgeSolution;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::results::frame::FrameReader;
use crate::results::node_cache::NodeCache;
use crate::results::run::StoredRun;
use crate::results::trajectory::InputStretch;
use crate::results::{Precision, Quantity};

/// The fields to export, and where.
pub struct ExportContent<'a> {
    pub run: &'a StoredRun,
    pub quantities: Vec<Quantity>,
    /// The number of points along each edge, if these take the place of the nodes.
    pub samples: Option<usize>,
}

/// One field of a table.
pub struct ExportColumn {
    pub quantity: Quantity,
    /// The names of its components.
    pub labels: &'static [&'static str],
    /// Whether the stored values have only single precision.
    pub is_single_precision: bool,
}

/// A point on one of the input's edges.
pub struct InputPoint {
    pub edge_id: i64,
    pub fraction: f64,
}

/// Consecutive points: nodes, or samples along edges.
#[derive(Default)]
pub struct PointRows {
    /// The input's id of the node, or of the sample's edge.
    pub ids: Vec<i64>,
    /// The fraction of its edge at which each sample lies.
    pub fractions: Vec<f64>,
    /// Where each sample lies on the input's edges; none unless some edge was cut.
    pub on_input: Vec<InputPoint>,
    pub positions: Vec<[f64; 3]>,
    /// The rows of each of [`ExportContent::point_columns`].
    pub values: Vec<Vec<f64>>,
}

/// Consecutive edges.
pub struct EdgeRows {
    pub ids: Vec<i64>,
    /// The indices of their nodes.
    pub nodes: Vec<[u32; 2]>,
    /// Where each lies on the input's edges; none unless some edge was cut.
    pub pieces: Vec<InputStretch>,
    /// The rows of each of [`ExportContent::edge_columns`].
    pub values: Vec<Vec<f64>>,
}

impl ExportContent<'_> {
    /// The number of points in a frame.
    pub fn point_count(&self) -> usize {
        let sizes = self.run.trajectory.sizes();
        match self.samples {
            Some(samples) => samples * sizes.edges,
            None => sizes.nodes,
        }
    }

    /// The fields that have a row for each point.
    pub fn point_columns(&self) -> Vec<ExportColumn> {
        let quantities = self.quantities.iter().filter(|&&quantity| self.is_at_points(quantity));
        quantities.map(|&quantity| self.column(quantity)).collect()
    }

    /// The fields that have a row for each edge.
    pub fn edge_columns(&self) -> Vec<ExportColumn> {
        let quantities = self.quantities.iter().filter(|&&quantity| !self.is_at_points(quantity));
        quantities.map(|&quantity| self.column(quantity)).collect()
    }

    /// Whether a `quantity` is evaluated at the samples along the edges.
    fn is_sampled(&self, quantity: Quantity) -> bool {
        self.samples.is_some() && !quantity.is_of_whole_edge()
    }

    /// Whether a `quantity` has a row for each point, rather than for each edge.
    fn is_at_points(&self, quantity: Quantity) -> bool {
        quantity.field().is_nodal() || self.is_sampled(quantity)
    }

    fn column(&self, quantity: Quantity) -> ExportColumn {
        let is_sampled = self.is_sampled(quantity);
        let labels: &[&str] = match quantity {
            Quantity::Displacement => &["ux", "uy", "uz"],
            Quantity::Rotation => &["rx", "ry", "rz"],
            Quantity::Velocity => &["vx", "vy", "vz"],
            Quantity::Force if is_sampled => &["N", "V1", "V2"],
            Quantity::Moment if is_sampled => &["T", "M1", "M2"],
            Quantity::Force => &["N_start", "V1_start", "V2_start", "N_end", "V1_end", "V2_end"],
            Quantity::Moment => &["T_start", "M1_start", "M2_start", "T_end", "M1_end", "M2_end"],
            Quantity::EdgeEnergy => &["energy"],
            Quantity::Stress => &["axial_stress", "bending_stress"],
            Quantity::VonMises => &["von_mises"],
        };
        // What is derived comes from the state, which is exact.
        let trajectory = &self.run.trajectory;
        let is_as_stored = trajectory.has(quantity.field()) && !is_sampled;
        let is_single_precision = is_as_stored && trajectory.layout().precision == Precision::F32;
        ExportColumn { quantity, labels, is_single_precision }
    }

    /// A lower bound on the size of one frame in any format.
    pub fn frame_bytes(&self) -> u64 {
        let row_bytes = |columns: Vec<ExportColumn>| {
            size_of::<f32>() * columns.iter().map(|column| column.labels.len()).sum::<usize>()
        };
        let id_and_position = size_of::<i64>() + size_of::<[f64; 3]>();
        let point_bytes = self.point_count() * (id_and_position + row_bytes(self.point_columns()));
        let edge_bytes = self.run.trajectory.sizes().edges * row_bytes(self.edge_columns());
        (point_bytes + edge_bytes) as u64
    }

    /// Hands over all points of a frame, in order.
    pub fn for_each_point_block(&self, frame: usize, take: &mut dyn FnMut(PointRows) -> Result<()>) -> Result<()> {
        match self.samples {
            None => self.for_each_node_block(frame, take),
            Some(samples) => self.for_each_sampled_chunk(frame, samples, take),
        }
    }

    fn for_each_node_block(&self, frame: usize, take: &mut dyn FnMut(PointRows) -> Result<()>) -> Result<()> {
        let trajectory = &self.run.trajectory;
        let columns = self.point_columns();
        let mut reader = FrameReader::new(self.run, frame);
        for block in 0..trajectory.sizes().blocks() {
            let values = read_columns(&mut reader, &columns, block)?;
            let ids = trajectory.node_ids(block)?;
            let positions = trajectory.positions(block)?;
            take(PointRows { ids, positions, values, ..PointRows::default() })?;
        }
        Ok(())
    }

    fn for_each_sampled_chunk(
        &self,
        frame: usize,
        samples: usize,
        take: &mut dyn FnMut(PointRows) -> Result<()>,
    ) -> Result<()> {
        let trajectory = &self.run.trajectory;
        let columns = self.point_columns();
        let mut reader = FrameReader::new(self.run, frame);
        let mut positions = NodeCache::<3>::new(self.run);
        let mut velocities = NodeCache::<3>::new(self.run);
        for chunk in 0..trajectory.sizes().chunks() {
            let solution = reader.solution(chunk)?;
            let ids = trajectory.edge_ids(chunk)?;
            let ends = positions.end_positions(&solution.nodes, trajectory)?;
            let pieces = trajectory.pieces(chunk)?;
            let mut nodal_velocities = None;
            if self.quantities.contains(&Quantity::Velocity) {
                let mut load_block = |block| reader.values(Quantity::Velocity, block);
                nodal_velocities = Some(velocities.ends(&solution.nodes, &mut load_block)?);
            }
            let mut points = PointRows { values: vec![Vec::new(); columns.len()], ..PointRows::default() };
            for (edge, [from, to]) in ends.into_iter().enumerate() {
                let [start_jump, end_jump] = match &nodal_velocities {
                    Some(nodal) => velocity_jumps(&solution.edge(edge), nodal[edge]),
                    None => [[0.; 3]; 2],
                };
                for xi in (0..samples).map(|index| index as f64 / (samples - 1) as f64) {
                    let interpolate = |start: f64, end: f64| (1. - xi) * start + xi * end;
                    let mut sample = solution.edge(edge).sample(xi);
                    for axis in 0..3 {
                        sample.velocity[axis] += interpolate(start_jump[axis], end_jump[axis]);
                    }
                    if let Some(&InputStretch { edge_id, span: [start, end] }) = pieces.get(edge) {
                        points.on_input.push(InputPoint { edge_id, fraction: interpolate(start, end) });
                    }
                    points.ids.push(ids[edge]);
                    points.fractions.push(xi);
                    points.positions.push([0, 1, 2].map(|axis| interpolate(from[axis], to[axis])));
                    for (values, column) in points.values.iter_mut().zip(&columns) {
                        if let Some(vector) = column.quantity.in_sample(&sample) {
                            values.extend(vector);
                        }
                    }
                }
            }
            take(points)?;
        }
        Ok(())
    }

    /// Hands over all edges of a frame, in order.
    pub fn for_each_edge_chunk(&self, frame: usize, take: &mut dyn FnMut(EdgeRows) -> Result<()>) -> Result<()> {
        let trajectory = &self.run.trajectory;
        let columns = self.edge_columns();
        let mut reader = FrameReader::new(self.run, frame);
        for chunk in 0..trajectory.sizes().chunks() {
            let values = read_columns(&mut reader, &columns, chunk)?;
            let ids = trajectory.edge_ids(chunk)?;
            let nodes = trajectory.edge_nodes(chunk)?;
            take(EdgeRows { ids, nodes, pieces: trajectory.pieces(chunk)?, values })?;
        }
        Ok(())
    }
}

/// By how much the `nodal` velocities at the ends of an `edge` exceed its own there. The edges at a node differ a
/// little in their velocities, and the node has their mean.
fn velocity_jumps(edge: &EdgeSolution, nodal: [Vec3; 2]) -> [Vec3; 2] {
    [0, 1].map(|end| geometry::difference(nodal[end], edge.velocity(end as f64)))
}

/// The rows of each column in a node block or an edge chunk.
fn read_columns(reader: &mut FrameReader, columns: &[ExportColumn], block: usize) -> Result<Vec<Vec<f64>>> {
    columns.iter().map(|column| reader.values(column.quantity, block)).collect()
}
