//! The process in which ngspice runs.
//!
//! By default that is the running executable, started again, and a program needs nothing from here. A plug-in, whose
//! executable is someone else's, names a command that calls [`serve`].

pub use scspice_ngspice::{serve, set_command, stop_all};
