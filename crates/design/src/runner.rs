//! A duty's steps, repeats and profile, handed to the solver in order.

use crate::duty::{Duty, Profile, Row, Source};
use crate::outages::Outages;
use crate::{LimitingFactor, RunOptions, Stopped};
use scspice_common::Note;
use scspice_common::{Error, Result, refuse};
use scspice_measure::profile::Profile as ProfileReader;
use scspice_network::solver::{Drive, EndReason, Run, RunError, Solver, SolverError, Step, Stop};
use std::io;
use std::ops::ControlFlow;

/// Rows of a profile between two looks at whether the run was cancelled.
const ROWS_PER_PROGRESS_REPORT: u64 = 4096;

/// A profile's temperature is followed in stairs of at most this, in K.
const TEMPERATURE_STAIR: f64 = 0.1;
/// A run of more steps would take decades.
const MAX_STEPS: f64 = 1e15;
const NO_LOAD: Drive = Drive::Current(0.0);

pub struct DutyRunner<'a, 's, F> {
    pub run: Run<'s, F>,
    pub options: &'a RunOptions,
    pub notes: Vec<Note>,
    pub outages: Option<Outages>,
    /// The lowest and highest ambient so far in °C, if the cell follows the profile's.
    pub ambient: Option<[f64; 2]>,
    has_chattered: bool,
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
        let outages =
            options.stop_below.zip(options.restart_above).map(|(off, on)| Outages::new(off, on, options.initial));
        run.supply = options.standing_supply()?;
        run.cut_offs = cut_offs(options.stop_below.map(Stop::Below), options);
        let may_end_early = options.stop_above.is_some() || (options.stop_below.is_some() && outages.is_none());
        let steps = options.repeat as f64 * duty.sequence.min_step_count();
        if steps > MAX_STEPS {
            refuse!(
                "that duty has at least {steps:.0e} steps, which would take far too long; make them longer or fewer"
            );
        }
        let length = options.repeat as f64 * duty.sequence.min_duration();
        if !may_end_early {
            run.check_row_limit(length)?;
        }
        Ok(Self { run, options, notes: Vec::new(), outages, ambient: None, has_chattered: false, repeat: 1, length })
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
        let efficiency = self.options.efficiency;
        let supply = step.supply.map(|supply| supply.through_converter(efficiency));
        let step = Step { drive: step.drive.through_converter(efficiency), supply, ..*step };
        let ended = self.switched(|run, is_off, is_resumed| {
            let time_left = step.duration.map(|duration| duration - (run.solver().time() - began));
            let resumed = Step { duration: time_left.map(|left| left.max(0.0)), ..step };
            if is_off && is_resumed && step.drive.is_a_load() && step.duration.is_none() {
                // It browned out short of its level, as it would again after every restart.
                Ok(EndReason::Time)
            } else if is_off && step.drive.is_a_load() {
                run.step(&Step { drive: NO_LOAD, stop: None, ..resumed }, &mut None)
            } else if is_resumed {
                run.step(&resumed, &mut None)
            } else {
                run.step(&step, &mut history.first_step_length)
            }
        });
        let ended = ended.map_err(|error| error.reworded(|reason| format!("step `{text}`: {reason}")))?;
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

