//! Projecting formulas on the edges' polynomials.
//!
//! The method takes p + 1 Gauss points on each edge. They can miss a narrow formula altogether, so its bounds are
//! then looked at. If it jumps, or if its resultant is off by more than 0.1%, the edges on which it is hard to
//! integrate are done again, piece by piece.

use std::ops::Range;

use super::integrand::{Density, Integrand, LegendreCoefficients};
use super::resultant::{Defect, Magnitude};
use super::stretches::{self, Quadrature, Stretch};
use crate::error::Result;
use crate::store::MappedArray;
use crate::stream::{ChunkEdges, Patch};
use crate::system::context::Context;

/// Where a formula is under this share of its mean, it cannot matter to the 0.1%.
const NEGLIGIBLE_FOR_CHECK: f64 = 1e-6;
/// The same for the integration itself, which is to be exact.
const NEGLIGIBLE: f64 = 1e-13;

/// Some formulas on some edges, and where their coefficients go.
pub trait ProjectionTarget: Sync {
    /// The setting that the formulas come from.
    fn key(&self) -> String;

    fn integrands(&self) -> &[Integrand<'_>];

    /// Whether any edge of a chunk may get them.
    fn touches(&self, chunk: usize) -> bool;

    /// Those of a chunk's `edges` that get them, ascending, each with what multiplies the formulas there.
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
pub struct Findings {
    pub is_zero: bool,
    /// One changes so often along an edge that it could not be followed.
    pub is_too_fine: bool,
}

impl Findings {
    /// What to say of the setting `key`, if anything.
    pub fn warning(&self, key: &str) -> Option<String> {
        let cause = match (self.is_too_fine, self.is_zero) {
            (true, _) => "a formula changes too often along an edge to be integrated exactly; subdivide the edges",
            (_, true) => "it is zero on every edge that it applies to",
            _ => return None,
        };
        Some(format!("{key}: {cause}"))
    }
}

struct Projection<'a, 'b, Target> {
    context: &'b Context<'a>,
    array: &'b MappedArray<f64>,
    targets: &'b [Target],
    /// The integrands of all targets count through. This has the number of each target's first, and then their count.
    firsts: Vec<usize>,
    quadrature: Quadrature,
}

/// One target's part of one chunk.
struct TargetInChunk<'a, Target> {
    target: &'a Target,
    /// Those of its integrands.
    numbers: Range<usize>,
    edges: &'a ChunkEdges<'a>,
    stretches: Vec<Stretch>,
}

/// Adds the coefficients of the integrands of all `targets` to an `array`, and returns what was seen of each target.
pub fn project(
    context: &Context,
    array: &MappedArray<f64>,
    targets: &[impl ProjectionTarget],
) -> Result<Vec<Findings>> {
    let mut firsts = vec![0];
    for target in targets {
        firsts.push(firsts[firsts.len() - 1] + target.integrands().len());
    }
    // A narrow load that was integrated exactly on a whole edge must not become less so on its pieces.
    let is_strict = context.setup.network.header.is_cut_for_loads;
    let quadrature = Quadrature::new(context.method.basis_size());
    let quadrature = if is_strict { quadrature.strict() } else { quadrature };
    let projection = Projection { context, array, targets, firsts, quadrature };
    let magnitudes = projection.by_gauss_points()?;
    let floors = |fraction: f64| magnitudes.iter().map(move |magnitude| fraction * magnitude.mean());
    let defects = projection.piece_by_piece(&floors(NEGLIGIBLE_FOR_CHECK).map(Some).collect::<Vec<_>>(), false)?;
    let needs_pieces = |(floor, (magnitude, defect)): (f64, (&Magnitude, &Defect))| {
        (is_strict || defect.matters_to(magnitude)).then_some(floor)
    };
    let floors: Vec<_> = floors(NEGLIGIBLE).zip(magnitudes.iter().zip(&defects)).map(needs_pieces).collect();
    let mended = projection.piece_by_piece(&floors, true)?;
    let findings = |numbers: Range<usize>| Findings {
        is_zero: numbers.clone().all(|number| magnitudes[number].mean() == 0. && mended[number].is_zero()),
        is_too_fine: mended[numbers].iter().any(Defect::is_too_fine),
    };
    Ok((0..targets.len()).map(|target| findings(projection.numbers_of(target))).collect())
}

impl<Target: ProjectionTarget> Projection<'_, '_, Target> {
    fn numbers_of(&self, target: usize) -> Range<usize> {
        self.firsts[target]..self.firsts[target + 1]
    }

