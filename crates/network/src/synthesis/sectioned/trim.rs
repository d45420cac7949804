//! Sections that meet their goal, with fewer terms and lags.
//!
//! The search adds both in generous steps. In ngspice a term of a curve costs about a tenth of a converter with a plain
//! R and C, and a lag a third of that.

use super::fitted;
use super::model::{Goal, Part, Trial};

/// More sections than this were hard to find, so they have little to spare, and each of their fits takes long.
const MAX_SECTIONS: usize = 2;
/// A slope with fewer terms than this would be a constant.
const MIN_TERMS: usize = 2;

/// Trials that still meet the goal, each cheaper than the one before.
pub fn cheaper_trials(goal: &Goal, trial: Trial) -> Vec<Trial> {
    let sections = 1..trial.parts.len();
    if sections.len() > MAX_SECTIONS {
        return Vec::new();
    }
    let mut found = vec![trial];
    let mut repeat = |simplify: &dyn Fn(&Trial) -> Option<Trial>| {
        while let Some(simpler) = found.last().and_then(simplify) {
            let (simpler, _) = fitted(goal, simpler);
            if simpler.error > 1.0 {
                break;
            }
            found.push(simpler);
        }
    };
    for section in sections.rev() {
        repeat(&|trial| with_a_term_less(trial, section));
    }
    repeat(&with_a_lag_less);
    found.split_off(1)
}

/// The section's Bernstein weights are interpolated, which leaves its slope roughly as it is.
fn with_a_term_less(trial: &Trial, section: usize) -> Option<Trial> {
    let old = &trial.parts[section].weights;
    if old.len() <= MIN_TERMS {
        return None;
    }
    let last = old.len() - 2;
    let weight = |k: usize| old[k] + (old[k + 1] - old[k]) * k as f64 / last as f64;
    let mut simpler = trial.clone();
    simpler.parts[section].weights = (0..=last).map(weight).collect();
    Some(simpler)
}

/// Merges the two neighbouring lags that differ least from one. For their sizes a and b, that difference is about
///
/// a·b / (a + b) · ln²(τ_b / τ_a)
fn with_a_lag_less(trial: &Trial) -> Option<Trial> {
    let size = |k: usize| {
        let of_section =
            |part: &Part| part.resistances[k] * part.weights.iter().sum::<f64>() / part.weights.len() as f64;
        trial.parts[0].resistances[k] + trial.parts[1..].iter().map(of_section).sum::<f64>() + f64::EPSILON
    };
    let log_ratio = |a: usize, b: usize| (trial.lags[b] / trial.lags[a]).ln();
    let harm = |pair: &[usize]| log_ratio(pair[0], pair[1]).powi(2) / (1.0 / size(pair[0]) + 1.0 / size(pair[1]));
    // The first lag is 0, and stays.
    let mut by_time: Vec<usize> = (1..trial.lags.len()).collect();
    by_time.sort_by(|&a, &b| trial.lags[a].total_cmp(&trial.lags[b]));
    let &[a, b] = by_time.windows(2).min_by(|one, other| harm(one).total_cmp(&harm(other)))? else { return None };
    let (kept, gone) = if size(a) > size(b) { (a, b) } else { (b, a) };
    let mut simpler = trial.clone();
    simpler.lags[kept] *= (log_ratio(kept, gone) * size(gone) / (size(kept) + size(gone))).exp();
    for part in &mut simpler.parts {
        part.resistances[kept] += part.resistances[gone] * trial.units[gone] / trial.units[kept];
        part.resistances.remove(gone);
    }
    simpler.lags.remove(gone);
    simpler.units.remove(gone);
    Some(simpler)
}
