//! Equations for a language that has assignments: what can be computed stands in order, and the rest is unknown.

use super::lower::{at, number};
use super::{Current, Equations, Expression, GROUND, Statement, Storage};

/// A cell as definitions and unknowns. Paths to an operating point are left to the target.
#[derive(Clone, Debug, Default)]
pub struct Balances {
    /// Each before its first use.
    pub functions: Vec<Function>,
    /// Likewise. They depend on the parameters alone, and only starts read them.
    pub constants: Vec<Definition>,
    /// Likewise. They read the current and the unknowns.
    pub definitions: Vec<Definition>,
    /// States, and variables that their balance determines.
    pub unknowns: Vec<Unknown>,
    /// The resistors that make noise, each with its ends.
    pub resistors: Vec<([String; 2], Expression)>,
}

/// A function of its arguments alone.
#[derive(Clone, Debug)]
pub struct Function {
    /// Its name.
    pub name: String,
    /// Theirs.
    pub arguments: Vec<&'static str>,
    /// The value of the name [`Function::HELD`], if it has that.
    pub held: Option<Expression>,
    /// Its value.
    pub value: Expression,
}

/// A constant or a variable whose value is given.
#[derive(Clone, Debug)]
pub struct Definition {
    /// Its name.
    pub name: String,
    /// Its value.
    pub value: Expression,
    /// That of its group.
    pub title: String,
}

/// d(capacitance·x)/dt = inflow; or, with no storage, 0 = inflow.
#[derive(Clone, Debug)]
pub struct Unknown {
    /// That of x.
    pub name: String,
    /// Less what flows out.
    pub inflow: Expression,
    /// Of a state.
    pub storage: Option<Storage>,
    /// A state's start, or a guess at the start.
    pub start: Expression,
    /// That of its group.
    pub title: String,
}

impl Function {
    /// A law's argument, held within its span.
    pub const HELD: &str = "HELD";

    /// That which a statement defines, if any.
    pub fn of(statement: &Statement) -> Option<Self> {
        match statement {
            Statement::Function(name, arguments, value) => {
                Some(Self { name: name.clone(), arguments: arguments.to_vec(), held: None, value: value.clone() })
            }
            Statement::Law(name, curve) => {
                let mut held =
                    |leaf: &Expression| matches!(leaf, Expression::Name(_)).then(|| Expression::name(Self::HELD));
                let value = curve.by_limits(curve.inside.replaced(&mut held));
                Some(Self { name: name.clone(), arguments: vec![curve.argument], held: Some(curve.held()), value })
            }
            _ => None,
        }
    }
}

impl Balances {
    /// Rearranges equations.
    pub fn new(equations: &Equations) -> Self {
        let (mut balances, mut totals) = (Self::default(), Vec::new());
        for group in &equations.groups {
            for statement in &group.statements {
                balances.take(statement, &group.title);
                if let Statement::Total(variable) = statement {
                    totals.push(variable);
                }
            }
        }
        totals.into_iter().for_each(|name| balances.solve_for(name));
        let unordered = std::mem::take(&mut balances.definitions);
        unordered.iter().for_each(|own| place(own, &unordered, &mut balances.definitions));
        balances
    }

    fn take(&mut self, statement: &Statement, title: &str) {
        let definition = |name: &str, value| Definition { name: name.into(), value, title: title.into() };
        match statement {
            Statement::Function(..) | Statement::Law(..) => self.functions.extend(Function::of(statement)),
            Statement::Constant(name, value) => self.constants.push(definition(name, value.clone())),
            Statement::Copy { variable, of, gain } => {
                self.definitions.push(definition(variable, at(of) * gain.clone()))
            }
            Statement::State { variable, storage, start } => {
                let own = self.unknown(variable, title);
                (own.storage, own.start) = (Some(storage.clone()), start.clone().unwrap_or(number(0.0)));
                own.title = title.into();
            }
            Statement::Guess(variable, start) => self.unknown(variable, title).start = start.clone(),
            Statement::Total(variable) => self.unknown(variable, title).title = title.into(),
            Statement::Path { .. } => {}
            Statement::Flow { name, ends, current } => self.flow(name, ends, current, title),
        }
    }

    fn flow(&mut self, name: &str, ends: &[String; 2], current: &Current, title: &str) {
        let across = |[plus, minus]: &[String; 2]| Expression::Variable(plus.clone(), minus.clone());
        let mut value = match current {
            Current::Resistor(resistance) => {
                self.resistors.push((ends.clone(), resistance.clone()));
                across(ends) / resistance.clone()
            }
            Current::Linear(control, gain @ Expression::Number(_)) => gain.clone() * across(control),
            Current::Linear(control, gain) => across(control) * gain.clone(),
            Current::General(value) => value.clone(),
        };
        // A copy is a source, and has no balance.
        let has_balance = |end: &String| end != GROUND && !self.definitions.iter().any(|own| own.name == *end);
        let [from, to] = ends.each_ref().map(|end| Some(end).filter(|end| has_balance(end)));
        if from.is_some() && to.is_some() {
            let name = format!("FLOW_{name}");
            let value = std::mem::replace(&mut value, at(&name));
            self.definitions.push(Definition { name, value, title: title.into() });
        }
        if let Some(own) = from.map(|from| self.unknown(from, title)) {
            own.inflow = own.inflow.clone() - value.clone();
        }
        if let Some(own) = to.map(|to| self.unknown(to, title)) {
            own.inflow = own.inflow.clone() + value;
        }
    }

    fn unknown(&mut self, name: &str, title: &str) -> &mut Unknown {
        let position = self.unknowns.iter().position(|own| own.name == name).unwrap_or_else(|| {
            let (name, title) = (name.into(), title.into());
            self.unknowns.push(Unknown { name, inflow: number(0.0), storage: None, start: number(0.0), title });
            self.unknowns.len() - 1
        });
        &mut self.unknowns[position]
    }

    /// A total becomes a definition, unless it would then depend on itself.
    fn solve_for(&mut self, name: &str) {
        let Some(position) = self.unknowns.iter().position(|own| own.name == name) else { return };
        if self.reaches(&self.unknowns[position].inflow, name) {
            self.unknowns[position].inflow = self.unknowns[position].inflow.clone() - at(name);
        } else {
            let Unknown { name, inflow, title, .. } = self.unknowns.remove(position);
            self.definitions.push(Definition { name, value: inflow, title });
        }
    }

    fn reaches(&self, value: &Expression, name: &str) -> bool {
        let through = |own: &Definition| reads(value, &own.name) && self.reaches(&own.value, name);
        reads(value, name) || self.definitions.iter().any(through)
    }
}

fn reads(value: &Expression, name: &str) -> bool {
    value.leaves().iter().any(|leaf| matches!(leaf, Expression::Variable(plus, minus) if plus == name || minus == name))
}

/// Puts a definition behind those that it reads.
fn place(definition: &Definition, all: &[Definition], placed: &mut Vec<Definition>) {
    if !placed.iter().any(|own| own.name == definition.name) {
        all.iter().filter(|own| reads(&definition.value, &own.name)).for_each(|own| place(own, all, placed));
        placed.push(definition.clone());
    }
}
