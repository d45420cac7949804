//! A Verilog-A module.
//!
//! Each unknown is a node that holds its change since the start, so that a run which begins with every node at 0 begins
//! right. Not every compiler can instantiate a module, so a bank's distinct cells are written out one by one.

use super::code::{Block, Language::VerilogA, Routine, variable};
use crate::system::{EquationSystem, about, identifier, is_a_voltage};
use askama::Template;
use scspice_common::Result;
use scspice_common::units::{Unit, round_to_digits};
use scspice_network::Deviation;
use scspice_network::Model;
use scspice_network::equations::{CURRENT, Expression, GROUND, Parameter, Unknown, VOLTAGE};
use scspice_network::{Balancer, Switch};

/// Words of Verilog-AMS and of its standard disciplines that a cell might be named.
const RESERVED: &str = include_str!("../templates/verilog-a-words.txt");

#[derive(Template)]
#[template(path = "module.va", escape = "none")]
struct Module {
    version: &'static str,
    name: String,
    about: Vec<String>,
    parameters: Vec<ModuleParameter>,
    functions: Vec<Routine>,
    declarations: String,
    body: String,
}

struct ModuleParameter {
    name: &'static str,
    value: f64,
    unit: &'static str,
    range: &'static str,
    meaning: &'static str,
}

/// A Verilog-A module with the ports `p` and `n` and the subcircuit's parameters. It has the cell's name, with `_`
/// for what Verilog forbids.
pub fn verilog_a(model: &Model) -> Result<String> {
    let system = EquationSystem::new(model)?;
    let mut writer = Writer { system: &system, declarations: Block::new(VerilogA, 4), body: Block::new(VerilogA, 8) };
    for (index, deviation) in system.bank.deviations().into_iter().enumerate() {
        writer.write_cell(index, deviation);
    }
    let module_parameter = |&parameter: &Parameter| {
        let (name, value, meaning) = (parameter.name(), parameter.default_value(), parameter.meaning());
        let (unit, range) = match parameter {
            _ if is_a_voltage(parameter) => ("V", ""),
            Parameter::LeakageScale => ("", " from [0:inf)"),
            _ => ("", " from (0:inf)"),
        };
        ModuleParameter { name, value, unit, range, meaning }
    };
    let name = identifier(model.cell().name());
    let module = Module {
        version: env!("CARGO_PKG_VERSION"),
        name: if RESERVED.split_whitespace().any(|word| word == name) { name + "_" } else { name },
        about: about(model, "the circuit's temperature"),
        parameters: system.equations.parameters.iter().map(module_parameter).collect(),
        functions: system.balances.functions.iter().map(|function| Routine::new(function, VerilogA)).collect(),
        declarations: writer.declarations.text(),
        body: writer.body.text(),
    };
    Ok(module.render().map_err(scspice_common::Error::rendering)? + "\n")
}

/// One cell of the bank.
struct BankCell {
    /// The end of each of its names; empty if it is the only cell.
    suffix: String,
    deviation: Deviation,
    series: usize,
}

impl BankCell {
    /// A variable's name in this cell.
    fn local(&self, name: &str) -> String {
        if name == GROUND { name.into() } else { variable(name) + &self.suffix }
    }

    fn node(&self, name: &str) -> String {
        format!("d_{}", self.local(name))
    }

    fn value(&self, value: &Expression) -> Expression {
        value.replace_leaves(&mut |leaf| {
            let times = |factor| leaf.clone() * round_to_digits(factor, 9);
            match leaf {
                Expression::Name(name) => Some(Expression::Name(format!("{name}{}", self.suffix))),
                Expression::Variable(plus, minus) => Some(Expression::Variable(self.local(plus), self.local(minus))),
                Expression::Parameter(parameter) if is_a_voltage(*parameter) => Some(leaf.clone() / self.series as f64),
                Expression::Parameter(Parameter::CapacitanceScale) => Some(times(self.deviation.capacitance)),
                Expression::Parameter(Parameter::ResistanceScale) => Some(times(self.deviation.resistance)),
                Expression::Parameter(Parameter::LeakageScale) => Some(times(self.deviation.leakage)),
                _ => None,
            }
        })
    }

    fn text(&self, value: &Expression) -> String {
        self.value(value).to_text(&VerilogA)
    }
}

struct Writer<'a> {
    system: &'a EquationSystem,
    declarations: Block,
    body: Block,
}

