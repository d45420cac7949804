//! Where a resistor is taken off and put back within one fall of the voltage.
//!
//! The resistive step at a pause may be lost in the noise, but the voltage stops falling at the resistor's rate.

use super::decay::{self, Switch, fitted_rate};
use super::legs::Leg;
use crate::measurement::Sample;
use crate::statistics::median;

/// A fall that is slower than this part of the usual rate is not through the same resistor.
pub const SLOWEST_RATE: f64 = 0.3;
/// When the resistor is taken off, the rate drops at once below this part of what it was.
const RATE_AT_REST: f64 = 0.15;
/// A rate that has faded by this factor is that of a cell which settles after a charge.
const FADED: f64 = 2.5;
/// A movement is seen if it is this many times the noise.
const SEEN: f64 = 8.0;
/// Hum and drift are too smooth to count as noise, so a movement must also be this part of the whole swing.
const LEAST_MOVEMENT: f64 = 0.003;
/// Each side of a switch is judged over this many visible movements, and over at least this many rows.
const REACH: f64 = 3.0;
const LEAST_ROWS: usize = 4;

/// Rows in which the resistor is off.
#[derive(Clone, Copy)]
pub struct Pause {
    /// The last row before it.
    pub start: usize,
    /// Its last row.
    pub end: usize,
}

/// The least change of voltage that means something, in V.
pub fn visible_movement(noise: f64, swing: f64) -> f64 {
    (SEEN * noise).max(LEAST_MOVEMENT * swing)
}

/// The pauses that follow a load within a `fall`. The last may run to its end.
pub fn find(samples: &[Sample], fall: Leg, visible: f64) -> Vec<Pause> {
    let rows = without_glitches(&samples[fall.start..=fall.end]);
    let Some(rate) = usual_rate(&rows, visible) else { return Vec::new() };
    let (mut pauses, mut onset) = (Vec::new(), 0);
    for pause in slow_stretches(&rows, rate, visible) {
        let (loaded, resting) = (&rows[onset + 1..pause.start.max(onset) + 1], &rows[pause.start + 1..=pause.end]);
        if stops_abruptly(loaded, resting, rate, visible) && !(pauses.is_empty() && fades(loaded, rate, visible)) {
            pauses.push(Pause { start: fall.start + pause.start, end: fall.start + pause.end });
        }
        onset = pause.end;
    }
    pauses
}

/// Moves each end of a load that borders on a rest to the row that fits best. The last rest ends at `last_row`.
pub fn place_ends(samples: &[Sample], loads: &mut [Leg], last_row: usize, visible: f64) {
    for k in 0..loads.len() {
        let rate = fitted_rate(&samples[loads[k].start + 1..=loads[k].end]);
        let placed = |switch: Switch, earliest: usize, guess: usize, latest: usize| {
            let (before, after) = (samples.get(earliest..=guess)?, samples.get(guess + 1..=latest)?);
            let (before, after) = (last_rows(before, rate, visible), first_rows(after, rate, visible));
            let first = guess + 1 - before.len();
            let has_both_sides = before.len().min(after.len()) >= 3;
            let row = decay::last_row_before(switch, &samples[first..=guess + after.len()])?;
            has_both_sides.then_some(first + row)
        };
        let Leg { start, end, .. } = loads[k];
        let start = loads[..k].last().and_then(|last| placed(Switch::On, last.end + 1, start, end)).unwrap_or(start);
        let end_of_rest = loads.get(k + 1).map_or(last_row, |next| next.start);
        let end = placed(Switch::Off, start + 1, end, end_of_rest).unwrap_or(end);
        loads[k] = Leg { start, end, ..loads[k] };
    }
}

/// The median of three rows hides a glitch in one.
fn without_glitches(rows: &[Sample]) -> Vec<Sample> {
    let mut smooth = rows.to_vec();
    for (row, three) in smooth.iter_mut().skip(1).zip(rows.windows(3)) {
        let [a, b, c] = [0, 1, 2].map(|k| three[k].voltage);
        row.voltage = a.max(b).min(a.min(b).max(c));
    }
    smooth
}

/// The median rate of the visible falls, in 1/s. A rest of any length is within one of them, and so hardly counts.
fn usual_rate(rows: &[Sample], visible: f64) -> Option<f64> {
    let (mut from, mut rates) = (rows.first()?, Vec::new());
    for row in rows {
        if from.voltage - row.voltage > visible {
            rates.push((from.voltage / row.voltage).ln() / (row.time - from.time));
            from = row;
        }
    }
    median(rates).filter(|&rate| rate > 0.0)
}

/// Against a fall at the slowest rate, the voltage gains under load and falls behind at rest. These are the stretches
/// in which it falls visibly behind.
fn slow_stretches(rows: &[Sample], rate: f64, visible: f64) -> Vec<Pause> {
    let mut leads = vec![0.0];
    for (k, pair) in rows.windows(2).enumerate() {
        let slowest_fall = SLOWEST_RATE * rate * pair[1].voltage * (pair[1].time - pair[0].time);
        leads.push(leads[k] + pair[0].voltage - pair[1].voltage - slowest_fall);
    }
    let (mut stretches, mut extreme, mut open) = (Vec::new(), 0, None);
    for row in 1..rows.len() {
        let gain = leads[row] - leads[extreme];
        match open {
            None if gain < -visible => open = Some(extreme),
            Some(start) if gain > visible => {
                stretches.push(Pause { start, end: extreme });
                open = None;
            }
            None if gain < 0.0 => continue,
            Some(_) if gain > 0.0 => continue,
            _ => {}
        }
        extreme = row;
    }
    stretches.extend(open.map(|start| Pause { start, end: rows.len() - 1 }));
    stretches
}

/// Whether a fall at the resistor's rate stops at once. A bend of C(v), a slow branch or a meter's offset slows it
/// gradually.
fn stops_abruptly(loaded: &[Sample], resting: &[Sample], rate: f64, visible: f64) -> bool {
    let ([first, _, .., last], [_, _, .., end]) = (loaded, resting) else { return false };
    let missed_fall = rate * last.voltage * (end.time - last.time);
    let [before, after] = [last_rows(loaded, rate, visible), first_rows(resting, rate, visible)].map(fitted_rate);
    (first.voltage - last.voltage).min(missed_fall).min(last.voltage) > visible
        && before > SLOWEST_RATE * rate
        && after < RATE_AT_REST * before
}

fn fades(loaded: &[Sample], rate: f64, visible: f64) -> bool {
    let second_half = &loaded[loaded.len() / 2..];
    fitted_rate(loaded) > FADED * fitted_rate(last_rows(second_half, rate, visible))
}

/// How many of the `rows` it takes to see a fall at this rate clearly.
fn rows_to_see<'a>(rows: impl Iterator<Item = &'a Sample>, rate: f64, visible: f64) -> usize {
    let mut rows = rows.peekable();
    let Some(&first) = rows.peek() else { return 0 };
    // Beyond one time constant, a fall has little more to show.
    let duration = (REACH * visible / first.voltage).min(1.0) / rate;
    rows.enumerate().take_while(|(k, row)| *k < LEAST_ROWS || (row.time - first.time).abs() < duration).count()
}

fn first_rows(rows: &[Sample], rate: f64, visible: f64) -> &[Sample] {
    &rows[..rows_to_see(rows.iter(), rate, visible)]
}

fn last_rows(rows: &[Sample], rate: f64, visible: f64) -> &[Sample] {
    &rows[rows.len() - rows_to_see(rows.iter().rev(), rate, visible)..]
}
