//! Numbers and expressions in each dialect.
//!
//! Only `+ - * /`, ABS, EXP, MAX, MIN, SGN and SQRT mean the same everywhere. A choice is for ngspice alone.

use crate::Dialect;
use scspice_cell::units::round_to_digits;
use scspice_network::equations::{Expression, GROUND, Operator};

const WIDTH: usize = 80;

/// A number with no suffix, and the 11 digits that ngspice keeps in a behavioural source.
pub fn number(value: f64) -> String {
    let value = round_to_digits(value, 11);
    if value == 0.0 || (0.01..1e6).contains(&value.abs()) { format!("{value}") } else { format!("{value:E}") }
}

/// A statement broken into continuation lines, at a space or after a `*`.
pub fn wrapped(statement: &str) -> String {
    let (mut text, mut used) = (String::new(), 0);
    for piece in statement.split_inclusive([' ', '*']) {
        if used > 2 && used + piece.trim_end().len() > WIDTH {
            text.truncate(text.trim_end().len());
            text.push_str("\n+ ");
            used = 2;
        }
        text.push_str(piece);
        used += piece.len();
    }
    text
}

/// An expression with no more brackets than it needs.
pub fn written(expression: &Expression, dialect: Dialect) -> String {
    within(expression, dialect, 0)
}

/// A number as it is, and anything else in braces.
pub fn value(expression: &Expression, dialect: Dialect) -> String {
    if let Expression::Number(own) = expression {
        number(*own)
    } else {
        format!("{{{}}}", written(expression, dialect))
    }
}

/// As an operand that must bind at least this strongly.
fn within(expression: &Expression, dialect: Dialect, weakest: u8) -> String {
    let (text, strength) = match expression {
        Expression::Number(own) => (number(*own), if *own < 0.0 { 3 } else { 9 }),
        Expression::Parameter(parameter) => (parameter.name().into(), 9),
        Expression::Name(name) => (name.clone(), 9),
        Expression::Variable(plus, minus) if minus == GROUND => (format!("V({plus})"), 9),
        Expression::Variable(plus, minus) => (format!("V({plus},{minus})"), 9),
        Expression::Temperature => (dialect.temperature().to_uppercase(), 9),
        Expression::Call(name, arguments) => {
            (format!("{name}({})", Vec::from_iter(arguments.iter().map(|own| written(own, dialect))).join(",")), 9)
        }
        Expression::If(parts) => {
            let [condition, yes, no] = parts.each_ref().map(|own| within(own, dialect, 1));
            (format!("({condition} ? {yes} : {no})"), 9)
        }
        Expression::Binary(left, operator, right) => {
            let (symbol, strength) = match operator {
                Operator::Less => ("<", 1),
                Operator::Plus => ("+", 2),
                Operator::Minus => ("-", 2),
                Operator::Times => ("*", 3),
                Operator::Over => ("/", 3),
            };
            (format!("{}{symbol}{}", within(left, dialect, strength), within(right, dialect, strength + 1)), strength)
        }
    };
    if strength < weakest { format!("({text})") } else { text }
}
