//! Where a load starts and ends, from the voltage alone.
//!
//! A change of current is abrupt: the voltage steps, or its slope breaks. A bend of C(v), however deep, is gradual.

use super::turning_points::turning_rows;
use crate::measurement::Sample;
use crate::statistics::{median, noise};

/// A slope has broken if one side is this small a part of the other.
const BREAK: f64 = 0.15;
/// A movement is seen if it is this many times the noise.
const SEEN: f64 = 8.0;
/// A load may take this many rows to reach its current, and this time in s.
const RISING_ROWS: usize = 4;
const RISING_TIME: f64 = 0.5;
/// A load runs out of voltage only below this part of where it started.
const DROPOUT_BELOW: f64 = 0.35;

/// Rows under one current.
#[derive(Clone, Copy, Debug)]
pub struct Leg {
    /// The last row before it flows.
    pub start: usize,
    /// The last row in which it does.
    pub end: usize,
    /// 1 for a charge, and −1 for a discharge.
    pub direction: f64,
    /// Whether it ends because the load has run out of voltage.
    pub drops_out: bool,
}

/// How far the voltage has gone one way, against time. Both start at zero.
struct Travel {
    times: Vec<f64>,
    distances: Vec<f64>,
    noise: f64,
}

/// Each stretch from one turn to the next, whole.
pub fn between_turns(samples: &[Sample]) -> Vec<Leg> {
    let voltages: Vec<f64> = samples.iter().map(|sample| sample.voltage).collect();
    let leg = |pair: &[usize]| {
        let direction = (voltages[pair[1]] - voltages[pair[0]]).signum();
        Leg { start: pair[0], end: pair[1], direction, drops_out: false }
    };
    turning_rows(&voltages).windows(2).map(leg).collect()
}

/// The stretches under load, without the rests and holds before and after them.
pub fn loaded(samples: &[Sample]) -> Vec<Leg> {
    let noise = noise(&samples.iter().map(|sample| sample.voltage).collect::<Vec<_>>());
    let all = between_turns(samples);
    let travels: Vec<Travel> = all.iter().map(|leg| Travel::new(samples[leg.start..=leg.end].iter(), noise)).collect();
    let is_recovery = |k: usize| {
        let neighbours = [k.checked_sub(1), Some(k + 1)].into_iter().filter_map(|other| travels.get(other?));
        neighbours.into_iter().any(|other| travels[k].is_recovery_beside(other))
    };
    let kept: Vec<usize> = (0..all.len()).filter(|&k| !is_recovery(k)).collect();
    let trimmed = |&k: &usize| {
        let (leg, travel) = (all[k], &travels[k]);
        let dropout = travel.dropout(samples[leg.start].voltage, leg.direction).filter(|_| kept.last() == Some(&k));
        let loaded = without_flat_ends(samples, leg, noise);
        match dropout.map(|row| leg.start + row) {
            Some(end) if loaded.start + 2 < end => Leg { end, drops_out: true, ..loaded },
            Some(_) => leg,
            None => loaded,
        }
    };
    kept.iter().map(trimmed).collect()
}

/// A leg without the rests and holds before and after it, for a load that cannot drop out.
pub fn without_flat_ends(samples: &[Sample], leg: Leg, noise: f64) -> Leg {
    let start = leg.start + Travel::new(samples[leg.start..=leg.end].iter(), noise).onset(true);
    let start = last_row_before_the_step(samples, Leg { start, ..leg }, noise);
    if start + 2 >= leg.end {
        return leg;
    }
    // Beside a large resistive step, all that follows it would look flat.
    let end = end_before_a_hold(samples, Leg { start: start + 1, ..leg }, noise);
    if start + 2 < end { Leg { start, end, ..leg } } else { leg }
}

/// Noise can make the last rows of a rest pass for the start of a load. A clear step just after them settles that.
fn last_row_before_the_step(samples: &[Sample], leg: Leg, noise: f64) -> usize {
    let travel = |from: usize, to: usize| leg.direction * (samples[to].voltage - samples[from].voltage);
    let is_before_the_step = |&row: &usize| {
        let step = travel(row, row + 1);
        travel(leg.start, row) < 4.0 * noise && step > 8.0 * noise && step > 2.0 * travel(row + 1, row + 2).abs()
    };
    (leg.start..leg.end.saturating_sub(1)).take(4).find(is_before_the_step).unwrap_or(leg.start)
}

fn end_before_a_hold(samples: &[Sample], leg: Leg, noise: f64) -> usize {
    leg.end - Travel::new(samples[leg.start..=leg.end].iter().rev(), noise).onset(false)
}

