//! What a co-simulation found.

use crate::Mode;
use serde::Serialize;
use std::collections::BTreeMap;

/// The result of a `Cosim`. It displays as tables and a verdict.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Whether every check of every run passed.
    pub passed: bool,
    /// The cell's name.
    pub cell: String,
    /// The largest relative error that passes.
    pub limit: f64,
    /// The network's error, as `Model::error` gives it. The checks do not include it, since both sides use that network.
    pub network_error: f64,
    /// One for each deck, and for a cell with laws in temperature some more in the cold and the heat.
    pub runs: Vec<Run>,
    /// The results of the deck's `.meas` lines, by lower-case name. None for one that has no result.
    pub measurements: BTreeMap<String, Option<f64>>,
    /// For each of the `measurements`, how far the last refinement of the run moved it. None if that is not known, as in
    /// a run that was not refined.
    pub uncertainties: BTreeMap<String, Option<f64>>,
    /// What a run with `Cosim::fast_forward` adds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fast_forward: Option<FastForward>,
    /// What was assumed or left out.
    pub notes: Vec<String>,
    /// Whether a circuit was named. The figures of the built-in checks answer nobody's question.
    #[serde(skip)]
    pub(crate) has_named_circuit: bool,
}

/// What a fast-forwarded run cost, how far it may be off, and where its energy went.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct FastForward {
    /// The simulated time that ngspice ran in all passes, in s.
    pub simulated_time: f64,
    /// The estimated error of the cells' voltages, as a fraction of their swing.
    pub error: f64,
    /// How many jumps the reported pass made.
    pub jumps: u64,
    /// The energy that the deck's sources and the cells gave, in J.
    pub energy_in: f64,
    /// The energy that its loads and the cells took, in J.
    pub energy_out: f64,
    /// `energy_out` over `energy_in`, if both a source and a load can be told.
    pub efficiency: Option<f64>,
    /// How long the worst cell would last if it went on wearing as in this run, in s; for a cell with `[life]`.
    pub life: Option<f64>,
}

/// What the run of one deck found.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The circuit's name or file.
    pub name: String,
    /// Whether every check passed.
    pub passed: bool,
    /// What stood for the cell.
    pub mode: Mode,
    /// ngspice's version.
    pub ngspice: String,
    /// How many time points or frequencies ngspice accepted.
    pub points: u64,
    /// How many Newton iterations ngspice took.
    pub iterations: u64,
    /// The comparisons.
    pub checks: Vec<Check>,
    /// The figures of each instance of the cell, in a transient.
    pub figures: Vec<Figures>,
    /// The hold-up time in s, if the deck sets `TFAIL` and `VHOLD` and node `out` fell below `VHOLD`.
    pub hold_up_time: Option<f64>,
}

impl Run {
    pub(crate) fn judged(mut self, limit: f64) -> Self {
        for check in self.checks.iter_mut().filter(|check| check.compares_models()) {
            check.passed = check.relative_error <= limit;
        }
        Self { passed: self.checks.iter().all(|check| check.passed), ..self }
    }
}

/// One signal against its counterpart.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// What was compared, such as `x1 voltage` or `v(out)`. The check `resolution` shows whichever of the cells'
    /// charges, the probes and the measures the last refinement moved most.
    pub signal: String,
    /// `native` for the replay or the network's impedance, `live` for the closed loop, `finer` for a finer run.
    pub against: &'static str,
    /// The unit of `error` and `swing`.
    pub unit: &'static str,
    /// The largest difference.
    pub error: f64,
    /// How far the signal moved; against `native`, behind the inductance. For an impedance, |Z| where the error is worst.
    pub swing: f64,
    /// `error` over `swing`.
    pub relative_error: f64,
    /// Whether that is within the limit.
    pub passed: bool,
}

impl Check {
    pub(crate) const LIVE: &str = "live";
    pub(crate) const FINER: &str = "finer";
    pub(crate) const RESOLUTION: &str = "resolution";
    /// What follows a cell's path in the name of the check on its first voltage.
    pub(crate) const START: &str = " start";

    /// Whether it holds ngspice's cell against the native one, and not one run against another.
    pub(crate) fn compares_models(&self) -> bool {
        self.against != Self::FINER
    }

    pub(crate) fn is_in_closed_loop(&self) -> bool {
        self.against == Self::LIVE
    }

    pub(crate) fn new(signal: String, against: &'static str, unit: &'static str, error: f64, swing: f64) -> Self {
        Self {
            signal,
            against,
            unit,
            error,
            swing,
            relative_error: if error == 0.0 { 0.0 } else { error / swing },
            passed: false,
        }
    }
}

/// What a designer asks of one cell over a run.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// Its path, such as `x1` or `xpack.x2`.
    pub instance: String,
    /// The voltage at the end, in V.
    pub final_voltage: f64,
    /// The lowest voltage, in V.
    pub lowest_voltage: f64,
    /// The highest voltage, in V.
    pub highest_voltage: f64,
    /// The voltage's peak to peak within a switching period, less the drift, averaged over all periods; in V.
    pub voltage_ripple: Option<f64>,
    /// The current's peak to peak within a switching period, less the drift, averaged over all periods; in A.
    pub current_ripple: Option<f64>,
    /// The mean current into the cell, in A.
    pub mean_current: f64,
    /// The root mean square of the current, in A.
    pub rms_current: f64,
    /// The energy that went into the cell, in J.
    pub energy_in: f64,
    /// The energy that came out of the cell, in J.
    pub energy_out: f64,
    /// The energy that turned to heat in the cell, in J.
    pub loss: f64,
    /// The highest temperature in °C of a cell with `[thermal]`; of the first, in a bank of distinct cells.
    pub highest_temperature: Option<f64>,
}
