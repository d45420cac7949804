//! A cell and its measurements as tables, charts and one HTML page.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

pub mod charts;
pub mod discharge;
mod evidence;
mod page;
mod plots;
pub mod schematic;
mod sections;
pub mod tables;
mod verdict;

pub use evidence::{Evidence, LibraryCheck};
pub use page::{Report, report};
pub use verdict::Verdict;
