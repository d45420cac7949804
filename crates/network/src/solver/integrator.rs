//! Time stepping with error control.

use super::cell::Thevenin;
use super::plant::{Drive, Plant, Start};
use super::step::Stop;
use super::stuck::Stuck;
use super::tableau::{DIAGONAL, EMBEDDED, NODES, STAGES, TABLEAU, WEIGHTS};
use super::tally::{Ageing, Tally};
use crate::{Bank, Network};

/// The error allowed in one step, as a fraction of how far the voltage has moved in the run.
pub const DEFAULT_ACCURACY: f64 = 1e-5;

/// The diagonal of Alexander's two-stage L-stable method, 1 − 1/√2.
const LEAP_DIAGONAL: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// A mode too fast for a step shows in the error estimate with a seventh of its size.
const HIDDEN: f64 = 10.0;

/// The pins, and the highest cell behind them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Port {
    pub voltage: f64,
    pub current: f64,
    pub highest: (usize, f64),
    /// In °C.
    pub hottest: f64,
}

enum Glided {
    There,
    /// The way may hold an extreme, which only steps that follow every transient will find.
    NearAnExtreme,
    Not,
}

/// A network in time.
///
/// The method is ESDIRK4(3)6L\[2\]SA (Kennedy and Carpenter 2003, doi:10.1016/S0168-9274(02)00138-1): fourth order and
/// L-stable, with a third-order error estimate. The states are charges, so no step size makes them drift. The series
/// inductance only adds L·di/dt along a current ramp.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(super) plant: Plant,
    states: Vec<f64>,
    history: Vec<f64>,
    slopes: [Vec<f64>; STAGES],
    /// Scratch for the error estimate.
    deviation: [Vec<f64>; 2],
    time: f64,
    drive: Drive,
    /// Of the drive's current or power, per second.
    pub(super) ramp: f64,
    pub(super) port: Port,
    pub(super) next_step: f64,
    accuracy: f64,
    /// The lowest and highest voltage so far, and the least swing that tolerances are scaled by.
    seen: (f64, f64),
    least_swing: f64,
    instant_resistance: f64,
    attempts: u64,
    /// Whether a glide has left the slopes behind.
    is_stale: bool,
    heats: bool,
    tally: Option<Box<Tally>>,
}

impl Solver {
    /// A settled bank at rest. The network must have its ambient, or be held at one temperature.
    pub fn new(network: &Network, bank: &Bank, start: Start, accuracy: f64) -> Self {
        let mut states = Vec::new();
        let plant = Plant::new(network, bank, start, &mut states);
        let mut solver = Self {
            plant,
            history: states.clone(),
            slopes: std::array::from_fn(|_| states.clone()),
            deviation: std::array::from_fn(|_| states.clone()),
            states,
            time: 0.0,
            drive: Drive::Current(0.0),
            ramp: 0.0,
            port: Port::default(),
            next_step: f64::INFINITY,
            accuracy,
            seen: (start.voltage, start.voltage),
            least_swing: 1e-7 * (network.rated_voltage * bank.series as f64).max(start.voltage.abs()),
            instant_resistance: network.instant_resistance(network.span.at(0.5)) * bank.series as f64
                / bank.parallel as f64,
            attempts: 0,
            is_stale: false,
            heats: network.thermal.is_some(),
            tally: None,
        };
        // A current cannot be refused.
        solver.port = solver.solve_now(solver.drive).unwrap_or_default();
        solver
    }

    /// In s.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// Across the pins, in V.
    pub fn voltage(&self) -> f64 {
        let inductive = if let Drive::Current(_) = self.drive { self.plant.inductance * self.ramp } else { 0.0 };
        self.port.voltage + inductive
    }

    /// Across the pins less the series inductance, in V.
    pub fn voltage_behind_inductance(&self) -> f64 {
        self.port.voltage
    }

    /// Into the plus pin, in A.
    pub fn current(&self) -> f64 {
        self.port.current
    }

    /// The series inductance, in H.
    pub fn inductance(&self) -> f64 {
        self.plant.inductance
    }

    /// Across each distinct cell, in V.
    pub fn cell_voltages(&self) -> impl Iterator<Item = f64> {
        let only = (self.plant.cells.len() == 1).then_some(self.port.voltage);
        self.plant.cells.iter().map(move |cell| only.unwrap_or(cell.settled))
    }

    /// The highest of those.
    pub fn highest_cell_voltage(&self) -> f64 {
        self.port.highest.1
    }

    /// Of each distinct cell, in °C; none if they do not heat.
    pub fn temperatures(&self) -> impl Iterator<Item = f64> {
        self.plant.cells.iter().map_while(|cell| cell.temperatures()).map(|[_, now]| now)
    }

    /// Makes each distinct cell start this many K above its ambient.
    pub fn preheat(&mut self, rises: &[f64]) -> Result<(), Stuck> {
        self.plant.preheat(rises, &mut self.states);
        self.refresh()
    }

