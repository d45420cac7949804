//! One pass over the whole run: when to simulate, when to jump, and how far.

mod reach;
mod tolerances;

use super::channels::{Channels, cell};
use super::jump::{self, Base, HISTORY, Miss, Tolerances};
use super::ledger::Ledger;
use super::projection::{Position, Projection, Sensitivity, Unknown};
use super::settling::{Measurement, Settling};
use super::stretch::{Bench, Snapshot, Stretch};
use super::trial::{Probe, Trial};
use crate::FastForward;
use crate::attempt::{Attempt, Stop};
use crate::range::Range;
use crate::transient::Outlets;
use reach::{FIRST_MOVE, WORTHWHILE};
use scspice_common::{Diagnostic, Error, Note};
use scspice_network::solver::{Ageing, Coupling};

/// The share of a correction that counts as the error of the corrected jump. It is far less for a smooth jump, and up
/// to twice this across a change of mode.
const CORRECTED_SHARE: f64 = 0.5;
/// The share of the swing that a run with jumps may be off without either pass showing it. Both end a stretch when its
/// means have nearly settled, and restart it in the same way.
const UNSEEN_ERROR: f64 = 2e-4;
/// The rest of a run is simply simulated if that takes fewer time points.
const FEW_POINTS: f64 = 5e3;
/// A circuit is refused that has not settled after this many time points, and needs as many again to end.
const MAX_UNSETTLED_POINTS: f64 = 2e6;
/// The window in which means are judged grows with the wait, and may grow too long to see them settle after a smooth
/// event. So a second one starts afresh each time that this many more time points have passed.
const POINTS_PER_FRESH_WINDOW: u64 = 50_000;
/// A jump is at most this many times as long as the one before.
const MAX_GROWTH: f64 = 4.0;
/// A stretch after a jump is given up at this many times the usual length.
const PATIENCE: f64 = 30.0;
/// No sensitivity is sought for more unknowns.
const MAX_UNKNOWNS: usize = 16;

struct Pass<'p, 'b, 'o> {
    bench: &'p mut Bench<'b>,
    channels: &'p Channels,
    ledger: Ledger<'p, 'o>,
    /// The range of each mean in the pass before.
    known_ranges: Option<&'p [Range]>,
    /// How long a stretch after a jump takes to settle, in s.
    probe_length: f64,
    /// The longest that any stretch has taken to settle, in s.
    longest_settling: f64,
    sensitivity: Sensitivity,
    /// How many jumps have been tried since the sensitivity was last sought, and how many are waited for.
    tries: usize,
    tries_between_sensitivities: usize,
    jumps: u64,
    /// The errors of all jumps: each cell's in V, and the slow states' as a share of their size.
    cell_errors: Vec<f64>,
    state_error: f64,
}

/// Where a run of jumps ends.
enum Landing {
    /// ngspice goes on from here, and no jump is tried before the time that is given.
    Simulate(Box<Snapshot>, f64),
    End(Vec<Coupling>),
}

/// Returns what the pass found, and the range of each mean. `known_ranges` are those of the pass before.
pub fn run(bench: &mut Bench, known_ranges: Option<&[Range]>, outlets: Outlets) -> Result<(Attempt, Vec<Range>), Stop> {
    let (channels, setup, mut start) = (bench.channels.clone(), bench.setup, bench.start()?);
    let life = setup.model.life();
    for cell in start.cells.iter_mut().filter(|_| life.is_some() || setup.model.cell().thermal.is_some()) {
        let ageing = life.map(|life| Ageing { life, temperature: setup.temperature });
        cell.solver_mut().collect_statistics(ageing).map_err(Error::from)?;
    }
    let mut pass = Pass {
        ledger: Ledger::new(setup.deck, &channels, &start.cells, outlets)?,
        channels: &channels,
        probe_length: 0.0,
        longest_settling: 0.0,
        sensitivity: Sensitivity::default(),
        tries: 0,
        tries_between_sensitivities: 2,
        jumps: 0,
        cell_errors: vec![0.0; start.cells.len()],
        state_error: 0.0,
        known_ranges,
        bench,
    };
    let mut landing = Landing::Simulate(start.into(), 0.0);
    let cells = loop {
        landing = match landing {
            Landing::Simulate(from, not_before) => pass.simulate(*from, not_before)?,
            Landing::End(cells) => break cells,
        };
    };
    let swings = Vec::from_iter((0..cells.len()).map(|k| pass.swing(k, &pass.ledger.ranges)));
    let ranges = pass.ledger.ranges.clone();
    let of_cells = pass.cell_errors.iter().zip(&swings).map(|(error, swing)| error / swing).fold(0.0, f64::max);
    let unseen = if pass.jumps > 0 { UNSEEN_ERROR } else { 0.0 };
    let error = CORRECTED_SHARE * (of_cells + pass.state_error) + unseen;
    let summary = FastForward { error, jumps: pass.jumps, ..Default::default() };
    let mut attempt = pass.ledger.finish(pass.bench, &cells, summary)?;
    if pass.jumps == 0 {
        attempt.notes.push(Note::new("nothing could be skipped, so it ran straight through").about(&setup.deck.name));
    }
    Ok((attempt, ranges))
}

