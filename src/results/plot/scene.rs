//! The network, coloured by a field.

use super::camera::{Camera, Plane, Sight};
use super::peak::{DrawnValues, Spot};
use super::struts::{Strokes, StrutRadii, is_sheet};
use super::survey::{FieldSurvey, MOST_SMALL_EDGES, is_curved, is_small};
use super::symbols::{LEGEND_ROOM, draw_symbols};
use crate::analysis::FrameSize;
use crate::digits::rounded;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::results::frame::FrameReader;
use crate::results::node_cache::NodeCache;
use crate::results::picture::{Canvas, ColorScale, PictureMedium, Raster, Vertex};
use crate::results::run::StoredRun;
use crate::results::{Component, PlotSpec, Quantity, View};
use crate::units::Dimension;

/// The straight lines that stand for a curved edge. More are smoother, and each costs a sample.
const CURVE_SEGMENTS: usize = 12;
/// Up to this many edges are also shown at rest behind the warped ones.
const REST_SHAPE_EDGES: usize = 500;
/// The columns to the right of the panel, for the colour bar.
const BAR_ROOM: usize = 118;
/// The columns from the bar's left side to the picture's right side.
const BAR_INSET: usize = 100;
/// The rows above the panel, for the title.
const TITLE_ROOM: usize = 66;
/// A network is drawn flat if it is thinner than this share of its size, even when it is warped.
const FLAT: f64 = 1e-3;
/// The pixels around a small flat network, for its symbols.
pub const SYMBOL_ROOM: f64 = 24.;
/// The default warp moves the network by this share of its size. More shows small motions, and tangles the edges.
const WARP_SHARE: f64 = 0.1;

/// What one picture shows.
#[derive(Clone, Copy)]
pub struct Moment {
    pub frame: usize,
    /// The factor on the frame's motion.
    pub factor: f64,
    /// The frame is the real part of a harmonic shape, which is shown at this angle of its period.
    pub phase: Option<f64>,
}

impl Moment {
    pub fn at(frame: usize) -> Self {
        Self { frame, factor: 1., phase: None }
    }
}

/// One way to see a run, which stays the same from frame to frame.
pub struct Scene<'a> {
    run: &'a StoredRun,
    quantity: Quantity,
    component: Component,
    /// The factor on the displacement.
    warp: f64,
    pub strokes: Strokes,
    /// What the user wants to stand above the picture.
    title: Option<String>,
    camera: Camera,
    /// The first pixel of the panel in which the network is drawn.
    corner: [usize; 2],
    /// The first and the last row of the colour bar.
    bar_rows: [usize; 2],
    /// What the values measure, if they have a true size.
    dimension: Option<Dimension>,
    pub scale: ColorScale,
    /// The picture without the network and the title.
    pub backdrop: Canvas,
}

/// The quantity that a plot shows.
pub fn quantity(run: &StoredRun, spec: &PlotSpec) -> Result<Quantity> {
    let first = Quantity::ALL.into_iter().find(|&quantity| run.offers(quantity));
    let quantity = spec.field.or(first).unwrap_or(Quantity::Displacement);
    run.require(quantity)?;
    Ok(quantity)
}

/// The name of one number of a quantity.
fn label(quantity: Quantity, component: Component) -> String {
    let name = quantity.field().name();
    match (quantity, component) {
        (Quantity::EdgeEnergy, _) => "energy of the edge".to_owned(),
        (Quantity::VonMises, _) => "von Mises stress".to_owned(),
        (Quantity::Stress, Component::X) => "axial stress".to_owned(),
        (Quantity::Stress, Component::Y) => "bending stress".to_owned(),
        (Quantity::Stress, _) => "stress, axial plus bending".to_owned(),
        (_, Component::Magnitude) => format!("{name}, magnitude"),
        (Quantity::Force, axis) => {
            ["normal force", "shear force along n1", "shear force along n2"][axis as usize].into()
        }
        (Quantity::Moment, axis) => ["torque", "moment about n1", "moment about n2"][axis as usize].into(),
        (_, axis) => format!("{name} {}", ["x", "y", "z"][axis as usize]),
    }
}

