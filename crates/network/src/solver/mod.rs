//! The native solver.
//!
//! A network is a tree, so one sweep from its leaves gives a Thevenin source at the pins and one sweep back gives
//! every current. A step therefore costs O(n) and allocates nothing.

mod cell;
mod coupling;
mod curve;
mod heat;
mod integrator;
mod plant;
mod program;
mod sections;
mod sequence;
mod step;
mod stuck;
mod tableau;
mod tally;

pub use coupling::Coupling;
pub use integrator::{DEFAULT_ACCURACY, Solver};
pub use plant::{Drive, Start};
pub use program::{Ended, MOST_ROWS, Run, RunError, Sampling};
pub use sequence::{Sequence, WrittenStep};
pub use step::{Step, Stop};
pub use stuck::Stuck;
pub use tally::{Ageing, Excess, Tally};
