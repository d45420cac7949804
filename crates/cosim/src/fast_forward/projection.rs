//! The circuit between two stretches: its means as polynomials in time, and the cells and slow states under them.

use super::channels::{Channels, cell};
use super::settling::Measurement;
use nalgebra::{DMatrix, DVector};
use scspice_common::{Error, Result, refuse};
use scspice_network::solver::Coupling;

/// A jump is integrated in about this many steps, after a few shorter ones that follow any quick change.
const STEPS: f64 = 24.0;
const FIRST_STEP: f64 = 1.0 / 2000.0;

/// Something that the circuit's means depend on, and that they move in turn.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Unknown {
    /// A cell's voltage behind its ESR.
    Cell(usize),
    State(usize),
}

/// How the means depend on some unknowns.
///
/// Without this a jump is explicit, and can be no longer than the time constant with which a regulated cell or a timer
/// nears its end.
#[derive(Clone, Default)]
pub struct Sensitivity {
    pub unknowns: Vec<Unknown>,
    /// For each unknown, the derivative of all [`Measurement::values`] by it.
    pub columns: Vec<Vec<f64>>,
}

impl Measurement {
    /// The means, and then the drift of each state.
    pub fn values(&self, channels: &Channels) -> Vec<f64> {
        [&self.means[..], &self.drifts[channels.states.clone()]].concat()
    }

    /// The value of an unknown, given each cell's ESR in Ω.
    pub fn value_of(&self, unknown: Unknown, channels: &Channels, resistances: &[f64]) -> f64 {
        match unknown {
            Unknown::Cell(k) => {
                self.means[Channels::of_cell(k, cell::VOLTAGE)]
                    - resistances[k] * self.means[Channels::of_cell(k, cell::CURRENT)]
            }
            Unknown::State(j) => self.means[channels.states.start + j],
        }
    }
}

/// The means y at a time t and unknowns u: y = p(t) + Σ ∂y/∂u · u, with p the polynomial through the measurements.
pub struct Projection<'a> {
    pub channels: &'a Channels,
    /// The latest last.
    pub measurements: &'a [&'a Measurement],
    pub sensitivity: &'a Sensitivity,
    /// For each state, whether it goes on at its own drift. Otherwise it follows the others.
    pub are_carried: &'a [bool],
    /// Each cell's ESR, in Ω.
    pub resistances: &'a [f64],
}

/// Where the slow part of the circuit stands.
#[derive(Clone)]
pub struct Position {
    /// In s.
    pub time: f64,
    /// Each cell, at its mean current.
    pub cells: Vec<Coupling>,
    /// Laid out as [`Measurement::values`].
    pub values: Vec<f64>,
}

impl Projection<'_> {
    /// p(t), by Lagrange's formula.
    fn polynomial(&self, time: f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.channels.width() + self.channels.states.len()];
        for (k, measurement) in self.measurements.iter().enumerate() {
            let others = self.measurements.iter().enumerate().filter(|(j, _)| *j != k);
            let weight: f64 = others.map(|(_, other)| (time - other.time) / (measurement.time - other.time)).product();
            add_scaled(&mut sum, weight, &measurement.values(self.channels));
            for (&unknown, column) in self.sensitivity.unknowns.iter().zip(&self.sensitivity.columns) {
                add_scaled(&mut sum, -weight * measurement.value_of(unknown, self.channels, self.resistances), column);
            }
        }
        sum
    }

    /// The values at the time and the unknowns of a measurement.
    pub fn expected_of(&self, measurement: &Measurement) -> Vec<f64> {
        let mut values = self.polynomial(measurement.time);
        for (&unknown, column) in self.sensitivity.unknowns.iter().zip(&self.sensitivity.columns) {
            add_scaled(&mut values, measurement.value_of(unknown, self.channels, self.resistances), column);
        }
        values
    }

    /// Goes from a position to the time `end`, and shows `visit` each step on the way.
    pub fn advance(
        &self,
        from: &Position,
        end: f64,
        visit: &mut dyn FnMut(&Position) -> Result<()>,
    ) -> Result<Position> {
        let (mut position, length) = (from.clone(), end - from.time);
        self.step(&mut position, from.time)?;
        let mut step = FIRST_STEP * length;
        while position.time < end {
            let next = if end - position.time < 1.2 * step { end } else { position.time + step };
            let next = next.max(position.time.next_up());
            self.step(&mut position, next)?;
            visit(&position)?;
            step = (2.0 * step).min(length / STEPS);
        }
        Ok(position)
    }

    /// One step of the trapezoidal rule. Each unknown is u = a + b·r at its end, with r its own current or drift.
    fn step(&self, position: &mut Position, time: f64) -> Result<()> {
        let (channels, half_step) = (self.channels, (time - position.time) / 2.0);
        let drift_of = |j: usize| channels.width() + j;
        let state_at_rest =
            |j: usize| position.values[channels.states.start + j] + half_step * position.values[drift_of(j)];
        let mut relations = Vec::new();
        for &unknown in &self.sensitivity.unknowns {
            relations.push(match unknown {
                Unknown::Cell(k) => {
                    let (emf, resistance) = position.cells[k].offer(time)?;
                    (emf, resistance - self.resistances[k], Channels::of_cell(k, cell::CURRENT))
                }
                Unknown::State(j) => (state_at_rest(j), half_step, drift_of(j)),
            });
        }
        let mut values = self.polynomial(time);
        let (count, columns) = (relations.len(), &self.sensitivity.columns);
        if count > 0 {
            let matrix = DMatrix::from_fn(count, count, |row, column| {
                f64::from(row == column) - relations[row].1 * columns[column][relations[row].2]
            });
            let known = DVector::from_iterator(count, relations.iter().map(|&(a, b, rate)| a + b * values[rate]));
            let Some(unknowns) = matrix.lu().solve(&known) else { refuse!("the circuit's means have no solution") };
            unknowns.iter().zip(columns).for_each(|(&unknown, column)| add_scaled(&mut values, unknown, column));
        }
        for j in (0..channels.states.len()).filter(|&j| self.are_carried[j]) {
            values[channels.states.start + j] = state_at_rest(j) + half_step * values[drift_of(j)];
        }
        for (k, coupling) in position.cells.iter_mut().enumerate() {
            let at = |quantity| Channels::of_cell(k, quantity);
            let ripple_loss = (position.values[at(cell::RIPPLE_LOSS)] + values[at(cell::RIPPLE_LOSS)]) / 2.0;
            coupling.solver_mut().set_ripple_loss(ripple_loss.max(0.0)).map_err(Error::from)?;
            coupling.accept(time, values[at(cell::CURRENT)])?;
            values[at(cell::VOLTAGE)] = coupling.solver().voltage_behind_inductance();
        }
        (position.time, position.values) = (time, values);
        Ok(())
    }
}

fn add_scaled(sum: &mut [f64], factor: f64, values: &[f64]) {
    for (sum, value) in sum.iter_mut().zip(values) {
        *sum += factor * value;
    }
}
