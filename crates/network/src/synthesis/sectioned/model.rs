//! Sections whose values are being fitted, and their errors as a least-squares problem.

use crate::synthesis::swings::Swing;
use crate::{Section, Sections};
use scspice_cell::{Complex64, Law, Span};
use scspice_common::least_squares::{DMatrix, DVector, NormalEquations, Problem};

pub const MAX_TERMS: usize = 9;
/// The least slope of a curve, which keeps it rising after its digits are cut.
const MIN_SLOPE: f64 = 2e-3;

/// What the sections must match. Each error is scaled so that 1 is the most allowed.
pub struct Goal {
    pub omegas: Vec<f64>,
    /// Each bias, with the impedance and the scale of its error at each frequency.
    pub spectra: Vec<(f64, Vec<(Complex64, f64)>)>,
    pub swings: Vec<Swing>,
    /// The error allowed in a swing, as a share of its width.
    pub swing_tolerance: f64,
    /// The capacitance whose voltage is u, in F.
    pub capacitance: f64,
    /// The range of y within which the curves bend.
    pub span: Span,
    /// The least and the greatest ln τ.
    pub lags: (f64, f64),
}

/// The linear part or a section: the Bernstein weights of its slope, and its resistances in the units of their lags.
/// The linear part has one weight, its share, which its resistances are not multiplied by.
#[derive(Clone)]
pub struct Part {
    pub weights: Vec<f64>,
    pub resistances: Vec<f64>,
}

#[derive(Clone)]
pub struct Trial {
    /// The time constants, in s. The first is 0.
    pub lags: Vec<f64>,
    /// The unit of each lag's resistances, in Ω.
    pub units: Vec<f64>,
    /// The linear part, then the sections.
    pub parts: Vec<Part>,
    /// The largest scaled error.
    pub error: f64,
}

impl Trial {
    /// ln τ of all lags but the first, then each part's weights and resistances.
    pub fn unknowns(&self) -> Vec<f64> {
        let of_parts = self.parts.iter().flat_map(|part| part.weights.iter().chain(&part.resistances)).copied();
        self.lags[1..].iter().map(|lag| lag.ln()).chain(of_parts).collect()
    }

    pub fn with(&self, unknowns: &[f64]) -> Self {
        let (mut trial, mut next) = (self.clone(), unknowns.iter());
        trial.lags[1..].iter_mut().zip(&mut next).for_each(|(lag, log)| *lag = log.exp());
        let of_parts = trial.parts.iter_mut().flat_map(|part| part.weights.iter_mut().chain(&mut part.resistances));
        of_parts.zip(next).for_each(|(value, unknown)| *value = *unknown);
        trial
    }

    pub fn sections(&self, span: Span) -> Sections {
        let ohms = |part: &Part| {
            part.resistances.iter().zip(&self.units).map(|(resistance, unit)| resistance * unit).collect()
        };
        let section =
            |part: &Part| Section { resistances: ohms(part), slope: Law::from_bernstein(span, &part.weights) };
        Sections {
            lags: self.lags.clone(),
            share: self.parts[0].weights[0],
            resistances: ohms(&self.parts[0]),
            curved: self.parts[1..].iter().map(section).collect(),
            span,
        }
    }
}

/// The Bernstein polynomials of one degree, held beyond their span.
struct Basis {
    span: Span,
    /// Each one, and its integral from 0.
    laws: Vec<[Law; 2]>,
}

/// Each basis polynomial at one y: its integral, its value and its derivative.
type Shapes = [[f64; 3]; MAX_TERMS];

impl Basis {
    fn new(span: Span, terms: usize) -> Self {
        let law = |term: usize| Law::from_bernstein(span, &Vec::from_iter((0..terms).map(|k| f64::from(k == term))));
        Self { span, laws: (0..terms).map(law).map(|law| [law.clone(), law.integral()]).collect() }
    }

