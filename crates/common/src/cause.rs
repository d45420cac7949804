//! The numbers behind an error.

/// Why work could not go on, with its numbers.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Cause {
    /// The load takes more power than the cell can give.
    Power {
        /// The time at which the cell fell short, in s.
        time: f64,
        /// The power that the load takes, in W.
        asked: f64,
        /// The highest power that the cell could give at that time, in W.
        most: f64,
    },
    /// A step never reaches the level at which it would end.
    NeverEnds {
        /// The voltage at which the cell settles, in V.
        voltage: f64,
        /// The current at which the cell settles, in A.
        current: f64,
    },
    /// The interval between rows is too short for the length of the run.
    TooManyRows {
        /// The number of rows that the run would give.
        rows: f64,
    },
    /// No network is close enough to the cell.
    Tolerance {
        /// The relative error that was allowed.
        asked: f64,
        /// The relative error of the best network.
        reached: f64,
    },
}
