//! `size`.

use super::failure::{Result, refuse};
use super::flags::{ConditionFlags, Destination, NetworkFlags, positive, quantity};
use super::output::{self, Output};
use super::reading::TableFlags;
use super::simulate::DutyFlags;
use super::tell;
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, Options, SizeOptions};
use std::path::PathBuf;

#[derive(Args)]
pub struct Size {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which the bank starts
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), requires = "stop_below")]
    initial: f64,
    #[command(flatten)]
    duty: DutyFlags,
    /// The least life, such as 10years; the cell needs [life]
    #[arg(long, value_name = "TIME", value_parser = positive(Unit::Second))]
    life: Option<f64>,
    /// Also draw the run of that bank
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    condition: ConditionFlags,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    table: TableFlags,
}

impl Size {
    pub fn run(self) -> Result<()> {
        if self.network.parallel.is_some() {
            refuse!("`size` finds the number of strings itself; `simulate --parallel` tries a given bank");
        }
        let (cell, duty) = (Cell::load(output::protect(&self.cell))?, self.duty.duty(&self.table)?);
        let mut options = SizeOptions::default();
        (options.run, options.model) = (self.duty.options(self.initial), self.network.options(Options::default())?);
        (options.condition, options.series, options.life) =
            (self.condition.condition(), self.network.series, self.life);
        let (output, plot) = (self.destination.open()?, Output::optional(&self.plot)?);
        let sizing = scspice_api::size(&cell, &duty, &options)?;
        sizing.notes.iter().for_each(tell);
        if let Some(plot) = plot {
            plot.finish_with(sizing.run.svg()?)?;
        }
        if self.json {
            output.finish_with_json(&serde_json::json!(sizing))
        } else {
            output.finish_with(sizing.to_string())
        }
    }
}
