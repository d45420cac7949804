//! The smallest bank of one part in one condition: the search, its confirmation, and what is said of it.

use super::cases::{Case, Population};
use super::division::Division;
use super::search::{self, Found};
use super::trial::{Lifetime, Shape, Trials, Violation, on_a_start_from_below, with_touchable_cut_offs};
use super::{SizeOptions, Sizing};
use crate::{Duty, LimitingFactor, Summary};
use scspice_cell::{Cell, Corner, caveats};
use scspice_common::units::{engineering, percent};
use scspice_common::{Note, Result, refuse};
use scspice_network::Model;
use scspice_network::solver::Supply;

/// How many banks of random cells confirm an answer. A long duty gets fewer, and so do cells that are all alike.
const MAX_DRAWS: u64 = 8;
const MIN_DRAWS: u64 = 2;
/// The solver's steps that all draws together may take, as the worst case tells them.
const STEPS_FOR_DRAWS: u64 = 50_000;
/// How often the search is made again with a bank that failed the confirmation among its cases.
const MAX_SEARCHES: usize = 4;

/// `duty` has its profile in memory, and `stop_below` is the lower cut-off in V.
pub fn size(cell: &Cell, duty: &Duty, options: &SizeOptions, stop_below: f64) -> Result<Sizing> {
    let mut notes = Vec::new();
    let mut trials = trials(cell, duty, options, &mut notes)?;
    if let Some(series) = options.series {
        let at_rest = trials.violation_at_rest(series, trials.top_voltage());
        trials.excuses_uneven_voltages = at_rest.is_some_and(|found| found.limit == LimitingFactor::RatedVoltage);
    }
    let (found, confirmations) = confirmed(&mut trials, options)?;
    let shape = Shape { series: found.series, strings: found.parallel as f64 };
    let Worst { run, highest_case, life } = worst_of_all_cases(&trials, shape)?;

    notes.extend_from_slice(trials.model.notes());
    notes.extend(assumptions(&trials, options, &run, confirmations));
    notes.extend(on_cells(&trials, &found, &run, highest_case));
    notes.extend(life.into_iter().flat_map(|life| life.notes).chain(run.notes.iter().cloned()));
    notes.extend(caveats::on_cell_count(cell).map(|reason| Note::warning(format!("no life is given: {reason}"))));
    let has_spread = trials.population.has_spread();
    let case_of = |violation: &Violation| has_spread.then(|| violation.case.to_string());
    let fewer = found.strings.below.as_ref().map(|miss| &miss.violation);
    Ok(Sizing {
        name: Some(cell.name().into()),
        series: found.series,
        parallel: found.parallel,
        lowest_voltage: run.lowest_unfed_voltage,
        margin: run.lowest_unfed_voltage - stop_below,
        capacitance: found.strings.amount * cell.rated_capacitance(),
        limit: fewer.map(|violation| violation.limit),
        case: fewer.and_then(case_of),
        series_limit: found.shorter.as_ref().map(|violation| violation.limit),
        series_case: found.shorter.as_ref().filter(|violation| !violation.case.is_even()).and_then(case_of),
        life: run.life,
        confirmations,
        guaranteed: None,
        alternatives: Vec::new(),
        run,
        notes,
        rated_capacitance: cell.rated_capacitance(),
    })
}

fn trials<'a>(cell: &Cell, duty: &'a Duty, options: &SizeOptions, notes: &mut Vec<Note>) -> Result<Trials<'a>> {
    if options.life.is_some() {
        cell.required_life()?;
        if let Some(reason) = caveats::on_cell_count(cell) {
            refuse!("{reason}");
        }
    }
    if options.series == Some(0) {
        refuse!("a string has at least one cell");
    }
    let mut single = options.model.clone();
    (single.series, single.parallel) = (1, 1);
    let mut model = Model::simulated(&cell.under(&options.condition, notes)?, &single)?;
    if let Some(first) = duty.rows().first().and_then(|row| row.temperature) {
        model = model.in_moving_ambient(first)?.unwrap_or(model);
    }
    let tolerance = cell.rating.and_then(|rating| rating.capacitance_tolerance);
    let largest = match tolerance.filter(|_| options.condition.corner == Corner::Worst) {
        Some([low, high]) => (1.0 + high) / (1.0 + low),
        None => 1.0,
    };
    let supply_level = options.run.standing_supply()?.map(Supply::level);
    Ok(Trials {
        population: Population { division: Division::new(&model), spread: single.spread.unwrap_or_default(), largest },
        model,
        duty,
        run: with_touchable_cut_offs(&options.run, duty),
        float_voltage: supply_level.filter(|&level| level.is_finite() && level > options.run.initial),
        life: options.life,
        may_charge: duty.may_charge() || options.run.supply.is_some(),
        excuses_uneven_voltages: false,
        extra_cases: Vec::new(),
    })
}

/// The smallest bank that also holds with random cells, and the number of such runs.
///
/// The worst cases rest on reasoning about which cells are worst, and on a formula for the wait. The draws share neither.
fn confirmed(trials: &mut Trials, options: &SizeOptions) -> Result<(Found, usize)> {
    for _ in 0..MAX_SEARCHES {
        let found = search::smallest(trials, options.series)?;
        let shape = Shape { series: found.series, strings: found.parallel as f64 };
        let affordable = STEPS_FOR_DRAWS / trials.run(Case::AllWeak, shape)?.solver_steps.max(1);
        let draws = if trials.population.has_spread() { affordable.clamp(MIN_DRAWS, MAX_DRAWS) } else { MIN_DRAWS };
        let first_seed = trials.population.spread.seed.wrapping_mul(MAX_DRAWS);
        let mut failed = Vec::new();
        for case in (0..draws).map(|draw| Case::Random(first_seed + draw)) {
            failed.extend(trials.violation_in(&mut trials.run(case, shape)?, case)?.map(|_| case));
        }
        if failed.is_empty() {
            return Ok((found, draws as usize));
        }
        trials.extra_cases.extend(failed);
    }
    refuse!("no bank could be confirmed: each that passed the worst cases then failed with random cells")
}

