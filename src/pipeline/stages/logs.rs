//! Finding the nodes of the probes, and keeping `energy.csv` and `probes.csv`.

use std::path::Path;

use crate::analysis::Record;
use crate::error::{Error, Result};
use crate::geometry;
use crate::network::{Nearest, Network};
use crate::pipeline::job::Job;
use crate::results::{ENERGY, EnergyLog, PROBES, ProbeLog};

/// A probe is far from its place beyond this share of the network's diagonal, or beyond [`FAR_SPACINGS`] times the
/// spacing that its nodes would have if they filled a cube of that side.
const FAR_SHARE: f64 = 0.05;
const FAR_SPACINGS: f64 = 2.;

/// Where the probes of a run are.
pub struct LocatedProbes {
    /// The index of each probe's node.
    pub nodes: Vec<usize>,
    /// The warning for probes that are far from the places that they ask for.
    pub warning: Option<String>,
}

/// Finds the node of each of the job's probes in a `network`.
pub fn locate_probes(job: &Job, network: &Network) -> Result<LocatedProbes> {
    let probes = &job.tables.probe;
    let ids: Vec<i64> = probes.iter().filter_map(|probe| probe.node).collect();
    let places: Vec<_> = probes.iter().filter_map(|probe| probe.at).collect();
    let mut by_id = network.find_nodes(&ids)?.into_iter();
    let mut by_place = network.nearest_nodes(&places)?.into_iter();
    let [low, high] = network.header.bounds;
    let nodes_along_side = (network.sizes().nodes as f64).cbrt();
    let near = geometry::distance(low, high) * FAR_SHARE.min(FAR_SPACINGS / nodes_along_side);
    let mut nodes = Vec::new();
    let mut far = Vec::new();
    for (index, probe) in probes.iter().enumerate() {
        let node = match probe.node {
            Some(id) => by_id.next().flatten().ok_or_else(|| {
                Error::input(format!("the network has no node {id}")).at_key(format!("probe[{index}].node"))
            })?,
            None => {
                let nearest = by_place.next().expect("a probe has a place or an id");
                if nearest.distance > near {
                    far.push((index, nearest));
                }
                nearest.index
            }
        };
        nodes.push(node);
    }
    Ok(LocatedProbes { nodes, warning: far_warning(job, &far) })
}

/// The warning for the probes that are `far` from their places, each with its index and its nearest node.
fn far_warning(job: &Job, far: &[(usize, Nearest)]) -> Option<String> {
    let (&(index, Nearest { distance, id, .. }), others) = far.split_first()?;
    let name = &job.tables.probe[index].name;
    let distance = distance as f32;
    let mut warning =
        format!("probe[{index}], `{name}`, shows node {id}, which is the nearest but at a distance of {distance}");
    if !others.is_empty() {
        warning += &format!(", and {} more probes are far from theirs", others.len());
    }
    Some(warning)
}

/// The tables that get a row at every step. Only the root has them.
pub struct Logs {
    energy: EnergyLog,
    probes: Option<ProbeLog>,
}

impl Logs {
    /// Starts the logs in the folder `out`, or continues them after the step `resumed`.
    pub fn open(job: &Job, out: &Path, resumed: Option<usize>) -> Result<Self> {
        let energy = EnergyLog::open(&out.join(ENERGY), resumed)?;
        let names: Vec<_> = job.tables.probe.iter().map(|probe| probe.name.clone()).collect();
        let probes = if names.is_empty() { None } else { Some(ProbeLog::open(&out.join(PROBES), &names, resumed)?) };
        Ok(Self { energy, probes })
    }

    /// Adds a `record`, in which the probes have the values `probed`.
    pub fn append(&mut self, record: &Record, probed: &[[f64; 6]]) -> Result<()> {
        self.energy.append(record)?;
        if let Some(probes) = &mut self.probes {
            probes.append(record.step, record.time, probed)?;
        }
        Ok(())
    }

    /// Writes the rows so far.
    pub fn flush(&mut self) -> Result<()> {
        self.energy.flush()?;
        if let Some(probes) = &mut self.probes {
            probes.flush()?;
        }
        Ok(())
    }
}
