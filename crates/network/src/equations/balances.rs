//! Equations for a language that has assignments: what can be computed stands in order, and the rest is unknown.

use super::expression::{Expression, literal, value_of};
use super::statement::{Current, Statement, Storage};
use super::system::Equations;
use super::variables::GROUND;

/// A cell as definitions and unknowns. Paths to an operating point are left to the target.
#[derive(Clone, Debug, Default)]
pub struct Balances {
    /// The functions, each before its first use.
    pub functions: Vec<Function>,
    /// The constants, each before its first use. They depend on the parameters alone, and only initial values read them.
    pub constants: Vec<Definition>,
    /// The variables that are computed from the current and the unknowns, each before its first use.
    pub definitions: Vec<Definition>,
    /// The states, and the variables that their balance determines.
    pub unknowns: Vec<Unknown>,
    /// The two ends and the resistance of each resistor that makes noise.
    pub resistors: Vec<([String; 2], Expression)>,
}

/// A function of its arguments alone.
#[derive(Clone, Debug)]
pub struct Function {
    /// The function's name.
    pub name: String,
    /// The names of the function's arguments.
    pub arguments: Vec<&'static str>,
    /// What the name [`Function::CLAMPED_ARGUMENT`] stands for, if the function's value reads it.
    pub clamped_argument: Option<Expression>,
    /// The function's value.
    pub value: Expression,
}

/// A constant or a variable whose value is given.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The name that is defined.
    pub name: String,
    /// The value that the name stands for.
    pub value: Expression,
    /// The title of the group that the definition comes from.
    pub title: String,
}

/// A variable x with the balance d(capacitance·x)/dt = inflow; or, with no storage, 0 = inflow.
#[derive(Clone, Debug)]
pub struct Unknown {
    /// The variable's name.
    pub name: String,
    /// What flows in, less what flows out.
    pub inflow: Expression,
    /// How the variable stores, if it is a state.
    pub storage: Option<Storage>,
    /// A state's initial value, or a guess at that of an algebraic variable.
    pub start: Expression,
    /// The title of the group that the variable comes from.
    pub title: String,
}

impl Function {
    /// The name under which a law's formula reads its argument, clamped to the span.
    pub const CLAMPED_ARGUMENT: &str = "HELD";

    /// The function that a statement defines, if any.
    pub fn of(statement: &Statement) -> Option<Self> {
        match statement {
            Statement::Function(name, arguments, value) => Some(Self {
                name: name.clone(),
                arguments: arguments.to_vec(),
                clamped_argument: None,
                value: value.clone(),
            }),
            Statement::Law(name, curve) => {
                let clamped_value = curve.formula_at(&Expression::name(Self::CLAMPED_ARGUMENT));
                Some(Self {
                    name: name.clone(),
                    arguments: vec![curve.argument],
                    clamped_argument: Some(curve.clamped_argument()),
                    value: curve.by_limits(clamped_value),
                })
            }
            _ => None,
        }
    }
}

impl Balances {
    /// Sorts equations into definitions and unknowns.
    pub fn new(equations: &Equations) -> Self {
        let (mut balances, mut totals) = (Self::default(), Vec::new());
        for group in &equations.groups {
            for statement in &group.statements {
                balances.add_statement(statement, &group.title);
                if let Statement::Total(variable) = statement {
                    totals.push(variable);
                }
            }
        }
        for total in totals {
            balances.resolve_total(total);
        }
        let unordered = std::mem::take(&mut balances.definitions);
        for definition in &unordered {
            push_after_dependencies(definition, &unordered, &mut balances.definitions);
        }
        balances
    }

    fn add_statement(&mut self, statement: &Statement, title: &str) {
        let definition = |name: &str, value| Definition { name: name.into(), value, title: title.into() };
        match statement {
            Statement::Function(..) | Statement::Law(..) => self.functions.extend(Function::of(statement)),
            Statement::Constant(name, value) => self.constants.push(definition(name, value.clone())),
            Statement::Copy { variable, of, gain } => {
                self.definitions.push(definition(variable, value_of(of) * gain.clone()))
            }
            Statement::State { variable, storage, start } => {
                let state = self.find_or_add_unknown(variable, title);
                state.storage = Some(storage.clone());
                state.start = start.clone().unwrap_or(literal(0.0));
                state.title = title.into();
            }
            Statement::Guess(variable, start) => self.find_or_add_unknown(variable, title).start = start.clone(),
            Statement::Total(variable) => self.find_or_add_unknown(variable, title).title = title.into(),
            Statement::Path { .. } => {}
            Statement::Flow { name, ends, current } => self.add_flow(name, ends, current, title),
        }
    }

