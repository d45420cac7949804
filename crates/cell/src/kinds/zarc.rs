//! A resistor in parallel with a constant-phase element: a depressed arc in the Nyquist plot.
//!
//! ```text
//! o──┬── r ──┬──o
//!    └─ CPE ─┘        Y = (s·tau)^d / r
//! ```

use super::{Frequency, Power};
use crate::key::{Key, Role, ZARCS};
use num_complex::Complex64;

/// A resistor in parallel with a constant-phase element: Z = r / (1 + (s·tau)^d)
#[derive(Clone, Debug, PartialEq)]
pub struct Zarc<T> {
    /// The resistance, in Ω.
    pub r: T,
    /// The time constant, in s.
    pub tau: T,
    /// The exponent, which is 1 for a plain R‖C.
    pub d: T,
}

/// The keys of the ZARC at `index`.
pub const fn keys(index: usize) -> Zarc<Key> {
    Zarc {
        r: Key::new("r", Role::Resistance).within(ZARCS, Some(index)),
        tau: Key::new("tau", Role::Time).within(ZARCS, Some(index)),
        d: Key::new("d", Role::Exponent).within(ZARCS, Some(index)),
    }
}

/// The impedance of a ZARC at one frequency.
pub fn impedance(zarc: &Zarc<f64>, omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    ZarcSweep::new(zarc).impedance(Frequency::new(omega), gradient)
}

/// A ZARC that is prepared for many frequencies.
pub(crate) struct ZarcSweep {
    r: f64,
    power: Power,
}

impl ZarcSweep {
    pub fn new(zarc: &Zarc<f64>) -> Self {
        Self { r: zarc.r, power: Power::new(zarc.tau, zarc.d) }
    }

    /// Z = r / (1 + (s·tau)^d)
    pub fn impedance(&self, frequency: Frequency, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        let power = self.power.at(frequency);
        let shape = (1.0 + power).inv();
        if let Some(gradient) = gradient {
            let by_log_power = -self.r * power * shape * shape;
            let by_tau = by_log_power * (self.power.exponent / self.power.tau);
            gradient.extend([shape, by_tau, by_log_power * self.power.log_base(frequency)]);
        }
        self.r * shape
    }
}
