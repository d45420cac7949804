//! A cell's temperature for an implicit stage. Its state is the rise θ above the ambient: C·dθ/dt = loss − θ/R

use scspice_cell::{REFERENCE_TEMPERATURE, Thermal};

/// An error of 1 K counts as this share of the rated voltage.
const RATING_SHARE_PER_KELVIN: f64 = 0.003;

/// The largest relative change among a cell's capacitances, and among its resistances.
#[derive(Clone, Copy, Debug, Default)]
pub struct RelativeChange {
    pub capacitance: f64,
    pub resistance: f64,
}

#[derive(Clone, Debug)]
pub struct ThermalNode {
    thermal: Thermal,
    /// The error in V that an error of 1 K counts as.
    pub volts_per_kelvin: f64,
    /// The `dt` of the present stage, in s.
    pub dt: f64,
    /// The rise at which the laws were evaluated, in K.
    pub guessed_rise: f64,
    /// The rise in the last solution, in K.
    pub solved_rise: f64,
    /// The rise at the start of the step, in K.
    pub accepted_rise: f64,
    /// A loss that the network's own currents do not show, in W.
    pub extra_loss: f64,
    /// A bound on how much the laws change with each kelvin.
    pub change_per_kelvin: RelativeChange,
}

impl ThermalNode {
    pub fn new(thermal: Thermal, rated_voltage: f64) -> Self {
        Self {
            thermal,
            volts_per_kelvin: RATING_SHARE_PER_KELVIN * rated_voltage,
            dt: 0.0,
            guessed_rise: 0.0,
            solved_rise: 0.0,
            accepted_rise: 0.0,
            extra_loss: 0.0,
            change_per_kelvin: RelativeChange::default(),
        }
    }

    /// The temperature in °C at a rise in K.
    pub fn temperature(&self, rise: f64) -> f64 {
        self.thermal.ambient.unwrap_or(REFERENCE_TEMPERATURE) + rise
    }

    /// Changes the ambient to `ambient` °C, at the same temperature. Returns what that adds to the rise, in K.
    pub fn move_ambient(&mut self, ambient: f64) -> f64 {
        let change = self.temperature(0.0) - ambient;
        self.thermal.ambient = Some(ambient);
        for rise in [&mut self.guessed_rise, &mut self.solved_rise, &mut self.accepted_rise] {
            *rise += change;
        }
        change
    }

    /// Solves the stage for a loss in W, and returns dθ/dt at its end, in K/s.
    pub fn solve(&mut self, loss: f64, history: f64) -> f64 {
        let Thermal { resistance, capacitance, .. } = self.thermal;
        let slope = (loss + self.extra_loss - history / resistance) / (capacitance + self.dt / resistance);
        self.solved_rise = history + self.dt * slope;
        slope
    }

    /// A bound, in V, on the error of having evaluated the laws at a guessed temperature. It has three parts: in the
    /// capacitors' voltage, in the drop across the resistors, and in the loss.
    pub fn linearisation_error(&self, voltage: f64, drop: f64) -> f64 {
        let RelativeChange { capacitance, resistance } = self.change_per_kelvin;
        (self.solved_rise - self.guessed_rise).abs()
            * (capacitance * voltage.abs() + resistance * (drop + self.volts_per_kelvin * self.solved_rise.abs()))
    }
}
