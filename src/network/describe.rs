//! What `inspect` and `check` say about a network.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::RangeInclusive;
use std::path::Path;

use serde::Serialize;

use super::material::Material;
use super::read::Source;
use super::recipe::Recipe;
use super::stored::Network;
use super::stored::query::scan;
use super::{FREE_STRAIN_COLUMNS, columns, prepare};
use crate::error::{Error, Result};
use crate::geometry;
use crate::store::MappedArray;
use crate::store::memory::Budget;
use crate::units::{Dimension, Units};

/// The facts about a network.
#[derive(Debug, Clone, Serialize)]
pub struct NetworkFacts {
    format: &'static str,
    pub nodes: usize,
    pub edges: usize,
    parts: usize,
    bounds: [[f64; 3]; 2],
    extent: [f64; 3],
    /// The unit of length, if the file names one.
    #[serde(skip_serializing_if = "Option::is_none")]
    length_unit: Option<String>,
    supported_nodes: usize,
    nodes_with_masses: usize,
    groups: BTreeMap<String, MemberCounts>,
    length: ValueRange,
    /// Each of the six stiffnesses by its name, over the edges that have it.
    stiffness: BTreeMap<&'static str, ValueRange>,
    mass_per_length: Option<ValueRange>,
    mass: Option<f64>,
    massless_edges: Option<usize>,
    /// The names of the free strains that the file gave.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    free_strains: Vec<&'static str>,
    /// The speeds of waves along single edges that have mass.
    wave_speeds: BTreeMap<&'static str, ValueRange>,
    /// The time in which an axial wave crosses an edge, on average.
    suggested_time_step: Option<f64>,
    /// What a `[material]` has yet to give.
    needs: Vec<&'static str>,
    repairs: Vec<String>,
    warnings: Vec<String>,
}

/// The numbers of the nodes that are in a group in their own right, and of its edges.
#[derive(Debug, Clone, Copy, Default, Serialize)]
struct MemberCounts {
    nodes: usize,
    edges: usize,
}

/// The least, the mean and the greatest of some positive values.
#[derive(Debug, Clone, Copy, Default, Serialize)]
struct ValueRange {
    min: f64,
    mean: f64,
    max: f64,
    #[serde(skip)]
    count: usize,
}

impl ValueRange {
    /// Takes a value into account if it is positive and finite.
    fn add(&mut self, value: f64) {
        if value > 0. && value.is_finite() {
            self.min = if self.count == 0 { value } else { self.min.min(value) };
            self.max = self.max.max(value);
            self.count += 1;
            self.mean += (value - self.mean) / self.count as f64;
        }
    }

    fn unless_empty(self) -> Option<Self> {
        if self.count > 0 { Some(self) } else { None }
    }
}

/// Describes the network at `path`, in any format that we read.
pub fn describe(path: &Path, budget: Budget) -> Result<NetworkFacts> {
    let recipe = Recipe { file: Some(path.to_owned()), ..Recipe::default() };
    let source = Source::detect(&recipe, Path::new(""))?;
    if let Source::Store(path) = &source {
        return NetworkFacts::of(&Network::open(path)?, source.format());
    }
    let folder = tempfile::tempdir().map_err(|e| Error::io(&std::env::temp_dir(), e))?;
    let network = prepare::prepare_temporary(&recipe, &Material::default(), folder.path(), budget)?;
    NetworkFacts::of(&network, source.format())
}

/// The warning if the `units` are not those of the `network`'s file, or give its waves speeds that no solid has.
pub fn units_warning(network: &Network, units: &Units) -> Result<Option<String>> {
    /// In m/s: from well below rubber's to well above diamond's.
    const SOLID_SPEEDS: RangeInclusive<f64> = 10.0..=50_000.;
    /// Up to this share of the edges may have other speeds, since they may be meant as rigid links.
    const SUSPECT_SHARE: f64 = 0.1;
    const SAMPLED_CHUNKS: usize = 64;
    if let Some(own) = network.header.length_unit.as_deref()
        && let Some(given) = units.length()
        && own != given
    {
        return Ok(Some(format!("the network's file is in {own}, but [units] says {given}; nothing is converted")));
    }
    let Some(metres_a_second) = units.scale(Dimension::Speed) else { return Ok(None) };
    let chunks = network.sizes().chunks();
    let stride = chunks.div_ceil(SAMPLED_CHUNKS).max(1);
    let mut all = ValueRange::default();
    let mut suspect = ValueRange::default();
    for chunk in (0..chunks).step_by(stride) {
        for edge in network.edges(chunk)? {
            let speed = metres_a_second * (edge.stiffness[0] / edge.inertia[0]).sqrt();
            all.add(speed);
            if !SOLID_SPEEDS.contains(&speed) {
                suspect.add(speed);
            }
        }
    }
    if suspect.count as f64 <= SUSPECT_SHARE * all.count as f64 {
        return Ok(None);
    }
    let speed = four_digits(suspect.mean);
    let percent = 100. * suspect.count as f64 / all.count as f64;
    Ok(Some(format!(
        "in these units the wave speed is {speed} m/s in {percent:.0}% of the edges, and that of solids is from about 30 to \
         20,000 m/s; check that the modulus, the density and the lengths are all in the same units"
    )))
}

