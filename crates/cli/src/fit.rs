//! `fit`.

use super::choices::{KINDS, OBJECTIVES, PROCEDURES};
use super::failure::{Result, refuse};
use super::flags::{Band, Destination, choice, positive};
use super::output::{self, Output};
use super::reading::{LogFlags, MeasuredAt, MeasurementFlags};
use super::watch::watched;
use super::{json, say, tell, worded};
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, FitOptions, Kind, Limit, Objective, Procedure};
use std::path::PathBuf;

fn fixed(text: &str) -> Result<Limit> {
    match text.split_once('=') {
        Some((name, value)) if !value.trim().is_empty() => Ok(Limit::fixed(name.trim(), value)),
        _ => refuse!("write it as NAME=VALUE, such as d=1"),
    }
}

fn bounded(text: &str) -> Result<Limit> {
    let parts = text.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
    let Some((name, (low, high))) = parts else { refuse!("write it as NAME=LOW..HIGH, such as rs=1mOhm..20mOhm") };
    Ok(Limit::between(name.trim(), Some(low.trim()), Some(high.trim())))
}

#[derive(Args)]
pub struct Fit {
    /// Spectra and logs of one cell
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The model; free is a chain of R‖C, written as ZARCs with d = 1 [default: try all, and rank them]
    #[arg(long, value_parser = choice(KINDS))]
    kind: Option<Kind>,
    /// ZARCs in series [default: none with --kind, else as the data needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=6))]
    zarcs: Option<u8>,
    /// Branches or ladder stages [default: as the data needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=12))]
    branches: Option<u8>,
    /// The degree of laws in voltage [default: as the data needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=5))]
    degree: Option<u8>,
    /// Use only this part of each spectrum
    #[arg(long, value_name = "LOW..HIGH", value_parser = scspice_api::units::band)]
    band: Option<Band>,
    /// What is made least over a spectrum; funaki is the error of resistance and capacitance
    #[arg(long, default_value = "relative", value_parser = choice(OBJECTIVES))]
    objective: Objective,
    /// Hold a parameter, such as d=1 or 'zarcs[0].tau=1ms'
    #[arg(long, value_name = "NAME=VALUE", value_parser = fixed)]
    fix: Vec<Limit>,
    /// Bound a parameter; either end may be left out
    #[arg(long, value_name = "NAME=LOW..HIGH", value_parser = bounded)]
    bound: Vec<Limit>,
    /// Use a paper's own procedure, as it is
    #[arg(long, value_parser = choice(PROCEDURES), conflicts_with_all = ["kind", "zarcs", "branches"])]
    procedure: Option<Procedure>,
    /// Take the procedure's result as the start of a least-squares fit
    #[arg(long, requires = "procedure")]
    refine: bool,
    /// The cell whose self-discharge an open-circuit log shows
    #[arg(long, value_name = "CELL")]
    cell: Option<PathBuf>,
    /// In place of --cell: its capacitance
    #[arg(long, value_name = "C", value_parser = positive(Unit::Farad), requires = "voltage", conflicts_with = "cell")]
    capacitance: Option<f64>,
    /// The rated voltage [default: as a file states it, else the nearest usual one]
    #[arg(long, value_name = "V", value_parser = positive(Unit::Volt))]
    voltage: Option<f64>,
    /// The cell's and the subcircuit's name [default: that of the output file, else of the first measurement]
    #[arg(long)]
    name: Option<String>,
    /// Print the summary as JSON, with the cell file in it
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
}

impl Fit {
    pub fn run(self) -> Result<()> {
        let measurements = self.measurement.read(&self.files, &self.measured_at.temperature)?;
        let cell = self.cell.as_deref().map(|path| Cell::load(output::protect(path))).transpose()?;
        let output = self.destination.open_beside(self.json)?;
        let mut options = FitOptions::default();
        (options.cell, options.treatment) = (cell, self.logs.treatment(self.band));
        (options.name, options.rated_voltage) = (self.name.or(self.destination.cell_name()), self.voltage);
        (options.kind, options.objective, options.capacitance) = (self.kind, self.objective, self.capacitance);
        [options.zarcs, options.branches, options.degree] =
            [self.zarcs, self.branches, self.degree].map(|own| own.map(Into::into));
        (options.limits, options.procedure, options.refine) =
            ([self.fix, self.bound].concat(), self.procedure, self.refine);
        let fit = watched("fitting", &options.progress, || scspice_api::fit(&measurements, &options))?;
        fit.notes.iter().for_each(tell);
        output.map(|output| output.finish_with(fit.cell.to_toml())).transpose()?;
        if self.json {
            let doubts = measurements.iter().flat_map(|own| own.notes()).filter(|note| note.is_warning());
            let mut summary = json::fit(&fit);
            summary["notes"] = worded(doubts.chain(&fit.notes)).into();
            summary["cell_file"] = fit.cell.to_toml().into();
            return Output::stdout().finish_with_json(&summary);
        }
        say(format_args!("\n{fit}"));
        Ok(())
    }
}
