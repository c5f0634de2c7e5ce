//! Checks the tables of a pipeline and turns them into a model.

use std::collections::HashSet;

use super::actions::{load, six, support};
use super::checks::{count, distinct_names, each, point_selector, positive, require};
use super::tables::{MethodTable, PhaseTable, PipelineTables, ProbeTable, RigidTable, TimeStepsTable, USUAL_MODES};
use crate::analysis::{
    Analysis, AnalysisKind, BandSettings, Bands, Buckling, LoadPath, MOST_BANDS, MOST_FACTORS, MOST_MODES, Modal,
    ModalSettings, Statics, Stiffness, Transient, WantedModes, WaveVectors,
};
use crate::beam::Tau;
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::model::{
    InitialFields, Load, MAX_DEGREE, Model, Phase, Scheme, Selector, Sensor, SensorTarget, Support, TimeSteps,
};
use crate::solver::SolverSettings;

/// The steps of a quasistatic run, and its end, unless they are given.
const USUAL_STEPS: usize = 20;
const USUAL_END: f64 = 1.;
const MAX_STEPS: usize = 1_000_000_000;
const USUAL_WAVE_VECTORS: usize = 60;
const MOST_WAVE_VECTORS: usize = 10_000;
const MAX_SUBDOMAINS: usize = 1 << 20;
/// An end that is within this share of a step past one takes no further step.
const END_ROUNDING: f64 = 1e-6;
/// A run may start at most so many of its steps from t = 0.
const FARTHEST_START: f64 = 1e9;

impl PipelineTables {
    /// The model, or an error that blames a key. Also checks the tables that are no part of the model.
    pub fn model(&self) -> Result<Model> {
        self.check_output()?;
        let mut model = Model {
            supports: self.supports()?,
            loads: self.loads()?,
            fittings: self.fittings()?,
            probes: self.probes()?,
            degree: self.degree()?,
            tau: tau(&self.method)?,
            solver: solver(&self.solver)?,
            is_large_motion: self.large_motion,
            deformation: self.deformation()?,
        };
        self.check_phases(&model)?;
        self.check_large_motion(&model)?;
        self.grow_with_time(&mut model)?;
        Ok(model)
    }

    /// The analysis, ready to begin, or an error that blames a key.
    pub fn analysis(&self) -> Result<Box<dyn Analysis>> {
        Ok(match self.analysis {
            AnalysisKind::Transient => {
                let initial = self.initial_fields()?;
                let start = self.time.start.unwrap_or(0.);
                let steps = TimeSteps { start, scheme: self.time.scheme, phases: phases(&self.time)? };
                let transient = Transient::new(steps, initial);
                Box::new(if self.large_motion { transient.of_large_motions(self.method.refine) } else { transient })
            }
            AnalysisKind::Quasistatic => {
                Box::new(LoadPath::new(&self.model()?, Some(self.path_steps()?), self.method.refine))
            }
            AnalysisKind::Static if self.large_motion || self.cell.is_some() => {
                Box::new(LoadPath::new(&self.model()?, None, self.method.refine))
            }
            AnalysisKind::Static => Box::new(Statics::new(self.method.refine)),
            AnalysisKind::Modes => Box::new(Modal::new(self.modal_settings()?)),
            AnalysisKind::Stiffness => Box::new(Stiffness::new(self.stiffness.kind, self.method.refine)),
            AnalysisKind::Harmonic => Box::new(self.harmonic()?),
            AnalysisKind::Buckling => {
                Box::new(Buckling::new(count(self.buckling.count, MOST_FACTORS, "buckling.count")?, self.method.refine))
            }
            AnalysisKind::Bands => Box::new(Bands::new(self.band_settings()?)),
        })
    }

    /// The steps of a quasistatic run.
    fn path_steps(&self) -> Result<TimeSteps> {
        let time = &self.time;
        let start = time.start.unwrap_or(0.);
        require(time.scheme == Scheme::default(), "time.scheme", "belongs to a transient run")?;
        let phases = if time.phase.is_some() {
            phases(time)?
        } else if time.step.is_some() {
            let end = if time.steps.is_none() { time.end.or(Some(USUAL_END)) } else { time.end };
            phases(&TimeStepsTable { end, phase: None, ..*time })?
        } else {
            let steps = count(time.steps.unwrap_or(USUAL_STEPS), MAX_STEPS, "time.steps")?;
            let end = time.end.unwrap_or(USUAL_END);
            require(end > start, "time.end", format!("must be after {start}"))?;
            vec![Phase { step: (end - start) / steps as f64, steps }]
        };
        Ok(TimeSteps { start, scheme: time.scheme, phases })
    }

