//! Finer and finer runs of a deck, until its answers stand still.

use crate::Check;
use crate::attempt::{Attempt, Runner, Stop};
use crate::movement::{Comparison, Movement};
use crate::settings::{STEP_RATIO, Settings};
use scspice_common::units::{engineering, percent};
use scspice_common::{Note, Result};
use std::collections::BTreeMap;

/// The share by which the last refinement may move an answer. What is left of an error that falls with the step is
/// about as much again.
const TOLERANCE: f64 = 0.003;
/// The limit of the other checks at which that holds. A looser limit loosens it in proportion.
const USUAL_LIMIT: f64 = 0.005;
/// Where more of a signal's area rests on jumps within a step, two runs may agree by chance, so three must.
const MAX_UNPLACED_SHARE: f64 = 0.01;
/// The phase of an oscillation is not pursued with runs of more time points.
const MAX_POINTS_FOR_A_PHASE: f64 = 1e6;
/// What still moves after this many refinements, in a run of this many points, is taken never to settle.
const MAX_LEVEL: i32 = 6;
const MAX_POINTS: f64 = 3e6;
const MAX_LEVEL_WITH_JUMPS: i32 = 3;

/// The finest run, and what the runs before it showed.
pub struct Refined {
    pub finest: Attempt,
    pub resolution: Resolution,
    pub notes: Vec<Note>,
}

/// How far the last refinement moved things.
pub struct Resolution {
    pub check: Check,
    /// For each measure.
    pub uncertainties: BTreeMap<String, Option<f64>>,
    /// For the cell whose charge moved most, as a share of its swing.
    pub charge_moved: f64,
}

/// How a comparison of two runs stands.
enum Verdict {
    Settled,
    /// The means have settled, and the phase has not.
    SettledInTheMean,
    Unsettled,
}

/// Runs a deck from `first` on. `stated` is what the deck itself asks for, and is the last resort if `first` is too slow.
pub fn refine(runner: &mut Runner, first: Settings, stated: Settings, limit: f64) -> Result<Refined> {
    let tolerance = TOLERANCE * (limit / USUAL_LIMIT).max(1.0);
    let is_stated = first.largest_step >= stated.largest_step;
    let mut latest = match runner.attempt(first, !is_stated) {
        Ok(attempt) => attempt,
        Err(Stop::OutOfTime(_)) if !is_stated => {
            let step = engineering(first.largest_step, "s");
            let why = format!("its sources need steps of {step}, and the time limit allows no such run");
            return Ok(unconfirmed(runner.with_new_time_limit().attempt(stated, false)?, &why));
        }
        Err(stop) => return Err(stop.into()),
    };
    let (mut comparison, mut has_agreed_before) = (None, false);
    let obstacle = loop {
        let settings = latest.settings.refined(latest.typical_step, runner.deck());
        let finer = match runner.attempt(settings, true) {
            Ok(attempt) => attempt,
            Err(Stop::OutOfTime(_)) => break "the time limit allows no finer run".to_owned(),
            Err(Stop::NoSolution(error)) => break format!("a finer run failed: {error}"),
            Err(Stop::Other(error)) => return Err(error),
        };
        let moved = Comparison::new(&latest.answers, &finer.answers, runner.deck(), runner.model());
        let next_points = STEP_RATIO * finer.answers.points as f64;
        let verdict = judge(&moved, tolerance, next_points > MAX_POINTS_FOR_A_PHASE);
        let may_be_chance = finer.answers.unplaced_share() > MAX_UNPLACED_SHARE && !has_agreed_before;
        has_agreed_before = !matches!(verdict, Verdict::Unsettled);
        // Two runs that both alias a behavioural source prove nothing by agreeing.
        let is_aliased = finer.typical_step < finer.mean_step;
        let has_long_jumps = finer.fast_forward.as_ref().is_some_and(|run| run.error > limit - tolerance);
        let is_last = match &finer.fast_forward {
            Some(run) if run.jumps > 0 => settings.level >= MAX_LEVEL_WITH_JUMPS,
            _ => settings.level >= MAX_LEVEL && next_points > MAX_POINTS,
        };
        (latest, comparison) = (finer, Some(moved).filter(|_| !is_aliased));
        let is_confirmed = has_agreed_before && !may_be_chance && !is_aliased && !has_long_jumps;
        if is_confirmed || is_last {
            break "finer runs do not settle it".to_owned();
        }
    };
    Ok(match comparison {
        Some(comparison) => concluded(latest, comparison, tolerance, &obstacle),
        None => unconfirmed(latest, &obstacle),
    })
}

