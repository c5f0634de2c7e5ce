//! Sweeping the frequencies, and then showing the shapes.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::findings::of_sweep;
use super::ranges::Ranges;
use super::reduced::{HarmonicModel, MOST_TRIALS, dense_bytes};
use super::response::{ResponseTable, quantities};
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::findings::{Findings, TableForecast};
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::shift::first_sigma;
use crate::analysis::tapers;
use crate::analysis::workload::{DenseBytes, Workload};
use crate::beam::{Derivative, radians_per_edge};
use crate::error::Result;
use crate::model::{Model, Remarks, counted};
use crate::network::{Cutting, Refinement};
use crate::system::{Context, Equations, Loading, Regime, Sigmas, State, measure_swing};

/// The vectors that a sweep over some twenty modes takes. More go to disk.
const LIKELY_VECTORS: usize = 100;
/// Beside a sharp peak, a shift in frequency is a far larger error in amplitude. So edges span only this share of what
/// modes allow.
const FINER: f64 = 0.6;
/// Edges that are not exact even at rest are cut into so many times the pieces.
const INEXACT_MULTIPLE: f64 = 4.;
/// A response that the solver's tolerance may change by more than this share gets a warning.
const MOST_DOUBT: f64 = 1e-3;

/// The analysis of the steady response. Each shape is two records: its real part, and its imaginary part.
pub struct Harmonic {
    frequencies: Vec<f64>,
    /// The frequencies of the shapes. If there are none, the one shape is that of the largest response.
    shapes: Vec<f64>,
    /// The complex quantities in a row of its table.
    quantities: usize,
    /// The edges may be cut, and have not been yet.
    refines: bool,
}

impl Harmonic {
    pub fn new(frequencies: Vec<f64>, shapes: Vec<f64>, model: &Model, refines: bool) -> Self {
        Self { frequencies, shapes, quantities: quantities(model).len(), refines }
    }

    /// The highest of all its frequencies.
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
        let is_exact = resolution::is_exact_at_rest(context);
        if is_exact && resolution::resolved_frequency(context, radians)? >= frequency {
            return Ok(None);
        }
        let multiple = if is_exact { 1. } else { INEXACT_MULTIPLE };
        let waves = Refinement { frequency, radians, most_pieces: f64::MAX, multiple };
        Ok(Some(Cutting { waves: Some(waves), most_taper: tapers::accurate_taper(context)?, ..Cutting::default() }))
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
            own_vectors: 3,
            shapes: LIKELY_VECTORS,
            has_nodal_shapes: true,
            ..Workload::ONE_SOLVE
        }
    }

    fn dense_bytes(&self, model: &Model, threads: usize) -> DenseBytes {
        let with_trials = |trials: usize| dense_bytes(model, trials, threads);
        DenseBytes { likely: with_trials(LIKELY_VECTORS), most: with_trials(MOST_TRIALS) }
    }

    fn table_forecast(&self) -> TableForecast {
        ResponseTable::forecast(self.frequencies.len(), self.quantities)
    }

    fn may_cut_edges(&self, _: &Model, _: bool) -> bool {
        self.refines
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        match self.cutting(context)? {
            Some(cutting) => resolution::added_edges(context, &cutting),
            None => Ok(0.),
        }
    }

    fn sigmas(&self, equations: &Equations) -> Result<Sigmas> {
        let highest = TAU * self.highest();
        let first = if highest > 0. { highest } else { first_sigma(equations)? };
        Ok(Sigmas { first, fastest: highest })
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let equations = beginning.equations;
        if let Some(cutting) = self.cutting(&equations.context)? {
            self.refines = false;
            return Ok(Begun::NeedsCutting(cutting));
        }
        let model = HarmonicModel {
            equations: equations.clone(),
            actions: beginning.actions.to_vec(),
            gauges: beginning.gauges.clone(),
        };
        Ok(Begun::Ready(Box::new(HarmonicDriver {
            frequencies: self.frequencies.clone(),
            shapes: self.shapes.clone(),
            highest: self.highest(),
            ranges: Ranges::new(model, beginning.sigmas.first),
            table: None,
        })))
    }
}

struct HarmonicDriver<'a> {
    frequencies: Vec<f64>,
    /// The frequencies of the shapes.
    shapes: Vec<f64>,
    /// The highest of all frequencies.
    highest: f64,
    ranges: Ranges<'a>,
    /// The root has it after the sweep.
    table: Option<ResponseTable>,
}