struct Worst {
    run: Summary,
    /// The case in which a cell has the highest voltage.
    highest_case: Case,
    life: Option<Lifetime>,
}

fn worst_of_all_cases(trials: &Trials, shape: Shape) -> Result<Worst> {
    let weak = trials.run(Case::AllWeak, shape)?;
    let life = trials.life_of(shape, &weak)?;
    let cases = trials.other_cases(shape, &weak);
    let mut runs = vec![(Case::AllWeak, weak)];
    for case in cases {
        runs.push((case, trials.run(case, shape)?));
    }
    let has_true_lows = |(case, _): &&(Case, Summary)| !matches!(case, Case::OneTightInService(_));
    let (mut lowest, mut highest) = (&runs[0], &runs[0]);
    for entry @ (case, run) in &runs {
        if has_true_lows(&entry) && case.wait() == 0.0 && run.lowest_unfed_voltage < lowest.1.lowest_unfed_voltage {
            lowest = entry;
        }
        if run.highest_cell.voltage > highest.1.highest_cell.voltage {
            highest = entry;
        }
    }
    let bank = trials.bank(lowest.0, shape);
    let run = crate::simulate::without_life(&bank, trials.duty, &trials.run, Some(&mut |_| Ok(())))?.0.whole()?;
    let run = Summary {
        highest_cell: highest.1.highest_cell,
        overvoltage: highest.1.overvoltage,
        life: life.as_ref().map(|life| life.time),
        lowest_cell_voltage: runs
            .iter()
            .filter(has_true_lows)
            .map(|(_, run)| run.lowest_cell_voltage)
            .fold(f64::MAX, f64::min),
        highest_temperature: runs.iter().filter_map(|(_, run)| run.highest_temperature).reduce(f64::max),
        ..run
    };
    Ok(Worst { run, highest_case: highest.0, life })
}

fn assumptions(trials: &Trials, options: &SizeOptions, run: &Summary, confirmations: usize) -> Vec<Note> {
    let (SizeOptions { condition, life, .. }, has_spread) = (options, trials.population.has_spread());
    let corner = if condition.corner == Corner::Worst { "at the data sheet's worst" } else { "as their file has them" };
    let spread = if has_spread { "at the worst of their spread for each limit" } else { "all alike" };
    let (wear, ambient) = (percent(condition.wear), trials.model.ambient());
    let mut assumed = format!("assumed: cells {corner}, {spread}, with {wear} of their life used, at {ambient} C");
    if trials.duty.has_power_step() || trials.duty.has_power_profile() {
        assumed += &format!("; efficiency {}", percent(options.run.efficiency));
    }
    let between_loads = "assumed: the time between loads is enough for the bank to be charged again, to settle and to cool; \
                         it may also be years";
    let cells = if has_spread { "of random cells" } else { "of these cells" };
    let mut notes = vec![
        Note::new(assumed),
        Note::new(between_loads).remedy(
            "repeat",
            "",
            "sizes for loads that follow sooner, with their charge as a step",
        ),
        Note::new(format!(
            "confirmed: {confirmations} banks {cells} finished the load, half of them just after charging and half after a long wait"
        )),
    ];
    if life.is_some() && condition.wear == 0.0 {
        let warning = Note::warning("the load is finished by new cells");
        notes.push(warning.remedy("wear", "1", "asks it of those at the end of their life"));
    }
    notes.extend(on_a_start_from_below(trials.duty, &trials.run));
    if run.energy_out == 0.0 && !trials.duty.rows().is_empty() && trials.may_charge {
        let warning = Note::warning("the profile never discharges the bank, since a positive value charges it");
        notes.push(warning.remedy("current_sign", "flip", "takes it as a load"));
    }
    notes
}

fn on_cells(trials: &Trials, found: &Found, run: &Summary, highest_case: Case) -> Vec<Note> {
    let (cell, is_balanced) = (trials.model.cell(), trials.model.bank().balance.is_some());
    let mut notes = Vec::from_iter(caveats::on_lowest_voltage(cell, run.lowest_cell_voltage));
    if run.overvoltage.is_some() {
        let [highest, rated] =
            [run.highest_cell.voltage, cell.rated_voltage()].map(|voltage| engineering(voltage, "V"));
        let text = format!(
            "{} in series is too few for this spread: with {highest_case}, a cell reaches {highest}, above its rated {rated}",
            found.series
        );
        notes.push(Note::warning(text).remedy("series", "", "may be left out, to find a string that is long enough"));
    }
    let deciding = found.shorter.iter().chain(found.strings.below.iter().map(|miss| &miss.violation));
    if !is_balanced && deciding.into_iter().any(|violation| violation.case.is_after_a_wait()) {
        notes.push(Note::new("the cells drift apart, which makes the bank larger").remedy(
            "balance",
            "",
            "keeps them together",
        ));
    }
    if trials.population.spread.leakage > 0.0 && found.series > 1 && cell.model().leakage.is_none() {
        notes.push(Note::warning(format!(
            "{} has no leakage, so nothing is known of how its cells drift apart",
            cell.name()
        )));
    }
    notes
}
