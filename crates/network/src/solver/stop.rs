//! Levels at which a step ends.

use super::port::Port;

/// A level at which a step ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stop {
    /// The voltage is at or above this, in V.
    Above(f64),
    /// The voltage is at or below this, in V.
    Below(f64),
    /// The voltage reaches this from whichever side it starts on, in V.
    Reaches(f64),
    /// The current in the direction of this one has fallen to it, in A.
    CurrentFalls(f64),
    /// Some cell's voltage is above this, in V.
    CellAbove(f64),
    /// Some cell's temperature is above this, in °C.
    TemperatureAbove(f64),
}

impl Stop {
    /// Fixes the side from which the level is approached, from the pins just before and just after the drive changed.
    pub(super) fn with_direction(self, before: &Port, after: &Port) -> Self {
        match self {
            Self::Reaches(level) if before.voltage < level => Self::Above(level),
            Self::Reaches(level) => Self::Below(level),
            Self::CurrentFalls(level) => Self::CurrentFalls(level.copysign(after.current)),
            Self::Above(_) | Self::Below(_) | Self::CellAbove(_) | Self::TemperatureAbove(_) => self,
        }
    }

    /// The distance to the level, in the level's unit. It is positive until the level is met.
    pub(super) fn distance(&self, port: &Port) -> f64 {
        match *self {
            Self::Above(level) => level - port.voltage,
            Self::Below(level) | Self::Reaches(level) => port.voltage - level,
            Self::CurrentFalls(level) => (port.current - level) * level.signum(),
            Self::CellAbove(level) => level - port.highest_cell.voltage,
            Self::TemperatureAbove(level) => level - port.max_temperature,
        }
    }

    pub(super) fn is_met(&self, port: &Port) -> bool {
        self.distance(port) <= 0.0
    }

    /// Puts the voltage of a located stop exactly on its level, which removes the root finder's last digits.
    pub(super) fn snap_to_level(&self, port: Port) -> Port {
        match *self {
            Self::Above(voltage) | Self::Below(voltage)
                if self.distance(&port).abs() <= 1e-8 * voltage.abs().max(1.0) =>
            {
                Port { voltage, ..port }
            }
            _ => port,
        }
    }
}
