//! A template's distance from the data, as a least-squares problem.

use crate::Objective;
use crate::data::{Data, Sweep, Trace};
use crate::record;
use crate::template::Template;
use rayon::prelude::*;
use scspice_cell::{Band, Cell, Complex64};
use scspice_network::Network;
use scspice_network::least_squares::{DMatrix, DVector, Normal, Problem, minimise};
use scspice_network::synthesis::three_rc;
use std::f64::consts::TAU;

/// ln of the factor by which neighbouring weights of a law may differ before that costs as much as one bad point.
const LAW_DEVIATION: f64 = 1.0;
const DIFFERENCE_STEP: f64 = 1e-5;

/// A template with what else has been learnt in fitting it.
#[derive(Clone, Debug)]
pub struct Trial {
    pub template: Template,
    /// For each log, how far its settled start lies from its first voltage, as a fraction of the rating.
    offsets: Vec<f64>,
    /// For each log and seen leg: the exact voltage less the sketched one, when last compared.
    corrections: Vec<Vec<f64>>,
    /// One over the noise, for spectra and for logs. It sets the data's weight against the priors.
    trust: [f64; 2],
    /// The mean square error of spectra, relative, and of logs, as a fraction of the rating.
    pub mean_square: [f64; 2],
    /// Whether the errors run on from point to point, as those of a model do and those of noise do not.
    pub is_systematic: bool,
    pub cost: f64,
}

impl Trial {
    /// Until the noise is known: 0.3 % for spectra, and 0.02 % of the rating for logs.
    pub const FIRST_TRUST: [f64; 2] = [300.0, 5000.0];

    pub fn new(template: Template, data: &Data) -> Self {
        let (offsets, corrections) = (vec![0.0; data.traces.len()], vec![Vec::new(); data.traces.len()]);
        Self {
            template,
            offsets,
            corrections,
            trust: Self::FIRST_TRUST,
            mean_square: [f64::INFINITY; 2],
            is_systematic: false,
            cost: f64::INFINITY,
        }
    }

    /// Descends from where it stands.
    pub fn descend(mut self, data: &Data, objective: Objective, most_steps: usize, tolerance: f64) -> Self {
        let mut x = [self.template.unknowns(), self.offsets.clone()].concat();
        self.cost = minimise(&Misfit::new(&self, data, objective), &mut x, most_steps, tolerance);
        self.offsets = x.split_off(x.len() - self.offsets.len());
        self.template = self.template.with(&x);
        self
    }

    /// Brings the sketch of each log back to the exact solution, and takes the noise from what is left.
    pub fn calibrate(mut self, data: &Data, objective: Objective) -> Self {
        let cell = self.template.cell("trial").ok();
        let correct = |(trace, offset): (&Trace, &f64)| {
            let cell = cell.as_ref()?.at_temperature(trace.temperature);
            let run = |network: &Network, legs: &[record::Leg], exact| {
                record::run(
                    trace.record.solver(network, offset * data.span.high, if exact { 1e-5 } else { 1e-9 }),
                    legs.iter().copied(),
                    exact,
                )
            };
            let exact =
                crate::compare::faithful_network(&cell, band(trace), (0.3 * self.mean_square[1].sqrt()).min(0.005))
                    .ok()?;
            Some(
                run(&exact, &trace.legs, true)
                    .iter()
                    .zip(run(&sketched(&cell, trace), &trace.sketch, false))
                    .map(|(a, b)| a - b)
                    .collect(),
            )
        };
        self.corrections =
            data.traces.par_iter().zip(&self.offsets).map(|pair| correct(pair).unwrap_or_default()).collect();
        let misfit = Misfit::new(&self, data, objective);
        let sweeps: Vec<Vec<f64>> =
            data.sweeps.iter().map(|sweep| misfit.sweep_residuals(&self.template, sweep, None)).collect();
        let traces = misfit.trace_residuals(&self.template, &self.offsets);
        for (k, (groups, lag)) in [(sweeps, 2), (traces, 1)].into_iter().enumerate() {
            let count = groups.iter().map(Vec::len).sum::<usize>() as f64;
            let product = |lag: usize| {
                groups
                    .iter()
                    .flat_map(|group| group.iter().zip(group.iter().skip(lag)))
                    .map(|(a, b)| a * b)
                    .sum::<f64>()
            };
            let mean_square = product(0) / count / self.trust[k].powi(2);
            if mean_square.is_finite() {
                // Errors that run on from point to point, as a model's do, count as fewer independent ones.
                let correlation = (product(lag) / product(0).max(f64::MIN_POSITIVE)).clamp(0.0, 0.98);
                let freedom = (1.0 - self.template.unknowns().len() as f64 / count).max(0.2);
                self.mean_square[k] = mean_square.max(1e-12);
                self.is_systematic = (k == 1 && self.is_systematic) || (correlation > 0.4 && mean_square > 1e-12);
                self.trust[k] = (freedom * (1.0 - correlation) / (1.0 + correlation) / self.mean_square[k]).sqrt();
            } else {
                self.mean_square[k] = f64::INFINITY;
            }
        }
        self
    }

