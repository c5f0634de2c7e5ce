//! Random sheets of straight fibres: the synthetic paper, and the flat mikado.

use std::f64::consts::PI;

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
/// An end within this share of the region in which fibres fall lies on a side of the square, but for rounding.
const ON_SIDE: f64 = 1e-12;

/// The properties that the paper's edges come with.
const COLUMNS: [usize; 9] = [1, 2, 3, 4, 5, 6, columns::WIDTHS, columns::WIDTHS + 1, columns::INERTIA];

/// The expected size of a random network.
pub struct Estimate {
    pub nodes: f64,
    pub edges: f64,
    /// The bytes of its properties.
    pub row_bytes: f64,
}

pub struct Sheet {
    size: f64,
    seed: u64,
    fibre_length: f64,
    length_per_area: f64,
    alignment: f64,
    /// What a flat sheet does not have.
    paper: Option<Paper>,
}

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
    /// Those that reach the square.
    fibres: f64,
    crossings: f64,
}

impl Paper {
    fn properties(&self, widths: [f64; 2], stiffness_factor: f64, density: f64) -> EdgeProperties {
        let profile = SectionGeometry::Rectangle(widths);
        let area = profile.area();
        let e = stiffness_factor * self.youngs_modulus;
        let [i1, i2] = profile.gyration().map(|r| r * area);
        let shear = self.shear_ratio * e * area;
        // G is kG over the 5/6 of a rectangle, and J is that of an ellipse with these moments.
        let torsion = 1.2 * self.shear_ratio * e * 4. * i1 * i2 / (i1 + i2);
        let row = [e * area, shear, shear, torsion, e * i1, e * i2, widths[0], widths[1], density * area];
        let mut values = EdgeProperties::NONE;
        COLUMNS.into_iter().zip(row).for_each(|(column, value)| values.set(column, value));
        values
    }
}

fn gaussian(random: &mut ChaCha8Rng, deviation: f64) -> f64 {
    deviation * random.sample::<f64, _>(StandardNormal)
}

/// The number of points of a Poisson process of which `mean` are expected.
fn poisson_count(random: &mut ChaCha8Rng, mean: f64) -> usize {
    let waits = std::iter::repeat_with(|| random.sample::<f64, _>(Exp1));
    waits
        .scan(0., |time, wait| {
            *time += wait;
            (*time < mean).then_some(())
        })
        .count()
}

impl Sheet {
    pub fn new(given: &Generator) -> Self {
        let is_paper = given.kind == Family::Paper;
        let size = given.size.unwrap_or(if is_paper { 2000. } else { 1. });
        let fibre_length = given.fibre_length.unwrap_or(if is_paper { 1500. } else { size / 5. });
        Self {
            size,
            seed: given.seed.unwrap_or(1),
            fibre_length,
            length_per_area: given.length_per_area.unwrap_or(if is_paper { 0.6 } else { 20. / fibre_length }),
            alignment: given.alignment.unwrap_or(if is_paper { 0.6 } else { 0. }),
            paper: is_paper.then(|| Paper {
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
            }),
        }
    }

    fn plan_counts(&self) -> PlanCounts {
        // Midpoint sums over the density of twice the angle.
        let angles: Vec<f64> = (0..128).map(|i| (f64::from(i) + 0.5) * PI / 64. - PI).collect();
        let weight = |angle: f64| (self.alignment * (angle.cos() - 1.)).exp();
        let total: f64 = angles.iter().map(|&a| weight(a)).sum();
        let mean = |f: &dyn Fn(f64) -> f64| angles.iter().map(|&a| weight(a) * f(a / 2.)).sum::<f64>() / total;
        let sine = mean(&|a| mean(&|b| (a - b).sin().abs()));
        let reach = self.size + self.fibre_length * mean(&|a| a.sin().abs() + a.cos());
        let length = self.length_per_area * self.size;
        PlanCounts { fibres: length * reach / self.fibre_length, crossings: length * length * sine / 2. }
    }

    pub fn estimate(&self) -> Estimate {
        let PlanCounts { fibres, crossings } = self.plan_counts();
        let Some(paper) = &self.paper else {
            return Estimate { nodes: 2. * fibres + crossings, edges: fibres + 2. * crossings, row_bytes: 0. };
        };
        // The difference of two uniform heights has a triangular density, whose peak the slopes blunt.
        let blur = paper.slope * self.fibre_length / (3. * PI).sqrt();
        let below = |gap: f64| match paper.thickness {
            t if gap < t => gap / t * (2. - (gap * gap + 4. * blur * blur).sqrt().min(t) / t),
            _ => 1.,
        };
        let bonds = crossings * (below(paper.bond_gap[1]) - below(paper.bond_gap[0]));
        let row_bytes = 8. * COLUMNS.len() as f64 * (fibres + bonds);
        Estimate { nodes: 2. * (fibres + bonds), edges: fibres + 3. * bonds, row_bytes }
    }

    /// The length over which the fibres' centres fall, along an axis that `is_periodic` or not.
    fn range_of_centres(&self, is_periodic: bool) -> f64 {
        self.size + if is_periodic { 0. } else { self.fibre_length }
    }

