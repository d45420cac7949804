//! Series R-C branches in parallel (Islam et al. 2011, after Zubieta and Bonert; Diab et al. 2009,
//! doi:10.1109/TPEL.2008.2007116).
//!
//! ```text
//! o──┬─────┬─────┐
//!    r₁    r₂    r₃
//!    c₁    c₂    c₃
//! o──┴─────┴─────┘
//! ```

use super::rc::{self, Rc};
use crate::key::Key;
use num_complex::Complex64;

/// The name of the list of branches in a cell file.
pub const LIST: &str = "branches";

/// The keys of the branch at `index`.
pub const fn keys(index: usize) -> Rc<Key> {
    rc::keys(LIST, Some(index))
}

/// The admittance of one branch: Y = s·c / (1 + s·r·c), in S.
pub fn admittance(branch: &Rc<f64>, omega: f64) -> Complex64 {
    let omega_tau = omega * branch.r * branch.c;
    Complex64::new(omega_tau, 1.0) * (omega * branch.c / (1.0 + omega_tau * omega_tau))
}

/// ∂Z/∂r and ∂Z/∂c of one branch among others that together have the impedance `total`.
///
/// With the branch's share of the current a = Y·Z: ∂Z/∂r = a² and ∂Z/∂c = −a² / (s·c²).
pub fn partials(branch: &Rc<f64>, omega: f64, total: Complex64) -> [Complex64; 2] {
    let share = admittance(branch, omega) * total;
    let square = share * share;
    [square, square * Complex64::new(0.0, 1.0 / (omega * branch.c * branch.c))]
}

/// The impedance of all branches together: Z = 1 / Σ Yₖ, in Ω.
pub fn impedance(branches: &[Rc<f64>], omega: f64, gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    let total = branches.iter().map(|branch| admittance(branch, omega)).sum::<Complex64>().inv();
    if let Some(gradient) = gradient {
        for branch in branches {
            gradient.extend(partials(branch, omega, total));
        }
    }
    total
}
