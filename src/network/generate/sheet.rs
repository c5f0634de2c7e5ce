//! Random sheets of straight fibres: the synthetic paper, and the flat mikado.

use std::f64::consts::PI;
use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{Exp1, StandardNormal};

use super::crossings::{Crossing, for_each_crossing};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::columns::{self, EdgeProperties};
use crate::network::draft::{DraftEdge, DraftNetwork, NONE, require_counts};
use crate::network::material::shapes::SectionGeometry;
use crate::network::recipe::generator::{Family, Generator, key};
use crate::network::repair::cut::{self, Cut};
use crate::store::Buffer;

/// What a refusal calls the work.
const WORK: &str = "generating the network";

/// Sheets scatter in size by a few per cent. With this stream of the generator, those of seed 1 have the sizes that
/// the benchmarks call for: about 106,000 nodes at size 2000, and over 10.2 million at size 19500.
const STREAM: u64 = 870;

/// The room for a sheet is larger than expected by so many standard deviations of its number of fibres. More would
/// refuse sheets that fit, and less would refuse some only after they are drawn.
const SIZE_DEVIATIONS: f64 = 6.;
/// The crossings in plan may exceed the limit on nodes by this factor, since they are only visited and not held.
const CROSSINGS_PER_LIMIT: f64 = 100.;
/// An end lies on a side of the square if it misses it only by this share of the region in which fibres fall.
const ON_SIDE: f64 = 1e-12;

/// The properties that the paper's edges come with: the six stiffnesses, the two widths and the mass per length.
const COLUMNS: [usize; 9] = [1, 2, 3, 4, 5, 6, columns::WIDTHS, columns::WIDTHS + 1, columns::INERTIA];

/// The expected size of a random network.
pub struct Estimate {
    pub nodes: f64,
    pub edges: f64,
    /// The bytes of its properties.
    pub row_bytes: f64,
}

/// The parameters of a sheet, with all defaults filled in. [`Generator`] says what they mean.
pub struct Sheet {
    size: f64,
    seed: u64,
    fibre_length: f64,
    length_per_area: f64,
    alignment: f64,
    /// What a flat sheet does not have.
    paper: Option<Paper>,
}

/// The parameters that paper has beyond those of a flat sheet.
struct Paper {
    thickness: f64,
    slope: f64,
    fibre_widths: [f64; 2],
    fibre_spread: [f64; 2],
    youngs_modulus: f64,
    density: f64,
    shear_ratio: f64,
    bond_gap: [f64; 2],
    bond_width: f64,
    bond_spread: f64,
    bond_stiffness: f64,
}

/// The expected numbers in a sheet as it is seen from above.
struct PlanCounts {
    /// The fibres that reach the square.
    fibres: f64,
    /// The places in the square where two of them cross.
    crossings: f64,
}

impl Paper {
    fn new(given: &Generator) -> Self {
        Self {
            thickness: given.thickness.unwrap_or(60.),
            slope: given.slope.unwrap_or(0.01),
            fibre_widths: given.fibre_widths.unwrap_or([1.5, 21.]),
            fibre_spread: given.fibre_spread.unwrap_or([0.3, 0.2]),
            youngs_modulus: given.youngs_modulus.unwrap_or(4e4),
            density: given.density.unwrap_or(1.5e-15),
            shear_ratio: given.shear_ratio.unwrap_or(1. / 9.),
            bond_gap: given.bond_gap.unwrap_or([0.01, 3.9]),
            bond_width: given.bond_width.unwrap_or(15. * (-0.5f64).exp()),
            bond_spread: given.bond_spread.unwrap_or(0.8),
            bond_stiffness: given.bond_stiffness.unwrap_or(0.01),
        }
    }

