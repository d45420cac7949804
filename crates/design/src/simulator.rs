//! Stepping a model from Rust.

use scspice_common::Result;
use scspice_common::refuse;
use scspice_network::Model;
use scspice_network::solver::{DEFAULT_ACCURACY, Drive, InitialState, Run, Sampling, Sequence, Solver, Step};

/// One call cannot be cancelled, so it may not repeat its steps without end.
const MAX_STEPS: u64 = 10_000_000;

/// The native solver, from `Model::simulator`.
///
/// Each call holds a drive for a time, in as many internal steps as accuracy needs. After an error the simulator
/// stands where the drive failed. A clone is a snapshot to go back to.
#[derive(Clone, Debug)]
pub struct Simulator {
    solver: Solver,
}

/// The native solver for a model, settled and at rest at `voltage` V.
pub fn simulator(model: &Model, voltage: f64) -> Result<Simulator> {
    if !voltage.is_finite() {
        refuse!("the initial voltage must be a finite number");
    }
    Ok(Simulator { solver: model.solver(InitialState { voltage, redox_voltage: 0.0 }, DEFAULT_ACCURACY) })
}

impl Simulator {
    /// The time since the start, in s.
    pub fn time(&self) -> f64 {
        self.solver.time()
    }

    /// The voltage across the pins, in V.
    pub fn voltage(&self) -> f64 {
        self.solver.voltage()
    }

    /// The current into the plus pin, in A.
    pub fn current(&self) -> f64 {
        self.solver.current()
    }

    /// The temperature of the hottest cell in °C, if the cell has `[thermal]`.
    pub fn temperature(&self) -> Option<f64> {
        self.solver.temperatures().reduce(f64::max)
    }

    /// The energy in the capacitors, in J.
    pub fn stored_energy(&self) -> f64 {
        self.solver.stored_energy()
    }

    /// Holds `current` A for `duration` s.
    pub fn apply_current(&mut self, current: f64, duration: f64) -> Result<()> {
        self.hold(Drive::Current(current), current, duration)
    }

    /// Holds `power` W for `duration` s. Fails when the cell cannot give that power.
    pub fn apply_power(&mut self, power: f64, duration: f64) -> Result<()> {
        self.hold(Drive::Power(power), power, duration)
    }

    /// Connects a source of `voltage` V behind `resistance` Ω, which may be 0, for `duration` s.
    pub fn apply_source(&mut self, voltage: f64, resistance: f64, duration: f64) -> Result<()> {
        if resistance < 0.0 {
            refuse!("a resistance cannot be negative");
        }
        self.hold(Drive::Source { voltage, resistance }, voltage + resistance, duration)
    }

    /// Runs a step as `scspice simulate` takes it, such as `discharge at 40 W until 1.15 V`, or a group of steps.
    pub fn run(&mut self, step: &str) -> Result<()> {
        Ok(Sequence::parse([step])?.apply_to(&mut self.solver, MAX_STEPS)?)
    }

    fn hold(&mut self, drive: Drive, level: f64, duration: f64) -> Result<()> {
        if !(level.is_finite() && duration.is_finite() && duration >= 0.0) {
            refuse!("a drive needs finite values, and a duration that is not negative");
        }
        let step = Step { drive, supply: None, duration: Some(duration), stop: None };
        Run::new(&mut self.solver, Sampling::Ends, |_, _: &_| Ok(())).step(&step, &mut None)?;
        Ok(())
    }
}
