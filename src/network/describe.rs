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
use super::{columns, prepare};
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
    /// That which the file names.
    #[serde(skip_serializing_if = "Option::is_none")]
    length_unit: Option<String>,
    supported_nodes: usize,
    nodes_with_masses: usize,
    groups: BTreeMap<String, Members>,
    length: Spread,
    /// Of the edges that have the property.
    stiffness: BTreeMap<&'static str, Spread>,
    mass_per_length: Option<Spread>,
    mass: Option<f64>,
    massless_edges: Option<usize>,
    /// Along single edges that have mass.
    wave_speeds: BTreeMap<&'static str, Spread>,
    /// The time in which an axial wave crosses an edge, on average.
    suggested_time_step: Option<f64>,
    /// What a `[material]` has yet to give.
    needs: Vec<&'static str>,
    repairs: Vec<String>,
    warnings: Vec<String>,
}

/// The nodes that are in a group in their own right, and its edges.
#[derive(Debug, Clone, Copy, Default, Serialize)]
struct Members {
    nodes: usize,
    edges: usize,
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
struct Spread {
    min: f64,
    mean: f64,
    max: f64,
    #[serde(skip)]
    count: usize,
}

impl Spread {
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
        (self.count > 0).then_some(self)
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
    /// A smaller share of the edges may be rigid links.
    const SUSPECT_SHARE: f64 = 0.1;
    const SAMPLED_CHUNKS: usize = 64;
    if let Some((own, given)) =
        network.header.length_unit.as_deref().zip(units.length()).filter(|(own, given)| own != given)
    {
        return Ok(Some(format!("the network's file is in {own}, but [units] says {given}; nothing is converted")));
    }
    let Some(metres_a_second) = units.scale(Dimension::Speed) else { return Ok(None) };
    let chunks = network.sizes().chunks();
    let mut all = Spread::default();
    let mut suspect = Spread::default();
    for chunk in (0..chunks).step_by(chunks.div_ceil(SAMPLED_CHUNKS).max(1)) {
        for edge in network.edges(chunk)? {
            let speed = metres_a_second * (edge.stiffness[0] / edge.inertia[0]).sqrt();
            all.add(speed);
            suspect.add(if SOLID_SPEEDS.contains(&speed) { 0. } else { speed });
        }
    }
    Ok((suspect.count as f64 > SUSPECT_SHARE * all.count as f64).then(|| {
        format!(
            "in these units the wave speed is {} m/s in {:.0}% of the edges, and that of solids is from about 30 to 20,000 m/s; \
             check that the modulus, the density and the lengths are all in the same units",
            four_digits(suspect.mean),
            100. * suspect.count as f64 / all.count as f64
        )
    }))
}

/// The spreads and the sum over all edges.
#[derive(Default)]
struct EdgeStatistics {
    length: Spread,
    stiffness: [Spread; 6],
    mass_per_length: Spread,
    mass: f64,
    axial_speed: Spread,
    shear_speed: Spread,
    torsion_speed: Spread,
    /// The time in which an axial wave crosses an edge.
    crossing_time: Spread,
}

impl EdgeStatistics {
    fn of(network: &Network) -> Result<Self> {
        let mut statistics = Self::default();
        for chunk in 0..network.sizes().chunks() {
            let tapers = network.taper.as_ref().map(|taper| taper.read(chunk)).transpose()?;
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
        self.stiffness.iter_mut().zip(stiffness).for_each(|(spread, value)| spread.add(value));
        let [axial, shear1, shear2, torsion] = std::array::from_fn(|i| (stiffness[i] / inertia[i]).sqrt());
        self.axial_speed.add(axial);
        self.shear_speed.add(shear1);
        self.shear_speed.add(shear2);
        self.torsion_speed.add(torsion);
        self.crossing_time.add(length / axial);
    }
}

impl NetworkFacts {
    fn of(network: &Network, format: &'static str) -> Result<Self> {
        let header = &network.header;
        let edges = EdgeStatistics::of(network)?;
        let named = |names: &[&'static str], spreads: &[Spread]| {
            names.iter().zip(spreads).filter_map(|(&name, spread)| Some((name, spread.unless_empty()?))).collect()
        };
        let mut supported_nodes = 0;
        if let Some(support) = &network.support {
            scan(support, |_, [mask]| supported_nodes += usize::from(mask != 0))?;
        }
        let has_mass = header.lacks.inertia.is_none();
        let mut needs = Vec::new();
        needs.extend(header.lacks.stiffness.is_some().then_some("stiffness"));
        needs.extend((!has_mass).then_some("mass"));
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
            groups: members(network)?,
            length: edges.length,
            stiffness: named(&columns::NAMES[columns::STIFFNESS..], &edges.stiffness),
            mass_per_length: edges.mass_per_length.unless_empty(),
            mass: has_mass.then_some(edges.mass),
            massless_edges: has_mass.then_some(header.sizes.edges - edges.mass_per_length.count),
            wave_speeds: named(
                &["axial", "shear", "torsion"],
                &[edges.axial_speed, edges.shear_speed, edges.torsion_speed],
            ),
            suggested_time_step: edges.crossing_time.unless_empty().map(|crossing| crossing.mean),
            needs,
            repairs: header.repairs.clone(),
            warnings: header.warnings.clone(),
        })
    }
}

