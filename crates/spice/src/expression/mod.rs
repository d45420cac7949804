//! Numbers and expressions, read by one dialect's rules.

mod evaluate;
mod parse;

pub use evaluate::{Dual, Environment};
pub use parse::{Literal, literal};

use crate::Dialect;

/// A voltage or current that an expression reads.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Probe {
    /// Of a node.
    Voltage(String),
    /// Through a source.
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
    /// The items.
    pub items: Vec<Item>,
    dialect: Dialect,
}

impl Expression {
    /// The voltages and currents it reads.
    pub fn probes(&self) -> impl Iterator<Item = &Probe> {
        self.items.iter().filter_map(|item| if let Item::Probe(probe) = item { Some(probe) } else { None })
    }

    /// The parameters it reads.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.items.iter().filter_map(|item| if let Item::Name(name) = item { Some(name.as_str()) } else { None })
    }
}
