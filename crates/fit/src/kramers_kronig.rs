//! The linear Kramers-Kronig test (Boukamp 1995), restricted to positive elements.
//!
//! Z = R + s·L + 1/(s·C) + Σ Rₖ / (1 + s·τₖ) on a fixed grid of τ is linear in R, L, 1/C and the Rₖ, and can be any
//! passive R-C network with a series inductance. A point that it cannot fit shows drift, nonlinearity or the fixture.

use scspice_cell::{Complex64, Core, Model, Rc, Zarc};
use scspice_common::least_squares::{DMatrix, DVector};
use scspice_measure::Point;
use std::f64::consts::TAU;

const TIME_CONSTANTS_PER_DECADE: f64 = 8.0;
/// This many intervals of the grid cover twenty decades, which is more than any instrument does.
const MAX_GRID_INTERVALS: f64 = 160.0;
/// The grid starts at this multiple of the data's shortest time, since the flank of a faster arc still shows.
const FAST_GRID_END: f64 = 0.3;
/// In a test, the grid ends at this multiple of the data's longest time, since the flank of a slower arc still shows.
const SLOW_GRID_END_IN_TEST: f64 = 10.0;
/// A test fits this many times, each time with less weight on the points that the fit before missed.
const REWEIGHTING_ROUNDS: usize = 3;
/// A point with a smaller relative error than this is never an outlier.
const MIN_OUTLIER_ERROR: f64 = 0.01;
/// An outlier has more than this many times the median error, so that noisy data does not fail as a whole.
const OUTLIER_OVER_MEDIAN: f64 = 4.0;

/// The unknown R comes first among the coefficients.
const RESISTANCE: usize = 0;
/// The position of L among the coefficients.
const INDUCTANCE: usize = 1;
/// The position of 1/C among the coefficients.
const ELASTANCE: usize = 2;
/// The position of the first Rₖ among the coefficients.
const FIRST_RC_ELEMENT: usize = 3;

/// The passive network on a grid of time constants that fits a spectrum best.
pub struct PassiveFit {
    time_constants: Vec<f64>,
    /// R, L and 1/C, followed by one Rₖ for each time constant.
    coefficients: DVector<f64>,
    /// The relative error |Z − Z_measured| / |Z_measured| of each point.
    errors: Vec<f64>,
}

/// A point that fails the Kramers-Kronig test.
pub struct Outlier {
    /// The point's position in the spectrum.
    pub index: usize,
    /// The point's relative error.
    pub error: f64,
}

/// The points that no passive network fits. The `points` must be sorted by frequency.
pub fn outliers(points: &[Point]) -> Vec<Outlier> {
    // Reweighting keeps a bad point from dragging the fit away from its neighbours.
    let fit = PassiveFit::reweighted(points, SLOW_GRID_END_IN_TEST, REWEIGHTING_ROUNDS);
    let threshold = fit.outlier_threshold();
    let all_points = fit.errors.iter().enumerate().map(|(index, &error)| Outlier { index, error });
    all_points.filter(|point| point.error > threshold).collect()
}

impl PassiveFit {
    /// Fits `points` that are sorted by frequency, on a grid up to `slow_grid_end` times the data's longest time.
    pub fn new(points: &[Point], slow_grid_end: f64) -> Self {
        Self::reweighted(points, slow_grid_end, 1)
    }

    fn reweighted(points: &[Point], slow_grid_end: f64, rounds: usize) -> Self {
        let time_constants = grid(points, slow_grid_end);
        // Each point has two rows, for the real and the imaginary part, both relative to the measured |Z|.
        let scales: Vec<f64> = points.iter().map(|point| point.impedance.norm_sqr().sqrt().recip()).collect();
        let rows = |impedance: &dyn Fn(&Point) -> Complex64| {
            let mut rows = DVector::zeros(2 * points.len());
            for ((parts, point), scale) in rows.as_mut_slice().chunks_exact_mut(2).zip(points).zip(&scales) {
                let relative = impedance(point) * scale;
                parts.copy_from_slice(&[relative.re, relative.im]);
            }
            rows
        };
        let column = |element: usize| {
            rows(&|point| {
                let s = Complex64::new(0.0, TAU * point.frequency);
                match element {
                    RESISTANCE => Complex64::ONE,
                    INDUCTANCE => s,
                    ELASTANCE => s.inv(),
                    _ => (1.0 + s * time_constants[element - FIRST_RC_ELEMENT]).inv(),
                }
            })
        };
        let mut columns: Vec<DVector<f64>> = (0..FIRST_RC_ELEMENT + time_constants.len()).map(column).collect();
        let norms = DVector::from_iterator(columns.len(), columns.iter_mut().map(DVector::normalize_mut));
        let (basis, measured) = (DMatrix::from_columns(&columns), rows(&|point| point.impedance));
        let transposed = basis.transpose();
        let mut solution = DVector::zeros(basis.ncols());
        let mut fit = Self { time_constants, coefficients: solution.clone(), errors: vec![0.0; points.len()] };
        for _ in 0..rounds {
            let (threshold, mut weighted) = (fit.outlier_threshold(), transposed.clone());
            for (rows, error) in weighted.as_mut_slice().chunks_exact_mut(2 * basis.ncols()).zip(&fit.errors) {
                let weight = 1.0 / (1.0 + (2.0 * error / threshold).powi(2));
                rows.iter_mut().for_each(|entry| *entry *= weight);
            }
            solution = non_negative_least_squares(&(&weighted * &basis), &(&weighted * &measured), solution);
            let residuals = &basis * &solution - &measured;
            fit.errors = residuals.as_slice().chunks_exact(2).map(|parts| parts[0].hypot(parts[1])).collect();
        }
        fit.coefficients = solution.component_div(&norms);
        fit
    }

