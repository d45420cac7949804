//! Expressions as infix text, in any language.

use super::{Expression, Operator, Parameter};

/// How a language spells what stands between the operators.
pub trait Notation {
    /// On each side of `+`, `-` and `<`.
    const GAP: &str;

    /// A literal.
    fn number(&self, value: f64) -> String;
    /// What the user sets.
    fn parameter(&self, parameter: Parameter) -> String;
    /// A constant, or a function's argument.
    fn name(&self, name: &str) -> String;
    /// One variable less another, as one operand.
    fn variable(&self, plus: &str, minus: &str) -> String;
    /// The circuit's, in °C, as one operand.
    fn temperature(&self) -> String;
    /// A function's value.
    fn call(&self, function: &str, arguments: &[String]) -> String;
}

const ATOM: u8 = 9;

impl Expression {
    /// With no more brackets than it needs.
    pub fn written(&self, notation: &impl Notation) -> String {
        self.within(notation, 0)
    }

    /// As an operand that must bind at least this strongly.
    fn within<N: Notation>(&self, notation: &N, weakest: u8) -> String {
        let (text, strength) = match self {
            Self::Number(own) => (notation.number(*own), if *own < 0.0 { 3 } else { ATOM }),
            Self::Parameter(parameter) => (notation.parameter(*parameter), ATOM),
            Self::Name(name) => (notation.name(name), ATOM),
            Self::Variable(plus, minus) => (notation.variable(plus, minus), ATOM),
            Self::Temperature => (notation.temperature(), ATOM),
            Self::Call(name, arguments) => {
                (notation.call(name, &Vec::from_iter(arguments.iter().map(|own| own.written(notation)))), ATOM)
            }
            Self::If(parts) => {
                let [condition, yes, no] = parts.each_ref().map(|own| own.within(notation, 1));
                (format!("({condition} ? {yes} : {no})"), ATOM)
            }
            Self::Binary(left, operator, right) => {
                let (symbol, strength, gap) = match operator {
                    Operator::Less => ("<", 1, N::GAP),
                    Operator::Plus => ("+", 2, N::GAP),
                    Operator::Minus => ("-", 2, N::GAP),
                    Operator::Times => ("*", 3, ""),
                    Operator::Over => ("/", 3, ""),
                };
                let (left, right) = (left.within(notation, strength), right.within(notation, strength + 1));
                (format!("{left}{gap}{symbol}{gap}{right}"), strength)
            }
        };
        if strength < weakest { format!("({text})") } else { text }
    }
}
