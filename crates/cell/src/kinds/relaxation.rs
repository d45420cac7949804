//! A capacitance that relaxes (Orzyłowski and Lewandowski): Cole-Cole for gamma = 1, Cole-Davidson for delta = 1,
//! and Havriliak-Negami in general.
//!
//! ```text
//! o──┤├──o     C(s) = c / (1 + (s·tau)^delta)^gamma
//! ```

use super::{Frequency, Power};
use crate::key::{Key, Role};
use num_complex::Complex64;

/// The capacitance at DC.
pub const C: Key = Key::new("c", Role::Capacitance);
/// The relaxation time.
pub const TAU: Key = Key::new("tau", Role::Time);
/// The Cole-Cole exponent.
pub const DELTA: Key = Key::new("delta", Role::Exponent);
/// The Cole-Davidson exponent.
pub const GAMMA: Key = Key::new("gamma", Role::Exponent);

/// A relaxing capacitance that is prepared for many frequencies.
pub(crate) struct RelaxationSweep {
    c: f64,
    gamma: f64,
    power: Power,
}

impl RelaxationSweep {
    pub fn new(c: f64, tau: f64, delta: f64, gamma: f64) -> Self {
        Self { c, gamma, power: Power::new(tau, delta) }
    }

    /// Z = (1 + (s·tau)^delta)^gamma / (s·c)
    pub fn impedance(&self, frequency: Frequency, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        let power = self.power.at(frequency);
        let log_base = (1.0 + power).ln();
        let z = (self.gamma * log_base).exp() / Complex64::new(0.0, frequency.omega * self.c);
        if let Some(gradient) = gradient {
            let by_log_power = z * self.gamma * power / (1.0 + power);
            let by_tau = by_log_power * (self.power.exponent / self.power.tau);
            gradient.extend([-z / self.c, by_tau, by_log_power * self.power.log_base(frequency), z * log_base]);
        }
        z
    }
}
