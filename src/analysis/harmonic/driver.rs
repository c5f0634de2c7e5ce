//! Sweeping the frequencies, and then showing the shapes.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::findings::of_sweep;
use super::ranges::Bands;
use super::reduced::{MOST_TRIALS, dense_bytes};
use super::response::ResponseTable;
use crate::analysis::driver::{Analysis, Beginning, DenseBytes, Solved, Workload};
use crate::analysis::findings::{Findings, TableForecast};
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::shift::first_sigma;
use crate::beam::{Derivative, radians_per_edge};
use crate::error::Result;
use crate::model::{Attachments, Model, counted};
use crate::network::{Cutting, Refinement};
use crate::system::{Computation, Context, Loading, Outcome, Regime, Sigmas, energy_of, extremes_of};

/// The vectors that a sweep over some twenty modes takes. More go to disk.
const LIKELY_VECTORS: usize = 100;
/// Beside a sharp peak, a shift in frequency is a far larger error in amplitude. So edges span this share of what modes allow.
const FINER: f64 = 0.6;
/// Edges that are not exact even at rest are cut into so many times the pieces.
const INEXACT_MULTIPLE: f64 = 4.;
/// A response that the solver's tolerance may change by more than this share gets a warning.
const MOST_DOUBT: f64 = 1e-3;

/// Each shape is two records: its real part, and its imaginary part.
pub struct Harmonic {
    frequencies: Vec<f64>,
    /// If there are none, the sweep makes the one shape that of the largest response.
    shapes: Vec<f64>,
    probes: usize,
    /// Until the edges have been cut, if they are to be.
    refines: bool,
    sigma: f64,
    bands: Option<Bands>,
    table: Option<ResponseTable>,
}

impl Harmonic {
    pub fn new(frequencies: Vec<f64>, shapes: Vec<f64>, probes: usize, refines: bool) -> Self {
        Self { frequencies, shapes, probes, refines, sigma: 0., bands: None, table: None }
    }

    fn highest(&self) -> f64 {
        self.frequencies.iter().chain(&self.shapes).copied().fold(0., f64::max)
    }

    /// How the edges are to be cut, if they are.
    fn cutting(&self, context: &Context) -> Result<Option<Cutting>> {
        if !self.refines {
            return Ok(None);
        }
        let frequency = self.highest();
        let radians = FINER * radians_per_edge(context.method.degree);
        let multiple = if resolution::is_exact_at_rest(context) { 1. } else { INEXACT_MULTIPLE };
        let is_coarse = multiple > 1. || resolution::resolved_frequency(context, radians)? < frequency;
        let waves = Refinement { frequency, radians, most_pieces: f64::MAX, multiple };
        let most_taper = resolution::accurate_taper(context)?;
        Ok(is_coarse.then(|| Cutting { waves: Some(waves), most_taper, ..Cutting::default() }))
    }

    /// Finds the response at the probes, and the frequencies of the shapes.
    fn sweep(&mut self, computation: &mut Computation) -> Result<Bands> {
        let mut bands = Bands::new(computation, self.sigma);
        let context = &computation.context;
        self.table =
            context.setup.comm.is_root().then(|| ResponseTable::new(context.scratch(), self.probes)).transpose()?;
        // The frequencies with the largest response, and with the most sensitive one.
        let mut largest = (0., f64::NEG_INFINITY);
        let mut doubtful = (0., 0.);
        // The highest needs most of the basis, which then serves the others too.
        let mut descending = Vec::from_iter(self.frequencies.iter().copied().enumerate());
        descending.sort_by(|a, b| b.1.total_cmp(&a.1));
        for (row, frequency) in descending {
            let amplitudes = bands.solve(computation, frequency)?;
            if let Some(table) = &self.table {
                table.write(row, &bands.reduced()?.at_probes(&amplitudes, self.probes))?;
            }
            largest = if amplitudes.size > largest.1 { (frequency, amplitudes.size) } else { largest };
            doubtful = if amplitudes.sensitivity > doubtful.1 { (frequency, amplitudes.sensitivity) } else { doubtful };
        }
        if self.shapes.is_empty() {
            self.shapes.push(largest.0);
        }

        let remarks = &mut computation.remarks;
        let doubt = doubtful.1 * computation.context.setup.model.solver.tolerance;
        remarks.notes.push(format!("the response was found in a basis of {}", counted(bands.most_vectors, "vector")));
        let warnings = [
            (
                bands.reduced()?.is_at_rest(),
                "nothing loads the model or moves a support, so it stays at rest".to_owned(),
            ),
            (computation.probes.is_empty(), "response.csv has only the frequencies; add a [[probe]]".to_owned()),
            (
                doubt > MOST_DOUBT,
                format!("the response at {} may be off by {doubt:.0e}; lower solver.tolerance", doubtful.0),
            ),
        ];
        remarks.warnings.extend(warnings.into_iter().filter(|(applies, _)| *applies).map(|(_, words)| words));
        Ok(bands)
    }
}

