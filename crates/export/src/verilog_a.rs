//! A Verilog-A module.
//!
//! Each unknown is a node that holds its change since the start, so that a run which begins with every node at 0 begins
//! right. Not every compiler can instantiate a module, so a bank's distinct cells are written out one by one.

use super::code::{Block, Language::VerilogA, Routine, variable};
use crate::subject::{Subject, about, identifier, is_a_voltage};
use askama::Template;
use scspice_common::Result;
use scspice_common::units::{Unit, round_to_digits};
use scspice_network::Deviation;
use scspice_network::Model;
use scspice_network::equations::{CURRENT, Expression, GROUND, Parameter, Unknown, VOLTAGE};

/// Words of Verilog-AMS and of its standard disciplines that a cell might be named.
const RESERVED: &str = include_str!("../templates/verilog-a-words.txt");

#[derive(Template)]
#[template(path = "module.va", escape = "none")]
struct Module {
    version: &'static str,
    name: String,
    about: Vec<String>,
    parameters: Vec<Setting>,
    functions: Vec<Routine>,
    declarations: String,
    body: String,
}

struct Setting {
    name: &'static str,
    value: f64,
    unit: &'static str,
    range: &'static str,
    meaning: &'static str,
}

/// A Verilog-A module with the ports `p` and `n` and the subcircuit's parameters. It has the cell's name, with `_`
/// for what Verilog forbids.
pub fn verilog_a(model: &Model) -> Result<String> {
    let subject = Subject::new(model)?;
    let mut writer = Writer { subject: &subject, declarations: Block::new(VerilogA, 4), body: Block::new(VerilogA, 8) };
    subject.bank.deviations().into_iter().enumerate().for_each(|(index, by)| writer.cell(index, by));
    let setting = |&parameter: &Parameter| {
        let (name, value, meaning) = parameter.description();
        let (unit, range) = match parameter {
            _ if is_a_voltage(parameter) => ("V", ""),
            Parameter::LeakageScale => ("", " from [0:inf)"),
            _ => ("", " from (0:inf)"),
        };
        Setting { name, value, unit, range, meaning }
    };
    let name = identifier(model.cell().name());
    let module = Module {
        version: env!("CARGO_PKG_VERSION"),
        name: if RESERVED.split_whitespace().any(|word| word == name) { name + "_" } else { name },
        about: about(model, "the circuit's temperature"),
        parameters: subject.equations.parameters.iter().map(setting).collect(),
        functions: subject.balances.functions.iter().map(|own| Routine::new(own, VerilogA)).collect(),
        declarations: writer.declarations.text(),
        body: writer.body.text(),
    };
    Ok(module.render().map_err(scspice_common::Error::rendering)? + "\n")
}

/// One cell of the bank.
struct Copy {
    /// On each of its names; empty for the only one.
    suffix: String,
    by: Deviation,
    series: usize,
}

impl Copy {
    fn own(&self, name: &str) -> String {
        if name == GROUND { name.into() } else { variable(name) + &self.suffix }
    }

    fn node(&self, name: &str) -> String {
        format!("d_{}", self.own(name))
    }

    fn value(&self, value: &Expression) -> Expression {
        value.replaced(&mut |leaf| {
            let times = |factor| leaf.clone() * round_to_digits(factor, 9);
            match leaf {
                Expression::Name(name) => Some(Expression::Name(format!("{name}{}", self.suffix))),
                Expression::Variable(plus, minus) => Some(Expression::Variable(self.own(plus), self.own(minus))),
                Expression::Parameter(own) if is_a_voltage(*own) => Some(leaf.clone() / self.series as f64),
                Expression::Parameter(Parameter::CapacitanceScale) => Some(times(self.by.capacitance)),
                Expression::Parameter(Parameter::ResistanceScale) => Some(times(self.by.resistance)),
                Expression::Parameter(Parameter::LeakageScale) => Some(times(self.by.leakage)),
                _ => None,
            }
        })
    }

    fn text(&self, value: &Expression) -> String {
        self.value(value).written(&VerilogA)
    }
}

struct Writer<'a> {
    subject: &'a Subject,
    declarations: Block,
    body: Block,
}

