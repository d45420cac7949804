//! Banks whose cells differ.

use crate::Balancer;
use scspice_common::random::Random;
use scspice_common::{Diagnostic, refuse};
use serde::{Deserialize, Serialize};

const MAX_CELLS: usize = 1_000_000;
const MAX_DISTINCT_CELLS: usize = 10_000;

/// How far a bank's cells differ: each value is drawn uniformly within ± its fraction. Start from the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Spread {
    /// The fraction by which every capacitance may differ.
    pub capacitance: f64,
    /// The fraction by which every resistance but the leakage may differ.
    pub resistance: f64,
    /// The fraction by which the leakage current may differ.
    pub leakage: f64,
    /// The same seed gives the same cells.
    pub seed: u64,
    /// Whether the worst case replaces the random draw. The first cell of each string then has the least capacitance
    /// and leakage and the most resistance, and all others the opposite, which puts the highest voltage on it.
    pub is_worst: bool,
}

/// The factors by which one cell differs from the nominal one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Deviation {
    /// The factor on every capacitance.
    pub capacitance: f64,
    /// The factor on every resistance but the leakage.
    pub resistance: f64,
    /// The factor on the leakage current.
    pub leakage: f64,
}

/// Cells that are alike in every way, and so are solved as one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CellGroup {
    /// How they differ from the nominal cell.
    pub deviation: Deviation,
    /// How many stand in series.
    pub series: f64,
    /// How many strings they stand for, which need not be whole.
    pub parallel: f64,
    /// The voltage at which each has settled at the start, in V.
    pub voltage: f64,
}

/// Parallel strings of cells in series. The strings meet only at their ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bank {
    /// The number of cells in a string.
    pub series: usize,
    /// The number of strings.
    pub parallel: usize,
    /// How far the cells differ.
    pub spread: Option<Spread>,
    /// A resistor across each cell, in Ω.
    pub balance: Option<f64>,
    /// The voltage of a cell above which alone that resistor conducts, in V.
    pub balance_above: Option<f64>,
}

impl Default for Bank {
    fn default() -> Self {
        Self { series: 1, parallel: 1, spread: None, balance: None, balance_above: None }
    }
}

impl Bank {
    /// Refuses a bank that cannot be built.
    pub fn check(&self) -> Result<(), Diagnostic> {
        let limit = if self.has_distinct_cells() { MAX_DISTINCT_CELLS } else { MAX_CELLS };
        if !(1..=limit).contains(&self.series.saturating_mul(self.parallel)) {
            refuse!(
                "a bank takes 1 to {MAX_CELLS} cells, or {MAX_DISTINCT_CELLS} with a spread or balancing resistors"
            );
        }
        let spread = self.spread.unwrap_or_default();
        let fractions = [spread.capacitance, spread.resistance, spread.leakage];
        if !fractions.iter().all(|fraction| (0.0..=0.9).contains(fraction)) {
            refuse!("a spread lies between 0 and 90 %; write 5 % as `5%` or `0.05`");
        }
        if self.balance.is_some_and(|resistance| !(1e-6..=1e15).contains(&resistance)) {
            refuse!("a balancing resistor lies between 1 uOhm and 1e15 Ohm");
        }
        if self.balance_above.is_some() && self.balance.is_none() {
            refuse!("a threshold for balancing needs a resistor to switch" => "balance", "", "gives it");
        }
        if self.balance_above.is_some_and(|threshold| !(1e-3..=1e6).contains(&threshold)) {
            refuse!("a threshold for balancing lies between 1 mV and 1 MV");
        }
        Ok(())
    }

    /// What stands across each cell.
    pub fn balancer(&self) -> Option<Balancer> {
        self.balance.map(|resistance| Balancer { resistance, threshold: self.balance_above })
    }

    /// Whether each cell needs a network of its own.
    pub fn has_distinct_cells(&self) -> bool {
        self.spread.is_some() || self.balance.is_some()
    }

    /// Every cell's deviation, string by string from the plus end.
    pub fn deviations(&self) -> Vec<Deviation> {
        let spread = self.spread.unwrap_or_default();
        let mut random = Random::new(spread.seed);
        let mut draw = |fraction: f64, worst_sign: f64| {
            if spread.is_worst { 1.0 + worst_sign * fraction } else { random.between(1.0 - fraction, 1.0 + fraction) }
        };
        let mut deviations = Vec::new();
        for index in 0..self.series * self.parallel {
            let weakness = if index.is_multiple_of(self.series) { 1.0 } else { -1.0 };
            deviations.push(Deviation {
                capacitance: draw(spread.capacitance, -weakness),
                resistance: draw(spread.resistance, weakness),
                leakage: draw(spread.leakage, -weakness),
            });
        }
        deviations
    }
}
