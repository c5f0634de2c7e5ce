//! The network stage, which is skipped if its inputs are as they were.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::alike;
use crate::error::Result;
use crate::model::{Selector, SensorTarget, SpringEnds, select};
use crate::network::{self, Forecast, Material, Network, Recipe, SupportedNodes};
use crate::pipeline::file::PipelineTables;
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::NETWORK;
use crate::store::memory::Budget;
use crate::units::Dimension;

/// The network that a pipeline asks for.
pub struct WantedNetwork<'a> {
    recipe: Recipe,
    material: Option<&'a Material>,
    /// The folder that paths are relative to.
    base: &'a Path,
    budget: Budget,
    /// Tells these inputs from any others.
    fingerprint: String,
}

impl<'a> WantedNetwork<'a> {
    /// Checks the settings, and that the input files are there.
    pub fn new(tables: &'a PipelineTables, base: &'a Path, budget: Budget) -> Result<Self> {
        let fittings = tables.fittings()?;
        let springs = fittings.spring_ends();
        let of_nodes = |selector: &Selector| match selector {
            &Selector::Body(body) => fittings.bodies[body].selector.clone(),
            other => other.clone(),
        };
        let mut held = Vec::new();
        for (index, support) in tables.supports()?.iter().enumerate() {
            held.push((format!("support[{index}]"), of_nodes(&support.selector)));
        }
        let mut sprung = Vec::new();
        for spring in &fittings.springs {
            if let SpringEnds::Ground(selector) = &spring.ends
                && spring.stiffness != [0.; 6]
            {
                sprung.push((spring.key.clone(), of_nodes(selector)));
            }
        }
        // What hangs on a rigid body may be held through it.
        sprung.extend(fittings.bodies.iter().map(|body| (body.key.clone(), body.selector.clone())));

        let mut anchors = [held.clone(), sprung.clone()].concat();
        anchors.extend(fittings.masses.iter().map(|mass| (mass.key.clone(), of_nodes(&mass.selector))));
        if tables.network.trim == Some(true) {
            for (index, load) in tables.loads()?.iter().enumerate().filter(|(_, load)| !load.is_strain()) {
                anchors.push((format!("load[{index}]"), of_nodes(&load.selector)));
            }
            for (index, probe) in tables.probes()?.iter().enumerate() {
                let selector = match &probe.target {
                    SensorTarget::Near(_) => continue,
                    &SensorTarget::Node(id) => Selector::Nodes(vec![id]),
                    &SensorTarget::Edge(id) => Selector::Edges(vec![id]),
                    SensorTarget::Mean(selector) => of_nodes(selector),
                };
                anchors.push((format!("probe[{index}]"), selector));
            }
        }
        let anchors = anchored_nodes(anchors);
        let supports = supported_nodes(held, sprung);
        let grammage_unit = tables.units.scale(Dimension::MassPerArea);
        let recipe = Recipe {
            supports,
            anchors,
            grammage_unit,
            springs,
            degree: Some(tables.degree()?),
            ..tables.network.clone()
        };
        let material = tables.material.as_ref();
        let fingerprint = network::fingerprint(&recipe, material, base)?;
        Ok(Self { recipe, material, base, budget, fingerprint })
    }

    /// The store at `dest`, if it was made from these inputs, and by this release unless a run `continues` on it.
    pub fn current(&self, dest: &Path, continues: bool) -> Option<Network> {
        if !network::is_current(dest, &self.fingerprint) {
            return None;
        }
        let store = Network::open(dest).ok()?;
        let is_as_if_new =
            store.header.revision == network::REVISION && store.header.springs == self.recipe.springs_hash();
        if continues || is_as_if_new { Some(store) } else { None }
    }

    /// Whether `store` is the input itself.
    pub fn is_read_from(&self, store: &Path) -> bool {
        let input = self.recipe.file.as_ref().and_then(|file| self.base.join(file).canonicalize().ok());
        input.is_some() && input == store.canonicalize().ok()
    }

