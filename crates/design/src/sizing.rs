//! The smallest bank of a part that finishes a load.

use crate::{Barrier, Duty, RunOptions, Summary};
use scspice_cell::Cell;
use scspice_cell::Condition;
use scspice_cell::Corner;
use scspice_common::ErrorKind;
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::{duration, engineering, percent, round_to_digits};
use scspice_network::Model;
use scspice_network::Options;
use serde::Serialize;
use std::fmt;

const MOST_CELLS: f64 = 1e6;
/// The least share of one cell that is tried.
const LEAST_STRINGS: f64 = 1e-6;
/// How closely the least capacitance is found.
const PRECISION: f64 = 1e-4;
/// A string may be this many times longer than its voltage needs, and a few cells more.
const LONGEST: usize = 4;

/// What is asked of a bank. Start from the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SizeOptions {
    /// The bank's initial voltage, its cut-offs and its efficiency. The lower cut-off is needed.
    pub run: RunOptions,
    /// The network, the temperature, balancing and the spread, which is taken at its worst. Not the counts.
    pub model: Options,
    /// The corner and the wear at which the load must be finished.
    pub condition: Condition,
    /// Fixes the length of a string.
    pub series: Option<usize>,
    /// The least life, in s.
    pub life: Option<f64>,
}

/// The result of [`size`].
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// Cells in a string.
    pub series: usize,
    /// Strings.
    pub parallel: usize,
    /// Under the load, in V.
    pub lowest_voltage: f64,
    /// That less the lower cut-off.
    pub margin: f64,
    /// The least rated capacitance of a cell that would do in one string, for a part of the same R·C; in F.
    pub capacitance: f64,
    /// What a smaller capacitance would run into; none if any would do.
    pub limit: Option<Barrier>,
    /// What a shorter string would run into; none if the length was fixed, or is 1.
    pub series_limit: Option<Barrier>,
    /// In s, for a cell with `[life]`.
    pub life: Option<f64>,
    /// The run of that bank.
    pub run: Summary,
    /// What was assumed, and what to beware of.
    #[serde(skip)]
    pub notes: Vec<Note>,
    #[serde(skip)]
    part: (String, f64),
}

/// Finds the bank with the fewest cells that finishes a duty within its cut-offs and its cells' rating.
pub fn size(cell: &Cell, duty: &Duty, options: &SizeOptions) -> Result<Sizing> {
    options.run.check()?;
    let Some(stop_below) = options.run.stop_below else {
        refuse!("a size needs the lowest voltage that will do" => "stop_below", "", "gives it")
    };
    if options.life.is_some_and(|life| !(life > 0.0 && life.is_finite())) {
        refuse!("a life is a time above zero");
    }
    options.life.map(|_| cell.stated_life()).transpose()?;
    let mut notes = Vec::new();
    let conditioned = cell.under(&options.condition, &mut notes)?;
    let mut single = options.model.clone();
    (single.series, single.parallel) = (options.series.unwrap_or(1), 1);
    single.spread.iter_mut().for_each(|spread| spread.is_worst = true);
    let duty = duty.loaded()?;
    let search = Search { model: Model::new(&conditioned, &single)?, duty: &duty, options };
    let (found, series_limit) = search.smallest()?;
    let bank = search.model.with_strings(found.series, found.parallel as f64);
    let run =
        crate::stream(&bank, &duty, &RunOptions { at: Vec::new(), every: None, ..options.run.clone() }, &mut |_| {
            Ok(())
        })?
        .whole()?;
    let life = search.life(&bank, &run);
    notes.extend_from_slice(search.model.notes());
    notes.extend(search.assumptions(&run).into_iter().chain(run.notes.iter().cloned()));
    let rated = cell.rated_capacitance();
    Ok(Sizing {
        series: found.series,
        parallel: found.parallel,
        lowest_voltage: run.lowest_voltage,
        margin: run.lowest_voltage - stop_below,
        capacitance: found.strings * rated,
        limit: found.limit,
        part: (cell.name().into(), rated),
        series_limit,
        life,
        run,
        notes,
    })
}

struct Search<'a> {
    /// Of one cell.
    model: Model,
    duty: &'a Duty,
    options: &'a SizeOptions,
}

/// The fewest strings of one length.
#[derive(Clone, Copy)]
struct Found {
    series: usize,
    parallel: usize,
    /// If they needed not be whole.
    strings: f64,
    /// What fewer run into.
    limit: Option<Barrier>,
}

/// What a bank runs into, and that in words.
type Fault = (Barrier, String);

