//! What the program tells its caller: standard output, standard error and the exit status.

use std::io::Write;

use crate::error::{Error, ErrorKind, Result};

/// Writes a result to standard output. A closed pipe is no error, since a reader such as `head` may stop early.
pub fn print(result: &str) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", result.trim_end()) {
        Err(e) if e.kind() != std::io::ErrorKind::BrokenPipe => Err(Error::failed(format!("standard output: {e}"))),
        _ => Ok(()),
    }
}

/// Writes a line to standard error in one piece. A failure is ignored: a closed terminal or a full log must not end a run.
pub fn note(line: &str) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes to standard error why the command has ended.
pub fn print_error(error: &Error) {
    let prefix = if error.kind() == ErrorKind::Interrupted { "" } else { "error: " };
    note(&format!("{prefix}{error}"));
}

/// The status with which the process ends after this error.
pub fn exit_status(error: &Error) -> u8 {
    if error.kind() == ErrorKind::Input { 2 } else { 1 }
}
