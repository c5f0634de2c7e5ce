//! Loads along edges, as a table of shapes in space and their factors in time.

use num_complex::Complex64;

use super::context::Context;
use super::model::{Load, LoadKind};
use super::projection::{Quadrature, Sites, first_row};
use super::select;
use crate::beam::BATCH;
use crate::error::{Error, Result};
use crate::formula::Formula;
use crate::store::{Chunk, MappedArray};

/// The most times at which a step looks at a load.
const MAX_SAMPLES: usize = 3;

/// One product of a shape and a factor, in one global component of one load.
struct Term {
    load: usize,
    component: usize,
    shape: Formula,
    /// `None` if the formula does not separate: then `shape` holds all of it, and has a slot for each sample time.
    factor: Option<Formula>,
    slot: usize,
}

/// One slot of the table, and what it adds to which global component.
#[derive(Debug, Clone, Copy)]
pub struct Contribution {
    pub slot: usize,
    pub component: usize,
    pub weight: Complex64,
}

/// All line, body and tap loads.
#[derive(Default)]
pub struct LineLoads {
    terms: Vec<Term>,
    /// By load: its edges, if not all.
    selected: Vec<Option<Vec<Vec<bool>>>>,
    /// For each slot, the Legendre coefficients of a load per length.
    table: Option<MappedArray<f64>>,
    pub slots: usize,
}

fn terms(loads: &[Load], bounds: [[f64; 3]; 2]) -> Result<(Vec<Term>, usize)> {
    let (mut terms, mut slots) = (Vec::new(), 0);
    for (index, load) in loads.iter().enumerate().filter(|(_, load)| load.kind != LoadKind::Point) {
        for (component, value) in load.values.iter().enumerate().filter(|(_, value)| !value.is_zero()) {
            let mut value = value.clone();
            if let LoadKind::Tap { center, width, time, duration } = load.kind {
                let [x, y] = center.unwrap_or([0, 1].map(|i| 0.5 * (bounds[0][i] + bounds[1][i])));
                value = value.times(&Formula::parse(&format!(
                    "exp(-((x-({x:e}))^2+(y-({y:e}))^2)/(2*({width:e})^2)) * exp(-(t-({time:e}))^2/(2*({duration:e})^2))"
                ))?);
            }
            let products =
                value.separate().map(|products| products.into_iter().map(|(shape, factor)| (shape, Some(factor))));
            for (shape, factor) in products.map_or_else(|| vec![(value.clone(), None)], Iterator::collect) {
                let taken = if factor.is_some() { 1 } else { MAX_SAMPLES };
                terms.push(Term { load: index, component, shape, factor, slot: slots });
                slots += taken;
            }
        }
    }
    Ok((terms, slots))
}

impl LineLoads {
    /// The slots that the table of these loads has.
    pub fn slots_for(loads: &[Load]) -> Result<usize> {
        Ok(terms(loads, [[0.; 3]; 2])?.1)
    }

    /// Selects the edges, and evaluates every shape that does not change.
    pub fn new(context: &Context, loads: &[Load]) -> Result<Self> {
        let share = &context.share;
        let (terms, slots) = terms(loads, share.network.header.bounds)?;
        let select = |(index, load): (usize, &Load)| match load.kind {
            LoadKind::Point => Ok(None),
            _ => select::edges(share, &load.selector).map_err(|e| e.at_key(format!("load[{index}]"))),
        };
        let selected = loads.iter().enumerate().map(select).collect::<Result<_>>()?;
        let create = || share.create_array(&context.scratch().join("loads"), slots * context.modes());
        let this = Self { terms, selected, table: (slots > 0).then(create).transpose()?, slots };
        if let Some(table) = &this.table {
            share.chunks.clone().try_for_each(|chunk| table.allocate(chunk))?;
            context.keep(table, context.setup.plan.kept_edges);
            this.fill(context, table, true, &[0.])?;
        }
        Ok(this)
    }

    /// Evaluates the formulas that do not separate at the `times` of the next step.
    pub fn sample(&self, context: &Context, times: &[f64]) -> Result<()> {
        match &self.table {
            Some(table) if self.terms.iter().any(|term| term.factor.is_none()) => {
                self.fill(context, table, false, times)
            }
            _ => Ok(()),
        }
    }

    fn fill(&self, context: &Context, table: &MappedArray<f64>, separated: bool, times: &[f64]) -> Result<()> {
        let (share, modes) = (&context.share, context.modes());
        let (places, quadrature) = (share.places(), Quadrature::new(modes));
        let terms: Vec<&Term> = self.terms.iter().filter(|term| term.factor.is_some() == separated).collect();
        share.sweep(
            |chunk| Ok((table.edit(chunk)?, share.network.sections(chunk)?)),
            |patch, (mut rows, sections)| {
                for terms in terms.chunk_by(|a, b| a.load == b.load) {
                    let (load, mass) = (terms[0].load, |edge: usize| sections.inertia[6 * edge]);
                    let kind = context.setup.model.loads[load].kind;
                    let marks = self.selected[load].as_ref().map(|marks| &marks[patch.chunk - share.chunks.start]);
                    let wanted = |edge: usize| {
                        marks.is_none_or(|marks| marks[edge]) && (kind == LoadKind::Line || mass(edge) > 0.)
                    };
                    let sites = Sites::new(patch, &places, &quadrature.fractions, wanted);
                    for (term, (sample, &time)) in
                        terms.iter().flat_map(|term| std::iter::repeat(term).zip(times.iter().enumerate()))
                    {
                        let values = sites.finite(&term.shape, time).map_err(|e| e.at_key(format!("load[{load}]")))?;
                        for (&edge, values) in sites.edges.iter().zip(values.chunks_exact(modes)) {
                            let taper = sections.general(edge).map_or(1., |general| general.taper);
                            let density = |xi: &f64| {
                                if kind == LoadKind::Body { mass(edge) * (1. + (taper - 1.) * xi).powi(2) } else { 1. }
                            };
                            let shape = quadrature
                                .project(values.iter().zip(&quadrature.fractions).map(|(v, xi)| v * density(xi)));
                            let first = first_row(edge, self.slots * modes) + (term.slot + sample) * modes * BATCH;
                            (0..modes).for_each(|k| rows[first + k * BATCH] = shape[k]);
                        }
                    }
                }
                Ok(())
            },
            Ok,
        )
    }

    /// The sum of the loads at `times`, with these `weights`, in terms of the table.
    pub fn combine(&self, times: &[f64], weights: &[Complex64]) -> Result<Vec<Contribution>> {
        let mut contributions = Vec::new();
        for &Term { load, component, ref factor, slot, .. } in &self.terms {
            let Some(factor) = factor else {
                contributions.extend(weights.iter().zip(slot..).map(|(&weight, slot)| Contribution {
                    slot,
                    component,
                    weight,
                }));
                continue;
            };
            if let Some(time) = times.iter().find(|&&time| !factor.at_time(time).is_finite()) {
                let message = format!("a formula gives {} at t = {time}", factor.at_time(*time));
                return Err(Error::input(message).at_key(format!("load[{load}]")));
            }
            let weight = times.iter().zip(weights).map(|(&time, weight)| weight * factor.at_time(time)).sum();
            contributions.push(Contribution { slot, component, weight });
        }
        contributions.retain(|contribution| contribution.weight != Complex64::ZERO);
        Ok(contributions)
    }

    /// Maps a chunk of the table, if there is one.
    pub fn read(&self, chunk: usize) -> Result<Option<Chunk<f64>>> {
        self.table.as_ref().map(|table| table.read(chunk)).transpose()
    }
}
