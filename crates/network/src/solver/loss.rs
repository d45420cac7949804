//! A run's loss by two routes: the heat in the resistors, and what the stored energy leaves of the work at the pins.
//!
//! Heat can be summed only over steps that follow every transient, which would make a long run several times slower. So
//! the first steps of a run take both routes, and the rest the balance alone.

use super::tableau::{EMBEDDED_WEIGHTS, STAGES, WEIGHTS};

/// The number of steps that take both routes.
pub const AUDITED_STEPS: u64 = 200;
/// The error allowed in a step's heat, as a share of that heat and of a tenth of all before it.
const HEAT_TOLERANCE: f64 = 1e-4;

/// The energy that a run has lost.
#[derive(Clone, Copy, Debug, Default)]
pub struct Loss {
    /// The loss of the whole run, in J.
    pub total: f64,
    /// The heat in the resistors over the steps that took both routes, in J.
    pub heat: f64,
    /// What the balance of energy gives for those steps, in J.
    pub balance: f64,
}

/// The sums of the steps that take both routes.
#[derive(Clone, Debug)]
pub struct LossAudit {
    pub steps_left: u64,
    /// The energy in the capacitors at the start, in J.
    pub first_energy: f64,
    /// The heat so far, in J.
    pub heat: f64,
    /// The balance in J after the last of those steps, once that has been taken.
    pub last_balance: Option<f64>,
    /// The power that turns to heat at each stage of the last attempt, in W.
    pub stage_powers: [f64; STAGES],
}

impl LossAudit {
    /// Adds the step last attempted, which lasted `length` s.
    pub fn add_step(&mut self, length: f64) {
        self.heat += length * self.mean_power(WEIGHTS);
        self.stage_powers[0] = self.stage_powers[STAGES - 1];
        self.steps_left -= 1;
    }

    /// The error of the last attempt's heat, over what is allowed. An error of `negligible` W always is.
    pub fn error_ratio(&self, length: f64, negligible: f64) -> f64 {
        let power = self.mean_power(WEIGHTS);
        let allowed = HEAT_TOLERANCE * (power.abs() + 0.1 * self.heat / length) + negligible;
        (power - self.mean_power(EMBEDDED_WEIGHTS)).abs() / allowed.max(f64::MIN_POSITIVE)
    }

    fn mean_power(&self, weights: [f64; STAGES]) -> f64 {
        weights.iter().zip(&self.stage_powers).map(|(weight, power)| weight * power).sum()
    }
}
