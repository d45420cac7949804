//! The usable part of a log, and what drives the cell between its rows.

pub mod binning;
pub mod preconditioning;
pub mod simulation;

use crate::options::Between;
use scspice_common::{Diagnostic, refuse};
use scspice_measure::statistics::{median, noise, range};
use scspice_measure::{Log, Sample};

/// A load needs some rows to reach its current: this many, or this long in s if that is shorter.
const RISE: (usize, f64) = (10, 0.1);
/// A current below this share of the largest is a rest.
const RESTING: f64 = 0.02;
/// The start is set by this share of a log's time, or by at most this many rows of an opening rest.
const OPENING: (f64, usize) = (0.02, 20);

/// What is done to the cell up to a time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excitation {
    /// A straight line of current, in A.
    Ramp { from: f64, to: f64 },
    /// A voltage, in V.
    Hold(f64),
}

impl Excitation {
    pub fn steady(current: f64) -> Self {
        Self::Ramp { from: current, to: current }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Segment {
    /// Of its end, in s.
    pub time: f64,
    pub pull: Excitation,
    /// In °C.
    pub temperature: f64,
    /// The observation that the voltage at its end is a part of, and how large a part.
    pub seen: Option<(usize, f64)>,
}

/// The usable part of a log, from time zero.
#[derive(Clone, Debug)]
pub struct Record {
    /// With the current that really flowed; 0 where the voltage is held.
    pub samples: Vec<Sample>,
    /// The rows whose voltage is held by an unknown current; empty if there are none.
    held: Vec<bool>,
    /// One for each row, or one for all, in °C.
    temperatures: Vec<f64>,
    /// The time of the first sample in the file.
    pub origin: f64,
    /// The samples before this one are left out of the error.
    pub first_scored: usize,
    pub starts_before_the_load: bool,
    /// The lowest and the highest, in V.
    pub voltages: [f64; 2],
    /// In A.
    pub largest_current: f64,
    /// The voltage's standard deviation from row to row, in V.
    pub noise: f64,
    /// How many rows set the start: some of an opening rest, or else the first of the time, since a cell under load
    /// does not show its settled voltage in any one row.
    pub opening_rows: usize,
    /// Whether each row's current is assumed to have flowed for a whole step of a voltage sweep.
    pub is_staircase: bool,
    between: Between,
}

impl Record {
    /// `temperature` holds where the log has none of its own.
    pub fn new(log: &Log, temperature: f64, between: Between) -> Result<Self, Diagnostic> {
        let rows = &log.samples[log.used.clone()];
        let has_unknown_current = rows.iter().any(|sample| sample.current.is_nan());
        if has_unknown_current && !log.has_set_current {
            refuse!("the log has no current" => "current", "", "states it, 0 for an open circuit");
        }
        let origin = rows[0].time;
        let known = |current: f64| if current.is_nan() { 0.0 } else { current };
        let mut samples: Vec<Sample> =
            rows.iter().map(|row| Sample { time: row.time - origin, current: known(row.current), ..*row }).collect();
        let mut first_scored = 0;
        if log.starts_before_the_load {
            samples[0].current = 0.0;
            let rising = samples.iter().take(RISE.0).take_while(|sample| sample.time < RISE.1 - 1e-9);
            first_scored = rising.count().min(samples.len() / 4);
        }
        let voltages: Vec<f64> = samples.iter().map(|sample| sample.voltage).collect();
        let mut record = Self {
            held: rows.iter().filter(|_| has_unknown_current).map(|row| row.current.is_nan()).collect(),
            temperatures: log.temperatures.get(log.used.clone()).map_or(vec![temperature], <[f64]>::to_vec),
            origin,
            first_scored,
            starts_before_the_load: log.starts_before_the_load,
            noise: noise(&voltages),
            voltages: range(voltages).unwrap_or_default(),
            largest_current: samples.iter().map(|sample| sample.current.abs()).fold(0.0, f64::max),
            opening_rows: 1,
            between: match between {
                Between::Auto if log.has_set_current || log.is_staircase => Between::Backward,
                stated => stated,
            },
            is_staircase: log.is_staircase && between == Between::Auto,
            samples,
        };
        let early = record.samples.partition_point(|sample| sample.time <= OPENING.0 * record.duration());
        record.opening_rows = match record.opening_rest() {
            0 => early,
            rest => rest.min(early).min(OPENING.1),
        };
        Ok(record)
    }

    pub fn duration(&self) -> f64 {
        self.samples.last().map_or(0.0, |last| last.time)
    }

    /// From the lowest voltage to the highest, in V.
    pub fn swing(&self) -> f64 {
        self.voltages[1] - self.voltages[0]
    }

    /// The time, in s, from the start of the test to the first row, if that is the end of its first interval; else 0.
    pub fn lead(&self) -> f64 {
        let is_first = self.samples.len() > 1 && self.origin > 0.0 && self.origin <= 1.5 * self.interval(1);
        if is_first { self.origin } else { 0.0 }
    }

    pub fn is_held(&self, row: usize) -> bool {
        self.held.get(row) == Some(&true)
    }

    pub fn is_scored(&self, row: usize) -> bool {
        row >= self.first_scored && !self.is_held(row)
    }

    /// In °C.
    pub fn temperature(&self, row: usize) -> f64 {
        self.temperatures[row.min(self.temperatures.len() - 1)]
    }

    /// The lowest and the highest, in °C.
    pub fn temperatures(&self) -> [f64; 2] {
        range(self.temperatures.iter().copied()).unwrap_or_default()
    }

    /// 1 while charging, −1 while discharging, and 0 at rest.
    pub fn direction(&self, row: usize) -> f64 {
        let current = self.samples[row].current;
        if current.abs() <= RESTING * self.largest_current { 0.0 } else { current.signum() }
    }

    /// The rows before any current flows.
    pub fn opening_rest(&self) -> usize {
        (0..self.samples.len()).take_while(|&row| self.direction(row) == 0.0).count()
    }

    /// How far the voltage moves in the opening rest, in V, if that is beyond noise and a load follows.
    pub fn opening_drift(&self) -> Option<f64> {
        let rest = &self.samples[..self.opening_rest()];
        let part = (rest.len() / 8).max(1);
        let level = |rows: &[Sample]| median(rows.iter().map(|sample| sample.voltage));
        let drift = level(rest.get(rest.len().checked_sub(part)?..)?)? - level(&rest[..part])?;
        let least = (6.0 * self.noise / (part as f64).sqrt()).max(1e-3 * self.swing());
        (rest.len() >= 4 && rest.len() < self.samples.len() && drift.abs() > least).then_some(drift)
    }

    /// Whether the current ever changes by much, without which a log cannot show a resistance.
    pub fn has_a_change_of_current(&self) -> bool {
        let currents = (0..self.samples.len()).filter(|&row| !self.is_held(row)).map(|row| self.samples[row].current);
        range(currents).is_some_and(|[low, high]| high - low > 0.3 * self.largest_current)
    }

    /// Whether the current flows each way for a good part of the time.
    pub fn flows_both_ways(&self) -> bool {
        let charge = |direction: f64| {
            let rows = (1..self.samples.len()).filter(|&row| self.direction(row) == direction);
            rows.map(|row| self.samples[row].current.abs() * self.interval(row)).sum::<f64>()
        };
        let (taken, given) = (charge(1.0), charge(-1.0));
        taken.min(given) > 0.05 * taken.max(given)
    }

    /// How far, in C, the noise of a measured current is expected to have put the charge off, as a root mean square.
    pub fn charge_noise(&self) -> f64 {
        let noise = noise(&self.samples.iter().map(|sample| sample.current).collect::<Vec<_>>());
        // The variance of a random walk grows evenly, so its mean is half the last.
        noise * ((1..self.samples.len()).map(|row| self.interval(row).powi(2)).sum::<f64>() / 2.0).sqrt()
    }

    /// The time from the row before, in s.
    pub fn interval(&self, row: usize) -> f64 {
        self.samples[row].time - self.samples[row - 1].time
    }

    /// The legs from the row before to this one. The last ends with the row's own current, and has `seen`.
    pub fn legs_to(&self, row: usize, seen: Option<(usize, f64)>) -> impl Iterator<Item = Segment> + Clone + use<> {
        let (before, now) = (self.samples[row - 1], self.samples[row]);
        let leg = |time, pull| Segment { time, pull, temperature: self.temperature(row), seen: None };
        let ramp = |from, to| Excitation::Ramp { from, to };
        let (first, pull) = match self.between {
            _ if self.is_held(row) => (None, Excitation::Hold(now.voltage)),
            _ if before.current == now.current => (None, Excitation::steady(now.current)),
            Between::Linear => (None, ramp(before.current, now.current)),
            Between::Backward => (None, Excitation::steady(now.current)),
            Between::Forward => {
                (Some(leg(now.time, Excitation::steady(before.current))), Excitation::steady(now.current))
            }
            Between::Auto => match self.midway_in_a_decay(row) {
                Some(middle) => {
                    (Some(leg((before.time + now.time) / 2.0, ramp(before.current, middle))), ramp(middle, now.current))
                }
                None if self.moves_steadily(row) => (None, ramp(before.current, now.current)),
                None => (None, Excitation::steady(now.current)),
            },
        };
        first.into_iter().chain([Segment { seen, ..leg(now.time, pull) }])
    }

    /// The slope of the current up to one row, over its slope up to the row before.
    fn slope_ratio(&self, row: usize) -> Option<f64> {
        let slope = |k: usize| {
            Some((self.samples.get(k)?.current - self.samples[k.checked_sub(1)?].current) / self.interval(k))
        };
        Some(slope(row)? / slope(row.checked_sub(1)?)?)
    }

    fn moves_steadily(&self, row: usize) -> bool {
        [row, row + 1].into_iter().filter_map(|k| self.slope_ratio(k)).any(|ratio| (0.3..3.3).contains(&ratio))
    }

    /// A current that decays by ρ from row to row, as after the turn of a voltage sweep, has on average gone the share
    /// m = 1/(1 − ρ) + 1/ln ρ of its change. Two straight lines through the current returned carry that charge.
    fn midway_in_a_decay(&self, row: usize) -> Option<f64> {
        let (ratio, next) = (self.slope_ratio(row + 1)?, self.slope_ratio(row + 2)?);
        let is_even = (self.interval(row + 1) / self.interval(row) - 1.0).abs() < 0.1;
        let is_a_decay = is_even && (0.01..0.9).contains(&ratio) && (next / ratio - 1.0).abs() < 0.25;
        let (from, to) = (self.samples[row - 1].current, self.samples[row].current);
        is_a_decay.then(|| from + (2.0 * (1.0 / (1.0 - ratio) + 1.0 / ratio.ln()) - 0.5) * (to - from))
    }
}
