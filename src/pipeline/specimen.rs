//! Exports and pictures of a network alone, which need no run.

use std::path::{Path, PathBuf};

use super::api::Pipeline;
use super::file::PipelineTables;
use super::stages::{ScratchStore, WantedNetwork};
use crate::error::{Error, Result};
use crate::network::Network;
use crate::results::{self, ExportFormat, PlotSpec};
use crate::store::memory::Budget;
use crate::store::{group, output};
use crate::units::Units;

/// A prepared network that belongs to no run.
pub struct Specimen {
    network: Network,
    units: Units,
    /// Where the network was prepared. It is dropped after the network.
    _scratch: ScratchStore,
}

impl Specimen {
    /// The network of a pipeline file, or one in any readable format. It is prepared beside the `product` that is made of it.
    pub fn open(path: &Path, product: &Path, budget: Budget) -> Result<Self> {
        if output::extension(path).as_deref() == Some("toml") {
            return Self::of_pipeline(&Pipeline::load(path)?, product, budget);
        }
        let mut tables = PipelineTables::default();
        tables.network.file = Some(path.to_owned());
        let is_store = group::kind(path).as_deref() == Some("network");
        let store = if is_store { Some(Network::open(path)?) } else { None };
        Self::prepare(&tables, Path::new(""), store, product, budget)
    }

    /// The network of a `pipeline`, which is prepared beside the `product` that is made of it.
    pub fn of_pipeline(pipeline: &Pipeline, product: &Path, budget: Budget) -> Result<Self> {
        pipeline.with_tables(|tables, base| Self::prepare(tables, base, None, product, budget))
    }

    fn prepare(
        tables: &PipelineTables,
        base: &Path,
        store: Option<Network>,
        product: &Path,
        budget: Budget,
    ) -> Result<Self> {
        let beside = product.file_name().map_or(product.join("network"), |_| product.to_owned());
        let scratch = ScratchStore(beside.with_added_extension(format!("{}.zarr", std::process::id())));
        let network = WantedNetwork::new(tables, base, budget)?.obtain(store, &scratch.0, &|_| ())?;
        let units = tables.units.or_length(network.header.length_unit.as_deref());
        Ok(Self { network, units, _scratch: scratch })
    }

    /// Writes it to `dest`, and returns that file or folder.
    pub fn export(&self, format: ExportFormat, dest: &Path, warn: &dyn Fn(&str)) -> Result<PathBuf> {
        let network = &self.network;
        match format {
            ExportFormat::Csv => network.export_csv(dest)?,
            ExportFormat::Vtk => network.export_vtk(dest)?,
            ExportFormat::ThreeMf => return network.export_three_mf(dest, self.units.length(), warn),
            ExportFormat::Archive => return Err(Error::input("only a run has an archive")),
        }
        for words in network.header.losses("the export").into_iter().chain(network.unexported()?) {
            warn(&words);
        }
        Ok(dest.to_owned())
    }

    /// Draws it as a checked `spec` says, and returns the file.
    pub fn plot(&self, spec: &PlotSpec, budget: Budget) -> Result<PathBuf> {
        results::plot_network(&self.network, &self.units, spec, budget)
    }
}
