//! A log of a cell that was discharged into a stated resistor. The voltage shows when it was connected.

use super::legs::{self, Leg};
use super::pauses::{self, SLOWEST_RATE};
use super::stated_current::is_moving;
use crate::measurement::{Log, MIN_ROWS, Sample};
use crate::options::Load;
use crate::statistics::{median, noise, range};
use scspice_common::units::engineering;
use scspice_common::{Diagnostic, Note, refuse};

/// A fall that is a smaller part than this of the whole swing is a cell that settles after a charge.
const LEAST_FALL: f64 = 0.02;
/// Below this part of its start, a voltage that hardly moves does not show that the resistor was taken off.
const TAIL: f64 = 0.01;
/// A cell at rest creeps back by less than this part of its fall, after its resistive step.
const LARGEST_RECOVERY: f64 = 0.4;
/// In a rest that is too short for the creep to flatten, it comes back by less than this part.
const LARGEST_EARLY_RECOVERY: f64 = 0.1;

/// The log with the current −v/R where the resistor is connected, 0 at rest, and none while the cell is charged.
pub fn build_log(
    mut samples: Vec<Sample>,
    resistance: f64,
    load: Load,
    notes: &mut Vec<Note>,
) -> Result<Log, Diagnostic> {
    // With the probes the other way round, a discharge rises toward 0 V.
    let [low, high] = range(samples.iter().map(|sample| sample.voltage)).unwrap_or_default();
    let polarity = if -low > high { -1.0 } else { 1.0 };
    let upright: Vec<Sample> =
        samples.iter().map(|row| Sample { voltage: polarity * row.voltage, current: -1.0, ..*row }).collect();
    let Some(discharge) = Discharge::find(&upright, high - low, load) else {
        refuse!(
            "the voltage never falls toward 0 V, so this is no discharge into a resistor"
            => "current", "", "states a constant current, in place of the resistor"
        )
    };
    samples.iter_mut().for_each(|row| row.current = f64::NAN);
    samples[discharge.uncharged.clone()].iter_mut().for_each(|row| row.current = 0.0);
    for rows in &discharge.connected {
        samples[rows.clone()].iter_mut().for_each(|row| row.current = 0.0 - row.voltage / resistance);
    }
    let used = discharge.first_used..discharge.uncharged.end;
    if used.len() < MIN_ROWS {
        refuse!("the discharge has {} rows, and a log needs at least {MIN_ROWS}", used.len());
    }
    discharge.describe(&samples, resistance, notes);
    Ok(Log {
        starts_before_the_load: discharge.first_used + 1 == discharge.connected[0].start,
        used,
        load_resistance: Some(resistance),
        ..Log::with_all_rows(samples)
    })
}

type Rows = std::ops::Range<usize>;

/// The deepest discharge of a log, with any others that only rests divide from it.
struct Discharge {
    /// Each stretch in which the resistor is connected. There is at least one.
    connected: Vec<Rows>,
    /// Those and the rests round them. Outside these rows the cell is charged, or may be.
    uncharged: Rows,
    /// The first row that is fitted.
    first_used: usize,
}

impl Discharge {
    /// The `samples` have a positive voltage and a negative current.
    fn find(samples: &[Sample], swing: f64, load: Load) -> Option<Self> {
        let voltages: Vec<f64> = samples.iter().map(|sample| sample.voltage).collect();
        let (noise, count) = (noise(&voltages), samples.len());
        let mut all = legs::between_turns(samples);
        let fall = |leg: Leg| voltages[leg.start] - voltages[leg.end];
        let deepest = (0..all.len()).max_by(|&a, &b| fall(all[a]).total_cmp(&fall(all[b])))?;
        if fall(all[deepest]) <= LEAST_FALL * swing {
            return None;
        }
        if load == Load::Constant {
            return Some(Self { connected: std::iter::once(0..count).collect(), uncharged: 0..count, first_used: 0 });
        }
        all.last_mut()?.end = count - 1;
        let visible = pauses::visible_movement(noise, swing);
        let loads =
            |k: usize| if load == Load::Auto { loads_within(samples, all[k], noise, visible) } else { vec![all[k]] };
        let rate_of = |k: usize| median(loads(k).into_iter().map(|leg| rate(samples, leg))).unwrap_or(f64::NAN);
        let slowest_rate = SLOWEST_RATE * rate_of(deepest);
        let is_discharge = |k: usize| rate_of(k) > slowest_rate;
        let is_followed_by_rest = |k: usize| all.get(k + 1).is_some_and(|&rise| is_recovery(samples, all[k], rise));
        // Falls and rises alternate.
        let (mut first, mut last) = (deepest, deepest);
        while first >= 2 && is_followed_by_rest(first - 2) && is_discharge(first - 2) {
            first -= 2;
        }
        while last + 2 < all.len() && is_followed_by_rest(last) && is_discharge(last + 2) {
            last += 2;
        }
        let mut falls: Vec<Leg> = (first..=last).step_by(2).flat_map(loads).collect();
        let mut uncharged = all[first].start..all[if is_followed_by_rest(last) { last + 1 } else { last }].end + 1;
        if load == Load::Auto {
            pauses::place_ends(samples, &mut falls, uncharged.end - 1, visible);
        }
        let mut connected: Vec<Rows> = falls.iter().map(|leg| leg.start + 1..leg.end + 1).collect();
        let onset = falls[0].start;
        let mut first_used = onset;
        if onset == 0 && !legs::starts_with_a_step(&samples[..=falls[0].end], noise) {
            connected[0].start = 0;
        } else if first > 0 && is_still_charging(&voltages, falls[0]) {
            // That row has the drop of a current that is not known.
            (uncharged.start, first_used) = (onset + 1, onset + 1);
        } else if first == 0 && is_moving(&voltages[..=onset], &voltages, noise) {
            // A rest that has not settled tells of what came before, so it is kept.
            first_used = 0;
        }
        Some(Self { connected, uncharged, first_used })
    }

