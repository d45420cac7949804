//! A few poles for a function that has a continuum of them.
//!
//! The function is f(x) = ∫ dw(t) / (1 + x·t), with w rising. The n poles that meet f and its slope at n positive
//! points are real, and have positive weights (the multipoint Padé approximant of a Stieltjes function). So they are
//! always a passive network, and they move smoothly with f.

use nalgebra::{DMatrix, DVector};
use scspice_cell::Complex64;

const MAX_POLES: usize = 40;
/// The search ends after this many more poles have gained nothing.
const MAX_STALLS: usize = 3;
/// Two points closer than this, as the logarithm of their ratio, make the equations singular.
const MIN_SEPARATION: f64 = 0.2;
/// The steps, as logarithms, by which points are moved to better places.
const MOVES: [f64; 2] = [1.2, 0.5];
/// Only this many points on either side of a new one are moved.
const NEIGHBOURS: usize = 3;

/// The function that is approximated.
pub type Function<'a> = &'a dyn Fn(Complex64) -> Complex64;

/// The term weight / (1 + x·tau).
#[derive(Clone, Copy)]
pub struct Pole {
    pub weight: f64,
    pub tau: f64,
}

/// How much an error δ of the function at x = j·frequency counts. It is allowed while |δ|·`of_size` and
/// |Re(δ·`of_real_part`)| are at most 1.
pub struct Sensitivity {
    pub frequency: f64,
    of_size: f64,
    of_real_part: Complex64,
}

impl Sensitivity {
    /// Frequencies over a range at which nothing counts yet. A tighter goal takes more poles, and so more frequencies.
    pub fn grid([low, high]: [f64; 2], goal: f64) -> Vec<Self> {
        let per_decade = (-1.4 * goal.log10()).clamp(4.0, 12.0);
        let intervals = ((high / low).log10() * per_decade).ceil().clamp(8.0, 400.0);
        let at = |k: u32| Self {
            frequency: low * (high / low).powf(f64::from(k) / intervals),
            of_size: 0.0,
            of_real_part: Complex64::ZERO,
        };
        (0..=intervals as u32).map(at).collect()
    }

    /// Takes each factor that is greater than the present one.
    pub fn raise_to(&mut self, of_size: Complex64, of_real_part: Complex64) {
        self.of_size = self.of_size.max(of_size.norm());
        if of_real_part.norm_sqr() > self.of_real_part.norm_sqr() {
            self.of_real_part = of_real_part;
        }
    }
}

/// A function's value and slope at a positive point.
#[derive(Clone, Copy)]
struct Knot {
    point: f64,
    value: f64,
    slope: f64,
}

impl Knot {
    fn new(function: Function, point: f64) -> Self {
        // A small imaginary step gives the slope with no cancellation.
        let step = 1e-9 * point;
        let shifted = function(Complex64::new(point, step));
        Self { point, value: shifted.re, slope: shifted.im / step }
    }
}

/// The poles, fastest first, that meet the function at the points. There are none if rounding has spoilt them.
pub fn interpolate(function: Function, points: &[f64]) -> Option<Vec<Pole>> {
    through(&Vec::from_iter(points.iter().map(|&point| Knot::new(function, point))))
}

/// With φᵢ(t) = 1 / (1 + xᵢ·t), the matrices M = ∫ φᵢ·φⱼ dw and K = ∫ t·φᵢ·φⱼ dw are divided differences of x·f and of
/// −f. The approximant is bᵀ·(M + x·K)⁻¹·b, where bᵢ = f(xᵢ), so the eigenvalues of K against M are its time constants.
fn through(knots: &[Knot]) -> Option<Vec<Pole>> {
    let count = knots.len();
    if count == 0 {
        return Some(Vec::new());
    }
    let difference = |i: usize, j: usize| {
        let (a, b) = (knots[i], knots[j]);
        if i == j { -a.slope } else { (b.value - a.value) / (a.point - b.point) }
    };
    let stiffness = DMatrix::from_fn(count, count, difference);
    // Against M + shift·K the eigenvalues are t / (1 + shift·t), which keeps the digits of both fast and slow poles.
    let shift = (knots.iter().map(|knot| knot.point.ln()).sum::<f64>() / count as f64).exp();
    let shifted_mass = DMatrix::from_fn(count, count, |i, j| {
        let (lower, upper) = if knots[i].point < knots[j].point { (knots[i], knots[j]) } else { (knots[j], knots[i]) };
        upper.value + (shift - lower.point) * stiffness[(i, j)]
    });
    let factor = shifted_mass.cholesky()?.unpack();
    let half = factor.solve_lower_triangular(&stiffness)?;
    let reduced = factor.solve_lower_triangular(&half.transpose())?;
    let values = factor.solve_lower_triangular(&DVector::from_iterator(count, knots.iter().map(|knot| knot.value)))?;
    let eigen = reduced.try_symmetric_eigen(f64::EPSILON, 30 * count)?;
    let mut poles = Vec::with_capacity(count);
    for (&eigenvalue, vector) in eigen.eigenvalues.iter().zip(eigen.eigenvectors.column_iter()) {
        let mass = 1.0 - shift * eigenvalue;
        let pole = Pole { weight: vector.dot(&values).powi(2) / mass, tau: eigenvalue / mass };
        if !(pole.weight > 0.0 && pole.tau > 0.0 && pole.tau.is_finite()) {
            return None;
        }
        poles.push(pole);
    }
    poles.sort_by(|a, b| a.tau.total_cmp(&b.tau));
    Some(poles)
}

