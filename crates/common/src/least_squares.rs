//! Levenberg-Marquardt within bounds.
//!
//! It asks for the normal equations and not the Jacobian, so a problem can build them from its own structure.

pub use nalgebra::{DMatrix, DVector};

/// No unknown moves further than this in one step.
const MAX_STEP: f64 = 1.5;
/// A step is tried with this many dampings, each greater than the last, before it is given up.
const MAX_ATTEMPTS: usize = 12;
/// A step that passes bounds is solved again at most this many times.
const MAX_BOUND_PASSES: usize = 4;

/// The normal equations of residuals r with Jacobian J.
pub struct NormalEquations {
    /// The sum of squares rᵀr.
    pub cost: f64,
    /// The matrix JᵀJ, which approximates half of the cost's Hessian.
    pub curvature: DMatrix<f64>,
    /// The vector Jᵀr, which is half of the cost's gradient.
    pub gradient: DVector<f64>,
}

impl NormalEquations {
    /// The equations for a number of unknowns, before any residual is added.
    pub fn zeros(unknowns: usize) -> Self {
        Self { cost: 0.0, curvature: DMatrix::zeros(unknowns, unknowns), gradient: DVector::zeros(unknowns) }
    }

    /// Adds residuals that depend on the unknowns through a few local values.
    ///
    /// `local` has a column of ∂r/∂local for each residual. `chain` has, for each of the first unknowns, the index of
    /// the one local value that it moves, and ∂local/∂unknown.
    pub fn add(&mut self, local: &DMatrix<f64>, residuals: &DVector<f64>, chain: &[(usize, f64)]) {
        self.add_local(&(local * local.transpose()), &(local * residuals), chain);
        self.cost += residuals.norm_squared();
    }

    /// Like [`Self::add`], but `jacobian` holds ∂r/∂local of all residuals for one local value after another.
    ///
    /// With few local values these dot products take less time than a general product spends on copying its factors.
    pub fn add_by_columns(&mut self, jacobian: &[f64], residuals: &[f64], chain: &[(usize, f64)]) {
        let columns: Vec<&[f64]> = jacobian.chunks_exact(residuals.len().max(1)).collect();
        let mut curvature = DMatrix::zeros(columns.len(), columns.len());
        for (row, one) in columns.iter().enumerate() {
            for (column, other) in columns[..=row].iter().enumerate() {
                let product = dot(one, other);
                (curvature[(row, column)], curvature[(column, row)]) = (product, product);
            }
        }
        let gradient = DVector::from_iterator(columns.len(), columns.iter().map(|column| dot(column, residuals)));
        self.add_local(&curvature, &gradient, chain);
        self.cost += dot(residuals, residuals);
    }

    fn add_local(&mut self, local_curvature: &DMatrix<f64>, local_gradient: &DVector<f64>, chain: &[(usize, f64)]) {
        for (column, &(local_column, column_slope)) in chain.iter().enumerate() {
            self.gradient[column] += column_slope * local_gradient[local_column];
            for (row, &(local_row, row_slope)) in chain.iter().enumerate() {
                self.curvature[(row, column)] += row_slope * column_slope * local_curvature[(local_row, local_column)];
            }
        }
    }
}

/// The dot product, in several running sums so that the processor can work on them at once.
fn dot(one: &[f64], other: &[f64]) -> f64 {
    const LANES: usize = 8;
    let ((one, one_rest), (other, other_rest)) = (one.as_chunks::<LANES>(), other.as_chunks::<LANES>());
    let mut sums = [0.0; LANES];
    for (one, other) in one.iter().zip(other) {
        for lane in 0..LANES {
            sums[lane] += one[lane] * other[lane];
        }
    }
    sums.iter().sum::<f64>() + one_rest.iter().zip(other_rest).map(|(a, b)| a * b).sum::<f64>()
}

/// A sum of squares whose unknowns are all of order one, such as logarithms.
pub trait Problem {
    /// The sum of squares. NaN or infinity rejects the point.
    fn cost(&self, unknowns: &[f64]) -> f64;
    /// The normal equations at a point.
    fn normal_equations(&self, unknowns: &[f64]) -> NormalEquations;
    /// The lowest and highest value of each unknown.
    fn bounds(&self) -> &[(f64, f64)];
    /// Whether many unknowns end on a bound. If so, a step that passes a bound is solved again, and not just clipped.
    fn has_many_active_bounds(&self) -> bool {
        false
    }
}

/// A minimisation in progress. It keeps its damping, so that a caller can reweight the problem between steps.
pub struct LevenbergMarquardt {
    damping: f64,
}

