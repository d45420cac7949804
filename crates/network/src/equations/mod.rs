//! A network as equations, from which every export is printed.
//!
//! Each variable has a balance of flows, in charge form: d(capacitance·x)/dt = Σ flows in − Σ flows out. One without a
//! capacitance is algebraic. [`CURRENT`] is the input, and [`VOLTAGE`] the output, to which L·di/dt is added.

mod balances;
mod budget;
mod builder;
mod circuit;
mod expression;
mod host;
mod laws;
mod lumped;
mod notation;
mod parameter;
mod sectioned;
mod statement;
mod system;
mod thermal;
mod variables;

pub use balances::{Balances, Definition, Function, Unknown};
pub use budget::EnergyBudget;
pub use circuit::{Circuit, Part, PartKind};
pub use expression::{Expression, Operator};
pub use host::Host;
pub use laws::Curve;
pub use notation::Notation;
pub use parameter::Parameter;
pub use statement::{Current, Group, Statement, Storage};
pub use system::{Equations, Interface};
pub use variables::{CURRENT, GROUND, RISE, TEMPERATURE, THERMAL_PIN, VOLTAGE};
