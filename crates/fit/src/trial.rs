//! One attempt to fit a template to the data, with its residuals and their weights.

use crate::networks::{ReferenceNetwork, SurrogateNetwork};
use crate::problem::{FitProblem, FitTarget, PerDataKind};
use crate::record::initial_state::{InitialState, InitialStateKind};
use crate::template::Template;
use scspice_common::least_squares::{DMatrix, minimise};

/// Until the noise is known: 0.3 % for spectra, and 0.02 % of the rating for logs.
pub const INITIAL_WEIGHT: PerDataKind<f64> = PerDataKind { spectra: 300.0, logs: 5000.0 };
/// No measurement is better than one part in a million.
const MIN_MEAN_SQUARE: f64 = 1e-12;
/// Errors are systematic if neighbours correlate more than this.
const SYSTEMATIC: f64 = 0.4;
/// Errors are surely noise if neighbours correlate less than this.
const NOISE: f64 = 0.15;
/// A start that is not the assumed one must leave this share of a log's mean square error.
pub const MUCH_BETTER: f64 = 0.5;
/// However smooth its errors, a measurement tells this many independent things.
const MIN_INDEPENDENT_ERRORS: f64 = 10.0;
/// The loosest network that corrects a surrogate.
const LOOSEST_NETWORK: f64 = 0.005;

/// How far a descent goes.
#[derive(Clone, Copy)]
pub struct StoppingRule {
    pub max_steps: usize,
    /// It ends when two steps running gain less than this share of the cost.
    pub tolerance: f64,
}

#[derive(Clone, Debug)]
pub struct Trial {
    pub template: Template,
    /// The initial state of each log.
    pub initial_states: Vec<InitialState>,
    corrections: Vec<Vec<f64>>,
    /// One over the noise, which sets the data's weight against the priors.
    weight: PerDataKind<f64>,
    /// Relative for spectra, and as a share of the rating for logs. 0 for none of the kind; infinite until weighed.
    pub mean_square: PerDataKind<f64>,
    /// Whether the errors run on from point to point, as those of a model do and those of noise do not.
    pub is_systematic: bool,
    /// Whether they surely do not, so that no better model is to be found.
    pub is_noise: bool,
    /// The mean square error of each log alone.
    pub log_squares: Vec<f64>,
    /// Whether the corrections are those of the template as it stands.
    pub is_calibrated: bool,
    pub cost: f64,
}

impl Trial {
    pub fn new(template: Template, initial_kinds: &[InitialStateKind]) -> Self {
        Self {
            template,
            initial_states: initial_kinds.iter().copied().map(InitialState::new).collect(),
            corrections: vec![Vec::new(); initial_kinds.len()],
            weight: INITIAL_WEIGHT,
            mean_square: PerDataKind { spectra: f64::INFINITY, logs: f64::INFINITY },
            is_systematic: false,
            is_noise: false,
            log_squares: Vec::new(),
            is_calibrated: false,
            cost: f64::INFINITY,
        }
    }

    pub fn initial_kinds(&self) -> Vec<InitialStateKind> {
        self.initial_states.iter().map(|initial_state| initial_state.kind).collect()
    }

    /// With another template, which starts from what was learnt of the data.
    pub fn with_template(self, template: Template) -> Self {
        Self { template, is_calibrated: false, ..self }
    }

    /// With the data weighed as if the error could fall this many times. Where it is large the priors would otherwise
    /// keep a richer model from showing what it can do.
    pub fn with_expected_gain(mut self, times: f64) -> Self {
        self.weight.logs *= times;
        self
    }

    /// With another kind of initial state for one log.
    pub fn with_initial_kind(mut self, log: usize, kind: InitialStateKind) -> Self {
        let state = &mut self.initial_states[log];
        (state.kind, state.unknowns) = (kind, InitialState::new(kind).unknowns);
        self.is_calibrated = false;
        self
    }

    /// With the times of the logs' uncertain steps among the unknowns.
    pub fn with_step_delays(mut self, target: &FitTarget) -> Self {
        for (state, log) in self.initial_states.iter_mut().zip(&target.data.logs) {
            state.step_delays.resize(log.uncertain_steps.len(), 0.0);
        }
        self
    }

    fn problem<'a>(&'a self, target: &'a FitTarget) -> FitProblem<'a> {
        FitProblem::new(target, &self.template, &self.initial_states, &self.corrections, self.weight)
    }

    /// Minimises the cost from the present values.
    pub fn descend(mut self, target: &FitTarget, stopping_rule: StoppingRule) -> Self {
        let problem = self.problem(target);
        let mut x = problem.unknowns();
        let cost = minimise(&problem, &mut x, stopping_rule.max_steps, stopping_rule.tolerance);
        (self.template, self.initial_states) = problem.split(&x);
        self.cost = cost;
        self.is_calibrated = false;
        self
    }

