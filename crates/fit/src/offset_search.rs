//! Finds the offset of a log's current sensor, from that log alone.
//!
//! The cell that is fitted or compared has no say, so an offset cannot hide an error of that cell.

use crate::dataset::{Dataset, PreparedLog};
use crate::options::Options;
use crate::record::Record;
use crate::record::current_offset::CurrentOffset;
use crate::record::step_times::{charge_of_step, sudden_rows};
use crate::search::Search;
use scspice_common::{Line, Progress};
use scspice_measure::Sample;
use scspice_measure::statistics::range;
use std::ops::Range;

/// No offset is more than this share of the peak current.
const MAX_OFFSET_SHARE: f64 = 0.3;
/// A steady current has at least this many rows.
const MIN_ROWS: usize = 6;
/// This many of a log's first rests tell all that more of them would.
const MAX_PLATEAUS: usize = 500;
/// A voltage stands still if it moves by less than this share of what the current that is read would do to it.
const STILL_SHARE: f64 = 0.25;
/// An offset matters if its charge over the whole log moves the voltage by this share of the swing.
const MATTERS: f64 = 2e-3;
/// A reading that may be an offset is worth a warning above this share of the peak current.
const MIN_SUSPECTED_SHARE: f64 = 0.02;
/// This many of the first rests are looked at for such a reading.
const MAX_SUSPECTED: usize = 10;
/// Two rests read the same current if they are within this share of each other.
const SAME_CURRENT: f64 = 0.15;

/// A small, steady current.
struct Plateau {
    rows: Range<usize>,
    /// The mean current, in A.
    current: f64,
    /// The standard error of that mean, in A.
    error: f64,
    /// The mean voltage, in V.
    voltage: f64,
    /// How fast the voltage moves, in V/s.
    slope: f64,
    /// The standard error of that slope, in V/s.
    slope_error: f64,
}

pub fn find(log: &PreparedLog, progress: &Progress) -> CurrentOffset {
    let record = &log.record;
    if !record.has_measured_current || is_set_both_ways(record) {
        return CurrentOffset::Absent;
    }
    let Some(capacitance) = log.direct.capacitances.first().map(|direct| direct.value) else {
        return CurrentOffset::Absent;
    };
    let plateaus = plateaus(record);
    let reads_zero = |plateau: &Plateau| plateau.current.abs() <= 4.0 * plateau.error;
    if plateaus.iter().any(reads_zero) {
        return CurrentOffset::Absent;
    }
    let matters = |offset: &f64| (offset * record.duration() / capacitance).abs() > MATTERS * record.swing();
    let still = Vec::from_iter(plateaus.iter().filter(|plateau| plateau.is_still(&plateaus, capacitance)));
    if let Some(offset) = offset_at_rest(record, &still) {
        return if matters(&offset) { CurrentOffset::AtRest(offset) } else { CurrentOffset::Absent };
    }
    if (record.flows_both_ways() || plateaus.iter().any(|plateau| plateau.rows.start > 0))
        && let Some(offset) = fitted_offset(log, progress).filter(matters)
    {
        return CurrentOffset::Fitted(offset);
    }
    if let Some(opening) = still.first().filter(|opening| opening.rows.start == 0 && matters(&opening.current)) {
        return CurrentOffset::Ambiguous { current: opening.current, rows: opening.rows.end };
    }
    let steps = Vec::from_iter(sudden_rows(record));
    let is_undecided = |plateau: &&Plateau| {
        let is_beside_a_step = steps.contains(&plateau.rows.start) || steps.contains(&plateau.rows.end);
        plateau.current.abs() > MIN_SUSPECTED_SHARE * record.peak_current
            && !plateau.moves_with_its_current(capacitance)
            && !record.is_voltage_driven(plateau.rows.end - 1)
            && is_beside_a_step
    };
    // Two rests that read alike are needed, since one may be the tail of a hold.
    let undecided = Vec::from_iter(plateaus.iter().take(MAX_SUSPECTED).filter(is_undecided));
    match undecided[..] {
        [first, .., last] if first.is_alike(last) => CurrentOffset::Suspected((first.current + last.current) / 2.0),
        _ => CurrentOffset::Absent,
    }
}

/// Whether the current is the same without noise both ways, as one that was set and not measured is.
fn is_set_both_ways(record: &Record) -> bool {
    let extremes = range(record.samples.iter().map(|sample| sample.current));
    record.current_noise == 0.0 && extremes.is_some_and(|[low, high]| low == -high)
}

/// The stretches in which the current is small and steady. Each is judged by its second half, since a decay ends in one.
fn plateaus(record: &Record) -> Vec<Plateau> {
    let (samples, mut plateaus, mut start) = (&record.samples, Vec::new(), 0);
    let tolerance = (7.0 * record.current_noise).max(0.02 * record.peak_current);
    while start < samples.len() && plateaus.len() < MAX_PLATEAUS {
        let first_current = samples[start].current;
        let steady = samples[start + 1..].iter().take_while(|row| (row.current - first_current).abs() <= tolerance);
        let rows = start..start + 1 + steady.count();
        start = rows.end;
        if rows.len() >= MIN_ROWS && first_current.abs() <= MAX_OFFSET_SHARE * record.peak_current {
            plateaus.extend(Plateau::of(record, rows));
        }
    }
    plateaus
}