    /// The curvature of the cost in the template's unknowns and the offsets: of the data alone, and with the priors.
    pub fn curvatures(&self, data: &Data, objective: Objective) -> [DMatrix<f64>; 2] {
        let (misfit, x) =
            (Misfit::new(self, data, objective), [self.template.unknowns(), self.offsets.clone()].concat());
        [misfit.data_normal(&x).curvature, misfit.normal(&x).curvature]
    }
}

/// The band that a network needs to follow a log.
fn band(trace: &Trace) -> Band {
    let duration = trace.record.duration();
    let steps = trace.sketch.windows(2).map(|pair| pair[1].time - pair[0].time).filter(|&step| step > 0.0);
    Band::new(0.01 / duration, 1.0 / steps.fold(duration, f64::min).max(1e-6 * duration)).unwrap_or_default()
}

/// A network that is cheap and smooth in the cell's parameters. Its error is made up for by the corrections.
fn sketched(cell: &Cell, trace: &Trace) -> Network {
    three_rc::network(cell, band(trace), 2)
}

struct Misfit<'a> {
    trial: &'a Trial,
    data: &'a Data,
    objective: Objective,
    bounds: Vec<(f64, f64)>,
    /// The priors, each as Σ weight·x[index] − target.
    priors: Vec<(Vec<(usize, f64)>, f64)>,
}

impl<'a> Misfit<'a> {
    fn new(trial: &'a Trial, data: &'a Data, objective: Objective) -> Self {
        let (mut priors, mut first) = (Vec::new(), 0);
        for (_, slot) in trial.template.model.parameters() {
            let own = first..first + slot.logs.len();
            if let Some((mean, deviation)) = slot.prior {
                priors
                    .push((own.clone().map(|k| (k, 1.0 / (deviation * own.len() as f64))).collect(), mean / deviation));
            }
            priors.extend(
                own.clone().skip(1).map(|k| (vec![(k, 1.0 / LAW_DEVIATION), (k - 1, -1.0 / LAW_DEVIATION)], 0.0)),
            );
            first += slot.unknowns().count();
        }
        // A constant load's one row at rest fixes its start, which its resistance would otherwise trade against.
        let freedom = |trace: &Trace| if trace.record.constant.is_some() { (0.0, 0.0) } else { (-0.2, 0.2) };
        let bounds = trial.template.bounds().into_iter().chain(data.traces.iter().map(freedom)).collect();
        Self { trial, data, objective, bounds, priors }
    }

    /// Two residuals for each point. Adds their normal equations if asked.
    fn sweep_residuals(&self, template: &Template, sweep: &Sweep, normal: Option<&mut Normal>) -> Vec<f64> {
        let (mut partials, mut chain, mut parameters) = (Vec::new(), Vec::new(), 0);
        let values = template.model.map(|_, slot| {
            let value = slot.value(template.span, sweep.bias, sweep.temperature, &mut partials);
            chain.extend(partials.drain(..).map(|partial| (parameters, partial)));
            parameters += 1;
            value
        });
        let (trust, lowest) = (self.trial.trust[0], sweep.points[0]);
        let capacitance = |omega: f64, z: Complex64| -1.0 / (omega * z.im);
        let (mean_resistance, full) = (
            sweep.points.iter().map(|point| point.impedance.re.abs()).sum::<f64>() / sweep.points.len() as f64,
            capacitance(TAU * lowest.frequency, lowest.impedance).abs(),
        );
        let (mut residuals, mut columns, mut gradient) =
            (Vec::with_capacity(2 * sweep.points.len()), Vec::new(), Vec::new());
        for point in &sweep.points {
            let omega = TAU * point.frequency;
            let z = if normal.is_some() { values.gradient(omega, &mut gradient) } else { values.impedance(omega) };
            let error = z - point.impedance;
            let (real, imaginary, slope) = match self.objective {
                Objective::Relative => {
                    let scale = trust / point.impedance.norm_sqr().sqrt();
                    (scale, error.im * scale, scale)
                }
                // Near and past the resonance with the inductance, C means nothing.
                Objective::ResistanceAndCapacitance => {
                    let (measured, model) = (capacitance(omega, point.impedance), capacitance(omega, z));
                    let scale =
                        if (0.0..1.5 * full).contains(&measured) && -point.impedance.im > 0.02 * point.impedance.re {
                            trust / full
                        } else {
                            0.0
                        };
                    (trust / mean_resistance, (model - measured) * scale, -model / z.im * scale)
                }
            };
            residuals.extend([error.re * real, imaginary]);
            columns.extend(
                gradient
                    .iter()
                    .map(|partial| partial.re * real)
                    .chain(gradient.iter().map(|partial| partial.im * slope)),
            );
        }
        if let Some(normal) = normal {
            normal.add(
                &DMatrix::from_vec(parameters, residuals.len(), columns),
                &DVector::from_column_slice(&residuals),
                &chain,
            );
        }
        residuals
    }

