//! Parallel branches as a ladder of the same impedance.

use nalgebra::DVector;

/// Turns (r, c) of branches into (r, c) of stages, both as flat lists.
///
/// Golub-Kahan bidiagonalisation of diag(1/√tau), started from √(g/Σg), gives the diagonal √(gₖ/cₖ) and the
/// off-diagonal √(gₖ₊₁/cₖ). Unlike a continued fraction of polynomials, it keeps its digits over many decades.
pub fn stages(branches: &[f64]) -> Vec<f64> {
    let count = branches.len() / 2;
    let rates = DVector::from_fn(count, |k, _| (branches[2 * k] * branches[2 * k + 1]).sqrt().recip());
    let start = DVector::from_fn(count, |k, _| branches[2 * k].sqrt().recip());
    let mut conductance = start.norm_squared();
    let (mut resistors, mut capacitors) = (vec![start.normalize()], Vec::new());
    let mut stages = Vec::new();
    for k in 0..count {
        let capacitance = conductance / extend(&mut capacitors, rates.component_mul(&resistors[k])).powi(2);
        stages.extend([1.0 / conductance, capacitance]);
        conductance = capacitance * extend(&mut resistors, rates.component_mul(&capacitors[k])).powi(2);
    }
    stages
}

/// Adds the part of `vector` that is new to an orthonormal basis, and returns its length.
fn extend(basis: &mut Vec<DVector<f64>>, mut vector: DVector<f64>) -> f64 {
    for known in basis.iter().chain(basis.iter()) {
        vector.axpy(-known.dot(&vector), known, 1.0);
    }
    let length = vector.norm().max(1e-150);
    basis.push(vector / length);
    length
}
