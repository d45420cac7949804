//! Running steps and profiles, and choosing the rows to report.

use super::{Drive, Solver, Step, Stop, Stuck};
use scspice_cell::units::{engineering, round_to_digits};

/// A step that has not met its level after this long, in s, never will: about 300 years.
const NEVER: f64 = 1e10;

/// The times at which rows are reported.
#[derive(Clone, Debug)]
pub enum Sampling {
    /// Every step of the solver.
    Steps,
    /// None: only the state at the end of each step matters.
    Ends,
    /// Chosen times.
    Times {
        /// In s.
        at: Vec<f64>,
        /// In s.
        every: Option<f64>,
    },
}

/// The pins at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    /// In s.
    pub time: f64,
    /// In V.
    pub voltage: f64,
    /// In A.
    pub current: f64,
    /// The highest voltage of any one cell, in V.
    pub highest_cell: f64,
}

/// One cell's voltage at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excess {
    /// In s.
    pub time: f64,
    /// Counted from 0, string by string from the plus end.
    pub cell: usize,
    /// In V.
    pub voltage: f64,
}

/// Why a run ended early.
#[derive(Debug, thiserror::Error)]
pub enum RunError {
    /// The solver cannot go on.
    #[error(transparent)]
    Stuck(#[from] Stuck),
    /// The stop level is out of reach.
    #[error("it never ends: the cell settles at {} and {} without meeting its level", engineering(*voltage, "V"), engineering(*current, "A"))]
    NeverEnds {
        /// In V.
        voltage: f64,
        /// In A.
        current: f64,
    },
    /// A row could not be written.
    #[error(transparent)]
    Output(#[from] std::io::Error),
}

/// A run in progress, which hands each row to `sink` as it is reached.
pub struct Run<'s, F> {
    solver: &'s mut Solver,
    sink: F,
    /// Times still to report, latest first.
    at: Vec<f64>,
    every: Option<f64>,
    /// Rows of `every` reported so far.
    ticks: u64,
    all_steps: bool,
    last_row: Option<Row>,
    /// The highest cell voltage so far.
    pub peak: Excess,
    /// When a cell first passed its rated voltage.
    pub overvoltage: Option<Excess>,
}

impl<'s, F: FnMut(Row) -> std::io::Result<()>> Run<'s, F> {
    /// Starts a run.
    pub fn new(solver: &'s mut Solver, sampling: Sampling, sink: F) -> Self {
        let all_steps = matches!(sampling, Sampling::Steps);
        let (mut at, every) =
            if let Sampling::Times { at, every } = sampling { (at, every) } else { (Vec::new(), None) };
        at.sort_by(|a, b| b.total_cmp(a));
        at.dedup();
        let (cell, voltage) = solver.port.highest;
        let peak = Excess { time: solver.time(), cell, voltage };
        Self { solver, sink, at, every, ticks: 0, all_steps, last_row: None, peak, overvoltage: None }
    }

    /// The solver as it stands.
    pub fn solver(&self) -> &Solver {
        self.solver
    }

    /// Runs a step, and says whether its level ended it.
    ///
    /// `opening` remembers the first step length that worked, so that a repeated step does not search for it again.
    pub fn step(&mut self, step: &Step, opening: &mut Option<f64>) -> Result<bool, RunError> {
        let before = self.solver.port;
        self.solver.apply(step.drive, 0.0)?;
        let stop =
            step.stop.map(|stop| stop.facing(if let Stop::Reaches(_) = stop { &before } else { &self.solver.port }));
        let start = self.solver.time();
        if step.duration.is_none() {
            self.solver.next_step = self.solver.next_step.min(1.0);
        }
        self.solver.next_step = opening.unwrap_or(self.solver.next_step);
        if step.duration.is_none() && self.every.is_some() {
            // Rows at a fixed interval would never stop coming, so look ahead first.
            let mut copy = self.solver.clone();
            let mut ahead = Run::new(&mut copy, Sampling::Ends, ignore as fn(_) -> _);
            if matches!(ahead.advance(start + NEVER, stop, &mut None), Ok(false)) {
                self.report()?;
                return Err(ahead.never_ends());
            }
        }
        let met = self.advance(start + step.duration.unwrap_or(NEVER), stop, opening)?;
        if !met && step.duration.is_none() {
            return Err(self.never_ends());
        }
        Ok(met)
    }

