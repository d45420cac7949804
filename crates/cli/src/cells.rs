//! `cells`, `show` and `impedance`.

use super::failure::Result;
use super::flags::{self, Destination, Temperature, quantity};
use super::output::Output;
use super::tell;
use clap::Args;
use scspice_api::Cell;
use scspice_api::units::{self, Unit};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct List {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
}

impl List {
    pub fn run(self) -> Result<()> {
        let output = self.destination.open()?;
        if self.json {
            let entry = |cell: Cell| {
                let figures = cell.describe(None, None)?.figures;
                Ok(json!({
                    "name": cell.name(), "kind": cell.kind(), "rated_voltage": cell.rated_voltage(),
                    "capacitance": figures.capacitance, "esr": figures.esr, "source": cell.source(),
                }))
            };
            return output.finish_with_json(&Cell::built_in().map(entry).collect::<Result<_>>()?);
        }
        let cells = Vec::from_iter(Cell::built_in());
        let widest = |of: fn(&Cell) -> &str| cells.iter().map(|cell| of(cell).len()).max().unwrap_or(0);
        let (names, kinds) = (widest(Cell::name), widest(|cell| cell.kind()));
        let line = |cell: &Cell| format!("{:names$}  {:kinds$}  {cell}\n", cell.name(), cell.kind());
        output.finish_with(cells.iter().map(line).collect::<String>())
    }
}

#[derive(Args)]
pub struct Show {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which figures are given [default: the rated voltage]
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Option<f64>,
    #[command(flatten)]
    temperature: Temperature,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print the cell file, to start your own from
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
        let description = cell.describe(self.bias, self.temperature.stated)?;
        description.notes.iter().for_each(tell);
        match self.json {
            true => output.finish_with_json(&json!(description)),
            false => output.finish_with(description.to_string()),
        }
    }
}

#[derive(Args)]
pub struct Impedance {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which the cell has settled [default: half the rated voltage]
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Option<f64>,
    /// The frequencies
    #[arg(long, value_name = "LOW..HIGH", default_value = "10uHz..100kHz", value_parser = units::band)]
    band: flags::Band,
    /// Points in each decade
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u16).range(1..=10_000))]
    points: u16,
    #[command(flatten)]
    temperature: Temperature,
    /// Also draw it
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
        let (mut output, plot) = (self.destination.open()?, Output::optional(&self.plot)?);
        let sweep =
            cell.sweep(&units::frequencies(self.band, self.points.into())?, self.bias, self.temperature.stated)?;
        sweep.notes.iter().for_each(tell);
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
