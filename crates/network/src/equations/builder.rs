//! From a network to its equations: what all kinds of storage share.
//!
//! The storage is a copy of the network at its real size, in which every capacitor has one end on the ground. It is fed
//! with RSCALE/M times the current. Its capacitors then carry CSCALE·RSCALE, and no resistor depends on a parameter.

use super::budget::BudgetTerms;
use super::expression::{Expression, literal, value_of};
use super::laws::{Curve, temperature_factor};
use super::parameter::Parameter::{CapacitanceScale, InitialCondition, InitialVoltage, Multiplicity, ResistanceScale};
use super::statement::{Current, Group, Statement, Storage};
use super::variables::{CURRENT, FEED, GROUND, RISE};
use crate::network::Network;
use scspice_cell::Law;
use scspice_common::units::{Unit, engineering, round_to_digits};

/// The constant that holds the initial voltage, whichever parameter gave it.
const INITIAL_VOLTAGE: &str = "START";
/// The time constant, in s, of the path that gives the storage an operating point: 30,000 years.
const DC_PATH_TIME_CONSTANT: f64 = 1e12;

/// The equations of a network while they are being written.
pub struct Builder<'a> {
    pub network: &'a Network,
    /// Whether parameters give the initial state. Otherwise the circuit's DC solution does.
    pub has_initial_voltage: bool,
    pub budget: BudgetTerms,
    pub groups: Vec<Group>,
}

/// The initial voltage across the pins, in V.
pub fn initial_voltage() -> Expression {
    Expression::name(INITIAL_VOLTAGE)
}

impl<'a> Builder<'a> {
    pub fn new(network: &'a Network, has_initial_voltage: bool) -> Self {
        Self { network, has_initial_voltage, budget: BudgetTerms::default(), groups: Vec::new() }
    }

    /// Opens the group to which the next statements are added.
    pub fn begin_group(&mut self, title: impl Into<String>) {
        self.groups.push(Group { title: title.into(), statements: Vec::new() });
    }

    pub fn add(&mut self, statement: Statement) {
        if let Some(group) = self.groups.last_mut() {
            group.statements.push(statement);
        }
    }

    /// Defines START = V0 + IC·(1 − |sgn V0|), so that IC counts only where V0 is 0.
    pub fn define_initial_voltage(&mut self) {
        let is_unset = Expression::from(1.0) - Expression::call("ABS", Expression::call("SGN", InitialVoltage.into()));
        let voltage = Expression::from(InitialVoltage) + Expression::from(InitialCondition) * is_unset;
        self.add(Statement::Constant(INITIAL_VOLTAGE.into(), voltage));
    }

    pub fn add_flow(&mut self, name: &str, ends: [&str; 2], current: Current) {
        self.add(Statement::Flow { name: name.into(), ends: ends.map(String::from), current });
    }

    /// Adds a flow of `gain` times the variable `control`, unless the gain is 0.
    pub fn add_linear_flow(&mut self, name: &str, ends: [&str; 2], control: &str, gain: f64) {
        if gain != 0.0 {
            self.add_flow(name, ends, Current::Linear([control.into(), GROUND.into()], literal(gain)));
        }
    }

    /// Defines the feed as the current of one cell, times RSCALE.
    pub fn add_feed(&mut self) {
        let gain = Expression::from(ResistanceScale) / Multiplicity;
        self.add(Statement::Copy { variable: FEED.into(), of: CURRENT.into(), gain });
    }

    /// Makes `variable` the voltage on a capacitor of `capacitance` F.
    pub fn add_capacitor(&mut self, variable: &str, capacitance: f64, initial: Expression) {
        let storage = Storage {
            capacitance: scaled_capacitance(capacitance),
            unit: Unit::Volt,
            nominal: self.network.rated_voltage,
        };
        self.add_state(variable, storage, initial);
    }