    /// Runs from `from` now to `to` at `time` in a straight line. Both are currents, or both powers.
    pub fn ramp(&mut self, from: Drive, to: Drive, time: f64) -> Result<(), RunError> {
        let length = time - self.solver.time();
        let slope = match (from, to) {
            (Drive::Current(a), Drive::Current(b)) | (Drive::Power(a), Drive::Power(b)) if length > 0.0 => {
                (b - a) / length
            }
            _ => return Ok(()),
        };
        self.solver.apply(from, slope)?;
        self.advance(time, None, &mut None)?;
        self.solver.arrive(to);
        Ok(())
    }

    /// Reports the end of the run where the chosen times would hide it. Returns the chosen times that lie beyond it.
    pub fn finish(&mut self) -> std::io::Result<Vec<f64>> {
        let reported = self.last_row.is_some_and(|row| self.is_now(row.time));
        if !reported && (self.every.is_some() || !self.at.is_empty() || self.all_steps) {
            self.emit(self.solver.time())?;
        }
        Ok(self.at.drain(..).rev().collect())
    }

    fn never_ends(&self) -> RunError {
        RunError::NeverEnds { voltage: self.solver.voltage(), current: self.solver.current() }
    }

    fn advance(&mut self, end: f64, stop: Option<Stop>, opening: &mut Option<f64>) -> Result<bool, RunError> {
        self.report()?;
        let rating = Stop::CellAbove(self.solver.plant.cell_rating * (1.0 + 1e-6));
        let (start, mut first) = (self.solver.time(), true);
        loop {
            if self.overvoltage.is_none() && rating.gap(&self.solver.port) <= 1e-9 * self.solver.plant.cell_rating {
                self.overvoltage = Some(self.highest());
            }
            if stop.is_some_and(|stop| stop.gap(&self.solver.port) <= 0.0) {
                return Ok(true);
            }
            if self.solver.time() >= end {
                return Ok(false);
            }
            // A chosen time that is the step's end but for rounding belongs to this step.
            let target = Some(self.next_time()).filter(|&time| time < end * (1.0 - 1e-12)).unwrap_or(end);
            let watched = self.overvoltage.is_none() && self.solver.plant.cells.len() > 1;
            let stops = [stop.unwrap_or(rating), rating];
            let stops = &stops[usize::from(stop.is_none())..1 + usize::from(watched)];
            let met = self.solver.step(target, self.all_steps, stops)?;
            if std::mem::take(&mut first) {
                *opening = Some(self.solver.next_step.min(1.3 * (self.solver.time() - start)).max(1e-15));
            }
            self.report()?;
            if met == Some(0) && stop.is_some() {
                return Ok(true);
            }
        }
    }

    fn highest(&self) -> Excess {
        let (cell, voltage) = self.solver.port.highest;
        Excess { time: self.solver.time(), cell, voltage }
    }

    fn next_tick(&self) -> f64 {
        self.every.map_or(f64::INFINITY, |every| self.ticks as f64 * every)
    }

    fn next_time(&self) -> f64 {
        self.next_tick().min(self.at.last().copied().unwrap_or(f64::INFINITY))
    }

    fn is_now(&self, time: f64) -> bool {
        (time - self.solver.time()).abs() <= 1e-12 * self.solver.time()
    }

    fn report(&mut self) -> std::io::Result<()> {
        if self.solver.port.highest.1 > self.peak.voltage {
            self.peak = self.highest();
        }
        if self.all_steps {
            return self.emit(self.solver.time());
        }
        while self.next_time() <= self.solver.time() * (1.0 + 1e-12) {
            let time = self.next_time();
            self.ticks += u64::from(self.next_tick() <= time * (1.0 + 1e-12));
            // Ticks are rounded so that three of 0.1 s read 0.3.
            let shown = self.at.pop_if(|at| *at <= time * (1.0 + 1e-12)).unwrap_or_else(|| tidy(time));
            self.emit(shown)?;
        }
        Ok(())
    }

    fn emit(&mut self, time: f64) -> std::io::Result<()> {
        let solver = &self.solver;
        let row =
            Row { time, voltage: solver.voltage(), current: solver.current(), highest_cell: solver.port.highest.1 };
        let repeats = |last: Row| last.time == time && last.current == row.current;
        if self.last_row.replace(row).is_some_and(repeats) { Ok(()) } else { (self.sink)(row) }
    }
}

fn ignore(_: Row) -> std::io::Result<()> {
    Ok(())
}

fn tidy(time: f64) -> f64 {
    let micros = (time * 1e6).round() / 1e6;
    if (micros - time).abs() <= 1e-14 * time { micros } else { round_to_digits(time, 15) }
}
