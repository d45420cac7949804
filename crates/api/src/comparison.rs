//! A cell against measurements.

use crate::measurement::unwrapped;
use crate::{Cell, DriveOption, InitialStateOption, Interpolation, Measurement, Note, Score};
use scspice_cell::Band;
use scspice_common::{Result, refuse};
use scspice_network::solver::Sequence;
use scspice_plot as plot;
use scspice_report::charts;

/// More scores than this would make a sheet of plots too long.
const MAX_PLOTTED: usize = 4;

/// How measurements are taken, alike in a fit, a comparison and a report. Start from the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Treatment {
    /// The part of each spectrum to use, in Hz.
    pub band: Option<(f64, f64)>,
    /// What a log's current does between rows.
    pub between_rows: Interpolation,
    /// What came before each log.
    pub start: InitialStateOption,
    /// The steps before each log, such as `hold at 2.7 V for 30 min`, and groups of them. They start from an empty
    /// cell, or from a full one if the first discharges it.
    pub history: Vec<String>,
    /// Which of a log's two signals the model is given. It is scored on the other.
    pub drive: DriveOption,
    /// What the current sensor reads when no current flows, in A. By default it is found where a log shows it.
    pub current_offset: Option<f64>,
}

impl Treatment {
    pub(crate) fn checked(&self) -> Result<scspice_fit::Treatment> {
        if self.current_offset.is_some_and(|offset| !offset.is_finite()) {
            refuse!("the current's offset must be a finite number");
        }
        Ok(scspice_fit::Treatment {
            drive: self.drive,
            current_offset: self.current_offset,
            band: self.band.map(|(low, high)| Band::new(low, high)).transpose()?,
            between: self.between_rows,
            start: self.start,
            history: Sequence::parse(&self.history)?,
        })
    }
}

/// A cell against some measurements, from [`Cell::compare`]. It displays as a few lines for each.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// One for each spectrum, then one for each log.
    pub scores: Vec<Score>,
    /// What was assumed or fitted away.
    pub notes: Vec<Note>,
    pub(crate) cell: Cell,
}

impl Cell {
    /// Scores the cell. Of a log only the start is fitted, as [`fit`](crate::fit) would, and the notes say so.
    pub fn compare(&self, measurements: &[Measurement], treatment: &Treatment) -> Result<Comparison> {
        let (scores, mut notes) = scspice_fit::compare(&self.0, &unwrapped(measurements), &treatment.checked()?)?;
        if self.0.thermal.is_some() && self.0.follows_temperature() && scores.iter().any(Score::is_log) {
            notes.push(Note::new("the cell is taken at the log's temperature, and does not warm by its own loss here"));
        }
        Ok(Comparison { scores, notes, cell: self.clone() })
    }
}

impl Comparison {
    /// The root mean square of the scores' own. It means something only if all have one [`Score::unit`].
    pub fn rms(&self) -> f64 {
        (self.scores.iter().map(|score| score.rms.powi(2)).sum::<f64>() / self.scores.len() as f64).sqrt()
    }

    /// The largest error of any score. It means something only if all have one [`Score::unit`].
    pub fn largest(&self) -> f64 {
        self.scores.iter().map(|score| score.largest).fold(0.0, f64::max)
    }

    /// The offset of the first log that has one, in A: what its current sensor reads too much.
    pub fn current_offset(&self) -> Option<f64> {
        self.scores.iter().find_map(|score| score.current_offset)
    }

    /// The first few measurements with the model, and their errors, as one SVG picture.
    pub fn svg(&self) -> Result<String> {
        let plots = self.scores.iter().take(MAX_PLOTTED).flat_map(|score| charts::score(&self.cell.0, score));
        plot::sheet(&plots.collect::<Vec<_>>())
    }
}
