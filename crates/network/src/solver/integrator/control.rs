//! How long a step may be, and where it must end.

use super::{Port, Solver};
use crate::solver::tableau::{EMBEDDED, WEIGHTS};
use crate::solver::{Drive, Stop, Stuck, Tally};

/// A mode too fast for a step shows in the error estimate with a seventh of its size.
const HIDDEN: f64 = 10.0;

enum Glided {
    There,
    /// The way may hold an extreme, which only steps that follow every transient will find.
    NearAnExtreme,
    Not,
}

impl Solver {
    /// Takes one step toward `end`, or to where one of `stops` is met, and says which.
    ///
    /// With `resolve` the step's own end is accurate. Without, only `end` and the stops are: an error that will have
    /// died away by then is allowed, which saves following every fast mode after each change of the drive.
    pub(in crate::solver) fn step(&mut self, end: f64, resolve: bool, stops: &[Stop]) -> Result<Option<usize>, Stuck> {
        let charger = self.drive;
        let Drive::Limited { current, power, voltage } = charger else { return self.smooth_step(end, resolve, stops) };
        if self.port.voltage >= voltage || charger.as_a_source(self.port.voltage).is_some() {
            return self.smooth_step(end, resolve, stops);
        }
        // The error estimate can miss the corner where a charger meets its voltage, so the step ends there.
        self.drive = Drive::Limited { current, power, voltage: f64::MAX };
        let met = self.smooth_step(end, resolve, &[&[Stop::Above(voltage)], stops].concat());
        self.drive = charger;
        Ok(met?.and_then(|k| k.checked_sub(1)))
    }

    fn smooth_step(&mut self, end: f64, resolve: bool, stops: &[Stop]) -> Result<Option<usize>, Stuck> {
        let resolve = resolve
            || self.heats
            || match self.glide(end, stops) {
                Glided::There => return Ok(None),
                Glided::NearAnExtreme => true,
                Glided::Not => false,
            };
        let mut cut = None;
        let remaining = end - self.time;
        let shortest = (4.0 * f64::EPSILON * self.time).max(1e-18);
        loop {
            let pieces = (remaining / self.next_step.max(shortest) - 0.05).ceil().max(1.0);
            let even = if pieces < 1e6 { remaining / pieces } else { self.next_step.max(shortest) };
            let length = cut.take().unwrap_or(even);
            let Some(mut port) = self.attempt(length) else {
                if length <= shortest.max(1e-10 * self.time) {
                    return Err(self.stuck(self.drive));
                }
                self.next_step = 0.25 * length;
                continue;
            };
            let mut horizon = if resolve { 0.0 } else { remaining - length };
            for stop in stops {
                let (before, after) = (stop.gap(&self.port), stop.gap(&port));
                horizon = horizon.min(0.3 * length * after.max(0.0) / (before - after).abs().max(1e-300));
            }
            let tolerance = self.tolerance(&port);
            let error = self.share_of_tolerance(length, horizon, tolerance);
            let growth = (0.9 / error.sqrt().sqrt()).clamp(0.1, 6.0);
            if error > 1.0 && length > 2.0 * shortest {
                self.next_step = length * growth;
                continue;
            }
            let turn = self.tally.as_ref().and_then(|tally| tally.turning_point(stops, 2.0 * tolerance));
            if let Some(share) = turn.filter(|_| length > 1e3 * shortest) {
                cut = Some(share * length);
                continue;
            }
            // A step cut short by `end` says nothing against a longer one.
            self.next_step = (length * growth).max(if growth > 1.0 && pieces == 1.0 { self.next_step } else { 0.0 });
            let (mut length, mut met) = (length, None);
            for (k, stop) in stops.iter().enumerate() {
                if stop.gap(&port) <= 0.0 {
                    (length, port) = self.locate(stop, length, port)?;
                    met = Some(k);
                }
            }
            self.commit(length, port);
            if length == remaining {
                self.time = end;
            }
            return Ok(met);
        }
    }