fn members(network: &Network) -> Result<BTreeMap<String, Members>> {
    let sets = &network.header.groups;
    let count_by_set = |array: &Option<MappedArray<u32>>| -> Result<Vec<usize>> {
        let mut counts = vec![0; sets.len()];
        if let Some(array) = array {
            scan(array, |_, [set]| counts.get_mut(set as usize).into_iter().for_each(|count| *count += 1))?;
        }
        Ok(counts)
    };
    let nodes = count_by_set(&network.node_group)?;
    let edges = count_by_set(&network.edge_group)?;
    let mut groups = BTreeMap::<String, Members>::new();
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
        (rounded + 0.).to_string()
    } else {
        format!("{rounded:e}")
    }
}

impl fmt::Display for Spread {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match [self.min, self.mean, self.max].map(four_digits) {
            [min, _, max] if min == max => f.write_str(&min),
            [min, mean, max] => write!(f, "{min} to {max}, mean {mean}"),
        }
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
        line("extent", &format!("{}, from ({low}) to ({high})", self.extent.map(four_digits).join(" x ")));
        self.length_unit.as_ref().inspect(|unit| line("unit of length", unit));
        line("supported nodes", &self.supported_nodes);
        (self.nodes_with_masses > 0).then(|| line("nodes with a mass", &self.nodes_with_masses));
        for (name, Members { nodes, edges }) in self.groups.iter().take(GROUPS) {
            line("group", &format!("{}: {edges} edges, {nodes} nodes of its own", name.escape_debug()));
        }
        (self.groups.len() > GROUPS).then(|| line("group", &format!("and {} more", self.groups.len() - GROUPS)));
        line("length", &self.length);
        for name in &columns::NAMES[columns::STIFFNESS..columns::NORMAL] {
            self.stiffness.get(name).inspect(|spread| line(name, spread));
        }
        self.mass_per_length.inspect(|spread| line("mass per length", spread));
        self.mass.inspect(|&mass| line("mass", &four_digits(mass)));
        self.massless_edges.inspect(|count| line("massless edges", count));
        self.wave_speeds.iter().for_each(|(wave, spread)| line(&format!("{wave} speed"), spread));
        self.suggested_time_step.inspect(|&step| {
            line(
                "time step",
                &format!("{} suggested: an axial wave crosses the average edge in it", four_digits(step)),
            );
        });
        (!self.needs.is_empty()).then(|| line("needs", &format!("a [material] for its {}", self.needs.join(" and "))));
        self.repairs.iter().for_each(|repair| line("repaired", repair));
        self.warnings.iter().for_each(|warning| line("warning", warning));
        f.write_str(&lines.join("\n"))
    }
}
