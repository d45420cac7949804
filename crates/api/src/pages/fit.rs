//! A fit's candidates, parameters and residuals.

use crate::{Fit, SelfDischarge};
use scspice_common::table::aligned;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_report::tables::{self, quantity};
use std::fmt;

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(page(self).trim())
    }
}

fn section(title: &str, head: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let rows: Vec<_> = [head.iter().map(|&text| text.to_owned()).collect()].into_iter().chain(rows).collect();
    if rows.len() == 1 { String::new() } else { format!("\n{title}\n{}", aligned(&rows)) }
}

fn page(fitted: &Fit) -> String {
    let volts = |error: f64| engineering(round_to_digits(error, 3), "V");
    let ranking = fitted.ranking.iter().map(|candidate| {
        let errors: Vec<_> =
            candidate.spectrum_error.map(percent).into_iter().chain(candidate.log_error.map(volts)).collect();
        let unknowns = if candidate.held == 0 {
            candidate.unknowns.to_string()
        } else {
            format!("{}, {} held", candidate.unknowns, candidate.held)
        };
        vec![candidate.model.clone(), unknowns, errors.join(", "), format!("{:+.1}", candidate.criterion)]
    });
    let estimates = fitted.parameters.iter().map(|estimate| {
        let remark = if estimate.on_bound {
            "on its bound"
        } else if estimate.undetermined {
            "not determined"
        } else {
            ""
        };
        vec![
            estimate.name.clone(),
            quantity(estimate.value, estimate.unit),
            estimate.standard_error.map_or("-".into(), |error| quantity(round_to_digits(error, 2), estimate.unit)),
            remark.into(),
        ]
    });
    let residuals =
        fitted.residuals.scores.iter().map(|score| vec![score.name.clone(), tables::error(score, score.rms)]);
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
    let decays = findings.decays.iter().map(|decay| {
        let values = [
            (decay.initial_voltage, "V"),
            (decay.leakage_alone, "Ohm"),
            (decay.diffusion, "V/s^0.5"),
            (decay.leakage, "Ohm"),
            (decay.redox_resistance, "Ohm"),
            (decay.redox_capacitance, "F"),
        ];
        [decay.file.clone(), format!("{:.0} C", decay.temperature)]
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
