//! Running steps and profiles, and choosing the rows to report.

use super::{Drive, Excess, Solver, Step, Stop, Stuck};
use scspice_common::units::{duration, engineering, round_to_digits};
use scspice_common::{Cause, Error, ErrorKind, Note};

/// A step that has not met its level after this long, in s, never will: about 300 years.
const NEVER: f64 = 1e10;

/// The most rows that a fixed interval may give.
pub const MOST_ROWS: f64 = 1e9;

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

/// What ended a step or a ramp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ended {
    /// Its time was up.
    Time,
    /// It met its own level.
    Level,
    /// It met a cut-off, which ends the whole run.
    CutOff(Stop),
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
    /// The interval is too short for the run.
    #[error("that interval would give at least {rows:.0e} rows, and the limit is {MOST_ROWS:e}")]
    TooManyRows {
        /// How many.
        rows: f64,
    },
    /// A group that repeats for a time makes no headway.
    #[error("at {} every step of a group ends at once, so its time is never up", duration(*time))]
    GroupNeverEnds {
        /// When the group's last round began, in s.
        time: f64,
    },
    /// Groups repeat more often than the caller allows.
    #[error("it takes more than {limit} steps")]
    TooManySteps {
        /// The most steps that are allowed.
        limit: u64,
    },
    /// A row could not be written.
    #[error(transparent)]
    Output(#[from] std::io::Error),
}

/// A run in progress, which hands the time and the solver to `sink` at each row.
pub struct Run<'s, F> {
    solver: &'s mut Solver,
    sink: F,
    /// Times still to report, latest first.
    at: Vec<f64>,
    every: Option<f64>,
    /// Rows of `every` reported so far.
    ticks: u64,
    all_steps: bool,
    /// Its time and current.
    last_row: Option<[f64; 2]>,
    /// The levels that the next step of the solver must not pass.
    watched: Vec<Stop>,
    /// Levels that end the whole run. Beyond one, a current that leads back is let be, as when an empty cell charges.
    pub cut_offs: Vec<Stop>,
    /// When a cell first passed its rated voltage, if the solver keeps a tally.
    pub overvoltage: Option<Excess>,
}

impl<'s, F: FnMut(f64, &Solver) -> std::io::Result<()>> Run<'s, F> {
    /// Starts a run.
    pub fn new(solver: &'s mut Solver, sampling: Sampling, sink: F) -> Self {
        let all_steps = matches!(sampling, Sampling::Steps);
        let (mut at, every) =
            if let Sampling::Times { at, every } = sampling { (at, every) } else { (Vec::new(), None) };
        at.sort_by(|a, b| b.total_cmp(a));
        at.dedup();
        let (last_row, watched, cut_offs, overvoltage) = Default::default();
        Self { solver, sink, at, every, ticks: 0, all_steps, last_row, watched, cut_offs, overvoltage }
    }

    /// The solver as it stands.
    pub fn solver(&self) -> &Solver {
        self.solver
    }

    /// Runs a step.
    ///
    /// `opening` remembers the first step length that worked, so that a repeated step does not search for it again.
    pub fn step(&mut self, step: &Step, opening: &mut Option<f64>) -> Result<Ended, RunError> {
        let before = self.solver.port;
        self.solver.apply(step.drive, 0.0)?;
        let stop =
            step.stop.map(|stop| stop.facing(if let Stop::Reaches(_) = stop { &before } else { &self.solver.port }));
        let end = self.solver.time() + step.duration.unwrap_or(NEVER);
        if step.duration.is_none() {
            self.solver.next_step = self.solver.next_step.min(1.0);
        }
        self.solver.next_step = opening.unwrap_or(self.solver.next_step);
        if self.every.is_some_and(|every| step.duration.is_none() || end / every > MOST_ROWS) {
            // Rows at a fixed interval might never stop coming, so look ahead first.
            let mut copy = self.solver.clone();
            let mut ahead = Run {
                cut_offs: self.cut_offs.clone(),
                ..Run::new(&mut copy, Sampling::Ends, ignore as fn(_, &_) -> _)
            };
            if matches!(ahead.advance(end, stop, &mut None), Ok(Ended::Time)) && step.duration.is_none() {
                self.report()?;
                return Err(ahead.never_ends());
            }
            self.count_rows(copy.time())?;
        }
        match self.advance(end, stop, opening)? {
            Ended::Time if step.duration.is_none() => Err(self.never_ends()),
            ended => Ok(ended),
        }
    }

