//! Small changes to a leading model.

use super::Search;
use super::criterion::Criterion;
use crate::candidates::{laws, priors};
use crate::features::{MIN_LEAKAGE_TIME, Scales};
use crate::parameter::Parameter;
use crate::template::Template;
use crate::trial::{StoppingRule, Trial};
use scspice_cell::{Key, Rc, Role};

const STOPPING_RULE: StoppingRule = StoppingRule { max_steps: 25, tolerance: 3e-3 };
/// Where no model is true, any addition helps a little. It costs every simulation, so it may leave only this share of
/// the mean square error.
const MIN_IMPROVEMENT: f64 = 0.4;
/// The same for more terms in a law that is there already, which cost a simulation little.
const MIN_IMPROVEMENT_BY_TERMS: f64 = 0.5;
/// A change whose surrogate leaves this many times the mean square error is not looked at more closely.
const DISCARD_RATIO: f64 = 4.0;

/// An addition starts as if it would cut the error this many times.
const EXPECTED_GAIN: f64 = 10.0;

#[derive(Clone, Copy, PartialEq)]
enum StructureChange {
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

use StructureChange::{Capped, FinerMainLaw, FlatLeakage, NoInductance, NoLaws, NoLeakage, OnlyMainLaw};
use StructureChange::{Redox, RicherLaws, SteepLeakage, Warming};

/// Richer laws come twice, since a missing branch can hide their worth.
const ADDITIONS: [StructureChange; 7] =
    [Warming, RicherLaws, Redox, SteepLeakage, RicherLaws, FinerMainLaw(6), FinerMainLaw(9)];
const REMOVALS: [StructureChange; 9] =
    [NoLaws, FlatLeakage, NoLeakage, NoInductance, OnlyMainLaw, Capped(3), Capped(2), Capped(1), FlatLeakage];

impl Search<'_> {
    /// Tries additions, other initial states, then removals. The criterion decides each. `share` is of the whole fit's work.
    pub(super) fn refine_structure(&self, mut best: Trial, criterion: &Criterion, share: f64) -> Trial {
        let mut refused: Vec<(StructureChange, f64)> = Vec::new();
        for (k, change) in ADDITIONS.into_iter().chain(REMOVALS).enumerate() {
            if k == ADDITIONS.len() {
                best = self.with_better_initial_kinds(best);
            }
            self.options.progress.add(share / (ADDITIONS.len() + REMOVALS.len()) as f64);
            // What the same trial has refused, it would refuse again.
            if refused.contains(&(change, best.cost)) {
                continue;
            }
            match self.tried(&best, change).filter(|trial| criterion.of(trial) < criterion.of(&best)) {
                Some(trial) => best = trial,
                None => refused.push((change, best.cost)),
            }
        }
        best
    }

    /// The fit with a change of structure, if it applies and lowers the error enough.
    fn tried(&self, best: &Trial, change: StructureChange) -> Option<Trial> {
        // In one load, a finer C(v) would take the last millivolt from the slow part, and predict worse.
        if matches!(change, FinerMainLaw(_))
            && self.features.is_single_load
            && self.relative_log_error(best) < super::SINGLE_LOAD_ERROR
        {
            return None;
        }
        let template = self.apply_change(&best.template, change)?;
        let (count, before) = (template.unknowns().len(), best.template.unknowns().len());
        if count == before || (count > before && best.is_noise) {
            return None;
        }
        // An error that is small beside the noise of one row is not worth a larger cell.
        let noise = self.target.data.records().map(|record| record.voltage_noise).fold(f64::MAX, f64::min)
            / self.target.data.span.high;
        let leaves = |trial: &Trial, share: f64, unseen: f64| {
            trial.mean_square.spectra < share * best.mean_square.spectra
                || trial.mean_square.logs + unseen < share * (best.mean_square.logs + unseen)
        };
        let trial = best
            .clone()
            .with_template(template)
            .with_expected_gain(if count > before { EXPECTED_GAIN } else { 1.0 })
            .descend(&self.target, STOPPING_RULE)
            .weigh(&self.target);
        let min_improvement = if let FinerMainLaw(_) = change { MIN_IMPROVEMENT_BY_TERMS } else { MIN_IMPROVEMENT };
        // The corrections are still those of the model before, so a close call is left to the exact solution.
        let is_close = self.features.has_logs && self.relative_log_error(&trial) < 1e-4;
        if !is_close && !leaves(&trial, if count > before { 0.95 } else { DISCARD_RATIO }, 0.0) {
            return None;
        }
        let trial = self.polish(trial);
        (count < before || !trial.is_systematic || leaves(&trial, min_improvement, 0.25 * noise * noise))
            .then_some(trial)
    }

