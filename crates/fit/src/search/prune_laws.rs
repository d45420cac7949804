//! A law only where the spectra show one.
//!
//! A candidate is fitted with a law in every value. The terms that are worth least then go, one after another, and one
//! fit of the rest follows.

use super::criterion::Criterion;
use super::free_network::FINEST_ERROR;
use super::law_terms::LawTerms;
use super::{MAX_REFINED, Search};
use crate::candidates::laws;
use crate::trial::Trial;
use rayon::prelude::*;
use scspice_common::Note;

/// A term stays if the cost would rise by this much without it, which is a little over three standard errors.
const SIGNIFICANT: f64 = 10.0;
/// An artefact that all spectra share counts as noise, and would hide their laws. So where errors are systematic, a
/// term also stays if it explains this root mean square relative error.
const PLAIN_TO_SEE: f64 = 3e-3;
/// A real spectrum is off as a whole, by drift or by what came before it. Three of them always lie on a parabola, and
/// four often do, which then misses widely beyond them. With fewer spectra than this, a bend costs so many times more.
const SPECTRA_TO_CHECK_A_BEND: usize = 5;
const UNCHECKED_BEND: f64 = 3.0;
/// Between two models, a term is worth at most this share of the mean square error, so that a far closer one still wins.
const MAX_CHARGE: f64 = 0.1;
/// If the fit shows that the dropped terms were worth more than their price, the price is cut by this factor.
const PRICE_CUT: f64 = 4.0;
const MAX_ATTEMPTS: usize = 3;

impl Search<'_> {
    /// Whether spectra could show a law whose terms the user has left open.
    fn has_laws_to_choose(&self) -> bool {
        let features = &self.features;
        let has_open_degree = features.terms_from_spectra > 1 && self.options.degree.is_none();
        features.has_spectra && (has_open_degree || features.has_several_temperatures)
    }

    /// The price of a term in the units of the criterion, for data that the `leader` fits best.
    pub(super) fn charge_per_term(&self, leader: &Trial) -> f64 {
        if !self.has_laws_to_choose() {
            return 0.0;
        }
        // With n residuals, the criterion rises by about n times the share by which the cost does.
        let residuals: usize = self.target.data.spectra.iter().map(|spectrum| 2 * spectrum.points.len()).sum();
        let leader = self.at_least_cost(leader.clone());
        residuals as f64 * (self.price_of_a_term(&leader) / leader.cost).min(MAX_CHARGE)
    }

    /// Takes from sorted trials the terms that are not worth their price.
    pub(super) fn prune_laws(&self, trials: &mut [Trial], criterion: &Criterion) {
        if !self.has_laws_to_choose() {
            return;
        }
        // A log's fits take long, so only the leaders get them.
        let count = if self.features.has_logs { MAX_REFINED } else { trials.len() };
        trials.par_iter_mut().take(count).for_each(|trial| {
            if let Some(smaller) = self.with_fewer_terms(trial).filter(|smaller| criterion.of(smaller).is_finite()) {
                *trial = smaller;
            }
        });
    }

    /// Says which values of the chosen model have kept a law.
    pub fn notes_on_laws(&self, best: &Trial) -> Vec<Note> {
        if !self.has_laws_to_choose() {
            return Vec::new();
        }
        let (mut in_voltage, mut in_temperature) = (Vec::new(), Vec::new());
        for (key, parameter) in best.template.model.parameters() {
            if parameter.terms() > 1 {
                in_voltage.push(format!("{key} (degree {})", parameter.terms() - 1));
            } else if parameter.voltage_slope.is_some() {
                in_voltage.push(format!("{key} (exponential)"));
            }
            if parameter.temperature_slope.is_some() {
                in_temperature.push(key.to_string());
            }
        }
        let note = |quantity: &str, names: &[String]| {
            let names = if names.is_empty() { "no value".to_owned() } else { format!("only {}", names.join(", ")) };
            Note::new(format!("the data shows a law in {quantity} for {names}"))
        };
        let mut notes = Vec::new();
        if self.features.terms_from_spectra > 1 && self.options.degree.is_none() {
            notes.push(note("voltage", &in_voltage).remedy("degree", "", "sets the degree of the laws"));
        }
        if self.features.has_several_temperatures {
            notes.push(note("temperature", &in_temperature));
        }
        notes
    }

    /// The trial without the terms in voltage and the slopes in temperature that are not worth their price, if any.
    fn with_fewer_terms(&self, trial: &Trial) -> Option<Trial> {
        // Logs choose the degree of the main capacitance when the structure is refined.
        let main = laws::main_capacitance(&trial.template).filter(|_| self.features.has_logs);
        let keeps_degree = |key| self.options.degree.is_some() || Some(key) == main;
        let full = self.at_least_cost(trial.clone());
        let [_, curvature] = full.curvatures(&self.target);
        let terms = LawTerms::new(&full.template, curvature, self.target.data.middle_voltage(), keeps_degree)?;
        let is_bend_unchecked = full.is_systematic && self.target.data.spectra.len() < SPECTRA_TO_CHECK_A_BEND;
        let bend_doubt = if is_bend_unchecked { UNCHECKED_BEND } else { 1.0 };
        let mut price = self.price_of_a_term(&full);
        for _ in 0..MAX_ATTEMPTS {
            let template = terms.clone().pruned(price, bend_doubt).template(&full.template);
            let dropped = full.template.law_terms() - template.law_terms();
            if dropped == 0 {
                break;
            }
            let smaller = self.at_least_cost(full.clone().with_template(template));
            if smaller.cost < full.cost + price * dropped as f64 {
                return Some(self.converged(smaller));
            }
            price /= PRICE_CUT;
        }
        None
    }

    /// The data keeps its weight, so that the costs of two such trials can be compared.
    fn at_least_cost(&self, trial: Trial) -> Trial {
        trial.descend(&self.target, self.polishing_rule())
    }

    /// By how much a term must lower the cost of a trial to stay.
    fn price_of_a_term(&self, trial: &Trial) -> f64 {
        if self.features.has_logs {
            return SIGNIFICANT;
        }
        // The mean square is that of the real and the imaginary parts, each alone.
        let cost_of = |error: f64| trial.cost * error * error / (2.0 * trial.mean_square.spectra);
        let price = if trial.is_systematic { SIGNIFICANT.min(cost_of(PLAIN_TO_SEE)) } else { SIGNIFICANT };
        price.max(cost_of(FINEST_ERROR))
    }
}
