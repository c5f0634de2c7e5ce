//! `beamwave init`: the shipped pipelines that need no other file.

use clap::builder::{PossibleValue, PossibleValuesParser};

use super::arguments::Init;
use super::{note, print};
use crate::error::{Error, Result};
use crate::store::files;

/// What `init` writes and `run` reads, unless told otherwise.
pub const DEFAULT_FILE: &str = "pipeline.toml";

const TEMPLATES: &[(&str, &str)] = &[
    ("tap", include_str!("../../pipelines/tap.toml")),
    ("preload", include_str!("../../pipelines/preload.toml")),
    ("modes", include_str!("../../pipelines/modes.toml")),
    ("sweep", include_str!("../../pipelines/sweep.toml")),
    ("cross", include_str!("../../pipelines/cross.toml")),
    ("loaded-sheet", include_str!("../../pipelines/loaded-sheet.toml")),
    ("paper-20mm", include_str!("../../pipelines/paper-20mm.toml")),
];

/// The names, each with the first line of its file as help.
pub fn names() -> PossibleValuesParser {
    let help = |text: &'static str| text.lines().next().unwrap_or_default().trim_start_matches("# ");
    PossibleValuesParser::new(TEMPLATES.iter().map(|(name, text)| PossibleValue::new(name).help(help(text))))
}

pub fn init(init: &Init) -> Result<()> {
    let (_, text) = TEMPLATES.iter().find(|(name, _)| *name == init.template).expect("the parser knows the names");
    let path = init.out.display();
    if init.out.symlink_metadata().is_ok() {
        return Err(Error::input(format!("{path}: exists already; name another file with -o")));
    }
    init.out.parent().map_or(Ok(()), files::create_dir)?;
    files::commit(&init.out, text.as_bytes())?;
    print(&path)?;
    note(format_args!("run it with: beamwave run {path}"));
    Ok(())
}
