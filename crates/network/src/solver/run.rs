//! Running steps and profiles, and choosing the rows to report.

use super::drive::Drive;
use super::error::SolverError;
use super::integrator::{ErrorControl, Solver};
use super::statistics::CellVoltageSample;
use super::step::Step;
use super::stop::Stop;
use super::supply::Supply;
use scspice_common::units::{duration, engineering, round_to_digits};
use scspice_common::{Cause, Error, ErrorKind, Note};

/// A step that has not met its level after this long, in s, never will: about 300 years.
const MAX_OPEN_STEP_DURATION: f64 = 1e10;

/// Times that differ by less than this share differ only by rounding.
const TIME_ROUNDING: f64 = 1e-12;

/// The most rows that a fixed interval may give.
pub const MAX_ROWS: f64 = 1e9;

/// The times at which rows are reported.
#[derive(Clone, Debug)]
pub enum Sampling {
    /// A row follows every step of the solver.
    Steps,
    /// There are no rows, since only the state at the end of each step matters.
    Ends,
    /// Rows stand at chosen times.
    Times {
        /// Single times, in s.
        at: Vec<f64>,
        /// A fixed interval between rows, in s.
        every: Option<f64>,
    },
}

/// What ended a step or a ramp.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EndReason {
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
    Solver(#[from] SolverError),
    /// The stop level is out of reach.
    #[error("it never ends: the cell settles at {} and {} without meeting its level", engineering(*voltage, "V"), engineering(*current, "A"))]
    NeverEnds {
        /// The voltage at which the cell settles, in V.
        voltage: f64,
        /// The current at which the cell settles, in A.
        current: f64,
    },
    /// The interval is too short for the run.
    #[error("that interval would give at least {rows:.0e} rows, and the limit is {MAX_ROWS:e}")]
    TooManyRows {
        /// The number of rows that it would give.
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

/// The time in s and the current in A of a row. Two rows at one time are both reported only if the current jumps.
#[derive(Clone, Copy, PartialEq)]
struct RowKey {
    time: f64,
    current: f64,
}

/// A run in progress, which hands the time and the solver to `sink` at each row.
pub struct Run<'s, F> {
    solver: &'s mut Solver,
    sink: F,
    /// The single times that are still to be reported, in s, latest first.
    pending_times: Vec<f64>,
    /// The fixed interval between rows, in s.
    interval: Option<f64>,
    /// The number of rows reported so far at the fixed interval.
    ticks: u64,
    reports_every_step: bool,
    last_row: Option<RowKey>,
    /// The levels that the next step of the solver must not pass.
    watched_stops: Vec<Stop>,
    /// Levels that end the whole run. Beyond one, a current that leads back is allowed, as when an empty cell charges.
    pub cut_offs: Vec<Stop>,
    /// A source that stands beside every step and ramp.
    pub supply: Option<Supply>,
    /// When a cell first passed its rated voltage, if the solver collects statistics.
    pub overvoltage: Option<CellVoltageSample>,
}

impl<'s, F: FnMut(f64, &Solver) -> std::io::Result<()>> Run<'s, F> {
    /// Starts a run.
    pub fn new(solver: &'s mut Solver, sampling: Sampling, sink: F) -> Self {
        let reports_every_step = matches!(sampling, Sampling::Steps);
        let (mut pending_times, interval) = match sampling {
            Sampling::Times { at, every } => (at, every),
            Sampling::Steps | Sampling::Ends => (Vec::new(), None),
        };
        pending_times.sort_by(|a, b| b.total_cmp(a));
        pending_times.dedup();
        // The first load's drop would hide a cell that waits above its rating.
        let is_above = rating(solver).is_met(&solver.port);
        let overvoltage = is_above.then(|| CellVoltageSample::of_highest_cell(solver.time(), &solver.port));
        Self {
            solver,
            sink,
            pending_times,
            interval,
            ticks: 0,
            reports_every_step,
            last_row: None,
            watched_stops: Vec::new(),
            cut_offs: Vec::new(),
            supply: None,
            overvoltage,
        }
    }

    /// The solver as it stands.
    pub fn solver(&self) -> &Solver {
        self.solver
    }

    /// Puts the cells in surroundings of `ambient` °C from now on.
    pub fn set_ambient(&mut self, ambient: f64) -> Result<(), SolverError> {
        self.solver.set_ambient(ambient)
    }

    /// Runs a step.
    ///
    /// `first_length` remembers the solver's first step length that worked, in s, so that a repeated step does not
    /// search for it again.
    pub fn step(&mut self, step: &Step, first_length: &mut Option<f64>) -> Result<EndReason, RunError> {
        let port_before = self.solver.port;
        self.solver.apply_beside(step.drive, 0.0, [self.supply, step.supply])?;
        let stop = step.stop.map(|stop| stop.with_direction(&port_before, &self.solver.port));
        let end = self.solver.time() + step.duration.unwrap_or(MAX_OPEN_STEP_DURATION);
        let is_open_ended = step.duration.is_none();
        if let Some(length) = *first_length {
            self.solver.next_length = length;
        } else if is_open_ended {
            self.solver.next_length = self.solver.next_length.min(1.0);
        }
        if self.interval.is_some_and(|interval| is_open_ended || end / interval > MAX_ROWS) {
            // Rows at a fixed interval might never stop coming, so a copy runs ahead first.
            let mut copy = self.solver.clone();
            let mut ahead = Run {
                cut_offs: self.cut_offs.clone(),
                ..Run::new(&mut copy, Sampling::Ends, discard_row as fn(_, &_) -> _)
            };
            let outcome = ahead.advance(end, stop, &mut None);
            if is_open_ended && matches!(outcome, Ok(EndReason::Time)) {
                self.report_due_rows()?;
                return Err(ahead.never_ends());
            }
            self.check_row_limit(copy.time())?;
        }
        match self.advance(end, stop, first_length)? {
            EndReason::Time if is_open_ended => Err(self.never_ends()),
            reason => Ok(reason),
        }
    }

    /// Runs from `from` now to `to` at `time` in a straight line. Both are currents, or both powers.
    pub fn ramp(&mut self, from: Drive, to: Drive, time: f64) -> Result<EndReason, RunError> {
        let length = time - self.solver.time();
        let slope = match (from, to) {
            (Drive::Current(first), Drive::Current(last)) | (Drive::Power(first), Drive::Power(last))
                if length > 0.0 =>
            {
                (last - first) / length
            }
            _ => return Ok(EndReason::Time),
        };
        self.check_row_limit(time)?;
        self.solver.apply_beside(from, slope, [self.supply, None])?;
        let reason = self.advance(time, None, &mut None)?;
        if reason == EndReason::Time {
            self.solver.finish_ramp(to);
        }
        Ok(reason)
    }

    /// Refuses a run that would have too many rows by `time`.
    pub fn check_row_limit(&self, time: f64) -> Result<(), RunError> {
        match self.interval.map(|interval| time / interval) {
            Some(rows) if rows > MAX_ROWS => Err(RunError::TooManyRows { rows }),
            _ => Ok(()),
        }
    }

    /// Reports the end of the run where the chosen times would hide it. Returns the chosen times that lie beyond it.
    pub fn finish(&mut self) -> std::io::Result<Vec<f64>> {
        let is_reported = self.last_row.is_some_and(|row| self.is_now(row.time));
        if !is_reported && (self.interval.is_some() || !self.pending_times.is_empty() || self.reports_every_step) {
            self.report_row(self.solver.time())?;
        }
        Ok(self.pending_times.drain(..).rev().collect())
    }

    fn never_ends(&self) -> RunError {
        RunError::NeverEnds { voltage: self.solver.voltage(), current: self.solver.current() }
    }

    /// Runs under the present drive until `end` s, `stop` or a cut-off, whichever comes first.
    fn advance(&mut self, end: f64, stop: Option<Stop>, first_length: &mut Option<f64>) -> Result<EndReason, RunError> {
        self.report_due_rows()?;
        let rating = rating(self.solver);
        let control = if self.reports_every_step { ErrorControl::AtEveryStep } else { ErrorControl::AtTargetOnly };
        let start_time = self.solver.time();
        let mut is_first_step = true;
        // A level that the solver has located counts as met, even if rounding leaves the pins just short of it.
        let mut located = None;
        loop {
            let port = self.solver.port;
            let is_met = |level: Stop| located == Some(level) || level.is_met(&port);
            if self.overvoltage.is_none() && is_met(rating) {
                self.overvoltage = Some(CellVoltageSample::of_highest_cell(self.solver.time(), &port));
            }
            let direction = if port.current == 0.0 { self.solver.ramp } else { port.current };
            let leads_back = |level: Stop| if let Stop::Below(_) = level { direction > 0.0 } else { direction < 0.0 };
            let cuts_off = |&level: &Stop| located == Some(level) || (is_met(level) && !leads_back(level));
            if let Some(cut_off) = self.cut_offs.iter().copied().find(cuts_off) {
                return Ok(EndReason::CutOff(cut_off));
            } else if stop.is_some_and(is_met) {
                return Ok(EndReason::Level);
            } else if self.solver.time() >= end {
                return Ok(EndReason::Time);
            }
            self.watched_stops.clear();
            self.watched_stops.extend(stop);
            self.watched_stops.extend(self.cut_offs.iter().copied().filter(|&level| !is_met(level)));
            if self.overvoltage.is_none() && self.solver.statistics().is_some() {
                self.watched_stops.push(rating);
            }
            // A chosen time that is the step's end but for rounding belongs to this step.
            let row_time = self.next_row_time();
            let target = if row_time < end * (1.0 - TIME_ROUNDING) { row_time } else { end };
            let met_index = self.solver.step_adaptive(target, control, &self.watched_stops)?;
            located = met_index.map(|index| self.watched_stops[index]);
            if is_first_step {
                *first_length = Some(self.solver.next_length.min(1.3 * (self.solver.time() - start_time)).max(1e-15));
                is_first_step = false;
            }
            self.report_due_rows()?;
        }
    }

    fn next_tick_time(&self) -> f64 {
        self.interval.map_or(f64::INFINITY, |interval| self.ticks as f64 * interval)
    }

    fn next_row_time(&self) -> f64 {
        self.next_tick_time().min(self.pending_times.last().copied().unwrap_or(f64::INFINITY))
    }

    fn is_now(&self, time: f64) -> bool {
        (time - self.solver.time()).abs() <= TIME_ROUNDING * self.solver.time()
    }

    fn report_due_rows(&mut self) -> std::io::Result<()> {
        if self.reports_every_step {
            return self.report_row(self.solver.time());
        }
        while self.next_row_time() <= self.solver.time() * (1.0 + TIME_ROUNDING) {
            let time = self.next_row_time();
            let latest_equal_time = time * (1.0 + TIME_ROUNDING);
            if self.next_tick_time() <= latest_equal_time {
                self.ticks += 1;
            }
            let chosen_time = self.pending_times.pop_if(|pending| *pending <= latest_equal_time);
            self.report_row(chosen_time.unwrap_or_else(|| round_tick_time(time)))?;
        }
        Ok(())
    }

    fn report_row(&mut self, time: f64) -> std::io::Result<()> {
        let row = Some(RowKey { time, current: self.solver.current() });
        let is_repeated = self.last_row == row;
        self.last_row = row;
        if is_repeated { Ok(()) } else { (self.sink)(time, self.solver) }
    }
}

fn discard_row(_: f64, _: &Solver) -> std::io::Result<()> {
    Ok(())
}

/// Rounds a multiple of the interval, so that three ticks of 0.1 s read 0.3.
fn round_tick_time(time: f64) -> f64 {
    let to_microseconds = (time * 1e6).round() / 1e6;
    if (to_microseconds - time).abs() <= 1e-14 * time { to_microseconds } else { round_to_digits(time, 15) }
}

impl From<SolverError> for Error {
    fn from(error: SolverError) -> Self {
        RunError::from(error).into()
    }
}

impl From<RunError> for Error {
    fn from(error: RunError) -> Self {
        let cause = match error {
            RunError::Output(error) => return error.into(),
            RunError::Solver(SolverError::Power { time, asked, max_power }) => {
                Some(Cause::Power { time, asked, most: max_power })
            }
            RunError::Solver(SolverError::Collapse { time, asked, .. }) => {
                Some(Cause::Power { time, asked, most: asked })
            }
            RunError::Solver(SolverError::Overflow { .. })
            | RunError::GroupNeverEnds { .. }
            | RunError::TooManySteps { .. } => None,
            RunError::NeverEnds { voltage, current } => Some(Cause::NeverEnds { voltage, current }),
            RunError::TooManyRows { rows } => Some(Cause::TooManyRows { rows }),
        };
        Self::new(ErrorKind::Input, Note::new(error.to_string())).with_cause(cause)
    }
}

/// The level at which a cell is above its rating by more than rounding.
fn rating(solver: &Solver) -> Stop {
    Stop::CellAbove(solver.circuit.cell_rating * (1.0 + 1e-6))
}
