//! How long a bank lasts under a duty that goes on for ever: as long as its worst cell.

use crate::duty::{Profile, Source};
use crate::pass::Pass;
use crate::{Duty, RunOptions, Summary};
use scspice_cell::caveats;
use scspice_common::Note;
use scspice_common::Result;
use scspice_network::Model;
use scspice_network::solver::Solver;

/// A duty repeats itself once its cells start within this of where they would settle, in K.
const SETTLED_GAP: f64 = 0.02;
const MAX_PASSES: usize = 12;
/// Beyond this rise, in K, a cell has run away.
const MAX_RISE: f64 = 300.0;

/// The life in s under a duty that repeats for ever. `end` is the solver after the duty's first pass, from the ambient.
///
/// A cell that heats would in time start each pass as warm as it ends it, so the duty is run again from there.
pub(crate) fn steady_state_life(
    model: &Model,
    duty: &Duty,
    options: &RunOptions,
    end: &Solver,
    summary: &mut Summary,
) -> Result<Option<f64>> {
    let Some(rule) = model.cell().life.filter(|_| end.time() > 0.0 && summary.failure.is_none()) else {
        return Ok(None);
    };
    if let Some(reason) = caveats::on_cell_count(model.cell()) {
        summary.notes.push(Note::warning(format!("no life is given: {reason}")));
        return Ok(None);
    }
    summary.notes.push(Note::new(format!("life is taken as {}", rule.rule())));
    let Some(thermal) = model.cell().thermal else { return Ok(life_of(end)) };
    let (mut end, ambient) = (end.clone(), summary.first_ambient);
    let mut rises = vec![0.0; end.temperatures().count()];
    let mut before: Option<(Vec<f64>, Vec<f64>)> = None;
    for _ in 0..MAX_PASSES {
        // With a loss that stayed the same, a start θ₀ would end at θ₁ + (θ − θ₀)·exp(−t/RC).
        let fading = -(-end.time() / (thermal.resistance * thermal.capacitance)).exp_m1();
        let gaps = Vec::from_iter(end.temperatures().zip(&rises).map(|(now, first)| (now - ambient - first) / fading));
        // A long run has forgotten its start.
        let influence_of_start = (thermal.resistance * thermal.capacitance / end.time()).min(1.0);
        if gaps.iter().all(|gap| gap.abs() * influence_of_start < SETTLED_GAP) {
            let warmest = end.statistics().map_or(0.0, |statistics| statistics.max_temperature);
            let is_warmer = summary.highest_temperature.is_some_and(|first| warmest > first + 0.5);
            if is_warmer {
                let text =
                    format!("if this went on, the cell would settle at up to {warmest:.1} C; the life is for that");
                summary.notes.push(Note::new(text));
            }
            return Ok(life_of(&end));
        } else if matches!(&duty.profile, Some(Profile { source: Source::Stream(stream), .. }) if !stream.can_reopen())
        {
            summary
                .notes
                .push(Note::warning("no life is given: the cell is still warming, and a pipe cannot be run again"));
            return Ok(None);
        }
        // The loss follows the temperature, so the secant does better than the gap itself.
        let next = |k: usize| {
            let secant = before.as_ref().map(|(old, old_gaps)| (rises[k] - old[k]) / (old_gaps[k] - gaps[k]));
            (rises[k] + gaps[k] * secant.filter(|gain| (0.05..20.0).contains(gain)).unwrap_or(1.0)).clamp(0.0, MAX_RISE)
        };
        let next = Vec::from_iter((0..rises.len()).map(next));
        before = Some((std::mem::replace(&mut rises, next), gaps));
        let (again, solver) = Pass { initial_rises: &rises, ..Pass::new(model, duty, options) }.run(None)?;
        if again.failure.is_some() || again.time == 0.0 {
            break;
        }
        end = solver;
    }
    summary.notes.push(Note::warning("no life is given: if this went on, the cell would find no steady temperature"));
    Ok(None)
}

/// The life in s of the cell that wore fastest, if it went on wearing as it did in this run.
fn life_of(end: &Solver) -> Option<f64> {
    let wear = end.statistics()?.wear.iter().copied().reduce(f64::max)?;
    Some((end.time() / wear).min(f64::MAX))
}
