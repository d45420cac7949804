//! From the candidates to the one that is chosen.

mod criterion;
mod free_network;
mod law_terms;
mod multistart;
mod prefit;
mod prune_elements;
mod prune_laws;
mod ranking;
mod refine_structure;
mod sensitivity;
mod step_times;

pub use criterion::RankedCandidate;
pub use prefit::SharedAssumptions;
pub use sensitivity::PriorEffect;

use crate::candidates::{self, Candidate, Structure, laws};
use crate::dataset::Dataset;
use crate::features::DataFeatures;
use crate::options::{Objective, Options, Procedure};
use crate::parameter::Parameter;
use crate::problem::{FitTarget, PerDataKind};
use crate::procedures::events;
use crate::trial::{StoppingRule, Trial};
use criterion::Criterion;
use ranking::Ranking;
use rayon::prelude::*;
use scspice_common::{Diagnostic, refuse};

/// A spectrum's steps are cheap. A log's surrogate is corrected between descents, so each need not go far.
const POLISH_SPECTRA: StoppingRule = StoppingRule { max_steps: 200, tolerance: 1e-7 };
const POLISH_LOGS: StoppingRule = StoppingRule { max_steps: 15, tolerance: 1e-3 };
const MAX_ROUNDS: usize = 8;
/// Polishing goes on while a round leaves less than this share of the mean square error. A log's rounds cost more.
const STILL_GAINING: PerDataKind<f64> = PerDataKind { spectra: 0.998, logs: 0.98 };
/// A candidate this close to the best in the criterion may pass it once both are refined.
const CLOSE: f64 = 10.0;
const MAX_REFINED: usize = 3;
/// One load that is missed by this share of its swing has something that the usual dispersion does not.
const SINGLE_LOAD_ERROR: f64 = 2e-3;

/// The shares of the work, for a progress bar.
const PREFIT_SHARE: f64 = 0.1;
const MULTISTART_SHARE: f64 = 0.55;
const REFINE_SHARE: f64 = 0.3;

pub struct Search<'a> {
    pub target: FitTarget,
    /// The one spectrum on which starts are tried.
    central: FitTarget,
    pub features: DataFeatures,
    options: &'a Options,
}

pub struct Choice {
    pub best: Trial,
    /// In the order of the choice.
    pub ranking: Vec<RankedCandidate>,
}

impl<'a> Search<'a> {
    pub fn new(data: Dataset, options: &'a Options) -> Self {
        let features = DataFeatures::of(&data);
        let target = |data, objective| {
            FitTarget::new(data, objective, &options.progress).with_expectations(&features, options.kind)
        };
        Self {
            central: target(data.central_spectrum(), Objective::Relative),
            target: target(data, options.objective),
            features,
            options,
        }
    }

    pub fn run(&self, assumptions: &SharedAssumptions) -> Result<Choice, Diagnostic> {
        self.options.progress.set(PREFIT_SHARE);
        let mut trials = match self.options.procedure {
            Some(Procedure::ThreeBranch) => return self.by_events(3, assumptions),
            Some(Procedure::TwoBranch) => return self.by_events(2, assumptions),
            _ => self.fit_candidates(assumptions)?,
        };
        self.options.progress.set(PREFIT_SHARE + MULTISTART_SHARE);
        let criterion = Criterion::among(&trials, self);
        criterion.sort(&mut trials);
        let Some(leader) = trials.first() else { return Err(self.nothing_fits()) };
        let ranking = Ranking { criterion: &criterion, charge_per_term: self.charge_per_term(leader) };
        self.prune_laws(&mut trials, &criterion);
        ranking.sort(&mut trials);
        let least = ranking.score(&trials[0]);
        let close = trials.iter().take(MAX_REFINED).filter(|trial| ranking.score(trial) < least + CLOSE).count();
        trials[..close].par_iter_mut().for_each(|trial| {
            let converged = self.converged(trial.clone());
            let cost = converged.cost;
            let mut finished = self.refine_structure(converged, &criterion, REFINE_SHARE / close as f64);
            // A log's surrogate gains from every correction, while a spectrum's fit that has not changed is finished.
            if self.features.has_logs || finished.cost != cost {
                finished = self.converged(finished);
            }
            if criterion.of(&finished).is_finite() {
                *trial = finished;
            }
        });
        ranking.sort(&mut trials);
        self.prune_elements(&mut trials, &ranking);
        Ok(Choice { ranking: ranking.rows(&trials), best: trials.swap_remove(0) })
    }