    fn apply_change(&self, template: &Template, change: StructureChange) -> Option<Template> {
        let (features, options, model) = (&self.features, self.options, &template.model);
        let capped = |max_count: usize, spared| {
            template.map_parameters(|key, parameter| {
                if parameter.terms() > max_count && Some(key) != spared {
                    parameter.with_terms(max_count)
                } else {
                    parameter.clone()
                }
            })
        };
        let is_steep = model.leakage.as_ref().is_some_and(|parameter| parameter.voltage_slope.is_some());
        // Spectra alone have lost their needless laws already, one by one.
        let may_cap = options.degree.is_none() && features.has_logs;
        let mut refined = template.clone();
        match change {
            RicherLaws if features.has_logs && !features.is_single_load && model.zarcs.len() <= laws::SHORT_CHAIN => {
                refined = laws::with_laws(template, features, options, true);
            }
            FinerMainLaw(terms) if options.degree.is_none() && features.terms_from_logs > 2 => {
                refined = laws::with_main_terms(template, terms);
            }
            Redox if model.redox.is_some() && !options.has_limit_on("redox") => refined.model.redox = None,
            Redox if model.redox.is_none() && features.leakage_time > MIN_LEAKAGE_TIME => self.add_redox(&mut refined),
            SteepLeakage if !is_steep && self.may_leak_steeply() => {
                refined = laws::with_steep_leakage(template, features, 30.0 * features.scales.longest_time);
            }
            Warming if features.has_temperature_drift => {
                let is_resistance = |key: Key| key.role() == Role::Resistance;
                refined = template.map_parameters(|key, parameter| {
                    parameter.with_terms(parameter.terms()).with_temperature_slope_if(is_resistance(key))
                });
            }
            NoLaws if options.degree.is_none() && is_steep => {
                refined = self.apply_change(&capped(1, None), FlatLeakage)?
            }
            FlatLeakage => refined.model.leakage.as_mut()?.voltage_slope = None,
            NoLeakage if !options.has_limit_on("leakage") => refined.model.leakage = None,
            NoInductance if !options.has_limit_on("ls") => refined.model.ls = None,
            OnlyMainLaw if may_cap => refined = capped(1, laws::main_capacitance(template)),
            Capped(terms) if may_cap => refined = capped(terms, None),
            _ => return None,
        }
        Some(refined)
    }

    /// An empty branch has so far passed for leakage, and now takes over most of that.
    fn add_redox(&self, template: &mut Template) {
        let Scales { capacitance, longest_time, .. } = self.features.scales;
        // The resistance that empties the cell in the data's own time.
        let emptying = longest_time / capacitance;
        let mut resistance = 10.0 * emptying;
        let is_flat =
            |parameter: &&mut Parameter| parameter.voltage_slope.is_none() && !self.options.has_limit_on("leakage");
        if let Some(leakage) = template.model.leakage.as_mut().filter(is_flat) {
            resistance = resistance.min(0.5 * leakage.first_weight());
            leakage.log_weights[0] = leakage.bounds.high.min((1e3 * emptying).ln());
        }
        let free = |key, value| {
            Parameter::free(key, value).with_terms(1).with_temperature_slope_if(self.features.has_several_temperatures)
        };
        template.model.redox = Some(Rc {
            r: free(Key::new("r", Role::Resistance), resistance),
            c: free(Key::new("c", Role::Capacitance), priors::SLOW_SHARE * capacitance),
        });
    }
}
