//! The amplitude of the waves along a sample, by wave number and frequency.
//!
//! The field is averaged over each cross-section, and transformed along the sample and over time. A first, rough scan
//! finds how far the amplitudes reach, and a second one fills the picture within that range.

mod direction;
mod pixels;
mod resampling;
mod scan;
mod stations;

use pixels::WavePixels;
use resampling::{Detail, Resampling};
use scan::WaveScan;
use stations::Stations;

use super::scene::{self, Scene};
use crate::digits::rounded;
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::results::picture::{Canvas, ColorMap, PictureFormat, PictureMedium};
use crate::results::run::StoredRun;
use crate::results::{Component, PlotKind, PlotSpec, Quantity};
use crate::store::files::Partial;
use crate::units::Dimension;

/// The colours span this factor in amplitude. A wider span would show more of the window's side lobes.
const AMPLITUDE_RANGE: f64 = 1e3;
/// The axes reach this many times as far as any amplitude that has a colour.
const AXIS_MARGIN: f64 = 1.1;
/// An axis reaches at least so many cycles over the whole sample or the whole run, if those are resolved.
const LEAST_CYCLES: f64 = 8.;
/// With fewer frames or stations, one peak would fill the picture.
const LEAST_FRAMES: usize = 16;
const LEAST_STATIONS: usize = 8;
/// A plot that nobody has asked for needs a sample that is so many times as long as it is wide, with so many stations.
const UNASKED_LENGTH_RATIO: f64 = 5.;
const UNASKED_STATIONS: usize = 32;
/// A plot that nobody has asked for needs so many frames, with at most so many nodes in all of them together.
const UNASKED_FRAMES: std::ops::RangeInclusive<usize> = 64..=4096;
const UNASKED_NODES: usize = 4_000_000;

/// What a run lacks for this plot.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum NoDispersion {
    /// Nobody has asked for the plot, and the sample is not long, or the plot would be coarse or costly.
    Unasked,
    FieldOfEdges,
    /// The run has only so many frames.
    FewFrames(usize),
    /// The nodes make only so many stations.
    FewStations(usize),
    /// The period is more than half of this length of the sample.
    FewPeriods(f64),
    AtRest,
}

impl NoDispersion {
    /// The cause and its cure, as the command gives them.
    pub fn in_words(self) -> String {
        let need = match self {
            Self::Unasked => "to be asked for by its kind".to_owned(),
            Self::FieldOfEdges => "a field of the nodes: displacement, rotation or velocity".to_owned(),
            Self::FewFrames(frames) => format!(
                "at least {LEAST_FRAMES} frames spread over the run, and there are {frames}; take more steps, or lower \
                 output.every"
            ),
            Self::FewStations(stations) => format!(
                "nodes at {LEAST_STATIONS} or more places spread along the sample, and there are {stations}; subdivide \
                 the edges, or choose another `direction`"
            ),
            Self::FewPeriods(length) => {
                format!("a `period` of at most half the sample's length, which is {}", rounded(length, 4))
            }
            Self::AtRest => "some motion along the sample, and the field has none".to_owned(),
        };
        format!("the dispersion plot needs {need}")
    }
}

impl PlotSpec {
    /// Whether it names the dispersion plot, or has a key that only that plot reads.
    pub(super) fn asks_for_dispersion(&self) -> bool {
        self.kind == Some(PlotKind::Dispersion) || self.direction.is_some() || self.period.is_some()
    }
}

/// The waves along a sample.
pub struct Dispersion {
    pub pixels: WavePixels,
    /// The direction of the waves, of length 1.
    pub direction: Vec3,
    quantity: Quantity,
    component: Component,
    period: Option<f64>,
    /// The amplitude of the brightest colour.
    limit: f64,
    width: usize,
}

impl Dispersion {
    /// The least memory for a picture of this `width`, of a run with so many `nodes` and `frames`. It leaves out that
    /// for reading a frame.
    pub fn bytes(nodes: usize, frames: usize, width: usize) -> u64 {
        bytes_with(nodes, Stations::most(nodes), frames, width)
    }