    /// Goes to `end` at once, if the states have a closed form and nothing on the way needs finding.
    fn glide(&mut self, end: f64, stops: &[Stop]) -> Glided {
        let (length, Drive::Current(current), [cell]) = (end - self.time, self.drive, &mut self.plant.cells[..]) else {
            return Glided::Not;
        };
        let Some(sections) =
            cell.sealed_sections().filter(|_| !self.tally.as_ref().is_some_and(|own| own.follows_wear()))
        else {
            return Glided::Not;
        };
        self.history.copy_from_slice(&self.states);
        let (first, last) = (self.port.voltage, current + self.ramp * length);
        let glide = sections.glide(length, [current, self.ramp], first, &mut self.history, &mut self.deviation[0]);
        let at = |voltage: f64| Port { voltage, current: last, highest: (0, voltage), ..self.port };
        let top = first + if current.max(last) > 0.0 { glide.overshoot[0] } else { 0.0 };
        let bottom = first - if current.min(last) < 0.0 { glide.overshoot[1] } else { 0.0 };
        let meets = |voltage: f64| stops.iter().any(|stop| stop.gap(&at(voltage)) <= 0.0);
        let margin = self.accuracy * (self.seen.1 - self.seen.0);
        let passes = |tally: &Tally| {
            top > tally.highest.max(glide.voltage) + margin || bottom < tally.lowest.min(glide.voltage) - margin
        };
        if !(glide.voltage + glide.work).is_finite() || meets(glide.voltage) {
            return Glided::Not;
        } else if meets(top) || meets(bottom) || self.tally.as_deref().is_some_and(passes) {
            return Glided::NearAnExtreme;
        }
        sections.arrive();
        std::mem::swap(&mut self.states, &mut self.history);
        (self.time, self.drive, self.port) = (end, Drive::Current(last), at(glide.voltage));
        (self.attempts, self.is_stale) = (self.attempts + 1, true);
        self.tally.iter_mut().for_each(|tally| tally.add(glide.work, glide.squares));
        self.note_voltage();
        Glided::There
    }

    /// The step length at which a stop is met, by the Illinois method.
    fn locate(&mut self, stop: &Stop, mut length: f64, mut port: Port) -> Result<(f64, Port), Stuck> {
        let (mut short, mut long) = ((0.0, stop.gap(&self.port)), (length, stop.gap(&port)));
        let close = 1e-10 * (short.1 - long.1);
        let mut last_was_short = None;
        for _ in 0..60 {
            if stop.gap(&port).abs() <= close || long.0 - short.0 <= f64::EPSILON * long.0 || short.1 <= 0.0 {
                break;
            }
            length = short.0 + (long.0 - short.0) * short.1 / (short.1 - long.1);
            port = self.attempt(length).ok_or_else(|| self.stuck(self.drive))?;
            let is_short = stop.gap(&port) > 0.0;
            let (moved, kept) = if is_short { (&mut short, &mut long) } else { (&mut long, &mut short) };
            *moved = (length, stop.gap(&port));
            if last_was_short.replace(is_short) == Some(is_short) {
                kept.1 *= 0.5;
            }
        }
        Ok((length, stop.reached(port)))
    }

    /// The last attempt's error over the tolerance. A tally needs what happens within the step too.
    fn share_of_tolerance(&mut self, length: f64, horizon: f64, tolerance: f64) -> f64 {
        let is_held = self.drive.as_a_source(self.port.voltage).is_some();
        if self.tally.is_none() {
            let is_damped = !(is_held && matches!(self.drive, Drive::Limited { .. }));
            return self.error(length, if is_damped { horizon } else { 0.0 }, tolerance) / tolerance;
        }
        let mut error = self.error(length, 0.0, tolerance);
        let is_needed = |tally: &Tally| is_held || tally.may_hide_an_extreme(HIDDEN * error);
        if horizon > 0.0 && error > 0.01 * tolerance && !self.tally().is_some_and(is_needed) {
            error = self.error(length, horizon, tolerance);
        }
        self.tally().map_or(0.0, |tally| tally.error(tolerance, self.instant_resistance)).max(error / tolerance)
    }

    /// The part, in V, of the last attempt's error that is left after `horizon` s.
    fn error(&mut self, length: f64, horizon: f64, tolerance: f64) -> f64 {
        let [deviation, slopes] = &mut self.deviation;
        deviation.fill(0.0);
        for ((exact, embedded), stage) in WEIGHTS.iter().zip(EMBEDDED).zip(&self.slopes) {
            deviation.iter_mut().zip(stage).for_each(|(sum, slope)| *sum += length * (exact - embedded) * slope);
        }
        let drive = match self.drive {
            Drive::Source { resistance, .. } => Drive::Source { voltage: 0.0, resistance },
            _ => Drive::Current(0.0),
        };
        let mut size = self.plant.size(deviation);
        // Backward Euler damps less than the network does, so this errs on the safe side.
        for _ in 0..2 {
            if horizon <= 0.0 || size < 1e-3 * tolerance {
                break;
            }
            let source = self.plant.reduce(0.5 * horizon, deviation, 0.0);
            let current = drive.current(source).unwrap_or(0.0);
            self.plant.expand(source.emf + source.resistance * current, current, deviation, slopes);
            deviation.iter_mut().zip(&*slopes).for_each(|(x, slope)| *x += 0.5 * horizon * slope);
            size = self.plant.size(deviation);
        }
        if size.is_nan() { f64::INFINITY } else { size }
    }
}
