//! What a file holds, once it is understood.

use scspice_cell::Complex64;
use scspice_common::{Diagnostic, Note, refuse};
use std::ops::Range;

pub(crate) const MIN_ROWS: usize = 3;

/// The impedance at one frequency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Point {
    /// The frequency, in Hz.
    pub frequency: f64,
    /// The impedance in Ω, with Im Z negative for a capacitor.
    pub impedance: Complex64,
}

/// One sweep of frequency.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Spectrum {
    /// The points, in the file's order.
    pub points: Vec<Point>,
    /// The DC bias in V, if it is known.
    pub bias: Option<f64>,
}

/// One row of a log.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    /// The time, in s.
    pub time: f64,
    /// The voltage, in V.
    pub voltage: f64,
    /// The current in A, positive into the cell. NaN if the file does not give it.
    pub current: f64,
}

/// A record in time, which never runs backward.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Log {
    /// Every row.
    pub samples: Vec<Sample>,
    /// The temperature of each row, in °C; empty if none is logged.
    pub temperatures: Vec<f64>,
    /// The rows that are fitted and compared. A stated current does not hold before its load starts or after it has
    /// dropped out. A row within these that has no current is held at its voltage.
    pub used: Range<usize>,
    /// Whether the first of those rows was taken before its current was switched on.
    pub starts_before_the_load: bool,
    /// Whether the current is one that was stated or set, which holds from row to row, and not a measured one.
    pub has_set_current: bool,
    /// Whether it is a voltage sweep with one row for each of the instrument's steps, and no time of its own.
    pub is_staircase: bool,
    /// The resistance in Ω that the cell was discharged into. It is connected in the rows whose current is not 0.
    #[doc(hidden)]
    pub load_resistance: Option<f64>,
}

/// What a file holds.
#[derive(Clone, Debug)]
pub enum Data {
    /// One or more sweeps.
    Spectra(Vec<Spectrum>),
    /// One or more records in time.
    Logs(Vec<Log>),
}

/// A file as it was understood.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The file's name without its folder.
    pub name: String,
    /// The numbers, in SI units.
    pub data: Data,
    /// The temperature in °C, if stated; the median, if logged.
    pub temperature: Option<f64>,
    /// The rated voltage in V, if it is stated.
    pub rated_voltage: Option<f64>,
    /// What was assumed, dropped or doubted.
    pub notes: Vec<Note>,
}

impl Measurement {
    /// The sweeps; none for logs.
    pub fn spectra(&self) -> &[Spectrum] {
        if let Data::Spectra(spectra) = &self.data { spectra } else { &[] }
    }

    /// The logs; none for sweeps.
    pub fn logs(&self) -> &[Log] {
        if let Data::Logs(logs) = &self.data { logs } else { &[] }
    }

    /// The name of one sweep or log, counted from 0.
    pub fn name_of(&self, index: usize) -> String {
        match &self.data {
            Data::Spectra(spectra) if spectra.len() > 1 => format!("{}, sweep {}", self.name, index + 1),
            Data::Logs(logs) if logs.len() > 1 => format!("{}, log {}", self.name, index + 1),
            _ => self.name.clone(),
        }
    }
}

impl Spectrum {
    /// Checks points that come from no file.
    #[doc(hidden)]
    pub fn new(points: Vec<Point>, bias: Option<f64>) -> Result<Self, Diagnostic> {
        if let Some(k) = points.iter().position(|point| !point.is_valid()) {
            refuse!("point {} needs a frequency above 0 and a finite impedance that is not 0", k + 1);
        }
        if points.len() < MIN_ROWS || bias.is_some_and(|bias| !(-1e6..=1e6).contains(&bias)) {
            refuse!("a spectrum needs at least {MIN_ROWS} points, and a bias within 1 MV");
        }
        Ok(Self { points, bias })
    }
}

impl Point {
    pub(crate) fn is_valid(&self) -> bool {
        self.frequency > 0.0
            && self.frequency.is_finite()
            && self.impedance.is_finite()
            && self.impedance != Complex64::ZERO
    }
}

impl Log {
    /// Checks rows that come from no file.
    #[doc(hidden)]
    pub fn new(samples: Vec<Sample>) -> Result<Self, Diagnostic> {
        if let Some(k) = samples.iter().position(|row| !(row.time + row.voltage + row.current).is_finite()) {
            refuse!("row {} needs a finite time, voltage and current", k + 1);
        }
        if let Some(k) = samples.windows(2).position(|pair| pair[1].time < pair[0].time) {
            refuse!("time runs backward at row {}", k + 2);
        }
        if samples.len() < MIN_ROWS {
            refuse!("a log needs at least {MIN_ROWS} rows");
        }
        Ok(Self::with_all_rows(samples))
    }

    pub(crate) fn with_all_rows(samples: Vec<Sample>) -> Self {
        let used = 0..samples.len();
        Self {
            samples,
            temperatures: Vec::new(),
            used,
            starts_before_the_load: false,
            has_set_current: false,
            is_staircase: false,
            load_resistance: None,
        }
    }
}