    fn add_flow(&mut self, name: &str, ends: &[String; 2], current: &Current, title: &str) {
        let across = |[plus, minus]: &[String; 2]| Expression::Variable(plus.clone(), minus.clone());
        let mut flow = match current {
            Current::Resistor(resistance) => {
                self.resistors.push((ends.clone(), resistance.clone()));
                across(ends) / resistance.clone()
            }
            Current::Linear(control, gain @ Expression::Number(_)) => gain.clone() * across(control),
            Current::Linear(control, gain) => across(control) * gain.clone(),
            Current::General(value) => value.clone(),
            Current::Fixed(value) => literal(*value),
            Current::AtDcOnly(_) => return,
        };
        let [from, to] = ends;
        let (leaves_a_balance, enters_a_balance) = (self.has_balance(from), self.has_balance(to));
        // A flow that stands in two balances gets a name, so that it is computed once.
        if leaves_a_balance && enters_a_balance {
            let definition = Definition { name: format!("FLOW_{name}"), value: flow, title: title.into() };
            flow = value_of(&definition.name);
            self.definitions.push(definition);
        }
        if leaves_a_balance {
            let unknown = self.find_or_add_unknown(from, title);
            unknown.inflow = unknown.inflow.clone() - flow.clone();
        }
        if enters_a_balance {
            let unknown = self.find_or_add_unknown(to, title);
            unknown.inflow = unknown.inflow.clone() + flow;
        }
    }

    /// Whether flows determine a variable. The ground and the copies are sources, which take any flow.
    fn has_balance(&self, variable: &str) -> bool {
        variable != GROUND && !self.definitions.iter().any(|definition| definition.name == variable)
    }

    fn position_of_unknown(&self, name: &str) -> Option<usize> {
        self.unknowns.iter().position(|unknown| unknown.name == name)
    }

    fn find_or_add_unknown(&mut self, name: &str, title: &str) -> &mut Unknown {
        let position = self.position_of_unknown(name).unwrap_or(self.unknowns.len());
        if position == self.unknowns.len() {
            let (name, title) = (name.into(), title.into());
            self.unknowns.push(Unknown { name, inflow: literal(0.0), storage: None, start: literal(0.0), title });
        }
        &mut self.unknowns[position]
    }

    /// Turns a total into a definition, unless it would then depend on itself.
    fn resolve_total(&mut self, name: &str) {
        let Some(position) = self.position_of_unknown(name) else { return };
        if self.depends_on(&self.unknowns[position].inflow, name) {
            self.unknowns[position].inflow = self.unknowns[position].inflow.clone() - value_of(name);
        } else {
            let Unknown { name, inflow, title, .. } = self.unknowns.remove(position);
            self.definitions.push(Definition { name, value: inflow, title });
        }
    }

    /// Whether an expression reads a variable, directly or through definitions.
    fn depends_on(&self, expression: &Expression, variable: &str) -> bool {
        let leads_to_it = |definition: &Definition| {
            reads(expression, &definition.name) && self.depends_on(&definition.value, variable)
        };
        reads(expression, variable) || self.definitions.iter().any(leads_to_it)
    }
}

fn reads(expression: &Expression, variable: &str) -> bool {
    let is_the_variable =
        |leaf: &Expression| matches!(leaf, Expression::Variable(plus, minus) if plus == variable || minus == variable);
    expression.leaves().iter().any(is_the_variable)
}

/// Appends a definition to `ordered`, after those in `all` that it reads.
fn push_after_dependencies(definition: &Definition, all: &[Definition], ordered: &mut Vec<Definition>) {
    if ordered.iter().any(|earlier| earlier.name == definition.name) {
        return;
    }
    for dependency in all {
        if reads(&definition.value, &dependency.name) {
            push_after_dependencies(dependency, all, ordered);
        }
    }
    ordered.push(definition.clone());
}
