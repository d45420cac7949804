//! SPICE text: reading it, judging it under a dialect's rules, and writing networks as it.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

pub mod analysis;
mod card;
pub mod check;
pub mod circuit;
mod dialect;
pub mod expression;
pub mod hierarchy;
pub mod passive;
mod source;
pub mod write;

pub use card::Card;
pub use dialect::Dialect;
pub use source::{Line, Netlist, Reading};
