//! What several crates share: notes and errors, units, text, progress, and small numerical tools.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod cause;
mod diagnostic;
mod error;
mod excerpt;
pub mod least_squares;
mod line;
mod note;
mod progress;
pub mod random;
pub mod roots;
pub mod table;
pub mod text;
pub mod threads;
pub mod units;

pub use cause::Cause;
pub use diagnostic::{Diagnostic, Place};
pub use error::{Error, ErrorKind, Result};
pub use line::Line;
pub use note::{Note, Remedy};
pub use progress::Progress;
