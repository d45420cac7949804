//! What to say where a cell is taken beyond what is known of it.

use crate::{Note, summary};
use scspice_cell::{Cell, REFERENCE_TEMPERATURE};
use scspice_common::units::engineering;

/// How far from the measured voltages a cell is still taken as known, as a share of its rating.
const NEAR: f64 = 0.1;

/// A voltage at which the cell is not known.
pub fn on_voltage(cell: &Cell, voltage: f64) -> Option<Note> {
    let (shown, rated) = (engineering(voltage, "V"), cell.rated_voltage());
    if !(0.0..=rated * (1.0 + 1e-9)).contains(&voltage) {
        let rated = engineering(rated, "V");
        let text = format!("{shown} is outside 0 to the rated {rated}; a little beyond, laws hold their edge value");
        return Some(Note::new(text));
    }
    let [low, high] = cell.coverage.whole.voltage?;
    ((low - voltage).max(voltage - high) > NEAR * rated)
        .then(|| Note::new(format!("{shown} is extrapolated: {}", summary::coverage(cell).unwrap_or_default())))
}

/// A temperature that has no effect, or is beyond the data.
pub fn on_temperature(cell: &Cell, temperature: f64) -> Option<Note> {
    if !cell.follows_temperature() {
        let is_felt = cell.thermal.is_some() || cell.life.is_some();
        let effect = if is_felt { "changes none of its values" } else { "changes nothing" };
        return Some(Note::new(format!("{} has no law in temperature", cell.name())).remedy("temperature", "", effect));
    }
    let [low, high] = cell.coverage.whole.temperature?;
    (!(low..=high).contains(&temperature))
        .then(|| Note::new(format!("{temperature} C is extrapolated: the data covered {low:.0} to {high:.0} C")))
}

/// The temperature that was stated, else the cell's ambient or 25 °C; and what to say of it.
pub fn temperature(cell: &Cell, stated: Option<f64>) -> (f64, Option<Note>) {
    if let Some(stated) = stated {
        return (stated, on_temperature(cell, stated));
    }
    let usual = cell.thermal.and_then(|own| own.ambient).unwrap_or(REFERENCE_TEMPERATURE);
    let matters = cell.follows_temperature() || cell.thermal.is_some() || cell.life.is_some();
    let note = Note::new(format!("the cell is taken at {usual} C")).remedy("temperature", "", "changes that");
    (usual, matters.then_some(note))
}
