//! Projecting formulas on the edges' polynomials.
//!
//! The method takes p + 1 Gauss points on each edge. They can miss a narrow formula altogether, so its bounds are
//! then looked at. If it jumps, or if its resultant is off by more than 0.1%, the edges on which it is hard to
//! integrate are done again, piece by piece.

use std::ops::Range;

use bytemuck::Pod;

use super::integrand::{Density, Integrand, LegendreCoefficients};
use super::resultant::{Defect, Magnitude};
use super::stretches::{self, Quadrature, Stretch};
use crate::error::Result;
use crate::geometry::Vec3;
use crate::store::MappedArray;
use crate::stream::{ChunkEdges, Patch};
use crate::system::context::Context;

/// Where a formula is under this share of its mean, it cannot change the resultant by 0.1%, and is not checked.
const NEGLIGIBLE_FOR_CHECK: f64 = 1e-6;
/// Where a formula is under this share of its mean, even the exact integration does not follow it.
const NEGLIGIBLE: f64 = 1e-13;

/// Some formulas on some edges, and where their coefficients go.
pub trait ProjectionTarget: Sync {
    /// The setting that the formulas come from.
    fn key(&self) -> String;

    /// The formulas, each at its time.
    fn integrands(&self) -> &[Integrand<'_>];

    /// Whether the formulas may apply to any edge of a chunk.
    fn touches(&self, chunk: usize) -> bool;

    /// The indices of a chunk's `edges` that the formulas apply to, ascending, each with what multiplies them there.
    fn densities(&self, edges: &ChunkEdges) -> Vec<(usize, Density)>;

    /// Adds the `coefficients` of the numbered integrand to the `rows` of a chunk.
    fn add(
        &self,
        rows: &mut [f64],
        edges: &ChunkEdges,
        edge: usize,
        integrand: usize,
        coefficients: &LegendreCoefficients,
    );
}

/// What was seen of some integrands.
#[derive(Debug, Clone, Copy)]
pub struct ProjectionFindings {
    /// All of them are zero on every edge.
    pub is_zero: bool,
    /// One of them changes so often along an edge that it could not be followed.
    pub is_too_fine: bool,
}

impl ProjectionFindings {
    /// What to say of the setting `key`, if anything.
    pub fn warning(&self, key: &str) -> Option<String> {
        let cause = if self.is_too_fine {
            "a formula changes too often along an edge to be integrated exactly; subdivide the edges"
        } else if self.is_zero {
            "it is zero on every edge that it applies to"
        } else {
            return None;
        };
        Some(format!("{key}: {cause}"))
    }
}

/// Whether a sweep changes the array of coefficients.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pass {
    Looking,
    Writing,
}

struct Projection<'a, 'b, Target> {
    context: &'b Context<'a>,
    array: &'b MappedArray<f64>,
    targets: &'b [Target],
    /// The integrands of all targets are numbered in one row. This has the number of each target's first integrand,
    /// and then the count of all.
    firsts: Vec<usize>,
    quadrature: Quadrature,
}

/// One target's part of one chunk.
struct TargetInChunk<'a, Target> {
    target: &'a Target,
    /// The numbers of the target's integrands.
    numbers: Range<usize>,
    edges: &'a ChunkEdges<'a>,
    /// The edges that the target applies to.
    stretches: Vec<Stretch>,
}

/// Adds the coefficients of the integrands of all `targets` to an `array`, and returns what was seen of each target.
pub fn project(
    context: &Context,
    array: &MappedArray<f64>,
    targets: &[impl ProjectionTarget],
) -> Result<Vec<ProjectionFindings>> {
    let mut firsts = vec![0];
    let mut count = 0;
    for target in targets {
        count += target.integrands().len();
        firsts.push(count);
    }
    // A narrow load that was integrated exactly on a whole edge must not become less so on its pieces.
    let is_strict = context.setup.network.header.is_cut_for_loads;
    let quadrature = Quadrature::new(context.method.basis_size());
    let quadrature = if is_strict { quadrature.strict() } else { quadrature };
    let projection = Projection { context, array, targets, firsts, quadrature };
    let magnitudes = projection.by_gauss_points()?;

    let floors: Vec<_> = magnitudes.iter().map(|magnitude| Some(NEGLIGIBLE_FOR_CHECK * magnitude.mean())).collect();
    let defects = projection.piece_by_piece(&floors, Pass::Looking)?;

    let mut floors = Vec::new();
    for (magnitude, defect) in magnitudes.iter().zip(&defects) {
        let needs_pieces = is_strict || defect.matters_to(magnitude);
        floors.push(needs_pieces.then_some(NEGLIGIBLE * magnitude.mean()));
    }
    let mended = projection.piece_by_piece(&floors, Pass::Writing)?;

    let mut findings = Vec::new();
    for target in 0..targets.len() {
        let numbers = projection.numbers_of(target);
        let is_zero = numbers.clone().all(|number| magnitudes[number].mean() == 0. && mended[number].is_zero());
        let is_too_fine = mended[numbers].iter().any(Defect::is_too_fine);
        findings.push(ProjectionFindings { is_zero, is_too_fine });
    }
    Ok(findings)
}

/// Adds `sums` to `totals`. Both must consist of nothing but `f64`s.
fn add_sums<Sums: Pod>(totals: &mut [Sums], sums: &[Sums]) {
    let totals: &mut [f64] = bytemuck::cast_slice_mut(totals);
    let sums: &[f64] = bytemuck::cast_slice(sums);
    for (total, sum) in totals.iter_mut().zip(sums) {
        *total += sum;
    }
}

