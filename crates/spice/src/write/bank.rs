//! A bank in which each cell is an instance of its own.

use super::functions::Functions;
use super::{Body, DC_PATH_RESISTANCE, StatementBlock, inductor, number};
use crate::Dialect;
use scspice_common::units::round_to_digits;
use scspice_network::equations::{Expression, Interface, Parameter, THERMAL_PIN};
use scspice_network::{Balancer, Bank, Network, Switch};

/// Whether a bank has the inductance of all its cells as one inductor, so that its cells must have none.
///
/// With a balancer across it, each cell's own would be a time constant of picoseconds, which rings at every edge.
pub fn gathers_inductance(network: &Network, bank: &Bank) -> bool {
    bank.balance.is_some() && network.inductance > 0.0
}

/// Writes the bank's instances of the subcircuit `cell_name`. Node `CELL<k>` shows the voltage of cell k.
pub fn bank(network: &Network, bank: &Bank, cell_name: &str, interface: Interface, dialect: Dialect) -> Body {
    let parameters = Parameter::of(network, interface.initial);
    let thermal_pin = if interface.thermal_pin { format!(" {THERMAL_PIN}") } else { String::new() };
    let (mut blocks, mut top) = (Vec::new(), "P");
    if gathers_inductance(network, bank) {
        let whole = round_to_digits(network.bank(bank.series, bank.parallel).inductance, 8);
        top = "TOP";
        let line = inductor("S", ["P", top], &(Expression::from(whole) / Parameter::Multiplicity), dialect);
        blocks.push(StatementBlock { title: "The inductance of all cells.".into(), lines: vec![line] });
    }
    let node = |string: usize, position: usize| match position {
        0 => top.into(),
        last if last == bank.series => "N".into(),
        _ => format!("S{}_{position}", string + 1),
    };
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
        let (plus, minus) = (node(string, position), node(string, position + 1));
        lines.extend(
            bank.balancer().into_iter().flat_map(|balancer| balancer_lines(balancer, k, [&plus, &minus], dialect)),
        );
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

/// The balancer of cell `k`: a resistor, or with a threshold the two sources of [`Balancer::switch`].
fn balancer_lines(balancer: Balancer, k: usize, [plus, minus]: [&str; 2], dialect: Dialect) -> Vec<String> {
    let node = format!("BAL{k}");
    let (voltage, state) =
        (Expression::Variable(plus.into(), minus.into()), Expression::Variable(node.clone(), "0".into()));
    let Some(Switch { state, current }) = balancer.switch(voltage, state) else {
        return vec![format!("RBAL{k} {plus} {minus} {{{}/M}}", number(balancer.resistance))];
    };
    let functions = Functions::new(dialect);
    vec![
        functions.current_source(&format!("BAL{k}"), [plus, minus], &current),
        functions.current_source(&format!("SWITCH{k}"), ["0", &node], &state),
        format!("RSWITCH{k} {node} 0 1"),
    ]
}
