//! Supercapacitor models for SPICE, with a known error.
//!
//! - [`Cell`] loads and saves a cell, and gives its exact impedance.
//! - [`Measurement`] reads spectra and logs, [`fit`] makes a cell of them, and [`Cell::compare`] scores one.
//! - [`Model`] is a cell or a bank as a network. It writes a report, and a SPICE [`Library`] with symbols.
//! - [`Model::fmu`] and [`Model::verilog_a`] take it to other simulators.
//! - [`Netlist`] checks a SPICE library or deck, and imports a cell from one.
//! - [`Model::simulate`] runs a [`Duty`], and [`size`] finds the smallest bank that finishes one.
//! - [`Simulator`] steps a model under your own control.
//! - [`Cosim`] runs a model in ngspice against the native solver, with a controller of your own if you like.
//!
//! Values are in SI units and temperatures in °C. Current is positive into the cell.
//!
//! ```
//! use scspice::{Cell, Dialect, Model, Options};
//!
//! let model = Model::new(&Cell::load("kim-2600f")?, &Options::default())?;
//! assert!(model.error() <= 0.005);
//! assert!(model.library(Dialect::Ltspice)?.contains(".SUBCKT kim-2600f P N"));
//!
//! let mut simulator = model.simulator(2.5)?;
//! simulator.apply_current(-100.0, 10.0)?;
//! assert!(simulator.voltage() < 2.2);
//! # Ok::<(), scspice::Error>(())
//! ```

pub use scspice_api::*;