/// `is_last` says whether a measure that depends on the phase is given up.
fn judge(comparison: &Comparison, tolerance: f64, is_last: bool) -> Verdict {
    let have_settled = |movements: &[Movement]| movements.iter().all(|movement| movement.share() <= tolerance);
    let measures_have_settled = have_settled(&comparison.measures);
    if measures_have_settled && have_settled(&comparison.signals) {
        Verdict::Settled
    } else if (measures_have_settled || is_last) && comparison.means_out_of_phase.as_deref().is_some_and(have_settled) {
        Verdict::SettledInTheMean
    } else {
        Verdict::Unsettled
    }
}

/// `obstacle` says why no finer run was made, should the last two not agree.
fn concluded(finest: Attempt, comparison: Comparison, tolerance: f64, obstacle: &str) -> Refined {
    let verdict = judge(&comparison, tolerance, true);
    let worst = match (&verdict, &comparison.means_out_of_phase) {
        (Verdict::SettledInTheMean, Some(means)) => Movement::worst(means),
        _ => Movement::worst(comparison.signals.iter().chain(&comparison.measures)),
    };
    let Some(worst) = worst else { return unconfirmed(finest, obstacle) };
    let (runs, step) = (finest.settings.level + 1, engineering(finest.settings.largest_step, "s"));
    let mut notes = Vec::new();
    if let Verdict::Unsettled = verdict {
        let moved = format!("{} still moved by {} at steps of {step}", worst.what, percent(worst.share()));
        notes.push(advice(&format!("{moved}, and {obstacle}")));
    } else {
        notes.push(Note::new(format!(
            "the results are those of the finest of {runs} runs, with steps of at most {step}"
        )));
        if comparison.means_out_of_phase.is_some() {
            notes.push(Note::new(
                "the circuit runs free or is chaotic, so the runs are out of phase and are judged on means",
            ));
        }
        let unsettled = comparison.measures.iter().filter(|movement| movement.share() > tolerance);
        notes.extend(unsettled.map(|Movement { what, moved, .. }| {
            Note::warning(format!(
                "{what} depends on the phase, and moved by {moved:.2e}; take a mean over many periods"
            ))
        }));
    }
    let passed = !matches!(verdict, Verdict::Unsettled);
    let check =
        Check { passed, ..Check::new(Check::RESOLUTION.into(), Check::FINER, worst.unit, worst.moved, worst.scale) };
    let charges = comparison.signals.iter().take(finest.answers.currents.len());
    let charge_moved = charges.map(Movement::share).fold(0.0, f64::max);
    Refined { finest, resolution: Resolution { check, uncertainties: comparison.uncertainties, charge_moved }, notes }
}

/// A run that no finer one confirms, so that all of it is in doubt.
fn unconfirmed(finest: Attempt, why: &str) -> Refined {
    let uncertainties = finest.answers.measures.keys().map(|name| (name.clone(), None)).collect();
    let check = Check::new(Check::RESOLUTION.into(), Check::FINER, "", 1.0, 1.0);
    Refined { finest, resolution: Resolution { check, uncertainties, charge_moved: 0.0 }, notes: vec![advice(why)] }
}

fn advice(problem: &str) -> Note {
    let text = format!(
        "the results may be far off: {problem}. Try a shorter `.tran`, or give ideal switches and diodes some resistance \
         and capacitance"
    );
    Note::warning(text).remedy("timeout", "", "allows more time")
}