    /// Returns the corners of its box.
    pub fn generate(&self, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<[Vec3; 2]> {
        let blame = |e: crate::Error| e.at_key(key("size"));
        let estimate = self.estimate();
        let thrown = self.length_per_area * (self.range_of_centres(periodic[0]) * self.range_of_centres(periodic[1]))
            / self.fibre_length;
        draft.rows.declare(self.paper.iter().flat_map(|_| COLUMNS));
        // A stick has two cuts for each node, which is more than the draft allows for.
        draft.reader_bytes = if self.paper.is_none() { (size_of::<Cut>() as f64 * estimate.nodes) as u64 } else { 0 };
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
        Ok([[0.; 3], [self.size, self.size, self.paper.as_ref().map_or(0., |paper| paper.thickness)]])
    }

    /// Cuts the fibres where they meet. Those of paper get a bond there, and flat ones share a node.
    fn join_fibres(&self, random: &mut ChaCha8Rng, expected_cuts: usize, draft: &mut DraftNetwork) -> Result<()> {
        let mut cuts = Buffer::with_capacity(expected_cuts)?;
        let fibres = draft.edges.len();
        let (nodes_each, edges_each) = if self.paper.is_some() { (2, 3) } else { (1, 2) };
        for_each_crossing(draft, self.size, self.length_per_area, |Crossing { edges, at, gap }| {
            if self.paper.as_ref().is_none_or(|paper| (paper.bond_gap[0]..=paper.bond_gap[1]).contains(&gap)) {
                let slot = (cuts.len() / 2 * nodes_each) as u32;
                cuts.push(Cut { edge: edges[0], slot, at: at[0] })?;
                cuts.push(Cut { edge: edges[1], slot: slot + nodes_each as u32 - 1, at: at[1] })?;
            }
            Ok(())
        })?;
        let joints = cuts.len() / 2;
        draft.reserve(WORK, (2 * fibres + nodes_each * joints) as f64, (fibres + edges_each * joints) as f64)?;
        let mut nodes = Buffer::zeroed(nodes_each * joints)?;
        nodes.fill(NONE);
        cut::split(draft, &mut cuts, &mut nodes)?;
        drop(cuts);
        if let Some(paper) = &self.paper {
            for &ends in nodes.as_chunks::<2>().0 {
                let side = paper.bond_width * gaussian(random, paper.bond_spread).exp();
                let row = draft.rows.push(&paper.properties([side; 2], paper.bond_stiffness, 0.))?;
                draft.add_edge(DraftEdge { row, ..DraftEdge::new(0, ends) })?;
            }
        }
        Ok(())
    }

    /// Adds what lies inside the square of one random fibre, and of its images.
    fn throw_fibre(&self, random: &mut ChaCha8Rng, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<()> {
        let half = self.fibre_length / 2.;
        let [x, y] = [0, 1].map(|axis| random.random::<f64>() * self.range_of_centres(periodic[axis]) - half);
        let angle = loop {
            let twice = PI * (2. * random.random::<f64>() - 1.);
            if random.random::<f64>() <= (self.alignment * (twice.cos() - 1.)).exp() {
                break twice / 2.;
            }
        };
        let (z, slope) = match &self.paper {
            Some(paper) => (random.random::<f64>() * paper.thickness, gaussian(random, paper.slope)),
            None => (0., 0.),
        };
        let [a, b] = [-half, half].map(|s| [x + s * angle.cos(), y + s * angle.sin(), z + s * slope]);
        // The periods by which an image is shifted, if it can reach the square.
        let shifts = |axis: usize| {
            let [least, most] =
                [-a[axis].max(b[axis]), self.size - a[axis].min(b[axis])].map(|shift| shift / self.size);
            if periodic[axis] { least.ceil() as i64..=most.floor() as i64 } else { 0..=0 }
        };
        let first_edge = draft.edges.len();
        for shift in shifts(0).flat_map(|i| shifts(1).map(move |j| [i as f64, j as f64, 0.])) {
            self.add_inside([a, b].map(|end| std::array::from_fn(|i| end[i] + shift[i] * self.size)), draft)?;
        }
        if let Some(paper) = self.paper.as_ref().filter(|_| draft.edges.len() > first_edge) {
            let widths = [0, 1].map(|i| paper.fibre_widths[i] * gaussian(random, paper.fibre_spread[i]).exp());
            let row = draft.rows.push(&paper.properties(widths, 1., paper.density))?;
            draft.edges[first_edge..].iter_mut().for_each(|edge| edge.row = row);
        }
        Ok(())
    }

    /// Adds the part of the line from `a` to `b` that is inside the square.
    fn add_inside(&self, [a, b]: [Vec3; 2], draft: &mut DraftNetwork) -> Result<()> {
        let square = [[0., 0., f64::NEG_INFINITY], [self.size, self.size, f64::INFINITY]];
        let Some(span) = geometry::clip(a, b, square) else { return Ok(()) };
        let mut edge = DraftEdge::new(0, [0; 2]);
        let rounding = ON_SIDE * (self.fibre_length / 2. + self.size);
        for (node, at) in edge.nodes.iter_mut().zip(span) {
            let [x, y, z] = geometry::between(a, b, at);
            // A clipped end lies exactly on its side, so that `x == 0` finds it.
            let snap = |v: f64| [0., self.size].into_iter().find(|side| (v - side).abs() < rounding);
            *node = draft.add_node([snap(x).unwrap_or(x), snap(y).unwrap_or(y), z])?;
        }
        draft.add_edge(edge)
    }
}
