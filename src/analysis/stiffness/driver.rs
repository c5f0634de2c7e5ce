//! Finding the effective stiffness, and then showing the six relaxed deformations one by one.

use num_complex::Complex64;

use super::constants::{EffectiveStiffness, StiffnessKind};
use super::findings::of_stiffness;
use super::relaxation::Relaxed;
use crate::analysis::driver::{Analysis, Beginning, Begun, Driver, Solved};
use crate::analysis::findings::Findings;
use crate::analysis::resolution::{self, Misfit};
use crate::analysis::tapers::ConeCutter;
use crate::analysis::workload::Workload;
use crate::error::{Error, Result};
use crate::geometry::{self, Vec3};
use crate::model::{Model, Remarks};
use crate::network::NetworkHeader;
use crate::solver::{Vector, copy};
use crate::system::{
    Actions, Context, Equations, LinearSystem, Loading, Regime, State, Weights, forces_of_free_strains, move_nodes,
    summed_preload_stress, total_mass,
};

/// A network is a sheet if it is thinner than this share of its width.
const SHEET_THICKNESS: f64 = 0.2;
/// A side of the cell lies in the x-y plane if it rises by less than this share of its length.
const LEVEL: f64 = 1e-9;
const SCALED: &str = "network.scale_stiffness has changed the edges, so these constants are not those of the material as \
                      it was given; leave that key out to get those";

/// The analysis of the effective stiffness. Each record is one relaxed deformation.
pub struct Stiffness {
    kind: Option<StiffnessKind>,
    cones: ConeCutter,
}

impl Stiffness {
    /// The network decides the `kind`, unless it is given. Edges may be cut if it `refines`.
    pub fn new(kind: Option<StiffnessKind>, refines: bool) -> Self {
        Self { kind, cones: ConeCutter::new(refines) }
    }

    /// What a network is taken for, and its volume or area.
    fn kind_and_size(&self, header: &NetworkHeader) -> Result<(StiffnessKind, f64)> {
        let cell = header.unit_cell();
        let sides = cell.vectors();
        let [length, width, thickness] = sides.map(geometry::norm);
        let base = geometry::cross(sides[0], sides[1]);
        let area = base[2].abs();
        let volume = geometry::dot(base, sides[2]).abs();
        let rises = |side: Vec3| side[2].abs() > LEVEL * geometry::norm(side);
        let repeats_along_z = (0..3).any(|side| cell.periodic[side] && rises(sides[side]));
        let is_flat = header.bounds[0][2] == header.bounds[1][2];
        let is_thin = thickness < SHEET_THICKNESS * length.min(width);
        let repeats_in_plane = cell.periodic[0] && cell.periodic[1];
        let is_sheet = !repeats_along_z && (is_flat || is_thin || repeats_in_plane);
        let kind = self.kind.unwrap_or(if is_sheet { StiffnessKind::Sheet } else { StiffnessKind::Solid });
        let cause = match kind {
            StiffnessKind::Solid if volume > 0. => return Ok((kind, volume)),
            StiffnessKind::Solid if cell.is_skew() => {
                "the cell has no volume; give network.cell three vectors, or lay a sheet along x and y"
            }
            StiffnessKind::Solid => "the box has no volume; give network.box, or lay a sheet along x and y",
            StiffnessKind::Sheet if repeats_along_z => "a sheet cannot be periodic along z",
            StiffnessKind::Sheet if area > 0. => return Ok((kind, area)),
            StiffnessKind::Sheet if cell.is_skew() => {
                "the cell has no area along x and y; give network.cell two vectors"
            }
            StiffnessKind::Sheet => "the box has no area along x and y; give network.box",
        };
        Err(Error::input(cause).at_key(if self.kind.is_some() { "stiffness.kind" } else { "analysis" }))
    }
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
        self.cones.refines && may_taper
    }

    fn most_added_edges(&self, context: &Context) -> Result<f64> {
        self.cones.most_added_edges(context)
    }

    fn begin<'a>(&mut self, beginning: Beginning<'a, '_>) -> Result<Begun<Box<dyn Driver + 'a>>> {
        let equations = beginning.equations;
        let (kind, size) = self.kind_and_size(&equations.context.setup.network.header)?;
        if let Some(cutting) = self.cones.ask(&equations.context)? {
            return Ok(Begun::NeedsCutting(cutting));
        }
        Ok(Begun::Ready(Box::new(StiffnessDriver {
            equations: equations.clone(),
            actions: beginning.actions[0].clone(),
            system: Some(LinearSystem::new(equations, Weights::STIFFNESS)?),
            kind,
            size,
            cones: self.cones,
            motions: Vec::new(),
            found: None,
        })))
    }
}

