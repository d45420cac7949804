//! The flags that override what is guessed about a measurement's file, and the reading of such files.

use crate::choices::{
    self, DATE_ORDERS, DECIMAL_MARKS, DRIVES, INTERPOLATIONS, LOADS, MEASUREMENT_KINDS, SEPARATORS, SIGNS, STARTS,
};
use crate::failure::{Failure, Result, refuse};
use crate::flags::{Band, choice, positive, quantity};
use crate::messages::{as_flag, print_labelled, print_note};
use crate::output;
use clap::Args;
use scspice_api::units::{Unit, engineering};
use scspice_api::{
    DateOrder, DriveOption, InitialStateOption, Interpolation, Load, Measurement, MeasurementKind, Quantity,
    ReadOptions, Sign, Treatment,
};
use std::path::PathBuf;

/// Parses one `QUANTITY=VALUE` of `--columns` or `--units`.
fn parse_assignment(text: &str) -> Result<(Quantity, String)> {
    let Some((quantity, value)) = text.split_once('=') else {
        refuse!("write it as QUANTITY=VALUE, such as current=3 or current=mA")
    };
    Ok((choices::parse_quantity(quantity).map_err(Failure::Usage)?, value.trim().to_owned()))
}

#[derive(Args)]
#[command(next_help_heading = "Table")]
pub struct TableFlags {
    /// Say which column holds what, by heading or number, such as time=1,voltage=Ewe/V. Quantities: frequency, real,
    /// imag, modulus, phase, time, voltage, current, power, temperature
    #[arg(long, value_name = "QUANTITY=COLUMN", value_delimiter = ',', value_parser = parse_assignment)]
    columns: Vec<(Quantity, String)>,
    /// The units of the file's columns, such as current=mA,time=min, voltage=10mV or time=hh:mm
    #[arg(long, value_name = "QUANTITY=UNIT", value_delimiter = ',', value_parser = parse_assignment)]
    units: Vec<(Quantity, String)>,
    /// The sheet of a workbook to read, by name or number
    #[arg(long)]
    sheet: Option<String>,
    /// The character between the columns of the file
    #[arg(long, value_parser = choice(SEPARATORS))]
    separator: Option<char>,
    /// The decimal mark of the file's numbers
    #[arg(long, value_parser = choice(DECIMAL_MARKS))]
    decimal: Option<char>,
    /// The encoding of the file's text, such as windows-1251
    #[arg(long)]
    encoding: Option<String>,
    /// Whether the file's dates have the day first (dmy) or the month first (mdy)
    #[arg(long, value_parser = choice(DATE_ORDERS))]
    date_order: Option<DateOrder>,
    /// Accept a file that ends inside its last row, and drop that row
    #[arg(long)]
    allow_truncated: bool,
}

impl TableFlags {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.columns = self.columns.clone();
        options.units = self.units.clone();
        options.encoding = self.encoding.clone();
        options.sheet = self.sheet.clone();
        options.separator = self.separator;
        options.decimal = self.decimal;
        options.date_order = self.date_order;
        options.allow_truncated = self.allow_truncated;
        options
    }
}

