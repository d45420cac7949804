//! `size`.

use crate::failure::{Result, refuse};
use crate::flags::{ConditionFlags, Destination, NetworkFlags, positive, quantity};
use crate::measurement_flags::TableFlags;
use crate::messages::print_notes;
use crate::output::{self, Output};
use crate::simulate::DutyFlags;
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, Options, SizeOptions};
use std::path::PathBuf;

#[derive(Args)]
pub struct Size {
    /// A cell file or a built-in name. Several are ranked; with none, the whole bank's capacitance is found
    #[arg(value_name = "CELL")]
    cells: Vec<PathBuf>,
    /// The ESR of the whole bank, when no cell is given [default: 0]
    #[arg(long, value_name = "R", value_parser = quantity(Unit::Ohm), conflicts_with = "cells")]
    esr: Option<f64>,
    /// The voltage at which the bank starts
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), requires = "stop_below")]
    initial: f64,
    #[command(flatten)]
    duty: DutyFlags,
    /// The life that the bank must reach, such as 10years; the cell file needs [life]
    #[arg(long, value_name = "TIME", value_parser = positive(Unit::Second))]
    life: Option<f64>,
    /// Also plot the chosen bank under the load, in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print the result as JSON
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
        let cells: Vec<Cell> =
            self.cells.iter().map(|cell| Ok(Cell::load(output::protect(cell))?)).collect::<Result<_>>()?;
        let duty = self.duty.duty(&self.table)?;
        let mut options = SizeOptions::default();
        options.run = self.duty.options(self.initial);
        options.model = self.network.options(Options::default())?;
        options.condition = self.condition.condition();
        options.series = self.network.series;
        options.life = self.life;
        let output = self.destination.open()?;
        let plot = Output::optional(&self.plot)?;
        let sizing = if cells.is_empty() {
            scspice_api::size_capacitance(self.esr.unwrap_or(0.0), &duty, &options)?
        } else {
            scspice_api::size_among(&cells, &duty, &options)?
        };
        print_notes(&sizing.notes);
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
