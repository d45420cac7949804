//! Flags that several commands share, and the step from raw to validated values.

use crate::choices::{self, CORNERS, Choices, METHODS};
use crate::failure::{Result, refuse};
use crate::messages::{print_note, print_notes};
use crate::output::{self, Output};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use scspice_api::units::{self, Unit};
use scspice_api::{Cell, Condition, Corner, Form, Method, Model, Options, Spread};
use std::path::{Path, PathBuf};

/// The lowest and the highest frequency of a band, in Hz.
pub type Band = (f64, f64);

/// A parser for a quantity in `unit`, such as `25mOhm`. A bare number is in SI units.
pub fn quantity(unit: Unit) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| Ok(units::parse(text, unit)?)
}

/// A parser for a quantity in `unit` that must be above zero.
pub fn positive(unit: Unit) -> impl Fn(&str) -> Result<f64> + Clone {
    move |text| match units::parse(text, unit)? {
        value if value > 0.0 => Ok(value),
        _ => refuse!("`{}` must be above zero", text.trim()),
    }
}

/// A parser for one of the names in `table`.
pub fn choice<T: Copy + Send + Sync>(table: Choices<T>) -> impl TypedValueParser<Value = T> {
    // clap refuses any other name before the look-up, so the fallback is never taken.
    let (_, fallback) = table[0];
    let look_up = move |name: String| choices::find(table, &name).unwrap_or(fallback);
    PossibleValuesParser::new(table.iter().map(|(name, _)| *name)).map(look_up)
}

#[derive(Args)]
#[command(next_help_heading = "Condition")]
pub struct ConditionFlags {
    /// Which part to take: `worst` has the lowest capacitance and the highest ESR that the data sheet allows
    #[arg(long, default_value = "typical", value_parser = choice(CORNERS))]
    corner: Corner,
    /// The share of its life that the cell has used, from 0 for new to 1 for worn out
    #[arg(long, value_name = "0..1", default_value = "0", value_parser = quantity(Unit::Ratio), allow_hyphen_values = true)]
    wear: f64,
    /// Multiply every capacitance of the cell by this
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive(Unit::Ratio))]
    capacitance_scale: f64,
    /// Multiply every resistance of the cell by this, except that of its leakage
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = positive(Unit::Ratio))]
    resistance_scale: f64,
    /// Multiply the cell's leakage current by this
    #[arg(long, value_name = "FACTOR", default_value = "1", value_parser = quantity(Unit::Ratio))]
    leakage_scale: f64,
}

impl ConditionFlags {
    pub fn condition(&self) -> Condition {
        let mut condition = Condition::default();
        condition.corner = self.corner;
        condition.wear = self.wear;
        condition.capacitance_scale = self.capacitance_scale;
        condition.resistance_scale = self.resistance_scale;
        condition.leakage_scale = self.leakage_scale;
        condition
    }

    /// Loads a cell file or a built-in cell, and applies the corner, the wear and the scales to it.
    pub fn load(&self, file_or_name: &Path) -> Result<Cell> {
        let (cell, notes) = Cell::load(output::protect(file_or_name))?.under(&self.condition())?;
        print_notes(&notes);
        Ok(cell)
    }
}

#[derive(Args)]
pub struct Destination {
    /// Write the result to this file and not to stdout; it is never left half written
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
}

impl Destination {
    /// Opens the file of `-o`, or stdout if there is none.
    pub fn open(&self) -> Result<Output> {
        Output::open(self.output.as_deref())
    }

    /// Like [`Self::open`], except that `--json` takes stdout for its summary. The result then goes to `-o` or nowhere.
    pub fn open_unless_json(&self, json: bool) -> Result<Option<Output>> {
        if json { Output::optional(&self.output) } else { self.open().map(Some) }
    }

    /// A name for a cell, made from the name of the file that it is written to.
    pub fn cell_name(&self) -> Option<String> {
        let stem = self.output.as_ref()?.file_stem()?;
        Some(Cell::name_from(&stem.to_string_lossy()))
    }
}

#[derive(Args)]
pub struct Temperature {
    /// The cell's temperature, or the ambient if the cell warms by its own loss; a bare number is in C [default: 25, or
    /// in SPICE the circuit's]
    #[arg(long = "temperature", id = "temperature", value_name = "T", value_parser = quantity(Unit::Celsius), allow_hyphen_values = true)]
    pub celsius: Option<f64>,
}