    fn at(&self, y: f64) -> Shapes {
        let (inside, mut shapes) = (self.span.clamp(y), Shapes::default());
        let horner = |(value, slope): (f64, f64), a: &f64| (value * inside + a, slope * inside + value);
        for (shape, [law, integral]) in shapes.iter_mut().zip(&self.laws) {
            let (value, slope) = law.coefficients.iter().rev().fold((0.0, 0.0), horner);
            let area = integral.coefficients.iter().rev().fold((0.0, 0.0), horner).0 + value * (y - inside);
            *shape = [area, value, if y == inside { slope } else { 0.0 }];
        }
        shapes
    }
}

/// g, g′ or g″ of a section, for an `order` of 0, 1 or 2.
fn curve(part: &Part, shapes: &Shapes, order: usize) -> f64 {
    part.weights.iter().zip(shapes).map(|(weight, shape)| weight * shape[order]).sum()
}

pub struct SectionsProblem<'a> {
    goal: &'a Goal,
    form: Trial,
    /// The basis of each part's slope.
    bases: Vec<Basis>,
    /// Where each part's weights start among the unknowns.
    starts: Vec<usize>,
    /// The weight of each point of the spectra, then of the swings.
    pub point_weights: Vec<f64>,
    bounds: Vec<(f64, f64)>,
}

impl<'a> SectionsProblem<'a> {
    pub fn new(goal: &'a Goal, form: &Trial) -> Self {
        let (mut bounds, mut starts) = (vec![goal.lags; form.lags.len() - 1], Vec::new());
        for (k, part) in form.parts.iter().enumerate() {
            starts.push(bounds.len());
            bounds.extend(part.weights.iter().map(|_| (if k == 0 { 0.0 } else { MIN_SLOPE }, 1e3)));
            bounds.extend(part.resistances.iter().map(|_| (0.0, 1e3)));
        }
        let points = goal.spectra.len() * goal.omegas.len()
            + goal.swings.iter().map(|swing| swing.readings.len()).sum::<usize>();
        let bases = form.parts.iter().map(|part| Basis::new(goal.span, part.weights.len())).collect();
        Self { goal, form: form.clone(), bases, starts, point_weights: vec![1.0; points], bounds }
    }

    /// The size of each point's error, without its emphasis.
    pub fn errors(&self, unknowns: &[f64]) -> Vec<f64> {
        let residuals = self.residuals(unknowns, None);
        let (complex, real) = residuals.split_at(2 * self.goal.spectra.len() * self.goal.omegas.len());
        let sizes = complex
            .chunks(2)
            .map(|pair| (pair[0] * pair[0] + pair[1] * pair[1]).sqrt())
            .chain(real.iter().map(|residual| residual.abs()));
        sizes.zip(&self.point_weights).map(|(size, point_weights)| size / point_weights).collect()
    }

    fn shapes(&self, y: f64) -> Vec<Shapes> {
        self.bases.iter().map(|basis| basis.at(y)).collect()
    }

    /// u at rest at a voltage, with its derivative by each unknown.
    fn u_at_rest(&self, trial: &Trial, voltage: f64) -> (f64, Vec<f64>) {
        let (share, mut u) = (trial.parts[0].weights[0], voltage);
        let total = |all: &[Shapes], order| {
            trial.parts.iter().zip(all).skip(1).map(|(part, shapes)| curve(part, shapes, order)).sum::<f64>()
        };
        for _ in 0..5 {
            let shapes = self.shapes(u);
            u += (voltage - share * u - total(&shapes, 0)) / (share + total(&shapes, 1));
        }
        let (shapes, mut partials) = (self.shapes(u), vec![0.0; self.bounds.len()]);
        let slope = share + total(&shapes, 1);
        partials[self.starts[0]] = -u / slope;
        for ((part, &start), shapes) in trial.parts.iter().zip(&self.starts).zip(&shapes).skip(1) {
            (0..part.weights.len()).for_each(|term| partials[start + term] = -shapes[term][0] / slope);
        }
        (u, partials)
    }

