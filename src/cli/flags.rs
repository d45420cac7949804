//! Flags that several commands share, and the step from raw to validated values.

use super::note;
use super::output::{self, Output};
use crate::error::Result;
use crate::library::record::Record;
use crate::{Method, Model};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use scspice_cell::units::{self, Unit};
use scspice_cell::{Band, Cell, Diagnostic, REFERENCE_TEMPERATURE};
use scspice_network::synthesis::Request;
use scspice_network::{Bank, Spread};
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

pub fn load(file_or_name: &Path) -> Result<Cell> {
    Ok(Cell::load(output::protect(file_or_name))?)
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
    /// Hold the cell at this temperature; a bare number is in C [default: 25, or in SPICE the circuit's]
    #[arg(long, value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true)]
    temperature: Option<f64>,
}

impl Temperature {
    /// The temperature, with a note if it has no effect or is beyond the data.
    pub fn of(&self, cell: &Cell) -> Option<f64> {
        let temperature = self.temperature?;
        if !cell.follows_temperature() {
            note(format!("{} has no law in temperature, so --temperature changes nothing", cell.name()));
        } else if let Some([low, high]) =
            cell.coverage.whole.temperature.filter(|[low, high]| !(*low..=*high).contains(&temperature))
        {
            note(format!("{temperature} C is extrapolated: the data covered {low:.0} to {high:.0} C"));
        }
        Some(temperature)
    }

    /// The same, or 25 °C.
    pub fn or_usual(&self, cell: &Cell) -> f64 {
        if self.temperature.is_none() && cell.follows_temperature() {
            note("the cell is taken at 25 C; --temperature changes that".into());
        }
        self.of(cell).unwrap_or(REFERENCE_TEMPERATURE)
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
    series: Option<usize>,
    /// Strings in parallel [default: 1]
    #[arg(long, value_name = "M", help_heading = "Bank")]
    parallel: Option<usize>,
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
    /// The same seed draws the same cells
    #[arg(long, default_value_t = 1, help_heading = "Bank")]
    seed: u64,
    /// A balancing resistor across each cell
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm), help_heading = "Bank")]
    balance: Option<f64>,
}

impl NetworkFlags {
    /// Lowers a cell. What the flags leave open comes from the record of a library under test, if there is one.
    pub fn model(&self, cell: &Cell, temperature: Option<f64>, record: Option<&Record>) -> Result<Model> {
        let (usual, plain) = record.map_or_else(Default::default, |record| (record.request, record.bank));
        let request = Request {
            method: self.method.unwrap_or(usual.method),
            tolerance: self.tolerance.unwrap_or(usual.tolerance),
            band: self.band.unwrap_or(usual.band),
            ..usual
        };
        let widths = [self.spread_capacitance, self.spread_esr, self.spread_leakage].map(|own| own.or(self.spread));
        let [capacitance, resistance, leakage] = widths.map(|width| width.unwrap_or(0.0));
        let bank = Bank {
            series: self.series.unwrap_or(plain.series),
            parallel: self.parallel.unwrap_or(plain.parallel),
            spread: widths.iter().any(Option::is_some).then_some(Spread {
                capacitance,
                resistance,
                leakage,
                seed: self.seed,
            }),
            balance: self.balance,
        };
        let model = Model::lower(cell, request, bank, temperature)?;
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
