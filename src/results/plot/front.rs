//! The wave front's radius over time by direction, and the speeds fitted to it.
//!
//! Nodes are binned into sectors and rings around the source. In each frame and sector, the front is the outermost
//! radius at which the rings' mean amplitude reaches a set share of its peak. A wave that keeps its shape keeps that
//! point at a fixed distance from its crest, however much it has faded. If a second point, higher up, moves at another
//! speed, the shape is not kept, and the radius says nothing of the wave's speed.

use std::f64::consts::TAU;

use super::scene;
use crate::analysis::findings::{Chart, Series, Style};
use crate::digits::rounded;
use crate::error::Result;
use crate::results::frame::FrameReader;
use crate::results::run::StoredRun;
use crate::results::{Component, PlotSpec, Quantity};
use crate::units::{Dimension, Units};

/// The directions and the distances that are told apart. More resolve the front better, with fewer nodes in a bin.
const SECTORS: usize = 24;
const RINGS: usize = 128;
/// The share of the peak that marks the front.
const THRESHOLD: f64 = 0.2;
/// The share of the peak that marks the second point.
const HIGHER_THRESHOLD: f64 = 0.4;
/// The share by which the second point's speed may differ from the front's, in most directions.
const SPEED_TOLERANCE: f64 = 0.08;
/// A front strays from its line by at most this share of the way that is fitted, in the mean of squares.
const MOST_SCATTER: f64 = 0.1;
/// Beyond this share of the way to the boundary, a front already feels the boundary.
const BOUNDARY_SHARE: f64 = 0.9;
/// The fit leaves out this first share of the front's way, where the source's own width and duration still show.
const NEAR_FIELD: f64 = 0.4;
/// A front that grows by less than this factor has not left its source, and a fit to it would be noise.
const LEAST_GROWTH: f64 = 1.5;
/// Frames are read in batches of this many, until the front has left every sector.
const BATCH_FRAMES: usize = 16;
/// After each so many frames, one more is skipped between those that are read.
const THINNING_FRAMES: usize = 100;
/// A sector with fewer rings that have nodes is too coarse to follow a front in.
const LEAST_RINGS: usize = 8;
/// A line through fewer points says nothing of how steady the front is.
const LEAST_FITTED_POINTS: usize = 3;
/// A front that covers less than this share of the way to the boundary is not fitted.
const LEAST_TRAVEL: f64 = 0.05;

/// The criterion that a run, or one direction of it, does not meet.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NoFront {
    FieldOfEdges,
    AtRest,
    FewNodes,
    StaysNear,
    FewFrames,
    Unsteady,
    Disperses,
}

impl NoFront {
    /// The cause and its cure, as the command gives them.
    pub fn in_words(self) -> String {
        let cause = match self {
            Self::FieldOfEdges => "it needs a field of the nodes, such as the displacement".to_owned(),
            Self::AtRest => "the field is zero in every frame".to_owned(),
            Self::FewNodes => {
                format!("the nodes lie at fewer than {LEAST_RINGS} distances from the source; subdivide the edges")
            }
            Self::StaysNear => format!(
                "the motion does not spread to {LEAST_GROWTH} times its first radius before the run ends or it nears the boundary; \
                 use a short pulse from a source that is small beside the network"
            ),
            Self::FewFrames => format!(
                "fewer than {LEAST_FITTED_POINTS} frames show it on its way to the boundary; take shorter steps or store more \
                 frames, and use a source that is small beside the network"
            ),
            Self::Unsteady => format!(
                "its radius strays from a straight line by over {}% of its way, so it has no one speed",
                100. * MOST_SCATTER
            ),
            Self::Disperses => format!(
                "two points of its slope differ in speed by over {}%, so it does not keep its shape; use a shorter pulse, or the \
                 `component` of a wave that does not disperse",
                100. * SPEED_TOLERANCE
            ),
        };
        format!("no wave front was found: {cause}")
    }
}

/// Where the front is at one time.
#[derive(Clone, Copy)]
struct FrontPoint {
    time: f64,
    radius: f64,
}

/// The front in one direction.
pub struct Ray {
    /// From the first axis of the plane towards the second.
    pub degrees: f64,
    pub speed: f64,
    /// The share by which the speed of the second point differs.
    deformation: f64,
    /// The front in each frame.
    track: Vec<FrontPoint>,
    /// The two ends of the fitted line.
    fit: [FrontPoint; 2],
}

/// A wave that runs out from a source.
pub struct WaveFront {
    pub rays: Vec<Ray>,
    /// The source, along the two axes of the plane.
    pub center: [f64; 2],
}

/// Sums over the nodes of each sector and ring.
type Bins = Vec<[f64; RINGS]>;

