//! The order of the candidates, once the terms of their laws are charged for.

use super::criterion::{Criterion, RankedCandidate};
use crate::trial::Trial;

/// The criterion, and a charge for each term of a law.
///
/// Without the charge a model that needs many laws, and so is slow in a simulator, would win over one that is nearly
/// as close with few.
pub struct Ranking<'a> {
    pub criterion: &'a Criterion,
    pub charge_per_term: f64,
}

impl Ranking<'_> {
    /// Lower is better.
    pub fn score(&self, trial: &Trial) -> f64 {
        self.criterion.of(trial) + self.charge_per_term * trial.template.law_terms() as f64
    }

    /// Puts the best first.
    pub fn sort(&self, trials: &mut Vec<Trial>) {
        if trials.len() > 1 {
            let mut scored: Vec<(f64, Trial)> = trials.drain(..).map(|trial| (self.score(&trial), trial)).collect();
            scored.sort_by(|a, b| a.0.total_cmp(&b.0));
            trials.extend(scored.into_iter().map(|(_, trial)| trial));
        }
    }

    /// A row for each of the sorted trials.
    pub fn rows(&self, trials: &[Trial]) -> Vec<RankedCandidate> {
        let mut rows = self.criterion.ranking(trials);
        for (row, trial) in rows.iter_mut().zip(trials) {
            let more_terms = trial.template.law_terms() as f64 - trials[0].template.law_terms() as f64;
            row.criterion += self.charge_per_term * more_terms;
        }
        rows
    }
}