impl Search<'_> {
    /// A load that only discharges cannot go on for ever; the bank spends its life waiting for it.
    fn life(&self, bank: &Model, run: &Summary) -> Option<f64> {
        if run.energy_in > 0.0 {
            return run.life;
        }
        let weakest = bank.bank().spread.map_or(1.0, |own| {
            let (first, other) = (1.0 / (1.0 - own.capacitance), 1.0 / (1.0 + own.capacitance));
            first / (first + (bank.bank().series - 1) as f64 * other) * bank.bank().series as f64
        });
        let excess = weakest * self.options.run.initial / bank.bank().series as f64 - bank.cell().rated_voltage();
        Some(bank.cell().life?.wear_rate(excess, bank.ambient()).recip())
    }

    fn fault(&self, series: usize, strings: f64, with_life: bool) -> Result<Option<Fault>> {
        let bank = self.model.with_strings(series, strings);
        let run = match with_life {
            true => crate::summarise(&bank, self.duty, &self.options.run)?,
            false => crate::simulate::pass(&bank, self.duty, &self.options.run, &[], false, None)?.0,
        };
        let life = self.life(&bank, &run).unwrap_or(0.0);
        Ok(match (run.failure, run.overvoltage, run.stopped) {
            (Some(error), ..) if error.kind() != ErrorKind::Input => return Err(error),
            (_, Some(first), _) => {
                Some((Barrier::RatedVoltage, format!("a cell passes its rating after {}", duration(first.time))))
            }
            (Some(error), ..) => Some((Barrier::Load, error.to_string())),
            (.., Some(stop)) => Some((stop.reason, format!("{} is met after {}", stop.reason, duration(stop.time)))),
            _ if with_life && self.options.life > Some(life) => {
                Some((Barrier::Life, format!("the life is {}", duration(life))))
            }
            _ => None,
        })
    }

    /// The least number of strings, whole or not, from `start` up to `most`, and what fewer run into. Or the fault of
    /// the most.
    fn threshold(
        &self,
        series: usize,
        [start, most]: [f64; 2],
        with_life: bool,
    ) -> Result<std::result::Result<(f64, Option<Barrier>), Fault>> {
        let (mut enough, mut too_few) = (start, None);
        while let Some(fault) = self.fault(series, enough, with_life)? {
            if enough >= most {
                return Ok(Err(fault));
            }
            (too_few, enough) = (Some((enough, fault.0)), (2.0 * enough).min(most));
        }
        loop {
            let trial = too_few.map_or(enough / 4.0, |(few, _)| (few * enough).sqrt());
            if trial > enough * (1.0 - 0.5 * PRECISION) || trial < LEAST_STRINGS {
                return Ok(Ok((enough, too_few.map(|own| own.1))));
            }
            match self.fault(series, trial, with_life)? {
                Some((limit, _)) => too_few = Some((trial, limit)),
                None => enough = trial,
            }
        }
    }

    fn fewest_strings(&self, series: usize, most: f64) -> Result<std::result::Result<Found, Fault>> {
        let whole = |(strings, limit): (f64, Option<Barrier>)| -> Result<Found> {
            // The threshold is known only so well, so a whole number just below it may do.
            let below = strings.floor();
            let is_enough = below >= 1.0
                && below > strings * (1.0 - PRECISION)
                && self.fault(series, below, self.options.life.is_some())?.is_none();
            let strings = if is_enough { below } else { strings };
            Ok(Found { series, parallel: strings.ceil() as usize, strings, limit })
        };
        let found = match self.threshold(series, [1.0, most], false)? {
            Ok(threshold) => whole(threshold)?,
            Err(fault) => return Ok(Err(fault)),
        };
        let shortfall =
            if self.options.life.is_some() { self.fault(series, found.parallel as f64, true)? } else { None };
        match shortfall {
            None => Ok(Ok(found)),
            // More strings run cooler.
            Some(_) if self.model.cell().thermal.is_some() => {
                match self.threshold(series, [found.parallel as f64, most], true)? {
                    Ok(threshold) => whole(threshold).map(Ok),
                    Err(fault) => Ok(Err(fault)),
                }
            }
            Some(fault) => Ok(Err(fault)),
        }
    }

    /// The bank with the fewest cells, and what a shorter string runs into.
    fn smallest(&self) -> Result<(Found, Option<Barrier>)> {
        let (rated, top) = (self.model.cell().rated_voltage(), self.options.run.initial.max(self.duty.highest_level()));
        let shortest = (top / rated - 1e-9).ceil().max(1.0);
        if shortest > if self.model.bank().has_distinct_cells() { 2e3 } else { MOST_CELLS / 10.0 } {
            refuse!("no bank will do: {} takes a string of {shortest} cells", engineering(top, "V"));
        }
        let shortest = shortest as usize;
        let lengths = match self.options.series {
            Some(series) if series < shortest => {
                refuse!("no bank will do: {} on {series} in series is above the cells' rated {}", engineering(top, "V"), engineering(rated, "V") => "series", shortest.to_string(), "is the least")
            }
            Some(series) => series..=series,
            None => shortest..=LONGEST * shortest + LONGEST,
        };
        let mut limit = (self.options.series.is_none() && shortest > 1).then_some(Barrier::RatedVoltage);
        let (mut best, mut worst): (Option<(Found, _)>, _) = (None, None);
        for series in lengths {
            let cells = best.map_or(MOST_CELLS, |(found, _)| (found.series * found.parallel - 1) as f64);
            let most = (cells / series as f64).floor();
            if most < 1.0 {
                break;
            }
            let decider = match self.fewest_strings(series, most)? {
                Ok(found) => best.insert((found, limit)).0.limit,
                Err(fault) => Some(worst.insert((series, most, fault)).2.0),
            };
            // A longer string eases each cell's voltage, but has less capacitance and more resistance.
            if !matches!(decider, Some(Barrier::RatedVoltage | Barrier::Life)) {
                break;
            }
            limit = decider;
        }
        match (best, worst) {
            (Some(best), _) => Ok(best),
            (None, Some((series, _, (Barrier::Life, text)))) => {
                refuse!("no bank will do: even with {series} in series {text}; it needs a cooler place or another part")
            }
            (None, Some((series, most, (limit, text)))) => {
                let cause = match (limit, self.options.run.stop_below) {
                    (Barrier::StopBelow, Some(level)) if self.options.run.initial <= level => {
                        "; the bank starts no higher than that"
                    }
                    (Barrier::StopBelow, _) if self.model.cell().model().leakage.is_some() => {
                        "; self-discharge grows with the bank"
                    }
                    _ => "",
                };
                refuse!("no bank will do: even with {most} strings of {series}, {text}{cause}")
            }
            (None, None) => refuse!("a bank takes up to {MOST_CELLS} cells"),
        }
    }

    fn assumptions(&self, run: &Summary) -> Vec<Note> {
        let (SizeOptions { condition, life, .. }, cell) = (self.options, self.model.cell());
        let corner =
            if condition.corner == Corner::Worst { "at the data sheet's worst" } else { "as their file has them" };
        let spread = if self.model.bank().spread.is_some() { "at the worst of their spread" } else { "all alike" };
        let (wear, efficiency) = (percent(condition.wear), percent(self.options.run.efficiency));
        let text = format!(
            "assumed: cells {corner}, {spread}, with {wear} of their life used, at {} C; efficiency {efficiency}",
            self.model.ambient()
        );
        let mut notes = vec![Note::new(text)];
        if life.is_some() && condition.wear == 0.0 {
            notes.push(Note::warning("the load is finished by new cells").remedy(
                "wear",
                "1",
                "asks it of those at the end of their life",
            ));
        }
        if cell.life.is_some() && run.energy_in == 0.0 {
            notes.push(Note::new(
                "the load only discharges, so the life is that of waiting for it at the initial voltage",
            ));
        }
        notes
    }
}

/// The answer in a few lines.
impl fmt::Display for Sizing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self { series, parallel, .. }, (name, rated)) = (self, &self.part);
        writeln!(f, "{series} in series x {parallel} in parallel: {} of {name}", series * parallel)?;
        let [lowest, margin] = [self.lowest_voltage, self.margin].map(|own| engineering(own, "V"));
        writeln!(f, "The voltage falls to {lowest}, {margin} above the cut-off.")?;
        if let Some(limit) = self.series_limit {
            writeln!(f, "The string's length is decided by {limit}.")?;
        }
        let spare = percent(round_to_digits(*parallel as f64 * rated / self.capacitance - 1.0, 2));
        match self.limit {
            Some(limit) => writeln!(
                f,
                "The capacitance is decided by {limit}: one string needs cells of {}, and this bank has {spare} more.",
                engineering(self.capacitance, "F")
            )?,
            None => writeln!(f, "Any capacitance finishes this load.")?,
        }
        if let Some(temperature) = self.run.highest_temperature {
            writeln!(f, "The hottest cell reaches {temperature:.1} C.")?;
        }
        self.life.map_or(Ok(()), |life| writeln!(f, "The life is {}.", duration(life)))
    }
}
