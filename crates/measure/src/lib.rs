//! Measurements from instruments' files, found by meaning and not by make.
//!
//! Each stage knows only those before it: `text` gives rows of fields, `table` gives columns in SI units, `log`,
//! `spectrum` and `sine` give measurements, and `read` joins them.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod log;
mod measurement;
mod options;
mod plausibility;
pub mod profile;
mod quantity;
mod read;
mod sine;
mod spectrum;
pub mod statistics;
mod table;
mod text;

pub use measurement::{Data, Log, Measurement, Point, Sample, Spectrum};
pub use options::{DateOrder, Load, MeasurementKind, Options, Sign};
pub use quantity::Quantity;
pub use read::parse;