    fn modal_settings(&self) -> Result<ModalSettings> {
        let near = self.modes.near;
        if let Some(near) = near {
            positive(near, "modes.near")?;
        }
        let count = count(self.modes.count.unwrap_or(USUAL_MODES), MOST_MODES, "modes.count")?;
        let degree = self.degree()?;
        let mut searched = self.resolved();
        // The network has its own digest, and the output does not change the search.
        for name in ["network", "material", "output", "probe"] {
            searched[name] = serde_json::Value::Null;
        }
        Ok(ModalSettings {
            wanted: WantedModes { count, near },
            accepts_fewer: self.modes.count.is_none(),
            refined_degree: self.method.refine.then_some(degree),
            identity: xxhash_rust::xxh3::xxh3_64(searched.to_string().as_bytes()),
            checkpoint_every: self.output.checkpoint_every,
        })
    }

    fn band_settings(&self) -> Result<BandSettings> {
        let table = &self.bands;
        let wave_vectors = match &table.wave_vectors {
            Some(list) => {
                let is_alone = table.path.is_none() && table.points.is_none();
                require(is_alone, "bands.wave_vectors", "give either `wave_vectors`, or `path` and `points`")?;
                let cause = format!("must list from 1 to {MOST_WAVE_VECTORS}");
                require((1..=MOST_WAVE_VECTORS).contains(&list.len()), "bands.wave_vectors", cause)?;
                WaveVectors::Listed(list.clone())
            }
            None => {
                require(
                    table.path.as_ref().is_none_or(|path| path.len() > 1),
                    "bands.path",
                    "needs at least two points",
                )?;
                let points = count(table.points.unwrap_or(USUAL_WAVE_VECTORS), MOST_WAVE_VECTORS, "bands.points")?;
                WaveVectors::Path { corners: table.path.clone(), points }
            }
        };
        Ok(BandSettings {
            count: count(table.count.unwrap_or(USUAL_MODES), MOST_BANDS, "bands.count")?,
            accepts_fewer: table.count.is_none(),
            wave_vectors,
            refined_degree: self.method.refine.then_some(self.degree()?),
        })
    }

    /// The fields that a transient run starts with.
    pub fn initial_fields(&self) -> Result<InitialFields> {
        let initial = &self.initial;
        let displacement = six(&initial.displacement, &initial.rotation);
        let velocity = six(&initial.velocity, &initial.angular_velocity);
        let at_rest = displacement.iter().chain(&velocity).all(Formula::is_zero);
        require(initial.from.is_none() || at_rest, "initial.from", "give either `from` or initial fields")?;
        require(initial.frame.is_none() || initial.from.is_some(), "initial.frame", "needs `from`")?;
        Ok(InitialFields { displacement, velocity })
    }

    /// The degree alone, which the network stage may go by.
    pub fn degree(&self) -> Result<usize> {
        count(self.method.degree, MAX_DEGREE, "method.degree")
    }

    /// The supports alone, which the network stage may go by.
    pub fn supports(&self) -> Result<Vec<Support>> {
        distinct_names(self.support.iter().map(|table| table.name.as_deref()), "support", "support")?;
        each(&self.support, "support", |table, at| support(table, &self.rigid, at))
    }

    /// The loads alone, which the network stage may go by.
    pub fn loads(&self) -> Result<Vec<Load>> {
        each(&self.load, "load", |table, at| load(table, &self.rigid, at))
    }

    /// The probes alone, which the network stage may go by.
    pub fn probes(&self) -> Result<Vec<Sensor>> {
        each(&self.probe, "probe", |table, at| probe(table, &self.rigid, at))
    }

    /// Checks `[output]`, the probes, the exports and the plots.
    fn check_output(&self) -> Result<()> {
        let output = &self.output;
        count(output.every, MAX_STEPS, "output.every")?;
        count(output.checkpoint_every.unwrap_or(1), MAX_STEPS, "output.checkpoint_every")?;
        for (index, field) in output.fields.iter().enumerate() {
            require(!output.fields[..index].contains(field), format!("output.fields[{index}]"), "is listed twice")?;
        }
        distinct_names(self.probe.iter().map(|probe| Some(probe.name.as_str())), "probe", "probe")?;
        let names: HashSet<&String> = self.probe.iter().map(|probe| &probe.name).collect();

        for (index, export) in self.export.iter().enumerate() {
            export.check().map_err(|error| error.at_key(format!("export[{index}]")))?;
        }
        for (index, plot) in self.plot.iter().enumerate() {
            plot.check().map_err(|error| error.at_key(format!("plot[{index}]")))?;
            let require_probe = |key: &str, name: &String| {
                require(names.contains(name), format!("plot[{index}].{key}"), format!("no probe is called `{name}`"))
            };
            for name in &plot.probes {
                require_probe("probes", name)?;
            }
            if let Some(name) = &plot.over {
                require_probe("over", name)?;
            }
        }
        Ok(())
    }
}

