//! A cell against measurements.

mod log;
mod notes;
mod score;

pub use score::{Curves, Score};

use crate::dataset::{Dataset, PreparedLog, PreparedSpectrum};
use crate::features::{MIN_LEAKAGE_TIME, leakage_time};
use crate::networks::ReferenceNetwork;
use crate::offset_search;
use crate::options::{Objective, Treatment};
use crate::problem::FitTarget;
use crate::record::initial_state::{InitialState, InitialStateKind};
use crate::template::Template;
use crate::trial::{MUCH_BETTER, StoppingRule, Trial};
use log::score_log;
use notes::{level_note, start_note, temperature_note};
use score::{errors, was_fitted};
use scspice_cell::{Band, Cell};
use scspice_common::threads::in_thread_pool;
use scspice_common::units::{engineering, percent};
use scspice_common::{Diagnostic, Note, Progress, refuse};
use scspice_measure::Measurement;
use scspice_network::synthesis::Request;
use std::sync::Arc;

/// A spectrum's match is poor beyond this root mean square relative error.
const POOR_SPECTRUM: f64 = 0.05;
const INITIAL_STATE_RULE: StoppingRule = StoppingRule { max_steps: 20, tolerance: 1e-4 };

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
