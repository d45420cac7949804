//! What a report's verdict rests on.

use scspice_common::{Note, Result};
use scspice_fit::Score;
use scspice_measure::Measurement;
use scspice_plot::Plot;

/// The comparisons that were made for a report.
pub struct Evidence<'a> {
    /// The measurements, with what their readers doubted.
    pub measurements: &'a [&'a Measurement],
    /// The cell against each spectrum and log of the measurements.
    pub scores: &'a [Score],
    /// What the scoring assumed or fitted away.
    pub scoring_notes: &'a [Note],
    /// The library in ngspice, or why it was not run.
    pub library_check: Result<LibraryCheck>,
}

/// What the built-in checks of a library found in ngspice.
pub struct LibraryCheck {
    /// Whether every check passed.
    pub passed: bool,
    /// The version of ngspice that ran them.
    pub ngspice: String,
    /// The largest error that passes, as a fraction of the swing.
    pub limit: f64,
    /// The largest error of any check, as a fraction of the swing.
    pub worst_error: f64,
    /// The head of the table of checks.
    pub head: &'static [&'static str],
    /// One row for each check.
    pub rows: Vec<Vec<String>>,
    /// The difference between ngspice and the native solver in the first run.
    pub difference: Option<Plot>,
}
