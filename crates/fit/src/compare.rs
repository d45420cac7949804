//! A cell against measurements.

use crate::dataset::{DISTINCT_TEMPERATURES, Dataset, PreparedLog, PreparedSpectrum};
use crate::features::{LEAKAGE_WATCH, watch};
use crate::iec::{Standard, standard};
use crate::networks::ReferenceNetwork;
use crate::options::{Objective, Treatment};
use crate::problem::FitTarget;
use crate::record::binning::Observation;
use crate::record::preconditioning::{InitialState, Opening};
use crate::record::simulation::history_voltage;
use crate::template::Template;
use crate::trial::{MUCH_BETTER, StoppingRule, Trial};
use scspice_cell::provenance::Measured;
use scspice_cell::{Band, Cell, Complex64};
use scspice_common::threads::pooled;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_common::{Diagnostic, Note, Progress, refuse};
use scspice_measure::{Measurement, Point, Sample};
use std::sync::Arc;

/// A match is poor beyond this root mean square error: relative for a spectrum, and of the rating for a log.
const POOR_SPECTRUM: f64 = 0.05;
const POOR_LOG: f64 = 0.01;
const START_EFFORT: StoppingRule = StoppingRule { most_steps: 20, tolerance: 1e-4 };

/// Measured values with the model's beside them.
#[derive(Clone, Debug)]
pub enum Curves {
    /// Impedance against frequency.
    #[non_exhaustive]
    Spectrum {
        /// In V.
        bias: f64,
        /// In the file's order.
        measured: Vec<Point>,
        /// One for each of those, in Ω.
        model: Vec<Complex64>,
    },
    /// Voltage against time.
    #[non_exhaustive]
    Log {
        /// The rows that were used.
        measured: Vec<Sample>,
        /// One for each of those, in V.
        model: Vec<f64>,
        /// How long after the first row the errors begin to count, in s: a load needs a moment to reach its current.
        scored_from: f64,
    },
}

/// A cell against one spectrum or log.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Score {
    /// The file, and which of its sweeps or logs.
    pub name: String,
    /// The root mean square error: relative for a spectrum, in V for a log.
    pub rms: f64,
    /// The largest error, in the same measure.
    pub largest: f64,
    /// The `rms` beyond which the match is poor.
    pub threshold: f64,
    /// In °C; the middle of a log's.
    pub temperature: f64,
    /// Whether the cell was fitted to this measurement; None if the cell does not record what it was fitted to.
    pub was_fitted: Option<bool>,
    /// How a log was taken to start.
    pub start: Option<Opening>,
    /// False for a log whose current never changes, which any ESR meets as well.
    pub tests_esr: bool,
    /// The standard figures of a constant-current discharge, as measured.
    pub standard: Option<Standard>,
    /// The same of the model.
    pub model_standard: Option<Standard>,
    /// The values themselves.
    pub curves: Curves,
}

impl Score {
    /// Whether it is of a log and not a spectrum.
    pub fn is_log(&self) -> bool {
        matches!(self.curves, Curves::Log { .. })
    }

    /// Whether the error is beyond the threshold.
    pub fn is_poor(&self) -> bool {
        self.rms > self.threshold
    }
}

/// One score for each spectrum, then one for each log, and what was assumed or fitted away. Of a log only the start is
/// fitted, as a fit would.
pub fn compare(
    cell: &Cell,
    measurements: &[&Measurement],
    treatment: &Treatment,
) -> Result<(Vec<Score>, Vec<Note>), Diagnostic> {
    // The middle of what the cell was fitted on, or of its rating.
    let usual_bias = cell.coverage.overall.voltage.map_or(cell.rated_voltage() / 2.0, |[low, high]| (low + high) / 2.0);
    let data = Dataset::new(measurements, treatment)?.rated(cell.rated_voltage(), usual_bias);
    let mut notes = Vec::new();
    for sweep in &data.sweeps {
        if sweep.measured.is_empty() {
            refuse!("{} has no point in the band", sweep.name);
        }
        if sweep.stated_bias.is_none() && cell.follows_voltage() {
            let text = format!("{} states no bias, so {} is assumed", sweep.name, engineering(usual_bias, "V"));
            notes.push(Note::new(text).remedy("bias", "", "gives it"));
        }
    }
    for measurement in measurements.iter().filter(|own| own.temperature.is_none() && cell.follows_temperature()) {
        notes.push(assumed_temperature(&measurement.name));
    }
    for trace in data.traces.iter().filter(|own| cell.model().leakage.is_none() && watch(&own.record) > LEAKAGE_WATCH) {
        notes.push(Note::new(format!(
            "{} is long enough to show self-discharge, and the cell has no leakage",
            trace.name
        )));
    }
    let rated_voltage = measurements.iter().find_map(|own| own.rated_voltage).unwrap_or(cell.rated_voltage());
    let scores = pooled(|| scores(cell, &data, &[], rated_voltage, &mut notes))?;
    Ok((scores, notes))
}

