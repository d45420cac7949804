//! Reduces a log to far fewer segments than it has rows.
//!
//! Rows are averaged in bins, which widen with the time since the current last stepped. A bin keeps its rows' charge.
//! The model is evaluated at the two times t̄ ± σ of a bin's rows, because for any parabola the mean of those two values
//! equals the mean over the rows.

use super::Record;
use super::segment::{Contribution, Excitation, Segment, end_time};
use scspice_measure::Sample;
use std::ops::Range;

/// A bin lasts at most this share of the time since the current last stepped.
const MAX_SHARE_OF_TIME_SINCE_STEP: f64 = 0.5;
/// A bin lasts at most this share of the log's duration.
const MAX_SHARE_OF_DURATION: f64 = 1.0 / 24.0;
/// Within a bin the voltage changes by at most this share of the log's swing.
const MAX_SHARE_OF_SWING: f64 = 1.0 / 16.0;
/// Within a bin the current changes by at most this share of the log's peak current.
const MAX_SHARE_OF_PEAK_CURRENT: f64 = 0.08;
/// A long log is observed only within this many windows, if it has over 1.5 times as many bins as they hold.
const WINDOW_COUNT: usize = 20;
/// Sweeps repeat themselves, and no error of the charge builds up in them, so they need fewer windows.
const SWEEP_WINDOW_COUNT: usize = 8;
const BINS_PER_WINDOW: usize = 30;
/// The reference simulation follows every single row of a log with at most this many rows.
const MAX_UNBINNED_ROWS: usize = 3000;

/// The mean response of some rows.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    /// The mean voltage, in V. In rows that are replayed by their voltage, it is the mean current times [`Record::ohms`].
    pub voltage: f64,
    /// How many rows were averaged.
    pub rows: usize,
}

/// A log as the optimiser sees it: a few averaged voltages, and the segments that lead to them.
#[derive(Clone, Debug)]
pub struct BinnedLog {
    /// The first observation is the log's first row, which no segment leads to.
    pub observations: Vec<Observation>,
    /// How many of the first observations set the cell's initial voltage.
    pub initial_count: usize,
    /// The few segments that the optimiser's many simulations follow, with one step each.
    pub surrogate_segments: Vec<Segment>,
    /// The segments with all of the current's detail, by whose simulation the surrogate is corrected.
    pub reference_segments: Vec<Segment>,
    /// Whether the log is so long that its voltage is observed only within windows.
    pub has_windows: bool,
}

impl BinnedLog {
    pub fn new(record: &Record) -> Self {
        let bins = bins(record, record.samples.len());
        let window_count = if record.is_voltage_driven_throughout() { SWEEP_WINDOW_COUNT } else { WINDOW_COUNT };
        let has_windows = 2 * bins.len() > 3 * window_count * BINS_PER_WINDOW;
        let all_bins = 0..bins.len();
        let windows = if has_windows { windows(bins.len(), window_count) } else { vec![all_bins] };
        let mut binned = Self {
            observations: vec![Observation { voltage: record.first_voltage(), rows: 1 }],
            initial_count: 1,
            surrogate_segments: Vec::new(),
            reference_segments: Vec::new(),
            has_windows,
        };
        let mut next_bin = 0;
        for window in windows {
            binned.add_unobserved_bins(record, &bins[next_bin..window.start]);
            next_bin = window.end;
            for bin in &bins[window] {
                binned.add_observed_bin(record, bin.clone());
            }
        }
        binned.surrogate_segments = split_after_steps(&binned.surrogate_segments, record);
        binned
    }

