//! The stretch after a jump, which runs until the circuit's means have settled.

use super::channels::{Channels, cell};
use super::settling::{Measurement, Scales, Settling};
use super::stretch::{Bench, Snapshot, Stretch};
use crate::attempt::Stop;
use scspice_common::Error;

/// A current that stays this many times as far off as it may is not waited for.
const SURE_MISS: f64 = 2.0;
/// A state that still moves is first sent on by this many lengths of the stretch.
const FIRST_HASTE: f64 = 10.0;
/// It is never sent on by more than this share of its size, or of itself towards zero.
const LARGEST_SHIFT: f64 = 0.4;
const MAX_RESTARTS: usize = 8;
/// It follows the others if a jump lasts this many of its time constants. Otherwise it is slow.
const TIME_CONSTANTS_PER_JUMP: f64 = 5.0;
/// This share of what the secant adds to a current counts as its error.
const UNEXPLAINED: f64 = 0.3;

/// A stretch that settled.
pub struct Probe {
    pub measurement: Measurement,
    pub snapshot: Snapshot,
    pub currents: Vec<f64>,
    /// How long it ran, in s.
    pub length: f64,
}

/// A probe, or else by how many times what is allowed the jump has missed.
type Found = Result<Probe, f64>;

/// How the stretch after a jump is run.
pub struct Trial {
    pub scales: Scales,
    /// It is given up after this long, in s.
    pub longest: f64,
    /// It has no event from this time on, in s.
    pub held_from: f64,
    /// Each cell's predicted current in A, and by how much it may miss that.
    pub currents: Vec<[f64; 2]>,
    /// From this long on, in s, it is given up if it is sure to miss.
    pub shortest: f64,
    /// For each state, whether it was carried over the jump.
    pub are_carried: Vec<bool>,
}

impl Trial {
    pub fn run(&self, bench: &mut Bench, from: &Snapshot) -> Result<Found, Stop> {
        match self.hasten(bench, from) {
            // A jump too far may leave the circuit where it has no solution.
            Err(Stop::NoSolution(_)) => Ok(Err(f64::MAX)),
            other => other,
        }
    }

    /// Finds where the states settle that are too slow to wait for, such as a control loop's, by the secant method.
    fn hasten(&self, bench: &mut Bench, from: &Snapshot) -> Result<Found, Stop> {
        let channels = bench.channels.clone();
        let first = match self.settle(bench, from)? {
            Ok(probe) => probe,
            missed => return Ok(missed),
        };
        let Some(lead) = self.still_moving(&first.measurement, &channels) else { return Ok(Ok(first)) };
        let excess = |at: &Measurement, k: usize| at.drifts[k] - self.scales.trends[k];
        let moving = |k: usize| if first.measurement.are_steady[k] { excess(&first.measurement, k) } else { 0.0 };
        let mut shifts = Vec::from_iter((0..channels.width()).map(|k| FIRST_HASTE * first.length * moving(k)));
        let mut latest: Option<Probe> = None;
        for _ in 0..MAX_RESTARTS {
            let before = latest.as_ref().unwrap_or(&first);
            let restart = self.shifted(before, from, &shifts, lead, &channels)?;
            let mut probe = match self.settle(bench, &restart)? {
                Ok(probe) => probe,
                missed => return Ok(missed),
            };
            if self.still_moving(&probe.measurement, &channels).is_none() {
                return Ok(Ok(probe));
            }
            // dx/dt = (x∞ − x)/τ, so two drifts at two values give τ and x∞.
            let (old, new) = (&before.measurement, &probe.measurement);
            let moved = new.means[lead] - old.means[lead];
            let time_constant = moved / (excess(old, lead) - excess(new, lead));
            if !(time_constant > 0.0 && TIME_CONSTANTS_PER_JUMP * time_constant < self.scales.jump) {
                return Ok(Ok(first));
            }
            let further = excess(new, lead) * time_constant / moved;
            shifts = new.means.iter().zip(&old.means).map(|(new, old)| further * (new - old)).collect();
            if let Some(errors) = self.current_errors(new, &shifts, lead, &channels) {
                let measurement = &mut probe.measurement;
                for (k, shift) in shifts.iter().enumerate() {
                    measurement.means[k] += shift;
                    measurement.remainders[k] += shift;
                    measurement.are_steady[k] &=
                        channels.states.contains(&k) && self.are_carried[k - channels.states.start];
                }
                measurement.current_errors = errors;
                return Ok(Ok(probe));
            }
            latest = Some(probe);
        }
        Ok(Err(f64::MAX))
    }

