//! A trial's distance from the data, as a least-squares problem.

pub mod spectra;

use crate::dataset::{Dataset, PreparedLog};
use crate::features::DataFeatures;
use crate::networks;
use crate::options::{Kind, Objective};
use crate::record::preconditioning::InitialState;
use crate::record::simulation::Precision;
use crate::template::Template;
use rayon::prelude::*;
use scspice_cell::{Band, Cell};
use scspice_common::Progress;
use scspice_common::least_squares::{DMatrix, DVector, Normal, Problem};
use scspice_network::Network;
use spectra::Floor;

/// ln of the factor by which neighbouring weights of a law may differ before that costs as much as one bad point.
const LAW_DEVIATION: f64 = 1.0;
/// The unknowns of a log's start are in deviations, and stay within this many.
const MOST_DEVIATIONS: f64 = 6.0;
/// One load tells slow resistance from C(v) only by details finer than a real test repeats to: 0.05 % of the rating.
const TRUST_IN_ONE_LOAD: f64 = 2000.0;
const DIFFERENCE_STEP: f64 = 1e-5;
/// Fewer legs than this are not worth another thread.
const LEGS_FOR_A_THREAD: usize = 4000;

/// One thing of spectra, and the same of logs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Each<T> {
    pub spectra: T,
    pub logs: T,
}

/// The data, and how it is to be met.
pub struct FitTarget {
    pub data: Dataset,
    pub objective: Objective,
    /// Of the networks that follow the logs.
    pub band: Band,
    /// The most weight that logs get against the priors.
    pub most_trust: f64,
    floors: Vec<Floor>,
    progress: Progress,
}

impl FitTarget {
    pub fn new(data: Dataset, objective: Objective, progress: &Progress) -> Self {
        Self {
            band: networks::band(&data),
            most_trust: f64::INFINITY,
            floors: Vec::new(),
            objective,
            progress: progress.clone(),
            data,
        }
    }

    /// The same goal, kept physical where the data is silent.
    pub fn with_expectations(self, evidence: &DataFeatures, kind: Option<Kind>) -> Self {
        let most_trust = if evidence.is_one_load { TRUST_IN_ONE_LOAD } else { f64::INFINITY };
        Self { floors: Floor::all(&self.data, evidence, kind), most_trust, ..self }
    }
}

/// Σ weight·x[index] − target
struct LinearPrior {
    terms: Vec<(usize, f64)>,
    target: f64,
}

impl LinearPrior {
    fn residual(&self, x: &[f64]) -> f64 {
        self.terms.iter().map(|&(k, weight)| weight * x[k]).sum::<f64>() - self.target
    }
}

/// The unknowns are the template's, then those of each log's beginning.
pub struct FitProblem<'a> {
    goal: &'a FitTarget,
    template: &'a Template,
    beginnings: &'a [InitialState],
    /// For each log and observation: the exact voltage less the sketched one, when last compared.
    corrections: &'a [Vec<f64>],
    /// One over the noise.
    trust: Each<f64>,
    bounds: Vec<(f64, f64)>,
    priors: Vec<LinearPrior>,
    /// How many of the unknowns are the template's.
    own: usize,
}

/// A cell with its cheap network.
type Sketch = (Cell, Network);

impl<'a> FitProblem<'a> {
    pub fn new(
        goal: &'a FitTarget,
        template: &'a Template,
        beginnings: &'a [InitialState],
        corrections: &'a [Vec<f64>],
        trust: Each<f64>,
    ) -> Self {
        let (mut priors, mut first) = (Vec::new(), 0);
        for (_, slot) in template.model.parameters() {
            let weights = first..first + slot.logs.len();
            priors.extend(slot.prior.map(|prior| LinearPrior {
                terms: weights.clone().map(|k| (k, 1.0 / (prior.deviation * weights.len() as f64))).collect(),
                target: prior.mean / prior.deviation,
            }));
            let smooth = |k: usize| vec![(k, 1.0 / LAW_DEVIATION), (k - 1, -1.0 / LAW_DEVIATION)];
            priors.extend(weights.skip(1).map(|k| LinearPrior { terms: smooth(k), target: 0.0 }));
            first += slot.unknowns().count();
        }
        let starts = first..first + beginnings.iter().map(|beginning| beginning.unknowns.len()).sum::<usize>();
        priors.extend(starts.clone().map(|k| LinearPrior { terms: vec![(k, 1.0)], target: 0.0 }));
        let bounds = template.bounds().into_iter().chain(starts.map(|_| (-MOST_DEVIATIONS, MOST_DEVIATIONS))).collect();
        Self { goal, template, beginnings, corrections, trust, bounds, priors, own: first }
    }

    pub fn unknowns(&self) -> Vec<f64> {
        let starts = self.beginnings.iter().flat_map(|beginning| beginning.unknowns.iter().copied());
        self.template.unknowns().into_iter().chain(starts).collect()
    }

    pub fn split(&self, x: &[f64]) -> (Template, Vec<InitialState>) {
        let mut rest = x[self.own..].iter().copied();
        let beginning =
            |old: &InitialState| InitialState { unknowns: rest.by_ref().take(old.unknowns.len()).collect(), ..*old };
        (self.template.with(x), self.beginnings.iter().map(beginning).collect())
    }

    fn sketch(&self, template: &Template) -> Sketch {
        let cell = template.trial_cell();
        let network = networks::sketched(&cell, self.goal.band);
        (cell, network)
    }

