//! The state that a run starts from.

use serde::{Deserialize, Serialize};

/// The voltages across the whole bank, settled and at rest, from which a run starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct InitialState {
    /// The voltage of all storage but the redox branch, in V.
    pub voltage: f64,
    /// The voltage of the redox branch's capacitor, in V.
    pub redox_voltage: f64,
}

/// Where a solver stands, for another of the same network to go on from.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct SavedState {
    pub(super) states: Vec<f64>,
    pub(super) current: f64,
}
