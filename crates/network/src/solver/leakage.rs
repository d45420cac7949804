//! A leakage resistor that follows its own voltage, for an implicit stage.

use super::compiled_law::CompiledLaw;
use super::implicit::extrapolate;
use scspice_cell::{Law, Span};

/// The current i = v / r(v), as its tangent i = intercept + conductance·v. Without a law both are 0.
#[derive(Clone, Debug)]
pub struct Leakage {
    span: Span,
    pub resistance: Option<CompiledLaw>,
    /// The tangent's slope, in S.
    pub conductance: f64,
    /// The tangent's current at 0 V, in A.
    pub intercept: f64,
    /// The voltage in the last solution, in V.
    pub solved_voltage: f64,
    saved_voltage: f64,
    /// The voltage at the start of the step, in V.
    accepted_voltage: f64,
}

impl Leakage {
    pub fn new(law: Option<&Law>, span: Span, voltage: f64) -> Self {
        Self {
            span,
            resistance: law.map(|law| CompiledLaw::new(law, span)),
            conductance: law.map_or(0.0, |law| 1.0 / law.nominal(span.clamp(voltage))),
            intercept: 0.0,
            solved_voltage: voltage,
            saved_voltage: voltage,
            accepted_voltage: voltage,
        }
    }

    /// Takes the tangent at a guess of the voltage, which [`extrapolate`] makes.
    #[inline]
    pub fn linearise(&mut self, extrapolation: f64) {
        let Some(law) = self.resistance.as_ref().filter(|law| law.varies()) else { return };
        let voltage = extrapolate(self.accepted_voltage, self.solved_voltage, extrapolation);
        let clamped = self.span.clamp(voltage);
        let chord = 1.0 / law.at(clamped);
        // di/dv = (1 − v·r′/r) / r. A falling current gets a level tangent, so that the network stays solvable.
        let steepening = if clamped == voltage { (1.0 - voltage * law.relative_slope(voltage)).max(0.0) } else { 1.0 };
        self.conductance = chord * steepening;
        self.intercept = (chord - self.conductance) * voltage;
    }

    /// The tangent's current in the last solution, in A.
    pub fn current(&self) -> f64 {
        self.intercept + self.conductance * self.solved_voltage
    }

    /// How far that is from the law's current, in A.
    #[inline]
    pub fn current_error(&self) -> f64 {
        match &self.resistance {
            Some(law) if law.steepness != 0.0 => {
                (self.solved_voltage / law.at(self.span.clamp(self.solved_voltage)) - self.current()).abs()
            }
            _ => 0.0,
        }
    }

    pub fn save_solution(&mut self) {
        self.saved_voltage = self.solved_voltage;
    }

    pub fn accept_saved_solution(&mut self) {
        self.accepted_voltage = self.saved_voltage;
    }
}