    /// Runs one stretch of the duty, and switches the load off and on within it if it may restart.
    ///
    /// `stretch` runs what is left of it. It is told whether the load is off, and whether it was switched just now.
    fn switched(
        &mut self,
        mut stretch: impl FnMut(&mut Run<'s, F>, bool, bool) -> std::result::Result<EndReason, RunError>,
    ) -> Result<EndReason> {
        let Some(mut outages) = self.outages else { return Ok(stretch(&mut self.run, false, false)?) };
        let (mut is_resumed, mut stays_off) = (false, false);
        loop {
            self.run.cut_offs = cut_offs((!stays_off).then(|| outages.next_level()), self.options);
            match stretch(&mut self.run, outages.is_off(), is_resumed) {
                Ok(EndReason::CutOff(level)) if level == outages.next_level() => {}
                // A load that cannot have its power takes the voltage below any cut-off.
                Err(RunError::Solver(SolverError::Power { .. } | SolverError::Collapse { .. }))
                    if !outages.is_off() => {}
                ended => return Ok(ended?),
            }
            stays_off = outages.switch(self.run.solver().time());
            (self.outages, is_resumed) = (Some(outages), true);
            if stays_off && !std::mem::replace(&mut self.has_chattered, true) {
                let text = "the load's own drop takes the voltage from the restart to the cut-off, so it stays off to \
                            the end of each such step";
                self.notes.push(Note::warning(text).remedy("restart_above", "", "may be raised"));
            }
            self.report_progress()?;
        }
    }

    fn profile(&mut self, profile: &Profile, opened: Option<ProfileReader>) -> CutOff {
        match &profile.source {
            Source::Rows { rows, is_power } => self.follow(rows.iter().copied().map(Ok), *is_power, profile.holds),
            Source::Stream(stream) => {
                let mut file = opened.map_or_else(|| stream.open(), Ok)?;
                let is_power = file.is_power;
                self.follow(std::iter::from_fn(|| Row::next_of(&mut file).transpose()), is_power, profile.holds)
            }
        }
    }

    fn follow(&mut self, rows: impl Iterator<Item = Result<Row>>, is_power: bool, holds: bool) -> CutOff {
        let (start, mut last) = (self.run.solver().time(), None);
        for (row, count) in rows.zip(0u64..) {
            if count.is_multiple_of(ROWS_PER_PROGRESS_REPORT) {
                self.report_progress()?;
            }
            let row = row.map(|row| Row { time: start + row.time, ..row })?;
            let Some(from) = last.replace(row) else { continue };
            let to = if holds { Row { time: row.time, ..from } } else { row };
            if let Some(stop) = self.between_rows(from, to, is_power)? {
                return Ok(Some(stop));
            }
        }
        Ok(None)
    }

    /// Follows the straight line between two rows, with the ambient in stairs.
    fn between_rows(&mut self, from: Row, to: Row, is_power: bool) -> CutOff {
        let (Some([coldest, warmest]), Some(first), Some(last)) = (self.ambient, from.temperature, to.temperature)
        else {
            return self.line([from.time, to.time], [from.value, to.value], is_power);
        };
        self.ambient = Some([coldest.min(last), warmest.max(last)]);
        let stairs = if to.time > from.time { ((last - first).abs() / TEMPERATURE_STAIR).ceil().max(1.0) } else { 0.0 };
        for stair in (0..stairs as u32).map(f64::from) {
            let along = |start: f64, end: f64| [stair, stair + 1.0].map(|k| end - (end - start) * (1.0 - k / stairs));
            self.run.set_ambient(first + (last - first) * (stair + 0.5) / stairs)?;
            if let Some(stop) = self.line(along(from.time, to.time), along(from.value, to.value), is_power)? {
                return Ok(Some(stop));
            }
        }
        Ok(None)
    }

    /// Follows a straight line between two values at two times.
    fn line(&mut self, [start, end]: [f64; 2], [from, to]: [f64; 2], is_power: bool) -> CutOff {
        // Energy in and out, and the efficiency, change over where the value turns.
        if from * to < 0.0 && end > start {
            let turn = start + (end - start) * from / (from - to);
            let stop = self.line([start, turn], [from, 0.0], is_power)?;
            return if stop.is_some() { Ok(stop) } else { self.line([turn, end], [0.0, to], is_power) };
        }
        let efficiency = self.options.efficiency;
        let ended = self.switched(|run, is_off, is_resumed| {
            let drive = |value: f64| {
                let value = if is_off { value.max(0.0) } else { value };
                if is_power { Drive::Power(value).through_converter(efficiency) } else { Drive::Current(value) }
            };
            let done = if is_resumed { (run.solver().time() - start) / (end - start) } else { 0.0 };
            run.ramp(drive(from + (to - from) * done), drive(to), end)
        })?;
        Ok(cut_off(ended))
    }
}

/// The levels that end a stretch: any at which the load is switched or the run ends, and the upper cut-off.
fn cut_offs(lower: Option<Stop>, options: &RunOptions) -> Vec<Stop> {
    lower.into_iter().chain(options.stop_above.map(Stop::Above)).collect()
}

fn cut_off(ended: EndReason) -> Option<Stop> {
    if let EndReason::CutOff(stop) = ended { Some(stop) } else { None }
}
