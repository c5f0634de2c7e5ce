//! Arguments, progress and the exit status.

mod arguments;
mod commands;
mod launch;
mod progress;
mod signals;
mod study;
mod templates;

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use crate::error::{Error, ErrorKind, Result};
use arguments::{Arguments, Command};

/// The whole `beamwave` program. It is public only so that the binary can call it.
pub fn command_line() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Run(run) => launch::on_all_ranks(|comm| commands::run(comm, &run)),
        Command::Init(init) => templates::init(&init),
        Command::Check(target) => commands::check(&target),
        Command::Import(import) => commands::import(&import),
        Command::Generate(generate) => commands::generate(&generate),
        Command::Inspect(inspect) => commands::inspect(&inspect),
        Command::Verify(verify) => commands::verify(&verify),
        Command::Export(export) => commands::export(export),
        Command::Plot(plot) => commands::plot(plot),
        Command::Study(study) => study::run(study),
    };
    outcome.map_or_else(
        |error| {
            announce(&error);
            status(&error).into()
        },
        |()| ExitCode::SUCCESS,
    )
}

fn status(error: &Error) -> u8 {
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}

fn announce(error: &Error) {
    note(format_args!("{}{error}", if error.kind() == ErrorKind::Interrupted { "" } else { "error: " }));
}

/// Writes a line to standard error in one piece. A closed terminal or a full log is no reason to lose a run.
fn note(line: impl Display) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes a result to standard output, whose reader may have seen enough.
fn print(result: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", result.to_string().trim_end()) {
        Err(e) if e.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::failed(format!("standard output: {e}"))),
        _ => Ok(()),
    }
}
