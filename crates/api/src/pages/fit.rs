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
    let residuals = fitted.residuals.scores.iter().map(|own| vec![own.name.clone(), tables::error(own, own.rms)]);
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
