//! Charts of load cells, and of what probes read beside their displacements and rotations.

use serde_json::Value;

use super::histories::MOST_DETAILED_PROBES;
use crate::analysis::RESPONSE;
use crate::analysis::findings::{Chart, MOST_SHOWN_PROBES, Series, Style, shown_axes};
use crate::error::Result;
use crate::geometry::AXES;
use crate::results::TrajectoryLayout;
use crate::results::folder::{PROBES, SUPPORTS, TRAVEL};
use crate::results::run::StoredRun;
use crate::store::table::{ColumnFigures, StoredTable};
use crate::units::Dimension;

/// Three columns that a gauge may have, which one chart shows of all gauges.
pub struct GaugeReading {
    title: &'static str,
    quantity: &'static str,
    /// What follows a gauge's name in each column.
    suffixes: [&'static str; 3],
    dimension: Dimension,
    /// It is shown even if all gauges read zero.
    is_main: bool,
}

const fn reading(
    title: &'static str,
    quantity: &'static str,
    suffixes: [&'static str; 3],
    dimension: Dimension,
) -> GaugeReading {
    GaugeReading { title, quantity, suffixes, dimension, is_main: !matches!(dimension, Dimension::Moment) }
}

const OF_SUPPORTS: [GaugeReading; 2] = [
    reading("Forces that the supports exert", "force", ["fx", "fy", "fz"], Dimension::Force),
    reading("Moments that the supports exert", "moment", ["mx", "my", "mz"], Dimension::Moment),
];
const OF_PROBES: [GaugeReading; 6] = [
    reading("Velocities", "velocity", ["vx", "vy", "vz"], Dimension::Speed),
    reading("Accelerations", "acceleration", ["ax", "ay", "az"], Dimension::Acceleration),
    reading("Angular velocities", "angular velocity", ["wx", "wy", "wz"], Dimension::AngularSpeed),
    reading(
        "Angular accelerations",
        "angular acceleration",
        ["alphax", "alphay", "alphaz"],
        Dimension::AngularAcceleration,
    ),
    reading("Forces in edges", "force", ["N_start", "V1_start", "V2_start"], Dimension::Force),
    reading("Moments in edges", "moment", ["T_start", "M1_start", "M2_start"], Dimension::Moment),
];
/// The columns of `travel.csv` that go with each of [`OF_SUPPORTS`].
const TRAVELS: [GaugeReading; 2] = [
    reading("Force against travel", "travel", ["ux", "uy", "uz"], Dimension::Length),
    reading("Moment against turn", "turn", ["rx", "ry", "rz"], Dimension::Angle),
];
/// A moment below this share of the largest force times the network's size is what the solver has left.
const NOISE: f64 = 1e-7;
/// What a curve takes for each row: its columns, of which an amplitude has two, and its points.
const CURVE_ROW_BYTES: u64 = 2 * 8 + 16;

/// The gauges that a figure shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum GaugeKind {
    Supports,
    Probes,
}

impl GaugeKind {
    /// The most charts in its figure, and the most curves in all of them, for a run with this `layout`.
    fn most_curves(self, layout: &TrajectoryLayout) -> [usize; 2] {
        let tables = |key: &str| layout.pipeline[key].as_array().map_or(&[][..], Vec::as_slice);
        let (readings, gauges) = match self {
            Self::Supports => {
                (OF_SUPPORTS.len(), tables("support").iter().filter(|table| table["name"].is_string()).count())
            }
            Self::Probes => {
                let readings = |table: &Value| {
                    table["fields"].as_array().map_or(0, Vec::len) + 2 * usize::from(table["edge"].is_number())
                };
                let counts = Vec::from_iter(tables("probe").iter().map(readings).filter(|&count| count > 0));
                (counts.iter().sum::<usize>().min(OF_PROBES.len()), counts.len())
            }
        };
        let in_chart = (3 * gauges.min(MOST_DETAILED_PROBES)).max(gauges.min(MOST_SHOWN_PROBES));
        [readings.min(readings * gauges), readings * in_chart]
    }

