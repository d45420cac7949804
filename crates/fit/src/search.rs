//! Many starts for each candidate, and the choice among the candidates.

use crate::candidates::{self, Candidate, Form};
use crate::data::{Data, Sizes, Sweep, Trace};
use crate::estimate::{Estimate, estimates};
use crate::kramers_kronig::Passive;
use crate::misfit::Trial;
use crate::procedures::{events, self_discharge};
use crate::template::{Slot, Template};
use crate::{Objective, Options, Procedure, compare};
use rayon::prelude::*;
use scspice_cell::units::{engineering, percent};
use scspice_cell::{Cell, Diagnostic, Key, Model, Rc, Role, refuse, text};
use scspice_measure::Measurement;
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

/// How far the cell is from one measurement.
#[derive(Clone, Debug, Serialize)]
pub struct Residual {
    /// The file.
    pub file: String,
    /// Root mean square: relative for a spectrum, in V for a log.
    pub rms: f64,
    /// `V` for a log, and empty for a spectrum.
    pub unit: &'static str,
}

/// The result of a fit.
#[derive(Clone, Debug)]
pub struct Fitted {
    /// The cell.
    pub cell: Cell,
    /// Its parameters.
    pub estimates: Vec<Estimate>,
    /// The candidates, best first.
    pub ranking: Vec<Ranked>,
    /// One for each spectrum and log.
    pub residuals: Vec<Residual>,
    /// What the self-discharge procedure found, if it ran.
    pub self_discharge: Option<self_discharge::Findings>,
    /// What was assumed, and what to beware of.
    pub notes: Vec<String>,
}

/// Fits a cell. The same input gives the same result.
pub fn fit(measurements: &[Measurement], options: &Options) -> Result<Fitted, Diagnostic> {
    let Some(first) = measurements.first() else { refuse!("there is no measurement to fit") };
    let stem = first.name.rsplit_once('.').map_or(&first.name[..], |(stem, _)| stem);
    let name = options.name.clone().unwrap_or_else(|| text::safe_name(stem));
    let mut notes = Vec::new();
    let all = Data::new(measurements, options, &mut notes)?;
    all.sweeps.iter().for_each(|sweep| notes.extend(implausible_points(sweep)));
    let (decays, traces) = all.traces.iter().cloned().partition(|trace| trace.record.largest_current() == 0.0);
    let (decays, data) = (all.part(Vec::new(), decays), all.part(all.sweeps.clone(), traces));
    if decays.traces.is_empty() && (options.procedure == Some(Procedure::SelfDischarge) || options.base.is_some()) {
        refuse!("self-discharge needs a log of an open circuit, whose current is 0 throughout; --current 0 says so");
    }
    let (mut cell, mut found, mut ranking) = (options.base.clone(), Vec::new(), Vec::new());
    if !data.sweeps.is_empty() || !data.traces.is_empty() {
        let mut search =
            Search { data: &data, central: data.central(), sizes: data.sizes(), options, none_is_true: false };
        let (template, own) = search.run(&mut ranking, &mut notes)?;
        (cell, found) = (Some(template.tidy_cell(&name)?), own);
    }
    let Some(mut cell) = cell else {
        refuse!(
            "an open-circuit decay cannot show the capacitance; give it with --capacitance or --cell, or add a discharge or a spectrum"
        )
    };
    let mut findings = None;
    if !decays.traces.is_empty() {
        let (trial, own) = self_discharge::fit(&cell, &decays, options)?;
        found.retain(|estimate| estimate.name != "leakage" && !estimate.name.starts_with("redox"));
        found.extend(
            estimates(&trial, &decays, options.objective)
                .into_iter()
                .filter(|estimate| estimate.standard_error.is_some()),
        );
        (cell, findings) = (trial.template.tidy_cell(&name)?, Some(own));
    }
    for (is, what) in [
        (&(|e: &Estimate| e.on_bound) as &dyn Fn(&Estimate) -> bool, "on a bound"),
        (&|e| e.undetermined, "not determined by the data"),
    ] {
        let names: Vec<&str> =
            found.iter().filter(|estimate| is(estimate)).map(|estimate| estimate.name.as_str()).collect();
        notes.extend((!names.is_empty()).then(|| format!("{what}: {}", names.join(", "))));
    }
    let residuals = residuals(&cell, &all)?;
    if let Some(poor) =
        residuals.iter().find(|residual| compare::is_poor(residual.rms, residual.unit == "V", all.span.high))
    {
        notes.push(format!(
            "the fit to {} is poor; look at it with `compare --plot`, and try --band or no --kind",
            poor.file
        ));
    }
    cell.coverage = all.coverage;
    cell.source = Some(format!(
        "Fitted by scspice to {}.",
        measurements.iter().map(|m| m.name.as_str()).collect::<Vec<_>>().join(", ")
    ));
    Ok(Fitted { cell, estimates: found, ranking, residuals, self_discharge: findings, notes })
}

