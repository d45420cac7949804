//! A cell against measurements.

use crate::dataset::{Dataset, MIN_TEMPERATURE_SPREAD, PreparedLog, PreparedSpectrum};
use crate::features::{MIN_LEAKAGE_TIME, leakage_time};
use crate::iec::{IecFigures, iec_figures};
use crate::networks::ReferenceNetwork;
use crate::offset_search;
use crate::options::{Objective, Treatment};
use crate::problem::FitTarget;
use crate::record::binning::Observation;
use crate::record::initial_state::{InitialState, InitialStateKind};
use crate::record::segment::Contribution;
use crate::record::{LogDrive, Record};
use crate::simulation::voltage_before_history;
use crate::template::Template;
use crate::trial::{MUCH_BETTER, StoppingRule, Trial};
use scspice_cell::provenance::MeasurementRecord;
use scspice_cell::{Band, Cell, Complex64};
use scspice_common::threads::in_thread_pool;
use scspice_common::units::{engineering, percent, round_to_digits};
use scspice_common::{Diagnostic, Note, Progress, refuse};
use scspice_measure::{Measurement, Point, Sample};
use scspice_network::synthesis::Request;
use std::sync::Arc;

/// A spectrum's match is poor beyond this root mean square relative error.
const POOR_SPECTRUM: f64 = 0.05;
/// The match of a log's voltage is poor beyond the lesser of these shares of the rating and of the log's swing.
const POOR_SHARE_OF_RATING: f64 = 0.01;
const POOR_SHARE_OF_SWING: f64 = 0.015;
/// The match of a log's current is poor beyond this share of its root mean square.
const POOR_SHARE_OF_CURRENT: f64 = 0.05;
/// No match is poor within this many times the noise of the rows.
const NOISE_ALLOWANCE: f64 = 2.0;
const INITIAL_STATE_RULE: StoppingRule = StoppingRule { max_steps: 20, tolerance: 1e-4 };

/// Measured values with the model's beside them.
#[derive(Clone, Debug)]
pub enum Curves {
    /// Impedance against frequency.
    #[non_exhaustive]
    Spectrum {
        /// The DC bias, in V.
        bias: f64,
        /// The measured points, in the file's order.
        measured: Vec<Point>,
        /// The model's impedance at each measured point, in Ω.
        model: Vec<Complex64>,
    },
    /// Voltage against time.
    #[non_exhaustive]
    Log {
        /// The rows that were used.
        measured: Vec<Sample>,
        /// The model's voltage at each row, in V. For a log that is scored on its current, this is the voltage that
        /// the logged current would give.
        model: Vec<f64>,
        /// The model's current at each row under the logged voltage, in A, if the log is scored on that. Else empty.
        model_current: Vec<f64>,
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
    /// The root mean square error: relative for a spectrum, and for a log in its [`Score::unit`].
    pub rms: f64,
    /// The largest error, in the same measure.
    pub largest: f64,
    /// The `rms` beyond which the match is poor.
    pub threshold: f64,
    /// The measurement's temperature in °C; for a log, the middle of its range.
    pub temperature: f64,
    /// Whether the cell was fitted to this measurement; None if the cell does not record what it was fitted to.
    pub was_fitted: Option<bool>,
    /// How a log was taken to start.
    pub start: Option<InitialStateKind>,
    /// What the model was given of a log.
    pub drive: Option<LogDrive>,
    /// What a log's current sensor reads too much, in A, if that was found or stated. It is taken off every row.
    pub current_offset: Option<f64>,
    /// False for a log whose current never changes, which any ESR meets as well.
    pub tests_esr: bool,
    /// The standard figures of a constant-current discharge, as measured.
    pub standard: Option<IecFigures>,
    /// The standard figures of the model's discharge.
    pub model_standard: Option<IecFigures>,
    /// The measured values with the model's beside them.
    pub curves: Curves,
}

impl Score {
    /// Whether it is of a log and not a spectrum.
    pub fn is_log(&self) -> bool {
        matches!(self.curves, Curves::Log { .. })
    }