#[derive(Args)]
#[command(next_help_heading = "Measurement")]
pub struct MeasurementFlags {
    /// What to take from the file; sine turns sampled sine waves into a spectrum
    #[arg(long = "as", value_name = "KIND", value_parser = choice(MEASUREMENT_KINDS))]
    wanted: Option<MeasurementKind>,
    /// Take only this sweep or log, counted from 1, of a file that has several
    #[arg(long, value_name = "N")]
    sweep: Option<usize>,
    /// Keep or flip the sign of the file's imaginary part or phase; a capacitor's is negative
    #[arg(long, value_parser = choice(SIGNS))]
    imag_sign: Option<Sign>,
    /// Keep or flip the sign of the file's current; a positive current charges the cell
    #[arg(long, value_parser = choice(SIGNS))]
    current_sign: Option<Sign>,
    /// The DC voltage at which a spectrum was measured; one value for all files, or one for each
    #[arg(long, value_name = "V,…", value_delimiter = ',', value_parser = or_blank(quantity(Unit::Volt)), allow_hyphen_values = true)]
    bias: Vec<Entry>,
    /// The size of a log's current, in place of any that the file gives; 0 for an open circuit. One value for all
    /// files, or one for each file, or for each log of one file
    #[arg(long, value_name = "I,…", value_delimiter = ',', value_parser = or_blank(quantity(Unit::Ampere)), allow_hyphen_values = true)]
    current: Vec<Entry>,
    /// The resistor that the cell was discharged into, for a log without a current; one value for all logs, or one for
    /// each
    #[arg(long, value_name = "R,…", value_delimiter = ',', value_parser = or_blank(positive(Unit::Ohm)), allow_hyphen_values = true, conflicts_with = "current")]
    resistor: Vec<Entry>,
    /// When a load that is not logged is on: auto goes by the voltage; turning is in every row, reversing where the
    /// voltage turns; constant is in every row, one way
    #[arg(long, default_value = "auto", value_parser = choice(LOADS))]
    load: Load,
    /// The time between the rows of a log that has no times; one value for all logs, or one for each
    #[arg(long, value_name = "T,…", value_delimiter = ',', value_parser = or_blank(positive(Unit::Second)))]
    interval: Vec<Entry>,
    /// The rate of a voltage sweep that has no times, such as 50mV/s; one value for all logs, or one for each
    #[arg(long, value_name = "RATE,…", value_delimiter = ',', value_parser = or_blank(positive(Unit::VoltPerSecond)), conflicts_with = "interval")]
    scan_rate: Vec<Entry>,
    /// The frequency of the sampled sine waves, for --as sine; one value for all files, or one for each
    #[arg(long, value_name = "F,…", value_delimiter = ',', value_parser = or_blank(positive(Unit::Hertz)))]
    frequency: Vec<Entry>,
    #[command(flatten)]
    table: TableFlags,
}

#[derive(Args)]
#[command(next_help_heading = "Logs")]
pub struct LogFlags {
    /// The cell's state at the start of a log: settled after a long rest, in steady cycling, or free to be fitted
    #[arg(long, default_value = "auto", value_parser = choice(STARTS))]
    start: InitialStateOption,
    /// What the cell went through before a log, such as 'charge at 3 A until 3 V' 'hold at 3 V for 5 min'
    #[arg(long, value_name = "STEP", num_args = 1..)]
    history: Vec<String>,
    /// How a log's current runs between two rows: in a straight line, held back from the later row, or held forward
    /// from the earlier one
    #[arg(long, default_value = "auto", value_parser = choice(INTERPOLATIONS))]
    between_rows: Interpolation,
    /// Drive the model by a log's current or by its voltage; auto takes the voltage in a sweep, a step or a hold
    #[arg(long, default_value = "auto", value_parser = choice(DRIVES))]
    drive: DriveOption,
    /// What the current sensor reads when no current flows, such as -7mA; auto finds it where a log shows it
    #[arg(long, value_name = "auto|I", default_value = "auto", value_parser = parse_offset, allow_hyphen_values = true)]
    current_offset: CurrentOffset,
}

/// One value of a list that has one for each file. It is blank for a file that needs none.
#[derive(Clone, Copy)]
struct Entry(Option<f64>);

fn or_blank(parse: impl Fn(&str) -> Result<f64> + Clone) -> impl Fn(&str) -> Result<Entry> + Clone {
    move |text| Ok(Entry(if text.trim().is_empty() { None } else { Some(parse(text)?) }))
}

/// A stated offset in A, or None for one that is to be found.
#[derive(Clone, Copy)]
struct CurrentOffset(Option<f64>);

fn parse_offset(text: &str) -> Result<CurrentOffset> {
    Ok(CurrentOffset(if text == "auto" { None } else { Some(scspice_api::units::parse(text, Unit::Ampere)?) }))
}

impl LogFlags {
    pub fn treatment(&self, band: Option<Band>) -> Treatment {
        let mut treatment = Treatment::default();
        treatment.band = band;
        treatment.between_rows = self.between_rows;
        treatment.start = self.start;
        treatment.drive = self.drive;
        treatment.current_offset = self.current_offset.0;
        treatment.history = self.history.clone();
        treatment
    }
}

