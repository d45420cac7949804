//! What a size found.

use crate::{LimitingFactor, Summary};
use scspice_common::Note;
use scspice_common::units::{duration, engineering, percent, round_to_digits};
use serde::Serialize;
use std::fmt;

/// The main figures of a [`Sizing`], as it gives them for other parts and corners.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct BankSize {
    /// The name of the part.
    pub name: String,
    /// The number of cells in a string.
    pub series: usize,
    /// The number of strings.
    pub parallel: usize,
    /// The lowest voltage under the load, in V.
    pub lowest_voltage: f64,
    /// How far that stays above the lower cut-off, in V.
    pub margin: f64,
    /// The least rated capacitance of a cell that would do in one string, in F.
    pub capacitance: f64,
    /// The bank's life in s, for a cell with `[life]`.
    pub life: Option<f64>,
}

/// The result of `size`. Each figure is that of its own worst case.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Sizing {
    /// The name of the part; none if only a capacitance was asked for.
    pub name: Option<String>,
    /// The number of cells in a string.
    pub series: usize,
    /// The number of strings.
    pub parallel: usize,
    /// The lowest voltage under the load, in V.
    pub lowest_voltage: f64,
    /// How far the lowest voltage stays above the lower cut-off, in V.
    pub margin: f64,
    /// The least rated capacitance of a cell that would do in one string, for a part of the same R·C; in F. With no
    /// part, it is that of the whole bank.
    pub capacitance: f64,
    /// What a smaller capacitance would run into; none if any would do.
    pub limit: Option<LimitingFactor>,
    /// The worst case in which it would, in words, if the cells differ.
    pub case: Option<String>,
    /// What a shorter string would run into; none if the length was fixed, or is 1.
    pub series_limit: Option<LimitingFactor>,
    /// The worst case in which it would, in words, if the cells differ.
    pub series_case: Option<String>,
    /// The bank's life in s, for a cell with `[life]`.
    pub life: Option<f64>,
    /// In how many further runs, with random cells or after a long wait, the bank was confirmed.
    pub confirmations: usize,
    /// The answer at the worst corner, for a cell with `[data_sheet]`; none if no bank will do there.
    pub guaranteed: Option<BankSize>,
    /// Of several parts, each that will do, best first.
    pub alternatives: Vec<BankSize>,
    /// The run in which the voltage falls lowest. Its highest and lowest cell and its temperature are the worst of all.
    pub run: Summary,
    /// What was assumed, and what to beware of.
    #[serde(skip)]
    pub notes: Vec<Note>,
    /// The rated capacitance of one cell, in F.
    #[serde(skip)]
    pub(super) rated_capacitance: f64,
}

impl Sizing {
    pub(super) fn brief(&self) -> BankSize {
        let Self { series, parallel, lowest_voltage, margin, capacitance, life, .. } = *self;
        BankSize {
            name: self.name.clone().unwrap_or_default(),
            series,
            parallel,
            lowest_voltage,
            margin,
            capacitance,
            life,
        }
    }

    fn write_bank(&self, name: &str, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { series, parallel, .. } = self;
        writeln!(f, "{series} in series x {parallel} in parallel: {} of {name}", series * parallel)?;
        let [lowest, margin] = [self.lowest_voltage, self.margin].map(|voltage| engineering(voltage, "V"));
        writeln!(f, "The voltage falls to {lowest}, {margin} above the cut-off.")?;
        let with = |case: &Option<String>| case.as_ref().map_or(String::new(), |case| format!(", with {case}"));
        if let Some(limit) = self.series_limit {
            writeln!(f, "The string's length is decided by {limit}{}.", with(&self.series_case))?;
        }
        let spare = percent(round_to_digits(*parallel as f64 * self.rated_capacitance / self.capacitance - 1.0, 2));
        match self.limit {
            Some(limit) => writeln!(
                f,
                "The capacitance is decided by {limit}{}: one string needs cells of {}, and this bank has {spare} more.",
                with(&self.case),
                engineering(self.capacitance, "F")
            )?,
            None => writeln!(f, "Any capacitance finishes this load.")?,
        }
        let [lowest, highest] =
            [self.run.lowest_cell_voltage, self.run.highest_cell.voltage].map(|cell| engineering(cell, "V"));
        writeln!(f, "A cell stays between {lowest} and {highest}.")
    }
}

/// The answer in a few lines.
impl fmt::Display for Sizing {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match (&self.name, self.limit) {
            (Some(name), _) => self.write_bank(name, f)?,
            (None, Some(limit)) => {
                let capacitance = engineering(self.capacitance, "F");
                writeln!(f, "The whole bank needs {capacitance}, which is decided by {limit}.")?;
            }
            (None, None) => writeln!(f, "Any capacitance finishes this load.")?,
        }
        if let Some(supply) = self.run.supply {
            let (energy, peak) = (engineering(supply.energy, "J"), engineering(supply.peak_current, "A"));
            writeln!(f, "The supply gives {energy}, with a peak of {peak}.")?;
        }
        if let Some(temperature) = self.run.highest_temperature {
            writeln!(f, "The hottest cell reaches {temperature:.1} C.")?;
        }
        if let Some(life) = self.life {
            writeln!(f, "The life is {}.", duration(life))?;
        }
        if let Some(BankSize { series, parallel, .. }) = self.guaranteed {
            writeln!(f, "For what the data sheet guarantees, it takes {series} in series x {parallel} in parallel.")?;
        }
        for (bank, rank) in self.alternatives.iter().zip(1..) {
            let BankSize { name, series, parallel, margin, .. } = bank;
            let life = bank.life.map_or(String::new(), |life| format!(", life {}", duration(life)));
            let heading = if rank == 1 { "\nBy the number of cells:\n" } else { "" };
            let (count, margin) = (series * parallel, engineering(*margin, "V"));
            writeln!(f, "{heading}{rank}. {name}: {series} x {parallel} = {count}, margin {margin}{life}")?;
        }
        Ok(())
    }
}
