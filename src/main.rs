//! The `scspice` command.

fn main() -> std::process::ExitCode {
    scspice::cli::main()
}