/// A sheet with many edges reads best from above, and anything else by its shape.
pub fn suited_view(extent: Vec3, edges: usize) -> View {
    if is_sheet(extent) && edges > MOST_SMALL_EDGES { View::Top } else { View::Warped }
}

/// The plane of two axes in which a network of this `extent` stays when it moves by this `reach` along each axis, if there is one.
pub fn plane_of(extent: Vec3, reach: Vec3) -> Option<Plane> {
    let is_thin = |axis: usize| extent[axis] + reach[axis] <= FLAT * geometry::norm(extent);
    let normal_of = |[right, up]: Plane| 3 - right - up;
    [[0, 1], [0, 2], [1, 2]].into_iter().find(|&plane| is_thin(normal_of(plane)))
}

/// The factor on the displacement, and how far that moves the network along each axis.
#[derive(Default)]
struct Warp {
    factor: f64,
    reach: Vec3,
}

impl Warp {
    /// The warp of a picture in the warped view. The `survey` is that of the `quantity` that colours these `frames`.
    fn choose(
        run: &StoredRun,
        spec: &PlotSpec,
        quantity: Quantity,
        survey: &FieldSurvey,
        frames: &[usize],
    ) -> Result<Self> {
        if spec.warp.is_some() {
            run.require(Quantity::Displacement)?;
        }
        if !run.offers(Quantity::Displacement) {
            Ok(Self::default())
        } else if quantity == Quantity::Displacement {
            Self::fit(run, spec, survey)
        } else {
            Self::fit(run, spec, &FieldSurvey::measure(run, Quantity::Displacement, frames)?)
        }
    }

    /// The warp that `spec` asks for, or else one that suits this survey of the `displacement`.
    fn fit(run: &StoredRun, spec: &PlotSpec, displacement: &FieldSurvey) -> Result<Self> {
        let size = run.extent().into_iter().fold(0., f64::max);
        let natural = round_to_two_digits(WARP_SHARE * size / displacement.typical_peak(Component::Magnitude));
        let is_large = run.trajectory.layout().is_large_motion;
        let usual = if is_large { 1. } else { natural };
        let factor = spec.warp.unwrap_or(if usual.is_finite() { usual } else { 0. });
        let axes = [Component::X, Component::Y, Component::Z];
        let reach = axes.map(|axis| factor.abs() * displacement.typical_peak(axis));
        if !reach.iter().all(|reach| reach.is_finite()) {
            return Err(Error::input("`warp` is too large"));
        }
        Ok(Self { factor, reach })
    }
}

/// The component that colours a `quantity`: the one that `spec` asks for, or else one that suits its `survey`.
fn shown_component(quantity: Quantity, spec: &PlotSpec, survey: &FieldSurvey) -> Result<Component> {
    Ok(match (quantity, spec.component) {
        (Quantity::Stress, Some(Component::Z)) => {
            return Err(Error::input("a stress has the components x, which is axial, and y, which is bending"));
        }
        (Quantity::EdgeEnergy | Quantity::VonMises, _) => Component::Magnitude,
        (_, Some(component)) => component,
        (Quantity::Stress, None) if survey.dominant() != Component::X => Component::Magnitude,
        (_, None) => survey.dominant(),
    })
}

