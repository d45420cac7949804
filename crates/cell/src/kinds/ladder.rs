//! An R-C ladder (Funaki and Hikihara 2008, doi:10.1109/TPEL.2008.921156).
//!
//! ```text
//! o──r₁──┬──r₂──┬── …
//!        c₁     c₂
//! o──────┴──────┴── …
//! ```

use super::rc::{self, Rc};
use crate::key::Key;
use num_complex::Complex64;

/// The name of the list of stages in a cell file.
pub const LIST: &str = "stages";

/// The keys of the stage at `index`.
pub const fn keys(index: usize) -> Rc<Key> {
    rc::keys(LIST, Some(index))
}

/// Z = r₁ + 1 / (s·c₁ + 1 / (r₂ + 1 / (s·c₂ + …)))
///
/// With 1 A into the ladder, ∂Z/∂rₖ = iₖ² and ∂Z/∂cₖ = −s·uₖ², by Tellegen's theorem.
pub fn impedance(stages: &[Rc<f64>], omega: f64, mut gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    let s = Complex64::new(0.0, omega);
    // Work from the far end to the terminals. The gradient's two places for each stage hold its intermediate values.
    let mut admittance_beyond = Complex64::ZERO;
    let mut input_impedance = Complex64::ZERO;
    for stage in stages.iter().rev() {
        let node_impedance = (s * stage.c + admittance_beyond).inv();
        if let Some(gradient) = &mut gradient {
            gradient.extend([node_impedance, admittance_beyond]);
        }
        input_impedance = stage.r + node_impedance;
        admittance_beyond = input_impedance.inv();
    }
    // Follow 1 A from the terminals to the far end, and replace the intermediate values by the derivatives.
    if let Some(gradient) = gradient {
        let first = gradient.len() - 2 * stages.len();
        gradient[first..].reverse();
        let mut current = Complex64::ONE;
        for pair in gradient[first..].chunks_exact_mut(2) {
            let (admittance_beyond, node_impedance) = (pair[0], pair[1]);
            let voltage = current * node_impedance;
            pair.copy_from_slice(&[current * current, -s * voltage * voltage]);
            current = voltage * admittance_beyond;
        }
    }
    input_impedance
}
