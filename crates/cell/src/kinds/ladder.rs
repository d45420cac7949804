//! An R-C ladder (Funaki and Hikihara 2008, doi:10.1109/TPEL.2008.921156).
//!
//! ```text
//! o──r₁──┬──r₂──┬── …
//!        c₁     c₂
//! o──────┴──────┴── …
//! ```

use crate::Rc;
use num_complex::Complex64;

/// Z = r₁ + 1 / (s·c₁ + 1 / (r₂ + 1 / (s·c₂ + …)))
///
/// With 1 A into the ladder, ∂Z/∂rₖ = iₖ² and ∂Z/∂cₖ = −s·uₖ², by Tellegen's theorem.
pub fn impedance(stages: &[Rc<f64>], omega: f64, mut gradient: Option<&mut Vec<Complex64>>) -> Complex64 {
    let s = Complex64::new(0.0, omega);
    let (mut beyond, mut total) = (Complex64::ZERO, Complex64::ZERO);
    for stage in stages.iter().rev() {
        let node = (s * stage.c + beyond).inv();
        if let Some(gradient) = &mut gradient {
            gradient.extend([node, beyond]);
        }
        total = stage.r + node;
        beyond = total.inv();
    }
    if let Some(gradient) = gradient {
        let first = gradient.len() - 2 * stages.len();
        gradient[first..].reverse();
        let mut current = Complex64::ONE;
        for pair in gradient[first..].chunks_exact_mut(2) {
            let (beyond, voltage) = (pair[0], current * pair[1]);
            pair.copy_from_slice(&[current * current, -s * voltage * voltage]);
            current = voltage * beyond;
        }
    }
    total
}
