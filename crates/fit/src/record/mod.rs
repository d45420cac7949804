//! The usable rows of a log.

pub mod binning;
mod control;
pub mod current_offset;
mod drive;
pub mod initial_state;
mod interpolation;
pub mod preconditioning;
pub mod segment;
pub mod step_times;
mod waveform;

pub use drive::LogDrive;

use crate::options::{DriveOption, Interpolation, Treatment};
use control::VoltageControl;
use current_offset::CurrentOffset;
use scspice_common::Diagnostic;
use scspice_measure::statistics::{median, noise, range};
use scspice_measure::{Log, Sample};

/// A load needs a moment to reach its current, so the rows within this time, in s, are not scored.
const RISE_TIME: f64 = 0.1;
/// At most this many rows are left unscored while a load reaches its current.
const MAX_RISE_ROWS: usize = 10;
/// A sweep that opens under load has a past that is not known, so this share of its duration is not scored.
const SWEEP_SETTLING_SHARE: f64 = 0.02;
/// A current below this share of the peak current counts as a rest.
const REST_CURRENT_SHARE: f64 = 0.02;
/// The rows within this share of a log's duration set the cell's initial voltage.
const INITIAL_TIME_SHARE: f64 = 0.02;
/// If a log starts with a rest, at most this many of its rows set the cell's initial voltage.
const MAX_INITIAL_REST_ROWS: usize = 20;

/// The usable rows of a log, with time counted from the first of them.
#[derive(Clone, Debug)]
pub struct Record {
    /// The rows with the current that really flowed, which is 0 where the voltage is held.
    pub samples: Vec<Sample>,
    /// For each row, whether its voltage is held by an unknown current. It is empty if no row is held.
    held: Vec<bool>,
    /// The temperature of each row, or one temperature for all rows, in °C.
    temperatures: Vec<f64>,
    /// The time that the file gives for the first sample, in s.
    pub time_origin: f64,
    /// The rows before this one are left out of the error.
    pub first_scored: usize,
    pub starts_before_the_load: bool,
    /// The lowest and the highest voltage, in V.
    pub voltage_range: [f64; 2],
    /// The largest magnitude of the current, in A.
    pub peak_current: f64,
    /// The standard deviation of the voltage from row to row, in V.
    pub voltage_noise: f64,
    /// The standard deviation of the current from row to row, in A.
    pub current_noise: f64,
    /// Whether a sensor gave the current, so that it may have an offset.
    pub has_measured_current: bool,
    /// The offset that has been taken off the current.
    pub current_offset: CurrentOffset,
    /// The resistor, in Ω, by which the model is loaded in the rows that have a current.
    pub load_resistance: Option<f64>,
    /// The rows that are replayed by their voltage, and scored on their current.
    voltage_control: Option<VoltageControl>,
    /// How many rows set the cell's initial voltage. They come from an initial rest if there is one. Otherwise they
    /// cover a short time, since a cell under load does not show its settled voltage in any one row.
    pub initial_rows: usize,
    /// Whether each row's current is assumed to have flowed for a whole step of a voltage sweep.
    pub is_staircase: bool,
    interpolation: Interpolation,
}

impl Record {
    /// Takes the usable rows of a log. The `default_temperature`, in °C, applies if the log has no column for it.
    pub fn new(
        log: &Log,
        default_temperature: f64,
        treatment: &Treatment,
        current_offset: CurrentOffset,
    ) -> Result<Self, Diagnostic> {
        let interpolation = treatment.between;
        let rows = &log.samples[log.used.clone()];
        let has_unknown_current = rows.iter().any(|sample| sample.current.is_nan());
        if has_unknown_current && !log.has_set_current {
            let error =
                Diagnostic::new("the log has no current").remedy("current", "", "states it, 0 for an open circuit");
            return Err(error.remedy("resistor", "", "says that the cell was discharged into one"));
        }
        let time_origin = rows[0].time;
        let flowing = |row: usize, read: f64| if read.is_nan() { 0.0 } else { current_offset.corrected(row, read) };
        let mut samples: Vec<Sample> = rows
            .iter()
            .enumerate()
            .map(|(row, read)| Sample { time: read.time - time_origin, current: flowing(row, read.current), ..*read })
            .collect();
        let mut first_scored = 0;
        if log.starts_before_the_load {
            samples[0].current = 0.0;
            let rising = samples.iter().take(MAX_RISE_ROWS).take_while(|sample| sample.time < RISE_TIME - 1e-9);
            first_scored = rising.count().min(samples.len() / 4);
        }
        let held = if has_unknown_current { rows.iter().map(|row| row.current.is_nan()).collect() } else { Vec::new() };
        let voltages: Vec<f64> = samples.iter().map(|sample| sample.voltage).collect();
        let mut record = Self {
            held,
            temperatures: log.temperatures.get(log.used.clone()).map_or(vec![default_temperature], <[f64]>::to_vec),
            time_origin,
            first_scored,
            starts_before_the_load: log.starts_before_the_load,
            voltage_noise: noise(&voltages),
            current_noise: noise(&Vec::from_iter(samples.iter().map(|sample| sample.current))),
            has_measured_current: !log.has_set_current && log.load_resistance.is_none(),
            current_offset,
            load_resistance: log.load_resistance.filter(|_| treatment.drive == DriveOption::Auto),
            voltage_control: None,
            voltage_range: range(voltages).unwrap_or_default(),
            peak_current: samples.iter().map(|sample| sample.current.abs()).fold(0.0, f64::max),
            initial_rows: 1,
            interpolation: match interpolation {
                Interpolation::Auto if log.has_set_current || log.is_staircase => Interpolation::Backward,
                stated => stated,
            },
            is_staircase: log.is_staircase && interpolation == Interpolation::Auto,
            samples,
        };
        record.voltage_control = record.find_voltage_control(treatment.drive);
        if record.is_voltage_driven_throughout() && record.direction(0) != 0.0 && !record.has_jump_in_voltage() {
            let settling_time = SWEEP_SETTLING_SHARE * record.duration();
            record.first_scored = record.samples.partition_point(|sample| sample.time < settling_time);
        }
        let early_rows = record.samples.partition_point(|sample| sample.time <= INITIAL_TIME_SHARE * record.duration());
        let initial_rows = match record.initial_rest_rows() {
            0 => early_rows,
            rest_rows => rest_rows.min(early_rows).min(MAX_INITIAL_REST_ROWS),
        };
        record.initial_rows = 1 + (1..initial_rows).take_while(|&row| !record.is_voltage_driven(row)).count();
        Ok(record)
    }

