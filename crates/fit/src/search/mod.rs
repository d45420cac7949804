//! Many starts for each candidate, and the choice among the candidates.

mod amend;
mod free;

use crate::candidates::{self, Candidate, Form};
use crate::data::{Data, Sizes, Trace};
use crate::estimate::{Estimate, estimates};
use crate::misfit::Trial;
use crate::procedures::events;
use crate::template::{Slot, Template};
use crate::{Objective, Options, Procedure};
use rayon::prelude::*;
use scspice_cell::{Diagnostic, refuse};
use serde::Serialize;

/// Independent points that a log counts as in the information criterion, if a model leaves only noise and if not.
const POINTS_IN_A_LOG: [f64; 2] = [100.0, 20.0];

/// One candidate's best fit.
#[derive(Clone, Debug, Serialize)]
pub struct Ranked {
    /// The model.
    pub model: String,
    /// How many numbers were fitted.
    pub unknowns: usize,
    /// Root mean square relative error over the spectra.
    pub spectrum_error: Option<f64>,
    /// Root mean square error over the logs' averaged rows, in V.
    pub log_error: Option<f64>,
    /// The information criterion, less the best one.
    pub criterion: f64,
}

pub struct Search<'a> {
    data: &'a Data,
    central: Data,
    sizes: Sizes,
    options: &'a Options,
    /// Whether even the closest candidate misses the data systematically.
    none_is_true: bool,
}

impl<'a> Search<'a> {
    pub fn new(data: &'a Data, options: &'a Options) -> Self {
        Self { data, central: data.central(), sizes: data.sizes(), options, none_is_true: false }
    }

    pub fn run(
        &mut self,
        ranking: &mut Vec<Ranked>,
        notes: &mut Vec<String>,
    ) -> Result<(Template, Vec<Estimate>), Diagnostic> {
        let (data, options) = (self.data, self.options);
        let mut trials: Vec<Trial> = match options.procedure {
            Some(procedure @ (Procedure::ThreeBranch | Procedure::TwoBranch)) => {
                let template = events::template(data, if procedure == Procedure::ThreeBranch { 3 } else { 2 })?;
                if !options.refine {
                    let unfitted = Trial::new(template.changed(|_, slot| Slot::fixed(slot.law(data.span))), data);
                    return Ok((template, estimates(&unfitted, data, options.objective)));
                }
                template
                    .limited(&options.limits)?
                    .map(|template| self.polish(Trial::new(template, data)))
                    .into_iter()
                    .collect()
            }
            _ => {
                let found = candidates::list(data, options).into_par_iter().map(|candidate| self.best_of(candidate));
                found.collect::<Result<Vec<_>, _>>()?.into_iter().flatten().collect()
            }
        };
        trials.retain(|trial| self.misfit(trial).0.is_finite());
        let closest = trials.iter().min_by(|a, b| self.misfit(a).0.total_cmp(&self.misfit(b).0));
        self.none_is_true = closest.is_some_and(|closest| closest.is_systematic);
        trials.retain(|trial| self.criterion(trial).is_finite());
        trials.sort_by(|a, b| self.criterion(a).total_cmp(&self.criterion(b)));
        let Some(best) = trials.first().cloned() else {
            if options.limits.is_empty() {
                refuse!("no model fits: the data has too few points, or does not behave like a capacitor");
            }
            refuse!(
                "no model that was tried has all the parameters that are fixed or bounded; `scspice show` prints a \
                 cell's names, such as rs, d and zarcs[0].tau"
            );
        };
        let best = self.settled(self.amended(self.settled(best)));
        trials[0] = best.clone();
        ranking.extend(trials.iter().map(|trial| Ranked {
            model: trial.template.label.clone(),
            unknowns: trial.template.unknowns().len(),
            spectrum_error: data.sweeps.first().map(|_| (2.0 * trial.mean_square[0]).sqrt()),
            log_error: data.traces.first().map(|_| trial.mean_square[1].sqrt() * data.span.high),
            criterion: self.criterion(trial) - self.criterion(&best),
        }));
        if data.is_one_load {
            notes.push(
                "one constant current cannot tell slow resistance from capacitance, so the slow part is kept near \
                 what carbon electrodes usually show; add a log at another current, or with a rest"
                    .into(),
            );
        }
        Ok((best.template.clone(), estimates(&best, data, options.objective)))
    }