impl Analysis for Harmonic {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::Harmonic, has_inertia: true }
    }

    fn steps(&self) -> usize {
        2 * self.shapes.len().max(1)
    }

    fn workload(&self) -> Workload {
        Workload {
            real_solves: LIKELY_VECTORS as f64,
            iterations: 12.,
            solves_together: 2,
            own_vectors: 7,
            shapes: LIKELY_VECTORS,
            has_nodal_shapes: true,
            ..Workload::ONE_SOLVE
        }
    }

    fn dense_bytes(&self, model: &Model, threads: usize) -> DenseBytes {
        let with_trials = |trials: usize| dense_bytes(&model.fittings, trials, self.probes, threads);
        DenseBytes { likely: with_trials(LIKELY_VECTORS), most: with_trials(MOST_TRIALS) }
    }

    fn table_forecast(&self) -> TableForecast {
        ResponseTable::forecast(self.frequencies.len(), self.probes)
    }

    fn may_cut_edges(&self, _: &Model, _: bool) -> bool {
        self.refines
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        self.cutting(context)?.map_or(Ok(0.), |cutting| resolution::added_edges(context, &cutting))
    }

    fn sigmas(&self, context: &Context, attachments: &Attachments, is_floating: bool) -> Result<Sigmas> {
        let highest = TAU * self.highest();
        let first = if highest > 0. { highest } else { first_sigma(&context.partition, attachments, is_floating)? };
        Ok(Sigmas { first, fastest: highest })
    }

    fn begin(&mut self, _: &mut Computation, beginning: Beginning) -> Result<()> {
        self.sigma = beginning.sigmas.first;
        Ok(())
    }

    fn finer_edges(&mut self, computation: &mut Computation) -> Result<Option<Cutting>> {
        let cutting = self.cutting(&computation.context)?;
        self.refines = false;
        Ok(cutting)
    }

    fn advance(&mut self, computation: &mut Computation, step: usize) -> Result<Option<Solved>> {
        if step == 0 {
            self.bands = Some(self.sweep(computation)?);
        }
        let (Some(bands), Some(&frequency)) = (&mut self.bands, self.shapes.get(step / 2)) else {
            self.bands = None;
            return Ok(None);
        };
        let amplitudes = bands.solve(computation, frequency)?;
        let reduced = bands.reduced()?;
        let space = reduced.space(computation);
        let part = [Complex64::ONE, -Complex64::I][step % 2];
        for (derivative, turn) in
            [(Derivative::Value, part), (Derivative::Velocity, part * Complex64::I * TAU * frequency)]
        {
            space.put(&mut computation.state, derivative, Some((1., &reduced.shape(&space, &amplitudes, turn)?)))?;
        }
        let outcome =
            Outcome { energy: energy_of(computation)?, extremes: extremes_of(computation)?, ..Outcome::default() };
        Ok(Some(Solved { iterations: std::mem::take(&mut bands.iterations), ..Solved::at((step + 1) as f64, outcome) }))
    }

    fn warnings(&self, context: &Context, misfit: &Misfit) -> Result<Vec<String>> {
        let radians = radians_per_edge(context.method.degree);
        let resolved = resolution::resolved_frequency(context, radians)?;
        let unresolved = format!(
            "the edges are too long for the waves above a frequency of {resolved:.2e}, so the peaks there may be off by more \
             than 0.1%; set method.refine = true"
        );
        let is_coarse = resolution::is_too_coarse(misfit.share);
        let hybrid = is_coarse.then(|| resolution::too_long_for_loads(misfit.share));
        Ok(Vec::from_iter(
            (resolved < self.highest()).then_some(unresolved).or(hybrid).or(resolution::steep_tapers(context)?),
        ))
    }

    fn take_findings(&mut self, _: &Model, probe_names: &[&str]) -> Findings {
        let table = self.table.take().map(|table| table.into_found(self.frequencies.clone(), probe_names));
        of_sweep(&self.shapes, table)
    }
}