    /// Keeps a [`Tally`] from now on, which takes more steps.
    pub fn keep_tally(&mut self, ageing: Option<Ageing>) -> Result<(), Stuck> {
        self.tally = Some(Tally::new(self.port, self.plant.cells.len(), ageing).into());
        self.refresh()
    }

    /// The tally, if one is kept.
    pub fn tally(&self) -> Option<&Tally> {
        self.tally.as_deref()
    }

    /// Steps tried so far, rejected ones too.
    pub fn attempts(&self) -> u64 {
        self.attempts
    }

    /// Changes the drive now. Its current or power then moves by `ramp` each second.
    pub fn apply(&mut self, drive: Drive, ramp: f64) -> Result<(), Stuck> {
        if drive != self.drive {
            self.port = self.solve_now(drive).ok_or_else(|| self.stuck(drive))?;
            self.drive = drive;
            self.plant.keep_solution();
            self.note_voltage();
        }
        self.ramp = ramp;
        Ok(())
    }

    /// Follows a straight line from the present current to `current` at `time`; at the present time, jumps to it.
    pub fn follow(&mut self, time: f64, current: f64) -> Result<(), Stuck> {
        let length = time - self.time;
        if length <= 0.0 {
            return self.apply(Drive::Current(current), 0.0);
        }
        self.apply(Drive::Current(self.port.current), (current - self.port.current) / length)?;
        self.run_to(time)?;
        self.arrive(Drive::Current(current));
        Ok(())
    }

    /// Like [`Solver::follow`], in one step with no error control, so the result is smooth in every value.
    pub fn stride(&mut self, time: f64, current: f64) -> Result<(), Stuck> {
        let length = time - self.time;
        if length > 0.0 {
            self.apply(Drive::Current(self.port.current), (current - self.port.current) / length)?;
            if let Some(port) = self.attempt(length) {
                self.commit(length, port);
                self.time = time;
                self.arrive(Drive::Current(current));
                return Ok(());
            }
        }
        self.follow(time, current)
    }

    /// Like [`Solver::apply`] and a run to `time`, in one second-order step with no error control (Alexander 1977,
    /// doi:10.1137/0714068). It takes a sixth of the work of a stride, which suits a fit's many trials.
    pub fn leap(&mut self, drive: Drive, ramp: f64, time: f64) -> Result<(), Stuck> {
        let length = time - self.time;
        let span = LEAP_DIAGONAL * length;
        self.history.copy_from_slice(&self.states);
        let end = self.solve(drive.moved(ramp * span), span, 1, 0.0).and_then(|_| {
            self.history.iter_mut().zip(&self.slopes[1]).for_each(|(sum, slope)| *sum += (length - span) * slope);
            self.solve(drive.moved(ramp * length), span, 0, 1.0 / LEAP_DIAGONAL)
        });
        let Some(port) = end else { return Err(Stuck::Overflow { time: self.time }) };
        for ((state, history), slope) in self.states.iter_mut().zip(&self.history).zip(&self.slopes[0]) {
            *state = history + span * slope;
        }
        self.plant.keep_solution();
        (self.time, self.port, self.drive, self.ramp) = (time, port, drive.moved(ramp * length), ramp);
        self.note_voltage();
        Ok(())
    }

    /// Runs on to `time` under the present drive.
    pub fn run_to(&mut self, time: f64) -> Result<(), Stuck> {
        while self.time < time {
            self.step(time, false, &[])?;
        }
        Ok(())
    }

    /// Sets the clock to zero and keeps the state. Errors are then held to `accuracy` of at least `swing` V.
    pub fn restart(&mut self, accuracy: f64, swing: f64) {
        (self.time, self.accuracy, self.least_swing) = (0.0, accuracy, swing.max(self.least_swing));
        self.seen = (self.port.voltage, self.port.voltage);
    }

    /// Raises every capacitor but the redox one by the same voltage, which leaves the flows between them as they are.
    pub fn raise(&mut self, voltage: f64) -> Result<(), Stuck> {
        self.plant.raise(voltage, &mut self.states);
        self.refresh()
    }

    /// Goes on with the same charges in a network of the same form, such as the same one at another temperature.
    pub fn replace(&mut self, network: &Network, bank: &Bank) -> Result<(), Stuck> {
        let start = Start { voltage: self.port.voltage, redox_voltage: 0.0 };
        self.plant = Plant::new(network, bank, start, &mut Vec::new());
        self.refresh()
    }

    /// Finds every voltage and current anew from the charges.
    fn refresh(&mut self) -> Result<(), Stuck> {
        self.port = self.solve_now(self.drive).ok_or_else(|| self.stuck(self.drive))?;
        self.plant.keep_solution();
        Ok(())
    }

    /// The energy in the capacitors, in J.
    pub fn stored_energy(&self) -> f64 {
        self.plant.energy(&self.states)
    }

