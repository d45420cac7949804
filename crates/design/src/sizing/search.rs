//! The search for the bank with the fewest cells.

use super::cases::Case;
use super::threshold::{Feasible, Miss, Scan, Threshold};
use super::trial::{Shape, Trials, Violation};
use crate::LimitingFactor;
use scspice_common::units::engineering;
use scspice_common::{Diagnostic, Result, refuse};

const MAX_CELLS: f64 = 1e6;
const MAX_SERIES: f64 = 1e5;
/// The least share of one cell that is tried.
const MIN_STRINGS: f64 = 1e-6;
/// A string may be this many times longer than its voltage needs, and a few cells more.
const MAX_LENGTHENING: usize = 4;
/// The same for a start from below the cut-off, which a longer string reaches with less charge.
const MAX_LENGTHENING_FROM_EMPTY: usize = 100;

/// The bank with the fewest cells.
pub struct Found {
    pub series: usize,
    pub parallel: usize,
    /// The number of strings that would do if it needed not be whole, and what fewer run into.
    pub strings: Threshold,
    /// What a shorter string runs into.
    pub shorter: Option<Violation>,
}

/// Finds the bank. `fixed_length` fixes the string's length.
pub fn smallest(trials: &Trials, fixed_length: Option<usize>) -> Result<Found> {
    let (first, last, mut shorter) = lengths(trials, fixed_length)?;
    let (mut series, mut best, mut failure) = (first, None::<Found>, None::<(usize, Miss)>);
    let mut first_untried = first;
    while series <= last {
        let max_cells = best.as_ref().map_or(MAX_CELLS, |bank| (bank.series * bank.parallel - 1) as f64);
        if max_cells < series as f64 {
            break;
        }
        let is_first_answer = best.is_none();
        let miss = match fewest_strings(trials, series, (max_cells / series as f64).floor())? {
            Ok(strings) => {
                let miss = strings.below.clone();
                best = Some(Found { series, parallel: strings.amount as usize, strings, shorter: shorter.clone() });
                if is_first_answer && series > first_untried {
                    // The lengths that were skipped may do with fewer cells.
                    series = first_untried;
                    continue;
                }
                miss
            }
            Err(miss) => {
                let is_nearer = failure.as_ref().is_none_or(|(_, best)| {
                    miss.violation.time > best.violation.time || miss.violation.limit == LimitingFactor::Life
                });
                if is_nearer {
                    failure = Some((series, miss.clone()));
                }
                Some(miss)
            }
        };
        // A longer string eases each cell's voltage, but has less capacitance and more resistance. Less capacitance
        // may be just what a start from empty needs.
        let Some(Miss { violation, .. }) = miss else { break };
        let eases = matches!(violation.limit, LimitingFactor::RatedVoltage | LimitingFactor::Life);
        if !(eases || (trials.may_charge && best.is_none())) {
            break;
        }
        shorter = Some(violation);
        first_untried = series + 1;
        series =
            if best.is_some() || series == last { series + 1 } else { (series + 1 + (series - first) / 8).min(last) };
    }
    match (best, failure) {
        (Some(bank), _) => {
            let trial = |strings| trials.violation(Shape { series: bank.series, strings });
            Ok(Found { strings: Scan { trial: &trial, is_whole: false }.narrowed(bank.strings, MIN_STRINGS)?, ..bank })
        }
        (None, Some((series, miss))) => Err(no_bank(trials, series, &miss).into()),
        (None, None) => refuse!("a bank takes up to {MAX_CELLS} cells"),
    }
}

/// The first and the last length to try, and what one below the first runs into.
fn lengths(trials: &Trials, fixed_length: Option<usize>) -> Result<(usize, usize, Option<Violation>)> {
    let (rated, top) = (trials.model.cell().rated_voltage(), trials.top_voltage());
    let shortest = (top / rated - 1e-9).ceil().max(1.0);
    let [top_text, rated_text] = [top, rated].map(|voltage| engineering(voltage, "V"));
    if shortest > MAX_SERIES {
        refuse!("no bank will do: {top_text} takes a string of {shortest} cells");
    }
    let (first, last) = match fixed_length {
        Some(series) if series < shortest as usize => refuse!(
            "no bank will do: {top_text} on {series} in series is above the cells' rated {rated_text}"
            => "series", shortest.to_string(), "is the least"
        ),
        Some(series) => (series, series),
        None => {
            let is_from_empty = trials.may_charge && trials.run.stop_below > Some(trials.run.initial);
            let lengthening = if is_from_empty { MAX_LENGTHENING_FROM_EMPTY } else { MAX_LENGTHENING };
            (shortest as usize, (lengthening * (shortest as usize + 1)).min(MAX_CELLS as usize))
        }
    };
    let at_rest = |series: f64| Ok(trials.violation_at_rest(series as usize, top));
    let found = match (Scan { trial: &at_rest, is_whole: true }).least([first as f64, last as f64], false, |_| false)? {
        Ok(found) => found,
        Err(miss) => return Err(no_bank(trials, miss.amount as usize, &miss).into()),
    };
    let of_the_rating = (fixed_length.is_none() && first > 1).then(|| Violation {
        limit: LimitingFactor::RatedVoltage,
        case: Case::AllWeak,
        time: 0.0,
        description: String::new(),
    });
    Ok((found.amount as usize, last, found.below.map(|miss| miss.violation).or(of_the_rating)))
}

fn fewest_strings(trials: &Trials, series: usize, max_strings: f64) -> Result<Feasible<Threshold>> {
    // More strings lengthen the life only by running cooler.
    let is_hopeless =
        |violation: &Violation| violation.limit == LimitingFactor::Life && trials.model.cell().thermal.is_none();
    let trial = |strings| trials.violation(Shape { series, strings });
    Scan { trial: &trial, is_whole: true }.least([1.0, max_strings], trials.may_charge, is_hopeless)
}

/// The refusal, from the bank of `series` cells in a string that came nearest.
fn no_bank(trials: &Trials, series: usize, Miss { amount: strings, violation }: &Miss) -> Diagnostic {
    let Violation { limit, case, time, description } = violation;
    let in_case = if trials.population.has_spread() { format!(", with {case}") } else { String::new() };
    let cause = match limit {
        LimitingFactor::Life => "; it needs a cooler place or another part",
        LimitingFactor::StopBelow if trials.may_charge => "",
        LimitingFactor::StopBelow if trials.run.stop_below >= Some(trials.run.initial) => {
            "; the bank starts no higher than that"
        }
        LimitingFactor::StopBelow if trials.model.cell().model().leakage.is_some() => {
            "; self-discharge grows with the bank"
        }
        _ => "",
    };
    let bank = match limit {
        LimitingFactor::Life => format!("even with {series} in series"),
        LimitingFactor::RatedVoltage if *time == 0.0 => format!("even with {series} in series"),
        _ if trials.may_charge => format!("at best, with {strings} strings of {series},"),
        _ => format!("even with {strings} strings of {series},"),
    };
    let refusal = Diagnostic::new(format!("no bank will do: {bank} {description}{in_case}{cause}"));
    if !case.is_after_a_wait() || trials.model.bank().balance.is_some() {
        return refusal;
    }
    refusal.remedy("balance", "", "keeps the cells together")
}