    /// Adds each residual's derivatives to `jacobian`, if there is one.
    fn residuals(&self, unknowns: &[f64], mut jacobian: Option<&mut Vec<f64>>) -> Vec<f64> {
        let (trial, mut residuals) = (self.form.with(unknowns), Vec::new());
        let (in_spectra, in_swings) = self.point_weights.split_at(self.goal.spectra.len() * self.goal.omegas.len());
        let lagging = |&omega: &f64| trial.lags.iter().map(|lag| Complex64::new(1.0, omega * lag).inv()).collect();
        let lagging: Vec<Vec<Complex64>> = self.goal.omegas.iter().map(lagging).collect();
        for (spectrum, point_weights) in self.goal.spectra.iter().zip(in_spectra.chunks(lagging.len())) {
            self.add_spectrum_residuals(
                &trial,
                spectrum,
                &lagging,
                point_weights,
                &mut residuals,
                jacobian.as_deref_mut(),
            );
        }
        let mut point_weights = in_swings.iter();
        for swing in &self.goal.swings {
            self.add_swing_residuals(&trial, swing, &mut point_weights, &mut residuals, jacobian.as_deref_mut());
        }
        residuals
    }

    /// Z = share/(s·C) + Σₖ b₀ₖ·φₖ + Σⱼ gⱼ′(u)·Hⱼ, with Hⱼ = 1/(s·C) + Σₖ bⱼₖ·φₖ and φₖ = 1/(1 + s·τₖ)
    fn add_spectrum_residuals(
        &self,
        trial: &Trial,
        (bias, points): &(f64, Vec<(Complex64, f64)>),
        lagging: &[Vec<Complex64>],
        point_weights: &[f64],
        residuals: &mut Vec<f64>,
        mut jacobian: Option<&mut Vec<f64>>,
    ) {
        let (u, by_u) = self.u_at_rest(trial, *bias);
        let shapes = self.shapes(u);
        let [mut slopes, bends] = [1, 2].map(|order| {
            Vec::from_iter(trial.parts.iter().zip(&shapes).map(|(part, shapes)| curve(part, shapes, order)))
        });
        slopes[0] = 1.0;
        let total = |k: usize| {
            trial.units[k]
                * trial.parts.iter().zip(&slopes).map(|(part, slope)| slope * part.resistances[k]).sum::<f64>()
        };
        let totals: Vec<f64> = (0..trial.lags.len()).map(total).collect();
        let elastance = trial.parts[0].weights[0] + slopes[1..].iter().sum::<f64>();
        let mut row = vec![Complex64::ZERO; self.bounds.len()];
        for (((omega, lagging), (exact, scale)), point_weights) in
            self.goal.omegas.iter().zip(lagging).zip(points).zip(point_weights)
        {
            let (storing, scale) = (Complex64::new(0.0, -1.0 / (omega * self.goal.capacitance)), scale * point_weights);
            let error = (storing * elastance + lagging.iter().zip(&totals).map(|(lag, r)| lag * r).sum::<Complex64>()
                - exact)
                * scale;
            residuals.extend([error.re, error.im]);
            let Some(jacobian) = jacobian.as_deref_mut() else { continue };
            (1..totals.len()).for_each(|k| row[k - 1] = totals[k] * lagging[k] * (lagging[k] - 1.0));
            let mut with_u = Complex64::ZERO;
            for (number, ((part, &start), slope)) in trial.parts.iter().zip(&self.starts).zip(&slopes).enumerate() {
                let mut part_impedance = storing;
                for (k, (lag, unit)) in lagging.iter().zip(&trial.units).enumerate() {
                    row[start + part.weights.len() + k] = lag * (unit * slope);
                    part_impedance += lag * (unit * part.resistances[k]);
                }
                if number == 0 {
                    row[start] = storing;
                } else {
                    (0..part.weights.len())
                        .for_each(|term| row[start + term] = part_impedance * shapes[number][term][1]);
                    with_u += part_impedance * bends[number];
                }
            }
            jacobian.extend(row.iter().zip(&by_u).map(|(partial, by)| (partial.re + with_u.re * by) * scale));
            jacobian.extend(row.iter().zip(&by_u).map(|(partial, by)| (partial.im + with_u.im * by) * scale));
        }
    }

