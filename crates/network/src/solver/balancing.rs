//! A cell's balancer for an implicit stage.

use super::implicit::{AT_LAST_SOLUTION, AT_STEP_START, Thevenin};
use crate::balancer::{Balancer, Conduction};

/// A balancer as one of its straight pieces: i = intercept + conductance·v.
#[derive(Clone, Debug)]
pub struct Balancing {
    balancer: Balancer,
    conduction: Conduction,
    /// The piece's slope, in S.
    conductance: f64,
    /// The part of the piece's current at 0 V that counts in the present solution, in A.
    intercept: f64,
}

impl Balancing {
    pub fn new(balancer: Balancer, voltage: f64) -> Self {
        Self { balancer, conduction: balancer.conduction(voltage), conductance: 0.0, intercept: 0.0 }
    }

    pub fn has_threshold(&self) -> bool {
        self.balancer.threshold.is_some()
    }

    /// Chooses the piece, from the cell's voltages at the start of the step and in the last solution.
    #[inline]
    pub fn linearise(&mut self, extrapolation: f64, accepted: f64, solved: f64) {
        if extrapolation == AT_STEP_START {
            self.conduction = self.balancer.conduction(accepted);
        } else if extrapolation == AT_LAST_SOLUTION {
            // Newton's method would jump over the steep piece, back and forth, so it moves one piece at a time.
            self.conduction = match (self.conduction, self.balancer.conduction(solved)) {
                (Conduction::Off, Conduction::Full) | (Conduction::Full, Conduction::Off) => Conduction::Rising,
                (_, found) => found,
            };
        }
    }

    /// The equivalent of a cell with the balancer across it.
    #[inline]
    pub fn reduce(&mut self, cell: Thevenin, intercept_weight: f64) -> Thevenin {
        let (conductance, intercept) = self.balancer.line(self.conduction);
        (self.conductance, self.intercept) = (conductance, intercept_weight * intercept);
        let divider = 1.0 / (1.0 + cell.resistance * conductance);
        Thevenin { emf: cell.voltage(-self.intercept) * divider, resistance: cell.resistance * divider }
    }

    /// The part of `current` A that flows into the cell.
    #[inline]
    pub fn cell_current(&self, cell: Thevenin, current: f64) -> f64 {
        (current - self.current(cell.emf)) / (1.0 + cell.resistance * self.conductance)
    }

    /// The piece's current in A at `voltage` V.
    #[inline]
    pub fn current(&self, voltage: f64) -> f64 {
        self.intercept + self.conductance * voltage
    }

    /// How far that is from the balancer's current, in A.
    #[inline]
    pub fn current_error(&self, voltage: f64) -> f64 {
        if self.balancer.conduction(voltage) == self.conduction {
            return 0.0;
        }
        (self.balancer.current(voltage) - self.current(voltage)).abs()
    }
}
