//! From measurements to a cell, with no starting guess.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod candidates;
mod compare;
mod data;
mod estimate;
mod evidence;
mod fitted;
mod kramers_kronig;
mod misfit;
mod networks;
mod options;
pub mod procedures;
mod record;
mod search;
mod standard;
mod template;
mod trial;
mod warnings;

pub use compare::{Curves, Score, compare};
pub use data::sorted;
pub use estimate::{Correlation, Estimate};
pub use fitted::{Fitted, fit};
pub use options::{Between, Kind, Limit, Objective, Options, Procedure, Start, Treatment};
pub use record::past::Opening;
pub use search::{PriorEffect, Ranked};
pub use standard::Standard;