impl Default for LevenbergMarquardt {
    fn default() -> Self {
        Self { damping: 1e-4 }
    }
}

impl LevenbergMarquardt {
    /// Takes one step. Returns the cost before and after, which are equal if no step helped.
    pub fn step(&mut self, problem: &impl Problem, unknowns: &mut [f64]) -> (f64, f64) {
        let NormalEquations { cost, mut curvature, mut gradient } = problem.normal_equations(unknowns);
        let bounds = problem.bounds();
        // An unknown that presses against its bound is held there.
        for (k, &(low, high)) in bounds.iter().enumerate() {
            if (unknowns[k] <= low && gradient[k] >= 0.0) || (unknowns[k] >= high && gradient[k] <= 0.0) {
                curvature.row_mut(k).fill(0.0);
                curvature.column_mut(k).fill(0.0);
                gradient[k] = 0.0;
            }
        }
        for _ in 0..MAX_ATTEMPTS {
            // Damping in proportion to the cost fades as the fit closes in, and has no units.
            let mut damped = curvature.clone();
            for k in 0..unknowns.len() {
                damped[(k, k)] += self.damping * cost + 1e-14 * curvature[(k, k)] + 1e-300;
            }
            let step = if problem.has_many_active_bounds() {
                step_within_bounds(damped, gradient.clone(), unknowns, bounds)
            } else {
                damped.cholesky().map(|factor| factor.solve(&gradient))
            };
            if let Some(step) = step {
                let trial = trial_point(unknowns, &step, bounds);
                let trial_cost = problem.cost(&trial);
                if trial_cost < cost {
                    unknowns.copy_from_slice(&trial);
                    let gain_ratio = (cost - trial_cost) / gradient.dot(&step);
                    self.damping = (self.damping * if gain_ratio > 0.4 { 0.3 } else { 2.0 }).max(1e-9);
                    return (cost, trial_cost);
                }
            }
            self.damping = (self.damping * 6.0).max(1e-3);
        }
        *self = Self::default();
        (cost, cost)
    }
}

/// The unknowns minus a step, which is shortened to [`MAX_STEP`] and clipped at the bounds.
fn trial_point(unknowns: &[f64], step: &DVector<f64>, bounds: &[(f64, f64)]) -> Vec<f64> {
    let shortening = (MAX_STEP / step.amax()).min(1.0);
    let moved = |k: usize| {
        let (low, high) = bounds[k];
        (unknowns[k] - shortening * step[k]).max(low).min(high)
    };
    (0..unknowns.len()).map(moved).collect()
}

/// The step to subtract from the unknowns. Those that it would take past a bound stop there, and the others are solved
/// for again.
fn step_within_bounds(
    mut matrix: DMatrix<f64>,
    mut gradient: DVector<f64>,
    unknowns: &[f64],
    bounds: &[(f64, f64)],
) -> Option<DVector<f64>> {
    let mut step = matrix.clone().cholesky()?.solve(&gradient);
    for _ in 0..MAX_BOUND_PASSES {
        let mut has_hit_a_bound = false;
        for (k, unknown) in unknowns.iter().enumerate() {
            let (low, high) = bounds[k];
            let allowed = step[k].clamp(unknown - high, unknown - low);
            if (allowed - step[k]).abs() > 1e-12 {
                // Replace equation k by step[k] = allowed, and move its column to the right-hand side.
                gradient.axpy(-allowed, &matrix.column(k), 1.0);
                matrix.row_mut(k).fill(0.0);
                matrix.column_mut(k).fill(0.0);
                matrix[(k, k)] = 1.0;
                gradient[k] = allowed;
                has_hit_a_bound = true;
            }
        }
        if !has_hit_a_bound {
            break;
        }
        step = matrix.clone().cholesky()?.solve(&gradient);
    }
    Some(step)
}

/// Takes steps until two in a row each gain less than the fraction `tolerance` of the cost. Returns the cost.
pub fn minimise(problem: &impl Problem, unknowns: &mut [f64], max_steps: usize, tolerance: f64) -> f64 {
    for (unknown, &(low, high)) in unknowns.iter_mut().zip(problem.bounds()) {
        *unknown = unknown.max(low).min(high);
    }
    let mut minimiser = LevenbergMarquardt { damping: 0.1 };
    let mut cost = f64::INFINITY;
    let mut slow_steps = 0;
    for _ in 0..max_steps {
        let (before, after) = minimiser.step(problem, unknowns);
        cost = after;
        slow_steps = if before - after > tolerance * before { 0 } else { slow_steps + 1 };
        if slow_steps == 2 || after >= before || after.is_nan() {
            break;
        }
    }
    if cost.is_nan() { f64::INFINITY } else { cost }
}