    /// The memory that its figure takes at this `width`, if the run's tables have so many `rows`.
    pub fn bytes(self, layout: &TrajectoryLayout, rows: usize, width: usize) -> u64 {
        let [charts, curves] = self.most_curves(layout);
        charts as u64 * Chart::bytes(width) + CURVE_ROW_BYTES * (curves * rows) as u64
    }
}

/// A table with the columns of some gauges.
struct GaugeTable {
    table: StoredTable,
    figures: Vec<ColumnFigures>,
    /// Each quantity has two columns, for its real and its imaginary part.
    is_complex: bool,
}

/// Where a gauge has the three columns of a [`GaugeReading`].
struct GaugeColumns<'a> {
    name: &'a str,
    first: [usize; 3],
    /// About the largest size in each.
    peaks: [f64; 3],
}

impl GaugeTable {
    fn open(run: &StoredRun, name: &str) -> Result<Option<Self>> {
        let Some(table) = run.table(name)? else { return Ok(None) };
        Ok(Some(Self { figures: table.figures()?, table, is_complex: name == RESPONSE }))
    }

    /// The first gauges that have the columns of a `reading`, among those with these `names` if any are given.
    fn gauges(&self, reading: &GaugeReading, names: &[String]) -> Vec<GaugeColumns<'_>> {
        let parts = 1 + usize::from(self.is_complex);
        let ending = format!(".{}{}", reading.suffixes[0], if self.is_complex { ".re" } else { "" });
        let mut gauges = Vec::new();
        for (index, column) in self.table.names.iter().enumerate() {
            let Some(name) = column.strip_suffix(&ending) else { continue };
            let is_wanted = names.is_empty() || names.iter().any(|wanted| wanted == name);
            // A damaged header may end within a gauge.
            if is_wanted && index + 3 * parts <= self.figures.len() && gauges.len() < MOST_SHOWN_PROBES {
                let first = [0, 1, 2].map(|axis| index + parts * axis);
                let peaks =
                    first.map(|column| self.figures[column].largest.max(self.figures[column + parts - 1].largest));
                gauges.push(GaugeColumns { name, first, peaks });
            }
        }
        gauges
    }

    /// The values or the amplitudes of the quantities whose first `columns` these are.
    fn values(&self, columns: &[usize]) -> Result<Vec<Vec<f64>>> {
        let mut values = self.table.read(columns)?.columns;
        if self.is_complex {
            let imaginary = self.table.read(&Vec::from_iter(columns.iter().map(|column| column + 1)))?.columns;
            for (real, imaginary) in values.iter_mut().flatten().zip(imaginary.into_iter().flatten()) {
                *real = real.hypot(imaginary);
            }
        }
        Ok(values)
    }
}

fn largest_peak(gauges: &[GaugeColumns]) -> f64 {
    gauges.iter().flat_map(|gauge| gauge.peaks).fold(0., f64::max)
}

/// A chart for each thing that the gauges of a `kind` read, over time or frequency. Only those with these `names` are
/// shown, if any are given, and only one `axis` if that is.
pub fn readings(run: &StoredRun, kind: GaugeKind, names: &[String], axis: Option<usize>) -> Result<Vec<Chart>> {
    let (log, readings) = match kind {
        GaugeKind::Supports => (SUPPORTS, &OF_SUPPORTS[..]),
        GaugeKind::Probes => (PROBES, &OF_PROBES[..]),
    };
    let Some(table) = GaugeTable::open(run, if run.contents.is_history { log } else { RESPONSE })? else {
        return Ok(Vec::new());
    };
    let units = run.units();
    let (x_name, x_dimension) =
        if table.is_complex { ("frequency", Dimension::Frequency) } else { ("time", Dimension::Time) };
    let abscissas = table.table.read(&[table.table.index(x_name)?])?.columns.remove(0);
    let mut charts = Vec::new();
    let mut noise = 0.;
    for reading in readings {
        let gauges = table.gauges(reading, names);
        let peak = largest_peak(&gauges);
        if gauges.is_empty() || (!reading.is_main && peak <= noise) {
            continue;
        }
        noise = NOISE * peak * crate::geometry::norm(run.extent());
        let mut labels = Vec::new();
        let mut columns = Vec::new();
        for gauge in &gauges {
            for axis in shown_axes(gauge.peaks, axis, gauges.len() <= MOST_DETAILED_PROBES) {
                labels.push(format!("{}, {}", gauge.name, reading.suffixes[axis]));
                columns.push(gauge.first[axis]);
            }
        }
        let unit = units.spoken(peak, reading.dimension);
        let mut series = Vec::new();
        for (label, values) in labels.into_iter().zip(table.values(&columns)?) {
            let points = abscissas.iter().zip(values).map(|(&x, value)| (x, unit.factor * value)).collect();
            series.push(Series { label, points, style: Style::Line });
        }
        let quantity = unit.label(reading.quantity);
        charts.push(Chart {
            title: reading.title.to_owned(),
            x_label: units.label(x_name, x_dimension),
            y_label: if table.is_complex { format!("amplitude of the {quantity}") } else { quantity },
            log_y: table.is_complex,
            series,
            ..Chart::default()
        });
    }
    Ok(charts)
}

