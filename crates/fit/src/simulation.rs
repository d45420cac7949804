//! Simulates a network as a log says that the cell was driven.

use crate::dataset::PreparedLog;
use crate::record::binning::Observation;
use crate::record::initial_state::{InitialState, InitialStateKind};
use crate::record::preconditioning::Preconditioning;
use crate::record::segment::{Contribution, Excitation, Segment};
use crate::record::step_times::delayed;
use scspice_cell::Cell;
use scspice_network::solver::{self as solver, Drive, RunError, Sequence, Solver, SolverError};
use scspice_network::{Bank, Network};

/// The error allowed in one step of a reference simulation, as a share of the log's voltage swing.
const REFERENCE_ACCURACY: f64 = 1e-6;
/// The tolerance of the iterations within one step of a surrogate simulation, as a share of the log's voltage swing.
const SURROGATE_ACCURACY: f64 = 3e-4;
/// The same where the voltage drives the cell, whose current shows an error in its state many times over.
const SURROGATE_ACCURACY_UNDER_VOLTAGE: f64 = 3e-6;
/// A step that does not converge is halved, at most this many times.
const MAX_HALVINGS: usize = 5;
/// A fit replays the history for every trial, so a history with more steps would keep it busy for hours.
const MAX_HISTORY_STEPS: u64 = 10_000;
/// The network's values are updated when the temperature has changed by more than this, in K.
const TEMPERATURE_STEP: f64 = 0.1;

/// How accurately a log is simulated.
#[derive(Clone, Copy, PartialEq)]
pub enum Fidelity {
    /// Each segment is one step with no error control, so the result is cheap and smooth in every parameter.
    Surrogate,
    /// The solver controls its error.
    Reference,
}

/// One network, set up to be driven as the cell was in one log.
pub struct LogSimulation<'a> {
    pub cell: &'a Cell,
    /// The cell's network, with the cell's dependence on temperature if it has any.
    pub network: &'a Network,
    pub log: &'a PreparedLog,
    pub initial_state: &'a InitialState,
    pub fidelity: Fidelity,
}

/// A solver, and the temperature in °C at which its network was evaluated.
#[derive(Clone)]
struct SolverState {
    solver: Solver,
    temperature: f64,
}

