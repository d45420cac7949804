//! Where a constant-current load starts and drops out, from the voltage alone.

use crate::Sample;
use crate::read::median;
use std::ops::Range;

/// The voltage's whole travel is cut into this many levels.
const LEVELS: usize = 100;

/// From the last row at rest to the last at full current.
pub fn rows(samples: &[Sample]) -> Range<usize> {
    // Travel rises under the load, whichever way that goes.
    let travel = |k: usize| (samples[k].voltage - samples[0].voltage) * samples[0].current.signum();
    let furthest = (0..samples.len()).rev().max_by(|&a, &b| travel(a).total_cmp(&travel(b))).unwrap_or(0);
    if furthest < 20 {
        return 0..if furthest < 2 { samples.len() } else { furthest + 1 };
    }
    let mut row = 0;
    let crossing = |level: usize| {
        let goal = travel(furthest) * level as f64 / LEVELS as f64;
        while row < furthest && travel(row) < goal {
            row += 1;
        }
        let before = row.saturating_sub(1);
        let fraction = ((goal - travel(before)) / (travel(row) - travel(before))).clamp(0.0, 1.0);
        (
            row,
            samples[before].time
                + if fraction.is_nan() { 0.0 } else { fraction * (samples[row].time - samples[before].time) },
        )
    };
    let crossings: Vec<(usize, f64)> = (0..=LEVELS).map(crossing).collect();
    // A load that runs out of voltage lets the rest of the way take ever longer.
    let pace = |level: usize, over: usize| (crossings[level + over].1 - crossings[level].1) / over as f64;
    let slows = |&level: &usize| {
        pace(level, LEVELS - level) > 1.5 * pace(level - 12, 10) && pace(level, 1) > 1.12 * pace(level - 12, 10)
    };
    let dropout =
        (LEVELS / 2..LEVELS).rev().take_while(|level| slows(level) || *level > LEVELS - 3).filter(slows).last();
    let end = dropout.map_or(furthest, |level| crossings[level - 3].0);
    // Against half the slope under load, travel falls while at rest and rises after.
    let slope = 0.5 * travel(furthest) / LEVELS as f64 / pace(LEVELS / 2, LEVELS / 5);
    let lag = |k: usize| travel(k) - slope * (samples[k].time - samples[0].time);
    let mut start = (0..=crossings[LEVELS / 2].0).min_by(|&a, &b| lag(a).total_cmp(&lag(b))).unwrap_or(0);
    // Noise can put that a little early; the resistive step marks the very row.
    let step = |k: usize| travel(k + 1) - travel(k);
    let near = start..(start + 10 + (end - start.min(end)) / 200).min(end);
    let (largest, usual) = (
        near.clone().map(step).fold(0.0, f64::max),
        median((start..end).take(2000).map(|k| step(k).abs())).unwrap_or(0.0),
    );
    if largest > 6.0 * usual {
        start = near.clone().find(|&k| step(k) > 0.3 * largest).unwrap_or(start);
    }
    if start + 2 < end { start..end + 1 } else { 0..samples.len() }
}

/// Whether evenly spaced rows start with a resistive step. A cell's relaxation, as t^0.3 or flatter, moves under five
/// times as far in its first three rows as in the next three.
pub fn starts_with_a_jump(samples: &[Sample]) -> bool {
    let [first, _, _, middle, _, _, last, ..] = samples else { return false };
    let is_even = ((last.time - middle.time) / (middle.time - first.time) - 1.0).abs() < 0.2;
    is_even && (middle.voltage - first.voltage).abs() > 5.5 * (last.voltage - middle.voltage).abs()
}
