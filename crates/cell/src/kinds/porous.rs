//! A porous electrode whose wall is a constant-phase element (Kim et al. 2011, doi:10.1109/TPEL.2011.2136388).
//!
//! ```text
//! o──re/n──┬──re/n──┬── …     n → ∞
//!         q/n      q/n        each with Y = (q/n)·s^d
//! o────────┴────────┴── …
//! ```

use super::{Frequency, Power};
use crate::key::{Key, Role};
use num_complex::Complex64;

/// The resistance along the pore.
pub const RE: Key = Key::new("re", Role::Resistance);
/// The coefficient of the constant-phase element.
pub const Q: Key = Key::new("q", Role::Capacitance).shown_in("F s^(d-1)");
/// The exponent of the constant-phase element.
pub const D: Key = Key::new("d", Role::Exponent);

/// Where the real part of x is above this, coth x is 1 to the last digit.
const COTH_IS_ONE: f64 = 19.0;

/// The impedance of a porous electrode at one frequency.
pub fn impedance(re: f64, q: f64, d: f64, omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    PorousSweep::new(re, q, d).impedance(Frequency::new(omega), gradient)
}

/// A porous electrode that is prepared for many frequencies.
pub(crate) struct PorousSweep {
    re: f64,
    q: f64,
    /// √(re·q)
    root_re_q: f64,
    /// s^(d/2), from which √w follows without a complex root.
    half_power: Power,
}

impl PorousSweep {
    pub fn new(re: f64, q: f64, d: f64) -> Self {
        Self { re, q, root_re_q: (re * q).sqrt(), half_power: Power::new(1.0, d / 2.0) }
    }

    /// Z = √(re / Y) · coth √(re·Y) = F(w) / Y, with Y = q·s^d, w = re·Y and F(w) = √w · coth √w.
    pub fn impedance(&self, frequency: Frequency, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
        let half_power = self.half_power.at(frequency);
        let wall = self.q * half_power * half_power;
        let (f, slope) = root_coth_root(self.root_re_q * half_power);
        let z = f / wall;
        if let Some(gradient) = gradient {
            let by_log_wall = self.re * slope - z;
            gradient.extend([slope, by_log_wall / self.q, by_log_wall * self.half_power.log_base(frequency)]);
        }
        z
    }
}

/// F(w) and F′(w) = (F − F² + w) / (2w), from `root` = √w. The series avoids cancellation at small w.
fn root_coth_root(root: Complex64) -> (Complex64, Complex64) {
    let w = root * root;
    if w.norm_sqr() < 1e-6 {
        let f = 1.0 + w * (1.0 / 3.0 + w * (-1.0 / 45.0 + w * (2.0 / 945.0)));
        return (f, 1.0 / 3.0 + w * (-2.0 / 45.0 + w * (2.0 / 315.0)));
    }
    if root.re > COTH_IS_ONE {
        return (root, 0.5 * root.inv());
    }
    let decay = Complex64::from_polar((-2.0 * root.re).exp(), -2.0 * root.im);
    let coth = (1.0 + decay) / (1.0 - decay);
    (root * coth, 0.5 * (coth / root + 1.0 - coth * coth))
}
