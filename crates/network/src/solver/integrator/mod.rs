//! A network's state, and single steps of it.

mod control;

use super::bank_circuit::BankCircuit;
use super::cell_circuit::CellCircuit;
use super::drive::Drive;
use super::error::SolverError;
use super::implicit::{AT_LAST_SOLUTION, AT_STEP_START, LARGE_SIGNAL, Thevenin};
use super::initial_state::{InitialState, SavedState};
use super::loss::{AUDITED_STEPS, Loss, LossAudit};
use super::port::Port;
use super::statistics::{Ageing, RunStatistics};
use super::supply::{Supplies, currents_into};
use super::tableau::{DIAGONAL, NODES, STAGES, TABLEAU};
use crate::{Bank, CellGroup, Network};
use scspice_cell::Span;

/// The error allowed in one step, as a fraction of how far the voltage has moved in the run.
pub const DEFAULT_ACCURACY: f64 = 1e-5;

/// The diagonal of Alexander's two-stage L-stable method, 1 − 1/√2.
const SDIRK2_DIAGONAL: f64 = 1.0 - std::f64::consts::FRAC_1_SQRT_2;

const MAX_NEWTON_ITERATIONS: usize = 12;
/// A change of the drive takes no time, so there is no step that could be shortened if it did not converge.
const MAX_NEWTON_ITERATIONS_AT_A_JUMP: usize = 60;

/// Where the solution has to be accurate.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ErrorControl {
    /// The end of every step is accurate.
    AtEveryStep,
    /// Only the target time and the stops are accurate. An error that will have died away by then is allowed, which
    /// saves following every fast mode after each change of the drive.
    AtTargetOnly,
}

/// A network in time.
///
/// The method is ESDIRK4(3)6L\[2\]SA (Kennedy and Carpenter 2003, doi:10.1016/S0168-9274(02)00138-1): fourth order and
/// L-stable, with a third-order error estimate. The states are charges, so no step size makes them drift. The series
/// inductance only adds L·di/dt along a current ramp.
#[derive(Clone, Debug)]
pub struct Solver {
    pub(super) circuit: BankCircuit,
    states: Vec<f64>,
    /// The part of a stage's states that earlier stages have fixed.
    history: Vec<f64>,
    /// dx/dt at each stage of the last attempt. Stage 0 is the start of the step.
    slopes: [Vec<f64>; STAGES],
    /// Scratch for the error estimate: the error of each state, and how fast it decays.
    deviation: Vec<f64>,
    deviation_slopes: Vec<f64>,
    time: f64,
    drive: Drive,
    supplies: Supplies,
    /// The rate at which the drive's current, power or voltage changes, in A/s, W/s or V/s.
    pub(super) ramp: f64,
    pub(super) port: Port,
    /// The length of step to attempt next, in s.
    pub(super) next_length: f64,
    accuracy: f64,
    /// The lowest and highest voltage so far, whose difference scales the tolerance.
    voltage_range: Span,
    /// The least swing that the tolerance is scaled by, in V.
    min_swing: f64,
    /// The resistance that a sudden current meets, in Ω.
    instant_resistance: f64,
    attempted_steps: u64,
    /// Whether a closed-form step or a drive that failed has left slopes that are not those of the states.
    has_stale_slopes: bool,
    has_thermal_model: bool,
    statistics: Option<Box<RunStatistics>>,
    audit: Option<LossAudit>,
}

impl Solver {
    /// A settled bank at rest. The network must have its ambient, or be held at one temperature.
    pub fn new(network: &Network, bank: &Bank, initial: InitialState, accuracy: f64) -> Self {
        let mut states = Vec::new();
        let circuit = BankCircuit::new(network, bank, initial, &mut states);
        Self::of_circuit(circuit, states, network, bank, initial, accuracy)
    }

    /// Like [`Solver::new`], where `strings` of equally many groups stand for the bank's cells.
    pub fn of_groups(
        network: &Network,
        bank: &Bank,
        strings: &[Vec<CellGroup>],
        initial: InitialState,
        accuracy: f64,
    ) -> Self {
        let mut states = Vec::new();
        let circuit = BankCircuit::of_groups(network, bank, strings, initial, &mut states);
        let parallel: f64 = strings.iter().map(|groups| groups[0].parallel).sum();
        let mut solver = Self::of_circuit(circuit, states, network, bank, initial, accuracy);
        solver.instant_resistance *= bank.parallel as f64 / parallel;
        solver
    }

