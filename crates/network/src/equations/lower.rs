//! From a network to its equations: what all kinds of storage share.
//!
//! The storage is a copy of the network at its real size, in which every capacitor has one end on the ground. It is fed
//! with RSCALE/M times the current. Its capacitors then carry CSCALE·RSCALE, and no resistor depends on a parameter.

use super::Parameter::{CapacitanceScale, Count, RedoxStart, ResistanceScale, Start, StartOfACapacitor};
use super::{
    CURRENT, Current, Curve, Equations, Expression, GROUND, Group, Interface, Parameter, Statement, VOLTAGE, laws,
};
use super::{Storage, budget::Terms};
use crate::Network;
use scspice_cell::Law;
use scspice_common::units::{Unit, engineering, round_to_digits};

/// The current that the copy gets.
pub const FEED: &str = "J";
/// The time constant, in s, of the path that gives the storage an operating point: 30,000 years.
const DC_PATH: f64 = 1e12;

pub struct Lowering<'a> {
    pub network: &'a Network,
    pub initial: bool,
    pub terms: Terms,
    groups: Vec<Group>,
}

pub fn at(variable: &str) -> Expression {
    Expression::Variable(variable.into(), GROUND.into())
}

/// Enough digits for a value that is exact.
pub fn number(value: f64) -> Expression {
    round_to_digits(value, 9).into()
}

impl Equations {
    /// Those of a network.
    pub fn new(network: &Network, Interface { initial, thermal_pin }: Interface) -> Self {
        let mut lowering = Lowering { network, initial, terms: Terms::default(), groups: Vec::new() };
        lowering.group("SUM adds the voltages in series.");
        lowering.add(Statement::Total(VOLTAGE.into()));
        if initial {
            let is_unset = Expression::from(1.0) - Expression::call("ABS", Expression::call("SGN", Start.into()));
            let start = Expression::from(Start) + Expression::from(StartOfACapacitor) * is_unset;
            lowering.add(Statement::Constant("START".into(), start));
        }
        let quiet = match &network.sections {
            Some(sections) => lowering.sectioned(sections),
            None => lowering.lumped(),
        };
        network.thermal.into_iter().for_each(|thermal| lowering.heat(thermal, thermal_pin));
        Self {
            parameters: Parameter::of(network, initial),
            inductance: (network.inductance > 0.0).then(|| number(network.inductance) / Count),
            resistance: network.instant_resistance(network.span.at(0.5)),
            quiet_resistance: (quiet > 0.0)
                .then(|| Expression::from(round_to_digits(quiet, 3)) * ResistanceScale / Count),
            groups: lowering.groups,
            budget: lowering.terms.total(),
        }
    }
}

impl Lowering<'_> {
    pub fn group(&mut self, title: impl Into<String>) {
        self.groups.push(Group { title: title.into(), statements: Vec::new() });
    }

    pub fn add(&mut self, statement: Statement) {
        if let Some(group) = self.groups.last_mut() {
            group.statements.push(statement);
        }
    }

    pub fn flow(&mut self, name: &str, ends: [&str; 2], current: Current) {
        self.add(Statement::Flow { name: name.into(), ends: ends.map(String::from), current });
    }

    /// A flow of a gain times a variable; none for a gain of 0.
    pub fn linear(&mut self, name: &str, ends: [&str; 2], of: &str, gain: f64) {
        if gain != 0.0 {
            self.flow(name, ends, Current::Linear([of.into(), GROUND.into()], number(gain)));
        }
    }

    /// `variable` as the current of one cell, times RSCALE.
    pub fn feed(&mut self, variable: &str) {
        let gain = Expression::from(ResistanceScale) / Count;
        self.add(Statement::Copy { variable: variable.into(), of: CURRENT.into(), gain });
    }

    /// A voltage on a capacitor.
    pub fn state(&mut self, variable: &str, capacitance: f64, start: Expression) {
        self.scaled_state(variable, capacitance, (Unit::Volt, self.network.rated_voltage), start);
    }

    fn scaled_state(&mut self, variable: &str, capacitance: f64, (unit, nominal): (Unit, f64), start: Expression) {
        let storage = Storage { capacitance: number(capacitance) * CapacitanceScale * ResistanceScale, unit, nominal };
        self.add(Statement::State { variable: variable.into(), storage, start: self.initial.then_some(start) });
    }

    pub fn start(is_redox: bool) -> Expression {
        if is_redox { RedoxStart.into() } else { Expression::name("START") }
    }

    /// Gives a variable an operating point. The main one's path leads to its start, where the storage then rests if no
    /// steady current flows; the others' are a thousand times weaker.
    pub fn path(&mut self, variable: &str, main_start: Option<Expression>) {
        let capacitance = self.network.capacitance(self.network.span.at(0.5));
        let resistance = round_to_digits(DC_PATH / capacitance, 1) * if main_start.is_some() { 1.0 } else { 1e3 };
        self.add(Statement::Path {
            variable: variable.into(),
            resistance,
            toward: main_start.filter(|_| self.initial),
        });
    }

    /// `variable` as the feed behind a lag. Its resistor makes the noise of the `resistance` that it is weighted with.
    pub fn lag(&mut self, variable: &str, time: f64, resistance: f64) {
        let own = 10f64.powf((-resistance.log10()).round());
        self.flow(variable, [FEED, variable], Current::Resistor(number(own)));
        self.scaled_state(variable, time / own, (Unit::Ampere, self.network.rated_voltage * own), 0.0.into());
    }

    /// A law at a variable and the temperature. If it follows voltage, it is defined here as the function `name`.
    pub fn law(&mut self, name: &str, law: &Law, variable: &str) -> Expression {
        if !law.follows_voltage() {
            return number(law.nominal(0.0)) * laws::warming(law, self.temperature());
        }
        self.add(Statement::Law(name.into(), Curve::of(law, false, self.network.span)));
        Expression::call(name, at(variable)) * laws::warming(law, self.temperature())
    }

    /// `factor` over a resistance, likewise. A product is cheaper to differentiate than a quotient.
    pub fn over(&mut self, factor: Expression, name: &str, law: &Law, variable: &str) -> Expression {
        if !law.follows_voltage() {
            return factor / number(law.nominal(0.0)) / laws::warming(law, self.temperature());
        }
        self.add(Statement::Law(name.into(), Curve::of(law, true, self.network.span)));
        factor * Expression::call(name, at(variable)) / laws::warming(law, self.temperature())
    }

    pub fn shown(&self, law: &Law, symbol: &str) -> String {
        let value = engineering(law.nominal(self.network.rated_voltage / 2.0), symbol);
        if law.is_constant() { value } else { format!("about {value}") }
    }
}