    /// Makes `variable` a state. Its `initial` value is dropped where the DC solution gives that.
    pub fn add_state(&mut self, variable: &str, storage: Storage, initial: Expression) {
        let start = self.has_initial_voltage.then_some(initial);
        self.add(Statement::State { variable: variable.into(), storage, start });
    }

    /// Gives the main capacitor an operating point. The path leads to its `initial` value, where the storage then rests
    /// if no steady current flows.
    pub fn add_main_dc_path(&mut self, variable: &str, initial: Expression) {
        let toward = self.has_initial_voltage.then_some(initial);
        self.add(Statement::Path { variable: variable.into(), resistance: self.main_dc_path_resistance(), toward });
    }

    /// Gives any other variable an operating point, by a path that is a thousand times weaker than the main one.
    pub fn add_dc_path(&mut self, variable: &str) {
        let resistance = self.main_dc_path_resistance() * 1e3;
        self.add(Statement::Path { variable: variable.into(), resistance, toward: None });
    }

    fn main_dc_path_resistance(&self) -> f64 {
        round_to_digits(DC_PATH_TIME_CONSTANT / self.network.capacitance(self.network.span.at(0.5)), 1)
    }

    /// Makes `variable` the feed behind a lag of `tau` s. It will be weighted with `resistance` Ω, and the lag's
    /// resistor is sized to make the thermal noise of that.
    pub fn add_lag(&mut self, variable: &str, tau: f64, resistance: f64) {
        let lag_resistor = 10f64.powf((-resistance.log10()).round());
        self.add_flow(variable, [FEED, variable], Current::Resistor(literal(lag_resistor)));
        let storage = Storage {
            capacitance: scaled_capacitance(tau / lag_resistor),
            unit: Unit::Ampere,
            nominal: self.network.rated_voltage * lag_resistor,
        };
        self.add_state(variable, storage, 0.0.into());
    }

    /// A law's value at `variable` and the temperature. If it follows voltage, it is defined as the function `name`.
    pub fn define_law(&mut self, name: &str, law: &Law, variable: &str) -> Expression {
        if !law.follows_voltage() {
            return literal(law.nominal(0.0)) * temperature_factor(law, self.temperature());
        }
        self.add(Statement::Law(name.into(), Curve::of(law, self.network.span)));
        Expression::call(name, value_of(variable)) * temperature_factor(law, self.temperature())
    }

    /// `factor` over a resistance at `variable` and the temperature. If the resistance follows voltage, its reciprocal
    /// is defined as the function `name`, since a product is cheaper to differentiate than a quotient.
    pub fn define_conductance(
        &mut self,
        factor: Expression,
        name: &str,
        resistance: &Law,
        variable: &str,
    ) -> Expression {
        if !resistance.follows_voltage() {
            return factor / literal(resistance.nominal(0.0)) / temperature_factor(resistance, self.temperature());
        }
        self.add(Statement::Law(name.into(), Curve::reciprocal(resistance, self.network.span)));
        factor * Expression::call(name, value_of(variable)) / temperature_factor(resistance, self.temperature())
    }

    /// The temperature of the surroundings, in °C.
    pub fn ambient(&self) -> Expression {
        self.network.thermal.and_then(|thermal| thermal.ambient).map_or(Expression::Temperature, literal)
    }

    /// The temperature that the laws follow, in °C. Unlike the node that shows it, it is right from the first iteration.
    pub fn temperature(&self) -> Expression {
        if self.network.thermal.is_some() { value_of(RISE) + self.ambient() } else { self.ambient() }
    }

    /// A law's value at half the rated voltage, as text for a group's title.
    pub fn describe(&self, law: &Law, unit_symbol: &str) -> String {
        let value = engineering(law.nominal(self.network.rated_voltage / 2.0), unit_symbol);
        if law.is_constant() { value } else { format!("about {value}") }
    }
}

fn scaled_capacitance(capacitance: f64) -> Expression {
    literal(capacitance) * CapacitanceScale * ResistanceScale
}
