//! `scspice._native`, which wraps the public Rust API. It takes dictionaries of keywords and returns plain values.
//! The Python package around it adds the typed signatures and the result classes.

mod background;
mod cell;
mod convert;
mod cosim;
mod errors;
mod kwargs;
mod measurement;
mod model;
mod netlist;
mod reply;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;

/// Runs the `scspice` command, and returns its exit status.
#[pyfunction]
fn command_line(arguments: Vec<OsString>) -> u8 {
    scspice_cli::main(arguments)
}

/// Sets the command that starts the child process in which ngspice runs.
#[pyfunction]
fn set_worker(program: PathBuf, arguments: Vec<OsString>) {
    scspice::worker::set_command(program, arguments);
}

/// Runs ngspice for the parent process. The child process calls this.
#[pyfunction]
fn serve() {
    scspice::worker::serve()
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::cell::Cell;
    #[pymodule_export]
    use super::cosim::cosim;
    #[pymodule_export]
    use super::kwargs::quantity;
    #[pymodule_export]
    use super::measurement::{Measurement, compare, fit};
    #[pymodule_export]
    use super::model::{Model, Simulator, library, size};
    #[pymodule_export]
    use super::netlist::Netlist;
    #[pymodule_export]
    use super::reply::Reply;
    #[pymodule_export]
    use super::{command_line, serve, set_worker};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