impl Pass<'_, '_, '_> {
    /// Lets ngspice run until a jump is worth making, and then jumps for as long as that lasts.
    fn simulate(&mut self, from: Snapshot, not_before: f64) -> Result<Landing, Stop> {
        let (channels, stop, mut cells) = (self.channels, self.bench.stop_time(), from.cells.clone());
        let mut stretch = Stretch::new(self.bench, channels, &from, stop - from.time, f64::MAX)?;
        let (mut settling, mut means) = (Settling::new(channels), Vec::new());
        let (mut fresh, mut fresh_windows) = (Settling::new(channels), 0);
        let mut next_event = self.bench.inventory.next_event(from.time);
        // The time and the number of points at which the circuit was last disturbed or found settled.
        let (mut since, mut points_before) = (from.time, 0);
        while stretch.next_period(self.bench, &mut cells)? {
            let time = stretch.start + stretch.period().time;
            channels.write_means(stretch.period(), &mut means);
            self.ledger.push(time, &means, &cells)?;
            if stretch.time() >= next_event {
                next_event = self.bench.inventory.next_event(stretch.time());
                settling.restart();
                (since, points_before) = (stretch.time(), stretch.points);
                continue;
            }
            let windows = (stretch.points - points_before) / POINTS_PER_FRESH_WINDOW;
            if std::mem::replace(&mut fresh_windows, windows) != windows {
                fresh.restart();
            }
            let is_due = settling.push(time, stretch.period(), &means);
            let is_fresh_due = windows > 0 && fresh.push(time, stretch.period(), &means);
            if !(is_due || is_fresh_due) {
                continue;
            }
            let points = (stretch.points - points_before) as f64;
            let points_left = points * (stop - time) / (stretch.time() - since);
            let tolerances = self.tolerances(time, &means, &cells);
            let scales = self.scales(&tolerances, vec![0.0; channels.width()], FIRST_MOVE * stop, false);
            let mut verdict = if is_due { settling.verdict(&scales) } else { None };
            if verdict.is_none() && is_fresh_due {
                verdict = fresh.verdict(&scales);
                if verdict.is_some() {
                    std::mem::swap(&mut settling, &mut fresh);
                }
            }
            let Some(measurement) = verdict else {
                if points.min(points_left) > MAX_UNSETTLED_POINTS {
                    return Err(self.never_settles(settling.restless, since).into());
                }
                continue;
            };
            let length = stretch.time() - since;
            self.longest_settling = self.longest_settling.max(length);
            self.probe_length = length.min(settling.shortest_length());
            let position = Position { time: stretch.time(), cells: cells.clone(), values: Vec::new() };
            let (snapshot, currents) = (stretch.snapshot(self.bench), stretch.currents(channels));
            let mut base = Base::new(position, Probe { measurement, snapshot, currents, length }, &[], channels);
            base.position.values =
                [&base.means_at_snapshot[..], &base.latest().drifts[channels.states.clone()]].concat();
            let first = self.longest_move(&base, &tolerances, FIRST_MOVE).max(2.0 * WORTHWHILE * self.probe_length);
            if time >= not_before && points_left > FEW_POINTS && self.end_of_jump(&base, first, &tolerances).is_some() {
                drop(stretch);
                return self.jump_on(base, first);
            }
            settling.restart();
            (since, points_before) = (stretch.time(), stretch.points);
        }
        Ok(Landing::End(cells))
    }

    fn never_settles(&self, restless: usize, since: f64) -> Error {
        let (deck, since) = (self.bench.setup.deck, scspice_common::units::engineering(since, "s"));
        let problem = format!("from {since} on never settles into a pattern, so the run cannot be fast-forwarded");
        match restless.checked_sub(self.channels.states.start).map(|j| &self.bench.inventory.states[j].card) {
            Some(card) => card.error(format!("{}: its mean {problem}", card.label())).into(),
            None => {
                Diagnostic::new(format!("the mean current of {} {problem}", deck.cells[restless / cell::COUNT].path))
                    .into()
            }
        }
    }

    /// Jumps from a base until something happens that ngspice must see.
    fn jump_on(&mut self, mut base: Base, mut wanted: f64) -> Result<Landing, Stop> {
        self.sensitivity = Sensitivity::default();
        let (mut not_before, mut failures) = (0.0, 0);
        while base.position.time < self.bench.stop_time() {
            let tolerances = self.tolerances(base.position.time, &base.position.values, &base.position.cells);
            let Some(end) = self.end_of_jump(&base, wanted, &tolerances) else {
                return Ok(Landing::Simulate(base.snapshot_at(&base.position, self.bench)?.into(), not_before));
            };
            let (length, order) = (end - base.position.time, base.measurements.len() as f64);
            let (next, ratio) = self.jump(&base, end, &tolerances)?;
            let growth = 0.85 * ratio.powf(-1.0 / (order + 1.0));
            if let Some(next) = next {
                // A jump that an event cut short says nothing against a longer one.
                wanted =
                    (length * growth.min(if failures > 0 { 1.0 } else { MAX_GROWTH })).max(wanted.min(length * growth));
                (base, failures) = (next, 0);
                continue;
            }
            (wanted, not_before, failures) = (length * growth.clamp(0.25, 0.6), end, failures + 1);
            if failures >= 2 && base.measurements.len() > 1 {
                // The measurements may lie on both sides of a change of mode.
                base.measurements.remove(0);
            }
        }
        Ok(Landing::End(base.position.cells))
    }

    /// Tries a jump to the time `end`. Returns the base there if it is exact enough, and its error over what is allowed.
    fn jump(&mut self, base: &Base, end: f64, tolerances: &Tolerances) -> Result<(Option<Base>, f64), Stop> {
        let history = Vec::from_iter(&base.measurements);
        let mut before_end = base.position.clone();
        let sensitivity = self.sensitivity.clone();
        let mut previous = base.position.clone();
        let predicted = self.projection(base, &history, &sensitivity, tolerances).advance(
            &base.position,
            end,
            &mut |position| {
                before_end = std::mem::replace(&mut previous, position.clone());
                Ok(())
            },
        )?;
        let trend = |k: usize| (predicted.values[k] - before_end.values[k]) / (predicted.time - before_end.time);
        let scales = self.scales(
            tolerances,
            (0..self.channels.width()).map(trend).collect(),
            (end - base.position.time).max(1e-3 * self.bench.stop_time()),
            true,
        );
        let current = |k: usize| {
            let k = Channels::of_cell(k, cell::CURRENT);
            [
                predicted.values[k],
                tolerances.of_mean(k, predicted.values[k]).max(10.0 * scales.currents[k / cell::COUNT]),
            ]
        };
        let mut trial = Trial {
            longest: (PATIENCE * self.probe_length).max(4.0 * self.longest_settling),
            shortest: self.probe_length,
            are_carried: base.are_carried.clone(),
            held_from: self.bench.inventory.next_event(base.position.time),
            currents: (0..self.channels.cell_count).map(current).collect(),
            scales,
        };
        let start = base.snapshot_at(&predicted, self.bench)?;
        let probe = match trial.run(self.bench, &start)? {
            Ok(probe) => probe,
            Err(ratio) => return Ok((None, ratio)),
        };
        // A nudge moves the currents on purpose.
        trial.currents.clear();
        self.probe_length = (self.probe_length * probe.length).sqrt();
        self.tries += 1;

        let mut miss = self.miss(base, &predicted, &probe.measurement, &sensitivity, tolerances)?;
        let unknowns = self.unknowns(base, &probe.measurement);
        let needs_proof = miss.ratio <= 1.0 && miss.undamped_ratio > 1.0 && !sensitivity.unknowns.is_empty();
        let jumps_left = (self.bench.stop_time() - end) / (end - base.position.time);
        let may_pay = (0.2..=1.0).contains(&miss.ratio)
            && jumps_left > 4.0 * (unknowns.len() + 2) as f64
            && self.tries >= self.tries_between_sensitivities + unknowns.len();
        if (needs_proof || may_pay) && unknowns.len() <= MAX_UNKNOWNS {
            let fresh = jump::sensitivity(self.bench, (&start, &probe.measurement), &unknowns, tolerances, &trial)?;
            if needs_proof {
                miss = self.miss(base, &predicted, &probe.measurement, &fresh, tolerances)?;
            } else {
                (self.tries, self.tries_between_sensitivities) = (0, 2 * self.tries_between_sensitivities);
            }
            self.sensitivity = fresh;
        }
        if miss.ratio > 1.0 {
            let state = miss.worst.checked_sub(self.channels.states.start).map(|j| &self.bench.inventory.states[j]);
            if let Some(card) = state.filter(|state| !state.is_settable).map(|state| &state.card) {
                let problem =
                    "it is slow and its value follows the circuit, so the run cannot be fast-forwarded; give it `Q=`";
                return Err(Error::from(card.error(format!("{}: {problem}", card.label()))).into());
            }
            return Ok((None, miss.ratio));
        }
        let ratio = if miss.follower_ratio > 1.0 { 1.0 } else { miss.ratio };
        let used = if needs_proof { self.sensitivity.clone() } else { sensitivity };
        Ok((Some(self.accept(base, end, probe, miss, &used, tolerances)?), ratio))
    }

    /// Goes over a jump once more with what was measured at its end, and records that.
    fn accept(
        &mut self,
        base: &Base,
        end: f64,
        probe: Probe,
        miss: Miss,
        sensitivity: &Sensitivity,
        tolerances: &Tolerances,
    ) -> Result<Base, Stop> {
        let history = with_latest(base, &probe.measurement);
        let corrector = self.projection(base, &history, sensitivity, tolerances);
        let ledger = &mut self.ledger;
        let mut position =
            corrector.advance(&base.position, end, &mut |at| ledger.push(at.time, &at.values, &at.cells))?;
        self.jumps += 1;
        self.state_error += miss.state_error;
        self.cell_errors.iter_mut().zip(miss.cell_errors).for_each(|(sum, error)| *sum += error);
        // A state that follows the others is where they put it, whatever its drift was taken to be.
        for &j in &miss.followers {
            let k = self.channels.states.start + j;
            position.values[k] =
                probe.measurement.means[k] - probe.measurement.drifts[k] * (probe.measurement.time - end);
        }
        let mut next = Base::new(position, probe, &base.measurements, self.channels);
        miss.followers.iter().for_each(|&j| next.are_carried[j] = false);
        let has_ended = |unknown: &Unknown| matches!(*unknown, Unknown::State(j) if !next.are_carried[j]);
        if self.sensitivity.unknowns.iter().any(has_ended) {
            self.sensitivity = Sensitivity::default();
        }
        Ok(next)
    }

    fn miss(
        &self,
        base: &Base,
        predicted: &Position,
        found: &Measurement,
        sensitivity: &Sensitivity,
        tolerances: &Tolerances,
    ) -> Result<Miss, Stop> {
        let (before, after) = (Vec::from_iter(&base.measurements), with_latest(base, found));
        let corrector = self.projection(base, &after, sensitivity, tolerances);
        let corrected = corrector.advance(&base.position, predicted.time, &mut |_| Ok(()))?;
        Ok(jump::miss(
            base,
            &self.projection(base, &before, sensitivity, tolerances),
            [predicted, &corrected],
            found,
            tolerances,
        ))
    }

    /// The cells, and the states that drift on their own at both ends of a jump.
    fn unknowns(&self, base: &Base, found: &Measurement) -> Vec<Unknown> {
        let is_slow = |&j: &usize| base.are_carried[j] && found.are_steady[self.channels.states.start + j];
        let states = (0..base.are_carried.len()).filter(is_slow).map(Unknown::State);
        (0..self.channels.cell_count).map(Unknown::Cell).chain(states).collect()
    }
}

impl<'p> Pass<'p, '_, '_> {
    fn projection<'a>(
        &self,
        base: &'a Base,
        measurements: &'a [&'a Measurement],
        sensitivity: &'a Sensitivity,
        tolerances: &'a Tolerances,
    ) -> Projection<'a>
    where
        'p: 'a,
    {
        Projection {
            channels: self.channels,
            measurements,
            sensitivity,
            are_carried: &base.are_carried,
            resistances: &tolerances.resistances,
        }
    }
}

/// The measurements that correct a jump: the one at its end, and the last before it.
fn with_latest<'a>(base: &'a Base, found: &'a Measurement) -> Vec<&'a Measurement> {
    base.measurements[base.measurements.len().saturating_sub(HISTORY - 1)..].iter().chain([found]).collect()
}
