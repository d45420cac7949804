//! Results as JSON. The command line prints these objects, and Python makes attributes of their keys.

use scspice_api::{Finding, Fit, Score};
use serde_json::{Value, json};

/// A cell's error against one measurement, without the curves.
pub fn score(score: &Score) -> Value {
    json!({
        "file": score.name,
        "rms": score.rms,
        "unit": score.unit(),
        "largest": score.largest,
        "threshold": score.threshold,
        "fitted": score.was_fitted,
        "start": score.start,
        "drive": score.drive,
        "current_offset": score.current_offset,
        "tests_esr": score.tests_esr,
    })
}

/// A fit's ranking, parameters and residuals, without its notes and its cell file.
pub fn fit(fit: &Fit) -> Value {
    json!({
        "name": fit.cell.name(),
        "kind": fit.cell.kind(),
        "capacitance": fit.capacitance,
        "esr": fit.esr,
        "current_offset": fit.residuals.current_offset(),
        "ranking": fit.ranking,
        "parameters": fit.parameters,
        "correlations": fit.correlations,
        "residuals": Vec::from_iter(fit.residuals.scores.iter().map(score)),
        "prior_effects": fit.prior_effects,
        "self_discharge": fit.self_discharge,
    })
}

/// One problem that a check found in a netlist, with its file and line.
pub fn finding(Finding { file, line, severity, rule, message, .. }: &Finding) -> Value {
    json!({ "file": file, "line": line, "severity": severity.to_string(), "rule": rule, "message": message })
}
