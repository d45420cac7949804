//! Fits a cell to measured impedance spectra and logs, with no initial guess from the user.
//!
//! A fit prepares the measurements (`dataset`), reads off what they can show (`features`), and lists the model
//! structures to try (`candidates`). Each is a `template` of free parameters, which a `trial` fits by least squares
//! (`problem`). The `search` picks one by an information criterion, `compare` scores it against the measurements,
//! and its capacitance and ESR get a `second_opinion` from the data alone (`direct`).
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod candidates;
mod compare;
mod dataset;
mod direct;
mod estimate;
mod features;
mod fitting;
mod iec;
mod kramers_kronig;
mod networks;
mod offset_search;
mod options;
mod parameter;
mod problem;
pub mod procedures;
mod record;
mod search;
mod second_opinion;
mod simulation;
mod template;
mod trial;
mod warnings;

pub use compare::{Curves, Score, compare};
pub use dataset::sorted_by_frequency;
pub use estimate::{Correlation, Estimate};
pub use fitting::{FitResult, fit};
pub use iec::IecFigures;
pub use options::{
    DriveOption, InitialStateOption, Interpolation, ModelFamily, Objective, Options, ParameterLimit, Procedure,
    Treatment,
};
pub use record::LogDrive;
pub use record::initial_state::InitialStateKind;
pub use search::{PriorEffect, RankedCandidate};
pub use second_opinion::FittedFigure;