impl Writer<'_> {
    fn cell(&mut self, index: usize, by: Deviation) {
        let Subject { equations, balances, bank, .. } = self.subject;
        let suffix = if bank.series * bank.parallel > 1 { format!("_{}", index + 1) } else { String::new() };
        let (copy, string, position) =
            (Copy { suffix, by, series: bank.series }, index / bank.series, index % bank.series);
        let joint = |position: usize| match position {
            0 => "p".into(),
            last if last == bank.series => "n".into(),
            _ => format!("s{}_{position}", string + 1),
        };
        let (plus, minus, pins) = (joint(position), joint(position + 1), copy.own("PINS"));
        let inner = (position + 1 < bank.series).then(|| minus.clone());
        let nodes = Vec::from_iter(inner.into_iter().chain(balances.unknowns.iter().map(|own| copy.node(&own.name))));
        let constants = Vec::from_iter(balances.constants.iter().map(|own| format!("{}{}", own.name, copy.suffix)));
        let variables =
            balances.unknowns.iter().map(|own| &own.name).chain(balances.definitions.iter().map(|own| &own.name));
        let variables = Vec::from_iter(variables.map(|name| copy.own(name)));
        self.declarations.line(&format!("electrical {}", nodes.join(", ")));
        self.declarations.line(&format!("branch ({plus}, {minus}) {pins}"));
        self.declarations.line(&format!(
            "real {}, {}, {}",
            constants.join(", "),
            copy.own(CURRENT),
            variables.join(", ")
        ));

        self.body.lines.push(String::new());
        if !copy.suffix.is_empty() {
            self.body.under(&format!("---- Cell {}: string {}, position {}", index + 1, string + 1, position + 1));
        }
        for (constant, name) in balances.constants.iter().zip(&constants) {
            self.body.under("The start.").give(&format!("{name} ="), &copy.value(&constant.value));
        }
        self.body.under("Each node holds its variable's change since the start.");
        self.body.line(&format!("{} = I({pins})", copy.own(CURRENT)));
        for Unknown { name, start, .. } in &balances.unknowns {
            let change = Expression::Name(format!("V({})", copy.node(name)));
            self.body.give(&format!("{} =", copy.own(name)), &(copy.value(start) + change));
        }
        for own in &balances.definitions {
            self.body.under(&own.title).give(&format!("{} =", copy.own(&own.name)), &copy.value(&own.value));
        }
        balances.unknowns.iter().for_each(|own| self.balance(own, &copy));
        let inductive = equations.inductance.iter().map(|own| format!(" + ddt({}*I({pins}))", copy.text(own)));
        self.body.under("The pins.").line(&format!(
            "V({pins}) <+ {}{}",
            copy.own(VOLTAGE),
            String::from_iter(inductive)
        ));
        if let Some(resistance) = bank.balance {
            self.body.give(&format!("I({plus}, {minus}) <+ M*V({plus}, {minus}) /"), &resistance.into());
        }
        self.noise(&copy, &pins);
    }

    /// d(capacitance·x)/dt − inflow = 0
    fn balance(&mut self, unknown: &Unknown, copy: &Copy) {
        let (node, inflow) = (copy.node(&unknown.name), copy.text(&unknown.inflow));
        let Some(storage) = &unknown.storage else {
            return self.body.under(&unknown.title).line(&format!("I({node}) <+ -({inflow})"));
        };
        let charge = format!("{}*V({node})", copy.text(&storage.capacitance));
        let path = if storage.unit == Unit::Volt { format!(" + {charge}/FOREVER") } else { String::new() };
        self.body.under(&unknown.title);
        self.body.line(&format!("I({node}) <+ ddt({charge}){path} - (is_held ? -V({node}) : {inflow})"));
    }

    fn noise(&mut self, copy: &Copy, pins: &str) {
        let Subject { equations, balances, .. } = self.subject;
        for (ends, resistance) in &balances.resistors {
            let is_a_node = |end: &&String| balances.unknowns.iter().any(|own| own.name == **end);
            let nodes = Vec::from_iter(ends.iter().filter(is_a_node).map(|end| copy.node(end))).join(", ");
            // The copy carries RSCALE/M times the current, and so would make too little noise by that.
            let density = Expression::from(Parameter::ResistanceScale) / Parameter::Count / resistance.clone();
            if !nodes.is_empty() {
                let noise = format!("white_noise(four_kt*{}, \"thermal\")", copy.text(&density));
                self.body.under("Thermal noise.").line(&format!("I({nodes}) <+ {noise}"));
            }
        }
        if let Some(resistance) = &equations.quiet_resistance {
            let noise = format!("white_noise(four_kt*{}, \"thermal\")", copy.text(resistance));
            self.body.under("Thermal noise.").line(&format!("V({pins}) <+ {noise}"));
        }
    }
}
