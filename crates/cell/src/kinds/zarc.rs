//! A resistor in parallel with a constant-phase element: a depressed arc in the Nyquist plot.
//!
//! ```text
//! o──┬── r ──┬──o
//!    └─ CPE ─┘        Y = (s·tau)^d / r
//! ```

use super::log_of_imaginary;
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

/// Z = r / (1 + (s·tau)^d)
pub fn impedance(zarc: &Zarc<f64>, omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    let log_s_tau = log_of_imaginary(omega * zarc.tau);
    let power = (zarc.d * log_s_tau).exp();
    let shape = (1.0 + power).inv();
    if let Some(gradient) = gradient {
        let by_log_power = -zarc.r * power * shape * shape;
        gradient.extend([shape, by_log_power * zarc.d / zarc.tau, by_log_power * log_s_tau]);
    }
    zarc.r * shape
}