fn residuals(cell: &Cell, data: &Data) -> Result<Vec<Residual>, Diagnostic> {
    let sweeps = data.sweeps.iter().map(|sweep| {
        let rms = compare::spectrum(cell, &sweep.points, sweep.bias, sweep.temperature).rms;
        Ok(Residual { file: sweep.name.clone(), rms, unit: "" })
    });
    let traces = data.traces.iter().map(|trace| {
        let rms = compare::record(cell, &trace.record, trace.temperature)?.rms;
        Ok(Residual { file: trace.name.clone(), rms, unit: "V" })
    });
    sweeps.chain(traces).collect()
}

fn implausible_points(sweep: &Sweep) -> Option<String> {
    let outliers = Passive::fit(&sweep.points, true).outliers();
    let worst = outliers.iter().map(|outlier| outlier.1).reduce(f64::max)?;
    let frequency = |outlier: &(usize, f64)| engineering(sweep.points[outlier.0].frequency, "Hz");
    let stretch = |run: &[(usize, f64)]| {
        if run.len() == 1 {
            frequency(&run[0])
        } else {
            format!("{} to {}", frequency(&run[0]), frequency(&run[run.len() - 1]))
        }
    };
    let stretches: Vec<String> = outliers.chunk_by(|a, b| b.0 - a.0 <= 3).map(stretch).collect();
    Some(format!(
        "{}: {} points fail the Kramers-Kronig test by up to {}, at {}. No passive linear cell gives them; they are fitted all the same, unless --band leaves them out",
        sweep.name,
        outliers.len(),
        percent(worst),
        stretches.join(", ")
    ))
}

struct Search<'a> {
    data: &'a Data,
    central: Data,
    sizes: Sizes,
    options: &'a Options,
    /// Whether even the closest candidate misses the data systematically.
    none_is_true: bool,
}

