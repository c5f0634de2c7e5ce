//! The `beamwave` program.

fn main() -> std::process::ExitCode {
    beamwave::command_line()
}
