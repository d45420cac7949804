//! A resistor in parallel with a constant-phase element: a depressed arc in the Nyquist plot.
//!
//! ```text
//! o──┬── r ──┬──o
//!    └─ CPE ─┘        Y = (s·tau)^d / r
//! ```

use super::log_of_imaginary;
use crate::Zarc;
use num_complex::Complex64;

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
