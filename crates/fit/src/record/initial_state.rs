//! The cell's state at the first row of a log.
//!
//! Each kind of state is reached by a preconditioning run, so it means the same in any network of the cell. That run
//! sets how the capacitors' voltages differ from each other. The log's initial rows then set their common level.

use super::Record;
use super::preconditioning::PULSE_DURATIONS;
use crate::options::{InitialStateOption, Treatment};

/// The state that the cell was taken to be in at the start of a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum InitialStateKind {
    /// Every capacitor is at the same voltage.
    Settled,
    /// The log is cut from steady cycling.
    Cycling,
    /// The capacitors' voltages are fitted.
    Free,
    /// The cell has gone through the steps that the user stated.
    History,
}

/// The kinds of initial state that one log may have.
#[derive(Clone, Copy, Debug)]
pub struct InitialStateKinds {
    /// The kind that is taken unless the alternative fits much better.
    pub assumed: InitialStateKind,
    /// Another kind that the log shows signs of.
    pub alternative: Option<InitialStateKind>,
}

impl InitialStateKinds {
    pub fn of(record: &Record, treatment: &Treatment) -> Self {
        use InitialStateKind::{Cycling, Free, History, Settled};
        let rest_duration = record.samples[record.initial_rest_rows().saturating_sub(1)].time;
        let (assumed, alternative) = match treatment.start {
            InitialStateOption::Auto | InitialStateOption::Settled if !treatment.history.is_empty() => (History, None),
            InitialStateOption::Auto if record.initial_drift().is_some() => (Settled, Some(Free)),
            InitialStateOption::Auto if record.flows_both_ways() && rest_duration == 0.0 => (Settled, Some(Cycling)),
            InitialStateOption::Auto | InitialStateOption::Settled => (Settled, None),
            InitialStateOption::Cycling => (Cycling, None),
            InitialStateOption::Free => (Free, None),
        };
        Self { assumed, alternative }
    }

    pub fn contains(self, kind: InitialStateKind) -> bool {
        self.assumed == kind || self.alternative == Some(kind)
    }

    /// The possible kind that is not `kind`, if there is one.
    pub fn other_than(self, kind: InitialStateKind) -> Option<InitialStateKind> {
        if kind == self.assumed { self.alternative } else { Some(self.assumed) }
    }
}

/// A kind of initial state, with the values that are fitted for it and for its log alone.
#[derive(Clone, Debug)]
pub struct InitialState {
    pub kind: InitialStateKind,
    /// The [`InitialState::voltage_error`], followed by any [`InitialState::pulse_strengths`].
    pub unknowns: Vec<f64>,
    /// What the log's current still reads too much, in A. It is 0 unless an offset is fitted.
    pub current_offset: f64,
    /// How late each of the log's uncertain steps came, as a share of its interval. It is empty unless those
    /// times are fitted.
    pub step_delays: Vec<f64>,
}

impl InitialState {
    pub fn new(kind: InitialStateKind) -> Self {
        let pulse_count = if kind == InitialStateKind::Free { PULSE_DURATIONS.len() } else { 0 };
        Self { kind, unknowns: vec![0.0; 1 + pulse_count], current_offset: 0.0, step_delays: Vec::new() }
    }

    /// The error of the measured initial voltage, in standard deviations of its noise.
    pub fn voltage_error(&self) -> f64 {
        self.unknowns[0]
    }

    /// The strengths of the current pulses that lead to [`InitialStateKind::Free`].
    pub fn pulse_strengths(&self) -> &[f64] {
        &self.unknowns[1..]
    }
}
