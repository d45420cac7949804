//! What was assumed of a log, or fitted away.

use super::score::Score;
use crate::dataset::{MIN_TEMPERATURE_SPREAD, PreparedLog};
use crate::networks::ReferenceNetwork;
use crate::record::LogDrive;
use crate::record::initial_state::{InitialState, InitialStateKind};
use crate::simulation::voltage_before_history;
use scspice_cell::Cell;
use scspice_common::Note;
use scspice_common::units::{engineering, round_to_digits};

fn volts(voltage: f64) -> String {
    engineering(round_to_digits(voltage, 3), "V")
}

pub fn start_note(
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

pub fn level_note(log: &PreparedLog, score: &Score) -> Option<Note> {
    let text = "it starts under load, so the cell's initial voltage was fitted to its first rows";
    match (log.record.initial_rest_rows(), score.tests_esr) {
        _ if score.drive == Some(LogDrive::Voltage) => None,
        (0, true) => Some(Note::new(text)),
        (0, false) => Some(Note::warning(format!("{text}; its current never steps, so the ESR was not tested"))),
        _ => None,
    }
}

pub fn temperature_note(cell: &Cell, log: &PreparedLog) -> Option<Note> {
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
