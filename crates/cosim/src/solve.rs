//! A transient deck from its first run to its verdict.

use crate::attempt::{Allowance, Attempt, Runner, Stop};
use crate::deck::Deck;
use crate::refinement::{Refined, refine};
use crate::setup::Setup;
use crate::spool::Spool;
use crate::transient::{self, Outlets};
use crate::{Check, Controller, Request, Run, diagnosis};
use scspice_common::units::engineering;
use scspice_common::{Error, Note, Result};
use std::collections::BTreeMap;

/// The shares of the progress at which the first run and the second end. Each later one takes half of what is left.
const PROGRESS_OF_RUNS: [f64; 3] = [0.0, 0.3, 0.9];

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
    if setup.settings.largest_step < deck.timing.largest_step && !deck.is_built_in {
        let step = engineering(setup.settings.largest_step, "s");
        note(Note::new(format!("{}: for its sources, the first run has steps of at most {step}", deck.name)));
    }
    let first = setup.settings.with_sharpest_threshold();
    let (mut finest, mut resolution) = (None, None);
    if is_asked_for && may_repeat {
        let mut run_once = |setup: &Setup, allowance: &Allowance| {
            let progress = &mut |share| {
                (outlets.progress)(if request.refines { overall(setup.settings.level, share) } else { share })
            };
            spooled(setup, allowance, task.has_observers, progress)
        };
        let mut runner = Runner::new(setup, limits.clone(), &mut run_once);
        if request.refines {
            let stated = first.with_step(deck.timing.largest_step);
            let Refined { finest: attempt, check, uncertainties, notes } = refine(&mut runner, first, stated, limit)?;
            notes.into_iter().for_each(|remark| note(remark.about(&deck.name)));
            (finest, resolution) = (Some(attempt), Some((check, uncertainties)));
        } else {
            finest = Some(runner.attempt(first, false)?);
        }
    }
    let mut attempt = match finest {
        Some(attempt) => {
            attempt.rows.iter().try_for_each(|rows| rows.for_each(&mut *outlets.row))?;
            (outlets.progress)(1.0);
            attempt
        }
        None => transient::run(&setup, &Allowance::new(limits.clone(), false), task.controller, outlets)?,
    };
    if is_asked_for && resolution.is_none() {
        let why = if may_repeat { "" } else { "a controller has one state, so " };
        note(Note::new(format!("{}: {why}the run was not refined, and nothing confirms its time step", deck.name)));
    }
    attempt.aid_note().into_iter().for_each(|remark| note(remark.about(&deck.name)));
    attempt.notes.drain(..).for_each(&mut *note);

    let mut run = Run { mode: request.mode, ..attempt.run.judged(limit) };
    if !run.passed && may_repeat {
        run = diagnosis::diagnosed(run, &Setup { settings: attempt.settings, ..setup }, limit, &limits, note);
    }
    if run.checks.iter().any(|check| check.signal.ends_with(Check::START)) {
        attempt.start_note.into_iter().for_each(&mut *note);
    }
    let measurements = attempt.answers.values();
    let mut uncertainties = measurements.keys().map(|name| (name.clone(), None)).collect();
    if let Some((check, moved)) = resolution {
        run.checks.push(check);
        uncertainties = moved;
    }
    Ok(Solved { run: run.judged(limit), measurements, uncertainties })
}

/// A run whose rows wait, since a finer run may take its place.
fn spooled(
    setup: &Setup,
    allowance: &Allowance,
    keeps_rows: bool,
    progress: &mut dyn FnMut(f64),
) -> Result<Attempt, Stop> {
    let mut spool = keeps_rows.then(Spool::new).transpose().map_err(Error::from)?;
    let row = &mut |values: &[f64]| Ok(spool.iter_mut().try_for_each(|spool| spool.push(values.iter().copied()))?);
    let attempt = transient::run(setup, allowance, None, Outlets { row, progress })?;
    Ok(Attempt { rows: spool.map(Spool::finish).transpose().map_err(Error::from)?, ..attempt })
}

/// The share of all the work that is done when the run at a level of refinement has done `share` of its own.
fn overall(level: i32, share: f64) -> f64 {
    let start_of = |level: i32| match PROGRESS_OF_RUNS.get(level.max(0) as usize) {
        Some(&start) => start,
        None => 1.0 - (1.0 - PROGRESS_OF_RUNS[2]) * 0.5f64.powi(level - 2),
    };
    start_of(level) + share * (start_of(level + 1) - start_of(level))
}
