//! A cell as the lines of a subcircuit, in either form.

mod bank;
mod circuit;
mod functions;
mod grounded;
mod syntax;

pub use bank::{bank, gathers_inductance};
pub use circuit::circuit;
pub use grounded::{grounded, host};
pub use syntax::{number, wrapped};

use crate::Dialect;
use crate::rules::Conditional;
use scspice_network::equations::{Expression, Operator, Parameter};

/// The resistance to ground, in Ω, of a node that would touch only sources, which some simulators take for floating.
const DC_PATH_RESISTANCE: f64 = 1e12;

/// A condition that always holds. ngspice fails on a `.PARAM` in a subcircuit that is included twice, unless it stands
/// under a condition.
pub const ALWAYS: &str = ".IF (1)";

/// Statements that belong together, under one comment.
pub struct StatementBlock {
    /// The comment, which says what the statements stand for.
    pub title: String,
    /// Whole statements, not yet wrapped.
    pub lines: Vec<String>,
}

/// The body of a subcircuit with pins `P` and `N`.
pub struct Body {
    /// What an instance may set.
    pub parameters: Vec<Parameter>,
    /// The statements, block by block.
    pub groups: Vec<StatementBlock>,
}

/// The `.PARAM` lines of some constants, under [`ALWAYS`] if the dialect needs that.
fn constant_lines<'a>(constants: impl Iterator<Item = (&'a String, &'a Expression)>, dialect: Dialect) -> Vec<String> {
    let text = |value: &Expression| match dialect.rules().conditional {
        Conditional::Operator => value.replace_calls(&as_conditional).to_text(&dialect),
        Conditional::Function => value.to_text(&dialect),
    };
    let mut lines = Vec::from_iter(constants.map(|(name, value)| format!(".PARAM {name}={{{}}}", text(value))));
    if dialect.rules().param_needs_condition && !lines.is_empty() {
        lines.insert(0, ALWAYS.into());
        lines.push(".ENDIF".into());
    }
    lines
}

/// A limit as a conditional, which is how the laws of the same library are written.
fn as_conditional(function: &str, arguments: &[Expression]) -> Option<Expression> {
    let choice = |a: &Expression, b: &Expression, if_less: &Expression, otherwise: Expression| {
        let is_less = Expression::Binary(a.clone().into(), Operator::Less, b.clone().into());
        Expression::If([is_less, if_less.clone(), otherwise].into())
    };
    match (function, arguments) {
        ("MAX", [a, b]) => Some(choice(a, b, b, a.clone())),
        ("MIN", [Expression::If(lower_limit), high]) => {
            let [is_below, low, value] = &**lower_limit;
            Some(Expression::If([is_below.clone(), low.clone(), choice(value, high, value, high.clone())].into()))
        }
        ("MIN", [a, b]) => Some(choice(a, b, a, b.clone())),
        _ => None,
    }
}

/// An inductor with no resistance.
fn inductor(name: &str, [from, to]: [&str; 2], inductance: &Expression, dialect: Dialect) -> String {
    let lossless = if dialect.rules().adds_inductor_resistance { " Rser=0" } else { "" };
    format!("L{name} {from} {to} {}{lossless}", syntax::value(inductance, dialect))
}
