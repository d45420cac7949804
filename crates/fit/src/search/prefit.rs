//! What all candidates share, decided with one small model: how each log starts, and whether the cell leaks steeply.
//!
//! Either can be a far larger error than the choice of model, which it would then decide by chance.

use super::Search;
use crate::candidates::{Candidate, Structure};
use crate::options::Options;
use crate::record::preconditioning::Opening;
use crate::trial::{MUCH_BETTER, StoppingRule, Trial};
use rayon::prelude::*;

const PILOT: Candidate = Candidate { form: Structure::Branches(2), zarcs: 0 };
const EFFORT: StoppingRule = StoppingRule { most_steps: 25, tolerance: 1e-2 };
/// Logs that are met within this share of their swing need no leakage to be ranked.
const GOOD_ENOUGH: f64 = 1e-3;
/// Steep leakage must leave this share of the mean square error.
const EARNED: f64 = 0.4;

#[derive(Clone, Debug)]
pub struct SharedAssumptions {
    /// One for each log.
    pub openings: Vec<Opening>,
    /// The leakage's time constant at the highest voltage, in s, if it is steep.
    pub steep_leakage: Option<f64>,
}

impl Search<'_> {
    pub fn outset(&self) -> SharedAssumptions {
        let data = &self.goal.data;
        let each =
            |pick: fn(&[Opening]) -> Opening| data.traces.iter().map(|trace| pick(&trace.openings)).collect::<Vec<_>>();
        let (assumed, suspected) = (each(|all| all[0]), each(|all| all[all.len() - 1]));
        let plain = SharedAssumptions { openings: assumed.clone(), steep_leakage: None };
        if self.options.procedure.is_some() || (assumed == suspected && !self.may_leak_steeply()) {
            return plain;
        }
        let options = Options { progress: self.options.progress.clone(), ..Options::default() };
        let pilot = Search::new(data.part(Vec::new(), data.traces.clone()), &options);
        let mut sets = vec![assumed];
        sets.extend((suspected != sets[0]).then_some(suspected));
        let best = |steep_leakage: Option<f64>| {
            let fit = |openings: &Vec<Opening>| {
                pilot.rough_fits(PILOT, &SharedAssumptions { openings: openings.clone(), steep_leakage }).ok()?.pop()
            };
            let fits: Vec<Trial> = sets.par_iter().filter_map(fit).collect();
            fits.into_iter().reduce(|a, b| if b.mean_square.logs < MUCH_BETTER * a.mean_square.logs { b } else { a })
        };
        let Some(sealed) = best(None) else { return plain };
        let is_worth_a_try = self.may_leak_steeply() && pilot.miss(&sealed) > GOOD_ENOUGH;
        let leaky = is_worth_a_try.then(|| best(Some(self.evidence.sizes.slowest))).flatten();
        let chosen = leaky.filter(|leaky| leaky.mean_square.logs < EARNED * sealed.mean_square.logs).unwrap_or(sealed);
        let leakage = chosen.template.model.leakage.as_ref().filter(|slot| slot.tilt.is_some());
        SharedAssumptions {
            steep_leakage: leakage.map(|slot| slot.logs[0].exp() * self.evidence.sizes.capacitance),
            openings: if data.traces.len() > 1 { pilot.with_better_openings(chosen.clone()) } else { chosen.clone() }
                .openings(),
        }
    }

    pub(super) fn may_leak_steeply(&self) -> bool {
        let evidence = &self.evidence;
        evidence.has_traces
            && evidence.tells_loss_from_storage
            && evidence.trace_terms > 1
            && !self.options.limits("leakage")
    }

    /// Tries the other opening of each log that has one. The assumed one stays unless the other is much better.
    pub(super) fn with_better_openings(&self, mut best: Trial) -> Trial {
        for (k, trace) in self.goal.data.traces.iter().enumerate() {
            let Some(&other) = trace.openings.iter().find(|&&opening| opening != best.beginnings[k].opening) else {
                continue;
            };
            let trial = best.clone().opening(k, other).descend(&self.goal, EFFORT);
            let trial = if best.is_calibrated { self.polish(trial) } else { trial.weigh(&self.goal) };
            let (before, after) = (best.log_squares[k], trial.log_squares[k]);
            let is_better = match other == trace.openings[0] {
                true => before >= MUCH_BETTER * after,
                false => after < MUCH_BETTER * before && trial.mean_square.logs < best.mean_square.logs,
            };
            if is_better {
                best = trial;
            }
        }
        best
    }
}
