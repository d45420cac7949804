//! The search for the bank with the fewest cells.

use crate::pass::Pass;
use crate::{Duty, LimitingFactor, RunOptions, Summary};
use scspice_common::units::{duration, engineering};
use scspice_common::{ErrorKind, Result, refuse};
use scspice_network::Model;
use std::ops::RangeInclusive;

const MAX_CELLS: f64 = 1e6;
/// The least share of one cell that is tried.
const MIN_STRINGS: f64 = 1e-6;
/// How closely the least capacitance is found.
const PRECISION: f64 = 1e-4;
/// A string may be this many times longer than its voltage needs, and a few cells more.
const MAX_LENGTHENING: usize = 4;

pub struct Search<'a> {
    /// The model of one cell.
    pub model: Model,
    pub duty: &'a Duty,
    pub run: &'a RunOptions,
    /// The least life that will do, in s.
    pub life: Option<f64>,
}

/// The fewest strings of one length.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub series: usize,
    pub parallel: usize,
    /// The number of strings that would do if it needed not be whole.
    pub strings: f64,
    /// What fewer strings run into.
    pub limit: Option<LimitingFactor>,
}

/// What a bank runs into.
struct Violation {
    limit: LimitingFactor,
    description: String,
}

/// The least number of strings, whole or not, that will do.
struct Threshold {
    strings: f64,
    /// What fewer strings run into.
    limit: Option<LimitingFactor>,
}

/// An answer, or what even the largest bank that was tried runs into.
type Feasible<T> = std::result::Result<T, Violation>;

/// Which limits a trial bank is held to.
#[derive(Clone, Copy, PartialEq)]
enum Limits {
    Load,
    LoadAndLife,
}

