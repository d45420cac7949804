//! `fit`.

use crate::choices::{MODEL_KINDS, OBJECTIVES, PROCEDURES};
use crate::failure::{Result, refuse};
use crate::flags::{Band, Destination, choice, positive};
use crate::json;
use crate::measurement_flags::{LogFlags, MeasuredAt, MeasurementFlags};
use crate::messages::{note_texts, print_line, print_notes};
use crate::output::{self, Output};
use crate::progress::with_progress;
use clap::Args;
use scspice_api::units::Unit;
use scspice_api::{Cell, FitOptions, Measurement, ModelFamily, Objective, ParameterLimit, Procedure};
use std::path::PathBuf;

/// Parses the `NAME=VALUE` of `--fix`.
fn parse_fix(text: &str) -> Result<ParameterLimit> {
    match text.split_once('=') {
        Some((name, value)) if !value.trim().is_empty() => Ok(ParameterLimit::fixed(name.trim(), value)),
        _ => refuse!("write it as NAME=VALUE, such as d=1"),
    }
}

/// Parses the `NAME=LOW..HIGH` of `--bound`.
fn parse_bound(text: &str) -> Result<ParameterLimit> {
    let parts = text.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
    let Some((name, (low, high))) = parts else { refuse!("write it as NAME=LOW..HIGH, such as rs=1mOhm..20mOhm") };
    Ok(ParameterLimit::between(name.trim(), Some(low.trim()), Some(high.trim())))
}

#[derive(Args)]
pub struct Fit {
    /// Measurements of one cell: impedance spectra, and logs of voltage and current
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The kind of model to fit; free is a capacitor behind as many parallel R and C as the data needs [default: try
    /// all, and rank them]
    #[arg(long, value_parser = choice(MODEL_KINDS))]
    kind: Option<ModelFamily>,
    /// The number of ZARCs in series; each draws one arc in a Nyquist plot [default: none with --kind, else as the data
    /// needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=6))]
    zarcs: Option<u8>,
    /// The number of parallel R-C branches, or of a ladder's stages [default: as the data needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=12))]
    branches: Option<u8>,
    /// The degree of the polynomials by which values follow the voltage; 0 makes them constant [default: as the data
    /// needs]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=5))]
    degree: Option<u8>,
    /// Fit only the points of each spectrum between these frequencies
    #[arg(long, value_name = "LOW..HIGH", value_parser = scspice_api::units::band)]
    band: Option<Band>,
    /// The error that is minimised over a spectrum: relative is that of the impedance, and funaki those of its
    /// resistance and capacitance
    #[arg(long, default_value = "relative", value_parser = choice(OBJECTIVES))]
    objective: Objective,
    /// Fix a parameter at a value, such as d=1 or 'zarcs[0].tau=1ms'; `show` prints the names
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_fix)]
    fix: Vec<ParameterLimit>,
    /// Keep a parameter between two values, such as rs=1mOhm..20mOhm; either one may be left out
    #[arg(long, value_name = "NAME=LOW..HIGH", value_parser = parse_bound)]
    bound: Vec<ParameterLimit>,
    /// Find the parameters by a published procedure, and not by the usual search
    #[arg(long, value_parser = choice(PROCEDURES), conflicts_with_all = ["kind", "zarcs", "branches"])]
    procedure: Option<Procedure>,
    /// Improve the result of --procedure by a least-squares fit
    #[arg(long, requires = "procedure")]
    refine: bool,
    /// For a log of an open circuit: the cell file to which its self-discharge is added
    #[arg(long, value_name = "CELL")]
    cell: Option<PathBuf>,
    /// For a log of an open circuit: the cell's capacitance, if you have no cell file for --cell
    #[arg(long, value_name = "C", value_parser = positive(Unit::Farad), conflicts_with = "cell")]
    capacitance: Option<f64>,
    /// The rated voltage [default: as a file states it, else a usual one, or the highest in the logs if they stay far
    /// below that]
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
        let options = self.options()?;
        let output = self.destination.open_unless_json(self.json)?;
        let fit = with_progress("fitting", &options.progress, || scspice_api::fit(&measurements, &options))?;
        print_notes(&fit.notes);
        if let Some(output) = output {
            output.finish_with(fit.cell.to_toml())?;
        }
        if self.json {
            let read_warnings = measurements.iter().flat_map(Measurement::notes).filter(|note| note.is_warning());
            let mut summary = json::fit(&fit);
            summary["notes"] = note_texts(read_warnings.chain(&fit.notes)).into();
            summary["cell_file"] = fit.cell.to_toml().into();
            return Output::stdout().finish_with_json(&summary);
        }
        print_line(format_args!("\n{fit}"));
        Ok(())
    }

    fn options(&self) -> Result<FitOptions> {
        let mut options = FitOptions::default();
        if let Some(path) = &self.cell {
            options.cell = Some(Cell::load(output::protect(path))?);
        }
        options.treatment = self.logs.treatment(self.band);
        options.name = self.name.clone().or(self.destination.cell_name());
        options.rated_voltage = self.voltage;
        options.kind = self.kind;
        options.objective = self.objective;
        options.capacitance = self.capacitance;
        options.zarcs = self.zarcs.map(Into::into);
        options.branches = self.branches.map(Into::into);
        options.degree = self.degree.map(Into::into);
        options.limits = self.fix.iter().chain(&self.bound).cloned().collect();
        options.procedure = self.procedure;
        options.refine = self.refine;
        Ok(options)
    }
}