/// The measurement's temperature, for commands that have no other use for the flag.
#[derive(Args)]
pub struct MeasuredAt {
    /// The temperature at which the files were measured, in C if it has no unit; one value for all files, or one for
    /// each
    #[arg(long, value_name = "T,…", value_delimiter = ',', value_parser = quantity(Unit::Celsius), allow_hyphen_values = true)]
    pub temperature: Vec<f64>,
}

impl MeasurementFlags {
    /// Reads the files, and prints what was assumed about each.
    pub fn read(&self, files: &[PathBuf], temperatures: &[f64]) -> Result<Vec<Measurement>> {
        self.check_list_lengths(files.len(), temperatures)?;
        let mut measurements = Vec::new();
        for (index, file) in files.iter().enumerate() {
            let options = self.options_for_file(index, files.len(), temperatures);
            let measurement = Measurement::read(output::protect(file), &options)?;
            print_measurement_notes(&measurement);
            measurements.push(measurement);
        }
        Ok(measurements)
    }

    /// Refuses a list that has neither one value for all files nor one for each.
    fn check_list_lengths(&self, file_count: usize, temperatures: &[f64]) -> Result<()> {
        let mut lengths =
            vec![("bias", self.bias.len()), ("frequency", self.frequency.len()), ("temperature", temperatures.len())];
        // With one file, these lists have a value for each of its logs, and the reader checks their lengths.
        if file_count != 1 {
            lengths.push(("current", self.current.len()));
            lengths.push(("resistor", self.resistor.len()));
            lengths.push(("interval", self.interval.len()));
            lengths.push(("scan-rate", self.scan_rate.len()));
        }
        let of_logs = [&self.current, &self.resistor, &self.interval, &self.scan_rate];
        if file_count == 1 && of_logs.iter().copied().flatten().any(|entry| entry.0.is_none()) {
            refuse!("a value of a list is left blank, which only a list for several files may be");
        }
        for (flag, length) in lengths {
            if length > 1 && length != file_count {
                refuse!("--{flag} has {length} values for {file_count} files; give one for all, or one for each");
            }
        }
        Ok(())
    }

    fn options_for_file(&self, index: usize, file_count: usize, temperatures: &[f64]) -> ReadOptions {
        let for_file = |list: &[Entry]| list.get(index).or(list.first()).and_then(|entry| entry.0);
        let for_logs = |list: &[Entry]| match file_count {
            1 => Vec::from_iter(list.iter().filter_map(|entry| entry.0)),
            _ => Vec::from_iter(for_file(list)),
        };
        let mut options = self.table.options();
        options.bias = for_file(&self.bias);
        options.frequency = for_file(&self.frequency);
        options.temperature = temperatures.get(index).or(temperatures.first()).copied();
        options.current = for_logs(&self.current);
        options.resistor = for_logs(&self.resistor);
        options.interval = for_logs(&self.interval);
        options.scan_rate = for_logs(&self.scan_rate);
        options.wanted = self.wanted;
        options.sweep = self.sweep;
        options.current_sign = self.current_sign;
        options.imaginary_sign = self.imag_sign;
        options.load = self.load;
        options
    }
}

/// Prints the reader's notes, and the biases and the temperature that it found.
fn print_measurement_notes(measurement: &Measurement) {
    /// Temperatures are printed to 0.1 K, so a narrower range is shown as one value.
    const MIN_TEMPERATURE_RANGE: f64 = 0.1;

    let name = measurement.name();
    for note in measurement.notes() {
        print_labelled(note, &format!("{name}: {}", note.worded(as_flag)));
    }
    let biases = measurement.spectra().iter().filter_map(|spectrum| spectrum.bias);
    let biases = Vec::from_iter(biases.map(|bias| engineering(bias, "V")));
    if !biases.is_empty() {
        print_note(format!("{name}: bias {}", biases.join(", ")));
    }
    let (mut lowest, mut highest) = (f64::MAX, f64::MIN);
    for temperature in measurement.logs().iter().flat_map(|log| &log.temperatures) {
        lowest = temperature.min(lowest);
        highest = temperature.max(highest);
    }
    if highest - lowest >= MIN_TEMPERATURE_RANGE {
        print_note(format!("{name}: temperature from {lowest:.1} to {highest:.1} C"));
    } else if let Some(temperature) = measurement.temperature() {
        print_note(format!("{name}: temperature {temperature:.1} C"));
    }
}
