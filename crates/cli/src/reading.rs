//! `read`, and the flags that override what a reader guesses.

use super::choices::{self, BETWEEN, DATE_ORDERS, DECIMALS, LOADS, SEPARATORS, SIGNS, STARTS, WANTED};
use super::failure::{Failure, Result, refuse};
use super::flags::{Band, Destination, choice, positive, quantity};
use super::output::{self, Output};
use super::{flag, note, tell_as, worded};
use clap::Args;
use scspice_api::units::{Unit, engineering};
use scspice_api::{Between, DateOrder, Load, Measurement, Quantity, ReadOptions, Sign, Start, Treatment, Wanted};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

fn assignment(text: &str) -> Result<(Quantity, String)> {
    let Some((quantity, value)) = text.split_once('=') else {
        refuse!("write it as QUANTITY=VALUE, such as current=3 or current=mA")
    };
    Ok((choices::quantity(quantity).map_err(Failure::Usage)?, value.trim().to_owned()))
}

#[derive(Args)]
#[command(next_help_heading = "Table")]
pub struct TableFlags {
    /// Columns by heading or number, such as time=1,voltage=Ewe/V. Quantities: frequency, real, imag, modulus, phase,
    /// time, voltage, current, power, temperature
    #[arg(long, value_name = "QUANTITY=COLUMN", value_delimiter = ',', value_parser = assignment)]
    columns: Vec<(Quantity, String)>,
    /// Columns' units, such as current=mA,time=min or voltage=10mV
    #[arg(long, value_name = "QUANTITY=UNIT", value_delimiter = ',', value_parser = assignment)]
    units: Vec<(Quantity, String)>,
    /// Between fields
    #[arg(long, value_parser = choice(SEPARATORS))]
    separator: Option<char>,
    /// The decimal mark
    #[arg(long, value_parser = choice(DECIMALS))]
    decimal: Option<char>,
    /// The text's encoding, such as windows-1251
    #[arg(long)]
    encoding: Option<String>,
    /// The order of day and month in dates
    #[arg(long, value_parser = choice(DATE_ORDERS))]
    date_order: Option<DateOrder>,
    /// Drop a last row that is cut off
    #[arg(long)]
    allow_truncated: bool,
}

