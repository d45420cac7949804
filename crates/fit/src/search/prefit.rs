//! What all candidates share, decided with one small model: how each log starts, and whether the cell leaks steeply.
//!
//! Either can be a far larger error than the choice of model, which it would then decide by chance.

use super::Search;
use crate::candidates::{Candidate, Structure};
use crate::options::Options;
use crate::record::initial_state::InitialStateKind;
use crate::trial::{MUCH_BETTER, StoppingRule, Trial};
use rayon::prelude::*;

const PREFIT_MODEL: Candidate = Candidate { structure: Structure::Branches(2), zarcs: 0 };
const PLAIN_MODEL: Candidate = Candidate { structure: Structure::Branches(1), zarcs: 0 };
const STOPPING_RULE: StoppingRule = StoppingRule { max_steps: 25, tolerance: 1e-2 };
/// Logs that are met within this share of their swing need no leakage to be ranked.
const GOOD_ENOUGH: f64 = 1e-3;
/// Steep leakage must leave this share of the mean square error.
const MIN_IMPROVEMENT: f64 = 0.4;
/// An offset of the current must leave this share of the mean square error.
const MIN_IMPROVEMENT_BY_OFFSET: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct SharedAssumptions {
    /// One for each log.
    pub initial_kinds: Vec<InitialStateKind>,
    /// The leakage's time constant at the highest voltage, in s, if it is steep.
    pub steep_leakage: Option<f64>,
}

impl Search<'_> {
    pub fn shared_assumptions(&self) -> SharedAssumptions {
        let data = &self.target.data;
        let sets = self.initial_kind_sets();
        let plain = SharedAssumptions { initial_kinds: sets[0].clone(), steep_leakage: None };
        if self.options.procedure.is_some() || (sets.len() == 1 && !self.may_leak_steeply()) {
            return plain;
        }
        let options = Options { progress: self.options.progress.clone(), ..Options::default() };
        let prefit = Search::new(data.subset(Vec::new(), data.logs.clone()), &options);
        let Some(chosen) = prefit.prefit(self.may_leak_steeply()) else { return plain };
        let leakage = chosen.template.model.leakage.as_ref().filter(|parameter| parameter.voltage_slope.is_some());
        let steep_leakage = leakage.map(|leakage| leakage.first_weight() * self.features.scales.capacitance);
        let chosen = if data.logs.len() > 1 { prefit.with_better_initial_kinds(chosen) } else { chosen };
        SharedAssumptions { steep_leakage, initial_kinds: chosen.initial_kinds() }
    }

    /// The offset of the current in A, if `with_offset`, which searches the same log for one, meets it far better.
    pub fn offset_if_needed(mut self, mut with_offset: Self) -> Option<f64> {
        // Leakage is the rival of an offset, however short the log.
        (self.features.leakage_time, with_offset.features.leakage_time) = (f64::MAX, f64::MAX);
        let without = self.prefit(self.may_leak_steeply())?;
        if without.is_noise {
            return None;
        }
        let (without, with) = (self.finished(without), with_offset.finished(with_offset.prefit(false)?));
        if with.mean_square.logs < MIN_IMPROVEMENT_BY_OFFSET * without.mean_square.logs {
            return Some(with.initial_states[0].current_offset);
        }
        // The times of a current's steps leave an error that hides which of leakage and an offset takes the charge. So
        // where such cycles lose charge, a plain R and C is also asked which of the two alone explains more.
        if self.features.cycle_leakage.is_none() || self.target.data.records().all(|record| record.is_smooth_sweep()) {
            return None;
        }
        (with_offset.features.leakage_time, with_offset.features.cycle_leakage) = (0.0, None);
        let [leaky, offset] = [&self, &with_offset].map(|search| {
            let assumptions =
                SharedAssumptions { initial_kinds: search.initial_kind_sets().remove(0), steep_leakage: None };
            Some(search.finished(search.rough_fits(PLAIN_MODEL, &assumptions).ok()?.pop()?))
        });
        let (leaky, offset) = (leaky?, offset?);
        let is_needed = offset.mean_square.logs < MUCH_BETTER * leaky.mean_square.logs
            && MUCH_BETTER * offset.mean_square.logs < without.mean_square.logs;
        is_needed.then(|| offset.initial_states[0].current_offset)
    }

    /// The trial at its best, with the times of its steps fitted if that helps.
    fn finished(&self, trial: Trial) -> Trial {
        let mut trials = [self.converged(trial)];
        self.fit_step_times(&mut trials);
        let [trial] = trials;
        trial
    }

    /// The kinds of initial state that the logs are assumed to have, and then those that they show signs of, if any.
    fn initial_kind_sets(&self) -> Vec<Vec<InitialStateKind>> {
        let kinds = || self.target.data.logs.iter().map(|log| log.initial_kinds);
        let mut sets = vec![
            Vec::from_iter(kinds().map(|kinds| kinds.assumed)),
            Vec::from_iter(kinds().map(|kinds| kinds.alternative.unwrap_or(kinds.assumed))),
        ];
        sets.dedup();
        sets
    }

    /// The small model's best fit, from either set of initial states, and with steep leakage if that helps.
    fn prefit(&self, may_leak_steeply: bool) -> Option<Trial> {
        let best = |steep_leakage: Option<f64>| {
            let fit = |initial_kinds: Vec<InitialStateKind>| {
                self.rough_fits(PREFIT_MODEL, &SharedAssumptions { initial_kinds, steep_leakage }).ok()?.pop()
            };
            let fits: Vec<Trial> = self.initial_kind_sets().into_par_iter().filter_map(fit).collect();
            fits.into_iter().reduce(|a, b| if b.mean_square.logs < MUCH_BETTER * a.mean_square.logs { b } else { a })
        };
        let without_leakage = best(None)?;
        let is_worth_a_try = may_leak_steeply && self.relative_log_error(&without_leakage) > GOOD_ENOUGH;
        let leaky = is_worth_a_try.then(|| best(Some(self.features.scales.longest_time))).flatten();
        let is_better = |leaky: &Trial| leaky.mean_square.logs < MIN_IMPROVEMENT * without_leakage.mean_square.logs;
        Some(leaky.filter(is_better).unwrap_or(without_leakage))
    }

    pub(super) fn may_leak_steeply(&self) -> bool {
        let features = &self.features;
        features.has_logs
            && features.separates_loss_from_storage
            && features.terms_from_logs > 1
            && !self.options.has_limit_on("leakage")
    }

    /// Tries the other kind of initial state of each log that has one. The assumed one stays unless the other is much better.
    pub(super) fn with_better_initial_kinds(&self, mut best: Trial) -> Trial {
        for (k, log) in self.target.data.logs.iter().enumerate() {
            let Some(other) = log.initial_kinds.other_than(best.initial_states[k].kind) else {
                continue;
            };
            let trial = best.clone().with_initial_kind(k, other).descend(&self.target, STOPPING_RULE);
            let trial = if best.is_calibrated { self.polish(trial) } else { trial.weigh(&self.target) };
            let (before, after) = (best.log_squares[k], trial.log_squares[k]);
            let is_better = if other == log.initial_kinds.assumed {
                before >= MUCH_BETTER * after
            } else {
                after < MUCH_BETTER * before && trial.mean_square.logs < best.mean_square.logs
            };
            if is_better {
                best = trial;
            }
        }
        best
    }
}
