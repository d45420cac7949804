//! The equations of a cell's own temperature: C·dRISE/dt = loss − RISE/R

use super::Parameter::{Count, ResistanceScale};
use super::lower::{Lowering, at, number};
use super::{Current, Expression, GROUND, RISE, Statement, Storage, TEMPERATURE, THERMAL_PIN};
use scspice_cell::Thermal;
use scspice_common::units::{Unit, engineering};

/// The thermal pin's conductance to the cell, over the cell's to the ambient.
const CONTACT: f64 = 1e4;
/// The rise that weighs as much as the rated voltage, in K.
const NOMINAL: f64 = 300.0;
/// The most losses that one flow sums, which keeps its expression short.
const TERMS: usize = 8;

impl Lowering<'_> {
    /// Of the surroundings, in °C.
    pub fn ambient(&self) -> Expression {
        self.network.thermal.and_then(|own| own.ambient).map_or(Expression::Temperature, number)
    }

    /// What the laws follow, in °C. Unlike the node that shows it, this is right from the first iteration.
    pub fn temperature(&self) -> Expression {
        if self.network.thermal.is_some() { at(RISE) + self.ambient() } else { self.ambient() }
    }

    pub fn heat(&mut self, thermal: Thermal, has_pin: bool) {
        let [resistance, capacitance] =
            [(thermal.resistance, "K/W"), (thermal.capacitance, "J/K")].map(|(value, unit)| engineering(value, unit));
        self.group(format!("Heat: {resistance} and {capacitance}. Each resistor's loss flows into {RISE}; {TEMPERATURE} shows the temperature in C."));
        let start = self.initial.then_some(0.0.into());
        let storage = Storage { capacitance: number(thermal.capacitance), unit: Unit::Kelvin, nominal: NOMINAL };
        self.add(Statement::State { variable: RISE.into(), storage, start });
        self.linear("COOL", [RISE, GROUND], RISE, 1.0 / thermal.resistance);
        self.add(Statement::Path { variable: RISE.into(), resistance: 1e9 * thermal.resistance, toward: None });
        for (terms, k) in self.terms.losses.clone().chunks(TERMS).zip(1..) {
            let sum = terms.iter().cloned().sum::<Expression>();
            self.flow(&format!("LOSS{k}"), [GROUND, RISE], Current::General(sum / ResistanceScale));
        }
        self.add(Statement::Total(TEMPERATURE.into()));
        self.flow(TEMPERATURE, [GROUND, TEMPERATURE], Current::General(self.temperature()));
        if has_pin {
            self.group(format!(
                "Pin {THERMAL_PIN} is at that temperature, and 1 A through it is 1 W. It may be left open."
            ));
            let across = || [THERMAL_PIN, TEMPERATURE].map(String::from);
            let conductance = number(CONTACT / thermal.resistance);
            self.flow("PIN", [THERMAL_PIN, GROUND], Current::Linear(across(), conductance.clone() * Count));
            self.flow("SINK", [GROUND, RISE], Current::Linear(across(), conductance));
            self.flow("PIN", [THERMAL_PIN, GROUND], Current::Resistor(number(1e9 * thermal.resistance)));
        }
    }
}
