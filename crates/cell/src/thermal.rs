//! How a cell warms by its own loss.

use scspice_common::units::check_temperature;
use scspice_common::{Diagnostic, refuse};
use serde::{Deserialize, Serialize};

/// A thermal model with one temperature for the cell: capacitance·dT/dt = loss − (T − ambient)/resistance
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Thermal {
    /// The thermal resistance from the cell to its surroundings, in K/W.
    pub resistance: f64,
    /// The heat capacity, in J/K.
    pub capacitance: f64,
    /// The ambient temperature in °C, if it is not the circuit's.
    pub ambient: Option<f64>,
}

impl Thermal {
    /// The thermal model of `count` such cells taken as one.
    pub fn times(self, count: f64) -> Self {
        Self { resistance: self.resistance / count, capacitance: self.capacitance * count, ..self }
    }

    pub(crate) fn checked(self) -> Result<Self, Diagnostic> {
        if ![self.resistance, self.capacitance].iter().all(|figure| (1e-9..=1e12).contains(figure)) {
            refuse!("a thermal resistance and capacitance lie between 1e-9 and 1e12");
        }
        if let Some(ambient) = self.ambient {
            check_temperature(ambient)?;
        }
        Ok(self)
    }
}