/// The greatest value of some measure so far, and the frequency that has it.
struct Greatest {
    value: f64,
    frequency: f64,
}

impl Greatest {
    fn note(&mut self, value: f64, frequency: f64) {
        if value > self.value {
            *self = Self { value, frequency };
        }
    }
}

impl HarmonicDriver<'_> {
    /// Finds the response at the probes, and the frequencies of the shapes. It works in `state`.
    fn sweep(&mut self, state: &mut State, remarks: &mut Remarks) -> Result<()> {
        let context = self.ranges.model.equations.context.clone();
        let quantities = quantities(context.setup.model);
        let is_empty = quantities.is_empty();
        if context.setup.comm.is_root() {
            self.table = Some(ResponseTable::new(context.scratch(), quantities)?);
        }
        let mut largest = Greatest { value: f64::NEG_INFINITY, frequency: 0. };
        let mut most_sensitive = Greatest { value: 0., frequency: 0. };
        let mut is_at_rest = false;
        // The highest frequency needs most of the basis, which then serves the others too.
        let mut descending = Vec::from_iter(self.frequencies.iter().copied().enumerate());
        descending.sort_by(|(_, a), (_, b)| b.total_cmp(a));
        for (row, frequency) in descending {
            let (amplitudes, reduced) = self.ranges.solve(frequency, state)?;
            if let Some(table) = &self.table {
                table.write(row, &reduced.at_gauges(&amplitudes, frequency))?;
            }
            largest.note(amplitudes.size, frequency);
            most_sensitive.note(amplitudes.sensitivity, frequency);
            is_at_rest = reduced.is_at_rest();
        }
        if self.shapes.is_empty() {
            self.shapes.push(largest.frequency);
        }

        let vectors = counted(self.ranges.most_vectors, "vector");
        remarks.notes.push(format!("the response was found in a basis of {vectors}"));
        if is_at_rest {
            remarks.warnings.push("nothing loads the model or moves a support, so it stays at rest".to_owned());
        }
        if is_empty {
            remarks.warnings.push("response.csv has only the frequencies; add a [[probe]]".to_owned());
        }
        let doubt = most_sensitive.value * context.setup.model.solver.tolerance;
        if doubt > MOST_DOUBT {
            let frequency = most_sensitive.frequency;
            remarks
                .warnings
                .push(format!("the response at {frequency} may be off by {doubt:.0e}; lower solver.tolerance"));
        }
        Ok(())
    }
}

impl Driver for HarmonicDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, remarks: &mut Remarks) -> Result<Option<Solved>> {
        if step == 0 {
            self.sweep(state, remarks)?;
        }
        let Some(&frequency) = self.shapes.get(step / 2) else {
            self.ranges.release();
            return Ok(None);
        };
        let (amplitudes, reduced) = self.ranges.solve(frequency, state)?;
        // The imaginary part of U is the real part of −iU.
        let turn = if step.is_multiple_of(2) { Complex64::ONE } else { -Complex64::I };
        reduced.put(&amplitudes, turn, Derivative::Value, state)?;
        reduced.put(&amplitudes, turn * Complex64::I * TAU * frequency, Derivative::Velocity, state)?;
        let outcome = measure_swing(&self.ranges.model.equations, state)?;
        Ok(Some(Solved::numbered(step, outcome, std::mem::take(&mut self.ranges.iterations))))
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let context = &self.ranges.model.equations.context;
        let resolved = resolution::resolved_frequency(context, radians_per_edge(context.method.degree))?;
        if resolved < self.highest {
            return Ok(vec![format!(
                "the edges are too long for the waves above a frequency of {resolved:.2e}, so the peaks there may be off by \
                 more than 0.1%; set method.refine = true"
            )]);
        }
        if resolution::is_too_coarse(misfit.share) {
            return Ok(vec![resolution::too_long_for_loads(misfit.share)]);
        }
        Ok(Vec::from_iter(tapers::steep_tapers(context)?))
    }

    fn take_findings(&mut self) -> Findings {
        let table = self.table.take().map(|table| table.into_found(self.frequencies.clone()));
        of_sweep(&self.shapes, table)
    }
}
