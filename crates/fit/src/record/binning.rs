//! A log in far fewer legs than it has rows.
//!
//! Rows are averaged in bins, which widen with the time since the current last stepped. A bin keeps its rows' charge.
//! The model is taken at the two times t̄ ± σ of its rows, whose mean is the rows' mean for any parabola.

use super::{Excitation, Record, Segment};
use scspice_measure::statistics::noise;
use std::ops::Range;

/// A bin spans at most these shares: of the time since the last step, of the log's time, of its swing, and of its
/// largest current.
const SINCE_STEP: f64 = 0.5;
const OF_DURATION: f64 = 1.0 / 24.0;
const OF_SWING: f64 = 1.0 / 16.0;
const OF_CURRENT: f64 = 0.08;
/// A log of more bins than these windows hold, by half, is followed in detail only within them.
const WINDOWS: usize = 20;
const WINDOW_BINS: usize = 30;
/// Up to this many rows, the fine course has each of them.
const FEW_ROWS: usize = 3000;

/// The mean voltage of some rows.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub voltage: f64,
    pub rows: usize,
}

#[derive(Clone, Debug)]
pub struct BinnedLog {
    /// The first is the first row, which no leg leads to.
    pub observations: Vec<Observation>,
    /// How many of them set the start.
    pub opening: usize,
    /// Few and never long, for the many trials.
    pub sketch: Vec<Segment>,
    /// With all of the current's detail, to correct the sketch by.
    pub fine: Vec<Segment>,
    pub has_windows: bool,
}

impl BinnedLog {
    pub fn new(record: &Record) -> Self {
        let bins = bins(record, record.samples.len());
        let has_windows = 2 * bins.len() > 3 * WINDOWS * WINDOW_BINS;
        let first = Observation { voltage: record.samples[0].voltage, rows: 1 };
        let mut course =
            Self { observations: vec![first], opening: 1, sketch: Vec::new(), fine: Vec::new(), has_windows };
        let mut next = 0;
        for window in windows(bins.len(), has_windows) {
            course.pass_over(record, &bins[next..window.start]);
            bins[window.clone()].iter().for_each(|bin| course.observe(record, bin.clone()));
            next = window.end;
        }
        course.sketch = with_short_legs_after_steps(&course.sketch, record);
        course
    }

    fn observe(&mut self, record: &Record, bin: Range<usize>) {
        let seen = record.is_scored(bin.start).then_some(self.observations.len());
        if seen.is_some() {
            let sum: f64 = record.samples[bin.clone()].iter().map(|sample| sample.voltage).sum();
            self.observations.push(Observation { voltage: sum / bin.len() as f64, rows: bin.len() });
            self.opening += usize::from(bin.end <= record.opening_rows);
        }
        let legs = legs_of(record, bin.clone(), seen);
        if record.samples.len() <= FEW_ROWS {
            let part = seen.map(|index| (index, 1.0 / bin.len() as f64));
            bin.flat_map(|row| record.legs_to(row, part)).for_each(|leg| push(&mut self.fine, leg));
        } else {
            legs.iter().for_each(|&leg| push(&mut self.fine, leg));
        }
        legs.into_iter().for_each(|leg| push(&mut self.sketch, leg));
    }

    /// Between windows the sketch keeps only the charge, in ever shorter legs toward the window that follows.
    fn pass_over(&mut self, record: &Record, bins: &[Range<usize>]) {
        let legs: Vec<Segment> = bins.iter().flat_map(|bin| legs_of(record, bin.clone(), None)).collect();
        legs.iter().for_each(|&leg| push(&mut self.fine, leg));
        for run in legs.chunk_by(|a, b| matches!((a.pull, b.pull), (Excitation::Ramp { .. }, Excitation::Ramp { .. })))
        {
            let mut rest = run;
            while !rest.is_empty() {
                let (part, start) = (rest.len().div_ceil(2), self.sketch.last().map_or(0.0, |last| last.time));
                self.sketch.extend(merged(start, rest[..part].iter().copied()));
                rest = &rest[part..];
            }
        }
    }
}

/// One leg for each bin of the rows before `end`, with nothing seen.
pub fn coarse(record: &Record, end: usize) -> Vec<Segment> {
    bins(record, end).into_iter().flat_map(|bin| legs_of(record, bin, None)).collect()
}

/// All rows after the first, up to `end`.
fn bins(record: &Record, end: usize) -> Vec<Range<usize>> {
    let (samples, largest) = (&record.samples, record.largest_current);
    let currents: Vec<f64> = samples.iter().map(|sample| sample.current).collect();
    // A second difference has 2.4 times the noise, so this is five of its deviations.
    let step = (12.0 * noise(&currents)).clamp(0.002 * largest, 0.3 * largest);
    let is_a_step = |row: usize| {
        let change = |k: usize| if k == 0 { 0.0 } else { currents[k] - currents[k - 1] };
        let is_sudden = (change(row) - change(row - 1)).abs() > step && change(row).abs() > change(row - 1).abs();
        is_sudden || record.is_scored(row) != record.is_scored(row - 1) && row > record.first_scored
    };
    let (mut bins, mut first, mut stepped_at) = (Vec::new(), 1, 0.0);
    while first < end {
        if is_a_step(first) {
            stepped_at = samples[first - 1].time;
        }
        let from = samples[first];
        let longest = (SINCE_STEP * (from.time - stepped_at)).min(OF_DURATION * record.duration());
        let belongs = |&row: &usize| {
            samples[row].time - from.time <= longest
                && (samples[row].voltage - from.voltage).abs() <= OF_SWING * record.swing() + 6.0 * record.noise
                && (currents[row] - from.current).abs() <= (OF_CURRENT * largest).max(0.7 * step)
                && !is_a_step(row)
                && ![record.opening_rows, record.first_scored].contains(&row)
        };
        let next = first + 1 + (first + 1..end).take_while(belongs).count();
        bins.push(first..next);
        first = next;
    }
    bins
}

