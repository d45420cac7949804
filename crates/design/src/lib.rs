//! Duties in the native solver: runs, life and the sizing of banks.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod curves;
mod duty;
mod life;
mod options;
mod outages;
mod pass;
mod remarks;
mod runner;
mod simulate;
mod simulator;
mod sizing;
mod summary;

pub use duty::{Duty, Profile, ProfileStream};
pub use options::RunOptions;
pub use simulate::{columns, simulate, stream, summarise};
pub use simulator::{Simulator, simulator};
pub use sizing::{BankSize, SizeOptions, Sizing, size, size_among, size_capacitance};
pub use summary::{CellVoltage, LimitingFactor, Simulation, Stopped, Summary, Supplied};
