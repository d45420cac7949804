//! The figures that laboratories read from a constant-current discharge.

use scspice_common::least_squares::{DMatrix, DVector};
use scspice_measure::Sample;
use serde::Serialize;

/// The line's ESR is withheld if a parabola through the same rows moves it by more than this share.
const MOST_FROM_CURVATURE: f64 = 0.35;
/// Or by this share, if it is also this many times the step's.
const MOST_IF_FAR: f64 = 0.1;
const FAR_FROM_THE_STEP: f64 = 1.6;
/// A load that takes more rows than this to reach its current makes no step.
const MOST_RISING_ROWS: usize = 10;
/// The step's ESR comes from rows after this time in s, or after a fifth of those that it looks at.
const RISE_TIME: f64 = 0.1;
/// It looks this share of the way from the start to 80 % of the rating.
const STEP_REACH: f64 = 0.15;

/// The standard figures of one discharge.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Standard {
    /// I·Δt/ΔU between 80 % and 40 % of the rated voltage, in F, as in IEC 62391-1.
    pub capacitance: f64,
    /// In Ω: the drop at the start to the straight line through 90 % to 70 % of the rating, over the current. None
    /// without a row before the load, or where the curvature of C(v) would pass for a drop.
    pub esr: Option<f64>,
    /// Whether `esr` is None for that curvature.
    pub esr_withheld: bool,
    /// In Ω: the same drop to the straight line through the load's first rows, which curvature hardly moves.
    pub step_esr: Option<f64>,
}

/// The figures of the first discharge in the samples that passes 80 % and 40 % at a constant current.
pub fn standard(samples: &[Sample], rated_voltage: f64) -> Option<Standard> {
    let crossing = |from: usize, share: f64| {
        let level = share * rated_voltage;
        let passes = |pair: &[Sample]| pair[0].voltage > level && pair[1].voltage <= level && pair[1].current < 0.0;
        let k = from + samples[from..].windows(2).position(passes)?;
        let (a, b) = (samples[k], samples[k + 1]);
        Some((k + 1, a.time + (b.time - a.time) * (a.voltage - level) / (a.voltage - b.voltage)))
    };
    let (upper, upper_time) = crossing(0, 0.8)?;
    let (lower, lower_time) = crossing(upper - 1, 0.4)?;
    let between = &samples[upper..=lower];
    let current = between.iter().map(|sample| sample.current).sum::<f64>() / between.len() as f64;
    let is_loaded = |sample: &Sample| (sample.current / current - 1.0).abs() < 0.05;
    if !between.iter().all(is_loaded) {
        return None;
    }
    let capacitance = -current * (lower_time - upper_time) / (0.4 * rated_voltage);
    let first_loaded = samples[..upper].iter().rposition(|sample| !is_loaded(sample)).map_or(0, |row| row + 1);
    // A held voltage has a current that is not known, and has decayed.
    let flowing = |sample: &Sample| if sample.current.is_nan() { 0.0 } else { sample.current };
    let mut rising = samples[first_loaded.saturating_sub(MOST_RISING_ROWS)..first_loaded].iter();
    let Some(&start) = rising.rfind(|sample| flowing(sample) / current < 0.05) else {
        return Some(Standard { capacitance, esr: None, esr_withheld: false, step_esr: None });
    };
    let (loaded, change) = (&samples[first_loaded..=lower], current - flowing(&start));
    let resistance = |rows: &[Sample], degree| Some((at_time(rows, start.time, degree)? - start.voltage) / change);
    let window: Vec<Sample> =
        loaded.iter().filter(|row| (0.7..=0.9).contains(&(row.voltage / rated_voltage))).copied().collect();
    let (straight, curved) = (resistance(&window, 1), resistance(&window, 2));
    let early = loaded.partition_point(|row| row.time - start.time <= STEP_REACH * (upper_time - start.time));
    let early = &loaded[..early.max(4).min(loaded.len())];
    let risen = early.partition_point(|row| row.time - start.time < RISE_TIME).min(early.len() / 5);
    let step_esr = resistance(&early[risen..], 1).filter(|&esr| esr > 0.0);
    let is_swamped = |(line, curve): (f64, f64)| {
        let is_far_from_the_step = step_esr.is_some_and(|step| line > FAR_FROM_THE_STEP * step);
        (line - curve).abs() > line * if is_far_from_the_step { MOST_IF_FAR } else { MOST_FROM_CURVATURE }
    };
    let esr_withheld = straight.zip(curved).is_some_and(is_swamped);
    Some(Standard { capacitance, esr: straight.filter(|_| !esr_withheld), esr_withheld, step_esr })
}

/// The voltage at a time of the least-squares polynomial through some rows.
fn at_time(rows: &[Sample], time: f64, degree: usize) -> Option<f64> {
    let (first, last) = (rows.first()?.time, rows.last().filter(|_| rows.len() > degree)?.time);
    let position = |time: f64| (2.0 * time - first - last) / (last - first);
    let basis = DMatrix::from_fn(rows.len(), degree + 1, |row, power| position(rows[row].time).powi(power as i32));
    let voltages = DVector::from_iterator(rows.len(), rows.iter().map(|row| row.voltage));
    let coefficients = basis.tr_mul(&basis).cholesky()?.solve(&basis.tr_mul(&voltages));
    Some(coefficients.iter().rev().fold(0.0, |sum, a| sum * position(time) + a))
        .filter(|voltage: &f64| voltage.is_finite())
}
