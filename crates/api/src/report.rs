//! One self-contained page on a cell.

use crate::measurement::unwrapped;
use crate::{Cell, Measurement, Model, Note, Report, Treatment};
use scspice_common::Result;
use scspice_report::{Evidence, LibraryCheck};

impl Model {
    /// Compares the model with any measurements, checks its library in ngspice, and writes a page of both. Without
    /// ngspice the page says what is missing.
    pub fn report(&self, measurements: &[Measurement], treatment: &Treatment) -> Result<Report> {
        let comparison = Cell(self.0.whole_cell()).compare(measurements, treatment)?;
        let mut notes = comparison.notes.clone();
        let evidence = Evidence {
            measurements: &unwrapped(measurements),
            scores: &comparison.scores,
            scoring_notes: &comparison.notes,
            library_check: check_library(self, &mut notes),
        };
        scspice_report::report(&self.0.for_library()?, &evidence, notes)
    }
}

#[cfg(not(feature = "cosim"))]
fn check_library(_: &Model, _: &mut Vec<Note>) -> Result<LibraryCheck> {
    let reason = Note::new("this build of scspice has no co-simulation, which the `scspice` command has");
    Err(crate::Error::new(crate::ErrorKind::SimulatorMissing, reason))
}

#[cfg(feature = "cosim")]
fn check_library(model: &Model, notes: &mut Vec<Note>) -> Result<LibraryCheck> {
    let plan = crate::Cosim::new(model).plan()?;
    notes.extend_from_slice(plan.notes());
    let mut plots = crate::Plots::default();
    let outcome = plan.observe(&mut [&mut plots], &mut |note| notes.push(note))?;
    let errors = outcome.runs.iter().flat_map(|run| &run.checks).map(|check| check.relative_error);
    Ok(LibraryCheck {
        passed: outcome.passed,
        ngspice: outcome.runs.first().map(|run| run.ngspice.clone()).unwrap_or_default(),
        limit: outcome.limit,
        worst_error: errors.fold(0.0, f64::max),
        head: &scspice_cosim::CHECK_HEAD,
        rows: scspice_cosim::check_rows(&outcome).into_iter().map(Vec::from).collect(),
        difference: scspice_cosim::panels(&plots).into_iter().nth(1),
    })
}
