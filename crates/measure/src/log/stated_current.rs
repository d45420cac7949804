//! A current that is stated once, spread over the rows of a log.

use super::exponential;
use super::legs::{self, Leg};
use crate::measurement::{Log, Sample};
use crate::options::Load;
use crate::statistics::{median, noise, range};
use crate::table::column::{CHARGING, DISCHARGING};
use scspice_common::Note;
use scspice_common::units::engineering;

/// Sizes, in A.
#[derive(Clone, Copy)]
pub struct Currents {
    pub charge: f64,
    pub discharge: f64,
}

impl Currents {
    fn toward(self, direction: f64) -> f64 {
        if direction > 0.0 { self.charge } else { 0.0 - self.discharge }
    }
}

/// The log whose steps are named, with one of [`CHARGING`] and its kin for each row.
pub fn by_states(mut samples: Vec<Sample>, states: &[f64], currents: Currents, notes: &mut Vec<Note>) -> Log {
    for (sample, &state) in samples.iter_mut().zip(states) {
        sample.current = if state == CHARGING || state == DISCHARGING { currents.toward(state) } else { 0.0 };
    }
    notes.push(Note::new("the stated current is used, with its sign from the step's name"));
    let noise = noise(&samples.iter().map(|sample| sample.voltage).collect::<Vec<_>>());
    notes.extend(exponential::warnings(&samples, &legs::loaded(&samples), noise));
    Log { has_set_current: true, ..Log::with_all_rows(samples) }
}

/// The log whose voltage shows when the current flows, and which way.
pub fn by_voltage(mut samples: Vec<Sample>, currents: Currents, load: Load, notes: &mut Vec<Note>) -> Log {
    let voltages: Vec<f64> = samples.iter().map(|sample| sample.voltage).collect();
    let (noise, last) = (noise(&voltages), samples.len() - 1);
    let mut legs = match load {
        _ if currents.charge == 0.0 && currents.discharge == 0.0 => Vec::new(),
        Load::Auto => legs::loaded(&samples),
        Load::Turning => legs::between_turns(&samples),
        Load::Constant => Vec::new(),
    };
    if legs.is_empty() {
        let direction = if voltages.iter().sum::<f64>() < voltages[0] * voltages.len() as f64 { -1.0 } else { 1.0 };
        legs.push(Leg { start: 0, end: last, direction, drops_out: false });
    }
    if let (Load::Turning, Some(leg)) = (load, legs.last_mut()) {
        leg.end = last;
    }
    // A resistor's curve fades all the way, so its tail is no load that has run out of voltage.
    if let Some(leg) = legs.last_mut().filter(|leg| leg.drops_out && exponential::is_decay(&samples, **leg, noise)) {
        leg.end = last;
    }
    close_gaps(&mut legs, &samples, noise);
    let (first, end) = (legs[0], legs[legs.len() - 1].end);
    samples.iter_mut().for_each(|sample| sample.current = currents.toward(first.direction));
    let mut pauses = [0, 0];
    for (k, leg) in legs.iter().enumerate() {
        samples[leg.start + 1..]
            .iter_mut()
            .take(leg.end - leg.start)
            .for_each(|row| row.current = currents.toward(leg.direction));
        match legs.get(k + 1) {
            Some(next) => pause(&mut samples[leg.end..=next.start], noise, &mut pauses),
            None => samples[leg.end..].iter_mut().for_each(|row| row.current = currents.toward(leg.direction)),
        }
    }
    // A rest that has not settled tells of what came before, so it is kept.
    let keeps_its_rest = is_moving(&voltages[..=first.start], &voltages, noise);
    if keeps_its_rest {
        samples[..=first.start].iter_mut().for_each(|sample| sample.current = 0.0);
    }
    let starts_before_the_load = !keeps_its_rest
        && samples[0].current != 0.0
        && (first.start > 0 || legs::starts_with_a_step(&samples[..=first.end], noise));
    let used = if keeps_its_rest { 0 } else { first.start }..end + 1;
    let log = Log { used, starts_before_the_load, has_set_current: true, ..Log::with_all_rows(samples) };
    describe(&log, &legs, currents, pauses, notes);
    notes.extend(exponential::warnings(&log.samples, &legs, noise));
    log
}

