//! Levenberg-Marquardt within bounds.
//!
//! It asks for the normal equations and not the Jacobian, so a problem can build them from its own structure.

pub use nalgebra::{DMatrix, DVector};

/// The normal equations of residuals r with Jacobian J.
pub struct Normal {
    /// rᵀr
    pub cost: f64,
    /// JᵀJ
    pub curvature: DMatrix<f64>,
    /// Jᵀr
    pub gradient: DVector<f64>,
}

impl Normal {
    /// No residuals yet.
    pub fn zeros(unknowns: usize) -> Self {
        Self { cost: 0.0, curvature: DMatrix::zeros(unknowns, unknowns), gradient: DVector::zeros(unknowns) }
    }

    /// Adds residuals that depend on the unknowns through a few local values.
    ///
    /// `local` has a column of ∂r/∂local for each residual. `chain` has, for each of the first unknowns, the one
    /// local value it moves and by how much.
    pub fn add(&mut self, local: &DMatrix<f64>, residuals: &DVector<f64>, chain: &[(usize, f64)]) {
        let (curvature, gradient) = (local * local.transpose(), local * residuals);
        self.cost += residuals.norm_squared();
        for (column, &(b, by_b)) in chain.iter().enumerate() {
            self.gradient[column] += by_b * gradient[b];
            for (row, &(a, by_a)) in chain.iter().enumerate() {
                self.curvature[(row, column)] += by_a * by_b * curvature[(a, b)];
            }
        }
    }
}

/// A sum of squares whose unknowns are all of order one, such as logarithms.
pub trait Problem {
    /// The sum of squares. NaN or infinity rejects the point.
    fn cost(&self, x: &[f64]) -> f64;
    /// The normal equations.
    fn normal(&self, x: &[f64]) -> Normal;
    /// The least and greatest value of each unknown.
    fn bounds(&self) -> &[(f64, f64)];
    /// Whether many unknowns end on a bound, so that a step is worth solving again for those that it would take past one.
    fn rests_on_bounds(&self) -> bool {
        false
    }
}

/// No unknown moves further than this in one step.
const LONGEST_STEP: f64 = 1.5;

/// A descent in progress. It keeps its damping, so that a caller can reweight the problem between steps.
pub struct Descent {
    damping: f64,
}

impl Default for Descent {
    fn default() -> Self {
        Self { damping: 1e-4 }
    }
}

impl Descent {
    /// Takes one step. Returns the cost before and after, which are equal if no step helped.
    pub fn step(&mut self, problem: &impl Problem, x: &mut [f64]) -> (f64, f64) {
        let Normal { cost, mut curvature, mut gradient } = problem.normal(x);
        let bounds = problem.bounds();
        for (k, &(low, high)) in bounds.iter().enumerate() {
            if (x[k] <= low && gradient[k] >= 0.0) || (x[k] >= high && gradient[k] <= 0.0) {
                curvature.row_mut(k).fill(0.0);
                curvature.column_mut(k).fill(0.0);
                gradient[k] = 0.0;
            }
        }
        // Damping in proportion to the cost fades as the fit closes in, and has no units.
        for _ in 0..12 {
            let mut damped = curvature.clone();
            (0..x.len()).for_each(|k| damped[(k, k)] += self.damping * cost + 1e-14 * curvature[(k, k)] + 1e-300);
            let step = match problem.rests_on_bounds() {
                true => step_within(damped, gradient.clone(), x, bounds),
                false => damped.cholesky().map(|factor| factor.solve(&gradient)),
            };
            if let Some(step) = step {
                let shortening = (LONGEST_STEP / step.amax()).min(1.0);
                let moved = |k: usize| (x[k] - shortening * step[k]).max(bounds[k].0).min(bounds[k].1);
                let trial: Vec<f64> = (0..x.len()).map(moved).collect();
                let reached = problem.cost(&trial);
                if reached < cost {
                    x.copy_from_slice(&trial);
                    let gain = (cost - reached) / gradient.dot(&step);
                    self.damping = (self.damping * if gain > 0.4 { 0.3 } else { 2.0 }).max(1e-9);
                    return (cost, reached);
                }
            }
            self.damping = (self.damping * 6.0).max(1e-3);
        }
        *self = Self::default();
        (cost, cost)
    }
}

/// The step to take off `x`. Unknowns that it would take past a bound stop there, and the others are solved for again.
fn step_within(
    mut matrix: DMatrix<f64>,
    mut gradient: DVector<f64>,
    x: &[f64],
    bounds: &[(f64, f64)],
) -> Option<DVector<f64>> {
    let mut step = matrix.clone().cholesky()?.solve(&gradient);
    for _ in 0..4 {
        let allowed = |k: usize| step[k].clamp(x[k] - bounds[k].1, x[k] - bounds[k].0);
        let stopped: Vec<(usize, f64)> =
            (0..x.len()).map(|k| (k, allowed(k))).filter(|&(k, own)| (own - step[k]).abs() > 1e-12).collect();
        if stopped.is_empty() {
            break;
        }
        for (k, own) in stopped {
            gradient.axpy(-own, &matrix.column(k), 1.0);
            matrix.row_mut(k).fill(0.0);
            matrix.column_mut(k).fill(0.0);
            (matrix[(k, k)], gradient[k]) = (1.0, own);
        }
        step = matrix.clone().cholesky()?.solve(&gradient);
    }
    Some(step)
}

/// Descends until two steps running gain less than the fraction `tolerance` of the cost. Returns the cost.
pub fn minimise(problem: &impl Problem, x: &mut [f64], most_steps: usize, tolerance: f64) -> f64 {
    x.iter_mut().zip(problem.bounds()).for_each(|(x, (low, high))| *x = x.max(*low).min(*high));
    let (mut descent, mut cost, mut slow_steps) = (Descent { damping: 0.1 }, f64::INFINITY, 0);
    for _ in 0..most_steps {
        let before;
        (before, cost) = descent.step(problem, x);
        slow_steps = if before - cost > tolerance * before { 0 } else { slow_steps + 1 };
        if slow_steps == 2 || cost >= before || cost.is_nan() {
            break;
        }
    }
    if cost.is_nan() { f64::INFINITY } else { cost }
}
