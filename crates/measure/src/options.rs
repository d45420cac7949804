//! What a user can state in place of a guess.

use crate::quantity::Quantity;

/// The kind of measurement to take from a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum MeasurementKind {
    /// Impedance against frequency.
    Spectrum,
    /// Voltage and current against time.
    Log,
    /// Sampled sine waves, to be turned into a spectrum.
    Sine,
}

/// How a column's sign is taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// As the numbers stand.
    Keep,
    /// Reversed.
    Flip,
}

/// What comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The day.
    DayFirst,
    /// The month.
    MonthFirst,
}

/// When a current that is stated, and not logged, flows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Load {
    /// Its sign turns where the voltage turns. The voltage also shows rests, holds and a load that drops out.
    #[default]
    Auto,
    /// In every row, with its sign turning where the voltage turns.
    Turning,
    /// In every row, one way.
    Constant,
}

/// How a file is read. Start from the default; each field that is set overrides a guess.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Options {
    /// The kind of measurement.
    pub wanted: Option<MeasurementKind>,
    /// Columns, by heading or by number from 1.
    pub columns: Vec<(Quantity, String)>,
    /// Columns' units.
    pub units: Vec<(Quantity, String)>,
    /// The character between fields; a space stands for any run of white space.
    pub separator: Option<char>,
    /// The decimal mark, `.` or `,`.
    pub decimal: Option<char>,
    /// The text encoding, by a label such as `windows-1251`.
    pub encoding: Option<String>,
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// One of several sweeps, or of several logs side by side, from 1.
    pub sweep: Option<usize>,
    /// The sign of the imaginary part or the phase.
    pub imaginary_sign: Option<Sign>,
    /// The sign of the current.
    pub current_sign: Option<Sign>,
    /// Whether dates have the day or the month first.
    pub date_order: Option<DateOrder>,
    /// Whether a last row that is cut off is dropped and not refused.
    pub allow_truncated: bool,
    /// A spectrum's bias, in V.
    pub bias: Option<f64>,
    /// The size of a log's current, in A: one for all its logs, or one for each. The voltage gives its direction.
    pub current: Vec<f64>,
    /// The resistance in Ω that a log was discharged into, in place of a current: one for all logs, or one for each.
    pub resistor: Vec<f64>,
    /// When that current flows, or that resistor is connected.
    pub load: Load,
    /// The time between rows, in s: one for all logs, or one for each.
    pub interval: Vec<f64>,
    /// The rate of a voltage sweep, in V/s: one for all logs, or one for each.
    pub scan_rate: Vec<f64>,
    /// The temperature of the measurement, in °C.
    pub temperature: Option<f64>,
    /// A sine record's frequency, in Hz.
    pub frequency: Option<f64>,
}
