//! From a network to its equations: what all kinds of storage share.
//!
//! The storage is a copy of the network at its real size, in which every capacitor has one end on the ground. It is fed
//! with RSCALE/M times the current. Its capacitors then carry CSCALE·RSCALE, and no resistor depends on a parameter.

use super::budget::BudgetTerms;
use super::expression::{Expression, literal, value_of};
use super::host::Host;
use super::laws::{Curve, clamped, temperature_factor};
use super::parameter::Parameter::{CapacitanceScale, InitialCondition, InitialVoltage, Multiplicity, ResistanceScale};
use super::statement::{Current, Group, Statement, Storage};
use super::variables::{CURRENT, FEED, GROUND, RISE, THERMAL_PIN};
use crate::network::Network;
use scspice_cell::{Law, Span};
use scspice_common::units::{Unit, engineering, round_to_digits};
use std::collections::HashMap;

/// The constant that holds the initial voltage, whichever parameter gave it.
const INITIAL_VOLTAGE: &str = "START";
/// The time constant, in s, of the path that gives the storage an operating point: 30,000 years.
const DC_PATH_TIME_CONSTANT: f64 = 1e12;
/// The same for several capacitors that follow the temperature: 300 years. Their flows are written once for each end,
/// and what rounding leaves between the two would outweigh a weaker path.
const DC_PATH_TIME_CONSTANT_WITH_TEMPERATURE: f64 = 1e10;
/// A short circuit at the start may move an initial value by this much, in V.
const MAX_START_ERROR: f64 = 2e-4;
/// The charge in C that lets ngspice take steps of hours. Its steps go with the cube root of the least charge.
const RESTING_CHARGE: f64 = 1e3;
/// The share of the rated voltage by which the bias of one state may move the pins.
pub const BIAS_SHARE: f64 = 2e-8;
/// The frequency in Hz at which the noise of controlled sources is that of the resistance that they stand for.
pub const NOISE_FREQUENCY: f64 = 1e4;

/// The equations of a network while they are being written.
pub struct Builder<'a> {
    pub network: &'a Network,
    /// Whether parameters give the initial state. Otherwise the circuit's DC solution does.
    pub has_initial_voltage: bool,
    pub host: Host,
    /// The factor on every flow and capacitance but those of the pins.
    pub scale: f64,
    /// A further factor on the balance of some states.
    state_scales: HashMap<String, f64>,
    pub budget: BudgetTerms,
    pub groups: Vec<Group>,
}

/// The initial voltage across the pins, in V.
pub fn initial_voltage() -> Expression {
    Expression::name(INITIAL_VOLTAGE)
}

/// V0 + IC·(1 − |sgn V0|), in which IC counts only where V0 is 0.
pub fn stated_voltage() -> Expression {
    let is_unset = Expression::from(1.0) - Expression::call("ABS", Expression::call("SGN", InitialVoltage.into()));
    Expression::from(InitialVoltage) + Expression::from(InitialCondition) * is_unset
}

/// The resistance in Ω of a path that gives a network an operating point, and is too weak to matter otherwise.
pub fn dc_path_resistance(network: &Network) -> f64 {
    let warming = network.arms.iter().flatten().filter(|stage| stage.c.follows_temperature()).count();
    let time_constant = if warming > 1 { DC_PATH_TIME_CONSTANT_WITH_TEMPERATURE } else { DC_PATH_TIME_CONSTANT };
    round_to_digits(time_constant / network.capacitance(network.span.at(0.5)), 1)
}