    /// Replaces the drive at the end of a ramp by the value it has up to rounding, so the next ramp starts unbroken.
    pub(super) fn arrive(&mut self, drive: Drive) {
        self.drive = drive;
        if let Drive::Current(current) = drive {
            self.port.current = current;
        }
    }

    /// Takes one step toward `end`, or to where one of `stops` is met, and says which.
    ///
    /// With `resolve` the step's own end is accurate. Without, only `end` and the stops are: an error that will have
    /// died away by then is allowed, which saves following every fast mode after each change of the drive.
    pub(super) fn step(&mut self, end: f64, resolve: bool, stops: &[Stop]) -> Result<Option<usize>, Stuck> {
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

    /// Computes a step without taking it.
    pub(super) fn attempt(&mut self, length: f64) -> Option<Port> {
        if self.is_stale {
            self.refresh().ok()?;
        }
        self.attempts += 1;
        let mut port = self.port;
        for stage in 1..STAGES {
            self.history.copy_from_slice(&self.states);
            for (weight, slopes) in TABLEAU[stage][..stage].iter().zip(&self.slopes) {
                self.history.iter_mut().zip(slopes).for_each(|(sum, slope)| *sum += length * weight * slope);
            }
            let reach = if stage == 1 { 0.0 } else { NODES[stage] / NODES[stage - 1] };
            port = self.solve(self.drive.moved(self.ramp * NODES[stage] * length), DIAGONAL * length, stage, reach)?;
            if let Some(tally) = &mut self.tally {
                tally.observe(
                    stage,
                    Port { highest: self.plant.highest(), hottest: self.plant.hottest(), ..port },
                    &self.plant,
                );
            }
        }
        self.plant.cells.iter_mut().for_each(super::cell::Cell::hold);
        Some(Port { highest: self.plant.highest(), hottest: self.plant.hottest(), ..port })
    }

    /// Takes the step last attempted.
    pub(super) fn commit(&mut self, length: f64, port: Port) {
        self.slopes.swap(0, STAGES - 1);
        for ((state, history), slope) in self.states.iter_mut().zip(&self.history).zip(&self.slopes[0]) {
            *state = history + DIAGONAL * length * slope;
        }
        self.plant.cells.iter_mut().for_each(super::cell::Cell::settle);
        self.tally.iter_mut().for_each(|tally| tally.add_step(length));
        self.drive = self.drive.moved(self.ramp * length);
        (self.time, self.port) = (self.time + length, port);
        self.note_voltage();
    }

    fn note_voltage(&mut self) {
        self.seen = (self.seen.0.min(self.port.voltage), self.seen.1.max(self.port.voltage));
        self.tally.iter_mut().for_each(|tally| tally.reach(self.time, self.port));
    }

    fn solve_now(&mut self, drive: Drive) -> Option<Port> {
        self.history.copy_from_slice(&self.states);
        let port = self.solve(drive, 0.0, 0, 0.0)?;
        let port = Port { highest: self.plant.highest(), hottest: self.plant.hottest(), ..port };
        self.tally.iter_mut().for_each(|tally| tally.observe(0, port, &self.plant));
        self.is_stale = false;
        Some(port)
    }

    /// Newton's method on x = history + span·dx/dt.
    #[inline]
    fn solve(&mut self, drive: Drive, span: f64, stage: usize, mut reach: f64) -> Option<Port> {
        for _ in 0..12 {
            self.plant.linearise(reach);
            let source = self.plant.reduce(span, &self.history, 1.0);
            let current = drive.current(source)?;
            let port = Port { voltage: source.emf + source.resistance * current, current, ..self.port };
            if !port.voltage.is_finite() {
                return None;
            }
            self.plant.expand(port.voltage, current, &self.history, &mut self.slopes[stage]);
            if self.plant.defect() <= 0.3 * self.tolerance(&port) {
                return Some(port);
            }
            reach = 1.0;
        }
        None
    }

    /// In V.
    #[inline]
    fn tolerance(&self, port: &Port) -> f64 {
        let mut swing = self.seen.1.max(port.voltage) - self.seen.0.min(port.voltage);
        // Under a voltage source it is the current that people watch, far down its decay.
        if let Some(resistance) = self.drive.as_a_source(port.voltage) {
            swing = swing.min(3.0 * port.current.abs() * (self.instant_resistance + resistance));
        }
        self.accuracy * swing.max(self.least_swing) + 1e-14 * port.voltage.abs()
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

    fn stuck(&mut self, drive: Drive) -> Stuck {
        self.plant.linearise(0.0);
        let Thevenin { emf, resistance } = self.plant.reduce(0.0, &self.states, 1.0);
        let most = emf.max(0.0).powi(2) / (4.0 * resistance);
        match drive {
            Drive::Power(power) if power < 0.0 && most > -0.99 * power => {
                Stuck::Collapse { time: self.time, asked: -power, voltage: self.port.voltage }
            }
            Drive::Power(power) if power < 0.0 => Stuck::Power { time: self.time, asked: -power, most },
            _ => Stuck::Overflow { time: self.time },
        }
    }
}
