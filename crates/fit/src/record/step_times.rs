//! When, between two rows, a load was switched.
//!
//! A cycler writes a row at the end of each step, so the next step starts with its interval. A logger beside a switch
//! does not. Each step then moves a little less charge than it seems to, which a larger model would make up for.

use super::Record;
use super::segment::Segment;
use scspice_measure::statistics::median;
use std::ops::Range;

/// The times of more steps than this are not fitted, since each costs a simulation in every iteration.
const MAX_STEPS: usize = 12;
/// A change of the current by this share of its peak, from one row to the next, is a step.
const STEP_SHARE: f64 = 0.3;
/// The time of a step matters if one interval of it moves the voltage by this share of the swing.
const MATTERS: f64 = 3e-4;

/// The rows that a step of the current or of the replayed voltage comes just before.
pub fn sudden_rows(record: &Record) -> impl Iterator<Item = usize> {
    let least_step = (STEP_SHARE * record.peak_current).max(8.0 * record.current_noise);
    let change = |row: usize| (record.samples[row].current - record.samples[row - 1].current).abs();
    (1..record.samples.len()).filter(move |&row| {
        if record.is_voltage_driven(row) {
            record.has_jump_before(row)
        } else {
            change(row) > least_step && !record.is_held(row)
        }
    })
}

/// The charge that a step moves in its interval, in C.
pub fn charge_of_step(record: &Record, row: usize) -> f64 {
    (record.samples[row].current - record.samples[row - 1].current).abs() * record.interval(row)
}

/// The root mean square error of the charge, in C, that steps leave which are too many to have their times fitted.
///
/// Steps at random times differ in how far the voltage has gone by the next row, which steps of a cycler do not.
pub fn charge_noise(record: &Record, capacitance: f64) -> f64 {
    let rows = Vec::from_iter(sudden_rows(record).filter(|&row| !record.is_voltage_driven(row)));
    if rows.len() <= MAX_STEPS {
        return 0.0;
    }
    let step = |row: usize| record.samples[row].current - record.samples[row - 1].current;
    let resistance = |row: usize| (record.samples[row].voltage - record.samples[row - 1].voltage) / step(row);
    // Loads go on and off in turn, so each step is set against the next but one.
    let difference = |three: &[usize]| ((resistance(three[2]) - resistance(three[0])) * step(three[0])).abs();
    let scatter = median(rows.windows(3).map(difference)).unwrap_or(0.0);
    let whole_interval = median(rows.iter().map(|&row| charge_of_step(record, row))).unwrap_or(0.0);
    // The median difference of two such jumps is 1.35 times the noise of one row.
    if capacitance * (scatter - 1.35 * record.voltage_noise) < 0.1 * whole_interval {
        return 0.0;
    }
    // A time that is spread evenly has the variance 1/12, and a random walk's mean variance is half its last.
    whole_interval * (rows.len() as f64 / 24.0).sqrt()
}

/// The intervals, in s, of the steps whose times are fitted, for a cell whose `capacitance` is given in F.
pub fn uncertain_steps(record: &Record, capacitance: f64) -> Vec<Range<f64>> {
    let least_charge = capacitance * (MATTERS * record.swing()).max(2.0 * record.voltage_noise);
    let rows = Vec::from_iter(sudden_rows(record).filter(|&row| charge_of_step(record, row) > least_charge));
    // The ESR makes up for the time of a lone step exactly, unless a hold shows the ESR too.
    let fewest = if record.has_holds() { 1 } else { 2 };
    if !(fewest..=MAX_STEPS).contains(&rows.len()) {
        return Vec::new();
    }
    rows.into_iter().map(|row| record.samples[row - 1].time..record.samples[row].time).collect()
}

/// The segments with each of the `steps` later by its share of its interval. What came before goes on until then.
pub fn delayed(
    segments: impl Iterator<Item = Segment>,
    steps: &[Range<f64>],
    shares: &[f64],
    first: Segment,
) -> Vec<Segment> {
    let (mut moved, mut previous) = (Vec::new(), first);
    for segment in segments {
        let mut end_time = segment.end_time;
        let is_within =
            |(step, _): &(&Range<f64>, &f64)| step.contains(&previous.end_time) && segment.end_time > step.start;
        if let Some((step, &share)) = steps.iter().zip(shares).find(is_within).filter(|(_, share)| **share > 0.0) {
            let squeezed = |time: f64| step.end - (1.0 - share) * (step.end - time);
            if previous.end_time == step.start {
                let excitation = previous.excitation.portion(1.0, 1.0);
                moved.push(Segment::unobserved(squeezed(step.start), excitation, previous.temperature));
            }
            end_time = end_time.max(squeezed(end_time));
        }
        moved.push(Segment { end_time, ..segment });
        previous = segment;
    }
    moved
}
