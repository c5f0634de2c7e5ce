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
use crate::model::{Model, Remarks};
use crate::network::NetworkHeader;
use crate::solver::{Vector, copy};
use crate::system::{Context, Equations, LinearSystem, Loading, Regime, State, Weights, move_nodes, total_mass};

/// A network is a sheet if it is thinner than this share of its width.
const SHEET_THICKNESS: f64 = 0.2;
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
        let [x, y, z] = cell.extent();
        let is_flat = header.bounds[0][2] == header.bounds[1][2];
        let is_thin = z < SHEET_THICKNESS * x.min(y);
        let repeats_in_plane = cell.periodic[0] && cell.periodic[1];
        let is_sheet = !cell.periodic[2] && (is_flat || is_thin || repeats_in_plane);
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
    /// It goes once the motions are found.
    system: Option<LinearSystem<'a>>,
    kind: StiffnessKind,
    /// The volume or the area of the box.
    size: f64,
    cones: ConeCutter,
    motions: Vec<Vector>,
    found: Option<EffectiveStiffness>,
}

impl StiffnessDriver<'_> {
    /// Finds the motions and the constants, unless it has them already. Returns the iterations that this has taken.
    fn solve(&mut self, remarks: &mut Remarks) -> Result<usize> {
        let Some(system) = self.system.take() else { return Ok(0) };
        let relaxed = Relaxed::find(&self.equations.context, &system, self.kind)?;
        let matrix = relaxed.products.map(|row| row.map(|entry| entry / self.size));
        let density = total_mass(&self.equations)?.map(|mass| mass / self.size);
        let found = EffectiveStiffness::new(self.kind, matrix, density);
        remarks.warnings.extend(softness(&found));
        self.found = Some(found);
        self.motions = relaxed.motions;
        Ok(relaxed.iterations)
    }
}

impl Driver for StiffnessDriver<'_> {
    fn advance(&mut self, step: usize, state: &mut State, remarks: &mut Remarks) -> Result<Option<Solved>> {
        let iterations = self.solve(remarks)?;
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

    fn take_findings(&mut self, _: &[&str]) -> Findings {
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
