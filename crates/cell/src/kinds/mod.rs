//! One file for each circuit: its diagram, its parameters with their roles, its equation and its source.
//!
//! Each `impedance` takes `omega` in rad/s and returns Ω. Given a `gradient`, it pushes ∂Z/∂x for each parameter in
//! the order of the cell file.

pub mod branches;
pub mod ladder;
pub mod porous;
pub(crate) mod rc;
pub mod relaxation;
pub mod zarc;

use num_complex::Complex64;
use std::f64::consts::FRAC_PI_2;

/// An angular frequency with its logarithm, which all fractional elements share.
#[derive(Clone, Copy)]
pub(crate) struct Frequency {
    /// The angular frequency, in rad/s.
    pub omega: f64,
    log_omega: f64,
}

impl Frequency {
    pub fn new(omega: f64) -> Self {
        Self { omega, log_omega: omega.ln() }
    }
}

/// (s·tau)^exponent = (ω·tau)^exponent · e^(j·exponent·π/2)
///
/// The angle is the same at every frequency, so a sweep takes its sine and cosine only once.
#[derive(Clone, Copy)]
struct Power {
    tau: f64,
    log_tau: f64,
    exponent: f64,
    rotation: Complex64,
}

impl Power {
    fn new(tau: f64, exponent: f64) -> Self {
        Self { tau, log_tau: tau.ln(), exponent, rotation: Complex64::cis(exponent * FRAC_PI_2) }
    }

    fn at(&self, frequency: Frequency) -> Complex64 {
        if self.exponent == 1.0 {
            return Complex64::new(0.0, frequency.omega * self.tau);
        }
        self.rotation * (self.exponent * (frequency.log_omega + self.log_tau)).exp()
    }

    /// ln(s·tau)
    fn log_base(&self, frequency: Frequency) -> Complex64 {
        Complex64::new(frequency.log_omega + self.log_tau, FRAC_PI_2)
    }
}
