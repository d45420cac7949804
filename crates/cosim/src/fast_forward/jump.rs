//! One jump: predicted, measured at its end, corrected and judged.

use super::channels::{Channels, WITH_BAND, cell};
use super::projection::{Position, Projection, Sensitivity, Unknown};
use super::settling::Measurement;
use super::stretch::{Bench, Snapshot};
use super::trial::{Probe, Trial};
use crate::attempt::Stop;
use crate::range::Range;
use scspice_common::{Error, Result};

/// The means are predicted by a polynomial through this many measurements.
pub const HISTORY: usize = 3;
/// Jumps grow while no state starts further than this share of its size from where it settles.
const FOLLOWER_MISS: f64 = 0.3;
/// After a jump, a state that follows the others starts with at least this share of its value.
const LEAST_LEFT: f64 = 0.6;
/// An unknown is nudged by this share of its size to find what depends on it.
const NUDGE: f64 = 4e-3;
/// A state that keeps less than this share of a nudge only follows the others.
const LEAST_KEPT: f64 = 0.3;

/// A point of the run from which to jump.
#[derive(Clone)]
pub struct Base {
    pub position: Position,
    /// The circuit at the same phase of its switching, and what its means were then. Their difference is the ripple.
    pub snapshot: Snapshot,
    pub currents: Vec<f64>,
    pub means_at_snapshot: Vec<f64>,
    /// The latest last.
    pub measurements: Vec<Measurement>,
    pub are_carried: Vec<bool>,
}

/// How exact a pass is to be.
pub struct Tolerances {
    /// The share of its swing by which a cell or a state may be off after one jump.
    pub share: f64,
    /// The share of its range by which a current or a probe may miss its prediction.
    pub mean_share: f64,
    /// Each cell's swing in V, capacitance in F and ESR in Ω.
    pub swings: Vec<f64>,
    pub capacitances: Vec<f64>,
    pub resistances: Vec<f64>,
    /// The size of each state, in V or A.
    pub states: Vec<f64>,
    /// The range of each mean so far.
    pub ranges: Vec<Range>,
}

/// How far a jump missed.
pub struct Miss {
    /// The largest error over what is allowed, and the position among the means of what has it.
    pub ratio: f64,
    pub worst: usize,
    /// The ratio if nothing drew the unknowns back, which holds even if the sensitivity is out of date.
    pub undamped_ratio: f64,
    /// Each cell's error, in V.
    pub cell_errors: Vec<f64>,
    /// The largest error of a slow state, as a share of its size.
    pub state_error: f64,
    /// The states that were carried, and turned out only to follow the others.
    pub followers: Vec<usize>,
    /// How far such states began from where they settled, over what is wanted. It costs time, and is no error.
    pub follower_ratio: f64,
}

impl Base {
    pub fn new(position: Position, probe: Probe, earlier: &[Measurement], channels: &Channels) -> Self {
        let Probe { measurement, snapshot, currents, .. } = probe;
        let elapsed = snapshot.time - measurement.time;
        let at_snapshot = |k: usize| measurement.means[k] - measurement.remainders[k] + elapsed * measurement.drifts[k];
        Self {
            means_at_snapshot: (0..channels.width()).map(at_snapshot).collect(),
            are_carried: measurement.are_steady[channels.states.clone()].to_vec(),
            measurements: [&earlier[earlier.len().saturating_sub(HISTORY - 1)..], &[measurement]].concat(),
            position,
            snapshot,
            currents,
        }
    }

    pub fn latest(&self) -> &Measurement {
        &self.measurements[self.measurements.len() - 1]
    }