    /// Finds the waves of a transient run, for a picture of this `width`. If it cannot, it says what the run lacks.
    pub fn find(run: &StoredRun, spec: &PlotSpec, width: usize) -> Result<Result<Self, NoDispersion>> {
        let Some(direction) = direction_of(run, spec)? else { return Ok(Err(NoDispersion::Unasked)) };
        let scan = match scan_along(run, spec, direction, width)? {
            Ok(scan) => scan,
            Err(lack) => return Ok(Err(lack)),
        };
        let Some(mut highest) = reach_of_waves(&scan, spec.limit)? else { return Ok(Err(NoDispersion::AtRest)) };
        let mut ends = highest;
        if let Some(period) = spec.period {
            ends[0] = (0.5 / period).min(scan.resolved()[0]);
            highest[0] = highest[0].max(ends[0]);
        }

        let size = ColorMap::panel_size(width);
        let spans = [scan.in_space.span, scan.in_time.span];
        // Padding helps only while a cycle over the span takes several pixels.
        let detail = |i: usize| if 2. * ends[i] * spans[i] < size[i] as f64 { Detail::Fine } else { Detail::Fair };
        let mut pixels = WavePixels::new(size, ends, spec.period.is_some());
        scan.for_each_column(highest, [detail(0), detail(1)], &mut |column| pixels.add(&column))?;
        let limit = spec.limit.unwrap_or(pixels.strongest.amplitude);
        let component = spec.component.unwrap_or(Component::Magnitude);
        Ok(Ok(Self { pixels, direction, quantity: scan.quantity, component, period: spec.period, limit, width }))
    }

    /// The first line of its table.
    pub const HEADER: &'static str = "wave_number,frequency,amplitude";

    /// Writes as CSV the pixels that are brighter than the darkest colour.
    pub fn write_table(&self, file: &mut Partial) -> Result<()> {
        let WavePixels { size, ends, amplitudes, .. } = &self.pixels;
        file.append(format!("{}\n", Self::HEADER).as_bytes())?;
        for (index, amplitude) in
            amplitudes.iter().enumerate().filter(|&(_, &value)| value > self.limit / AMPLITUDE_RANGE)
        {
            let pixel = [index / size[1], index % size[1]];
            let [wave_number, frequency] = [0, 1].map(|i| ends[i] * pixel[i] as f64 / (size[i] - 1) as f64);
            file.append(format!("{wave_number:.5e},{frequency:.5e},{amplitude:.5e}\n").as_bytes())?;
        }
        Ok(())
    }

    /// The picture, in the units of the `run`, with the user's `own_title` if there is one.
    pub fn draw(&self, run: &StoredRun, own_title: Option<&str>, format: PictureFormat) -> Result<Canvas> {
        let units = run.units();
        let field = self.quantity.field();
        let direction = self.direction.map(|part| rounded((1e3 * part).round() / 1e3, 3)).join(", ");
        let mut title = format!("Waves along ({direction})");
        if let Some(period) = self.period {
            title += &format!(", folded for a period of {}", run.amount(period, 4, Dimension::Length));
        }
        let mut value_label = match self.component {
            Component::Magnitude => format!("amplitude of {}", field.name()),
            axis => format!("amplitude of {} {}", field.name(), geometry::AXES[axis as usize]),
        };
        if let Some(dimension) = field.dimension() {
            value_label = units.label(&value_label, dimension);
        }
        let strongest = self.pixels.strongest;
        let range = [self.limit / AMPLITUDE_RANGE, self.limit];
        let subtitle = format!(
            "peak {} at ({}, {}); colours from {} to {}",
            rounded(strongest.amplitude, 2),
            rounded(strongest.wave_number, 3),
            rounded(strongest.frequency, 3),
            rounded(range[0], 2),
            rounded(range[1], 2),
        );
        let map = ColorMap {
            title: own_title.map_or(title, str::to_owned),
            subtitle,
            x_label: format!("wave number, in cycles per {}", units.length().unwrap_or("unit length")),
            y_label: units.label("frequency", Dimension::Frequency),
            value_label,
            ends: self.pixels.ends,
            range,
            values: &self.pixels.amplitudes,
        };
        map.draw(PictureMedium { width: self.width, format })
    }
}

/// The least memory for a picture of this `width`, if the `nodes` make so many `stations`.
fn bytes_with(nodes: usize, stations: usize, frames: usize, width: usize) -> u64 {
    let [columns, rows] = ColorMap::panel_size(width);
    let pixels = (size_of::<f64>() * columns * rows) as u64;
    let scanning = Stations::bytes(nodes) + WaveScan::bytes(stations, frames);
    pixels + scanning.max(ColorMap::bytes(width))
}

/// The direction of the waves. There is none if nobody has asked for the plot and the run does not call for it.
fn direction_of(run: &StoredRun, spec: &PlotSpec) -> Result<Option<Vec3>> {
    if let Some(direction) = spec.direction {
        // The squares of very large or very small components would leave the range of numbers.
        let largest = direction.into_iter().map(f64::abs).fold(0., f64::max);
        return Ok(Some(geometry::unit(direction.map(|part| part / largest))));
    }
    let frames = run.times.len();
    let is_cheap = UNASKED_FRAMES.contains(&frames) && frames * run.trajectory.sizes().nodes <= UNASKED_NODES;
    if !spec.asks_for_dispersion() && !is_cheap {
        return Ok(None);
    }
    let axes = direction::principal_axes(&run.trajectory)?;
    let is_wanted = spec.asks_for_dispersion() || direction::is_long(&run.trajectory, axes, UNASKED_LENGTH_RATIO)?;
    Ok(is_wanted.then_some(axes[0]))
}

