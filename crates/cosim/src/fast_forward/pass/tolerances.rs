//! How exact a pass is to be.

use super::Pass;
use crate::fast_forward::channels::{Channels, cell};
use crate::fast_forward::jump::Tolerances;
use crate::fast_forward::settling::Scales;
use crate::range::Range;
use crate::settings::STEP_RATIO;
use scspice_network::solver::Coupling;

/// The share of its swing by which one jump of the first pass may put a cell off.
const JUMP_TOLERANCE: f64 = 3.5e-3;
/// The share of themselves by which the means of the first pass may be from having settled.
const SETTLING_TOLERANCE: f64 = 3e-3;
/// The share of its range by which a current or a probe may miss its prediction, in the first pass and in the second.
const FIRST_MEAN_TOLERANCE: f64 = 0.04;
const MEAN_TOLERANCE: f64 = 0.006;

impl Pass<'_, '_, '_> {
    fn capacitance(&self, k: usize) -> f64 {
        self.bench.setup.model.nominal().capacitance * self.bench.setup.deck.cells[k].scales.capacitance
    }

    /// How far a cell's mean voltage moves, in V; but no less than a current that is lost in its ripple would move it.
    pub(super) fn swing(&self, k: usize, ranges: &[Range]) -> f64 {
        let rating = self.bench.setup.model.nominal().rated_voltage;
        let by_ripple = self.ledger.least_current(k) * self.bench.stop_time() / self.capacitance(k);
        ranges[Channels::of_cell(k, cell::VOLTAGE)].width().max(by_ripple.clamp(1e-4 * rating, 0.1 * rating))
    }

    /// The tolerances at a time at which the means are these.
    pub(super) fn tolerances(&self, time: f64, means: &[f64], cells: &[Coupling]) -> Tolerances {
        let (setup, nominal) = (self.bench.setup, self.bench.setup.model.nominal());
        let capacitances = Vec::from_iter((0..cells.len()).map(|k| self.capacitance(k)));
        let ranges = self.known_ranges.unwrap_or(&self.ledger.ranges);
        let swing = |k: usize| {
            let to_come =
                means[Channels::of_cell(k, cell::CURRENT)].abs() * (self.bench.stop_time() - time) / capacitances[k];
            let guessed = if self.known_ranges.is_none() { to_come.min(0.3 * nominal.rated_voltage) } else { 0.0 };
            self.swing(k, ranges).max(guessed)
        };
        let sizes = Vec::from_iter(
            self.channels.states.clone().map(|k| self.ledger.ranges[k].magnitude().min(f64::MAX).max(means[k].abs())),
        );
        let states = self.bench.inventory.states.iter().zip(&sizes);
        let largest = |is_current| {
            states.clone().filter(|(state, _)| state.signal.is_current == is_current).fold(0f64, |a, (_, &b)| a.max(b))
        };
        // A state that starts from nothing is judged against the others of its kind.
        let least = [0.1 * largest(false).min(nominal.rated_voltage).max(1.0), 0.1 * largest(true).max(1e-6)];
        Tolerances {
            share: JUMP_TOLERANCE / setup.settings.fineness().powf(1.5),
            swings: (0..cells.len()).map(swing).collect(),
            resistances: cells.iter().map(|cell| cell.solver().instant_resistance()).collect(),
            states: states.clone().map(|(state, size)| size.max(least[usize::from(state.signal.is_current)])).collect(),
            ranges: ranges.to_vec(),
            mean_share: if setup.settings.level == 0 {
                FIRST_MEAN_TOLERANCE
            } else {
                MEAN_TOLERANCE * STEP_RATIO / setup.settings.fineness()
            },
            capacitances,
        }
    }

    pub(super) fn scales(&self, tolerances: &Tolerances, trends: Vec<f64>, jump: f64, may_hasten: bool) -> Scales {
        let (share, duration) = (SETTLING_TOLERANCE / self.bench.setup.settings.fineness(), self.bench.stop_time());
        let currents = tolerances
            .swings
            .iter()
            .zip(&tolerances.capacitances)
            .map(|(swing, farads)| share * swing * farads / duration);
        Scales {
            currents: currents.collect(),
            states: tolerances.states.clone(),
            may_hasten,
            jump,
            share,
            trends,
            duration,
        }
    }
}
