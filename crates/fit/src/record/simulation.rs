//! Running a network through a log.

use super::binning::Observation;
use super::preconditioning::{InitialState, Opening, Preconditioning, led_in, pulsed};
use super::{Excitation, Record, Segment};
use scspice_cell::Cell;
use scspice_network::solver::{Drive, RunError, Sequence, Solver, Start, Stuck};
use scspice_network::{Bank, Network};

/// The error allowed in one step, as a share of the swing.
const EXACT_ACCURACY: f64 = 1e-6;
/// The same for the iterations within a leap, which has no other control.
const SKETCH_ACCURACY: f64 = 3e-4;
/// A leap that does not converge is halved, at most this often.
const MOST_HALVINGS: usize = 5;
/// A fit replays the history for every trial, so a longer one would keep it busy for hours.
const MAX_HISTORY_STEPS: u64 = 10_000;
/// The network is taken anew when the temperature has moved this far, in K.
const TEMPERATURE_STEP: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
pub enum Precision {
    /// One leap for each leg, so the result is cheap and smooth in every value.
    Sketch,
    /// With error control.
    Exact,
}

/// All that a run needs but its legs.
pub struct LogSimulation<'a> {
    pub cell: &'a Cell,
    /// With the cell's laws in temperature, if it has any.
    pub network: &'a Network,
    pub record: &'a Record,
    pub beginning: &'a InitialState,
    /// The past of [`Opening::Cycling`].
    pub cycle: &'a Preconditioning,
    /// The past of [`Opening::History`].
    pub history: &'a Sequence,
    pub precision: Precision,
}

/// A solver with the temperature that its network is held at.
#[derive(Clone)]
struct State {
    solver: Solver,
    temperature: f64,
}