impl Search<'_> {
    fn run(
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
                "no model that was tried has all the parameters that are fixed or bounded; `scspice show` prints a cell's names, such as rs, d and zarcs[0].tau"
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
            notes.push("one constant current cannot tell slow resistance from capacitance, so the slow part is kept near what carbon electrodes usually show; add a log at another current, or with a rest".into());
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
            Form::Porous | Form::ColeCole | Form::HavriliakNegami if !is_searched => 2,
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
        let widen = |trial: Trial| {
            if is_searched {
                descend(candidates::widened(&trial.template, data, options, false), data, 20)
            } else {
                trial
            }
        };
        let polished: Vec<Trial> = trials.into_par_iter().map(|trial| self.polish(widen(trial))).collect();
        Ok(polished.into_iter().min_by(|a, b| self.criterion(a).total_cmp(&self.criterion(b))))
    }

    /// The passive fit of the central spectrum, with its R‖C merged for as long as that hardly costs anything.
    fn free_network(&self, plain: &Template) -> Template {
        let fitted = |values: &Model<f64>| {
            let free = Template::new(plain.label.clone(), values, plain.span);
            let mut template = free.changed(|key, slot| match key.role() {
                Role::Exponent => Slot::fixed(1.0.into()),
                Role::Time => slot.at_most(candidates::SLOWEST_ARC * self.sizes.times[1]),
                _ => slot.clone(),
            });
            (template.model.leakage, template.model.redox) = (plain.model.leakage.clone(), plain.model.redox.clone());
            Trial::new(template, &self.central).descend(&self.central, Objective::Relative, 60, 1e-3)
        };
        let floor = Model {
            ls: Some(1e-3 * self.sizes.inductance),
            rs: Some(0.1 * self.sizes.resistance),
            ..plain.model.map(|_, _| 0.0)
        };
        let mut best =
            fitted(&Passive::fit(&self.central.sweeps[0].points, false).model(&floor, self.sizes.capacitance));
        // Errors below 0.01 % are beyond any instrument.
        let allowed = (1.015 * best.cost)
            .max(self.central.sweeps[0].points.len() as f64 * (1e-4 * Trial::FIRST_TRUST[0]).powi(2));
        loop {
            let mut values = best.template.model.map(|_, slot| slot.law(plain.span).nominal(0.0));
            values.zarcs.sort_by(|a, b| a.tau.total_cmp(&b.tau));
            let harm = |k: usize| {
                let (a, b) = (&values.zarcs[k], &values.zarcs[k + 1]);
                a.r * b.r / (a.r + b.r) * (b.tau / a.tau).ln().powi(2)
                    / values.impedance(1.0 / (a.tau * b.tau).sqrt()).norm()
            };
            let Some(k) = (0..values.zarcs.len().saturating_sub(1)).min_by(|&a, &b| harm(a).total_cmp(&harm(b))) else {
                return best.template;
            };
            let gone = values.zarcs.remove(k + 1);
            let kept = &mut values.zarcs[k];
            (kept.tau, kept.r) = (kept.tau * (gone.tau / kept.tau).powf(gone.r / (kept.r + gone.r)), kept.r + gone.r);
            let smaller = fitted(&values);
            if smaller.cost > allowed {
                return best.template;
            }
            best = smaller;
        }
    }

    /// Tries the winner with richer laws, with or without a redox branch, without leakage or inductance, and with simpler laws. The criterion
    /// decides each.
    fn amended(&self, mut best: Trial) -> Trial {
        use Amendment::{Capped, NoInductance, NoLeakage, OnlyMainLaw, Redox, RicherLaws};
        for amendment in [RicherLaws, Redox, NoLeakage, NoInductance, OnlyMainLaw, Capped(3), Capped(2), Capped(1)] {
            let mut trial = best.clone();
            self.amend(&mut trial.template, amendment);
            if trial.template.unknowns().len() == best.template.unknowns().len() {
                continue;
            }
            let trial = self.polish(
                trial.descend(self.data, self.options.objective, 10, 1e-2).calibrate(self.data, self.options.objective),
            );
            // Every further law costs each simulation a behavioural source, so it has to earn that.
            let is_earned =
                amendment != RicherLaws || !trial.is_systematic || trial.mean_square[1] < 0.25 * best.mean_square[1];
            if self.criterion(&trial) < self.criterion(&best) && is_earned {
                best = trial;
            }
        }
        best
    }

    fn amend(&self, template: &mut Template, amendment: Amendment) {
        let (Sizes { capacitance: c, times: [_, slowest], .. }, options) = (self.sizes, self.options);
        let free = |name, value| Slot::free(Key::plain(name), value).widened(1, self.data.has_temperatures());
        let is_free = |name: &str| options.limits.iter().all(|limit| limit.0 != name);
        let (watched, main) = (self.data.longest_watch(), candidates::main_capacitance(template));
        let capped = |most: usize, spared| {
            template.changed(|key, slot| {
                if slot.logs.len() > most && Some(key) != spared { slot.widened(most, false) } else { slot.clone() }
            })
        };
        match amendment {
            _ if options.procedure.is_some() => {}
            Amendment::RicherLaws if !self.data.is_one_load && template.model.zarcs.len() <= 3 => {
                *template = candidates::widened(template, self.data, options, true)
            }
            Amendment::NoLeakage if is_free("leakage") => template.model.leakage = None,
            Amendment::Redox if template.model.redox.is_some() && is_free("redox.r") && is_free("redox.c") => {
                template.model.redox = None
            }
            // A lumped core would sooner have one more branch.
            Amendment::Redox if template.model.core.is_lumped() && self.none_is_true => {}
            Amendment::Redox if watched > 1000.0 => {
                template.model.redox.get_or_insert(Rc { r: free("r", 3.0 * slowest / c), c: free("c", 0.1 * c) });
            }
            Amendment::NoInductance if is_free("ls") => template.model.ls = None,
            Amendment::OnlyMainLaw if options.degree.is_none() => *template = capped(1, main),
            Amendment::Capped(terms) if options.degree.is_none() => *template = capped(terms, None),
            _ => {}
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Amendment {
    RicherLaws,
    Redox,
    NoLeakage,
    NoInductance,
    OnlyMainLaw,
    /// No law has more terms than this.
    Capped(usize),
}
