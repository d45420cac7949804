//! The command line. It parses, calls the library's public API, and prints.
//!
//! This crate is internal to `scspice`. The binary and the Python package both call [`main`]. The Python
//! package also uses [`choices`] and [`json`], so that both fronts take the same words and give the same keys.

mod cells;
mod compare;
mod cosim;
mod export;
mod failure;
mod fit;
mod flags;
pub mod json;
mod libraries;
mod measurement_flags;
mod messages;
mod new;
mod output;
mod progress;
mod read;
mod simulate;
mod size;
mod waveforms;

pub use scspice_api::choices;

use clap::{CommandFactory, Parser, Subcommand};
use failure::{Passed, Result};
use std::ffi::OsString;

/// Supercapacitor models for SPICE, with a known error.
///
/// CELL is a cell file or a built-in name. Quantities take units, and a bare number is SI. Exit status: 0 done, 1 a
/// check failed, 2 bad input, 3 the simulator is missing or failed.
#[derive(Parser)]
#[command(
    name = "scspice",
    bin_name = "scspice",
    version,
    max_term_width = 110,
    after_help = "Example:\n  scspice emit kim-2600f --dialect ltspice -o kim.lib"
)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// List the built-in cells
    #[command(after_help = "Example:\n  scspice cells")]
    Cells(cells::List),
    /// Show a cell's parameters, capacitance, ESR, charge, energy and time constants
    #[command(after_help = "Example:\n  scspice show zubieta-470f --bias 2V")]
    Show(cells::Show),
    /// Write a cell's impedance against frequency as CSV: frequency,real,imag
    #[command(after_help = "Example:\n  scspice impedance kim-2600f --bias 2.16V --band 10mHz..1kHz --plot z.svg")]
    Impedance(cells::Impedance),
    /// Make a cell file from a data sheet
    #[command(
        after_help = "Example:\n  scspice new --typical --capacitance 25F --esr 25mOhm --voltage 3V --leakage 70uA -o cell.toml"
    )]
    New(new::New),
    /// Write a SPICE library, and on request symbols and a test bench
    #[command(after_help = "Example:\n  scspice emit kim-2600f --dialect ltspice -o kim.lib --symbol kim.asy --bench \
                            bench.cir")]
    Emit(libraries::Emit),
    /// Write an FMU for a system simulator, or a Verilog-A module
    #[command(after_help = "Example:\n  scspice export kim-2600f --format fmu --series 18 -o module.fmu")]
    Export(export::Export),
    /// Simulate a cell or a bank under a load, with scspice's own solver; CSV: time,voltage,current
    #[command(after_help = "Example:\n  scspice simulate zubieta-470f --step 'charge at 30 A for 37 s' --step 'rest \
                            for 30 min'")]
    Simulate(simulate::Simulate),
    /// Find the smallest bank of cells that can supply a load
    #[command(
        after_help = "Example:\n  scspice size maxwell-25f --initial 12 --stop-below 6 --step 'discharge at 50 W for 10 s'"
    )]
    Size(size::Size),
    /// Run a circuit with the cell in ngspice, and check the cell against scspice's own solver
    #[command(after_help = "Examples:\n  scspice cosim kim-2600f\n  scspice cosim kim-2600f --circuit boost --mode \
                            both --probe out -o waves.csv")]
    Cosim(cosim::Cosim),
    /// Report what a simulator would reject in a library, or read differently
    #[command(after_help = "Example:\n  scspice check vendor.lib --dialect ltspice")]
    Check(libraries::Check),
    /// Turn a SPICE library into a cell file
    #[command(after_help = "Example:\n  scspice import vendor.lib --subckt PART25F --voltage 2.7V -o cell.toml")]
    Import(libraries::Import),
    /// Show how a measurement file is understood; CSV: frequency,real,imag or time,voltage,current
    #[command(after_help = "Example:\n  scspice read sweep.txt --columns frequency=1,real=2,imag=3")]
    Read(read::Read),
    /// Make a cell file from measured spectra and logs, with no starting guess
    #[command(after_help = "Examples:\n  scspice fit discharge-3A.csv discharge-300mA.csv -o cell.toml\n  scspice \
                            fit sweep.txt --kind porous --zarcs 1 --fix d=1 -o cell.toml")]
    Fit(fit::Fit),
    /// Say how well a cell matches a measurement
    #[command(after_help = "Example:\n  scspice compare cell.toml discharge.csv --plot compare.svg -o compare.csv")]
    Compare(compare::Compare),
    /// Write a cell's plots, figures and checks as one HTML page
    #[command(after_help = "Example:\n  scspice report cell.toml sweep.txt discharge.csv -o report.html")]
    Report(compare::Report),
    /// Write completions for a shell
    #[command(after_help = "Example:\n  scspice completions bash > ~/.local/share/bash-completion/completions/scspice")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// Runs the command line, and returns its exit status. The first argument is the program's name.
///
/// The status is 0 for success, 1 if a check failed, 2 for bad input, and 3 if the simulator is missing or failed.
/// For `--help`, `--version` and arguments that cannot be parsed, it prints its answer and ends the process.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    match run(Arguments::parse_from(arguments).command) {
        Ok(true) => 0,
        Ok(false) => 1,
        Err(failure) if failure.status() == 0 => 0,
        Err(failure) => {
            messages::print_line(format_args!("error: {failure}"));
            failure.status()
        }
    }
}

fn run(command: Command) -> Result<Passed> {
    match command {
        // Only these three commands have checks that can fail.
        Command::Cosim(cosim) => return cosim.run(),
        Command::Check(check) => return check.run(),
        Command::Report(report) => return report.run(),
        Command::Cells(list) => list.run()?,
        Command::Show(show) => show.run()?,
        Command::Impedance(impedance) => impedance.run()?,
        Command::New(new) => new.run()?,
        Command::Emit(emit) => emit.run()?,
        Command::Export(export) => export.run()?,
        Command::Simulate(simulate) => simulate.run()?,
        Command::Size(size) => size.run()?,
        Command::Import(import) => import.run()?,
        Command::Read(read) => read.run()?,
        Command::Fit(fit) => fit.run()?,
        Command::Compare(compare) => compare.run()?,
        Command::Completions { shell } => print_completions(shell)?,
    }
    Ok(true)
}

fn print_completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "scspice", &mut script);
    output::Output::stdout().finish_with(script)
}