/// The ranges of the properties of all edges, and their whole mass.
#[derive(Default)]
struct EdgeStatistics {
    length: ValueRange,
    stiffness: [ValueRange; 6],
    mass_per_length: ValueRange,
    mass: f64,
    axial_speed: ValueRange,
    shear_speed: ValueRange,
    torsion_speed: ValueRange,
    /// The time in which an axial wave crosses an edge.
    crossing_time: ValueRange,
}

impl EdgeStatistics {
    fn of(network: &Network) -> Result<Self> {
        let mut statistics = Self::default();
        for chunk in 0..network.sizes().chunks() {
            let tapers = match &network.taper {
                Some(array) => Some(array.read(chunk)?),
                None => None,
            };
            for (index, edge) in network.edges(chunk)?.iter().enumerate() {
                let taper = tapers.as_ref().map_or(1., |tapers| tapers[index]);
                statistics.add(edge.length, edge.stiffness, edge.inertia, taper);
            }
        }
        Ok(statistics)
    }

    fn add(&mut self, length: f64, stiffness: [f64; 6], inertia: [f64; 6], taper: f64) {
        let mass_per_length = inertia[0];
        self.length.add(length);
        self.mass_per_length.add(mass_per_length);
        self.mass += mass_per_length * length * columns::mean_area(taper);
        for (range, value) in self.stiffness.iter_mut().zip(stiffness) {
            range.add(value);
        }
        let speed = |component: usize| (stiffness[component] / inertia[component]).sqrt();
        self.axial_speed.add(speed(0));
        self.shear_speed.add(speed(1));
        self.shear_speed.add(speed(2));
        self.torsion_speed.add(speed(3));
        self.crossing_time.add(length / speed(0));
    }
}

impl NetworkFacts {
    fn of(network: &Network, format: &'static str) -> Result<Self> {
        let header = &network.header;
        let edges = EdgeStatistics::of(network)?;
        let mut supported_nodes = 0;
        if let Some(support) = &network.support {
            scan(support, |_, [mask]| {
                if mask != 0 {
                    supported_nodes += 1;
                }
            })?;
        }
        let has_mass = header.lacks.inertia.is_none();
        let mut needs = Vec::new();
        if header.lacks.stiffness.is_some() {
            needs.push("stiffness");
        }
        if !has_mass {
            needs.push("mass");
        }
        let mut free_strains = Vec::new();
        for (name, is_given) in FREE_STRAIN_COLUMNS.into_iter().zip(header.free_strains) {
            if is_given {
                free_strains.push(name);
            }
        }
        let massless_edges = header.sizes.edges - edges.mass_per_length.count;
        let wave_speeds = [edges.axial_speed, edges.shear_speed, edges.torsion_speed];
        Ok(Self {
            format,
            nodes: header.sizes.nodes,
            edges: header.sizes.edges,
            parts: header.parts,
            bounds: header.bounds,
            extent: geometry::difference(header.bounds[1], header.bounds[0]),
            length_unit: header.length_unit.clone(),
            supported_nodes,
            nodes_with_masses: header.fittings.masses.iter().map(|mass| mass.nodes.len()).sum(),
            groups: count_members(network)?,
            length: edges.length,
            stiffness: ranges_by_name(&columns::NAMES[columns::STIFFNESS..], &edges.stiffness),
            mass_per_length: edges.mass_per_length.unless_empty(),
            mass: has_mass.then_some(edges.mass),
            massless_edges: has_mass.then_some(massless_edges),
            free_strains,
            wave_speeds: ranges_by_name(&["axial", "shear", "torsion"], &wave_speeds),
            suggested_time_step: edges.crossing_time.unless_empty().map(|crossing| crossing.mean),
            needs,
            repairs: header.repairs.clone(),
            warnings: header.warnings.clone(),
        })
    }
}

