//! A balancing resistor, which may conduct only above a threshold.

use crate::equations::{Expression, Parameter};
use scspice_common::units::round_to_digits;

/// The current is i = v/R, or with a threshold i = max(0, min(v, STEEPNESS·(v − threshold)))/R.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Balancer {
    /// R, in Ω.
    pub resistance: f64,
    /// The voltage at which it starts to conduct, in V.
    pub threshold: Option<f64>,
}

/// A balancer with a threshold as a circuit simulator can solve it.
pub struct Switch {
    /// What the variable x equals.
    pub state: Expression,
    /// The current, in A.
    pub current: Expression,
}

/// One of the straight pieces of a balancer's current, in the order of their voltages.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub(crate) enum Conduction {
    Off,
    Rising,
    Full,
}

impl Balancer {
    /// An ideal switch would chatter at its threshold, so the current rises within a thousandth of that voltage.
    pub const STEEPNESS: f64 = 1000.0;

    /// The current in A at `voltage` V.
    pub fn current(&self, voltage: f64) -> f64 {
        let (conductance, intercept) = self.line(self.conduction(voltage));
        intercept + conductance * voltage
    }

    /// The equations of a balancer with a threshold V, across `voltage` v and with one more variable `x`:
    ///
    /// x = v/V − 1 + (1 − w)·c and i = M·V·((1 + w)·c + max(x − 1, 0))/R, where c is x within 0 to 1, and w·V is the
    /// width of the rise.
    ///
    /// As a function of v the rise is so narrow that Newton's method jumps over it, back and forth. In x it is as wide
    /// as the whole threshold.
    pub fn switch(&self, voltage: Expression, x: Expression) -> Option<Switch> {
        let (threshold, width) = (self.threshold?, round_to_digits(1.0 / (Self::STEEPNESS - 1.0), 6));
        let call = |name: &str, value: Expression, bound: f64| Expression::Call(name.into(), vec![value, bound.into()]);
        let closed = call("MIN", call("MAX", x.clone(), 0.0), 1.0);
        let share = Expression::from(1.0 + width) * closed.clone() + call("MAX", x - 1.0, 0.0);
        Some(Switch {
            state: voltage / threshold - 1.0 + Expression::from(1.0 - width) * closed,
            current: share * Parameter::Multiplicity * threshold / self.resistance,
        })
    }

    /// The balancer that stands for those of `series` cells in each of `parallel` strings.
    pub(crate) fn stacked(&self, series: f64, parallel: f64) -> Self {
        Self { resistance: self.resistance * series / parallel, threshold: self.threshold.map(|level| level * series) }
    }

    pub(crate) fn conduction(&self, voltage: f64) -> Conduction {
        match self.threshold {
            Some(threshold) if voltage <= threshold => Conduction::Off,
            Some(threshold) if Self::STEEPNESS * (voltage - threshold) < voltage => Conduction::Rising,
            _ => Conduction::Full,
        }
    }

    /// A piece's slope in S, and its current at 0 V in A.
    pub(crate) fn line(&self, conduction: Conduction) -> (f64, f64) {
        let steep = Self::STEEPNESS / self.resistance;
        match conduction {
            Conduction::Off => (0.0, 0.0),
            Conduction::Rising => (steep, -steep * self.threshold.unwrap_or(0.0)),
            Conduction::Full => (1.0 / self.resistance, 0.0),
        }
    }
}
