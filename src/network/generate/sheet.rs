//! Random sheets of straight fibres: the synthetic paper, and the flat mikado.

use std::ops::RangeInclusive;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::Exp1;

use super::crossings::{Crossing, for_each_crossing};
use super::layer::{COLUMNS, Layer, Pulp, gaussian};
use crate::error::Result;
use crate::geometry::{self, Vec3};
use crate::network::columns;
use crate::network::draft::{DraftEdge, DraftNetwork, NONE, require_counts};
use crate::network::recipe::Recipe;
use crate::network::recipe::generator::{Family, Generator, LayerTable, key};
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
/// An end lies on a side of the rectangle if it misses it only by this share of the region in which fibres fall.
const ON_SIDE: f64 = 1e-12;

/// The unit of mass per area that the paper's defaults are in, which is kg/µm², in kg/m².
const DEFAULT_GRAMMAGE_UNIT: f64 = 1e12;

/// The expected size of a random network.
pub struct Estimate {
    pub nodes: f64,
    pub edges: f64,
    /// The bytes of its properties.
    pub row_bytes: f64,
}

/// The parameters of a sheet, with all defaults filled in. [`Generator`] says what they mean.
pub struct Sheet {
    /// Along x and y.
    size: [f64; 2],
    seed: u64,
    /// From the bottom up.
    layers: Vec<Layer>,
    /// A flat sheet has none.
    bonds: Option<Bonds>,
}

/// What joins the fibres of paper.
struct Bonds {
    gap: [f64; 2],
    width: f64,
    spread: f64,
    pulp: Pulp,
}

/// The expected numbers in a layer as it is seen from above.
struct PlanCounts {
    /// The fibres that reach the rectangle.
    fibres: f64,
    /// The places in the rectangle where two of them cross.
    crossings: f64,
}

/// Where the fibres of one layer are thrown.
struct Throw<'a> {
    layer: &'a Layer,
    /// The height at which the layer starts.
    bottom: f64,
    periodic: [bool; 3],
    /// The set of groups that its edges are in.
    groups: u32,
}

impl Bonds {
    fn new(given: &Generator) -> Self {
        let Generator { youngs_modulus, shear_ratio, .. } = *given;
        let mut pulp =
            Pulp::new(&LayerTable { youngs_modulus, shear_ratio, density: Some(0.), ..LayerTable::default() });
        pulp.youngs_modulus *= given.bond_stiffness.unwrap_or(0.01);
        Self {
            gap: given.bond_gap.unwrap_or([0.01, 3.9]),
            width: given.bond_width.unwrap_or(15. * (-0.5f64).exp()),
            spread: given.bond_spread.unwrap_or(0.8),
            pulp,
        }
    }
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
    pub fn new(given: &Generator, recipe: &Recipe) -> Self {
        let is_paper = given.kind == Family::Paper;
        let length = given.size.unwrap_or(if is_paper { 2000. } else { 1. });
        let gram_per_square_metre = 1e-3 / recipe.grammage_unit.unwrap_or(DEFAULT_GRAMMAGE_UNIT);
        let tables = given.layer_tables();
        let layer_of = |table| {
            if is_paper {
                Layer::of_paper(table, tables.len(), gram_per_square_metre)
            } else {
                Layer::flat(table, length)
            }
        };
        let mut sheet = Self {
            size: [length, given.width.unwrap_or(length)],
            seed: given.seed.unwrap_or(1),
            layers: tables.iter().map(layer_of).collect(),
            bonds: is_paper.then(|| Bonds::new(given)),
        };
        if let Some(wanted) = given.thickness {
            let natural = sheet.thickness();
            for layer in &mut sheet.layers {
                layer.thickness = wanted * (layer.thickness / natural);
            }
        }
        sheet
    }

    fn thickness(&self) -> f64 {
        self.layers.iter().map(|layer| layer.thickness).sum()
    }

    fn length_per_area(&self) -> f64 {
        self.layers.iter().map(|layer| layer.length_per_area).sum()
    }

    fn plan_counts(&self, layer: &Layer) -> PlanCounts {
        let [length, width] = self.size;
        // Two fibres cross with a chance that goes with the sine of the angle between them.
        let mean_sine = layer.mean_over_angles(&|first| layer.mean_over_angles(&|second| (first - second).sin().abs()));
        // A fibre also reaches the rectangle from outside, as far as it extends along x and y.
        let mean_rim = layer.mean_over_angles(&|angle| length * angle.sin().abs() + width * angle.cos().abs());
        let fibres = layer.length_per_area * (length * width / layer.fibre_length + mean_rim);
        let crossings = layer.length_per_area.powi(2) * length * width * mean_sine / 2.;
        PlanCounts { fibres, crossings }
    }