    /// The time that a load is given to reach its current, in s.
    pub fn rise_time(&self) -> f64 {
        if self.starts_before_the_load { self.samples[self.first_scored].time } else { 0.0 }
    }

    /// The time from the first row to the last, in s.
    pub fn duration(&self) -> f64 {
        self.samples.last().map_or(0.0, |last| last.time)
    }

    /// The difference between the highest and the lowest voltage, in V.
    pub fn swing(&self) -> f64 {
        let [low, high] = self.voltage_range;
        high - low
    }

    /// The time from the start of the test to the first row, in s, if that row ends the test's first sampling interval.
    /// Otherwise it is 0.
    pub fn lead_time(&self) -> f64 {
        let ends_first_interval =
            self.samples.len() > 1 && self.time_origin > 0.0 && self.time_origin <= 1.5 * self.interval(1);
        if ends_first_interval { self.time_origin } else { 0.0 }
    }

    /// Whether the row's voltage is held by an unknown current.
    pub fn is_held(&self, row: usize) -> bool {
        self.held.get(row) == Some(&true)
    }

    /// Whether the row counts toward the error.
    pub fn is_scored(&self, row: usize) -> bool {
        row >= self.first_scored && !self.is_held(row)
    }

    /// The temperature at a row, in °C.
    pub fn temperature(&self, row: usize) -> f64 {
        self.temperatures[row.min(self.temperatures.len() - 1)]
    }

    /// The lowest and the highest temperature, in °C.
    pub fn temperature_range(&self) -> [f64; 2] {
        range(self.temperatures.iter().copied()).unwrap_or_default()
    }

    /// The sign of the current at a row: 1 while charging, −1 while discharging, and 0 at rest.
    pub fn direction(&self, row: usize) -> f64 {
        let current = self.samples[row].current;
        if current.abs() <= REST_CURRENT_SHARE * self.peak_current { 0.0 } else { current.signum() }
    }

    /// The number of rows before any current flows.
    pub fn initial_rest_rows(&self) -> usize {
        (0..self.samples.len()).take_while(|&row| self.direction(row) == 0.0).count()
    }

    /// How far the voltage drifts in the initial rest, in V, if that is more than noise and a load follows.
    pub fn initial_drift(&self) -> Option<f64> {
        let rest = &self.samples[..self.initial_rest_rows()];
        if rest.len() < 4 || rest.len() == self.samples.len() {
            return None;
        }
        let window = (rest.len() / 8).max(1);
        let level = |rows: &[Sample]| median(rows.iter().map(|sample| sample.voltage));
        let drift = level(&rest[rest.len() - window..])? - level(&rest[..window])?;
        let min_drift = (6.0 * self.voltage_noise / (window as f64).sqrt()).max(1e-3 * self.swing());
        (drift.abs() > min_drift).then_some(drift)
    }

    /// Whether the current ever changes by much. Without such a change a log cannot show a resistance.
    pub fn has_current_change(&self) -> bool {
        // A resistor's current falls in step with the voltage, as it would with another ESR and capacitance.
        if self.load_resistance.is_some() {
            return self.samples.iter().any(|sample| sample.current == 0.0 && sample.voltage > 0.1 * self.swing());
        }
        let currents = (0..self.samples.len()).filter(|&row| !self.is_held(row)).map(|row| self.samples[row].current);
        range(currents).is_some_and(|[low, high]| high - low > 0.3 * self.peak_current)
    }

    /// Whether a substantial charge flows in each direction.
    pub fn flows_both_ways(&self) -> bool {
        let charge = |direction: f64| {
            let rows = (1..self.samples.len()).filter(|&row| self.direction(row) == direction);
            rows.map(|row| self.samples[row].current.abs() * self.interval(row)).sum::<f64>()
        };
        let (charged, discharged) = (charge(1.0), charge(-1.0));
        charged.min(discharged) > 0.05 * charged.max(discharged)
    }

    /// The root mean square error of the charge, in C, that is expected from integrating the current's noise.
    pub fn charge_noise(&self) -> f64 {
        let rows =
            (1..self.samples.len()).filter(|&row| !self.is_voltage_driven(row) && self.load_resistance.is_none());
        let variance: f64 = rows.map(|row| (self.current_noise * self.interval(row)).powi(2)).sum();
        // The variance of a random walk grows evenly, so its mean is half its final value.
        (variance / 2.0).sqrt()
    }

    /// The time from the row before to this row, in s.
    pub fn interval(&self, row: usize) -> f64 {
        self.samples[row].time - self.samples[row - 1].time
    }
}
