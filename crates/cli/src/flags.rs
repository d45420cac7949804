//! Flags that several commands share, and the step from raw to validated values.

use super::choices::{self, CORNERS, Choices, METHODS};
use super::failure::{Result, refuse};
use super::output::{self, Output};
use super::{note, tell};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use scspice_api::units::{self, Unit};
use scspice_api::{Cell, Condition, Corner, Method, Model, Options, Spread};
use std::path::{Path, PathBuf};

/// In Hz.
pub type Band = (f64, f64);

pub fn quantity(unit: Unit) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| Ok(units::parse(text, unit)?)
}

pub fn positive(unit: Unit) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| match units::parse(text, unit)? {
        value if value > 0.0 => Ok(value),
        _ => refuse!("`{}` must be above zero", text.trim()),
    }
}

/// One of some named values.
pub fn choice<T: Copy + Send + Sync>(named: Choices<T>) -> impl TypedValueParser<Value = T> {
    let value = |text: String| choices::find(named, &text).unwrap_or(named[0].1);
    PossibleValuesParser::new(named.iter().map(|(name, _)| *name)).map(value)
}

#[derive(Args)]
#[command(next_help_heading = "Condition")]
pub struct ConditionFlags {
    /// `worst` leaves what the cell's data sheet guarantees
    #[arg(long, default_value = "typical", value_parser = choice(CORNERS))]
    corner: Corner,
    /// The share of its life that the cell has used
    #[arg(long, value_name = "0..1", default_value = "0", value_parser = quantity(Unit::Ratio), allow_hyphen_values = true)]
    wear: f64,
    /// A factor on every capacitance
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive(Unit::Ratio))]
    capacitance_scale: f64,
    /// A factor on every resistance but the leakage
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive(Unit::Ratio))]
    resistance_scale: f64,
    /// A factor on the leakage current
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = quantity(Unit::Ratio))]
    leakage_scale: f64,
}

impl ConditionFlags {
    pub fn condition(&self) -> Condition {
        let mut condition = Condition::default();
        (condition.corner, condition.wear) = (self.corner, self.wear);
        condition.capacitance_scale = self.capacitance_scale;
        condition.resistance_scale = self.resistance_scale;
        condition.leakage_scale = self.leakage_scale;
        condition
    }

    /// A cell file or a built-in cell, in this condition.
    pub fn load(&self, file_or_name: &Path) -> Result<Cell> {
        let (cell, notes) = Cell::load(output::protect(file_or_name))?.under(&self.condition())?;
        notes.iter().for_each(tell);
        Ok(cell)
    }
}

#[derive(Args)]
pub struct Destination {
    /// Write to this file, whole or not at all
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Destination {
    pub fn open(&self) -> Result<Output> {
        Output::open(self.output.as_deref())
    }

    /// With `json` stdout is taken by the summary, so the result goes to a file or nowhere.
    pub fn open_beside(&self, json: bool) -> Result<Option<Output>> {
        if json { Output::optional(&self.output) } else { self.open().map(Some) }
    }
}

#[derive(Args)]
pub struct Temperature {
    /// Hold the cell at this temperature, or give one with [thermal] this ambient; a bare number is in C [default: 25, or in SPICE the circuit's]
    #[arg(long = "temperature", id = "temperature", value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true)]
    pub stated: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct NetworkFlags {
    /// How a fractional cell becomes a network [default: compact]
    #[arg(long, value_parser = choice(METHODS))]
    method: Option<Method>,
    /// The largest impedance error [default: 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = positive(Unit::Ratio))]
    tolerance: Option<f64>,
    /// Where the tolerance holds [default: 10uHz..100kHz]
    #[arg(long, value_name = "LOW..HIGH", value_parser = scspice_api::units::band)]
    band: Option<Band>,
    #[command(flatten)]
    temperature: Temperature,
    /// Cells in series [default: 1]
    #[arg(long, value_name = "N", help_heading = "Bank")]
    pub series: Option<usize>,
    /// Strings in parallel [default: 1]
    #[arg(long, value_name = "M", help_heading = "Bank")]
    pub parallel: Option<usize>,
    /// Draw each cell's capacitance, ESR and leakage uniformly within this of nominal
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread: Option<f64>,
    /// The spread of capacitance alone
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread_capacitance: Option<f64>,
    /// The spread of ESR alone
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread_esr: Option<f64>,
    /// The spread of leakage alone
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread_leakage: Option<f64>,
    /// Draw nothing: the first cell of each string is at the weak end of every spread, and the rest at the strong end
    #[arg(long, help_heading = "Bank")]
    worst_spread: bool,
    /// The same seed draws the same cells
    #[arg(long, default_value_t = 1, help_heading = "Bank")]
    seed: u64,
    /// A balancing resistor across each cell
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm), help_heading = "Bank")]
    balance: Option<f64>,
}

impl NetworkFlags {
    /// What the flags leave open comes from `usual`.
    pub fn options(&self, usual: Options) -> Result<Options> {
        let widths = [self.spread_capacitance, self.spread_esr, self.spread_leakage].map(|own| own.or(self.spread));
        let mut spread = Spread::default();
        [spread.capacitance, spread.resistance, spread.leakage] = widths.map(|width| width.unwrap_or(0.0));
        (spread.seed, spread.is_worst) = (self.seed, self.worst_spread);
        if self.worst_spread && widths == [None; 3] {
            refuse!("--worst-spread needs a spread, such as --spread 10%");
        }
        let mut options = usual;
        options.method = self.method.unwrap_or(options.method);
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.band = self.band.unwrap_or(options.band);
        options.series = self.series.unwrap_or(options.series);
        options.parallel = self.parallel.unwrap_or(options.parallel);
        options.spread = widths.iter().any(Option::is_some).then_some(spread);
        (options.balance, options.temperature) = (self.balance, self.temperature.stated);
        Ok(options)
    }

    /// Lowers a cell, for a simulator that has a temperature of its own.
    pub fn model(&self, cell: &Cell, usual: Options) -> Result<Model> {
        Ok(Model::new(cell, &self.options(usual)?).inspect(introduce)?)
    }
}

/// Says what a model assumes, and how large its error is.
pub fn introduce(model: &Model) {
    model.notes().iter().for_each(tell);
    note(model.to_string());
}