    fn of_circuit(
        circuit: BankCircuit,
        states: Vec<f64>,
        network: &Network,
        bank: &Bank,
        initial: InitialState,
        accuracy: f64,
    ) -> Self {
        let mut solver = Self {
            circuit,
            history: states.clone(),
            slopes: std::array::from_fn(|_| states.clone()),
            deviation: states.clone(),
            deviation_slopes: states.clone(),
            states,
            time: 0.0,
            drive: Drive::Current(0.0),
            supplies: [None; 2],
            ramp: 0.0,
            port: Port::default(),
            next_length: f64::INFINITY,
            accuracy,
            voltage_range: Span { low: initial.voltage, high: initial.voltage },
            min_swing: 1e-7 * (network.rated_voltage * bank.series as f64).max(initial.voltage.abs()),
            instant_resistance: network.instant_resistance(network.span.at(0.5)) * bank.series as f64
                / bank.parallel as f64,
            attempted_steps: 0,
            has_stale_slopes: false,
            has_thermal_model: network.thermal.is_some(),
            statistics: None,
            audit: None,
        };
        // A given current always has a solution, unlike a given power.
        solver.port = solver.solve_present(solver.drive).unwrap_or_default();
        solver
    }

    /// The present time, in s.
    pub fn time(&self) -> f64 {
        self.time
    }

    /// The voltage across the pins, in V.
    pub fn voltage(&self) -> f64 {
        let is_imposed = matches!((self.drive, self.supplies), (Drive::Current(_), [None, None]));
        let inductive = if is_imposed { self.circuit.inductance * self.ramp } else { 0.0 };
        self.port.voltage + inductive
    }

    /// The voltage across the pins less that of the series inductance, in V.
    pub fn voltage_behind_inductance(&self) -> f64 {
        self.port.voltage
    }

    /// The current into the plus pin, in A.
    pub fn current(&self) -> f64 {
        self.port.current
    }

    /// The current that the supplies give, in A.
    pub fn supply_current(&self) -> f64 {
        self.port.supply_current
    }

    /// The series inductance, in H.
    pub fn inductance(&self) -> f64 {
        self.circuit.inductance
    }

    /// The resistance that a sudden current meets, in Ω.
    pub fn instant_resistance(&self) -> f64 {
        self.instant_resistance
    }

    /// The voltage across each distinct cell, in V.
    pub fn cell_voltages(&self) -> impl Iterator<Item = f64> {
        let is_one_cell = self.circuit.cells.len() == 1;
        self.circuit.cells.iter().map(move |cell| if is_one_cell { self.port.voltage } else { cell.accepted_voltage })
    }

    /// The highest voltage across any distinct cell, in V.
    pub fn highest_cell_voltage(&self) -> f64 {
        self.port.highest_cell.voltage
    }

    /// The temperature of each distinct cell, in °C; none if they do not heat.
    pub fn temperatures(&self) -> impl Iterator<Item = f64> {
        self.circuit.cells.iter().map_while(CellCircuit::accepted_temperature)
    }

    /// Makes each distinct cell start this many K above its ambient.
    pub fn preheat(&mut self, rises: &[f64]) -> Result<(), SolverError> {
        self.circuit.preheat(rises, &mut self.states);
        self.refresh()
    }

    /// Makes cells that do not heat start at `ambient` °C, with the voltages that they have.
    pub fn start_in_ambient(&mut self, ambient: f64) -> Result<(), SolverError> {
        self.circuit.change_cells(&mut self.states, |cell, states| {
            cell.set_ambient(ambient, states);
            cell.recharge(states);
        });
        self.refresh()
    }

    /// Puts the cells in surroundings of `ambient` °C from now on, with the charges that they have.
    pub fn set_ambient(&mut self, ambient: f64) -> Result<(), SolverError> {
        let energy_before = self.stored_energy();
        self.circuit.change_cells(&mut self.states, |cell, states| cell.set_ambient(ambient, states));
        if let Some(statistics) = &mut self.statistics {
            statistics.set_ambient(ambient);
        }
        self.refresh()?;
        // A capacitance that follows the temperature trades energy with the surroundings, which is no loss.
        let gained = self.stored_energy() - energy_before;
        if let Some(audit) = &mut self.audit {
            audit.first_energy += gained;
        }
        Ok(())
    }

    /// Collects [`RunStatistics`] from now on, which takes more steps.
    pub fn collect_statistics(&mut self, ageing: Option<Ageing>) -> Result<(), SolverError> {
        self.statistics = Some(RunStatistics::new(self.port, self.circuit.cells.len(), ageing).into());
        self.refresh()
    }