pub(crate) fn assumed_temperature(name: &str) -> Note {
    Note::new(format!("{name} states no temperature, so 25 C is assumed")).remedy("temperature", "", "gives it")
}

/// `chosen` has the beginnings that a fit has found, for as many of the first logs. The standard figures are those of
/// a part with the `rated_voltage`.
pub(crate) fn scores(
    cell: &Cell,
    data: &Dataset,
    chosen: &[InitialState],
    rated_voltage: f64,
    notes: &mut Vec<Note>,
) -> Result<Vec<Score>, Diagnostic> {
    let mut scores: Vec<Score> = data.sweeps.iter().map(|sweep| of_sweep(cell, sweep)).collect();
    let networks = ReferenceNetwork::for_logs(cell, data, full_band(data), 0.0)?;
    if let Some(error) = networks.iter().find_map(|own| own.shortfall) {
        let text = format!(
            "the cell is hard to make a network of, so a log's error includes up to {} of that",
            percent(error)
        );
        notes.push(Note::warning(text));
    }
    for (k, (trace, faithful)) in data.traces.iter().zip(&networks).enumerate() {
        let goal =
            FitTarget::new(data.part(Vec::new(), vec![Arc::clone(trace)]), Objective::Relative, &Progress::default());
        let (beginning, settled_error) = beginning(cell, &goal, faithful, chosen.get(k));
        let score =
            of_trace(cell, trace, faithful, &beginning, rated_voltage).map_err(|error| error.about(&trace.name))?;
        let about_start = start_note(trace, faithful, &beginning, settled_error);
        let own = about_start.into_iter().chain(offset_note(trace, &score)).chain(temperature_note(cell, trace));
        notes.extend(own.map(|note| note.about(&trace.name)));
        scores.push(score);
    }
    Ok(scores)
}

/// From well before the longest log, or its history, to the closest two rows.
fn full_band(data: &Dataset) -> Band {
    let (usual, sketch) = (Band::default(), crate::networks::band(data));
    let intervals = data.records().flat_map(|record| (1..record.samples.len()).map(|row| record.interval(row)));
    let high = (3.0 / intervals.fold(f64::MAX, f64::min)).min(usual.high()).max(sketch.high());
    Band::new(sketch.low(), high).unwrap_or(usual)
}

/// Root mean square and largest.
fn errors(errors: impl Iterator<Item = f64>) -> (f64, f64) {
    let (sum, count, largest) =
        errors.fold((0.0, 0.0, 0f64), |(sum, count, largest), e| (sum + e * e, count + 1.0, largest.max(e.abs())));
    ((sum / count).sqrt(), largest)
}

fn was_fitted(cell: &Cell, measured: &Measured) -> Option<bool> {
    let known = &cell.coverage.measurements;
    let is_recorded = !known.is_empty() || cell.coverage == Default::default();
    is_recorded.then(|| known.iter().any(|own| own.digest == measured.digest))
}

fn of_sweep(cell: &Cell, sweep: &PreparedSpectrum) -> Score {
    let values = cell.small_signal(sweep.bias, sweep.temperature());
    let model: Vec<_> =
        sweep.measured.iter().map(|point| values.impedance(std::f64::consts::TAU * point.frequency)).collect();
    let (rms, largest) = errors(model.iter().zip(&sweep.measured).map(|(z, point)| (z / point.impedance - 1.0).norm()));
    Score {
        name: sweep.name.clone(),
        rms,
        largest,
        threshold: POOR_SPECTRUM,
        temperature: sweep.temperature(),
        was_fitted: was_fitted(cell, &sweep.coverage()),
        start: None,
        tests_esr: true,
        standard: None,
        model_standard: None,
        curves: Curves::Spectrum { bias: sweep.bias, measured: sweep.measured.clone(), model },
    }
}

/// The start of the goal's one log, and the error in V of the assumed start if another was taken.
fn beginning(
    cell: &Cell,
    goal: &FitTarget,
    faithful: &ReferenceNetwork,
    chosen: Option<&InitialState>,
) -> (InitialState, Option<f64>) {
    let (openings, networks) = (&goal.data.traces[0].openings, std::slice::from_ref(faithful));
    let fitted = |opening: Opening| {
        let mut trial = Trial::new(Template::of(cell), &[opening]);
        if let Some(known) = chosen.filter(|known| known.opening == opening) {
            trial.beginnings[0] = known.clone();
        }
        let rounds = if opening == Opening::Free { 4 } else { 1 };
        let round = |trial: Trial, _| trial.descend(goal, START_EFFORT).calibrate_by(goal, networks);
        (0..rounds).fold(trial.calibrate_by(goal, networks), round)
    };
    let mut assumed = fitted(openings[0]);
    let is_taken = |other: &Trial| match chosen {
        Some(known) => known.opening != openings[0],
        None => other.mean_square.logs < MUCH_BETTER * assumed.mean_square.logs,
    };
    match openings.get(1).map(|&opening| fitted(opening)).filter(is_taken) {
        Some(mut other) => (other.beginnings.remove(0), Some(assumed.mean_square.logs.sqrt() * cell.rated_voltage())),
        None => (assumed.beginnings.remove(0), None),
    }
}