    /// The sizes of the network, and what it takes to make it.
    pub fn forecast(&self) -> Result<Forecast> {
        network::forecast(&self.recipe, self.material, self.base, self.budget)
    }

    /// Whether the network may need memory that its counts do not tell of.
    pub fn may_hide_needs(&self) -> bool {
        network::may_hide_needs(&self.recipe, self.base)
    }

    /// The forecast, if it is far cheaper than the stage itself.
    pub fn estimate(&self) -> Result<Option<Forecast>> {
        if !network::is_estimated(&self.recipe) {
            return Ok(None);
        }
        Ok(Some(self.forecast()?))
    }

    /// Takes the `current` store, or else makes one at `dest`, and tells what was found in it.
    pub fn obtain(&self, current: Option<Network>, dest: &Path, tell: &dyn Fn(Progress)) -> Result<Network> {
        let network = match current {
            Some(network) => {
                tell(Progress::Stage("the network is up to date"));
                network
            }
            None => {
                let is_generated = self.recipe.generate.is_some();
                tell(Progress::Stage(if is_generated { "generating the network" } else { "importing the network" }));
                network::prepare(&self.recipe, self.material, self.base, dest, self.budget)?
            }
        };
        tell_findings(&network, tell);
        Ok(network)
    }
}

/// How the network stage finds the nodes that supports hold and those on springs to the ground, if there are any. Each
/// selector of the `held` and the `sprung` comes with the key of its table.
fn supported_nodes(held: Vec<(String, Selector)>, sprung: Vec<(String, Selector)>) -> Option<SupportedNodes> {
    if held.is_empty() && sprung.is_empty() {
        return None;
    }
    let selectors: Vec<_> = held.iter().chain(&sprung).map(|(_, selector)| selector).collect();
    let mut description = format!("{selectors:?}");
    if held.is_empty() {
        // Beside springs alone, the supports that the file marks hold too.
        description += " and the file's";
    }
    Some(SupportedNodes {
        description,
        select: Arc::new(move |network| select::supported_nodes(network, &held, &sprung)),
    })
}

/// How the network stage finds the nodes that trimming spares, if there are any `selectors`. Each comes with the key of its table.
fn anchored_nodes(selectors: Vec<(String, Selector)>) -> Option<SupportedNodes> {
    if selectors.is_empty() {
        return None;
    }
    let description = format!("{:?}", Vec::from_iter(selectors.iter().map(|(_, selector)| selector)));
    Some(SupportedNodes {
        description,
        select: Arc::new(move |network| select::singled_out_nodes(network, &selectors)),
    })
}

/// Prepares the network of `job` in the folder `scratch`, outside any run.
pub fn scratch_network(job: &Job, scratch: &Path) -> Result<Network> {
    let wanted = WantedNetwork::new(&job.tables, job.base, job.allowance.budget)?;
    let network = wanted.obtain(None, &scratch.join(NETWORK), &|progress| job.tell(progress))?;
    job.adopt_fittings(&network);
    job.require_properties(&network.header.lacks)?;
    Ok(network)
}

/// Tells what was mended in a network, and what deserves a look.
pub fn tell_findings(network: &Network, tell: &dyn Fn(Progress)) {
    for findings in [&network.header.repairs, &network.header.warnings] {
        for words in alike::merged(findings) {
            tell(Progress::Warning(&words));
        }
    }
}

/// The place of a store that is needed only for a while. What is still there when this is dropped is removed.
pub struct ScratchStore(pub PathBuf);

impl ScratchStore {
    /// A place among the system's temporary files.
    pub fn temporary() -> Self {
        let unguessable = RandomState::new().hash_one(std::process::id());
        Self(std::env::temp_dir().join(format!("beamwave-{unguessable:016x}.zarr")))
    }
}

impl Drop for ScratchStore {
    fn drop(&mut self) {
        // What is left is replaced the next time.
        let _ = network::take_down(&self.0);
    }
}
