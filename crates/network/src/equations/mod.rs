//! A network as equations, from which every export is printed.
//!
//! Each variable has a balance of flows, in charge form: d(capacitance·x)/dt = Σ flows in − Σ flows out. One without a
//! capacitance is algebraic. [`CURRENT`] is the input, and [`VOLTAGE`] the output, to which L·di/dt is added.

mod balances;
mod budget;
mod expression;
mod heat;
mod laws;
mod lower;
mod lumped;
mod notation;
mod sectioned;

pub use balances::{Balances, Definition, Function, Unknown};
pub use budget::Budget;
pub use expression::{Expression, Operator};
pub use laws::Curve;
pub use notation::Notation;

use scspice_common::units::Unit;

/// The current into the plus pin, in A.
pub const CURRENT: &str = "I";
/// The voltage behind the inductance, in V.
pub const VOLTAGE: &str = "SUM";
/// The temperature of a cell that heats, in °C.
pub const TEMPERATURE: &str = "TCELL";
/// Its part above the ambient, in K.
pub const RISE: &str = "RISE";
/// The thermal pin: a temperature in °C, through which heat flows in W.
pub const THERMAL_PIN: &str = "T";
/// The variable that is always 0.
pub const GROUND: &str = "0";

/// What a user may set on an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Parameter {
    Start,
    CapacitanceScale,
    ResistanceScale,
    LeakageScale,
    RedoxStart,
    Count,
    StartOfACapacitor,
}

impl Parameter {
    /// In the order of a subcircuit's line.
    pub const ALL: [Self; 7] = [
        Self::Start,
        Self::CapacitanceScale,
        Self::ResistanceScale,
        Self::LeakageScale,
        Self::RedoxStart,
        Self::Count,
        Self::StartOfACapacitor,
    ];

    /// Its name, its default and what it means.
    pub fn description(self) -> (&'static str, f64, &'static str) {
        match self {
            Self::Start => ("V0", 0.0, "initial voltage across the pins, with or without UIC"),
            Self::CapacitanceScale => ("CSCALE", 1.0, "factor on every capacitance, such as 0.8 at end of life"),
            Self::ResistanceScale => ("RSCALE", 1.0, "factor on every resistance but the leakage, such as 2"),
            Self::LeakageScale => ("LEAKSCALE", 1.0, "factor on the leakage current"),
            Self::RedoxStart => ("VREDOX", 0.0, "initial voltage of the redox branch"),
            Self::Count => ("M", 1.0, "how many stand in parallel"),
            Self::StartOfACapacitor => ("IC", 0.0, "taken for V0 where that is 0"),
        }
    }

    /// As a user writes it.
    pub fn name(self) -> &'static str {
        self.description().0
    }

    /// Those that a network has. Without `initial` it starts from the circuit's DC solution.
    pub fn of(network: &crate::Network, initial: bool) -> Vec<Self> {
        let applies = |parameter: &Self| match parameter {
            Self::Start | Self::StartOfACapacitor => initial,
            Self::RedoxStart => initial && network.redox.is_some(),
            _ => true,
        };
        Self::ALL.into_iter().filter(applies).collect()
    }
}

/// How a cell meets its circuit.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    /// Without this it has no `V0`, and starts from the circuit's DC solution.
    pub initial: bool,
    /// Whether a cell that heats has a [`THERMAL_PIN`].
    pub thermal_pin: bool,
}

/// A cell.
#[derive(Clone, Debug)]
pub struct Equations {
    /// What may be set.
    pub parameters: Vec<Parameter>,
    /// In series with the pins, in H.
    pub inductance: Option<Expression>,
    /// About what a sudden current meets, in Ω.
    pub resistance: f64,
    /// The part of that which flows stand for, so that no resistor makes its thermal noise; at half the rating.
    pub quiet_resistance: Option<Expression>,
    /// A function or a constant stands before its first use.
    pub groups: Vec<Group>,
    /// What it stores and loses.
    pub budget: Budget,
}

/// Statements that belong together.
#[derive(Clone, Debug)]
pub struct Group {
    /// What they stand for.
    pub title: String,
    /// The statements.
    pub statements: Vec<Statement>,
}

/// One definition, variable or flow.
#[derive(Clone, Debug)]
pub enum Statement {
    /// A name, those of its arguments, and its value. It reads no constant.
    Function(String, &'static [&'static str], Expression),
    /// A function that goes on straight beyond a span.
    Law(String, Curve),
    /// A name and its value, which depends on the parameters alone.
    Constant(String, Expression),
    /// A variable that stores what flows into it.
    State {
        /// Its name.
        variable: String,
        /// How it stores.
        storage: Storage,
        /// Its value at the start, unless the DC solution gives that.
        start: Option<Expression>,
    },
    /// A way to the ground that is too weak to matter, but gives a variable an operating point.
    Path {
        /// Its name.
        variable: String,
        /// In Ω.
        resistance: f64,
        /// Where it leads, if not to 0.
        toward: Option<Expression>,
    },
    /// The value at the start of an algebraic variable that Newton's method must find.
    Guess(String, Expression),
    /// A variable that equals what flows into it.
    Total(String),
    /// A variable that is a gain times another.
    Copy {
        /// Its name.
        variable: String,
        /// The other.
        of: String,
        /// It depends on the parameters alone.
        gain: Expression,
    },
    /// Out of one variable's balance and into another's.
    Flow {
        /// Unique among flows of its kind.
        name: String,
        /// From and to.
        ends: [String; 2],
        /// How much.
        current: Current,
    },
}

/// What makes a variable a state.
#[derive(Clone, Debug)]
pub struct Storage {
    /// What flows in, over the variable's rate of change.
    pub capacitance: Expression,
    /// Of the variable. A charge is kept as the voltage that it would give a fixed capacitor.
    pub unit: Unit,
    /// The size at which the variable weighs as much as the rated voltage.
    pub nominal: f64,
}

/// The size of a flow. Only a `General` one may read a variable in its expression.
#[derive(Clone, Debug)]
pub enum Current {
    /// The difference of its ends over a resistance, with that resistance's thermal noise.
    Resistor(Expression),
    /// A gain times the difference of two variables.
    Linear([String; 2], Expression),
    /// Any expression.
    General(Expression),
}
