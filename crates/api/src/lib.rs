//! The public API of `scspice`, which re-exports all of it.
//!
//! The crates below this one work on bytes and data. This one wraps them in stable types, and opens the files.
//!
//! This crate is internal to `scspice`. Depend on that crate, and not on this one.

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