    /// Under steps of current, each lagging current has a closed form.
    fn add_swing_residuals<'e>(
        &self,
        trial: &Trial,
        swing: &Swing,
        point_weights: &mut impl Iterator<Item = &'e f64>,
        residuals: &mut Vec<f64>,
        mut jacobian: Option<&mut Vec<f64>>,
    ) {
        let (start, by_start) = self.u_at_rest(trial, swing.start);
        let mut row = vec![0.0; self.bounds.len()];
        for (&[time, exact], point_weights) in swing.readings.iter().zip(point_weights) {
            // The response to a step, and its derivative by ln τ.
            let step = |time: f64, lag: f64| match (time > 0.0, time < 40.0 * lag) {
                (true, true) => [-(-time / lag).exp_m1(), -time / lag * (-time / lag).exp()],
                (is_on, _) => [f64::from(is_on), 0.0],
            };
            let flowing = |(&lag, unit): (&f64, &f64)| {
                let (on, off) = (step(time, lag), step(time - swing.length, lag));
                [0, 1].map(|k| swing.current * unit * (on[k] - off[k]))
            };
            let drops: Vec<[f64; 2]> = trial.lags.iter().zip(&trial.units).map(flowing).collect();
            let u = start + swing.current * time.min(swing.length) / self.goal.capacitance;
            let (mut voltage, mut with_u) = (0.0, 0.0);
            row.fill(0.0);
            for (number, (part, &first)) in trial.parts.iter().zip(&self.starts).enumerate() {
                let drop: f64 = part.resistances.iter().zip(&drops).map(|(r, drop)| r * drop[0]).sum();
                let slope = if number == 0 {
                    (voltage, with_u, row[first]) = (part.weights[0] * u + drop, part.weights[0], u);
                    1.0
                } else {
                    let shapes = self.bases[number].at(u + drop);
                    (0..part.weights.len()).for_each(|term| row[first + term] = shapes[term][0]);
                    (voltage, with_u) = (voltage + curve(part, &shapes, 0), with_u + curve(part, &shapes, 1));
                    curve(part, &shapes, 1)
                };
                (0..drops.len()).for_each(|k| row[first + part.weights.len() + k] = slope * drops[k][0]);
                (1..drops.len()).for_each(|k| row[k - 1] += slope * part.resistances[k] * drops[k][1]);
            }
            let scale = point_weights / (self.goal.swing_tolerance * swing.width);
            residuals.push((voltage - exact) * scale);
            if let Some(jacobian) = jacobian.as_deref_mut() {
                jacobian.extend(row.iter().zip(&by_start).map(|(partial, by)| (partial + with_u * by) * scale));
            }
        }
    }
}

impl Problem for SectionsProblem<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        self.residuals(x, None).iter().map(|residual| residual * residual).sum()
    }

    fn normal_equations(&self, x: &[f64]) -> NormalEquations {
        let mut jacobian = Vec::with_capacity(2 * self.point_weights.len() * x.len());
        let residuals = DVector::from_vec(self.residuals(x, Some(&mut jacobian)));
        let columns = DMatrix::from_vec(x.len(), residuals.len(), jacobian);
        NormalEquations {
            cost: residuals.norm_squared(),
            curvature: &columns * columns.transpose(),
            gradient: &columns * residuals,
        }
    }

    fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }

    fn has_many_active_bounds(&self) -> bool {
        true
    }
}