impl Search<'_> {
    /// The bank with the fewest cells, and what a shorter string runs into. `fixed_length` fixes the string's length.
    pub fn smallest(&self, fixed_length: Option<usize>) -> Result<(Candidate, Option<LimitingFactor>)> {
        let lengths = self.string_lengths(fixed_length)?;
        let mut series_limit = (fixed_length.is_none() && *lengths.start() > 1).then_some(LimitingFactor::RatedVoltage);
        let mut best: Option<(Candidate, Option<LimitingFactor>)> = None;
        let mut last_failure = None;
        for series in lengths {
            let max_cells = best.map_or(MAX_CELLS, |(bank, _)| (bank.series * bank.parallel - 1) as f64);
            let max_strings = (max_cells / series as f64).floor();
            if max_strings < 1.0 {
                break;
            }
            let limit = match self.fewest_strings(series, max_strings)? {
                Ok(bank) => {
                    best = Some((bank, series_limit));
                    bank.limit
                }
                Err(violation) => {
                    let limit = violation.limit;
                    last_failure = Some((series, max_strings, violation));
                    Some(limit)
                }
            };
            // A longer string eases each cell's voltage, but has less capacitance and more resistance.
            if !matches!(limit, Some(LimitingFactor::RatedVoltage | LimitingFactor::Life)) {
                break;
            }
            series_limit = limit;
        }
        match (best, last_failure) {
            (Some(best), _) => Ok(best),
            (None, Some((series, strings, violation))) => {
                refuse!("no bank will do: {}", self.explain_failure(series, strings, violation))
            }
            (None, None) => refuse!("a bank takes up to {MAX_CELLS} cells"),
        }
    }

    /// The lengths to try, from the shortest that stands the highest voltage.
    fn string_lengths(&self, fixed_length: Option<usize>) -> Result<RangeInclusive<usize>> {
        let (rated, top) = (self.model.cell().rated_voltage(), self.run.initial.max(self.duty.highest_level()));
        let shortest = (top / rated - 1e-9).ceil().max(1.0);
        let max_length = if self.model.bank().has_distinct_cells() { 2e3 } else { MAX_CELLS / 10.0 };
        let [top, rated] = [top, rated].map(|voltage| engineering(voltage, "V"));
        if shortest > max_length {
            refuse!("no bank will do: {top} takes a string of {shortest} cells");
        }
        let shortest = shortest as usize;
        match fixed_length {
            Some(series) if series < shortest => refuse!(
                "no bank will do: {top} on {series} in series is above the cells' rated {rated}"
                => "series", shortest.to_string(), "is the least"
            ),
            Some(series) => Ok(series..=series),
            None => Ok(shortest..=MAX_LENGTHENING * shortest + MAX_LENGTHENING),
        }
    }

    fn explain_failure(&self, series: usize, strings: f64, Violation { limit, description }: Violation) -> String {
        let cause = match limit {
            LimitingFactor::Life => {
                return format!("even with {series} in series {description}; it needs a cooler place or another part");
            }
            LimitingFactor::StopBelow if self.run.stop_below >= Some(self.run.initial) => {
                "; the bank starts no higher than that"
            }
            LimitingFactor::StopBelow if self.model.cell().model().leakage.is_some() => {
                "; self-discharge grows with the bank"
            }
            _ => "",
        };
        format!("even with {strings} strings of {series}, {description}{cause}")
    }

    fn fewest_strings(&self, series: usize, max_strings: f64) -> Result<Feasible<Candidate>> {
        let for_the_load = match self.threshold(series, 1.0..=max_strings, Limits::Load)? {
            Ok(threshold) => self.rounded_up(series, threshold)?,
            Err(violation) => return Ok(Err(violation)),
        };
        if self.life.is_none() {
            return Ok(Ok(for_the_load));
        }
        let strings = for_the_load.parallel as f64;
        let Some(violation) = self.violation(series, strings, Limits::LoadAndLife)? else {
            return Ok(Ok(for_the_load));
        };
        // More strings lengthen the life only by running cooler.
        if self.model.cell().thermal.is_none() {
            return Ok(Err(violation));
        }
        match self.threshold(series, strings..=max_strings, Limits::LoadAndLife)? {
            Ok(threshold) => self.rounded_up(series, threshold).map(Ok),
            Err(violation) => Ok(Err(violation)),
        }
    }

    fn rounded_up(&self, series: usize, Threshold { strings, limit }: Threshold) -> Result<Candidate> {
        let limits = if self.life.is_some() { Limits::LoadAndLife } else { Limits::Load };
        // The threshold is known only so well, so a whole number just below it may do.
        let below = strings.floor();
        let is_enough =
            below >= 1.0 && below > strings * (1.0 - PRECISION) && self.violation(series, below, limits)?.is_none();
        let strings = if is_enough { below } else { strings };
        Ok(Candidate { series, parallel: strings.ceil() as usize, strings, limit })
    }

    /// Doubles the strings from the start of `range` until they do, and then bisects on a logarithmic scale.
    fn threshold(&self, series: usize, range: RangeInclusive<f64>, limits: Limits) -> Result<Feasible<Threshold>> {
        let (mut enough, max_strings) = range.into_inner();
        let (mut too_few, mut limit) = (None, None);
        while let Some(violation) = self.violation(series, enough, limits)? {
            if enough >= max_strings {
                return Ok(Err(violation));
            }
            (too_few, limit) = (Some(enough), Some(violation.limit));
            enough = (2.0 * enough).min(max_strings);
        }
        loop {
            let trial = too_few.map_or(enough / 4.0, |too_few| (too_few * enough).sqrt());
            if trial > enough * (1.0 - 0.5 * PRECISION) || trial < MIN_STRINGS {
                return Ok(Ok(Threshold { strings: enough, limit }));
            }
            match self.violation(series, trial, limits)? {
                Some(violation) => (too_few, limit) = (Some(trial), Some(violation.limit)),
                None => enough = trial,
            }
        }
    }

    /// Runs the duty on one bank, and finds what it runs into.
    fn violation(&self, series: usize, strings: f64, limits: Limits) -> Result<Option<Violation>> {
        let bank = self.model.with_strings(series, strings);
        let run = match limits {
            Limits::LoadAndLife => crate::summarise(&bank, self.duty, self.run)?,
            Limits::Load => Pass { counts_wear: false, ..Pass::new(&bank, self.duty, self.run) }.run(None)?.0,
        };
        let life = self.life(&bank, &run).unwrap_or(0.0);
        let (limit, description) = match (run.failure, run.overvoltage, run.stopped) {
            (Some(error), ..) if error.kind() != ErrorKind::Input => return Err(error),
            (_, Some(first), _) => {
                (LimitingFactor::RatedVoltage, format!("a cell passes its rating after {}", duration(first.time)))
            }
            (Some(error), ..) => (LimitingFactor::Load, error.to_string()),
            (.., Some(stop)) => (stop.reason, format!("{} is met after {}", stop.reason, duration(stop.time))),
            _ if limits == Limits::LoadAndLife && self.life > Some(life) => {
                (LimitingFactor::Life, format!("the life is {}", duration(life)))
            }
            _ => return Ok(None),
        };
        Ok(Some(Violation { limit, description }))
    }

    /// A bank's life in s. A load that only discharges cannot go on for ever, so the bank spends its life waiting.
    pub fn life(&self, bank: &Model, run: &Summary) -> Option<f64> {
        if run.energy_in > 0.0 {
            return run.life;
        }
        let series = bank.bank().series as f64;
        // Cells in series share the voltage in proportion to 1/C, so the smallest takes more than its share.
        let weakest_share = bank.bank().spread.map_or(1.0, |spread| {
            let (smallest, others) = (1.0 / (1.0 - spread.capacitance), 1.0 / (1.0 + spread.capacitance));
            smallest / (smallest + (series - 1.0) * others) * series
        });
        let excess = weakest_share * self.run.initial / series - bank.cell().rated_voltage();
        Some(bank.cell().life?.wear_rate(excess, bank.ambient()).recip())
    }
}