impl<'a> Builder<'a> {
    pub fn new(network: &'a Network, has_initial_voltage: bool, host: Host) -> Self {
        let short_circuit_current = network.rated_voltage / network.instant_resistance(network.span.at(0.5));
        let start_error = if has_initial_voltage { short_circuit_current * host.start_resistance } else { 0.0 };
        Self {
            network,
            has_initial_voltage,
            host,
            scale: 10f64.powf((MAX_START_ERROR / start_error).log10().floor()).min(1.0),
            state_scales: HashMap::new(),
            budget: BudgetTerms::default(),
            groups: Vec::new(),
        }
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

    pub fn define_initial_voltage(&mut self) {
        self.add(Statement::Constant(INITIAL_VOLTAGE.into(), stated_voltage()));
    }

    /// A curve's value at a constant `x`. It calls no function, since not every simulator allows that in a constant.
    pub fn curve_at_constant(&mut self, curve: &Curve, x: &Expression) -> Expression {
        let clamped = self.define_clamped(x, curve.span);
        curve.at(x, &clamped)
    }

    /// The name of a constant that is `x` clamped to a span. It is defined unless it has been.
    pub fn define_clamped(&mut self, x: &Expression, span: Span) -> Expression {
        let (value, mut count) = (clamped(x.clone(), span), 0);
        for statement in self.groups.iter().flat_map(|group| &group.statements) {
            match statement {
                Statement::Constant(name, known) if *known == value => return Expression::name(name),
                Statement::Constant(name, _) if name.starts_with("VHELD") => count += 1,
                _ => {}
            }
        }
        let name = if count == 0 { "VHELD".into() } else { format!("VHELD{count}") };
        self.add(Statement::Constant(name.clone(), value));
        Expression::Name(name)
    }

    /// The factor on all that stands in a variable's balance.
    fn scale_of(&self, variable: &str) -> f64 {
        if variable == THERMAL_PIN { 1.0 } else { self.scale * self.state_scales.get(variable).unwrap_or(&1.0) }
    }

    pub fn add_flow(&mut self, name: &str, ends @ [from, to]: [&str; 2], current: Current) {
        let current = current.times(self.scale_of(if from == GROUND { to } else { from }));
        self.add(Statement::Flow { name: name.into(), ends: ends.map(String::from), current });
    }

    /// Makes a state of `capacitance` hold charge while it rests at the small value `bias`, if the simulator needs that.
    /// It must come before the state and its flows, all of which must go to the ground.
    pub fn magnify_balance(&mut self, variable: &str, capacitance: f64, bias: f64) {
        if self.host.step_needs_charge {
            let factor = 10f64.powf((RESTING_CHARGE / (capacitance * bias)).log10().round());
            self.state_scales.insert(variable.into(), factor.max(1.0));
        }
    }

    /// Adds a constant flow into a variable, by which a magnified state has its bias.
    pub fn add_bias(&mut self, variable: &str, current: f64) {
        if self.host.step_needs_charge {
            self.add_flow(&format!("BIAS{variable}"), [GROUND, variable], Current::Fixed(round_to_digits(current, 1)));
        }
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
        let storage = Storage { capacitance: storage.capacitance.scaled(self.scale_of(variable)), ..storage };
        self.add(Statement::State { variable: variable.into(), storage, start });
    }

    /// Gives the main capacitor an operating point. The path leads to its `initial` value, where the storage then rests
    /// if no steady current flows.
    pub fn add_main_dc_path(&mut self, variable: &str, initial: Expression) {
        let toward = self.has_initial_voltage.then_some(initial);
        self.add_path(variable, dc_path_resistance(self.network), toward);
    }

    /// Gives any other variable an operating point, by a path that is a thousand times weaker than the main one.
    pub fn add_dc_path(&mut self, variable: &str) {
        self.add_path(variable, dc_path_resistance(self.network) * 1e3, None);
    }

    /// Gives a path to a variable whose own source already conducts, if the simulator does not see that.
    pub fn add_formal_dc_path(&mut self, variable: &str) {
        if !self.host.self_controlled_source_conducts {
            self.add_dc_path(variable);
        }
    }

    pub fn add_path(&mut self, variable: &str, resistance: f64, toward: Option<Expression>) {
        self.add(Statement::Path { variable: variable.into(), resistance: resistance / self.scale, toward });
    }

    /// Makes `variable` the feed behind a lag of `tau` s, and returns the conductance that feeds it. It will be weighted
    /// with `resistance` Ω, and rests at `bias` A.
    pub fn add_lag(&mut self, variable: &str, tau: f64, resistance: f64, bias: f64) -> f64 {
        // A start that is held through a resistance hardly moves a lag of a small conductance.
        let conductance = if self.scale == 1.0 { 10f64.powf(resistance.log10().round()) } else { 1.0 };
        self.magnify_balance(variable, tau * conductance, bias);
        let control = [FEED, variable].map(String::from);
        self.add_flow(&format!("LAG{variable}"), [GROUND, variable], Current::Linear(control, literal(conductance)));
        let storage = Storage {
            capacitance: scaled_capacitance(tau * conductance),
            unit: Unit::Ampere,
            nominal: self.network.rated_voltage / conductance,
        };
        self.add_state(variable, storage, 0.0.into());
        self.add_formal_dc_path(variable);
        conductance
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

/// The real part in Ω, at the [`NOISE_FREQUENCY`], of a resistance in Ω behind a lag in s.
pub fn noisy_part(resistance: f64, tau: f64) -> f64 {
    resistance / (1.0 + (std::f64::consts::TAU * NOISE_FREQUENCY * tau).powi(2))
}
