//! The parameters of an instance of a cell.

use crate::network::Network;

/// What a user may set on an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parameter {
    /// `V0`, the initial voltage across the pins, in V.
    InitialVoltage,
    /// `CSCALE`, a factor on every capacitance.
    CapacitanceScale,
    /// `RSCALE`, a factor on every resistance but the leakage.
    ResistanceScale,
    /// `LEAKSCALE`, a factor on the leakage current.
    LeakageScale,
    /// `VREDOX`, the initial voltage of the redox branch, in V.
    InitialRedoxVoltage,
    /// `M`, the number of cells in parallel.
    Multiplicity,
    /// `IC`, the initial voltage as it is written on a plain capacitor, in V.
    InitialCondition,
}

impl Parameter {
    /// Every parameter, in the order of a subcircuit's line.
    pub const ALL: [Self; 7] = [
        Self::InitialVoltage,
        Self::CapacitanceScale,
        Self::ResistanceScale,
        Self::LeakageScale,
        Self::InitialRedoxVoltage,
        Self::Multiplicity,
        Self::InitialCondition,
    ];

    /// The name that a user writes.
    pub fn name(self) -> &'static str {
        match self {
            Self::InitialVoltage => "V0",
            Self::CapacitanceScale => "CSCALE",
            Self::ResistanceScale => "RSCALE",
            Self::LeakageScale => "LEAKSCALE",
            Self::InitialRedoxVoltage => "VREDOX",
            Self::Multiplicity => "M",
            Self::InitialCondition => "IC",
        }
    }

    /// The value that the parameter has unless it is set.
    pub fn default_value(self) -> f64 {
        match self {
            Self::InitialVoltage | Self::InitialRedoxVoltage | Self::InitialCondition => 0.0,
            Self::CapacitanceScale | Self::ResistanceScale | Self::LeakageScale | Self::Multiplicity => 1.0,
        }
    }

    /// What the parameter means, in the words that an export prints.
    pub fn meaning(self) -> &'static str {
        match self {
            Self::InitialVoltage => "initial voltage across the pins, with or without UIC",
            Self::CapacitanceScale => "factor on every capacitance, such as 0.8 at end of life",
            Self::ResistanceScale => "factor on every resistance but the leakage, such as 2",
            Self::LeakageScale => "factor on the leakage current",
            Self::InitialRedoxVoltage => "initial voltage of the redox branch",
            Self::Multiplicity => "how many stand in parallel",
            Self::InitialCondition => "taken for V0 where that is 0",
        }
    }

    /// The parameters that a network has. Without an initial voltage it starts from the circuit's DC solution.
    pub fn of(network: &Network, has_initial_voltage: bool) -> Vec<Self> {
        let applies = |parameter: &Self| match parameter {
            Self::InitialVoltage | Self::InitialCondition => has_initial_voltage,
            Self::InitialRedoxVoltage => has_initial_voltage && network.redox.is_some(),
            Self::CapacitanceScale | Self::ResistanceScale | Self::LeakageScale | Self::Multiplicity => true,
        };
        Self::ALL.into_iter().filter(applies).collect()
    }
}
