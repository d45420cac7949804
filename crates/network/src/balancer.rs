//! A balancing resistor, which may conduct only above a threshold.

/// The current is i = v/R, or with a threshold i = max(0, min(v, STEEPNESS·(v − threshold)))/R.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Balancer {
    /// R, in Ω.
    pub resistance: f64,
    /// The voltage at which it starts to conduct, in V.
    pub threshold: Option<f64>,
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