    /// The unit of the errors: none for a spectrum, A for a log that is replayed by its voltage, and V for any other.
    pub fn unit(&self) -> &'static str {
        match self.drive {
            None => "",
            Some(LogDrive::Voltage) => "A",
            Some(LogDrive::Current | LogDrive::Resistor) => "V",
        }
    }

    /// One of the score's errors, with its unit.
    #[doc(hidden)]
    pub fn in_words(&self, error: f64) -> String {
        if self.is_log() { engineering(round_to_digits(error, 3), self.unit()) } else { percent(error) }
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
    let find_offset = |log: &PreparedLog| in_thread_pool(|| offset_search::find(log, &Progress::default()));
    let data = Dataset::new(measurements, treatment, find_offset)?.with_rating(cell.rated_voltage(), usual_bias);
    let mut notes = Vec::new();
    for spectrum in &data.spectra {
        if spectrum.measured.is_empty() {
            refuse!("{} has no point in the band", spectrum.name);
        }
        if spectrum.stated_bias.is_none() && cell.follows_voltage() {
            let text = format!("{} states no bias, so {} is assumed", spectrum.name, engineering(usual_bias, "V"));
            notes.push(Note::new(text).remedy("bias", "", "gives it"));
        }
    }
    for measurement in
        measurements.iter().filter(|measurement| measurement.temperature.is_none() && cell.follows_temperature())
    {
        notes.push(assumed_temperature(&measurement.name));
    }
    for log in
        data.logs.iter().filter(|log| cell.model().leakage.is_none() && leakage_time(&log.record) > MIN_LEAKAGE_TIME)
    {
        notes.push(Note::new(format!(
            "{} is long enough to show self-discharge, and the cell has no leakage",
            log.name
        )));
    }
    let rated_voltage =
        measurements.iter().find_map(|measurement| measurement.rated_voltage).unwrap_or(cell.rated_voltage());
    let scores = in_thread_pool(|| scores(cell, &data, &[], rated_voltage, &mut notes))?;
    Ok((scores, notes))
}

pub(crate) fn assumed_temperature(name: &str) -> Note {
    Note::new(format!("{name} states no temperature, so 25 C is assumed")).remedy("temperature", "", "gives it")
}

/// `chosen` has the initial states that a fit has found, for as many of the first logs. The standard figures are those of
/// a part with the `rated_voltage`.
pub(crate) fn scores(
    cell: &Cell,
    data: &Dataset,
    chosen: &[InitialState],
    rated_voltage: f64,
    notes: &mut Vec<Note>,
) -> Result<Vec<Score>, Diagnostic> {
    let mut scores: Vec<Score> = data.spectra.iter().map(|spectrum| score_spectrum(cell, spectrum)).collect();
    let networks = ReferenceNetwork::for_logs(cell, data, full_band(data), Request::default().tolerance)?;
    if let Some(error) = networks.iter().find_map(|network| network.excess_error) {
        let text = format!(
            "the cell is hard to make a network of, so a log's error includes up to {} of that",
            percent(error)
        );
        notes.push(Note::warning(text));
    }
    for (k, (log, reference)) in data.logs.iter().zip(&networks).enumerate() {
        let target =
            FitTarget::new(data.subset(Vec::new(), vec![Arc::clone(log)]), Objective::Relative, &Progress::default());
        let (initial_state, settled_error) = fit_initial_state(cell, &target, reference, chosen.get(k));
        let (score, about_drive) =
            score_log(cell, log, reference, &initial_state, rated_voltage).map_err(|error| error.about(&log.name))?;
        let about_start = start_note(log, reference, &initial_state, settled_error);
        let text = "its load seems to switch between rows, so the time of each step was fitted";
        let about_steps = (!initial_state.step_delays.is_empty()).then(|| Note::new(text));
        let about_offset = log.record.current_offset.refined(initial_state.current_offset).note();
        let log_notes =
            [about_offset, about_drive, about_steps, about_start, level_note(log, &score), temperature_note(cell, log)];
        notes.extend(log_notes.into_iter().flatten().map(|note| note.about(&log.name)));
        scores.push(score);
    }
    Ok(scores)
}

/// The default band, so that the network is the one that a simulation takes, unless a log reaches beyond it.
fn full_band(data: &Dataset) -> Band {
    let (usual, of_logs) = (Band::default(), crate::networks::band_of_logs(data));
    let is_covered = data.records().all(|record| record.duration() * usual.low() <= 1.0);
    Band::new(if is_covered { usual.low() } else { of_logs.low() }, usual.high().max(of_logs.high())).unwrap_or(usual)
}

/// Root mean square and largest.
fn errors(errors: impl Iterator<Item = f64>) -> (f64, f64) {
    let (sum, count, largest) =
        errors.fold((0.0, 0.0, 0f64), |(sum, count, largest), e| (sum + e * e, count + 1.0, largest.max(e.abs())));
    ((sum / count).sqrt(), largest)
}

fn was_fitted(cell: &Cell, measured: &MeasurementRecord) -> Option<bool> {
    let known = &cell.coverage.measurements;
    let is_recorded = !known.is_empty() || cell.coverage == Default::default();
    is_recorded.then(|| known.iter().any(|record| record.digest == measured.digest))
}

fn score_spectrum(cell: &Cell, spectrum: &PreparedSpectrum) -> Score {
    let values = cell.small_signal(spectrum.bias, spectrum.temperature());
    let model: Vec<_> =
        spectrum.measured.iter().map(|point| values.impedance(std::f64::consts::TAU * point.frequency)).collect();
    let (rms, largest) =
        errors(model.iter().zip(&spectrum.measured).map(|(z, point)| (z / point.impedance - 1.0).norm()));
    Score {
        name: spectrum.name.clone(),
        rms,
        largest,
        threshold: POOR_SPECTRUM,
        temperature: spectrum.temperature(),
        was_fitted: was_fitted(cell, &spectrum.coverage()),
        start: None,
        drive: None,
        current_offset: None,
        tests_esr: true,
        standard: None,
        model_standard: None,
        curves: Curves::Spectrum { bias: spectrum.bias, measured: spectrum.measured.clone(), model },
    }
}

/// The initial state of the target's one log, and the error in V of the assumed start if another was taken.
fn fit_initial_state(
    cell: &Cell,
    target: &FitTarget,
    reference: &ReferenceNetwork,
    chosen: Option<&InitialState>,
) -> (InitialState, Option<f64>) {
    let (initial_kinds, networks) = (target.data.logs[0].initial_kinds, std::slice::from_ref(reference));
    let fitted = |kind: InitialStateKind| {
        let mut trial = Trial::new(Template::all_fixed(cell), &[kind]);
        if let Some(known) = chosen.filter(|known| known.kind == kind) {
            trial.initial_states[0] = known.clone();
        }
        let rounds = if kind == InitialStateKind::Free || target.data.logs[0].fits_offset { 4 } else { 1 };
        trial = trial.calibrate_by(target, networks);
        let refine = |trial: Trial, _| trial.descend(target, INITIAL_STATE_RULE).calibrate_by(target, networks);
        trial = (0..rounds).fold(trial, refine);
        if chosen.is_some() || trial.is_noise || target.data.logs[0].uncertain_steps.is_empty() {
            return trial;
        }
        let timed = (0..rounds.max(2)).fold(trial.clone().with_step_delays(target), refine);
        if timed.mean_square.logs < MUCH_BETTER * trial.mean_square.logs { timed } else { trial }
    };
    let mut assumed = fitted(initial_kinds.assumed);
    let is_taken = |other: &Trial| match chosen {
        Some(known) => known.kind != initial_kinds.assumed,
        None => other.mean_square.logs < MUCH_BETTER * assumed.mean_square.logs,
    };
    match initial_kinds.alternative.map(fitted).filter(is_taken) {
        Some(mut other) => {
            (other.initial_states.remove(0), Some(assumed.mean_square.logs.sqrt() * cell.rated_voltage()))
        }
        None => (assumed.initial_states.remove(0), None),
    }
}

/// The model's response at each row of a log: its voltage, or its current in the rows that are replayed by voltage.
fn replay(
    log: &PreparedLog,
    reference: &ReferenceNetwork,
    initial_state: &InitialState,
) -> Result<Vec<f64>, Diagnostic> {
    let (record, count) = (&log.record, log.record.samples.len());
    let contribution = |row: usize| (!record.is_held(row)).then_some(Contribution { observation: row, weight: 1.0 });
    let segments = (1..count).flat_map(|row| record.segments_to(row, contribution(row)));
    let initial = (0..record.initial_rows).map(|row| Observation {
        voltage: if row == 0 { record.first_voltage() } else { record.samples[row].voltage },
        rows: usize::from(row == 0 || record.is_scored(row)),
    });
    let mut responses =
        match reference.simulation(log, initial_state).voltages(segments, &initial.collect::<Vec<_>>(), count) {
            Ok(responses) => responses,
            Err(error) if initial_state.kind == InitialStateKind::History => {
                refuse!("the history and the log cannot be run: {error}")
            }
            Err(_) => refuse!("the log drives the cell beyond what can be computed"),
        };
    for row in (1..count).filter(|&row| record.is_held(row)) {
        responses[row] = record.samples[row].voltage;
    }
    if record.is_voltage_driven(0) {
        responses[0] = record.samples[0].current;
    }
    Ok(responses)
}

/// The error of the model's current in the rows that are replayed by their voltage, all in A.
struct CurrentError {
    rms: f64,
    largest: f64,
    threshold: f64,
}

impl CurrentError {
    fn of(record: &Record, responses: &[f64]) -> Option<Self> {
        let rows = || (0..responses.len()).filter(|&row| record.is_scored(row) && record.is_voltage_driven(row));
        rows().next()?;
        let (rms, largest) = errors(rows().map(|row| responses[row] - record.samples[row].current));
        let (size, _) = errors(rows().map(|row| record.samples[row].current));
        Some(Self {
            rms,
            largest,
            threshold: (POOR_SHARE_OF_CURRENT * size).max(NOISE_ALLOWANCE * record.current_noise),
        })
    }

