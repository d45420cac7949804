//! `fit`.

use super::cells::data_sheet_model;
use super::flags::{self, Destination, choice, positive};
use super::output::Output;
use super::reading::{BETWEEN, MeasuredAt, MeasurementFlags};
use super::{note, say};
use crate::error::Result;
use crate::summary::{quantity, table};
use clap::Args;
use scspice_cell::units::{Unit, engineering, percent, round_to_digits};
use scspice_cell::{Band, Cell, Diagnostic, refuse};
use scspice_fit::procedures::self_discharge::Findings;
use scspice_fit::{Between, Fitted, Kind, Objective, Options, Procedure};
use serde_json::json;
use std::path::PathBuf;

const KINDS: &[(&str, Kind)] = &[
    ("branches", Kind::Branches),
    ("ladder", Kind::Ladder),
    ("porous", Kind::Porous),
    ("relaxation", Kind::Relaxation),
    ("free", Kind::Free),
];
const PROCEDURES: &[(&str, Procedure)] = &[
    ("three-branch", Procedure::ThreeBranch),
    ("two-branch", Procedure::TwoBranch),
    ("self-discharge", Procedure::SelfDischarge),
];

type Limit = (String, [String; 2]);

fn fixed(text: &str) -> std::result::Result<Limit, Diagnostic> {
    match text.split_once('=') {
        Some((name, value)) if !value.trim().is_empty() => Ok((name.trim().into(), [value.into(), value.into()])),
        _ => refuse!("write it as NAME=VALUE, such as d=1"),
    }
}

fn bounded(text: &str) -> std::result::Result<Limit, Diagnostic> {
    let parts = text.split_once('=').and_then(|(name, range)| Some((name, range.split_once("..")?)));
    let Some((name, (low, high))) = parts else { refuse!("write it as NAME=LOW..HIGH, such as rs=1mOhm..20mOhm") };
    Ok((name.trim().into(), [low.trim().into(), high.trim().into()]))
}

#[derive(Args)]
pub struct Fit {
    /// Spectra and logs of one cell
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The model [default: try all, and rank them]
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
    #[arg(long, value_name = "LOW..HIGH")]
    band: Option<Band>,
    /// What is made least over a spectrum; funaki is the error of resistance and capacitance
    #[arg(long, default_value = "relative", value_parser = choice(&[("relative", Objective::Relative), ("funaki", Objective::ResistanceAndCapacitance)]))]
    objective: Objective,
    /// What a log's current does between rows
    #[arg(long, default_value = "auto", value_parser = choice(BETWEEN))]
    between_rows: Between,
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
    measurement: MeasurementFlags,
}

impl Fit {
    pub fn run(self) -> Result<()> {
        let measurements = self.measurement.read(&self.files, &self.measured_at.temperature)?;
        let mut base = self.cell.as_deref().map(flags::load).transpose()?;
        if let Some((capacitance, voltage)) = self.capacitance.zip(self.voltage) {
            note(
                "an open circuit shows no ESR, so the one of a time constant of 1 s stands in; edit it, or use --cell"
                    .into(),
            );
            base = Some(Cell::new("cell", voltage, data_sheet_model(capacitance, 1.0 / capacitance))?);
        }
        if self.procedure.is_some()
            && !self.refine
            && self.procedure != Some(Procedure::SelfDischarge)
            && self.fix.len() + self.bound.len() > 0
        {
            refuse!("a procedure as it is takes no --fix or --bound; add --refine");
        }
        let output = self.destination.open_beside(self.json)?;
        let options = Options {
            name: self.name.or(self.destination.cell_name()),
            rated_voltage: self.voltage,
            kind: self.kind,
            zarcs: self.zarcs.map(Into::into),
            branches: self.branches.map(Into::into),
            degree: self.degree.map(Into::into),
            band: self.band,
            objective: self.objective,
            between: self.between_rows,
            limits: [self.fix, self.bound].concat(),
            procedure: self.procedure,
            refine: self.refine,
            base,
        };
        let fitted = scspice_fit::fit(&measurements, &options)?;
        fitted.notes.iter().cloned().for_each(note);
        output.map(|output| output.finish_with(fitted.cell.to_toml())).transpose()?;
        if self.json {
            return Output::stdout().finish_with_json(&json!({
                "name": fitted.cell.name(), "kind": fitted.cell.model().core.kind(), "ranking": fitted.ranking, "parameters": fitted.estimates,
                "residuals": fitted.residuals, "self_discharge": fitted.self_discharge, "notes": fitted.notes, "cell_file": fitted.cell.to_toml(),
            }));
        }
        say(page(&fitted).trim_end());
        Ok(())
    }
}

fn section(title: &str, head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = [head.iter().map(|&text| text.to_owned()).collect()].into_iter().chain(rows).collect();
    if rows.len() == 1 { String::new() } else { format!("\n{title}\n{}", table(&rows)) }
}

fn page(fitted: &Fitted) -> String {
    let volts = |error: f64| engineering(round_to_digits(error, 3), "V");
    let ranking = fitted.ranking.iter().map(|own| {
        let errors: Vec<_> = own.spectrum_error.map(percent).into_iter().chain(own.log_error.map(volts)).collect();
        vec![own.model.clone(), own.unknowns.to_string(), errors.join(", "), format!("{:+.1}", own.criterion)]
    });
    let estimates = fitted.estimates.iter().map(|own| {
        let remark = if own.on_bound {
            "on its bound"
        } else if own.undetermined {
            "not determined"
        } else {
            ""
        };
        vec![
            own.name.clone(),
            quantity(own.value, own.unit),
            own.standard_error.map_or("-".into(), |error| quantity(round_to_digits(error, 2), own.unit)),
            remark.into(),
        ]
    });
    let residuals = fitted
        .residuals
        .iter()
        .map(|own| vec![own.file.clone(), if own.unit.is_empty() { percent(own.rms) } else { volts(own.rms) }]);
    [
        section("Candidates, best first", &["model", "unknowns", "rms error", "criterion"], ranking),
        fitted.self_discharge.iter().map(decays).collect(),
        section("Parameters, at the middle of the measured voltages", &["name", "value", "standard error"], estimates),
        section("Residuals", &["file", "rms error"], residuals),
    ]
    .concat()
}

fn decays(findings: &Findings) -> String {
    let decays = findings.decays.iter().map(|own| {
        let values = [
            (own.initial_voltage, "V"),
            (own.leakage_alone, "Ohm"),
            (own.diffusion, "V/s^0.5"),
            (own.leakage, "Ohm"),
            (own.redox_resistance, "Ohm"),
            (own.redox_capacitance, "F"),
        ];
        [own.file.clone(), format!("{:.0} C", own.temperature)]
            .into_iter()
            .chain(values.map(|(value, unit)| engineering(value, unit)))
            .collect()
    });
    let trends = findings.trends.iter().filter(|trend| trend.per_volt.or(trend.per_kelvin).is_some()).map(|trend| {
        let rate = |rate: Option<f64>| rate.map_or("-".into(), |rate| quantity(rate, ""));
        vec![
            trend.name.into(),
            format!("{} at {}, 25 C", quantity(trend.value, ""), engineering(trend.at_voltage, "V")),
            rate(trend.per_volt),
            rate(trend.per_kelvin),
        ]
    });
    section(
        "Each decay alone",
        &["file", "T", "U0", "leakage alone", "m of sqrt(t)", "leakage", "redox.r", "redox.c"],
        decays,
    ) + &section("Exponential laws across the decays", &["name", "value", "per volt of U0", "per kelvin"], trends)
}