fn probe(table: &ProbeTable, rigid: &[RigidTable], at: &str) -> Result<Sensor> {
    let mut targets = Vec::new();
    targets.extend(table.at.map(SensorTarget::Near));
    targets.extend(table.node.map(SensorTarget::Node));
    targets.extend(table.edge.map(SensorTarget::Edge));
    match point_selector(table.selector(), table.body.as_deref(), rigid, at)? {
        Selector::All => {}
        selector => targets.push(SensorTarget::Mean(selector)),
    }
    require(
        targets.len() == 1,
        at,
        "give either `at` or `node`, or else one of `edge`, `body` and a selector of nodes",
    )?;
    let fields = table.fields.clone().unwrap_or_default();
    for (index, field) in fields.iter().enumerate() {
        require(!fields[..index].contains(field), format!("{at}.fields[{index}]"), "is listed twice")?;
    }
    Ok(Sensor { name: table.name.clone(), target: targets.remove(0), fields })
}

/// The phases that `[time]` gives, as one step size or as a list of tables.
fn phases(time: &TimeStepsTable) -> Result<Vec<Phase>> {
    let given: Vec<_> = match (&time.phase, time.step, time.steps, time.end) {
        (Some(list), None, None, None) if !list.is_empty() => {
            list.iter().enumerate().map(|(index, &phase)| (format!("time.phase[{index}]"), phase)).collect()
        }
        (None, Some(step), steps, end) => vec![("time".to_owned(), PhaseTable { step, steps, end })],
        _ => {
            let cause = "a transient run needs either `step` with `steps` or `end`, or [[time.phase]] tables";
            return Err(Error::input(cause).at_key("time"));
        }
    };
    let shortest = given.iter().map(|(_, table)| table.step.abs()).fold(f64::INFINITY, f64::min);
    let is_resolved = shortest == 0. || time.start.unwrap_or(0.).abs() <= FARTHEST_START * shortest;
    require(
        is_resolved,
        "time.start",
        "is so far from 0 that rounding would blur the steps; shift the times in the formulas",
    )?;
    let mut phases = Vec::new();
    let mut start = time.start.unwrap_or(0.);
    for (at, table) in given {
        let phase = phase(table, &at, start)?;
        start += phase.step * phase.steps as f64;
        phases.push(phase);
    }
    Ok(phases)
}

/// The phase in the table `at` some key, which begins at the time `start`.
fn phase(table: PhaseTable, at: &str, start: f64) -> Result<Phase> {
    let step = positive(table.step, format!("{at}.step"))?;
    require(step.powi(2).is_normal(), format!("{at}.step"), "is out of the range that can be computed with")?;
    let steps = match (table.steps, table.end) {
        (Some(steps), None) => count(steps, MAX_STEPS, format!("{at}.steps"))?,
        (None, Some(end)) => {
            let steps = ((end - start) / step - END_ROUNDING).ceil();
            require(steps >= 1., format!("{at}.end"), format!("must be after {start:e}"))?;
            require(steps <= MAX_STEPS as f64, format!("{at}.end"), format!("takes over {MAX_STEPS} steps"))?;
            steps as usize
        }
        _ => return Err(Error::input("give either `steps` or `end`").at_key(at)),
    };
    Ok(Phase { step, steps })
}

fn tau(method: &MethodTable) -> Result<Tau> {
    match method.tau.as_f64() {
        Some(factor) => Ok(Tau::Power { factor: positive(factor, "method.tau")?, exponent: method.tau_exponent }),
        None => {
            require(method.tau == "auto", "method.tau", "must be \"auto\" or a positive number")?;
            require(method.tau_exponent == 0., "method.tau_exponent", "needs a number for `tau`")?;
            Ok(Tau::Auto)
        }
    }
}

fn solver(settings: &SolverSettings) -> Result<SolverSettings> {
    let &SolverSettings { tolerance, max_iterations, coarse_size, subdomains, drop_tolerance, .. } = settings;
    require(tolerance > 0. && tolerance < 1., "solver.tolerance", "must be between 0 and 1")?;
    count(max_iterations, MAX_STEPS, "solver.max_iterations")?;
    positive(coarse_size.unwrap_or(1.), "solver.coarse_size")?;
    count(subdomains.unwrap_or(1), MAX_SUBDOMAINS, "solver.subdomains")?;
    require((0. ..1.).contains(&drop_tolerance.unwrap_or(0.)), "solver.drop_tolerance", "must be from 0 to under 1")?;
    Ok(*settings)
}
