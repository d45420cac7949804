//! The `scspice` command.

fn main() -> std::process::ExitCode {
    scspice_cli::main(std::env::args_os()).into()
}