impl LogSimulation<'_> {
    /// The voltage at each observation of the binned log, in V. All are NaN if the solver fails.
    pub fn binned_voltages(&self) -> Vec<f64> {
        let binned = &self.log.binned;
        let segments = match self.fidelity {
            Fidelity::Surrogate => &binned.surrogate_segments,
            Fidelity::Reference => &binned.reference_segments,
        };
        let count = binned.observations.len();
        let voltages = self.voltages(segments.iter().copied(), &binned.observations[..binned.initial_count], count);
        voltages.unwrap_or_else(|_| vec![f64::NAN; count])
    }

    /// The response at each of `count` observations: the voltage, or where that is given, the weighted current.
    ///
    /// The cell's initial voltage is chosen so that the first observations, `initial`, are matched on average.
    pub fn voltages(
        &self,
        segments: impl Iterator<Item = Segment> + Clone,
        initial: &[Observation],
        count: usize,
    ) -> Result<Vec<f64>, RunError> {
        let delays = &self.initial_state.step_delays;
        if delays.is_empty() {
            return self.responses(segments, initial, count);
        }
        let moved = delayed(segments, &self.log.uncertain_steps, delays, self.log.record.first_segment());
        self.responses(moved.iter().copied(), initial, count)
    }

    /// Does what [`Self::voltages`] does, for segments whose steps are at their true times.
    fn responses(
        &self,
        segments: impl Iterator<Item = Segment> + Clone,
        initial: &[Observation],
        count: usize,
    ) -> Result<Vec<f64>, RunError> {
        let record = &self.log.record;
        let mut state = self.state_at_first_row()?;
        let initial_rows: f64 = initial.iter().map(|observation| observation.rows as f64).sum();
        let noise = if record.is_voltage_driven_throughout() { 0.0 } else { record.voltage_noise };
        let offset = self.initial_state.voltage_error() * noise / initial_rows.sqrt();
        let initial_error = |voltages: &[f64]| {
            let errors =
                initial.iter().zip(voltages).map(|(measured, model)| (measured.voltage - model) * measured.rows as f64);
            errors.sum::<f64>() / initial_rows + offset
        };
        state.solver.raise_voltage(record.first_voltage() + offset - state.solver.voltage_behind_inductance())?;
        if self.fidelity == Fidelity::Surrogate && record.is_current_driven_throughout() {
            // Shifting the result is cheaper than a second run, and the corrections make up for the difference.
            let voltages = self.run(&mut state, segments, count)?;
            let shift = initial_error(&voltages);
            return Ok(voltages.into_iter().map(|voltage| voltage + shift).collect());
        }
        let initial_segments = segments
            .clone()
            .take_while(|segment| segment.contribution.is_none_or(|part| part.observation < initial.len()));
        let initial_voltages = self.run(&mut state.clone(), initial_segments, initial.len())?;
        state.solver.raise_voltage(initial_error(&initial_voltages))?;
        Ok(self.run(&mut state, segments, count)?)
    }

    /// The voltage at the log's first row that the preconditioning alone gives, in V.
    pub fn preconditioned_voltage(&self) -> Result<f64, RunError> {
        Ok(self.state_at_first_row()?.solver.voltage_behind_inductance())
    }

    fn state_at_first_row(&self) -> Result<SolverState, RunError> {
        let record = &self.log.record;
        let first = record.samples[0];
        let mut state = match self.initial_state.kind {
            InitialStateKind::Settled => self.state_after(&Preconditioning::lead_in(record), 0.0)?,
            InitialStateKind::Cycling => self.state_after(&self.log.cycling, self.log.cycling.settled_voltage)?,
            InitialStateKind::Free => {
                let capacitance = self.cell.capacitance(first.voltage, record.temperature(0));
                let pulses = Preconditioning::pulses(record, self.initial_state.pulse_strengths(), capacitance);
                self.state_after(&pulses, 0.0)?
            }
            InitialStateKind::History => self.state_after_history()?,
        };
        state.solver.restart(self.accuracy(), record.swing());
        // In cycling, the row before a load is the last row of the opposite load, whose current still flows.
        let still_flows = record.starts_before_the_load && self.initial_state.kind == InitialStateKind::Cycling;
        let current =
            if still_flows { state.solver.current() } else { first.current - self.initial_state.current_offset };
        state.solver.apply(Drive::Current(current), 0.0)?;
        Ok(state)
    }

    fn accuracy(&self) -> f64 {
        match self.fidelity {
            Fidelity::Surrogate if self.log.record.is_voltage_driven_throughout() => SURROGATE_ACCURACY_UNDER_VOLTAGE,
            Fidelity::Surrogate => SURROGATE_ACCURACY,
            Fidelity::Reference => REFERENCE_ACCURACY,
        }
    }

    fn settled_state(&self, voltage: f64, redox_voltage: f64) -> SolverState {
        let temperature = self.log.record.temperature(0);
        let network =
            if self.cell.follows_temperature() { &self.network.at_temperature(temperature) } else { self.network };
        let mut solver =
            Solver::new(network, &Bank::default(), solver::InitialState { voltage, redox_voltage }, self.accuracy());
        solver.restart(self.accuracy(), self.log.record.swing());
        SolverState { solver, temperature }
    }

    fn state_after(&self, preconditioning: &Preconditioning, redox_voltage: f64) -> Result<SolverState, SolverError> {
        let mut state = self.settled_state(preconditioning.settled_voltage, redox_voltage);
        self.run(&mut state, preconditioning.segments.iter().copied(), 1)?;
        Ok(state)
    }

    fn state_after_history(&self) -> Result<SolverState, RunError> {
        let mut state = self.settled_state(voltage_before_history(&self.log.history, self.cell), 0.0);
        state.solver.restart(REFERENCE_ACCURACY, self.log.record.swing());
        self.log.history.apply_to(&mut state.solver, MAX_HISTORY_STEPS)?;
        Ok(state)
    }

    /// Runs through the segments, and returns the response at each of `count` observations.
    fn run(
        &self,
        state: &mut SolverState,
        segments: impl Iterator<Item = Segment>,
        count: usize,
    ) -> Result<Vec<f64>, SolverError> {
        let SolverState { solver, temperature } = state;
        let mut voltages = vec![0.0; count];
        voltages[0] = solver.voltage_behind_inductance();
        let follows_temperature = self.cell.follows_temperature();
        for segment in segments {
            if follows_temperature && (segment.temperature - *temperature).abs() > TEMPERATURE_STEP {
                *temperature = segment.temperature;
                solver.replace_network(&self.network.at_temperature(segment.temperature), &Bank::default())?;
            }
            let offset = self.initial_state.current_offset;
            let excitation = match segment.excitation {
                Excitation::CurrentRamp { from, to } => {
                    Excitation::CurrentRamp { from: from - offset, to: to - offset }
                }
                other => other,
            };
            let duration = segment.end_time - solver.time();
            match (excitation, self.fidelity) {
                _ if duration <= 0.0 => solver.apply(ramp(excitation.portion(1.0, 1.0), 1.0).0, 0.0)?,
                (_, Fidelity::Surrogate) => step_or_halve(solver, excitation, segment.end_time, MAX_HALVINGS)?,
                (Excitation::CurrentRamp { from, to }, Fidelity::Reference) => {
                    solver.apply(Drive::Current(from), 0.0)?;
                    solver.ramp_current_to(segment.end_time, to)?;
                }
                (_, Fidelity::Reference) => {
                    let (drive, slope) = ramp(excitation, duration);
                    solver.apply(drive, slope)?;
                    solver.run_to(segment.end_time)?;
                }
            }
            if let Some(Contribution { observation, weight }) = segment.contribution {
                let response = match excitation {
                    Excitation::VoltageRamp { .. } => solver.current() + offset,
                    Excitation::CurrentRamp { .. } | Excitation::Resistor(_) => solver.voltage_behind_inductance(),
                };
                voltages[observation] += weight * response;
            }
        }
        Ok(voltages)
    }
}

