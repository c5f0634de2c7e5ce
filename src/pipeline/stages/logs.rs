//! The observer that keeps `energy.csv` and `probes.csv`.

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

/// The index of each probe's node, and a warning for those that are far from the place that they ask for.
pub fn locate_probes(job: &Job, network: &Network) -> Result<(Vec<usize>, Option<String>)> {
    let probes = &job.tables.probe;
    let ids: Vec<i64> = probes.iter().filter_map(|probe| probe.node).collect();
    let places: Vec<_> = probes.iter().filter_map(|probe| probe.at).collect();
    let mut by_id = network.find_nodes(&ids)?.into_iter();
    let mut by_place = network.nearest_nodes(&places)?.into_iter();
    let [low, high] = network.header.bounds;
    let near = geometry::distance(low, high) * FAR_SHARE.min(FAR_SPACINGS / (network.sizes().nodes as f64).cbrt());
    let mut nodes = Vec::new();
    let mut far = Vec::new();
    for (index, probe) in probes.iter().enumerate() {
        let node = match probe.node {
            Some(id) => by_id.next().flatten().ok_or_else(|| {
                Error::input(format!("the network has no node {id}")).at_key(format!("probe[{index}].node"))
            })?,
            None => {
                let nearest = by_place.next().expect("a probe has a place or an id");
                far.extend((nearest.distance > near).then_some((index, nearest)));
                nearest.index
            }
        };
        nodes.push(node);
    }
    let warning = far.first().map(|(index, Nearest { distance, id, .. })| {
        let others = if far.len() > 1 {
            format!(", and {} more probes are far from theirs", far.len() - 1)
        } else {
            String::new()
        };
        let name = &probes[*index].name;
        let distance = *distance as f32;
        format!(
            "probe[{index}], `{name}`, shows node {id}, which is the nearest but at a distance of {distance}{others}"
        )
    });
    Ok((nodes, warning))
}

/// The tables that get a row at every step. Only the root has them.
pub struct Logs {
    energy: EnergyLog,
    probes: Option<ProbeLog>,
}

impl Logs {
    /// Starts them, or continues them after the step `resumed`.
    pub fn open(job: &Job, out: &Path, resumed: Option<usize>) -> Result<Self> {
        let names: Vec<_> = job.tables.probe.iter().map(|probe| probe.name.clone()).collect();
        Ok(Self {
            energy: EnergyLog::open(&out.join(ENERGY), resumed)?,
            probes: (!names.is_empty()).then(|| ProbeLog::open(&out.join(PROBES), &names, resumed)).transpose()?,
        })
    }

    pub fn append(&mut self, record: &Record, probed: &[[f64; 6]]) -> Result<()> {
        self.energy.append(record)?;
        self.probes.as_mut().map_or(Ok(()), |probes| probes.append(record.step, record.time, probed))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.energy.flush()?;
        self.probes.as_mut().map_or(Ok(()), ProbeLog::flush)
    }
}