    /// One residual for each observation of a log, weighted so that their mean square is that of all its rows.
    fn log_residuals(&self, (cell, network): &Sketch, index: usize, beginning: &InitialState) -> Vec<f64> {
        let trace: &PreparedLog = &self.goal.data.traces[index];
        let voltages = trace.observed(&networks::bench(cell, network, trace, beginning, Precision::Sketch));
        let seen = &trace.course.observations;
        let rows_each = seen.iter().map(|seen| seen.rows).sum::<usize>() as f64 / seen.len() as f64;
        let (corrections, scale) = (&self.corrections[index], self.trust.logs / self.template.span.high);
        let residual = |k: usize| {
            let error = voltages[k] + corrections.get(k).unwrap_or(&0.0) - seen[k].voltage;
            error * scale * (seen[k].rows as f64 / rows_each).sqrt()
        };
        (0..seen.len()).map(residual).collect()
    }

    fn all_logs(&self, sketch: &Sketch, beginnings: &[InitialState]) -> Vec<Vec<f64>> {
        beginnings.iter().enumerate().map(|(index, beginning)| self.log_residuals(sketch, index, beginning)).collect()
    }

    /// The data's residuals, by measurement.
    pub fn residuals(&self, template: &Template, beginnings: &[InitialState]) -> Each<Vec<Vec<f64>>> {
        let of_sweep = |sweep| spectra::residuals(template, sweep, self.goal.objective, self.trust.spectra, None);
        Each {
            spectra: self.goal.data.sweeps.iter().map(of_sweep).collect(),
            logs: if beginnings.is_empty() { Vec::new() } else { self.all_logs(&self.sketch(template), beginnings) },
        }
    }

    /// The normal equations of the data, with the priors of the logs' starts but none of the cell's.
    pub fn data_normal(&self, x: &[f64]) -> Normal {
        let (mut normal, (template, beginnings)) = (Normal::zeros(x.len()), self.split(x));
        for sweep in &self.goal.data.sweeps {
            spectra::residuals(&template, sweep, self.goal.objective, self.trust.spectra, Some(&mut normal));
        }
        if !beginnings.is_empty() {
            self.add_logs(x, &template, &beginnings, &mut normal);
        }
        add_priors(self.priors.iter().filter(|prior| prior.terms[0].0 >= self.own), x, &mut normal);
        normal
    }

    /// Logs take differences through the solver. An unknown of a start needs only its own log run again.
    fn add_logs(&self, x: &[f64], template: &Template, beginnings: &[InitialState], normal: &mut Normal) {
        let sketch = self.sketch(template);
        let by_log = self.all_logs(&sketch, beginnings);
        let residuals = DVector::from_vec(by_log.concat());
        let owners: Vec<usize> =
            beginnings.iter().enumerate().flat_map(|(index, own)| own.unknowns.iter().map(move |_| index)).collect();
        let row = |k: usize| {
            let step = if x[k] + DIFFERENCE_STEP > self.bounds[k].1 { -DIFFERENCE_STEP } else { DIFFERENCE_STEP };
            let mut moved = x.to_vec();
            moved[k] += step;
            let (template, beginnings) = self.split(&moved);
            let mut all = by_log.clone();
            match k.checked_sub(self.own).map(|start| owners[start]) {
                Some(index) => all[index] = self.log_residuals(&sketch, index, &beginnings[index]),
                None => all = self.all_logs(&self.sketch(&template), &beginnings),
            }
            let slopes = (DVector::from_vec(all.concat()) - &residuals) / step;
            slopes.map(|slope| if slope.is_finite() { slope } else { 0.0 }).transpose()
        };
        let legs: usize = self.goal.data.traces.iter().map(|trace| trace.course.sketch.len()).sum();
        let rows: Vec<_> =
            (0..x.len()).into_par_iter().with_min_len(1 + LEGS_FOR_A_THREAD / legs.max(1)).map(row).collect();
        normal.add(&DMatrix::from_rows(&rows), &residuals, &(0..x.len()).map(|k| (k, 1.0)).collect::<Vec<_>>());
    }

    fn floor_trust(&self) -> f64 {
        if self.goal.data.sweeps.is_empty() { self.trust.logs } else { self.trust.spectra }
    }

    /// Adds what is expected of the cell.
    pub fn add_expectations(&self, x: &[f64], normal: &mut Normal) {
        add_priors(self.priors.iter().filter(|prior| prior.terms[0].0 < self.own), x, normal);
        let template = self.template.with(x);
        for floor in &self.goal.floors {
            floor.residual(&template, self.floor_trust(), Some(normal));
        }
    }
}

fn add_priors<'p>(priors: impl Iterator<Item = &'p LinearPrior>, x: &[f64], normal: &mut Normal) {
    for prior in priors {
        let residual = prior.residual(x);
        normal.cost += residual * residual;
        for &(row, weight) in &prior.terms {
            normal.gradient[row] += weight * residual;
            prior.terms.iter().for_each(|&(column, other)| normal.curvature[(row, column)] += weight * other);
        }
    }
}

impl Problem for FitProblem<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        if self.goal.progress.is_cancelled() {
            return f64::NAN;
        }
        let (template, beginnings) = self.split(x);
        let Each { spectra, logs } = self.residuals(&template, &beginnings);
        let floors = self.goal.floors.iter().map(|floor| floor.residual(&template, self.floor_trust(), None));
        let priors = self.priors.iter().map(|prior| prior.residual(x));
        spectra.into_iter().chain(logs).flatten().chain(floors).chain(priors).map(|residual| residual * residual).sum()
    }

    fn normal(&self, x: &[f64]) -> Normal {
        let mut normal = self.data_normal(x);
        self.add_expectations(x, &mut normal);
        normal
    }

    fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }
}
