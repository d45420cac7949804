//! The equations of a cell's own temperature: C·dRISE/dt = loss − RISE/R

use super::builder::Builder;
use super::expression::{Expression, literal};
use super::parameter::Parameter::{Multiplicity, ResistanceScale};
use super::statement::{Current, Statement, Storage};
use super::variables::{GROUND, RISE, TEMPERATURE, THERMAL_PIN};
use scspice_cell::Thermal;
use scspice_common::units::{Unit, engineering};

/// The thermal pin's conductance to the cell, over the cell's to the ambient.
const PIN_CONDUCTANCE_RATIO: f64 = 1e4;
/// A DC path's resistance, over the cell's thermal resistance.
const DC_PATH_RATIO: f64 = 1e9;
/// The rise that weighs as much as the rated voltage, in K.
const NOMINAL_RISE: f64 = 300.0;
/// The rise in K of a cell at rest, where a state needs a bias.
const RESTING_RISE: f64 = 1e-5;
/// The most losses that one flow sums, which keeps its expression short.
const MAX_LOSSES_PER_FLOW: usize = 8;

/// Adds the rise in temperature, into which every loss that the builder has collected flows.
pub fn add_heat_balance(builder: &mut Builder, thermal: Thermal) {
    let (resistance, capacitance) = (engineering(thermal.resistance, "K/W"), engineering(thermal.capacitance, "J/K"));
    builder.begin_group(format!("Heat: {resistance} and {capacitance}. Each resistor's loss flows into {RISE}; {TEMPERATURE} shows the temperature in C."));
    builder.magnify_balance(RISE, thermal.capacitance, RESTING_RISE);
    builder.add_bias(RISE, RESTING_RISE / thermal.resistance);
    let storage = Storage { capacitance: literal(thermal.capacitance), unit: Unit::Kelvin, nominal: NOMINAL_RISE };
    builder.add_state(RISE, storage, 0.0.into());
    builder.add_linear_flow("COOL", [RISE, GROUND], RISE, 1.0 / thermal.resistance);
    builder.add_path(RISE, DC_PATH_RATIO * thermal.resistance, None);
    for (losses, number) in builder.budget.losses.clone().chunks(MAX_LOSSES_PER_FLOW).zip(1..) {
        let loss = losses.iter().cloned().sum::<Expression>();
        builder.add_flow(&format!("LOSS{number}"), [GROUND, RISE], Current::General(loss / ResistanceScale));
    }
    builder.add(Statement::Total(TEMPERATURE.into()));
    builder.add_flow(TEMPERATURE, [GROUND, TEMPERATURE], Current::General(builder.temperature()));
}

/// Adds the thermal pin, through which the circuit may heat or cool the cell.
pub fn add_pin(builder: &mut Builder, thermal: Thermal) {
    builder.begin_group(format!(
        "Pin {THERMAL_PIN} is at that temperature, and 1 A through it is 1 W. It may be left open."
    ));
    let control = || [THERMAL_PIN, TEMPERATURE].map(String::from);
    let conductance = literal(PIN_CONDUCTANCE_RATIO / thermal.resistance);
    builder.add_flow("PIN", [THERMAL_PIN, GROUND], Current::Linear(control(), conductance.clone() * Multiplicity));
    builder.add_flow("SINK", [GROUND, RISE], Current::Linear(control(), conductance));
    builder.add_flow("PIN", [THERMAL_PIN, GROUND], Current::Resistor(literal(DC_PATH_RATIO * thermal.resistance)));
}
