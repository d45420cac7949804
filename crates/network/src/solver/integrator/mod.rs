//! A network's state, and single steps of it.

mod control;

use super::cell::Thevenin;
use super::plant::{Drive, Plant, Start};
use super::stuck::Stuck;
use super::tableau::{DIAGONAL, NODES, STAGES, TABLEAU};
use super::tally::{Ageing, Tally};
use crate::{Bank, Network};

/// The error allowed in one step, as a fraction of how far the voltage has moved in the run.
pub const DEFAULT_ACCURACY: f64 = 1e-5;

/// The diagonal of Alexander's two-stage L-stable method, 1 − 1/√2.
const LEAP_DIAGONAL: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

/// The pins, and the highest cell behind them.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Port {
    pub voltage: f64,
    pub current: f64,
    pub highest: (usize, f64),
    /// In °C.
    pub hottest: f64,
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
