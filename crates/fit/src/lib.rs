//! From measurements to a cell, with no starting guess.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod candidates;
pub mod compare;
mod data;
mod estimate;
mod fitted;
mod kramers_kronig;
mod misfit;
mod options;
pub mod procedures;
mod record;
mod search;
mod template;

pub use estimate::Estimate;
pub use fitted::{Fitted, Residual, fit};
pub use options::{Between, Kind, Objective, Options, Procedure};
pub use search::Ranked;