    fn add_observed_bin(&mut self, record: &Record, bin: Range<usize>) {
        let (mut observation, ohms, bin_rows) = (None, record.ohms(bin.start), bin.len());
        if record.is_scored(bin.start) {
            observation = Some(self.observations.len());
            let response = |sample: &Sample| ohms.map_or(sample.voltage, |ohms| ohms * sample.current);
            let sum: f64 = record.samples[bin.clone()].iter().map(response).sum();
            self.observations.push(Observation { voltage: sum / bin.len() as f64, rows: bin.len() });
            if bin.end <= record.initial_rows {
                self.initial_count += 1;
            }
        }
        let whole = observation.map(|observation| Contribution { observation, weight: ohms.unwrap_or(1.0) });
        let segments = segments_of_bin(record, bin.clone(), whole);
        if record.samples.len() <= MAX_UNBINNED_ROWS {
            let contribution = whole.map(|whole| Contribution { weight: whole.weight / bin.len() as f64, ..whole });
            extend_joined(&mut self.reference_segments, bin.flat_map(|row| record.segments_to(row, contribution)));
        } else {
            extend_joined(&mut self.reference_segments, segments.iter().copied());
        }
        match whole.filter(|_| ohms.is_some() && bin_rows > 1) {
            Some(whole) => self.add_ramp_at_its_middle(&segments, whole),
            None => extend_joined(&mut self.surrogate_segments, segments),
        }
    }

    /// Under a ramp of the voltage the current bends little, so the surrogate takes one step to the middle of each bin.
    /// The `segments` are the bin's, with its times t̄ ± σ first.
    fn add_ramp_at_its_middle(&mut self, segments: &[Segment], whole: Contribution) {
        let [early, late, ..] = segments[..] else { return };
        let middle = Segment {
            end_time: (early.end_time + late.end_time) / 2.0,
            excitation: late.excitation.portion(0.0, 0.5),
            contribution: Some(whole),
            ..late
        };
        let second_half = Segment { excitation: late.excitation.portion(0.5, 1.0), contribution: None, ..late };
        // The second half of the bin before is on the same line, since a corner has a bin of its own.
        let leftover = self.surrogate_segments.pop_if(|last| last.contribution.is_none() && continues(last, &early));
        let to_middle = merged(0.0, leftover.into_iter().chain([early, middle]));
        self.surrogate_segments.extend(to_middle.map(|segment| Segment { contribution: Some(whole), ..segment }));
        self.surrogate_segments.extend(merged(0.0, [second_half].into_iter().chain(segments.get(2).copied())));
    }

    /// Between windows the surrogate keeps only the charge, in segments that shorten toward the next window.
    fn add_unobserved_bins(&mut self, record: &Record, bins: &[Range<usize>]) {
        let segments: Vec<Segment> = bins.iter().flat_map(|bin| segments_of_bin(record, bin.clone(), None)).collect();
        extend_joined(&mut self.reference_segments, segments.iter().copied());
        let is_ramp = |segment: &Segment| matches!(segment.excitation, Excitation::CurrentRamp { .. });
        for mut remaining in segments.chunk_by(|a, b| (is_ramp(a) && is_ramp(b)) || continues(a, b)) {
            while !remaining.is_empty() {
                let (first_half, second_half) = remaining.split_at(remaining.len().div_ceil(2));
                let start_time = end_time(&self.surrogate_segments);
                self.surrogate_segments.extend(merged(start_time, first_half.iter().copied()));
                remaining = second_half;
            }
        }
    }
}

/// Whether two segments are ramps of the voltage, of which the second goes on the way of the first.
fn continues(first: &Segment, second: &Segment) -> bool {
    let (Excitation::VoltageRamp { from, to }, Excitation::VoltageRamp { from: next_from, to: next_to }) =
        (first.excitation, second.excitation)
    else {
        return false;
    };
    (to - next_from).abs() <= 1e-12 * to.abs() && (to - from).signum() == (next_to - next_from).signum()
}

/// The segments of the binned rows before `end_row`. None of them contributes to an observation.
pub fn unobserved_segments(record: &Record, end_row: usize) -> Vec<Segment> {
    bins(record, end_row).into_iter().flat_map(|bin| segments_of_bin(record, bin, None)).collect()
}