    /// Runs from `from` now to `to` at `time` in a straight line. Both are currents, or both powers.
    pub fn ramp(&mut self, from: Drive, to: Drive, time: f64) -> Result<Ended, RunError> {
        let length = time - self.solver.time();
        let slope = match (from, to) {
            (Drive::Current(a), Drive::Current(b)) | (Drive::Power(a), Drive::Power(b)) if length > 0.0 => {
                (b - a) / length
            }
            _ => return Ok(Ended::Time),
        };
        self.count_rows(time)?;
        self.solver.apply(from, slope)?;
        let ended = self.advance(time, None, &mut None)?;
        if ended == Ended::Time {
            self.solver.arrive(to);
        }
        Ok(ended)
    }

    /// Refuses a run that would have too many rows by `time`.
    pub fn count_rows(&self, time: f64) -> Result<(), RunError> {
        match self.every.map(|every| time / every) {
            Some(rows) if rows > MOST_ROWS => Err(RunError::TooManyRows { rows }),
            _ => Ok(()),
        }
    }

    /// Reports the end of the run where the chosen times would hide it. Returns the chosen times that lie beyond it.
    pub fn finish(&mut self) -> std::io::Result<Vec<f64>> {
        let reported = self.last_row.is_some_and(|[time, _]| self.is_now(time));
        if !reported && (self.every.is_some() || !self.at.is_empty() || self.all_steps) {
            self.emit(self.solver.time())?;
        }
        Ok(self.at.drain(..).rev().collect())
    }

    fn never_ends(&self) -> RunError {
        RunError::NeverEnds { voltage: self.solver.voltage(), current: self.solver.current() }
    }

    fn advance(&mut self, end: f64, stop: Option<Stop>, opening: &mut Option<f64>) -> Result<Ended, RunError> {
        self.report()?;
        let rating = Stop::CellAbove(self.solver.plant.cell_rating * (1.0 + 1e-6));
        let (start, mut first, mut met) = (self.solver.time(), true, None);
        loop {
            let port = self.solver.port;
            let is_met = |own: Stop| met == Some(own) || own.gap(&port) <= 0.0;
            if self.overvoltage.is_none() && is_met(rating) {
                self.overvoltage =
                    Some(Excess { time: self.solver.time(), cell: port.highest.0, voltage: port.highest.1 });
            }
            let flow = if port.current == 0.0 { self.solver.ramp } else { port.current };
            let leads_back = |own: Stop| if let Stop::Below(_) = own { flow > 0.0 } else { flow < 0.0 };
            if let Some(&own) = self.cut_offs.iter().find(|&&own| met == Some(own) || (is_met(own) && !leads_back(own)))
            {
                return Ok(Ended::CutOff(own));
            } else if stop.is_some_and(is_met) {
                return Ok(Ended::Level);
            } else if self.solver.time() >= end {
                return Ok(Ended::Time);
            }
            self.watched.clear();
            self.watched.extend(stop.into_iter().chain(self.cut_offs.iter().copied().filter(|&own| !is_met(own))));
            self.watched.extend((self.overvoltage.is_none() && self.solver.tally().is_some()).then_some(rating));
            // A chosen time that is the step's end but for rounding belongs to this step.
            let target = Some(self.next_time()).filter(|&time| time < end * (1.0 - 1e-12)).unwrap_or(end);
            met = self.solver.step(target, self.all_steps, &self.watched)?.map(|k| self.watched[k]);
            if std::mem::take(&mut first) {
                *opening = Some(self.solver.next_step.min(1.3 * (self.solver.time() - start)).max(1e-15));
            }
            self.report()?;
        }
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
        let row = [time, self.solver.current()];
        if self.last_row.replace(row) == Some(row) { Ok(()) } else { (self.sink)(time, self.solver) }
    }
}

fn ignore(_: f64, _: &Solver) -> std::io::Result<()> {
    Ok(())
}

fn tidy(time: f64) -> f64 {
    let micros = (time * 1e6).round() / 1e6;
    if (micros - time).abs() <= 1e-14 * time { micros } else { round_to_digits(time, 15) }
}

impl From<Stuck> for Error {
    fn from(stuck: Stuck) -> Self {
        RunError::from(stuck).into()
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        let cause = match error {
            RunError::Output(error) => return error.into(),
            RunError::Stuck(Stuck::Power { time, asked, most }) => Some(Cause::Power { time, asked, most }),
            RunError::Stuck(Stuck::Collapse { time, asked, .. }) => Some(Cause::Power { time, asked, most: asked }),
            RunError::Stuck(Stuck::Overflow { .. })
            | RunError::GroupNeverEnds { .. }
            | RunError::TooManySteps { .. } => None,
            RunError::NeverEnds { voltage, current } => Some(Cause::NeverEnds { voltage, current }),
            RunError::TooManyRows { rows } => Some(Cause::TooManyRows { rows }),
        };
        Self::new(ErrorKind::Input, Note::new(error.to_string())).with_cause(cause)
    }
}
