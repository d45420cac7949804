//! `read`, and the flags that override what a reader guesses.

use super::flags::{Destination, choice, positive, quantity};
use super::note;
use super::output::{self, Output};
use crate::error::Result;
use clap::Args;
use scspice_cell::units::{Unit, engineering};
use scspice_cell::{Diagnostic, refuse};
use scspice_fit::Between;
use scspice_measure::{Data, DateOrder, Measurement, Options, Quantity, Sign, Wanted};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

const SIGNS: &[(&str, Sign)] = &[("keep", Sign::Keep), ("flip", Sign::Flip)];
pub const BETWEEN: &[(&str, Between)] = &[
    ("auto", Between::Auto),
    ("linear", Between::Linear),
    ("backward", Between::Backward),
    ("forward", Between::Forward),
];

fn assignment(text: &str) -> std::result::Result<(Quantity, String), Diagnostic> {
    let Some((quantity, value)) = text.split_once('=') else {
        refuse!("write it as QUANTITY=VALUE, such as current=3 or current=mA")
    };
    Ok((quantity.trim().parse()?, value.trim().to_owned()))
}

#[derive(Args)]
#[command(next_help_heading = "Table")]
pub struct TableFlags {
    /// Columns by heading or number, such as time=1,voltage=Ewe/V. Quantities: frequency, real, imag, modulus, phase,
    /// time, voltage, current, power, temperature
    #[arg(long, value_name = "QUANTITY=COLUMN", value_delimiter = ',', value_parser = assignment)]
    columns: Vec<(Quantity, String)>,
    /// Columns' units, such as current=mA,time=min
    #[arg(long, value_name = "QUANTITY=UNIT", value_delimiter = ',', value_parser = assignment)]
    units: Vec<(Quantity, String)>,
    /// Between fields
    #[arg(long, value_parser = choice(&[("comma", ','), ("semicolon", ';'), ("tab", '\t'), ("space", ' '), ("bar", '|')]))]
    separator: Option<char>,
    /// The decimal mark
    #[arg(long, value_parser = choice(&[("point", '.'), ("comma", ',')]))]
    decimal: Option<char>,
    /// The text's encoding, such as windows-1251
    #[arg(long)]
    encoding: Option<String>,
    /// The order of day and month in dates
    #[arg(long, value_parser = choice(&[("dmy", DateOrder::DayFirst), ("mdy", DateOrder::MonthFirst)]))]
    date_order: Option<DateOrder>,
    /// Drop a last row that is cut off
    #[arg(long)]
    allow_truncated: bool,
}

impl TableFlags {
    pub fn options(&self) -> Options {
        let Self { separator, decimal, date_order, allow_truncated, .. } = *self;
        let (columns, units, encoding) = (self.columns.clone(), self.units.clone(), self.encoding.clone());
        Options { columns, units, separator, decimal, encoding, date_order, allow_truncated, ..Options::default() }
    }
}

#[derive(Args)]
#[command(next_help_heading = "Measurement")]
pub struct MeasurementFlags {
    /// What to take from the file; sine turns sampled sine waves into a spectrum
    #[arg(long = "as", value_name = "KIND", value_parser = choice(&[("spectrum", Wanted::Spectrum), ("log", Wanted::Log), ("sine", Wanted::Sine)]))]
    wanted: Option<Wanted>,
    /// A workbook's sheet, by name or number
    #[arg(long)]
    sheet: Option<String>,
    /// One sweep of several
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
    /// A log's constant current, 0 for an open circuit; one value for all files, or one for each
    #[arg(long, value_name = "I,…", value_delimiter = ',', value_parser = quantity(Unit::Ampere), allow_hyphen_values = true)]
    current: Vec<f64>,
    /// A sine record's frequency; one value for all files, or one for each
    #[arg(long, value_name = "F,…", value_delimiter = ',', value_parser = positive(Unit::Hertz))]
    frequency: Vec<f64>,
    #[command(flatten)]
    table: TableFlags,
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
        let lists = [
            ("bias", &self.bias[..]),
            ("current", &self.current),
            ("frequency", &self.frequency),
            ("temperature", temperatures),
        ];
        if let Some((flag, list)) = lists.iter().find(|(_, list)| list.len() > 1 && list.len() != files.len()) {
            refuse!("--{flag} has {} values for {} files; give one for all, or one for each", list.len(), files.len());
        }
        let Self { wanted, sweep, current_sign, imag_sign: imaginary_sign, .. } = *self;
        let read = |(k, file): (usize, &PathBuf)| {
            let [bias, current, frequency, temperature] = lists.map(|(_, list)| list.get(k).or(list.first()).copied());
            let sheet = self.sheet.clone();
            let options = Options {
                wanted,
                sweep,
                current_sign,
                imaginary_sign,
                sheet,
                bias,
                current,
                frequency,
                temperature,
                ..self.table.options()
            };
            let measurement = scspice_measure::read(output::protect(file), &options)?;
            let biases = spectra(&measurement)
                .iter()
                .filter_map(|spectrum| spectrum.bias)
                .map(|bias| engineering(bias, "V"))
                .collect::<Vec<_>>();
            let stated = [
                (!biases.is_empty()).then(|| format!("bias {}", biases.join(", "))),
                measurement.temperature.map(|t| format!("temperature {t:.1} C")),
            ];
            measurement
                .notes
                .iter()
                .cloned()
                .chain(stated.into_iter().flatten())
                .for_each(|text| note(format!("{}: {text}", measurement.name)));
            Ok(measurement)
        };
        files.iter().enumerate().map(read).collect()
    }
}

fn spectra(measurement: &Measurement) -> &[scspice_measure::Spectrum] {
    if let Data::Spectra(spectra) = &measurement.data { spectra } else { &[] }
}

#[derive(Args)]
pub struct Read {
    /// Text or xlsx. Several spectra or sine records are written one after the other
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
        let sweeps: Vec<_> = measurements.iter().flat_map(spectra).collect();
        let (header, rows): (_, Vec<[f64; 3]>) = match &measurements[..] {
            [Measurement { data: Data::Log(log), .. }] => {
                ("time,voltage,current", log.samples.iter().map(|s| [s.time, s.voltage, s.current]).collect())
            }
            all if all.iter().any(|one| spectra(one).is_empty()) => refuse!("logs are read one at a time"),
            _ => (
                "frequency,real,imag",
                sweeps
                    .iter()
                    .flat_map(|sweep| &sweep.points)
                    .map(|p| [p.frequency, p.impedance.re, p.impedance.im])
                    .collect(),
            ),
        };
        if let Some(mut output) = self.destination.open_beside(self.json)? {
            writeln!(output, "{header}")?;
            rows.iter().try_for_each(|row| output.row(row))?;
            output.finish()?;
        }
        if !self.json {
            return Ok(());
        }
        Output::stdout().finish_with_json(&json!({
            "kind": if sweeps.is_empty() { "log" } else { "spectrum" }, "rows": rows.len(),
            "sweeps": sweeps.iter().map(|sweep| json!({ "rows": sweep.points.len(), "bias": sweep.bias })).collect::<Vec<_>>(),
            "temperature": measurements[0].temperature, "rated_voltage": measurements[0].rated_voltage,
            "notes": measurements.iter().flat_map(|one| &one.notes).collect::<Vec<_>>(),
        }))
    }
}
