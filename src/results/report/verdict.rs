//! Whether to trust a result: what the run doubts, what changed its model, and the checks that it has made of itself.

use super::facts::EnergyFigures;
use super::page::Page;
use crate::analysis::Contents;
use crate::digits::rounded;
use crate::model::counted;
use crate::results::Summary;
use crate::results::run::StoredRun;

/// Adds the section on trust. `energy` is absent if the run has no log of it.
pub fn verdict(page: &mut Page, run: &StoredRun, energy: Option<&EnergyFigures>) {
    let Some(summary) = &run.summary else { return page.notices(&["The run has not finished.".into()]) };
    page.section("Can it be trusted?");
    if !summary.warnings.is_empty() {
        let warnings = counted(summary.warnings.len(), "warning");
        page.paragraph(&format!("Read the {warnings} below before you use the result."));
        page.notices(&summary.warnings);
    }
    if !summary.repairs.is_empty() {
        page.paragraph("The result is for a network that was changed as follows. See that this is what you meant.");
        page.notices(&summary.repairs);
    }
    if summary.warnings.is_empty() && summary.repairs.is_empty() {
        page.paragraph("The run found nothing to warn of.");
    }
    if !summary.notes.is_empty() {
        page.paragraph("The run has decided or noted the following.");
        page.list(&summary.notes);
    }
    page.paragraph("It has checked itself as follows.");
    page.list(&checks(run.contents, summary, energy));
}

/// What the run has checked, a sentence or two for each.
fn checks(contents: &Contents, summary: &Summary, energy: Option<&EnergyFigures>) -> Vec<String> {
    let mut checks = vec!["Every solve converged.".to_owned()];
    if let Some(energy) = energy {
        if contents.is_history {
            let share = rounded(energy.imbalance, 2);
            checks.push(format!(
                "The energy matches the work done, less what damping took, to {share} of its largest value."
            ));
        }
        if contents.has_hybrid_check {
            let percent = 100. * energy.hybrid_share;
            checks.push(format!(
                "Hybrid energy reaches {percent:.2} % of the total. It measures how badly the edges' shapes fit their \
                 nodes, so it shows edges that are too long. Below 2 % is good."
            ));
        }
    }
    if let Some(rotation) = summary.largest_rotation {
        let radians = rounded(rotation.value, 2);
        checks.push(format!("Rotations reach {radians} rad. Linear theory holds up to about 0.1."));
    }
    if let Some(compression) = summary.largest_compression {
        let multiple = rounded(compression.value, 2);
        checks.push(format!(
            "The compression in a member reaches {multiple} times its Euler load. Several members may buckle together \
             at less, as those of a swaying frame or a slender tower do, and that is not checked."
        ));
    }
    checks.push("The model is linear: it holds for small motions, without buckling, yielding or contact.".into());
    checks
}