impl<'a> Scene<'a> {
    /// Chooses what `spec` leaves open so that it suits these frames.
    pub fn new(run: &'a StoredRun, spec: &PlotSpec, frames: &[usize], medium: PictureMedium) -> Result<Self> {
        let width = medium.width;
        let edges = run.trajectory.sizes().edges;
        let quantity = quantity(run, spec)?;
        let survey = FieldSurvey::measure(run, quantity, frames)?;
        let component = shown_component(quantity, spec, &survey)?;
        let limit = spec.limit.unwrap_or(survey.typical_peak(component));
        let is_signed = component != Component::Magnitude;
        let scale = ColorScale::new(if limit > 0. { limit } else { 1. }, is_signed);

        let is_chosen = spec.from.is_some() || spec.warp.is_some() || run.trajectory.layout().is_large_motion;
        let view = spec.view.unwrap_or(if is_chosen { View::Warped } else { suited_view(run.extent(), edges) });
        let Warp { factor: warp, reach } = match view {
            View::Top => Warp::default(),
            View::Warped => Warp::choose(run, spec, quantity, &survey, frames)?,
        };
        let sight = match (spec.from, view) {
            (Some(side), _) => Sight::from_side(side),
            (None, View::Top) => Sight::Flat([0, 1]),
            (None, View::Warped) => Sight::suiting(plane_of(run.extent(), reach)),
        };
        let [left, below] = sight.margins();
        let radii = StrutRadii::find(spec, edges, || run.network())?;
        let slack = reach.map(|reach| reach + radii.largest());
        let symbol_room = if is_small(run) { SYMBOL_ROOM } else { 0. };
        let camera = Camera::new(sight, run.trajectory.bounds(), slack, symbol_room, width - left - BAR_ROOM);
        let [_, rows] = camera.size;
        let corner = [left, TITLE_ROOM];
        let legend_room = if run.trajectory.layout().symbols.is_some() { LEGEND_ROOM } else { 0 };
        let mut backdrop = Canvas::new(medium, TITLE_ROOM + rows + below + legend_room);
        camera.draw_axes(&mut backdrop, corner, run.units())?;

        let inset = if matches!(sight, Sight::Flat(_)) { 0 } else { rows / 10 };
        let bar_rows = [TITLE_ROOM + inset, TITLE_ROOM + rows - 1 - inset];
        let dimension = if run.contents.frame_size == FrameSize::True { quantity.field().dimension() } else { None };
        let mut bar_title = label(quantity, component);
        let mut factor = 1.;
        if let Some(dimension) = dimension {
            let unit = run.units().spoken(scale.limit, dimension);
            bar_title = unit.label(&bar_title);
            factor = unit.factor;
        }
        scale.bar(&mut backdrop, width - BAR_INSET, bar_rows, &bar_title, factor)?;

        let strokes = Strokes::new(radii, edges, &camera);
        let title = spec.title.clone();
        let mut scene = Self {
            run,
            quantity,
            component,
            warp,
            strokes,
            title,
            camera,
            corner,
            bar_rows,
            dimension,
            scale,
            backdrop,
        };
        if warp != 0. && edges <= REST_SHAPE_EDGES {
            scene.draw_rest_shape()?;
        }
        Ok(scene)
    }

    /// Draws the network at rest, in light grey, on the backdrop.
    fn draw_rest_shape(&mut self) -> Result<()> {
        let trajectory = &self.run.trajectory;
        let mut positions = NodeCache::<3>::new(self.run);
        for chunk in 0..trajectory.sizes().chunks() {
            for ends in positions.end_positions(&trajectory.edge_nodes(chunk)?, trajectory)? {
                let [from, to] = ends.map(|end| self.camera.pixel(end, self.corner));
                self.backdrop.line(from, to, 1., [222; 3]);
            }
        }
        Ok(())
    }

    /// The most memory that drawing one frame takes, beside reading it.
    pub fn bytes(width: usize) -> u64 {
        28 * (width * width) as u64
    }

    /// The whole picture of one `moment`.
    pub fn draw(&self, moment: Moment) -> Result<Canvas> {
        let mut raster = Raster::new(self.camera.size);
        let drawn = if is_curved(self.run) {
            self.draw_curved_edges(moment, &mut raster)?
        } else {
            self.draw_straight_edges(moment, &mut raster)?
        };
        let mut canvas = self.backdrop.clone();
        raster.paint(&mut canvas, self.corner, |value| self.scale.color(value))?;
        if let Some(symbols) = &self.run.trajectory.layout().symbols {
            draw_symbols(&mut canvas, &self.run.trajectory, symbols, &self.node_pixels(moment)?)?;
        }
        let bar_left = canvas.width - BAR_INSET;
        self.scale.mark_clipping(&mut canvas, bar_left, self.bar_rows, drawn.clipping);
        drawn.ring_clipped_peak(&mut canvas, self.corner);
        let left = self.corner[0].max(24) as f64;
        let label = self.label(moment);
        let mut remarks = self.remarks(&drawn)?;
        if self.title.is_some() {
            remarks.insert(0, label.clone());
        }
        canvas.heading(self.title.as_ref().unwrap_or(&label), [left, 22.], 20.)?;
        canvas.heading(&remarks.join("; "), [left, 44.], 15.)?;
        Ok(canvas)
    }

