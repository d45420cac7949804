//! A trial's distance from the data, as a least-squares problem.

pub mod ceiling;
mod log_unknowns;
pub mod spectra;

use crate::dataset::{Dataset, PreparedLog};
use crate::features::DataFeatures;
use crate::networks::{self, SurrogateNetwork};
use crate::options::{ModelFamily, Objective};
use crate::record::initial_state::InitialState;
use crate::template::Template;
use rayon::prelude::*;
use scspice_cell::Band;
use scspice_common::Progress;
use scspice_common::least_squares::{DMatrix, DVector, NormalEquations, Problem};
use spectra::ResistanceFloor;
use std::sync::Arc;

/// ln of the factor by which neighbouring weights of a law may differ before that costs as much as one bad point.
const LAW_DEVIATION: f64 = 1.0;
/// One load tells slow resistance from C(v) only by details finer than a real test repeats to: 0.05 % of the rating.
const SINGLE_LOAD_WEIGHT: f64 = 2000.0;
const DIFFERENCE_STEP: f64 = 1e-5;
/// Fewer segments than this are not worth another thread.
const SEGMENTS_PER_THREAD: usize = 4000;

/// One value for the spectra, and one for the logs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PerDataKind<T> {
    pub spectra: T,
    pub logs: T,
}

/// The data, and how it is to be met.
pub struct FitTarget {
    pub data: Dataset,
    pub objective: Objective,
    /// The band over which the networks that follow the logs must be accurate.
    pub band: Band,
    /// The most weight that logs get against the priors.
    pub max_log_weight: f64,
    floors: Vec<ResistanceFloor>,
    /// Whether the capacitance is kept near what the logs show directly.
    has_ceiling: bool,
    progress: Progress,
}

impl FitTarget {
    pub fn new(data: Dataset, objective: Objective, progress: &Progress) -> Self {
        Self {
            band: networks::band_of_logs(&data),
            max_log_weight: f64::INFINITY,
            floors: Vec::new(),
            has_ceiling: false,
            objective,
            progress: progress.clone(),
            data,
        }
    }

    /// The same target, kept physical where the data is silent.
    pub fn with_expectations(self, features: &DataFeatures, kind: Option<ModelFamily>) -> Self {
        let max_log_weight = if features.is_single_load { SINGLE_LOAD_WEIGHT } else { f64::INFINITY };
        Self { floors: ResistanceFloor::all(&self.data, features, kind), has_ceiling: true, max_log_weight, ..self }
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

/// The unknowns are the template's, then those that belong to each log alone.
pub struct FitProblem<'a> {
    target: &'a FitTarget,
    template: &'a Template,
    initial_states: &'a [InitialState],
    /// For each log and observation: the reference voltage less the surrogate's, when last compared.
    corrections: &'a [Vec<f64>],
    /// The weight of the residuals, which is one over their noise.
    weight: PerDataKind<f64>,
    bounds: Vec<(f64, f64)>,
    priors: Vec<LinearPrior>,
    /// How many of the unknowns are the template's.
    template_unknowns: usize,
}

impl<'a> FitProblem<'a> {
    pub fn new(
        target: &'a FitTarget,
        template: &'a Template,
        initial_states: &'a [InitialState],
        corrections: &'a [Vec<f64>],
        weight: PerDataKind<f64>,
    ) -> Self {
        let (mut priors, mut first) = (Vec::new(), 0);
        for (_, parameter) in template.model.parameters() {
            let weights = first..first + parameter.terms();
            priors.extend(parameter.prior.map(|prior| LinearPrior {
                terms: weights.clone().map(|k| (k, 1.0 / (prior.deviation * weights.len() as f64))).collect(),
                target: prior.mean / prior.deviation,
            }));
            let smooth = |k: usize| vec![(k, 1.0 / LAW_DEVIATION), (k - 1, -1.0 / LAW_DEVIATION)];
            priors.extend(weights.skip(1).map(|k| LinearPrior { terms: smooth(k), target: 0.0 }));
            first += parameter.unknowns().count();
        }
        let logs = target.data.logs.iter().zip(initial_states);
        let log_bounds = Vec::from_iter(logs.flat_map(|(log, state)| log_unknowns::bounds(log, state)));
        let starts = first..first + log_bounds.len();
        priors.extend(starts.map(|k| LinearPrior { terms: vec![(k, 1.0)], target: 0.0 }));
        let bounds =
            template.unknown_bounds().into_iter().map(|bounds| (bounds.low, bounds.high)).chain(log_bounds).collect();
        Self { target, template, initial_states, corrections, weight, bounds, priors, template_unknowns: first }
    }

