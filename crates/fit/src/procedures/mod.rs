//! The papers' own ways to find parameters.

pub mod events;
pub mod self_discharge;