/// Divides the rows after the first and before `end_row` into bins.
fn bins(record: &Record, end_row: usize) -> Vec<Range<usize>> {
    let (samples, peak_current) = (&record.samples, record.peak_current);
    let currents: Vec<f64> = samples.iter().map(|sample| sample.current).collect();
    // A second difference has 2.4 times the noise of one row, so this is five of its standard deviations.
    let min_step = (12.0 * record.current_noise).clamp(0.002 * peak_current, 0.3 * peak_current);
    let is_step = |row: usize| {
        let change = |row: usize| if row == 0 { 0.0 } else { currents[row] - currents[row - 1] };
        let is_sudden = (change(row) - change(row - 1)).abs() > min_step && change(row).abs() > change(row - 1).abs();
        is_sudden
            || (record.is_scored(row) != record.is_scored(row - 1) && row > record.first_scored)
            || record.is_voltage_driven(row) != record.is_voltage_driven(row - 1)
            || record.has_corner_before(row)
            || (record.load_resistance.is_some() && (currents[row] == 0.0) != (currents[row - 1] == 0.0))
    };
    let mut bins = Vec::new();
    let mut first_row = 1;
    let mut last_step_time = 0.0;
    while first_row < end_row {
        if is_step(first_row) {
            last_step_time = samples[first_row - 1].time;
        }
        let first = samples[first_row];
        let max_duration = (MAX_SHARE_OF_TIME_SINCE_STEP * (first.time - last_step_time))
            .min(MAX_SHARE_OF_DURATION * record.duration());
        let max_voltage_change = MAX_SHARE_OF_SWING * record.swing() + 6.0 * record.voltage_noise;
        let max_current_change = (MAX_SHARE_OF_PEAK_CURRENT * peak_current).max(0.7 * min_step);
        let is_in_bin = |&row: &usize| {
            samples[row].time - first.time <= max_duration
                && (samples[row].voltage - first.voltage).abs() <= max_voltage_change
                && (currents[row] - first.current).abs() <= max_current_change
                && !is_step(row)
                && !record.has_corner_before(row - 1)
                && row != record.initial_rows
                && row != record.first_scored
        };
        let next_first_row = first_row + 1 + (first_row + 1..end_row).take_while(is_in_bin).count();
        bins.push(first_row..next_first_row);
        first_row = next_first_row;
    }
    bins
}

/// The ranges of bins that are observed in a long log.
///
/// They lie closer together at the start, where the cell is furthest from a steady cycle.
fn windows(bin_count: usize, window_count: usize) -> Vec<Range<usize>> {
    let skipped_bins = (bin_count - window_count * BINS_PER_WINDOW) as f64;
    let first_bin = |window: usize| {
        window * BINS_PER_WINDOW + (skipped_bins * (window as f64 / (window_count - 1) as f64).powi(2)) as usize
    };
    (0..window_count).map(|window| first_bin(window)..first_bin(window) + BINS_PER_WINDOW).collect()
}

/// The segments that stand for a bin. If it makes a `contribution`, two of them share that at its times t̄ ± σ.
fn segments_of_bin(record: &Record, bin: Range<usize>, contribution: Option<Contribution>) -> Vec<Segment> {
    let (rows, start_time) = (&record.samples[bin.clone()], record.samples[bin.start - 1].time);
    if rows.len() == 1 {
        return record.segments_to(bin.start, contribution);
    }
    let Some(whole) = merged(start_time, bin.flat_map(|row| record.segments_to(row, None))) else { return Vec::new() };
    let Some(contribution) = contribution else { return vec![whole] };
    let mean_time = rows.iter().map(|row| row.time).sum::<f64>() / rows.len() as f64;
    let deviation = (rows.iter().map(|row| (row.time - mean_time).powi(2)).sum::<f64>() / rows.len() as f64).sqrt();
    let early_time = (mean_time - deviation).max(rows[0].time);
    let late_time = (mean_time + deviation).min(whole.end_time);
    let duration = whole.end_time - start_time;
    let share = |time: f64| (time - start_time) / duration.max(f64::MIN_POSITIVE);
    let piece = |start_time: f64, end_time: f64, contribution| Segment {
        end_time,
        excitation: whole.excitation.portion(share(start_time), share(end_time)),
        contribution,
        ..whole
    };
    let half = Some(Contribution { weight: contribution.weight / 2.0, ..contribution });
    let (early, late) = (piece(start_time, early_time, half), piece(early_time, late_time, half));
    if whole.end_time - late_time > 1e-6 * duration {
        vec![early, late, piece(late_time, whole.end_time, None)]
    } else {
        vec![early, late]
    }
}

