//! `read`.

use crate::failure::{Result, refuse};
use crate::flags::Destination;
use crate::measurement_flags::{MeasuredAt, MeasurementFlags};
use crate::messages::note_texts;
use crate::output::Output;
use clap::Args;
use scspice_api::Measurement;
use serde_json::json;
use std::io::Write;
use std::path::PathBuf;

#[derive(Args)]
pub struct Read {
    /// Measurement files in text, xlsx, xls or ods. Several spectra or logs are written one after the other
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print a summary as JSON; the CSV is then written only if -o names a file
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
        let spectra: Vec<_> = measurements.iter().flat_map(Measurement::spectra).collect();
        let logs: Vec<_> = measurements.iter().flat_map(Measurement::logs).collect();
        if !logs.is_empty() && measurements.len() > 1 {
            refuse!("logs are read one file at a time");
        }
        let header = if logs.is_empty() { "frequency,real,imag" } else { "time,voltage,current" };
        let points = spectra.iter().flat_map(|spectrum| &spectrum.points);
        let samples = logs.iter().flat_map(|log| &log.samples);
        let rows = points
            .map(|point| [point.frequency, point.impedance.re, point.impedance.im])
            .chain(samples.map(|sample| [sample.time, sample.voltage, sample.current]));
        if let Some(mut output) = self.destination.open_unless_json(self.json)? {
            writeln!(output, "{header}")?;
            for row in rows.clone() {
                output.row(&row)?;
            }
            output.finish()?;
        }
        if !self.json {
            return Ok(());
        }
        let spectrum_entries =
            spectra.iter().map(|spectrum| json!({ "rows": spectrum.points.len(), "bias": spectrum.bias }));
        let log_entries = logs.iter().map(|log| json!({ "rows": log.samples.len() }));
        Output::stdout().finish_with_json(&json!({
            "kind": if spectra.is_empty() { "log" } else { "spectrum" },
            "rows": rows.count(),
            "sweeps": Vec::from_iter(spectrum_entries),
            "logs": Vec::from_iter(log_entries),
            "temperature": measurements[0].temperature(),
            "rated_voltage": measurements[0].rated_voltage(),
            "notes": note_texts(measurements.iter().flat_map(Measurement::notes)),
        }))
    }
}
