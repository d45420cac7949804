//! A co-simulation's waveforms, as they come or all at once.

use crate::Plots;
use crate::{Outcome, Plan};
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::units::Unit;
use std::io;

/// The most values that a recording keeps, which take 2 GiB.
const MAX_VALUES: usize = 1 << 28;

/// One signal of a run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// Its name, such as `voltage`, `x2.native_voltage` or `v(out)`.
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
    /// The columns, of which the first is time or frequency.
    pub columns: Vec<Column>,
    /// Where the first cell's native voltage stands; nowhere in an AC run.
    pub(crate) native: Option<usize>,
    /// Where the voltage of the first cell's live twin stands, if it has one.
    pub(crate) live: Option<usize>,
    /// Where the first cell's lowest voltage stands, if the rows are means. Its highest and those of its current follow.
    pub(crate) band: Option<usize>,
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
    /// Each column with its values.
    pub columns: Vec<(Column, Vec<f64>)>,
}

/// The outcome of a co-simulation with all its waveforms, from [`Plan::record`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Recording {
    /// The verdict and the figures.
    pub outcome: Outcome,
    /// The rows of each deck.
    pub waveforms: Vec<Waveforms>,
    /// The plots of the first cell in each deck.
    pub plots: Plots,
    /// The outcome's notes, with their remedies.
    pub notes: Vec<Note>,
}

impl Plan<'_> {
    /// Runs it, and keeps the waveforms.
    pub fn record(self) -> Result<Recording> {
        let (mut store, mut plots, mut notes) = (WaveformStore::default(), Plots::default(), self.notes().to_vec());
        let outcome = self.observe(&mut [&mut store, &mut plots], &mut |note| notes.push(note))?;
        Ok(Recording { outcome, waveforms: store.runs, plots, notes })
    }
}

#[derive(Default)]
struct WaveformStore {
    runs: Vec<Waveforms>,
    values: usize,
}

impl Observer for WaveformStore {
    fn plan(&mut self, runs: &[Columns]) -> io::Result<()> {
        let empty = |run: &Columns| Waveforms {
            run: run.run.clone(),
            columns: run.columns.iter().map(|column| (column.clone(), Vec::new())).collect(),
        };
        self.runs = runs.iter().map(empty).collect();
        Ok(())
    }

    fn row(&mut self, run: usize, values: &[f64]) -> io::Result<()> {
        self.values += values.len();
        if self.values > MAX_VALUES {
            return Err(io::Error::new(io::ErrorKind::OutOfMemory, "the waveforms would take more than 2 GiB"));
        }
        for ((_, column), &value) in self.runs[run].columns.iter_mut().zip(values) {
            column.push(value);
        }
        Ok(())
    }
}