/// Closer together at the start, where the cell is furthest from a steady cycle.
fn windows(bins: usize, has_windows: bool) -> Vec<Range<usize>> {
    if !has_windows {
        return std::iter::once(0..bins).collect();
    }
    let spare = (bins - WINDOWS * WINDOW_BINS) as f64;
    let start = |k: usize| k * WINDOW_BINS + (spare * (k as f64 / (WINDOWS - 1) as f64).powi(2)) as usize;
    (0..WINDOWS).map(|k| start(k)..start(k) + WINDOW_BINS).collect()
}

/// A bin's legs. If it is the observation `seen`, they stop at its two times.
fn legs_of(record: &Record, bin: Range<usize>, seen: Option<usize>) -> Vec<Segment> {
    let (rows, start) = (&record.samples[bin.clone()], record.samples[bin.start - 1].time);
    if let [_] = rows {
        return record.legs_to(bin.start, seen.map(|index| (index, 1.0))).collect();
    }
    let Some(whole) = merged(start, bin.flat_map(|row| record.legs_to(row, None))) else { return Vec::new() };
    let (Some(index), Excitation::Ramp { from, to }) = (seen, whole.pull) else { return vec![whole] };
    let mean = rows.iter().map(|row| row.time).sum::<f64>() / rows.len() as f64;
    let deviation = (rows.iter().map(|row| (row.time - mean).powi(2)).sum::<f64>() / rows.len() as f64).sqrt();
    let times = [start, (mean - deviation).max(rows[0].time), (mean + deviation).min(whole.time), whole.time];
    let current = |time: f64| from + (to - from) * (time - start) / (whole.time - start).max(f64::MIN_POSITIVE);
    let leg = |k: usize| Segment {
        time: times[k],
        pull: Excitation::Ramp { from: current(times[k - 1]), to: current(times[k]) },
        seen: (k < 3).then_some((index, 0.5)),
        ..whole
    };
    let has_a_rest = times[3] - times[2] > 1e-6 * (times[3] - start);
    (1..if has_a_rest { 4 } else { 3 }).map(leg).collect()
}

/// Adds a leg, in place of an unseen one before it that it only continues.
fn push(legs: &mut Vec<Segment>, leg: Segment) {
    let is_steady = matches!(leg.pull, Excitation::Ramp { from, to } if from == to);
    legs.pop_if(|last| {
        is_steady && last.seen.is_none() && last.pull == leg.pull && last.temperature == leg.temperature
    });
    legs.push(leg);
}

/// The one ramp that moves the same charge Q as some legs, and keeps the same ∫ q dt, which slow branches feel. Legs
/// that hold a voltage become one that holds the last.
fn merged(start: f64, legs: impl Iterator<Item = Segment>) -> Option<Segment> {
    let (mut charge, mut moment, mut last, mut is_steady) = (0.0, 0.0, None::<Segment>, true);
    for leg in legs {
        if let Excitation::Ramp { from, to } = leg.pull {
            let length = leg.time - last.map_or(start, |last| last.time);
            moment += length * (charge + length * (2.0 * from + to) / 6.0);
            charge += length * (from + to) / 2.0;
            is_steady &= from == to && last.is_none_or(|last| last.pull == leg.pull);
        }
        last = Some(leg);
    }
    let last = Segment { seen: None, ..last? };
    let length = last.time - start;
    if is_steady || length <= 0.0 {
        return Some(last);
    }
    let from = 6.0 * moment / (length * length) - 2.0 * charge / length;
    Some(Segment { pull: Excitation::Ramp { from, to: 2.0 * charge / length - from }, ..last })
}

/// A leap follows a mode that is much faster than itself only roughly, so the one after a step is taken in three.
pub fn with_short_legs_after_steps(legs: &[Segment], record: &Record) -> Vec<Segment> {
    let (mut all, mut time, mut flowing) = (Vec::with_capacity(legs.len()), 0.0, Some(0.0));
    for &leg in legs {
        let steps = match (leg.pull, flowing) {
            (Excitation::Ramp { from, .. }, Some(before)) => (from - before).abs() > 0.2 * record.largest_current,
            (Excitation::Hold(_), None) => false,
            _ => true,
        };
        let shares: &[f64] = if steps && leg.time > time { &[0.0, 0.15, 0.45, 1.0] } else { &[0.0, 1.0] };
        for pair in shares.windows(2) {
            let pull = match leg.pull {
                Excitation::Ramp { from, to } => {
                    Excitation::Ramp { from: from + pair[0] * (to - from), to: from + pair[1] * (to - from) }
                }
                hold => hold,
            };
            all.push(match pair[1] < 1.0 {
                true => Segment { time: time + pair[1] * (leg.time - time), pull, seen: None, ..leg },
                false => Segment { pull, ..leg },
            });
        }
        time = leg.time;
        flowing = if let Excitation::Ramp { to, .. } = leg.pull { Some(to) } else { None };
    }
    all
}
