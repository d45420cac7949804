//! A cell as the real resistors, inductor and capacitors between its pins.

use super::functions::Functions;
use super::syntax::value;
use super::{Body, StatementBlock, constant_lines, inductor};
use crate::Dialect;
use crate::rules::ChargeForm;
use crate::series_source::doubled;
use scspice_network::equations::{Circuit, Expression, Part, PartKind};

/// The resistance in Ω across a source that stands for a resistor, where the simulator sees no DC path through it.
const FORMAL_PATH: &str = "1E15";

/// Writes a cell. `stands_on_the_minus_pin` is false for one that a bank will put in series with others.
pub fn circuit(circuit: &Circuit, dialect: Dialect, stands_on_the_minus_pin: bool) -> Body {
    let mut functions = Functions::new(dialect);
    for (name, body) in &circuit.functions {
        functions.add(name, "U", body.clone());
    }
    let mut writer = Writer { dialect, functions, lines: Vec::new(), starts: Vec::new() };
    for part in &circuit.parts {
        writer.add(part);
    }
    let mut blocks = vec![StatementBlock { title: String::new(), lines: writer.lines }];
    if !dialect.rules().holds_element_ic && stands_on_the_minus_pin && !writer.starts.is_empty() {
        blocks[0].lines.push(format!(".IC {}", writer.starts.join(" ")));
    }
    let mut definitions = constant_lines(circuit.constants.iter().map(|(name, value)| (name, value)), dialect);
    definitions.extend(writer.functions.definitions());
    if !definitions.is_empty() {
        let title = "At a voltage U, capacitor Cx has dQ/dU = Cx_0 + Cx_1*U + ..., and resistor Rx has OHMSx(U). Beyond the \
                     limits of HELDU they hold their values.";
        blocks.insert(0, StatementBlock { title: title.into(), lines: definitions });
        let has_series_source = blocks[1].lines.iter().any(|line| line.starts_with("BC"));
        blocks[1].title = if has_series_source {
            "The circuit. Source BCx bends the linear Cx. On pin N its v = e stands as v = 2*e - v, which converges."
                .into()
        } else {
            "The circuit.".into()
        };
    }
    Body { parameters: circuit.parameters.clone(), groups: blocks }
}

struct Writer {
    dialect: Dialect,
    functions: Functions,
    lines: Vec<String>,
    /// The initial voltage of each capacitor on the minus pin, as `.IC` takes it if that pin is the ground.
    starts: Vec<String>,
}

impl Writer {
    fn add(&mut self, Part { name, nodes: [from, to], kind }: &Part) {
        let (dialect, rules) = (self.dialect, self.dialect.rules());
        let voltage = Expression::Variable(from.clone(), to.clone());
        match kind {
            PartKind::Inductor(inductance) => self.lines.push(inductor(name, [from, to], inductance, dialect)),
            PartKind::Resistor(resistance) => {
                self.lines.push(format!("R{name} {from} {to} {}", value(resistance, dialect)));
            }
            PartKind::VaryingResistor(resistance) => {
                let current = voltage / resistance.clone();
                self.lines.push(self.functions.current_source(&format!("R{name}"), [from, to], &current));
                if rules.source_only_node_floats {
                    self.lines.push(format!("RDC{name} {from} {to} {FORMAL_PATH}"));
                }
            }
            PartKind::Capacitor { capacitance, start } => {
                self.add_capacitor(name, [from, to], capacitance, start.as_ref());
            }
            PartKind::VaryingCapacitor { charge, size, typical, start } => {
                let is_foreign = |leaf: &Expression| matches!(leaf, Expression::Variable(..)) && *leaf != voltage;
                if rules.charge_form == ChargeForm::WithX && !charge.leaves().iter().any(is_foreign) {
                    let of_x =
                        charge.replace_leaves(&mut |leaf| (*leaf == voltage).then(|| Expression::Name("x".into())));
                    let ic = start.iter().map(|[voltage, _]| format!(" IC={}", value(voltage, dialect)));
                    let charge = self.functions.text(&(of_x * size.clone()));
                    return self.lines.push(format!("C{name} {from} {to} Q={charge}{}", ic.collect::<String>()));
                }
                // The source leaves a linear capacitor the voltage at which it holds the charge.
                let (inner, rest) = (format!("Q{name}"), voltage - charge.clone() / *typical);
                self.lines.push(if rules.is_native && to == "N" {
                    format!("BC{name} {from} {inner} V={}", doubled(&self.functions.text(&rest), [from, &inner]))
                } else {
                    self.functions.voltage_source(&format!("C{name}"), [from, &inner], &rest)
                });
                let start = start.as_ref().map(|[_, charge]| charge.clone() / *typical);
                self.add_capacitor(name, [&inner, to], &(size.clone() * *typical), start.as_ref());
            }
        }
    }

    fn add_capacitor(
        &mut self,
        name: &str,
        [from, to]: [&str; 2],
        capacitance: &Expression,
        start: Option<&Expression>,
    ) {
        let mut line = format!("C{name} {from} {to} {}", value(capacitance, self.dialect));
        if let Some(start) = start.map(|start| value(start, self.dialect)) {
            line += &format!(" IC={start}");
            self.starts.extend((to == "N").then(|| format!("V({from})={start}")));
        }
        self.lines.push(line);
    }
}
