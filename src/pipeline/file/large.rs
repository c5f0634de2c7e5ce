//! Checks what paths and large motions are asked: the deformation of a cell, loads that grow, and what cannot go with them.

use super::checks::require;
use super::tables::PipelineTables;
use crate::analysis::AnalysisKind;
use crate::error::Result;
use crate::formula::{Formula, Variable};
use crate::model::{LoadKind, Model};

impl PipelineTables {
    /// The mean deformation of the periodic cell, if that is given.
    pub(super) fn deformation(&self) -> Result<Option<Box<[[Formula; 3]; 3]>>> {
        let Some(cell) = &self.cell else { return Ok(None) };
        let is_at_rest = matches!(self.analysis, AnalysisKind::Static | AnalysisKind::Quasistatic);
        require(is_at_rest, "cell.deformation", "belongs to a static or a quasistatic run")?;
        let formulas = cell.deformation.each_ref().map(|row| row.each_ref().map(|entry| entry.formula.clone()));
        let places = [Variable::X, Variable::Y, Variable::Z, Variable::Tx, Variable::Ty, Variable::Tz];
        let is_uniform =
            !formulas.iter().flatten().any(|formula| places.iter().any(|&variable| formula.uses(variable)));
        require(is_uniform, "cell.deformation", "is a mean over the cell, and so can depend on t alone")?;
        Ok(Some(Box::new(formulas)))
    }

    /// Refuses what a `model` cannot have beside large motions.
    pub(super) fn check_large_motion(&self, model: &Model) -> Result<()> {
        if !self.large_motion {
            return Ok(());
        }
        let follows_states =
            matches!(self.analysis, AnalysisKind::Static | AnalysisKind::Quasistatic | AnalysisKind::Transient);
        require(
            follows_states,
            "large_motion",
            "belongs to a static, a quasistatic or a transient run; the others take a `preload`",
        )?;
        let cure = "a preload keeps the shape at rest, so it cannot go with `large_motion`. Let it act as a plain load, or start a transient \
                    from a static run with initial.from";
        for (index, load) in model.loads.iter().enumerate() {
            require(!load.is_preload, format!("load[{index}].preload"), cure)?;
        }
        for (index, support) in model.supports.iter().enumerate() {
            require(!support.is_preload, format!("support[{index}].preload"), cure)?;
        }
        let has_one_stage = self.analysis != AnalysisKind::Transient || self.time.scheme.stages() == 1;
        require(has_one_stage, "time.scheme", "must be \"crank-nicolson\" or \"gauss1\" with `large_motion`")
    }

    /// Lets all loads and support values of a quasistatic `model` grow with t, if no formula uses that.
    pub(super) fn grow_with_time(&self, model: &mut Model) -> Result<()> {
        if self.analysis != AnalysisKind::Quasistatic {
            return Ok(());
        }
        let has_tap = model.loads.iter().any(|load| matches!(load.kind, LoadKind::Tap { .. }));
        let of_loads = model.loads.iter_mut().filter(|load| !load.is_preload).flat_map(|load| &mut load.values);
        let of_supports =
            model.supports.iter_mut().filter(|support| !support.is_preload).flat_map(|support| &mut support.values);
        let of_cell = model.deformation.iter_mut().flat_map(|rows| rows.as_flattened_mut());
        let formulas = Vec::from_iter(of_loads.chain(of_supports).chain(of_cell).filter(|formula| !formula.is_zero()));
        if !has_tap && !formulas.iter().any(|formula| formula.uses(Variable::T)) {
            let time = Formula::parse("t")?;
            for formula in formulas {
                *formula = formula.times(&time);
            }
        }
        Ok(())
    }
}
