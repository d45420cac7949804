//! The whole system of equations of one cell.

use super::budget::EnergyBudget;
use super::builder::Builder;
use super::expression::{Expression, literal};
use super::host::Host;
use super::parameter::Parameter::{self, Multiplicity, ResistanceScale};
use super::statement::{Group, Statement};
use super::variables::VOLTAGE;
use super::{lumped, sectioned, thermal};
use crate::network::Network;
use scspice_common::units::round_to_digits;

/// How a cell meets its circuit.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    /// Whether the cell has the parameter `V0`. Without it, the cell starts from the circuit's DC solution.
    pub initial: bool,
    /// Whether a cell that heats has a [`THERMAL_PIN`](super::THERMAL_PIN).
    pub thermal_pin: bool,
    /// What the simulator needs.
    pub host: Host,
}

/// The equations of one cell.
#[derive(Clone, Debug)]
pub struct Equations {
    /// What a user may set.
    pub parameters: Vec<Parameter>,
    /// The inductance in series with the pins, in H.
    pub inductance: Option<Expression>,
    /// The resistance that a sudden current meets at half the rated voltage, in Ω.
    pub resistance: f64,
    /// The resistance at 10 kHz which controlled sources stand for, so that no resistor makes its thermal noise.
    pub noiseless_resistance: Option<Expression>,
    /// The factor on every flow and capacitance but those of the pins. It changes no variable.
    pub scale: f64,
    /// The statements, in which a function or a constant stands before its first use.
    pub groups: Vec<Group>,
    /// The energy that the cell stores, and the power that it loses. Sections have no resistors, and so neither.
    pub budget: EnergyBudget,
}

impl Equations {
    /// The equations of a network.
    pub fn new(network: &Network, interface: Interface) -> Self {
        let mut builder = Builder::new(network, interface.initial, interface.host);
        builder.begin_group("SUM adds the voltages in series.");
        builder.add(Statement::Total(VOLTAGE.into()));
        if interface.initial {
            builder.define_initial_voltage();
        }
        let noiseless = match &network.sections {
            Some(sections) => sectioned::add_storage(&mut builder, sections),
            None => lumped::add_storage(&mut builder),
        };
        if let Some(model) = network.thermal {
            thermal::add_heat_balance(&mut builder, model);
            if interface.thermal_pin {
                thermal::add_pin(&mut builder, model);
            }
        }
        Self {
            parameters: Parameter::of(network, interface.initial),
            inductance: (network.inductance > 0.0).then(|| literal(network.inductance) / Multiplicity),
            resistance: network.instant_resistance(network.span.at(0.5)),
            noiseless_resistance: (noiseless > 0.0)
                .then(|| Expression::from(round_to_digits(noiseless, 3)) * ResistanceScale / Multiplicity),
            scale: builder.scale,
            groups: builder.groups,
            budget: builder.budget.total(),
        }
    }
}
