//! Many starts for each candidate, and an early end for those that cannot win.

use super::prefit::SharedAssumptions;
use super::{MULTISTART_SHARE, Search};
use crate::candidates::{Candidate, Structure, laws};
use crate::procedures::events;
use crate::template::Template;
use crate::trial::{StoppingRule, Trial};
use rayon::prelude::*;
use scspice_common::Diagnostic;

const FIRST_ON_A_SPECTRUM: StoppingRule = StoppingRule { max_steps: 60, tolerance: 1e-3 };
const ON_ALL_DATA: StoppingRule = StoppingRule { max_steps: 20, tolerance: 1e-3 };
/// Starts on logs go a few steps each, and only the best go on.
const FIRST_ON_LOGS: StoppingRule = StoppingRule { max_steps: 15, tolerance: 1e-2 };
const FURTHER_ON_LOGS: StoppingRule = StoppingRule { max_steps: 25, tolerance: 1e-2 };
/// Starts on a spectrum are tried this many at a time, until one leaves only noise. The first is tried alone, since it
/// lies in the middle of all ranges and usually finds a model that is true.
const BATCH: usize = 4;
/// A candidate with this many times the least mean square error on logs is not polished.
const DISCARD_RATIO: f64 = 6.0;
/// Unless it is within this share of the swing, which the surrogate's own error may be.
const SURROGATE_ERROR: f64 = 5e-4;

impl Search<'_> {
    /// Each candidate's best fit. One that lacks a parameter which is fixed or bounded is left out.
    pub(super) fn multistart(
        &self,
        candidates: &[Candidate],
        assumptions: &SharedAssumptions,
    ) -> Result<Vec<Trial>, Diagnostic> {
        let advance = || self.options.progress.add(MULTISTART_SHARE / (2 * candidates.len()) as f64);
        let fit_roughly = |&candidate: &Candidate| self.rough_fits(candidate, assumptions).inspect(|_| advance());
        let rough: Vec<Vec<Trial>> = candidates.par_iter().map(fit_roughly).collect::<Result<_, _>>()?;
        let least = |of: fn(&Trial) -> f64| rough.iter().flatten().map(of).fold(f64::INFINITY, f64::min);
        let (on_logs, on_spectra) = (least(|trial| trial.mean_square.logs), least(|trial| trial.mean_square.spectra));
        let is_far_behind = |trial: &Trial| {
            trial.mean_square.logs > DISCARD_RATIO * on_logs
                && self.relative_log_error(trial) > SURROGATE_ERROR
                && trial.mean_square.spectra >= DISCARD_RATIO * on_spectra
        };
        let finish = |trials: Vec<Trial>| {
            let finished =
                trials.into_iter().map(|trial| if is_far_behind(&trial) { trial } else { self.polish(trial) });
            let closeness = |trial: &Trial| trial.mean_square.spectra + trial.mean_square.logs;
            let best = finished.min_by(|a, b| closeness(a).total_cmp(&closeness(b)));
            advance();
            best
        };
        Ok(rough.into_par_iter().filter_map(finish).collect())
    }

    /// The few best ends of a candidate's starts, weighed on all the data.
    pub(super) fn rough_fits(
        &self,
        candidate: Candidate,
        assumptions: &SharedAssumptions,
    ) -> Result<Vec<Trial>, Diagnostic> {
        let starts = self.starts(candidate)?;
        let on_all_data = |template: &Template, stopping_rule| {
            let mut template = laws::with_laws(template, &self.features, self.options, false);
            if let Some(time) = assumptions.steep_leakage.filter(|_| !self.options.has_limit_on("leakage")) {
                template = laws::with_steep_leakage(&template, &self.features, time);
            }
            Trial::new(template, &assumptions.initial_kinds).descend(&self.target, stopping_rule)
        };
        let ends: Vec<Trial> = if self.features.has_spectra {
            let kept = if self.features.has_logs { 1 } else { 3 };
            distinct(self.on_the_central_spectrum(starts), kept)
                .iter()
                .map(|end| on_all_data(&end.template, ON_ALL_DATA))
                .collect()
        } else {
            let early = distinct(starts.iter().map(|start| on_all_data(start, FIRST_ON_LOGS)).collect(), 2);
            distinct(early.into_iter().map(|trial| trial.descend(&self.target, FURTHER_ON_LOGS)).collect(), 1)
        };
        Ok(ends.into_iter().map(|trial| trial.weigh(&self.target)).collect())
    }

    fn starts(&self, candidate: Candidate) -> Result<Vec<Template>, Diagnostic> {
        let data = &self.target.data;
        let start = |seed| candidate.start(&self.features, data.span, self.options, seed);
        let mut starts: Vec<Template> = (0..candidate.starts(&self.features)).map(start).collect();
        match candidate.structure {
            Structure::Free => starts = vec![self.free_network(&starts[0])],
            Structure::Branches(count @ 2..=3) if candidate.zarcs == 0 && !self.features.has_spectra => {
                starts.extend(
                    events::template(data, count).map(|template| Template { label: candidate.label(), ..template }),
                );
            }
            _ => {}
        }
        starts.iter().filter_map(|start| start.with_limits(&self.options.limits).transpose()).collect()
    }

    fn on_the_central_spectrum(&self, starts: Vec<Template>) -> Vec<Trial> {
        let mut ends: Vec<Trial> = Vec::new();
        let (first, others) = starts.split_at(starts.len().min(1));
        for batch in std::iter::once(first).chain(others.chunks(BATCH)) {
            let descend = |start: &Template| Trial::new(start.clone(), &[]).descend(&self.central, FIRST_ON_A_SPECTRUM);
            ends.par_extend(batch.par_iter().map(descend));
            let best = ends.iter().min_by(|a, b| a.cost.total_cmp(&b.cost));
            if best.is_some_and(|best| best.clone().weigh(&self.central).is_noise) {
                break;
            }
        }
        ends
    }
}

/// The best trials that ended in different places.
fn distinct(mut trials: Vec<Trial>, max_count: usize) -> Vec<Trial> {
    trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    trials.dedup_by(|a, b| a.cost < 1.001 * b.cost);
    trials.truncate(max_count);
    trials
}
