//! The table `[solver]` of a pipeline.

use serde::{Deserialize, Serialize};

use super::design::Design;

/// How the nodal systems are solved.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct SolverSettings {
    pub kind: SolverKind,
    /// The bound on the preconditioned norm of the residual, relative to that of the right-hand side.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// The side H of a cell of the coarse mesh of `paper`, if not chosen automatically.
    pub coarse_size: Option<f64>,
    /// The least number of subdomains of `multilevel`, if not chosen automatically.
    pub subdomains: Option<usize>,
    /// The drop tolerance of `multilevel`, if not chosen automatically.
    pub drop_tolerance: Option<f64>,
}

impl Default for SolverSettings {
    fn default() -> Self {
        Self {
            kind: SolverKind::Auto,
            tolerance: 1e-8,
            max_iterations: 5000,
            coarse_size: None,
            subdomains: None,
            drop_tolerance: None,
        }
    }
}

impl SolverSettings {
    /// What the user should know if `design` does not follow these settings.
    pub fn notes(&self, design: &Design) -> Vec<String> {
        let has_levels = matches!(design, Design::Multilevel(..));
        let unused = [
            ("coarse_size", "paper", self.coarse_size.is_some() && !matches!(design, Design::TwoLevel(_))),
            ("subdomains", "multilevel", self.subdomains.is_some() && !has_levels),
            ("drop_tolerance", "multilevel", self.drop_tolerance.is_some() && !has_levels),
        ];
        let note = |(key, kind, _)| format!("solver.{key} has no effect, since only the solver \"{kind}\" uses it");
        let mut notes: Vec<String> = unused.into_iter().filter(|&(.., is_unused)| is_unused).map(note).collect();
        if self.kind == SolverKind::Direct && has_levels {
            notes.push(
                "on several ranks, \"multilevel\" with its most accurate factor is used in place of \"direct\"".into(),
            );
        }
        notes
    }
}

/// The preconditioner of the conjugate gradients.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum SolverKind {
    /// Whichever of `multilevel` and `direct` fits and is faster over the whole run.
    Auto,
    /// One incomplete factor, made and applied in levels.
    Multilevel,
    /// Another name for `multilevel`. It is a variant of its own because a run prints and stores the name as typed.
    #[serde(rename = "schwarz")]
    MultilevelAlias,
    /// Two-level additive Schwarz, as published.
    #[serde(rename = "paper")]
    TwoLevel,
    /// One complete factorisation.
    Direct,
}
