//! ngspice against the native solver.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod ac;
mod cells;
mod circuits;
mod closed_loop;
mod control;
mod deck;
mod diagnosis;
mod display;
mod error_location;
mod library;
mod measures;
mod observer;
mod outcome;
mod plan;
mod plots;
mod range;
mod replay;
mod request;
mod ripple;
mod row;
mod sanitize;
mod setup;
mod signals;
mod starts;
mod timing;
mod topology_fixes;
mod transient;
mod translation;

pub use control::{Control, Controller};
pub use display::{CHECK_HEAD, check_rows};
pub use observer::{Column, Columns, Observer, Recording, Waveforms};
pub use outcome::{Check, Figures, Outcome, Run};
pub use plan::{Plan, plan};
pub use plots::{Plots, panels};
pub use request::{Circuit, Mode, Request};
