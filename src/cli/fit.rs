//! `fit`.

use super::compare::score_json;
use super::flags::{Destination, choice, positive};
use super::output::{self, Output};
use super::reading::{LogFlags, MeasuredAt, MeasurementFlags};
use super::watch::watched;
use super::{say, tell, worded};
use crate::error::Result;
use crate::summary::{self, quantity, table};
use crate::{Cell, FitOptions, Kind, Limit, Objective, Procedure, SelfDischarge};
use clap::Args;
use scspice_cell::units::{Unit, engineering, percent, round_to_digits};
use scspice_cell::{Band, Diagnostic, refuse};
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

fn fixed(text: &str) -> std::result::Result<Limit, Diagnostic> {
    match text.split_once('=') {
        Some((name, value)) if !value.trim().is_empty() => Ok(Limit::fixed(name.trim(), value)),
        _ => refuse!("write it as NAME=VALUE, such as d=1"),
    }
}

fn bounded(text: &str) -> std::result::Result<Limit, Diagnostic> {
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
    #[arg(long, value_name = "LOW..HIGH")]
    band: Option<Band>,
    /// What is made least over a spectrum; funaki is the error of resistance and capacitance
    #[arg(long, default_value = "relative", value_parser = choice(&[("relative", Objective::Relative), ("funaki", Objective::ResistanceAndCapacitance)]))]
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
        let mut options = FitOptions { cell, treatment: self.logs.treatment(self.band), ..FitOptions::default() };
        (options.name, options.rated_voltage) = (self.name.or(self.destination.cell_name()), self.voltage);
        (options.kind, options.objective, options.capacitance) = (self.kind, self.objective, self.capacitance);
        [options.zarcs, options.branches, options.degree] =
            [self.zarcs, self.branches, self.degree].map(|own| own.map(Into::into));
        (options.limits, options.procedure, options.refine) =
            ([self.fix, self.bound].concat(), self.procedure, self.refine);
        let fit = watched("fitting", &options.progress, || crate::fit(&measurements, &options))?;
        fit.notes.iter().for_each(tell);
        output.map(|output| output.finish_with(fit.cell.to_toml())).transpose()?;
        if self.json {
            let doubts = measurements.iter().flat_map(|own| own.notes()).filter(|note| note.is_warning());
            return Output::stdout().finish_with_json(&json!({
                "name": fit.cell.name(),
                "kind": fit.cell.kind(),
                "ranking": fit.ranking,
                "parameters": fit.parameters,
                "correlations": fit.correlations,
                "residuals": fit.residuals.scores.iter().map(score_json).collect::<Vec<_>>(),
                "prior_effects": fit.prior_effects,
                "self_discharge": fit.self_discharge,
                "notes": worded(doubts.chain(&fit.notes)),
                "cell_file": fit.cell.to_toml(),
            }));
        }
        say(page(&fit).trim_end());
        Ok(())
    }
}

fn section(title: &str, head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = [head.iter().map(|&text| text.to_owned()).collect()].into_iter().chain(rows).collect();
    if rows.len() == 1 { String::new() } else { format!("\n{title}\n{}", table(&rows)) }
}

fn page(fitted: &crate::Fit) -> String {
    let volts = |error: f64| engineering(round_to_digits(error, 3), "V");
    let ranking = fitted.ranking.iter().map(|own| {
        let errors: Vec<_> = own.spectrum_error.map(percent).into_iter().chain(own.log_error.map(volts)).collect();
        let unknowns =
            if own.held == 0 { own.unknowns.to_string() } else { format!("{}, {} held", own.unknowns, own.held) };
        vec![own.model.clone(), unknowns, errors.join(", "), format!("{:+.1}", own.criterion)]
    });
    let estimates = fitted.parameters.iter().map(|own| {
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
    let residuals = fitted.residuals.scores.iter().map(|own| vec![own.name.clone(), summary::error(own, own.rms)]);
    [
        section(
            "Candidates, best first: the criterion weighs the error against the unknowns that no prior holds",
            &["model", "unknowns", "rms error", "criterion"],
            ranking,
        ),
        fitted.self_discharge.iter().map(decays).collect(),
        section("Parameters, at the middle of the measured voltages", &["name", "value", "standard error"], estimates),
        section("Residuals", &["file", "rms error"], residuals),
    ]
    .concat()
}

fn decays(findings: &SelfDischarge) -> String {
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
