//! A transient deck from its first run to its verdict.

use crate::attempt::{Allowance, Attempt, Runner};
use crate::deck::Deck;
use crate::fast_forward::Passes;
use crate::refinement::{Refined, Resolution, refine};
use crate::setup::Setup;
use crate::spool::Spool;
use crate::transient::{self, Outlets};
use crate::{Check, Controller, FastForward, Request, Run, diagnosis};
use scspice_common::units::{duration, engineering, round_to_digits};
use scspice_common::{Error, Note, Result};
use std::collections::BTreeMap;
use std::time::Instant;

/// The shares of the progress at which the first run and the second end. Each later one takes half of what is left.
const PROGRESS_OF_RUNS: [f64; 3] = [0.0, 0.3, 0.9];

/// A run that will take longer than this, in s, says so once it has gone on for the delay. It looks at the clock after
/// each interval of time points.
const LONG_RUN: f64 = 60.0;
const FORECAST_DELAY: f64 = 2.0;
const FORECAST_INTERVAL: u64 = 256;

/// One deck to run.
pub struct Task<'a, 'c> {
    pub deck: &'a Deck,
    /// In °C.
    pub temperature: f64,
    /// Whether anybody wants its rows.
    pub has_observers: bool,
    pub controller: Option<&'a mut Controller<'c>>,
}

pub struct Solved {
    pub run: Run,
    pub measurements: BTreeMap<String, Option<f64>>,
    pub uncertainties: BTreeMap<String, Option<f64>>,
    pub fast_forward: Option<FastForward>,
}

pub fn solve(
    request: &Request,
    setup: Setup,
    task: Task,
    limit: f64,
    outlets: Outlets,
    note: &mut dyn FnMut(Note),
) -> Result<Solved> {
    let (deck, limits) = (setup.deck, request.limits());
    let may_repeat = task.controller.is_none();
    // The built-in checks, and the repeats in the cold and the heat, give no figure that anybody asked for.
    let is_asked_for = request.circuit.is_some() && task.temperature == deck.temperature;
    if setup.settings.largest_step < deck.timing.largest_step && !deck.is_built_in && !request.fast_forwards {
        let step = engineering(setup.settings.largest_step, "s");
        note(Note::new(format!("{}: for its sources, the first run has steps of at most {step}", deck.name)));
    }
    let (mut attempt, resolution) = if is_asked_for && may_repeat {
        let (attempt, resolution) = best_run(request, setup, task.has_observers, limit, outlets.progress, note)?;
        attempt.rows.iter().try_for_each(|rows| rows.for_each(&mut *outlets.row))?;
        (outlets.progress)(1.0);
        (attempt, resolution)
    } else {
        (transient::run(&setup, &Allowance::new(limits.clone(), false), task.controller, outlets)?, None)
    };
    if is_asked_for && resolution.is_none() {
        let why = if may_repeat { "" } else { "a controller has one state, so " };
        note(Note::new(format!("{}: {why}the run was not refined, and nothing confirms its time step", deck.name)));
    }
    attempt.aid_note().into_iter().for_each(|remark| note(remark.about(&deck.name)));
    attempt.notes.drain(..).for_each(&mut *note);

    let mut run = Run { mode: request.mode, ..attempt.run.judged(limit) };
    if !run.passed && may_repeat && !request.fast_forwards {
        run = diagnosis::diagnosed(run, &Setup { settings: attempt.settings, ..setup }, limit, &limits, note);
    }
    if run.checks.iter().any(|check| check.signal.ends_with(Check::START)) {
        attempt.start_note.into_iter().for_each(&mut *note);
    }
    let measurements = attempt.answers.values();
    let mut uncertainties = measurements.keys().map(|name| (name.clone(), None)).collect();
    let mut fast_forward = attempt.fast_forward;
    if let Some(resolution) = resolution {
        fast_forward.iter_mut().for_each(|summary| summary.error += resolution.charge_moved);
        run.checks.push(resolution.check);
        uncertainties = resolution.uncertainties;
    }
    if let Some(summary) = &fast_forward {
        let swing = run.figures.iter().map(|cell| cell.highest_voltage - cell.lowest_voltage).fold(1e-12, f64::max);
        run.checks.insert(0, Check::new("fast-forward".into(), "estimate", "V", summary.error * swing, swing));
    }
    Ok(Solved { run: run.judged(limit), measurements, uncertainties, fast_forward })
}

/// The finest run of a deck that may be repeated, with its rows kept if they are wanted.
fn best_run(
    request: &Request,
    setup: Setup,
    keeps_rows: bool,
    limit: f64,
    progress: &mut dyn FnMut(f64),
    note: &mut dyn FnMut(Note),
) -> Result<(Attempt, Option<Resolution>)> {
    let (deck, started) = (setup.deck, Instant::now());
    let mut passes = request.fast_forwards.then(|| Passes::new(deck)).transpose()?;
    let first = passes.as_ref().map_or(setup.settings, |passes| passes.first_settings(setup.settings, request.refines));
    let first = first.with_sharpest_threshold();
    let (mut may_forecast, mut calls) = (!request.fast_forwards, 0u64);
    let mut run_once = |setup: &Setup, allowance: &Allowance| {
        let progress = &mut |share| {
            let share = if request.refines { overall(setup.settings.level, share) } else { share };
            progress(share);
            calls += 1;
            if may_forecast
                && calls % FORECAST_INTERVAL == 0
                && let Some(forecast) = forecast(started, share)
            {
                may_forecast = false;
                note(forecast.about(&deck.name));
            }
        };
        // The rows wait, since a finer run may take this one's place.
        let mut spool = keeps_rows.then(Spool::new).transpose().map_err(Error::from)?;
        let row =
            &mut |values: &[f64]| Ok(spool.iter_mut().try_for_each(|spool| spool.push(values.iter().copied()))?);
        let attempt = match &mut passes {
            Some(passes) => passes.run(setup, allowance, Outlets { row, progress })?,
            None => transient::run(setup, allowance, None, Outlets { row, progress })?,
        };
        Ok(Attempt { rows: spool.map(Spool::finish).transpose().map_err(Error::from)?, ..attempt })
    };
    let mut runner = Runner::new(setup, request.limits(), &mut run_once);
    if !request.refines {
        return Ok((runner.attempt(first, false)?, None));
    }
    let stated = if request.fast_forwards { first } else { first.with_step(deck.timing.largest_step) };
    let Refined { finest, resolution, notes } = refine(&mut runner, first, stated, limit)?;
    notes.into_iter().for_each(|remark| note(remark.about(&deck.name)));
    Ok((finest, Some(resolution)))
}

/// A note on how long all the work will take, if that is long. `share` of it is done.
fn forecast(started: Instant, share: f64) -> Option<Note> {
    let elapsed = started.elapsed().as_secs_f64();
    let whole = elapsed / share;
    (elapsed > FORECAST_DELAY && whole > LONG_RUN && whole.is_finite()).then(|| {
        let text = format!("at this pace the run will take about {}", duration(round_to_digits(whole, 2)));
        Note::new(text).remedy("fast_forward", "", "jumps over most of a converter's switching")
    })
}

/// The share of all the work that is done when the run at a level of refinement has done `share` of its own.
fn overall(level: i32, share: f64) -> f64 {
    let start_of = |level: i32| match PROGRESS_OF_RUNS.get(level.max(0) as usize) {
        Some(&start) => start,
        None => 1.0 - (1.0 - PROGRESS_OF_RUNS[2]) * 0.5f64.powi(level - 2),
    };
    start_of(level) + share * (start_of(level + 1) - start_of(level))
}
