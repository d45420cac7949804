//! Equations as the lines of a subcircuit.
//!
//! Each variable is a node, each state a capacitor to ground, and each flow a resistor or a current source. The pins see
//! only an inductor and one controlled source, with a resistor where the dialect needs one, so farads never float.

use super::functions::{Functions, function};
use super::syntax::{number, value};
use super::{Body, DC_PATH_RESISTANCE, StatementBlock, constant_lines, inductor};
use crate::Dialect;
use scspice_network::equations::{CURRENT, Current, Equations, Expression, GROUND, Host, Statement, VOLTAGE};

/// What a dialect's simulator needs of the equations.
pub fn host(dialect: Dialect) -> Host {
    let rules = dialect.rules();
    Host {
        start_resistance: rules.ic_resistance,
        step_needs_charge: rules.step_needs_charge,
        holds_start_at_dc: rules.ic_holds_in_every_analysis,
        self_controlled_source_conducts: rules.self_controlled_source_conducts && !rules.source_only_node_floats,
    }
}

/// Writes a cell.
pub fn grounded(equations: &Equations, dialect: Dialect) -> Body {
    let mut functions = Functions::new(dialect);
    for statement in equations.groups.iter().flat_map(|group| &group.statements) {
        if let Statement::Law(name, curve) = statement {
            functions.add_law(name, curve);
        }
    }
    let writer = Writer { dialect, functions, scale: equations.scale };
    let mut blocks = vec![pins(equations, dialect)];
    for group in &equations.groups {
        let mut lines = writer.block_lines(&group.statements);
        lines.extend(initial_conditions(&group.statements, dialect));
        blocks.push(StatementBlock { title: group.title.clone(), lines });
    }
    if let Some(resistance) = &equations.noiseless_resistance {
        blocks.push(StatementBlock {
            title: "The thermal noise of the resistance that sources stand for, at 10 kHz and half the rating.".into(),
            lines: vec![
                format!("RNOISE NOISE 0 {}", value(resistance, dialect)),
                format!("GNOISE 0 {VOLTAGE} NOISE 0 {}", number(equations.scale)),
            ],
        });
    }
    Body { parameters: equations.parameters.clone(), groups: blocks }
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
        lines.push(inductor("S", ["P", "A"], inductance, dialect));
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
    lines.extend(total(CURRENT, 1.0, dialect));
    if equations.scale != 1.0 {
        title += &format!(
            " All currents and capacitances further in are scaled by {}, since {dialect} holds an initial value through \
             a resistance.",
            number(equations.scale)
        );
    }
    StatementBlock { title, lines }
}

/// The load that makes a node's voltage the sum of its currents over `conductance`.
fn total(variable: &str, conductance: f64, dialect: Dialect) -> Vec<String> {
    // The load is a source, since a resistor would add its noise.
    let mut lines = vec![format!("GT{variable} {variable} 0 {variable} 0 {}", number(conductance))];
    if dialect.rules().source_only_node_floats {
        // Its noise current flows into the load, so a smaller load needs a far larger resistor.
        let resistance = number((1e9 / conductance.powi(2)).clamp(DC_PATH_RESISTANCE, 1e24));
        lines.push(format!("RT{variable} {variable} 0 {resistance}"));
    }
    lines
}

struct Writer {
    dialect: Dialect,
    functions: Functions,
    scale: f64,
}

impl Writer {
    fn block_lines(&self, statements: &[Statement]) -> Vec<String> {
        let is_constant = |statement: &Statement| matches!(statement, Statement::Constant(..));
        let mut lines = Vec::new();
        for run in statements.chunk_by(|a, b| is_constant(a) && is_constant(b)) {
            let constants = run.iter().filter_map(|statement| match statement {
                Statement::Constant(name, value) => Some((name, value)),
                _ => None,
            });
            lines.extend(constant_lines(constants, self.dialect));
            lines.extend(run.iter().flat_map(|statement| self.statement_lines(statement)));
        }
        lines
    }

    fn statement_lines(&self, statement: &Statement) -> Vec<String> {
        let dialect = self.dialect;
        match statement {
            Statement::Function(name, arguments, body) => vec![function(name, &arguments.join(","), body, dialect)],
            Statement::Law(name, _) => self.functions.definition(name),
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
                    let current = value(&(voltage.clone() / *resistance), dialect);
                    lines.push(format!("IDC{variable} 0 {variable} {current}"));
                }
                lines
            }
            // These have lines of their own, before and after the others.
            Statement::Constant(..) | Statement::Guess(..) => Vec::new(),
            Statement::Total(variable) => total(variable, self.scale, dialect),
            Statement::Copy { variable, of, gain } => {
                vec![linear_source(&format!("E{variable} {variable} 0"), [of, GROUND], gain, dialect)]
            }
            Statement::Flow { name, ends: [from, to], current } => vec![self.flow(name, [from, to], current)],
        }
    }

    /// The element that carries a current from one node to another.
    fn flow(&self, name: &str, [from, to]: [&str; 2], current: &Current) -> String {
        match current {
            Current::Resistor(resistance) => format!("R{name} {from} {to} {}", value(resistance, self.dialect)),
            Current::Linear([plus, minus], gain) => {
                linear_source(&format!("G{name} {from} {to}"), [plus, minus], gain, self.dialect)
            }
            Current::General(expression) => self.functions.current_source(name, [from, to], expression),
            Current::Fixed(current) => format!("I{name} {from} {to} {}", number(*current)),
            Current::AtDcOnly(current) => format!("I{name} {from} {to} DC {} PWL(0 0)", number(*current)),
        }
    }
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
