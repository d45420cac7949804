//! How well a cell meets one measurement.

use crate::iec::IecFigures;
use crate::record::LogDrive;
use crate::record::initial_state::InitialStateKind;
use scspice_cell::provenance::MeasurementRecord;
use scspice_cell::{Cell, Complex64};
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_measure::{Point, Sample};

/// Measured values with the model's beside them.
#[derive(Clone, Debug)]
pub enum Curves {
    /// Impedance against frequency.
    #[non_exhaustive]
    Spectrum {
        /// The DC bias, in V.
        bias: f64,
        /// The measured points, in the file's order.
        measured: Vec<Point>,
        /// The model's impedance at each measured point, in Ω.
        model: Vec<Complex64>,
    },
    /// Voltage against time.
    #[non_exhaustive]
    Log {
        /// The rows that were used.
        measured: Vec<Sample>,
        /// The model's voltage at each row, in V. For a log that is scored on its current, this is the voltage that
        /// the logged current would give.
        model: Vec<f64>,
        /// The model's current at each row under the logged voltage, in A, if the log is scored on that. Else empty.
        model_current: Vec<f64>,
        /// How long after the first row the errors begin to count, in s: a load needs a moment to reach its current.
        scored_from: f64,
    },
}

/// A cell against one spectrum or log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Score {
    /// The file, and which of its sweeps or logs.
    pub name: String,
    /// The root mean square error: relative for a spectrum, and for a log in its [`Score::unit`].
    pub rms: f64,
    /// The largest error, in the same measure.
    pub largest: f64,
    /// The `rms` beyond which the match is poor.
    pub threshold: f64,
    /// The measurement's temperature in °C; for a log, the middle of its range.
    pub temperature: f64,
    /// Whether the cell was fitted to this measurement; None if the cell does not record what it was fitted to.
    pub was_fitted: Option<bool>,
    /// How a log was taken to start.
    pub start: Option<InitialStateKind>,
    /// What the model was given of a log.
    pub drive: Option<LogDrive>,
    /// What a log's current sensor reads too much, in A, if that was found or stated. It is taken off every row.
    pub current_offset: Option<f64>,
    /// False for a log whose current never changes, which any ESR meets as well.
    pub tests_esr: bool,
    /// The standard figures of a constant-current discharge, as measured.
    pub standard: Option<IecFigures>,
    /// The standard figures of the model's discharge.
    pub model_standard: Option<IecFigures>,
    /// The measured values with the model's beside them.
    pub curves: Curves,
}

impl Score {
    /// Whether it is of a log and not a spectrum.
    pub fn is_log(&self) -> bool {
        matches!(self.curves, Curves::Log { .. })
    }

    /// The unit of the errors: none for a spectrum, A for a log that is replayed by its voltage, and V for any other.
    pub fn unit(&self) -> &'static str {
        match self.drive {
            None => "",
            Some(LogDrive::Voltage) => "A",
            Some(LogDrive::Current | LogDrive::Resistor) => "V",
        }
    }

    /// One of the score's errors, with its unit.
    #[doc(hidden)]
    pub fn in_words(&self, error: f64) -> String {
        if self.is_log() { engineering(round_to_digits(error, 3), self.unit()) } else { percent(error) }
    }

    /// Whether the error is beyond the threshold.
    pub fn is_poor(&self) -> bool {
        self.rms > self.threshold
    }
}

/// The root mean square and the largest size of some errors.
pub fn errors(errors: impl Iterator<Item = f64>) -> (f64, f64) {
    let (sum, count, largest) =
        errors.fold((0.0, 0.0, 0f64), |(sum, count, largest), e| (sum + e * e, count + 1.0, largest.max(e.abs())));
    ((sum / count).sqrt(), largest)
}

/// Whether the cell was fitted to a measurement, if the cell records that.
pub fn was_fitted(cell: &Cell, measured: &MeasurementRecord) -> Option<bool> {
    let known = &cell.coverage.measurements;
    let is_recorded = !known.is_empty() || cell.coverage == Default::default();
    is_recorded.then(|| known.iter().any(|record| record.digest == measured.digest))
}
