//! What a fitted part of a network has to match.

use super::TEMPERATURES;
use scspice_cell::kinds::zarc;
use scspice_cell::{Band, Cell, Complex64, Key, Law, REFERENCE_TEMPERATURE};
use std::f64::consts::TAU;

/// A piece of a cell's impedance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// Everything but the inductance.
    Whole,
    /// The core with its self-discharge paths.
    Core,
    /// One ZARC.
    Zarc(usize),
}

pub struct Target<'a> {
    pub cell: &'a Cell,
    pub part: Part,
    pub band: Band,
    /// The largest error allowed, relative to the whole cell's impedance.
    pub goal: f64,
}

pub struct Sample {
    pub omega: f64,
    pub impedance: Complex64,
    /// The self-discharge paths, which the network keeps as they are.
    pub shunt: Complex64,
    /// 1 / |Z| of the whole cell.
    pub scale: f64,
    /// The square root of the sample's share in the cost.
    pub weight: f64,
}

/// The samples at one voltage and temperature.
pub struct Condition {
    pub voltage: f64,
    pub temperature: f64,
    pub samples: Vec<Sample>,
}

impl Target<'_> {
    fn laws(&self) -> Vec<&Law> {
        let parameters = self.cell.model().parameters().into_iter();
        let belongs = |key: Key| match self.part {
            _ if key == Key::LEAKAGE || key.is_in_redox() => false,
            Part::Whole => true,
            Part::Core => !key.is_in_zarc() && key != Key::SERIES_RESISTANCE,
            Part::Zarc(k) => key.is_in_zarc() && key.index == Some(k),
        };
        parameters.filter(|(key, _)| belongs(*key)).map(|(_, law)| law).collect()
    }

    /// How many polynomial terms to try first.
    pub fn terms(&self) -> usize {
        let varying = self.laws().into_iter().filter(|law| law.follows_voltage());
        varying.map(|law| law.coefficients.len().clamp(3, 5)).max().unwrap_or(1)
    }

    pub fn follows_temperature(&self) -> bool {
        self.laws().iter().any(|law| law.follows_temperature())
    }

    /// Half the rated voltage and 25 °C.
    pub fn nominal(&self) -> Vec<Condition> {
        vec![self.condition(self.cell.rated_voltage() / 2.0, REFERENCE_TEMPERATURE)]
    }

    /// Enough conditions to pin down laws of `terms` terms.
    pub fn conditions(&self, terms: usize) -> Vec<Condition> {
        let voltages = self.cell.rated_span().nodes(if self.cell.follows_voltage() { terms + 2 } else { 1 });
        let temperatures =
            if self.cell.follows_temperature() { TEMPERATURES.nodes(5) } else { vec![REFERENCE_TEMPERATURE] };
        voltages.iter().flat_map(|&v| temperatures.iter().map(move |&t| self.condition(v, t))).collect()
    }

    fn condition(&self, voltage: f64, temperature: f64) -> Condition {
        let model = self.cell.small_signal(voltage, temperature);
        // A tighter goal takes more poles, whose ripple takes more points to see.
        let per_decade = (-2.5 * self.goal.log10()).clamp(5.0, 14.0).round();
        let decades = (self.band.high() / self.band.low()).log10();
        let sample = |frequency: f64| {
            let omega = TAU * frequency;
            let (whole, shunt) = (model.impedance(omega), model.shunt_admittance(omega));
            let impedance = match self.part {
                Part::Whole => whole - Complex64::new(0.0, omega * model.ls.unwrap_or(0.0)),
                Part::Core => (model.core.impedance(omega, None).inv() + shunt).inv(),
                Part::Zarc(k) => zarc::impedance(&model.zarcs[k], omega, None),
            };
            Sample { omega, impedance, shunt, scale: 1.0 / whole.norm(), weight: 1.0 }
        };
        let frequencies = self.band.frequencies(per_decade.max(12.0 / decades) as usize);
        Condition { voltage, temperature, samples: frequencies.into_iter().map(sample).collect() }
    }
}