/// Some knots, and the error of their poles over what is allowed at each frequency.
#[derive(Clone)]
struct Trial {
    knots: Vec<Knot>,
    errors: Vec<f64>,
}

impl Trial {
    fn largest_error(&self) -> f64 {
        self.errors.iter().copied().fold(0.0, f64::max)
    }

    /// Unlike the largest error, this falls when any of several peaks does.
    fn cost(&self) -> f64 {
        self.errors.iter().map(|error| error.powi(4)).sum()
    }
}

struct Search<'a> {
    function: Function<'a>,
    sensitivities: &'a [Sensitivity],
    /// The function at each of their frequencies.
    exact: Vec<Complex64>,
}

/// Points whose poles have no more than the allowed error, or else the least that was found. The last came last.
pub fn choose_points(function: Function, sensitivities: &[Sensitivity]) -> Vec<f64> {
    let exact = sensitivities.iter().map(|at| function(Complex64::new(0.0, at.frequency))).collect();
    let search = Search { function, sensitivities, exact };
    let Some(mut trial) = search.trial(Vec::new()) else { return Vec::new() };
    let (mut best, mut stalls) = (trial.clone(), 0);
    while (best.largest_error() > 1.0 || best.knots.is_empty()) && stalls < MAX_STALLS && trial.knots.len() < MAX_POLES
    {
        let Some(larger) = search.with_one_more(&trial) else { break };
        trial = search.improved(larger);
        if trial.cost() < best.cost() || best.knots.is_empty() {
            (best, stalls) = (trial.clone(), 0);
        } else {
            stalls += 1;
        }
    }
    best.knots.iter().map(|knot| knot.point).collect()
}

impl Search<'_> {
    fn trial(&self, knots: Vec<Knot>) -> Option<Trial> {
        let poles = through(&knots)?;
        let error = |(at, &exact): (&Sensitivity, &Complex64)| {
            let mut error = -exact;
            for pole in &poles {
                let angle = at.frequency * pole.tau;
                error += Complex64::new(1.0, -angle) * (pole.weight / (1.0 + angle * angle));
            }
            (error.norm_sqr().sqrt() * at.of_size).max((error * at.of_real_part).re.abs())
        };
        Some(Trial { errors: self.sensitivities.iter().zip(&self.exact).map(error).collect(), knots })
    }

    /// The trial with a knot at `point`, in place of the one at `position` or else as a new one.
    fn with_knot(&self, trial: &Trial, position: usize, point: f64) -> Option<Trial> {
        let is_too_close =
            |(k, knot): (usize, &Knot)| k != position && (knot.point / point).ln().abs() < MIN_SEPARATION;
        if trial.knots.iter().enumerate().any(is_too_close) {
            return None;
        }
        let mut knots = trial.knots.clone();
        knots.splice(position..knots.len().min(position + 1), [Knot::new(self.function, point)]);
        self.trial(knots)
    }

    /// With a new knot where the error is greatest, or as near to that as will do.
    fn with_one_more(&self, trial: &Trial) -> Option<Trial> {
        let mut places = Vec::from_iter(trial.errors.iter().zip(self.sensitivities));
        places.sort_by(|a, b| b.0.total_cmp(a.0));
        places.into_iter().find_map(|(_, at)| self.with_knot(trial, trial.knots.len(), at.frequency))
    }

    /// With the last knot and its neighbours moved while that lowers the cost.
    fn improved(&self, mut trial: Trial) -> Trial {
        let newest = trial.knots[trial.knots.len() - 1].point;
        let distance = |position: &usize| (trial.knots[*position].point / newest).ln().abs();
        let mut movable = Vec::from_iter(0..trial.knots.len());
        movable.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        movable.truncate(2 * NEIGHBOURS + 1);
        for step in MOVES {
            for &position in &movable {
                if trial.largest_error() <= 1.0 {
                    return trial;
                }
                trial = self.with_knot_moved(trial, position, step);
            }
        }
        trial
    }

    fn with_knot_moved(&self, mut trial: Trial, position: usize, step: f64) -> Trial {
        const MAX_STEPS: usize = 6;
        for factor in [step.exp(), (-step).exp()] {
            let start = trial.knots[position].point;
            for _ in 0..MAX_STEPS {
                match self.with_knot(&trial, position, trial.knots[position].point * factor) {
                    Some(moved) if moved.cost() < 0.97 * trial.cost() => trial = moved,
                    _ => break,
                }
            }
            if trial.knots[position].point != start {
                break;
            }
        }
        trial
    }
}