/// The times of the frames that are used. A last one that comes early is left out, since the window gives it no weight
/// and even times are quicker to transform.
fn used_times(times: &[f64]) -> &[f64] {
    match times {
        [.., first, second, last] if last - second < 0.999 * (second - first) => &times[..times.len() - 1],
        _ => times,
    }
}

/// The number of even places that would resolve as much as a `resampling` does.
fn even_places(resampling: &Resampling) -> usize {
    (resampling.span / resampling.gap).round() as usize + 1
}

/// Prepares the scan of a `run` along a `direction`, for a picture of this `width`, or says what the run lacks.
fn scan_along<'a>(
    run: &'a StoredRun,
    spec: &PlotSpec,
    direction: Vec3,
    width: usize,
) -> Result<Result<WaveScan<'a>, NoDispersion>> {
    let quantity = scene::quantity(run, spec)?;
    if !quantity.field().is_nodal() {
        return Ok(Err(NoDispersion::FieldOfEdges));
    }
    if run.times.len() < LEAST_FRAMES {
        return Ok(Err(NoDispersion::FewFrames(run.times.len())));
    }
    let times = used_times(&run.times);
    let in_time = Resampling::new(times);
    let spread_frames = even_places(&in_time) + run.times.len() - times.len();
    if spread_frames < LEAST_FRAMES {
        return Ok(Err(NoDispersion::FewFrames(spread_frames)));
    }

    let stations = Stations::find(run, direction)?;
    let bytes = bytes_with(run.trajectory.sizes().nodes, stations.count(), times.len(), width);
    // A plot that nobody has asked for fits wherever a picture of the network does, and so never raises the budget.
    if !spec.asks_for_dispersion() && (stations.count() < UNASKED_STATIONS || bytes > Scene::bytes(width)) {
        return Ok(Err(NoDispersion::Unasked));
    }
    if stations.count() < LEAST_STATIONS {
        return Ok(Err(NoDispersion::FewStations(stations.count())));
    }
    let in_space = Resampling::new(&stations.places());
    if even_places(&in_space) < LEAST_STATIONS {
        return Ok(Err(NoDispersion::FewStations(even_places(&in_space))));
    }
    if spec.period.is_some_and(|period| 2. * period > 1.001 * in_space.span) {
        return Ok(Err(NoDispersion::FewPeriods(in_space.span)));
    }

    let components = match spec.component {
        None | Some(Component::Magnitude) => 0..3,
        Some(axis) => axis as usize..axis as usize + 1,
    };
    // The other half is left to the allocator, which may not have returned one group of histories before the next.
    let spare_bytes = run.budget.spare(bytes + run.reader_bytes()) / 2;
    Ok(Ok(WaveScan { run, quantity, components, stations, in_space, frames: times.len(), in_time, spare_bytes }))
}

/// The wave number and the frequency up to which there are amplitudes that have a colour, unless nothing moves.
/// The colours end at the `limit`, or else at the greatest amplitude.
fn reach_of_waves(scan: &WaveScan, limit: Option<f64>) -> Result<Option<[f64; 2]>> {
    // Each wave number and each frequency, with its greatest amplitude.
    let mut by_wave_number: Vec<(f64, f64)> = Vec::new();
    let mut by_frequency: Vec<(f64, f64)> = Vec::new();
    let resolved = scan.resolved();
    scan.for_each_column(resolved, [Detail::Rough; 2], &mut |column| {
        by_wave_number.push((column.wave_number, column.amplitudes.iter().copied().fold(0., f64::max)));
        by_frequency.resize(column.amplitudes.len(), (0., 0.));
        for (bin, (kept, &amplitude)) in by_frequency.iter_mut().zip(column.amplitudes).enumerate() {
            *kept = (bin as f64 * column.frequency_step, amplitude.max(kept.1));
        }
    })?;
    let greatest = by_wave_number.iter().map(|&(_, amplitude)| amplitude).fold(0., f64::max);
    if greatest == 0. {
        return Ok(None);
    }
    let faintest = limit.unwrap_or(greatest) / AMPLITUDE_RANGE;
    let reach = |profile: &[(f64, f64)], span: f64| {
        let last = profile.iter().rfind(|&&(_, amplitude)| amplitude >= faintest);
        let cycles = last.map_or(0., |&(cycles, _)| cycles);
        (AXIS_MARGIN * cycles).max(LEAST_CYCLES / span)
    };
    let wave_number = reach(&by_wave_number, scan.in_space.span);
    let frequency = reach(&by_frequency, scan.in_time.span);
    Ok(Some([wave_number.min(resolved[0]), frequency.min(resolved[1])]))
}
