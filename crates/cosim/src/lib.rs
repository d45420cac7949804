//! ngspice against the native solver.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod ac;
mod blame;
mod cells;
mod circuits;
mod control;
mod deck;
mod display;
mod measurements;
mod mending;
mod observer;
mod outcome;
mod plan;
mod plots;
mod replay;
mod request;
mod screen;
mod signals;
mod starts;
mod subject;
mod supply;
mod transient;
mod twin;
mod verdict;

pub use control::{Control, Controller};
pub use display::{CHECK_HEAD, check_rows};
pub use observer::{Column, Columns, Observer, Recording, Waveforms};
pub use outcome::{Check, Figures, Outcome, Run};
pub use plan::{Plan, plan};
pub use plots::{Plots, panels};
pub use request::{Circuit, Mode, Request};
