//! The usable rows of a log, and what drives the cell between them.

pub mod binning;
pub mod initial_state;
pub mod preconditioning;
pub mod segment;

use crate::options::Interpolation;
use scspice_common::{Diagnostic, refuse};
use scspice_measure::statistics::{median, noise, range};
use scspice_measure::{Log, Sample};
use segment::{Contribution, Excitation, Segment};

/// A load needs a moment to reach its current, so the rows within this time, in s, are not scored.
const RISE_TIME: f64 = 0.1;
/// At most this many rows are left unscored while a load reaches its current.
const MAX_RISE_ROWS: usize = 10;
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
    /// How many rows set the cell's initial voltage. They come from an initial rest if there is one. Otherwise they
    /// cover a short time, since a cell under load does not show its settled voltage in any one row.
    pub initial_rows: usize,
    /// Whether each row's current is assumed to have flowed for a whole step of a voltage sweep.
    pub is_staircase: bool,
    interpolation: Interpolation,
}

impl Record {
    /// Takes the usable rows of a log. The `default_temperature`, in °C, applies if the log has no column for it.
    pub fn new(log: &Log, default_temperature: f64, interpolation: Interpolation) -> Result<Self, Diagnostic> {
        let rows = &log.samples[log.used.clone()];
        let has_unknown_current = rows.iter().any(|sample| sample.current.is_nan());
        if has_unknown_current && !log.has_set_current {
            refuse!("the log has no current" => "current", "", "states it, 0 for an open circuit");
        }
        let time_origin = rows[0].time;
        let or_zero = |current: f64| if current.is_nan() { 0.0 } else { current };
        let mut samples: Vec<Sample> = rows
            .iter()
            .map(|row| Sample { time: row.time - time_origin, current: or_zero(row.current), ..*row })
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
        let early_rows = record.samples.partition_point(|sample| sample.time <= INITIAL_TIME_SHARE * record.duration());
        record.initial_rows = match record.initial_rest_rows() {
            0 => early_rows,
            rest_rows => rest_rows.min(early_rows).min(MAX_INITIAL_REST_ROWS),
        };
        Ok(record)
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
        let current_noise = noise(&self.samples.iter().map(|sample| sample.current).collect::<Vec<_>>());
        // The variance of a random walk grows evenly, so its mean is half its final value.
        current_noise * ((1..self.samples.len()).map(|row| self.interval(row).powi(2)).sum::<f64>() / 2.0).sqrt()
    }

    /// The time from the row before to this row, in s.
    pub fn interval(&self, row: usize) -> f64 {
        self.samples[row].time - self.samples[row - 1].time
    }

    /// The one or two segments from the row before to this row.
    ///
    /// The last segment ends with the row's current, and carries the `contribution`.
    pub fn segments_to(
        &self,
        row: usize,
        contribution: Option<Contribution>,
    ) -> impl Iterator<Item = Segment> + Clone + use<> {
        let (before, now) = (self.samples[row - 1], self.samples[row]);
        let segment = |end_time, excitation| Segment::unobserved(end_time, excitation, self.temperature(row));
        let ramp = |from, to| Excitation::CurrentRamp { from, to };
        let constant = Excitation::constant_current;
        let (first_segment, last_excitation) = match self.interpolation {
            _ if self.is_held(row) => (None, Excitation::HeldVoltage(now.voltage)),
            _ if before.current == now.current => (None, constant(now.current)),
            Interpolation::Linear => (None, ramp(before.current, now.current)),
            Interpolation::Backward => (None, constant(now.current)),
            Interpolation::Forward => (Some(segment(now.time, constant(before.current))), constant(now.current)),
            Interpolation::Auto => match self.midpoint_current_of_decay(row) {
                Some(midpoint) => {
                    let first_half = segment((before.time + now.time) / 2.0, ramp(before.current, midpoint));
                    (Some(first_half), ramp(midpoint, now.current))
                }
                None if self.changes_steadily(row) => (None, ramp(before.current, now.current)),
                None => (None, constant(now.current)),
            },
        };
        first_segment.into_iter().chain([Segment { contribution, ..segment(now.time, last_excitation) }])
    }

    /// The slope of the current up to one row, divided by its slope up to the row before.
    fn slope_ratio(&self, row: usize) -> Option<f64> {
        let slope = |row: usize| {
            Some((self.samples.get(row)?.current - self.samples[row.checked_sub(1)?].current) / self.interval(row))
        };
        Some(slope(row)? / slope(row.checked_sub(1)?)?)
    }

    /// Whether the current's slope up to this row is similar to its slope in a neighbouring interval.
    fn changes_steadily(&self, row: usize) -> bool {
        [row, row + 1].into_iter().filter_map(|row| self.slope_ratio(row)).any(|ratio| (0.3..3.3).contains(&ratio))
    }

    /// The current, in A, to pass through halfway to this row, if it decays exponentially as after the turn of a
    /// voltage sweep.
    ///
    /// A current that decays by the factor ρ from row to row has on average made the share m = 1/(1 − ρ) + 1/ln ρ of
    /// its change. Two straight lines that meet at the share 2·m − 1/2 carry the same charge.
    fn midpoint_current_of_decay(&self, row: usize) -> Option<f64> {
        let (ratio, next_ratio) = (self.slope_ratio(row + 1)?, self.slope_ratio(row + 2)?);
        let is_evenly_sampled = (self.interval(row + 1) / self.interval(row) - 1.0).abs() < 0.1;
        let is_decay = is_evenly_sampled && (0.01..0.9).contains(&ratio) && (next_ratio / ratio - 1.0).abs() < 0.25;
        if !is_decay {
            return None;
        }
        let (from, to) = (self.samples[row - 1].current, self.samples[row].current);
        let mean_share = 1.0 / (1.0 - ratio) + 1.0 / ratio.ln();
        Some(from + (2.0 * mean_share - 0.5) * (to - from))
    }
}