/// Where a node lies, seen from the source.
struct PolarPlace {
    sector: usize,
    ring: usize,
    radius: f64,
}

/// Sorts one number of a nodal field into sectors and rings.
struct PolarBinning<'a> {
    run: &'a StoredRun,
    quantity: Quantity,
    component: Component,
    /// The two axes of the plane.
    plane: [usize; 2],
}

impl PolarBinning<'_> {
    /// The size of the chosen component at each node of a block.
    fn amplitudes(&self, frame: usize, block: usize) -> Result<Vec<f64>> {
        let values = FrameReader::new(self.run, frame).values(self.quantity, block)?;
        Ok(values.as_chunks::<3>().0.iter().map(|row| self.component.of_row(row).abs()).collect())
    }

    /// Where each node of a block is in the plane.
    fn plane_positions(&self, block: usize) -> Result<impl Iterator<Item = [f64; 2]>> {
        let positions = self.run.trajectory.positions(block)?;
        Ok(positions.into_iter().map(|position| self.plane.map(|axis| position[axis])))
    }

    /// The middle of the motion in the first of these frames that has any.
    fn source(&self, frames: &[usize]) -> Result<Option<[f64; 2]>> {
        for &frame in frames {
            let mut moment = [0.; 2];
            let mut total = 0.;
            for block in 0..self.run.trajectory.sizes().blocks() {
                for (place, amplitude) in self.plane_positions(block)?.zip(self.amplitudes(frame, block)?) {
                    moment = [0, 1].map(|i| moment[i] + amplitude * place[i]);
                    total += amplitude;
                }
            }
            if total > 0. {
                return Ok(Some(moment.map(|moment| moment / total)));
            }
        }
        Ok(None)
    }

    /// The place of each node of a block.
    fn locate(&self, block: usize, center: [f64; 2]) -> Result<Vec<PolarPlace>> {
        let [low, high] = self.run.trajectory.bounds();
        let farthest = [0, 1].map(|i| (center[i] - low[self.plane[i]]).max(high[self.plane[i]] - center[i]));
        let ring_width = farthest[0].hypot(farthest[1]) / RINGS as f64;
        let locate = |[x, y]: [f64; 2]| {
            let x = x - center[0];
            let y = y - center[1];
            // One more turn makes the angle positive. Each sector has its direction in its middle.
            let turns = y.atan2(x) / TAU + 1.;
            let sector = (turns * SECTORS as f64 + 0.5) as usize % SECTORS;
            let radius = (x * x + y * y).sqrt();
            let ring = ((radius / ring_width) as usize).min(RINGS - 1);
            PolarPlace { sector, ring, radius }
        };
        Ok(self.plane_positions(block)?.map(locate).collect())
    }

    /// Follows the front in each sector through these `frames`, until it nears the boundary.
    fn tracks(&self, frames: &[usize], center: [f64; 2]) -> Result<Vec<Track>> {
        let empty: Bins = vec![[0.; RINGS]; SECTORS];
        let mut tracks: Vec<Track> = Vec::new();
        for batch in frames.chunks(BATCH_FRAMES) {
            let mut counts = empty.clone();
            let mut radii = empty.clone();
            let mut sums = vec![empty.clone(); batch.len()];
            for block in 0..self.run.trajectory.sizes().blocks() {
                let places = self.locate(block, center)?;
                for &PolarPlace { sector, ring, radius } in &places {
                    counts[sector][ring] += 1.;
                    radii[sector][ring] += radius;
                }
                for (sums, &frame) in sums.iter_mut().zip(batch) {
                    for (place, amplitude) in places.iter().zip(self.amplitudes(frame, block)?) {
                        sums[place.sector][place.ring] += amplitude;
                    }
                }
            }
            tracks.resize_with(SECTORS, Track::default);
            for (sector, track) in tracks.iter_mut().enumerate() {
                track.radii = ring_means(&radii[sector], &counts[sector]);
                for (sums, &frame) in sums.iter().zip(batch) {
                    let amplitudes = ring_means(&sums[sector], &counts[sector]);
                    track.follow(self.run.times[frame], &amplitudes);
                }
            }
            if tracks.iter().all(|track| track.has_ended) {
                break;
            }
        }
        Ok(tracks)
    }
}

/// The mean in each ring that has nodes, from the `sums` over the rings' nodes and their `counts`.
fn ring_means(sums: &[f64], counts: &[f64]) -> Vec<f64> {
    let occupied = sums.iter().zip(counts).filter(|&(_, &count)| count > 0.);
    occupied.map(|(sum, count)| sum / count).collect()
}

