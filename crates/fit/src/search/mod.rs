//! From the candidates to the one that is chosen.

mod criterion;
mod free_network;
mod multistart;
mod prefit;
mod refine_structure;
mod sensitivity;

pub use criterion::Ranked;
pub use prefit::SharedAssumptions;
pub use sensitivity::PriorEffect;

use crate::candidates::{self, Candidate, Structure, laws};
use crate::dataset::Dataset;
use crate::features::DataFeatures;
use crate::options::{Objective, Options, Procedure};
use crate::problem::{Each, FitTarget};
use crate::procedures::events;
use crate::template::Parameter;
use crate::trial::{StoppingRule, Trial};
use criterion::Criterion;
use rayon::prelude::*;
use scspice_common::{Diagnostic, refuse};

/// A spectrum's steps are cheap. A log's sketch is corrected between descents, so each need not go far.
const POLISH_SPECTRA: StoppingRule = StoppingRule { most_steps: 200, tolerance: 1e-7 };
const POLISH_LOGS: StoppingRule = StoppingRule { most_steps: 15, tolerance: 1e-3 };
const MOST_ROUNDS: usize = 8;
/// Polishing goes on while a round leaves less than this share of the mean square error. A log's rounds are dear.
const STILL_GAINING: Each<f64> = Each { spectra: 0.998, logs: 0.98 };
/// A candidate this close to the best in the criterion may pass it once both are amended.
const CLOSE: f64 = 10.0;
const MOST_AMENDED: usize = 3;
/// One load that is missed by this share of its swing has something that the usual dispersion does not.
const ONE_LOAD_MISS: f64 = 2e-3;

/// The shares of the work, for a progress bar.
const PILOT_SHARE: f64 = 0.1;
const RACE_SHARE: f64 = 0.55;
const AMEND_SHARE: f64 = 0.3;

pub struct Search<'a> {
    pub goal: FitTarget,
    /// The one spectrum on which starts are tried.
    central: FitTarget,
    pub evidence: DataFeatures,
    options: &'a Options,
}

pub struct Choice {
    pub best: Trial,
    /// In the order of the choice.
    pub ranking: Vec<Ranked>,
}

impl<'a> Search<'a> {
    pub fn new(data: Dataset, options: &'a Options) -> Self {
        let evidence = DataFeatures::of(&data);
        let goal = |data, objective| {
            FitTarget::new(data, objective, &options.progress).with_expectations(&evidence, options.kind)
        };
        Self {
            central: goal(data.central(), Objective::Relative),
            goal: goal(data, options.objective),
            evidence,
            options,
        }
    }

    pub fn run(&self, outset: &SharedAssumptions) -> Result<Choice, Diagnostic> {
        self.options.progress.set(PILOT_SHARE);
        let mut trials = match self.options.procedure {
            Some(Procedure::ThreeBranch) => return self.by_events(3, outset),
            Some(Procedure::TwoBranch) => return self.by_events(2, outset),
            _ => self.entrants(outset)?,
        };
        self.options.progress.set(PILOT_SHARE + RACE_SHARE);
        let criterion = Criterion::among(&trials, self);
        criterion.sort(&mut trials);
        let Some(least) = trials.first().map(|best| criterion.of(best)) else { return Err(self.nothing_fits()) };
        let close = trials.iter().take(MOST_AMENDED).filter(|trial| criterion.of(trial) < least + CLOSE).count();
        trials[..close].par_iter_mut().for_each(|trial| {
            let finished =
                self.settled(self.amended(self.settled(trial.clone()), &criterion, AMEND_SHARE / close as f64));
            if criterion.of(&finished).is_finite() {
                *trial = finished;
            }
        });
        criterion.sort(&mut trials);
        Ok(Choice { ranking: criterion.ranking(&trials), best: trials.swap_remove(0) })
    }

