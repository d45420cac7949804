//! A curve that a resistor draws, in a log that is said to be at a constant current.
//!
//! Under a constant current the slope is I/C(v). Through a resistor it is in proportion to the way that is left to go.
//! Diffusion also flattens a curve, but mostly at its start, so the slope must fall evenly all the way.

use super::legs::{self, Leg};
use crate::measurement::Sample;
use crate::statistics::range;
use scspice_common::Note;
use scspice_common::units::engineering;
use std::ops::Range;

/// The parts of a leg's way between which its slope is taken.
const SHARES: [f64; 5] = [0.1, 0.3, 0.5, 0.7, 0.9];
/// A discharge shows its shape only if its voltage falls by this factor from the first slope to the last.
const LEAST_FALL: f64 = 1.35;
/// The slope of a discharge goes as v^p, and p is 1 for a resistor. C(v) lowers p and slow branches raise it.
const EXPONENTS: Range<f64> = 0.45..2.0;
/// The slope of a charge must fall to this part, which takes more than a C(v) that triples.
const LAST_SLOPE: f64 = 0.4;
/// The most that the slope's fall may vary along the way, as a factor.
const UNEVENNESS: f64 = 2.2;

/// Whether a leg decays toward 0 V as it would through a resistor.
pub fn is_decay(samples: &[Sample], leg: Leg, noise: f64) -> bool {
    let Some(slopes) = legs::slopes(samples, leg, &SHARES, noise) else { return false };
    let exponent = |pair: &[(f64, f64)]| (pair[0].1 / pair[1].1).ln() / (pair[0].0 / pair[1].0).ln();
    let exponents: Vec<f64> = slopes.windows(2).map(exponent).collect();
    slopes[0].0 / slopes[slopes.len() - 1].0 > LEAST_FALL
        && exponents.iter().all(|exponent| EXPONENTS.contains(exponent))
        && are_even(&exponents)
}

/// Whether a leg moves away from 0 V and levels off, as it would through a resistor from a supply.
fn is_approach(samples: &[Sample], leg: Leg, noise: f64) -> bool {
    let Some(slopes) = legs::slopes(samples, leg, &SHARES, noise) else { return false };
    let ((first_voltage, first_slope), (last_voltage, last_slope)) = (slopes[0], slopes[slopes.len() - 1]);
    let losses: Vec<f64> = slopes.windows(2).map(|pair| pair[0].1 - pair[1].1).collect();
    last_voltage.abs() > first_voltage.abs() && last_slope < LAST_SLOPE * first_slope && are_even(&losses)
}

fn are_even(values: &[f64]) -> bool {
    range(values.iter().copied()).is_some_and(|[least, most]| least > 0.0 && most < UNEVENNESS * least)
}

/// A warning for each way in which the longest leg is an exponential. The `samples` have their constant current.
pub fn warnings(samples: &[Sample], legs: &[Leg], noise: f64) -> Vec<Note> {
    let way = |leg: &&Leg| (samples[leg.end].voltage - samples[leg.start].voltage).abs();
    let mut warnings = Vec::new();
    for direction in [-1.0, 1.0] {
        let that_way = legs.iter().filter(|leg| leg.direction == direction);
        let Some(&leg) = that_way.max_by(|a, b| way(a).total_cmp(&way(b))) else { continue };
        let current = samples[(leg.start + leg.end) / 2].current.abs();
        if current == 0.0 {
            continue;
        }
        if is_decay(samples, leg, noise) {
            let text = format!(
                "the voltage decays toward 0 V as it does through a resistor, and an exponential is no constant \
                 current; {} at the start would be a resistor of {}",
                engineering(current, "A"),
                engineering(samples[leg.start].voltage.abs() / current, "Ohm")
            );
            warnings.push(Note::warning(text).remedy("resistor", "", "states the resistor, in place of the current"));
        } else if is_approach(samples, leg, noise) {
            warnings.push(Note::warning(format!(
                "the voltage levels off as it does when a supply charges a cell through a resistor, and an \
                 exponential is no constant current; unless the cell leaks most of the {}, add a column of the current",
                engineering(current, "A")
            )));
        }
    }
    warnings
}