/// The force of each named support that moves against its travel, and its moment against its turn, along the axis on
/// which it goes farthest. Both are counted in the direction in which it does that.
pub fn travels(run: &StoredRun) -> Result<Vec<Chart>> {
    let (Some(motions), Some(loads)) = (GaugeTable::open(run, TRAVEL)?, GaugeTable::open(run, SUPPORTS)?) else {
        return Ok(Vec::new());
    };
    let size = crate::geometry::norm(run.extent());
    let mut charts = Vec::new();
    for (motion, load) in TRAVELS.iter().zip(&OF_SUPPORTS) {
        let held = loads.gauges(load, &[]);
        let mut curves = Vec::new();
        for gauge in motions.gauges(motion, &[]) {
            let Some(cell) = held.iter().find(|cell| cell.name == gauge.name) else { continue };
            // A component that the support leaves free moves without any force.
            let axis = shown_axes([0, 1, 2].map(|axis| gauge.peaks[axis] * cell.peaks[axis]), None, false)[0];
            let travel = motions.values(&[gauge.first[axis]])?.remove(0);
            let force = loads.values(&[cell.first[axis]])?.remove(0);
            let is_negative = !travel.contains(&gauge.peaks[axis]);
            let (sign, minus) = if is_negative { (-1., "−") } else { (1., "") };
            let mut points =
                Vec::from_iter(travel.iter().zip(force).map(|(travel, force)| (sign * travel, sign * force)));
            if !run.contents.is_history {
                points.insert(0, (0., 0.));
            }
            let way = if motion.dimension == Dimension::Angle { "about" } else { "along" };
            let series =
                Series { label: format!("{}, {way} {minus}{}", gauge.name, AXES[axis]), points, style: Style::Line };
            curves.push((gauge.peaks[axis], cell.peaks[axis], series));
        }
        let least_travel = if motion.dimension == Dimension::Angle { 0. } else { f64::EPSILON * size };
        curves.retain(|&(travel, force, _)| travel > least_travel && force > 0.);
        if !curves.is_empty() {
            charts.push(travel_chart(run, [motion, load], curves));
        }
    }
    Ok(charts)
}

/// The chart of a `load` against a `motion`. Each of the `curves` comes after its largest motion and its largest load.
fn travel_chart(run: &StoredRun, [motion, load]: [&GaugeReading; 2], curves: Vec<(f64, f64, Series)>) -> Chart {
    let x_unit = run.units().spoken(curves.iter().map(|curve| curve.0).fold(0., f64::max), motion.dimension);
    let y_unit = run.units().spoken(curves.iter().map(|curve| curve.1).fold(0., f64::max), load.dimension);
    let mut series = Vec::from_iter(curves.into_iter().map(|(.., series)| series));
    for (x, y) in series.iter_mut().flat_map(|series| &mut series.points) {
        *x *= x_unit.factor;
        *y *= y_unit.factor;
    }
    Chart {
        title: motion.title.to_owned(),
        x_label: x_unit.label(motion.quantity),
        y_label: y_unit.label(load.quantity),
        series,
        ..Chart::default()
    }
}
