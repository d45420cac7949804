//! A log's voltage as straight lines.
//!
//! A cell turns any noise in the voltage that drives it into a large current, so it is driven by these lines and not by
//! the rows.

use super::segment::Excitation;
use scspice_common::Line;
use scspice_measure::Sample;
use std::ops::Range;

/// Two pieces meet without a jump if their lines are this many tolerances apart at most.
const MAX_GAP: f64 = 3.0;

/// Rows whose voltage lies on one straight line.
#[derive(Clone, Debug)]
pub struct Piece {
    pub rows: Range<usize>,
    /// The voltage in V against the time in s.
    pub line: Line,
}

/// A corner of a waveform. A jump is two corners at one time.
#[derive(Clone, Copy, Debug)]
pub struct Corner {
    /// The time, in s.
    pub time: f64,
    /// The voltage, in V.
    pub voltage: f64,
}

/// A voltage that runs straight from corner to corner.
#[derive(Clone, Debug, Default)]
pub struct Waveform {
    pub corners: Vec<Corner>,
}

impl Piece {
    fn through(samples: &[Sample], rows: Range<usize>) -> Self {
        Self { line: Line::through(samples[rows.clone()].iter().map(|row| (row.time, row.voltage))), rows }
    }

    /// How far the voltage moves along the piece, in V.
    pub fn travel(&self, samples: &[Sample]) -> f64 {
        (self.line.slope * (samples[self.rows.end - 1].time - samples[self.rows.start].time)).abs()
    }
}

/// Divides the rows into pieces that are straight within `tolerance` V.
pub fn straight_pieces(samples: &[Sample], tolerance: f64) -> Vec<Piece> {
    let mut pieces: Vec<Piece> = Vec::new();
    let mut start = 0;
    while start < samples.len() {
        let end = start + straight_row_count(&samples[start..], tolerance);
        pieces.push(Piece::through(samples, start..end));
        start = end;
    }
    // A piece runs on past a corner until the tolerance is used up, so those rows go to the next one.
    for _ in 0..2 {
        for next in 1..pieces.len() {
            let (before, after) = (pieces[next - 1].clone(), pieces[next].clone());
            let Some(time) = crossing(samples, &before, &after, tolerance) else { continue };
            let rows = before.rows.start..after.rows.end;
            let boundary = rows.start + samples[rows.clone()].partition_point(|row| row.time <= time);
            pieces[next - 1] = Piece::through(samples, rows.start..boundary);
            pieces[next] = Piece::through(samples, boundary..rows.end);
        }
    }
    pieces
}

/// How many of the first rows lie within `tolerance` V of one line through the very first.
fn straight_row_count(samples: &[Sample], tolerance: f64) -> usize {
    let (first, mut lowest_slope, mut highest_slope) = (samples[0], f64::MIN, f64::MAX);
    let mut is_in_line = |row: &&Sample| {
        let (elapsed, change) = (row.time - first.time, row.voltage - first.voltage);
        if elapsed <= 0.0 {
            return change.abs() <= tolerance;
        }
        lowest_slope = lowest_slope.max((change - tolerance) / elapsed);
        highest_slope = highest_slope.min((change + tolerance) / elapsed);
        lowest_slope <= highest_slope
    };
    samples.iter().take_while(&mut is_in_line).count().max(1)
}

/// The time in s at which the lines of two neighbouring pieces cross, if that is near where the pieces meet.
fn crossing(samples: &[Sample], before: &Piece, after: &Piece, tolerance: f64) -> Option<f64> {
    let (last_time, next_time) = (samples[before.rows.end - 1].time, samples[after.rows.start].time);
    let gap = after.line.at(last_time) - before.line.at(last_time);
    let time = last_time + gap / (before.line.slope - after.line.slope);
    let middle = |piece: &Piece| (samples[piece.rows.start].time + samples[piece.rows.end - 1].time) / 2.0;
    let is_near = (last_time..=next_time).contains(&time) || gap.abs() <= MAX_GAP * tolerance;
    (is_near && middle(before) < time && time < middle(after)).then_some(time)
}

impl Waveform {
    /// Joins pieces that are straight within `tolerance` V. A jump is taken to come right after the row before it.
    pub fn of_pieces(samples: &[Sample], pieces: &[Piece], tolerance: f64) -> Self {
        let on = |piece: &Piece, time: f64| Corner { time, voltage: piece.line.at(time) };
        let mut corners = Vec::from_iter(pieces.first().map(|first| on(first, samples[0].time)));
        for (before, after) in pieces.iter().zip(pieces.iter().skip(1)) {
            let (last, next) = (samples[before.rows.end - 1], samples[after.rows.start]);
            let interval = next.time - last.time;
            if let Some(time) = crossing(samples, before, after, tolerance) {
                let is_at_the_row = (time - last.time).abs() < 1e-6 * interval;
                corners.push(on(before, if is_at_the_row { last.time } else { time }));
                continue;
            }
            let steepest = before.line.slope.abs().max(after.line.slope.abs());
            let is_jump = (next.voltage - last.voltage).abs() > 2.0 * steepest * interval + MAX_GAP * tolerance;
            corners.extend([on(before, last.time), on(after, if is_jump { last.time } else { next.time })]);
        }
        corners.extend(pieces.last().map(|last| on(last, samples[last.rows.end - 1].time)));
        Self { corners }
    }

    /// The corners from the time `start` up to, but not at, the time `end`.
    pub fn corners_within(&self, start: f64, end: f64) -> &[Corner] {
        let position = |time: f64| self.corners.partition_point(|corner| corner.time < time);
        &self.corners[position(start)..position(end).max(position(start))]
    }

    /// The ramps from the time `start` to the time `end`, each with the time at which it ends. There is at least one.
    pub fn ramps(&self, start: f64, end: f64) -> Vec<(f64, Excitation)> {
        let mut ramps = Vec::new();
        let mut time = start;
        let mut next = self.corners.partition_point(|corner| corner.time <= start).clamp(1, self.corners.len() - 1);
        loop {
            let (before, after) = (self.corners[next - 1], self.corners[next]);
            let is_last = after.time >= end || next + 1 == self.corners.len();
            let ramp_end = if is_last { end } else { after.time };
            if ramp_end > time || is_last {
                let [from, to] = [time, ramp_end].map(|time| between(before, after, time));
                ramps.push((ramp_end, Excitation::VoltageRamp { from, to }));
                time = ramp_end;
            }
            if is_last {
                return ramps;
            }
            next += 1;
        }
    }
}

/// The voltage at a time on the line through two corners, in V.
fn between(before: Corner, after: Corner, time: f64) -> f64 {
    if after.time <= before.time {
        return after.voltage;
    }
    before.voltage + (after.voltage - before.voltage) * (time - before.time) / (after.time - before.time)
}
