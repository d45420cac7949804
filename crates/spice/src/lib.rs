//! SPICE text: reading it, judging it under a dialect's rules, and writing networks as it.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

pub mod analysis;
mod card;
pub mod check;
pub mod circuit;
mod dialect;
pub mod expression;
mod files;
mod finding;
pub mod hierarchy;
pub mod import;
pub mod measure;
mod scope;
mod search_path;
pub mod series_source;
mod signature;
mod source;
pub mod translate;
mod union_find;
pub mod watch;
mod words;
pub mod write;

pub use card::{Card, DeviceModel};
pub use dialect::{Dialect, rules};
pub use files::{Entry, Files, NoFiles};
pub use scope::Scope;
pub use search_path::SearchPath;
pub use source::{ENCRYPTED, FileRole, Line, Missing, Netlist};
