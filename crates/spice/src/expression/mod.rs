//! Numbers and expressions, read by one dialect's rules.

mod evaluate;
mod literal;
mod parse;

pub use evaluate::{Dual, Environment};
pub(crate) use literal::{GREEK_MU, is_zero, whole_literal};
pub use literal::{Literal, literal};

use crate::Dialect;

/// A voltage or current that an expression reads.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Probe {
    /// The voltage of a node.
    Voltage(String),
    /// The current through an element.
    Current(String),
}

/// One item of an expression in postfix order.
#[derive(Clone, Debug, PartialEq)]
pub enum Item {
    /// A number.
    Number(Literal),
    /// A parameter, in lower case.
    Name(String),
    /// A voltage or current.
    Probe(Probe),
    /// An operator or function, and how many values it takes.
    Apply(String, usize),
}

/// An expression in postfix order, so that nothing recurses over it.
#[derive(Clone, Debug, PartialEq)]
pub struct Expression {
    /// The operands and operations, each operation after its operands.
    pub items: Vec<Item>,
    dialect: Dialect,
}

impl Expression {
    /// The voltages and currents it reads.
    pub fn probes(&self) -> impl Iterator<Item = &Probe> {
        self.items.iter().filter_map(|item| if let Item::Probe(probe) = item { Some(probe) } else { None })
    }

    /// The expression as text with every bracket. `probe_text` writes each voltage and current.
    pub fn written(&self, probe_text: impl Fn(&Probe) -> String) -> String {
        let mut stack: Vec<String> = Vec::new();
        for item in &self.items {
            let text = match item {
                Item::Number(number) => crate::write::number(number.value),
                Item::Name(name) => name.clone(),
                Item::Probe(probe) => probe_text(probe),
                Item::Apply(name, count) => {
                    let arguments = stack.split_off(stack.len().saturating_sub(*count));
                    applied(name, &Vec::from_iter(arguments.iter().map(String::as_str)))
                }
            };
            stack.push(text);
        }
        stack.pop().unwrap_or_default()
    }

    /// Whether it applies a function or an operator whose name `is_wanted` accepts.
    pub fn applies(&self, is_wanted: impl Fn(&str) -> bool) -> bool {
        self.items.iter().any(|item| matches!(item, Item::Apply(name, _) if is_wanted(name)))
    }

    /// The parameters it reads.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.items.iter().filter_map(|item| if let Item::Name(name) = item { Some(name.as_str()) } else { None })
    }
}

/// The text of a function or operator with its arguments.
pub(crate) fn applied(name: &str, arguments: &[&str]) -> String {
    match arguments {
        _ if name.starts_with(|c: char| c.is_alphabetic() || c == '_') => format!("{name}({})", arguments.join(",")),
        [x] if name == "+" => (*x).to_owned(),
        [x] => format!("({name}{x})"),
        [x, y] => format!("({x}{name}{y})"),
        [condition, yes, no] => format!("({condition} ? {yes} : {no})"),
        _ => String::new(),
    }
}
