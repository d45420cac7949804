//! What can be observed of a bank at one time.

/// The voltage and current at the pins, and the extremes among the cells behind them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Port {
    /// The voltage across the pins less that of the series inductance, in V.
    pub voltage: f64,
    /// The current into the plus pin, in A.
    pub current: f64,
    /// The current that the supplies beside the drive give, in A.
    pub supply_current: f64,
    pub highest_cell: HighestCell,
    /// The lowest voltage across any cell, in V.
    pub lowest_cell_voltage: f64,
    /// The temperature of the hottest cell, in °C; 0 if the cells do not heat.
    pub max_temperature: f64,
}

/// The cell with the highest voltage.
#[derive(Clone, Copy, Debug, Default)]
pub struct HighestCell {
    /// The cell's position, counted from 0, string by string from the plus end.
    pub index: usize,
    /// The voltage across the cell, in V.
    pub voltage: f64,
}