    /// The properties of a rectangular fibre or bond, whose stiffness is that of the paper times a `stiffness_factor`.
    fn properties(&self, widths: [f64; 2], stiffness_factor: f64, density: f64) -> EdgeProperties {
        let profile = SectionGeometry::Rectangle(widths);
        let area = profile.area();
        let e = stiffness_factor * self.youngs_modulus;
        let [i1, i2] = profile.moments();
        let shear = self.shear_ratio * e * area;
        // G is kG over the 5/6 of a rectangle, and J is that of an ellipse with these moments.
        let torsion = 1.2 * self.shear_ratio * e * 4. * i1 * i2 / (i1 + i2);
        let row = [e * area, shear, shear, torsion, e * i1, e * i2, widths[0], widths[1], density * area];
        let mut values = EdgeProperties::NONE;
        for (column, value) in COLUMNS.into_iter().zip(row) {
            values.set(column, value);
        }
        values
    }

    /// The share of the crossings in plan at which two fibres of this length are less than a `gap` apart in height.
    fn share_within(&self, gap: f64, fibre_length: f64) -> f64 {
        let thickness = self.thickness;
        if gap >= thickness {
            return 1.;
        }
        // The difference of two uniform heights has a triangular density, whose peak the slopes blunt.
        let blur = self.slope * fibre_length / (3. * PI).sqrt();
        let blurred_gap = (gap * gap + 4. * blur * blur).sqrt().min(thickness);
        gap / thickness * (2. - blurred_gap / thickness)
    }
}

/// A draw from the normal distribution with the mean zero and this standard `deviation`.
fn gaussian(random: &mut ChaCha8Rng, deviation: f64) -> f64 {
    deviation * random.sample::<f64, _>(StandardNormal)
}

/// The number of points of a Poisson process of which `mean` are expected.
fn poisson_count(random: &mut ChaCha8Rng, mean: f64) -> usize {
    let mut count = 0;
    let mut time: f64 = random.sample(Exp1);
    while time < mean {
        count += 1;
        time += random.sample::<f64, _>(Exp1);
    }
    count
}

impl Sheet {
    pub fn new(given: &Generator) -> Self {
        let is_paper = given.kind == Family::Paper;
        let size = given.size.unwrap_or(if is_paper { 2000. } else { 1. });
        let fibre_length = given.fibre_length.unwrap_or(if is_paper { 1500. } else { size / 5. });
        let length_per_area = given.length_per_area.unwrap_or(if is_paper { 0.6 } else { 20. / fibre_length });
        let alignment = given.alignment.unwrap_or(if is_paper { 0.6 } else { 0. });
        let paper = if is_paper { Some(Paper::new(given)) } else { None };
        Self { size, seed: given.seed.unwrap_or(1), fibre_length, length_per_area, alignment, paper }
    }

    /// The von Mises density of `twice` the angle between a fibre and x, scaled so that its peak is 1.
    fn angle_weight(&self, twice: f64) -> f64 {
        (self.alignment * (twice.cos() - 1.)).exp()
    }

    fn plan_counts(&self) -> PlanCounts {
        // The mean of a function of a fibre's angle is a midpoint sum over twice that angle, from -π to π.
        let midpoints: Vec<f64> = (0..128).map(|i| (f64::from(i) + 0.5) * PI / 64. - PI).collect();
        let total_weight: f64 = midpoints.iter().map(|&twice| self.angle_weight(twice)).sum();
        let mean = |function: &dyn Fn(f64) -> f64| {
            let sum: f64 = midpoints.iter().map(|&twice| self.angle_weight(twice) * function(twice / 2.)).sum();
            sum / total_weight
        };
        // Two fibres cross with a chance that goes with the sine of the angle between them.
        let mean_sine = mean(&|first| mean(&|second| (first - second).sin().abs()));
        // A fibre also reaches the square from outside, as far as it extends along x and y.
        let mean_extent = mean(&|angle| angle.sin().abs() + angle.cos());
        let reach = self.size + self.fibre_length * mean_extent;
        let length = self.length_per_area * self.size;
        let fibres = length * reach / self.fibre_length;
        let crossings = length * length * mean_sine / 2.;
        PlanCounts { fibres, crossings }
    }

