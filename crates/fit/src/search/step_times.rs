//! Lets the steps of a log come between its rows, where that explains what a model misses.

use super::Search;
use crate::trial::{MUCH_BETTER, Trial};
use rayon::prelude::*;

/// This many of the closest candidates are tried, beside the smallest.
const MAX_TRIED: usize = 3;

impl Search<'_> {
    /// Fits the steps' times too for the candidates that may win, and keeps them where they help much.
    ///
    /// They come last, because from a poor start they would stand in for the ESR.
    pub(super) fn fit_step_times(&self, trials: &mut [Trial]) {
        if self.target.data.logs.iter().all(|log| log.uncertain_steps.is_empty()) {
            return;
        }
        let smallest = trials.iter().map(|trial| trial.template.unknowns().len()).min();
        let mut errors = Vec::from_iter(trials.iter().map(|trial| trial.mean_square.logs));
        errors.sort_by(f64::total_cmp);
        let largest_tried = errors.get(MAX_TRIED - 1).copied().unwrap_or(f64::INFINITY);
        trials.par_iter_mut().for_each(|trial| {
            let may_win = trial.mean_square.logs <= largest_tried || Some(trial.template.unknowns().len()) == smallest;
            if !may_win || trial.is_noise {
                return;
            }
            let timed = self.polish(trial.clone().with_step_delays(&self.target));
            if timed.mean_square.logs < MUCH_BETTER * trial.mean_square.logs {
                *trial = self.converged(timed);
            }
        });
    }
}