#[derive(Args)]
#[command(next_help_heading = "Network")]
pub struct NetworkFlags {
    /// How a model that has no exact circuit becomes resistors and capacitors; compact takes the fewest [default:
    /// compact]
    #[arg(long, value_parser = choice(METHODS))]
    method: Option<Method>,
    /// How far the circuit's impedance may be from the model's exact one [default: 0.5%]
    #[arg(long, value_name = "PERCENT", value_parser = positive(Unit::Ratio))]
    tolerance: Option<f64>,
    /// The frequencies between which --tolerance holds [default: 10uHz..100kHz]
    #[arg(long, value_name = "LOW..HIGH", value_parser = scspice_api::units::band)]
    band: Option<Band>,
    #[command(flatten)]
    temperature: Temperature,
    /// The number of cells in series in each string [default: 1]
    #[arg(long, value_name = "N", help_heading = "Bank")]
    pub series: Option<usize>,
    /// The number of strings in parallel [default: 1]
    #[arg(long, value_name = "M", help_heading = "Bank")]
    pub parallel: Option<usize>,
    /// Make the cells differ at random, by up to this much either way, in capacitance, ESR and leakage
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread: Option<f64>,
    /// Make the cells' capacitances differ by up to this much either way
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread_capacitance: Option<f64>,
    /// Make the cells' ESRs differ by up to this much either way
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread_esr: Option<f64>,
    /// Make the cells' leakage currents differ by up to this much either way
    #[arg(long, value_name = "PERCENT", value_parser = quantity(Unit::Ratio), help_heading = "Bank")]
    spread_leakage: Option<f64>,
    /// Take the worst case of the spread and not random cells: the first cell of each string is the weakest, and the
    /// rest are the strongest
    #[arg(long, help_heading = "Bank")]
    worst_spread: bool,
    /// Chooses the random cells of a spread; the same seed gives the same cells
    #[arg(long, default_value_t = 1, help_heading = "Bank")]
    seed: u64,
    /// Put a balancing resistor of this value across each cell
    #[arg(long, value_name = "R", value_parser = positive(Unit::Ohm), help_heading = "Bank")]
    balance: Option<f64>,
    /// Let each --balance resistor conduct only while its cell is above this voltage
    #[arg(long, value_name = "V", value_parser = positive(Unit::Volt), help_heading = "Bank")]
    balance_above: Option<f64>,
}

impl NetworkFlags {
    /// The model's options. The method, the tolerance, the band and the bank's size fall back on `defaults`.
    pub fn options(&self, defaults: Options) -> Result<Options> {
        let mut options = defaults;
        options.method = self.method.unwrap_or(options.method);
        options.tolerance = self.tolerance.unwrap_or(options.tolerance);
        options.band = self.band.unwrap_or(options.band);
        options.series = self.series.unwrap_or(options.series);
        options.parallel = self.parallel.unwrap_or(options.parallel);
        options.spread = self.cell_spread()?;
        options.balance = self.balance;
        options.balance_above = self.balance_above;
        options.temperature = self.temperature.celsius;
        Ok(options)
    }

    /// How much the cells of a bank differ, or `None` if they are all alike.
    fn cell_spread(&self) -> Result<Option<Spread>> {
        let capacitance = self.spread_capacitance.or(self.spread);
        let resistance = self.spread_esr.or(self.spread);
        let leakage = self.spread_leakage.or(self.spread);
        if capacitance.is_none() && resistance.is_none() && leakage.is_none() {
            if self.worst_spread {
                refuse!("--worst-spread needs a spread, such as --spread 10%");
            }
            return Ok(None);
        }
        let mut spread = Spread::default();
        spread.capacitance = capacitance.unwrap_or(0.0);
        spread.resistance = resistance.unwrap_or(0.0);
        spread.leakage = leakage.unwrap_or(0.0);
        spread.seed = self.seed;
        spread.is_worst = self.worst_spread;
        Ok(Some(spread))
    }

    /// Synthesises the network of a library and prints its notes. Without `--temperature` it follows the circuit's
    /// temperature.
    pub fn model(&self, cell: &Cell, defaults: Options, form: Form) -> Result<Model> {
        let model = Model::new(cell, &self.options(defaults)?)?.in_form(form)?;
        print_model_notes(&model);
        Ok(model)
    }
}

/// Prints what a model assumes, and how large its error is.
pub fn print_model_notes(model: &Model) {
    print_notes(model.notes());
    print_note(model);
}
