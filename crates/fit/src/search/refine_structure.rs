//! Small changes to a leading model.

use super::Search;
use super::criterion::Criterion;
use crate::candidates::{laws, priors};
use crate::features::{LEAKAGE_WATCH, Scales};
use crate::template::{Parameter, Template};
use crate::trial::{StoppingRule, Trial};
use scspice_cell::{Key, Rc, Role};

const EFFORT: StoppingRule = StoppingRule { most_steps: 25, tolerance: 3e-3 };
/// Where no model is true, any addition helps a little. It costs every simulation, so it may leave only this share of
/// the mean square error.
const EARNED: f64 = 0.4;
/// The same for more terms in a law that is there already, which cost a simulation little.
const EARNED_BY_TERMS: f64 = 0.5;
/// A change whose sketch leaves this many times the mean square error is not looked at more closely.
const HOPELESS: f64 = 4.0;

/// An addition starts as if it would cut the error this many times.
const HOPE: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum Amendment {
    RicherLaws,
    /// The main capacitance has this many terms.
    FinerMainLaw(usize),
    /// With a redox branch, or without the one that it has.
    Redox,
    SteepLeakage,
    /// Resistances follow a log's temperature.
    Warming,
    /// Constant values throughout. Laws can make up for each other, so that none can go alone.
    NoLaws,
    FlatLeakage,
    NoLeakage,
    NoInductance,
    OnlyMainLaw,
    /// No law has more terms than this.
    Capped(usize),
}

use Amendment::{Capped, FinerMainLaw, FlatLeakage, NoInductance, NoLaws, NoLeakage, OnlyMainLaw};
use Amendment::{Redox, RicherLaws, SteepLeakage, Warming};

/// Richer laws come twice, since a missing branch can hide their worth.
const ADDITIONS: [Amendment; 7] =
    [Warming, RicherLaws, Redox, SteepLeakage, RicherLaws, FinerMainLaw(6), FinerMainLaw(9)];
const REMOVALS: [Amendment; 9] =
    [NoLaws, FlatLeakage, NoLeakage, NoInductance, OnlyMainLaw, Capped(3), Capped(2), Capped(1), FlatLeakage];

