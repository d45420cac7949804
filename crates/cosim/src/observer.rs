//! A co-simulation's waveforms, as they come or all at once.

use crate::Plots;
use crate::{Outcome, Plan};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::units::Unit;
use std::io;

/// 2 GiB.
const MAX_VALUES: usize = 1 << 28;

/// One signal of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Such as `voltage`, `x2.native_voltage` or `v(out)`.
    pub name: String,
    /// What it measures.
    pub unit: Unit,
}

impl Column {
    pub(crate) fn new(name: impl Into<String>, unit: Unit) -> Self {
        Self { name: name.into(), unit }
    }
}

/// What the rows of one run hold.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Columns {
    /// The circuit's name or file.
    pub run: String,
    /// The first is time or frequency.
    pub columns: Vec<Column>,
    /// Where the first cell's native voltage stands; nowhere in an AC run.
    pub(crate) native: Option<usize>,
    /// Likewise its live twin's.
    pub(crate) live: Option<usize>,
}

/// Takes the waveforms as they come, so that a run of any length needs no memory. An error ends the run.
pub trait Observer {
    /// Called once, with every run that is to come.
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()>;
    /// One row of the run with that index.
    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()>;
}

/// The rows of one run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Waveforms {
    /// The circuit's name or file.
    pub run: String,
    /// Each with its values.
    pub columns: Vec<(Column, Vec<f64>)>,
}

/// From [`Plan::record`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Recording {
    /// The verdict and the figures.
    pub outcome: Outcome,
    /// One for each deck.
    pub waveforms: Vec<Waveforms>,
    /// Of the first cell in each.
    pub plots: Plots,
    /// The outcome's notes, with their remedies.
    pub notes: Vec<Note>,
}

impl Plan<'_> {
    /// Runs it, and keeps the waveforms.
    pub fn record(self) -> Result<Recording> {
        let (mut kept, mut plots, mut notes) = (Kept::default(), Plots::default(), self.notes().to_vec());
        let outcome = self.observe(&mut [&mut kept, &mut plots], &mut |note| notes.push(note))?;
        Ok(Recording { outcome, waveforms: kept.runs, plots, notes })
    }
}

#[derive(Default)]
struct Kept {
    runs: Vec<Waveforms>,
    values: usize,
}

impl Observer for Kept {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        let empty = |own: &Columns| Waveforms {
            run: own.run.clone(),
            columns: own.columns.iter().map(|column| (column.clone(), Vec::new())).collect(),
        };
        self.runs = runs.iter().map(empty).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        self.values += values.len();
        if self.values > MAX_VALUES {
            return Err(io::Error::new(io::ErrorKind::OutOfMemory, "the waveforms would take more than 2 GiB"));
        }
        self.runs[run].columns.iter_mut().zip(values).for_each(|((_, column), &value)| column.push(value));
        Ok(())
    }
}
