//! The observer that keeps `energy.csv` and `probes.csv`.

use std::path::Path;

use super::job::Job;
use crate::analysis::Record;
use crate::error::{Error, Result};
use crate::network::Network;
use crate::results::{ENERGY, EnergyLog, EnergyRow, PROBES, ProbeLog};

/// The index of each probe's node.
pub fn locate_probes(job: &Job, network: &Network) -> Result<Vec<usize>> {
    let probes = &job.tables.probe;
    let ids: Vec<i64> = probes.iter().filter_map(|probe| probe.node).collect();
    let mut found = if ids.is_empty() { Vec::new() } else { network.find_nodes(&ids)? }.into_iter().zip(ids);
    let locate = |index: usize| match probes[index].at {
        Some(position) => network.nearest_node(position),
        None => {
            let (node, id) = found.next().expect("a probe has a place or an id");
            node.ok_or_else(|| {
                Error::input(format!("the network has no node {id}")).at_key(format!("probe[{index}].node"))
            })
        }
    };
    (0..probes.len()).map(locate).collect()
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
        let &Record { step, time, strain, kinetic, hybrid, work, iterations, .. } = record;
        self.energy.append(&EnergyRow { step, time, strain, kinetic, hybrid, work, iterations })?;
        self.probes.as_mut().map_or(Ok(()), |probes| probes.append(step, time, probed))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.energy.flush()?;
        self.probes.as_mut().map_or(Ok(()), ProbeLog::flush)
    }
}
