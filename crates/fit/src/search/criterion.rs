//! The one measure by which candidates are ranked and chosen.

use super::Search;
use crate::dataset::Dataset;
use crate::problem::{PerDataKind, ceiling};
use crate::record::{Record, step_times};
use crate::trial::Trial;
use serde::Serialize;

/// The most independent points that a log counts as: if a model leaves only noise, and if none does.
const POINTS_IN_NOISE: usize = 100;
const POINTS_IN_A_MISS: usize = 20;

/// No logger resolves less than this share of the swing, so smaller errors do not set candidates apart.
const FINEST_ERROR: f64 = 3e-5;

/// One candidate's best fit.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RankedCandidate {
    /// The model's name.
    pub model: String,
    /// How many of its numbers were fitted.
    pub unknowns: usize,
    /// How many of those a prior holds, so that the criterion does not charge for them.
    pub held: usize,
    /// Root mean square relative error over the spectra.
    pub spectrum_error: Option<f64>,
    /// Root mean square error over the logs' averaged rows, in V. Where a log is scored on its current, that
    /// error counts times the log's swing over its peak current.
    pub log_error: Option<f64>,
    /// The information criterion, less the best one.
    pub criterion: f64,
}

/// Σ n·ln(mean square error) + penalty · free parameters + (capacitance beyond what the logs show, in deviations)²
///
/// The penalty is Schwarz's ln n, which finds the true model if one is among the candidates. If even the closest misses
/// systematically, none is, and it is Akaike's 2, which finds the best approximation.
pub struct Criterion {
    points: PerDataKind<f64>,
    penalty: f64,
    /// The logs' mean square error that no model is to blame for, or to be credited with removing.
    floor: f64,
    /// Whether priors stand in for what the data lacks.
    spares_held: bool,
    data: Dataset,
}

fn points(data: &Dataset, most_in_a_log: usize) -> PerDataKind<f64> {
    PerDataKind {
        spectra: data.spectra.iter().map(|spectrum| 2 * spectrum.points.len()).sum::<usize>() as f64,
        logs: data.logs.iter().map(|log| log.binned.observations.len().min(most_in_a_log)).sum::<usize>() as f64,
    }
}

/// Noise in a measured current, and in the times of its steps, adds up to a drift of the voltage, which a larger model would follow. It cannot be much
/// more than what the closest candidate leaves; if it seems so, the current really flowed.
fn floor(trials: &[Trial], search: &Search) -> f64 {
    let data = &search.target.data;
    let mean_square = |volts: &dyn Fn(&Record) -> f64| {
        data.records().map(|record| (volts(record) / data.span.high).powi(2)).sum::<f64>()
            / data.logs.len().max(1) as f64
    };
    let capacitance = search.features.scales.capacitance;
    let drift =
        mean_square(&|record| record.charge_noise().hypot(step_times::charge_noise(record, capacitance)) / capacitance);
    let least = trials.iter().map(|trial| trial.mean_square.logs).fold(f64::MAX, f64::min);
    mean_square(&|record| FINEST_ERROR * record.swing()) + drift.min(3.0 * least)
}

impl Criterion {
    pub fn among(trials: &[Trial], search: &Search) -> Self {
        let data = &search.target.data;
        let all = points(data, POINTS_IN_NOISE);
        let schwarz = Self {
            points: all,
            penalty: (all.spectra + all.logs).ln(),
            spares_held: search.features.is_single_load,
            data: data.clone(),
            floor: floor(trials, search),
        };
        let is_drift = |trial: &Trial| !search.features.has_spectra && trial.mean_square.logs < schwarz.floor;
        match trials.iter().min_by(|a, b| schwarz.misfit(a).total_cmp(&schwarz.misfit(b))) {
            Some(closest) if closest.is_systematic && !is_drift(closest) => {
                Self { points: points(data, POINTS_IN_A_MISS), penalty: 2.0, ..schwarz }
            }
            // A drift has as few independent errors as a miss has, but the true model may well be there.
            Some(closest) if closest.is_systematic => Self { points: points(data, POINTS_IN_A_MISS), ..schwarz },
            _ => schwarz,
        }
    }

    fn misfit(&self, trial: &Trial) -> f64 {
        let term = |points: f64, mean_square: f64| if points > 0.0 { points * mean_square.ln() } else { 0.0 };
        term(self.points.spectra, trial.mean_square.spectra)
            + term(self.points.logs, trial.mean_square.logs + self.floor)
    }

    fn held(&self, trial: &Trial) -> usize {
        trial
            .template
            .model
            .parameters()
            .iter()
            .filter(|(_, parameter)| self.spares_held && parameter.prior.is_some())
            .count()
    }

    /// Lower is better. Infinite for a model that the data cannot carry, or that is not physical.
    pub fn of(&self, trial: &Trial) -> f64 {
        let charged = (trial.template.unknowns().len() - self.held(trial)) as f64;
        let is_usable = charged < self.points.spectra + self.points.logs && trial.template.cell("trial").is_ok();
        if !is_usable {
            return f64::INFINITY;
        }
        self.misfit(trial) + charged * self.penalty + ceiling::excess(&trial.template, &self.data).powi(2)
    }

    /// Best first, without those that have no value.
    pub fn sort(&self, trials: &mut Vec<Trial>) {
        let mut valued: Vec<(f64, Trial)> = trials.drain(..).map(|trial| (self.of(&trial), trial)).collect();
        valued.retain(|(value, _)| value.is_finite());
        valued.sort_by(|a, b| a.0.total_cmp(&b.0));
        trials.extend(valued.into_iter().map(|(_, trial)| trial));
    }

    /// The ranking of trials that are already sorted.
    pub fn ranking(&self, trials: &[Trial]) -> Vec<RankedCandidate> {
        let least = trials.first().map_or(0.0, |best| self.of(best));
        let ranked = |trial: &Trial| RankedCandidate {
            model: trial.template.label.clone(),
            unknowns: trial.template.unknowns().len(),
            held: self.held(trial),
            spectrum_error: (self.points.spectra > 0.0).then(|| (2.0 * trial.mean_square.spectra).sqrt()),
            log_error: (self.points.logs > 0.0).then(|| trial.mean_square.logs.sqrt() * self.data.span.high),
            criterion: self.of(trial) - least,
        };
        trials.iter().map(ranked).collect()
    }
}
