//! Frequency bands.

use scspice_common::units::{self, Unit, engineering};
use scspice_common::{Diagnostic, refuse};
use std::{fmt, str::FromStr};

/// A range of frequencies. The default is 10 µHz to 100 kHz.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Band {
    low: f64,
    high: f64,
}

impl Band {
    /// The band from `low` to `high`, in Hz, within 1 pHz to 1 THz.
    pub fn new(low: f64, high: f64) -> Result<Self, Diagnostic> {
        if !(1e-12 <= low && low < high && high <= 1e12) {
            refuse!("a band runs from a lower to a higher frequency, within 1 pHz..1 THz, such as 10mHz..1kHz");
        }
        Ok(Self { low, high })
    }

    /// The lowest frequency, in Hz.
    pub fn low(self) -> f64 {
        self.low
    }

    /// The highest frequency, in Hz.
    pub fn high(self) -> f64 {
        self.high
    }

    /// Frequencies evenly spaced on a logarithmic axis, both ends included.
    pub fn frequencies(self, per_decade: usize) -> Vec<f64> {
        let (log_low, log_high) = (self.low.log10(), self.high.log10());
        let decades = log_high - log_low;
        let intervals = (decades * per_decade as f64 - 1e-9).ceil().max(1.0) as usize;
        let mut frequencies = vec![self.low];
        for k in 1..intervals {
            let frequency = 10f64.powf(log_low + decades * k as f64 / intervals as f64);
            // Rounding makes a whole decade print as 0.001, and not as 0.0009999999999999998.
            frequencies.push(units::round_to_digits(frequency, 14));
        }
        frequencies.push(self.high);
        frequencies
    }
}

impl Default for Band {
    fn default() -> Self {
        Self { low: 1e-5, high: 1e5 }
    }
}

impl FromStr for Band {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        let Some((low, high)) = text.split_once("..") else {
            refuse!("write a band as LOW..HIGH, such as 10mHz..1kHz")
        };
        Self::new(units::parse(low, Unit::Hertz)?, units::parse(high, Unit::Hertz)?)
    }
}

impl fmt::Display for Band {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} to {}", engineering(self.low, "Hz"), engineering(self.high, "Hz"))
    }
}
