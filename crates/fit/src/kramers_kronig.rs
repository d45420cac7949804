//! The linear Kramers-Kronig test (Boukamp 1995), held to positive elements.
//!
//! Z = R + s·L + 1/(s·C) + Σ Rₖ / (1 + s·τₖ) on a fixed grid of τ is linear in its values, and can be any passive R-C
//! network with a series inductance. A point that it cannot meet is drift, nonlinearity or the fixture.

use scspice_cell::{Complex64, Core, Model, Rc, Zarc};
use scspice_common::least_squares::{DMatrix, DVector};
use scspice_measure::Point;
use std::f64::consts::TAU;

const PER_DECADE: f64 = 8.0;
/// Twenty decades, beyond any instrument.
const MOST_ELEMENTS: f64 = 160.0;
/// How far the grid reaches past the data, where an arc's flank still shows: at the fast end, and in a test at the slow.
const FASTEST: f64 = 0.3;
const SLOWEST_IN_A_TEST: f64 = 10.0;
/// Each weighs the points by the errors of the one before.
const ROBUST_ROUNDS: usize = 3;
/// A point fails beyond this error, or beyond this many times the median if the data is noisier.
const LEAST_FAILING: f64 = 0.01;
const TIMES_THE_MEDIAN: f64 = 4.0;
/// Elements before the chain: R, L and 1/C.
const SERIES: usize = 3;

pub struct Passive {
    taus: Vec<f64>,
    values: DVector<f64>,
    /// |Z − Z_measured| / |Z_measured| of each point.
    errors: Vec<f64>,
}

impl Passive {
    /// `points` are sorted by frequency. `robust` is for testing points: a bad one does not drag its neighbours
    /// along, and the grid reaches further.
    pub fn fit(points: &[Point], robust: bool) -> Self {
        let (fastest, slowest) = (
            FASTEST / (TAU * points[points.len() - 1].frequency),
            if robust { SLOWEST_IN_A_TEST } else { crate::candidates::priors::SLOWEST_ARC }
                / (TAU * points[0].frequency),
        );
        let count = ((slowest / fastest).log10() * PER_DECADE).clamp(2.0, MOST_ELEMENTS) as usize;
        let taus: Vec<f64> = (0..=count).map(|k| fastest * (slowest / fastest).powf(k as f64 / count as f64)).collect();
        let part = |z: Complex64, row: usize| if row.is_multiple_of(2) { z.re } else { z.im } / points[row / 2].impedance.norm_sqr().sqrt();
        let mut basis = DMatrix::from_fn(2 * points.len(), SERIES + taus.len(), |row, element| {
            let s = Complex64::new(0.0, TAU * points[row / 2].frequency);
            part(
                if element < SERIES {
                    [Complex64::ONE, s, s.inv()][element]
                } else {
                    (1.0 + s * taus[element - SERIES]).inv()
                },
                row,
            )
        });
        let norms =
            DVector::from_iterator(basis.ncols(), basis.column_iter_mut().map(|mut column| column.normalize_mut()));
        let target = DVector::from_fn(basis.nrows(), |row, _| part(points[row / 2].impedance, row));
        let mut fit = Self { taus, values: norms.clone(), errors: vec![0.0; points.len()] };
        for _ in 0..if robust { ROBUST_ROUNDS } else { 1 } {
            let limit = fit.threshold();
            let weighted = DMatrix::from_fn(basis.ncols(), basis.nrows(), |element, row| {
                basis[(row, element)] / (1.0 + (2.0 * fit.errors[row / 2] / limit).powi(2))
            });
            let values = non_negative(&(&weighted * &basis), &(&weighted * &target));
            fit.errors =
                (&basis * &values - &target).as_slice().chunks_exact(2).map(|pair| pair[0].hypot(pair[1])).collect();
            fit.values = values.component_div(&norms);
        }
        fit
    }

    fn threshold(&self) -> f64 {
        let mut sorted = self.errors.clone();
        sorted.sort_by(f64::total_cmp);
        (TIMES_THE_MEDIAN * sorted[sorted.len() / 2]).max(LEAST_FAILING)
    }

    /// The points that fail, each with its error.
    pub fn outliers(&self) -> Vec<(usize, f64)> {
        let limit = self.threshold();
        self.errors.iter().copied().enumerate().filter(|&(_, error)| error > limit).collect()
    }

    /// The fit as a model, with neighbours on the grid merged. `floor` stands in for elements that came out as zero.
    pub fn model(&self, floor: &Model<f64>, capacitance: f64) -> Model<f64> {
        let chain: Vec<(f64, f64)> = self.taus.iter().copied().zip(self.values.iter().skip(SERIES).copied()).collect();
        let merged = |pair: &[(f64, f64)]| {
            let r: f64 = pair.iter().map(|link| link.1).sum();
            Zarc { r, tau: (pair.iter().map(|link| link.1 * link.0.ln()).sum::<f64>() / r).exp(), d: 1.0 }
        };
        let zarcs = chain.split(|link| link.1 == 0.0).flat_map(|run| run.chunks(3)).map(merged).collect();
        let core =
            Rc { r: self.values[0].max(floor.rs.unwrap_or(0.0)), c: 1.0 / self.values[2].max(1e-3 / capacitance) };
        Model { ls: floor.ls.map(|least| self.values[1].max(least)), zarcs, ..Model::of(Core::Branches(vec![core])) }
    }
}

/// The least of xᵀ·A·x/2 − bᵀ·x with x ≥ 0, by Lawson and Hanson's active set.
fn non_negative(a: &DMatrix<f64>, b: &DVector<f64>) -> DVector<f64> {
    let (mut x, mut free) = (DVector::zeros(b.len()), Vec::new());
    for _ in 0..3 * b.len() {
        let pull = b - a * &x;
        let best = (0..b.len()).filter(|k| !free.contains(k)).max_by(|&j, &k| pull[j].total_cmp(&pull[k]));
        let Some(best) = best.filter(|&k| pull[k] > 1e-9) else { break };
        free.push(best);
        while !free.is_empty() {
            let reduced =
                a.select_rows(&free).select_columns(&free) + DMatrix::identity(free.len(), free.len()) * 1e-13;
            let Some(goal) = reduced.cholesky().map(|factor| factor.solve(&b.select_rows(&free))) else { return x };
            let blocked =
                free.iter().zip(&goal).filter(|(_, goal)| **goal <= 0.0).map(|(&k, goal)| (x[k] / (x[k] - goal), k));
            let blocked = blocked.min_by(|a, b| a.0.total_cmp(&b.0));
            let reach = blocked.map_or(1.0, |blocked| blocked.0.max(0.0));
            free.iter().zip(&goal).for_each(|(&k, goal)| x[k] += reach * (goal - x[k]));
            let Some((_, gone)) = blocked else { break };
            x[gone] = 0.0;
            free.retain(|&k| k != gone);
        }
    }
    x
}
