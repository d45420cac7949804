//! The smallest bank of a part that finishes a load.

use crate::search::Search;
use crate::{Duty, LimitingFactor, RunOptions, Summary};
use scspice_cell::Cell;
use scspice_cell::Condition;
use scspice_cell::Corner;
use scspice_common::Note;
use scspice_common::Result;
use scspice_common::refuse;
use scspice_common::units::{duration, engineering, percent, round_to_digits};
use scspice_network::Model;
use scspice_network::Options;
use serde::Serialize;
use std::fmt;

/// What is asked of a bank. Start from the default.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SizeOptions {
    /// The bank's initial voltage, its cut-offs and its efficiency. The lower cut-off is needed.
    pub run: RunOptions,
    /// The network, the temperature, balancing and the spread, which is taken at its worst. Its counts of cells are
    /// not used.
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
    /// The number of cells in a string.
    pub series: usize,
    /// The number of strings.
    pub parallel: usize,
    /// The lowest voltage under the load, in V.
    pub lowest_voltage: f64,
    /// How far the lowest voltage stays above the lower cut-off, in V.
    pub margin: f64,
    /// The least rated capacitance of a cell that would do in one string, for a part of the same R·C; in F.
    pub capacitance: f64,
    /// What a smaller capacitance would run into; none if any would do.
    pub limit: Option<LimitingFactor>,
    /// What a shorter string would run into; none if the length was fixed, or is 1.
    pub series_limit: Option<LimitingFactor>,
    /// The bank's life in s, for a cell with `[life]`.
    pub life: Option<f64>,
    /// The run of that bank under the load.
    pub run: Summary,
    /// What was assumed, and what to beware of.
    #[serde(skip)]
    pub notes: Vec<Note>,
    /// The name of the cell, and its rated capacitance in F.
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
    if options.life.is_some() {
        cell.required_life()?;
    }
    let mut notes = Vec::new();
    let conditioned = cell.under(&options.condition, &mut notes)?;
    let mut single = options.model.clone();
    (single.series, single.parallel) = (options.series.unwrap_or(1), 1);
    if let Some(spread) = &mut single.spread {
        spread.is_worst = true;
    }
    let duty = duty.loaded()?;
    let search =
        Search { model: Model::simulated(&conditioned, &single)?, duty: &duty, run: &options.run, life: options.life };
    let (found, series_limit) = search.smallest(options.series)?;
    let bank = search.model.with_strings(found.series, found.parallel as f64);
    let run =
        crate::stream(&bank, &duty, &RunOptions { at: Vec::new(), every: None, ..options.run.clone() }, &mut |_| {
            Ok(())
        })?
        .whole()?;
    let life = search.life(&bank, &run);
    notes.extend_from_slice(search.model.notes());
    notes.extend(assumptions(&search.model, options, &run).into_iter().chain(run.notes.iter().cloned()));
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

fn assumptions(model: &Model, options: &SizeOptions, run: &Summary) -> Vec<Note> {
    let SizeOptions { condition, life, .. } = options;
    let corner = if condition.corner == Corner::Worst { "at the data sheet's worst" } else { "as their file has them" };
    let spread = if model.bank().spread.is_some() { "at the worst of their spread" } else { "all alike" };
    let (wear, efficiency, ambient) = (percent(condition.wear), percent(options.run.efficiency), model.ambient());
    let mut notes = vec![Note::new(format!(
        "assumed: cells {corner}, {spread}, with {wear} of their life used, at {ambient} C; efficiency {efficiency}"
    ))];
    if life.is_some() && condition.wear == 0.0 {
        let warning = Note::warning("the load is finished by new cells");
        notes.push(warning.remedy("wear", "1", "asks it of those at the end of their life"));
    }
    if model.cell().life.is_some() && run.energy_in == 0.0 {
        notes.push(Note::new("the load only discharges, so the life is that of waiting for it at the initial voltage"));
    }
    notes
}

/// The answer in a few lines.
impl fmt::Display for Sizing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (Self { series, parallel, .. }, (name, rated)) = (self, &self.part);
        writeln!(f, "{series} in series x {parallel} in parallel: {} of {name}", series * parallel)?;
        let [lowest, margin] = [self.lowest_voltage, self.margin].map(|voltage| engineering(voltage, "V"));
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
