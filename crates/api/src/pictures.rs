//! Single pictures of a cell, for a program that lays out its own screen.

use crate::{Cell, Chart, Comparison, Measurement, Note};
use scspice_common::Result;
use scspice_plot::Plot;
use scspice_report::{charts, discharge, schematic};

impl Cell {
    /// The model's circuit diagram as an `<svg>` element, with its values at `voltage` V and 25 °C.
    pub fn circuit_svg(&self, voltage: f64) -> String {
        schematic::cell(&self.0, self.0.span().clamp(voltage))
    }

    /// A discharge from the rated voltage and a rest, beside those of a plain R and C; and what was assumed.
    ///
    /// The R and C are the data sheet's if the cell has one. Without a `current` in A, one is chosen to suit the cell.
    pub fn discharge_chart(&self, current: Option<f64>, temperature: Option<f64>) -> Result<(Chart, Vec<Note>)> {
        let (plot, notes) = discharge::beside_plain(&self.0, current, temperature)?;
        Ok((plot.chart()?, notes))
    }
}

impl Comparison {
    /// For each of the scores, the plots of the measurement with the model, of which the last is their difference.
    pub fn charts(&self) -> impl Iterator<Item = Result<Vec<Chart>>> {
        self.scores.iter().map(|score| charts::score(&self.cell.0, score).iter().map(Plot::chart).collect())
    }
}

impl Measurement {
    /// The plots of [`Measurement::svg`], each on its own.
    pub fn charts(&self) -> Result<Vec<Chart>> {
        charts::measurement(&self.0).iter().map(Plot::chart).collect()
    }
}
