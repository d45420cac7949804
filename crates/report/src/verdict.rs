//! What a report concludes, and against which threshold.

use crate::LibraryCheck;
use scspice_cell::caveats;
use scspice_common::units::percent;
use scspice_common::{ErrorKind, Result};
use scspice_fit::Score;
use scspice_network::Model;
use scspice_plot::shortened;

/// The conclusion of a [`Report`](crate::Report).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// Everything was checked, and is within its threshold.
    Pass,
    /// A measurement is missed, or something could not be checked.
    Caution,
    /// The library fails in ngspice, or disagrees with the native solver.
    Fail,
}

pub fn verdict(model: &Model, check: &Result<LibraryCheck>, scores: &[Score]) -> (Verdict, &'static str) {
    match check {
        Ok(check) if !check.passed => (Verdict::Fail, "FAIL: ngspice and the native solver disagree"),
        Err(error) if error.kind() != ErrorKind::SimulatorMissing => {
            (Verdict::Fail, "FAIL: ngspice could not run the library")
        }
        _ if scores.iter().any(Score::is_poor) => (Verdict::Caution, "CAUTION: the model is far from a measurement"),
        _ if leaves_esr_untested(scores) => (Verdict::Caution, "CAUTION: the ESR was not tested"),
        _ if caveats::not_measured(&model.whole_cell()).is_some() => {
            (Verdict::Caution, "CAUTION: the model has a value that was not measured")
        }
        _ if model.error() > model.request().tolerance => {
            (Verdict::Caution, "CAUTION: the network is outside its tolerance")
        }
        Err(_) => (Verdict::Caution, "NOT VERIFIED: ngspice is missing"),
        Ok(_) if scores.is_empty() => (Verdict::Pass, "PASS: the library behaves as the model does"),
        Ok(_) => (Verdict::Pass, "PASS: the model meets the measurements, and the library behaves as the model does"),
    }
}

fn leaves_esr_untested(scores: &[Score]) -> bool {
    !scores.is_empty() && scores.iter().all(|score| !score.tests_esr)
}

/// The measurements first, then the network, then ngspice.
pub fn reasons(model: &Model, check: &Result<LibraryCheck>, scores: &[Score]) -> Vec<String> {
    let mut reasons = Vec::new();
    for (was_fitted, role) in
        [(Some(false), "that it predicts"), (Some(true), "that it was fitted to"), (None, "shown")]
    {
        for (is_log, what) in [(false, "spectra"), (true, "logs")] {
            let matching = scores.iter().filter(|score| score.is_log() == is_log && score.was_fitted == was_fitted);
            reasons
                .extend(matching.max_by(|a, b| (a.rms / a.threshold).total_cmp(&(b.rms / b.threshold))).map(|worst| {
                let [error, threshold] = [worst.rms, worst.threshold].map(|value| worst.in_words(value));
                let name = shortened(&worst.name, 60);
                format!(
                    "The model meets the {what} {role} to {error} rms at worst ({name}); the threshold is {threshold}."
                )
            }));
        }
    }
    if scores.is_empty() {
        reasons.push(
            "No measurement was given, so this page does not show how well the model follows a real part.".into(),
        );
    } else if leaves_esr_untested(scores) {
        reasons.push(
            "No log has a change of current, so the initial voltage was fitted in place of the ESR's drop.".into(),
        );
    } else if scores.iter().all(|score| score.was_fitted == Some(true)) {
        reasons.push("It was fitted to every measurement here, so none of them tests a prediction.".into());
    }
    reasons.extend(caveats::coverage(&model.whole_cell()));
    reasons.extend(caveats::not_measured(&model.whole_cell()));
    let article = if model.is_exact() { "an" } else { "a" };
    let tolerance = percent(model.request().tolerance);
    reasons.push(format!("The library is {article} {}; the tolerance is {tolerance}.", model.describe_accuracy()));
    reasons.push(match check {
        Ok(check) => {
            let (worst, limit) = (percent(check.worst_error), percent(check.limit));
            format!(
                "In ngspice it differs from the native solver by at most {worst} of the swing; the limit is {limit}."
            )
        }
        Err(error) => format!("It was not checked in ngspice: {error}."),
    });
    reasons
}
