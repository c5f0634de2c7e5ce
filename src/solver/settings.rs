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
        let has_coarse_mesh = matches!(design, Design::TwoLevel(_));
        let mut notes = Vec::new();
        if self.coarse_size.is_some() && !has_coarse_mesh {
            notes.push(has_no_effect("coarse_size", "paper"));
        }
        if self.subdomains.is_some() && !has_levels {
            notes.push(has_no_effect("subdomains", "multilevel"));
        }
        if self.drop_tolerance.is_some() && !has_levels {
            notes.push(has_no_effect("drop_tolerance", "multilevel"));
        }
        if self.kind == SolverKind::Direct && has_levels {
            notes.push(
                "on several ranks, \"multilevel\" with its most accurate factor is used in place of \"direct\"".into(),
            );
        }
        notes
    }
}

/// The note on a `key` that is set, although only another `kind` of solver reads it.
fn has_no_effect(key: &str, kind: &str) -> String {
    format!("solver.{key} has no effect, since only the solver \"{kind}\" uses it")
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
