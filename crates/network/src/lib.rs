//! The one network type that every cell is lowered to, its synthesis, and the native solver.
//!
//! This crate is internal to `scspice`. Only what that crate re-exports is a stable interface.

mod balancer;
mod bank;
pub mod equations;
mod model;
mod network;
mod sections;
pub mod solver;
pub mod synthesis;

pub use balancer::{Balancer, Switch};
pub use bank::{Bank, CellGroup, Deviation, Spread};
pub use model::{Model, Nominal, Options};
pub use network::{Link, Network};
pub use sections::{Section, Sections};
