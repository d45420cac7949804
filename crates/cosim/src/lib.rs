//! ngspice against the native solver.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod ac;
mod attempt;
mod cells;
mod circuit_form;
mod circuits;
mod closed_loop;
mod control;
mod deck;
mod diagnosis;
mod digest;
mod display;
mod error_location;
mod fast_forward;
mod library;
mod measures;
mod movement;
mod observer;
mod outcome;
mod plan;
mod plots;
mod range;
mod refinement;
mod replay;
mod request;
mod ripple;
mod row;
mod sanitize;
mod settings;
mod setup;
mod signals;
mod solve;
mod sources;
mod spool;
mod starts;
mod step_record;
mod timing;
mod topology_fixes;
mod transient;
mod translation;
mod warnings;
mod watches;

pub use control::{Control, Controller};
pub use display::{CHECK_HEAD, check_rows};
pub use observer::{Column, Columns, Observer, Recording, Waveforms};
pub use outcome::{Check, FastForward, Figures, Outcome, Run};
pub use plan::{Plan, plan};
pub use plots::{Plots, panels};
pub use request::{Circuit, Mode, Request};
