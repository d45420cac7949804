//! A fit's candidates, parameters and residuals.

use crate::{Fit, FittedFigure, LogDrive, SelfDischarge};
use scspice_common::table::aligned;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_report::tables::quantity;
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
        if !estimate.measured {
            let remark = format!("{} stands in", quantity(round_to_digits(estimate.value, 2), estimate.unit));
            return vec![estimate.name.clone(), "not measured".into(), "-".into(), remark];
        }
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
    let residuals = fitted.residuals.scores.iter().map(|score| vec![score.name.clone(), score.in_words(score.rms)]);
    let figures = [("capacitance", &fitted.capacitance, "F"), ("ESR", &fitted.esr, "Ohm")];
    let figures = figures.into_iter().filter_map(|(name, figure, unit)| Some(figure_row(name, figure.as_ref()?, unit)));
    let scores_a_current = fitted.residuals.scores.iter().any(|score| score.drive == Some(LogDrive::Voltage));
    let footnote = "  An error of the current counts here in volts: times the log's swing, over its peak current.\n";
    [
        section(
            "Candidates, best first: the criterion is the error, with a penalty for each unknown that is free",
            &["model", "unknowns", "rms error", "criterion"],
            ranking,
        ),
        if scores_a_current && !fitted.ranking.is_empty() { footnote.into() } else { String::new() },
        fitted.self_discharge.iter().map(decays).collect(),
        section("Parameters, at the middle of the measured voltages", &["name", "value", "standard error"], estimates),
        section("Residuals", &["file", "rms error"], residuals),
        section("The model beside the data alone", &["figure", "model", "standard error", "data", ""], figures),
    ]
    .concat()
}

fn figure_row(name: &str, figure: &FittedFigure, unit: &str) -> Vec<String> {
    let rounded =
        |value: Option<f64>, digits| value.map_or("-".into(), |value| quantity(round_to_digits(value, digits), unit));
    let (model, method) =
        if figure.measured { (quantity(figure.value, unit), &figure.method[..]) } else { ("not measured".into(), "") };
    let remark =
        if figure.agrees { method.into() } else { format!("DISAGREES; {method}").trim_end_matches("; ").into() };
    vec![name.into(), model, rounded(figure.standard_error, 2), rounded(figure.direct, 3), remark]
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