fn of_trace(
    cell: &Cell,
    trace: &PreparedLog,
    faithful: &ReferenceNetwork,
    beginning: &InitialState,
    rated_voltage: f64,
) -> Result<Score, Diagnostic> {
    let (record, count) = (&trace.record, trace.record.samples.len());
    let legs = (1..count).flat_map(|row| record.legs_to(row, Some((row, 1.0))));
    let opening = (0..record.opening_rows).map(|row| Observation {
        voltage: record.samples[row].voltage,
        rows: usize::from(row == 0 || record.is_scored(row)),
    });
    let model = match faithful.bench(trace, beginning).voltages(legs, &opening.collect::<Vec<_>>(), count) {
        Ok(model) => model,
        Err(error) if beginning.opening == Opening::History => {
            refuse!("the history and the log cannot be run: {error}")
        }
        Err(_) => refuse!("the log's current drives the cell's voltage beyond what can be computed"),
    };
    let scored = (0..count).filter(|&row| record.is_scored(row));
    let (rms, largest) = errors(scored.map(|row| model[row] - record.samples[row].voltage));
    let as_logged = |(row, sample): (usize, &Sample)| Sample {
        time: sample.time + record.origin,
        current: if record.is_held(row) { f64::NAN } else { sample.current },
        ..*sample
    };
    let measured: Vec<Sample> = record.samples.iter().enumerate().map(as_logged).collect();
    let modelled: Vec<Sample> = measured.iter().zip(&model).map(|(row, &voltage)| Sample { voltage, ..*row }).collect();
    Ok(Score {
        name: trace.name.clone(),
        rms,
        largest,
        threshold: POOR_LOG * cell.rated_voltage(),
        temperature: trace.temperature(),
        was_fitted: was_fitted(cell, &trace.coverage()),
        start: Some(beginning.opening),
        tests_esr: record.has_a_change_of_current(),
        standard: standard(&measured, rated_voltage),
        model_standard: standard(&modelled, rated_voltage),
        curves: Curves::Log { measured, model, scored_from: record.samples[record.first_scored].time },
    })
}

fn volts(voltage: f64) -> String {
    engineering(round_to_digits(voltage, 3), "V")
}

fn start_note(
    trace: &PreparedLog,
    faithful: &ReferenceNetwork,
    beginning: &InitialState,
    settled_error: Option<f64>,
) -> Option<Note> {
    let record = &trace.record;
    let drift = record.opening_drift().map(|drift| format!("its opening rest is still relaxing, by {}", volts(drift)));
    let text = match (beginning.opening, drift) {
        (Opening::Settled, drift) => {
            let note = Note::new(format!("{}, and it is taken as settled all the same", drift?));
            return Some(note.remedy("start", "free", "fits the cell's state at the start"));
        }
        (Opening::Cycling, _) => "it is taken as cut from steady cycling, and not as settled".to_owned(),
        (Opening::Free, Some(drift)) => format!("{drift}, so the cell's state at the start is fitted"),
        (Opening::Free, None) => "the cell's state at the start is fitted".to_owned(),
        (Opening::History, _) => {
            let (reached, first) = (faithful.bench(trace, beginning).first_voltage().ok()?, record.samples[0].voltage);
            let text = format!(
                "the history takes the cell from {} to {}, and it is then moved by {} to meet the log's start",
                volts(history_voltage(&trace.history, &faithful.cell)),
                volts(reached),
                volts(first - reached)
            );
            return Some(if (first - reached).abs() > 0.1 * record.swing() {
                Note::warning(text)
            } else {
                Note::new(text)
            });
        }
    };
    Some(match settled_error {
        Some(error) => Note::new(format!("{text}; from a settled start the error would be {} rms", volts(error)))
            .remedy("start", "settled", "insists on that"),
        None => Note::new(text),
    })
}

fn offset_note(trace: &PreparedLog, score: &Score) -> Option<Note> {
    let text = "it starts under load, so an offset was fitted to its first rows";
    match (trace.record.opening_rest(), score.tests_esr) {
        (0, true) => Some(Note::new(text)),
        (0, false) => Some(Note::warning(format!("{text}; its current never changes, so the ESR was not tested"))),
        _ => None,
    }
}

fn temperature_note(cell: &Cell, trace: &PreparedLog) -> Option<Note> {
    let [low, high] = trace.record.temperatures();
    let runs = format!("its temperature runs from {low:.1} to {high:.1} C");
    (high - low > DISTINCT_TEMPERATURES).then(|| match cell.follows_temperature() {
        true => Note::new(format!("{runs}, and the cell follows it")),
        false => {
            Note::warning(format!("{runs}, and the cell has no law in temperature, so it holds for a mixture of these"))
        }
    })
}