    fn fit_candidates(&self, assumptions: &SharedAssumptions) -> Result<Vec<Trial>, Diagnostic> {
        let all = candidates::all(&self.features, self.options);
        let is_free_to_choose =
            self.options.kind.is_none() && self.options.branches.is_none() && self.options.limits.is_empty();
        let suits = |candidate: &Candidate| {
            !(self.features.is_single_load && is_free_to_choose) || candidate.suits_single_load()
        };
        let (first, others): (Vec<_>, Vec<_>) = all.into_iter().partition(suits);
        let mut trials = self.multistart(&first, assumptions)?;
        self.fit_step_times(&mut trials);
        if self.features.has_charging && !self.features.separates_loss_from_storage && is_free_to_choose {
            trials.extend(self.stalled_charge(assumptions));
        }
        if !others.is_empty()
            && trials.iter().all(|trial| trial.is_systematic && self.relative_log_error(trial) > SINGLE_LOAD_ERROR)
        {
            trials.extend(self.multistart(&others, assumptions)?);
        }
        Ok(trials)
    }

    /// A plain R and C with leakage. A current that flows one way cannot tell leakage from a capacitance that grows,
    /// so only this one, which has no C(v), may explain a charge that stalls by it.
    fn stalled_charge(&self, assumptions: &SharedAssumptions) -> Option<Trial> {
        let plain = Candidate { structure: Structure::Branches(1), zarcs: 0 };
        let start = plain.start(&self.features, self.target.data.span, self.options, 0);
        let mut template = laws::with_steep_leakage(&start, &self.features, self.features.scales.longest_time);
        template.model.leakage.as_mut()?.voltage_slope = None;
        template.label += " with leakage";
        let trial =
            self.converged(Trial::new(template, &assumptions.initial_kinds).descend(&self.target, POLISH_SPECTRA));
        (self.relative_log_error(&trial) < SINGLE_LOAD_ERROR).then_some(trial)
    }

    /// A paper's procedure, as it is or as the start of a descent.
    fn by_events(&self, branches: usize, assumptions: &SharedAssumptions) -> Result<Choice, Diagnostic> {
        let template = events::template(&self.target.data, branches)?;
        if !self.options.refine {
            if !self.options.limits.is_empty() {
                refuse!("a procedure as it is takes no fixed or bounded values" => "refine", "", "makes it a fit that does");
            }
            let fixed = template.map_parameters(|_, parameter| Parameter::fixed(parameter.law(template.span)));
            return Ok(Choice { best: Trial::new(fixed, &assumptions.initial_kinds), ranking: Vec::new() });
        }
        let start = template.with_limits(&self.options.limits)?.ok_or_else(|| self.nothing_fits())?;
        let trials = [self.converged(Trial::new(start, &assumptions.initial_kinds))];
        let ranking = Criterion::among(&trials, self).ranking(&trials);
        let [best] = trials;
        Ok(Choice { best, ranking })
    }

    fn nothing_fits(&self) -> Diagnostic {
        Diagnostic::new(if self.options.limits.is_empty() {
            "no model fits: the data has too few points, or does not behave like a capacitor"
        } else {
            "no model that was tried has all the parameters that are fixed or bounded; they are named as in a cell \
                 file, such as rs, d and zarcs[0].tau"
        })
    }

    /// The logs' root mean square error, as a share of their widest swing.
    pub fn relative_log_error(&self, trial: &Trial) -> f64 {
        let swing = self.target.data.records().map(|record| record.swing()).fold(0.0, f64::max);
        trial.mean_square.logs.sqrt() * self.target.data.span.high / swing
    }

    fn polishing_rule(&self) -> StoppingRule {
        if self.features.has_logs { POLISH_LOGS } else { POLISH_SPECTRA }
    }

    fn polish(&self, trial: Trial) -> Trial {
        let trial = if trial.is_calibrated { trial } else { trial.calibrate(&self.target) };
        trial.descend(&self.target, self.polishing_rule()).calibrate(&self.target)
    }

    /// Polishes for as long as that helps. Each round also brings the logs' surrogates back to the exact solution.
    fn converged(&self, mut trial: Trial) -> Trial {
        for _ in 0..MAX_ROUNDS {
            let before = trial.mean_square;
            trial = self.polish(trial);
            if trial.mean_square.logs >= STILL_GAINING.logs * before.logs
                && trial.mean_square.spectra >= STILL_GAINING.spectra * before.spectra
            {
                break;
            }
        }
        trial
    }
}
