//! Laws as `.FUNC` lines, or written out where there are too many for that.

use crate::Dialect;
use crate::rules::Conditional;
use scspice_network::equations::{Curve, Expression};

/// No maker's library is known to have many more functions in a subcircuit.
const MAX_FUNCTIONS: usize = 24;
/// The start of the name of a function that clamps the argument of others.
const HOLDER: &str = "HELD";
/// The end of the name of a function that is a law within its span.
const INSIDE: &str = "IN";

struct Function {
    name: String,
    argument: &'static str,
    body: Expression,
}

/// The functions of one subcircuit, each of one argument.
pub struct Functions {
    dialect: Dialect,
    functions: Vec<Function>,
}

impl Functions {
    pub fn new(dialect: Dialect) -> Self {
        Self { dialect, functions: Vec::new() }
    }

    /// Adds a function, unless there is one of that name.
    pub fn add(&mut self, name: &str, argument: &'static str, body: Expression) {
        if !self.functions.iter().any(|function| function.name == name) {
            self.functions.push(Function { name: name.into(), argument, body });
        }
    }

    /// Adds a law in the form that the dialect evaluates fastest.
    pub fn add_law(&mut self, name: &str, curve: &Curve) {
        if self.dialect.rules().conditional == Conditional::Operator {
            let inside = format!("{name}{INSIDE}");
            self.add(&inside, curve.argument, curve.formula.clone());
            let value = Expression::Call(inside, vec![Expression::Name(curve.argument.into())]);
            return self.add(name, curve.argument, curve.by_cases(value));
        }
        let (holder, argument) = (format!("{HOLDER}{}", curve.argument), Expression::Name(curve.argument.into()));
        self.add(&holder, curve.argument, curve.clamped_argument());
        self.add(name, curve.argument, curve.at(&argument, &Expression::Call(holder, vec![argument.clone()])));
    }

    fn is_written_out(&self, function: &Function) -> bool {
        !self.dialect.rules().is_native && self.functions.len() > MAX_FUNCTIONS && !function.name.starts_with(HOLDER)
    }

    /// The lines that define a function, after those of the functions that come just before it and that it needs.
    pub fn definition(&self, name: &str) -> Vec<String> {
        let Some(position) = self.functions.iter().position(|function| function.name == name) else {
            return Vec::new();
        };
        let is_needed = |function: &&Function| function.name.starts_with(HOLDER) || function.name.ends_with(INSIDE);
        let holders = self.functions[..position].iter().rev().take_while(is_needed);
        self.lines(&self.functions[position - holders.count()..=position])
    }

    /// The lines that define every function.
    pub fn definitions(&self) -> Vec<String> {
        self.lines(&self.functions)
    }

    fn lines(&self, functions: &[Function]) -> Vec<String> {
        let defined = functions.iter().filter(|function| !self.is_written_out(function));
        defined.map(|Function { name, argument, body }| function(name, argument, body, self.dialect)).collect()
    }

    /// An expression as text, in which it calls only functions that are defined.
    pub fn text(&self, expression: &Expression) -> String {
        let written_out = |name: &str, arguments: &[Expression]| {
            let function =
                self.functions.iter().find(|function| function.name == name && self.is_written_out(function))?;
            let is_argument = |leaf: &Expression| matches!(leaf, Expression::Name(name) if name == function.argument);
            Some(function.body.replace_leaves(&mut |leaf| is_argument(leaf).then(|| arguments[0].clone())))
        };
        expression.replace_calls(&written_out).to_text(&self.dialect)
    }

    /// A source of the current `current` from one node to another.
    pub fn current_source(&self, name: &str, [from, to]: [&str; 2], current: &Expression) -> String {
        if self.dialect.rules().b_is_gaasfet {
            format!("G{name} {from} {to} VALUE={{{}}}", self.text(current))
        } else {
            format!("B{name} {from} {to} I={}", self.text(current))
        }
    }

    /// A source of the voltage `voltage` between two nodes.
    pub fn voltage_source(&self, name: &str, [plus, minus]: [&str; 2], voltage: &Expression) -> String {
        if self.dialect.rules().b_is_gaasfet {
            format!("E{name} {plus} {minus} VALUE={{{}}}", self.text(voltage))
        } else {
            format!("B{name} {plus} {minus} V={}", self.text(voltage))
        }
    }
}

pub fn function(name: &str, arguments: &str, body: &Expression, dialect: Dialect) -> String {
    format!(".FUNC {name}({arguments}) {{{}}}", body.to_text(&dialect))
}