    pub fn estimate(&self) -> Estimate {
        let Some(Bonds { gap, .. }) = &self.bonds else {
            let PlanCounts { fibres, crossings } = self.plan_counts(&self.layers[0]);
            return Estimate { nodes: 2. * fibres + crossings, edges: fibres + 2. * crossings, row_bytes: 0. };
        };
        let thickness = self.thickness();
        let mut fibres = 0.;
        let mut bonds = 0.;
        for layer in &self.layers {
            let in_plan = self.plan_counts(layer);
            // A layer has its share of the bonds of a whole sheet that is like it.
            let bonded_share = layer.share_within(gap[1], thickness) - layer.share_within(gap[0], thickness);
            bonds += in_plan.crossings * bonded_share * thickness / layer.thickness;
            fibres += in_plan.fibres;
        }
        let row_bytes = 8. * COLUMNS.len() as f64 * (fibres + bonds);
        Estimate { nodes: 2. * (fibres + bonds), edges: fibres + 3. * bonds, row_bytes }
    }

    /// The lengths along x and y over which the centres of a `layer`'s fibres fall.
    fn ranges_of_centres(&self, layer: &Layer, periodic: [bool; 3]) -> [f64; 2] {
        [0, 1].map(|axis| if periodic[axis] { self.size[axis] } else { self.size[axis] + layer.longest() })
    }

    /// The number of a `layer`'s fibres that is expected to be thrown, of which some miss the rectangle.
    fn expected_throws(&self, layer: &Layer, periodic: [bool; 3]) -> f64 {
        let [along_x, along_y] = self.ranges_of_centres(layer, periodic);
        layer.length_per_area * (along_x * along_y) / layer.fibre_length
    }

