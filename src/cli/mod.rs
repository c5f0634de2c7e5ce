//! Arguments, progress and the exit status.

mod arguments;
mod commands;
mod console;
mod launch;
mod progress;
mod signals;
mod study;
mod templates;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};
#[cfg(feature = "python")]
pub(crate) use {arguments::parse_size, progress::Reporter};

/// The whole `beamwave` program. It is public only so that the binary can call it.
pub fn command_line() -> ExitCode {
    with_arguments(std::env::args_os().collect()).into()
}

/// Runs the program with these `arguments`, of which the first is the program's name. Returns the exit status.
pub(crate) fn with_arguments(arguments: Vec<OsString>) -> u8 {
    let outcome = match Arguments::parse_from(arguments).command {
        Command::Run(run) => launch::on_all_ranks(|comm| commands::run(comm, &run)),
        Command::Init(init) => templates::init(&init.template, &init.out),
        Command::Check(target) => commands::check(&target),
        Command::Import(import) => commands::import(&import),
        Command::Generate(generate) => commands::generate(&generate),
        Command::Inspect(inspect) => commands::inspect(&inspect),
        Command::Verify(verify) => commands::verify(&verify),
        Command::Export(export) => commands::export(export),
        Command::Plot(plot) => commands::plot(*plot),
        Command::Archive(archive) => commands::archive(archive),
        Command::Restore(restore) => commands::restore(&restore),
        Command::Study(study) => study::run(study),
    };
    match outcome {
        Ok(()) => 0,
        Err(error) => {
            console::print_error(&error);
            console::exit_status(&error)
        }
    }
}