    /// Sums the heat in the resistors too, from the start of the statistics. A network with sections has no resistors.
    pub fn audit_loss(&mut self) -> Result<(), SolverError> {
        self.audit = Some(LossAudit {
            // A cell that warms follows every transient anyway, and its capacitors may take energy from its heat.
            steps_left: if self.has_thermal_model { u64::MAX } else { AUDITED_STEPS },
            first_energy: self.stored_energy(),
            heat: 0.0,
            last_balance: None,
            stage_powers: [0.0; STAGES],
        });
        self.circuit.set_sums_heat(true);
        self.refresh()
    }

    /// The loss since [`Solver::audit_loss`].
    pub fn loss(&self) -> Option<Loss> {
        let (audit, statistics) = (self.audit.as_ref()?, self.statistics()?);
        let whole_balance = statistics.energy_in - statistics.energy_out - (self.stored_energy() - audit.first_energy);
        let balance = audit.last_balance.unwrap_or(whole_balance);
        Some(Loss { total: audit.heat + (whole_balance - balance).max(0.0), heat: audit.heat, balance })
    }

    fn record_heat(&mut self, stage: usize) {
        if let Some(audit) = self.audit.as_mut().filter(|audit| audit.steps_left > 0) {
            audit.stage_powers[stage] = self.circuit.heat();
        }
    }

    fn add_heat(&mut self, length: f64) {
        let Some(audit) = self.audit.as_mut().filter(|audit| audit.steps_left > 0) else { return };
        audit.add_step(length);
        if audit.steps_left == 0 {
            let last_balance = self.loss().map(|loss| loss.balance);
            self.audit = self.audit.take().map(|audit| LossAudit { last_balance, ..audit });
            self.circuit.set_sums_heat(false);
        }
    }

    /// The statistics of the run, if they are collected.
    pub fn statistics(&self) -> Option<&RunStatistics> {
        self.statistics.as_deref()
    }

    /// The number of steps tried so far, rejected ones too.
    pub fn attempted_steps(&self) -> u64 {
        self.attempted_steps
    }

    /// Changes the drive now. Its current, its power or its source's voltage then moves by `ramp` each second.
    pub fn apply(&mut self, drive: Drive, ramp: f64) -> Result<(), SolverError> {
        self.apply_beside(drive, ramp, [None; 2])
    }

    /// Like [`Solver::apply`], with supplies beside the drive.
    pub(super) fn apply_beside(&mut self, drive: Drive, ramp: f64, supplies: Supplies) -> Result<(), SolverError> {
        if drive != self.drive || supplies != self.supplies {
            let earlier_supplies = std::mem::replace(&mut self.supplies, supplies);
            let Some(port) = self.solve_present(drive) else {
                let error = self.diagnose_failure(drive);
                self.supplies = earlier_supplies;
                self.has_stale_slopes = true;
                return Err(error);
            };
            self.port = port;
            self.drive = drive;
            self.circuit.accept_solution();
            self.record_extremes();
        }
        self.ramp = ramp;
        Ok(())
    }

    /// Follows a straight line from the present current to `current` at `time`; at the present time, jumps to it.
    pub fn ramp_current_to(&mut self, time: f64, current: f64) -> Result<(), SolverError> {
        let length = time - self.time;
        if length <= 0.0 {
            return self.apply(Drive::Current(current), 0.0);
        }
        self.apply(Drive::Current(self.port.current), (current - self.port.current) / length)?;
        self.run_to(time)?;
        self.finish_ramp(Drive::Current(current));
        Ok(())
    }

    /// Like [`Solver::ramp_current_to`], in one step with no error control, so the result is smooth in every value.
    pub fn step_fixed(&mut self, time: f64, current: f64) -> Result<(), SolverError> {
        let length = time - self.time;
        if length > 0.0 {
            self.apply(Drive::Current(self.port.current), (current - self.port.current) / length)?;
            if let Some(port) = self.attempt(length) {
                self.commit(length, port);
                self.time = time;
                self.finish_ramp(Drive::Current(current));
                return Ok(());
            }
        }
        self.ramp_current_to(time, current)
    }

