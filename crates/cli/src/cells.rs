//! `cells`, `show` and `impedance`.

use crate::failure::Result;
use crate::flags::{self, Destination, Temperature, quantity};
use crate::messages::print_notes;
use crate::output::Output;
use clap::Args;
use scspice_api::Cell;
use scspice_api::units::{self, Unit};
use serde_json::{Value, json};
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct List {
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
}

impl List {
    pub fn run(self) -> Result<()> {
        let output = self.destination.open()?;
        let cells = Vec::from_iter(Cell::built_in());
        if self.json {
            output.finish_with_json(&cells.iter().map(json_entry).collect::<Result<_>>()?)
        } else {
            output.finish_with(text_table(&cells))
        }
    }
}

fn json_entry(cell: &Cell) -> Result<Value> {
    let figures = cell.describe(None, None)?.figures;
    Ok(json!({
        "name": cell.name(),
        "kind": cell.kind(),
        "rated_voltage": cell.rated_voltage(),
        "capacitance": figures.capacitance,
        "esr": figures.esr,
        "source": cell.source(),
    }))
}

/// One line for each cell, with the names and the kinds in aligned columns.
fn text_table(cells: &[Cell]) -> String {
    let name_width = cells.iter().map(|cell| cell.name().len()).max().unwrap_or(0);
    let kind_width = cells.iter().map(|cell| cell.kind().len()).max().unwrap_or(0);
    cells.iter().map(|cell| format!("{:name_width$}  {:kind_width$}  {cell}\n", cell.name(), cell.kind())).collect()
}

#[derive(Args)]
pub struct Show {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// Give the figures for the cell charged to this voltage [default: the rated voltage]
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Option<f64>,
    #[command(flatten)]
    temperature: Temperature,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Print the cell as a cell file, which you can edit
    #[arg(long, conflicts_with = "json")]
    toml: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Show {
    pub fn run(self) -> Result<()> {
        let cell = self.condition.load(&self.cell)?;
        let output = self.destination.open()?;
        if self.toml {
            return output.finish_with(cell.to_toml());
        }
        let description = cell.describe(self.bias, self.temperature.celsius)?;
        print_notes(&description.notes);
        if self.json {
            output.finish_with_json(&json!(description))
        } else {
            output.finish_with(description.to_string())
        }
    }
}

#[derive(Args)]
pub struct Impedance {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// Give the spectrum of the cell charged to this voltage [default: half the rated voltage]
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Option<f64>,
    /// The lowest and the highest frequency of the spectrum
    #[arg(long, value_name = "LOW..HIGH", default_value = "10uHz..100kHz", value_parser = units::band)]
    band: flags::Band,
    /// The number of frequencies in each decade
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    points: u16,
    #[command(flatten)]
    temperature: Temperature,
    /// Also plot the result in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Impedance {
    pub fn run(self) -> Result<()> {
        let cell = self.condition.load(&self.cell)?;
        let mut output = self.destination.open()?;
        let plot = Output::optional(&self.plot)?;
        let frequencies = units::frequencies(self.band, self.points.into())?;
        let sweep = cell.sweep(&frequencies, self.bias, self.temperature.celsius)?;
        print_notes(&sweep.notes);
        if let Some(plot) = plot {
            plot.finish_with(sweep.svg()?)?;
        }
        writeln!(output, "frequency,real,imag")?;
        for point in &sweep.points {
            output.row(&[point.frequency, point.impedance.re, point.impedance.im])?;
        }
        output.finish()
    }
}
