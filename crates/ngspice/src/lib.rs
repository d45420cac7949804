//! libngspice, loaded at run time in a child process.
//!
//! ngspice has one global state, may crash, and after some errors fails every later deck. So each simulation gets a
//! process of its own: this executable again, which a constructor turns into the worker before `main` can run, or
//! the command that a plug-in has named.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod breakpoints;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod locate;
mod process;
mod protocol;
mod run;
mod session;
mod waveform;
#[allow(unsafe_code)]
mod worker;

pub use breakpoints::{BreakpointPlan, Threshold};
pub use error::NgspiceError;
pub use process::{set_command, stop_all};
pub use protocol::{Alteration, ControllerCommand, Job, LiveCell};
pub use run::{Event, NgspiceRun, RunLimits};
pub use waveform::{DrivenSource, Repeat, Waveform};
pub use worker::serve;