    /// Σ n·ln(mean square error), and the number n of independent points.
    fn misfit(&self, trial: &Trial) -> (f64, f64) {
        let seen =
            |trace: &Trace| POINTS_IN_A_LOG[usize::from(self.none_is_true)].min(trace.record.samples.len() as f64);
        let counts: [f64; 2] = [
            self.data.sweeps.iter().map(|sweep| 2.0 * sweep.points.len() as f64).sum(),
            self.data.traces.iter().map(seen).sum(),
        ];
        let terms = counts.iter().zip(trial.mean_square).filter(|(count, _)| **count > 0.0);
        (terms.map(|(count, square)| count * square.ln()).sum(), counts[0] + counts[1])
    }

    /// The misfit plus a price for each unknown that no prior holds.
    ///
    /// The price is Schwarz's ln n, which finds the true model if one is among the candidates. If none is, it is
    /// Akaike's 2, which finds the best approximation.
    fn criterion(&self, trial: &Trial) -> f64 {
        let (misfit, points) = self.misfit(trial);
        let held = trial
            .template
            .model
            .parameters()
            .iter()
            .filter(|(_, slot)| slot.prior.is_some() && self.data.is_one_load)
            .count();
        let (unknowns, price) =
            ((trial.template.unknowns().len() - held) as f64, if self.none_is_true { 2.0 } else { points.ln() });
        if unknowns < points && trial.template.cell("trial").is_ok() {
            misfit + unknowns * price
        } else {
            f64::INFINITY
        }
    }

    fn polish(&self, mut trial: Trial) -> Trial {
        let (steps, tolerance) = if self.data.traces.is_empty() { (200, 1e-7) } else { (15, 1e-3) };
        // A trial that has been polished is calibrated already.
        if trial.mean_square == [f64::INFINITY; 2] {
            trial = trial.calibrate(self.data, self.options.objective);
        }
        trial.descend(self.data, self.options.objective, steps, tolerance).calibrate(self.data, self.options.objective)
    }

    /// Polishes for as long as that helps. Each round also brings the logs' sketches back to the exact solution.
    fn settled(&self, mut trial: Trial) -> Trial {
        for _ in 0..8 {
            let before = self.misfit(&trial).0;
            trial = self.polish(trial);
            if self.misfit(&trial).0 > before - 0.3 {
                break;
            }
        }
        trial
    }

    /// Tries many starts on the cheapest data, and carries the best on to all of it.
    fn best_of(&self, candidate: Candidate) -> Result<Option<Trial>, Diagnostic> {
        let (data, options) = (self.data, self.options);
        let is_searched = !data.sweeps.is_empty();
        let count = match candidate.form {
            Form::Free => 1,
            Form::Dispersive | Form::Branches(1) if !is_searched => 1,

            _ if !is_searched => 4,
            Form::Branches(count) | Form::Ladder(count) => 4 * count as u64 + 24 * candidate.zarcs as u64,
            _ => 12 + 20 * candidate.zarcs as u64,
        };
        let mut starts: Vec<Template> =
            (0..count).map(|seed| candidate.start(data, &self.sizes, options, seed)).collect();
        match candidate.form {
            Form::Free => starts = vec![self.free_network(&starts[0])],
            Form::Branches(count @ 2..=3) if candidate.zarcs == 0 && !is_searched => {
                starts.extend(
                    events::template(data, count).map(|template| Template { label: candidate.label(), ..template }),
                );
            }
            _ => {}
        }
        let starts: Vec<Template> =
            starts.iter().filter_map(|start| start.limited(&options.limits).transpose()).collect::<Result<_, _>>()?;
        let descend = |template: Template, data: &Data, steps| {
            Trial::new(template, data).descend(data, Objective::Relative, steps, if is_searched { 1e-3 } else { 1e-2 })
        };
        let first = |start: Template| {
            if is_searched {
                descend(start, &self.central, 60)
            } else {
                descend(candidates::widened(&start, data, options, false), data, 20)
            }
        };
        let mut trials: Vec<Trial> = starts.into_par_iter().map(first).collect();
        trials.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        trials.dedup_by(|a, b| a.cost < 1.001 * b.cost);
        trials.truncate(if data.traces.is_empty() { 3 } else { 1 });
        let widen = |trial: Trial| descend(candidates::widened(&trial.template, data, options, false), data, 20);
        let polished: Vec<Trial> = trials
            .into_par_iter()
            .map(|trial| if is_searched { self.polish(widen(trial)) } else { self.polish(self.polish(trial)) })
            .collect();
        Ok(polished.into_iter().min_by(|a, b| self.criterion(a).total_cmp(&self.criterion(b))))
    }
}