/// Appends segments. One that only continues the constant current of an unobserved segment replaces that segment.
fn extend_joined(segments: &mut Vec<Segment>, additions: impl IntoIterator<Item = Segment>) {
    for segment in additions {
        let is_constant = matches!(segment.excitation, Excitation::CurrentRamp { from, to } if from == to);
        segments.pop_if(|last| {
            is_constant
                && last.contribution.is_none()
                && last.excitation == segment.excitation
                && last.temperature == segment.temperature
        });
        segments.push(segment);
    }
}

/// The one ramp that moves the same charge Q as some segments, and has the same M = ∫ q dt, which slow branches feel.
///
/// Over the duration T it runs from i₀ = 6·M/T² − 2·Q/T to i₁ = 2·Q/T − i₀, in A. Ramps of the voltage become one
/// from the first voltage to the last.
fn merged(start_time: f64, segments: impl Iterator<Item = Segment>) -> Option<Segment> {
    let (mut charge, mut charge_integral) = (0.0, 0.0);
    let mut previous: Option<Segment> = None;
    let (mut is_constant, mut first_voltage) = (true, None);
    for segment in segments {
        if let Excitation::VoltageRamp { from, .. } = segment.excitation {
            first_voltage.get_or_insert(from);
        }
        if let Excitation::CurrentRamp { from, to } = segment.excitation {
            let duration = segment.end_time - previous.map_or(start_time, |previous| previous.end_time);
            charge_integral += duration * (charge + duration * (2.0 * from + to) / 6.0);
            charge += duration * (from + to) / 2.0;
            is_constant &= from == to && previous.is_none_or(|previous| previous.excitation == segment.excitation);
        }
        previous = Some(segment);
    }
    let last = Segment { contribution: None, ..previous? };
    if let (Some(from), Excitation::VoltageRamp { to, .. }) = (first_voltage, last.excitation) {
        return Some(Segment { excitation: Excitation::VoltageRamp { from, to }, ..last });
    }
    let duration = last.end_time - start_time;
    if is_constant || duration <= 0.0 {
        return Some(last);
    }
    let from = 6.0 * charge_integral / (duration * duration) - 2.0 * charge / duration;
    Some(Segment { excitation: Excitation::CurrentRamp { from, to: 2.0 * charge / duration - from }, ..last })
}

/// SDIRK2 damps fast modes inaccurately, so the first segment after a step in the excitation is split in three.
pub fn split_after_steps(segments: &[Segment], record: &Record) -> Vec<Segment> {
    let mut split = Vec::with_capacity(segments.len());
    let mut start_time = 0.0;
    let (mut previous, mut previous_rate) = (Excitation::constant_current(0.0), 0.0);
    for &segment in segments {
        let follows_step = match (previous, segment.excitation) {
            (Excitation::CurrentRamp { to: before, .. }, Excitation::CurrentRamp { from: after, .. }) => {
                (after - before).abs() > 0.2 * record.peak_current
            }
            (Excitation::VoltageRamp { to: before, .. }, Excitation::VoltageRamp { from, to }) => {
                let rate = (to - from) / (segment.end_time - start_time);
                let turns = (rate - std::mem::replace(&mut previous_rate, rate)).abs() > 0.5 * rate.abs();
                record.is_voltage_driven_throughout() && (turns || (from - before).abs() > 0.01 * record.swing())
            }
            (Excitation::Resistor(_), Excitation::Resistor(_)) => false,
            _ => true,
        };
        let cuts: &[f64] =
            if follows_step && segment.end_time > start_time { &[0.0, 0.15, 0.45, 1.0] } else { &[0.0, 1.0] };
        for (&start_share, &end_share) in cuts.iter().zip(&cuts[1..]) {
            let excitation = segment.excitation.portion(start_share, end_share);
            if end_share < 1.0 {
                let end_time = start_time + end_share * (segment.end_time - start_time);
                split.push(Segment::unobserved(end_time, excitation, segment.temperature));
            } else {
                split.push(Segment { excitation, ..segment });
            }
        }
        start_time = segment.end_time;
        previous = segment.excitation;
    }
    split
}