impl Search<'_> {
    /// Tries additions, other openings, then removals. The criterion decides each. `share` is of the whole fit's work.
    pub(super) fn amended(&self, mut best: Trial, criterion: &Criterion, share: f64) -> Trial {
        let mut refused: Vec<(Amendment, f64)> = Vec::new();
        for (k, amendment) in ADDITIONS.into_iter().chain(REMOVALS).enumerate() {
            if k == ADDITIONS.len() {
                best = self.with_better_openings(best);
            }
            self.options.progress.add(share / (ADDITIONS.len() + REMOVALS.len()) as f64);
            // What the same trial has refused, it would refuse again.
            if refused.contains(&(amendment, best.cost)) {
                continue;
            }
            match self.tried(&best, amendment).filter(|trial| criterion.of(trial) < criterion.of(&best)) {
                Some(trial) => best = trial,
                None => refused.push((amendment, best.cost)),
            }
        }
        best
    }

    /// The fit with an amendment, if that applies and has earned a hearing.
    fn tried(&self, best: &Trial, amendment: Amendment) -> Option<Trial> {
        // In one load, a finer C(v) would take the last millivolt from the slow part, and predict worse.
        if matches!(amendment, FinerMainLaw(_)) && self.evidence.is_one_load && self.miss(best) < super::ONE_LOAD_MISS {
            return None;
        }
        let template = self.amend(&best.template, amendment)?;
        let (count, before) = (template.unknowns().len(), best.template.unknowns().len());
        if count == before || (count > before && best.is_noise) {
            return None;
        }
        // An error that is small beside the noise of one row is not worth a larger cell.
        let noise =
            self.goal.data.records().map(|record| record.noise).fold(f64::MAX, f64::min) / self.goal.data.span.high;
        let leaves = |trial: &Trial, share: f64, unseen: f64| {
            trial.mean_square.spectra < share * best.mean_square.spectra
                || trial.mean_square.logs + unseen < share * (best.mean_square.logs + unseen)
        };
        let trial = best
            .clone()
            .with(template)
            .hopeful(if count > before { HOPE } else { 1.0 })
            .descend(&self.goal, EFFORT)
            .weigh(&self.goal);
        let earned = if let FinerMainLaw(_) = amendment { EARNED_BY_TERMS } else { EARNED };
        // The corrections are still those of the model before, so a close call is left to the exact solution.
        let is_close = self.evidence.has_traces && self.miss(&trial) < 1e-4;
        if !is_close && !leaves(&trial, if count > before { 0.95 } else { HOPELESS }, 0.0) {
            return None;
        }
        let trial = self.polish(trial);
        (count < before || !trial.is_systematic || leaves(&trial, earned, 0.25 * noise * noise)).then_some(trial)
    }

    fn amend(&self, template: &Template, amendment: Amendment) -> Option<Template> {
        let (evidence, options, model) = (&self.evidence, self.options, &template.model);
        let capped = |most: usize, spared| {
            template.changed(|key, slot| {
                if slot.logs.len() > most && Some(key) != spared { slot.widened(most, false) } else { slot.clone() }
            })
        };
        let is_steep = model.leakage.as_ref().is_some_and(|slot| slot.tilt.is_some());
        let mut amended = template.clone();
        match amendment {
            RicherLaws if !evidence.is_one_load && model.zarcs.len() <= laws::SHORT_CHAIN => {
                amended = laws::widened(template, evidence, options, true);
            }
            FinerMainLaw(terms) if options.degree.is_none() && evidence.trace_terms > 2 => {
                amended = laws::with_main_terms(template, terms);
            }
            Redox if model.redox.is_some() && !options.limits("redox") => amended.model.redox = None,
            Redox if model.redox.is_none() && evidence.longest_watch > LEAKAGE_WATCH => self.add_redox(&mut amended),
            SteepLeakage if !is_steep && self.may_leak_steeply() => {
                amended = laws::with_steep_leakage(template, evidence, 30.0 * evidence.sizes.slowest);
            }
            Warming if evidence.has_warming => {
                let is_resistance = |key: Key| key.role() == Role::Resistance;
                amended = template.changed(|key, slot| slot.widened(slot.logs.len(), is_resistance(key)));
            }
            NoLaws if options.degree.is_none() && is_steep => amended = self.amend(&capped(1, None), FlatLeakage)?,
            FlatLeakage => amended.model.leakage.as_mut()?.tilt = None,
            NoLeakage if !options.limits("leakage") => amended.model.leakage = None,
            NoInductance if !options.limits("ls") => amended.model.ls = None,
            OnlyMainLaw if options.degree.is_none() => amended = capped(1, laws::main_capacitance(template)),
            Capped(terms) if options.degree.is_none() => amended = capped(terms, None),
            _ => return None,
        }
        Some(amended)
    }

    /// An empty branch has so far passed for leakage, and now takes over most of that.
    fn add_redox(&self, template: &mut Template) {
        let Scales { capacitance, slowest, .. } = self.evidence.sizes;
        // The resistance that empties the cell in the data's own time.
        let emptying = slowest / capacitance;
        let mut resistance = 10.0 * emptying;
        let is_flat = |slot: &&mut Parameter| slot.tilt.is_none() && !self.options.limits("leakage");
        if let Some(leakage) = template.model.leakage.as_mut().filter(is_flat) {
            resistance = resistance.min(0.5 * leakage.logs[0].exp());
            leakage.logs[0] = leakage.bounds.1.min((1e3 * emptying).ln());
        }
        let free = |name, value| Parameter::free(Key::plain(name), value).widened(1, self.evidence.has_temperatures);
        template.model.redox = Some(Rc { r: free("r", resistance), c: free("c", priors::SLOW_SHARE * capacitance) });
    }
}