    pub fn unknowns(&self) -> Vec<f64> {
        let starts =
            self.target.data.logs.iter().zip(self.initial_states).flat_map(|(log, state)| log_unknowns::of(log, state));
        self.template.unknowns().into_iter().chain(starts).collect()
    }

    pub fn split(&self, x: &[f64]) -> (Template, Vec<InitialState>) {
        let mut rest = x[self.template_unknowns..].iter().copied();
        let initial_state = |(log, old): (&Arc<PreparedLog>, _)| log_unknowns::take(log, old, &mut rest);
        (
            self.template.with_unknowns(x),
            self.target.data.logs.iter().zip(self.initial_states).map(initial_state).collect(),
        )
    }

    fn surrogate(&self, template: &Template) -> SurrogateNetwork {
        SurrogateNetwork::new(template.unchecked_cell(), self.target.band)
    }

    /// One residual for each observation of a log, weighted so that their mean square is that of all its rows.
    fn log_residuals(&self, surrogate: &SurrogateNetwork, index: usize, initial_state: &InitialState) -> Vec<f64> {
        let log: &PreparedLog = &self.target.data.logs[index];
        let voltages = surrogate.simulation(log, initial_state).binned_voltages();
        let seen = &log.binned.observations;
        let rows_each = seen.iter().map(|seen| seen.rows).sum::<usize>() as f64 / seen.len() as f64;
        let (corrections, scale) = (&self.corrections[index], self.weight.logs / self.template.span.high);
        let residual = |k: usize| {
            let error = voltages[k] + corrections.get(k).unwrap_or(&0.0) - seen[k].voltage;
            error * scale * (seen[k].rows as f64 / rows_each).sqrt()
        };
        (0..seen.len()).map(residual).collect()
    }

    fn all_logs(&self, surrogate: &SurrogateNetwork, initial_states: &[InitialState]) -> Vec<Vec<f64>> {
        initial_states
            .iter()
            .enumerate()
            .map(|(index, initial_state)| self.log_residuals(surrogate, index, initial_state))
            .collect()
    }

    /// The data's residuals, by measurement.
    pub fn residuals(&self, template: &Template, initial_states: &[InitialState]) -> PerDataKind<Vec<Vec<f64>>> {
        let of_spectrum =
            |spectrum| spectra::residuals(template, spectrum, self.target.objective, self.weight.spectra, None);
        PerDataKind {
            spectra: self.target.data.spectra.iter().map(of_spectrum).collect(),
            logs: if initial_states.is_empty() {
                Vec::new()
            } else {
                self.all_logs(&self.surrogate(template), initial_states)
            },
        }
    }

    /// The normal equations of the data, with the priors of the logs' starts but none of the cell's.
    pub fn data_normal(&self, x: &[f64]) -> NormalEquations {
        let (mut normal, (template, initial_states)) = (NormalEquations::zeros(x.len()), self.split(x));
        for spectrum in &self.target.data.spectra {
            spectra::residuals(&template, spectrum, self.target.objective, self.weight.spectra, Some(&mut normal));
        }
        if !initial_states.is_empty() {
            self.add_logs(x, &template, &initial_states, &mut normal);
        }
        add_priors(self.priors.iter().filter(|prior| prior.terms[0].0 >= self.template_unknowns), x, &mut normal);
        normal
    }

