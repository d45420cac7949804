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

mod cell;
mod comparison;
mod cosim;
mod description;
mod doubts;
mod export;
mod fitting;
mod library;
mod measurement;
mod model;
mod netlist;
mod pages;
mod plot;
mod report;
mod simulation;
mod simulator;
mod sizing;
mod summary;
pub mod units;
pub mod worker;

pub use cell::Cell;
pub use comparison::{Comparison, Treatment};
pub use cosim::{Check, Control, Cosim, Figures, Mode, Outcome, Plan, Run};
pub use cosim::{Column, Columns, Observer, Recording, Waveforms};
pub use description::{Description, Sweep};
pub use export::Fmu;
pub use fitting::{Fit, FitOptions, fit};
pub use library::{Library, LibraryOptions};
pub use measurement::Measurement;
pub use model::{Dialect, Method, Model, Options};
pub use netlist::{ImportOptions, Netlist};
pub use plot::waveforms::Plots;
pub use report::{Report, Verdict};
pub use scspice_cell::data_sheet::DataSheet;
pub use scspice_cell::{Complex64, Condition, Corner, Figures as CellFigures, TransferFunction};
pub use scspice_common::Progress;
pub use scspice_common::{Cause, Error, ErrorKind};
pub use scspice_common::{Note, Place, Remedy};
pub use scspice_fit::procedures::self_discharge::{Decay, SelfDischarge, Trend};
pub use scspice_fit::{Between, Kind, Limit, Objective, Procedure, Start};
pub use scspice_fit::{Correlation, Curves, Estimate, Opening, PriorEffect, Ranked, Score, Standard};
pub use scspice_measure::{DateOrder, Load, Options as ReadOptions, Quantity, Sign, Wanted};
pub use scspice_measure::{Log, Point, Sample, Spectrum};
pub use scspice_network::Spread;
pub use scspice_spice::check::{Finding, Severity};
pub use simulation::{Barrier, CellVoltage, Duty, Profile, RunOptions, Simulation, Stopped, Summary};
pub use simulator::Simulator;
pub use sizing::{SizeOptions, Sizing, size};
