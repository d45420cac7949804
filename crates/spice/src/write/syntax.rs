//! Numbers and expressions in each dialect.
//!
//! Only `+ - * /`, ABS, EXP, MAX, MIN, SGN and SQRT mean the same everywhere. A conditional, and its CEIL, is written only
//! for a dialect that has `? :`.

use crate::Dialect;
use scspice_common::units::round_to_digits;
use scspice_network::equations::{Expression, GROUND, Notation, Parameter};

/// The column after which a statement goes on in a continuation line.
const MAX_WIDTH: usize = 80;

/// A number with no suffix, and the 11 digits that ngspice keeps in a behavioural source.
pub fn number(value: f64) -> String {
    let value = round_to_digits(value, 11);
    if value == 0.0 || (0.01..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:E}") }
}

/// A statement broken into continuation lines, at a space or after a `*`.
pub fn wrapped(statement: &str) -> String {
    let (mut text, mut column) = (String::new(), 0);
    for piece in statement.split_inclusive([' ', '*']) {
        if column > 2 && column + piece.trim_end().len() > MAX_WIDTH {
            text.truncate(text.trim_end().len());
            text.push_str("\n+ ");
            column = 2;
        }
        text.push_str(piece);
        column += piece.len();
    }
    text
}

/// A number as it is, and anything else in braces.
pub fn value(expression: &Expression, dialect: Dialect) -> String {
    if let Expression::Number(constant) = expression {
        number(*constant)
    } else {
        format!("{{{}}}", expression.to_text(&dialect))
    }
}

impl Notation for Dialect {
    const GAP: &str = "";

    fn number(&self, value: f64) -> String {
        number(value)
    }

    fn parameter(&self, parameter: Parameter) -> String {
        parameter.name().into()
    }

    fn name(&self, name: &str) -> String {
        name.into()
    }

    fn variable(&self, plus: &str, minus: &str) -> String {
        if minus == GROUND { format!("V({plus})") } else { format!("V({plus},{minus})") }
    }

    fn temperature(&self) -> String {
        self.rules().temperature_name.to_uppercase()
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        format!("{function}({})", arguments.join(","))
    }
}