    /// Does `work` on each chunk's edges of each target that `is_wanted`, and sums its results for each integrand over
    /// all ranks.
    fn sweep<Sums: bytemuck::Pod + Send>(
        &self,
        writes: bool,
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
            |chunk| Ok((writes.then(|| array.edit(chunk)).transpose()?, partition.network.sections(chunk)?)),
            |patch: &Patch, (mut rows, sections)| {
                let edges = &ChunkEdges::new(patch, sections, &places);
                let mut results = Vec::new();
                for &number in wanted.iter().filter(|&&number| targets[number].touches(patch.chunk)) {
                    let target = &targets[number];
                    let densities = target.densities(edges).into_iter();
                    let stretches = densities.map(|(edge, density)| Stretch::new(edges, edge, density)).collect();
                    let task = TargetInChunk { target, numbers: firsts[number]..firsts[number + 1], edges, stretches };
                    let sums = work(&task, rows.as_deref_mut().unwrap_or_default());
                    results.push((task.numbers, sums.map_err(|error| error.at_key(target.key()))?));
                }
                Ok(results)
            },
            |results| {
                for (numbers, sums) in results {
                    let totals: &mut [f64] = bytemuck::cast_slice_mut(&mut totals[numbers]);
                    totals.iter_mut().zip(bytemuck::cast_slice::<_, f64>(&sums)).for_each(|(total, sum)| *total += sum);
                }
                Ok(())
            },
        )?;
        partition.comm.sum(bytemuck::cast_slice_mut(&mut totals));
        Ok(totals)
    }

    fn by_gauss_points(&self) -> Result<Vec<Magnitude>> {
        let origin = self.context.partition.network.header.bounds[0];
        let has_integrands = |target: usize| !self.numbers_of(target).is_empty();
        self.sweep(true, has_integrands, |TargetInChunk { target, edges, stretches, .. }, rows| {
            let sites = self.quadrature.sites(stretches);
            let add = |(index, &integrand): (usize, &Integrand)| {
                let mut magnitude = Magnitude::default();
                for (stretch, coefficients) in stretches.iter().zip(sites.project(integrand)?) {
                    magnitude.add(stretch, origin, &coefficients);
                    target.add(rows, edges, stretch.edge, index, &coefficients);
                }
                Ok(magnitude)
            };
            target.integrands().iter().enumerate().map(add).collect()
        })
    }

    /// Finds what the Gauss points miss of each integrand that has a floor, and makes that good if it `mends`.
    fn piece_by_piece(&self, floors: &[Option<f64>], mends: bool) -> Result<Vec<Defect>> {
        let origin = self.context.partition.network.header.bounds[0];
        let integrands = self.targets.iter().flat_map(Target::integrands);
        // The Gauss points miss nothing of a constant.
        let floors: Vec<Option<f64>> = integrands
            .zip(floors)
            .map(|(integrand, &floor)| if integrand.formula.value().is_some() { None } else { floor })
            .collect();
        let has_floor = |target: usize| floors[self.numbers_of(target)].iter().any(Option::is_some);
        self.sweep(mends, has_floor, |TargetInChunk { target, numbers, edges, stretches }, rows| {
            let groups = stretches::groups(stretches);
            let examine = |(index, (&integrand, &floor)): (usize, (&Integrand, &Option<f64>))| {
                let mut defect = Defect::default();
                let Some(floor) = floor else { return Ok(defect) };
                for (stretch, jumps) in self.quadrature.hard_stretches(&groups, integrand, floor) {
                    if jumps && !mends {
                        defect.note_jump();
                        break;
                    }
                    let (missing, is_too_fine) = self.quadrature.missing(stretch, integrand, floor)?;
                    defect.add(stretch, origin, &missing, is_too_fine);
                    if mends {
                        target.add(rows, edges, stretch.edge, index, &missing);
                    }
                }
                Ok(defect)
            };
            target.integrands().iter().zip(&floors[numbers.clone()]).enumerate().map(examine).collect()
        })
    }
}
