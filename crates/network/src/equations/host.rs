//! What a simulator needs of the equations in order to get them right.

/// The habits of a simulator that the equations work round.
#[derive(Clone, Copy, Debug)]
pub struct Host {
    /// The resistance in Ω through which it holds an initial value, or 0. A current at the start drops a voltage there.
    pub start_resistance: f64,
    /// Whether it takes only short steps while any capacitor has next to no charge.
    pub step_needs_charge: bool,
    /// Whether an initial value also holds in its DC and AC analyses.
    pub holds_start_at_dc: bool,
    /// Whether a source that reads its own variable is a DC path to it.
    pub self_controlled_source_conducts: bool,
}

impl Host {
    /// A simulator that solves the equations as they stand.
    pub const IDEAL: Self = Self {
        start_resistance: 0.0,
        step_needs_charge: false,
        holds_start_at_dc: true,
        self_controlled_source_conducts: true,
    };
}
