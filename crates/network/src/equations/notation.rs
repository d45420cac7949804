//! Expressions as infix text, in any language.

use super::expression::{Expression, Operator};
use super::parameter::Parameter;

/// How a language spells what stands between the operators.
pub trait Notation {
    /// The text on each side of `+`, `-` and `<`.
    const GAP: &str;

    /// Spells a literal number.
    fn number(&self, value: f64) -> String;
    /// Spells a parameter that the user sets.
    fn parameter(&self, parameter: Parameter) -> String;
    /// Spells a constant, or a function's argument.
    fn name(&self, name: &str) -> String;
    /// Spells one variable less another, as one operand.
    fn variable(&self, plus: &str, minus: &str) -> String;
    /// Spells the circuit's temperature in °C, as one operand.
    fn temperature(&self) -> String;
    /// Spells a call of a function.
    fn call(&self, function: &str, arguments: &[String]) -> String;
}

/// How strongly an expression binds, weakest first.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Precedence {
    Comparison,
    Sum,
    Product,
    Atom,
}

impl Precedence {
    fn next_stronger(self) -> Self {
        match self {
            Self::Comparison => Self::Sum,
            Self::Sum => Self::Product,
            Self::Product | Self::Atom => Self::Atom,
        }
    }
}

impl Expression {
    /// The expression as text, with no more brackets than it needs.
    pub fn to_text(&self, notation: &impl Notation) -> String {
        self.operand_text(notation, Precedence::Comparison)
    }

    /// The text of an operand, in brackets if it binds more weakly than `min_precedence`.
    fn operand_text<N: Notation>(&self, notation: &N, min_precedence: Precedence) -> String {
        use Precedence::{Atom, Comparison, Product, Sum};
        let (text, precedence) = match self {
            Self::Number(value) => (notation.number(*value), if *value < 0.0 { Product } else { Atom }),
            Self::Parameter(parameter) => (notation.parameter(*parameter), Atom),
            Self::Name(name) => (notation.name(name), Atom),
            Self::Variable(plus, minus) => (notation.variable(plus, minus), Atom),
            Self::Temperature => (notation.temperature(), Atom),
            Self::Call(name, arguments) => {
                let arguments = Vec::from_iter(arguments.iter().map(|argument| argument.to_text(notation)));
                (notation.call(name, &arguments), Atom)
            }
            Self::If(operands) => {
                // ngspice does not find a user's function whose name follows the `?` at once.
                let branch = |branch: &Self| match branch {
                    Self::Call(..) => format!("({})", branch.to_text(notation)),
                    _ => branch.to_text(notation),
                };
                let (condition, if_true, if_false) =
                    (operands[0].to_text(notation), branch(&operands[1]), branch(&operands[2]));
                (format!("({condition} ? {if_true} : {if_false})"), Atom)
            }
            Self::Binary(left, operator, right) => {
                let (symbol, precedence, gap) = match operator {
                    Operator::Less => ("<", Comparison, N::GAP),
                    Operator::Plus => ("+", Sum, N::GAP),
                    Operator::Minus => ("-", Sum, N::GAP),
                    Operator::Times => ("*", Product, ""),
                    Operator::Over => ("/", Product, ""),
                };
                // Every operator groups from the left, so the right operand needs brackets at equal precedence.
                let left = left.operand_text(notation, precedence);
                let right = right.operand_text(notation, precedence.next_stronger());
                (format!("{left}{gap}{symbol}{gap}{right}"), precedence)
            }
        };
        if precedence < min_precedence { format!("({text})") } else { text }
    }
}