/// The drive at the start of an excitation that lasts `duration` s, and how much it changes each second.
fn ramp(excitation: Excitation, duration: f64) -> (Drive, f64) {
    match excitation {
        Excitation::CurrentRamp { from, to } => (Drive::Current(from), (to - from) / duration),
        Excitation::VoltageRamp { from, to } => {
            (Drive::Source { voltage: from, resistance: 0.0 }, (to - from) / duration)
        }
        Excitation::Resistor(resistance) => (Drive::Source { voltage: 0.0, resistance }, 0.0),
    }
}

/// Takes one SDIRK2 step to `end_time`, or two half steps if that does not converge.
fn step_or_halve(
    solver: &mut Solver,
    excitation: Excitation,
    end_time: f64,
    halvings_left: usize,
) -> Result<(), SolverError> {
    let (drive, slope) = ramp(excitation, end_time - solver.time());
    match solver.step_sdirk2(drive, slope, end_time) {
        Err(_) if halvings_left > 0 => {
            step_or_halve(solver, excitation.portion(0.0, 0.5), (solver.time() + end_time) / 2.0, halvings_left - 1)?;
            step_or_halve(solver, excitation.portion(0.5, 1.0), end_time, halvings_left - 1)
        }
        result => result,
    }
}

/// The voltage at which the cell has settled before a history: 0 V, or its rating if the history first discharges it.
pub fn voltage_before_history(history: &Sequence, cell: &Cell) -> f64 {
    let mut drives = history.steps().iter().map(|written| written.step.drive);
    match drives.find(|drive| *drive != Drive::Current(0.0)) {
        Some(Drive::Current(level) | Drive::Power(level)) if level < 0.0 => cell.rated_voltage(),
        Some(Drive::Source { voltage: 0.0, .. }) => cell.rated_voltage(),
        _ => 0.0,
    }
}