impl Writer<'_> {
    fn write_cell(&mut self, index: usize, deviation: Deviation) {
        let EquationSystem { equations, balances, bank, .. } = self.system;
        let suffix = if bank.series * bank.parallel > 1 { format!("_{}", index + 1) } else { String::new() };
        let (cell, string, position) =
            (BankCell { suffix, deviation, series: bank.series }, index / bank.series, index % bank.series);
        let joint = |position: usize| match position {
            0 => "p".into(),
            last if last == bank.series => "n".into(),
            _ => format!("s{}_{position}", string + 1),
        };
        let (plus, minus, pins) = (joint(position), joint(position + 1), cell.local("PINS"));
        let inner = (position + 1 < bank.series).then(|| minus.clone());
        let nodes =
            Vec::from_iter(inner.into_iter().chain(balances.unknowns.iter().map(|unknown| cell.node(&unknown.name))));
        let constants =
            Vec::from_iter(balances.constants.iter().map(|constant| format!("{}{}", constant.name, cell.suffix)));
        let variables = balances
            .unknowns
            .iter()
            .map(|unknown| &unknown.name)
            .chain(balances.definitions.iter().map(|definition| &definition.name));
        let variables = Vec::from_iter(variables.map(|name| cell.local(name)));
        self.declarations.line(&format!("electrical {}", nodes.join(", ")));
        self.declarations.line(&format!("branch ({plus}, {minus}) {pins}"));
        self.declarations.line(&format!(
            "real {}, {}, {}",
            constants.join(", "),
            cell.local(CURRENT),
            variables.join(", ")
        ));

        self.body.lines.push(String::new());
        if !cell.suffix.is_empty() {
            self.body.heading(&format!("---- Cell {}: string {}, position {}", index + 1, string + 1, position + 1));
        }
        for (constant, name) in balances.constants.iter().zip(&constants) {
            self.body.heading("The start.").assign(&format!("{name} ="), &cell.value(&constant.value));
        }
        self.body.heading("Each node holds its variable's change since the start.");
        self.body.line(&format!("{} = I({pins})", cell.local(CURRENT)));
        for Unknown { name, start, .. } in &balances.unknowns {
            let change = Expression::Name(format!("V({})", cell.node(name)));
            self.body.assign(&format!("{} =", cell.local(name)), &(cell.value(start) + change));
        }
        for definition in &balances.definitions {
            self.body
                .heading(&definition.title)
                .assign(&format!("{} =", cell.local(&definition.name)), &cell.value(&definition.value));
        }
        for unknown in &balances.unknowns {
            self.balance(unknown, &cell);
        }
        let inductive =
            equations.inductance.iter().map(|inductance| format!(" + ddt({}*I({pins}))", cell.text(inductance)));
        self.body.heading("The pins.").line(&format!(
            "V({pins}) <+ {}{}",
            cell.local(VOLTAGE),
            String::from_iter(inductive)
        ));
        if let Some(balancer) = bank.balancer() {
            self.write_balancer(balancer, &format!("{plus}, {minus}"), &cell.node("SWITCH"));
        }
        self.noise(&cell, &pins);
    }

    /// Writes a balancer between the two nodes of `pins`. One with a threshold needs a `node` of its own.
    fn write_balancer(&mut self, balancer: Balancer, pins: &str, node: &str) {
        let [voltage, x] = [pins, node].map(|nodes| Expression::Name(format!("V({nodes})")));
        let Some(Switch { state, current }) = balancer.switch(voltage, x.clone()) else {
            return self.body.assign(&format!("I({pins}) <+ M*V({pins}) /"), &balancer.resistance.into());
        };
        self.declarations.line(&format!("electrical {node}"));
        self.body.assign(&format!("I({node}) <+"), &(x - state));
        self.body.assign(&format!("I({pins}) <+"), &current);
    }

    /// d(capacitance·x)/dt − inflow = 0
    fn balance(&mut self, unknown: &Unknown, cell: &BankCell) {
        let (node, inflow) = (cell.node(&unknown.name), cell.text(&unknown.inflow));
        let Some(storage) = &unknown.storage else {
            return self.body.heading(&unknown.title).line(&format!("I({node}) <+ -({inflow})"));
        };
        let charge = format!("{}*V({node})", cell.text(&storage.capacitance));
        let path = if storage.unit == Unit::Volt { format!(" + {charge}/FOREVER") } else { String::new() };
        self.body.heading(&unknown.title);
        self.body.line(&format!("I({node}) <+ ddt({charge}){path} - (is_held ? -V({node}) : {inflow})"));
    }

    fn noise(&mut self, cell: &BankCell, pins: &str) {
        let EquationSystem { equations, balances, .. } = self.system;
        for (ends, resistance) in &balances.resistors {
            let is_a_node = |end: &&String| balances.unknowns.iter().any(|unknown| unknown.name == **end);
            let nodes = Vec::from_iter(ends.iter().filter(is_a_node).map(|end| cell.node(end))).join(", ");
            // The copy carries RSCALE/M times the current, and so would make too little noise by that.
            let density = Expression::from(Parameter::ResistanceScale) / Parameter::Multiplicity / resistance.clone();
            if !nodes.is_empty() {
                let noise = format!("white_noise(four_kt*{}, \"thermal\")", cell.text(&density));
                self.body.heading("Thermal noise.").line(&format!("I({nodes}) <+ {noise}"));
            }
        }
        if let Some(resistance) = &equations.noiseless_resistance {
            let noise = format!("white_noise(four_kt*{}, \"thermal\")", cell.text(resistance));
            self.body.heading("Thermal noise.").line(&format!("V({pins}) <+ {noise}"));
        }
    }
}