struct StiffnessDriver<'a> {
    equations: Equations<'a>,
    actions: Actions,
    /// It goes once the motions are found.
    system: Option<LinearSystem<'a>>,
    kind: StiffnessKind,
    /// The volume or the area of the cell.
    size: f64,
    cones: ConeCutter,
    motions: Vec<Vector>,
    found: Option<EffectiveStiffness>,
}

impl StiffnessDriver<'_> {
    /// Refuses what was `found` if the preload makes it unstable, and else corrects its wave speeds.
    fn allow_for_preload(&self, found: &mut EffectiveStiffness, remarks: &mut Remarks) -> Result<()> {
        if found.is_unstable() {
            return Err(Error::input(
                "the preload is beyond buckling, at a factor below 1: the network has a negative stiffness against some \
                 deformation of its whole box; lower the preload",
            ));
        }
        let stress = summed_preload_stress(&self.equations)?.map(|row| row.map(|sum| sum / self.size));
        found.allow_for_preload(stress);
        if self.kind == StiffnessKind::Sheet {
            let words = "the bending stiffness includes the preload's work on the slopes, which grows with the box";
            remarks.notes.push(words.to_owned());
        }
        Ok(())
    }

    /// Finds the motions and the constants, unless it has them already. Returns the iterations that this has taken.
    fn solve(&mut self, at_rest: &State, remarks: &mut Remarks) -> Result<usize> {
        let Some(system) = self.system.take() else { return Ok(0) };
        let relaxed = Relaxed::find(&self.equations, &system, self.kind)?;
        let matrix = relaxed.products.map(|row| row.map(|entry| entry / self.size));
        let density = total_mass(&self.equations)?.map(|mass| mass / self.size);
        let mut found = EffectiveStiffness::new(self.kind, matrix, density);
        if self.equations.has_preload() {
            self.allow_for_preload(&mut found, remarks)?;
        }
        if !self.actions.strains.is_empty() {
            // No fluctuation does work on a relaxed motion. So the mean stress at no deformation needs no solve of its own.
            let forces = forces_of_free_strains(&self.equations, &self.actions, at_rest)?;
            let mut stress = std::array::from_fn(|i| relaxed.motions[i].dot(&forces).re / self.size);
            self.equations.context.partition.comm.sum(&mut stress);
            let (deformation, _) = found.carry(stress);
            found.free_deformation = Some(deformation);
        }
        let holding = &self.equations.holding;
        let is_supported = |body: &usize| holding.restraints(*body).iter().any(|restraint| restraint.set.is_some());
        if let Some(body) = (0..holding.bodies.all.len()).find(is_supported) {
            remarks.warnings.push(format!(
                "a support holds {}, which cannot deform; so it follows the imposed deformation only at its middle",
                holding.bodies.all[body].key
            ));
        }
        remarks.warnings.extend(softness(&found));
        self.found = Some(found);
        self.motions = relaxed.motions;
        Ok(relaxed.iterations)
    }
}

impl Driver for StiffnessDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, remarks: &mut Remarks) -> Result<Option<Solved>> {
        let iterations = self.solve(state, remarks)?;
        let Some(motion) = self.motions.get(step) else { return Ok(None) };
        let mut increment = Vector::zeros(motion.parts[0].len(), 1)?;
        copy(&mut increment.parts[0], &motion.parts[0]);
        increment.add(-Complex64::ONE, &state.nodes);
        let outcome = move_nodes(&self.equations, &increment, state)?;
        Ok(Some(Solved::numbered(step, outcome, iterations)))
    }

    fn warnings(&self, misfit: &Misfit) -> Result<Vec<String>> {
        let context = &self.equations.context;
        let mut warnings = Vec::new();
        if !resolution::is_exact_at_rest(context) {
            warnings.extend(misfit.at_rest(context)?);
        }
        warnings.extend(self.cones.warning(context)?);
        if context.setup.network.header.is_scaled() {
            warnings.push(SCALED.to_owned());
        }
        Ok(warnings)
    }

    fn take_findings(&mut self) -> Findings {
        self.found.as_ref().map(of_stiffness).unwrap_or_default()
    }
}

/// The warning for deformations that are not resisted.
fn softness(found: &EffectiveStiffness) -> Option<String> {
    let mut soft = Vec::new();
    for (number, name) in found.kind.deformations().into_iter().enumerate() {
        if found.matrix[number][number] == 0. {
            soft.push(name);
        }
    }
    if found.soft_deformations() > soft.len() {
        soft.push("a combination of deformations");
    }
    if soft.is_empty() {
        return None;
    }
    Some(format!(
        "the stiffness against {} is zero: the network does not connect across the box that way, from one periodic side \
         or support to another, or its hinges let it fold",
        soft.join(", ")
    ))
}
