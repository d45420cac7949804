//! Results as JSON, alike on the command line and in Python.

use scspice_api::{Finding, Fit, Score};
use serde_json::{Value, json};

pub fn score(score: &Score) -> Value {
    json!({
        "file": score.name,
        "rms": score.rms,
        "unit": if score.is_log() { "V" } else { "" },
        "largest": score.largest,
        "threshold": score.threshold,
        "fitted": score.was_fitted,
        "start": score.start,
        "tests_esr": score.tests_esr,
    })
}

pub fn fit(fit: &Fit) -> Value {
    json!({
        "name": fit.cell.name(),
        "kind": fit.cell.kind(),
        "ranking": fit.ranking,
        "parameters": fit.parameters,
        "correlations": fit.correlations,
        "residuals": Vec::from_iter(fit.residuals.scores.iter().map(score)),
        "prior_effects": fit.prior_effects,
        "self_discharge": fit.self_discharge,
    })
}

pub fn finding(Finding { file, line, severity, rule, message, .. }: &Finding) -> Value {
    json!({ "file": file, "line": line, "severity": severity.to_string(), "rule": rule, "message": message })
}
