//! The names of the variables that the equations of different networks have in common.

/// The current into the plus pin, in A.
pub const CURRENT: &str = "I";
/// The voltage behind the inductance, in V.
pub const VOLTAGE: &str = "SUM";
/// The temperature of a cell that heats, in °C.
pub const TEMPERATURE: &str = "TCELL";
/// The rise of a cell's temperature above the ambient, in K.
pub const RISE: &str = "RISE";
/// The thermal pin: a temperature in °C, through which heat flows in W.
pub const THERMAL_PIN: &str = "T";
/// The variable that is always 0.
pub const GROUND: &str = "0";
/// The current that feeds the grounded copy of the storage, in A.
pub const FEED: &str = "J";
