//! The network stage, which is skipped if its inputs are as they were.

use std::hash::{BuildHasher, RandomState};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::alike;
use crate::error::Result;
use crate::model::{Selector, Spring, SpringEnds, select};
use crate::network::{self, Forecast, Material, Network, Recipe, SupportedNodes};
use crate::pipeline::file::PipelineTables;
use crate::pipeline::job::Job;
use crate::pipeline::options::Progress;
use crate::results::NETWORK;
use crate::store::memory::Budget;

/// The network that a pipeline asks for.
pub struct WantedNetwork<'a> {
    recipe: Recipe,
    material: Option<&'a Material>,
    base: &'a Path,
    budget: Budget,
    fingerprint: String,
}

impl<'a> WantedNetwork<'a> {
    /// Checks the settings, and that the input files are there.
    pub fn new(tables: &'a PipelineTables, base: &'a Path, budget: Budget) -> Result<Self> {
        let keyed = |table: &str, index: usize, selector: Selector| (format!("{table}[{index}]"), selector);
        let held: Vec<_> =
            (0..).zip(tables.supports()?).map(|(index, support)| keyed("support", index, support.selector)).collect();
        let to_ground = |(index, spring): (usize, Spring)| match spring.ends {
            SpringEnds::Ground(selector) if spring.stiffness != [0.; 6] => Some(keyed("spring", index, selector)),
            _ => None,
        };
        let fittings = tables.fittings()?;
        let springs = fittings.spring_ends();
        let sprung: Vec<_> = (0..).zip(fittings.springs).filter_map(to_ground).collect();
        let selectors: Vec<_> = held.iter().chain(&sprung).map(|(_, selector)| selector).collect();
        // Beside springs alone, the supports that the file marks hold too.
        let description = format!("{selectors:?}{}", if held.is_empty() { " and the file's" } else { "" });
        let supports = (held.len() + sprung.len() > 0).then(|| SupportedNodes {
            description,
            select: Arc::new(move |network| select::supported_nodes(network, &held, &sprung)),
        });
        let recipe = Recipe { supports, springs, degree: Some(tables.degree()?), ..tables.network.clone() };
        let material = tables.material.as_ref();
        let fingerprint = network::fingerprint(&recipe, material, base)?;
        Ok(Self { recipe, material, base, budget, fingerprint })
    }

    /// The store at `dest`, if it was made from these inputs, and by this release unless a run `continues` on it.
    pub fn current(&self, dest: &Path, continues: bool) -> Option<Network> {
        let store = network::is_current(dest, &self.fingerprint).then(|| Network::open(dest).ok()).flatten();
        let is_as_if_new = |store: &Network| {
            store.header.revision == network::REVISION && store.header.springs == self.recipe.springs_hash()
        };
        store.filter(|store| continues || is_as_if_new(store))
    }

    /// Whether `store` is the input itself.
    pub fn is_read_from(&self, store: &Path) -> bool {
        let input = self.recipe.file.as_ref().and_then(|file| self.base.join(file).canonicalize().ok());
        input.is_some() && input == store.canonicalize().ok()
    }

    pub fn forecast(&self) -> Result<Forecast> {
        network::forecast(&self.recipe, self.material, self.base, self.budget)
    }

    /// Whether the network may need memory that its counts do not tell of.
    pub fn may_hide_needs(&self) -> bool {
        network::may_hide_needs(&self.recipe, self.base)
    }

    /// The forecast, if it is far cheaper than the stage itself.
    pub fn estimate(&self) -> Result<Option<Forecast>> {
        network::is_estimated(&self.recipe).then(|| self.forecast()).transpose()
    }

    /// Takes the `current` store, or else makes one at `dest`, and tells what was found in it.
    pub fn obtain(&self, current: Option<Network>, dest: &Path, tell: &dyn Fn(Progress)) -> Result<Network> {
        let Self { recipe, material, .. } = self;
        tell(Progress::Stage(match (&current, &recipe.generate) {
            (Some(_), _) => "the network is up to date",
            (None, Some(_)) => "generating the network",
            (None, None) => "importing the network",
        }));
        let network = current.map_or_else(|| network::prepare(recipe, *material, self.base, dest, self.budget), Ok)?;
        tell_findings(&network, tell);
        Ok(network)
    }
}

/// Prepares the network of `job` in the folder `scratch`, outside any run.
pub fn scratch_network(job: &Job, scratch: &Path) -> Result<Network> {
    let wanted = WantedNetwork::new(&job.tables, job.base, job.allowance.budget)?;
    let network = wanted.obtain(None, &scratch.join(NETWORK), &|progress| job.tell(progress))?;
    job.adopt_fittings(&network);
    job.require_properties(&network.header.lacks).map(|()| network)
}

/// Tells what was mended in a network, and what deserves a look.
pub fn tell_findings(network: &Network, tell: &dyn Fn(Progress)) {
    for findings in [&network.header.repairs, &network.header.warnings] {
        alike::merged(findings).iter().for_each(|words| tell(Progress::Warning(words)));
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
