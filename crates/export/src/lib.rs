//! A model as a SPICE library, a Verilog-A module or an FMU, and a library back as a cell.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod code;
mod dependencies;
mod fmu;
pub mod library;
mod system;
mod verilog_a;

pub use fmu::{Build, Fmu, Toolchain, fmu};
pub use verilog_a::verilog_a;
