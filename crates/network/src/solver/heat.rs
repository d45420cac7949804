//! A cell's own temperature for an implicit stage. Its state is the rise θ above the ambient: C·dθ/dt = loss − θ/R

use scspice_cell::{REFERENCE_TEMPERATURE, Thermal};

/// An error of 1 K counts as this share of the rated voltage.
const WEIGHT: f64 = 0.003;

#[derive(Clone, Debug)]
pub struct Heat {
    thermal: Thermal,
    /// In V/K.
    pub weight: f64,
    /// Of the stage, in s.
    pub span: f64,
    /// θ: at which the laws were taken, in the last solution, and at the start of the step.
    pub taken_at: f64,
    pub found: f64,
    pub settled: f64,
    /// How fast capacitances, and how fast resistances, may change with temperature; in 1/K.
    pub steepness: [f64; 2],
}

impl Heat {
    pub fn new(thermal: Thermal, rated_voltage: f64) -> Self {
        Self {
            thermal,
            weight: WEIGHT * rated_voltage,
            span: 0.0,
            taken_at: 0.0,
            found: 0.0,
            settled: 0.0,
            steepness: [0.0; 2],
        }
    }

    /// In °C.
    pub fn temperature(&self, rise: f64) -> f64 {
        self.thermal.ambient.unwrap_or(REFERENCE_TEMPERATURE) + rise
    }

    /// dθ/dt at the end of the stage, for a loss in W.
    pub fn slope(&mut self, loss: f64, history: f64) -> f64 {
        let Thermal { resistance, capacitance, .. } = self.thermal;
        let slope = (loss - history / resistance) / (capacitance + self.span / resistance);
        self.found = history + self.span * slope;
        slope
    }

    /// A bound, in V, on the error of having taken the laws at a guess: in the capacitors, in the drop, and in the loss.
    pub fn defect(&self, voltage: f64, drop: f64) -> f64 {
        let [capacitances, resistances] = self.steepness;
        (self.found - self.taken_at).abs()
            * (capacitances * voltage.abs() + resistances * (drop + self.weight * self.found.abs()))
    }
}
