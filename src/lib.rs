//! Supercapacitor models for SPICE, with a known error.
//!
//! - [`Cell`] loads, fits and saves a cell, and gives its exact impedance.
//! - [`Model`] is a cell or a bank as a network. It writes a SPICE library.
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

mod cell;
#[doc(hidden)]
pub mod cli;
mod cosim;
mod error;
mod library;
mod model;
mod plot;
mod report;
mod simulator;
mod summary;

pub use cell::Cell;
pub use cosim::{Check, Control, Cosim, Figures, Mode, Outcome, Run};
pub use error::{Error, ErrorKind};
pub use model::{Dialect, Method, Model, Options};
pub use simulator::Simulator;