impl TableFlags {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.columns, options.units, options.encoding) =
            (self.columns.clone(), self.units.clone(), self.encoding.clone());
        (options.separator, options.decimal) = (self.separator, self.decimal);
        (options.date_order, options.allow_truncated) = (self.date_order, self.allow_truncated);
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Measurement")]
pub struct MeasurementFlags {
    /// What to take from the file; sine turns sampled sine waves into a spectrum
    #[arg(long = "as", value_name = "KIND", value_parser = choice(WANTED))]
    wanted: Option<Wanted>,
    /// A workbook's sheet, by name or number
    #[arg(long)]
    sheet: Option<String>,
    /// One of several sweeps, or of several logs side by side
    #[arg(long, value_name = "N")]
    sweep: Option<usize>,
    /// Take the numbers of Im Z or the phase as they stand, or flipped
    #[arg(long, value_parser = choice(SIGNS))]
    imag_sign: Option<Sign>,
    /// Take the current as it stands, or flipped; it is positive into the cell
    #[arg(long, value_parser = choice(SIGNS))]
    current_sign: Option<Sign>,
    /// A spectrum's bias; one value for all files, or one for each
    #[arg(long, value_name = "V,…", value_delimiter = ',', value_parser = quantity(Unit::Volt), allow_hyphen_values = true)]
    bias: Vec<f64>,
    /// The size of a log's current, in place of any that the file gives; 0 for an open circuit. One value for all
    /// files, or one for each file, or for each log of one file
    #[arg(long, value_name = "I,…", value_delimiter = ',', value_parser = quantity(Unit::Ampere), allow_hyphen_values = true)]
    current: Vec<f64>,
    /// When a current that is not logged flows: as the voltage shows, in every row with its sign turning where the
    /// voltage turns, or in every row one way
    #[arg(long, default_value = "auto", value_parser = choice(LOADS))]
    load: Load,
    /// The time between the rows of a log; listed as --current is
    #[arg(long, value_name = "T,…", value_delimiter = ',', value_parser = positive(Unit::Second))]
    interval: Vec<f64>,
    /// The rate of a voltage sweep, such as 50mV/s; listed as --current is
    #[arg(long, value_name = "RATE,…", value_delimiter = ',', value_parser = positive(Unit::VoltPerSecond), conflicts_with = "interval")]
    scan_rate: Vec<f64>,
    /// A sine record's frequency; one value for all files, or one for each
    #[arg(long, value_name = "F,…", value_delimiter = ',', value_parser = positive(Unit::Hertz))]
    frequency: Vec<f64>,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Logs")]
pub struct LogFlags {
    /// What came before a log: a settled cell, steady cycling, or a state that is fitted
    #[arg(long, default_value = "auto", value_parser = choice(STARTS))]
    start: Start,
    /// The steps before a log, as for `simulate`, such as 'charge at 3 A until 3 V' 'hold at 3 V for 5 min'
    #[arg(long, value_name = "STEP", num_args = 1..)]
    history: Vec<String>,
    /// What a log's current does between rows
    #[arg(long, default_value = "auto", value_parser = choice(BETWEEN))]
    between_rows: Between,
}

impl LogFlags {
    pub fn treatment(&self, band: Option<Band>) -> Treatment {
        let mut treatment = Treatment::default();
        (treatment.band, treatment.between_rows) = (band, self.between_rows);
        (treatment.start, treatment.history) = (self.start, self.history.clone());
        treatment
    }
}

/// The measurement's temperature, for commands that have no other use for the flag.
#[derive(Args)]
pub struct MeasuredAt {
    /// The measurement's temperature, a bare number being in C; one value for all files, or one for each
    #[arg(long, value_name = "T,…", value_delimiter = ',', value_parser = quantity(Unit::Celsius), allow_hyphen_values = true)]
    pub temperature: Vec<f64>,
}

impl MeasurementFlags {
    /// Reads the files, and says what was assumed about each.
    pub fn read(&self, files: &[PathBuf], temperatures: &[f64]) -> Result<Vec<Measurement>> {
        let for_files = [("bias", &self.bias[..]), ("frequency", &self.frequency), ("temperature", temperatures)];
        // With one file, these lists are for its logs.
        let for_logs = [("current", &self.current[..]), ("interval", &self.interval), ("scan-rate", &self.scan_rate)];
        let mut lists = for_files.iter().chain(for_logs.iter().filter(|_| files.len() != 1));
        if let Some((flag, list)) = lists.find(|(_, list)| list.len() > 1 && list.len() != files.len()) {
            refuse!("--{flag} has {} values for {} files; give one for all, or one for each", list.len(), files.len());
        }
        let read = |(k, file): (usize, &PathBuf)| {
            let own = |list: &[f64]| list.get(k).or(list.first()).copied();
            let mut options = self.table.options();
            [options.bias, options.frequency, options.temperature] = for_files.map(|(_, list)| own(list));
            [options.current, options.interval, options.scan_rate] =
                for_logs.map(|(_, list)| if files.len() == 1 { list.to_vec() } else { Vec::from_iter(own(list)) });
            (options.wanted, options.sheet, options.sweep) = (self.wanted, self.sheet.clone(), self.sweep);
            (options.current_sign, options.imaginary_sign, options.load) =
                (self.current_sign, self.imag_sign, self.load);
            Ok(Measurement::read(output::protect(file), &options).inspect(describe)?)
        };
        files.iter().enumerate().map(read).collect()
    }
}

fn describe(measurement: &Measurement) {
    let name = measurement.name();
    measurement.notes().iter().for_each(|note| tell_as(note, format!("{name}: {}", note.worded(flag))));
    let biases = measurement.spectra().iter().filter_map(|spectrum| Some(engineering(spectrum.bias?, "V")));
    let biases = biases.collect::<Vec<_>>().join(", ");
    if !biases.is_empty() {
        note(format!("{name}: bias {biases}"));
    }
    let logged = measurement.logs().iter().flat_map(|log| &log.temperatures);
    let (low, high) = logged.fold((f64::MAX, f64::MIN), |(low, high), &own| (own.min(low), own.max(high)));
    match measurement.temperature() {
        _ if high - low >= 0.1 => note(format!("{name}: temperature from {low:.1} to {high:.1} C")),
        Some(temperature) => note(format!("{name}: temperature {temperature:.1} C")),
        None => {}
    }
}

#[derive(Args)]
pub struct Read {
    /// Text or xlsx. Several spectra, sine records or logs side by side are written one after the other
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print a summary as JSON; the rows then go only to -o
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    measured_at: MeasuredAt,
    #[command(flatten)]
    measurement: MeasurementFlags,
}

impl Read {
    pub fn run(self) -> Result<()> {
        let measurements = self.measurement.read(&self.files, &self.measured_at.temperature)?;
        let sweeps: Vec<_> = measurements.iter().flat_map(Measurement::spectra).collect();
        let logs: Vec<_> = measurements.iter().flat_map(Measurement::logs).collect();
        if !logs.is_empty() && measurements.len() > 1 {
            refuse!("logs are read one file at a time");
        }
        let header = if logs.is_empty() { "frequency,real,imag" } else { "time,voltage,current" };
        let points =
            sweeps.iter().flat_map(|sweep| &sweep.points).map(|p| [p.frequency, p.impedance.re, p.impedance.im]);
        let rows = points.chain(logs.iter().flat_map(|log| &log.samples).map(|s| [s.time, s.voltage, s.current]));
        if let Some(mut output) = self.destination.open_beside(self.json)? {
            writeln!(output, "{header}")?;
            rows.clone().try_for_each(|row| output.row(&row))?;
            output.finish()?;
        }
        if !self.json {
            return Ok(());
        }
        Output::stdout().finish_with_json(&json!({
            "kind": if sweeps.is_empty() { "log" } else { "spectrum" },
            "rows": rows.count(),
            "sweeps": sweeps.iter().map(|own| json!({ "rows": own.points.len(), "bias": own.bias })).collect::<Vec<_>>(),
            "logs": logs.iter().map(|own| json!({ "rows": own.samples.len() })).collect::<Vec<_>>(),
            "temperature": measurements[0].temperature(),
            "rated_voltage": measurements[0].rated_voltage(),
            "notes": worded(measurements.iter().flat_map(Measurement::notes)),
        }))
    }
}