impl<Target: ProjectionTarget> Projection<'_, '_, Target> {
    /// The numbers of the integrands of a `target`.
    fn numbers_of(&self, target: usize) -> Range<usize> {
        self.firsts[target]..self.firsts[target + 1]
    }

    /// The point about which the moments of a formula are summed.
    fn origin(&self) -> Vec3 {
        self.context.partition.network.header.bounds[0]
    }

    /// Does `work` on each chunk's edges of each target that `is_wanted`, and sums its results for each integrand over
    /// all ranks. `work` gets the chunk's rows of the array in a `pass` that writes, and else none.
    fn sweep<Sums: Pod + Send>(
        &self,
        pass: Pass,
        is_wanted: impl Fn(usize) -> bool,
        work: impl Fn(&TargetInChunk<Target>, &mut [f64]) -> Result<Vec<Sums>> + Sync,
    ) -> Result<Vec<Sums>> {
        let Self { array, targets, firsts, .. } = self;
        let mut totals = vec![Sums::zeroed(); firsts[targets.len()]];
        let wanted: Vec<usize> = (0..targets.len()).filter(|&target| is_wanted(target)).collect();
        if wanted.is_empty() {
            return Ok(totals);
        }
        let partition = &self.context.partition;
        let places = partition.places();
        partition.sweep(
            |chunk| {
                let rows = if pass == Pass::Writing { Some(array.edit(chunk)?) } else { None };
                let sections = partition.network.sections(chunk)?;
                Ok((rows, sections))
            },
            |patch: &Patch, (mut rows, sections)| {
                let edges = &ChunkEdges::new(patch, sections, &places);
                let rows = rows.as_deref_mut().unwrap_or_default();
                let mut results = Vec::new();
                for &index in &wanted {
                    let target = &targets[index];
                    if !target.touches(patch.chunk) {
                        continue;
                    }
                    let densities = target.densities(edges).into_iter();
                    let stretches = densities.map(|(edge, density)| Stretch::new(edges, edge, density)).collect();
                    let numbers = firsts[index]..firsts[index + 1];
                    let in_chunk = TargetInChunk { target, numbers, edges, stretches };
                    let sums = work(&in_chunk, rows).map_err(|error| error.at_key(target.key()))?;
                    results.push((in_chunk.numbers, sums));
                }
                Ok(results)
            },
            |results| {
                for (numbers, sums) in results {
                    add_sums(&mut totals[numbers], &sums);
                }
                Ok(())
            },
        )?;
        partition.comm.sum(bytemuck::cast_slice_mut(&mut totals));
        Ok(totals)
    }

    /// Adds the coefficients that the Gauss points give to the array, and returns the magnitude of each integrand.
    fn by_gauss_points(&self) -> Result<Vec<Magnitude>> {
        let origin = self.origin();
        let has_integrands = |target: usize| !self.numbers_of(target).is_empty();
        self.sweep(Pass::Writing, has_integrands, |TargetInChunk { target, edges, stretches, .. }, rows| {
            let sites = self.quadrature.sites(stretches);
            let mut magnitudes = Vec::new();
            for (index, &integrand) in target.integrands().iter().enumerate() {
                let mut magnitude = Magnitude::default();
                for (stretch, coefficients) in stretches.iter().zip(sites.project(integrand)?) {
                    magnitude.add(stretch, origin, &coefficients);
                    target.add(rows, edges, stretch.edge, index, &coefficients);
                }
                magnitudes.push(magnitude);
            }
            Ok(magnitudes)
        })
    }

    /// Finds what the Gauss points miss of each integrand that has a floor, where it is above that. A `pass` that
    /// writes adds what is missing to the array.
    fn piece_by_piece(&self, floors: &[Option<f64>], pass: Pass) -> Result<Vec<Defect>> {
        let origin = self.origin();
        let mut floors = floors.to_vec();
        let integrands = self.targets.iter().flat_map(Target::integrands);
        for (integrand, floor) in integrands.zip(&mut floors) {
            // The Gauss points miss nothing of a constant.
            if integrand.formula.value().is_some() {
                *floor = None;
            }
        }
        let has_floor = |target: usize| floors[self.numbers_of(target)].iter().any(Option::is_some);
        self.sweep(pass, has_floor, |TargetInChunk { target, numbers, edges, stretches }, rows| {
            let groups = stretches::groups(stretches);
            let mut defects = vec![Defect::default(); numbers.len()];
            for (index, &integrand) in target.integrands().iter().enumerate() {
                let Some(floor) = floors[numbers.start + index] else { continue };
                let defect = &mut defects[index];
                for (stretch, may_jump) in self.quadrature.hard_stretches(&groups, integrand, floor) {
                    // One jump decides that the integrand is mended, so there is no need to look further.
                    if may_jump && pass == Pass::Looking {
                        defect.note_jump();
                        break;
                    }
                    let (missing, is_too_fine) = self.quadrature.missing(stretch, integrand, floor)?;
                    defect.add(stretch, origin, &missing, is_too_fine);
                    if pass == Pass::Writing {
                        target.add(rows, edges, stretch.edge, index, &missing);
                    }
                }
            }
            Ok(defects)
        })
    }
}
