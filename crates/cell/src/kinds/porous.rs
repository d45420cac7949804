//! A porous electrode whose wall is a constant-phase element (Kim et al. 2011, doi:10.1109/TPEL.2011.2136388).
//!
//! ```text
//! o──re/n──┬──re/n──┬── …     n → ∞
//!         q/n      q/n        each with Y = (q/n)·s^d
//! o────────┴────────┴── …
//! ```

use super::log_of_imaginary;
use crate::key::{Key, Role};
use num_complex::Complex64;

/// The resistance along the pore.
pub const RE: Key = Key::new("re", Role::Resistance);
/// The coefficient of the constant-phase element.
pub const Q: Key = Key::new("q", Role::Capacitance).shown_in("F s^(d-1)");
/// The exponent of the constant-phase element.
pub const D: Key = Key::new("d", Role::Exponent);

/// Z = √(re / Y) · coth √(re·Y) = F(w) / Y, with Y = q·s^d, w = re·Y and F(w) = √w · coth √w.
pub fn impedance(re: f64, q: f64, d: f64, omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    let log_s = log_of_imaginary(omega);
    let wall = q * (d * log_s).exp();
    let (f, slope) = root_coth_root(re * wall);
    let z = f / wall;
    if let Some(gradient) = gradient {
        let by_log_wall = re * slope - z;
        gradient.extend([slope, by_log_wall / q, by_log_wall * log_s]);
    }
    z
}

/// F(w) and F′(w) = (F − F² + w) / (2w). The series avoids cancellation at small w.
fn root_coth_root(w: Complex64) -> (Complex64, Complex64) {
    if w.norm_sqr() < 1e-6 {
        let f = 1.0 + w * (1.0 / 3.0 + w * (-1.0 / 45.0 + w * (2.0 / 945.0)));
        return (f, 1.0 / 3.0 + w * (-2.0 / 45.0 + w * (2.0 / 315.0)));
    }
    let root = w.sqrt();
    let decay = (-2.0 * root).exp();
    let coth = (1.0 + decay) / (1.0 - decay);
    (root * coth, 0.5 * (coth / root + 1.0 - coth * coth))
}
