//! A template on its way to the data.

use crate::networks::{self, ReferenceNetwork};
use crate::problem::{Each, FitProblem, FitTarget};
use crate::record::preconditioning::{InitialState, Opening};
use crate::record::simulation::Precision;
use crate::template::Template;
use scspice_common::least_squares::{DMatrix, minimise};

/// Until the noise is known: 0.3 % for spectra, and 0.02 % of the rating for logs.
pub const FIRST_TRUST: Each<f64> = Each { spectra: 300.0, logs: 5000.0 };
/// No measurement is better than one part in a million.
const LEAST_MEAN_SQUARE: f64 = 1e-12;
/// Errors are systematic if neighbours correlate more than this.
const SYSTEMATIC: f64 = 0.4;
/// And surely noise if they correlate less than this.
const NOISE: f64 = 0.15;
/// A start that is not the assumed one must leave this share of a log's mean square error.
pub const MUCH_BETTER: f64 = 0.5;
/// However smooth its errors, a measurement tells this many independent things.
const FEWEST_INDEPENDENT: f64 = 10.0;
/// The loosest network that corrects a sketch.
const LOOSEST_NETWORK: f64 = 0.005;

/// How far a descent goes.
#[derive(Clone, Copy)]
pub struct StoppingRule {
    pub most_steps: usize,
    /// It ends when two steps running gain less than this share of the cost.
    pub tolerance: f64,
}

#[derive(Clone, Debug)]
pub struct Trial {
    pub template: Template,
    /// One for each log.
    pub beginnings: Vec<InitialState>,
    corrections: Vec<Vec<f64>>,
    /// One over the noise. It sets the data's weight against the priors.
    trust: Each<f64>,
    /// Relative for spectra, and as a share of the rating for logs. 0 for none of the kind; infinite until weighed.
    pub mean_square: Each<f64>,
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
    pub fn new(template: Template, openings: &[Opening]) -> Self {
        Self {
            template,
            beginnings: openings.iter().copied().map(InitialState::new).collect(),
            corrections: vec![Vec::new(); openings.len()],
            trust: FIRST_TRUST,
            mean_square: Each { spectra: f64::INFINITY, logs: f64::INFINITY },
            is_systematic: false,
            is_noise: false,
            log_squares: Vec::new(),
            is_calibrated: false,
            cost: f64::INFINITY,
        }
    }

    pub fn openings(&self) -> Vec<Opening> {
        self.beginnings.iter().map(|beginning| beginning.opening).collect()
    }

    /// With another template, which starts from what was learnt of the data.
    pub fn with(self, template: Template) -> Self {
        Self { template, is_calibrated: false, ..self }
    }

    /// With the data weighed as if the error could fall this many times. Where it is large the priors would otherwise
    /// keep a richer model from showing what it can do.
    pub fn hopeful(mut self, times: f64) -> Self {
        self.trust.logs *= times;
        self
    }

    /// With another opening for one log.
    pub fn opening(mut self, log: usize, opening: Opening) -> Self {
        (self.beginnings[log], self.is_calibrated) = (InitialState::new(opening), false);
        self
    }

    fn misfit<'a>(&'a self, goal: &'a FitTarget) -> FitProblem<'a> {
        FitProblem::new(goal, &self.template, &self.beginnings, &self.corrections, self.trust)
    }

    /// Descends from where it stands.
    pub fn descend(mut self, goal: &FitTarget, effort: StoppingRule) -> Self {
        let misfit = self.misfit(goal);
        let mut x = misfit.unknowns();
        let cost = minimise(&misfit, &mut x, effort.most_steps, effort.tolerance);
        ((self.template, self.beginnings), self.cost) = (misfit.split(&x), cost);
        self.is_calibrated = false;
        self
    }

    /// Brings the sketch of each log back to the exact solution, and weighs the data anew.
    pub fn calibrate(self, goal: &FitTarget) -> Self {
        if goal.data.traces.is_empty() {
            return self.calibrate_by(goal, &[]);
        }
        // A network need only be small beside the error that is left.
        let enough = (0.3 * self.mean_square.logs.sqrt()).min(LOOSEST_NETWORK);
        match self
            .template
            .cell("trial")
            .and_then(|cell| ReferenceNetwork::for_logs(&cell, &goal.data, goal.band, enough))
        {
            Ok(networks) => self.calibrate_by(goal, &networks),
            Err(_) => Self { mean_square: Each { spectra: f64::INFINITY, logs: f64::INFINITY }, ..self },
        }
    }

