//! From measurements to a cell, with no starting guess.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod candidates;
mod compare;
mod dataset;
mod estimate;
mod features;
mod fitting;
mod iec;
mod kramers_kronig;
mod networks;
mod options;
mod problem;
pub mod procedures;
mod record;
mod search;
mod template;
mod trial;
mod warnings;

pub use compare::{Curves, Score, compare};
pub use dataset::sorted;
pub use estimate::{Correlation, Estimate};
pub use fitting::{Fitted, fit};
pub use iec::Standard;
pub use options::{Between, Kind, Limit, Objective, Options, Procedure, Start, Treatment};
pub use record::preconditioning::Opening;
pub use search::{PriorEffect, Ranked};
