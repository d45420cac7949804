//! Whether a check that failed shows a wrong model.
//!
//! Two other things can fail one: ngspice's own time steps, and a circuit that magnifies the least difference. Each has
//! an experiment that rules it in or out. The limit stays as it is.

use crate::attempt::Allowance;
use crate::setup::{CellForm, Setup};
use crate::transient::Outlets;
use crate::{Check, Run, transient};
use scspice_common::units::{engineering, percent};
use scspice_common::{Note, Result};
use scspice_ngspice::RunLimits;

const REFINEMENTS: i32 = 3;
/// Each makes the step this many times shorter.
const FINER: f64 = 4.0;
/// An error that stays within this factor through a refinement is not the step's.
const STEADY: f64 = 1.3;
/// The control's two cells differ by this share of the limit.
const DETUNING: f64 = 0.02;

/// The run with the checks that stand once both are ruled out.
pub fn diagnosed(mut run: Run, setup: &Setup, limit: f64, limits: &RunLimits, note: &mut dyn FnMut(Note)) -> Run {
    let Some(stop) = setup.deck.timing.stop else { return run };
    let (first_error, first_step) = (worst(&run.checks), setup.settings.largest_step.min(stop / run.points as f64));
    let mut settings = setup.settings;
    let (name, mut is_chaotic) = (run.name.clone(), None);
    for level in 0..=REFINEMENTS {
        let (error_before, step) = (worst(&run.checks), first_step / FINER.powi(level));
        if level > 0 {
            settings = settings.refined(step, setup.deck).refined(step, setup.deck).with_step(step);
            match checks_of(&Setup { settings, ..*setup }, limit, limits) {
                Ok(checks) => run.checks = checks,
                Err(error) => {
                    let text = format!("the time step may be to blame; a run with a shorter one failed: {error}");
                    note(Note::warning(format!("{name}: {text}")));
                    break;
                }
            }
        }
        let fails_only_in_closed_loop = run.checks.iter().all(|check| check.passed || check.is_in_closed_loop());
        if is_chaotic.is_none() && fails_only_in_closed_loop && run.checks.iter().any(|check| !check.passed) {
            is_chaotic = Some(magnifies_differences(setup, limit, limits, note));
        }
        if is_chaotic == Some(true) {
            run.checks.retain(|check| !check.is_in_closed_loop());
        }
        run = run.judged(limit);
        let is_steady = level > 0 && (1.0 / STEADY..STEADY).contains(&(worst(&run.checks) / error_before));
        if level > 0 && (run.passed || is_steady || level == REFINEMENTS) {
            note(conclusion(&run, first_error, step, is_steady));
        }
        if run.passed || is_steady {
            break;
        }
    }
    run
}

fn checks_of(setup: &Setup, limit: f64, limits: &RunLimits) -> Result<Vec<Check>> {
    let outlets = Outlets { row: &mut |_| Ok(()), progress: &mut |_| {} };
    Ok(transient::run(setup, &Allowance::new(limits.clone(), true), None, outlets)?.run.judged(limit).checks)
}

/// Whether two live cells that hardly differ already fail against each other in this circuit.
fn magnifies_differences(setup: &Setup, limit: f64, limits: &RunLimits, note: &mut dyn FnMut(Note)) -> bool {
    let control = Setup { form: CellForm::LIVE, twin: Some(CellForm::Live(1.0 + DETUNING * limit)), ..*setup };
    let mut failed = checks_of(&control, limit, limits).unwrap_or_default();
    failed.retain(|check| check.is_in_closed_loop() && !check.passed);
    if failed.is_empty() {
        return false;
    }
    let (name, detuning, gap) = (&setup.deck.name, percent(DETUNING * limit), percent(worst(&failed)));
    note(Note::warning(format!(
        "{name}: two live cells that differ by {detuning} part by {gap} in this circuit, so its closed loop cannot \
         tell models apart and is not judged. Each cell is still checked against the native solver"
    )));
    true
}

/// What the run with steps of `step` s has shown.
fn conclusion(run: &Run, first_error: f64, step: f64, is_steady: bool) -> Note {
    let (was, is, step) = (percent(first_error), percent(worst(&run.checks)), engineering(step, "s"));
    let conclusion = if run.passed {
        "so that was ngspice's stepping; the waveforms and figures are not from that run"
    } else if is_steady {
        "so the step is not to blame"
    } else {
        "and shorter steps may lower it further"
    };
    Note::new(format!("{}: the difference was {was}, and is {is} with steps of {step}, {conclusion}", run.name))
}

fn worst(checks: &[Check]) -> f64 {
    checks.iter().map(|check| check.relative_error).fold(0.0, f64::max)
}