    pub fn estimate(&self) -> Estimate {
        let PlanCounts { fibres, crossings } = self.plan_counts();
        let Some(paper) = &self.paper else {
            return Estimate { nodes: 2. * fibres + crossings, edges: fibres + 2. * crossings, row_bytes: 0. };
        };
        let [least_gap, most_gap] = paper.bond_gap;
        let bonded_share =
            paper.share_within(most_gap, self.fibre_length) - paper.share_within(least_gap, self.fibre_length);
        let bonds = crossings * bonded_share;
        let row_bytes = 8. * COLUMNS.len() as f64 * (fibres + bonds);
        Estimate { nodes: 2. * (fibres + bonds), edges: fibres + 3. * bonds, row_bytes }
    }

    /// The length over which the fibres' centres fall, along an axis that `is_periodic` or not.
    fn range_of_centres(&self, is_periodic: bool) -> f64 {
        if is_periodic { self.size } else { self.size + self.fibre_length }
    }

    /// Fills an empty draft with the sheet, and returns the corners of its box.
    pub fn generate(&self, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<[Vec3; 2]> {
        let blame = |e: crate::Error| e.at_key(key("size"));
        let estimate = self.estimate();
        let area_of_centres = self.range_of_centres(periodic[0]) * self.range_of_centres(periodic[1]);
        let thrown = self.length_per_area * area_of_centres / self.fibre_length;
        if self.paper.is_some() {
            draft.rows.declare(COLUMNS);
            draft.reader_bytes = 0;
        } else {
            // A flat sheet has two cuts for each node, which is more than the draft allows for.
            draft.reader_bytes = (size_of::<Cut>() as f64 * estimate.nodes) as u64;
        }
        // With room for an unusually large sheet, so that the memory asked for here will do.
        let in_plan = self.plan_counts();
        let margin = 1. + SIZE_DEVIATIONS / (1. + in_plan.fibres).sqrt();
        draft.reserve(WORK, margin * estimate.nodes, margin * estimate.edges).map_err(blame)?;
        require_counts("the fibres before clipping", 2. * thrown, thrown).map_err(blame)?;
        require_counts("the sheet in plan", in_plan.crossings / CROSSINGS_PER_LIMIT, 0.).map_err(blame)?;

        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(STREAM);
        for _ in 0..poisson_count(&mut random, thrown) {
            self.throw_fibre(&mut random, periodic, draft)?;
        }
        self.join_fibres(&mut random, 2 * estimate.edges as usize, draft)?;
        let thickness = self.paper.as_ref().map_or(0., |paper| paper.thickness);
        Ok([[0.; 3], [self.size, self.size, thickness]])
    }

    /// Cuts the fibres where they meet. Those of paper get a bond there, and flat ones share a node.
    fn join_fibres(&self, random: &mut ChaCha8Rng, expected_cuts: usize, draft: &mut DraftNetwork) -> Result<()> {
        let mut cuts = Buffer::with_capacity(expected_cuts)?;
        let fibres = draft.edges.len();
        // A joint adds a node on each fibre and a bond between them, or else one node that both share.
        let nodes_each = if self.paper.is_some() { 2 } else { 1 };
        let edges_each = if self.paper.is_some() { 3 } else { 2 };
        for_each_crossing(draft, self.size, self.length_per_area, |Crossing { edges, at, gap }| {
            let is_joint = match &self.paper {
                Some(paper) => (paper.bond_gap[0]..=paper.bond_gap[1]).contains(&gap),
                None => true,
            };
            if is_joint {
                let first_slot = (cuts.len() / 2 * nodes_each) as u32;
                let last_slot = first_slot + nodes_each as u32 - 1;
                cuts.push(Cut { edge: edges[0], slot: first_slot, at: at[0] })?;
                cuts.push(Cut { edge: edges[1], slot: last_slot, at: at[1] })?;
            }
            Ok(())
        })?;
        let joints = cuts.len() / 2;
        let all_nodes = 2 * fibres + nodes_each * joints;
        let all_edges = fibres + edges_each * joints;
        draft.reserve(WORK, all_nodes as f64, all_edges as f64)?;
        let mut nodes = Buffer::zeroed(nodes_each * joints)?;
        nodes.fill(NONE);
        cut::split(draft, &mut cuts, &mut nodes)?;
        drop(cuts);
        if let Some(paper) = &self.paper {
            for &ends in nodes.as_chunks::<2>().0 {
                let side = paper.bond_width * gaussian(random, paper.bond_spread).exp();
                let without_mass = paper.properties([side; 2], paper.bond_stiffness, 0.);
                let row = draft.rows.push(&without_mass)?;
                draft.add_edge(DraftEdge { row, ..DraftEdge::new(0, ends) })?;
            }
        }
        Ok(())
    }

    /// Draws the angle between a fibre and x, by rejection.
    fn draw_angle(&self, random: &mut ChaCha8Rng) -> f64 {
        loop {
            let twice = PI * (2. * random.random::<f64>() - 1.);
            if random.random::<f64>() <= self.angle_weight(twice) {
                return twice / 2.;
            }
        }
    }

    /// Draws the two ends of a fibre.
    fn draw_ends(&self, random: &mut ChaCha8Rng, periodic: [bool; 3]) -> [Vec3; 2] {
        let half = self.fibre_length / 2.;
        let x = random.random::<f64>() * self.range_of_centres(periodic[0]) - half;
        let y = random.random::<f64>() * self.range_of_centres(periodic[1]) - half;
        let angle = self.draw_angle(random);
        let mut z = 0.;
        let mut slope = 0.;
        if let Some(paper) = &self.paper {
            z = random.random::<f64>() * paper.thickness;
            slope = gaussian(random, paper.slope);
        }
        let point_at = |along: f64| [x + along * angle.cos(), y + along * angle.sin(), z + along * slope];
        [point_at(-half), point_at(half)]
    }

    /// The numbers of periods by which a fibre between two points can be shifted along an `axis` and reach the square.
    fn shifts(&self, [from, to]: [Vec3; 2], axis: usize, is_periodic: bool) -> RangeInclusive<i64> {
        if !is_periodic {
            return 0..=0;
        }
        let least = -from[axis].max(to[axis]) / self.size;
        let most = (self.size - from[axis].min(to[axis])) / self.size;
        least.ceil() as i64..=most.floor() as i64
    }

    /// Adds what lies inside the square of one random fibre, and of its images.
    fn throw_fibre(&self, random: &mut ChaCha8Rng, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<()> {
        let ends = self.draw_ends(random, periodic);
        let first_edge = draft.edges.len();
        for along_x in self.shifts(ends, 0, periodic[0]) {
            for along_y in self.shifts(ends, 1, periodic[1]) {
                let periods = [along_x as f64, along_y as f64, 0.];
                let image = ends.map(|end| std::array::from_fn(|i| end[i] + periods[i] * self.size));
                self.add_inside(image, draft)?;
            }
        }
        let has_landed = draft.edges.len() > first_edge;
        if has_landed && let Some(paper) = &self.paper {
            let widths = [0, 1].map(|i| paper.fibre_widths[i] * gaussian(random, paper.fibre_spread[i]).exp());
            let row = draft.rows.push(&paper.properties(widths, 1., paper.density))?;
            for edge in &mut draft.edges[first_edge..] {
                edge.row = row;
            }
        }
        Ok(())
    }

    /// Moves a `coordinate` that misses a side of the square only by rounding onto it, so that `x == 0` finds a clipped end.
    fn snap_to_side(&self, coordinate: f64) -> f64 {
        let rounding = ON_SIDE * (self.fibre_length / 2. + self.size);
        for side in [0., self.size] {
            if (coordinate - side).abs() < rounding {
                return side;
            }
        }
        coordinate
    }

    /// Adds the part that is inside the square of the line between two points.
    fn add_inside(&self, [from, to]: [Vec3; 2], draft: &mut DraftNetwork) -> Result<()> {
        let square = [[0., 0., f64::NEG_INFINITY], [self.size, self.size, f64::INFINITY]];
        let Some(span) = geometry::clip(from, to, square) else { return Ok(()) };
        let mut nodes = [0; 2];
        for end in 0..2 {
            let [x, y, z] = geometry::between(from, to, span[end]);
            nodes[end] = draft.add_node([self.snap_to_side(x), self.snap_to_side(y), z])?;
        }
        draft.add_edge(DraftEdge::new(0, nodes))
    }
}
