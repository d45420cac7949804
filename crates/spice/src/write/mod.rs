//! Equations as the lines of a subcircuit.
//!
//! Each variable is a node, each state a capacitor to ground, and each flow a resistor or a current source. The pins see
//! only an inductor and one controlled source, with a resistor where the dialect needs one, so farads never float.

mod bank;
mod syntax;

pub use bank::bank;
pub use syntax::{number, wrapped};

use crate::Dialect::{self, Ngspice, Pspice};
use scspice_network::equations::{CURRENT, Current, Equations, Expression, GROUND, Parameter, Statement, VOLTAGE};
use std::collections::HashSet;
use syntax::value;

/// For a node that would touch only sources, which LTspice and PSpice take for floating.
const DC_PATH: &str = "1E12";

/// ngspice fails on a `.PARAM` in a subcircuit that is included twice, unless it stands under a condition.
pub const ALWAYS: &str = ".IF (1)";

/// Lines that belong together.
pub struct Group {
    /// What they stand for.
    pub title: String,
    /// Whole statements, not yet wrapped.
    pub lines: Vec<String>,
}

/// The body of a subcircuit with pins `P` and `N`.
pub struct Body {
    /// What an instance may set.
    pub parameters: Vec<Parameter>,
    /// The statements.
    pub groups: Vec<Group>,
}

/// Writes a cell.
pub fn cell(equations: &Equations, dialect: Dialect) -> Body {
    let mut groups = vec![pins(equations, dialect)];
    let mut functions = HashSet::new();
    for group in &equations.groups {
        let mut lines: Vec<String> = Vec::new();
        let is_constant = |statement: &Statement| matches!(statement, Statement::Constant(..));
        for run in group.statements.chunk_by(|a, b| is_constant(a) && is_constant(b)) {
            let own = run.iter().flat_map(|statement| statement_lines(statement, dialect));
            match is_constant(&run[0]) && dialect == Ngspice {
                true => lines.extend([ALWAYS.into()].into_iter().chain(own).chain([".ENDIF".into()])),
                false => lines.extend(own),
            }
        }
        // Laws share the function that holds their argument.
        lines.retain(|line| !line.starts_with(".FUNC") || functions.insert(line.clone()));
        let start = |statement: &Statement| match statement {
            Statement::State { variable, start: Some(start), .. } | Statement::Guess(variable, start) => {
                Some(format!(" V({variable})={}", value(start, dialect)))
            }
            _ => None,
        };
        let starts: String = group.statements.iter().filter_map(start).collect();
        lines.extend((!starts.is_empty()).then(|| format!(".IC{starts}")));
        groups.push(Group { title: group.title.clone(), lines });
    }
    groups.extend(equations.quiet_resistance.iter().map(|resistance| Group {
        title: "The thermal noise of the resistance that sources stand for, at half the rating.".into(),
        lines: vec![format!("RNOISE NOISE 0 {}", value(resistance, dialect)), format!("GNOISE 0 {VOLTAGE} NOISE 0 1")],
    }));
    Body { parameters: equations.parameters.clone(), groups }
}

fn pins(equations: &Equations, dialect: Dialect) -> Group {
    let lossless = if dialect == Dialect::Ltspice { " Rser=0" } else { "" };
    let mut lines =
        Vec::from_iter(equations.inductance.iter().map(|own| format!("LS P A {}{lossless}", value(own, dialect))));
    let inner = if lines.is_empty() { "P" } else { "A" };
    let mut title =
        format!("The pins see the voltage on {VOLTAGE}. Node {CURRENT} shows their current, at 1 V for each ampere.");
    if dialect == Ngspice {
        lines.extend([format!("ES {inner} N {VOLTAGE} 0 1"), format!("FI 0 {CURRENT} ES 1")]);
    } else {
        // These two refuse a loop of voltage sources, such as two cells in parallel would be. Milliohms would turn the
        // rounding of a stack's voltages into more current than ABSTOL.
        let resistance = number(10f64.powf(equations.resistance.log10().floor()).max(1.0));
        title += " RS is not the ESR: ER takes its drop off again.";
        lines.extend([
            format!("VS {inner} B 0"),
            format!("RS B C {resistance}"),
            "ER C D C B 1".into(),
            format!("ES D N {VOLTAGE} 0 1"),
            format!("FI 0 {CURRENT} VS 1"),
        ]);
    }
    lines.extend(statement_lines(&Statement::Total(CURRENT.into()), dialect));
    Group { title, lines }
}