/// The front in one sector, frame by frame.
#[derive(Default)]
struct Track {
    /// The mean radius of each ring that has nodes.
    radii: Vec<f64>,
    /// The front in each frame.
    points: Vec<FrontPoint>,
    /// The second point, at the higher threshold, in each frame.
    higher: Vec<FrontPoint>,
    /// The front has neared the boundary, or the sector has too few rings to follow it.
    has_ended: bool,
}

/// The line of least squares through times and radii.
struct FittedLine {
    mean: FrontPoint,
    speed: f64,
}

fn mean_over(points: &[FrontPoint], value: &dyn Fn(&FrontPoint) -> f64) -> f64 {
    points.iter().map(value).sum::<f64>() / points.len() as f64
}

impl FittedLine {
    fn through(points: &[FrontPoint]) -> Self {
        let time = mean_over(points, &|point| point.time);
        let radius = mean_over(points, &|point| point.radius);
        let covariance = mean_over(points, &|point| (point.time - time) * (point.radius - radius));
        let variance = mean_over(points, &|point| (point.time - time).powi(2));
        Self { mean: FrontPoint { time, radius }, speed: covariance / variance }
    }

    /// The point of the line at a `time`.
    fn at(&self, time: f64) -> FrontPoint {
        FrontPoint { time, radius: self.mean.radius + self.speed * (time - self.mean.time) }
    }
}

impl Track {
    /// The outermost radius at which the rings' `amplitudes` reach this `share` of their peak.
    fn radius(&self, amplitudes: &[f64], share: f64) -> Option<f64> {
        let level = share * amplitudes.iter().copied().fold(0., f64::max);
        let ring = amplitudes.iter().rposition(|&amplitude| amplitude > level)?;
        let Some(next) = amplitudes.get(ring + 1) else { return Some(self.radii[ring]) };
        let beyond = (amplitudes[ring] - level) / (amplitudes[ring] - next);
        Some(self.radii[ring] + beyond * (self.radii[ring + 1] - self.radii[ring]))
    }

    /// The radius of the last ring that has nodes.
    fn boundary(&self) -> f64 {
        self.radii[self.radii.len() - 1]
    }

    /// Adds the frame in which the rings have these amplitudes.
    fn follow(&mut self, time: f64, amplitudes: &[f64]) {
        self.has_ended |= amplitudes.len() < LEAST_RINGS;
        if self.has_ended {
            return;
        }
        let Some(radius) = self.radius(amplitudes, THRESHOLD) else { return };
        let Some(higher) = self.radius(amplitudes, HIGHER_THRESHOLD) else { return };
        self.has_ended = radius > BOUNDARY_SHARE * self.boundary();
        if !self.has_ended {
            self.points.push(FrontPoint { time, radius });
            self.higher.push(FrontPoint { time, radius: higher });
        }
    }

    /// Fits a line to the later part of the front's way out, if it has gone some way, and steadily.
    fn ray(mut self, degrees: f64) -> Result<Ray, NoFront> {
        if self.radii.len() < LEAST_RINGS {
            return Err(NoFront::FewNodes);
        }
        if self.points.len() < LEAST_FITTED_POINTS {
            return Err(NoFront::FewFrames);
        }
        let by_radius = |a: &usize, b: &usize| self.points[*a].radius.total_cmp(&self.points[*b].radius);
        let last = (0..self.points.len()).max_by(by_radius).unwrap_or(0);
        let innermost = (0..=last).min_by(by_radius).unwrap_or(0);
        let start = self.points[innermost].radius;
        let end = self.points[last].radius;
        if end < LEAST_GROWTH * start || end - start < LEAST_TRAVEL * self.boundary() {
            return Err(NoFront::StaysNear);
        }
        self.points.truncate(last + 1);
        let near_field = start + NEAR_FIELD * (end - start);
        let last_near = self.points.iter().rposition(|point| point.radius < near_field).ok_or(NoFront::StaysNear)?;
        let first = last_near + 1;
        let fitted = &self.points[first..];
        if fitted.len() < LEAST_FITTED_POINTS {
            return Err(NoFront::FewFrames);
        }
        let line = FittedLine::through(fitted);
        let higher_line = FittedLine::through(&self.higher[first..=last]);
        let from = line.at(self.points[first].time);
        let to = line.at(self.points[last].time);
        let scatter = mean_over(fitted, &|point| (point.radius - line.at(point.time).radius).powi(2)).sqrt();
        let deformation = (higher_line.speed / line.speed - 1.).abs();
        let is_steady = scatter < MOST_SCATTER * (to.radius - from.radius);
        if !is_steady {
            return Err(NoFront::Unsteady);
        }
        Ok(Ray { degrees, speed: line.speed, deformation, track: self.points, fit: [from, to] })
    }
}

/// The two axes between which a wave spreads: x and y, unless the network stands upright.
fn plane_of_waves(run: &StoredRun) -> [usize; 2] {
    let [x, y, z] = run.extent();
    if z <= 2. * x.min(y) {
        [0, 1]
    } else if x < y {
        [1, 2]
    } else {
        [0, 2]
    }
}