/// The middle voltage and the size of the slope, in V/s, between each two `shares` of a leg's way after its resistive
/// step. None if its rows are too few or too noisy to show a shape.
pub fn slopes(samples: &[Sample], leg: Leg, shares: &[f64], noise: f64) -> Option<Vec<(f64, f64)>> {
    let rows = samples.get(leg.start + 1..=leg.end).filter(|rows| rows.len() > shares.len())?;
    let travel = Travel::new(rows.iter(), noise);
    let between = |pair: &[f64]| {
        let voltage = rows[0].voltage + leg.direction * travel.whole() * (pair[0] + pair[1]) / 2.0;
        (voltage, travel.slope(pair[0], pair[1]))
    };
    (travel.whole() > 5.0 * SEEN * noise).then(|| shares.windows(2).map(between).collect())
}

/// Whether the voltage steps between the first rows, beyond what the later ones lead to.
pub fn starts_with_a_step(samples: &[Sample], noise: f64) -> bool {
    let steps_within = |rows: usize| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|k| samples.get(k * rows));
        let (a, b, c, d) = (a?, b?, c?, d?);
        let slope =
            |from: &Sample, to: &Sample| (to.voltage - from.voltage) / (to.time - from.time) * a.current.signum();
        // A relaxation flattens by about the same factor from one stretch to the next.
        let expected = slope(b, c).max(0.0) * (slope(b, c) / slope(c, d)).clamp(1.0, 2.0);
        Some((slope(a, b) - 1.05 * expected) * (b.time - a.time) > 5.0 * noise + 1e-9 * a.voltage.abs())
    };
    let may_still_rise = samples.get(3).is_some_and(|row| row.time - samples[0].time < RISING_TIME);
    steps_within(1) == Some(true) || (may_still_rise && steps_within(3) == Some(true))
}

/// Whether evenly spaced rows start with a step that no relaxation could make. One as t^0.3 or flatter moves under
/// five times as far in its first three rows as in the next three.
pub fn starts_with_a_sure_step(samples: &[Sample], noise: f64) -> bool {
    let [first, _, _, middle, _, _, last, ..] = samples else { return false };
    let is_even = ((last.time - middle.time) / (middle.time - first.time) - 1.0).abs() < 0.2;
    let later = (last.voltage - middle.voltage).abs();
    is_even && (middle.voltage - first.voltage).abs() > (5.5 * later).max(SEEN * noise)
}

