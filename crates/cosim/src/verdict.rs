//! Whether a check that failed shows a wrong model.
//!
//! Two other things can fail one: ngspice's own time steps, and a circuit that magnifies the least difference. Each has
//! an experiment that rules it in or out. The limit stays as it is.

use crate::deck::Timing;
use crate::supply::{Setup, StandIn};
use crate::{Check, Run, transient};
use scspice_common::Note;
use scspice_common::units::{engineering, percent};
use scspice_ngspice::Patience;

const REFINEMENTS: i32 = 3;
/// Each makes the step this many times shorter.
const FINER: f64 = 4.0;
/// An error that stays within this factor through a refinement is not the step's.
const STEADY: f64 = 1.3;
/// The control's two cells differ by this share of the limit.
const DETUNING: f64 = 0.02;

/// The run with the checks that stand once both are ruled out.
pub(crate) fn settled(mut run: Run, setup: &Setup, limit: f64, patience: &Patience, note: &mut dyn FnMut(Note)) -> Run {
    let Timing { stop: Some(stop), largest_step, .. } = setup.timing else { return run };
    let again =
        |setup: &Setup| transient::run(setup, patience, None, &mut |_| Ok(())).map(|own| own.run.judged(limit).checks);
    let (first_error, first_step) = (worst(&run.checks), largest_step.min(stop / run.points as f64));
    let mut is_chaotic = None;
    for level in 0..=REFINEMENTS {
        let (before, step) = (worst(&run.checks), first_step / FINER.powi(level));
        if level > 0 {
            match again(&Setup { timing: Timing { largest_step: step, ..setup.timing }, ..*setup }) {
                Ok(checks) => run.checks = checks,
                Err(error) => {
                    note(Note::warning(format!(
                        "{}: the time step may be to blame; a run with a shorter one failed: {error}",
                        run.name
                    )));
                    break;
                }
            }
        }
        let fails_only_in_closed_loop = run.checks.iter().all(|check| check.passed || check.is_in_closed_loop());
        if is_chaotic.is_none() && fails_only_in_closed_loop && run.checks.iter().any(|check| !check.passed) {
            let control =
                Setup { first: StandIn::Live(1.0), twin: Some(StandIn::Live(1.0 + DETUNING * limit)), ..*setup };
            let parted: Vec<Check> =
                again(&control).into_iter().flatten().filter(|own| own.is_in_closed_loop() && !own.passed).collect();
            if !parted.is_empty() {
                let (detuning, gap) = (percent(DETUNING * limit), percent(worst(&parted)));
                note(Note::warning(format!(
                    "{}: two live cells that differ by {detuning} part by {gap} in this circuit, so its closed loop cannot \
                     tell models apart and is not judged. Each cell is still checked against the native solver",
                    run.name
                )));
            }
            is_chaotic = Some(!parted.is_empty());
        }
        run.checks.retain(|check| !check.is_in_closed_loop() || is_chaotic != Some(true));
        run = run.judged(limit);
        let is_steady = (1.0 / STEADY..STEADY).contains(&(worst(&run.checks) / before));
        if level > 0 && (run.passed || is_steady || level == REFINEMENTS) {
            let (was, is, step) = (percent(first_error), percent(worst(&run.checks)), engineering(step, "s"));
            let conclusion = match (run.passed, is_steady) {
                (true, _) => {
                    "so that was ngspice's stepping; the waveforms and figures are still those of the first run"
                }
                (false, true) => "so the step is not to blame",
                (false, false) => "and shorter steps may lower it further",
            };
            note(Note::new(format!(
                "{}: the difference was {was}, and is {is} with steps of {step}, {conclusion}",
                run.name
            )));
        }
        if run.passed || (level > 0 && is_steady) {
            break;
        }
    }
    run
}

fn worst(checks: &[Check]) -> f64 {
    checks.iter().map(|check| check.relative_error).fold(0.0, f64::max)
}
