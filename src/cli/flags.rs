//! Flags that several commands share, and the step from raw to validated values.

use super::note;
use super::output::{self, Output};
use crate::error::Result;
use crate::library::record::Record;
use crate::{Condition, Corner, Method, Model, Options};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use scspice_cell::units::{self, Unit};
use scspice_cell::{Band, Cell, Diagnostic, REFERENCE_TEMPERATURE};
use scspice_network::Spread;
use std::path::{Path, PathBuf};

type Parsed = std::result::Result<f64, Diagnostic>;

pub fn quantity(unit: Unit) -> impl Fn(&str) -> Parsed + Clone {
    move |text| units::parse(text, unit)
}

pub fn positive(unit: Unit) -> impl Fn(&str) -> Parsed + Clone {
    move |text| units::parse_positive(text, unit)
}

/// One of some named values.
pub fn choice<T: Copy + Send + Sync>(named: &'static [(&'static str, T)]) -> impl TypedValueParser<Value = T> {
    let value = |text: String| {
        named.iter().find(|(name, _)| name.eq_ignore_ascii_case(&text)).map_or(named[0].1, |found| found.1)
    };
    PossibleValuesParser::new(named.iter().map(|(name, _)| *name)).map(value)
}

#[derive(Args)]
#[command(next_help_heading = "Condition")]
pub struct ConditionFlags {
    /// `worst` leaves what the cell's data sheet guarantees
    #[arg(long, default_value = "typical", value_parser = choice(&[("typical", Corner::Typical), ("worst", Corner::Worst)]))]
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
        let (cell, notes) = crate::Cell::load(output::protect(file_or_name))?.under(&self.condition())?;
        notes.iter().for_each(super::tell);
        Ok(cell.0)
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
    #[arg(long, value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true)]
    temperature: Option<f64>,
}

impl Temperature {
    /// The temperature, with a note if it has no effect or is beyond the data.
    pub fn of(&self, cell: &Cell) -> Option<f64> {
        let temperature = self.temperature?;
        if !cell.follows_temperature() {
            let changes = if cell.thermal.is_some() || cell.life.is_some() { "none of its values" } else { "nothing" };
            note(format!("{} has no law in temperature, so --temperature changes {changes}", cell.name()));
        } else if let Some([low, high]) =
            cell.coverage.whole.temperature.filter(|[low, high]| !(*low..=*high).contains(&temperature))
        {
            note(format!("{temperature} C is extrapolated: the data covered {low:.0} to {high:.0} C"));
        }
        Some(temperature)
    }

    /// The same, or 25 °C.
    pub fn or_usual(&self, cell: &Cell) -> f64 {
        let usual = cell.thermal.and_then(|own| own.ambient).unwrap_or(REFERENCE_TEMPERATURE);
        if self.temperature.is_none() && (cell.follows_temperature() || cell.thermal.is_some() || cell.life.is_some()) {
            note(format!("the cell is taken at {usual} C; --temperature changes that"));
        }
        self.of(cell).unwrap_or(usual)
    }
}

#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct NetworkFlags {
    /// How a fractional cell becomes a network [default: compact]
    #[arg(long, value_parser = choice(&[("compact", Method::Compact), ("three-rc", Method::ThreeRc), ("ladder", Method::Ladder)]))]
    method: Option<Method>,
    /// The largest impedance error [default: 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = positive(Unit::Ratio))]
    tolerance: Option<f64>,
    /// Where the tolerance holds [default: 10uHz..100kHz]
    #[arg(long, value_name = "LOW..HIGH")]
    band: Option<Band>,
    #[command(flatten)]
    pub temperature: Temperature,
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
    pub fn options(&self, temperature: Option<f64>, usual: Options) -> Result<Options> {
        let widths = [self.spread_capacitance, self.spread_esr, self.spread_leakage].map(|own| own.or(self.spread));
        let mut spread = Spread::default();
        [spread.capacitance, spread.resistance, spread.leakage] = widths.map(|width| width.unwrap_or(0.0));
        (spread.seed, spread.is_worst) = (self.seed, self.worst_spread);
        if self.worst_spread && widths == [None; 3] {
            scspice_cell::refuse!("--worst-spread needs a spread, such as --spread 10%");
        }
        Ok(Options {
            method: self.method.unwrap_or(usual.method),
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            band: self.band.map_or(usual.band, |band| (band.low(), band.high())),
            series: self.series.unwrap_or(usual.series),
            parallel: self.parallel.unwrap_or(usual.parallel),
            spread: widths.iter().any(Option::is_some).then_some(spread),
            balance: self.balance,
            temperature,
        })
    }

    /// Lowers a cell. What the flags leave open comes from the record of a library under test, if there is one.
    pub fn model(&self, cell: &Cell, temperature: Option<f64>, record: Option<&Record>) -> Result<Model> {
        let usual = record.map_or_else(Options::default, Record::options);
        let model = Model::new(&crate::Cell(cell.clone()), &self.options(temperature, usual)?)?;
        note(format!("{}: {}", cell.name(), model.accuracy()));
        Ok(model)
    }
}

/// Notes a voltage at which the cell is not known.
pub fn note_extrapolation(cell: &Cell, voltage: f64) {
    let shown = units::engineering(voltage, "V");
    if !(0.0..=cell.rated_voltage() * (1.0 + 1e-9)).contains(&voltage) {
        note(format!(
            "{shown} is outside 0 to the rated {}; a little beyond, laws hold their edge value",
            units::engineering(cell.rated_voltage(), "V")
        ));
    } else if cell
        .coverage
        .whole
        .voltage
        .is_some_and(|[low, high]| (low - voltage).max(voltage - high) > 0.1 * cell.rated_voltage())
    {
        note(format!("{shown} is extrapolated: {}", crate::summary::coverage(cell).unwrap_or_default()));
    }
}
