//! The sources and loads that can be connected to the pins.

use super::implicit::Thevenin;

/// What the outside does to the pins. Current and power are positive into the cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Drive {
    /// A given current, in A.
    Current(f64),
    /// A given power, in W.
    Power(f64),
    /// A voltage source behind a resistor.
    Source {
        /// The source's voltage, in V.
        voltage: f64,
        /// The resistance in series with the source, in Ω.
        resistance: f64,
    },
    /// A charger, which gives what the tightest of its limits allows and takes nothing back.
    Limited {
        /// The current limit, in A; infinite for none.
        current: f64,
        /// The power limit, in W; infinite for none.
        power: f64,
        /// The voltage limit, in V.
        voltage: f64,
    },
}

impl Drive {
    /// The drive that the cell sees when a converter of this efficiency stands between it and a power.
    pub fn through_converter(self, efficiency: f64) -> Self {
        match self {
            Self::Power(power) if power < 0.0 => Self::Power(power / efficiency),
            Self::Power(power) => Self::Power(power * efficiency),
            Self::Limited { current, power, voltage } => Self::Limited { current, power: power * efficiency, voltage },
            Self::Current(_) | Self::Source { .. } => self,
        }
    }

    /// Whether it only ever takes energy from a charged cell.
    pub fn is_a_load(self) -> bool {
        match self {
            Self::Current(value) | Self::Power(value) => value < 0.0,
            Self::Source { voltage, .. } => voltage == 0.0,
            Self::Limited { .. } => false,
        }
    }

    /// The drive's resistance in Ω, if it acts as a voltage source while the pins are at `pin_voltage` V.
    pub(super) fn source_resistance(self, pin_voltage: f64) -> Option<f64> {
        match self {
            Self::Source { resistance, .. } => Some(resistance),
            Self::Limited { voltage, .. } if (pin_voltage - voltage).abs() <= 1e-12 * voltage => Some(0.0),
            Self::Limited { .. } | Self::Current(_) | Self::Power(_) => None,
        }
    }

    /// The drive with `change` added to its current, its power or its source's voltage.
    pub(super) fn ramped_by(self, change: f64) -> Self {
        match self {
            Self::Current(current) => Self::Current(current + change),
            Self::Power(power) => Self::Power(power + change),
            Self::Source { voltage, resistance } => Self::Source { voltage: voltage + change, resistance },
            Self::Limited { .. } => self,
        }
    }

    /// The current in A into a circuit, unless the circuit cannot give the power.
    #[inline]
    pub(super) fn current_into(self, circuit: Thevenin) -> Option<f64> {
        let Thevenin { emf, resistance } = circuit;
        match self {
            Self::Current(current) => Some(current),
            Self::Power(0.0) => Some(0.0),
            // Of the two roots of i·(emf + R·i) = P, this is the one with the higher voltage.
            Self::Power(power) => {
                let twice_voltage = emf + (emf * emf + 4.0 * resistance * power).sqrt();
                (twice_voltage > 0.0).then(|| 2.0 * power / twice_voltage)
            }
            Self::Source { voltage, resistance: external } => Some((voltage - emf) / (resistance + external)),
            Self::Limited { current, power, voltage } => {
                let at_power_limit = if power.is_finite() { Self::Power(power).current_into(circuit)? } else { power };
                Some(((voltage - emf) / resistance).max(0.0).min(current).min(at_power_limit))
            }
        }
    }
}
