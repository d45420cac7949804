//! How far the priors decide a prediction.

use super::Search;
use crate::networks::ReferenceNetwork;
use crate::parameter::{Parameter, Prior};
use crate::trial::{StoppingRule, Trial};
use scspice_cell::{Band, REFERENCE_TEMPERATURE};
use scspice_network::solver::{DEFAULT_ACCURACY, InitialState, Solver};
use scspice_network::{Bank, Network};
use serde::Serialize;

/// The discharges that are predicted have this many times the logs' least and greatest current, or so much less.
const OTHER_CURRENT: f64 = 10.0;
const STOPPING_RULE: StoppingRule = StoppingRule { max_steps: 40, tolerance: 1e-3 };
const POINTS: usize = 40;
/// The networks need be no better than this beside what a prior moves.
const NETWORK_ERROR: f64 = 1e-3;

/// How far a predicted discharge moves when the priors are put at either end of their plausible range.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct PriorEffect {
    /// Of the discharge, over the measured voltages, in A.
    pub current: f64,
    /// Root mean square, in V, to the end that moves it further.
    pub shift: f64,
}

impl Search<'_> {
    /// At a tenth of the logs' current and at ten times. Empty if no prior bears on the model.
    pub fn prior_effects(&self, best: &Trial) -> Vec<PriorEffect> {
        let has_priors = best.template.model.parameters().iter().any(|(_, parameter)| parameter.prior.is_some());
        has_priors.then(|| self.effects(best)).flatten().unwrap_or_default()
    }

    fn effects(&self, best: &Trial) -> Option<Vec<PriorEffect>> {
        let data = &self.target.data;
        let [least, greatest] = scspice_measure::statistics::range(data.records().map(|record| record.peak_current))?;
        let refitted = |end: usize| {
            // The values move with what is expected, since a descent along so flat a valley would end early.
            let moved = |parameter: &Parameter, prior: Prior| Parameter {
                log_weights: parameter
                    .log_weights
                    .iter()
                    .map(|log_weight| log_weight + prior.plausible_means[end] - prior.mean)
                    .collect(),
                prior: Some(Prior { mean: prior.plausible_means[end], ..prior }),
                ..parameter.clone()
            };
            let template = best.template.map_parameters(|_, parameter| {
                parameter.prior.map_or_else(|| parameter.clone(), |prior| moved(parameter, prior))
            });
            best.clone().with_template(template).descend(&self.target, STOPPING_RULE)
        };
        let band = Band::new(self.target.band.low() / OTHER_CURRENT, self.target.band.high()).ok()?;
        let network = |trial: &Trial| {
            let cell = trial.template.cell("trial").ok()?.at_temperature(REFERENCE_TEMPERATURE);
            Some(ReferenceNetwork::new(cell, band, NETWORK_ERROR).ok()?.network)
        };
        let (fitted, ends) = (network(best)?, [network(&refitted(0))?, network(&refitted(1))?]);
        let [low, high] = data.voltage_range()?;
        let effect = |current: f64| {
            let duration = fitted.capacitance((low + high) / 2.0) * (high - low) / current;
            let predicted = discharge(&fitted, high, current, duration)?;
            let count = predicted.iter().take_while(|&&voltage| voltage > low).count();
            let shift = |end: &Network| {
                let other = discharge(end, high, current, duration)?;
                let squares = other.iter().zip(&predicted).take(count).map(|(a, b)| (a - b).powi(2));
                Some((squares.sum::<f64>() / count as f64).sqrt())
            };
            (count > 0).then_some(PriorEffect { current, shift: shift(&ends[0])?.max(shift(&ends[1])?) })
        };
        Some([least / OTHER_CURRENT, greatest * OTHER_CURRENT].into_iter().filter_map(effect).collect())
    }
}

fn discharge(network: &Network, voltage: f64, current: f64, duration: f64) -> Option<Vec<f64>> {
    let mut solver =
        Solver::new(network, &Bank::default(), InitialState { voltage, redox_voltage: 0.0 }, DEFAULT_ACCURACY);
    let mut voltage_at =
        |time: f64| solver.ramp_current_to(time, -current).ok().map(|()| solver.voltage_behind_inductance());
    voltage_at(0.0)?;
    (1..=POINTS).map(|k| voltage_at(duration * k as f64 / POINTS as f64)).collect()
}