impl Plateau {
    fn of(record: &Record, rows: Range<usize>) -> Option<Self> {
        let late = &record.samples[rows.start + rows.len() / 2..rows.end];
        let (count, duration) = (late.len() as f64, late[late.len() - 1].time - late[0].time);
        let line = |of: fn(&Sample) -> f64| Line::through(late.iter().map(|row| (row.time, of(row))));
        let (currents, voltages, middle) =
            (line(|row| row.current), line(|row| row.voltage), late.iter().map(|row| row.time).sum::<f64>() / count);
        let current = currents.at(middle);
        let scatter = (currents.squared_error(late.iter().map(|row| (row.time, row.current))) / count).sqrt();
        let noise = scatter.max(record.current_noise);
        let drift = (currents.slope.abs() - 3.0 * currents.slope_error(noise)) * duration;
        (drift <= 0.05 * current.abs()).then(|| Self {
            error: (noise / count.sqrt()).max(1e-12 * record.peak_current),
            voltage: voltages.at(middle),
            slope: voltages.slope,
            slope_error: voltages.slope_error(record.voltage_noise),
            rows,
            current,
        })
    }

    fn is_alike(&self, other: &Self) -> bool {
        (self.current / other.current - 1.0).abs() < SAME_CURRENT
    }

    /// Whether the voltage surely moves the way that the current would move it.
    fn moves_with_its_current(&self, capacitance: f64) -> bool {
        let expected = self.current / capacitance;
        let doubt = self.slope_error / expected.abs();
        doubt < 0.5 && self.slope / expected > STILL_SHARE + doubt
    }

    /// Whether the voltage moves much less than the current would move it. Short rests that are alike tell together.
    fn is_still(&self, all: &[Self], capacitance: f64) -> bool {
        let expected = self.current.abs() / capacitance;
        let tells = |slope: f64, error: f64| slope.abs() < STILL_SHARE * expected + error && expected > 6.0 * error;
        if expected > 6.0 * self.slope_error {
            return tells(self.slope, self.slope_error);
        }
        let (mut weights, mut slopes) = (0.0, 0.0);
        for other in all.iter().filter(|other| other.is_alike(self)) {
            weights += other.slope_error.powi(-2);
            slopes += other.slope * other.slope_error.powi(-2);
        }
        tells(slopes / weights, weights.powf(-0.5))
    }
}

/// The current that is read where the voltage stands still, unless it may be what a held cell really takes.
///
/// A held cell takes its leakage, which grows with the voltage, and what its slow branches lack, which flows the way
/// that the load before did.
fn offset_at_rest(record: &Record, still: &[&Plateau]) -> Option<f64> {
    let top_voltage = record.voltage_range[1];
    let is_sure = |plateau: &&&Plateau| {
        let is_confirmed =
            |other: &&Plateau| plateau.is_alike(other) && (plateau.voltage - other.voltage).abs() > 0.25 * top_voltage;
        let may_be_leakage = plateau.current > 0.0 && plateau.voltage > 0.05 * top_voltage;
        let stands_alone = match plateau.rows.start.checked_sub(1).map(|row| record.samples[row].current) {
            None => !may_be_leakage,
            // A load that stops from one row to the next was switched off, unless it is a charger that went on to hold.
            Some(before) => before < -0.5 * record.peak_current && !record.is_voltage_driven(plateau.rows.end - 1),
        };
        stands_alone || still.iter().any(is_confirmed)
    };
    let sure = still.iter().filter(is_sure).max_by_key(|plateau| plateau.rows.len())?;
    let alike = || still.iter().filter(|plateau| plateau.is_alike(sure));
    let rows: usize = alike().map(|plateau| plateau.rows.len()).sum();
    Some(alike().map(|plateau| plateau.current * plateau.rows.len() as f64).sum::<f64>() / rows as f64)
}

/// The offset with which a small model meets the log far better than it does with leakage alone.
fn fitted_offset(log: &PreparedLog, progress: &Progress) -> Option<f64> {
    let record = &log.record;
    let options = Options { progress: progress.clone(), ..Options::default() };
    let search = |fits_offset: bool| {
        let mut log = log.clone();
        log.fits_offset = fits_offset;
        Search::new(Dataset::of_log(log), &options)
    };
    let offset = search(false).offset_if_needed(search(true))?;
    // An offset would follow the drift that noise and the times of steps leave in the charge.
    let of_noise = record.current_noise / (record.samples.len() as f64).sqrt();
    let of_timing = sudden_rows(record).map(|row| charge_of_step(record, row).powi(2) / 12.0).sum::<f64>().sqrt();
    let least = 4.0 * of_noise.hypot(of_timing / record.duration());
    (least..MAX_OFFSET_SHARE * record.peak_current).contains(&offset.abs()).then_some(offset)
}
