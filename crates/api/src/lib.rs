//! The public API of `scspice`, which re-exports all of it.
//!
//! The crates below this one work on bytes and data. This one wraps them in stable types, and opens the files.
//!
//! This crate is internal to `scspice`. Depend on that crate, and not on this one.

mod cell;
pub mod choices;
mod comparison;
mod compiler;
#[cfg(feature = "cosim")]
mod cosim;
mod description;
mod disk;
mod duty;
mod fitting;
mod installed;
mod library;
mod measurement;
mod memory;
mod model;
mod netlist;
mod pages;
mod pictures;
mod platform;
mod report;
pub mod units;
#[cfg(feature = "cosim")]
pub mod worker;

pub use cell::Cell;
pub use comparison::{Comparison, Treatment};
#[cfg(feature = "cosim")]
pub use cosim::Cosim;
pub use description::{Description, Sweep};
pub use duty::{Duty, Profile, size, size_among, size_capacitance};
pub use fitting::{Fit, FitOptions, fit};
pub use library::Library;
pub use measurement::Measurement;
pub use model::Model;
pub use netlist::Netlist;
pub use platform::Target;
pub use scspice_cell::data_sheet::DataSheet;
pub use scspice_cell::{CellFigures, Complex64, Condition, Corner, TransferFunction};
pub use scspice_common::Progress;
pub use scspice_common::{Cause, Error, ErrorKind};
pub use scspice_common::{Note, Place, Remedy};
#[cfg(feature = "cosim")]
pub use scspice_cosim::{
    Check, Column, Columns, Control, FastForward, Figures, Mode, Observer, Outcome, Plan, Plots, Recording, Run,
    Waveforms,
};
pub use scspice_design::{BankSize, SizeOptions, Sizing, Supplied};
pub use scspice_design::{CellVoltage, LimitingFactor, RunOptions, Simulation, Simulator, Stopped, Summary};
pub use scspice_export::Fmu;
pub use scspice_export::library::import::ImportOptions;
pub use scspice_export::library::{Form, LibraryOptions};
pub use scspice_fit::procedures::self_discharge::{Decay, SelfDischarge, Trend};
pub use scspice_fit::{
    Correlation, Curves, Estimate, FittedFigure, IecFigures, InitialStateKind, LogDrive, PriorEffect, RankedCandidate,
    Score,
};
pub use scspice_fit::{
    DriveOption, InitialStateOption, Interpolation, ModelFamily, Objective, ParameterLimit, Procedure,
};
pub use scspice_measure::{DateOrder, Load, MeasurementKind, Options as ReadOptions, Quantity, Sign};
pub use scspice_measure::{Log, Point, Sample, Spectrum};
pub use scspice_network::synthesis::Method;
pub use scspice_network::{Options, Spread};
pub use scspice_plot::{Chart, ChartCurve, ChartPoint};
pub use scspice_report::{Report, Verdict};
pub use scspice_spice::Dialect;
pub use scspice_spice::check::{Finding, Severity};

// Programs use these shorter names too. They are not deprecated, since a warning would fail a strict build.
#[doc(hidden)]
pub use self::{
    IecFigures as Standard, InitialStateKind as Opening, InitialStateOption as Start, Interpolation as Between,
    LimitingFactor as Barrier, MeasurementKind as Wanted, ModelFamily as Kind, ParameterLimit as Limit,
    RankedCandidate as Ranked,
};
