//! The solver as a circuit element in another simulator's time steps.

use super::{Drive, Solver, Stuck};

/// Offers the other simulator v = emf + resistance·i for the end of each step it tries.
///
/// That simulator solves for the current with this relation in its own matrix, so the coupling is implicit and stays
/// stable against a stiff source. Trying a step changes nothing, so it may be rejected freely.
#[derive(Clone, Debug)]
pub struct Coupling {
    solver: Solver,
    /// The change of current by which the resistance is measured, in A.
    probe: f64,
    /// The last answer: time, emf and resistance.
    offered: Option<(f64, f64, f64)>,
    /// The last resistance measured: for what length of step, at what voltage, and its value.
    measured: Option<(f64, f64, f64)>,
    temperature: f64,
}

impl Coupling {
    /// `probe` is a current that is small for this cell, in A.
    pub fn new(solver: Solver, probe: f64) -> Self {
        Self { solver, probe, offered: None, measured: None, temperature: 0.0 }
    }

    /// The emf in V and resistance in Ω at `time`, for a current that moves in a straight line until then.
    pub fn offer(&mut self, time: f64) -> Result<(f64, f64), Stuck> {
        if let Some((_, emf, resistance)) = self.offered.filter(|offered| offered.0 == time) {
            return Ok((emf, resistance));
        }
        let present = self.solver.current();
        let held = self.voltage_after(time, present)?;
        let length = time - self.solver.time();
        let first = self.solver.plant.cells[0].temperatures();
        self.temperature = first.map_or(0.0, |[attempted, now]| if length > 0.0 { attempted } else { now });
        // Most steps are as long as the last, and the resistance moves only with the voltage.
        let still_holds = |&(own, voltage, _): &(f64, f64, f64)| {
            (own - length).abs() <= 1e-6 * length && (voltage - held).abs() <= 1e-3 * held.abs()
        };
        let resistance = match self.measured.filter(still_holds) {
            Some((.., resistance)) => resistance,
            None => {
                let resistance = (self.voltage_after(time, present + self.probe)? - held) / self.probe;
                self.measured.insert((length, held, resistance)).2
            }
        };
        self.offered = Some((time, held - resistance * present, resistance));
        Ok((held - resistance * present, resistance))
    }

    /// Of the first cell at the time of the last offer, in °C, if its current stayed as it is.
    pub fn temperature(&self) -> f64 {
        self.temperature
    }

    /// Takes the step that the other simulator accepted.
    pub fn accept(&mut self, time: f64, current: f64) -> Result<(), Stuck> {
        self.offered = None;
        self.solver.stride(time, current)
    }

    fn voltage_after(&mut self, time: f64, current: f64) -> Result<f64, Stuck> {
        let (length, present) = (time - self.solver.time(), self.solver.current());
        if length > 0.0 {
            self.solver.apply(Drive::Current(present), (current - present) / length)?;
            if let Some(port) = self.solver.attempt(length) {
                return Ok(port.voltage);
            }
        }
        // At the operating point, or over a step too long for one of ours.
        let mut copy = self.solver.clone();
        copy.follow(time, current)?;
        Ok(copy.voltage_behind_inductance())
    }
}
