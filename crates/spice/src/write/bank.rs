//! A bank in which each cell is an instance of its own.

use super::{Body, DC_PATH_RESISTANCE, StatementBlock, number};
use scspice_network::equations::{Interface, Parameter, THERMAL_PIN};
use scspice_network::{Bank, Network};

/// Writes the bank's instances of the subcircuit `cell_name`. Node `CELL<k>` shows the voltage of cell k.
pub fn bank(network: &Network, bank: &Bank, cell_name: &str, interface: Interface) -> Body {
    let parameters = Parameter::of(network, interface.initial);
    let thermal_pin = if interface.thermal_pin { format!(" {THERMAL_PIN}") } else { String::new() };
    let node = |string: usize, position: usize| match position {
        0 => "P".into(),
        last if last == bank.series => "N".into(),
        _ => format!("S{}_{position}", string + 1),
    };
    let mut blocks = Vec::new();
    for (index, deviation) in bank.deviations().into_iter().enumerate() {
        let (string, position, k) = (index / bank.series, index % bank.series, index + 1);
        let pins = format!("{} {}", node(string, position), node(string, position + 1));
        let assignment = |parameter: &Parameter| {
            let name = parameter.name();
            let change = match parameter {
                Parameter::CapacitanceScale => format!("*{}", number(deviation.capacitance)),
                Parameter::ResistanceScale => format!("*{}", number(deviation.resistance)),
                Parameter::LeakageScale => format!("*{}", number(deviation.leakage)),
                Parameter::Multiplicity => String::new(),
                Parameter::InitialVoltage | Parameter::InitialCondition | Parameter::InitialRedoxVoltage => {
                    format!("/{}", bank.series)
                }
            };
            format!(" {name}={{{name}{change}}}")
        };
        let mut lines = vec![format!(
            "X{k} {pins}{thermal_pin} {cell_name} PARAMS:{}",
            parameters.iter().map(assignment).collect::<String>()
        )];
        if let Some(resistance) = bank.balance {
            lines.push(format!("RBAL{k} {pins} {{{}/M}}", number(resistance)));
        }
        lines.extend([
            format!("ECELL{k} CELL{k} 0 {pins} 1"),
            format!("RCELL{k} CELL{k} 0 {}", number(DC_PATH_RESISTANCE)),
        ]);
        blocks.push(StatementBlock {
            title: format!(
                "Cell {k}: string {}, position {}. Its voltage is on node CELL{k}.",
                string + 1,
                position + 1
            ),
            lines,
        });
    }
    Body { parameters, groups: blocks }
}