    fn describe(&self, samples: &[Sample], resistance: f64, notes: &mut Vec<Note>) {
        let time = |row: usize| format!("{:.3} s", samples[row].time);
        let (first, last) = (self.connected[0].start, self.connected[self.connected.len() - 1].end - 1);
        let text = format!("the current is the voltage over the stated {}", engineering(resistance, "Ohm"));
        if self.connected[0].len() == samples.len() {
            notes.push(Note::new(format!("{text}, in every row")));
        } else {
            let times = if self.connected.len() > 1 { format!(" {} times", self.connected.len()) } else { "".into() };
            let (from, to) = (time(first.saturating_sub(1)), time(last));
            let text = format!("{text}, which the voltage shows to be connected{times} from {from} to {to}");
            notes.push(Note::new(text).remedy("load", "constant", "connects it in every row"));
        }
        if self.uncharged.len() < samples.len() {
            notes.push(Note::new(format!(
                "the log also has a charge, whose current is not known; only the discharge from {} to {} is fitted or \
                 compared",
                time(self.first_used),
                time(self.uncharged.end - 1)
            )));
        }
    }
}

/// The stretches of a fall in which the resistor is connected. There is at least one.
fn loads_within(samples: &[Sample], fall: Leg, noise: f64, visible: f64) -> Vec<Leg> {
    let pauses = pauses::find(samples, fall, visible);
    let (Some(first), Some(last)) = (pauses.first(), pauses.last()) else { return vec![trimmed(samples, fall, noise)] };
    let opening = Leg { end: first.start, ..fall };
    let mut loads = vec![Leg { start: trimmed(samples, opening, noise).start, ..opening }];
    loads.extend(pauses.windows(2).map(|pair| Leg { start: pair[0].end, end: pair[1].start, ..fall }));
    if last.end < fall.end {
        let closing = Leg { start: last.end, ..fall };
        loads.push(Leg { end: trimmed(samples, closing, noise).end, ..closing });
    }
    loads
}

/// A fall without the rests before and after it. Its tail is flat with the resistor on too, so the resistor was taken
/// off only if the voltage then stays well above where it would have gone.
fn trimmed(samples: &[Sample], fall: Leg, noise: f64) -> Leg {
    let loaded = legs::without_flat_ends(samples, fall, noise);
    let (off, last) = (samples[loaded.end], samples[fall.end]);
    let expected = off.voltage * (1.0 - (-rate(samples, loaded) * (last.time - off.time)).exp());
    let is_above_zero = off.voltage > (TAIL * samples[fall.start].voltage).max(8.0 * noise);
    let was_taken_off = is_above_zero && off.voltage - last.voltage < SLOWEST_RATE * expected;
    if was_taken_off { loaded } else { Leg { end: fall.end, ..loaded } }
}

/// The part of its voltage that a fall loses each second, which is 1/RC throughout an exponential.
fn rate(samples: &[Sample], fall: Leg) -> f64 {
    let rows = &samples[fall.start..=fall.end];
    let area: f64 = rows.windows(2).map(|pair| pair[1].voltage.abs() * (pair[1].time - pair[0].time)).sum();
    (samples[fall.start].voltage - samples[fall.end].voltage) / area
}

/// Whether a rise is the cell springing back from a fall: it stays well below where that began.
fn is_recovery(samples: &[Sample], fall: Leg, rise: Leg) -> bool {
    let (top, rows) = (samples[fall.start].voltage, &samples[rise.start..=rise.end]);
    let (bottom, end) = (rows[0], rows[rows.len() - 1]);
    let after_the_step = rows[2.min(rows.len() - 1)];
    let middle = rows.iter().find(|row| 2.0 * row.time >= bottom.time + end.time).unwrap_or(&end);
    let creep = (end.voltage - after_the_step.voltage) / (top - bottom.voltage);
    let flattens = end.voltage - middle.voltage < 0.4 * (end.voltage - bottom.voltage);
    end.voltage < top && creep < if flattens { LARGEST_RECOVERY } else { LARGEST_EARLY_RECOVERY }
}

/// Whether the voltage rises right up to a fall, at a pace that is not negligible beside the fall's.
fn is_still_charging(voltages: &[f64], fall: Leg) -> bool {
    let loaded = &voltages[fall.start + 1..=fall.end];
    let distance = 0.05 * (loaded[0] - loaded[loaded.len() - 1]);
    let rows = loaded.iter().position(|voltage| loaded[0] - voltage > distance).unwrap_or(1);
    voltages[fall.start] - voltages[fall.start.saturating_sub(rows)] > 0.2 * distance
}
