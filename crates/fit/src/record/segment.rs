//! The piecewise-linear input that drives a cell through a log.

/// What drives the cell during one segment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Excitation {
    /// The current changes linearly between two values, in A.
    CurrentRamp { from: f64, to: f64 },
    /// The voltage changes linearly between two values, in V. What is observed is then the current.
    VoltageRamp { from: f64, to: f64 },
    /// A resistor, in Ω, is across the terminals.
    Resistor(f64),
}

impl Excitation {
    pub fn constant_current(current: f64) -> Self {
        Self::CurrentRamp { from: current, to: current }
    }

    /// The excitation between two shares of the time.
    pub fn portion(self, start_share: f64, end_share: f64) -> Self {
        match self {
            Self::CurrentRamp { from, to } => {
                Self::CurrentRamp { from: from + start_share * (to - from), to: from + end_share * (to - from) }
            }
            Self::VoltageRamp { from, to } => {
                Self::VoltageRamp { from: from + start_share * (to - from), to: from + end_share * (to - from) }
            }
            Self::Resistor(_) => self,
        }
    }

    /// The excitation with its current reversed. A voltage or a resistor stays as it is.
    pub fn reversed(self) -> Self {
        match self {
            Self::CurrentRamp { from, to } => Self::CurrentRamp { from: -from, to: -to },
            Self::VoltageRamp { .. } | Self::Resistor(_) => self,
        }
    }
}

/// How the voltage or the current at the end of a segment enters an observation, which is a weighted sum of those.
#[derive(Clone, Copy, Debug)]
pub struct Contribution {
    /// The index of the observation.
    pub observation: usize,
    /// The weights of one observation add up to 1, or for currents to the resistance that turns them into a voltage.
    pub weight: f64,
}

/// An interval of time with one excitation. It starts where the segment before it ends.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    /// The time at which the segment ends, in s.
    pub end_time: f64,
    pub excitation: Excitation,
    /// The cell's temperature, in °C.
    pub temperature: f64,
    /// The observation that the voltage at the segment's end contributes to, if any.
    pub contribution: Option<Contribution>,
}

impl Segment {
    /// A segment whose voltage is not compared with any measurement.
    pub fn unobserved(end_time: f64, excitation: Excitation, temperature: f64) -> Self {
        Self { end_time, excitation, temperature, contribution: None }
    }
}

/// The time at which the last of the segments ends, in s, or 0 if there are none.
pub fn end_time(segments: &[Segment]) -> f64 {
    segments.last().map_or(0.0, |last| last.end_time)
}