/// The frames to read of so many. The wave has usually crossed long before a long run ends, so later frames are read
/// ever more sparsely.
fn thinned_frames(count: usize) -> Vec<usize> {
    let mut frames = Vec::new();
    let mut frame = 0;
    while frame < count {
        frames.push(frame);
        frame += 1 + frame / THINNING_FRAMES;
    }
    frames
}

impl WaveFront {
    /// Follows the front of a transient run. If no wave runs out from a source, it says why not.
    pub fn find(run: &StoredRun, spec: &PlotSpec) -> Result<Result<Self, NoFront>> {
        let quantity = scene::quantity(run, spec)?;
        if !quantity.field().is_nodal() {
            return Ok(Err(NoFront::FieldOfEdges));
        }
        let component = spec.component.unwrap_or(Component::Magnitude);
        let polar = PolarBinning { run, quantity, component, plane: plane_of_waves(run) };
        let frames = thinned_frames(run.times.len());
        let center = if spec.center.is_some() { spec.center } else { polar.source(&frames)? };
        let Some(center) = center else { return Ok(Err(NoFront::AtRest)) };
        let mut rays = Vec::new();
        let mut failures = Vec::new();
        for (sector, track) in polar.tracks(&frames, center)?.into_iter().enumerate() {
            match track.ray(360. * sector as f64 / SECTORS as f64) {
                Ok(ray) => rays.push(ray),
                // Most sectors of a rod or a frame are empty, which says nothing of the wave.
                Err(NoFront::FewNodes) => {}
                Err(failure) => failures.push(failure),
            }
        }
        if rays.is_empty() {
            let count = |failure: &NoFront| failures.iter().filter(|&other| other == failure).count();
            let commonest = failures.iter().copied().max_by_key(count);
            return Ok(Err(commonest.unwrap_or(NoFront::FewNodes)));
        }
        // A coarse network scatters the second point in single directions, so the shape is judged as a whole.
        let shape_keeping = rays.iter().filter(|ray| ray.deformation < SPEED_TOLERANCE).count();
        if 2 * shape_keeping < rays.len() {
            return Ok(Err(NoFront::Disperses));
        }
        // The sectors between the eight main ones serve a network that lies along none of those.
        let is_main = |ray: &Ray| ray.degrees % 45. == 0.;
        if rays.iter().any(is_main) {
            rays.retain(is_main);
        }
        Ok(Ok(Self { rays, center }))
    }

    /// The radii over time, with the fitted lines.
    pub fn chart(&self, units: &Units) -> Chart {
        let curve = |points: &[FrontPoint]| points.iter().map(|point| (point.time, point.radius)).collect();
        let mut series = Vec::new();
        for ray in &self.rays {
            let speed = units.amount(ray.speed, 3, Dimension::Speed);
            let label = format!("{}°: {speed}", ray.degrees);
            series.push(Series { label, points: curve(&ray.track), style: Style::Dots });
            series.push(Series { label: String::new(), points: curve(&ray.fit), style: Style::Guide });
        }
        let [x, y] = self.center.map(|value| rounded(value, 3));
        Chart {
            title: "Wave front by direction, with its fitted speed".into(),
            x_label: units.label("time", Dimension::Time),
            y_label: units.label(&format!("distance from ({x}, {y})"), Dimension::Length),
            series,
            ..Chart::default()
        }
    }

    /// The speed against the direction.
    pub fn speeds(&self, units: &Units) -> Chart {
        let unit = units.spoken(self.rays.iter().map(|ray| ray.speed).fold(0., f64::max), Dimension::Speed);
        let points = self.rays.iter().map(|ray| (ray.degrees, unit.factor * ray.speed)).collect();
        // A hidden line makes the axes start at zero and go all the way round.
        let frame = Series { points: vec![(0., 0.), (360., 0.)], style: Style::Hidden, ..Series::default() };
        Chart {
            title: "Wave speed by direction".into(),
            x_label: "direction, in degrees".into(),
            y_label: unit.label("speed"),
            series: vec![Series { points, ..Series::default() }, frame],
            ..Chart::default()
        }
    }

    /// The speeds as a CSV table.
    pub fn table(&self) -> String {
        let row = |ray: &Ray| format!("{},{:e},{:e},{:e}\n", ray.degrees, ray.speed, ray.fit[0].time, ray.fit[1].time);
        format!("{}\n{}", Self::HEADER, self.rays.iter().map(row).collect::<String>())
    }

    /// The first line of [`Self::table`].
    pub const HEADER: &'static str = "degrees,speed,fitted_from,fitted_until";
}
