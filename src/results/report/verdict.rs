//! Whether to trust a result: what the run doubts, what changed its model, and the checks that it has made of itself.

use super::facts::Balance;
use super::page::Page;
use crate::analysis::Frames;
use crate::digits::rounded;
use crate::model::counted;
use crate::results::Summary;
use crate::results::run::StoredRun;

pub fn verdict(page: &mut Page, run: &StoredRun, balance: Option<&Balance>) {
    let Some(summary) = &run.summary else { return page.notices(&["The run has not finished.".into()]) };
    page.section("Can it be trusted?");
    if !summary.warnings.is_empty() {
        page.paragraph(&format!(
            "Read the {} below before you use the result.",
            counted(summary.warnings.len(), "warning")
        ));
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
    page.list(&checks(summary, balance));
}

fn checks(summary: &Summary, balance: Option<&Balance>) -> Vec<String> {
    let frames = summary.analysis.contents().frames;
    let mut checks = vec!["Every solve converged.".to_owned()];
    if let Some(balance) = balance
        && frames != Frames::Vibrating
    {
        if frames == Frames::InTime {
            let share = rounded(balance.imbalance, 2);
            checks.push(format!(
                "The energy matches the work done, less what damping took, to {share} of its largest value."
            ));
        }
        checks.push(format!(
            "Hybrid energy reaches {:.2} % of the total. It measures how badly the edges' shapes fit their nodes, so it shows \
             edges that are too long. Below 2 % is good.",
            100. * balance.hybrid_share
        ));
    }
    if let Some(rotation) = summary.largest_rotation {
        checks
            .push(format!("Rotations reach {} rad. Linear theory holds up to about 0.1.", rounded(rotation.value, 2)));
    }
    if let Some(compression) = summary.largest_compression {
        checks.push(format!(
            "The compression in a member reaches {} times its Euler load. Several members may buckle together at less, as those of a \
             swaying frame or a slender tower do, and that is not checked.",
            rounded(compression.value, 2)
        ));
    }
    checks.push("The model is linear: it holds for small motions, without buckling, yielding or contact.".into());
    checks
}
