//! How far a jump may go.

use super::Pass;
use crate::fast_forward::channels::{Channels, WITH_BAND, cell};
use crate::fast_forward::jump::{Base, Tolerances};
use crate::fast_forward::settling::Measurement;
use scspice_spice::watch::{WATCH_SCALE, WatchKind};

/// A jump is made if it is this many times as long as the stretch that it needs.
pub const WORTHWHILE: f64 = 2.0;
/// The first jump moves a cell or a state by this share of its swing at most, and any jump by the second.
pub const FIRST_MOVE: f64 = 0.03;
const LARGEST_MOVE: f64 = 0.3;
/// No jump is longer than this share of the run.
const LONGEST_JUMP: f64 = 0.2;

impl Pass<'_, '_, '_> {
    /// The time in s in which a cell or a slow state moves by a share of its swing.
    pub(super) fn longest_move(&self, base: &Base, tolerances: &Tolerances, share: f64) -> f64 {
        let values = &base.position.values;
        let of_cell = |k: usize| {
            tolerances.swings[k] * tolerances.capacitances[k] / values[Channels::of_cell(k, cell::CURRENT)].abs()
        };
        let carried = (0..base.are_carried.len()).filter(|&j| base.are_carried[j]);
        let of_state = |j: usize| {
            let is_current = self.bench.inventory.states[j].signal.is_current;
            let size = if is_current { tolerances.states[j] } else { tolerances.states[j].max(1.0) };
            // A short jump is always allowed, since it is what shows whether a drift is real.
            (size / values[self.channels.width() + j].abs()).max(4.0 * WORTHWHILE * self.probe_length / share)
        };
        share
            * (0..self.channels.cell_count)
                .map(of_cell)
                .chain(carried.map(of_state))
                .fold(self.bench.stop_time(), f64::min)
    }

    /// The earliest time at which a comparison or a switch that now stands still is expected to turn.
    fn next_edge(&self, base: &Base) -> f64 {
        let (latest, mut earliest) = (base.latest(), f64::MAX);
        let earlier = base.measurements.iter().rev().nth(1);
        let positions = self.channels.watches.clone().step_by(WITH_BAND);
        for ((j, watch), k) in self.bench.setup.deck.watches.signals.iter().enumerate().zip(positions) {
            if watch.kind == WatchKind::Phase {
                // A function that repeats within a stretch is part of the pattern. A slower one is followed.
                let period = WATCH_SCALE / latest.drifts[k].abs();
                if period > self.probe_length {
                    earliest = earliest.min(latest.time + 0.1 * period);
                }
                continue;
            }
            let (is_on, (_, threshold)) = (base.snapshot.are_on[j], self.bench.watches[j]);
            let (side, nearest) = if is_on { (1.0, k + 1) } else { (-1.0, k + 2) };
            let margin = |at: &Measurement| threshold.margin(at.means[k] + at.means[nearest], is_on);
            let from_history = earlier.map(|earlier| (margin(earlier) - margin(latest)) / (latest.time - earlier.time));
            let within_stretch = latest.are_steady[k].then(|| -side * latest.drifts[k]);
            if let Some(approach) = within_stretch.or(from_history).filter(|&rate| rate > 0.0 && margin(latest) > 0.0) {
                let time_left = margin(latest) / approach;
                // ngspice must see an edge. Past a bend it is enough to look what has changed.
                let past_a_bend = 1.02 * time_left + 2.0 * (1.0 + WORTHWHILE) * self.probe_length;
                earliest = earliest
                    .min(latest.time + if watch.kind == WatchKind::Edge { 0.99 * time_left } else { past_a_bend });
            }
        }
        earliest
    }

    /// Where a jump of about `wanted` s ends, if one is worth making.
    pub(super) fn end_of_jump(&self, base: &Base, wanted: f64, tolerances: &Tolerances) -> Option<f64> {
        let (now, stop) = (base.position.time, self.bench.stop_time());
        let longest = self.longest_move(base, tolerances, LARGEST_MOVE).min(LONGEST_JUMP * stop);
        let wanted = wanted.min(longest).min(self.bench.inventory.longest_jump());
        let limit = self.bench.inventory.next_event(now).min(stop).min(self.next_edge(base) - 2.0 * self.probe_length);
        // Two even jumps are better than a long one and a short one.
        let room = limit - now;
        let length = if room <= 1.1 * wanted { room } else { wanted.min(room / 2.0) };
        if now + length >= stop * (1.0 - 1e-12) {
            return Some(stop);
        }
        let whole_periods = self.bench.inventory.period.map_or(length, |period| (length / period).floor() * period);
        (whole_periods >= WORTHWHILE * self.probe_length).then_some(now + whole_periods * (1.0 - 1e-15))
    }
}