/// Noise can put a turn some rows early. A gap in which the voltage could not have moved visibly is no pause.
fn close_gaps(legs: &mut [Leg], samples: &[Sample], noise: f64) {
    for k in 1..legs.len() {
        let (before, start) = (legs[k - 1], legs[k].start);
        let missed = slope(samples, before) * (samples[start].time - samples[before.end].time);
        if start < before.end + 2 || missed < 8.0 * noise {
            legs[k - 1].end = start;
        }
    }
}

/// The size of a leg's slope over its second half, in V/s.
fn slope(samples: &[Sample], leg: Leg) -> f64 {
    let (middle, end) = (samples[(leg.start + leg.end) / 2], samples[leg.end]);
    ((end.voltage - middle.voltage) / (end.time - middle.time)).abs()
}

/// Rows from the end of one leg to the start of the next are held for as long as the voltage stays, and then rest.
fn pause(rows: &mut [Sample], noise: f64, [holds, rests]: &mut [usize; 2]) {
    let [last_loaded, rows @ ..] = rows else { return };
    let level = median(rows.iter().take(5).map(|row| row.voltage)).unwrap_or(0.0);
    let stays = |row: &Sample| (row.voltage - level).abs() <= 5.0 * noise + 5e-4 * level.abs();
    let has_sprung_back =
        (level - last_loaded.voltage) * last_loaded.current.signum() < -(5.0 * noise + 5e-4 * level.abs());
    let held = if has_sprung_back { 0 } else { rows.iter().take_while(|row| stays(row)).count() };
    let held = if held < 3 { 0 } else { held };
    for (k, row) in rows.iter_mut().enumerate() {
        row.current = if k < held { f64::NAN } else { 0.0 };
    }
    *holds += usize::from(held > 0);
    *rests += usize::from(held < rows.len());
}

/// Whether the voltages of a `rest` drift visibly, beside the swing of `all`.
pub fn is_moving(rest: &[f64], all: &[f64], noise: f64) -> bool {
    let swing = range(all.iter().copied()).map_or(0.0, |[low, high]| high - low);
    let level = |rows: &[f64]| median(rows.iter().copied()).unwrap_or(0.0);
    let part = rest.len() / 4;
    part > 1 && (level(&rest[..part]) - level(&rest[rest.len() - part..])).abs() > (5.0 * noise).max(2e-3 * swing)
}

fn describe(log: &Log, legs: &[Leg], currents: Currents, [holds, rests]: [usize; 2], notes: &mut Vec<Note>) {
    let amperes = |direction: f64| engineering(currents.toward(direction), "A");
    let turns = legs.windows(2).filter(|pair| pair[0].direction != pair[1].direction).count();
    notes.push(match turns {
        0 => Note::new(format!("the stated {} is used as the current", amperes(legs[0].direction))),
        _ => Note::new(format!(
            "the stated {} and {} are used in {} legs, turning where the voltage turns",
            amperes(1.0),
            amperes(-1.0),
            legs.len()
        ))
        .remedy("load", "constant", "keeps one way"),
    });
    if holds + rests > 0 {
        let text =
            format!("between its legs the voltage shows {rests} rest(s), and {holds} hold(s) of unknown current");
        notes.push(Note::new(text).remedy("load", "turning", "keeps the current flowing"));
    }
    if log.used.len() < log.samples.len() {
        let (first, last) = (log.samples[log.used.start], log.samples[log.used.end - 1]);
        let text = format!(
            "the load holds its current from {:.3} s to {:.3} s, at {}; only that part is fitted or compared",
            first.time,
            last.time,
            engineering(last.voltage, "V")
        );
        notes.push(Note::new(text).remedy("load", if turns == 0 { "constant" } else { "turning" }, "uses every row"));
    }
    let capacitance = |direction: f64| {
        let legs_that_way = legs.iter().filter(|leg| leg.direction == direction);
        median(legs_that_way.map(|leg| {
            let (from, to) = (log.samples[leg.start + 1], log.samples[leg.end]);
            currents.toward(direction) * (to.time - from.time) / (to.voltage - from.voltage)
        }))
    };
    if let Some((charging, discharging)) =
        capacitance(1.0).zip(capacitance(-1.0)).filter(|(a, b)| *b > 1.5 * a || *a > 3.0 * b)
    {
        let [charging, discharging] = [charging, discharging].map(|c| engineering(c, "F"));
        notes.push(Note::warning(format!(
            "at that current the cell takes {charging} and gives {discharging}, so the two ways may not have the same \
             current; if they do not, add a column of it"
        )));
    }
}
