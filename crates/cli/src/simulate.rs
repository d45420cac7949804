//! `simulate`.

use crate::choices::SIGNS;
use crate::failure::Result;
use crate::flags::{self, ConditionFlags, Destination, NetworkFlags, positive, quantity};
use crate::measurement_flags::TableFlags;
use crate::messages::{print_line, print_note, print_notes};
use crate::output::{self, Output};
use crate::progress::with_progress;
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Duty, Model, Options, Profile, RunOptions, Sign};
use std::io::Write;
use std::path::PathBuf;

/// What is done to the cell.
#[derive(Args)]
pub struct DutyFlags {
    /// The initial voltage of the redox branch, the slow R and C by which some cells lose charge at rest
    #[arg(long, value_name = "V", default_value = "0", value_parser = quantity(Unit::Volt))]
    redox_initial: f64,
    /// What is done to the cell, step by step, such as 'charge at 30 A for 37 s', 'rest for 30 min', 'discharge at 40 W
    /// until 1.15 V', 'hold at 2.7 V until 10 mA', 'discharge at 2 Ohm for 1 min or until 1 V', 'charge at 2 mA up to 5
    /// V for 10 h', 'drive 1 V through 5 kOhm for 2000 s', 'STEP while SOURCE' with a source as for --supply, or
    /// 'repeat for 12 h (STEP; STEP)'
    #[arg(long = "step", value_name = "TEXT", num_args = 1.., required_unless_present = "profile")]
    steps: Vec<String>,
    /// A file of time and current or power, which is run after any steps. Its rows are joined by straight lines
    #[arg(long, value_name = "FILE")]
    profile: Option<PathBuf>,
    /// Hold each row of --profile until the next, and do not join them by straight lines
    #[arg(long, requires = "profile")]
    hold: bool,
    /// Keep or flip the sign of the profile's current or power; a positive value charges the cell
    #[arg(long, value_parser = flags::choice(SIGNS), requires = "profile")]
    current_sign: Option<Sign>,
    /// A source that is connected beside the load throughout: 'charge at 2 mA up to 5 V', 'charge at 10 mW up to 5 V',
    /// 'drive 3 V through 20 Ohm' or 'drive 3 V through 20 Ohm and a diode of 0.3 V'
    #[arg(long, value_name = "SOURCE")]
    supply: Option<String>,
    /// Run the steps and the profile this many times
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    repeat: u64,
    /// End the whole run when the voltage falls to this
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    stop_below: Option<f64>,
    /// End the whole run when the voltage rises to this
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    stop_above: Option<f64>,
    /// The efficiency of a converter between the cell and each load or source that is given in watts
    #[arg(long, value_name = "PERCENT", default_value = "100%", value_parser = positive(Unit::Ratio))]
    efficiency: f64,
    /// The error allowed in one step of the solver, as a fraction of how far the voltage has moved
    #[arg(long, value_name = "FRACTION", default_value_t = RunOptions::default().accuracy, value_parser = positive(Unit::Ratio))]
    accuracy: f64,
}

impl DutyFlags {
    /// The steps, followed by the profile if there is one.
    pub fn duty(&self, table: &TableFlags) -> Result<Duty> {
        let steps = Duty::new(&self.steps)?;
        let Some(path) = &self.profile else { return Ok(steps) };
        let mut reading = table.options();
        reading.current_sign = self.current_sign;
        let profile = Profile::file(output::protect(path), &reading);
        Ok(steps.then(if self.hold { profile.held() } else { profile }))
    }

    /// The options of a run that starts settled at `initial`, in V.
    pub fn options(&self, initial: f64) -> RunOptions {
        let mut options = RunOptions::default();
        options.initial = initial;
        options.redox_initial = self.redox_initial;
        options.repeat = self.repeat;
        options.stop_below = self.stop_below;
        options.stop_above = self.stop_above;
        options.supply = self.supply.clone();
        options.efficiency = self.efficiency;
        options.accuracy = self.accuracy;
        options
    }
}

#[derive(Args)]
pub struct Simulate {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// The voltage at which the cell or the bank starts, after a long rest
    #[arg(long, value_name = "V", default_value = "0", value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    initial: f64,
    #[command(flatten)]
    duty: DutyFlags,
    /// At --stop-below, only switch the load off, and on again when the voltage is back at this
    #[arg(long, value_name = "V", value_parser = quantity(Unit::Volt))]
    restart_above: Option<f64>,
    /// Write rows only at these times [default: at every step of the solver]
    #[arg(long, value_name = "T,T,…", value_delimiter = ',', value_parser = quantity(Unit::Second))]
    at: Vec<f64>,
    /// Write a row at this interval
    #[arg(long, value_name = "T", value_parser = positive(Unit::Second))]
    every: Option<f64>,
    /// Give each cell's voltage a column, and a curve in the plot
    #[arg(long)]
    cells: bool,
    /// Also plot the result in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print a summary as JSON; the CSV is then written only if -o names a file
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

impl Simulate {
    pub fn run(self) -> Result<()> {
        let cell = self.condition.load(&self.cell)?;
        let duty = self.duty.duty(&self.table)?;
        let mut options = self.duty.options(self.initial);
        options.restart_above = self.restart_above;
        options.at = self.at;
        options.every = self.every;
        options.cells = self.cells;
        let model = Model::held(&cell, &self.network.options(Options::default())?)?;
        print_note(&model);
        let mut output = self.destination.open_unless_json(self.json)?;
        let plot = Output::optional(&self.plot)?;

        let needs_rows = output.is_some() || plot.is_some();
        // The header waits for the first row, so that a duty that cannot start prints nothing.
        let mut pending_header = Some(model.columns(&options).join(",") + "\n");
        let mut write_row = |row: &[f64]| {
            let Some(output) = &mut output else { return Ok(()) };
            if let Some(header) = pending_header.take() {
                output.write_all(header.as_bytes())?;
            }
            output.row(row)
        };
        let mut simulate = || {
            if needs_rows { model.stream(&duty, &options, &mut write_row) } else { model.summarise(&duty, &options) }
        };
        // A progress bar would be mixed with the rows on a terminal.
        let rows_go_to_stdout = !self.json && self.destination.output.is_none();
        let summary =
            if rows_go_to_stdout { simulate()? } else { with_progress("simulating", &options.progress, simulate)? };

        // If a step could not finish, the rows up to it are still written, and its error is returned last.
        if let Some(output) = output {
            output.finish()?;
        }
        if let Some(plot) = plot {
            plot.finish_with(summary.svg()?)?;
        }
        // What the model assumed of the temperature does not hold if the profile gave one.
        if summary.ambient.is_none() {
            print_notes(model.notes());
        }
        print_notes(&summary.notes);
        print_line(&summary);
        if self.json {
            Output::stdout().finish_with_json(&serde_json::json!(summary))?;
        }
        summary.whole()?;
        Ok(())
    }
}
