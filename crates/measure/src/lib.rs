//! Measurements from instruments' files, found by meaning and not by make.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod headless;
mod load;
mod log;
mod options;
pub mod profile;
mod read;
mod sine;
mod spectrum;
mod table;

pub use log::{Log, Sample};
pub use options::{DateOrder, Options, Sign, Wanted};
pub use read::{Data, Measurement, read};
pub use spectrum::{Point, Spectrum};
pub use table::heading::Quantity;