    /// The peak of what was `drawn` with its place, and what the picture does not show.
    fn remarks(&self, drawn: &DrawnValues) -> Result<Vec<String>> {
        let mut remarks = Vec::new();
        if let Some((vertex, spot)) = drawn.peak {
            let value = vertex.value * self.scale.limit;
            let value = match self.dimension {
                Some(dimension) => self.run.amount(value, 3, dimension),
                None => rounded(value, 3),
            };
            let place = spot.position(&self.run.trajectory)?.map(|coordinate| rounded(coordinate, 4)).join(", ");
            let beyond = if drawn.clipping.any() { ", beyond the scale" } else { "" };
            remarks.push(format!("peak {value} at ({place}){beyond}"));
        }
        if drawn.has_unknown {
            remarks.push("edges of unknown stress are not drawn".to_owned());
        }
        Ok(remarks)
    }

    /// Where each node is in the picture of a frame.
    fn node_pixels(&self, moment: Moment) -> Result<Vec<[f64; 2]>> {
        let mut reader = FrameReader::in_phase(self.run, moment.frame, moment.phase);
        let mut pixels = Vec::new();
        for block in 0..self.run.trajectory.sizes().blocks() {
            let vertices = self.node_vertices(&mut reader, block, moment.factor)?;
            for vertex in bytemuck::cast_slice::<f64, Vertex>(&vertices) {
                pixels.push([vertex.column + self.corner[0] as f64, vertex.row + self.corner[1] as f64]);
            }
        }
        Ok(pixels)
    }

    /// The label of the frame, and the warp if that means anything.
    fn label(&self, moment: Moment) -> String {
        let label = self.run.frame_label(moment.frame, moment.phase);
        if self.warp == 0. || self.run.contents.frame_size == FrameSize::Arbitrary {
            return label;
        }
        if self.warp == 1. {
            return format!("{label}, at true scale");
        }
        format!("{label}, warped {} times", rounded(self.warp, 3))
    }

    /// The vertex of a point, whose `displacement` and `value` are both taken times the `factor`.
    fn vertex(&self, position: Vec3, displacement: &[f64], value: &[f64], factor: f64) -> Vertex {
        let moved = [0, 1, 2].map(|axis| position[axis] + factor * self.warp * displacement[axis]);
        let [column, row, depth] = self.camera.project(moved);
        Vertex { column, row, depth, value: self.shade(value, factor) }
    }

    /// The shown component of a `value` times the `factor`, as a share of the colour scale's limit.
    fn shade(&self, value: &[f64], factor: f64) -> f64 {
        let factor = if self.component == Component::Magnitude { factor.abs() } else { factor };
        factor * self.component.of_row(value) / self.scale.limit
    }

    /// The four numbers of the [`Vertex`] of each node of a block. Their values are 0 if the quantity belongs to edges.
    fn node_vertices(&self, reader: &mut FrameReader, block: usize, factor: f64) -> Result<Vec<f64>> {
        let positions = self.run.trajectory.positions(block)?;
        let zeros = || vec![0.; 3 * positions.len()];
        let values = if self.quantity.field().is_nodal() { reader.values(self.quantity, block)? } else { zeros() };
        let displacements = if self.quantity == Quantity::Displacement {
            &values
        } else if self.warp == 0. {
            &zeros()
        } else {
            &reader.values(Quantity::Displacement, block)?
        };
        let mut vertices: Vec<[f64; 4]> = Vec::with_capacity(positions.len());
        for ((&position, displacement), value) in positions.iter().zip(displacements.chunks(3)).zip(values.chunks(3)) {
            vertices.push(bytemuck::cast(self.vertex(position, displacement, value, factor)));
        }
        Ok(vertices.into_flattened())
    }

