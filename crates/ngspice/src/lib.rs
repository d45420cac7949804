//! libngspice, loaded at run time in a child process.
//!
//! ngspice has one global state, may crash, and after some errors fails every later deck. So each simulation gets a
//! process of its own: this executable again, which a constructor turns into the worker before `main` can run, or
//! the command that a plug-in has named.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

#[allow(unsafe_code)]
mod ffi;
mod locate;
mod protocol;
mod session;
mod simulation;
#[allow(unsafe_code)]
mod worker;

pub use protocol::{Command, Job, LiveCell};
pub use simulation::{Event, Failure, Patience, Simulation, set_command, stop_all};
pub use worker::serve;