    /// Logs take differences through the solver. An unknown of a start needs only its own log run again.
    fn add_logs(&self, x: &[f64], template: &Template, initial_states: &[InitialState], normal: &mut NormalEquations) {
        let surrogate = self.surrogate(template);
        let by_log = self.all_logs(&surrogate, initial_states);
        let residuals = DVector::from_vec(by_log.concat());
        let owners: Vec<usize> = initial_states
            .iter()
            .enumerate()
            .flat_map(|(index, state)| log_unknowns::of(&self.target.data.logs[index], state).map(move |_| index))
            .collect();
        let row = |k: usize| {
            let step = if x[k] + DIFFERENCE_STEP > self.bounds[k].1 { -DIFFERENCE_STEP } else { DIFFERENCE_STEP };
            let mut moved = x.to_vec();
            moved[k] += step;
            let (template, initial_states) = self.split(&moved);
            let mut all = by_log.clone();
            match k.checked_sub(self.template_unknowns).map(|start| owners[start]) {
                Some(index) => all[index] = self.log_residuals(&surrogate, index, &initial_states[index]),
                None => all = self.all_logs(&self.surrogate(&template), &initial_states),
            }
            let slopes = (DVector::from_vec(all.concat()) - &residuals) / step;
            slopes.map(|slope| if slope.is_finite() { slope } else { 0.0 }).transpose()
        };
        let segments: usize = self.target.data.logs.iter().map(|log| log.binned.surrogate_segments.len()).sum();
        let rows: Vec<_> =
            (0..x.len()).into_par_iter().with_min_len(1 + SEGMENTS_PER_THREAD / segments.max(1)).map(row).collect();
        normal.add(&DMatrix::from_rows(&rows), &residuals, &(0..x.len()).map(|k| (k, 1.0)).collect::<Vec<_>>());
    }

    fn floor_weight(&self) -> f64 {
        if self.target.data.spectra.is_empty() { self.weight.logs } else { self.weight.spectra }
    }

    /// Adds what is expected of the cell.
    pub fn add_expectations(&self, x: &[f64], normal: &mut NormalEquations) {
        add_priors(self.priors.iter().filter(|prior| prior.terms[0].0 < self.template_unknowns), x, normal);
        let template = self.template.with_unknowns(x);
        for floor in &self.target.floors {
            floor.residual(&template, self.floor_weight(), Some(normal));
        }
        if self.target.has_ceiling {
            ceiling::add(&template, &self.target.data, normal);
        }
    }
}

fn add_priors<'p>(priors: impl Iterator<Item = &'p LinearPrior>, x: &[f64], normal: &mut NormalEquations) {
    for prior in priors {
        let residual = prior.residual(x);
        normal.cost += residual * residual;
        for &(row, weight) in &prior.terms {
            normal.gradient[row] += weight * residual;
            for &(column, other) in &prior.terms {
                normal.curvature[(row, column)] += weight * other;
            }
        }
    }
}

impl Problem for FitProblem<'_> {
    fn cost(&self, x: &[f64]) -> f64 {
        if self.target.progress.is_cancelled() {
            return f64::NAN;
        }
        let (template, initial_states) = self.split(x);
        let PerDataKind { spectra, logs } = self.residuals(&template, &initial_states);
        let floors = self.target.floors.iter().map(|floor| floor.residual(&template, self.floor_weight(), None));
        let excess = self.target.has_ceiling.then(|| ceiling::excess(&template, &self.target.data));
        let priors = self.priors.iter().map(|prior| prior.residual(x)).chain(excess);
        spectra.into_iter().chain(logs).flatten().chain(floors).chain(priors).map(|residual| residual * residual).sum()
    }

    fn normal_equations(&self, x: &[f64]) -> NormalEquations {
        let mut normal = self.data_normal(x);
        self.add_expectations(x, &mut normal);
        normal
    }

    fn bounds(&self) -> &[(f64, f64)] {
        &self.bounds
    }
}