fn statement_lines(statement: &Statement, dialect: Dialect) -> Vec<String> {
    let line = match statement {
        Statement::Function(name, arguments, body) => function(name, &arguments.join(","), body, dialect),
        Statement::Law(name, curve) if dialect == Ngspice => function(name, curve.argument, &curve.by_cases(), dialect),
        Statement::Law(name, curve) => {
            let (inside, held) = (format!("{name}IN"), format!("HELD{}", curve.argument));
            let call = |name: &String, argument| Expression::Call(name.clone(), vec![argument]);
            let whole = curve.by_limits(call(&inside, call(&held, Expression::Name(curve.argument.into()))));
            let parts = [(&held, &curve.held()), (&inside, &curve.inside), (name, &whole)];
            return parts.map(|(name, body)| function(name, curve.argument, body, dialect)).into();
        }
        Statement::Constant(name, own) => format!(".PARAM {name}={{{}}}", own.written(&dialect)),
        Statement::State { variable, storage, start } => {
            // `.IC` serves ngspice, and `IC=` a simulator that skips the bias point and reads only that.
            let start = start.as_ref().filter(|&own| *own != Expression::Number(0.0));
            let start = start.map_or(String::new(), |own| format!(" IC={}", value(own, dialect)));
            format!("C{variable} {variable} 0 {}{start}", value(&storage.capacitance, dialect))
        }
        Statement::Path { variable, resistance, toward } => {
            let pull = toward
                .iter()
                .map(|own| format!("IDC{variable} 0 {variable} {}", value(&(own.clone() / *resistance), dialect)));
            return [format!("RDC{variable} {variable} 0 {}", number(*resistance))].into_iter().chain(pull).collect();
        }
        Statement::Guess(..) => return Vec::new(),
        Statement::Total(variable) => {
            // A source, since a resistor of 1 Ω would add its noise.
            let load = format!("GT{variable} {variable} 0 {variable} 0 1");
            return [load]
                .into_iter()
                .chain((dialect != Ngspice).then(|| format!("RT{variable} {variable} 0 {DC_PATH}")))
                .collect();
        }
        Statement::Copy { variable, of, gain } => {
            controlled(&format!("E{variable} {variable} 0"), [of, GROUND], gain, dialect)
        }
        Statement::Flow { name, ends: [from, to], current } => match current {
            Current::Resistor(resistance) => format!("R{name} {from} {to} {}", value(resistance, dialect)),
            Current::Linear([plus, minus], gain) => {
                controlled(&format!("G{name} {from} {to}"), [plus, minus], gain, dialect)
            }
            Current::General(own) if dialect == Pspice => {
                format!("G{name} {from} {to} VALUE={{{}}}", own.written(&dialect))
            }
            Current::General(own) => format!("B{name} {from} {to} I={}", own.written(&dialect)),
        },
    };
    vec![line]
}

fn function(name: &str, argument: &str, body: &Expression, dialect: Dialect) -> String {
    format!(".FUNC {name}({argument}) {{{}}}", body.written(&dialect))
}

/// A linear source. PSpice may refuse a parameter as its gain.
fn controlled(start: &str, [plus, minus]: [&str; 2], gain: &Expression, dialect: Dialect) -> String {
    match (gain, dialect) {
        (Expression::Number(_), _) | (_, Ngspice | Dialect::Ltspice) => {
            format!("{start} {plus} {minus} {}", value(gain, dialect))
        }
        (_, Pspice) => {
            let product = Expression::Variable(plus.into(), minus.into()) * gain.clone();
            format!("{start} VALUE={{{}}}", product.written(&dialect))
        }
    }
}
