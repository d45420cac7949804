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
        let entry = |impedance: Complex64, row: usize| {
            let part = if row.is_multiple_of(2) { impedance.re } else { impedance.im };
            part / points[row / 2].impedance.norm_sqr().sqrt()
        };
        let mut basis = DMatrix::from_fn(2 * points.len(), FIRST_RC_ELEMENT + time_constants.len(), |row, element| {
            let s = Complex64::new(0.0, TAU * points[row / 2].frequency);
            let impedance = match element {
                RESISTANCE => Complex64::ONE,
                INDUCTANCE => s,
                ELASTANCE => s.inv(),
                _ => (1.0 + s * time_constants[element - FIRST_RC_ELEMENT]).inv(),
            };
            entry(impedance, row)
        });
        let mut norms = DVector::zeros(basis.ncols());
        for (element, mut column) in basis.column_iter_mut().enumerate() {
            norms[element] = column.normalize_mut();
        }
        let measured = DVector::from_fn(basis.nrows(), |row, _| entry(points[row / 2].impedance, row));
        let mut fit = Self { time_constants, coefficients: norms.clone(), errors: vec![0.0; points.len()] };
        for _ in 0..rounds {
            let threshold = fit.outlier_threshold();
            let weighted = DMatrix::from_fn(basis.ncols(), basis.nrows(), |element, row| {
                basis[(row, element)] / (1.0 + (2.0 * fit.errors[row / 2] / threshold).powi(2))
            });
            let solution = non_negative_least_squares(&(&weighted * &basis), &(&weighted * &measured));
            let residuals = &basis * &solution - &measured;
            fit.errors = residuals.as_slice().chunks_exact(2).map(|parts| parts[0].hypot(parts[1])).collect();
            fit.coefficients = solution.component_div(&norms);
        }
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

/// Minimises xᵀ·A·x/2 − bᵀ·x with x ≥ 0, by Lawson and Hanson's active-set method.
fn non_negative_least_squares(a: &DMatrix<f64>, b: &DVector<f64>) -> DVector<f64> {
    let mut x = DVector::zeros(b.len());
    // These are the indices of the unknowns that are not held at zero.
    let mut free = Vec::new();
    for _ in 0..3 * b.len() {
        let downhill = b - a * &x;
        let steepest = (0..b.len()).filter(|k| !free.contains(k)).max_by(|&j, &k| downhill[j].total_cmp(&downhill[k]));
        match steepest {
            Some(k) if downhill[k] > 1e-9 => free.push(k),
            _ => break,
        }
        while !free.is_empty() {
            let reduced =
                a.select_rows(&free).select_columns(&free) + DMatrix::identity(free.len(), free.len()) * 1e-13;
            let Some(cholesky) = reduced.cholesky() else { return x };
            let unconstrained = cholesky.solve(&b.select_rows(&free));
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
    }
    x
}