    fn entrants(&self, outset: &SharedAssumptions) -> Result<Vec<Trial>, Diagnostic> {
        let all = candidates::all(&self.evidence, self.options);
        let is_free_to_choose =
            self.options.kind.is_none() && self.options.branches.is_none() && self.options.limits.is_empty();
        let suits =
            |candidate: &Candidate| !(self.evidence.is_one_load && is_free_to_choose) || candidate.suits_one_load();
        let (first, others): (Vec<_>, Vec<_>) = all.into_iter().partition(suits);
        let mut trials = self.race(&first, outset)?;
        if self.evidence.has_charging && !self.evidence.tells_loss_from_storage && is_free_to_choose {
            trials.extend(self.stalled_charge(outset));
        }
        if !others.is_empty() && trials.iter().all(|trial| trial.is_systematic && self.miss(trial) > ONE_LOAD_MISS) {
            trials.extend(self.race(&others, outset)?);
        }
        Ok(trials)
    }

    /// A plain R and C with leakage. A current that flows one way cannot tell leakage from a capacitance that grows,
    /// so only this one, which has no C(v), may explain a charge that stalls by it.
    fn stalled_charge(&self, outset: &SharedAssumptions) -> Option<Trial> {
        let plain = Candidate { form: Structure::Branches(1), zarcs: 0 };
        let start = plain.start(&self.evidence, self.goal.data.span, self.options, 0);
        let mut template = laws::with_steep_leakage(&start, &self.evidence, self.evidence.sizes.slowest);
        template.model.leakage.as_mut()?.tilt = None;
        template.label += " with leakage";
        let trial = self.settled(Trial::new(template, &outset.openings).descend(&self.goal, POLISH_SPECTRA));
        (self.miss(&trial) < ONE_LOAD_MISS).then_some(trial)
    }

    /// A paper's procedure, as it is or as the start of a descent.
    fn by_events(&self, branches: usize, outset: &SharedAssumptions) -> Result<Choice, Diagnostic> {
        let template = events::template(&self.goal.data, branches)?;
        if !self.options.refine {
            if !self.options.limits.is_empty() {
                refuse!("a procedure as it is takes no fixed or bounded values" => "refine", "", "makes it a fit that does");
            }
            let fixed = template.changed(|_, slot| Parameter::fixed(slot.law(template.span)));
            return Ok(Choice { best: Trial::new(fixed, &outset.openings), ranking: Vec::new() });
        }
        let start = template.limited(&self.options.limits)?.ok_or_else(|| self.nothing_fits())?;
        let trials = [self.settled(Trial::new(start, &outset.openings))];
        let ranking = Criterion::among(&trials, self).ranking(&trials);
        let [best] = trials;
        Ok(Choice { best, ranking })
    }

    fn nothing_fits(&self) -> Diagnostic {
        Diagnostic::new(match self.options.limits.is_empty() {
            true => "no model fits: the data has too few points, or does not behave like a capacitor",
            false => {
                "no model that was tried has all the parameters that are fixed or bounded; they are named as in a cell \
                 file, such as rs, d and zarcs[0].tau"
            }
        })
    }

    /// The logs' root mean square error, as a share of their widest swing.
    fn miss(&self, trial: &Trial) -> f64 {
        let swing = self.goal.data.records().map(|record| record.swing()).fold(0.0, f64::max);
        trial.mean_square.logs.sqrt() * self.goal.data.span.high / swing
    }

    fn polish(&self, trial: Trial) -> Trial {
        let effort = if self.evidence.has_traces { POLISH_LOGS } else { POLISH_SPECTRA };
        let trial = if trial.is_calibrated { trial } else { trial.calibrate(&self.goal) };
        trial.descend(&self.goal, effort).calibrate(&self.goal)
    }

    /// Polishes for as long as that helps. Each round also brings the logs' sketches back to the exact solution.
    fn settled(&self, mut trial: Trial) -> Trial {
        for _ in 0..MOST_ROUNDS {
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
