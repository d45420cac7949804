//! `compare` and `report`.

use super::failure::Result;
use super::flags::{self, Band, Destination, NetworkFlags};
use super::output::{self, Output};
use super::reading::{LogFlags, MeasuredAt, MeasurementFlags};
use super::{Passed, say, tell};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Curves, Options, Remedy, Score, Verdict};
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct Compare {
    /// A cell file or a built-in name
    cell: PathBuf,
    /// A spectrum or a log
    file: PathBuf,
    /// Use only this part of a spectrum
    #[arg(long, value_name = "LOW..HIGH", value_parser = scspice_api::units::band)]
    band: Option<Band>,
    /// Also draw it
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
    /// Print the scores as JSON; the rows then go only to -o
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
        comparison.notes.iter().for_each(tell);
        let scores = &comparison.scores;
        if let Some(plot) = Output::optional(&self.plot)? {
            plot.finish_with(comparison.svg()?)?;
        }
        if !self.json {
            say(&comparison);
        }
        if let Some(output) = self.destination.open_beside(self.json)? {
            write_rows(output, scores)?;
        }
        if !self.json {
            return Ok(());
        }
        let is_log = scores.iter().any(Score::is_log);
        Output::stdout().finish_with_json(&json!({
            "cell": cell.name(),
            "kind": if is_log { "log" } else { "spectrum" },
            "unit": if is_log { "V" } else { "" },
            "rms": comparison.rms(),
            "largest": comparison.largest(),
            "iec": scores.first().and_then(|score| score.standard),
            "model_iec": scores.first().and_then(|score| score.model_standard),
            "scores": scores.iter().map(super::json::score).collect::<Vec<_>>(),
            "notes": super::worded(measurements[0].notes().iter().chain(&comparison.notes)),
        }))
    }
}

fn write_rows(mut output: Output, scores: &[Score]) -> Result<()> {
    match scores.iter().any(Score::is_log) {
        true => writeln!(output, "time,voltage,current,model_voltage")?,
        false => writeln!(output, "frequency,real,imag,model_real,model_imag")?,
    }
    for score in scores {
        match &score.curves {
            Curves::Log { measured, model, .. } => {
                for (row, &voltage) in measured.iter().zip(model) {
                    output.row(&[row.time, row.voltage, row.current, voltage])?;
                }
            }
            Curves::Spectrum { measured, model, .. } => {
                for (point, z) in measured.iter().zip(model) {
                    output.row(&[point.frequency, point.impedance.re, point.impedance.im, z.re, z.im])?;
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
    /// Spectra and logs to overlay
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The measurements' temperature; one value for all files, or one for each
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
        let model = self.network.model(&cell, Options::default())?;
        let report = model.report(&measurements, &self.logs.treatment(None))?;
        // Here `--temperature` holds the cell, and the measurement's has another flag.
        let spell = |remedy: &Remedy| match remedy.option {
            "temperature" => "--measured-at".into(),
            _ => super::flag(remedy),
        };
        report.notes.iter().for_each(|note| super::tell_as(note, note.worded(spell)));
        output.finish_with(report.html)?;
        Ok(report.verdict != Verdict::Fail)
    }
}