    /// Makes room in an empty `draft` for a sheet with this `estimate`, or refuses it.
    fn reserve(&self, estimate: &Estimate, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<()> {
        if self.bonds.is_some() {
            draft.rows.declare(COLUMNS);
            draft.reader_bytes = 0;
        } else {
            // A flat sheet has two cuts for each node, which is more than the draft allows for.
            draft.reader_bytes = (size_of::<Cut>() as f64 * estimate.nodes) as u64;
        }
        let in_plan = Vec::from_iter(self.layers.iter().map(|layer| self.plan_counts(layer)));
        let fibres: f64 = in_plan.iter().map(|counts| counts.fibres).sum();
        let crossings = in_plan.iter().map(|counts| counts.crossings.sqrt()).sum::<f64>().powi(2);
        let thrown: f64 = self.layers.iter().map(|layer| self.expected_throws(layer, periodic)).sum();
        // With room for an unusually large sheet, so that the memory asked for here will do.
        let margin = 1. + SIZE_DEVIATIONS / (1. + fibres).sqrt();
        draft.reserve(WORK, margin * estimate.nodes, margin * estimate.edges)?;
        require_counts("the fibres before clipping", 2. * thrown, thrown)?;
        require_counts("the sheet in plan", crossings / CROSSINGS_PER_LIMIT, 0.)?;
        Ok(())
    }

    /// Fills an empty draft with the sheet, and returns the corners of its box.
    pub fn generate(&self, periodic: [bool; 3], draft: &mut DraftNetwork) -> Result<[Vec3; 2]> {
        let estimate = self.estimate();
        self.reserve(&estimate, periodic, draft).map_err(|error| error.at_key(key("size")))?;

        let mut random = ChaCha8Rng::seed_from_u64(self.seed);
        random.set_stream(STREAM);
        let mut bottom = 0.;
        let mut fibres = 0;
        for (number, layer) in (1..).zip(&self.layers) {
            let mut names = Vec::from_iter(layer.pulp.map(|_| "fibres".to_owned()));
            names.extend((self.layers.len() > 1).then(|| format!("layer{number}")));
            let throw = Throw { layer, bottom, periodic, groups: draft.groups.of(names)? };
            self.throw_layer(&mut random, &throw, &mut fibres, draft)?;
            bottom += layer.thickness;
        }
        self.join_fibres(&mut random, 2 * estimate.edges as usize, draft)?;
        Ok([[0.; 3], [self.size[0], self.size[1], bottom]])
    }

    /// Adds the fibres of one layer, and counts them among the `fibres`. One with a grammage gets them until it has that.
    fn throw_layer(
        &self,
        random: &mut ChaCha8Rng,
        throw: &Throw,
        fibres: &mut usize,
        draft: &mut DraftNetwork,
    ) -> Result<()> {
        if let Some(grammage) = throw.layer.grammage {
            let mut lacking_mass = grammage * self.size[0] * self.size[1];
            while lacking_mass > 0. {
                lacking_mass -= self.throw_fibre(random, throw, fibres, draft)?;
            }
            return Ok(());
        }
        for _ in 0..poisson_count(random, self.expected_throws(throw.layer, throw.periodic)) {
            self.throw_fibre(random, throw, fibres, draft)?;
        }
        Ok(())
    }

    /// Cuts the fibres where they meet. Those of paper get a bond there, and flat ones share a node.
    fn join_fibres(&self, random: &mut ChaCha8Rng, expected_cuts: usize, draft: &mut DraftNetwork) -> Result<()> {
        let mut cuts = Buffer::with_capacity(expected_cuts)?;
        let fibres = draft.edges.len();
        // A joint adds a node on each fibre and a bond between them, or else one node that both share.
        let nodes_each = if self.bonds.is_some() { 2 } else { 1 };
        let edges_each = if self.bonds.is_some() { 3 } else { 2 };
        for_each_crossing(draft, self.size, self.length_per_area(), |Crossing { edges, at, gap }| {
            let is_joint = match &self.bonds {
                Some(bonds) => (bonds.gap[0]..=bonds.gap[1]).contains(&gap),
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
        if let Some(bonds) = &self.bonds {
            let groups = draft.groups.of(vec!["bonds".to_owned()])?;
            for &ends in nodes.as_chunks::<2>().0 {
                let side = bonds.width * gaussian(random, bonds.spread).exp();
                let row = draft.rows.push(&bonds.pulp.properties([side; 2], -1.))?;
                draft.add_edge(DraftEdge { row, groups, ..DraftEdge::new(0, ends) })?;
            }
        }
        Ok(())
    }

    /// The numbers of periods by which a fibre between two points can be shifted along an `axis` and reach the rectangle.
    fn shifts(&self, [from, to]: [Vec3; 2], axis: usize, is_periodic: bool) -> RangeInclusive<i64> {
        if !is_periodic {
            return 0..=0;
        }
        let period = self.size[axis];
        let least = -from[axis].max(to[axis]) / period;
        let most = (period - from[axis].min(to[axis])) / period;
        least.ceil() as i64..=most.floor() as i64
    }

    /// Adds what lies inside the rectangle of one random fibre, and of its images. Counts it among the `fibres` if it has
    /// landed, and returns the mass that it adds.
    fn throw_fibre(
        &self,
        random: &mut ChaCha8Rng,
        throw: &Throw,
        fibres: &mut usize,
        draft: &mut DraftNetwork,
    ) -> Result<f64> {
        let &Throw { layer, bottom, periodic, groups } = throw;
        let ends = layer.draw_ends(random, self.ranges_of_centres(layer, periodic), bottom);
        let first_edge = draft.edges.len();
        for along_x in self.shifts(ends, 0, periodic[0]) {
            for along_y in self.shifts(ends, 1, periodic[1]) {
                let shift = [along_x as f64 * self.size[0], along_y as f64 * self.size[1], 0.];
                self.add_inside(ends.map(|end| std::array::from_fn(|i| end[i] + shift[i])), layer, draft)?;
            }
        }

        let has_landed = draft.edges.len() > first_edge;
        let (true, Some(pulp)) = (has_landed, &layer.pulp) else { return Ok(0.) };
        let properties = pulp.properties(pulp.draw_widths(random), *fibres as f64);
        *fibres += 1;
        let row = draft.rows.push(&properties)?;
        let mut length = 0.;
        for index in first_edge..draft.edges.len() {
            draft.edges[index] = DraftEdge { row, groups, ..draft.edges[index] };
            let [from, to] = draft.ends(&draft.edges[index]);
            length += geometry::distance(from, to);
        }
        Ok(length * properties.0[columns::INERTIA])
    }

    /// Adds the part that is inside the rectangle of a fibre of some `layer` between two points.
    fn add_inside(&self, [from, to]: [Vec3; 2], layer: &Layer, draft: &mut DraftNetwork) -> Result<()> {
        let rectangle = [[0., 0., f64::NEG_INFINITY], [self.size[0], self.size[1], f64::INFINITY]];
        let Some(span) = geometry::clip(from, to, rectangle) else { return Ok(()) };
        let mut nodes = [0; 2];
        for end in 0..2 {
            let mut point = geometry::between(from, to, span[end]);
            // A coordinate that misses a side only by rounding is moved onto it, so that `x == 0` finds a clipped end.
            for axis in 0..2 {
                let rounding = ON_SIDE * (layer.longest() / 2. + self.size[axis]);
                if let Some(side) = [0., self.size[axis]].into_iter().find(|side| (point[axis] - side).abs() < rounding)
                {
                    point[axis] = side;
                }
            }
            nodes[end] = draft.add_node(point)?;
        }
        draft.add_edge(DraftEdge::new(0, nodes))
    }
}
