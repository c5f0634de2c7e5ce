//! Whether tapered edges are short enough for their polynomials, and how to cut them if they are not.

use super::resolution::{added_edges, is_exact_method};
use crate::error::Result;
use crate::network::Cutting;
use crate::system::Context;

/// For the degrees 3 to 6, the ratio of the sizes at its ends up to which a cone is too stiff by at most 0.05%. These
/// were found on slender cones in bending, which is the worst case.
const ACCURATE_TAPERS: [f64; 4] = [1.28, 1.8, 2.4, 3.];
/// For the degrees 3 to 6, the ratio up to which a cone is too stiff by at most 1%.
const TOLERABLE_TAPERS: [f64; 4] = [1.95, 2.8, 3.6, 4.6];

/// The greatest ratio of the sizes at the two ends of an edge.
fn steepest_taper(context: &Context) -> Result<f64> {
    let Some(tapers) = &context.setup.network.taper else { return Ok(1.) };
    let mut steepest = 1f64;
    for chunk in context.partition.chunks.clone() {
        for &taper in tapers.read(chunk)?.iter() {
            steepest = steepest.max(taper).max(taper.recip());
        }
    }
    Ok(context.partition.comm.largest(steepest))
}

/// The taper to which cones must be cut for their stiffness to be within 0.1%, if some edge has more.
pub fn accurate_taper(context: &Context) -> Result<Option<f64>> {
    if !is_exact_method(context) {
        return Ok(None);
    }
    let most = ACCURATE_TAPERS[context.method.degree - 3];
    Ok(if steepest_taper(context)? > most { Some(most) } else { None })
}

/// The warning for cones that are too stiff by more than 1%, in an analysis that cuts no edge for them.
pub fn steep_tapers(context: &Context) -> Result<Option<String>> {
    if !is_exact_method(context) {
        return Ok(None);
    }
    let tolerable = TOLERABLE_TAPERS[context.method.degree - 3];
    let steepest = steepest_taper(context)?;
    if steepest <= tolerable {
        return Ok(None);
    }
    let pieces = ((steepest - 1.) / (tolerable - 1.)).ceil();
    Ok(Some(format!(
        "edges taper by up to {steepest:.1} to 1, which makes them too stiff by more than 1%; cut each into {pieces} with \
         network.subdivide, or raise method.degree"
    )))
}

/// How an analysis without waves deals with cones: it cuts them once, or warns if it may not.
#[derive(Debug, Clone, Copy)]
pub struct ConeCutter {
    /// The user lets edges be cut.
    pub refines: bool,
    /// The taper that the cones have been cut to, if they have.
    most_taper: Option<f64>,
}

impl ConeCutter {
    pub fn new(refines: bool) -> Self {
        Self { refines, most_taper: None }
    }

    /// The cuts that it has asked for so far.
    pub fn cutting(self) -> Cutting {
        Cutting { most_taper: self.most_taper, ..Cutting::default() }
    }

    /// The most edges that it adds to this rank's.
    pub fn most_added_edges(self, context: &Context) -> Result<f64> {
        if !self.refines {
            return Ok(0.);
        }
        added_edges(context, &Cutting { most_taper: accurate_taper(context)?, ..Cutting::default() })
    }

    /// Returns the cuts that the cones need, unless it may not ask for them or has done so before.
    pub fn ask(&mut self, context: &Context) -> Result<Option<Cutting>> {
        if !self.refines || self.most_taper.is_some() {
            return Ok(None);
        }
        self.most_taper = accurate_taper(context)?;
        Ok(if self.most_taper.is_some() { Some(self.cutting()) } else { None })
    }

    /// The warning for cones that are too stiff by more than 0.1%, because they were not to be cut.
    pub fn warning(self, context: &Context) -> Result<Option<String>> {
        if self.refines || accurate_taper(context)?.is_none() {
            return Ok(None);
        }
        Ok(Some(
            "some edges taper so much that they may be too stiff by more than 0.1%; set method.refine = true".into(),
        ))
    }
}
