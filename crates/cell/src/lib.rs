//! Supercapacitor cells: laws, the four kinds, their exact impedance and the cell file.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod band;
pub mod builtin;
pub mod caveats;
mod cell;
mod condition;
pub mod data_sheet;
mod figures;
mod file;
mod key;
pub mod kinds;
mod law;
mod life;
mod model;
pub mod provenance;
mod rating;
mod sweep;
mod thermal;
mod validity;

pub use band::Band;
pub use cell::Cell;
pub use condition::{Condition, Corner};
pub use figures::{CellFigures, ESR_FREQUENCY, LOW_FREQUENCY, TransferFunction};
pub use key::{Key, Role};
pub use kinds::rc::Rc;
pub use kinds::zarc::Zarc;
pub use law::{Law, MIN_TEMPERATURE_FACTOR, REFERENCE_TEMPERATURE, Span};
pub use life::Life;
pub use model::{Core, Model};
pub use num_complex::Complex64;
pub use rating::Rating;
pub use sweep::Sweep;
pub use thermal::Thermal;
pub use validity::{MAX_ENTRIES, MAX_TERMS};