/// The `ranges` that hold any value, each under its one of the `names`.
fn ranges_by_name(names: &[&'static str], ranges: &[ValueRange]) -> BTreeMap<&'static str, ValueRange> {
    let mut by_name = BTreeMap::new();
    for (&name, &range) in names.iter().zip(ranges) {
        if range.count > 0 {
            by_name.insert(name, range);
        }
    }
    by_name
}

/// For each of so many `sets` of groups, how many rows of an `array` have its number.
fn count_by_set(array: Option<&MappedArray<u32>>, sets: usize) -> Result<Vec<usize>> {
    let mut counts = vec![0; sets];
    if let Some(array) = array {
        scan(array, |_, [set]| {
            if let Some(count) = counts.get_mut(set as usize) {
                *count += 1;
            }
        })?;
    }
    Ok(counts)
}

/// The numbers of nodes and edges in each group, by its name.
fn count_members(network: &Network) -> Result<BTreeMap<String, MemberCounts>> {
    let sets = &network.header.groups;
    let nodes = count_by_set(network.node_group.as_ref(), sets.len())?;
    let edges = count_by_set(network.edge_group.as_ref(), sets.len())?;
    let mut groups = BTreeMap::<String, MemberCounts>::new();
    for (number, set) in sets.iter().enumerate() {
        for name in set {
            let members = groups.entry(name.clone()).or_default();
            members.nodes += nodes[number];
            members.edges += edges[number];
        }
    }
    Ok(groups)
}

/// A number to four digits.
fn four_digits(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    if rounded == 0. || (1e-3..1e5).contains(&rounded.abs()) {
        // Adding zero turns -0 into 0.
        (rounded + 0.).to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl fmt::Display for ValueRange {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let min = four_digits(self.min);
        let mean = four_digits(self.mean);
        let max = four_digits(self.max);
        if min == max { f.write_str(&min) } else { write!(f, "{min} to {max}, mean {mean}") }
    }
}

impl fmt::Display for NetworkFacts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        /// More groups than this are left to the JSON.
        const GROUPS: usize = 20;
        let mut lines = Vec::new();
        let mut line = |name: &str, value: &dyn fmt::Display| lines.push(format!("{name:<17}{value}"));
        line("format", &self.format);
        line("nodes", &self.nodes);
        line("edges", &self.edges);
        line("parts", &self.parts);
        let [low, high] = self.bounds.map(|corner| corner.map(four_digits).join(", "));
        let extent = self.extent.map(four_digits).join(" x ");
        line("extent", &format!("{extent}, from ({low}) to ({high})"));
        if let Some(unit) = &self.length_unit {
            line("unit of length", unit);
        }
        line("supported nodes", &self.supported_nodes);
        if self.nodes_with_masses > 0 {
            line("nodes with a mass", &self.nodes_with_masses);
        }
        for (name, MemberCounts { nodes, edges }) in self.groups.iter().take(GROUPS) {
            line("group", &format!("{}: {edges} edges, {nodes} nodes of its own", name.escape_debug()));
        }
        if self.groups.len() > GROUPS {
            line("group", &format!("and {} more", self.groups.len() - GROUPS));
        }
        line("length", &self.length);
        for name in &columns::NAMES[columns::STIFFNESS..columns::NORMAL] {
            if let Some(range) = self.stiffness.get(name) {
                line(name, range);
            }
        }
        if let Some(range) = &self.mass_per_length {
            line("mass per length", range);
        }
        if let Some(mass) = self.mass {
            line("mass", &four_digits(mass));
        }
        if let Some(count) = &self.massless_edges {
            line("massless edges", count);
        }
        if !self.free_strains.is_empty() {
            line("free strains", &self.free_strains.join(", "));
        }
        for (wave, range) in &self.wave_speeds {
            line(&format!("{wave} speed"), range);
        }
        if let Some(step) = self.suggested_time_step {
            let step = four_digits(step);
            line("time step", &format!("{step} suggested: an axial wave crosses the average edge in it"));
        }
        if !self.needs.is_empty() {
            line("needs", &format!("a [material] for its {}", self.needs.join(" and ")));
        }
        for repair in &self.repairs {
            line("repaired", repair);
        }
        for warning in &self.warnings {
            line("warning", warning);
        }
        f.write_str(&lines.join("\n"))
    }
}
