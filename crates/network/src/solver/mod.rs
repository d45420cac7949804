//! The native solver.
//!
//! A network is a tree, so one sweep from its leaves gives a Thevenin source at the pins and one sweep back gives
//! every current. A step therefore costs O(n) and allocates nothing.

mod cell;
mod coupling;
mod curve;
mod integrator;
mod plant;
mod program;
mod sections;
mod step;

pub use coupling::Coupling;
pub use integrator::{DEFAULT_ACCURACY, Solver, Stuck};
pub use plant::{Drive, Start};
pub use program::{Excess, Row, Run, RunError, Sampling};
pub use step::{Step, Stop};
