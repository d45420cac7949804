//! `scspice._native`: the public Rust API, with keywords in and plain values out. The Python package gives both types.

mod cell;
mod cosim;
mod errors;
mod given;
mod measurement;
mod model;
mod netlist;
mod reply;
mod work;

use pyo3::prelude::*;
use std::ffi::OsString;
use std::path::PathBuf;

#[pyfunction]
fn command_line(arguments: Vec<OsString>) -> u8 {
    scspice_cli::main(arguments)
}

#[pyfunction]
fn set_worker(program: PathBuf, arguments: Vec<OsString>) {
    scspice::worker::set_command(program, arguments);
}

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
    use super::given::quantity;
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
