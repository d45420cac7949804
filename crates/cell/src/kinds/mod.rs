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

/// The complex logarithm ln(j·x), for x > 0.
fn log_of_imaginary(x: f64) -> Complex64 {
    Complex64::new(x.ln(), FRAC_PI_2)
}
