//! `compare` and `report`.

use crate::failure::{Passed, Result};
use crate::flags::{self, Band, Destination, NetworkFlags};
use crate::measurement_flags::{LogFlags, MeasuredAt, MeasurementFlags};
use crate::messages::{as_flag, note_texts, print_labelled, print_line, print_notes};
use crate::output::{self, Output};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, Comparison, Curves, Form, LogDrive, Measurement, Options, Remedy, Score, Verdict};
use serde_json::{Value, json};
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct Compare {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// A measured impedance spectrum, or a log of voltage and current
    file: PathBuf,
    /// Compare only the points of a spectrum between these frequencies
    #[arg(long, value_name = "LOW..HIGH", value_parser = scspice_api::units::band)]
    band: Option<Band>,
    /// Also plot the result in this SVG file
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print the errors as JSON; the CSV is then written only if -o names a file
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    measured_at: MeasuredAt,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    measurement: MeasurementFlags,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let cell = self.condition.load(&self.cell)?;
        let measurements = self.measurement.read(std::slice::from_ref(&self.file), &self.measured_at.temperature)?;
        let comparison = cell.compare(&measurements, &self.logs.treatment(self.band))?;
        print_notes(&comparison.notes);
        if let Some(plot) = Output::optional(&self.plot)? {
            plot.finish_with(comparison.svg()?)?;
        }
        if !self.json {
            print_line(&comparison);
        }
        if let Some(output) = self.destination.open_unless_json(self.json)? {
            write_rows(output, &comparison.scores)?;
        }
        if self.json {
            Output::stdout().finish_with_json(&json_summary(&cell, &measurements[0], &comparison))?;
        }
        Ok(())
    }
}

fn json_summary(cell: &Cell, measurement: &Measurement, comparison: &Comparison) -> Value {
    let scores = &comparison.scores;
    let is_log = scores.iter().any(Score::is_log);
    json!({
        "cell": cell.name(),
        "kind": if is_log { "log" } else { "spectrum" },
        "unit": scores.first().map(Score::unit),
        "current_offset": comparison.current_offset(),
        "rms": comparison.rms(),
        "largest": comparison.largest(),
        "iec": scores.first().and_then(|score| score.standard),
        "model_iec": scores.first().and_then(|score| score.model_standard),
        "scores": scores.iter().map(crate::json::score).collect::<Vec<_>>(),
        "notes": note_texts(measurement.notes().iter().chain(&comparison.notes)),
    })
}

/// Writes the measured rows as CSV, with the model's values beside them.
fn write_rows(mut output: Output, scores: &[Score]) -> Result<()> {
    let has_currents = scores.iter().any(|score| score.drive == Some(LogDrive::Voltage));
    if has_currents {
        writeln!(output, "time,voltage,current,model_voltage,model_current")?;
    } else if scores.iter().any(Score::is_log) {
        writeln!(output, "time,voltage,current,model_voltage")?;
    } else {
        writeln!(output, "frequency,real,imag,model_real,model_imag")?;
    }
    for score in scores {
        match &score.curves {
            Curves::Log { measured, model, model_current, .. } => {
                for (row, (sample, &model_voltage)) in measured.iter().zip(model).enumerate() {
                    let mut values = vec![sample.time, sample.voltage, sample.current, model_voltage];
                    if has_currents {
                        values.push(model_current.get(row).copied().unwrap_or(f64::NAN));
                    }
                    output.row(&values)?;
                }
            }
            Curves::Spectrum { measured, model, .. } => {
                for (point, model_z) in measured.iter().zip(model) {
                    output.row(&[point.frequency, point.impedance.re, point.impedance.im, model_z.re, model_z.im])?;
                }
            }
        }
    }
    output.finish()
}

#[derive(Args)]
pub struct Report {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// Measured spectra and logs, which the report plots beside the model
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The temperature at which the files were measured; one value for all files, or one for each
    #[arg(long, value_name = "T,…", value_delimiter = ',', value_parser = flags::quantity(Unit::Celsius), allow_hyphen_values = true)]
    measured_at: Vec<f64>,
    #[command(flatten)]
    destination: Destination,
    #[command(flatten)]
    network: NetworkFlags,
    #[command(flatten)]
    logs: LogFlags,
    #[command(flatten)]
    measurement: MeasurementFlags,
    #[command(flatten)]
    condition: flags::ConditionFlags,
}

impl Report {
    pub fn run(self) -> Result<Passed> {
        output::clean_up_on_interrupt();
        let cell = self.condition.load(&self.cell)?;
        let measurements = self.measurement.read(&self.files, &self.measured_at)?;
        let output = self.destination.open()?;
        let model = self.network.model(&cell, Options::default(), Form::Grounded)?;
        let report = model.report(&measurements, &self.logs.treatment(None))?;
        for note in &report.notes {
            print_labelled(note, &note.worded(as_report_flag));
        }
        output.finish_with(report.html)?;
        Ok(report.verdict != Verdict::Fail)
    }
}

/// In `report`, `--temperature` is that of the cell, so a measurement's temperature has another flag.
fn as_report_flag(remedy: &Remedy) -> String {
    if remedy.option == "temperature" { "--measured-at".into() } else { as_flag(remedy) }
}
