//! No branch, stage or ZARC that means nothing.
//!
//! A descent can park an element that it has no use for: far faster or slower than the data, or with hardly any share
//! of the impedance. Its values are then arbitrary, and a simulator would still have to follow it.

use super::Search;
use super::free_network::FINEST_ERROR;
use super::ranking::Ranking;
use crate::candidates::reductions::{Reduction, reductions};
use crate::trial::Trial;
use scspice_cell::{Band, Model, Sweep};
use std::collections::HashSet;
use std::f64::consts::TAU;

/// A time constant is beyond the data if it is this many times shorter or longer than any that the data resolves.
const FAR_BEYOND: f64 = 10.0;
/// A capacitor hardly starts to charge if its time constant is this many times the longest that the data resolves.
const UNSEEN: f64 = 30.0;
/// An element is negligible if the impedance without it differs nowhere by more than this share.
const NEGLIGIBLE: f64 = 1e-3;
/// An element did mean something if the fit without it has more than this many times the mean square error.
const MAX_LOSS: f64 = 1.02;
const POINTS_PER_DECADE: usize = 3;

impl Search<'_> {
    /// Merges or drops such elements in the first of the sorted trials, until a trial that has none comes first.
    pub(super) fn prune_elements(&self, trials: &mut Vec<Trial>, ranking: &Ranking) {
        while let Some(smaller) = trials.first().and_then(|leader| self.without_one_element(leader, ranking)) {
            trials[0] = smaller;
            ranking.sort(trials);
            // The smaller model may be one of the other candidates, and only the better fit of the two is kept.
            let mut labels = HashSet::new();
            trials.retain(|trial| labels.insert(trial.template.label.clone()));
        }
    }

    fn without_one_element(&self, best: &Trial, ranking: &Ranking) -> Option<Trial> {
        let (scales, voltage) = (&self.features.scales, self.target.data.middle_voltage());
        let resolved = scales.shortest_time / FAR_BEYOND..scales.longest_time * FAR_BEYOND;
        let band = Band::new(1.0 / (TAU * scales.longest_time), 1.0 / (TAU * scales.shortest_time)).ok()?;
        let values = best.template.values_at(voltage);
        let mut suspects: Vec<(f64, Reduction)> = Vec::new();
        for reduction in reductions(&best.template, &values, self.options) {
            let change = largest_change(&values, &reduction.template.values_at(voltage), band);
            if change < NEGLIGIBLE || !resolved.contains(&reduction.time_constant) {
                suspects.push((change, reduction));
            }
        }
        // Of the ways to be rid of one element, only the one that changes least is worth a fit.
        suspects.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut tried = Vec::new();
        for (_, Reduction { element, time_constant, has_prior, template }) in suspects {
            if tried.contains(&element) {
                continue;
            }
            tried.push(element);
            let smaller = self.converged(best.clone().with_template(template));
            let is_as_close = smaller.mean_square.spectra <= MAX_LOSS * best.mean_square.spectra + FINEST_ERROR.powi(2)
                && smaller.mean_square.logs <= MAX_LOSS * best.mean_square.logs;
            // The data sees only the resistor of so slow a branch. Its capacitor could be any size, and would show in a
            // long simulation, so it goes even if it helps.
            let hides_capacitance = time_constant > UNSEEN * scales.longest_time && !has_prior;
            let score = ranking.score(&smaller);
            if score.is_finite() && (is_as_close || hides_capacitance || score <= ranking.score(best)) {
                return Some(smaller);
            }
        }
        None
    }
}

/// The largest |Z_smaller / Z − 1| over the band.
fn largest_change(model: &Model<f64>, smaller: &Model<f64>, band: Band) -> f64 {
    let (model, smaller) = (Sweep::new(model), Sweep::new(smaller));
    let change = |frequency: f64| (smaller.impedance(TAU * frequency) / model.impedance(TAU * frequency) - 1.0).norm();
    band.frequencies(POINTS_PER_DECADE).into_iter().map(change).fold(0.0, f64::max)
}