impl LogSimulation<'_> {
    /// The voltage of each of `count` observations. The first ones, `opening`, are met in the mean.
    pub fn voltages(
        &self,
        legs: impl Iterator<Item = Segment> + Clone,
        opening: &[Observation],
        count: usize,
    ) -> Result<Vec<f64>, RunError> {
        let (record, mut state) = (self.record, self.at_first_row()?);
        let rows: f64 = opening.iter().map(|seen| seen.rows as f64).sum();
        let offset = self.beginning.unknowns[0] * record.noise / rows.sqrt();
        let miss = |voltages: &[f64]| {
            let sum: f64 =
                opening.iter().zip(voltages).map(|(seen, own)| (seen.voltage - own) * seen.rows as f64).sum();
            sum / rows + offset
        };
        state.solver.raise(record.samples[0].voltage + offset - state.solver.voltage_behind_inductance())?;
        if self.precision == Precision::Sketch {
            let voltages = self.run(&mut state, legs, count)?;
            let miss = miss(&voltages);
            return Ok(voltages.into_iter().map(|voltage| voltage + miss).collect());
        }
        let early = legs.clone().take_while(|leg| leg.seen.is_none_or(|(index, _)| index < opening.len()));
        let voltages = self.run(&mut state.clone(), early, opening.len())?;
        state.solver.raise(miss(&voltages))?;
        Ok(self.run(&mut state, legs, count)?)
    }

    /// The voltage that the past alone gives at the first row, in V.
    pub fn first_voltage(&self) -> Result<f64, RunError> {
        Ok(self.at_first_row()?.solver.voltage_behind_inductance())
    }

    fn at_first_row(&self) -> Result<State, RunError> {
        let (record, first) = (self.record, self.record.samples[0]);
        let mut state = match self.beginning.opening {
            Opening::Settled => self.after(&led_in(record), 0.0)?,
            Opening::Cycling => self.after(self.cycle, self.cycle.voltage)?,
            Opening::Free => {
                let capacitance = self.cell.capacitance(first.voltage, record.temperature(0));
                self.after(&pulsed(record, &self.beginning.unknowns[1..], capacitance), 0.0)?
            }
            Opening::History => self.after_history()?,
        };
        state.solver.restart(self.accuracy(), record.swing());
        // In cycling, the row before a load is the last of the opposite one.
        let still_flows = record.starts_before_the_load && self.beginning.opening == Opening::Cycling;
        let current = if still_flows { state.solver.current() } else { first.current };
        state.solver.apply(Drive::Current(current), 0.0)?;
        Ok(state)
    }

    fn accuracy(&self) -> f64 {
        match self.precision {
            Precision::Sketch => SKETCH_ACCURACY,
            Precision::Exact => EXACT_ACCURACY,
        }
    }

    fn settled(&self, voltage: f64, redox_voltage: f64) -> State {
        let (start, temperature) = (Start { voltage, redox_voltage }, self.record.temperature(0));
        let warm = self.cell.follows_temperature().then(|| self.network.at_temperature(temperature));
        let mut solver = Solver::new(warm.as_ref().unwrap_or(self.network), &Bank::default(), start, self.accuracy());
        solver.restart(self.accuracy(), self.record.swing());
        State { solver, temperature }
    }

    fn after(&self, past: &Preconditioning, redox_voltage: f64) -> Result<State, Stuck> {
        let mut state = self.settled(past.voltage, redox_voltage);
        self.run(&mut state, past.legs.iter().copied(), 1)?;
        Ok(state)
    }

    fn after_history(&self) -> Result<State, RunError> {
        let mut state = self.settled(history_voltage(self.history, self.cell), 0.0);
        state.solver.restart(EXACT_ACCURACY, self.record.swing());
        self.history.apply_to(&mut state.solver, MAX_HISTORY_STEPS)?;
        Ok(state)
    }

    fn run(&self, state: &mut State, legs: impl Iterator<Item = Segment>, count: usize) -> Result<Vec<f64>, Stuck> {
        let (mut voltages, State { solver, temperature }) = (vec![0.0; count], state);
        voltages[0] = solver.voltage_behind_inductance();
        let follows_temperature = self.cell.follows_temperature();
        for leg in legs {
            if follows_temperature && (leg.temperature - *temperature).abs() > TEMPERATURE_STEP {
                *temperature = leg.temperature;
                solver.replace(&self.network.at_temperature(leg.temperature), &Bank::default())?;
            }
            let length = leg.time - solver.time();
            match (leg.pull, self.precision) {
                (Excitation::Ramp { to, .. }, _) if length <= 0.0 => solver.apply(Drive::Current(to), 0.0)?,
                (pull, Precision::Sketch) if length > 0.0 => leap(solver, pull, leg.time, MOST_HALVINGS)?,
                (Excitation::Ramp { from, to }, _) => {
                    solver.apply(Drive::Current(from), 0.0)?;
                    solver.follow(leg.time, to)?;
                }
                (Excitation::Hold(voltage), _) => {
                    solver.apply(Drive::Source { voltage, resistance: 0.0 }, 0.0)?;
                    solver.run_to(leg.time)?;
                }
            }
            if let Some((index, part)) = leg.seen {
                voltages[index] += part * solver.voltage_behind_inductance();
            }
        }
        Ok(voltages)
    }
}

fn leap(solver: &mut Solver, pull: Excitation, time: f64, halvings: usize) -> Result<(), Stuck> {
    let (drive, ramp, halves) = match pull {
        Excitation::Hold(voltage) => (Drive::Source { voltage, resistance: 0.0 }, 0.0, [pull; 2]),
        Excitation::Ramp { from, to } => {
            let middle = (from + to) / 2.0;
            let halves = [Excitation::Ramp { from, to: middle }, Excitation::Ramp { from: middle, to }];
            (Drive::Current(from), (to - from) / (time - solver.time()), halves)
        }
    };
    match solver.leap(drive, ramp, time) {
        Err(_) if halvings > 0 => {
            leap(solver, halves[0], (solver.time() + time) / 2.0, halvings - 1)?;
            leap(solver, halves[1], time, halvings - 1)
        }
        result => result,
    }
}

/// Where the cell has settled before a history: empty, or full if the first thing it does is discharge.
pub fn history_voltage(history: &Sequence, cell: &Cell) -> f64 {
    let first = history.steps().iter().map(|written| written.step.drive).find(|drive| *drive != Drive::Current(0.0));
    match first {
        Some(Drive::Current(size) | Drive::Power(size)) if size < 0.0 => cell.rated_voltage(),
        Some(Drive::Source { voltage: 0.0, .. }) => cell.rated_voltage(),
        _ => 0.0,
    }
}