    /// The same with the template's network for each log at hand.
    pub fn calibrate_by(mut self, goal: &FitTarget, faithful: &[ReferenceNetwork]) -> Self {
        self.is_calibrated = true;
        if faithful.is_empty() {
            return self.weigh(goal);
        }
        let cell = self.template.trial_cell();
        let network = networks::sketched(&cell, goal.band);
        for (k, (trace, beginning)) in goal.data.traces.iter().zip(&self.beginnings).enumerate() {
            let sketched = trace.observed(&networks::bench(&cell, &network, trace, beginning, Precision::Sketch));
            let exact = trace.observed(&faithful[k].bench(trace, beginning));
            self.corrections[k] = exact.iter().zip(sketched).map(|(exact, sketched)| exact - sketched).collect();
        }
        self.weigh(goal)
    }

    /// Takes the noise from the errors that are left.
    pub fn weigh(mut self, goal: &FitTarget) -> Self {
        let residuals = self.misfit(goal).residuals(&self.template, &self.beginnings);
        let unknowns = self.template.unknowns().len();
        // A spectrum's residuals are real and imaginary in turn.
        let spectra = Scatter::of(&residuals.spectra, 2, self.trust.spectra, unknowns);
        let logs = Scatter::of(&residuals.logs, 1, self.trust.logs, unknowns);
        let alone = |own: &Vec<f64>| Scatter::of(std::slice::from_ref(own), 1, self.trust.logs, 0).mean_square;
        self.log_squares = residuals.logs.iter().map(alone).collect();
        self.mean_square = Each { spectra: spectra.mean_square, logs: logs.mean_square };
        self.trust = Each { spectra: spectra.trust, logs: logs.trust.min(goal.most_trust) };
        let correlation = spectra.correlation.max(logs.correlation);
        (self.is_systematic, self.is_noise) = (correlation > SYSTEMATIC, correlation < NOISE);
        self
    }

    /// The curvature of the cost in all unknowns: of the data alone, and with what is expected of the cell.
    pub fn curvatures(&self, goal: &FitTarget) -> [DMatrix<f64>; 2] {
        let misfit = self.misfit(goal);
        let x = misfit.unknowns();
        let mut normal = misfit.data_normal(&x);
        let alone = normal.curvature.clone();
        misfit.add_expectations(&x, &mut normal);
        [alone, normal.curvature]
    }
}

struct Scatter {
    mean_square: f64,
    trust: f64,
    /// Between neighbours; 0 for errors too small to mean anything.
    correlation: f64,
}

impl Scatter {
    /// Of residuals that were scaled by `trust`, whose neighbours lie `lag` apart.
    fn of(groups: &[Vec<f64>], lag: usize, trust: f64, unknowns: usize) -> Self {
        let count = groups.iter().map(Vec::len).sum::<usize>() as f64;
        let product = |lag: usize| {
            groups.iter().flat_map(|group| group.iter().zip(group.iter().skip(lag))).map(|(a, b)| a * b).sum::<f64>()
        };
        let mean_square = product(0) / count / trust.powi(2);
        if !mean_square.is_finite() {
            let (mean_square, correlation) = if groups.is_empty() { (0.0, 0.0) } else { (f64::INFINITY, 1.0) };
            return Self { mean_square, trust, correlation };
        }
        // Errors with the correlation ρ count as (1 − ρ)/(1 + ρ) as many independent ones.
        let correlation = (product(lag) / product(0).max(f64::MIN_POSITIVE)).clamp(0.0, 0.98);
        let least = (FEWEST_INDEPENDENT * groups.len() as f64 / count).min(1.0);
        let independent =
            ((1.0 - correlation) / (1.0 + correlation)).max(least) * (1.0 - unknowns as f64 / count).max(0.2);
        Self {
            mean_square: mean_square.max(LEAST_MEAN_SQUARE),
            trust: (independent / mean_square.max(LEAST_MEAN_SQUARE)).sqrt(),
            correlation: if mean_square > LEAST_MEAN_SQUARE { correlation } else { 0.0 },
        }
    }
}