    /// Like [`Solver::apply`] and a run to `time`, in one second-order step with no error control (Alexander 1977,
    /// doi:10.1137/0714068). It takes a sixth of the work of [`Solver::step_fixed`], which suits a fit's many trials.
    pub fn step_sdirk2(&mut self, drive: Drive, ramp: f64, time: f64) -> Result<(), SolverError> {
        let length = time - self.time;
        let dt = SDIRK2_DIAGONAL * length;
        let (end_drive, overflow) = (drive.ramped_by(ramp * length), SolverError::Overflow { time: self.time });
        // The last stage's slopes go where the next step expects those of its start.
        let (first_stage, last_stage) = (1, 0);
        self.history.copy_from_slice(&self.states);
        self.solve_stage(drive.ramped_by(ramp * dt), dt, first_stage, AT_STEP_START).ok_or(overflow)?;
        for (sum, slope) in self.history.iter_mut().zip(&self.slopes[first_stage]) {
            *sum += (length - dt) * slope;
        }
        self.port = self.solve_stage(end_drive, dt, last_stage, 1.0 / SDIRK2_DIAGONAL).ok_or(overflow)?;
        for ((state, history), slope) in self.states.iter_mut().zip(&self.history).zip(&self.slopes[last_stage]) {
            *state = history + dt * slope;
        }
        self.circuit.accept_solution();
        self.time = time;
        self.drive = end_drive;
        self.ramp = ramp;
        self.record_extremes();
        Ok(())
    }

    /// Runs on to `time` under the present drive.
    pub fn run_to(&mut self, time: f64) -> Result<(), SolverError> {
        while self.time < time {
            self.step_adaptive(time, ErrorControl::AtTargetOnly, &[])?;
        }
        Ok(())
    }

    /// Sets the clock to zero and keeps the state. Errors are then held to `accuracy` of at least `swing` V.
    pub fn restart(&mut self, accuracy: f64, swing: f64) {
        self.time = 0.0;
        self.accuracy = accuracy;
        self.min_swing = swing.max(self.min_swing);
        self.voltage_range = Span { low: self.port.voltage, high: self.port.voltage };
    }

    /// Raises every capacitor but the redox one by the same voltage, which leaves the flows between them as they are.
    pub fn raise_voltage(&mut self, voltage: f64) -> Result<(), SolverError> {
        self.circuit.raise_voltage(voltage, &mut self.states);
        self.refresh()
    }

    /// Goes on with the same charges in a network of the same form, such as the same one at another temperature.
    pub fn replace_network(&mut self, network: &Network, bank: &Bank) -> Result<(), SolverError> {
        let initial = InitialState { voltage: self.port.voltage, redox_voltage: 0.0 };
        self.circuit = BankCircuit::new(network, bank, initial, &mut Vec::new());
        self.refresh()
    }

    /// The charges, the temperatures and the current.
    pub fn save(&self) -> SavedState {
        SavedState { states: self.states.clone(), current: self.port.current }
    }

    /// Goes on from where a solver of the same network stood.
    pub fn restore(&mut self, saved: &SavedState) -> Result<(), SolverError> {
        for (state, &value) in self.states.iter_mut().zip(&saved.states) {
            *state = value;
        }
        self.drive = Drive::Current(saved.current);
        self.refresh()
    }

    /// Heats the cells by `loss` W more than the current does, for a ripple that the current leaves out.
    pub fn set_ripple_loss(&mut self, loss: f64) -> Result<(), SolverError> {
        self.circuit.set_extra_loss(loss);
        if self.has_thermal_model { self.refresh() } else { Ok(()) }
    }

    /// Finds every voltage and current anew from the charges.
    fn refresh(&mut self) -> Result<(), SolverError> {
        self.port = self.solve_present(self.drive).ok_or_else(|| self.diagnose_failure(self.drive))?;
        self.circuit.accept_solution();
        Ok(())
    }

    /// The energy in the capacitors, in J.
    pub fn stored_energy(&self) -> f64 {
        self.circuit.energy(&self.states)
    }

    /// Replaces the drive at the end of a ramp by the value it has up to rounding, so the next ramp starts unbroken.
    pub(super) fn finish_ramp(&mut self, drive: Drive) {
        self.drive = drive;
        if let (Drive::Current(current), [None, None]) = (drive, self.supplies) {
            self.port.current = current;
        }
    }

    /// Computes a step of `length` s without taking it. Returns the pins at its end, unless a stage has no solution.
    pub(super) fn attempt(&mut self, length: f64) -> Option<Port> {
        if self.has_stale_slopes {
            self.refresh().ok()?;
        }
        self.attempted_steps += 1;
        let mut port = self.port;
        for stage in 1..STAGES {
            self.history.copy_from_slice(&self.states);
            for (weight, slopes) in TABLEAU[stage][..stage].iter().zip(&self.slopes) {
                for (sum, slope) in self.history.iter_mut().zip(slopes) {
                    *sum += length * weight * slope;
                }
            }
            let extrapolation = if stage == 1 { AT_STEP_START } else { NODES[stage] / NODES[stage - 1] };
            let drive = self.drive.ramped_by(self.ramp * NODES[stage] * length);
            port = self.solve_stage(drive, DIAGONAL * length, stage, extrapolation)?;
            if let Some(statistics) = &mut self.statistics {
                statistics.record_stage(stage, self.circuit.with_cell_extremes(port), &self.circuit);
                self.record_heat(stage);
            }
        }
        self.circuit.save_solution();
        Some(self.circuit.with_cell_extremes(port))
    }