    /// The whole circuit at a position, with the ripple that it had at this base.
    pub fn snapshot_at(&self, position: &Position, bench: &Bench) -> Result<Snapshot> {
        let shift = |k: usize| position.values[k] - self.means_at_snapshot[k];
        let mut snapshot = Snapshot { time: position.time, cells: position.cells.clone(), ..self.snapshot.clone() };
        for (k, coupling) in snapshot.cells.iter_mut().enumerate() {
            coupling.solver_mut().set_ripple_loss(0.0)?;
            coupling.accept(position.time, self.currents[k] + shift(Channels::of_cell(k, cell::CURRENT)))?;
        }
        for ((state, k), &is_carried) in
            snapshot.states.iter_mut().flatten().zip(bench.channels.states.clone()).zip(&self.are_carried)
        {
            // A polynomial overshoots a value that dies away, and a duty cycle below zero would stop the converter.
            let before = self.position.values[k];
            let is_overshot = !is_carried && position.values[k] / before < LEAST_LEFT;
            *state += if is_overshot { LEAST_LEFT * before - self.means_at_snapshot[k] } else { shift(k) };
        }
        let of_the_clock = bench.main_inductor.map_or(cell::CURRENT, |j| bench.channels.states.start + j);
        snapshot.clock = snapshot.clock.shifted(shift(of_the_clock));
        Ok(snapshot)
    }
}

impl Tolerances {
    /// By how much the mean at a position may miss its prediction, given its value.
    pub fn of_mean(&self, k: usize, value: f64) -> f64 {
        let mut range = self.ranges[k];
        range.include(value);
        self.mean_share * range.width().max(0.2 * range.magnitude())
    }
}

/// Finds what depends on each of `unknowns`, by nudging it in `from`, where `reference` was measured.
pub fn sensitivity(
    bench: &mut Bench,
    (from, reference): (&Snapshot, &Measurement),
    unknowns: &[Unknown],
    tolerances: &Tolerances,
    trial: &Trial,
) -> Result<Sensitivity, Stop> {
    let channels = bench.channels.clone();
    let value = |measurement: &Measurement, unknown| measurement.value_of(unknown, &channels, &tolerances.resistances);
    let mut responses = Vec::new();
    for &unknown in unknowns {
        // It is nudged back to where it came from, since what lies ahead may be another mode.
        let (mut nudged, nudge) = (
            from.clone(),
            match unknown {
                Unknown::Cell(k) => {
                    -NUDGE * tolerances.swings[k].copysign(reference.means[Channels::of_cell(k, cell::CURRENT)])
                }
                Unknown::State(j) => {
                    -NUDGE * tolerances.states[j].copysign(reference.drifts[channels.states.start + j])
                }
            },
        );
        match (unknown, &mut nudged.states) {
            (Unknown::Cell(k), _) => nudged.cells[k].solver_mut().raise_voltage(nudge).map_err(Error::from)?,
            (Unknown::State(j), Some(states)) => states[j] += nudge,
            (Unknown::State(_), None) => {}
        }
        let Ok(Probe { measurement, .. }) = trial.run(bench, &nudged)? else { return Ok(Sensitivity::default()) };
        if (value(&measurement, unknown) - value(reference, unknown)) / nudge > LEAST_KEPT {
            responses.push((unknown, measurement));
        }
    }
    // ΔY = ∂y/∂u · ΔU, with a column for each nudge.
    let (count, before) = (responses.len(), reference.values(&channels));
    let moved = nalgebra::DMatrix::from_fn(count, count, |row, column| {
        value(&responses[column].1, responses[row].0) - value(reference, responses[row].0)
    });
    let Some(inverse) = moved.try_inverse() else { return Ok(Sensitivity::default()) };
    let after = Vec::from_iter(responses.iter().map(|(_, measurement)| measurement.values(&channels)));
    let derivative =
        |k: usize, column: usize| (0..count).map(|j| (after[j][k] - before[k]) * inverse[(j, column)]).sum();
    Ok(Sensitivity {
        unknowns: responses.iter().map(|(unknown, _)| *unknown).collect(),
        columns: (0..count).map(|column| (0..before.len()).map(|k| derivative(k, column)).collect()).collect(),
    })
}