    /// Draws each edge as one line between its nodes.
    fn draw_straight_edges(&self, moment: Moment, raster: &mut Raster) -> Result<DrawnValues> {
        let mut drawn = DrawnValues::default();
        let trajectory = &self.run.trajectory;
        let field = self.quantity.field();
        let mut reader = FrameReader::in_phase(self.run, moment.frame, moment.phase);
        let mut vertices = NodeCache::<4>::new(self.run);
        for chunk in 0..trajectory.sizes().chunks() {
            let mut load = |block| self.node_vertices(&mut reader, block, moment.factor);
            let mut ends = vertices.ends(&trajectory.edge_nodes(chunk)?, &mut load)?;
            let ends: &mut [[Vertex; 2]] = bytemuck::cast_slice_mut(&mut ends);
            if !field.is_nodal() {
                // A row has a vector for each end, or else belongs to both ends.
                let width = field.width(0);
                let of_end = if self.quantity.is_of_whole_edge() { width } else { width / 2 };
                for ([from, to], row) in ends.iter_mut().zip(reader.values(self.quantity, chunk)?.chunks(width)) {
                    from.value = self.shade(&row[..of_end], moment.factor);
                    to.value = self.shade(&row[width - of_end..], moment.factor);
                }
            }
            for (edge, &[from, to]) in ends.iter().enumerate() {
                raster.line(from, to, self.strokes.of(chunk, edge));
                if self.quantity.is_of_whole_edge() {
                    drawn.note(from.halfway_to(to), Spot { chunk, edge, xi: 0.5 });
                } else {
                    drawn.note(from, Spot { chunk, edge, xi: 0. });
                    drawn.note(to, Spot { chunk, edge, xi: 1. });
                }
            }
        }
        Ok(drawn)
    }

    /// Draws each edge as the curve of its polynomials.
    fn draw_curved_edges(&self, moment: Moment, raster: &mut Raster) -> Result<DrawnValues> {
        let mut drawn = DrawnValues::default();
        let trajectory = &self.run.trajectory;
        let mut reader = FrameReader::in_phase(self.run, moment.frame, moment.phase);
        let mut positions = NodeCache::<3>::new(self.run);
        for chunk in 0..trajectory.sizes().chunks() {
            let solution = reader.solution(chunk)?;
            let ends = positions.end_positions(&solution.nodes, trajectory)?;
            for (edge, [from, to]) in ends.into_iter().enumerate() {
                let mut of_whole_edge = Vec::new();
                if self.quantity.is_of_whole_edge() {
                    self.quantity.field().push_edge_row(&solution.edge(edge), &mut of_whole_edge);
                }
                let points: [Vertex; CURVE_SEGMENTS + 1] = std::array::from_fn(|index| {
                    let xi = index as f64 / CURVE_SEGMENTS as f64;
                    let sample = solution.edge(edge).sample(xi);
                    let at_point = self.quantity.in_sample(&sample);
                    let value: &[f64] = match &at_point {
                        Some(vector) => vector,
                        None => &of_whole_edge,
                    };
                    self.vertex(geometry::between(from, to, xi), &sample.displacement, value, moment.factor)
                });
                for (index, pair) in points.windows(2).enumerate() {
                    let fractions = [index, index + 1].map(|point| point as f64 / CURVE_SEGMENTS as f64);
                    raster.line(pair[0], pair[1], self.strokes.of(chunk, edge).between(fractions));
                }
                // The middle comes first, and so stands for a value that belongs to the whole edge.
                for index in [CURVE_SEGMENTS / 2].into_iter().chain(0..=CURVE_SEGMENTS) {
                    drawn.note(points[index], Spot { chunk, edge, xi: index as f64 / CURVE_SEGMENTS as f64 });
                }
            }
        }
        Ok(drawn)
    }
}

fn round_to_two_digits(value: f64) -> f64 {
    let unit = 10f64.powf(value.log10().floor() - 1.);
    (value / unit).round() * unit
}
