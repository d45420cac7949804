//! The native solver.
//!
//! A network is a tree, so one sweep from its leaves gives a Thevenin source at the pins and one sweep back gives
//! every current. A step therefore costs O(n) and allocates nothing.

mod balancing;
mod bank_circuit;
mod cell_circuit;
mod compiled_law;
mod coupling;
mod drive;
mod error;
mod implicit;
mod initial_state;
mod integrator;
mod leakage;
mod loss;
mod port;
mod run;
mod sections_circuit;
mod sequence;
mod statistics;
mod step;
mod stop;
mod supply;
mod tableau;
mod thermal_node;

pub use coupling::Coupling;
pub use drive::Drive;
pub use error::SolverError;
pub use initial_state::{InitialState, SavedState};
pub use integrator::{DEFAULT_ACCURACY, Solver};
pub use loss::Loss;
pub use run::{EndReason, MAX_ROWS, Run, RunError, Sampling};
pub use sequence::{Sequence, WrittenStep};
pub use statistics::{Ageing, CellVoltageSample, RunStatistics};
pub use step::Step;
pub use stop::Stop;
pub use supply::Supply;