    /// For each log, one residual for each seen leg, weighted so that their mean square is that of all its rows.
    fn trace_residuals(&self, template: &Template, offsets: &[f64]) -> Vec<Vec<f64>> {
        let cell = self.data.traces.first().and_then(|_| template.cell("trial").ok());
        let residuals = |(k, trace): (usize, &Trace)| {
            let seen = || trace.sketch.iter().filter_map(|leg| leg.seen);
            let Some(cell) = &cell else { return seen().map(|_| f64::NAN).collect() };
            let solver = trace.record.solver(
                &sketched(&cell.at_temperature(trace.temperature), trace),
                offsets[k] * template.span.high,
                1e-9,
            );
            let voltages = record::run(solver, trace.sketch.iter().copied(), false);
            let rows_each = seen().map(|seen| seen.1).sum::<usize>() as f64 / voltages.len() as f64;
            let corrections = self.trial.corrections[k].iter().chain(std::iter::repeat(&0.0));
            let weighted = |((model, (measured, rows)), correction): ((&f64, (f64, usize)), &f64)| {
                (model + correction - measured) / template.span.high
                    * (rows as f64 / rows_each).sqrt()
                    * self.trial.trust[1]
            };
            voltages.iter().zip(seen()).zip(corrections).map(weighted).collect()
        };
        self.data.traces.iter().enumerate().map(residuals).collect()
    }

    fn split<'x>(&self, x: &'x [f64]) -> (Template, &'x [f64]) {
        (self.trial.template.with(x), &x[x.len() - self.data.traces.len()..])
    }

    /// Spectra have analytic derivatives; logs take differences through the solver.
    fn data_normal(&self, x: &[f64]) -> Normal {
        let (mut normal, template) = (Normal::zeros(x.len()), self.split(x).0);
        for sweep in &self.data.sweeps {
            self.sweep_residuals(&template, sweep, Some(&mut normal));
        }
        if !self.data.traces.is_empty() {
            let at = |k: usize, step: f64| {
                let mut moved = x.to_vec();
                moved[k] += step;
                let (template, offsets) = self.split(&moved);
                DVector::from_vec(self.trace_residuals(&template, offsets).concat())
            };
            let residuals = at(0, 0.0);
            let row = |k: usize| {
                let step = if x[k] + DIFFERENCE_STEP > self.bounds[k].1 { -DIFFERENCE_STEP } else { DIFFERENCE_STEP };
                let is_held = self.bounds[k].0 == self.bounds[k].1;
                let slopes = if is_held { &residuals * 0.0 } else { (at(k, step) - &residuals) / step };
                slopes.map(|slope| if slope.is_finite() { slope } else { 0.0 }).transpose()
            };
            let rows: Vec<_> = (0..x.len()).into_par_iter().map(row).collect();
            normal.add(&DMatrix::from_rows(&rows), &residuals, &(0..x.len()).map(|k| (k, 1.0)).collect::<Vec<_>>());
        }
        normal
    }
}

fn prior_residual((terms, target): &(Vec<(usize, f64)>, f64), x: &[f64]) -> f64 {
    terms.iter().map(|&(k, weight)| weight * x[k]).sum::<f64>() - target
}

impl Problem for Misfit<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        let (template, offsets) = self.split(x);
        let sweeps = self.data.sweeps.iter().flat_map(|sweep| self.sweep_residuals(&template, sweep, None));
        let priors = self.priors.iter().map(|prior| prior_residual(prior, x));
        sweeps
            .chain(self.trace_residuals(&template, offsets).concat())
            .chain(priors)
            .map(|residual| residual * residual)
            .sum()
    }

    fn normal(&self, x: &[f64]) -> Normal {
        let mut normal = self.data_normal(x);
        for prior in &self.priors {
            let residual = prior_residual(prior, x);
            normal.cost += residual * residual;
            for &(row, weight) in &prior.0 {
                normal.gradient[row] += weight * residual;
                prior.0.iter().for_each(|&(column, other)| normal.curvature[(row, column)] += weight * other);
            }
        }
        normal
    }

    fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }
}
