//! The effective stiffness: six unit deformations are imposed, and the network relaxes.
//!
//! A motion is the imposed field plus a fluctuation, which is the same on tied nodes and zero where a support holds. Its
//! energy is least, so the energy's error is the square of the solver's.

use super::constants::{EffectiveStiffness, StiffnessKind};
use super::findings::of_stiffness;
use crate::analysis::driver::{Analysis, Beginning, Solved, Workload};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::{self, Misfit};
use crate::error::{Error, Result};
use crate::geometry;
use crate::model::{Attachments, Model};
use crate::network::{Cutting, NetworkHeader};
use crate::solver::{Vector, copy};
use crate::system::{Computation, Context, Loading, Outcome, Regime, Rule, Sigmas, SolveGroup, total_mass};

/// A network is a sheet if it is thinner than this share of its width.
const SHEET_THICKNESS: f64 = 0.2;
/// An energy below this share of the greatest that is imposed is only rounding.
const NO_ENERGY: f64 = 1e-16;
/// A motion is relaxed again if the solver may have left more than this share of its energy, or of the tolerance if that is more.
const ACCURACY: f64 = 1e-9;
const MOST_RELAXATIONS: usize = 4;
const SCALED: &str = "network.scale_stiffness has changed the edges, so these constants are not those of the material as it was given; \
                      leave that key out to get those";

/// Each record is one relaxed deformation.
pub struct Stiffness {
    kind: Option<StiffnessKind>,
    /// Whether it may cut edges, and whether it has.
    refines: bool,
    has_cut: bool,
    motions: Vec<Vector>,
    found: Option<Box<EffectiveStiffness>>,
    iterations: usize,
}

impl Stiffness {
    /// The network decides the `kind`, unless it is given.
    pub fn new(kind: Option<StiffnessKind>, refines: bool) -> Self {
        Self { kind, refines, has_cut: false, motions: Vec::new(), found: None, iterations: 0 }
    }

    /// What a network is taken for, and its volume or area.
    fn kind_and_size(&self, header: &NetworkHeader) -> Result<(StiffnessKind, f64)> {
        let cell = header.unit_cell();
        let is_flat = header.bounds[0][2] == header.bounds[1][2];
        let [x, y, z] = cell.extent();
        let is_sheet =
            !cell.periodic[2] && (is_flat || z < SHEET_THICKNESS * x.min(y) || cell.periodic[..2] == [true; 2]);
        let kind = self.kind.unwrap_or(if is_sheet { StiffnessKind::Sheet } else { StiffnessKind::Solid });
        let cause = match kind {
            StiffnessKind::Solid if x * y * z > 0. => return Ok((kind, x * y * z)),
            StiffnessKind::Solid => "the box has no volume; give network.box, or lay a sheet along x and y",
            StiffnessKind::Sheet if cell.periodic[2] => "a sheet cannot be periodic along z",
            StiffnessKind::Sheet if x * y > 0. => return Ok((kind, x * y)),
            StiffnessKind::Sheet => "the box has no area along x and y; give network.box",
        };
        Err(Error::input(cause).at_key(if self.kind.is_some() { "stiffness.kind" } else { "analysis" }))
    }

    fn solve(&mut self, computation: &mut Computation) -> Result<()> {
        let (kind, size) = self.kind_and_size(&computation.context.setup.network.header)?;
        let mut group = SolveGroup::new(&computation.context)?;
        self.motions =
            (0..6).map(|deformation| imposed(&computation.context, kind, deformation)).collect::<Result<_>>()?;
        let mut imposed = Vec::new();
        for motions in self.motions.chunks(group.size()) {
            imposed.extend(group.apply(computation, motions)?);
        }
        // Strains and curvatures have different units.
        let alike = if kind == StiffnessKind::Sheet { 3 } else { 6 };
        let noise =
            |number: usize| NO_ENERGY * imposed[number / alike * alike..][..alike].iter().copied().fold(0., f64::max);
        let mut energies = Vec::new();
        for (first, motions) in (0..).step_by(group.size()).zip(self.motions.chunks_mut(group.size())) {
            let noise: Vec<f64> = (first..first + motions.len()).map(noise).collect();
            energies.extend(relax(computation, &mut group, motions, &noise)?);
        }
        let matrix =
            products(computation, &mut group, &self.motions, &energies)?.map(|row| row.map(|entry| entry / size));
        let found = EffectiveStiffness::new(kind, matrix, total_mass(computation)?.map(|mass| mass / size));
        computation.remarks.warnings.extend(softness(&found));
        self.found = Some(Box::new(found));
        self.iterations = group.iterations;
        Ok(())
    }
}

fn imposed(context: &Context, kind: StiffnessKind, deformation: usize) -> Result<Vector> {
    let [low, high] = context.setup.network.header.unit_cell().corners;
    let positions = &context.partition.positions;
    let middle = geometry::between(low, high, 0.5);
    let mut motion = Vector::zeros(positions.len(), 1)?;
    for (values, &position) in motion.parts[0].iter_mut().zip(positions.iter()) {
        *values = kind.imposed(deformation, geometry::difference(position, middle));
    }
    Ok(motion)
}

