//! What came before a log.
//!
//! Each kind of start is a past that the cell is put through, so it means the same in any network of the cell. The
//! past sets how the capacitors differ from each other; their common level is then set by the log's opening rows.

use super::binning::{coarse, with_short_legs_after_steps};
use super::{Excitation, Record, Segment};
use crate::options::Start;

/// Whole periods of cycling before the log. The part before them starts where slow capacitors end up.
const PERIODS: usize = 2;
/// The pulses of a free start, as shares of the log's time, earliest first.
const PULSES: [f64; 4] = [2.0, 0.3, 0.04, 0.005];

/// How a log was taken to start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Opening {
    /// Every capacitor is at one voltage.
    Settled,
    /// The log is cut from steady cycling.
    Cycling,
    /// The capacitors' voltages are fitted.
    Free,
    /// After steps that were stated.
    History,
}

/// An opening, with what is fitted of it: the first voltage's error in deviations of its noise, then any pulses.
#[derive(Clone, Debug)]
pub struct InitialState {
    pub opening: Opening,
    pub unknowns: Vec<f64>,
}

impl InitialState {
    pub fn new(opening: Opening) -> Self {
        Self { opening, unknowns: vec![0.0; 1 + if opening == Opening::Free { PULSES.len() } else { 0 }] }
    }
}

/// The openings that a log may have: the one to assume, then one that it shows signs of.
pub fn openings(record: &Record, start: Start, has_history: bool) -> Vec<Opening> {
    let rest = record.samples[record.opening_rest().saturating_sub(1)].time;
    match start {
        Start::Auto | Start::Settled if has_history => vec![Opening::History],
        Start::Auto if record.opening_drift().is_some() => vec![Opening::Settled, Opening::Free],
        Start::Auto if record.flows_both_ways() && rest == 0.0 => vec![Opening::Settled, Opening::Cycling],
        Start::Auto | Start::Settled => vec![Opening::Settled],
        Start::Cycling => vec![Opening::Cycling],
        Start::Free => vec![Opening::Free],
    }
}

/// Legs that end at the log's first row.
#[derive(Clone, Debug, Default)]
pub struct Preconditioning {
    /// At which the cell has settled before them, in V.
    pub voltage: f64,
    pub legs: Vec<Segment>,
}

/// The first row's current since the start of the test, where the cell had settled.
pub fn led_in(record: &Record) -> Preconditioning {
    let (first, temperature) = (record.samples[0], record.temperature(0));
    let leg = |share: f64| Segment {
        time: share * record.lead(),
        pull: Excitation::steady(first.current),
        temperature,
        seen: None,
    };
    Preconditioning {
        voltage: first.voltage,
        legs: if record.lead() > 0.0 { [0.3, 1.0].map(leg).into() } else { Vec::new() },
    }
}

/// Pulses of the given `strengths`, in a cell of `capacitance` F. A strength of 1 moves it by about the log's swing.
pub fn pulsed(record: &Record, strengths: &[f64], capacitance: f64) -> Preconditioning {
    let (first, duration) = (record.samples[0].voltage, record.duration());
    let charge = capacitance * record.swing().max(0.1 * first.abs());
    let mut past = Preconditioning { voltage: first, legs: Vec::new() };
    let mut time = 0.0;
    for (share, strength) in PULSES.iter().zip(strengths) {
        let (length, current) = (share * duration, strength * charge / ((share + 0.1) * duration));
        for part in [0.1, 0.3, 0.6, 1.0] {
            let (pull, temperature) = (Excitation::steady(current), record.temperature(0));
            past.legs.push(Segment { time: time + part * length, pull, temperature, seen: None });
        }
        time += length;
        past.voltage -= current * length / capacitance;
    }
    past
}

/// The log's own first cycle, over and over.
pub fn cycled(record: &Record) -> Preconditioning {
    let (period, rows) = first_period(record);
    let length = period.last().map_or(0.0, |last| last.time);
    let (mut charges, mut charge, mut time, mut moment) = (Vec::new(), 0.0, 0.0, 0.0);
    for leg in &period {
        let moved =
            if let Excitation::Ramp { from, to } = leg.pull { (from + to) / 2.0 * (leg.time - time) } else { 0.0 };
        moment += (charge + moved / 2.0) * (leg.time - time);
        (charge, time) = (charge + moved, leg.time);
        charges.push(charge);
    }
    // Slow capacitors end up at the cycle's mean, so the cell starts settled where its charge is the mean one.
    let distance = |k: usize| (charges[k] - moment / length).abs();
    let Some(entry) = (0..period.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))) else {
        return Preconditioning { voltage: record.samples[0].voltage, legs: Vec::new() };
    };
    let round = |number: usize| {
        let shift = number as f64 * length - period[entry].time;
        period[if number == 0 { entry + 1 } else { 0 }..]
            .iter()
            .map(move |leg| Segment { time: leg.time + shift, ..*leg })
    };
    let legs: Vec<Segment> = (0..=PERIODS).flat_map(round).collect();
    let area: f64 = (1..rows).map(|row| record.samples[row].voltage * record.interval(row)).sum();
    let voltage = area / record.samples[rows - 1].time.max(f64::MIN_POSITIVE);
    Preconditioning { voltage, legs: with_short_legs_after_steps(&legs, record) }
}

/// The legs from the first row to the same point of the next cycle, and how many rows they come from.
fn first_period(record: &Record) -> (Vec<Segment>, usize) {
    let (samples, count) = (&record.samples, record.samples.len());
    let next_going = |from: usize, direction: f64| (from..count).find(|&row| record.direction(row) == direction);
    let first = record.opening_rest().min(count - 1);
    let direction = record.direction(first);
    let turn = next_going(first, -direction);
    if let Some(again) = turn.and_then(|turn| next_going(turn, direction)) {
        let short = |row: usize| direction * (samples[first].voltage - samples[row].voltage);
        let same_way = again..next_going(again, -direction).unwrap_or(count);
        let nearest = same_way.min_by(|&a, &b| short(a).abs().total_cmp(&short(b).abs())).unwrap_or(again);
        let ends_before_it = nearest + 1 == count && short(nearest) > 0.5 * (short(nearest - 1) - short(nearest)).abs();
        if !ends_before_it {
            return (coarse(record, nearest + 1 - first), nearest + 1 - first);
        }
    }
    let mut legs = coarse(record, count);
    // A row shows the end of its interval, so the interval before the first row is missing from the cycle.
    let first_interval =
        (first == 0 && count > 1).then(|| (record.interval(1), Excitation::steady(samples[0].current)));
    let mut append = |length: f64, pull: Excitation| {
        let time = legs.last().map_or(0.0, |last| last.time) + length;
        legs.push(Segment { time, pull, temperature: record.temperature(0), seen: None });
    };
    if turn.is_none() {
        // Half a cycle: the other half is the same with the current reversed.
        let own = coarse(record, count);
        let lengths = own.iter().scan(0.0, |time, leg| Some((leg.time - std::mem::replace(time, leg.time), leg.pull)));
        for (length, pull) in first_interval.into_iter().chain(lengths) {
            append(
                length,
                if let Excitation::Ramp { from, to } = pull { Excitation::Ramp { from: -from, to: -to } } else { pull },
            );
        }
    }
    first_interval.into_iter().for_each(|(length, pull)| append(length, pull));
    (legs, count)
}
