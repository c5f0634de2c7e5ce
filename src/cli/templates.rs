//! `beamwave init`: the shipped pipelines that need no other file.

use std::path::Path;

use clap::builder::{PossibleValue, PossibleValuesParser};

use super::console::{note, print};
use crate::error::{Error, Result};
use crate::store::files;

/// What `init` writes and `run` reads, unless told otherwise.
pub const DEFAULT_FILE: &str = "pipeline.toml";

/// The name and the text of each template.
const TEMPLATES: &[(&str, &str)] = &[
    ("tap", include_str!("../../pipelines/tap.toml")),
    ("preload", include_str!("../../pipelines/preload.toml")),
    ("modes", include_str!("../../pipelines/modes.toml")),
    ("open-sheet", include_str!("../../pipelines/open-sheet.toml")),
    ("foam-stiffness", include_str!("../../pipelines/foam-stiffness.toml")),
    ("curl", include_str!("../../pipelines/curl.toml")),
    ("tower", include_str!("../../pipelines/tower.toml")),
    ("band-gap", include_str!("../../pipelines/band-gap.toml")),
    ("platens", include_str!("../../pipelines/platens.toml")),
    ("strip", include_str!("../../pipelines/strip.toml")),
    ("plateau", include_str!("../../pipelines/plateau.toml")),
    ("gel", include_str!("../../pipelines/gel.toml")),
    ("soft-wave", include_str!("../../pipelines/soft-wave.toml")),
    ("sweep", include_str!("../../pipelines/sweep.toml")),
    ("cross", include_str!("../../pipelines/cross.toml")),
    ("loaded-sheet", include_str!("../../pipelines/loaded-sheet.toml")),
    ("paper-20mm", include_str!("../../pipelines/paper-20mm.toml")),
];

/// A parser that takes the name of a template. Its help for each is the comment on the template's first line.
pub fn names() -> PossibleValuesParser {
    let mut values = Vec::new();
    for (name, text) in TEMPLATES {
        let first_line = text.lines().next().unwrap_or_default();
        let help = first_line.trim_start_matches("# ");
        values.push(PossibleValue::new(name).help(help));
    }
    PossibleValuesParser::new(values)
}

/// Writes the template with this name to the new file `out`.
pub fn init(template: &str, out: &Path) -> Result<()> {
    let (_, text) = TEMPLATES.iter().find(|(name, _)| *name == template).expect("the parser knows the names");
    let path = out.display();
    if out.symlink_metadata().is_ok() {
        return Err(Error::input(format!("{path}: exists already; name another file with -o")));
    }
    if let Some(folder) = out.parent() {
        files::create_dir(folder)?;
    }
    files::commit(out, text.as_bytes())?;
    print(&path.to_string())?;
    note(&format!("run it with: beamwave run {path}"));
    Ok(())
}
