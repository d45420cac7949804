//! A duty's steps, repeats and profile, handed to the solver in order.

use crate::duty::{Duty, Profile, Source};
use crate::{LimitingFactor, RunOptions, Stopped};
use scspice_common::Note;
use scspice_common::{Error, Result};
use scspice_measure::profile::Profile as ProfileReader;
use scspice_network::solver::{Drive, EndReason, Run, Solver, Step, Stop};
use std::io;
use std::ops::ControlFlow;

/// Rows of a profile between two looks at whether the run was cancelled.
const ROWS_PER_PROGRESS_REPORT: u64 = 4096;

pub struct DutyRunner<'a, 's, F> {
    pub run: Run<'s, F>,
    pub options: &'a RunOptions,
    pub notes: Vec<Note>,
    /// The repeat that is being run, counted from 1.
    repeat: u64,
    /// The run's duration in s, as far as it is known beforehand.
    length: f64,
}

/// What has happened to a step in this run.
#[derive(Clone, Debug, Default)]
struct StepHistory {
    /// The first length of a solver's step that worked.
    first_step_length: Option<f64>,
    has_met_its_level: bool,
    has_run: bool,
}

/// The cut-off that ended the run, if one did.
type CutOff = Result<Option<Stop>>;

impl<'a, 's, F: FnMut(f64, &Solver) -> io::Result<()>> DutyRunner<'a, 's, F> {
    pub fn new(mut run: Run<'s, F>, options: &'a RunOptions, duty: &Duty) -> Result<Self> {
        run.cut_offs =
            options.stop_below.map(Stop::Below).into_iter().chain(options.stop_above.map(Stop::Above)).collect();
        let length = options.repeat as f64 * duty.sequence.min_duration();
        if run.cut_offs.is_empty() {
            run.check_row_limit(length)?;
        }
        Ok(Self { run, options, notes: Vec::new(), repeat: 1, length })
    }

    /// Runs every repeat, or up to a cut-off. `opened` is the duty's profile, if that is a stream.
    pub fn run_duty(&mut self, duty: &Duty, mut opened: Option<ProfileReader>) -> Result<Option<Stopped>> {
        let steps = duty.sequence.steps();
        let mut histories = vec![StepHistory::default(); steps.len()];
        for repeat in 1..=self.options.repeat {
            self.repeat = repeat;
            let mut cut_off = duty.sequence.run(self.run.solver().time(), |index, step| -> Result<_> {
                Ok(match self.step(step, &steps[index].text, &mut histories[index])? {
                    Some(cut_off) => ControlFlow::Break(cut_off),
                    None => ControlFlow::Continue(self.run.solver().time()),
                })
            })?;
            if let (None, Some(profile)) = (cut_off, &duty.profile) {
                cut_off = self.profile(profile, opened.take())?;
            }
            if let Some(stop) = cut_off {
                let reason =
                    if let Stop::Below(_) = stop { LimitingFactor::StopBelow } else { LimitingFactor::StopAbove };
                return Ok(Some(Stopped { time: self.run.solver().time(), repeat, reason }));
            }
        }
        Ok(None)
    }

    fn report_progress(&self) -> Result<()> {
        let by_time = if self.length > 0.0 { self.run.solver().time() / self.length } else { 1.0 };
        self.options.progress.set(by_time.min(self.repeat as f64 / self.options.repeat as f64));
        if self.options.progress.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
    }

    fn step(&mut self, step: &Step, text: &str, history: &mut StepHistory) -> CutOff {
        self.report_progress()?;
        let began = self.run.solver().time();
        let step = Step { drive: step.drive.through_converter(self.options.efficiency), ..*step };
        let named = |error| Error::from(error).reworded(|reason| format!("step `{text}`: {reason}"));
        let ended = self.run.step(&step, &mut history.first_step_length).map_err(named)?;
        let now = self.run.solver().time();
        if ended == EndReason::Level && !history.has_met_its_level {
            history.has_met_its_level = true;
            let when = if now == began { "at once".into() } else { format!("at {now} s") };
            let round = if self.repeat > 1 { format!(", first in repeat {}", self.repeat) } else { String::new() };
            self.notes.push(Note::new(format!("`{text}` met its level {when}{round}")));
        }
        let is_held = matches!(step.drive, Drive::Source { resistance: 0.0, .. });
        if !history.has_run && is_held && self.run.solver().inductance() > 0.0 {
            self.notes
                .push(Note::new(format!("`{text}`: a step acts at once, so the series inductance is left out of it")));
        }
        history.has_run = true;
        Ok(cut_off(ended))
    }

    fn profile(&mut self, profile: &Profile, opened: Option<ProfileReader>) -> CutOff {
        match &profile.source {
            Source::Rows { rows, is_power } => self.follow(rows.iter().copied().map(Ok), *is_power, profile.holds),
            Source::Stream(stream) => {
                let mut file = opened.map_or_else(|| stream.open(), Ok)?;
                let is_power = file.is_power;
                self.follow(
                    std::iter::from_fn(|| file.next_point().map_err(Error::from).transpose()),
                    is_power,
                    profile.holds,
                )
            }
        }
    }

    fn follow(&mut self, rows: impl Iterator<Item = Result<(f64, f64)>>, is_power: bool, holds: bool) -> CutOff {
        let (start, efficiency, mut last) = (self.run.solver().time(), self.options.efficiency, None);
        let drive =
            |value| if is_power { Drive::Power(value).through_converter(efficiency) } else { Drive::Current(value) };
        for (row, count) in rows.zip(0u64..) {
            if count.is_multiple_of(ROWS_PER_PROGRESS_REPORT) {
                self.report_progress()?;
            }
            let (time, value) = row?;
            let Some((then, mut from)) = last.replace((time, value)) else { continue };
            let to = if holds { from } else { value };
            // Energy in and out, and the efficiency, change over where the value turns.
            if from * to < 0.0 && time > then {
                let turn = then + (time - then) * from / (from - to);
                if let Some(stop) = cut_off(self.run.ramp(drive(from), drive(0.0), start + turn)?) {
                    return Ok(Some(stop));
                }
                from = 0.0;
            }
            if let Some(stop) = cut_off(self.run.ramp(drive(from), drive(to), start + time)?) {
                return Ok(Some(stop));
            }
        }
        Ok(None)
    }
}

fn cut_off(ended: EndReason) -> Option<Stop> {
    if let EndReason::CutOff(stop) = ended { Some(stop) } else { None }
}
