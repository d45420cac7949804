//! The solver as a circuit element in another simulator's time steps.

use super::drive::Drive;
use super::error::SolverError;
use super::integrator::Solver;

/// Offers the other simulator v = emf + resistance·i for the end of each step it tries.
///
/// That simulator solves for the current with this relation in its own matrix, so the coupling is implicit and stays
/// stable against a stiff source. Trying a step changes nothing, so it may be rejected freely.
#[derive(Clone, Debug)]
pub struct Coupling {
    solver: Solver,
    /// The change of current by which the resistance is measured, in A.
    probe_current: f64,
    last_offer: Option<Offer>,
    last_measurement: Option<MeasuredResistance>,
    temperature: f64,
}

/// The relation that was offered for one time.
#[derive(Clone, Copy, Debug)]
struct Offer {
    time: f64,
    emf: f64,
    resistance: f64,
}

/// The resistance that a step of one length had at one voltage.
#[derive(Clone, Copy, Debug)]
struct MeasuredResistance {
    step_length: f64,
    voltage: f64,
    resistance: f64,
}

impl MeasuredResistance {
    /// Whether it may be used again. Most steps are as long as the last, and the resistance moves only with the voltage.
    fn holds_for(self, step_length: f64, voltage: f64) -> bool {
        (self.step_length - step_length).abs() <= 1e-6 * step_length
            && (self.voltage - voltage).abs() <= 1e-3 * voltage.abs()
    }
}

impl Coupling {
    /// `probe_current` is a current that is small for this cell, in A.
    pub fn new(solver: Solver, probe_current: f64) -> Self {
        Self { solver, probe_current, last_offer: None, last_measurement: None, temperature: 0.0 }
    }

    /// The solver, at the last step that was accepted.
    pub fn solver(&self) -> &Solver {
        &self.solver
    }

    /// The solver, to change between two steps.
    pub fn solver_mut(&mut self) -> &mut Solver {
        self.last_offer = None;
        &mut self.solver
    }

    /// The emf in V and resistance in Ω at `time`, for a current that moves in a straight line until then.
    pub fn offer(&mut self, time: f64) -> Result<(f64, f64), SolverError> {
        if let Some(offer) = self.last_offer
            && offer.time == time
        {
            return Ok((offer.emf, offer.resistance));
        }
        let current = self.solver.current();
        let voltage = self.voltage_after(time, current)?;
        let step_length = time - self.solver.time();
        let first_cell = &self.solver.circuit.cells[0];
        let temperature =
            if step_length > 0.0 { first_cell.solved_temperature() } else { first_cell.accepted_temperature() };
        self.temperature = temperature.unwrap_or(0.0);
        let resistance = match self.last_measurement {
            Some(measured) if measured.holds_for(step_length, voltage) => measured.resistance,
            _ => {
                let probed_voltage = self.voltage_after(time, current + self.probe_current)?;
                let resistance = (probed_voltage - voltage) / self.probe_current;
                self.last_measurement = Some(MeasuredResistance { step_length, voltage, resistance });
                resistance
            }
        };
        let emf = voltage - resistance * current;
        self.last_offer = Some(Offer { time, emf, resistance });
        Ok((emf, resistance))
    }

    /// The first cell's temperature at the time of the last offer, in °C, if the current stayed as it is.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// Takes the step that the other simulator accepted.
    pub fn accept(&mut self, time: f64, current: f64) -> Result<(), SolverError> {
        self.last_offer = None;
        self.solver.step_fixed(time, current)
    }

    /// The voltage behind the inductance, in V, if the current went in a straight line to `current` at `time`.
    fn voltage_after(&mut self, time: f64, current: f64) -> Result<f64, SolverError> {
        let (length, present_current) = (time - self.solver.time(), self.solver.current());
        if length > 0.0 {
            self.solver.apply(Drive::Current(present_current), (current - present_current) / length)?;
            if let Some(port) = self.solver.attempt(length) {
                return Ok(port.voltage);
            }
        }
        // A copy runs ahead at the operating point, and over a step that is too long for one step of this solver.
        let mut copy = self.solver.clone();
        copy.ramp_current_to(time, current)?;
        Ok(copy.voltage_behind_inductance())
    }
}
