//! The instances of the cell in a deck.

use super::signals::{Signal, sensor};
use crate::Model;
use scspice_cell::{Diagnostic, refuse};
use scspice_network::Network;
use scspice_network::solver::Start;
use scspice_spice::Card;
use scspice_spice::hierarchy::Instance;

const PARAMETERS: [&str; 7] = ["v0", "ic", "cscale", "rscale", "leakscale", "vredox", "m"];

/// One instance of the cell.
#[derive(Clone)]
pub struct CellUse {
    /// Such as `xpack.x2`.
    pub path: String,
    /// Its plus and minus pin, by their names in the whole circuit.
    pub nodes: [String; 2],
    pub start: Start,
    /// Whether the instance itself gives its start.
    pub is_started: bool,
    /// On its capacitances, its resistances and its leakage.
    pub scales: [f64; 3],
    /// How many of it stand in parallel.
    pub count: f64,
}

impl CellUse {
    pub fn new(card: &Card, within: &Instance) -> Result<Self, Diagnostic> {
        let [plus, minus, _] = &card.bare_words()[..] else { refuse!("the cell has two pins, plus and minus") };
        if let Some((key, _)) = card.assignments.iter().find(|(key, _)| !PARAMETERS.contains(&key.as_str())) {
            refuse!("the cell has no parameter `{key}`; it has {}", PARAMETERS.join(", ").to_uppercase());
        }
        let number = |key: &str, default: f64| card.get(key).map_or(Ok(default), |text| within.scope.number(text));
        let scales = [number("cscale", 1.0)?, number("rscale", 1.0)?, number("leakscale", 1.0)?];
        let count = within.count * number("m", 1.0)?;
        if !(scales[0] > 0.0 && scales[1] > 0.0 && scales[2] >= 0.0 && count > 0.0) {
            refuse!("CSCALE, RSCALE and M must be above zero, and LEAKSCALE not below");
        }
        let (stated, as_a_capacitors) = (number("v0", 0.0)?, number("ic", 0.0)?);
        Ok(Self {
            path: format!("{}{}", within.path, card.name),
            nodes: [plus, minus].map(|node| within.node(node)),
            start: Start {
                voltage: if stated == 0.0 { as_a_capacitors } else { stated },
                redox_voltage: number("vredox", 0.0)?,
            },
            is_started: card.get("v0").or(card.get("ic")).is_some(),
            scales,
            count,
        })
    }

    /// With the instance's factors, at a temperature in °C.
    pub fn network(&self, model: &Model, temperature: f64) -> Network {
        let [capacitance, resistance, leakage] = self.scales;
        model.network.at_temperature(temperature).scaled(capacitance, resistance, leakage.max(1e-30))
    }

    /// Its voltage and its current.
    pub fn signals(&self) -> [Signal; 2] {
        [
            Signal { label: format!("{} voltage", self.path), ..Signal::voltage(&self.nodes[0], &self.nodes[1]) },
            Signal { label: format!("{} current", self.path), ..Signal::current(&sensor(&self.path)) },
        ]
    }
}