    /// Takes the step last attempted.
    fn commit(&mut self, length: f64, port: Port) {
        self.slopes.swap(0, STAGES - 1);
        for ((state, history), slope) in self.states.iter_mut().zip(&self.history).zip(&self.slopes[0]) {
            *state = history + DIAGONAL * length * slope;
        }
        self.circuit.accept_saved_solution();
        if let Some(statistics) = &mut self.statistics {
            statistics.add_step(length);
            self.add_heat(length);
        }
        self.drive = self.drive.ramped_by(self.ramp * length);
        self.time += length;
        self.port = port;
        self.record_extremes();
    }

    fn record_extremes(&mut self) {
        self.voltage_range.low = self.voltage_range.low.min(self.port.voltage);
        self.voltage_range.high = self.voltage_range.high.max(self.port.voltage);
        if let Some(statistics) = &mut self.statistics {
            statistics.record_extremes(self.time, self.port);
        }
    }

    /// Solves for the pins and the slopes under `drive` at the present states, as a stage that takes no time.
    fn solve_present(&mut self, drive: Drive) -> Option<Port> {
        let (dt, stage) = (0.0, 0);
        self.history.copy_from_slice(&self.states);
        let port = self.solve_stage(drive, dt, stage, AT_STEP_START)?;
        let port = self.circuit.with_cell_extremes(port);
        if let Some(statistics) = &mut self.statistics {
            statistics.record_stage(stage, port, &self.circuit);
            self.record_heat(stage);
        }
        self.has_stale_slopes = false;
        Some(port)
    }

    /// Solves x = history + dt·dx/dt by Newton's method, and writes dx/dt to the slopes of `stage`.
    #[inline]
    fn solve_stage(&mut self, drive: Drive, dt: f64, stage: usize, mut extrapolation: f64) -> Option<Port> {
        for _ in 0..if dt == 0.0 { MAX_NEWTON_ITERATIONS_AT_A_JUMP } else { MAX_NEWTON_ITERATIONS } {
            self.circuit.linearise(extrapolation);
            let equivalent = self.circuit.reduce(dt, &self.history, LARGE_SIGNAL);
            let (current, supply_current) = match self.supplies {
                [None, None] => (drive.current_into(equivalent)?, 0.0),
                _ => currents_into(equivalent, drive, &self.supplies).map(|found| (found.total, found.of_supplies))?,
            };
            let port = Port { voltage: equivalent.voltage(current), current, supply_current, ..self.port };
            if !port.voltage.is_finite() {
                return None;
            }
            self.circuit.back_substitute(port.voltage, current, &self.history, &mut self.slopes[stage]);
            if self.circuit.linearisation_error() <= 0.3 * self.tolerance(&port) {
                return Some(port);
            }
            extrapolation = AT_LAST_SOLUTION;
        }
        None
    }

    /// The error allowed in a step that ends at `port`, in V.
    #[inline]
    fn tolerance(&self, port: &Port) -> f64 {
        let mut swing = self.voltage_range.high.max(port.voltage) - self.voltage_range.low.min(port.voltage);
        // Under a voltage source it is the current that people watch, far down its decay.
        if let Some(resistance) = self.drive.source_resistance(port.voltage) {
            swing = swing.min(3.0 * port.current.abs() * (self.instant_resistance + resistance));
        }
        self.accuracy * swing.max(self.min_swing) + 1e-14 * port.voltage.abs()
    }

    /// Finds out why there is no solution under `drive`.
    fn diagnose_failure(&mut self, drive: Drive) -> SolverError {
        self.circuit.linearise(AT_STEP_START);
        let Thevenin { emf, resistance } = self.circuit.reduce(0.0, &self.states, LARGE_SIGNAL);
        // A matched load takes the greatest power: P = emf² / (4·R).
        let max_power = emf.max(0.0).powi(2) / (4.0 * resistance);
        match drive {
            Drive::Power(power) if power < 0.0 && max_power > -0.99 * power => {
                SolverError::Collapse { time: self.time, asked: -power, voltage: self.port.voltage }
            }
            Drive::Power(power) if power < 0.0 => SolverError::Power { time: self.time, asked: -power, max_power },
            _ => SolverError::Overflow { time: self.time },
        }
    }
}