    fn outlier_threshold(&self) -> f64 {
        let mut sorted = self.errors.clone();
        sorted.sort_by(f64::total_cmp);
        (OUTLIER_OVER_MEDIAN * sorted[sorted.len() / 2]).max(MIN_OUTLIER_ERROR)
    }

    /// The fit as a cell model, with up to three neighbours on the grid merged into one R‖C.
    ///
    /// An element may have come out as zero. So R and L are at least the `rs` and `ls` of `minima`, and C is at most a
    /// thousand times the cell's approximate `capacitance`.
    pub fn model(&self, minima: &Model<f64>, capacitance: f64) -> Model<f64> {
        let resistances = self.coefficients.iter().skip(FIRST_RC_ELEMENT);
        let elements: Vec<Zarc<f64>> =
            self.time_constants.iter().zip(resistances).map(|(&tau, &r)| Zarc { r, tau, d: 1.0 }).collect();
        let merged = |neighbours: &[Zarc<f64>]| {
            let r: f64 = neighbours.iter().map(|element| element.r).sum();
            let tau = (neighbours.iter().map(|element| element.r * element.tau.ln()).sum::<f64>() / r).exp();
            Zarc { r, tau, d: 1.0 }
        };
        let zarcs = elements.split(|element| element.r == 0.0).flat_map(|run| run.chunks(3)).map(merged).collect();
        let branch = Rc {
            r: self.coefficients[RESISTANCE].max(minima.rs.unwrap_or(0.0)),
            c: 1.0 / self.coefficients[ELASTANCE].max(1e-3 / capacitance),
        };
        let ls = minima.ls.map(|min_inductance| self.coefficients[INDUCTANCE].max(min_inductance));
        Model { ls, zarcs, ..Model::of(Core::Branches(vec![branch])) }
    }
}

/// Time constants, in s, that are evenly spaced in their logarithm and reach past the spectrum at both ends.
fn grid(points: &[Point], slow_grid_end: f64) -> Vec<f64> {
    let fastest = FAST_GRID_END / (TAU * points[points.len() - 1].frequency);
    let slowest = slow_grid_end / (TAU * points[0].frequency);
    let intervals = ((slowest / fastest).log10() * TIME_CONSTANTS_PER_DECADE).clamp(2.0, MAX_GRID_INTERVALS) as usize;
    (0..=intervals).map(|k| fastest * (slowest / fastest).powf(k as f64 / intervals as f64)).collect()
}

/// Minimises xᵀ·A·x/2 − bᵀ·x with x ≥ 0, by Lawson and Hanson's active-set method. It starts from the given x.
fn non_negative_least_squares(a: &DMatrix<f64>, b: &DVector<f64>, mut x: DVector<f64>) -> DVector<f64> {
    // These are the indices of the unknowns that are not held at zero.
    let mut free: Vec<usize> = (0..b.len()).filter(|&k| x[k] > 0.0).collect();
    for _ in 0..3 * b.len() {
        while !free.is_empty() {
            let Some(unconstrained) = solve_for(&free, a, b) else { return x };
            // The step toward the unconstrained solution ends where the first unknown reaches zero.
            let first_at_zero = free
                .iter()
                .zip(&unconstrained)
                .filter(|(_, target)| **target <= 0.0)
                .map(|(&k, target)| (k, x[k] / (x[k] - target)))
                .min_by(|(_, step), (_, other_step)| step.total_cmp(other_step));
            let step = first_at_zero.map_or(1.0, |(_, step)| step.max(0.0));
            for (&k, target) in free.iter().zip(&unconstrained) {
                x[k] += step * (target - x[k]);
            }
            let Some((at_zero, _)) = first_at_zero else { break };
            x[at_zero] = 0.0;
            free.retain(|&k| k != at_zero);
        }
        let mut downhill = b.clone();
        for &k in &free {
            downhill.axpy(-x[k], &a.column(k), 1.0);
        }
        for &k in &free {
            downhill[k] = 0.0;
        }
        match downhill.argmax() {
            (steepest, slope) if slope > 1e-9 => free.push(steepest),
            _ => break,
        }
    }
    x
}

/// The solution of A·x = b for the `free` unknowns, with the others at zero.
fn solve_for(free: &[usize], a: &DMatrix<f64>, b: &DVector<f64>) -> Option<DVector<f64>> {
    let mut reduced = DMatrix::from_fn(free.len(), free.len(), |row, column| a[(free[row], free[column])]);
    for k in 0..free.len() {
        reduced[(k, k)] += 1e-13;
    }
    Some(reduced.cholesky()?.solve(&b.select_rows(free)))
}
