//! The capacitance and ESR that laboratories read from a constant-current discharge, as in IEC 62391-1.

use scspice_common::least_squares::{DMatrix, DVector};
use scspice_measure::Sample;
use serde::Serialize;

/// The ESR from a straight line is withheld if a parabola through the same rows changes it by more than this share.
const MAX_CURVATURE_SHARE: f64 = 0.35;
/// This stricter share replaces [`MAX_CURVATURE_SHARE`] for an ESR that is also far above the step ESR.
const STRICT_CURVATURE_SHARE: f64 = 0.1;
/// An ESR is far above the step ESR if it is more than this many times as large.
const FAR_ABOVE_STEP_ESR: f64 = 1.6;
/// A load that takes more rows than this to reach its current does not count as a step.
const MAX_RISE_ROWS: usize = 10;
/// The step ESR skips the rows within this time of the step, in s, but at most a fifth of its window.
const RISE_TIME: f64 = 0.1;
/// The step ESR's window covers this share of the time from the step to 80 % of the rated voltage.
const STEP_WINDOW_SHARE: f64 = 0.15;

const LINE_DEGREE: usize = 1;
const PARABOLA_DEGREE: usize = 2;

/// The capacitance and ESR of one constant-current discharge.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct IecFigures {
    /// The capacitance I·Δt/ΔU between 80 % and 40 % of the rated voltage, in F, as in IEC 62391-1.
    pub capacitance: f64,
    /// The ESR in Ω: the initial drop to the straight line through 90 % to 70 % of the rating, over the current. It is
    /// None without a row before the load, or where the curvature of C(v) would pass for a drop.
    pub esr: Option<f64>,
    /// Whether `esr` is None because of the curvature of C(v).
    pub esr_withheld: bool,
    /// The ESR in Ω from the initial drop to the straight line through the load's first rows, which the curvature of
    /// C(v) hardly affects.
    pub step_esr: Option<f64>,
}

/// Where a discharge falls through a voltage.
struct Crossing {
    /// The first row at or below that voltage.
    row: usize,
    /// The interpolated time of the crossing, in s.
    time: f64,
}

/// The first time, from `first_row` on, that a discharge falls through `level`, in V.
fn crossing(samples: &[Sample], first_row: usize, level: f64) -> Option<Crossing> {
    let crosses = |pair: &[Sample]| pair[0].voltage > level && pair[1].voltage <= level && pair[1].current < 0.0;
    let row = first_row + samples[first_row..].windows(2).position(crosses)? + 1;
    let (above, below) = (samples[row - 1], samples[row]);
    let time = above.time + (below.time - above.time) * (above.voltage - level) / (above.voltage - below.voltage);
    Some(Crossing { row, time })
}

/// The figures of the first discharge that passes 80 % and 40 % of the rated voltage at a constant current.
pub fn iec_figures(samples: &[Sample], rated_voltage: f64) -> Option<IecFigures> {
    let upper = crossing(samples, 0, 0.8 * rated_voltage)?;
    let lower = crossing(samples, upper.row - 1, 0.4 * rated_voltage)?;
    let timed_rows = &samples[upper.row..=lower.row];
    let current = timed_rows.iter().map(|sample| sample.current).sum::<f64>() / timed_rows.len() as f64;
    let is_loaded = |sample: &Sample| (sample.current / current - 1.0).abs() < 0.05;
    if !timed_rows.iter().all(is_loaded) {
        return None;
    }
    let capacitance = -current * (lower.time - upper.time) / (0.4 * rated_voltage);

    let first_loaded = samples[..upper.row].iter().rposition(|sample| !is_loaded(sample)).map_or(0, |row| row + 1);
    // The current is unknown while a voltage is held, but it has decayed by the time the load starts.
    let current_or_zero = |sample: &Sample| if sample.current.is_nan() { 0.0 } else { sample.current };
    let rising_rows = &samples[first_loaded.saturating_sub(MAX_RISE_ROWS)..first_loaded];
    let Some(&unloaded) = rising_rows.iter().rfind(|sample| current_or_zero(sample) / current < 0.05) else {
        return Some(IecFigures { capacitance, esr: None, esr_withheld: false, step_esr: None });
    };
    let loaded_rows = &samples[first_loaded..=lower.row];
    let current_step = current - current_or_zero(&unloaded);
    let esr_from = |rows: &[Sample], degree| {
        Some((extrapolated_voltage(rows, unloaded.time, degree)? - unloaded.voltage) / current_step)
    };

    let line_window: Vec<Sample> =
        loaded_rows.iter().filter(|row| (0.7..=0.9).contains(&(row.voltage / rated_voltage))).copied().collect();
    let line_esr = esr_from(&line_window, LINE_DEGREE);
    let parabola_esr = esr_from(&line_window, PARABOLA_DEGREE);
    let step_esr = esr_from(step_window(loaded_rows, unloaded.time, upper.time), LINE_DEGREE).filter(|&esr| esr > 0.0);
    let esr_withheld = match (line_esr, parabola_esr) {
        (Some(line_esr), Some(parabola_esr)) => is_dominated_by_curvature(line_esr, parabola_esr, step_esr),
        _ => false,
    };
    let esr = if esr_withheld { None } else { line_esr };
    Some(IecFigures { capacitance, esr, esr_withheld, step_esr })
}

/// The rows that give the step ESR: the first of the load, without those in which its current still rises.
fn step_window(loaded_rows: &[Sample], step_time: f64, upper_time: f64) -> &[Sample] {
    let count = loaded_rows.partition_point(|row| row.time - step_time <= STEP_WINDOW_SHARE * (upper_time - step_time));
    let early_rows = &loaded_rows[..count.max(4).min(loaded_rows.len())];
    let rise_rows = early_rows.partition_point(|row| row.time - step_time < RISE_TIME).min(early_rows.len() / 5);
    &early_rows[rise_rows..]
}

/// Whether the ESR from a straight line owes too much to the curvature of the discharge to be reported.
fn is_dominated_by_curvature(line_esr: f64, parabola_esr: f64, step_esr: Option<f64>) -> bool {
    let is_far_above_step = step_esr.is_some_and(|step_esr| line_esr > FAR_ABOVE_STEP_ESR * step_esr);
    let allowed_share = if is_far_above_step { STRICT_CURVATURE_SHARE } else { MAX_CURVATURE_SHARE };
    (line_esr - parabola_esr).abs() > line_esr * allowed_share
}

/// The voltage, at `time`, of the least-squares polynomial through some rows.
fn extrapolated_voltage(rows: &[Sample], time: f64, degree: usize) -> Option<f64> {
    if rows.len() <= degree {
        return None;
    }
    let (first, last) = (rows.first()?.time, rows.last()?.time);
    let normalised = |time: f64| (2.0 * time - first - last) / (last - first);
    let basis = DMatrix::from_fn(rows.len(), degree + 1, |row, power| normalised(rows[row].time).powi(power as i32));
    let voltages = DVector::from_iterator(rows.len(), rows.iter().map(|row| row.voltage));
    let coefficients = basis.tr_mul(&basis).cholesky()?.solve(&basis.tr_mul(&voltages));
    let voltage: f64 = coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * normalised(time) + coefficient);
    voltage.is_finite().then_some(voltage)
}
