//! A cell against every row of one log.

use super::score::{Curves, Score, errors, was_fitted};
use crate::dataset::PreparedLog;
use crate::iec::iec_figures;
use crate::networks::ReferenceNetwork;
use crate::record::Record;
use crate::record::binning::Observation;
use crate::record::initial_state::{InitialState, InitialStateKind};
use crate::record::segment::Contribution;
use scspice_cell::Cell;
use scspice_common::units::{engineering, round_to_digits};
use scspice_common::{Diagnostic, Note, refuse};
use scspice_measure::Sample;

/// The match of a log's voltage is poor beyond the lesser of these shares of the rating and of the log's swing.
const POOR_SHARE_OF_RATING: f64 = 0.01;
const POOR_SHARE_OF_SWING: f64 = 0.015;
/// The match of a log's current is poor beyond this share of its root mean square.
const POOR_SHARE_OF_CURRENT: f64 = 0.05;
/// No match is poor within this many times the noise of the rows.
const NOISE_ALLOWANCE: f64 = 2.0;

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
pub fn score_log(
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