    /// Of the states that were not carried and yet drift, the position among the means of the one that drifts most.
    fn still_moving(&self, measurement: &Measurement, channels: &Channels) -> Option<usize> {
        let states = channels.states.clone().zip(&self.scales.states).zip(&self.are_carried);
        let candidates = states.filter(|&((k, _), &is_carried)| measurement.are_steady[k] && !is_carried);
        let shares = candidates
            .map(|((k, size), _)| (k, (measurement.drifts[k] - self.scales.trends[k]).abs() * self.scales.jump / size));
        shares.filter(|&(_, share)| share > self.scales.share).max_by(|a, b| a.1.total_cmp(&b.1)).map(|(k, _)| k)
    }

    /// Each current's error once `shifts` are added to the means, if they are small enough for that.
    fn current_errors(
        &self,
        measurement: &Measurement,
        shifts: &[f64],
        lead: usize,
        channels: &Channels,
    ) -> Option<Vec<f64>> {
        let error = |(index, &least): (usize, &f64)| {
            let k = Channels::of_cell(index, cell::CURRENT);
            let error = UNEXPLAINED * shifts[k].abs();
            (error <= least.max(self.scales.share * measurement.means[k].abs()))
                .then_some(error + measurement.current_errors[index])
        };
        let is_near = shifts[lead].abs() <= 0.25 * LARGEST_SHIFT * self.scales.states[lead - channels.states.start];
        self.scales.currents.iter().enumerate().map(error).collect::<Option<_>>().filter(|_| is_near)
    }

    /// The end of a probe with its states shifted, and with the cells of `from`.
    fn shifted(
        &self,
        probe: &Probe,
        from: &Snapshot,
        shifts: &[f64],
        lead: usize,
        channels: &Channels,
    ) -> Result<Snapshot, Error> {
        let (value, size) = (probe.measurement.means[lead], self.scales.states[lead - channels.states.start]);
        let room = if value * shifts[lead] < 0.0 { value.abs().max(0.05 * size) } else { size };
        let share = (LARGEST_SHIFT * room / shifts[lead].abs()).min(1.0);
        let mut snapshot = Snapshot { cells: from.cells.clone(), ..probe.snapshot.clone() };
        let states = snapshot.states.iter_mut().flatten().zip(&shifts[channels.states.clone()]);
        for ((state, shift), _) in states.zip(&self.are_carried).filter(|(_, is_carried)| !**is_carried) {
            *state += share * shift;
        }
        for (coupling, &current) in snapshot.cells.iter_mut().zip(&probe.currents) {
            coupling.accept(from.time, current)?;
        }
        Ok(snapshot)
    }

    fn settle(&self, bench: &mut Bench, from: &Snapshot) -> Result<Found, Stop> {
        let channels = bench.channels.clone();
        let mut stretch = Stretch::new(bench, &channels, from, self.longest, self.held_from)?;
        let (mut settling, mut means) = (Settling::new(&channels), Vec::new());
        while stretch.next_period(bench, &mut [])? {
            channels.write_means(stretch.period(), &mut means);
            if !settling.push(stretch.start + stretch.period().time, stretch.period(), &means) {
                continue;
            }
            let length = stretch.time() - from.time;
            if let Some(measurement) = settling.verdict(&self.scales) {
                let (snapshot, currents) = (stretch.snapshot(bench), stretch.currents(&channels));
                return Ok(Ok(Probe { measurement, length, snapshot, currents }));
            }
            for (k, &[expected, allowed]) in self.currents.iter().enumerate().filter(|_| length > self.shortest) {
                let gap = settling.lasting_gap(Channels::of_cell(k, cell::CURRENT), expected);
                if let Some(gap) = gap.filter(|&gap| gap > SURE_MISS * allowed) {
                    return Ok(Err(gap / allowed));
                }
            }
        }
        Ok(Err(f64::MAX))
    }
}
