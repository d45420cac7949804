//! The instances of the cell in a deck.

use crate::row::Port;
use crate::signals::{Signal, sensor};
use scspice_common::{Diagnostic, refuse};
use scspice_network::Model;
use scspice_network::Network;
use scspice_network::equations::{Parameter, TEMPERATURE};
use scspice_network::solver::InitialState;
use scspice_spice::Card;
use scspice_spice::hierarchy::Instance;

/// One instance of the cell.
#[derive(Clone)]
pub struct CellInstance {
    /// Its path, such as `xpack.x2`.
    pub path: String,
    /// Its plus and minus pin, by their names in the whole circuit.
    pub nodes: [String; 2],
    pub start: InitialState,
    /// Whether the instance itself gives its start.
    pub has_stated_start: bool,
    pub scales: Scales,
    /// How many of it stand in parallel.
    pub count: f64,
}

/// An instance's factors on the cell's values.
#[derive(Clone, Copy)]
pub struct Scales {
    pub capacitance: f64,
    pub resistance: f64,
    pub leakage: f64,
}

impl CellInstance {
    pub fn new(card: &Card, within: &Instance) -> Result<Self, Diagnostic> {
        let [plus, minus, _] = &card.bare_words()[..] else { refuse!("the cell has two pins, plus and minus") };
        let names = Parameter::ALL.map(Parameter::name);
        if let Some((key, _)) = card.assignments.iter().find(|(key, _)| !names.contains(&key.to_uppercase().as_str())) {
            refuse!("the cell has no parameter `{key}`; it has {}", names.join(", "));
        }
        let text = |parameter: Parameter| card.get(&parameter.name().to_lowercase());
        let number = |parameter: Parameter| {
            text(parameter).map_or(Ok(parameter.default_value()), |text| within.scope.number(text))
        };
        let scales = Scales {
            capacitance: number(Parameter::CapacitanceScale)?,
            resistance: number(Parameter::ResistanceScale)?,
            leakage: number(Parameter::LeakageScale)?,
        };
        let count = within.count * number(Parameter::Multiplicity)?;
        if !(scales.capacitance > 0.0 && scales.resistance > 0.0 && scales.leakage >= 0.0 && count > 0.0) {
            refuse!("CSCALE, RSCALE and M must be above zero, and LEAKSCALE not below");
        }
        let (v0, ic) = (number(Parameter::InitialVoltage)?, number(Parameter::InitialCondition)?);
        Ok(Self {
            path: format!("{}{}", within.path, card.name),
            nodes: [plus, minus].map(|node| within.node(node)),
            start: InitialState {
                voltage: if v0 == 0.0 { ic } else { v0 },
                redox_voltage: number(Parameter::InitialRedoxVoltage)?,
            },
            has_stated_start: text(Parameter::InitialVoltage).or(text(Parameter::InitialCondition)).is_some(),
            scales,
            count,
        })
    }

    /// The model's network with the instance's factors, in a circuit at a temperature in °C.
    pub fn network(&self, model: &Model, temperature: f64) -> Network {
        self.scaled(model.network(), temperature)
    }

    /// Any network of the cell with the instance's factors, in a circuit at a temperature in °C.
    pub fn scaled(&self, network: &Network, temperature: f64) -> Network {
        let Scales { capacitance, resistance, leakage } = self.scales;
        network.in_ambient(temperature).scaled(capacitance, resistance, leakage.max(1e-30))
    }

    /// Its temperature; that of the first, if it is a library of distinct cells.
    pub fn temperature(&self, is_nested: bool) -> Signal {
        let node = format!("{}{}.{}", self.path, if is_nested { ".x1" } else { "" }, TEMPERATURE.to_lowercase());
        Signal { label: format!("{} temperature", self.path), ..Signal::voltage(&node, "0") }
    }

    /// Its voltage and its current.
    pub fn signals(&self) -> Port<Signal> {
        let (path, [plus, minus]) = (&self.path, &self.nodes);
        Port {
            voltage: Signal { label: format!("{path} voltage"), ..Signal::voltage(plus, minus) },
            current: Signal { label: format!("{path} current"), ..Signal::current(&sensor(path)) },
        }
    }
}
