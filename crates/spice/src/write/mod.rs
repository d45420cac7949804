//! Equations as the lines of a subcircuit.
//!
//! Each variable is a node, each state a capacitor to ground, and each flow a resistor or a current source. The pins see
//! only an inductor and one controlled source, with a resistor where the dialect needs one, so farads never float.

mod bank;
mod syntax;

pub use bank::bank;
pub use syntax::{number, wrapped};

use crate::Dialect;
use crate::rules::Conditional;
use scspice_network::equations::{CURRENT, Current, Equations, Expression, GROUND, Parameter, Statement, VOLTAGE};
use std::collections::HashSet;
use syntax::value;

/// The resistance to ground, in Ω, of a node that would touch only sources, which some simulators take for floating.
const DC_PATH_RESISTANCE: &str = "1E12";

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

/// Writes a cell.
pub fn cell(equations: &Equations, dialect: Dialect) -> Body {
    let mut blocks = vec![pins(equations, dialect)];
    let mut written_functions = HashSet::new();
    for group in &equations.groups {
        let mut lines = block_lines(&group.statements, dialect);
        // Laws share the function that holds their argument, and it may be defined only once.
        lines.retain(|line| !line.starts_with(".FUNC") || written_functions.insert(line.clone()));
        lines.extend(initial_conditions(&group.statements, dialect));
        blocks.push(StatementBlock { title: group.title.clone(), lines });
    }
    if let Some(resistance) = &equations.noiseless_resistance {
        blocks.push(StatementBlock {
            title: "The thermal noise of the resistance that sources stand for, at half the rating.".into(),
            lines: vec![
                format!("RNOISE NOISE 0 {}", value(resistance, dialect)),
                format!("GNOISE 0 {VOLTAGE} NOISE 0 1"),
            ],
        });
    }
    Body { parameters: equations.parameters.clone(), groups: blocks }
}

/// The lines of some statements, with each run of constants under [`ALWAYS`] if the dialect needs that.
fn block_lines(statements: &[Statement], dialect: Dialect) -> Vec<String> {
    let is_constant = |statement: &Statement| matches!(statement, Statement::Constant(..));
    let mut lines = Vec::new();
    for run in statements.chunk_by(|a, b| is_constant(a) && is_constant(b)) {
        let run_lines = run.iter().flat_map(|statement| statement_lines(statement, dialect));
        if is_constant(&run[0]) && dialect.rules().param_needs_condition {
            lines.push(ALWAYS.into());
            lines.extend(run_lines);
            lines.push(".ENDIF".into());
        } else {
            lines.extend(run_lines);
        }
    }
    lines
}

/// The `.IC` line of some statements, if any of them has an initial value.
fn initial_conditions(statements: &[Statement], dialect: Dialect) -> Option<String> {
    let mut assignments = String::new();
    for statement in statements {
        if let Statement::State { variable, start: Some(start), .. } | Statement::Guess(variable, start) = statement {
            assignments += &format!(" V({variable})={}", value(start, dialect));
        }
    }
    (!assignments.is_empty()).then(|| format!(".IC{assignments}"))
}

/// The elements between the pins, and the node that shows their current.
fn pins(equations: &Equations, dialect: Dialect) -> StatementBlock {
    let rules = dialect.rules();
    let (mut lines, mut inner) = (Vec::new(), "P");
    if let Some(inductance) = &equations.inductance {
        let lossless = if rules.adds_inductor_resistance { " Rser=0" } else { "" };
        lines.push(format!("LS P A {}{lossless}", value(inductance, dialect)));
        inner = "A";
    }
    let mut title =
        format!("The pins see the voltage on {VOLTAGE}. Node {CURRENT} shows their current, at 1 V for each ampere.");
    if rules.rejects_voltage_source_loops {
        // A resistor breaks the loop that two cells in parallel would be. It has at least 1 Ω, since milliohms would
        // turn the rounding of a stack's voltages into more current than ABSTOL.
        let resistance = number(10f64.powf(equations.resistance.log10().floor()).max(1.0));
        title += " RS is not the ESR: ER takes its drop off again.";
        lines.extend([
            format!("VS {inner} B 0"),
            format!("RS B C {resistance}"),
            "ER C D C B 1".into(),
            format!("ES D N {VOLTAGE} 0 1"),
            format!("FI 0 {CURRENT} VS 1"),
        ]);
    } else {
        lines.extend([format!("ES {inner} N {VOLTAGE} 0 1"), format!("FI 0 {CURRENT} ES 1")]);
    }
    lines.extend(statement_lines(&Statement::Total(CURRENT.into()), dialect));
    StatementBlock { title, lines }
}

