//! A capacitance that relaxes (Orzyłowski and Lewandowski): Cole-Cole for gamma = 1, Cole-Davidson for delta = 1,
//! and Havriliak-Negami in general.
//!
//! ```text
//! o──┤├──o     C(s) = c / (1 + (s·tau)^delta)^gamma
//! ```

use super::log_of_imaginary;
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

/// Z = (1 + (s·tau)^delta)^gamma / (s·c)
pub fn impedance(
    c: f64,
    tau: f64,
    delta: f64,
    gamma: f64,
    omega: f64,
    gradient: Option<&mut Vec<Complex64>>,
) -> Complex64 {
    let log_s_tau = log_of_imaginary(omega * tau);
    let power = (delta * log_s_tau).exp();
    let log_base = (1.0 + power).ln();
    let z = (gamma * log_base).exp() / Complex64::new(0.0, omega * c);
    if let Some(gradient) = gradient {
        let by_log_power = z * gamma * power / (1.0 + power);
        gradient.extend([-z / c, by_log_power * delta / tau, by_log_power * log_s_tau, z * log_base]);
    }
    z
}
