//! Why a run cannot go on.

use scspice_common::units::engineering;

/// Why a run cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Stuck {
    /// The load takes more power than the cell can give.
    #[error("at {} the cell cannot give {}; it has {} left at most", engineering(*time, "s"), engineering(*asked, "W"), engineering(*most, "W"))]
    Power {
        /// In s.
        time: f64,
        /// In W.
        asked: f64,
        /// In W.
        most: f64,
    },
    /// A load of constant power has drawn the voltage down until no more current gives more power.
    #[error("at {} the cell cannot give {} any longer: its voltage has fallen to {}, the point of greatest power", engineering(*time, "s"), engineering(*asked, "W"), engineering(*voltage, "V"))]
    Collapse {
        /// In s.
        time: f64,
        /// In W.
        asked: f64,
        /// In V.
        voltage: f64,
    },
    /// The numbers have left the range of floating point.
    #[error("at {} the voltage or current is too large to compute", engineering(*time, "s"))]
    Overflow {
        /// In s.
        time: f64,
    },
}