    /// Corrects the surrogate of each log by a reference simulation, and weighs the data anew.
    pub fn calibrate(self, target: &FitTarget) -> Self {
        if target.data.logs.is_empty() {
            return self.calibrate_by(target, &[]);
        }
        // A network need only be small beside the error that is left.
        let enough = (0.3 * self.mean_square.logs.sqrt()).min(LOOSEST_NETWORK);
        match self
            .template
            .cell("trial")
            .and_then(|cell| ReferenceNetwork::for_logs(&cell, &target.data, target.band, enough))
        {
            Ok(networks) => self.calibrate_by(target, &networks),
            Err(_) => Self { mean_square: PerDataKind { spectra: f64::INFINITY, logs: f64::INFINITY }, ..self },
        }
    }

    /// Calibrates with a reference network for each log that the caller already has.
    pub fn calibrate_by(mut self, target: &FitTarget, reference: &[ReferenceNetwork]) -> Self {
        self.is_calibrated = true;
        if reference.is_empty() {
            return self.weigh(target);
        }
        let surrogate = SurrogateNetwork::new(self.template.unchecked_cell(), target.band);
        for (k, (log, state)) in target.data.logs.iter().zip(&self.initial_states).enumerate() {
            let approximate = surrogate.simulation(log, state).binned_voltages();
            let exact = reference[k].simulation(log, state).binned_voltages();
            self.corrections[k] =
                exact.iter().zip(approximate).map(|(exact, approximate)| exact - approximate).collect();
        }
        self.weigh(target)
    }

    /// Takes the noise from the errors that are left.
    pub fn weigh(mut self, target: &FitTarget) -> Self {
        let residuals = self.problem(target).residuals(&self.template, &self.initial_states);
        let unknowns = self.template.unknowns().len();
        // A spectrum's residuals are real and imaginary in turn.
        let spectra = Scatter::of(&residuals.spectra, 2, self.weight.spectra, unknowns);
        let logs = Scatter::of(&residuals.logs, 1, self.weight.logs, unknowns);
        let alone = |log: &Vec<f64>| Scatter::of(std::slice::from_ref(log), 1, self.weight.logs, 0).mean_square;
        self.log_squares = residuals.logs.iter().map(alone).collect();
        self.mean_square = PerDataKind { spectra: spectra.mean_square, logs: logs.mean_square };
        self.weight = PerDataKind { spectra: spectra.weight, logs: logs.weight.min(target.max_log_weight) };
        let correlation = spectra.correlation.max(logs.correlation);
        (self.is_systematic, self.is_noise) = (correlation > SYSTEMATIC, correlation < NOISE);
        self
    }

    /// The curvature of the cost in all unknowns: of the data alone, and with what is expected of the cell.
    pub fn curvatures(&self, target: &FitTarget) -> [DMatrix<f64>; 2] {
        let problem = self.problem(target);
        let x = problem.unknowns();
        let mut normal = problem.data_normal(&x);
        let alone = normal.curvature.clone();
        problem.add_expectations(&x, &mut normal);
        [alone, normal.curvature]
    }
}

struct Scatter {
    mean_square: f64,
    weight: f64,
    /// Between neighbours; 0 for errors too small to mean anything.
    correlation: f64,
}

impl Scatter {
    /// Of residuals that were scaled by `weight`, whose neighbours lie `lag` apart.
    fn of(groups: &[Vec<f64>], lag: usize, weight: f64, unknowns: usize) -> Self {
        let count = groups.iter().map(Vec::len).sum::<usize>() as f64;
        let product = |lag: usize| {
            groups.iter().flat_map(|group| group.iter().zip(group.iter().skip(lag))).map(|(a, b)| a * b).sum::<f64>()
        };
        let mean_square = product(0) / count / weight.powi(2);
        if !mean_square.is_finite() {
            let (mean_square, correlation) = if groups.is_empty() { (0.0, 0.0) } else { (f64::INFINITY, 1.0) };
            return Self { mean_square, weight, correlation };
        }
        // Errors with the correlation ρ count as (1 − ρ)/(1 + ρ) as many independent ones.
        let correlation = (product(lag) / product(0).max(f64::MIN_POSITIVE)).clamp(0.0, 0.98);
        let least = (MIN_INDEPENDENT_ERRORS * groups.len() as f64 / count).min(1.0);
        let independent =
            ((1.0 - correlation) / (1.0 + correlation)).max(least) * (1.0 - unknowns as f64 / count).max(0.2);
        Self {
            mean_square: mean_square.max(MIN_MEAN_SQUARE),
            weight: (independent / mean_square.max(MIN_MEAN_SQUARE)).sqrt(),
            correlation: if mean_square > MIN_MEAN_SQUARE { correlation } else { 0.0 },
        }
    }
}
