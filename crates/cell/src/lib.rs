//! Supercapacitor cells: laws, the four kinds, their exact impedance and the cell file.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod band;
pub mod builtin;
pub mod caveats;
mod cell;
pub mod data_sheet;
mod figures;
mod file;
pub mod kinds;
mod law;
mod model;
pub mod provenance;
mod service;
mod validity;

pub use band::Band;
pub use cell::Cell;
pub use figures::{FAST, Figures, SLOW, TransferFunction};
pub use law::{LEAST_FACTOR, Law, REFERENCE_TEMPERATURE, Span};
pub use model::{Core, Key, Model, Rc, Role, Zarc};
pub use num_complex::Complex64;
pub use service::{Condition, Corner, Life, Thermal};
pub use validity::{MOST_ENTRIES, MOST_TERMS};
