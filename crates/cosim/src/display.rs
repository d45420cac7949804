//! A co-simulation's checks, figures, measures and verdict.

use crate::{Check, FastForward, Figures, Outcome, Run};
use scspice_common::table::aligned;
use scspice_common::text;
use scspice_common::units::{duration, engineering, percent, plain, round_to_digits};
use std::fmt;

/// The head of the table of [`check_rows`].
pub const CHECK_HEAD: [&str; 7] = ["run", "signal", "against", "largest error", "swing", "relative", ""];
const FIGURES_HEAD: [&str; 8] =
    ["cell", "final", "ripple", "current ripple", "RMS current", "energy in", "energy out", "loss"];

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&aligned(&[vec![CHECK_HEAD.map(String::from)], check_rows(self)].concat()))?;
        for run in self.runs.iter().filter(|run| self.has_named_circuit && !run.figures.is_empty()) {
            let rows = [FIGURES_HEAD.map(String::from)].into_iter().chain(run.figures.iter().map(figures_row));
            write!(f, "\n{}", aligned(&Vec::from_iter(rows)))?;
            if let Some(time) = run.hold_up_time {
                writeln!(f, "\n  hold-up time: {}", engineering(time, "s"))?;
            }
        }
        if let Some(fast_forward) = &self.fast_forward {
            write!(f, "\n{}", fast_forward_table(fast_forward))?;
        }
        if !self.measurements.is_empty() {
            write!(f, "\n{}", self.measures_table())?;
        }
        write!(f, "\n{}", self.verdict())
    }
}

impl Outcome {
    fn measures_table(&self) -> String {
        let shown = |number: Option<f64>, digits| number.map(|number| plain(round_to_digits(number, digits)));
        let is_refined = self.uncertainties.values().any(Option::is_some);
        let mut rows = vec![["measure", "value", if is_refined { "moved by" } else { "" }].map(String::from)];
        for (name, &value) in &self.measurements {
            let moved = shown(self.uncertainties.get(name).copied().flatten(), 2).unwrap_or_default();
            rows.push([text::excerpt(name), shown(value, 7).unwrap_or("no result".into()), moved]);
        }
        aligned(&rows)
    }

    fn verdict(&self) -> String {
        let failed = || self.runs.iter().flat_map(|run| &run.checks).filter(|check| !check.passed);
        let (version, limit) = (self.runs.first().map_or("", |run| &run.ngspice), percent(self.limit));
        if let Some(fast_forward) = self.fast_forward.as_ref().filter(|_| self.passed) {
            let error = percent(round_to_digits(fast_forward.error, 2));
            return format!("PASS: fast-forwarded with ngspice {version}, to an estimated {error} of the swing");
        }
        let (verdict, agrees) = match (self.passed, self.fast_forward.is_none() && failed().any(Check::compares_models))
        {
            (true, _) => ("PASS", "agree"),
            (false, true) => ("FAIL", "do not agree"),
            (false, false) => return "FAIL: the circuit is not resolved, so its results may be far off".into(),
        };
        format!(
            "{verdict}: ngspice {version} and the native solver {agrees} on {} within {limit} of the swing",
            self.cell
        )
    }
}

fn fast_forward_table(run: &FastForward) -> String {
    let rows = [
        ("simulated in ngspice", Some(engineering(run.simulated_time, "s"))),
        ("jumps", Some(run.jumps.to_string())),
        ("energy from sources", run.efficiency.map(|_| engineering(run.energy_in, "J"))),
        ("energy to loads", run.efficiency.map(|_| engineering(run.energy_out, "J"))),
        ("efficiency", run.efficiency.map(percent)),
        ("life at this wear", run.life.map(duration)),
    ];
    aligned(&Vec::from_iter(rows.into_iter().filter_map(|(name, value)| Some([name.to_owned(), value?]))))
}

fn figures_row(figures: &Figures) -> [String; 8] {
    let ripple = |value: Option<f64>, unit| value.map_or("-".into(), |value| engineering(value, unit));
    [
        figures.instance.clone(),
        engineering(figures.final_voltage, "V"),
        ripple(figures.voltage_ripple, "V"),
        ripple(figures.current_ripple, "A"),
        engineering(figures.rms_current, "A"),
        engineering(figures.energy_in, "J"),
        engineering(figures.energy_out, "J"),
        engineering(figures.loss, "J"),
    ]
}

/// One row for each check of a co-simulation.
pub fn check_rows(outcome: &Outcome) -> Vec<[String; 7]> {
    outcome.runs.iter().flat_map(|run| run.checks.iter().map(|check| check_row(run, check))).collect()
}

fn check_row(run: &Run, check: &Check) -> [String; 7] {
    let shown =
        |value| if check.unit.is_empty() { plain(round_to_digits(value, 4)) } else { engineering(value, check.unit) };
    let [error, swing] = [round_to_digits(check.error, 2), check.swing].map(shown);
    let relative = if check.relative_error < 1e-6 {
        "< 0.0001 %".into()
    } else {
        percent(round_to_digits(check.relative_error, 2))
    };
    let verdict = if check.passed { "pass" } else { "FAIL" };
    [run.name.clone(), check.signal.clone(), check.against.into(), error, swing, relative, verdict.into()]
}