/// Holds a jump's prediction against what was `found` at its end, and against the `corrected` jump.
pub fn miss(
    base: &Base,
    predictor: &Projection,
    [predicted, corrected]: [&Position; 2],
    found: &Measurement,
    tolerances: &Tolerances,
) -> Miss {
    let (channels, length) = (predictor.channels, predicted.time - base.position.time);
    let (expected, share) = (predictor.expected_of(found), tolerances.share);
    let mut miss = Miss {
        ratio: 0.0,
        worst: 0,
        undamped_ratio: 0.0,
        cell_errors: Vec::new(),
        state_error: 0.0,
        followers: Vec::new(),
        follower_ratio: 0.0,
    };
    let mut judge = |k: usize, [error, undamped]: [f64; 2], allowed: f64| {
        // A value that is not a number has failed.
        let ratio = if error <= f64::MAX { error / allowed } else { f64::MAX };
        if ratio > miss.ratio {
            (miss.ratio, miss.worst) = (ratio, k);
        }
        miss.undamped_ratio = miss.undamped_ratio.max(undamped / allowed);
    };
    // A polynomial magnifies noise, so a mean has been foreseen if any simpler guess foresaw it.
    let simpler = (1..predictor.measurements.len())
        .map(|k| Projection { measurements: &predictor.measurements[k..], ..*predictor });
    let mut guesses = Vec::from_iter(simpler.map(|projection| projection.expected_of(found)));
    let latest = base.latest();
    guesses.push(
        latest
            .means
            .iter()
            .zip(&latest.drifts)
            .map(|(mean, drift)| mean + drift * (found.time - latest.time))
            .collect(),
    );
    guesses.extend([latest.means.clone(), expected.clone()]);
    let least_surprise =
        |k: usize| guesses.iter().map(|guess| (found.means[k] - guess[k]).abs()).fold(f64::MAX, f64::min);
    let mut cell_errors = Vec::new();
    for (k, resistance) in tolerances.resistances.iter().enumerate() {
        let (voltage, current) = (Channels::of_cell(k, cell::VOLTAGE), Channels::of_cell(k, cell::CURRENT));
        let stored = |position: &Position| position.values[voltage] - resistance * position.values[current];
        let (surprise, volts_per_ampere) =
            ((found.means[current] - expected[current]).abs(), length / tolerances.capacitances[k]);
        let errors = [(stored(corrected) - stored(predicted)).abs(), surprise * volts_per_ampere / 2.0];
        judge(voltage, errors, share * tolerances.swings[k]);
        judge(
            current,
            [least_surprise(current); 2],
            tolerances.of_mean(current, found.means[current]) + 2.0 * found.current_errors[k] + 1e-12,
        );
        let damping = (errors[0] / errors[1].max(f64::MIN_POSITIVE)).min(1.0);
        cell_errors.push(errors[0] + damping * found.current_errors[k] * volts_per_ampere);
    }
    for k in channels.probes.clone().step_by(WITH_BAND).chain(channels.measured.clone()) {
        let noise = 4.0 * found.spreads[k] * (found.time - predicted.time) + 1e-9;
        judge(k, [least_surprise(k); 2], tolerances.of_mean(k, found.means[k]) + noise);
    }
    let (mut state_error, mut followers) = (0f64, Vec::new());
    for (j, k) in channels.states.clone().enumerate().filter(|&(j, k)| base.are_carried[j] || found.are_steady[k]) {
        let before = base.latest();
        let noise = 2.0 * length * before.noises[k].max(found.noises[k]);
        let errors = if base.are_carried[j] {
            let at_its_end = found.means[k] - found.drifts[k] * (found.time - predicted.time);
            // A state that went from its start to where the others put it only follows them.
            let (moved, correction) = (at_its_end - predicted.values[k], corrected.values[k] - predicted.values[k]);
            let surprise = (found.drifts[k] - expected[channels.width() + j]).abs();
            let bend = 2.0 * found.spreads[k] * (found.time - predicted.time);
            if moved.abs() > bend + LEAST_KEPT * correction.abs().max(share * tolerances.states[j]) {
                followers.push(j);
                continue;
            }
            [correction.abs(), surprise * length / 2.0]
        } else {
            // It has begun to drift, at some time within the jump.
            let by_drifts = (found.time - before.time) * (before.drifts[k] + found.drifts[k]) / 2.0;
            [(found.means[k] - before.means[k] - by_drifts).abs(); 2]
        };
        let errors = errors.map(|error| (error - noise).max(0.0));
        judge(k, errors, share * tolerances.states[j]);
        state_error = state_error.max(errors[0] / tolerances.states[j]);
    }
    let start_errors =
        channels.states.clone().zip(&tolerances.states).map(|(k, size)| (found.means[k] - expected[k]).abs() / size);
    let follower_ratio = start_errors.fold(0.0, f64::max) / FOLLOWER_MISS;
    Miss { cell_errors, state_error, followers, follower_ratio, ..miss }
}