    fn note(&self, record: &Record) -> Note {
        if record.is_voltage_driven_throughout() {
            return Note::new("the model is given its voltage, as in a sweep or a step, and is scored on its current");
        }
        let rms = engineering(round_to_digits(self.rms, 3), "A");
        Note::new(format!("where its voltage is held the model is held too, and meets the current to {rms} rms"))
    }
}

/// The score, and a note if the model was not simply given the current.
fn score_log(
    cell: &Cell,
    log: &PreparedLog,
    reference: &ReferenceNetwork,
    initial_state: &InitialState,
    rated_voltage: f64,
) -> Result<(Score, Option<Note>), Diagnostic> {
    let (record, count) = (&log.record, log.record.samples.len());
    let responses = replay(log, reference, initial_state)?;
    let current_error = CurrentError::of(record, &responses);
    let (model, model_current, [rms, largest, threshold]) = match &current_error {
        Some(error) if record.is_voltage_driven_throughout() => {
            let under_current = replay(&log.driven_by_current(), reference, initial_state);
            (
                under_current.unwrap_or_else(|_| vec![f64::NAN; count]),
                responses,
                [error.rms, error.largest, error.threshold],
            )
        }
        _ => {
            let voltage =
                |row: usize| if record.is_voltage_driven(row) { record.samples[row].voltage } else { responses[row] };
            let scored = (0..count).filter(|&row| record.is_scored(row) && !record.is_voltage_driven(row));
            let (rms, largest) = errors(scored.map(|row| responses[row] - record.samples[row].voltage));
            let threshold = (POOR_SHARE_OF_RATING * cell.rated_voltage()).min(POOR_SHARE_OF_SWING * record.swing());
            (
                (0..count).map(voltage).collect(),
                Vec::new(),
                [rms, largest, threshold.max(NOISE_ALLOWANCE * record.voltage_noise)],
            )
        }
    };
    let as_logged = |(row, sample): (usize, &Sample)| Sample {
        time: sample.time + record.time_origin,
        current: if record.is_held(row) { f64::NAN } else { sample.current },
        ..*sample
    };
    let measured: Vec<Sample> = record.samples.iter().enumerate().map(as_logged).collect();
    let modelled: Vec<Sample> = measured.iter().zip(&model).map(|(row, &voltage)| Sample { voltage, ..*row }).collect();
    let score = Score {
        name: log.name.clone(),
        rms,
        largest,
        threshold,
        temperature: log.temperature(),
        was_fitted: was_fitted(cell, &log.coverage()),
        start: Some(initial_state.kind),
        drive: Some(record.drive()),
        current_offset: record.current_offset.refined(initial_state.current_offset).value(),
        tests_esr: record.has_current_change(),
        standard: iec_figures(&measured, rated_voltage),
        model_standard: iec_figures(&modelled, rated_voltage),
        curves: Curves::Log { measured, model, model_current, scored_from: record.samples[record.first_scored].time },
    };
    Ok((score, current_error.map(|error| error.note(record))))
}

fn volts(voltage: f64) -> String {
    engineering(round_to_digits(voltage, 3), "V")
}

fn start_note(
    log: &PreparedLog,
    reference: &ReferenceNetwork,
    initial_state: &InitialState,
    settled_error: Option<f64>,
) -> Option<Note> {
    let record = &log.record;
    let drift = record.initial_drift().map(|drift| format!("its opening rest is still relaxing, by {}", volts(drift)));
    let text = match (initial_state.kind, drift) {
        (InitialStateKind::Settled, drift) => {
            let note = Note::new(format!("{}, and it is taken as settled all the same", drift?));
            return Some(note.remedy("start", "free", "fits the cell's state at the start"));
        }
        (InitialStateKind::Cycling, _) => "it is taken as cut from steady cycling, and not as settled".to_owned(),
        (InitialStateKind::Free, Some(drift)) => format!("{drift}, so the cell's state at the start is fitted"),
        (InitialStateKind::Free, None) => "the cell's state at the start is fitted".to_owned(),
        (InitialStateKind::History, _) => {
            let (reached, first) =
                (reference.simulation(log, initial_state).preconditioned_voltage().ok()?, record.samples[0].voltage);
            let text = format!(
                "the history takes the cell from {} to {}, and it is then moved by {} to meet the log's start",
                volts(voltage_before_history(&log.history, &reference.cell)),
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
        Some(_) if record.is_voltage_driven_throughout() => {
            Note::new(text).remedy("start", "settled", "insists on that")
        }
        Some(error) => Note::new(format!("{text}; from a settled start the error would be {} rms", volts(error)))
            .remedy("start", "settled", "insists on that"),
        None => Note::new(text),
    })
}

fn level_note(log: &PreparedLog, score: &Score) -> Option<Note> {
    let text = "it starts under load, so the cell's initial voltage was fitted to its first rows";
    match (log.record.initial_rest_rows(), score.tests_esr) {
        _ if score.drive == Some(LogDrive::Voltage) => None,
        (0, true) => Some(Note::new(text)),
        (0, false) => Some(Note::warning(format!("{text}; its current never steps, so the ESR was not tested"))),
        _ => None,
    }
}

fn temperature_note(cell: &Cell, log: &PreparedLog) -> Option<Note> {
    let [low, high] = log.record.temperature_range();
    let runs = format!("its temperature runs from {low:.1} to {high:.1} C");
    (high - low > MIN_TEMPERATURE_SPREAD).then(|| {
        if cell.follows_temperature() {
            Note::new(format!("{runs}, and the cell follows it"))
        } else {
            Note::warning(format!("{runs}, and the cell has no law in temperature, so it holds for a mixture of these"))
        }
    })
}