fn statement_lines(statement: &Statement, dialect: Dialect) -> Vec<String> {
    let rules = dialect.rules();
    match statement {
        Statement::Function(name, arguments, body) => vec![function(name, &arguments.join(","), body, dialect)],
        Statement::Law(name, curve) if rules.conditional == Conditional::Operator => {
            vec![function(name, curve.argument, &curve.by_cases(), dialect)]
        }
        Statement::Law(name, curve) => {
            let (inside, held) = (format!("{name}IN"), format!("HELD{}", curve.argument));
            let call = |name: &String, argument| Expression::Call(name.clone(), vec![argument]);
            let whole = curve.by_limits(call(&inside, call(&held, Expression::Name(curve.argument.into()))));
            vec![
                function(&held, curve.argument, &curve.clamped_argument(), dialect),
                function(&inside, curve.argument, &curve.formula, dialect),
                function(name, curve.argument, &whole, dialect),
            ]
        }
        Statement::Constant(name, constant) => vec![format!(".PARAM {name}={{{}}}", constant.to_text(&dialect))],
        Statement::State { variable, storage, start } => {
            // `.IC` serves ngspice, and `IC=` a simulator that skips the bias point and reads only that.
            let ic = match start {
                Some(start) if *start != Expression::Number(0.0) => format!(" IC={}", value(start, dialect)),
                _ => String::new(),
            };
            vec![format!("C{variable} {variable} 0 {}{ic}", value(&storage.capacitance, dialect))]
        }
        Statement::Path { variable, resistance, toward } => {
            let mut lines = vec![format!("RDC{variable} {variable} 0 {}", number(*resistance))];
            if let Some(voltage) = toward {
                lines.push(format!("IDC{variable} 0 {variable} {}", value(&(voltage.clone() / *resistance), dialect)));
            }
            lines
        }
        Statement::Guess(..) => Vec::new(),
        Statement::Total(variable) => {
            // The load is a source, since a resistor of 1 Ω would add its noise.
            let mut lines = vec![format!("GT{variable} {variable} 0 {variable} 0 1")];
            if rules.source_only_node_floats {
                lines.push(format!("RT{variable} {variable} 0 {DC_PATH_RESISTANCE}"));
            }
            lines
        }
        Statement::Copy { variable, of, gain } => {
            vec![linear_source(&format!("E{variable} {variable} 0"), [of, GROUND], gain, dialect)]
        }
        Statement::Flow { name, ends: [from, to], current } => vec![flow(name, [from, to], current, dialect)],
    }
}

/// The element that carries a current from one node to another.
fn flow(name: &str, [from, to]: [&str; 2], current: &Current, dialect: Dialect) -> String {
    match current {
        Current::Resistor(resistance) => format!("R{name} {from} {to} {}", value(resistance, dialect)),
        Current::Linear([plus, minus], gain) => {
            linear_source(&format!("G{name} {from} {to}"), [plus, minus], gain, dialect)
        }
        Current::General(expression) if dialect.rules().b_is_gaasfet => {
            format!("G{name} {from} {to} VALUE={{{}}}", expression.to_text(&dialect))
        }
        Current::General(expression) => format!("B{name} {from} {to} I={}", expression.to_text(&dialect)),
    }
}

fn function(name: &str, argument: &str, body: &Expression, dialect: Dialect) -> String {
    format!(".FUNC {name}({argument}) {{{}}}", body.to_text(&dialect))
}

/// An E or G source of a gain times the voltage between two nodes. `head` holds its name and its output nodes.
fn linear_source(head: &str, [plus, minus]: [&str; 2], gain: &Expression, dialect: Dialect) -> String {
    if matches!(gain, Expression::Number(_)) || dialect.rules().gain_may_be_parameter {
        format!("{head} {plus} {minus} {}", value(gain, dialect))
    } else {
        let product = Expression::Variable(plus.into(), minus.into()) * gain.clone();
        format!("{head} VALUE={{{}}}", product.to_text(&dialect))
    }
}
