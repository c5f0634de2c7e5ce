//! What all stages of one run know.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::file::{Document, PipelineTables};
use super::options::{Allowance, Observer, Progress};
use super::schedule::Schedule;
use crate::analysis::findings::CELL_BYTES;
use crate::analysis::{Analysis, Plan};
use crate::comm::{Alone, Communicator};
use crate::error::{Error, Result};
use crate::model::{Load, Model, Remarks};
use crate::network::{Lacks, Network, Sizes};
use crate::results::TrajectoryLayout;
use crate::store::memory::Budget;
use crate::system::{Field, Setup, precheck};

/// A checked pipeline, and the means to run it.
pub struct Job<'a> {
    pub tables: PipelineTables,
    /// The model as the pipeline gives it.
    model: Model,
    /// The model with the fittings of the network's file, once that is known to have any.
    fitted_model: OnceLock<Model>,
    /// This analysis only describes the run. Each simulation takes its own from `tables`.
    pub analysis: Box<dyn Analysis>,
    pub layout: TrajectoryLayout,
    pub schedule: Schedule,
    /// The folder that paths are relative to.
    pub base: &'a Path,
    pub comm: &'a dyn Communicator,
    /// The threads, and the budget that is left beside `held`.
    pub allowance: Allowance,
    /// The memory that the pipeline's own settings take throughout.
    pub held: u64,
    observer: Observer<'a>,
    /// The observer has asked to stop.
    stopping: AtomicBool,
}

impl<'a> Job<'a> {
    /// Checks the pipeline in a `document`.
    pub fn new(
        document: &Document,
        base: &'a Path,
        comm: &'a dyn Communicator,
        allowance: Allowance,
        observer: Observer<'a>,
    ) -> Result<Self> {
        let tables: PipelineTables = document.read(base)?;
        let model = tables.model()?;
        let analysis = tables.analysis()?;
        let held = document.memory() + tables.read_signals.bytes;
        let allowance = Allowance { budget: Budget(allowance.budget.0.saturating_sub(held)), ..allowance };
        let mut fields = tables.output.fields.clone();
        if tables.analysis.contents().has_stresses {
            for stress in [Field::Stress, Field::VonMises] {
                if !fields.contains(&stress) {
                    fields.push(stress);
                }
            }
        }
        let layout = TrajectoryLayout {
            units: tables.units,
            has_free_strains: analysis.regime().has_free_strains(&model),
            is_large_motion: model.is_large_motion,
            pipeline: tables.resolved(),
            ..TrajectoryLayout::new(tables.analysis, fields, tables.output.precision, model.degree, model.tau)
        };
        let schedule = Schedule::new(&*analysis, tables.output.every);
        Ok(Self {
            tables,
            model,
            fitted_model: OnceLock::new(),
            analysis,
            layout,
            schedule,
            base,
            comm,
            allowance,
            held,
            observer,
            stopping: AtomicBool::new(false),
        })
    }

    /// The model, with the fittings of the network's file once those have been adopted.
    pub fn model(&self) -> &Model {
        self.fitted_model.get().unwrap_or(&self.model)
    }

    /// From now on, the model has the masses and hinges of this `network`'s file.
    pub fn adopt_fittings(&self, network: &Network) {
        if !network.header.fittings.is_empty() {
            self.fitted_model.get_or_init(|| {
                let mut model = self.model.clone();
                model.fittings.add(&network.header.fittings);
                model
            });
        }
    }

    /// Tells the observer, and remembers if it asks to stop.
    pub fn tell(&self, progress: Progress) {
        if (self.observer)(progress).is_break() {
            self.stopping.store(true, Ordering::Relaxed);
        }
    }

    /// Tells the observer of a stage.
    pub fn stage(&self, words: &str) {
        self.tell(Progress::Stage(words));
    }

    /// Whether this rank was asked to stop.
    pub fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Relaxed)
    }

    /// The run that this one starts from.
    pub fn origin_path(&self) -> Option<PathBuf> {
        if !self.analysis.regime().is_transient() {
            return None;
        }
        Some(self.base.join(self.tables.initial.from.as_ref()?))
    }

    /// Refuses a network without the stiffness or the mass that this model needs.
    pub fn require_properties(&self, lacks: &Lacks) -> Result<()> {
        let needs_mass = self.analysis.regime().has_inertia || self.model.loads.iter().any(Load::needs_mass);
        lacks.require(needs_mass)
    }

    /// Refuses to store stresses if no section of `network` is known.
    pub fn require_sections(&self, network: &Network) -> Result<()> {
        match self.tables.output.fields.iter().position(|field| field.needs_sections()) {
            Some(index) if !network.header.has_moduli => {
                let cause = "no edge has a known section; give [material] a `section`, or the edges a radius or widths";
                Err(Error::input(cause).at_key(format!("output.fields[{index}]")))
            }
            _ => Ok(()),
        }
    }

    /// Tries the supports and loads on `network`, in this process alone. Returns what there is to say of them.
    pub fn precheck(&self, network: &Network, plan: &Plan) -> Result<Remarks> {
        let model = self.model();
        let arrangement = &plan.arrangement;
        let setup = Setup { network, model, arrangement, work: Path::new(""), comm: &Alone, watch: &|_| false };
        self.analysis.check(model, &network.header)?;
        precheck(setup, &self.analysis.regime())
    }

    /// The disk space of the finished trajectory and tables.
    pub fn results_disk(&self, sizes: &Sizes) -> u64 {
        let rows = self.schedule.steps as u64 + 1;
        let model = self.model();
        let columns =
            (8 + 6 * model.probes.len() + model.further_probe_columns().len() + 2 * model.support_columns().len())
                as u64;
        let logs = CELL_BYTES * rows * columns;
        let found_tables = self.analysis.table_forecast().disk_bytes;
        self.layout.disk(sizes, self.schedule.frames()).saturating_add(logs + found_tables)
    }
}
