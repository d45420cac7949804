//! `compare` and `report`.

use super::flags::{self, Destination, NetworkFlags, choice};
use super::output::{self, Output};
use super::reading::{BETWEEN, MeasuredAt, MeasurementFlags};
use super::{Passed, note, say};
use crate::error::Result;
use crate::plot::charts::{self, Trace};
use crate::plot::{self, Plot, Stroke};
use crate::report::{
    self,
    scores::{self, Against, Score},
};
use clap::Args;
use scspice_cell::units::{Unit, engineering};
use scspice_cell::{Band, Cell};
use scspice_fit::Between;
use scspice_fit::compare::{self, Iec, within};
use scspice_measure::Sample;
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
    #[arg(long, value_name = "LOW..HIGH")]
    band: Option<Band>,
    /// What a log's current does between rows
    #[arg(long, default_value = "auto", value_parser = choice(BETWEEN))]
    between_rows: Between,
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
    measurement: MeasurementFlags,
}

impl Compare {
    pub fn run(self) -> Result<()> {
        let cell = flags::load(&self.cell)?;
        let measurement = &self.measurement.read(std::slice::from_ref(&self.file), &self.measured_at.temperature)?[0];
        let scores = scores::score(&cell, measurement, self.band, self.between_rows, &mut note)?;
        let rated = measurement.rated_voltage.unwrap_or(cell.rated_voltage());
        let [measured, modelled] = scores.first().map_or([None; 2], |score| iec(score, rated));
        if let Some(plot) = Output::optional(&self.plot)? {
            plot.finish_with(plot::sheet(
                &scores.iter().take(4).flat_map(|score| plots(&cell, score)).collect::<Vec<_>>(),
            )?)?;
        }
        for score in scores.iter().filter(|_| !self.json) {
            let [rms, largest] = score.errors();
            say(format_args!("{}: rms error {rms}, largest {largest}", score.name));
        }
        for (what, own) in [("measured", measured), ("model", modelled)]
            .into_iter()
            .filter_map(|(what, own)| Some((what, own?)))
            .filter(|_| !self.json)
        {
            let esr = own.esr.map_or("unknown".into(), |esr| engineering(esr, "Ohm"));
            say(format_args!("IEC 62391-1, {what}: capacitance {}, ESR {esr}", engineering(own.capacitance, "F")));
        }
        if let Some(output) = self.destination.open_beside(self.json)? {
            write_rows(output, &scores)?;
        }
        if !self.json {
            return Ok(());
        }
        let (count, is_log) = (scores.len() as f64, scores.iter().any(Score::is_log));
        Output::stdout().finish_with_json(&json!({
            "cell": cell.name(), "kind": if is_log { "log" } else { "spectrum" }, "unit": if is_log { "V" } else { "" },
            "rms": (scores.iter().map(|score| score.rms().powi(2)).sum::<f64>() / count).sqrt(),
            "largest": scores.iter().map(|score| score.measures()[1]).fold(0.0, f64::max), "iec": measured, "model_iec": modelled,
        }))
    }
}

/// The standard's figures of the measured discharge, and of the model's.
fn iec(score: &Score, rated_voltage: f64) -> [Option<Iec>; 2] {
    let Against::Log(comparison) = &score.against else { return [None; 2] };
    let modelled: Vec<Sample> = comparison
        .measured
        .iter()
        .zip(&comparison.model)
        .map(|(sample, &voltage)| Sample { voltage, ..*sample })
        .collect();
    [&comparison.measured, &modelled].map(|samples| compare::iec(samples, rated_voltage))
}

fn write_rows(mut output: Output, scores: &[Score]) -> Result<()> {
    let is_log = scores.iter().any(Score::is_log);
    writeln!(
        output,
        "{}",
        if is_log { "time,voltage,current,model_voltage" } else { "frequency,real,imag,model_real,model_imag" }
    )?;
    for score in scores {
        match &score.against {
            Against::Log(own) => own
                .measured
                .iter()
                .zip(&own.model)
                .try_for_each(|(s, &model)| output.row(&[s.time, s.voltage, s.current, model])),
            Against::Spectrum(own, _) => own
                .measured
                .iter()
                .zip(&own.model)
                .try_for_each(|(p, z)| output.row(&[p.frequency, p.impedance.re, p.impedance.im, z.re, z.im])),
        }?;
    }
    output.finish()
}

fn plots(cell: &Cell, score: &Score) -> Vec<Plot> {
    let (comparison, bias) = match &score.against {
        Against::Log(comparison) => return charts::log(&score.name, comparison),
        Against::Spectrum(comparison, bias) => (comparison, *bias),
    };
    let points = within(&comparison.measured, None);
    let band = Band::new(points[0].frequency, points[points.len() - 1].frequency).unwrap_or_default();
    let model = Trace::of("model", Stroke::Solid, 1, &band.frequencies(24), |frequency| {
        cell.impedance(frequency, bias, score.temperature)
    });
    let mut plots = charts::spectra(&[
        model,
        Trace { label: charts::shortened(&score.name, 40), stroke: Stroke::Markers, colour: 0, points },
    ]);
    plots.push(charts::spectrum_residuals([("", 0, comparison)]));
    plots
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
    measurement: MeasurementFlags,
}

impl Report {
    pub fn run(self) -> Result<Passed> {
        output::clean_up_on_interrupt();
        let cell = flags::load(&self.cell)?;
        let measurements = self.measurement.read(&self.files, &self.measured_at)?;
        let output = self.destination.open()?;
        let model = self.network.model(&cell, self.network.temperature.of(&cell), None)?;
        let mut scores = Vec::new();
        for measurement in &measurements {
            scores.extend(scores::score(&model.whole_cell(), measurement, None, Between::Auto, &mut note)?);
        }
        let (page, passed) = report::render(&model, &scores, &mut note)?;
        output.finish_with(page)?;
        Ok(passed)
    }
}
