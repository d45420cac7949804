//! The statements of which equations consist.

use super::expression::Expression;
use super::laws::Curve;
use scspice_common::units::Unit;

/// Statements that belong together.
#[derive(Clone, Debug)]
pub struct Group {
    /// What the statements stand for, which an export prints as a comment.
    pub title: String,
    /// The statements, in order.
    pub statements: Vec<Statement>,
}

/// One definition, variable or flow.
#[derive(Clone, Debug)]
pub enum Statement {
    /// A function's name, the names of its arguments, and its value. It reads no constant, and no constant calls it.
    Function(String, &'static [&'static str], Expression),
    /// The name and the curve of a function that goes on straight beyond a span.
    Law(String, Curve),
    /// A constant's name and its value, which depends on the parameters alone.
    Constant(String, Expression),
    /// A variable that stores what flows into it.
    State {
        /// The variable's name.
        variable: String,
        /// How the variable stores.
        storage: Storage,
        /// The variable's initial value, unless the DC solution gives that.
        start: Option<Expression>,
    },
    /// A DC path, which is too weak to matter but gives a variable an operating point.
    Path {
        /// The variable's name.
        variable: String,
        /// The path's resistance, in Ω.
        resistance: f64,
        /// The value to which the path leads, if that is not 0.
        toward: Option<Expression>,
    },
    /// The name of an algebraic variable, and the value from which Newton's method starts to look for it.
    Guess(String, Expression),
    /// A variable that equals what flows into it.
    Total(String),
    /// A variable that is a gain times another.
    Copy {
        /// The variable's name.
        variable: String,
        /// The name of the variable that is copied.
        of: String,
        /// The gain, which depends on the parameters alone.
        gain: Expression,
    },
    /// A flow out of one variable's balance and into another's.
    Flow {
        /// The flow's name, which is unique among flows with the same kind of current.
        name: String,
        /// The variable that the flow leaves, then the one that it enters.
        ends: [String; 2],
        /// The size of the flow.
        current: Current,
    },
}

/// What makes a variable a state.
#[derive(Clone, Debug)]
pub struct Storage {
    /// What flows in, over the variable's rate of change.
    pub capacitance: Expression,
    /// The variable's unit. A charge is kept as the voltage that it would give a fixed capacitor.
    pub unit: Unit,
    /// The size at which the variable weighs as much as the rated voltage.
    pub nominal: f64,
}

/// The size of a flow. Only a `General` one may read a variable in its expression.
#[derive(Clone, Debug)]
pub enum Current {
    /// The difference of the flow's ends over a resistance, with that resistance's thermal noise.
    Resistor(Expression),
    /// A gain times the difference of two variables.
    Linear([String; 2], Expression),
    /// Any expression.
    General(Expression),
    /// A constant.
    Fixed(f64),
    /// A constant in a DC or AC analysis, and 0 in a transient one and its operating point.
    AtDcOnly(f64),
}

impl Current {
    /// The current multiplied by a factor.
    pub(super) fn times(self, factor: f64) -> Self {
        match self {
            Self::Resistor(resistance) => Self::Resistor(resistance.scaled(1.0 / factor)),
            Self::Linear(control, gain) => Self::Linear(control, gain.scaled(factor)),
            Self::General(value) => Self::General(value * factor),
            Self::Fixed(value) => Self::Fixed(value * factor),
            Self::AtDcOnly(value) => Self::AtDcOnly(value * factor),
        }
    }
}
