//! The times of a deck's `.tran` line.

use scspice_common::{Diagnostic, refuse};
use scspice_spice::{Card, Scope};

/// The `.tran` line. Times are in s.
#[derive(Clone, Copy, Default)]
pub struct Timing {
    /// The step that ngspice gives a pulse's edge of no length.
    pub step: f64,
    /// The stop time; none for the AC sweep.
    pub stop: Option<f64>,
    /// Waveforms before this time are not saved.
    pub first_saved: f64,
    pub largest_step: f64,
    pub is_uic: bool,
}

impl Timing {
    pub fn new(card: &Card, scope: &Scope, largest_step: Option<f64>) -> Result<Self, Diagnostic> {
        let (flags, times): (Vec<_>, Vec<_>) = card.words.iter().partition(|word| word.eq_ignore_ascii_case("uic"));
        let times = times.into_iter().map(|word| scope.number(word)).collect::<Result<Vec<_>, _>>()?;
        let (&[step, stop, ..], start) = (&times[..], times.get(2).copied().unwrap_or(0.0)) else {
            refuse!("`.tran` needs a stop time")
        };
        if !(step > 0.0 && 0.0 <= start && start < stop) {
            refuse!("`.tran` needs a step above zero, and a stop time after its start");
        }
        let stated = times.get(3).copied().filter(|&largest| largest > 0.0).unwrap_or(step.min((stop - start) / 50.0));
        Ok(Self {
            step: step.min(largest_step.unwrap_or(stated)),
            stop: Some(stop),
            first_saved: start,
            largest_step: largest_step.unwrap_or(stated),
            is_uic: !flags.is_empty(),
        })
    }
}
