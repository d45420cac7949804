//! How long a cell lasts.

use scspice_common::units::{VALID_TEMPERATURES, engineering, percent, round_to_digits};
use scspice_common::{Diagnostic, refuse};
use serde::Serialize;

/// The wear rate stops growing after this many doublings, so that it stays finite.
const MAX_HALVINGS: f64 = 200.0;

/// A maker's rule of thumb for how long a cell lasts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Life {
    /// The life at the rated voltage and `temperature`, in s.
    pub time: f64,
    /// The temperature at which the life is stated, in °C.
    pub temperature: f64,
    /// The rise in temperature that halves the life, in K.
    pub halving_temperature: f64,
    /// The rise in voltage that halves the life, in V.
    pub halving_voltage: f64,
    /// The factor on capacitance at the end of life.
    pub capacitance: f64,
    /// The factor on resistance at the end of life.
    pub resistance: f64,
}

impl Life {
    /// A life of `time` s at `temperature` °C, with the factors that most makers give.
    pub fn usual(time: f64, temperature: f64) -> Self {
        Self { time, temperature, halving_temperature: 10.0, halving_voltage: 0.2, capacitance: 0.8, resistance: 2.0 }
    }

    /// The fraction of life used each second, at `overvoltage` V above the rating and `temperature` °C:
    /// 2^((T − temperature)/halving_temperature + overvoltage/halving_voltage) / time
    pub fn wear_rate(&self, overvoltage: f64, temperature: f64) -> f64 {
        let halvings = (temperature - self.temperature) / self.halving_temperature + overvoltage / self.halving_voltage;
        halvings.min(MAX_HALVINGS).exp2() / self.time
    }

    /// The rule in words.
    pub fn rule(&self) -> String {
        format!(
            "{} h at the rated voltage and {} C, halved by each {} K and each {}; at its end capacitance is {} and \
             resistance {} of new. These are makers' rules of thumb, which disagree by a factor of two",
            round_to_digits(self.time / 3600.0, 4),
            self.temperature,
            self.halving_temperature,
            engineering(self.halving_voltage, "V"),
            percent(self.capacitance),
            percent(self.resistance)
        )
    }

    pub(crate) fn checked(self) -> Result<Self, Diagnostic> {
        if !(1.0..=1e12).contains(&self.time) || !VALID_TEMPERATURES.contains(&self.temperature) {
            let (coldest, hottest) = VALID_TEMPERATURES.into_inner();
            refuse!("a life takes a time from 1 s to 1e12 s, and a temperature from {coldest} to {hottest} C");
        }
        if !(self.halving_temperature >= 0.1 && self.halving_voltage >= 1e-3) {
            refuse!("`halving_temperature` is at least 0.1 K, and `halving_voltage` at least 1 mV");
        }
        if !((0.01..=1.0).contains(&self.capacitance) && (1.0..=100.0).contains(&self.resistance)) {
            refuse!("at the end of life, `capacitance` is a factor from 0.01 to 1, and `resistance` one from 1 to 100");
        }
        Ok(self)
    }
}
