//! The unknowns that belong to one log: its initial state, its current's offset, and the times of its steps.
//!
//! Each is counted in standard deviations of its prior, whose mean is 0.

use crate::dataset::PreparedLog;
use crate::record::initial_state::InitialState;
use std::iter::repeat_n;

/// An initial state and an offset stay within this many deviations.
const MAX_DEVIATIONS: f64 = 6.0;
/// The deviation of an offset, as a share of the peak current.
const OFFSET_DEVIATION: f64 = 0.05;
/// The deviation of a step's delay, as a share of its interval.
const DELAY_DEVIATION: f64 = 1.0 / 3.0;
/// A step comes before its row by at least this share of the interval.
const MIN_LEAD: f64 = 1e-3;

/// The unknowns' present values.
pub fn of<'a>(log: &PreparedLog, state: &'a InitialState) -> impl Iterator<Item = f64> + use<'a> {
    let offset = log.fits_offset.then(|| state.current_offset / (OFFSET_DEVIATION * log.record.peak_current));
    state.unknowns.iter().copied().chain(offset).chain(state.step_delays.iter().map(|delay| delay / DELAY_DEVIATION))
}

/// The lowest and the highest value of each unknown.
pub fn bounds(log: &PreparedLog, state: &InitialState) -> impl Iterator<Item = (f64, f64)> + use<> {
    repeat_n((-MAX_DEVIATIONS, MAX_DEVIATIONS), state.unknowns.len() + usize::from(log.fits_offset))
        .chain(repeat_n((0.0, (1.0 - MIN_LEAD) / DELAY_DEVIATION), state.step_delays.len()))
}

/// A state of the same kind, with its unknowns taken from `values`.
pub fn take(log: &PreparedLog, state: &InitialState, values: &mut impl Iterator<Item = f64>) -> InitialState {
    let unknowns = values.take(state.unknowns.len()).collect();
    let offset = if log.fits_offset { values.next().unwrap_or(0.0) } else { 0.0 };
    InitialState {
        kind: state.kind,
        unknowns,
        current_offset: offset * OFFSET_DEVIATION * log.record.peak_current,
        step_delays: values.take(state.step_delays.len()).map(|delay| delay * DELAY_DEVIATION).collect(),
    }
}
