//! Why the solver cannot go on.

use scspice_common::units::engineering;

/// Why the solver cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum SolverError {
    /// The load takes more power than the cell can give.
    #[error("at {} the cell cannot give {}; it has {} left at most", engineering(*time, "s"), engineering(*asked, "W"), engineering(*max_power, "W"))]
    Power {
        /// When it happened, in s.
        time: f64,
        /// The power that the load asks for, in W.
        asked: f64,
        /// The greatest power that the cell can give, in W.
        max_power: f64,
    },
    /// A load of constant power has drawn the voltage down until no more current gives more power.
    #[error("at {} the cell cannot give {} any longer: its voltage has fallen to {}, the point of greatest power", engineering(*time, "s"), engineering(*asked, "W"), engineering(*voltage, "V"))]
    Collapse {
        /// When it happened, in s.
        time: f64,
        /// The power that the load asks for, in W.
        asked: f64,
        /// The voltage across the pins, in V.
        voltage: f64,
    },
    /// The numbers have left the range of floating point.
    #[error("at {} the voltage or current is too large to compute", engineering(*time, "s"))]
    Overflow {
        /// When it happened, in s.
        time: f64,
    },
}
