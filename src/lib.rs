//! Supercapacitor models for SPICE, with a known error.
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
//!
//! # Items by task
//!
//! | Task | Start with | Settings | Results |
//! |---|---|---|---|
//! | Load or make a cell | [`Cell`] | [`DataSheet`], [`Condition`], [`Corner`] | [`Description`], [`CellFigures`], [`TransferFunction`], [`Sweep`], [`Complex64`] |
//! | Read a measurement | [`Measurement`] | [`ReadOptions`], [`MeasurementKind`], [`Quantity`], [`Sign`], [`DateOrder`], [`Load`] | [`Spectrum`], [`Point`], [`Log`], [`Sample`] |
//! | Fit a cell | [`fit`] | [`FitOptions`], [`ModelFamily`], [`Objective`], [`ParameterLimit`], [`Procedure`] | [`Fit`], [`Estimate`], [`Correlation`], [`RankedCandidate`], [`PriorEffect`], [`SelfDischarge`], [`Decay`], [`Trend`] |
//! | Compare a cell with measurements | [`Cell::compare`], [`Model::report`] | [`Treatment`], [`Interpolation`], [`InitialStateOption`] | [`Comparison`], [`Score`], [`Curves`], [`IecFigures`], [`InitialStateKind`], [`Report`], [`Verdict`] |
//! | Turn a cell or a bank into a network | [`Model`] | [`Options`], [`Method`], [`Spread`] | [`Model::error`] |
//! | Export it | [`Library`], [`Model::verilog_a`], [`Model::fmu`] | [`LibraryOptions`], [`Dialect`], [`Form`], [`Target`] | [`Fmu`] |
//! | Check or import someone's netlist | [`Netlist`] | [`ImportOptions`] | [`Finding`], [`Severity`] |
//! | Run a load | [`Model::simulate`], [`Simulator`] | [`Duty`], [`Profile`], [`RunOptions`] | [`Simulation`], [`Summary`], [`Stopped`], [`Supplied`], [`CellVoltage`] |
//! | Size a bank | [`size`], [`size_among`], [`size_capacitance`] | [`SizeOptions`] | [`Sizing`], [`BankSize`], [`LimitingFactor`] |
#![cfg_attr(
    feature = "cosim",
    doc = "| Run a circuit in ngspice | [`Cosim`], [`Plan`] | [`Mode`], [`Control`], [`Observer`], [`worker`] | [`Outcome`], [`Run`], [`Check`], [`Figures`], [`FastForward`], [`Recording`], [`Waveforms`], [`Columns`], [`Column`], [`Plots`] |"
)]
//! | Handle errors and notes | [`Error`], [`Note`] | | [`ErrorKind`], [`Cause`], [`Place`], [`Remedy`] |
//! | Watch or cancel long work | [`Progress`] | | |
//! | Draw plots that can be read by pointing | [`Sweep::charts`], [`Comparison::charts`], [`Cell::discharge_chart`] | | [`Chart`], [`ChartCurve`], [`ChartPoint`] |
//! | Read and print quantities | [`units`] | | |
//! | Take the words that the command takes | [`choices`] | | |
//!
//! # Features
//!
//! Both features are on by default. Without them the crate builds neither an argument parser nor the bridge to ngspice.
//!
//! - `cosim` adds co-simulation, and the check in ngspice that a report includes.
//! - `cli` adds the `scspice` command, and needs `cosim`.
//!
//! # Aliases
//!
//! Some types have a second, shorter name: `Standard` for [`IecFigures`], `Between` for [`Interpolation`], `Wanted` for
//! [`MeasurementKind`], `Barrier` for [`LimitingFactor`], `Kind` for [`ModelFamily`], `Limit` for [`ParameterLimit`],
//! `Ranked` for [`RankedCandidate`], `Start` for [`InitialStateOption`] and `Opening` for [`InitialStateKind`].

pub use scspice_api::*;