impl Travel {
    fn new<'a>(rows: impl DoubleEndedIterator<Item = &'a Sample> + Clone, noise: f64) -> Self {
        let ends = rows.clone().next().zip(rows.clone().next_back());
        let along = |(first, last): (&Sample, &Sample), row: &Sample| {
            ((row.time - first.time).abs(), (row.voltage - first.voltage) * (last.voltage - first.voltage).signum())
        };
        let (times, distances) = rows.filter_map(|row| Some(along(ends?, row))).unzip();
        Self { times, distances, noise }
    }

    fn last(&self) -> usize {
        self.times.len() - 1
    }

    fn whole(&self) -> f64 {
        self.distances[self.last()]
    }

    /// The first row from `from` on that has come this far.
    fn row_at(&self, distance: f64, from: usize) -> usize {
        (from..self.last()).find(|&k| self.distances[k] >= distance).unwrap_or(self.last())
    }

    /// When a share of the whole way is first passed.
    fn time_at(&self, share: f64) -> f64 {
        let (goal, Self { times, distances, .. }) = (share * self.whole(), self);
        let row = self.row_at(goal, 1);
        let part = (goal - distances[row - 1]) / (distances[row] - distances[row - 1]);
        times[row - 1] + if part.is_nan() { 0.0 } else { part.clamp(0.0, 1.0) * (times[row] - times[row - 1]) }
    }

    /// In V/s, between two shares of the whole way.
    fn slope(&self, from: f64, to: f64) -> f64 {
        (to - from) * self.whole() / (self.time_at(to) - self.time_at(from))
    }

    /// Whether this is a cell at rest that springs back from `other`: it goes less far, and comes to a stop.
    fn is_recovery_beside(&self, other: &Self) -> bool {
        let duration = self.times[self.last()];
        let half = self.times.partition_point(|&time| time <= duration / 2.0).saturating_sub(1);
        let late_slope = (self.whole() - self.distances[half]) / (duration - self.times[half]);
        let is_only_a_step = self.last() < 3 && self.whole() < 0.2 * other.whole();
        1.5 * self.whole() < other.whole() && (late_slope < 0.25 * other.slope(0.6, 0.9) || is_only_a_step)
    }

    /// The last row of a flat start, or 0. With `may_step`, a resistive step marks it too.
    fn onset(&self, may_step: bool) -> usize {
        let (middle, mut slope) = (self.row_at(self.whole() / 2.0, 0), self.slope(0.5, 0.7));
        // Against half the slope under load, the voltage falls behind while at rest and gains after. The slope at
        // the start can be far below the one in the middle, so ever smaller ones are tried.
        for _ in 0..6 {
            slope /= 2.0;
            let lead = |k: usize| self.distances[k] - slope * self.times[k];
            let furthest_behind = (0..=middle).min_by(|&a, &b| lead(a).total_cmp(&lead(b))).unwrap_or(0);
            // A rest that follows a load starts with a step of its own, and so with a lead.
            let (mut best_lead, mut longest_fall) = (0f64, (0.0, 0));
            for k in 0..=middle {
                best_lead = best_lead.max(lead(k));
                if best_lead - lead(k) > longest_fall.0 {
                    longest_fall = (best_lead - lead(k), k);
                }
            }
            for row in [longest_fall.1, furthest_behind] {
                match self.step_near(row).filter(|&step| may_step && !self.moves_before(step)) {
                    Some(step) => return step,
                    None if row == 0 || self.breaks_at(row) => return row,
                    None => {}
                }
            }
        }
        0
    }

    /// The row before a resistive step. Noise can put an estimate a little early.
    fn step_near(&self, row: usize) -> Option<usize> {
        let step = |k: usize| self.distances[k + 1] - self.distances[k];
        let near = row..(row + 10 + self.last() / 200).min(self.last());
        let largest = near.clone().map(step).fold(0.0, f64::max);
        let usual = median((row..self.last()).take(50).map(|k| step(k).abs()))?;
        let first = near.clone().find(|&k| step(k) > 0.3 * largest)?;
        // Rows that are further apart move further with no step at all.
        let is_a_gap =
            first > 0 && self.times[first + 1] - self.times[first] > 2.0 * (self.times[first] - self.times[first - 1]);
        (largest > (6.0 * usual).max(SEEN * self.noise) && !is_a_gap).then_some(first)
    }

    /// The slope after the row `row`, and the distance and time of a stretch that is as long and ends at row `end`.
    fn round(&self, row: usize, end: usize) -> (f64, f64, f64) {
        let Self { times, distances, .. } = self;
        let reach = (0.02 * self.whole()).max(3.0 * SEEN * self.noise);
        let after = self.row_at(distances[row] + reach, (row + 1).min(self.last()));
        let length = times[after] - times[row];
        let before = times.partition_point(|&time| time < times[end] - length).min(end.saturating_sub(1));
        ((distances[after] - distances[row]) / length, distances[end] - distances[before], times[end] - times[before])
    }

    fn breaks_at(&self, row: usize) -> bool {
        let (slope, distance, time) = self.round(row, row);
        slope * self.times[row] > SEEN * self.noise && distance < BREAK * slope * time
    }

    /// Whether the voltage moves before a step much as it does after, so that the step is a glitch.
    fn moves_before(&self, step: usize) -> bool {
        let (slope, distance, time) = self.round((step + 3).min(self.last() - 1), step);
        step > RISING_ROWS && distance > (0.5 * slope * time).max(SEEN * self.noise)
    }

    /// The last row at full current, if the load runs out of voltage. It then acts as a resistor, so the slope fades
    /// with the voltage, which no bend of C(v) does.
    fn dropout(&self, from_voltage: f64, direction: f64) -> Option<usize> {
        const LEVELS: usize = 100;
        if self.last() < 20 || from_voltage * direction >= 0.0 {
            return None;
        }
        let times: Vec<f64> = (0..=LEVELS).map(|level| self.time_at(level as f64 / LEVELS as f64)).collect();
        let pace = |level: usize, over: usize| (times[level + over] - times[level]) / over as f64;
        let usual = |level: usize| pace(level - 12, 10);
        let slows =
            |&level: &usize| pace(level, LEVELS - level) > 1.5 * usual(level) && pace(level, 1) > 1.12 * usual(level);
        let slowed = (LEVELS / 2..LEVELS).rev().take_while(|level| slows(level) || *level > LEVELS - 3);
        let level = slowed.filter(slows).last()?;
        let voltage = |level: f64| from_voltage.abs() - self.whole() * level / LEVELS as f64;
        let left = voltage(LEVELS as f64 - 0.5).max(0.0) / voltage(level as f64);
        let has_faded = usual(level) / pace(LEVELS - 1, 1) < 1.3 * left + 0.1;
        let is_low = (0.0..DROPOUT_BELOW * from_voltage.abs()).contains(&voltage(level as f64));
        (is_low && has_faded).then(|| self.row_at(self.whole() * (level - 3) as f64 / LEVELS as f64, 0))
    }
}