/// Adds their fluctuations to some `motions`. Returns x · Kx for each, or zero if that is below its `noise`.
fn relax(
    computation: &mut Computation,
    group: &mut SolveGroup,
    motions: &mut [Vector],
    noise: &[f64],
) -> Result<Vec<f64>> {
    let mut energies = group.apply(computation, motions)?;
    for _ in 0..MOST_RELAXATIONS {
        group.solve(computation, motions.len())?;
        motions.iter_mut().zip(&group.solutions).for_each(|(motion, solution)| motion.add((-1.).into(), solution));
        let before = std::mem::replace(&mut energies, group.apply(computation, motions)?);
        let tolerance = group.tolerance;
        let is_done = |i: usize| {
            energies[i] <= noise[i] || tolerance * tolerance * before[i] <= ACCURACY.max(tolerance) * energies[i]
        };
        if (0..motions.len()).all(is_done) {
            break;
        }
    }
    Ok(energies.iter().zip(noise).map(|(&energy, &noise)| if energy > noise { energy } else { 0. }).collect())
}

/// The matrix of xᵢ · K xⱼ, whose diagonal is the `energies`. The rest follows from the energies of sums, since the operator
/// finds those without the rounding of the forces on stiff edges.
fn products(
    computation: &Computation,
    group: &mut SolveGroup,
    motions: &[Vector],
    energies: &[f64],
) -> Result<[[f64; 6]; 6]> {
    let mut matrix: [[f64; 6]; 6] = std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j) * energies[i]));
    let pairs = (0..6).flat_map(|i| (0..i).map(move |j| [i, j]));
    let pairs: Vec<[usize; 2]> = pairs.filter(|pair| pair.iter().all(|&number| energies[number] > 0.)).collect();
    for pairs in pairs.chunks(group.size()) {
        for (pair, sum) in pairs.iter().zip(&mut group.solutions) {
            sum.clear();
            pair.iter().for_each(|&number| sum.add(energies[number].sqrt().recip().into(), &motions[number]));
        }
        for (&[i, j], of_sum) in pairs.iter().zip(group.apply_to_solutions(computation, pairs.len())?) {
            matrix[i][j] = (0.5 * of_sum - 1.) * (energies[i] * energies[j]).sqrt();
            matrix[j][i] = matrix[i][j];
        }
    }
    Ok(matrix)
}

/// The warning for deformations that are not resisted.
fn softness(found: &EffectiveStiffness) -> Option<String> {
    let names = found.kind.deformations().into_iter().enumerate();
    let mut soft: Vec<&str> = names.filter(|&(i, _)| found.matrix[i][i] == 0.).map(|(_, name)| name).collect();
    soft.extend((found.soft_deformations() > soft.len()).then_some("a combination of deformations"));
    (!soft.is_empty()).then(|| {
        format!(
            "the stiffness against {} is zero: the network does not connect across the box that way, from one periodic side \
             or support to another, or its hinges let it fold",
            soft.join(", ")
        )
    })
}

impl Analysis for Stiffness {
    fn regime(&self) -> Regime {
        Regime { loading: Loading::Imposed, has_inertia: false }
    }

    fn steps(&self) -> usize {
        6
    }

    fn workload(&self) -> Workload {
        Workload { real_solves: 6., solves_together: 6, own_vectors: 6, ..Workload::ONE_SOLVE }
    }

    fn may_cut_edges(&self, _: &Model, may_taper: bool) -> bool {
        self.refines && may_taper
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        if self.refines { resolution::added_for_tapers(context) } else { Ok(0.) }
    }

    fn sigmas(&self, context: &Context, _: &Attachments, _: bool) -> Result<Sigmas> {
        self.kind_and_size(&context.setup.network.header).map(|_| Sigmas::default())
    }

    fn begin(&mut self, _: &mut Computation, _: Beginning) -> Result<()> {
        Ok(())
    }

    fn finer_edges(&mut self, computation: &mut Computation) -> Result<Option<Cutting>> {
        if self.refines
            && !self.has_cut
            && let most_taper @ Some(_) = resolution::accurate_taper(&computation.context)?
        {
            self.has_cut = true;
            return Ok(Some(Cutting { most_taper, ..Cutting::default() }));
        }
        computation.set_rule(Rule::single(0.))?;
        Ok(None)
    }

    fn advance(&mut self, computation: &mut Computation, step: usize) -> Result<Option<Solved>> {
        if step == 0 {
            self.solve(computation)?;
        }
        let Some(motion) = self.motions.get(step) else { return Ok(None) };
        let mut increment = Vector::zeros(motion.parts[0].len(), 1)?;
        copy(&mut increment.parts[0], &motion.parts[0]);
        increment.add((-1.).into(), &computation.state.nodes);
        let outcome = Outcome { dissipated: 0., ..computation.move_by(&increment)? };
        Ok(Some(Solved { iterations: std::mem::take(&mut self.iterations), ..Solved::at((step + 1) as f64, outcome) }))
    }

    fn warnings(&self, context: &Context, misfit: &Misfit) -> Result<Vec<String>> {
        let too_long = if resolution::is_exact_at_rest(context) { None } else { misfit.at_rest(context)? };
        let tapers = if self.refines { None } else { resolution::uncut_tapers(context)? };
        let scaled = context.setup.network.header.is_scaled().then(|| SCALED.to_owned());
        Ok([too_long, tapers, scaled].into_iter().flatten().collect())
    }

    fn take_findings(&mut self, _: &Model, _: &[&str]) -> Findings {
        self.found.as_deref().map(of_stiffness).unwrap_or_default()
    }
}
