//! A logged current. Its size is believed in every row; only a sign that it lacks or has reversed is supplied.

use super::{exponential, legs};
use crate::measurement::{Log, Sample};
use crate::options::{Options, Sign};
use crate::statistics::{noise, range};
use crate::table::column::DISCHARGING;
use scspice_common::Note;
use scspice_common::units::engineering;

/// `states` has the step's kind for each row, or is empty.
pub fn build_log(mut samples: Vec<Sample>, states: &[f64], options: &Options, notes: &mut Vec<Note>) -> Log {
    let is_unsigned = options.current_sign.is_none() && samples.iter().all(|sample| sample.current >= 0.0);
    let undone = |text: &str| Note::new(text).remedy("current_sign", "keep", "undoes that");
    if is_unsigned && states.contains(&DISCHARGING) {
        let discharging = samples.iter_mut().zip(states).filter(|(_, state)| **state == DISCHARGING);
        discharging.for_each(|(sample, _)| sample.current = 0.0 - sample.current);
        notes.push(undone("the current has no sign, so the step's name gave it one"));
    } else if is_unsigned && sign_by_turns(&mut samples) {
        notes.push(undone("the current has no sign, so it was given the one in which the voltage moves"));
    }
    if options.current_sign.map_or_else(|| is_reversed(&samples), |sign| sign == Sign::Flip) {
        samples.iter_mut().for_each(|sample| sample.current = 0.0 - sample.current);
        if options.current_sign.is_none() {
            notes.push(undone("the voltage falls while the current is positive, so the current's sign was flipped"));
        }
    }
    let current = samples[0].current;
    if current == 0.0 || samples.iter().any(|sample| sample.current != current) {
        return Log::with_all_rows(samples);
    }
    // A current that never moves is the value that was set, and may have been written before it flowed.
    let noise = noise(&samples.iter().map(|sample| sample.voltage).collect::<Vec<_>>());
    let starts_before_the_load = legs::starts_with_a_sure_step(&samples, noise);
    if starts_before_the_load {
        notes.push(Note::new("the voltage steps after the first row, so the logged current starts there"));
    }
    let loaded = legs::loaded(&samples);
    notes.extend(exponential::warnings(&samples, &loaded, noise));
    if let Some(leg) = loaded.last().filter(|leg| leg.drops_out && !exponential::is_decay(&samples, **leg, noise)) {
        let text = format!(
            "below {} the voltage fades as if the load had dropped out, but the logged current is believed",
            engineering(samples[leg.end].voltage, "V")
        );
        notes.push(Note::warning(text).remedy(
            "current",
            engineering(current.abs(), "A").replace(' ', ""),
            "lets the voltage decide",
        ));
    }
    Log { starts_before_the_load, has_set_current: true, ..Log::with_all_rows(samples) }
}

/// Gives a size the sign of the voltage's slope, if the voltage goes far both ways under much the same current.
fn sign_by_turns(samples: &mut [Sample]) -> bool {
    let swing = range(samples.iter().map(|sample| sample.voltage)).map_or(0.0, |[low, high]| high - low);
    let largest = samples.iter().map(|sample| sample.current).fold(0.0, f64::max);
    let legs = legs::between_turns(samples);
    let driven = |direction: f64| {
        let is_driven = |pair: &&[Sample]| pair.iter().all(|sample| sample.current > 0.2 * largest);
        let legs_that_way = legs.iter().filter(|leg| leg.direction == direction);
        let steps = legs_that_way.flat_map(|leg| samples[leg.start..=leg.end].windows(2)).filter(is_driven);
        steps.map(|pair| direction * (pair[1].voltage - pair[0].voltage)).sum::<f64>()
    };
    if driven(1.0).min(driven(-1.0)) <= 0.3 * swing {
        return false;
    }
    for (k, leg) in legs.iter().enumerate().filter(|(_, leg)| leg.direction < 0.0) {
        let rows =
            if k == 0 { 0 } else { leg.start + 1 }..if k + 1 == legs.len() { samples.len() } else { leg.end + 1 };
        samples[rows].iter_mut().for_each(|sample| sample.current = 0.0 - sample.current);
    }
    true
}

/// Whether the current is positive out of the cell: a capacitor's voltage rises with what flows in.
fn is_reversed(samples: &[Sample]) -> bool {
    /// The share of the evidence that must agree.
    const MAJORITY: f64 = 0.6;
    let agreement = |terms: &mut dyn Iterator<Item = f64>| {
        let (sum, size) = terms.fold((0.0, 0.0), |(sum, size), term: f64| (sum + term, size + term.abs()));
        if size > 0.0 { sum / size } else { 0.0 }
    };
    // Long strides, so that noise does not drown the trend.
    let strides: Vec<&[Sample]> = samples.chunks(samples.len().div_ceil(200)).collect();
    let work = |pair: &[&[Sample]]| {
        pair[0].iter().map(|sample| sample.current).sum::<f64>() * (pair[1][0].voltage - pair[0][0].voltage)
    };
    let jump = |pair: &[Sample]| (pair[1].current - pair[0].current) * (pair[1].voltage - pair[0].voltage);
    let (along, jumps) = (agreement(&mut strides.windows(2).map(work)), agreement(&mut samples.windows(2).map(jump)));
    // A step of current is the surer sign, since a cell that leaks loses voltage under a small charging current too.
    if jumps.abs() > MAJORITY && along * jumps >= 0.0 { jumps < 0.0 } else { along < -MAJORITY && jumps <= MAJORITY }
}
